"""Exchangers in terms of transfer units: UA over each side's heat capacity flow."""

from __future__ import annotations

from typing import Any

import numpy as np

from idaes_hen.curve import Floats, log_mean

_TINY = 1e-9
MOST_CROSS = 1 - 1e-5  # of `shell_span`: FT ceases to exist at a ratio of 1


def shell_span(shells: int, warm: Any, cool: Any, drop: Any, rise: Any) -> tuple[Any, Any]:
    """For the first of some shells in series: √(drop² + rise²), and the sum of its end differences.

    `warm` and `cool` are the whole unit's end differences, and `drop` and `rise` the changes of
    its two streams, in K. FT exists only where the first is the smaller. They may be arrays or
    Pyomo expressions.
    """
    ratio = (cool / warm) ** (1 / shells)
    span = (drop**2 + rise**2 + 1e-8) ** 0.5 / sum(ratio**n for n in range(shells))
    return span, warm * (1 + ratio)


def _span(hot: Floats, cold: Floats, spread: Floats) -> Floats:
    half = np.maximum(spread / 2, _TINY)
    return (hot + cold) / 2 + half / np.tanh(half)


def ft_from_transfer_units(hot: Floats, cold: Floats, shells: Floats | int) -> Floats:
    """FT of shells in series with an even number of tube passes.

    In terms of temperatures FT ceases to exist just where large exchangers work; this never does.

    >>> round(float(ft_from_transfer_units(np.array(1.2465), np.array(1.2465), 1)), 3)
    0.802
    """
    hot, cold = hot / shells, cold / shells
    span = _span(hot, cold, np.hypot(hot, cold))
    ft = 1 / log_mean(*(np.maximum(span - side, 1e-14 * span) for side in (hot, cold)))
    return np.where(np.minimum(hot, cold) < _TINY, 1.0, np.minimum(ft, 1.0))


def inlet_span(hot: Floats, cold: Floats, shells: int) -> Floats:
    """The difference of the inlet temperatures over the mean difference, which is convex.

    No `shells` means counter-current flow.
    """
    ft = ft_from_transfer_units(hot, cold, shells) if shells else np.ones_like(hot)
    return _span(hot * ft, cold * ft, np.abs(hot - cold) * ft) / ft


def ft_contour(hot_part: Floats, shells: int, ft: float) -> tuple[Floats, Floats]:
    """Where FT falls to `ft`: each side's change of temperature over the inlet difference.

    `hot_part` is the hot side's part of the two changes together.
    """
    low, width = np.full(np.shape(hot_part), 1e-2), 1e5
    for _ in range(40):
        width **= 0.5
        units = low * width
        holds = ft_from_transfer_units(units * hot_part, units * (1 - hot_part), shells) >= ft
        low = np.where(holds, units, low)
    hot, cold = low * hot_part, low * (1 - hot_part)
    span = inlet_span(hot, cold, shells)
    return hot / span, cold / span
