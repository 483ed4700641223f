"""The best operation and the best choices for one layout, by successive linear programs."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.retrofitting.design import Design, Planes
from idaes_hen.retrofitting.goal import Goal
from idaes_hen.retrofitting.layout import Layout, Point
from idaes_hen.retrofitting.model import LinearModel, Reach
from idaes_hen.retrofitting.program import Solution

NO_GAIN = 1e-3  # merit
_MOST_STEPS = 60
_FIRST_REACH = (1.0, 0.15, 0.6)  # duties, shares, areas
# How far temperatures may move in a MILP, in K. A short reach solves fast; the last is no limit.
_REACHES = (10.0, 40.0, math.inf)
_DISAPPOINTMENTS = 4
_MILP = {"mip_max_nodes": 200, "mip_abs_gap": NO_GAIN, "mip_rel_gap": 0.0}
_LP = {"presolve": "off", "primal_feasibility_tolerance": 1e-9}


class _MoveLimits:
    """A variable that turns back gets less room, and one that keeps on gets more."""

    def __init__(self, layout: Layout, part: float = 1.0) -> None:
        self._layout = layout
        self._sizes = len(layout.spots), len(layout.least_shares), len(layout.units)
        self._most = part * np.repeat(_FIRST_REACH, self._sizes)
        self._limits, self._last = self._most, np.zeros(len(self._most))

    @property
    def reach(self) -> Reach:
        duties, shares, areas = np.split(self._limits, np.cumsum(self._sizes)[:2])
        return Reach(duties, shares, areas)

    def note(self, before: Design, after: Point) -> None:
        old = before.point
        sizes = [choice.unit.area or 0.0 for choice in before.choices] + old.added
        step = np.concatenate(
            [
                (after.duties - old.duties) / self._layout.ceilings,
                after.shares - old.shares,
                (after.added - old.added) / np.maximum(sizes, 1e-9),
            ]
        )
        at_limit = np.abs(step) > 0.99 * self._limits
        turned, kept_on = step * self._last < -1e-16, at_limit & (step * self._last > 0)
        # Duties follow from the rest, so they are held back only if they alone keep swinging.
        floor = np.where(np.arange(len(step)) < self._sizes[0], self._limits / 2, 1e-7)
        shorter = np.maximum(np.abs(step) / 2, floor)
        self._limits = np.where(turned, shorter, self._limits * np.where(kept_on, 1.6, 1.0))
        self._limits, self._last = np.minimum(self._limits, self._most), step


class Optimiser:
    """Works on one layout. Past the `deadline` it starts no further MILP."""

    def __init__(self, layout: Layout, goal: Goal, deadline: float = math.inf) -> None:
        self.layout, self.deadline = layout, deadline
        self.planes = Planes(layout, goal)

    def settle(self, point: Point, bonus: Floats | None = None, beat: float = math.inf) -> Design:
        """The best duties, split fractions and added areas near a point, for its choices.

        It gives up as soon as the linear model sees no way to a merit below `beat`.
        """

        def merit(design: Design) -> float:
            return design.merit - (0.0 if bonus is None else float(bonus @ design.point.duties))

        limits, seen = _MoveLimits(self.layout), [self.planes.judge(point)]
        promised = math.inf
        for _ in range(_MOST_STEPS):
            design = seen[-1]
            model = LinearModel(design, self.planes, limits.reach, bonus)
            solution = model.program.solve(**_LP)
            if solution is None:
                break
            gain = merit(design) - solution.objective
            if abs(gain) < NO_GAIN and design.workable and (design.feasible or len(seen) > 2):
                break
            if solution.objective - 3 * abs(promised - solution.objective) > beat:
                break
            promised, point = solution.objective, model.point(solution)
            limits.note(design, point)
            seen.append(self.planes.judge(point))
        return min(seen, key=lambda design: (*design.rank[:2], merit(design)))

    def linearise(self, design: Design) -> tuple[LinearModel, Solution | None]:
        """The LP at a design, for its prices."""
        self.planes.judge(design.point)
        model = LinearModel(design, self.planes, _MoveLimits(self.layout, 1.0).reach)
        return model, model.program.solve(**_LP)

    def _open_reach(self, kelvin: float) -> Reach:
        layout = self.layout
        spans = np.ones(len(layout.nodes))
        for gap, sites in layout.gaps.items():
            stream = layout.case.streams[gap.stream]
            spans[[site.node for site in sites.values()]] = abs(stream.t_in - stream.t_out)
        first = _MoveLimits(layout).reach
        shares = np.minimum(first.shares, kelvin / 200)
        return Reach(first.duties, shares, first.areas, kelvin / np.maximum(spans, 1.0))

    def _propose(
        self, design: Design, kelvin: float, most: int | None, barred: list[tuple[int, ...]]
    ) -> Point | None:
        """Choices that the MILP expects to do better than this design's."""
        self.planes.survey(design)
        model = LinearModel(design, self.planes, self._open_reach(kelvin))
        if most is not None:
            model.allow_changes(most)
        for picks in barred:
            model.exclude(picks)
        cutoff = design.merit - 2 * NO_GAIN
        seconds = max(min(self.deadline - time.monotonic(), 1e6), 0.01)
        solution = model.program.solve(objective_bound=cutoff, time_limit=seconds, **_MILP)
        return model.point(solution) if solution and solution.objective < cutoff else None

    def choose(self, design: Design, most_changes: int | None = None) -> Iterator[Design]:
        """Every design met on the way from a settled one to the best choices."""
        failed: Counter[tuple[int, ...]] = Counter()
        stage = disappointments = 0
        while stage < len(_REACHES) and time.monotonic() < self.deadline:
            # A first failure leaves planes behind that may put the MILP right.
            barred = [picks for picks, count in failed.items() if count > 1]
            point = self._propose(design, _REACHES[stage], most_changes, barred)
            if point is not None:
                trial = self.settle(point)
                yield trial
                if trial.rank < (*design.rank[:2], design.merit - NO_GAIN):
                    design, disappointments = trial, 0
                    continue
                failed[point.picks] += 1
                disappointments += 1
            if point is None or disappointments >= _DISAPPOINTMENTS:
                stage, disappointments = stage + 1, 0
