"""What an expander and a valve share: an adiabatic fall in pressure, and how to start it."""

from __future__ import annotations

from typing import Any

from idaes.core.util.exceptions import InitializationError
from idaes.models.unit_models.pressure_changer import PressureChangerData, ThermodynamicAssumption
from pyomo.common.config import ConfigDict, In

from idaes_hen.property_packages.guess import offer
from idaes_hen.property_packages.real_fluid import RealFluidParameterData
from idaes_hen.unit_models.base import UnitInitializer

# The guess where the outlet pressure is a result.
USUAL_RATIO = 0.5


def let_down_config(assumption: ThermodynamicAssumption) -> ConfigDict:
    """IDAES's pressure changer, held to one assumption and to falling pressure."""
    config = PressureChangerData.CONFIG()
    for name, only in (("compressor", False), ("thermodynamic_assumption", assumption)):
        option = config.get(name)
        option.set_default_value(only)
        option.set_value(only)
        option.set_domain(In([only]))
    return config


class LetDownInitializer(UnitInitializer):
    """Starts a real fluid's outlet from its backend's flash, and any other from the inlet."""

    CONFIG = UnitInitializer.CONFIG()

    def initialize_main_model(self, model: Any) -> Any:
        self.initialize_states(model.control_volume.properties_in)
        estimate(model)
        if not is_real_fluid(model.control_volume.properties_in):
            for states in model.downstream_states():
                self.initialize_states(states)
        return self.solve(model)


def estimate(unit: Any) -> None:
    """Give the free variables values from the inlet's, without a solver."""
    volume = unit.control_volume
    for t, inlet in volume.properties_in.items():
        p_in, p_out = inlet.pressure.value, _outlet_pressure(unit, t)
        if not 0 < p_out <= p_in:
            raise InitializationError(
                f"{unit.name}: the outlet pressure, {p_out:g}, must lie between zero and the "
                f"inlet's, {p_in:g}. To raise a pressure, use a Compressor or a Pump."
            )
        offer(unit.ratioP[t], p_out / p_in)
        offer(unit.deltaP[t], p_out - p_in)
        unit.estimate_states(t, p_out)


def _outlet_pressure(unit: Any, t: float) -> float:
    volume = unit.control_volume
    p_in, outlet = volume.properties_in[t].pressure.value, volume.properties_out[t]
    if outlet.pressure.fixed:
        return float(outlet.pressure.value)
    if unit.deltaP[t].fixed:
        return float(p_in + unit.deltaP[t].value)
    known = unit.ratioP[t].fixed or unit.ratioP[t].value < 1
    return float(p_in * (unit.ratioP[t].value if known else USUAL_RATIO))


def copy_state(source: Any, state: Any, pressure: float) -> None:
    """Give a state another's state variables, at its own pressure."""
    given = source.define_state_vars()
    for name, variables in state.define_state_vars().items():
        for index, variable in variables.items():
            offer(variable, given[name][index])
    offer(state.pressure, pressure)


def is_real_fluid(state: Any) -> bool:
    return isinstance(state.params, RealFluidParameterData)
