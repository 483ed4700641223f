"""`Valve`: a fall in pressure at constant enthalpy."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from idaes.models.unit_models.pressure_changer import PressureChangerData, ThermodynamicAssumption

from idaes_hen.unit_models.base import LegacyInitialization, UnitScaler
from idaes_hen.unit_models.let_down import (
    LetDownInitializer,
    copy_state,
    is_real_fluid,
    let_down_config,
)

# The macro below defines this name.
Valve: Any


@declare_process_block_class("Valve")
class ValveData(LegacyInitialization, PressureChangerData):
    """A throttle, which may flash its stream. It needs no flow coefficient.

    With the inlet fixed it has one degree of freedom: `outlet.pressure`, `deltaP` or `ratioP`.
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
