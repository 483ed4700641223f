"""One period of a network as built, as a function of its duties and split fractions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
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

SMALLEST_SHARE = 1e-9
WALK_STEP = 1e-6


def planned_operation(network: Network, period: Period) -> Operation:
    """The network's own operation for a period, or else its first; unstated splits are even."""
    planned = network.periods.get(period.name) or next(iter(network.periods.values()), None)
    planned = planned or Operation({})
    fractions = {}
    for stream in period.streams:
        for split in splits_on(network.paths.get(stream.name, ())):
            count = len(split.branches)
            fractions[split.name] = planned.fractions.get(split.name, (1 / count,) * count)
    return Operation(planned.duties, fractions, planned.pressures)


class Plant:
    """Its settings are one vector: the duty of each of `units`, then every split's fractions."""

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
        self.splits: dict[str, slice] = {}
        self.size = len(self.units)
        for name, fractions in self.planned.fractions.items():
            self.splits[name] = slice(self.size, self.size + len(fractions))
            self.size += len(fractions)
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

    def settings(self, operation: Operation) -> Floats:
        duties = [max(operation.duties.get(unit.name, 0.0), 0.0) for unit in self.units]
        fractions = [share for name in self.splits for share in operation.fractions[name]]
        return np.array(duties + fractions, dtype=float)

    def operation(self, settings: Floats) -> Operation:
        values = settings.tolist()
        fractions = {name: tuple(values[where]) for name, where in self.splits.items()}
        return Operation(
            dict(zip(self.column, values, strict=False)), fractions, self.planned.pressures
        )

    def columns_on(self, stream: str) -> Iterator[int]:
        """The settings that act on a stream."""
        route = self.network.paths.get(stream, ())
        yield from (self.column[name] for name in units_on(route) if name in self.column)
        for split in splits_on(route):
            yield from range(self.size)[self.splits[split.name]]

    def needed_approach(self, unit: Unit) -> float:
        return self.case.margin(self.sides[unit.hot]) + self.case.margin(self.sides[unit.cold])


@dataclass(frozen=True)
class StreamSlopes:
    """Derivatives by the settings; `feeds` has rows for inlet enthalpy and share, by unit."""

    feeds: Mapping[str, Floats]
    outlet: Floats
    power: Floats


@dataclass
class Point:
    """A plant at given settings, which need not be within what its areas can do."""

    plant: Plant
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
            passages = [walk.passages[name, stream.name] for name in names]
            feeds = [value for p in passages for value in (p.inlet.enthalpy, p.share)]
            power = sum(passage.power for passage in passages)
            return np.array([*feeds, walk.outlets[stream.name].enthalpy, power])

        here = readings(self.walk)
        slopes = np.zeros((len(here), plant.size))
        for column in plant.columns_on(stream.name):
            step = WALK_STEP * (100 * stream.curve.duty if column < len(plant.units) else 0.1)
            moved = self.settings.copy()
            moved[column] += step
            walk = Walk(plant.network, plant.operation(moved))
            walk.follow(stream)
            slopes[:, column] = (readings(walk) - here) / step
        feeds = {name: slopes[2 * k : 2 * k + 2] for k, name in enumerate(names)}
        return StreamSlopes(feeds, slopes[-2], slopes[-1])

    def nudges(self, exchange: Exchange) -> Iterator[tuple[Exchange, Floats]]:
        """Slightly changed exchanges, each with what turns a change into a gradient."""
        for side, row, step, nudged in exchange.nudges():
            slopes = self.slopes(getattr(exchange.unit, side))
            yield nudged, slopes.feeds[exchange.unit.name][row] / step

    def duty_limits(self, exchange: Exchange) -> list[tuple[float, Floats]]:
        """What its area and any latent heat allow an exchanger, each with its gradient."""
        nudges, limits = list(self.nudges(exchange)), []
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
