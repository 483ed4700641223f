"""A point of a layout, judged exactly, and the tangent planes that stand for its capacities."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.network.model import Operation
from idaes_hen.network.walk import BALANCE_TOLERANCE
from idaes_hen.operation.capacity import AREA, LIFT, LIMITS
from idaes_hen.operation.choice import SPARE_AREA, Choice
from idaes_hen.operation.goal import PER_CHANGE, POWER, Goal
from idaes_hen.operation.layout import Layout, OperatingPoint
from idaes_hen.operation.sides import Service

# In dearest kW per kW. Missing a target is the cheaper, so that is how infeasibility shows.
MISS_PENALTY = 300.0
OVERLOAD_PENALTY = 3 * MISS_PENALTY
KELVIN = 0.01  # a missing K of approach counts as this part of a unit's ceiling
_TOLERANCE = 5e-7  # of a duty
_LIFTED_TO = 0.01  # K
_PLANES_KEPT = 6
_NEAR = 0.03  # of a capacity

# kW at zero, then per unit of each progress, each share and the added area.
Plane = tuple[float, ...]


def height(plane: Plane, inputs: Sequence[float]) -> float:
    a, b, c, d, e = inputs
    return plane[0] + plane[1] * a + plane[2] * b + plane[3] * c + plane[4] * d + plane[5] * e


def inputs_at(service: Service, progress: Sequence[float], shares: Sequence[float]) -> list[float]:
    hot, cold = service.hot, service.cold
    return [progress[hot.node], progress[cold.node], shares[hot.branch], shares[cold.branch]]


class Held(NamedTuple):
    """By number, the units that are to use their area in `full`, and those to be `idle`."""

    full: frozenset[int] = frozenset()
    idle: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Design:
    """By service: the `capacities` (kW), what `limits` them, and the `openings` of `Exchangers`."""

    layout: Layout
    goal: Goal
    point: OperatingPoint
    progress: list[float]
    capacities: Floats
    limits: list[str]
    openings: Floats

    @cached_property
    def choices(self) -> list[Choice]:
        return self.layout.chosen(self.point)

    @cached_property
    def operations(self) -> dict[str, Operation]:
        return self.layout.operations(self.point)

    def count(self, *kinds: str) -> int:
        """How many units are changed, or changed in one of these ways."""
        return sum(bool(c.work.intersection(kinds) if kinds else c.work) for c in self.choices)

    @cached_property
    def investment(self) -> float:
        return sum(map(Choice.investment, self.choices, self.point.added.tolist())) + self.piping

    @cached_property
    def piping(self) -> float:
        """What the new bypasses and the removals cost."""
        return sum(cost for _, cost in self.charges.values())

    @cached_property
    def needed_areas(self) -> dict[int, Floats]:
        """By unit that would pay for a bypass, the m² that it needs in each of its periods."""
        layout, choices = self.layout, self.choices
        charged = [k for k, each in enumerate(layout.services) if choices[each.unit].bypass_cost]
        if not charged:
            return {}
        services, duties = [layout.services[k] for k in charged], self.point.duties[charged]
        inputs = [inputs_at(each, self.progress, self.point.shares.tolist()) for each in services]
        batch = layout.sides.exchangers(services, [choices[each.unit].unit for each in services])
        needs = batch.needs(duties.clip(1e-12), np.array(inputs).T, 0.0, True)[-1]
        needs, owners = np.where(duties > 0, needs, 0.0), np.array([s.unit for s in services])
        return {unit: needs[owners == unit] for unit in owners.tolist()}

    @cached_property
    def charges(self) -> dict[int, tuple[str, float]]:
        """By unit that pays for moving less than it could: `bypass` or `removal`, and the cost."""
        found = {}
        for unit, needs in self.needed_areas.items():
            choice = self.choices[unit]
            area = (choice.unit.area or 0.0) + self.point.added[unit]
            if not needs.any() and choice.removal_cost < choice.bypass_cost:
                found[unit] = "removal", choice.removal_cost
            elif needs.min() < (1 - SPARE_AREA) * max(needs.max(), choice.least_use * area):
                found[unit] = "bypass", choice.bypass_cost
        return found

    @property
    def held(self) -> Held:
        """What keeps the charges as they are."""
        charged = {unit for unit, choice in enumerate(self.choices) if choice.bypass_cost}
        removed = (unit for unit, (kind, _) in self.charges.items() if kind == "removal")
        return Held(frozenset(charged - self.charges.keys()), frozenset(removed))

    @cached_property
    def loads(self) -> dict[str, float]:
        layout = self.layout
        loads = dict.fromkeys(layout.case.utility, 0.0)
        for service, duty in zip(layout.services, self.point.duties.tolist(), strict=True):
            for side in (layout.units[service.unit].hot, layout.units[service.unit].cold):
                if side in loads:
                    loads[side] += layout.case.periods[service.period].weight * duty
        shares, periods = self.point.shares.tolist(), layout.case.periods
        work = sum(periods[s.period].weight * s.power(self.progress, shares) for s in layout.stages)
        return loads | {POWER: -work}

    @cached_property
    def misses(self) -> Floats:
        """By outlet, the part of its duty by which a stream falls short; negative if it is past."""
        short = np.array([1 - self.progress[outlet.node] for outlet in self.layout.outlets])
        return short - short.clip(0.0, [outlet.slack for outlet in self.layout.outlets])

    @property
    def missed(self) -> float:
        """In kW, over all streams."""
        layout = self.layout
        return float(np.abs(self.misses) @ [layout.nodes[o.node].duty for o in layout.outlets])

    @cached_property
    def overloads(self) -> Floats:
        """By service, the part of its ceiling by which a duty is too large."""
        duties = self.point.duties / self.layout.ceilings
        beyond = duties - np.maximum(self.capacities, 0.0) / self.layout.ceilings
        for capacity, users in self.layout.supplies:
            if (load := self.point.duties[users].sum()) > capacity:
                beyond[users] = np.maximum(beyond[users], duties[users] * (1 - capacity / load))
        return np.maximum(beyond, np.clip(-KELVIN * self.openings[0], 0.0, duties))

    @cached_property
    def _overspend(self) -> float:
        return self.goal.overspend(self.loads, self.investment) / self.goal.typical_cost

    @property
    def overloaded(self) -> bool:
        return bool(self.overloads.max() > _TOLERANCE)

    @cached_property
    def workable(self) -> bool:
        """Whether every unit can do its duty and the money suffices, whatever the targets."""
        return not self.overloaded and self._overspend <= 1e-9

    @cached_property
    def feasible(self) -> bool:
        return self.workable and bool(np.abs(self.misses).max() <= _TOLERANCE)

    @property
    def holds_targets(self) -> bool:
        """Less strict than `feasible`, yet strict enough for the rating."""
        return self.workable and bool(np.abs(self.misses).max() <= BALANCE_TOLERANCE / 2)

    @cached_property
    def merit(self) -> float:
        """Lower is better."""
        goal, layout = self.goal, self.layout
        merit = goal.scale * goal.value(self.loads, 0.0) + goal.per_money * self.investment
        merit += PER_CHANGE * sum(choice.disruption for choice in self.choices)
        if self.feasible:
            return merit
        heat = MISS_PENALTY * self.missed + OVERLOAD_PENALTY * self.overloads @ layout.ceilings
        return float(merit + goal.per_kw * heat + goal.overspend_penalty * self._overspend)

    @property
    def rank(self) -> tuple[bool, bool, float]:
        return not self.feasible, not self.workable, self.merit


class Tangents(NamedTuple):
    """By exchanger: its capacity, what limits it, its opening, and its planes there."""

    capacities: Floats
    limits: list[str]
    openings: Floats
    planes: list[list[Plane]]


def tangents(
    layout: Layout,
    services: Sequence[Service],
    choices: Sequence[Choice],
    inputs: Floats,
    now: Floats | None = None,
) -> Tangents:
    """The last of an exchanger's planes touches its capacity; one before it is of a near limit."""
    batch = layout.sides.exchangers(services, [choice.unit for choice in choices])
    openings = np.array(batch.opening(inputs))
    probe = np.vstack([inputs, np.maximum(_LIFTED_TO - openings[0], 0.0)])
    probe[AREA] += [math.inf if c.unit.area is None else c.unit.area for c in choices]
    first, second = batch.capacities(probe, now)
    planes: list[list[Plane]] = [[] for _ in services]
    for duty, slopes, _ in (second, first):
        at_zero = duty - slopes[LIFT] * probe[LIFT] - (slopes[:LIFT] * inputs).sum(axis=0)
        found = np.vstack([at_zero, slopes[:LIFT]]).T.tolist()
        for k in np.flatnonzero(duty - first.duty <= _NEAR * first.duty):
            planes[k].append(tuple(found[k]))
    capacities = first.duty - first.slopes[LIFT] * probe[LIFT]
    return Tangents(capacities, [LIMITS[limit] for limit in first.limit], openings, planes)


def _alike(one: Plane, other: Plane) -> bool:
    """Whether two planes slope the same way along both streams."""
    return abs(one[1] - other[1]) + abs(one[2] - other[2]) <= 0.02 * (abs(one[1]) + abs(one[2]))


class Planes:
    """The recent tangents of each capacity of one layout, by (service, choice), the newest last.

    Where two limits meet, a capacity has an edge that no single plane shows.
    """

    def __init__(self, layout: Layout, goal: Goal, held: Held | None = None) -> None:
        self.layout, self.goal, self.held = layout, goal, held or Held()
        self.of: dict[tuple[int, int], list[Plane]] = defaultdict(list)

    def _learn(
        self, point: OperatingPoint, progress: list[float], probes: Sequence[tuple[int, int, float]]
    ) -> tuple[Floats, list[str], Floats]:
        """Add a plane for each (service, choice, added area), and drop those that it disproves."""
        layout, shares = self.layout, point.shares.tolist()
        numbers, picks, added = map(list, zip(*probes, strict=True))
        services = [layout.services[number] for number in numbers]
        choices = [layout.menus[s.unit][pick] for s, pick in zip(services, picks, strict=True)]
        inputs = [[*inputs_at(s, progress, shares), added[k]] for k, s in enumerate(services)]
        found = tangents(layout, services, choices, np.array(inputs).T, point.duties[numbers])
        for k, (service, pick, _) in enumerate(probes):
            capacity, new = float(found.capacities[k]), found.planes[k]
            rounding = 1e-8 * services[k].ceiling
            kept = [
                old
                for old in self.of[service, pick]
                if (above := height(old, inputs[k]) - capacity) > -rounding
                and (above > rounding or not any(_alike(old, plane) for plane in new))
            ]
            self.of[service, pick] = [*kept, *new][-_PLANES_KEPT:]
        return found.capacities, found.limits, found.openings

    def judge(self, point: OperatingPoint) -> Design:
        layout, progress, added = self.layout, self.layout.progress(point), point.added.tolist()
        probes = [(k, point.picks[s.unit], added[s.unit]) for k, s in enumerate(layout.services)]
        return Design(layout, self.goal, point, progress, *self._learn(point, progress, probes))

    def survey(self, design: Design) -> None:
        """Learn what every other choice would do at this design's temperatures."""
        probes = [
            (k, pick, part * choice.room)
            for k, service in enumerate(self.layout.services)
            for pick, choice in enumerate(self.layout.menus[service.unit])
            if pick != design.point.picks[service.unit]
            for part in ((0.0, 0.4, 1.0) if choice.room else (0.0,))
        ]
        if probes:
            self._learn(design.point, design.progress, probes)
        self.judge(design.point)
