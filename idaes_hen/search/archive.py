"""The best designs so far: one for each number of units, with splits and without."""

from __future__ import annotations

import math
from dataclasses import dataclass

from idaes_hen.search.design import Candidate
from idaes_hen.search.problem import Problem
from idaes_hen.search.runs import polish

# How much dearer a design may be on the exact curves before it counts as having leant on the
# simplified ones.
EXACT_SURPRISE = 0.02


@dataclass(frozen=True, slots=True)
class SizeLimit:
    max_units: float = math.inf
    splits: bool = True


class Archive:
    """`designs` are flawless, by (units, has splits); `nearest` is the least flawed of the rest."""

    def __init__(self, problem: Problem, exact: Problem) -> None:
        self.problem, self.exact = problem, exact
        self.goal = SizeLimit(
            math.inf if problem.max_units is None else problem.max_units, problem.splits
        )
        self.designs: dict[tuple[int, bool], Candidate] = {}
        self.nearest: Candidate | None = None

    def best(self, goal: SizeLimit | None = None) -> Candidate | None:
        """The cheapest design that meets a goal; by default, the case's."""
        goal = goal or self.goal
        meeting = (
            design
            for (units, splits), design in sorted(self.designs.items())
            if units <= goal.max_units and splits <= goal.splits
        )
        return min(meeting, key=lambda design: design.cost, default=None)

    def closest(self, goal: SizeLimit) -> Candidate | None:
        """The design from which to work towards a goal."""
        fewest = min((units for units, splits in self.designs if splits <= goal.splits), default=0)
        found = self.best(SizeLimit(max(goal.max_units, fewest), goal.splits))
        if found is None and self.nearest and self.nearest.has_splits(self.problem) <= goal.splits:
            return self.nearest
        return found

    def offer(self, design: Candidate) -> None:
        flaws = design.flaws(self.problem)
        if flaws:
            if self.nearest is None or flaws <= self.nearest.flaws(self.problem):
                self.nearest = design
            return
        key = design.unit_count(self.problem), design.has_splits(self.problem)
        known = self.designs.get(key)
        better = known is None or design.cost < known.cost - 1e-9 * abs(known.cost)
        if better and self._holds_on_exact_curves(design, key[0]):
            self.designs[key] = design

    def _holds_on_exact_curves(self, design: Candidate, units: int) -> bool:
        """Only a new best is checked, because much is built on it."""
        if not self.problem.simplified or units > self.goal.max_units:
            return True
        best = self.best()
        if best is not None and best.cost <= design.cost:
            return True
        exact = polish(self.exact, design)
        allowed = EXACT_SURPRISE * max(abs(design.cost), self.problem.stream_cost)
        return not exact.flaws(self.exact) and exact.cost < design.cost + allowed
