"""The best duties, split fractions and added areas of a layout, by successive linear programs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from idaes_hen.linear import Solution
from idaes_hen.operation.design import Design, Held, Planes
from idaes_hen.operation.goal import Goal
from idaes_hen.operation.layout import Layout, OperatingPoint
from idaes_hen.operation.model import Anchor, LinearModel, TrustRegion

NO_GAIN = 1e-3  # merit
_MOST_STEPS = 60
_NO_HOPE = 1e-3  # the part of a miss that one more step must promise to win back
_STEPS_TO_ESTIMATE = 3
_FIRST_REGION = (1.0, 0.15, 0.6)  # duties, shares, areas
_FIXED_SPLITS = (1.0, 0.0, 0.6)
_CAUTIOUS_REGION = (1.0, 0.02, 0.5)
FLAT = 0.02  # merit: once steps gain less, shares and areas stay, so that the duties can close
_LP: dict[str, float | str] = {"presolve": "off", "primal_feasibility_tolerance": 1e-9}


class MoveLimits:
    """A variable that turns back gets less room, and one that keeps on gets more."""

    def __init__(self, layout: Layout, first: Sequence[float] = _FIRST_REGION) -> None:
        self._layout = layout
        self._sizes = len(layout.services), len(layout.least_shares), len(layout.units)
        self._most = np.repeat(first, self._sizes)
        self._limits, self._last = self._most, np.zeros(len(self._most))

    @property
    def region(self) -> TrustRegion:
        duties, shares, areas = np.split(self._limits, np.cumsum(self._sizes)[:2])
        return TrustRegion(duties, shares, areas)

    @property
    def held(self) -> TrustRegion:
        region = self.region
        return TrustRegion(region.duties, 0 * region.shares, 0 * region.areas)

    def note(self, before: Design, after: OperatingPoint) -> None:
        old = before.point
        sizes = [choice.unit.area or 0.0 for choice in before.choices] + old.added
        duties = (after.duties - old.duties) / self._layout.ceilings
        areas = (after.added - old.added) / np.maximum(sizes, 1e-9)
        step = np.concatenate([duties, after.shares - old.shares, areas])
        at_limit = np.abs(step) > 0.99 * self._limits
        turned, kept_on = step * self._last < -1e-16, at_limit & (step * self._last > 0)
        # Duties follow from the rest, so they are held back only if they alone keep swinging.
        floor = np.where(np.arange(len(step)) < self._sizes[0], self._limits / 2, 1e-7)
        shorter = np.maximum(np.abs(step) / 2, floor)
        self._limits = np.where(turned, shorter, self._limits * np.where(kept_on, 1.6, 1.0))
        self._limits, self._last = np.minimum(self._limits, self._most), step


class Optimiser:
    """Works on one layout, and remembers the tangents of its capacities."""

    def __init__(self, layout: Layout, goal: Goal, held: Held | None = None) -> None:
        self.layout, self.planes = layout, Planes(layout, goal, held)

    def _steps(
        self, point: OperatingPoint, limits: MoveLimits, anchor: Anchor | None = None
    ) -> Iterator[tuple[Design, float]]:
        """Each design in turn, with the merit that its LP expects from the next."""
        promised, flat = math.inf, False
        while True:
            design = self.planes.judge(point)
            model = LinearModel(design, self.planes, limits.held if flat else limits.region, anchor)
            solution = model.program.solve(**_LP)
            yield design, math.inf if solution is None else solution.objective
            if solution is None:
                return
            flat = model.is_feasible(solution) and abs(promised - solution.objective) < FLAT
            point, promised = model.point(solution), solution.objective
            limits.note(design, point)

    def settle(
        self, point: OperatingPoint, anchor: Anchor | None = None, *, splits: bool = True
    ) -> Design:
        """The best duties, split fractions and added areas near a point, for its choices.

        Without `splits` the fractions stay as they are, which is quicker.
        """

        def merit(design: Design) -> float:
            away = anchor and anchor.weights @ np.abs(design.point.duties - anchor.duties)
            return design.merit + float(away or 0.0)

        limits, seen = MoveLimits(self.layout, _FIRST_REGION if splits else _FIXED_SPLITS), []
        for design, expected in islice(self._steps(point, limits, anchor), _MOST_STEPS):
            seen.append(design)
            gap = abs(merit(design) - expected)
            arrived = gap < max(NO_GAIN, 1e-7 * expected) and not design.overloaded
            stalled = len(seen) > 2 and abs(merit(design) - merit(seen[-3])) < 1e-3 * NO_GAIN
            if stalled or (arrived and (design.feasible or len(seen) > 2)):
                break
        return min(seen, key=lambda design: (*design.rank[:2], merit(design)))

    def reach_targets(self, point: OperatingPoint, anchor: Anchor) -> Design:
        """The first design on the way from a point that holds every target, or else the nearest."""
        seen = []
        for design, expected in islice(
            self._steps(point, MoveLimits(self.layout), anchor), _MOST_STEPS
        ):
            seen.append(design)
            hopeless = design.workable and abs(design.merit - expected) < _NO_HOPE * design.merit
            if design.holds_targets or hopeless:
                break
        return min(seen, key=lambda d: (not d.holds_targets, not d.workable, d.merit))

    def estimate(self, point: OperatingPoint) -> tuple[float, Design]:
        """Roughly the merit that settling would reach, and a design on the way there."""
        limits = MoveLimits(self.layout, _CAUTIOUS_REGION)
        *_, (design, expected) = islice(self._steps(point, limits), _STEPS_TO_ESTIMATE)
        return expected, design

    def linearise(self, design: Design) -> tuple[LinearModel, Solution | None]:
        """The LP at a design, for its prices."""
        self.planes.judge(design.point)
        model = LinearModel(design, self.planes, MoveLimits(self.layout).region)
        return model, model.program.solve(**_LP)
