"""The average log-mean differences of Tangnanthanakan and Siemanond (2014), their Eq 2."""

from __future__ import annotations

import numpy as np

from idaes_hen.case.model import Case, Period
from idaes_hen.curve import Curve, Floats
from idaes_hen.formulations.superstructure import Pair, Superstructure
from idaes_hen.network.exchanger import log_mean
from idaes_hen.targeting.composite import composite
from idaes_hen.targeting.energy import energy_target


def average_lmtds(structure: Superstructure) -> dict[tuple[str, str, str], float]:
    """By period, hot side and cold side, for every pair between which heat can pass."""
    averages = {}
    for period in structure.case.periods:
        means, heats = _intervals(structure.case, period)
        total = np.sum([*heats.values()], axis=0) / 2
        for (hot, cold), pair in structure.pairs[period.name].items():
            if hot in heats and cold in heats and (heats[hot] + heats[cold]).any():
                average = _weighted(means, heats[hot], heats[cold], total)
            else:
                average = _at_the_ends(pair)
            averages[period.name, hot, cold] = max(average, pair.least_gap)
    return averages


def _weighted(means: Floats, hot: Floats, cold: Floats, total: Floats) -> float:
    """Eq 2, where q(i, j, n) is what vertical heat transfer passes from i to j in interval n.

    Streams that share no interval are averaged over the intervals of either.
    """
    duties = hot * cold / total
    return float(np.average(means, weights=duties if duties.any() else hot + cold))


def _at_the_ends(pair: Pair) -> float:
    """For a utility, or where the composite curves do not overlap: both sides in full."""
    ends = np.maximum(
        pair.hot.temperature[[0, -1]] - pair.cold.temperature[[0, -1]], pair.least_gap
    )
    return float(log_mean(*ends))


def _intervals(case: Case, period: Period) -> tuple[Floats, dict[str, Floats]]:
    """The log mean of each enthalpy interval of the composite curves, and each stream's heat."""
    sides = [[s for s in period.streams if s.kind == kind] for kind in ("hot", "cold")]
    if not all(sides):
        return np.empty(0), {}
    hot, cold = (composite([stream.curve for stream in side]) for side in sides)
    shift = hot.duty + energy_target(case, period).hot_utility - cold.duty
    edges = np.union1d(hot.enthalpy, cold.enthalpy + shift)
    edges = edges[(edges >= shift) & (edges <= hot.duty)]
    wide = np.diff(edges) > 1e-9 * hot.duty
    # A step inside keeps each end clear of a jump in temperature.
    low, high = (edges[:-1][wide] + 1e-10 * hot.duty, edges[1:][wide] - 1e-10 * hot.duty)
    gaps = [hot.temperature_at(end) - cold.temperature_at(end - shift) for end in (low, high)]
    heats = {
        stream.name: _heat_between(stream.curve, whole, low - offset, high - offset)
        for side, whole, offset in zip(sides, (hot, cold), (0.0, shift), strict=True)
        for stream in side
    }
    return log_mean(*np.maximum(gaps, 1e-9)), heats


def _heat_between(curve: Curve, whole: Curve, low: Floats, high: Floats) -> Floats:
    """One stream's part of the heat between enthalpies of its composite curve."""
    ends_level = np.concatenate(([False], whole.slope == 0))
    held = [
        curve.enthalpy_at(t, upper=u) for t, u in zip(whole.temperature, ends_level, strict=True)
    ]
    return np.interp(high, whole.enthalpy, held) - np.interp(low, whole.enthalpy, held)
