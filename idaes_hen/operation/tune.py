"""The best duties, split fractions and sizes of a layout, by sequential quadratic programming.

Where every size is free, the optimum lies between the limits, and linear programs close in on it
slowly. This second solver is for that job: it sizes thousands of small networks in one synthesis.
"""

from __future__ import annotations

import contextlib
import warnings
from collections import ChainMap, Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from idaes_hen.budget import Budget
from idaes_hen.case.costs import CostLaw, Costs
from idaes_hen.case.model import Case
from idaes_hen.case.rules import REQUIRED_SHARE, Prices
from idaes_hen.curve import Floats
from idaes_hen.network.edits import unsized, without_idle_units
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.rating import Rating, rate_network, tolerances
from idaes_hen.operation.design import inputs_at
from idaes_hen.operation.evaluate import Evaluator
from idaes_hen.operation.layout import Layout, OperatingPoint
from idaes_hen.operation.sides import Sides

GAP_SCALE = 50.0  # K
TYPICAL_FLUX = 10.0  # kW/m²
STEP = 1e-7
IDLE = 1e-6  # of a typical duty
# Each condition may be broken at this price, which keeps every subproblem solvable.
PENALTY = 100.0
SLACK_UNIT = 0.01  # A steep objective makes the solver's line search fail.
BALANCE_TOLERANCE = 1e-6  # of a stream's duty
PRECISION = 4e-4  # of the scaled objective, per K of the approach's tolerance
# The solver can stall just short of feasible; starting it again from there usually ends that.
NEAR_MISS, MOST_STARTS = 1e-3, 3


@dataclass(frozen=True)
class TunedNetwork:
    """`breach` is zero if the network holds every condition, and else the worst miss."""

    network: Network
    value: float
    breach: float
    layout: Layout
    point: OperatingPoint


class Tuner:
    """Tunes any network for one case, within a `budget`.

    `heat_scale` is a typical stream's duty, and `worth` what that costs.
    The `prices` are by default those of the case's objective, and `operations` those of `Sides`.
    """

    def __init__(
        self,
        case: Case,
        prices: Prices | None = None,
        operations: Mapping[str, Operation] | None = None,
        iterations: int = 400,
        budget: Budget | None = None,
    ) -> None:
        self.case, self.prices = case, prices or Prices.of(case)
        self.iterations, self.budget = iterations, budget or Budget()
        self.gap_tolerance = tolerances(case).approach / 100
        self.sides = Sides(case, 25 * self.gap_tolerance, operations)
        self.media = dict(ChainMap(*self.sides.media))
        self.heat_scale = float(np.mean([self.media[name].scale for name in case.streams])) or 1.0
        self.worth = self.prices.dearest * self.heat_scale

    @classmethod
    def for_least_area(cls, case: Case, per_price: float, **options: Any) -> Tuner:
        """The total area is minimised. The case's own prices count as `per_price` m² each."""
        law, own = CostLaw(0.0, 1.0), Prices.of(case)
        slight = {name: per_price * price for name, price in own.utilities.items()}
        prices = Prices("cost", slight, per_price * own.power)
        tuner = cls(replace(case, costs=Costs(law, law, law)), prices, **options)
        tuner.worth = tuner.heat_scale / TYPICAL_FLUX
        return tuner

    def rated(self, network: Network, least: Mapping[str, float] | None = None) -> list[Rating]:
        """The network as it is, tuned, and tuned without its idle units; all without areas."""
        tuned = self(network, least).network
        found = (network, tuned, without_idle_units(self.case, tuned))
        return [rate_network(self.case, unsized(each)) for each in found]

    def __call__(self, network: Network, least: Mapping[str, float] | None = None) -> TunedNetwork:
        """A local optimum near the network's own operation, which need not be feasible.

        Stated areas do not count, but units are paid for at their `least` sizes, by name.
        """
        layout = Layout.of(self.sides, network.units, network.paths)
        point = layout.point(network.periods)
        running = self._running(layout, point)
        for _ in range(MOST_STARTS):
            programme = _Programme(self, layout, point, running, least or {})
            point, value, breach = programme.outcome(programme.solve())
            before, running = running, self._running(layout, point)
            if not 0 < breach < NEAR_MISS and (running == before or len(self.case.periods) == 1):
                break
        network = replace(network, periods=layout.operations(point))
        return TunedNetwork(network, value, breach, layout, point)

    def _running(self, layout: Layout, point: OperatingPoint) -> list[int]:
        """An idle exchanger whose inlets are too close is bypassed, and then limits nothing."""
        idle = point.duties < IDLE * self.heat_scale
        if idle.any():
            progress, shares = layout.progress(point), point.shares.tolist()
            inputs = np.array([inputs_at(each, progress, shares) for each in layout.services]).T
            units = [layout.units[service.unit] for service in layout.services]
            idle &= self.sides.exchangers(layout.services, units).opening(inputs)[0] < 1e-3
        return np.flatnonzero(~idle).tolist()


class _Programme:
    """Unknowns: duties, fractions, sizes, two slacks per balance, and one for all inequalities.

    A unit's size is an unknown only if it has more than one need to cover.
    """

    def __init__(
        self,
        tuner: Tuner,
        layout: Layout,
        point: OperatingPoint,
        running: list[int],
        least: Mapping[str, float],
    ) -> None:
        self.tuner, self.layout, self.point, self.running = tuner, layout, point, running
        self.evaluate = Evaluator(layout, tuner.prices, running, 10 * tuner.gap_tolerance)
        start = (point.duties[running] / tuner.heat_scale).tolist()
        self.bounds: list[tuple[float, float | None]] = [(0.0, None)] * len(start)
        pairs = [(u.hot, u.cold) for u in (layout.units[layout.services[k].unit] for k in running)]
        for pair in set(tuner.case.required).intersection(pairs):
            heat = min(tuner.media[name].scale for name in pair if name in tuner.case.streams)
            largest = max((n for n in range(len(pairs)) if pairs[n] == pair), key=start.__getitem__)
            self.bounds[largest] = (REQUIRED_SHARE * heat / tuner.heat_scale, None)
        self.splits: list[slice] = []
        for fork in layout.forks:
            self.splits.append(slice(len(start), len(start) + len(fork.branches)))
            start += (point.shares[list(fork.branches)] / (point.shares[fork.parent] or 1)).tolist()
            pairs_of_least = zip(fork.branches, fork.least, strict=True)
            self.bounds += [
                (max(layout.least_shares[b], asked), 1.0) for b, asked in pairs_of_least
            ]
        self.sizes: dict[int, tuple[int, float]] = {}
        owners, needs = self.evaluate.owners, np.zeros((0, 1))
        if owners:
            needs = self.evaluate(*self._settings(np.c_[start])).needs
        for unit, count in Counter(owners).items():
            if (smallest := least.get(layout.names[unit], 0.0)) or count > 1:
                size = max(needs[np.equal(owners, unit)].max(), smallest, 1.0)
                self.sizes[unit] = len(start), size
                start.append(1.0)
                self.bounds.append((smallest / size, None))
        self.size = len(start)
        self.area_limits = list(self._area_limits(needs[:, 0], least))
        self._around: tuple[bytes | None, tuple[Floats, ...]] = (None, ())
        _, objective, misses, spare = self._near(np.array(start))
        self.worth = max(tuner.worth, abs(objective[0, 0]) / 4)
        self.balances = len(misses)
        slacks = [*misses[:, 0].clip(0), *(-misses[:, 0]).clip(0), -spare[:, 0].min(initial=0)]
        self.start = np.append(start, np.divide(slacks, SLACK_UNIT))
        self.bounds += [(0.0, None)] * len(slacks)
        self._known: tuple[bytes, list[tuple[Floats, Floats]]] = (b"", [])

    def _area_limits(
        self, needs: Floats, least: Mapping[str, float]
    ) -> Iterator[tuple[int, float, int]]:
        """A row of the needs, a bound in m², and 1 or -1 if it must stay above that or below."""
        case, owners = self.tuner.case, self.evaluate.owners
        for number in dict.fromkeys(owners if case.min_area or case.max_shell_area else ()):
            unit, rows = self.layout.units[number], np.flatnonzero(np.equal(owners, number))
            if case.role(unit) == "exchanger" and case.min_area > least.get(unit.name, 0.0):
                yield int(rows[needs[rows].argmax()]), case.min_area, 1
            if case.has_shells(unit) and case.max_shell_area:
                yield from ((int(row), unit.shells * case.max_shell_area, -1) for row in rows)

    def _settings(self, points: Floats) -> tuple[Floats, Floats]:
        """The duties of the running services, and the shares of all branches."""
        shares = np.ones((len(self.layout.least_shares), points.shape[1]))
        for fork, rows in zip(self.layout.forks, self.splits, strict=True):
            fractions = points[rows] / np.maximum(points[rows].sum(axis=0), 1e-12)
            shares[list(fork.branches)] = shares[fork.parent] * fractions
        return points[: len(self.running)] * self.tuner.heat_scale, shares

    def _scaled(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        found, heat = self.evaluate(*self._settings(points)), self.tuner.heat_scale
        spare, sizes = [found.spare_gaps / GAP_SCALE, found.spare_heat / heat], {}
        for unit, need in zip(self.evaluate.owners, found.needs, strict=True):
            sizes[unit] = need
            if unit in self.sizes:
                row, scale = self.sizes[unit]
                sizes[unit] = scale * points[row]
                spare.append((points[row] - need / scale) / 10)
        spare += [sign * (found.needs[row] / area - 1) / 10 for row, area, sign in self.area_limits]
        objective = found.running_cost + self.evaluate.capital(sizes)
        return objective[None, :], found.misses / heat, np.vstack(spare)

    def _near(self, x: Floats) -> tuple[Floats, ...]:
        """A point and a step along each unknown, as columns; and their figures, kept for reuse."""
        if self._around[0] != x.tobytes():
            points = x[:, None] + STEP * np.eye(self.size, self.size + 1, 1)
            self._around = x.tobytes(), (points, *self._scaled(points))
        return self._around[1]

    def linearised(self, x: Floats) -> list[tuple[Floats, Floats]]:
        """Values and derivatives of the objective, the equations and the inequalities."""
        if self._known[0] != x.tobytes():
            self._known = (x.tobytes(), self._linearise(x))
        return self._known[1]

    def _linearise(self, x: Floats) -> list[tuple[Floats, Floats]]:
        size, count = self.size, self.balances
        points, objective, misses, spare = self._near(x[:size])
        sums = [points[rows].sum(axis=0) - 1 for rows in self.splits]
        parts = []
        for rows in (objective / self.worth, np.vstack([misses, *sums]), spare):
            jacobian = np.zeros((len(rows), len(x)))
            jacobian[:, :size] = (rows[:, 1:] - rows[:, :1]) / STEP
            parts.append((rows[:, 0], jacobian))
        parts[0][1][:, size:] = PENALTY * SLACK_UNIT
        parts[1][1][:count, size:-1] = SLACK_UNIT * np.hstack([-np.eye(count), np.eye(count)])
        parts[2][1][:, -1] = SLACK_UNIT
        return [(values + slopes[:, size:] @ x[size:], slopes) for values, slopes in parts]

    def solve(self) -> Floats:
        def condition(kind: str, part: int) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda x: self.linearised(x)[part][0],
                "jac": lambda x: self.linearised(x)[part][1],
            }

        def remember(x: Floats) -> None:
            if np.isfinite(x).all():
                reached[:] = x
            if self.tuner.budget.expired:
                raise TimeoutError

        reached, precision = self.start.copy(), PRECISION * self.tuner.gap_tolerance
        with warnings.catch_warnings(), contextlib.suppress(TimeoutError):
            warnings.simplefilter("ignore", RuntimeWarning)  # A trial step beyond a bound.
            result = minimize(
                lambda x: self.linearised(x)[0][0][0],
                self.start,
                jac=lambda x: self.linearised(x)[0][1][0],
                bounds=self.bounds,
                constraints=[condition("eq", 1), condition("ineq", 2)],
                method="SLSQP",
                callback=remember,
                options={"maxiter": self.tuner.iterations, "ftol": precision},
            )
            remember(result.x)
        return np.maximum(reached[: self.size], [low for low, _ in self.bounds[: self.size]])

    def outcome(self, x: Floats) -> tuple[OperatingPoint, float, float]:
        """The point, its value, and its breach."""
        (_, objective, misses, spare), layout = self._near(x), self.layout
        off, short = np.abs(misses[:, 0]), -spare[:, 0].min(initial=0)
        wholes = [layout.nodes[o.node].duty for o in layout.outlets if not o.stream.soft]
        balanced = np.all(off * self.tuner.heat_scale <= BALANCE_TOLERANCE * np.array(wholes))
        holds = balanced and short <= self.tuner.gap_tolerance / GAP_SCALE
        (running, shares), duties = self._settings(np.c_[x]), np.zeros(len(layout.services))
        duties[self.running] = running[:, 0]
        point = replace(self.point, duties=duties, shares=shares[:, 0])
        return point, float(objective[0, 0]), 0.0 if holds else float(off.max(initial=short))
