"""Where everything goes in a grid diagram: a lane per branch, and columns from hot to cold."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import networkx

from idaes_hen.case.hardware import Route, Split
from idaes_hen.case.streams import Stream
from idaes_hen.network.rating import Rating


@dataclass(eq=False)
class GridStop:
    """A unit on one stream, or the point where a split opens or closes, on all its `lanes`."""

    role: Literal["unit", "split", "mix"]
    name: str
    stream: Stream
    lanes: tuple[int, ...]
    column: int = 0

    @property
    def opens_on_the_left(self) -> bool:
        return self.role == ("split" if self.stream.kind == "hot" else "mix")


@dataclass
class GridLayout:
    """`pinch_columns` has an empty column for each pinch, hottest first."""

    stream_lanes: dict[str, int] = field(default_factory=dict)
    stops: list[GridStop] = field(default_factory=list)
    pinch_columns: list[int] = field(default_factory=list)
    lanes: int = 0
    columns: int = 0


def _height(route: Route) -> int:
    return max((sum(map(_height, s.branches)) for s in route if isinstance(s, Split)), default=1)


def _add_route(
    order: networkx.DiGraph, route: Route, stream: Stream, lane: int, upstream: list[GridStop]
) -> list[GridStop]:
    """Add a route's stops, with edges pointing right, and return the last ones."""

    def add(stop: GridStop, before: list[GridStop]) -> list[GridStop]:
        order.add_node(stop)
        order.add_edges_from((b, stop) if stream.kind == "hot" else (stop, b) for b in before)
        return [stop]

    for step in route:
        if isinstance(step, str):
            upstream = add(GridStop("unit", step, stream, (lane,)), upstream)
            continue
        heights = [_height(branch) for branch in step.branches]
        lanes = tuple(lane + sum(heights[:place]) for place in range(len(heights)))
        opened = add(GridStop("split", step.name, stream, lanes), upstream)
        ends = [
            end
            for branch, branch_lane in zip(step.branches, lanes, strict=True)
            for end in _add_route(order, branch, stream, branch_lane, opened)
        ]
        upstream = add(GridStop("mix", step.name, stream, lanes), ends)
    return upstream


def _align_exchangers(order: networkx.DiGraph) -> dict[GridStop, list[GridStop]]:
    """Give both ends of an exchanger one column, unless their streams' orders contradict."""
    groups = {stop: [stop] for stop in order}
    first_end: dict[str, GridStop] = {}
    for stop in list(order):
        other = first_end.setdefault(stop.name, stop) if stop.role == "unit" else stop
        if not (networkx.has_path(order, stop, other) or networkx.has_path(order, other, stop)):
            networkx.contracted_nodes(order, other, stop, copy=False)
            groups[other] += groups.pop(stop)
    return groups


def _shifted_temperature(rating: Rating, period: str, stop: GridStop) -> float:
    passage = rating.periods[period].passages.get((stop.name, stop.stream.name))
    if passage is None:
        return stop.stream.t_in
    margin = rating.case.margin(stop.stream)
    mean = (passage.inlet.temperature + passage.outlet.temperature) / 2
    return mean - margin if stop.stream.kind == "hot" else mean + margin


def _warmth(
    rating: Rating, period: str, order: networkx.DiGraph, groups: dict[GridStop, list[GridStop]]
) -> dict[GridStop, float]:
    """Warmer groups go further left. A split's two ends stay close to the units between them."""
    warmth: dict[GridStop, float] = {}
    for stop in reversed(list(networkx.topological_sort(order))):
        if stop.role == "unit":
            ends = [_shifted_temperature(rating, period, end) for end in groups[stop]]
            warmth[stop] = sum(ends) / len(ends)
        elif stop.opens_on_the_left:
            warmth[stop] = max(warmth[following] for following in order.successors(stop))
        else:
            warmth[stop] = math.inf
    return warmth


def _span(stops: Sequence[GridStop]) -> set[int]:
    """The lanes that a vertical line through these stops covers."""
    lanes = [lane for stop in stops for lane in stop.lanes]
    return set(range(min(lanes), max(lanes) + 1))


def _shorten_splits(
    order: networkx.DiGraph, taken: dict[int, set[int]], pinch_columns: Sequence[int]
) -> None:
    """Move the left end of each split as close to its units as a free column allows."""
    for stop in reversed(list(networkx.topological_sort(order))):
        if stop.opens_on_the_left:
            span = _span([stop])
            taken[stop.column] -= span
            reach = range(stop.column, min(after.column for after in order.successors(stop)))
            stop.column = max(c for c in reach if not taken[c] & span and c not in pinch_columns)
            taken[stop.column] |= span


def lay_out(rating: Rating, period: str, pinches: Sequence[float]) -> GridLayout:
    """Hot streams run left to right above cold ones, which run right to left."""
    layout, order = GridLayout(), networkx.DiGraph()
    in_period = {stream.name: stream for stream in rating.periods[period].period.streams}
    streams = dict(rating.case.streams) | in_period
    for stream in sorted(streams.values(), key=lambda stream: stream.kind != "hot"):
        route = rating.network.paths.get(stream.name, ())
        layout.stream_lanes[stream.name] = layout.lanes
        _add_route(order, route, stream, layout.lanes, [])
        layout.lanes += _height(route)
    layout.stops = list(order)
    groups = _align_exchangers(order)
    warmth = _warmth(rating, period, order, groups)

    def is_utility_at_end(stop: GridStop, role: str, neighbours: int) -> bool:
        unit = rating.network.unit.get(stop.name) if stop.role == "unit" else None
        return unit is not None and rating.case.role(unit) == role and neighbours == 0

    heaters = {stop for stop in order if is_utility_at_end(stop, "heater", order.in_degree(stop))}
    coolers = {stop for stop in order if is_utility_at_end(stop, "cooler", order.out_degree(stop))}
    layout.columns = leftmost = 1 if heaters else 0
    taken: dict[int, set[int]] = defaultdict(set)
    ahead = sorted(pinches, reverse=True)

    def pass_pinches_above(temperature: float) -> bool:
        passed = [ahead.pop(0) for pinch in list(ahead) if pinch > temperature]
        layout.pinch_columns += range(layout.columns, layout.columns + len(passed))
        layout.columns += len(passed)
        return bool(passed)

    for stop in networkx.lexicographical_topological_sort(order, key=lambda stop: -warmth[stop]):
        if stop in heaters or stop in coolers:
            continue
        if pass_pinches_above(warmth[stop]):
            leftmost = layout.columns
        span = _span(groups[stop])
        column = max([leftmost, *(before.column + 1 for before in order.predecessors(stop))])
        while taken[column] & span:
            column += 1
        taken[column] |= span
        for end in groups[stop]:
            end.column = column
        layout.columns = max(layout.columns, column + 1)
    pass_pinches_above(-math.inf)
    for stop in coolers:
        stop.column = layout.columns
    layout.columns += bool(coolers)
    _shorten_splits(order, taken, layout.pinch_columns)
    return layout
