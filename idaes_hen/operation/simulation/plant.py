"""One period of a network as built, as a function of its duties."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from idaes_hen.case.hardware import Unit, splits_on, units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.case.streams import Kind, Stream, Utility
from idaes_hen.curve import Floats
from idaes_hen.errors import InputError
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.pressure import target_state
from idaes_hen.network.walk import Walk
from idaes_hen.operation.simulation.unit import Exchange, Feed

FRACTION_ROUNDING = 0.02
SMALLEST_SHARE = 1e-9
WALK_STEP = 1e-4  # of a stream's duty


def planned_operation(network: Network, period: Period) -> Operation:
    """The network's own operation for a period, or else its first; unstated splits are even."""
    planned = network.periods.get(period.name) or next(iter(network.periods.values()), None)
    planned = planned or Operation({})
    fractions = {}
    for stream in period.streams:
        for split in splits_on(network.paths.get(stream.name, ())):
            count = len(split.branches)
            stated = planned.fractions.get(split.name, (1 / count,) * count)
            rounded = abs(sum(stated) - 1) <= FRACTION_ROUNDING
            fractions[split.name] = tuple(x / sum(stated) for x in stated) if rounded else stated
    return Operation(planned.duties, fractions, planned.pressures)


class BuiltNetwork:
    """Its settings are one vector: the duty of each of `units`."""

    def __init__(self, case: Case, network: Network, period: Period) -> None:
        self.case, self.network, self.period = case, network, period
        self.planned = planned_operation(network, period)
        self.streams = {stream.name: stream for stream in period.streams}
        self.sides: dict[str, Stream | Utility] = {**self.streams, **case.utility}
        self.units = [
            unit
            for unit in network.units
            if unit.type == "exchanger"
            and {unit.hot, unit.cold} <= self.sides.keys()
            and {unit.hot, unit.cold} & self.streams.keys()
        ]
        for unit in self.units:
            self._check_coefficients(unit)
        self.column = {unit.name: column for column, unit in enumerate(self.units)}
        self.size = len(self.units)
        self.targets = {name: target_state(stream) for name, stream in self.streams.items()}
        self.scale = max((stream.curve.duty for stream in period.streams), default=1.0)
        self.capacities: dict[str, float] = {}

    def _check_coefficients(self, unit: Unit) -> None:
        if unit.area is None or unit.u:
            return
        for name in (unit.hot, unit.cold):
            curve = self.streams[name].curve if name in self.streams else None
            if np.isnan((curve or self.case.utility[name].curve()).film).any():
                raise InputError(
                    f"{unit.name}: its area is of no use without a heat transfer coefficient. "
                    f"Give {name} an h, or the unit a u."
                )

    @property
    def planned_duties(self) -> Floats:
        return np.array([max(self.planned.duties.get(name, 0.0), 0.0) for name in self.column])

    def operation(self, settings: Floats) -> Operation:
        return replace(self.planned, duties=dict(zip(self.column, settings.tolist(), strict=True)))


@dataclass(frozen=True)
class StreamSlopes:
    """Derivatives by the settings; `feeds` are those of the inlet enthalpy, by unit."""

    feeds: Mapping[str, Floats]
    outlet: Floats


@dataclass
class Snapshot:
    """A plant at given settings, which need not be within what its areas can do."""

    plant: BuiltNetwork
    settings: Floats
    _slopes: dict[str, StreamSlopes] = field(default_factory=dict)

    @cached_property
    def walk(self) -> Walk:
        walk = Walk(self.plant.network, self.plant.operation(self.settings))
        for stream in self.plant.period.streams:
            walk.follow(stream)
        return walk

    def surplus(self, stream: str) -> float:
        """By how many kW a stream leaves above its target's enthalpy."""
        return self.walk.outlets[stream].enthalpy - self.plant.targets[stream].enthalpy

    @cached_property
    def exchanges(self) -> dict[str, Exchange]:
        """The exchangers that have flow on both sides."""
        plant, exchanges = self.plant, {}
        for unit in plant.units:
            hot, cold = self._feed(unit, "hot"), self._feed(unit, "cold")
            if all(feed.share is None or feed.share > SMALLEST_SHARE for feed in (hot, cold)):
                guess = plant.capacities.get(unit.name, plant.planned.duties.get(unit.name, 0.0))
                exchanges[unit.name] = Exchange(unit, hot, cold, plant.case.area_model, guess)
        return exchanges

    def _feed(self, unit: Unit, kind: Kind) -> Feed:
        name = getattr(unit, kind)
        if name in self.plant.case.utility:
            return Feed(kind, self.plant.case.utility[name].curve(), float(kind == "hot"))
        passage = self.walk.passages[unit.name, name]
        return Feed(kind, passage.outlet.curve, passage.inlet.enthalpy, passage.share)

    def slopes(self, stream: str) -> StreamSlopes:
        if stream not in self._slopes:
            self._slopes[stream] = self._differentiate(self.plant.streams[stream])
        return self._slopes[stream]

    def _differentiate(self, stream: Stream) -> StreamSlopes:
        plant = self.plant
        names = units_on(plant.network.paths.get(stream.name, ()))

        def readings(walk: Walk) -> Floats:
            inlets = [walk.passages[name, stream.name].inlet.enthalpy for name in names]
            return np.array([*inlets, walk.outlets[stream.name].enthalpy])

        here, step = readings(self.walk), WALK_STEP * stream.curve.duty
        slopes = np.zeros((len(here), plant.size))
        for column in (plant.column[name] for name in names if name in plant.column):
            moved = self.settings.copy()
            moved[column] += step
            walk = Walk(plant.network, plant.operation(moved))
            walk.follow(stream)
            slopes[:, column] = (readings(walk) - here) / step
        return StreamSlopes(dict(zip(names, slopes, strict=False)), slopes[-1])

    def duty_limits(self, exchange: Exchange) -> list[tuple[float, Floats]]:
        """What its area and any latent heat allow an exchanger, each with its gradient."""
        unit, limits = exchange.unit, []
        nudges = [
            (nudged, self.slopes(getattr(unit, side)).feeds[unit.name] / step)
            for side, step, nudged in exchange.nudges()
        ]
        if exchange.unit.area is not None:
            self.plant.capacities[exchange.unit.name] = exchange.capacity
            changes = [exchange.capacity_change(nudged) * by for nudged, by in nudges]
            limits.append((exchange.capacity, np.sum(changes, axis=0)))
        for side in ("hot", "cold"):
            room = getattr(exchange, side).room
            if room < math.inf:
                changes = [(getattr(nudged, side).room - room) * by for nudged, by in nudges]
                limits.append((room, np.sum(changes, axis=0)))
        return limits
