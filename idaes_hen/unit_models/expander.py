"""`Expander`: a turbine with an isentropic or a polytropic efficiency."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core.util.exceptions import ConfigurationError, PropertyNotSupportedError
from idaes.models.unit_models.pressure_changer import PressureChangerData, ThermodynamicAssumption
from pyomo.common.config import ConfigValue, In, PositiveInt

from idaes_hen.property_packages.guess import offer
from idaes_hen.unit_models.base import LegacyInitialization, UnitScaler, declare_unit
from idaes_hen.unit_models.let_down import (
    LetDownInitializer,
    copy_state,
    is_real_fluid,
    let_down_config,
)

# The macro below defines this name.
Expander: Any

USUAL_EFFICIENCY = 0.85
# (κ − 1)/κ of a diatomic gas, for a first guess where the package has no flash of its own.
USUAL_EXPONENT = 2 / 7


def _mean_temperature(one: Any, other: Any) -> Any:
    """Paterson's approximation of the logarithmic mean, which allows equal temperatures."""
    return (2 * other * pyo.sqrt(one / other) + (one + other) / 2) / 3


@declare_unit("Expander")
class ExpanderData(LegacyInitialization, PressureChangerData):
    """IDAES's turbine, with a polytropic option and a start that allows a wet outlet.

    With the inlet fixed it has two degrees of freedom, such as `outlet.pressure` and
    `efficiency_isentropic` or `efficiency_polytropic`. `work_mechanical` (W) is negative.

    Parameters
    ----------
    property_package : PhysicalParameterBlock
        It needs `enth_mol` and `entr_mol`. The other options of IDAES's `PressureChanger` apply.
    efficiency_model : {"isentropic", "polytropic"}, default "isentropic"
        Which efficiency is given.
    steps : int, default 4
        Steps of equal pressure ratio along the polytropic path.

    Notes
    -----
    The polytropic efficiency is defined by dh = η v dP. With T ds = dh − v dP, each step obeys
    η T Δs = −(1 − η) Δh, where T is Paterson's approximation of the logarithmic mean
    (Chemical Engineering Science 39, 1984).

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from idaes.core import FlowsheetBlock
    >>> from idaes_hen.property_packages import RealFluidParameterBlock
    >>> model = pyo.ConcreteModel()
    >>> model.fs = fs = FlowsheetBlock(dynamic=False)
    >>> fs.nitrogen = RealFluidParameterBlock(components=["N2"], phase="vapor")
    >>> fs.expander = expander = Expander(property_package=fs.nitrogen)
    >>> expander.inlet.flow_mol.fix(100)
    >>> expander.inlet.mole_frac_comp.fix(1)
    >>> expander.inlet.pressure.fix(40e5)
    >>> expander.inlet.enth_mol.fix(fs.nitrogen.enthalpy(pressure=40e5, temperature=300))
    >>> expander.outlet.pressure.fix(5e5)
    >>> expander.efficiency_isentropic.fix(0.85)
    >>> expander.initialize()
    >>> round(expander.work_mechanical[0].value / 1e3)
    -325
    """

    default_initializer = LetDownInitializer
    default_scaler = UnitScaler

    CONFIG = let_down_config(ThermodynamicAssumption.isentropic)
    CONFIG.declare(
        "efficiency_model",
        ConfigValue("isentropic", In(["isentropic", "polytropic"]), "Which efficiency is given"),
    )
    CONFIG.declare("steps", ConfigValue(4, PositiveInt, "Steps along the polytropic path"))

    def build(self) -> None:
        try:
            super().build()
        except PropertyNotSupportedError as error:
            raise ConfigurationError(
                f"{self.name}: an expander needs a property package with enth_mol and entr_mol."
            ) from error
        self.ratioP.setub(1.0)
        if self._is_polytropic:
            self._add_polytropic_path()

    @property
    def _is_polytropic(self) -> bool:
        return bool(self.config.efficiency_model == "polytropic")

    def _add_polytropic_path(self) -> None:
        time, steps = self.flowsheet().time, self.config.steps
        self.efficiency_polytropic = pyo.Var(time, initialize=USUAL_EFFICIENCY)
        if steps > 1:
            self._add_inner_states(pyo.RangeSet(1, steps - 1))

        @self.Constraint(time, range(steps))
        def polytropic_step(b: Any, t: float, k: int) -> Any:
            # dh = η v dP and T ds = dh − v dP give η T ds = −(1 − η) dh.
            before, after = b.path(t)[k : k + 2]
            efficiency = b.efficiency_polytropic[t]
            mean = _mean_temperature(before.temperature, after.temperature)
            lost = (1 - efficiency) * (before.enth_mol - after.enth_mol)
            return efficiency * mean * (after.entr_mol - before.entr_mol) == lost

    def _add_inner_states(self, inner: Any) -> None:
        time, inlets = self.flowsheet().time, self.control_volume.properties_in
        arguments = dict(self.config.property_package_args) | {"defined_state": True}
        arguments["has_phase_equilibrium"] = self.config.has_phase_equilibrium
        self.inner = inner
        self.properties_path = inlets.params.build_state_block(time, inner, **arguments)
        changing = ("pressure", "temperature", "enth_mol", "enth_mass")
        self.path_material = pyo.ConstraintList()
        for (t, _), state in self.properties_path.items():
            given = inlets[t].define_state_vars()
            for name, variables in state.define_state_vars().items():
                for index, variable in () if name in changing else variables.items():
                    self.path_material.add(variable == given[name][index])

        @self.Constraint(time, inner)
        def path_pressure(b: Any, t: float, k: int) -> Any:
            ratio = b.ratioP[t] ** (k / b.config.steps)
            return b.properties_path[t, k].pressure == ratio * inlets[t].pressure

    def path(self, t: float) -> list[Any]:
        """The states from the inlet to the outlet."""
        inner = [self.properties_path[t, k] for k in self.component("inner") or ()]
        return [self.control_volume.properties_in[t], *inner, self.control_volume.properties_out[t]]

    def downstream_states(self) -> list[Any]:
        found = (self.control_volume.properties_out, self.properties_isentropic)
        return [*found, *([self.properties_path] if self.component("inner") else [])]

    def estimate_states(self, t: float, p_out: float) -> None:
        inlet, *path = self.path(t)
        given = self.efficiency_polytropic if self._is_polytropic else self.efficiency_isentropic
        self._estimate_step(inlet, self.properties_isentropic[t], p_out, 1.0)
        before, ratio = inlet, p_out / inlet.pressure.value
        for k, state in enumerate(path, start=1):
            pressure = inlet.pressure.value * ratio ** (k / len(path))
            self._estimate_step(before, state, pressure, given[t].value)
            before = state
        if is_real_fluid(inlet):
            works = (self.work_isentropic[t], self.work_mechanical[t])
            for work, end in zip(works, (self.properties_isentropic[t], path[-1]), strict=True):
                offer(work, inlet.flow_mol * (end.enth_mol - inlet.enth_mol))

    @staticmethod
    def _estimate_step(before: Any, state: Any, pressure: float, efficiency: float) -> None:
        copy_state(before, state, pressure)
        if is_real_fluid(state):
            ideal = state.fluid().flash(pressure / 1e3, s=pyo.value(before.entr_mol))
            state.flash(h=before.enth_mol.value + efficiency * (ideal.h - before.enth_mol.value))
        elif isinstance(state.temperature, pyo.Var):
            cooling = (pressure / before.pressure.value) ** (USUAL_EXPONENT * efficiency)
            offer(
                state.temperature,
                max(before.temperature.value * cooling, state.temperature.lb or 0),
            )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        contents = super()._get_performance_contents(time_point)
        if self._is_polytropic:
            contents["vars"]["Polytropic Efficiency"] = self.efficiency_polytropic[time_point]
        return dict(contents)
