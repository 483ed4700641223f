"""Pinch location (Duran and Grossmann): above any temperature, heat released covers heat needed.

With every machine's inlet fixed, each such condition is linear in the branches' shares.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.operation.machines import StreamCurves
from idaes_hen.work.layout import MachineLayout, MachineShare

# Conditions are set this far (K) to either side of a kink, so that latent heat is on one side.
NUDGE = 1e-7
BELOW_ALL = -1e6


class Cut(NamedTuple):
    """A pinch candidate, at the shifted temperature `low`, which `high` ordinarily equals.

    A stream that is `apart` may not heat itself. What it releases below `high` then cannot cover
    what it needs above `low`, and what the others need below `high` does not compete with that.
    """

    low: float
    high: float
    apart: str | None = None


def heat_above(
    medium: StreamCurves, branches: Sequence[MachineShare], levels: Floats
) -> tuple[Floats, Floats]:
    """Heat released and heat needed above each shifted level (rows) by whole flows (columns)."""
    inlet, outlet, end = np.array([(b.inlet, b.outlet, b.end) for b in branches]).T
    released, needed = np.zeros((2, len(levels), len(branches)))
    for curve, start, stop in ((medium.before, medium.supply, inlet), (medium.after, outlet, end)):
        warm, cool = (
            np.interp(levels + shift, curve.temperature, curve.enthalpy, -np.inf, np.inf)[:, None]
            for shift in (medium.margin, -medium.margin)
        )
        released += np.maximum(start - np.maximum(stop, warm), 0)
        needed += np.maximum(stop - np.maximum(start, cool), 0)
    return released, needed


def _by_medium(branches: Sequence[MachineShare]) -> Iterator[tuple[str, list[MachineShare]]]:
    return ((name, list(run)) for name, run in groupby(branches, lambda branch: branch.medium))


def surplus(
    media: Mapping[str, StreamCurves], branches: Sequence[MachineShare], cuts: Sequence[Cut]
) -> Floats:
    """The heat that each branch (columns), at a share of 1, has to spare above each cut (rows)."""
    low, high = np.array([cut.low for cut in cuts]), np.array([cut.high for cut in cuts])
    columns = []
    for name, run in _by_medium(branches):
        own = np.array([cut.apart == name for cut in cuts])
        released, _ = heat_above(media[name], run, np.where(own, high, low))
        _, needed = heat_above(media[name], run, np.where(own, low, high))
        columns.append(released - needed)
    return np.hstack(columns)


def kinks(media: Mapping[str, StreamCurves], layout: MachineLayout) -> Floats:
    """Every shifted temperature at which the layout's cascade may bend, rising."""
    found = []
    for branch in layout:
        medium = media[branch.medium]
        for curve, start, stop in branch.legs(medium):
            if start != stop:
                shift = medium.margin if stop > start else -medium.margin
                found.append(curve.between(*sorted((start, stop))).temperature + shift)
    return np.unique(np.round(np.concatenate([[], *found]), 9))


def violated(
    media: Mapping[str, StreamCurves], layout: MachineLayout, apart: Sequence[str], tolerance: float
) -> list[Cut]:
    """The cuts above which a layout lacks heat: the worst of each stretch of temperature."""
    levels = np.sort(np.add.outer(kinks(media, layout), [-NUDGE, NUDGE]), axis=None)
    released, needed = {}, {}
    for name, run in _by_medium(sorted(layout, key=lambda branch: branch.medium)):
        shares = np.array([branch.share for branch in run])
        released[name], needed[name] = (q @ shares for q in heat_above(media[name], run, levels))
    all_released, all_needed = sum(released.values()), sum(needed.values())
    spare = np.concatenate(([np.inf], np.atleast_1d(all_released - all_needed), [np.inf]))
    dips = (spare[1:-1] < -tolerance) & (spare[1:-1] <= spare[:-2]) & (spare[1:-1] < spare[2:])
    cuts = [Cut(level, level) for level in levels[dips[: len(levels)]]]
    for name in apart if len(levels) else ():
        at_low = all_released - released[name] - needed[name]
        at_high = released[name] - (all_needed - needed[name])
        worst = np.minimum.accumulate(at_low) + at_high
        high = int(worst.argmin())
        if worst[high] < -tolerance:
            cuts.append(Cut(levels[at_low[: high + 1].argmin()], levels[high], name))
    return cuts
