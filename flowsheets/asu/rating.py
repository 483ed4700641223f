"""The solved plant as plain data, re-rated with the backend's own flashes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from idaes_hen.case.streams import Kind
from idaes_hen.flowsheets.asu import inputs as given
from idaes_hen.flowsheets.asu.inputs import AsuInputs
from idaes_hen.fluids import Fluid, FluidState, make_fluid
from idaes_hen.network.multistream import FluidEnds, MultistreamRating, fluid_passage
from idaes_hen.network.multistream.check import APPROACH_TOLERANCE, Validation

BALANCE_TOLERANCE = 1e-6
POWER_TOLERANCE = 1e-4
TEMPERATURE_TOLERANCE = 0.01  # K
# A stream this close to its dew or bubble point is on it, in kJ/kmol.
ON_SATURATION = 0.2
KWH_PER_TONNE = 1 / 3.6  # of one kJ/kg

# Each exchanger's passages: name, kind, and the streams that enter and leave.
PASSAGES: dict[str, tuple[tuple[str, Kind, str, str], ...]] = {
    "mhex": (
        ("main air", "hot", "main_air_warm", "main_air_cold"),
        ("turbine air", "hot", "turbine_air_warm", "turbine_air_cold"),
        ("boosted air", "hot", "boosted_air_warm", "boosted_air_cold"),
        ("waste nitrogen", "cold", "waste_cold", "waste_out"),
        ("oxygen", "cold", "pumped_oxygen", "oxygen_out"),
    ),
    "subcooler": (
        ("reflux", "hot", "reflux_warm", "reflux_cold"),
        ("crude oxygen", "hot", "crude_oxygen_warm", "crude_oxygen_cold"),
        ("waste nitrogen", "cold", "waste_top", "waste_cold"),
    ),
}


@dataclass(frozen=True)
class PlantStream:
    """`flow` is in kmol/s."""

    flow: float
    fluid: Fluid
    state: FluidState

    @classmethod
    def of(cls, flow: float, fluid: Fluid, p: float, h: float, t_near: float) -> PlantStream:
        state = fluid.flash_near(p, h, t_near)
        # No mixture of these gases boils beyond the critical point of oxygen.
        if p > fluid.equation.p_critical.max() or state.t > fluid.equation.t_critical.max():
            return cls(flow, fluid, state)
        for edge in (fluid.bubble_point(p), fluid.dew_point(p)):
            if edge is not None and abs(edge.h - h) < ON_SATURATION:
                state = edge
        return cls(flow, fluid, state)

    def under(self, properties: str) -> PlantStream:
        """A saturated stream keeps its vapour fraction, and any other its temperature."""
        fluid, old = make_fluid(self.fluid.composition, properties), self.state
        kept = {"vapor": old.vapor} if old.saturated else {"t": old.t}
        return PlantStream(self.flow, fluid, fluid.flash(old.p, **kept))


@dataclass(frozen=True, slots=True)
class Tray:
    """A stage as the model has it: kPa, K, kmol/s, and the liquid's mole fractions."""

    column: str
    number: int
    p: float
    t: float
    liquid: float
    vapor: float
    x: Mapping[str, float]


@dataclass(frozen=True)
class PlantSettings:
    """As the model has it, which a user may have changed: efficiencies, K and kW/m²K, by unit."""

    efficiencies: Mapping[str, float]
    approaches: Mapping[str, float]
    coefficients: Mapping[str, float]
    assumptions: Sequence[str]


@dataclass(frozen=True)
class ModelFigures:
    """What the solved model says of itself. Balances are relative; power and duty are in kW."""

    component_balance: float
    energy_balance: float
    power: float
    duties: Mapping[str, float]


@dataclass(frozen=True)
class PlantRating:
    """`machines` has each one's inlet and outlet stream. Other properties have no `model`."""

    inputs: AsuInputs
    streams: Mapping[str, PlantStream]
    machines: Mapping[str, tuple[str, str]]
    trays: Sequence[Tray]
    settings: PlantSettings
    model: ModelFigures | None

    def under(self, properties: str) -> PlantRating:
        """The same flows, compositions and pressures under another property model."""
        inputs = replace(self.inputs, properties=properties)
        streams = {name: stream.under(properties) for name, stream in self.streams.items()}
        return replace(self, inputs=inputs, streams=streams, model=None)

    @cached_property
    def powers(self) -> dict[str, float]:
        """Each machine's electric power in kW, from its inlet, outlet pressure and efficiency."""
        return {name: self._power(name, *ends) for name, ends in self.machines.items()}

    def _power(self, name: str, inlet: str, outlet: str) -> float:
        stream, end = self.streams[inlet], self.streams[outlet].state
        efficiency = self.settings.efficiencies[name]
        if name == "pump":
            return stream.flow * (end.p - stream.state.p) / end.density / efficiency
        ideal = stream.flow * (stream.fluid.flash(end.p, s=stream.state.s).h - stream.state.h)
        if name == "expander":
            return ideal * efficiency * given.GENERATOR_EFFICIENCY
        return ideal / efficiency

    @property
    def power(self) -> float:
        return sum(self.powers.values())

    @property
    def purity(self) -> float:
        return self.streams["oxygen_out"].fluid.composition["Oxygen"]

    def _oxygen_in(self, name: str) -> float:
        stream = self.streams[name]
        return stream.flow * stream.fluid.composition["Oxygen"]

    @property
    def recovery(self) -> float:
        return self._oxygen_in("oxygen_out") / self._oxygen_in("air_in")

    @property
    def oxygen_flow(self) -> float:
        """The O₂ that the product contains, in kg/s."""
        oxygen = make_fluid({"Oxygen": 1.0}, self.inputs.properties)
        return self._oxygen_in("oxygen_out") * oxygen.molar_mass

    @property
    def specific_power(self) -> float:
        """In kWh per tonne of O₂."""
        return KWH_PER_TONNE * self.power / self.oxygen_flow

    @property
    def reboiler_temperatures(self) -> tuple[float, float]:
        """The bubble points of the condensed nitrogen and of the boiling oxygen."""
        hot, cold = self.streams["nitrogen_liquid"], self.streams["liquid_oxygen"]
        return hot.fluid.flash(hot.state.p, vapor=0).t, cold.fluid.flash(cold.state.p, vapor=0).t

    @property
    def reboiler_approach(self) -> float:
        condensing, boiling = self.reboiler_temperatures
        return condensing - boiling

    @cached_property
    def tray_miss(self) -> float:
        """How far any stage lies from its liquid's bubble point, in K."""
        return max(
            abs(make_fluid(tray.x, self.inputs.properties).flash(tray.p, vapor=0).t - tray.t)
            for tray in self.trays
        )

    @cached_property
    def exchangers(self) -> dict[str, Validation]:
        return {name: self._exchanger(name) for name in PASSAGES}

    def _exchanger(self, name: str) -> Validation:
        passages = []
        for label, kind, *ends in PASSAGES[name]:
            inlet, outlet = (self.streams[end] for end in ends)
            states = FluidEnds(inlet.fluid, inlet.state, outlet.state)
            passages.append(fluid_passage(label, kind, inlet.flow, states))
        return Validation(
            MultistreamRating(passages),
            self.settings.approaches[name],
            self.settings.coefficients[name],
            self.model.duties[name] if self.model else None,
        )

    def faults(self) -> list[str]:
        titles = {"mhex": "Main exchanger", "subcooler": "Subcooler"}
        found = [f"{titles[name]}: {x}" for name, v in self.exchangers.items() for x in v.faults()]
        least = self.settings.approaches["reboiler"]
        if self.reboiler_approach < least - APPROACH_TOLERANCE:
            condensing, boiling = self.reboiler_temperatures
            found.append(
                f"Condenser-reboiler: nitrogen condenses at {condensing:.2f} K and oxygen boils at "
                f"{boiling:.2f} K; the approach must be at least {least:g} K."
            )
        if self.purity < self.inputs.purity:
            found.append(f"The oxygen is {self.purity:.4%} pure, not {self.inputs.purity:.4%}.")
        return found + (self._model_faults(self.model) if self.model else [])

    def _model_faults(self, model: ModelFigures) -> list[str]:
        misses = (
            ("A component balance", model.component_balance, BALANCE_TOLERANCE, ""),
            ("An energy balance", model.energy_balance, BALANCE_TOLERANCE, ""),
            ("The model's power", abs(model.power / self.power - 1), POWER_TOLERANCE, ""),
            ("A stage's temperature", self.tray_miss, TEMPERATURE_TOLERANCE, " K"),
        )
        return [
            f"{what} is out by {miss:.1e}{unit}; at most {tolerance:g}{unit} is allowed."
            for what, miss, tolerance, unit in misses
            if not miss <= tolerance
        ]
