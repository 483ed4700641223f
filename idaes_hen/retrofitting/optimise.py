"""The best operation and the best choices for one layout, by successive linear programs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.random import Generator

from idaes_hen.budget import Budget
from idaes_hen.curve import Floats
from idaes_hen.linear import Solution
from idaes_hen.retrofitting.design import Design, Planes
from idaes_hen.retrofitting.goal import Goal
from idaes_hen.retrofitting.layout import Layout, Point
from idaes_hen.retrofitting.model import LinearModel, Reach
from idaes_hen.retrofitting.selection import HullModel, OpenModel, ShiftModel

NO_GAIN = 1e-3  # merit
_MOST_STEPS = 60
_STEPS_TO_ESTIMATE = 3
_FIRST_REACH = (1.0, 0.15, 0.6)  # duties, shares, areas
_FIXED_SPLITS = (1.0, 0.0, 0.6)
_CAUTIOUS_REACH = (1.0, 0.02, 0.5)
_FLAT = 0.02  # merit: once steps gain less, shares and areas stay, so that the duties can close
# How far temperatures may move in a hull model, in K. A short reach is the more accurate.
_REACHES = (10.0, 40.0, math.inf)
_SHARE_PER_KELVIN = 0.005
_SHAKES = 8
_TILT = 0.4
_SWITCHES_TO_MEND = (8, 4, 2)
_MOST_FOR_HULL = 60  # choices in all periods
_LP: dict[str, float | str] = {"presolve": "off", "primal_feasibility_tolerance": 1e-9}
# On models as small as these, HiGHS's heuristics take several times longer than its search.
_MILP: dict[str, float] = {
    "mip_abs_gap": NO_GAIN,
    "mip_rel_gap": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class _MoveLimits:
    """A variable that turns back gets less room, and one that keeps on gets more."""

    def __init__(self, layout: Layout, first: Sequence[float] = _FIRST_REACH) -> None:
        self._layout = layout
        self._sizes = len(layout.spots), len(layout.least_shares), len(layout.units)
        self._most = np.repeat(first, self._sizes)
        self._limits, self._last = self._most, np.zeros(len(self._most))

    @property
    def reach(self) -> Reach:
        duties, shares, areas = np.split(self._limits, np.cumsum(self._sizes)[:2])
        return Reach(duties, shares, areas)

    @property
    def held(self) -> Reach:
        reach = self.reach
        return Reach(reach.duties, 0 * reach.shares, 0 * reach.areas)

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
    """Works on one layout. Past the `budget` it starts no further MILP.

    It gives up on a kind of MILP once `patience` proposals in a row have proved no better.
    """

    def __init__(
        self, layout: Layout, goal: Goal, budget: Budget | None = None, patience: int = 4
    ) -> None:
        self.layout, self.budget, self.patience = layout, budget or Budget(), patience
        self.planes = Planes(layout, goal)

    def _steps(
        self, point: Point, limits: _MoveLimits, bonus: Floats | None = None
    ) -> Iterator[tuple[Design, float]]:
        """Each design in turn, with the merit that its LP expects from the next."""
        promised, flat = math.inf, False
        while True:
            design = self.planes.judge(point)
            model = LinearModel(design, self.planes, limits.held if flat else limits.reach, bonus)
            solution = model.program.solve(**_LP)
            yield design, math.inf if solution is None else solution.objective
            if solution is None:
                return
            flat = model.is_feasible(solution) and abs(promised - solution.objective) < _FLAT
            point, promised = model.point(solution), solution.objective
            limits.note(design, point)

    def settle(self, point: Point, bonus: Floats | None = None, *, splits: bool = True) -> Design:
        """The best duties, split fractions and added areas near a point, for its choices.

        Without `splits` the fractions stay as they are, which is quicker.
        """

        def merit(design: Design) -> float:
            return design.merit - (0.0 if bonus is None else float(bonus @ design.point.duties))

        limits, seen = _MoveLimits(self.layout, _FIRST_REACH if splits else _FIXED_SPLITS), []
        for design, expected in islice(self._steps(point, limits, bonus), _MOST_STEPS):
            seen.append(design)
            arrived = (
                abs(merit(design) - expected) < max(NO_GAIN, 1e-7 * expected)
                and not design.overloaded
            )
            if arrived and (design.feasible or len(seen) > 2):
                break
        return min(seen, key=lambda design: (*design.rank[:2], merit(design)))

    def estimate(self, point: Point) -> tuple[float, Design]:
        """Roughly the merit that settling would reach, and a design on the way there."""
        limits = _MoveLimits(self.layout, _CAUTIOUS_REACH)
        *_, (design, expected) = islice(self._steps(point, limits), _STEPS_TO_ESTIMATE)
        return expected, design

    def linearise(self, design: Design) -> tuple[LinearModel, Solution | None]:
        """The LP at a design, for its prices."""
        self.planes.judge(design.point)
        model = LinearModel(design, self.planes, _MoveLimits(self.layout).reach)
        return model, model.program.solve(**_LP)

    def _propose(self, model: OpenModel, most: int | None) -> Point | None:
        """Choices that a MILP expects to do better than its design's."""
        if most is not None:
            model.allow_changes(most)
        cutoff = model.design.merit - 2 * NO_GAIN - _FLAT * bool(self.layout.forks)
        seconds = max(self.budget.left(), 0.01)
        limits = {"objective_bound": cutoff, "time_limit": seconds, "mip_max_nodes": model.nodes}
        solution = model.program.solve(**_MILP, **limits)
        return model.point(solution) if solution and solution.objective < cutoff else None

    def _reach(self, kelvin: float) -> Reach:
        first = _MoveLimits(self.layout).reach
        return replace(first, shares=np.minimum(first.shares, kelvin * _SHARE_PER_KELVIN))

    def _try(self, point: Point, most: int | None, met: list[Design]) -> None:
        """Settle a proposal. One that just misses its payback is mended from where it is."""
        met.append(self.settle(point))
        for switches in _SWITCHES_TO_MEND:
            if met[-1].workable or met[-1].overloaded:
                return
            self.planes.survey(met[-1])
            model = ShiftModel(met[-1], self.planes, self._reach(_REACHES[0]))
            model.allow_switches(switches)
            if (mended := self._propose(model, most)) is None:
                return
            met.append(self.settle(mended))

    def _tilted(self, design: Design, draw: Generator) -> Design:
        """The design with other split fractions: a branch is worth improving if it has the flow."""
        shares = design.point.shares * draw.lognormal(0.0, _TILT, len(design.point.shares))
        operations = self.layout.operations(replace(design.point, shares=shares))
        point = self.layout.point(operations, design.point.picks, design.point.added)
        return self.settle(point, splits=False)

    def _shake(self, design: Design, most: int | None, met: list[Design]) -> Design:
        """Try what the shift model proposes from other splits, or with its gains misjudged."""
        draw, near = np.random.default_rng(0), self._reach(_REACHES[0])
        for shake in range(_SHAKES if most is None else min(2 * most, _SHAKES)):
            if self.budget.expired:
                break
            if self.layout.forks and shake % 2:
                self.planes.survey(centre := self._tilted(design, draw))
                model = ShiftModel(centre, self.planes, replace(near, shares=0 * near.shares))
            else:
                self.planes.survey(design)
                model = ShiftModel(design, self.planes, near, draw)
            for picks in {other.point.picks for other in (design, *met)}:
                model.exclude(picks)
            if (point := self._propose(model, most)) is not None:
                self._try(point, most, met)
                design = min(design, met[-1], key=lambda other: other.rank)
        return design

    def _descend(
        self, design: Design, most: int | None, kelvin: float | None, met: list[Design]
    ) -> Design:
        """Follow one kind of MILP for as long as it leads downhill; no `kelvin` means shifts."""
        reach, count = self._reach(kelvin or _REACHES[0]), len(self.layout.units)
        failed: list[tuple[int, ...]] = []
        while len(failed) < self.patience and not self.budget.expired:
            self.planes.survey(design)
            model: OpenModel
            if kelvin is None:
                model = ShiftModel(design, self.planes, reach)
                model.allow_switches(count)
            else:
                model = HullModel(design, self.planes, reach, kelvin)
            # A first failure leaves planes behind that may put a hull model right.
            for picks in set(failed):
                if kelvin is None or failed.count(picks) > 1:
                    model.exclude(picks)
            if (point := self._propose(model, most)) is None:
                break
            self._try(point, most, met)
            if met[-1].rank < (*design.rank[:2], design.merit - NO_GAIN):
                design, failed, count = met[-1], [], 2 * count
            else:
                failed.append(point.picks)
                switched = sum(a != b for a, b in zip(point.picks, design.point.picks, strict=True))
                count = max(switched // 2, 2)
        return design

    def _neighbours(self, start: Point, best: Point, most: int | None) -> Iterator[Point]:
        """The best choices, and each with one unit switched, from the operation of the start."""
        menus = self.layout.menus
        switches = [(unit, pick) for unit, menu in enumerate(menus) for pick in range(len(menu))]
        for picks in dict.fromkeys(
            (*best.picks[:unit], pick, *best.picks[unit + 1 :]) for unit, pick in switches
        ):
            choices = [menu[pick] for menu, pick in zip(menus, picks, strict=True)]
            if most is None or sum(bool(choice.work) for choice in choices) <= most:
                added = np.minimum(best.added, [choice.room for choice in choices])
                yield replace(start, picks=picks, added=added)

    def choose(self, start: Design, most_changes: int | None = None) -> list[Design]:
        """Every design met on the way from a settled one to the best choices."""
        design, met = start, list[Design]()
        sizes = [len(self.layout.menus[spot.unit]) for spot in self.layout.spots]
        large = sum(size for size in sizes if size > 1) > _MOST_FOR_HULL
        if large:
            design = self._descend(design, most_changes, None, met)
        if (
            large
            and self.patience > 1
            and (found := self._shake(design, most_changes, met)) != design
        ):
            design = self._descend(found, most_changes, None, met)
        if large and design.feasible:
            return met
        for kelvin in _REACHES:
            design = self._descend(design, most_changes, kelvin, met)
        if self.patience > 1 and not large and self.layout.is_rugged:
            for point in self._neighbours(start.point, design.point, most_changes):
                if not self.budget.expired:
                    met.append(self.settle(point))
            best = min([design, *met], key=lambda other: other.rank)
            if best.merit < design.merit - _FLAT:
                self._descend(best, most_changes, math.inf, met)
        return met
