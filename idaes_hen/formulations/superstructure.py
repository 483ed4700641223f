"""Yee and Grossmann's stages: which matches they offer, and the network that a choice makes.

Process streams meet in stages 1 to `stages`, counted from the hot end. Each hot utility has a stage
of its own before those, and each cold utility one after them. Location k is the hot end of stage k.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from idaes_hen.case.hardware import Route, Split, Unit, splits_on, units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.case.rules import least_approach
from idaes_hen.case.streams import Segment, Stream, Utility
from idaes_hen.curve import Curve
from idaes_hen.network.model import Network, Operation

CURVE_TOLERANCE = 0.25  # K; doubled for a stream until it has at most MOST_PIECES
MOST_PIECES = 4
# Fewer stages than the paper's are used where there would be more matches than this in all periods.
MOST_MATCHES = 600
TIE = 1e-9  # K; an approach that is met exactly must survive rounding


class Match(NamedTuple):
    hot: str
    cold: str
    stage: int


def utility_stages(utilities: Iterable[Utility], stages: int) -> dict[str, int]:
    """The hottest and the coldest utility come last on a stream's way."""
    rising = sorted(utilities, key=lambda utility: utility.t_in)
    hot = [utility.name for utility in rising if utility.kind == "hot"]
    cold = [utility.name for utility in reversed(rising) if utility.kind == "cold"]
    heating = {name: -n for n, name in enumerate(hot)}
    return heating | {name: stages + 1 + n for n, name in enumerate(cold)}


def all_matches(case: Case, kinds: Mapping[str, str], stages: int) -> list[Match]:
    """Every match that is not forbidden, for process streams of the given kinds."""
    hot, cold = ([name for name in kinds if kinds[name] == kind] for kind in ("hot", "cold"))
    matches = [Match(i, j, k) for k, i, j in product(range(1, stages + 1), hot, cold)]
    for name, stage in utility_stages(case.utilities, stages).items():
        pairs = product([name], cold) if stage < 1 else product(hot, [name])
        matches += [Match(i, j, stage) for i, j in pairs]
    return [match for match in matches if match[:2] not in case.forbidden]


def stage_network(
    kinds: Mapping[str, str],
    names: Mapping[Match, str],
    duties: Mapping[Any, Mapping[Match, float]],
    in_series: Collection[str] = (),
) -> Network:
    """The named matches as a network. Branches share the flow as they share the stage's duty,
    which is isothermal mixing; streams `in_series` are not split (Remark 3).
    """
    paths: dict[str, Route] = {}
    parallel: dict[str, list[Match]] = {}
    for stream, kind in kinds.items():
        own = [match for match in names if stream in match[:2]]
        own.sort(key=lambda match: match.stage, reverse=kind == "cold")
        steps: list[str | Split] = []
        for _, stage in groupby(own, key=lambda match: match.stage):
            matches = list(stage)
            if len(matches) == 1 or stream in in_series:
                steps += [names[match] for match in matches]
            else:
                split = f"S{len(parallel) + 1}"
                parallel[split] = matches
                steps.append(Split(split, tuple((names[match],) for match in matches)))
        paths[stream] = tuple(steps)
    periods = {
        period: Operation(
            {name: duty.get(match, 0.0) for match, name in names.items()},
            {s: _shares([duty.get(m, 0.0) for m in matches]) for s, matches in parallel.items()},
        )
        for period, duty in duties.items()
    }
    units = tuple(Unit(name, hot=match.hot, cold=match.cold) for match, name in names.items())
    return Network(units, paths, periods)


def _shares(duties: Sequence[float]) -> tuple[float, ...]:
    total = sum(duties)
    return tuple(duty / total if total > 0 else 1 / len(duties) for duty in duties)


def stages_of(case: Case, network: Network) -> dict[str, int]:
    """The earliest stage for each process-to-process unit that keeps the order of both its paths.

    Units side by side share a stage. An order that no stages can keep is given up.
    """
    group = {u.name: u.name for u in network.units if case.role(u) == "exchanger"}
    before: list[tuple[str, str]] = []
    for name, route in network.paths.items():
        stream = case.streams[name]
        if not stream.curve.slope.any():
            continue
        order = [unit for unit in units_on(route) if unit in group]
        before += pairwise(order if stream.kind == "hot" else order[::-1])
        for split in splits_on(route):
            branches = [[u for u in units_on(branch) if u in group] for branch in split.branches]
            if all(len(branch) <= 1 for branch in branches):
                joined = [group[branch[0]] for branch in branches if branch]
                group = {u: joined[0] if g in joined else g for u, g in group.items()}
    edges = {(group[a], group[b]) for a, b in before if group[a] != group[b]}
    waiting = list(dict.fromkeys(group.values()))
    stage: dict[str, int] = {}
    while waiting:
        ready = min(waiting, key=lambda g: sum(b == g and a in waiting for a, b in edges))
        stage[ready] = 1 + max((stage[a] for a, b in edges if b == ready and a in stage), default=0)
        waiting.remove(ready)
    return {unit: stage[leader] for unit, leader in group.items()}


def _simplified(stream: Stream) -> Stream:
    curve, tolerance = stream.curve, CURVE_TOLERANCE
    simple = curve.simplified(tolerance)
    while len(simple.film) > MOST_PIECES and tolerance < 4 * CURVE_TOLERANCE:
        tolerance *= 2
        simple = curve.simplified(tolerance)
    return stream if len(simple.film) == len(curve.film) else on_curve(stream, simple)


def on_curve(stream: Stream, curve: Curve) -> Stream:
    """The stream with a segment for each piece of another curve."""
    order = slice(None, None, -1 if stream.kind == "hot" else 1)
    t_in, *outlets = curve.temperature[order].tolist()
    pieces = zip(outlets, np.diff(curve.enthalpy)[order], curve.film[order], strict=True)
    segments = tuple(Segment(t, duty=float(heat), h=float(film)) for t, heat, film in pieces)
    return replace(stream, t_in=t_in, segments=segments, fluid=None)


@dataclass(frozen=True)
class Pair:
    """A hot and a cold side in one period. A utility's curve is that of 1 kW."""

    hot: Curve
    cold: Curve
    least_gap: float
    most_duty: float


@dataclass(frozen=True)
class Superstructure:
    """`case` has the curves that the model uses; those of the `simplified` streams are coarser.

    `only` narrows it to some of its matches.
    """

    case: Case
    stages: int
    simplified: tuple[str, ...] = ()
    only: tuple[Match, ...] | None = None

    @classmethod
    def of(cls, case: Case, *, least_stages: int = 1) -> Superstructure:
        """With the paper's max(hot, cold) stages, or as many as are practical."""
        periods = tuple(
            replace(p, streams=tuple(map(_simplified, p.streams))) for p in case.periods
        )
        changed = {
            true.name: None
            for before, after in zip(case.periods, periods, strict=True)
            for true, simple in zip(before.streams, after.streams, strict=True)
            if simple is not true
        }
        hot = sum(stream.kind == "hot" for stream in case.streams.values())
        cold = len(case.streams) - hot
        practical = max(2, MOST_MATCHES // max(hot * cold * len(periods), 1))
        stages = max(least_stages, min(max(hot, cold), practical))
        return cls(replace(case, periods=periods), stages, tuple(changed))

    @cached_property
    def kinds(self) -> dict[str, str]:
        return {name: stream.kind for name, stream in self.case.streams.items()}

    @cached_property
    def utility_stage(self) -> dict[str, int]:
        return utility_stages(self.case.utilities, self.stages)

    @cached_property
    def isothermal(self) -> set[str]:
        """HPS2 and CPS2: the streams that keep one temperature in every period."""
        streams = (stream for period in self.case.periods for stream in period.streams)
        return set(self.kinds) - {stream.name for stream in streams if stream.curve.slope.any()}

    @cached_property
    def pairs(self) -> dict[str, dict[tuple[str, str], Pair]]:
        """By period, the sides between which heat can pass."""
        return {period.name: dict(self._pairs(period)) for period in self.case.periods}

    @cached_property
    def matches(self) -> list[Match]:
        if self.only is not None:
            return list(self.only)
        possible = {pair for pairs in self.pairs.values() for pair in pairs}
        return [
            match
            for match in all_matches(self.case, self.kinds, self.stages)
            # To two isothermal streams all stages are alike, so the first will do.
            if match[:2] in possible and (match.stage == 1 or not self.isothermal >= {*match[:2]})
        ]

    def locations(self, stream: Stream) -> range:
        utilities = self.utility_stage.values()
        if stream.kind == "hot":
            return range(1, max([self.stages, *utilities]) + 2)
        return range(min([1, *utilities]), self.stages + 2)

    def _pairs(self, period: Period) -> Iterable[tuple[tuple[str, str], Pair]]:
        sides: list[Stream | Utility] = [*period.streams, *self.case.utilities]
        hots, colds = ([side for side in sides if side.kind == kind] for kind in ("hot", "cold"))
        for hot, cold in product(hots, colds):
            gap = least_approach(self.case.margin(hot), self.case.margin(cold))
            most = min(_heat_offered(hot, cold, gap - TIE), _heat_offered(cold, hot, gap - TIE))
            if 0 < most < float("inf"):
                curves = [s.curve if isinstance(s, Stream) else s.curve() for s in (hot, cold)]
                yield (hot.name, cold.name), Pair(curves[0], curves[1], gap, most)

    def network(self, duties: Mapping[str, Mapping[Match, float]]) -> Network:
        """The network of the matches that have a duty in some period."""
        used = [m for m in self.matches if any(duty.get(m, 0.0) > 0 for duty in duties.values())]
        names = {match: f"E{n}" for n, match in enumerate(used, start=1)}
        return stage_network(self.kinds, names, duties, self.isothermal)

    def matches_of(self, network: Network) -> dict[str, Match]:
        """Where each unit of a network would stand, if the superstructure offers that match."""
        stage, offered = stages_of(self.case, network), set(self.matches)
        ends = self.utility_stage
        placed = {
            u.name: Match(u.hot, u.cold, stage.get(u.name) or ends.get(u.hot, ends.get(u.cold, 0)))
            for u in network.units
        }
        return {name: match for name, match in placed.items() if match in offered}


def _heat_offered(side: Stream | Utility, other: Stream | Utility, gap: float) -> float:
    """The most that one side can exchange, given where the other starts: Q-max of Eq 55–57."""
    sign = 1 if side.kind == "hot" else -1
    limit = other.t_in + sign * gap
    if isinstance(side, Utility):
        return float("inf") if sign * (side.t_out - limit) >= 0 else 0.0
    if side.kind == "hot":
        return side.duty - side.curve.enthalpy_at(limit)
    return side.curve.enthalpy_at(limit, upper=True)
