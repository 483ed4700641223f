"""The default method: the best choices and placements, also for one, two and three changes."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace

from idaes_hen.budget import Budget
from idaes_hen.operation.design import Design
from idaes_hen.operation.goal import Goal, loads_of
from idaes_hen.operation.layout import Layout
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.retrofitting import placement
from idaes_hen.retrofitting.choices import make_goal, menu
from idaes_hen.retrofitting.chooser import Chooser
from idaes_hen.retrofitting.piping import charged, with_fewer_bypasses
from idaes_hen.retrofitting.plant import Plant

FIRST_STEPS = (1, 2, 3)
# A round tries this many placements times exchangers at work, but never too few placements.
_EFFORT, _LEAST_TRIED = 1000, 20
_PLACEMENTS_KEPT = 3

_log = logging.getLogger(__name__)


class Planner:
    """Keeps every design that it meets, so that each count of changes gets the best of them."""

    def __init__(self, plant: Plant, budget: Budget) -> None:
        self.plant, self.scope, self.budget = plant, plant.existing.scope, budget
        menus = [tuple(charged(plant, c) for c in menu(plant.case, unit)) for unit in plant.units]
        self.layout = Layout(plant.sides(), menus, plant.existing.paths)
        self.goal = make_goal(plant.case, self.scope, menus, plant.standing)
        start = self.layout.point(plant.closed.operations)
        self.designs = [
            with_fewer_bypasses(Optimiser(self.layout, self.goal).settle(start), budget)
        ]
        self._chosen: set[tuple[Layout, int | None, bool]] = set()
        self._told: set[Design] = set()
        self._shortlists: dict[tuple[Design, str], list[Design]] = {}

    def ranking(self, most: int | None = None) -> list[Design]:
        """The designs with at most this many changes, the best first."""
        allowed = [d for d in self.designs if most is None or d.count() <= most]
        return sorted(allowed, key=lambda design: design.rank)

    def run(self) -> None:
        most = self.scope.max_changes
        self._improve(most)
        for count in FIRST_STEPS:
            if most is None or count < most:
                self._improve(count)
        # A placement that is best on its own may also be the best in company.
        for count in FIRST_STEPS:
            for start in self.ranking(count)[:1]:
                self._choose(start.layout, most, thorough=False)
        self._improve(most)

    def _improve(self, most: int | None) -> None:
        self._choose(self.layout, most)
        done: set[tuple[Design, str]] = set()
        while waiting := [base for base in self._bases(most) if base not in done]:
            done.add(waiting[0])
            for design in self._shortlist(*waiting[0]):
                self._choose(design.layout, most, thorough=False)
        for best in self.ranking(most)[:1]:
            self._choose(best.layout, most)

    def _choose(self, layout: Layout, most: int | None, *, thorough: bool = True) -> None:
        """Pick the options of one layout, unless that has been done."""
        if {(layout, most, True), (layout, most, thorough)} & self._chosen:
            return
        self._chosen.add((layout, most, thorough))
        for start in [design for design in self.ranking(most) if design.layout is layout][:1]:
            chooser = Chooser(layout, self.goal, self.budget, 4 if thorough else 1)
            met = chooser.choose(start, most)
            # What is best but for its bypasses may be the best without them.
            bypassed = sorted((d for d in met if d.piping), key=self._rank_before_piping)
            self.designs += met + [
                with_fewer_bypasses(d, self.budget) for d in bypassed[:_PLACEMENTS_KEPT]
            ]
        self._tell(most)

    def _rank_before_piping(self, design: Design) -> tuple[bool, float]:
        return design.overloaded, design.merit - self.goal.per_money * design.piping

    def _tell(self, most: int | None) -> None:
        for best in self.ranking(most)[:1]:
            hot = sum(best.loads[u.name] for u in self.plant.case.utilities if u.kind == "hot")
            if best.feasible and best not in self._told:
                self._told.add(best)
                _log.info("Changes: %d. Hot utility: %.1f kW", best.count(), hot)

    def _bases(self, most: int | None) -> Iterator[tuple[Design, str]]:
        """For each count of new and moved units, the best design that may take one more."""
        seen: set[tuple[int, int]] = set()
        for design in self.ranking(None if most is None else most - 1):
            counts = design.count("new"), design.count("move")
            if any(new <= counts[0] and moved <= counts[1] for new, moved in seen):
                continue
            seen.add(counts)
            if counts[0] < self.scope.new_units:
                yield design, "new"
            if counts[1] < self.scope.moved_units:
                yield design, "move"

    def _screening_goal(self) -> Goal:
        """Money limits become a price, since other changes may make way for a placement."""
        goal, best = self.goal, self.ranking()[0]
        if goal.budget is None and goal.payback is None:
            return goal
        gain = goal.value(loads_of(self.plant.standing), 0.0) - goal.value(best.loads, 0.0)
        # The last money spent earns less than the average does.
        price = 0.5 * max(gain, 0.0) / best.investment if best.investment else 0.0
        return replace(goal, capital=price, budget=None, payback=None)

    def _shortlist(self, base: Design, kind: str) -> list[Design]:
        """The few best designs with one more new or moved unit, their other choices unchanged."""
        if (base, kind) in self._shortlists or self.budget.expired:
            return self._shortlists.get((base, kind), [])
        goal = self._screening_goal()
        model, solution = Optimiser(base.layout, goal).linearise(replace(base, goal=goal))
        if solution is None:
            return []
        candidates = (
            placement.new_placements(base, self.plant.units)
            if kind == "new"
            else placement.move_placements(base)
        )
        count, estimates = max(_EFFORT // len(base.layout.services), _LEAST_TRIED), []
        likely = placement.promising(base, model.heat_prices(solution), candidates, count)
        if kind == "new":
            likely = [each._replace(choice=charged(self.plant, each.choice)) for each in likely]
            likely += [split for each in likely for split in placement.on_new_branches(base, each)]
        for candidate in likely:
            if not self.budget.expired:
                layout, point = placement.placed(base, candidate)
                merit, design = Optimiser(layout, goal).estimate(point)
                estimates.append((merit - goal.per_money * design.piping, design))
        # An estimate cannot tell whether a bypass will be needed, so more are kept where it costs.
        estimates.sort(key=lambda estimate: estimate[0])
        best = estimates[: _PLACEMENTS_KEPT * (2 if self.scope.bypass_cost else 1)]
        settled = (Optimiser(d.layout, self.goal).settle(d.point) for _, d in best)
        kept = [with_fewer_bypasses(design, self.budget) for design in settled]
        self.designs += kept
        self._shortlists[base, kind] = kept
        return kept
