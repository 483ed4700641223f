"""Layouts worth a network: the target's, simpler ones, and variations on the best so far."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from dataclasses import replace

from idaes_hen.case.hardware import UnitType
from idaes_hen.operation.machines import StreamCurves
from idaes_hen.operation.tune import Tuner
from idaes_hen.work.layout import MachineLayout, MachineShare, branches_of, through
from idaes_hen.work.target import LayoutProgramme, LayoutTarget

# Where area costs money, streams stay further apart than they must: this many K more.
EXTRA_APPROACHES = (0.0, 10.0, 30.0)
MOST_BRANCHES = 4  # of one gas, in a first layout


class Proposals:
    """`ideal` is the best that a network could do in utilities and power, in one `period`.

    `unsplit` is that with one machine for each gas.
    """

    def __init__(self, tuner: Tuner, period: int, generator: random.Random) -> None:
        self.tuner, self.random = tuner, generator
        self.period, self.media = period, tuner.sides.media[period]
        self.gases = [medium for medium in self.media.values() if medium.machines]
        self._apart = [gas.name for gas in self.gases]
        self.programme = LayoutProgramme(self.media, tuner.prices, self._apart)
        self.ideal = self.programme.best()
        *self._split, self.unsplit = self.programme.ever_simpler(self.ideal)

    def first(self) -> Iterator[MachineLayout]:
        """Those that need no network to start from, the most promising first, each once."""
        seen = set()
        for solution in self._first():
            machines = (branch for branch in solution.layout if branch.machine)
            key = frozenset((b.medium, b.machine, round(b.inlet, 3)) for b in machines)
            if solution.feasible and key not in seen:
                seen.add(key)
                yield solution.layout

    def _first(self) -> Iterator[LayoutTarget]:
        case, prices = self.tuner.case, self.tuner.prices
        if case.objective == "cost":
            for extra in EXTRA_APPROACHES:
                programme = LayoutProgramme(self._wider(extra), prices, self._apart, self._capital)
                *_, unsplit = programme.ever_simpler(programme.best())
                yield unsplit
        if case.splits:
            yield from (each for each in self._split if each.most_branches <= MOST_BRANCHES)
        yield self.unsplit
        for choice in range(2):
            kinds = [list(gas.machines)[-choice] for gas in self.gases]
            for place in (_at_supply, _at_target):
                yield self._completed(list(map(place, self.gases, kinds)))

    def _wider(self, extra: float) -> Mapping[str, StreamCurves]:
        """The same approach to the utilities, and more between the process streams."""
        utilities = self.tuner.case.utility
        return {
            name: replace(medium, margin=medium.margin + extra / (-2 if name in utilities else 2))
            for name, medium in self.media.items()
        }

    def _capital(self, branch: MachineShare) -> float:
        """The machine, and the fixed cost of a unit for each leg."""
        costs, medium = self.tuner.case.costs, self.media[branch.medium]
        if costs is None or branch.machine is None:
            return 0.0
        duties = (branch.inlet - medium.supply, branch.end - branch.outlet)
        legs = sum(abs(duty) > 1e-6 * medium.scale for duty in duties)
        return costs.law(branch.machine).yearly(abs(branch.power)) + legs * costs.exchanger.yearly(
            0
        )

    def _completed(self, branches: list[MachineShare]) -> LayoutTarget:
        others = (branch for branch in self.ideal.layout if not branch.machine)
        return self.programme.shares([*branches, *others])

    def near(self, layout: MachineLayout) -> LayoutTarget:
        """A layout in which one gas has another machine or inlet, or one more of them."""
        gas, random = self.random.choice(self.gases), self.random.random
        old = self.random.choice(branches_of(layout, gas.name))
        kind = (
            old.machine
            if old.machine and random() < 0.7
            else self.random.choice(list(gas.machines))
        )
        new = replace(self._elsewhere(gas, kind, old.inlet), end=old.end)
        split = self.tuner.case.splits and random() < 0.25
        return self._completed([new, *(b for b in layout if b.machine and (split or b is not old))])

    def _elsewhere(self, gas: StreamCurves, kind: UnitType, inlet: float) -> MachineShare:
        other = self.random.choice(list(self.media.values()))
        level = self.random.choice((other.source.t_in, other.source.t_out))
        level += (
            self.random.choice((-1, 1)) * (gas.margin + other.margin) * self.random.uniform(1, 3)
        )
        at_level = gas.after.enthalpy_at(level)
        options = [
            _at_supply(gas, kind),
            _at_target(gas, kind),
            through(gas, kind, gas.before.enthalpy_at(level)),
            through(gas, kind, float(gas.machines[kind].inlet(at_level))),
            through(gas, kind, self.random.gauss(inlet, 0.2 * gas.scale)),
        ]
        return self.random.choice(options)


def _at_supply(gas: StreamCurves, kind: UnitType) -> MachineShare:
    return through(gas, kind, gas.supply)


def _at_target(gas: StreamCurves, kind: UnitType) -> MachineShare:
    return through(gas, kind, float(gas.machines[kind].inlet(gas.target)))
