"""A network's balances, approaches and objective, for many sets of duties and fractions at once.

Every figure is an array with one entry per set, so that one pass gives all finite differences.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idaes_hen.case.costs import CostLaw
from idaes_hen.case.hardware import Route, Split, Unit
from idaes_hen.case.model import Case
from idaes_hen.case.rules import Prices, least_approach
from idaes_hen.case.streams import Stream, Utility
from idaes_hen.curve import Curve, Floats
from idaes_hen.network.exchanger import log_mean
from idaes_hen.network.model import Network
from idaes_hen.network.rating import tolerances
from idaes_hen.work.medium import StreamCurves

# A cost law with an exponent below 1 has no slope at size zero.
SIZE_SHIFT = 1e-3
SOFT_MARGIN = 1e-5  # of a stream's duty
REACH = 50.0  # how far a curve is extended, in its own duties


@dataclass(frozen=True)
class WorkProblem:
    """A case of one period, prepared for many evaluations."""

    case: Case
    media: Mapping[str, StreamCurves]
    prices: Prices

    @functools.cached_property
    def streams(self) -> list[StreamCurves]:
        return [medium for medium in self.media.values() if isinstance(medium.source, Stream)]

    @functools.cached_property
    def gap_tolerance(self) -> float:
        """In K: a small part of what the rating allows."""
        return tolerances(self.case).approach / 100

    @functools.cached_property
    def heat_scale(self) -> float:
        return float(np.mean([medium.scale for medium in self.streams])) or 1.0


class Place(NamedTuple):
    """Before step `position` of a stream's path, or of one `branch` of a `split` on it."""

    stream: str
    split: str | None
    branch: int
    position: int


class Point(NamedTuple):
    curve: Curve
    enthalpy: Floats


class Side(NamedTuple):
    """One stream's way through an exchanger, from the cold end to the warm end."""

    curve: Curve
    low: Floats
    high: Floats

    def enthalpy(self, position: Floats) -> Floats:
        return self.low + position * (self.high - self.low)

    def kinks(self) -> Floats:
        """The position, from 0 to 1, of each kink that lies inside."""
        inner = self.curve.enthalpy[1:-1]
        inner = inner[(inner > self.low[0]) & (inner < self.high[0])]
        return np.clip((inner[:, None] - self.low) / np.maximum(self.high - self.low, 1e-12), 0, 1)


@functools.lru_cache(maxsize=1024)
def _extended(curve: Curve) -> tuple[Floats, Floats]:
    first, last = curve.enthalpy[[0, -1]] + np.array([-REACH, REACH]) * curve.duty
    enthalpy = np.concatenate(([first], curve.enthalpy, [last]))
    return enthalpy, curve.temperature_at(enthalpy)


def temperature_on(curve: Curve, enthalpy: Floats) -> Floats:
    """As `Curve.temperature_at`, but several times faster."""
    return np.interp(enthalpy, *_extended(curve))


def _yearly(law: CostLaw, size: Floats) -> Floats:
    return law.annualization * (law.fixed + law.coefficient * (size + SIZE_SHIFT) ** law.exponent)


class Evaluation:
    """`misses` (kW) must be zero; `spare_heat` (kW) and `spare_gaps` (K) may not be negative."""

    def __init__(
        self,
        problem: WorkProblem,
        network: Network,
        duties: Mapping[str, Floats],
        fractions: Mapping[str, Floats],
        count: int,
    ) -> None:
        self.problem, self.network = problem, network
        self.duties, self.fractions = duties, fractions
        self._ones = np.ones(count)
        self.objective = np.zeros(count)
        self.misses: list[Floats] = []
        self.spare_heat: list[Floats] = []
        self.spare_gaps: list[Floats] = []
        self.places: dict[Place, Point] = {}
        # The share, inlet and outlet enthalpy of each machine.
        self.machines: dict[str, tuple[Floats, Floats, Floats]] = {}
        self._sides: dict[tuple[str, str], Side] = {}
        for medium in problem.streams:
            self._follow(medium)
        for unit in network.units:
            if unit.type == "exchanger":
                self._rate(unit)

    def _follow(self, medium: StreamCurves) -> None:
        supply = Point(medium.before, medium.supply * self._ones)
        route = self.network.paths.get(medium.name, ())
        end = self._along(medium, route, (None, 0), supply, self._ones).enthalpy
        if medium.soft:
            # Rounding must not carry a gas back beyond its supply temperature.
            least = SOFT_MARGIN * (medium.target - medium.supply) if medium.machines else 0.0
            low, high = sorted((medium.supply + least, medium.target))
            self.spare_heat += [end - low, high - end]
        else:
            self.misses.append(end - medium.target)

    def _along(
        self,
        medium: StreamCurves,
        route: Route,
        within: tuple[str | None, int],
        point: Point,
        share: Floats,
    ) -> Point:
        for index, step in enumerate(route):
            self.places[Place(medium.name, *within, index)] = point
            if isinstance(step, Split):
                point = self._split(medium, step, point, share)
            elif step in self.duties:
                point = self._exchange(medium, self.network.unit[step], point, share)
            else:
                point = self._change_pressure(medium, self.network.unit[step], point, share)
        self.places[Place(medium.name, *within, len(route))] = point
        return point

    def _split(self, medium: StreamCurves, split: Split, inlet: Point, share: Floats) -> Point:
        fractions = self.fractions[split.name] / self.fractions[split.name].sum(axis=0)
        ends = [
            self._along(medium, branch, (split.name, number), inlet, share * fractions[number])
            for number, branch in enumerate(split.branches)
        ]
        for end in ends:
            self._keep_on_curve(medium, end, share)
        return Point(ends[0].curve, (fractions * [end.enthalpy for end in ends]).sum(axis=0))

    def _keep_on_curve(self, medium: StreamCurves, point: Point, share: Floats) -> None:
        """Only a sloping end piece may be extended, and never a real fluid's."""
        curve, real = point.curve, isinstance(medium.source, Stream) and medium.source.fluid
        if real or curve.temperature[0] == curve.temperature[1]:
            self.spare_heat.append(share * (point.enthalpy - curve.enthalpy[0]))
        if real or curve.temperature[-1] == curve.temperature[-2]:
            self.spare_heat.append(share * (curve.enthalpy[-1] - point.enthalpy))

    def _exchange(self, medium: StreamCurves, unit: Unit, inlet: Point, share: Floats) -> Point:
        change = self.duties[unit.name] / share
        cooled = unit.hot == medium.name
        outlet = inlet.enthalpy - change if cooled else inlet.enthalpy + change
        ends = (outlet, inlet.enthalpy) if cooled else (inlet.enthalpy, outlet)
        self._sides[unit.name, medium.name] = Side(inlet.curve, *ends)
        return Point(inlet.curve, outlet)

    def _change_pressure(
        self, medium: StreamCurves, unit: Unit, inlet: Point, share: Floats
    ) -> Point:
        machine, costs = medium.machines[unit.type], self.problem.case.costs
        outlet = machine.outlet(inlet.enthalpy)
        self.spare_heat += [inlet.enthalpy - machine.lowest, machine.highest - inlet.enthalpy]
        self.machines[unit.name] = (share, inlet.enthalpy, outlet)
        power = (unit.type != "valve") * share * (inlet.enthalpy - outlet)
        self.objective -= self.problem.prices.power * power
        if costs and self.problem.case.objective == "cost":
            self.objective += _yearly(costs.law(unit.type), np.abs(power))
        return Point(medium.after, outlet)

    def _side(self, unit: Unit, medium: StreamCurves) -> Side:
        if not isinstance(medium.source, Utility):
            return self._sides[unit.name, medium.name]
        self.objective += self.problem.prices.utilities[medium.name] * self.duties[unit.name]
        return Side(medium.before, 0 * self._ones, self._ones)

    def _rate(self, unit: Unit) -> None:
        case, media = self.problem.case, [self.problem.media[n] for n in (unit.hot, unit.cold)]
        hot, cold = (self._side(unit, medium) for medium in media)
        needed = least_approach(media[0].margin, media[1].margin)
        positions = np.array([0 * self._ones, self._ones])
        bends = len(hot.curve.film) + len(cold.curve.film) > 2
        if bends:
            positions = np.sort(np.vstack([positions, hot.kinks(), cold.kinks()]), axis=0)
        gaps = temperature_on(hot.curve, hot.enthalpy(positions))
        gaps -= temperature_on(cold.curve, cold.enthalpy(positions))
        self.spare_gaps += [gaps[0] - needed, gaps[-1] - needed]
        if bends:
            inside = gaps[1:-1].min(axis=0) if len(gaps) > 2 else gaps.max(axis=0) + 1
            # A kink close to a pinched end would otherwise state that end's condition twice.
            self.spare_gaps.append(inside - needed + 10 * self.problem.gap_tolerance)
        if case.costs and case.objective == "cost":
            if case.area_model == "ends":
                positions, gaps = positions[[0, -1]], gaps[[0, -1]]
            area = self.duties[unit.name] * _area_per_duty(hot, cold, positions, gaps, needed)
            self.objective += _yearly(case.costs.law(case.role(unit)), np.maximum(area, 0))


def _area_per_duty(hot: Side, cold: Side, positions: Floats, gaps: Floats, needed: float) -> Floats:
    # A trial point may cross; the approach's own condition leads it back.
    gaps = np.maximum(gaps, needed / 2)
    middles = (positions[1:] + positions[:-1]) / 2
    resistance = sum(
        1
        / (
            side.curve.film_at(side.enthalpy(middles))
            if len(side.curve.film) > 1
            else side.curve.film[0]
        )
        for side in (hot, cold)
    )
    zones = (positions[1:] - positions[:-1]) * resistance / log_mean(gaps[1:], gaps[:-1])
    return np.asarray(zones.sum(axis=0))
