"""Once the machines' inlets are fixed, the stretches between the machines are an ordinary case."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from idaes_hen.case.hardware import Route, Split, Unit, units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.case.streams import Kind, Segment, Stream
from idaes_hen.curve import Curve
from idaes_hen.network.model import Network, Operation
from idaes_hen.work.evaluate import Place
from idaes_hen.work.layout import MachineLayout, MachineShare, branches_of
from idaes_hen.work.medium import StreamCurves
from idaes_hen.work.tune import TunedNetwork

# Branches part and meet at the stream's `ends`, or share the stretch that is `common` to them.
# They may also meet `at_once`, by mixing as they leave their machines.
Fork = Literal["ends", "common"]
Join = Literal["ends", "common", "at_once"]

NEGLIGIBLE = 1e-6  # of a stream's scale


class Legs:
    """`streams` are the legs and the streams that keep their pressure; `owner` names their origin.

    `skeleton` has the paths through the machines, with each leg's name in its place.
    """

    def __init__(self, case: Case, period: Period, media: Mapping[str, StreamCurves]) -> None:
        self.case, self.period, self.media = case, period, media
        self.streams = [stream for stream in period.streams if not stream.pressure]
        self.gases = [media[stream.name] for stream in period.streams if stream.pressure]
        self.owner = {name: name for name in (*(s.name for s in self.streams), *case.utility)}
        self.skeleton: dict[str, Route] = {s.name: (s.name,) for s in self.streams}
        self.start: Network | None = None
        self._taken = {*case.streams, *case.utility}
        self._machines: list[Unit] = []
        self._fractions: dict[str, tuple[float, ...]] = {}

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name

    def _machine(self, unit: Unit, label: str) -> str:
        self._machines.append(replace(unit, name=self._fresh(f"{unit.stream} {label}")))
        return self._machines[-1].name

    def _split(
        self, gas: StreamCurves, branches: Sequence[Route], shares: tuple[float, ...]
    ) -> Split:
        split = Split(self._fresh(f"{gas.name} split"), tuple(branches))
        self._fractions[split.name] = shares
        return split

    def _leg(
        self, label: str, gas: StreamCurves, curve: Curve, start: float, stop: float, share: float
    ) -> tuple[str, ...]:
        """Add a stream between two enthalpies; its name, or nothing if it has no duty."""
        if abs(stop - start) * share < NEGLIGIBLE * gas.scale:
            return ()
        part, order = curve.between(*sorted((start, stop))), 1 if stop > start else -1
        temperatures = part.temperature[::order].tolist()
        film = None if math.isnan(part.film[0]) else float(part.film[0])
        duties = (np.diff(part.enthalpy)[::order] * share).tolist()
        segments = tuple(map(Segment, temperatures[1:], duties))
        name = self._fresh(f"{gas.name} {label}")
        kind: Kind = "cold" if stop > start else "hot"
        self.streams.append(Stream(name, kind, temperatures[0], segments, film, gas.source.dt_cont))
        self.owner[name] = gas.name
        return (name,)

    def of_layout(self, layout: MachineLayout, fork: Fork = "ends", join: Join = "ends") -> Legs:
        for gas in self.gases:
            self.skeleton[gas.name] = self._route(gas, branches_of(layout, gas.name), fork, join)
        return self

    def _route(
        self, gas: StreamCurves, branches: list[MachineShare], fork: Fork, join: Join
    ) -> Route:
        shares = np.array([branch.share for branch in branches])
        shares /= shares.sum()
        inlets, outlets, ends = np.array([(b.inlet, b.outlet, b.end) for b in branches]).T
        end, parts = float(shares @ ends), gas.supply
        if fork == "common":
            parts = float(np.clip(parts, inlets.min(), inlets.max()))
        nearest = float(np.clip(end, outlets.min(), outlets.max()))
        meets = {"ends": end, "common": nearest, "at_once": float(shares @ outlets)}[join]
        first, routes = self._leg("supply", gas, gas.before, gas.supply, parts, 1.0), []
        for number, (branch, share) in enumerate(zip(branches, shares, strict=True), 1):
            assert branch.machine is not None
            label = f"{branch.machine} {number}" if len(branches) > 1 else branch.machine
            before = self._leg(f"to {label}", gas, gas.before, parts, branch.inlet, share)
            after = self._leg(f"from {label}", gas, gas.after, branch.outlet, meets, share)
            machine = self._machine(Unit("", branch.machine, stream=gas.name), label)
            routes.append((*before, machine, *after))
        middle = (self._split(gas, routes, tuple(shares.tolist())),) if routes[1:] else routes[0]
        return (*first, *middle, *self._leg("target", gas, gas.after, meets, end, 1.0))

    def of_design(self, design: TunedNetwork) -> Legs:
        """Cut a network at its machines. `start` is what is left, if every leg is of one kind."""
        network, operation = design.network, design.operation
        paths = {stream.name: network.paths[stream.name] for stream in self.streams}
        for gas in self.gases:
            whole = Place(gas.name, None, 0, 0)
            self.skeleton[gas.name] = self._cut(design, network.paths[gas.name], whole, 1.0, paths)
        kinds = self._kinds()
        leg_of = {
            (u, self.owner[leg]): leg for leg, route in paths.items() for u in units_on(route)
        }
        units = tuple(
            replace(
                u, hot=leg_of.get((u.name, u.hot), u.hot), cold=leg_of.get((u.name, u.cold), u.cold)
            )
            for u in network.units
            if u.type == "exchanger"
        )
        if all((kinds.get(unit.hot), kinds.get(unit.cold)) == ("hot", "cold") for unit in units):
            self.start = Network(units, paths, {self.period.name: replace(operation, pressures={})})
        return self

    def _cut(
        self,
        design: TunedNetwork,
        route: Route,
        place: Place,
        share: float,
        paths: dict[str, Route],
    ) -> Route:
        gas, operation = self.media[place.stream], design.operation

        def only_exchanges(position: int) -> bool:
            return all(name in operation.duties for name in units_on(route[position:][:1]))

        steps: list[str | Split] = []
        for exchanges, (*run,) in itertools.groupby(range(len(route)), only_exchanges):
            if exchanges:
                start, stop = (
                    design.points[place._replace(position=n)] for n in (run[0], run[-1] + 1)
                )
                leg = self._leg("leg", gas, start.curve, start.enthalpy, stop.enthalpy, share)
                paths |= dict.fromkeys(leg, route[run[0] : run[-1] + 1])
                steps += leg
                continue
            for step in route[run[0] : run[-1] + 1]:
                if isinstance(step, str):
                    steps.append(self._machine(design.network.unit[step], "machine"))
                    continue
                shares = operation.fractions[step.name]
                branches = [
                    self._cut(
                        design, branch, Place(gas.name, step.name, n, 0), share * shares[n], paths
                    )
                    for n, branch in enumerate(step.branches)
                ]
                steps.append(self._split(gas, branches, shares))
        return tuple(steps)

    def ordinary_period(self) -> Period:
        return replace(self.period, streams=tuple(self.streams))

    def ordinary_case(
        self, choose: Callable[[list[tuple[str, str]]], tuple[str, str]]
    ) -> Case | None:
        """The case of the legs, with the design limits; None if they cannot meet those.

        A required match falls to the pair of legs that `choose` picks.
        """
        case, pairs = self.case, self._pairs()
        room = None if case.max_units is None else case.max_units - len(self._machines)
        if any(pair not in pairs for pair in case.required) or (room is not None and room < 0):
            return None
        barred = (legs for (h, c), legs in pairs.items() if h == c or (h, c) in case.forbidden)
        return replace(
            case,
            periods=(self.ordinary_period(),),
            forbidden=tuple(itertools.chain.from_iterable(barred)),
            required=tuple(choose(pairs[pair]) for pair in case.required),
            max_units=room,
        )

    def _kinds(self) -> dict[str, Kind]:
        return {s.name: s.kind for s in self.streams} | {
            u.name: u.kind for u in self.case.utilities
        }

    def _pairs(self) -> dict[tuple[str, str], list[tuple[str, str]]]:
        """The pairs of a hot and a cold side, by their owners."""
        kinds = self._kinds()
        pairs: dict[tuple[str, str], list[tuple[str, str]]] = {}
        for hot, cold in itertools.product(kinds, repeat=2):
            if (kinds[hot], kinds[cold]) == ("hot", "cold"):
                pairs.setdefault((self.owner[hot], self.owner[cold]), []).append((hot, cold))
        return pairs

    def joined(self, legs: Network | None) -> Network:
        """A network for the legs, if there are any, with the machines put between them."""
        network = legs or Network((), {}, {self.period.name: Operation({})})
        outlets = {s.name: s.pressure.p_out for s in self.period.streams if s.pressure}
        pressures = {unit.name: outlets[unit.stream] for unit in self._machines}

        def filled(route: Route) -> Route:
            steps: list[str | Split] = []
            for step in route:
                if isinstance(step, Split):
                    steps.append(Split(step.name, tuple(map(filled, step.branches))))
                else:
                    steps += [step] if step in pressures else network.paths.get(step, ())
            return tuple(steps)

        exchangers = (
            Unit(unit.name, hot=self.owner[unit.hot], cold=self.owner[unit.cold])
            for unit in network.units
        )
        inner = network.periods[self.period.name]
        operation = Operation(inner.duties, {**inner.fractions, **self._fractions}, pressures)
        return Network(
            (*exchangers, *self._machines),
            {name: filled(route) for name, route in self.skeleton.items()},
            {self.period.name: operation},
        )
