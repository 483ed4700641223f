"""Boiling curves: checked, converted from ASTM D86, and completed at both ends."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from idaes_hen.errors import InputError

# Per cent distilled, and temperature in K.
Points = Sequence[tuple[float, float]]

COLDEST, HOTTEST = 100.0, 1400.0  # K
LEAST_SPAN = 30.0  # per cent
# On probability paper, the initial and final points are read this far from 0 and 100 %.
END_MARGIN = 1.0
# The slope at an end is taken over at least this many per cent.
SLOPE_SPAN = 5.0
# By the two per cents of a step, A and B of ΔTBP = A ΔD86^B, in °F.
_DAUBERT = {
    (50, 30): (3.0305, 0.80076),
    (30, 10): (4.9004, 0.71644),
    (10, 0): (7.4012, 0.60244),
    (50, 70): (2.5282, 0.82002),
    (70, 90): (3.0419, 0.75497),
    (90, 100): (0.11798, 1.6606),
}


def _celsius(t: float) -> str:
    return f"{t - 273.15:.1f} °C"


def check_curve(points: Points) -> None:
    if len(points) < 3:
        raise InputError(f"it has {len(points)} points. Give at least three.")
    for percent, t in points:
        if not 0 <= percent <= 100:
            raise InputError(f"it has a point at {percent:g} %. Give per cents from 0 to 100.")
        if not COLDEST <= t <= HOTTEST:
            raise InputError(
                f"no oil boils at {t:g} K ({_celsius(t)}), as it says for {percent:g} %. Write "
                "each point as [per cent, temperature], and check the temperature's unit."
            )
    for (before, colder), (percent, t) in pairwise(points):
        if percent <= before:
            raise InputError(
                f"{percent:g} % follows {before:g} %. Give the per cent distilled so far, in "
                "rising order and each once."
            )
        if t <= colder:
            raise InputError(
                f"the curve {'falls' if t < colder else 'is level'} from {_celsius(colder)} at "
                f"{before:g} % to {_celsius(t)} at {percent:g} %. A boiling curve must rise: "
                "correct one of the two, or leave it out."
            )
    if points[-1][0] - points[0][0] < LEAST_SPAN:
        raise InputError(
            f"it covers only {points[0][0]:g} to {points[-1][0]:g} %. Give at least "
            f"{LEAST_SPAN:g} % of the oil, in per cent and not as fractions of 1."
        )


def tbp_from_d86(points: Points) -> list[tuple[float, float]]:
    """True boiling points by volume, from those of ASTM D86.

    Daubert, Hydrocarbon Processing 73(9) (1994) 75, which is procedure 3A1.1 of the API Technical
    Data Book: TBP₅₀ = 0.8718 D86₅₀^1.0258 in °F, and a power law for each step away from it.
    """
    percents, temperatures = np.transpose(points)
    if percents[0] > 10 or percents[-1] < 90:
        raise InputError(
            f"it runs from {percents[0]:g} to {percents[-1]:g} %, and its conversion needs 10 to "
            "90 %. Add those points, or give a tbp curve."
        )
    d86 = PchipInterpolator(percents, 1.8 * temperatures - 459.67)
    if d86(50) <= 32:
        raise InputError("half of it boils below 0 °C, which no D86 test measures. Check the unit.")
    tbp = {50: 0.87180 * float(d86(50)) ** 1.0258}
    for (known, new), (factor, power) in _DAUBERT.items():
        if percents[0] <= new <= percents[-1]:
            step = float(d86(new) - d86(known))
            tbp[new] = tbp[known] + np.sign(step) * factor * abs(step) ** power
    return [(float(percent), float(t + 459.67) / 1.8) for percent, t in sorted(tbp.items())]


def _beyond(inwards: Points, end: float) -> list[tuple[float, float]]:
    """Points from the first of `inwards` out to `end`, on a straight line on probability paper."""
    edge, t_edge = inwards[0]
    if edge == end:
        return []
    inner, t_inner = next(x for x in inwards if abs(x[0] - edge) >= SLOPE_SPAN)
    margin = min(END_MARGIN, abs(end - edge) / 3)
    inner = float(np.clip(inner, END_MARGIN, 100 - END_MARGIN))
    slope = (t_edge - t_inner) / (ndtri(edge / 100) - ndtri(inner / 100))
    between = np.linspace(edge, end, 11)[1:-1]
    percents = np.append(between[np.abs(between - end) > 1.5 * margin], end)
    rises = slope * (ndtri(percents.clip(margin, 100 - margin) / 100) - ndtri(edge / 100))
    # A steep end must not leave the range in which anything boils.
    room = abs((1.05 * HOTTEST if end else 0.95 * COLDEST) - t_edge)
    rises *= min(1.0, room / abs(rises[-1]))
    return list(zip(percents.tolist(), (t_edge + rises).tolist(), strict=True))


def whole_curve(points: Points) -> PchipInterpolator:
    """Temperature against per cent from 0 to 100, through every point and never falling."""
    filled = [*_beyond(points, 0.0)[::-1], *points, *_beyond(points[::-1], 100.0)]
    return PchipInterpolator(*np.transpose(filled))
