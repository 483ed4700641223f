"""The enhanced stage-wise superstructure of Yang et al.: its branches, and the network they make.

In each stage a stream has a branch for every partner. A gas changes pressure in one stage, on all
its branches, each before or after its exchanger. Heaters and coolers follow the last stage.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from idaes_hen.case.hardware import Route, Split, Unit, UnitType
from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream, Utility
from idaes_hen.errors import InputError
from idaes_hen.formulations.superstructure import MOST_MATCHES, Match
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.pressure import ideal_outlet, machine_kinds

END = 0  # the stage of heaters and coolers
BEFORE, AFTER = "before", "after"
NEGLIGIBLE_SHARE = 1e-5


class StageBranch(NamedTuple):
    """A branch in one `step` of a stream's way. It has several matches only if they are lumped."""

    step: int
    stage: int
    matches: tuple[Match, ...]


class BranchUse(NamedTuple):
    """What a solved model does with a sub-stream; `side` says where its machine is, if any."""

    share: float
    side: str | None = None
    kind: UnitType | None = None


@dataclass(frozen=True)
class WorkStages:
    """With `lumped` branches, mixing is isothermal and machines stand between the stages.

    That restriction of the paper's model has linear balances. Bounds leave room for flows and
    temperatures to differ from the case's by the factors `flow_room` and `temperature_room`.
    """

    case: Case
    stages: int
    lumped: bool = False
    flow_room: float = 1.0
    temperature_room: float = 1.0

    @classmethod
    def of(cls, case: Case, stages: int | None = None) -> WorkStages:
        """By default with one stage more than there are hot or cold streams, if practical."""
        for stream in case.streams.values():
            if not stream.straight:
                raise InputError(
                    f"{case.name}: the superstructure with pressure changes needs constant heat "
                    f"capacities, and {stream.name} has none. Use the default method."
                )
        hot = sum(stream.kind == "hot" for stream in case.streams.values())
        cold = len(case.streams) - hot
        practical = max(2, MOST_MATCHES // 4 // max(hot * cold, 1))
        return cls(case, stages or min(max(hot, cold) + 1, practical), lumped=not case.splits)

    @cached_property
    def matches(self) -> list[Match]:
        streams = self.case.streams.values()
        hot, cold = ([s.name for s in streams if s.kind == kind] for kind in ("hot", "cold"))
        inner = itertools.starmap(Match, itertools.product(hot, cold, range(1, self.stages + 1)))
        ends = (match for stream in streams for match in self._end_matches(stream))
        return [match for match in (*inner, *ends) if match[:2] not in self.case.forbidden]

    def _end_matches(self, stream: Stream) -> Iterator[Match]:
        """The mildest utility first. A gas may need either kind, whichever kind it is itself."""
        for utility in sorted(
            self.case.utilities, key=lambda u: u.t_in if u.kind == "hot" else -u.t_in
        ):
            if stream.pressure or utility.kind != stream.kind:
                pair = (utility.name, stream.name)
                yield Match(*(pair if utility.kind == "hot" else (pair[1], pair[0])), END)

    @cached_property
    def sub_streams(self) -> dict[str, list[StageBranch]]:
        """By stream, in flow order."""
        return {name: list(self._sub_streams(s)) for name, s in self.case.streams.items()}

    def _sub_streams(self, stream: Stream) -> Iterator[StageBranch]:
        own = [match for match in self.matches if stream.name in match[:2]]
        stages = range(1, self.stages + 1)
        for step, stage in enumerate(stages if stream.kind == "hot" else reversed(stages)):
            matches = tuple(match for match in own if match.stage == stage)
            if self.lumped or not matches or not stream.curve.slope[0]:
                yield StageBranch(step, stage, matches)
            else:
                yield from (StageBranch(step, stage, (match,)) for match in matches)
        for step, match in enumerate((m for m in own if m.stage == END), self.stages):
            yield StageBranch(step, END, (match,))

    @cached_property
    def temperature_range(self) -> tuple[float, float]:
        """What streams and utilities span, and what a machine could make of either end of that."""
        sides: list[Stream | Utility] = [*self.case.streams.values(), *self.case.utilities]
        ends = [t for side in sides for t in (side.t_in, side.t_out)]
        reached = [min(ends), max(ends)]
        for stream in self.case.streams.values():
            laws = outlet_laws(stream).values()
            reached += [
                ratio * t + offset for ratio, offset in laws for t in (min(ends), max(ends))
            ]
        return max(min(reached), 0.0) / self.temperature_room, max(reached) * self.temperature_room

    def slot(self, stream: str, b: int, side: str) -> int:
        """Machines before the exchangers merge into one (0); those after them are one a branch."""
        subs = self.sub_streams[stream]
        return 0 if side == BEFORE else sum(sub.step == subs[b].step for sub in subs[: b + 1])

    def network(
        self, duties: Mapping[Match, float], choices: Mapping[str, Sequence[BranchUse]]
    ) -> Network:
        """The network of the matches with a duty, and of each sub-stream's choice."""
        builder = _Builder(duties)
        paths = {}
        for name, sub_streams in self.sub_streams.items():
            pairs = zip(sub_streams, choices[name], strict=True)
            steps = (list(run) for _, run in itertools.groupby(pairs, lambda pair: pair[0].step))
            routes = (builder.stage(self.case.streams[name], run) for run in steps)
            paths[name] = tuple(itertools.chain.from_iterable(routes))
        return Network(tuple(builder.units), paths, {self.case.periods[0].name: builder.operation})


def outlet_laws(stream: Stream, p_in: Any = None) -> dict[UnitType, tuple[Any, Any]]:
    """The factor and the offset on the inlet temperature, of each machine a stream may use."""
    change = stream.pressure
    if change is None:
        return {}
    p_in = change.p_in if p_in is None else p_in
    return {k: ideal_outlet(change, k, p_in, change.p_out) for k in machine_kinds(change)}


class _Builder:
    def __init__(self, duties: Mapping[Match, float]) -> None:
        self.names = {match: f"E{number}" for number, match in enumerate(duties, 1)}
        self.units = [Unit(name, hot=m.hot, cold=m.cold) for m, name in self.names.items()]
        self.duties = {self.names[match]: duty for match, duty in duties.items()}
        self.fractions: dict[str, tuple[float, ...]] = {}
        self.pressures: dict[str, float] = {}

    @property
    def operation(self) -> Operation:
        return Operation(self.duties, self.fractions, self.pressures)

    def stage(self, stream: Stream, branches: Sequence[tuple[StageBranch, BranchUse]]) -> Route:
        """Machines of one kind before the exchangers have one inlet, so they are one machine."""
        groups: dict[UnitType | None, list[tuple[Route, float]]] = {}
        for sub_stream, choice in branches:
            names = [self.names[match] for match in sub_stream.matches if match in self.names]
            if names or choice.share > NEGLIGIBLE_SHARE:
                route = self._parallel([((name,), self.duties[name]) for name in names])
                route += self._machine(stream, choice.kind if choice.side == AFTER else None)
                ahead = choice.kind if choice.side == BEFORE else None
                groups.setdefault(ahead, []).append((route, max(choice.share, NEGLIGIBLE_SHARE)))
        return self._parallel(
            [
                (self._machine(stream, kind) + self._parallel(group), sum(f for _, f in group))
                for kind, group in groups.items()
            ]
        )

    def _machine(self, stream: Stream, kind: UnitType | None) -> Route:
        if kind is None or stream.pressure is None:
            return ()
        name = f"M{len(self.pressures) + 1}"
        self.units.append(Unit(name, kind, stream=stream.name))
        self.pressures[name] = stream.pressure.p_out
        return (name,)

    def _parallel(self, branches: Sequence[tuple[Route, float]]) -> Route:
        """A branch without a unit gives its flow to the others, whose approaches only gain."""
        branches = [(route, weight) for route, weight in branches if route]
        if len(branches) < 2:
            return branches[0][0] if branches else ()
        name, total = f"S{len(self.fractions) + 1}", sum(weight for _, weight in branches)
        self.fractions[name] = tuple(weight / total for _, weight in branches)
        return (Split(name, tuple(route for route, _ in branches)),)
