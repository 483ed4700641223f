"""The legs of all periods as one ordinary case, and that case's network as a whole one."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from idaes_hen.case.hardware import Route, Unit, substituted, units_on
from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream, Utility
from idaes_hen.network.model import Network, Operation
from idaes_hen.work.legs import Legs

Pair = tuple[str, str]


class LegsOfPeriods:
    """A leg has the same name in every period, though it may be hot in one and cold in another."""

    def __init__(self, case: Case, each: Sequence[Legs], cut: Network | None = None) -> None:
        """`cut` is the network that the legs were cut from, if any."""
        self.case, self.each, self.cut = case, each, cut
        self.owner = {name: owner for legs in each for name, owner in legs.owner.items()}
        self.machines = {unit.name: unit for legs in each for unit in legs.machines}
        self.streams = {stream.name for legs in each for stream in legs.streams}
        sides: list[Stream | Utility] = [stream for legs in each for stream in legs.streams]
        sides += case.utilities
        self._hot, self._cold = (
            list(dict.fromkeys(side.name for side in sides if side.kind == kind))
            for kind in ("hot", "cold")
        )

    def ordinary_case(self, choose: Callable[[list[Pair]], Pair]) -> Case | None:
        """The case of the legs, with the design limits; None if they cannot meet those.

        A required match falls to the pair of legs that `choose` picks.
        """
        case, pairs = self.case, dict[Pair, list[Pair]]()
        for hot, cold in itertools.product(self._hot, self._cold):
            pairs.setdefault((self.owner[hot], self.owner[cold]), []).append((hot, cold))
        room = None if case.max_units is None else case.max_units - len(self.machines)
        if any(pair not in pairs for pair in case.required) or (room is not None and room < 0):
            return None
        barred = (legs for (h, c), legs in pairs.items() if h == c or (h, c) in case.forbidden)
        return replace(
            case,
            periods=tuple(legs.ordinary_period() for legs in self.each),
            forbidden=tuple(itertools.chain.from_iterable(barred)),
            required=tuple(choose(pairs[pair]) for pair in case.required),
            max_units=room,
        )

    @property
    def start(self) -> Network | None:
        """What is left of the network that was cut, if each unit still has a hot and a cold leg."""
        if self.cut is None:
            return None
        paths = {
            n: route for legs in self.each for n, route in legs.paths.items() if n in self.streams
        }
        leg = {(unit, self.owner[n]): n for n, route in paths.items() for unit in units_on(route)}
        units = tuple(
            Unit(
                u.name, hot=leg.get((u.name, u.hot), u.hot), cold=leg.get((u.name, u.cold), u.cold)
            )
            for u in self.cut.units
            if u.type == "exchanger"
        )
        if not all(unit.hot in self._hot and unit.cold in self._cold for unit in units):
            return None
        periods = {name: replace(op, pressures={}) for name, op in self.cut.periods.items()}
        return Network(units, paths, periods)

    def joined(self, network: Network | None) -> Network:
        """A network for the legs, if there are any, with the machines put between them."""
        network = network or Network((), {}, {})
        routes = {name: network.paths.get(name, ()) for name in self.owner}
        paths, periods = dict[str, Route](), {}
        for legs in self.each:
            paths |= {name: substituted(route, routes) for name, route in legs.skeleton.items()}
            inner = network.periods.get(legs.period.name, Operation({}))
            periods[legs.period.name] = Operation(
                inner.duties, {**inner.fractions, **legs.fractions}
            )
        exchangers = (
            Unit(unit.name, hot=self.owner[unit.hot], cold=self.owner[unit.cold])
            for unit in network.units
        )
        return Network((*exchangers, *self.machines.values()), paths, periods)
