"""The default method: an outer choice of layouts, each left to the ordinary network search.

Every network that the search returns is joined to its machines, tuned and simplified as a whole.
Its machines then stand elsewhere than the layout said, which is the next layout to try.
"""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from typing import get_args

from idaes_hen.errors import ConvergenceError, InfeasibleError
from idaes_hen.network.model import Network
from idaes_hen.search.driver import search
from idaes_hen.work.improve import Improver
from idaes_hen.work.layout import Layout
from idaes_hen.work.legs import Fork, Join, Legs
from idaes_hen.work.proposals import Proposals
from idaes_hen.work.tune import Design

_log = logging.getLogger(__name__)

STEPS_PER_STREAM = 300  # of the first searches; later ones are longer
GROWTH = 0.05  # per layout
PATIENCE = 40  # random changes in a row that may fail on a promising network
PROMISING = 0.02  # of the best value's size
MOST_DRAWS = 20


class Designer:
    """`stall` is the number of layouts in a row that may bring nothing before it stops."""

    def __init__(self, improver: Improver, workers: int | None, stall: float) -> None:
        self.improver, self.workers, self.stall = improver, workers, stall
        self.problem, self.budget = improver.problem, improver.budget
        self.random = self.improver.random
        self.proposals = Proposals(self.problem, self.random)
        self.layouts = 0

    def run(self) -> int:
        """Leave the networks found with the improver, and return how many layouts were tried."""
        improver, last_gain = self.improver, 0
        for layout in self._layouts():
            before = improver.best
            self.layouts += 1
            self._explore(layout)
            best = improver.best
            if best and improver.better(best, before):
                last_gain = self.layouts
                _log.info(f"Best so far: {best.value:,.2f}, with {len(best.network.units)} units")
            if self.budget.spent or self.layouts - last_gain >= self.stall:
                break
        return self.layouts

    def _layouts(self) -> Iterator[Layout]:
        first = []
        for layout in self.proposals.first():
            first.append(layout)
            yield layout
        while first:
            best, draw = self.improver.best, self.random.random()
            layout = best.layout if best and draw < 0.75 else self.random.choice(first)
            yield self._varied(layout) if draw < 0.5 or best is None else layout

    def _varied(self, layout: Layout) -> Layout:
        """A neighbour whose utilities and power alone do not rule it out."""
        for _ in range(MOST_DRAWS):
            solution = self.proposals.near(layout)
            if solution.feasible and self._promising(solution.value):
                return solution.layout
        return layout

    def _promising(self, value: float) -> bool:
        best = self.improver.best
        return not best or value < best.value + PROMISING * (abs(best.value) + self.improver.scale)

    def _explore(self, layout: Layout) -> None:
        network = self._network_for(layout)
        design = self.improver.tuned(network) if network else None
        if design is not None:
            self._refine(design)

    def _refine(self, design: Design) -> None:
        improver = self.improver
        design = improver.descend(design)
        if self._promising(design.value):
            design = improver.wander(design, PATIENCE)
        if design is improver.best:
            improver.wander(design, 4 * PATIENCE)

    def _network_for(self, layout: Layout) -> Network | None:
        case, choose = self.problem.case, self.random.choice
        fork, join = choose(get_args(Fork)), choose(get_args(Join))
        legs = Legs(case, case.periods[0], self.problem.media, layout, fork, join)
        ordinary = legs.ordinary_case()
        steps = round(STEPS_PER_STREAM * (len(legs.streams) + 1) * (1 + GROWTH * self.layouts))
        self.budget.used += steps
        if ordinary is None:
            return None
        if not legs.streams:
            return legs.joined(None)
        seed = self.random.randrange(2**31)
        with contextlib.suppress(InfeasibleError, ConvergenceError):
            return legs.joined(search(ordinary, steps=steps, seed=seed, workers=1).best.network)
        return None
