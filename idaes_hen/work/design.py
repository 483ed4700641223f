"""The default method: an outer choice of layouts, each left to the ordinary network search.

Every network that the search returns is joined to its machines and tuned as a whole. That moves
the machines' inlets, so a promising one is cut at its machines and searched again.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, zip_longest
from typing import Any, get_args

from idaes_hen.case.model import Case
from idaes_hen.errors import InfeasibleError
from idaes_hen.network.model import Network
from idaes_hen.operation.machines import StreamCurves
from idaes_hen.operation.tune import TunedNetwork
from idaes_hen.search.driver import SHORTEST_SEARCH, SearchOutcome, search
from idaes_hen.search.kernel.entry import prepare
from idaes_hen.work.improve import Improver
from idaes_hen.work.layout import MachineLayout, MachineShare, branches_of, carried, machines_of
from idaes_hen.work.legs import Fork, Join, Legs
from idaes_hen.work.periods import LegsOfPeriods
from idaes_hen.work.proposals import Proposals

_log = logging.getLogger(__name__)

STEPS_PER_STREAM = 600  # of the first searches; later ones are longer
FIRST_SEARCH = 3.0  # The first layout is the most promising, and its search so much longer.
GROWTH = 0.03  # per layout
FEWER_UNITS = 2  # Tuning may win back what the search's smaller networks lose.
PATIENCE = 15  # random changes in a row that may fail on a new best network
QUICK_REMOVALS = 4
PROMISING = 0.02  # of the best value's size
MOST_DRAWS = 20


class Designer:
    """`stall` is the number of layouts in a row that may bring nothing before it stops."""

    def __init__(self, improver: Improver, workers: int | None, stall: float) -> None:
        self.improver, self.workers, self.stall = improver, workers, stall
        self.tuner, self.budget, self.random = improver.tuner, improver.budget, improver.random
        periods = self.tuner.case.periods
        self.proposals = [Proposals(self.tuner, n, self.random) for n in range(len(periods))]
        self.ideal = sum(periods[each.period].weight * each.ideal.value for each in self.proposals)
        self.layouts = 0

    def run(self) -> int:
        """Leave the networks found with the improver, and return how many layouts were tried."""
        self.budget.extend(prepare())
        with self.budget.stopping_on_interrupt(lambda: self.improver.best):
            self._work()
        if self.improver.best:
            self.improver.without_needless(self.improver.best)
        return self.layouts

    def _work(self) -> None:
        improver, last_gain = self.improver, 0
        for legs in self._trials():
            before = improver.best
            self.layouts += 1
            self._explore(legs)
            best = improver.best
            if best and improver.better(best, before):
                last_gain = self.layouts
                _log.info(f"Best so far: {best.value:,.2f}, with {len(best.network.units)} units")
            if improver.spent or self.layouts - last_gain >= self.stall:
                return

    def _blanks(self) -> list[Legs]:
        case, media = self.tuner.case, self.tuner.sides.media
        return [Legs(case, *each) for each in zip(case.periods, media, strict=True)]

    def _cut(self, design: TunedNetwork) -> LegsOfPeriods:
        each = [legs.of_design(design) for legs in self._blanks()]
        return LegsOfPeriods(self.tuner.case, each, design.network)

    def _legs(self, lead: Proposals, layout: MachineLayout, *how: Any) -> LegsOfPeriods:
        """Every period follows a layout of the `lead`, or for a gas that it lacks, another's."""
        how = how or (self.random.choice(get_args(Fork)), self.random.choice(get_args(Join)))
        models: dict[str, tuple[StreamCurves, list[MachineShare]]] = {}
        for period, own in [(lead, layout), *((p, p.unsplit.layout) for p in self.proposals)]:
            for gas in period.gases:
                models.setdefault(gas.name, (gas, branches_of(own, gas.name)))
        each = self._blanks()
        for legs in each:
            pairs = ((gas, *models[gas.name]) for gas in legs.gases)
            shares = (carried(b, source, gas) for gas, source, branches in pairs for b in branches)
            legs.of_layout(tuple(shares), *how)
        return LegsOfPeriods(self.tuner.case, each)

    def _trials(self) -> Iterator[LegsOfPeriods]:
        if self.improver.best:
            yield self._cut(self.improver.best)
        leads = [period for period in self.proposals if period.gases]
        first: dict[Proposals, list[MachineLayout]] = {lead: [] for lead in leads}
        for layouts in zip_longest(*(lead.first() for lead in leads)):
            for lead, layout in zip(leads, layouts, strict=True):
                if layout:
                    first[lead].append(layout)
                    yield self._legs(lead, layout, "common", "common")
        for lead in cycle(leads):
            leader, draw = self._leader(), self.random.random()
            if leader is None or draw < 0.25:
                known = first[lead] or [lead.unsplit.layout]
                layout = self.random.choice(known) if self.random.random() < 0.5 else known[0]
                varies = self.random.random() < 0.5
            elif draw < 0.45:
                yield self._cut(leader)
                continue
            else:
                layout, varies = machines_of(leader, lead.period), draw >= 0.6
            yield self._legs(lead, self._varied(lead, layout) if varies else layout)

    def _leader(self) -> TunedNetwork | None:
        """The best design, or one worth refining that has another number of units."""
        best = self.improver.best
        if best is None or self.random.random() < 0.5:
            return best
        return self.random.choice(
            list(filter(self._worth_refining, self.improver.by_units.values()))
        )

    def _worth_refining(self, design: TunedNetwork) -> bool:
        """Nearly the best, or the best of those with a few units less: an alternative."""
        best, count = self.improver.best, len(design.network.units)
        if best is None or self._promising(design.value):
            return True
        fewer = len(best.network.units) - count
        return 0 < fewer <= FEWER_UNITS + 1 and self.improver.by_units.get(count) is design

    def _varied(self, lead: Proposals, layout: MachineLayout) -> MachineLayout:
        """A neighbour whose utilities and power alone do not rule it out."""
        for _ in range(MOST_DRAWS):
            solution = lead.near(layout)
            if solution.feasible and self._promising(
                solution.value - lead.ideal.value + self.ideal
            ):
                return solution.layout
        return layout

    def _promising(self, value: float) -> bool:
        """The nearer the best is to the ideal, the less there is to win from a worse start."""
        best = self.improver.best
        if best is None:
            return True
        size, room = abs(best.value) + self.improver.scale, best.value - self.ideal
        return value < best.value + min(PROMISING * size, max(room, PROMISING * size / 10))

    def _explore(self, legs: LegsOfPeriods) -> None:
        improver, record = self.improver, self.improver.best
        design = self._searched(legs)
        while design and self._worth_refining(design) and not improver.spent:
            design = improver.without_needless(design, tries=QUICK_REMOVALS)
            again = self._searched(self._cut(design))
            if not improver.better(again, design):
                break
            design = again
        if design and improver.better(design, record):
            improver.wander(improver.descend(design), PATIENCE)

    def _searched(self, legs: LegsOfPeriods) -> TunedNetwork | None:
        designs = self.improver.each_tuned(self._networks(legs))
        return min(designs, key=self.improver.merit, default=None)

    def _networks(self, legs: LegsOfPeriods) -> list[Network]:
        case = legs.ordinary_case(self.random.choice)
        length = FIRST_SEARCH if self.layouts == 1 else 1 + GROWTH * self.layouts
        steps = round(STEPS_PER_STREAM * (len(legs.streams) + 1) * length)
        if case is None or not legs.streams:
            self.budget.used += steps
            return [legs.joined(None)] if case else []
        found = self._search(case, steps, legs.start) or self._search(_eased(case), steps, None)
        if found is None:
            return []
        count = len(found.best.network.units)
        near = (r for units, r in found.by_units.items() if count - FEWER_UNITS <= units <= count)
        return [legs.joined(r.network) for r in sorted(near, key=lambda rating: rating.objective)]

    def _search(self, case: Case, steps: int, start: Network | None) -> SearchOutcome | None:
        self.budget.used += steps
        seed, left = self.random.randrange(2**31), self.improver.seconds_left
        seconds = max(left / 2, SHORTEST_SEARCH) if math.isfinite(left) else None
        try:
            found = search(
                case, time_limit=seconds, steps=steps, seed=seed, workers=self.workers, start=start
            )
        except InfeasibleError:
            return None
        if found.interrupted:
            self.budget.stop()
        return found


def _eased(case: Case) -> Case:
    """With half the approach. Where no utility can take up a miss, moving the inlets may."""
    periods = (
        replace(p, streams=tuple(replace(s, dt_cont=case.margin(s) / 2) for s in p.streams))
        for p in case.periods
    )
    return replace(case, periods=tuple(periods))
