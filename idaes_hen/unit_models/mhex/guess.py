"""A first guess of a multistream exchanger's open outlets, from its streams' curves alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from idaes_hen.network.multistream import CompositeSide, MultistreamPassage, MultistreamRating

# Of the most duty that the streams could carry; it keeps both sides from being empty.
LEAST_SHARE = 1e-3


def _heats(open_streams: Sequence[MultistreamPassage], heat: float) -> dict[str, float]:
    """How much of `heat` each stream carries if all leave at one temperature."""
    usable = [passage for passage in open_streams if passage.duty > 0]
    if not usable:
        return {}
    side, hot = CompositeSide(usable), usable[0].kind == "hot"
    share = min(max(heat / side.duty, LEAST_SHARE), 1.0)
    reached = side.enthalpies_at(1 - share if hot else share)
    return {p.name: p.duty - h if hot else h for p, h in zip(usable, reached, strict=True)}


def _first_part(passage: MultistreamPassage, heat: float) -> MultistreamPassage:
    start = passage.duty - heat if passage.kind == "hot" else 0.0
    return replace(passage, curve=passage.curve.between(start, start + heat))


def guess_heats(
    known: Sequence[MultistreamPassage],
    widest: Sequence[MultistreamPassage],
    duty: float | None,
    too_much: Callable[[MultistreamRating], bool],
) -> dict[str, float]:
    """The heat (kW) of each stream whose outlet is open; `widest` are as far as those could go.

    Unless it is given, or settled by a side whose outlets are all `known`, the duty is the
    greatest that is not `too_much`.
    """
    kinds = ("hot", "cold")
    settled = {kind: sum(p.duty for p in known if p.kind == kind) for kind in kinds}
    free = {kind: [p for p in widest if p.kind == kind] for kind in kinds}

    def heats_at(total: float) -> dict[str, float]:
        hot, cold = (_heats(free[kind], total - settled[kind]) for kind in kinds)
        return hot | cold

    if duty is None:
        duty = next((settled[kind] for kind in kinds if not free[kind]), None)
    if duty is not None:
        return heats_at(duty)
    low = max(settled.values())
    high = min(settled[kind] + sum(p.duty for p in free[kind]) for kind in kinds)
    for _ in range(30 if high > low else 0):
        middle = (low + high) / 2
        heats = heats_at(middle)
        parts = [_first_part(p, heats[p.name]) for p in widest if heats.get(p.name)]
        low, high = (
            (low, middle) if too_much(MultistreamRating([*known, *parts])) else (middle, high)
        )
    return heats_at(low)
