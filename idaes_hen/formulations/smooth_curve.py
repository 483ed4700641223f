"""A temperature-enthalpy curve as a smooth expression: polynomials between rounded kinks."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from idaes_hen.curve import Curve

FIT_TOLERANCE = 0.01  # K
HIGHEST_DEGREE = 6


def ramp(x: Any, width: Any) -> Any:
    """max(x, 0), too high by `width` / 2 at the corner."""
    return (x + (x**2 + width**2) ** 0.5) / 2


def step(x: Any, width: Any) -> Any:
    """0 well below zero and 1 well above it."""
    return (1 + x / (x**2 + width**2) ** 0.5) / 2


@dataclass(frozen=True)
class Region:
    """Between two enthalpies, temperature rises by Σ c[n]·x^(n+1), with x from 0 to 1."""

    low: float
    high: float
    coefficients: tuple[float, ...]
    film: float

    def rise(self, heat: Any) -> Any:
        x = heat / (self.high - self.low)
        return sum(c * x**power for power, c in enumerate(self.coefficients, start=1))


def _fit(curve: Curve) -> tuple[float, ...] | None:
    """The lowest polynomial through both ends that follows the curve, if there is one."""
    points = np.union1d(curve.enthalpy, np.linspace(0, curve.duty, 41))
    x, rise = points / curve.duty, curve.temperature_at(points) - curve.temperature[0]
    chord = Polynomial([0.0, rise[-1]])
    fitted = chord
    for degree in range(1, HIGHEST_DEGREE + 1):
        if degree > 1:
            bulges = np.column_stack([x**n * (1 - x) for n in range(1, degree)])
            weights = np.linalg.lstsq(bulges, rise - chord(x))[0]
            fitted = chord + Polynomial(weights) * Polynomial([0, 1, -1])
        if np.abs(fitted(x) - rise).max() <= FIT_TOLERANCE:
            return tuple(fitted.coef[1:].tolist())
    return None


def _regions(curve: Curve, first: int, last: int) -> list[Region]:
    """Cut the stretch between two points at its sharpest kink until each part has a fit."""
    low, high = float(curve.enthalpy[first]), float(curve.enthalpy[last])
    slopes, films = curve.slope[first:last], np.nan_to_num(curve.film[first:last])
    sharpness = np.abs(np.diff(slopes)) / (slopes[1:] + slopes[:-1] + 1e-300)
    sharpness += films[1:] != films[:-1]
    coefficients = _fit(curve.between(low, high)) if sharpness.max(initial=0) < 1 else None
    if coefficients is not None:
        return [Region(low, high, coefficients, float(curve.film[first]))]
    # A bend without a kink is best cut in half.
    cut = first + 1 + int(sharpness.argmax()) if sharpness.max() > 0.1 else (first + last) // 2
    return _regions(curve, first, cut) + _regions(curve, cut, last)


class SmoothCurve:
    """`rounding` is how far (K) the expression may stray from the curve at a kink.

    >>> water = SmoothCurve(Curve.through([0, 100, 1100], [350, 373, 373]), rounding=1e-3)
    >>> water.kinks, round(water.temperature(50), 3), round(water.temperature(600), 3)
    ([100.0], 361.5, 373.0)
    """

    def __init__(self, curve: Curve, rounding: float) -> None:
        self.curve = curve
        self.regions = _regions(curve, 0, len(curve.enthalpy) - 1)
        self.kinks = [region.low for region in self.regions[1:]]
        self.bends = any(len(region.coefficients) > 1 for region in self.regions)
        self.width = 2 * rounding / max(float(curve.slope.max()), 1 / curve.duty)  # kW
        self.end_widths = [self._end_width(end, rounding) for end in (0, -1)]
        # Where an end is latent, the curve cannot go on.
        low, high = (None if curve.slope[n] else float(curve.enthalpy[n]) for n in (0, -1))
        self.limits = low, high

    def _end_width(self, end: int, rounding: float) -> float:
        """There is hardly a corner where the curve goes on, and a sharp ramp stalls NLPs."""
        region = self.regions[end]
        length, rise = region.high - region.low, Polynomial([0.0, *region.coefficients])
        corner = abs(rise.deriv()(-end) - self.curve.slope[end] * length)
        bend = np.abs(rise.deriv(2)(np.linspace(0, 1, 9))).max()
        share = min(0.05, rounding / (corner + 1e-12), (rounding / (bend + 1e-12)) ** 0.5)
        return max(self.width, float(share) * length)

    def temperature(self, enthalpy: Any) -> Any:
        """Beyond its ends the curve goes on in a straight line."""
        start, (below, above) = float(self.curve.temperature[0]), self.curve.slope[[0, -1]].tolist()
        first, last = self.regions[0], self.regions[-1]
        if not self.kinks and not self.bends:
            return start + first.rise(enthalpy - first.low)
        edges = [first.low, *self.kinks, last.high]
        widths = [self.end_widths[0], *[self.width] * len(self.kinks), self.end_widths[1]]
        past = [ramp(enthalpy - edge, width) for edge, width in zip(edges, widths, strict=True)]
        inside = sum(r.rise(a - b) for r, (a, b) in zip(self.regions, pairwise(past), strict=True))
        return start + below * (enthalpy - first.low - past[0]) + inside + above * past[-1]
