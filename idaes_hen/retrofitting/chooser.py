"""The best choices for one layout: MILPs propose them, and the engine tries them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from idaes_hen.budget import Budget
from idaes_hen.operation.design import Design
from idaes_hen.operation.goal import Goal
from idaes_hen.operation.layout import Layout, OperatingPoint
from idaes_hen.operation.model import TrustRegion
from idaes_hen.operation.optimise import FLAT, NO_GAIN, MoveLimits, Optimiser
from idaes_hen.retrofitting.selection import HullModel, OpenModel, ShiftModel

# How far temperatures may move in a hull model, in K. A small trust region is the more accurate.
_REGIONS = (10.0, 40.0, math.inf)
_SHARE_PER_KELVIN = 0.005
_SHAKES = 8
_TILT = 0.4
_SWITCHES_TO_MEND = (8, 4, 2)
_MOST_FOR_HULL = 60  # choices in all periods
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


class Chooser(Optimiser):
    """Past its `budget` it starts no further MILP.

    It gives up on a kind of MILP once `patience` proposals in a row have proved no better.
    """

    def __init__(self, layout: Layout, goal: Goal, budget: Budget, patience: int) -> None:
        super().__init__(layout, goal)
        self.budget, self.patience = budget, patience

    def _propose(self, model: OpenModel, most: int | None) -> OperatingPoint | None:
        """Choices that a MILP expects to do better than its design's."""
        if most is not None:
            model.allow_changes(most)
        cutoff = model.design.merit - 2 * NO_GAIN - FLAT * bool(self.layout.forks)
        seconds = max(self.budget.left(), 0.01)
        limits = {"objective_bound": cutoff, "time_limit": seconds, "mip_max_nodes": model.nodes}
        solution = model.program.solve(**_MILP, **limits)
        return model.point(solution) if solution and solution.objective < cutoff else None

    def _region(self, kelvin: float) -> TrustRegion:
        first = MoveLimits(self.layout).region
        return replace(first, shares=np.minimum(first.shares, kelvin * _SHARE_PER_KELVIN))

    def _try(self, point: OperatingPoint, most: int | None, met: list[Design]) -> None:
        """Settle a proposal. One that just misses its payback is mended from where it is."""
        met.append(self.settle(point))
        for switches in _SWITCHES_TO_MEND:
            if met[-1].workable or met[-1].overloaded:
                return
            self.planes.survey(met[-1])
            model = ShiftModel(met[-1], self.planes, self._region(_REGIONS[0]))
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
        draw, near = np.random.default_rng(0), self._region(_REGIONS[0])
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
        region, count = self._region(kelvin or _REGIONS[0]), len(self.layout.units)
        failed: list[tuple[int, ...]] = []
        while len(failed) < self.patience and not self.budget.expired:
            self.planes.survey(design)
            model: OpenModel
            if kelvin is None:
                model = ShiftModel(design, self.planes, region)
                model.allow_switches(count)
            else:
                model = HullModel(design, self.planes, region, kelvin)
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

    def _neighbours(
        self, start: OperatingPoint, best: OperatingPoint, most: int | None
    ) -> Iterator[OperatingPoint]:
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
        for kelvin in _REGIONS:
            design = self._descend(design, most_changes, kelvin, met)
        if self.patience > 1 and not large and self.layout.is_rugged:
            for point in self._neighbours(start.point, design.point, most_changes):
                if not self.budget.expired:
                    met.append(self.settle(point))
            best = min([design, *met], key=lambda other: other.rank)
            if best.merit < design.merit - FLAT:
                self._descend(best, most_changes, math.inf, met)
        return met
