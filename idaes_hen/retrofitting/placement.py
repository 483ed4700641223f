"""Where a new or a moved exchanger would help, judged by the price of heat along each stream."""

from __future__ import annotations

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idaes_hen.case.hardware import Split, Unit
from idaes_hen.case.model import Case
from idaes_hen.case.rules import most_branches
from idaes_hen.curve import Floats
from idaes_hen.network.edits import Place, fresh_name, piped_in, rerouted, runs
from idaes_hen.network.model import Network
from idaes_hen.operation.choice import Choice
from idaes_hen.operation.design import Design, inputs_at, tangents
from idaes_hen.operation.layout import Layout, OperatingPoint
from idaes_hen.operation.sides import SUPPLY, Service
from idaes_hen.retrofitting import survey
from idaes_hen.retrofitting.choices import moved

_LARGEST_NEW_AREA = 100.0  # times the first guess
_BATCH = 2000
_LOOK_ALIKE = 0.9
_NEW_BRANCH = 0.3  # of the flow, at first


class Placement(NamedTuple):
    """`choice` goes into two gaps. It is a new unit, or the unit numbered `moves`.

    At the gap that is `beside`, it goes on a new branch beside the unit that follows.
    """

    choice: Choice
    hot: Place
    cold: Place
    added: float
    moves: int | None = None
    beside: Place | None = None


def placed(design: Design, placement: Placement) -> tuple[Layout, OperatingPoint]:
    """The layout with the placement made, and the design's operation carried over to it."""
    layout, unit = design.layout, placement.choice.unit
    menus, picks, added = list(layout.menus), list(design.point.picks), design.point.added.tolist()
    if placement.moves is None:
        menus.append((placement.choice,))
        picks.append(0)
        added.append(placement.added)
    else:
        menus[placement.moves] = tuple(
            moved(layout.case, choice, unit.hot, unit.cold) for choice in menus[placement.moves]
        )
    paths, fractions = piped_in(layout.paths, unit.name, placement.hot, placement.cold), {}
    if placement.beside is not None:
        taken = {*layout.names, *layout.case.streams, *(fork.name for fork in layout.forks)}
        split = fresh_name("S", taken)
        paths = rerouted(
            paths, placement.beside, 2, lambda pair: (Split(split, (pair[1:], pair[:1])),)
        )
        fractions[split] = (1 - _NEW_BRANCH, _NEW_BRANCH)
    after = Layout(layout.sides, menus, paths)
    operations = {
        name: replace(
            op, duties={**op.duties, unit.name: 0.0}, fractions={**op.fractions, **fractions}
        )
        for name, op in design.operations.items()
    }
    return after, after.point(operations, picks, added)


def new_u(case: Case, units: Sequence[Unit], hot: str, cold: str) -> float | None:
    """As stated; or None, for film coefficients; or the median of the plant on these streams."""
    stated = survey.existing_of(case).scope.new_u
    if stated or survey.has_films(case, hot, cold):
        return stated
    rated = [unit for unit in units if unit.u and case.role(unit) == "exchanger"]
    near = [unit for unit in rated if unit.hot == hot or unit.cold == cold]
    return statistics.median([unit.u or 0.0 for unit in near or rated] or [0.0]) or None


def _gaps(layout: Layout, kind: str) -> list[Place]:
    return [gap for gap, side in layout.gaps if side == kind]


def new_placements(design: Design, plant: Sequence[Unit]) -> Iterator[Placement]:
    """A counter-current exchanger for every two gaps. Without a cost its area has no limit."""
    layout, case = design.layout, design.layout.case
    taken = {*layout.names, *(fork.name for fork in layout.forks)}
    name = fresh_name("N", taken)
    typical = 2 * statistics.median([unit.area for unit in plant if unit.area] or [100.0])
    choices: dict[tuple[str, str], Choice] = {}
    for hot, cold in itertools.product(_gaps(layout, "hot"), _gaps(layout, "cold")):
        match = hot.stream, cold.stream
        if match not in choices:
            unit = Unit(name, hot=match[0], cold=match[1], u=new_u(case, plant, *match))
            choices[match] = Choice(unit, frozenset({"new"}), cost=None)
            if case.costs and (unit.u or survey.has_films(case, *match)):
                room, law = _LARGEST_NEW_AREA * typical, case.cost_law(unit)
                unit = replace(unit, area=0.0)
                choices[match] = Choice(unit, frozenset({"new"}), room=room, law=law)
        yield Placement(choices[match], hot, cold, typical if choices[match].room else 0.0)


def on_new_branches(design: Design, placement: Placement) -> Iterator[Placement]:
    """A new unit beside the exchanger that it would come before, on either of its streams."""
    layout, scope = design.layout, survey.existing_of(design.layout.case).scope
    if design.count("split") >= scope.new_splits or most_branches(layout.case) < 2:
        return
    cost = placement.choice.cost
    cost = scope.split_cost if cost is None else cost + (scope.split_cost or 0.0)
    choice = replace(placement.choice, work=placement.choice.work | {"split"}, cost=cost)
    routes = dict(runs(Network((), layout.paths, {})))
    exchangers = {unit.name for unit in layout.units if layout.case.role(unit) == "exchanger"}
    for gap in (placement.hot, placement.cold):
        if exchangers.intersection(routes.get(gap._replace(position=0), ())[gap.position :][:1]):
            yield placement._replace(choice=choice, beside=gap)


def _own_gaps(layout: Layout, unit: int) -> tuple[Place, Place]:
    """The gaps just before a unit."""
    service = next(service for service in layout.services if service.unit == unit)
    by_node = {site.node: gap for (gap, _), sites in layout.gaps.items() for site in sites.values()}
    return by_node[service.hot.node], by_node[service.cold.node]


def move_placements(design: Design) -> Iterator[Placement]:
    """One side of an exchanger goes anywhere else, or both sides go along their own streams."""
    layout, case = design.layout, design.layout.case
    matches = [(unit.hot, unit.cold) for unit in layout.units]
    for number in sorted({service.unit for service in layout.services}):
        choice, match = design.choices[number], matches[number]
        if case.role(choice.unit) != "exchanger" or choice.work & {"new", "move"}:
            continue
        own, pinned = _own_gaps(layout, number), match in case.required
        after = [gap._replace(position=gap.position + 1) for gap in own]
        for hot, cold in itertools.product(_gaps(layout, "hot"), _gaps(layout, "cold")):
            streams = hot.stream, cold.stream
            one_side = (hot == own[0] or cold == own[1]) and not pinned
            if (hot, cold) == own or hot in after or cold in after:
                continue
            if streams == match or (
                one_side and (choice.unit.u or survey.has_films(case, *streams))
            ):
                added = design.point.added[number]
                yield Placement(moved(case, choice, *streams), hot, cold, added, number)


def _heat_left(design: Design) -> dict[int, float]:
    """By node, the kW that lie beyond it on its stream, or that the stream's utilities move."""
    layout, left = design.layout, {}
    served: dict[int, float] = defaultdict(float)
    for service, duty in zip(layout.services, design.point.duties, strict=True):
        if SUPPLY in (service.hot.node, service.cold.node):
            served[service.hot.curve] += duty
            served[service.cold.curve] += duty
    for sites in layout.gaps.values():
        for site in sites.values():
            left[site.node] = max((1 - design.progress[site.node]) * site.duty, served[site.curve])
    return left


def _duties(design: Design, services: Sequence[Service], placements: Sequence[Placement]) -> Floats:
    """What each placement could move at the present temperatures."""
    shares, left = design.point.shares.tolist(), _heat_left(design)
    pairs = zip(services, placements, strict=True)
    inputs = np.array([[*inputs_at(s, design.progress, shares), p.added] for s, p in pairs])
    found = tangents(design.layout, services, [p.choice for p in placements], inputs.T)
    duties = found.capacities * (found.openings[0] > -1e-6)
    # Other exchangers can give way, so a little is possible even where nothing is left.
    most = [max(min(left[s.hot.node], left[s.cold.node]), 0.01 * s.ceiling) for s in services]
    return np.clip(duties, 0.0, most)


def _gains(design: Design, prices: Floats, placements: Sequence[Placement]) -> Floats:
    """The merit that each would gain at these prices; NaN if it can move no heat."""
    layout, owners, services = design.layout, [], []
    for number, placement in enumerate(placements):
        hot, cold = layout.gaps[placement.hot, "hot"], layout.gaps[placement.cold, "cold"]
        for period in sorted(hot.keys() & cold.keys()):
            owners.append(number)
            services.append(layout.sides.service(0, period, hot[period], cold[period]))
    heat, gains = np.zeros(len(placements)), np.zeros(len(placements))
    for start in range(0, len(services), _BATCH):
        batch, whose = services[start : start + _BATCH], owners[start : start + _BATCH]
        duties = _duties(design, batch, [placements[k] for k in whose])
        np.add.at(heat, whose, duties)
        np.add.at(gains, whose, -duties * [prices[s.hot.node] + prices[s.cold.node] for s in batch])
    earned = np.zeros(len(layout.units))
    for node, price in zip(layout.nodes, prices, strict=True):
        if node.service is not None:
            earned[layout.services[node.service].unit] -= price * design.point.duties[node.service]
    gains -= [0.0 if p.moves is None else earned[p.moves] for p in placements]
    return np.where(heat > 0, gains, np.nan)


def promising(
    design: Design, prices: Floats, placements: Iterable[Placement], count: int
) -> list[Placement]:
    """The likeliest few by the `prices` of heat at each node.

    Prices hold only for small duties, so placements much like one already taken count for less.
    """
    forbidden = design.layout.case.forbidden
    pairs = ((p, (p.hot.stream, p.cold.stream)) for p in placements)
    allowed = [p for p, pair in pairs if pair not in forbidden and pair[0] != pair[1]]
    gains = _gains(design, prices, allowed)
    waiting = {k: gain for k, gain in enumerate(gains.tolist()) if not math.isnan(gain)}
    taken: list[Placement] = []
    while waiting and len(taken) < count:
        best = max(waiting, key=waiting.__getitem__)
        del waiting[best]
        taken.append(allowed[best])
        for k in waiting:
            if waiting[k] > 0 and (
                allowed[k].hot == taken[-1].hot or allowed[k].cold == taken[-1].cold
            ):
                waiting[k] *= _LOOK_ALIKE
    return taken
