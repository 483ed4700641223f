"""Streams away from their stated figures: within what they may `vary`, or between two periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from idaes_hen.case.model import Period
from idaes_hen.case.streams import Segment, Stream


class Deviation(NamedTuple):
    """How far one figure of a stream strays at an index of 1: `t_in` in K, or a share of its flow.

    `key` is as the case states it.
    """

    stream: Stream
    key: str
    down: float
    up: float

    def at(self, position: float) -> float:
        """A position of -1 is `down`, and 1 is `up`."""
        return position * (self.up if position > 0 else -self.down)

    @property
    def farthest(self) -> float:
        """The index at which the flow ends, or the inlet passes a segment or absolute zero."""
        down, up = 1.0, float("inf")
        if self.key == "t_in":
            down, up = self.stream.t_in / 2, inlet_room(self.stream)
            down, up = (up, down) if self.stream.kind == "hot" else (down, up)
        sides = ((down, -self.down), (up, self.up))
        return min(room / deviation for room, deviation in sides if deviation)


def inlet_room(stream: Stream) -> float:
    """How many K the supply temperature may move towards the target. Latent heat moves with it."""
    ends = (abs(segment.t_out - stream.t_in) for segment in stream.segments)
    return next(filter(None, ends), stream.t_in / 2)


def _by_capacity(stream: Stream) -> Stream:
    """With a heat capacity for each segment that has a glide, so that its ends can move."""
    segments, start = [], stream.t_in
    for segment in stream.segments:
        span, start = abs(segment.t_out - start), segment.t_out
        if segment.duty is not None and span:
            segment = replace(segment, duty=None, fcp=(segment.duty / span,))
        segments.append(segment)
    return replace(stream, segments=tuple(segments))


def _fcp(stream: Stream) -> float:
    return _by_capacity(stream).segments[0].fcp[0]


def _with_flow(stream: Stream, factor: float) -> Stream:
    if stream.fluid is not None:
        return replace(stream, fluid=replace(stream.fluid, flow_mol=factor * stream.fluid.flow_mol))
    segments = (
        replace(s, duty=s.duty and factor * s.duty, fcp=tuple(factor * term for term in s.fcp))
        for s in stream.segments
    )
    return replace(stream, segments=tuple(segments))


def _with_inlet(stream: Stream, t_in: float) -> Stream:
    segments = tuple(
        replace(s, t_out=t_in) if s.duty is not None and s.t_out == stream.t_in else s
        for s in _by_capacity(stream).segments
    )
    moved = replace(stream, t_in=t_in, segments=segments)
    if stream.pressure and t_in != stream.t_out:
        return replace(moved, kind="hot" if t_in > stream.t_out else "cold")
    return moved


def with_target(stream: Stream, t_out: float) -> Stream:
    *first, last = _by_capacity(stream).segments
    return replace(stream, segments=(*first, replace(last, t_out=t_out)))


def allowed_outlets(stream: Stream) -> tuple[float, float]:
    """By its `tolerance`, the temperatures at which it has moved the least heat and the most."""
    below, above = stream.tolerance or (0.0, 0.0)
    ends = stream.t_out + below, stream.t_out + above
    return ends[::-1] if stream.kind == "hot" else ends


@dataclass(frozen=True)
class DeviationBox:
    """Where a period's streams may stray. A point has a position for each of the `deviations`."""

    period: Period
    deviations: tuple[Deviation, ...]

    @classmethod
    def of(cls, period: Period) -> DeviationBox:
        found = []
        for stream in period.streams:
            for key in ("t_in", "fcp", "flow") if stream.vary else ():
                down, up = getattr(stream.vary, key)
                if down or up:
                    whole = _fcp(stream) if key == "fcp" else 1.0
                    found.append(Deviation(stream, key, down / whole, up / whole))
        return cls(period, tuple(found))

    def period_at(self, point: Sequence[float]) -> Period:
        streams = {stream.name: stream for stream in self.period.streams}
        for deviation, position in zip(self.deviations, point, strict=True):
            stream, change = streams[deviation.stream.name], deviation.at(position)
            if change and deviation.key == "t_in":
                streams[stream.name] = _with_inlet(stream, stream.t_in + change)
            elif change:
                streams[stream.name] = _with_flow(stream, 1 + change)
        return replace(self.period, streams=tuple(streams.values()))

    def values_at(self, point: Sequence[float]) -> dict[str, dict[str, float]]:
        """By stream: `t_in` in K, `fcp` in kW/K, and `flow` as a multiple of the stated one."""
        values: dict[str, dict[str, float]] = {}
        for deviation, position in zip(self.deviations, point, strict=True):
            stream, key, change = deviation.stream, deviation.key, float(deviation.at(position))
            whole = _fcp(stream) if key == "fcp" else 1.0
            value = stream.t_in + change if key == "t_in" else whole * (1 + change)
            values.setdefault(stream.name, {})[key] = value
        return values


def _form(stream: Stream) -> tuple[object, ...]:
    """What two versions of a stream must share for there to be a way between them."""
    fluid = stream.fluid and replace(stream.fluid, flow_mol=1.0)
    return fluid, stream.pressure, [s.duty is None for s in _by_capacity(stream).segments]


def unlike_streams(first: Period, second: Period) -> list[str]:
    """Those that differ in their fluid, their pressures or their kinds of segment."""
    others = {stream.name: stream for stream in second.streams}
    return [s.name for s in first.streams if _form(s) != _form(others.get(s.name, s))]


def period_between(first: Period, second: Period, share: float) -> Period:
    """Every figure a `share` of the way. A stream that one period lacks has no flow there."""
    before, after = ({s.name: s for s in period.streams} for period in (first, second))
    streams = [
        _between(stream, after[name], share) if name in after else _with_flow(stream, 1 - share)
        for name, stream in before.items()
    ]
    streams += [_with_flow(stream, share) for name, stream in after.items() if name not in before]
    return replace(first, streams=tuple(streams))


def _between(first: Stream, second: Stream, share: float) -> Stream:
    def mixed(a: float, b: float) -> float:
        return a + share * (b - a)

    def either(a: float | None, b: float | None) -> float | None:
        return None if a is None or b is None else mixed(a, b)

    segments = tuple(
        Segment(
            mixed(a.t_out, b.t_out),
            either(a.duty, b.duty),
            tuple(mixed(*terms) for terms in zip_longest(a.fcp, b.fcp, fillvalue=0.0)),
            either(a.h or first.h, b.h or second.h),
        )
        for a, b in zip(_by_capacity(first).segments, _by_capacity(second).segments, strict=True)
    )
    fluid = first.fluid
    if fluid and second.fluid:
        fluid = replace(fluid, flow_mol=mixed(fluid.flow_mol, second.fluid.flow_mol))
    return replace(
        first,
        t_in=mixed(first.t_in, second.t_in),
        segments=segments,
        h=either(first.h, second.h),
        fluid=fluid,
        soft=first.soft or second.soft,
    )
