"""The property packages of this project, which know more about a stream than IDAES asks for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.streams import Kind
from idaes_hen.fluids import FluidState
from idaes_hen.network.multistream import FluidEnds, MultistreamPassage, fluid_passage
from idaes_hen.property_packages.heat_capacity import HeatCapacityParameterData
from idaes_hen.property_packages.real_fluid import RealFluidParameterData
from idaes_hen.unit_models.streams.medium import Medium, kelvin

# `quality` counts superheat as a share of the saturation temperature, so this makes it about K.
PER_QUALITY = 100.0
SAME_TEMPERATURE = 0.01  # K


class RealFluidMedium(Medium):
    """Every state and curve comes from the backend's flashes, so no solver is needed."""

    default_pieces = 10

    def __init__(self, inlet: Any) -> None:
        super().__init__(inlet)
        self.thermal_name = "enth_mol"

    def enthalpy_flow(self, state: Any) -> Any:
        return state.flow_mol * state.enth_mol

    def boils_at_one_temperature(self) -> bool:
        return self.inlet.kind in ("any", "saturated") and super().boils_at_one_temperature()

    def past_saturation(self, state: Any, point: str) -> Any:
        if state.kind != "any":
            return None
        return PER_QUALITY * (state.regime.quality - int(point == "dew"))

    def is_specified(self, state: Any) -> bool:
        return super().is_specified(state) or getattr(state.vapor_frac, "fixed", False)

    def settle(self, state: Any) -> None:
        self.assign(state, state.enth_mol.value, state.pressure.value)
        state.flash()

    def load(
        self, states: Sequence[Any], thermals: Sequence[float], pressures: Sequence[float]
    ) -> None:
        for state, enthalpy, pressure in zip(states, thermals, pressures, strict=True):
            self.assign(state, enthalpy, pressure)
            state.flash(h=enthalpy)

    def thermal_at(self, temperature: float, pressure: float) -> float:
        fluid = self.inlet.fluid()
        return float(fluid.flash(pressure / 1e3, t=max(temperature, fluid.t_min)).h)

    def _flashed(self, state: Any) -> FluidState:
        """By enthalpy, which tells wet states apart, unless that would hide a wrong temperature."""
        fluid, p, t = self.inlet.fluid(), state.pressure.value / 1e3, state.temperature.value
        found: FluidState = fluid.flash_near(p, state.enth_mol.value, t)
        return found if abs(found.t - t) < SAME_TEMPERATURE else fluid.flash(p, t=t)

    def _to(self, name: str, kind: Kind, end: FluidState) -> MultistreamPassage:
        ends = FluidEnds(self.inlet.fluid(), self._flashed(self.inlet), end)
        return fluid_passage(name, kind, self.inlet.flow_mol.value / 1e3, ends)

    def passage(self, name: str, kind: Kind, thermal: float, pressure: float) -> MultistreamPassage:
        return self._to(name, kind, self.inlet.fluid().flash(pressure / 1e3, h=thermal))

    def passage_to(self, name: str, kind: Kind, outlet: Any) -> MultistreamPassage:
        return self._to(name, kind, self._flashed(outlet))


class HeatCapacityMedium(Medium):
    def __init__(self, inlet: Any) -> None:
        super().__init__(inlet)
        self._law = inlet.params.law
        self._is_linear = not (self._law.kinks or self._law.plateaus) and (
            self._law.capacities[0].trim().degree() == 0
        )
        if self._is_linear:
            self.default_pieces = 1

    def _follower(self, model: Any) -> None:
        """Its own routine needs no solver."""

    def _saturation_temperature(self, point: str) -> float | None:
        boiling = self.inlet.params.config.boiling_range or [
            plateau.temperature for plateau in self._law.plateaus
        ]
        return boiling[0 if point == "bubble" else -1] if boiling else None

    def past_saturation(self, state: Any, point: str) -> Any:
        t = self._saturation_temperature(point)
        if t is None or not self._law.plateaus:
            return None if t is None else kelvin(state) - t
        enthalpy = state.enthalpy / pyo.units.get_units(state.enthalpy)
        return (enthalpy - self._law.enthalpy(t, point == "dew")) / self._law.least_capacity(t)

    def boils_at_one_temperature(self) -> bool:
        return bool(self._law.plateaus)

    def constant_fcp(self) -> Any:
        if not self._is_linear:
            return None
        per_flow = pyo.units.W / pyo.units.K / pyo.units.get_units(self.inlet.flow)
        return float(self._law.capacities[0].coef[0]) * per_flow * self.inlet.flow

    def thermal_at(self, temperature: float, pressure: float) -> float:
        if not self._law.plateaus:
            return super().thermal_at(temperature, pressure)
        return float(self._law.enthalpy(temperature))


def medium_of(inlet: Any) -> Medium:
    """The best way to describe the stream that starts at a state block."""
    if isinstance(inlet.params, RealFluidParameterData):
        return RealFluidMedium(inlet)
    if isinstance(inlet.params, HeatCapacityParameterData):
        return HeatCapacityMedium(inlet)
    return Medium(inlet)
