"""The most heat that exchangers can move from given inlets, for many of them at once.

With constant heat capacities and flows this capacity is linear in the inlet temperatures, and it
stays nearly so without. That is why a few linear programs are enough to optimise a whole plant.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from idaes_hen.curve import Curve, Floats, log_mean
from idaes_hen.operation.effectiveness import MOST_CROSS, ft_from_transfer_units, shell_span

Indices = NDArray[np.intp]

LIMITS = ("area", "FT", "approach", "approach", "approach", "latent heat", "latent heat")
# The inputs of a capacity. A stream's progress runs from 0 at its supply to 1 at its target.
# `LIFT` is added to the hot temperatures, so that a capacity has slopes also where it is zero.
HOT_PROGRESS, COLD_PROGRESS, HOT_SHARE, COLD_SHARE, AREA, LIFT = range(6)
_INSIDE = 4  # the approach anywhere, which follows those of the two ends
# With no real limit on FT, a duty stays this far from where FT ceases to exist.
_LOW_FT, _SHORT_OF_NO_FT = 0.5, 2e-4
_HALVINGS = 18
_STEP = 1e-7
_TINY = 1e-9


class Curves:
    """Every stream and utility in one table, by progress from its inlet.

    Temperatures are exact. Exchangers are cut into zones only where a curve bends by more than
    `tolerance` K.
    """

    def __init__(self, curves: Sequence[tuple[Curve, bool]], tolerance: float) -> None:
        """`curves` are each with whether it is hot."""
        starts, slopes, offsets, resistances, knots = [], [], [], [], []
        for number, (curve, hot) in enumerate(curves):
            order = slice(None, None, -1 if hot else 1)
            progress = self._progress(curve, hot)
            temperature = curve.temperature[order]
            starts.append(2 * number + progress[:-1])
            slopes.append(np.diff(temperature) / np.diff(progress))
            offsets.append(temperature[:-1] - slopes[-1] * progress[:-1])
            resistances.append(1 / curve.film[order])
            coarse = curve.simplified(tolerance) if tolerance else curve
            knots.append(self._progress(coarse, hot)[1:-1])
        self._starts, self._slopes = np.concatenate(starts), np.concatenate(slopes)
        self._offsets, self._resistances = np.concatenate(offsets), np.concatenate(resistances)
        self.ends_level = np.array([slope[-1] == 0 for slope in slopes])
        self.knots = np.full((len(curves), max(map(len, knots))), -np.inf)
        for row, points in zip(self.knots, knots, strict=True):
            row[: len(points)] = points

    @staticmethod
    def _progress(curve: Curve, hot: bool) -> Floats:
        rising = (curve.enthalpy - curve.enthalpy[0]) / curve.duty
        return 1 - rising[::-1] if hot else rising

    def _piece(self, curve: Indices, progress: Floats) -> Indices:
        place = 2 * curve + np.minimum(np.maximum(progress, 0.0), 1.0)
        return self._starts.searchsorted(place, side="right") - 1

    def temperature(self, curve: Indices, progress: Floats) -> Floats:
        piece = self._piece(curve, progress)
        return self._offsets[piece] + self._slopes[piece] * progress

    def slope(self, curve: Indices, progress: Floats) -> Floats:
        return self._slopes[self._piece(curve, progress)]

    def resistance(self, curve: Indices, progress: Floats) -> Floats:
        return self._resistances[self._piece(curve, progress)]


class Capacity(NamedTuple):
    """In kW, with the slope along each input and the index in `LIMITS` of what binds."""

    duty: Floats
    slopes: Floats
    limit: Indices


@dataclass(frozen=True)
class Exchangers:
    """A batch of exchangers, one array entry each.

    `hot` and `cold` index `curves`. A side's duty is its stream's, and infinite for a utility.
    `resistance` (m²K/kW) is NaN where film coefficients decide, and `shells` is 0 for
    counter-current flow. No capacity above twice the `ceiling` is looked for.
    """

    curves: Curves
    by_zones: bool
    ft_min: float
    hot: Indices
    cold: Indices
    hot_duty: Floats
    cold_duty: Floats
    approach: Floats
    ceiling: Floats
    resistance: Floats
    fouling: Floats
    shells: Floats

    def repeated(self, times: int) -> Exchangers:
        arrays = {k: np.tile(v, times) for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def opening(self, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """By how many K the first kW would clear the approach, and its slopes by each progress.

        A utility always runs through to its outlet, so that is the temperature that counts.
        """
        hot = np.where(np.isinf(self.hot_duty), 1.0, inputs[HOT_PROGRESS])
        cold = np.where(np.isinf(self.cold_duty), 1.0, inputs[COLD_PROGRESS])
        gap = self.curves.temperature(self.hot, hot) - self.curves.temperature(self.cold, cold)
        slopes = self.curves.slope(self.hot, hot), -self.curves.slope(self.cold, cold)
        return gap - self.approach, *slopes

    def _zones(self, duty: Floats, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """Zone boundaries as a part of the duty from the warm end, and both progresses there."""
        hot_in, cold_in = inputs[HOT_PROGRESS, :, None], inputs[COLD_PROGRESS, :, None]
        hot_span, cold_span = (
            np.where(np.isinf(whole), 1.0, duty / (share * whole))[:, None]
            for whole, share in (
                (self.hot_duty, inputs[HOT_SHARE]),
                (self.cold_duty, inputs[COLD_SHARE]),
            )
        )
        knots = self.curves.knots
        cuts = np.concatenate(
            [(knots[self.hot] - hot_in) / hot_span, 1 - (knots[self.cold] - cold_in) / cold_span],
            axis=1,
        )
        inside = (cuts > 0) & (cuts < 1)
        grid = np.ones((len(duty), inside.sum(axis=1).max() + 2))
        grid[:, 0] = 0.0
        grid[:, 1:-1] = np.sort(np.where(inside, cuts, 1.0))[:, : grid.shape[1] - 2]
        return grid, hot_in + grid * hot_span, cold_in + (1 - grid) * cold_span

    def _counter_current_area(
        self, duty: Floats, grid: Floats, hot: Floats, cold: Floats, gaps: Floats
    ) -> Floats:
        if not self.by_zones:
            grid, hot, cold, gaps = (array[:, [0, -1]] for array in (grid, hot, cold, gaps))
        resistance = self.resistance[:, None]
        if np.isnan(resistance).any():
            films = sum(
                self.curves.resistance(curve[:, None], (progress[:, 1:] + progress[:, :-1]) / 2)
                for curve, progress in ((self.hot, hot), (self.cold, cold))
            )
            resistance = np.where(np.isnan(resistance), np.nan_to_num(films), resistance)
        zones = (grid[:, 1:] - grid[:, :-1]) / log_mean(gaps[:, 1:], gaps[:, :-1])
        return duty * (zones * (resistance + self.fouling[:, None])).sum(axis=1)

    def excess(self, duty: Floats, inputs: Floats) -> Floats:
        """One row for each of `LIMITS`, positive where the duty breaks that limit."""
        grid, hot, cold = self._zones(duty, inputs)
        t_hot = self.curves.temperature(self.hot[:, None], hot) + inputs[LIFT, :, None]
        t_cold = self.curves.temperature(self.cold[:, None], cold)
        gaps = t_hot - t_cold
        positive = np.maximum(gaps, _TINY)
        needed = np.maximum(self._counter_current_area(duty, grid, hot, cold, positive), 1e-30)
        # Each of the two limits allows some multiple of the counter-current area.
        multiples = np.full((2, len(duty)), 1 / max(self.ft_min, 1e-2))
        multiples[0] = np.minimum(inputs[AREA] / needed, 1e2)
        if self.shells.any():
            units = multiples / log_mean(positive[:, 0], positive[:, -1])
            drop, rise = t_hot[:, 0] - t_hot[:, -1], t_cold[:, 0] - t_cold[:, -1]
            ft = ft_from_transfer_units(units * drop, units * rise, np.maximum(self.shells, 1))
            multiples *= np.where(self.shells > 0, ft, 1.0)
        if self.ft_min < _LOW_FT:
            multiples[1] *= 1 - _SHORT_OF_NO_FT
        closest = np.array([gaps[:, 0], gaps[:, -1], gaps.min(axis=1)])
        overrun = [
            np.where(self.curves.ends_level[curve] & np.isfinite(whole), outlet - 1, -1.0)
            for curve, whole, outlet in (
                (self.hot, self.hot_duty, hot[:, -1]),
                (self.cold, self.cold_duty, cold[:, 0]),
            )
        ]
        return np.concatenate([1 - multiples, self.approach - closest, overrun])

    @property
    def conditions(self) -> NDArray[np.bool_]:
        """Which of the margins that `needs` gives apply to each exchanger."""
        bends = np.isfinite(self.curves.knots).any(axis=1)
        always, mixed = np.ones(len(self.hot), bool), self.shells > 0
        return np.array([always, always, bends[self.hot] | bends[self.cold], mixed, mixed])

    def needs(
        self, duty: Floats, inputs: Floats, leeway: float, *, sized: bool
    ) -> tuple[Floats, Floats]:
        """What given duties need: margins that must not be negative and, if `sized`, areas.

        The margins are of the approach at both ends and, with some `leeway`, inside, and of FT and
        its very existence. All are roughly in K.
        """
        grid, hot, cold = self._zones(duty, inputs)
        t_hot = self.curves.temperature(self.hot[:, None], hot)
        t_cold = self.curves.temperature(self.cold[:, None], cold)
        gaps, margins, ft = t_hot - t_cold, np.zeros((5, len(duty))), np.ones(len(duty))
        margins[:3] = [gaps[:, 0], gaps[:, -1], gaps.min(axis=1) + leeway] - self.approach
        # A trial point may cross; the margins lead it back.
        gaps = np.maximum(gaps, self.approach[:, None] / 2)
        for shells in {*self.shells.tolist()} - {0}:
            own = self.shells == shells
            warm, cool = gaps[own, 0], gaps[own, -1]
            changes = t_hot[own, 0] - t_hot[own, -1], t_cold[own, 0] - t_cold[own, -1]
            span, ends = shell_span(int(shells), warm, cool, *changes)
            cross = np.minimum(span / ends, MOST_CROSS)
            ft[own] = cross * ends / (2 * np.arctanh(cross)) / log_mean(warm, ends - warm)
            margins[3:, own] = 20 * (ft[own] - self.ft_min), 20 * (MOST_CROSS - span / ends)
        areas = self._counter_current_area(duty, grid, hot, cold, gaps) if sized else duty
        return margins, areas / ft

    def _sensitivities(self, duty: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """Each limit's excess, and its slope along every input and, last, along the duty."""
        steps = np.full((len(inputs) + 1, len(duty)), _STEP)
        steps[AREA] *= np.where(np.isinf(inputs[AREA]), 1.0, inputs[AREA] + 1e-9)
        steps[LIFT] *= 100
        steps[-1] *= self.ceiling
        probes = np.tile(np.vstack([inputs, duty])[:, None], (1, len(steps) + 1, 1))
        probes[range(len(steps)), range(len(steps))] += steps
        probes = probes.reshape(len(steps), -1)
        excess = self.repeated(len(steps) + 1).excess(probes[-1], probes[:-1])
        excess = excess.reshape(len(LIMITS), -1, len(duty))
        return excess[:, -1], (excess[:, :-1] - excess[:, -1:]) / steps

    def capacities(self, inputs: Floats, now: Floats | None = None) -> tuple[Capacity, Capacity]:
        """The limit that binds first, and roughly the next; an infinite duty if there is none.

        The first is bracketed by halving, and one Newton step lands on it. A change of film
        coefficient can make a smaller duty need more area, so the bracket starts at the duty that
        an exchanger has `now`, if that is within its limits.
        """
        each = np.arange(len(self.hot))
        low, width = np.zeros(len(each)), 2 * self.ceiling
        if now is not None and not self.by_zones:
            now = np.maximum(now * (1 - 1e-5), _TINY)
            low = now * (self.excess(now, inputs).max(axis=0) <= 0)
        for _ in range(_HALVINGS):
            width = width / 2
            low = low + width * (self.excess(low + width, inputs).max(axis=0) <= 0)
        duty = low + width
        excess, changes = self._sensitivities(duty, inputs)
        rising = changes[:, -1] * self.ceiling > 1e-6
        by_duty = np.where(rising, changes[:, -1], np.inf)
        # A limit that is broken without a slope was met at a jump, somewhere in the bracket.
        beyond = np.where(rising, excess / by_duty, np.where(excess > 0, width, -np.inf))
        beyond = np.minimum(beyond, width)
        beyond[_INSIDE, excess[_INSIDE] == excess[_INSIDE - 2 : _INSIDE].max(axis=0)] = -np.inf
        slopes = -changes[:, :-1] / by_duty[:, None]
        first, second = np.argsort(-beyond, axis=0, kind="stable")[:2]
        found = beyond[first, each] > 0
        return (
            Capacity(
                duty - np.maximum(beyond[first, each], 0.0), slopes[first, :, each].T * found, first
            ),
            Capacity(duty - beyond[second, each], slopes[second, :, each].T, second),
        )
