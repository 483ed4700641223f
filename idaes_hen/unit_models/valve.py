"""`Valve`: a fall in pressure at constant enthalpy."""

from __future__ import annotations

from typing import Any

from idaes.models.unit_models.pressure_changer import PressureChangerData, ThermodynamicAssumption

from idaes_hen.unit_models.base import LegacyInitialization, UnitScaler, declare_unit
from idaes_hen.unit_models.let_down import (
    LetDownInitializer,
    copy_state,
    is_real_fluid,
    let_down_config,
)

# The macro below defines this name.
Valve: Any


@declare_unit("Valve")
class ValveData(LegacyInitialization, PressureChangerData):
    """A throttle: a fall in pressure at constant enthalpy, which may flash its stream.

    It needs no flow coefficient. With the inlet fixed it has one degree of freedom:
    `outlet.pressure` or `deltaP`, in the package's units (Pa), or `ratioP`.

    Parameters
    ----------
    property_package : PhysicalParameterBlock
        Any package. The other options of IDAES's `PressureChanger` apply.

    Examples
    --------
    Nitrogen at 300 K cools by about 0.2 K for each bar.

    >>> import pyomo.environ as pyo
    >>> from idaes.core import FlowsheetBlock
    >>> from idaes_hen.property_packages import RealFluidParameterBlock
    >>> model = pyo.ConcreteModel()
    >>> model.fs = fs = FlowsheetBlock(dynamic=False)
    >>> fs.nitrogen = RealFluidParameterBlock(components=["N2"], phase="vapor")
    >>> fs.valve = valve = Valve(property_package=fs.nitrogen)
    >>> valve.inlet.flow_mol.fix(100)
    >>> valve.inlet.mole_frac_comp.fix(1)
    >>> valve.inlet.pressure.fix(40e5)
    >>> valve.inlet.enth_mol.fix(fs.nitrogen.enthalpy(pressure=40e5, temperature=300))
    >>> valve.outlet.pressure.fix(5e5)
    >>> valve.initialize()
    >>> round(valve.control_volume.properties_out[0].temperature.value)
    293
    """

    default_initializer = LetDownInitializer
    default_scaler = UnitScaler

    CONFIG = let_down_config(ThermodynamicAssumption.adiabatic)

    def build(self) -> None:
        super().build()
        self.ratioP.setub(1.0)

    def downstream_states(self) -> list[Any]:
        return [self.control_volume.properties_out]

    def estimate_states(self, t: float, p_out: float) -> None:
        inlet, outlet = self.control_volume.properties_in[t], self.control_volume.properties_out[t]
        copy_state(inlet, outlet, p_out)
        if is_real_fluid(inlet):
            outlet.flash(h=inlet.enth_mol.value)

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        changes = {"Pressure Change": self.deltaP, "Pressure Ratio": self.ratioP}
        return {"vars": {label: variable[time_point] for label, variable in changes.items()}}
