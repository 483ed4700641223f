"""The best duties and split fractions of a given network, and with them its machines' inlets.

Thousands of small networks are tried in one synthesis, so they are solved in this process, by
sequential quadratic programming, and not through a model file.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from idaes_hen.case.hardware import splits_on
from idaes_hen.curve import Floats
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.pressure import State
from idaes_hen.work.evaluate import Evaluation, Place, WorkProblem
from idaes_hen.work.layout import MachineLayout, MachineShare

LEAST_FRACTION = 1e-3
REQUIRED_DUTY = 1e-3  # of a typical duty
GAP_SCALE = 50.0  # K
STEP = 1e-7
# Each condition may be broken at this price, which keeps every subproblem solvable.
PENALTY = 100.0
SLACK_UNIT = 0.01  # A steep objective makes the solver's line search fail.
BALANCE_TOLERANCE = 1e-6  # of a stream's duty
PRECISION = 4e-4  # of the scaled objective, per K of the approach's tolerance
MOST_ITERATIONS = 60
# The solver can stall just short of feasible; starting it again from there usually ends that.
NEAR_MISS, MOST_STARTS = 1e-3, 3


@dataclass(frozen=True)
class TunedNetwork:
    """A tuned network. `breach` is zero if it holds every condition, and else the worst miss."""

    network: Network
    value: float
    breach: float
    points: Mapping[Place, State]
    layout: MachineLayout

    @property
    def operation(self) -> Operation:
        return next(iter(self.network.periods.values()))


class _Programme:
    """Unknowns: scaled duties, fractions, two slacks per balance, one for all inequalities."""

    def __init__(self, problem: WorkProblem, network: Network) -> None:
        self.problem, self.network = problem, network
        ((self.period, self.operation),) = network.periods.items()
        self.exchangers = [unit.name for unit in network.units if unit.type == "exchanger"]
        start = [self.operation.duties[name] / problem.heat_scale for name in self.exchangers]
        self.bounds: list[tuple[float, float | None]] = [(0.0, None)] * len(start)
        for pair in problem.case.required:
            units = (network.unit[name] for name in self.exchangers)
            serving = [n for n, unit in enumerate(units) if (unit.hot, unit.cold) == pair]
            if serving:
                self.bounds[max(serving, key=start.__getitem__)] = (REQUIRED_DUTY, None)
        self.splits: dict[str, slice] = {}
        for split in (split for route in network.paths.values() for split in splits_on(route)):
            self.splits[split.name] = slice(len(start), len(start) + len(split.branches))
            start += [max(share, LEAST_FRACTION) for share in self.operation.fractions[split.name]]
            self.bounds += [(LEAST_FRACTION, 1.0)] * len(split.branches)
        self.size = len(start)
        first = self.evaluate(np.array(start)[:, None])
        self.worth = max(problem.prices.dearest * problem.heat_scale, abs(first.objective[0]) / 4)
        _, misses, spare = self._scaled(first)
        self.balances = len(misses)
        slacks = [
            *np.maximum(misses[:, 0], 0),
            *np.maximum(-misses[:, 0], 0),
            -spare.min(initial=0),
        ]
        self.start = np.append(start, np.divide(slacks, SLACK_UNIT))
        self.bounds += [(0.0, None)] * len(slacks)
        self._known: tuple[bytes, list[tuple[Floats, Floats]]] = (b"", [])

    def evaluate(self, points: Floats) -> Evaluation:
        duties = dict(zip(self.exchangers, points * self.problem.heat_scale, strict=False))
        fractions = {name: points[rows] for name, rows in self.splits.items()}
        return Evaluation(self.problem, self.network, duties, fractions, points.shape[1])

    def _scaled(self, found: Evaluation) -> tuple[Floats, Floats, Floats]:
        count, heat = len(found.objective), self.problem.heat_scale
        misses = np.reshape(found.misses, (-1, count)) / heat
        spare = np.vstack(
            [
                np.reshape(found.spare_gaps, (-1, count)) / GAP_SCALE,
                np.reshape(found.spare_heat, (-1, count)) / heat,
            ]
        )
        return found.objective[None, :], misses, spare

    def linearised(self, x: Floats) -> list[tuple[Floats, Floats]]:
        """Values and derivatives of the objective, the equations and the inequalities."""
        if self._known[0] != x.tobytes():
            self._known = (x.tobytes(), self._linearise(x))
        return self._known[1]

    def _linearise(self, x: Floats) -> list[tuple[Floats, Floats]]:
        size, count = self.size, self.balances
        points = x[:size, None] + STEP * np.eye(size, size + 1, 1)
        objective, misses, spare = self._scaled(self.evaluate(points))
        sums = [points[rows].sum(axis=0) - 1 for rows in self.splits.values()]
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

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # A trial step beyond a bound.
            result = minimize(
                lambda x: self.linearised(x)[0][0][0],
                self.start,
                jac=lambda x: self.linearised(x)[0][1][0],
                bounds=self.bounds,
                constraints=[condition("eq", 1), condition("ineq", 2)],
                method="SLSQP",
                options={
                    "maxiter": MOST_ITERATIONS,
                    "ftol": PRECISION * self.problem.gap_tolerance,
                },
            )
        x = result.x if np.isfinite(result.x).all() else self.start
        return np.maximum(x[: self.size], [low for low, _ in self.bounds[: self.size]])

    def design(self, x: Floats) -> TunedNetwork:
        found = self.evaluate(x[:, None])
        _, misses, spare = self._scaled(found)
        off, short = np.abs(misses).max(initial=0), -spare.min(initial=0)
        duties = [abs(m.supply - m.target) or m.scale for m in self.problem.streams if not m.soft]
        balanced = np.all(np.abs(np.ravel(found.misses)) <= BALANCE_TOLERANCE * np.array(duties))
        holds = balanced and short <= self.problem.gap_tolerance / GAP_SCALE
        operation = replace(
            self.operation,
            duties={name: float(duty[0]) for name, duty in found.duties.items()},
            fractions={
                n: tuple((x[rows] / x[rows].sum()).tolist()) for n, rows in self.splits.items()
            },
        )
        return TunedNetwork(
            replace(self.network, periods={self.period: operation}),
            float(found.objective[0]),
            0.0 if holds else float(max(off, short)),
            {place: State(p.curve, float(p.enthalpy[0])) for place, p in found.places.items()},
            self._layout(found),
        )

    def _layout(self, found: Evaluation) -> MachineLayout:
        branches = []
        for name, (share, inlet, outlet) in found.machines.items():
            unit = self.network.unit[name]
            last = Place(unit.stream, None, 0, len(self.network.paths[unit.stream]))
            figures = (inlet, outlet, found.places[last].enthalpy, share)
            branches.append(MachineShare(unit.stream, unit.type, *(float(f[0]) for f in figures)))
        return tuple(branches)


def tune(problem: WorkProblem, network: Network) -> TunedNetwork:
    """A local optimum near the network's own operation, which need not be feasible."""
    for _ in range(MOST_STARTS):
        programme = _Programme(problem, network)
        design = programme.design(programme.solve())
        if not 0 < design.breach < NEAR_MISS:
            break
        network = design.network
    return design
