"""Once the machines' inlets are fixed, the stretches between the machines are an ordinary case."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from idaes_hen.case.hardware import Route, Split, Unit, units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.case.streams import Kind, Segment, Stream
from idaes_hen.curve import Curve
from idaes_hen.network.edits import Place
from idaes_hen.network.model import Network
from idaes_hen.network.pressure import State
from idaes_hen.operation.machines import StreamCurves
from idaes_hen.operation.tune import TunedNetwork
from idaes_hen.work.layout import MachineLayout, MachineShare, branches_of, states_of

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
        self.paths: dict[str, Route] = {}
        self._taken = {*case.streams, *case.utility}
        self.machines: list[Unit] = []
        self.fractions: dict[str, tuple[float, ...]] = {}

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name

    def _machine(self, unit: Unit, label: str) -> str:
        self.machines.append(replace(unit, name=self._fresh(f"{unit.stream} {label}")))
        return self.machines[-1].name

    def _split(
        self, gas: StreamCurves, branches: Sequence[Route], shares: tuple[float, ...]
    ) -> Split:
        split = Split(self._fresh(f"{gas.name} split"), tuple(branches))
        self.fractions[split.name] = shares
        return split

    def _leg(
        self, label: str, gas: StreamCurves, curve: Curve, start: float, stop: float, share: float
    ) -> str:
        """Name the stretch between two enthalpies, and add it as a stream if it has a duty."""
        name = self._fresh(f"{gas.name} {label}")
        self.owner[name] = gas.name
        if abs(stop - start) * share < NEGLIGIBLE * gas.scale:
            return name
        part, order = curve.between(*sorted((start, stop))), 1 if stop > start else -1
        temperatures = part.temperature[::order].tolist()
        film = None if math.isnan(part.film[0]) else float(part.film[0])
        duties = (np.diff(part.enthalpy)[::order] * share).tolist()
        segments = tuple(map(Segment, temperatures[1:], duties))
        kind: Kind = "cold" if stop > start else "hot"
        self.streams.append(Stream(name, kind, temperatures[0], segments, film, gas.source.dt_cont))
        return name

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
            routes.append((before, machine, after))
        middle = (self._split(gas, routes, tuple(shares.tolist())),) if routes[1:] else routes[0]
        return (first, *middle, self._leg("target", gas, gas.after, meets, end, 1.0))

    def of_design(self, design: TunedNetwork) -> Legs:
        """Cut a network at its machines, which leaves each leg its part of the `paths`."""
        self.paths |= design.network.paths
        states = states_of(design, self.case.periods.index(self.period))
        for gas in self.gases:
            whole = design.network.paths[gas.name]
            self.skeleton[gas.name] = self._cut(design.network, states, whole, Place(gas.name), 1.0)
        return self

    def _cut(
        self, network: Network, states: Mapping[Place, State], route: Route, at: Place, share: float
    ) -> Route:
        gas = self.media[at.stream]

        def only_exchanges(position: int) -> bool:
            return not any(network.unit[name].stream for name in units_on(route[position:][:1]))

        steps: list[str | Split] = []
        for exchanges, (*run,) in itertools.groupby(range(len(route)), only_exchanges):
            if exchanges:
                start, stop = (states[at._replace(position=n)] for n in (run[0], run[-1] + 1))
                leg = self._leg("leg", gas, start.curve, start.enthalpy, stop.enthalpy, share)
                self.paths[leg] = route[run[0] : run[-1] + 1]
                steps.append(leg)
                continue
            for step in route[run[0] : run[-1] + 1]:
                if isinstance(step, str):
                    steps.append(self._machine(network.unit[step], "machine"))
                    continue
                shares = network.periods[self.period.name].fractions[step.name]
                branches = [
                    self._cut(
                        network, states, branch, Place(gas.name, step.name, n), share * shares[n]
                    )
                    for n, branch in enumerate(step.branches)
                ]
                steps.append(self._split(gas, branches, shares))
        return tuple(steps)

    def ordinary_period(self) -> Period:
        return replace(self.period, streams=tuple(self.streams))
