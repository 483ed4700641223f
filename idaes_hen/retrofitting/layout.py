"""A plant's piping as numbered nodes, branches and duties, in every period."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idaes_hen.case.hardware import Route, Split, Unit
from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream, Utility
from idaes_hen.curve import Curve, Floats
from idaes_hen.network.model import Operation
from idaes_hen.retrofitting.capacity import Curves, Exchangers
from idaes_hen.retrofitting.choices import Choice, Menu

SUPPLY = 0  # the node at which every stream starts
TRUNK = 0  # the branch that carries a whole stream
LEAST_SHARE = 1e-3
_LEAST_APPROACH = 1e-3  # K


class Gap(NamedTuple):
    """A place on a stream: the step and branch of each split entered, then the steps before it."""

    stream: str
    address: tuple[int, ...]


class Site(NamedTuple):
    """A gap in one period: the stream's curve and duty, and the node and branch that lie there."""

    curve: int
    duty: float
    node: int = SUPPLY
    branch: int = TRUNK


class Node(NamedTuple):
    """The state after a `spot`, or after the branches of `merges` (branch, last node) mix.

    With neither, it is the state of `source`. `duty` is that of the whole stream.
    """

    source: int
    branch: int
    duty: float
    spot: int | None = None
    merges: tuple[tuple[int, int], ...] = ()


class Spot(NamedTuple):
    """One unit at work in one period."""

    unit: int
    period: int
    hot: Site
    cold: Site
    approach: float

    @property
    def ceiling(self) -> float:
        return min(self.hot.duty, self.cold.duty)


class Fork(NamedTuple):
    name: str
    period: int
    parent: int
    branches: tuple[int, ...]


class Outlet(NamedTuple):
    period: int
    stream: Stream
    node: int


@dataclass(frozen=True, eq=False)
class Point:
    """kW by spot, shares of the whole flow by branch, and by unit its choice and added m²."""

    duties: Floats
    shares: Floats
    picks: tuple[int, ...]
    added: Floats


def temperature_after(stream: Stream, heat: float) -> float:
    """Where a stream is after giving or taking this much."""
    return float(stream.curve.temperature_at(stream.duty - heat if stream.kind == "hot" else heat))


class Sides:
    """A case's streams and utilities, ready for exchangers to be placed between them.

    `tolerance` is that of `Curves`. Unless `ruled`, the least approach and FT do not apply.
    """

    def __init__(self, case: Case, tolerance: float = 0.05, *, ruled: bool = True) -> None:
        self.case, self.ft_min = case, case.ft_min * ruled
        self.sites: dict[tuple[int, str], Site] = {}
        self.margins: list[float] = []
        curves: list[tuple[Curve, bool]] = []
        for number, period in enumerate(case.periods):
            sides: list[Stream | Utility] = [*period.streams, *case.utilities]
            for side in sides:
                curve = side.curve if isinstance(side, Stream) else side.curve()
                duty = curve.duty if isinstance(side, Stream) else math.inf
                self.sites[number, side.name] = Site(len(curves), duty)
                self.margins.append(case.margin(side) * ruled)
                curves.append((curve, side.kind == "hot"))
        self.curves = Curves(curves, tolerance)

    def spot(self, unit: int, period: int, hot: Site, cold: Site) -> Spot:
        approach = self.margins[hot.curve] + self.margins[cold.curve]
        return Spot(unit, period, hot, cold, max(approach, _LEAST_APPROACH))

    def exchangers(self, spots: Sequence[Spot], units: Sequence[Unit]) -> Exchangers:
        return Exchangers(
            self.curves,
            self.case.area_model == "zones",
            self.ft_min,
            hot=np.array([spot.hot.curve for spot in spots]),
            cold=np.array([spot.cold.curve for spot in spots]),
            hot_duty=np.array([spot.hot.duty for spot in spots]),
            cold_duty=np.array([spot.cold.duty for spot in spots]),
            approach=np.array([spot.approach for spot in spots]),
            ceiling=np.array([spot.ceiling for spot in spots]),
            resistance=np.array([1 / unit.u if unit.u else math.nan for unit in units]),
            fouling=np.array([unit.fouling for unit in units]),
            shells=np.array([unit.shell_passes * (unit.tube_passes > 1) for unit in units], float),
        )


class Layout:
    """`menus` hold each unit's choices. Nodes are numbered in flow order."""

    def __init__(self, sides: Sides, menus: Sequence[Menu], paths: Mapping[str, Route]) -> None:
        self.sides, self.case, self.menus, self.paths = sides, sides.case, tuple(menus), paths
        self.units = [menu[0].unit for menu in menus]
        self.names = [unit.name for unit in self.units]
        self.nodes = [Node(SUPPLY, TRUNK, math.inf)]
        self.least_shares = [1.0]
        self.forks: list[Fork] = []
        self.outlets: list[Outlet] = []
        self.gaps: dict[Gap, dict[int, Site]] = {}
        self._inlets: dict[tuple[int, str], Site] = {}
        working = [
            (period, unit)
            for period in range(len(self.case.periods))
            for unit in self.units
            if (period, unit.hot) in sides.sites and (period, unit.cold) in sides.sites
        ]
        self._spot = {(period, unit.name): k for k, (period, unit) in enumerate(working)}
        for number, period in enumerate(self.case.periods):
            for stream in period.streams:
                route, start = paths.get(stream.name, ()), sides.sites[number, stream.name]
                end = self._follow(route, number, Gap(stream.name, ()), start)
                self.outlets.append(Outlet(number, stream, end))
        self.spots = [
            sides.spot(
                self.names.index(unit.name),
                period,
                *(self._inlets.get((k, s), sides.sites[period, s]) for s in (unit.hot, unit.cold)),
            )
            for k, (period, unit) in enumerate(working)
        ]
        self.ceilings = np.array([spot.ceiling for spot in self.spots])

    def _follow(self, route: Route, period: int, place: Gap, site: Site) -> int:
        """Number the nodes of one route, which starts at `site`; return its last."""
        node = Node(site.node, site.branch, site.duty)
        for position, step in enumerate((*route, None)):
            site = site._replace(node=len(self.nodes))
            self.nodes.append(node)
            here = place._replace(address=(*place.address, position))
            self.gaps.setdefault(here, {})[period] = site
            node = Node(site.node, site.branch, site.duty)
            if isinstance(step, Split):
                node = node._replace(merges=self._fork(step, period, here, site))
            elif step is not None and (period, step) in self._spot:
                node = node._replace(spot=self._spot[period, step])
                self._inlets[self._spot[period, step], place.stream] = site
        return site.node

    def _fork(self, split: Split, period: int, at: Gap, site: Site) -> tuple[tuple[int, int], ...]:
        branches = tuple(len(self.least_shares) + k for k in range(len(split.branches)))
        self.least_shares += [LEAST_SHARE if route else 0.0 for route in split.branches]
        self.forks.append(Fork(split.name, period, site.branch, branches))
        ends = []
        for k, (branch, route) in enumerate(zip(branches, split.branches, strict=True)):
            inside, start = at._replace(address=(*at.address, k)), site._replace(branch=branch)
            ends.append(self._follow(route, period, inside, start) if route else site.node)
        return tuple(zip(branches, ends, strict=True))

    @property
    def is_rugged(self) -> bool:
        """Whether splits or changes of phase can hide an optimum from a linear model."""
        streams = (outlet.stream for outlet in self.outlets)
        return bool(self.forks) or any(len(s.segments) > 1 or s.fluid for s in streams)

    def progress(self, point: Point) -> list[float]:
        """At each node, the part of its stream's duty that has been moved, per unit of flow."""
        duties, shares, progress = point.duties.tolist(), point.shares.tolist(), [0.0]
        for node in self.nodes[1:]:
            if node.merges:
                progress.append(sum(shares[b] * progress[end] for b, end in node.merges))
                progress[-1] /= shares[node.branch]
            else:
                heat = 0.0 if node.spot is None else duties[node.spot]
                progress.append(progress[node.source] + heat / (node.duty * shares[node.branch]))
        return progress

    def chosen(self, point: Point) -> list[Choice]:
        return [menu[pick] for menu, pick in zip(self.menus, point.picks, strict=True)]

    def point(
        self,
        operations: Mapping[str, Operation],
        picks: Sequence[int] | None = None,
        added: Sequence[float] | Floats | None = None,
    ) -> Point:
        """By default each unit has the first of its choices."""
        periods = [operations[period.name] for period in self.case.periods]
        duties = [periods[spot.period].duties.get(self.names[spot.unit], 0) for spot in self.spots]
        shares = np.ones(len(self.least_shares))
        for fork in self.forks:
            fractions = np.array(periods[fork.period].fractions[fork.name])
            fractions = np.maximum(fractions, [self.least_shares[b] for b in fork.branches])
            shares[list(fork.branches)] = shares[fork.parent] * fractions / fractions.sum()
        count = len(self.units)
        areas = np.zeros(count) if added is None else np.array(added, float)
        return Point(np.array(duties, float), shares, tuple(picks or [0] * count), areas)

    def operations(self, point: Point) -> dict[str, Operation]:
        duties = [dict.fromkeys(self.names, 0.0) for _ in self.case.periods]
        fractions: list[dict[str, tuple[float, ...]]] = [{} for _ in self.case.periods]
        for spot, duty in zip(self.spots, point.duties.tolist(), strict=True):
            duties[spot.period][self.names[spot.unit]] = duty
        for fork in self.forks:
            shares = point.shares[list(fork.branches)]
            fractions[fork.period][fork.name] = tuple((shares / shares.sum()).tolist())
        return {p.name: Operation(duties[k], fractions[k]) for k, p in enumerate(self.case.periods)}
