"""Once a layout is chosen, the stretches between its machines are an ordinary case."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from idaes_hen.case.hardware import Route, Split, Unit
from idaes_hen.case.model import Case, Period
from idaes_hen.case.streams import Segment, Stream
from idaes_hen.curve import Curve
from idaes_hen.network.model import Network, Operation
from idaes_hen.work.layout import Branch, Layout, branches_of
from idaes_hen.work.medium import Medium

# Branches part and meet at the stream's `ends`, or share the stretch that is `common` to them.
# They may also meet `at_once`, by mixing as they leave their machines.
Fork = Literal["ends", "common"]
Join = Literal["ends", "common", "at_once"]

NEGLIGIBLE = 1e-6  # of a stream's scale


def unused(name: str, taken: Iterable[str]) -> str:
    known = set(taken)
    while name in known:
        name += "'"
    return name


class Legs:
    """`streams` are the legs and the streams that keep their pressure; `owner` names their origin.

    `skeleton` is a network of the machines alone, whose paths name each leg in its place.
    """

    def __init__(
        self,
        case: Case,
        period: Period,
        media: Mapping[str, Medium],
        layout: Layout,
        fork: Fork = "ends",
        join: Join = "ends",
    ) -> None:
        self.case, self.period = case, period
        self.streams = [stream for stream in period.streams if not stream.pressure]
        self.owner = {name: name for name in (*(s.name for s in self.streams), *case.utility)}
        self._taken = {*case.streams, *case.utility}
        self._machines: list[Unit] = []
        self._fractions: dict[str, tuple[float, ...]] = {}
        self._pressures: dict[str, float] = {}
        self.skeleton: dict[str, Route] = {s.name: (s.name,) for s in self.streams}
        for stream in period.streams:
            if stream.pressure:
                branches = branches_of(layout, stream.name)
                self.skeleton[stream.name] = self._route(media[stream.name], branches, fork, join)
                own = (unit.name for unit in self._machines if unit.stream == stream.name)
                self._pressures |= dict.fromkeys(own, stream.pressure.p_out)

    def _fresh(self, name: str) -> str:
        name = unused(name, self._taken)
        self._taken.add(name)
        return name

    def _route(self, medium: Medium, branches: list[Branch], fork: Fork, join: Join) -> Route:
        shares = np.array([branch.share for branch in branches])
        shares /= shares.sum()
        inlets, outlets, ends = np.array([(b.inlet, b.outlet, b.end) for b in branches]).T
        end, name = float(shares @ ends), medium.name
        parts = medium.supply
        if fork == "common":
            parts = float(np.clip(parts, inlets.min(), inlets.max()))
        meets = {"ends": end, "common": np.clip(end, outlets.min(), outlets.max())}.get(
            join, shares @ outlets
        )
        routes = []
        for number, (branch, share) in enumerate(zip(branches, shares, strict=True), 1):
            label = f"{branch.machine} {number}" if len(branches) > 1 else f"{branch.machine}"
            machine = Unit(self._fresh(f"{name} {label}"), branch.machine or "valve", stream=name)
            self._machines.append(machine)
            before = self._leg(f"to {label}", medium, medium.before, parts, branch.inlet, share)
            after = self._leg(f"from {label}", medium, medium.after, branch.outlet, meets, share)
            routes.append((*before, machine.name, *after))
        middle: Route = routes[0]
        if len(routes) > 1:
            middle = (Split(split := self._fresh(f"{name} split"), tuple(routes)),)
            self._fractions[split] = tuple(shares.tolist())
        return (
            *self._leg("supply", medium, medium.before, medium.supply, parts, 1.0),
            *middle,
            *self._leg("target", medium, medium.after, meets, end, 1.0),
        )

    def _leg(
        self, label: str, medium: Medium, curve: Curve, start: float, stop: float, share: float
    ) -> tuple[str, ...]:
        """Add a stream between two enthalpies; its name, or nothing if it has no duty."""
        if abs(stop - start) * share < NEGLIGIBLE * medium.scale:
            return ()
        part, order = curve.between(*sorted((start, stop))), 1 if stop > start else -1
        temperatures = part.temperature[::order].tolist()
        film = None if math.isnan(part.film[0]) else float(part.film[0])
        duties = (np.diff(part.enthalpy)[::order] * share).tolist()
        segments = tuple(map(Segment, temperatures[1:], duties))
        name = self._fresh(f"{medium.name} {label}")
        kind: Literal["hot", "cold"] = "cold" if stop > start else "hot"
        self.streams.append(
            Stream(name, kind, temperatures[0], segments, film, medium.source.dt_cont)
        )
        self.owner[name] = medium.name
        return (name,)

    def ordinary_period(self) -> Period:
        return replace(self.period, streams=tuple(self.streams))

    def ordinary_case(self) -> Case | None:
        """The case of the legs, with the design limits; None if the layout cannot meet them."""
        case, sides = self.case, [*self.streams, *self.case.utilities]
        pairs: dict[tuple[str, str], list[tuple[str, str]]] = {}
        by_warmth = sorted(sides, key=lambda side: side.t_in if side.kind == "cold" else -side.t_in)
        for hot, cold in itertools.product(by_warmth, repeat=2):
            if (hot.kind, cold.kind) == ("hot", "cold"):
                owners = (self.owner[hot.name], self.owner[cold.name])
                pairs.setdefault(owners, []).append((hot.name, cold.name))
        room = None if case.max_units is None else case.max_units - len(self._machines)
        if any(pair not in pairs for pair in case.required) or (room is not None and room < 0):
            return None
        barred = (legs for (h, c), legs in pairs.items() if h == c or (h, c) in case.forbidden)
        return replace(
            case,
            periods=(self.ordinary_period(),),
            forbidden=tuple(itertools.chain.from_iterable(barred)),
            required=tuple(pairs[pair][0] for pair in case.required),
            max_units=room,
            existing=None,
        )

    def joined(self, legs: Network | None) -> Network:
        """A network for the legs, if there are any, with the machines put between them."""
        network = legs or Network((), {}, {self.period.name: Operation({})})
        machines = {unit.name for unit in self._machines}

        def filled(route: Route) -> Route:
            steps: list[str | Split] = []
            for step in route:
                if isinstance(step, Split):
                    steps.append(Split(step.name, tuple(map(filled, step.branches))))
                else:
                    steps += [step] if step in machines else network.paths.get(step, ())
            return tuple(steps)

        exchangers = (
            Unit(unit.name, hot=self.owner[unit.hot], cold=self.owner[unit.cold])
            for unit in network.units
        )
        inner = network.periods[self.period.name]
        operation = Operation(inner.duties, {**inner.fractions, **self._fractions}, self._pressures)
        return Network(
            (*exchangers, *self._machines),
            {name: filled(route) for name, route in self.skeleton.items()},
            {self.period.name: operation},
        )
