"""Local search on a whole network, machines and all: change one thing, tune, keep if better."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, takewhile

from idaes_hen.budget import Budget
from idaes_hen.case.hardware import Route, units_on
from idaes_hen.network.edits import (
    Place,
    largest_duties,
    rerouted,
    runs,
    with_exchanger,
    with_units,
    without_units,
)
from idaes_hen.network.limits import hardware_faults
from idaes_hen.network.model import Network
from idaes_hen.operation.layout import LEAST_SHARE
from idaes_hen.operation.tune import IDLE, TunedNetwork, Tuner
from idaes_hen.work.layout import states_of

# Where hardware is free, a unit must still gain this share of a typical stream's duty.
UNIT_WORTH = 2e-4
FIRST_DUTY = 0.01  # of a typical duty
PRUNING_SHARE = 0.06  # of the time, kept for removing needless units at the end
STEPS_PER_TUNING = 600  # about as much work as so many steps of the ordinary search


def _machine_branches(design: TunedNetwork) -> Iterator[tuple[Place, Route]]:
    """The branches that change pressure. Each has a sibling that does, so any one may go."""
    for place, branch in runs(design.network):
        if place.split and any(design.network.unit[name].stream for name in units_on(branch)):
            yield place, branch


class Improver:
    """`by_units` keeps the best feasible design seen for each number of units."""

    def __init__(self, tuner: Tuner, budget: Budget, seed: int = 0) -> None:
        self._reserve = budget.limit(PRUNING_SHARE) or 0.0
        self.tuner, self.budget, self.random = tuner, budget, random.Random(seed)
        self.by_units: dict[int, TunedNetwork] = {}
        self.scale = tuner.heat_scale * tuner.prices.dearest
        self.unit_worth = self.scale * (1e-7 if tuner.case.objective == "cost" else UNIT_WORTH)

    @property
    def best(self) -> TunedNetwork | None:
        return min(self.by_units.values(), key=self.merit, default=None)

    @property
    def seconds_left(self) -> float:
        return self.budget.left() - self._reserve

    @property
    def spent(self) -> bool:
        return self.budget.used >= self.budget.steps or self.seconds_left <= 0

    def merit(self, design: TunedNetwork | None) -> float:
        if design is None or design.breach:
            return math.inf
        return design.value + self.unit_worth * len(design.network.units)

    def better(self, design: TunedNetwork | None, other: TunedNetwork | None) -> bool:
        return self.merit(design) < self.merit(other) - 1e-6 * self.scale

    def tuned(self, network: Network) -> TunedNetwork | None:
        """The network at its best and without idle units; None if it breaks a design limit."""
        while True:
            self.budget.used += STEPS_PER_TUNING
            design = self.tuner(network)
            idle = self._idle(design)
            if not idle:
                break
            network = without_units(design.network, idle)
        if any(hardware_faults(self.tuner.case, design.network)):
            return None
        count = len(design.network.units)
        if self.merit(design) < self.merit(self.by_units.get(count)):
            self.by_units[count] = design
        return design

    def _idle(self, design: TunedNetwork) -> list[str]:
        """Exchangers without a duty, and the units of a machine's branch without a flow."""
        periods, least = design.network.periods.values(), IDLE * self.tuner.heat_scale
        idle = [name for name, duty in largest_duties(design.network).items() if duty < least]
        for place, branch in _machine_branches(design):
            stated = filter(None, (op.fractions.get(place.split or "") for op in periods))
            if max(shares[place.branch] for shares in stated) < 1.01 * LEAST_SHARE:
                idle += units_on(branch)
        return idle

    def without_needless(self, design: TunedNetwork, tries: int | None = None) -> TunedNetwork:
        """Remove units while that helps, trying so many of the smallest, or all."""
        while smaller := self._first_better(design, islice(self._smaller(design), tries)):
            design = smaller
        return design

    def descend(self, design: TunedNetwork) -> TunedNetwork:
        """Take the first simple change that helps, until none does."""
        while True:
            changes = takewhile(lambda _: not self.spent, self._simple_changes(design))
            better = self._first_better(design, changes)
            if better is None:
                return design
            design = better

    def _first_better(
        self, design: TunedNetwork, networks: Iterable[Network]
    ) -> TunedNetwork | None:
        return next((d for d in self.each_tuned(networks) if self.better(d, design)), None)

    def each_tuned(self, networks: Iterable[Network]) -> Iterator[TunedNetwork]:
        """Past the deadline it only goes on until there is something to return."""
        for network in networks:
            if self.by_units and self.budget.expired:
                return
            if design := self.tuned(network):
                yield design

    def wander(self, design: TunedNetwork, patience: int) -> TunedNetwork:
        """Try random changes until `patience` of them in a row have failed."""
        failures = 0
        while failures < patience and not self.spent:
            network = self._random_change(design)
            trial = self.tuned(network) if network else None
            failures += 1
            if trial and self.better(trial, design):
                design, failures = self.descend(trial), 0
            elif trial and not self.better(design, trial):
                design = trial
        return design

    def _smaller(self, design: TunedNetwork) -> Iterator[Network]:
        network, duties = design.network, largest_duties(design.network)
        for name in sorted(duties, key=duties.__getitem__):
            yield without_units(network, [name])
        for _, branch in _machine_branches(design):
            yield without_units(network, units_on(branch))

    def _simple_changes(self, design: TunedNetwork) -> Iterator[Network]:
        yield from self._smaller(design)
        network, duties = design.network, largest_duties(design.network)
        for unit in network.units:
            for kind in self.tuner.media[unit.stream].machines if unit.stream else ():
                if kind != unit.type:
                    yield with_units(network, replace(unit, type=kind))
        for start, route in runs(network):
            for position in range(len(route) - 1):
                if not all(name in duties for name in units_on(route[position : position + 2])):
                    here = start._replace(position=position)
                    paths = rerouted(network.paths, here, 2, lambda steps: steps[::-1])
                    yield replace(network, paths=paths)

    def _random_change(self, design: TunedNetwork) -> Network | None:
        """Add an exchanger where the temperatures allow it, often in the place of another."""
        network, duties, random = design.network, largest_duties(design.network), self.random.random
        old = self.random.choice(list(duties)) if duties and random() < 0.7 else None
        period = self.random.randrange(len(network.periods)) if len(network.periods) > 1 else 0
        pairs = list(self._openings(design, period))
        if old is not None:
            sides = {network.unit[old].hot, network.unit[old].cold}
            pairs = [pair for pair in pairs if sides & {pair[0].stream, pair[1].stream}]
        if not pairs:
            return None
        hot, cold = self.random.choice(pairs)
        beside = [place for place in (hot, cold) if self.tuner.case.splits and random() < 0.25]
        duty = FIRST_DUTY * self.tuner.heat_scale if old is None else duties[old] / 2
        network = with_exchanger(network, hot, cold, {list(network.periods)[period]: duty}, beside)
        return network if old is None else without_units(network, [old])

    def _openings(self, design: TunedNetwork, period: int) -> Iterator[tuple[Place, Place]]:
        """Pairs of places far enough apart; a stream that keeps its pressure keeps its kind."""
        case, media = self.tuner.case, self.tuner.sides.media[period]
        places = {place: state.temperature for place, state in states_of(design, period).items()}
        places |= {Place(u.name): u.t_out for u in case.utilities}

        def able(kind: str) -> list[tuple[Place, float]]:
            sign = -1 if kind == "hot" else 1
            return [
                (place, t + sign * media[place.stream].margin)
                for place, t in places.items()
                if media[place.stream].machines or media[place.stream].source.kind == kind
            ]

        colds = able("cold")
        for hot, t_hot in able("hot"):
            for cold, t_cold in colds:
                pair = (hot.stream, cold.stream)
                allowed = pair[0] != pair[1] and pair not in case.forbidden
                if allowed and t_hot > t_cold - 1e-3 and not set(pair) <= case.utility.keys():
                    yield hot, cold
