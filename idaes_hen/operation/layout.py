"""A network's piping as numbered nodes, branches and duties, in every period.

A node holds a stream's progress along its curve: 0 at its supply and 1 at its target. A gas that
changes pressure has a wider curve for each pressure, and a link leads from one to the next.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idaes_hen.case.hardware import Route, Split, Unit, units_on
from idaes_hen.case.rules import raised_to
from idaes_hen.case.streams import Kind, Stream
from idaes_hen.curve import Floats
from idaes_hen.network.edits import Place
from idaes_hen.network.model import Operation
from idaes_hen.operation.choice import Choice, Menu
from idaes_hen.operation.machines import Machine
from idaes_hen.operation.sides import SUPPLY, TRUNK, Axis, Sides, Site

LEAST_SHARE = 1e-3  # of a branch on which a unit works


class Link(NamedTuple):
    """The way from one axis to another: through a `machine`, or at the same enthalpy."""

    before: Axis
    after: Axis
    machine: Machine | None = None

    def __call__(self, progress: Any) -> Any:
        enthalpy = self.before.origin + self.before.span * progress
        enthalpy = self.machine.outlet(enthalpy) if self.machine else enthalpy
        return (enthalpy - self.after.origin) / self.after.span


class Node(NamedTuple):
    """The state after a `service` or a `link`, or after the `merges` (branch, last node) mix.

    With none of them, it is the state of `source`. `duty` is the heat of a progress of 1 for the
    whole flow.
    """

    source: int
    branch: int
    duty: float
    service: int | None = None
    merges: tuple[tuple[int, int], ...] = ()
    link: Link | None = None


class Stage(NamedTuple):
    """One machine at work in one period. Its `link` leads from node `inlet` to `outlet`."""

    unit: int
    period: int
    branch: int
    inlet: int
    outlet: int
    link: Link
    pressure: float
    delivers: bool

    def enthalpies(self, progress: Sequence[Any]) -> tuple[Any, Any]:
        (origin, span), (start, width) = self.link.before, self.link.after
        return origin + span * progress[self.inlet], start + width * progress[self.outlet]

    def power(self, progress: Sequence[Any], shares: Any) -> Any:
        """Delivered, in kW."""
        inlet, outlet = self.enthalpies(progress)
        return shares[self.branch] * (inlet - outlet) * self.delivers


class Fork(NamedTuple):
    """`least` is the fraction of the parent's flow that the case asks for each branch."""

    name: str
    period: int
    parent: int
    branches: tuple[int, ...]
    ends: tuple[Site, ...]
    least: tuple[float, ...]


class Outlet(NamedTuple):
    """A soft stream's progress may stop short of 1 by its `slack`."""

    period: int
    stream: Stream
    node: int
    slack: float


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """kW by service, shares of the whole flow by branch, and by unit its choice and added m²."""

    duties: Floats
    shares: Floats
    picks: tuple[int, ...]
    added: Floats


class Layout:
    """`menus` hold each unit's choices. Nodes are numbered in flow order.

    `gaps` has the sites, by period, at which a place could be the hot or the cold side of a unit.
    """

    def __init__(
        self,
        sides: Sides,
        menus: Sequence[Menu],
        paths: Mapping[str, Route],
        least_share: float = LEAST_SHARE,
    ) -> None:
        self.sides, self.case, self.menus, self.paths = sides, sides.case, tuple(menus), paths
        self.units, self._least_share = [menu[0].unit for menu in menus], least_share
        self.names = [unit.name for unit in self.units]
        self._number = {name: number for number, name in enumerate(self.names)}
        self.nodes = [Node(SUPPLY, TRUNK, math.inf)]
        self.least_shares = [1.0]
        self.forks: list[Fork] = []
        self.stages: list[Stage] = []
        self.outlets: list[Outlet] = []
        self.gaps: dict[tuple[Place, Kind], dict[int, Site]] = {}
        self._inlets: dict[tuple[int, str], Site] = {}
        working = [
            (period, unit)
            for period, media in enumerate(sides.media)
            for unit in self.units
            if unit.hot in media and unit.cold in media
            if unit.hot in self.case.streams or unit.cold in self.case.streams
        ]
        self._service = {(period, unit.name): k for k, (period, unit) in enumerate(working)}
        for number, period in enumerate(self.case.periods):
            for stream in period.streams:
                self._add_stream(number, stream)
        self.services = [
            sides.service(
                self._number[unit.name],
                period,
                self._inlets.get((k, unit.hot)) or sides.site(period, unit.hot, "hot"),
                self._inlets.get((k, unit.cold)) or sides.site(period, unit.cold, "cold"),
            )
            for k, (period, unit) in enumerate(working)
        ]
        self.ceilings = np.array([service.ceiling for service in self.services])

    @classmethod
    def of(cls, sides: Sides, units: Sequence[Unit], paths: Mapping[str, Route]) -> Layout:
        """With every unit as it is."""
        return cls(sides, [(Choice(unit),) for unit in units], paths)

    def _after(self, site: Site, onto: Site | None = None, **how: Any) -> Site:
        """Add the next node, which may lie on the curve of another site."""
        curve, duty = (onto or site)[:2]
        self.nodes.append(Node(site.node, site.branch, duty, **how))
        return Site(curve, duty, len(self.nodes) - 1, site.branch)

    def _axis(self, site: Site) -> Axis:
        return self.sides.isobars[site.curve].axis

    def _onto(self, site: Site, other: Site) -> Site:
        if site.curve == other.curve:
            return site
        return self._after(site, other, link=Link(self._axis(site), self._axis(other)))

    def _add_stream(self, period: int, stream: Stream) -> None:
        medium, place = self.sides.media[period][stream.name], Place(stream.name)
        site = start = self.sides.site(period, stream.name, stream.kind, medium.p_in)
        if stream.pressure:
            site = self._after(site, link=Link(Axis(medium.supply, 1.0), self._axis(site)))
        site, _ = self._follow(self.paths.get(stream.name, ()), period, place, site, medium.p_in)
        if stream.pressure:
            link = Link(self._axis(site), Axis(medium.target - medium.span, medium.span))
            site = self._after(site, site._replace(duty=abs(medium.span)), link=link)
            # Rounding must not carry a gas back beyond its supply temperature.
            slack = (1 - 1e-5) * (medium.target - medium.supply) / medium.span
        else:
            site, slack = self._onto(site, start), 1.0
        self.outlets.append(Outlet(period, stream, site.node, slack * stream.soft))

    def _follow(
        self, route: Route, period: int, place: Place, site: Site, pressure: float | None
    ) -> tuple[Site, float | None]:
        """Number the nodes of one route; return its last site, and the pressure there."""
        stream, site = self.sides.media[period][place.stream].source, self._after(site)
        for position, step in enumerate((*route, None)):
            unit = self.units[self._number[step]] if isinstance(step, str) else None
            service = self._service.get((period, unit.name)) if unit else None
            here, kind = place._replace(position=position), stream.kind
            if unit and service is not None:
                kind = "hot" if unit.hot == stream.name else "cold"
            other: Kind = "cold" if kind == "hot" else "hot"
            for each in (other, kind) if pressure else (kind,):
                site = self._onto(site, self.sides.site(period, stream.name, each, pressure))
                self.gaps.setdefault((here, each), {})[period] = site
            if isinstance(step, Split):
                site, pressure = self._fork(step, period, here, site, pressure)
            elif unit and unit.stream and pressure:
                site, pressure = self._add_stage(unit, period, site, pressure)
            elif unit:
                if service is not None:
                    self._inlets[service, stream.name] = site
                site = self._after(site, service=service)
        return site, pressure

    def _add_stage(self, unit: Unit, period: int, site: Site, p_in: float) -> tuple[Site, float]:
        gas = self.sides.media[period][unit.stream]
        assert gas.change is not None
        p_out = self.sides.pressures[period].get(unit.name, gas.change.p_out)
        machines = self.sides.stage(period, gas.name, p_in, p_out).machines if p_out != p_in else {}
        onto = self.sides.site(period, gas.name, gas.source.kind, p_out)
        link = Link(self._axis(site), self._axis(onto), machines.get(unit.type))
        outlet, at = self._after(site, onto, link=link), (self._number[unit.name], period)
        ends = site.branch, site.node, outlet.node
        self.stages.append(Stage(*at, *ends, link, p_out, unit.type != "valve"))
        return outlet, p_out

    def _fork(
        self, split: Split, period: int, at: Place, site: Site, pressure: float | None
    ) -> tuple[Site, float | None]:
        branches = tuple(len(self.least_shares) + k for k in range(len(split.branches)))
        for route in split.branches:
            units = (self.units[self._number[name]] for name in units_on(route))
            works = any(unit.stream or (period, unit.name) in self._service for unit in units)
            self.least_shares.append(self._least_share if works else 0.0)
        position, ends = len(self.forks), []
        for k, (branch, route) in enumerate(zip(branches, split.branches, strict=True)):
            inside, start = Place(at.stream, split.name, k), site._replace(branch=branch)
            ends.append(
                self._follow(route, period, inside, start, pressure) if route else (start, pressure)
            )
        first, pressure = next((end for end in ends if end[1] != pressure), ends[0])
        last = tuple(self._onto(end, first) for end, _ in ends)
        asked = self.case.min_branch_fraction if self.sides.ruled else 0.0
        least = tuple(min(asked, 1 / len(branches)) if route else 0.0 for route in split.branches)
        self.forks.insert(position, Fork(split.name, period, site.branch, branches, last, least))
        return self._after(site, first, merges=tuple((e.branch, e.node) for e in last)), pressure

    @cached_property
    def supplies(self) -> list[tuple[float, list[int]]]:
        """For each period and each utility with a capacity: that, and the services that use it."""
        users = defaultdict(list)
        for k, service in enumerate(self.services):
            unit = self.units[service.unit]
            for utility in filter(None, map(self.case.utility.get, (unit.hot, unit.cold))):
                if utility.capacity:
                    users[utility.capacity, utility.name, service.period].append(k)
        return [(capacity, services) for (capacity, _, _), services in users.items()]

    @property
    def is_rugged(self) -> bool:
        """Whether splits or changes of phase can hide an optimum from a linear model."""
        streams = (outlet.stream for outlet in self.outlets)
        return bool(self.forks) or any(len(s.segments) > 1 or s.fluid for s in streams)

    @cached_property
    def _served(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """For each node behind an exchanger: its service, its branch and its stream's duty."""
        nodes = [x for x in self.nodes[1:] if x.service is not None and not x.merges]
        services = np.array([x.service for x in nodes], np.intp)
        return (
            services,
            np.array([x.branch for x in nodes], np.intp),
            np.array([x.duty for x in nodes]),
        )

    def walk(self, duties: Any, shares: Any) -> list[Any]:
        """The progress at each node. Each duty and share is a number, or an array of trials."""
        progress = [0.0 * shares[TRUNK]]
        services, branches, wholes = self._served
        gains = iter(((np.asarray(duties)[services] / np.asarray(shares)[branches]).T / wholes).T)
        for source, branch, _, service, merges, link in self.nodes[1:]:
            if merges:
                mixed = sum(shares[each] * progress[end] for each, end in merges)
                progress.append(mixed / (shares[branch] + 1e-300))
            elif service is not None:
                progress.append(progress[source] + next(gains))
            else:
                progress.append(link(progress[source]) if link else progress[source])
        return progress

    def progress(self, point: OperatingPoint) -> list[float]:
        return list(map(float, self.walk(point.duties.tolist(), point.shares.tolist())))

    def chosen(self, point: OperatingPoint) -> list[Choice]:
        return [menu[pick] for menu, pick in zip(self.menus, point.picks, strict=True)]

    def point(
        self,
        operations: Mapping[str, Operation],
        picks: Sequence[int] | None = None,
        added: Sequence[float] | Floats | None = None,
    ) -> OperatingPoint:
        """By default each unit has the first of its choices."""
        periods = [operations[period.name] for period in self.case.periods]
        duties = [
            periods[service.period].duties.get(self.names[service.unit], 0)
            for service in self.services
        ]
        shares = np.ones(len(self.least_shares))
        for fork in self.forks:
            fractions = np.array(periods[fork.period].fractions[fork.name])
            fractions = np.maximum(fractions, [self.least_shares[b] for b in fork.branches])
            if any(fork.least):
                fractions = raised_to(fork.least, fractions / fractions.sum())
            shares[list(fork.branches)] = shares[fork.parent] * fractions / fractions.sum()
        count = len(self.units)
        areas = np.zeros(count) if added is None else np.array(added, float)
        return OperatingPoint(np.maximum(duties, 0.0), shares, tuple(picks or [0] * count), areas)

    def operations(self, point: OperatingPoint) -> dict[str, Operation]:
        exchangers = [unit.name for unit in self.units if unit.type == "exchanger"]
        found: list[Any] = [(dict.fromkeys(exchangers, 0.0), {}, {}) for _ in self.case.periods]
        for service, duty in zip(self.services, point.duties.tolist(), strict=True):
            found[service.period][0][self.names[service.unit]] = duty
        for fork in self.forks:
            shares = point.shares[list(fork.branches)] + 1e-300
            found[fork.period][1][fork.name] = tuple((shares / shares.sum()).tolist())
        for stage in self.stages:
            found[stage.period][2][self.names[stage.unit]] = stage.pressure
        return {p.name: Operation(*found[k]) for k, p in enumerate(self.case.periods)}
