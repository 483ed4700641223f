"""Composite curves: many streams as one."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from idaes_hen.curve import Curve, Floats
from idaes_hen.targeting.bands import Bands
from idaes_hen.targeting.pieces import curve_rows

# The share of the duty given to a gap in temperature, since a curve's enthalpy must keep rising.
GAP_WIDTH = 1e-14


def composite(curves: Iterable[Curve]) -> Curve:
    """The sum of one or more curves at each temperature, with enthalpy counted from zero.

    Each piece's film coefficient is the one that needs the same area as its streams together.
    A range of temperature that no stream covers is a piece of negligible duty.

    >>> both = composite([Curve.through([0, 100], [300, 400]), Curve.through([0, 50], [350, 350])])
    >>> both.enthalpy.tolist(), both.temperature.tolist()
    ([0.0, 50.0, 100.0, 150.0], [300.0, 350.0, 350.0, 400.0])
    """
    low, high, duty, film, _ = np.concatenate(curve_rows(enumerate(curves))).T
    return composite_of(low, high, duty, film)


def composite_of(low: Floats, high: Floats, duty: Floats, film: Floats) -> Curve:
    """The composite of straight pieces."""
    bands, unknown = Bands.at(low, high), np.isnan(film)
    heat = bands.spread(low, high, duty)
    resistance = bands.spread(low[~unknown], high[~unknown], (duty / film)[~unknown])
    films = np.divide(heat, resistance, out=np.ones_like(heat), where=(heat > 0) & (resistance > 0))
    films[bands.spread(low[unknown], high[unknown], duty[unknown]) != 0] = np.nan
    kept = heat > 0
    kept[1::2] = True
    enthalpy = np.cumsum(np.maximum(heat[kept], GAP_WIDTH * duty.sum()))
    temperature = np.concatenate((bands.levels[:1], bands.edges[1:][kept]))
    return Curve(np.concatenate(([0.0], enthalpy)), temperature, films[kept])
