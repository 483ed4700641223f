"""What one exchanger of a given area can do with the streams that reach it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from scipy.optimize import brentq

from idaes_hen.case.hardware import Unit
from idaes_hen.case.streams import Kind
from idaes_hen.curve import Curve
from idaes_hen.network.exchanger import ExchangerRating, rate_exchanger

# However large an exchanger is, this much approach (K) is left, so that it can still be rated.
LAST_GAP = 1e-4
# Likewise, several tube passes stop at this share of the most that any area gives them.
MOST_OF_LIMIT = 1 - 1e-5
DIFFERENCE_STEP = 1e-8


@dataclass(frozen=True)
class Feed:
    """A `share` of a stream, entering at an `enthalpy` on the `curve` of its whole flow.

    A utility has no share: its flow follows the duty, so it always spans its whole curve.
    """

    kind: Kind
    curve: Curve
    enthalpy: float
    share: float | None = None

    @cached_property
    def t_in(self) -> float:
        return float(self.curve.temperature_at(self.enthalpy))

    def outlet(self, duty: float) -> float:
        change = self.curve.duty if self.share is None else duty / self.share
        return self.enthalpy + (-change if self.kind == "hot" else change)

    def t_out(self, duty: float) -> float:
        return float(self.curve.temperature_at(self.outlet(duty)))

    def profile(self, duty: float) -> Curve:
        low, high = sorted((self.enthalpy, self.outlet(duty)))
        return self.curve.between(low, high).scaled(duty / (high - low))

    @property
    def glide(self) -> float | None:
        """K per kW of duty, where that is the same at any duty."""
        if len(self.curve.film) > 1:
            return None
        slope = float(self.curve.slope[0])
        return slope / self.share if self.share is not None else None if slope else 0.0

    @property
    def ahead(self) -> float:
        """The heat that it can move before its curve ends."""
        low, high = self.curve.enthalpy[[0, -1]].tolist()
        left = self.enthalpy - low if self.kind == "hot" else high - self.enthalpy
        return math.inf if self.share is None else self.share * left

    @property
    def room(self) -> float:
        """The most heat that it holds: finite only for a stream that ends on latent heat."""
        return math.inf if self.curve.slope[0 if self.kind == "hot" else -1] > 0 else self.ahead


@dataclass(frozen=True)
class Exchange:
    """An exchanger with its two feeds. `guess` is a duty near its capacity, to save time."""

    unit: Unit
    hot: Feed
    cold: Feed
    area_model: str = "zones"
    guess: float = 0.0

    @property
    def driving_force(self) -> float:
        """The approach at a vanishing duty."""
        return min(self.hot.t_in - self.cold.t_out(0.0), self.hot.t_out(0.0) - self.cold.t_in)

    def rated(self, duty: float) -> ExchangerRating:
        duty = max(duty, self.least_duty)
        hot, cold = self.hot.profile(duty), self.cold.profile(duty)
        return rate_exchanger(hot, cold, self.unit, self.area_model)

    @cached_property
    def least_duty(self) -> float:
        """A duty that counts as none, yet is not lost in the rounding of an enthalpy."""
        return 1e-10 * max((feed.share or 0.0) * feed.curve.duty for feed in (self.hot, self.cold))

    @cached_property
    def is_straight(self) -> bool:
        return self.hot.glide is not None and self.cold.glide is not None

    @cached_property
    def capacity(self) -> float:
        """The duty with the whole area in use, if the streams hold that much heat."""
        if self.driving_force <= 2 * LAST_GAP:
            return 0.0
        return self._straight_capacity() if self.is_straight else self._curved_capacity()

    def _straight_capacity(self) -> float:
        """By effectiveness and transfer units."""
        unit, difference = self.unit, self.hot.t_in - self.cold.t_in
        films = float(1 / self.hot.curve.film[0] + 1 / self.cold.curve.film[0])
        conductance = (unit.area or 0.0) / ((1 / unit.u if unit.u else films) + unit.fouling)
        gentle, steep = sorted((self.hot.glide or 0.0, self.cold.glide or 0.0))
        if steep == 0 or conductance == 0:
            return conductance * difference
        passes = unit.shell_passes if unit.tube_passes > 1 else None
        share = effectiveness(conductance * steep, gentle / steep, passes)
        return min(share * difference, self._largest_change(gentle / steep)) / steep

    def _largest_change(self, ratio: float) -> float:
        """The most K that any area gives one feed, if the other changes `ratio` times as much."""
        difference = self.hot.t_in - self.cold.t_in
        if self.unit.tube_passes > 1 and ratio > 0:
            limit = effectiveness(math.inf, ratio, self.unit.shell_passes)
            return MOST_OF_LIMIT * limit * difference
        return difference - LAST_GAP

    def _excess(self, duty: float) -> float:
        """How far a duty (kW) is beyond the capacity, roughly; zero exactly at it."""
        rated = self.rated(duty)
        too_close = duty * (LAST_GAP - rated.approach) / (self.hot.t_in - self.cold.t_in)
        hot_in, hot_out, cold_in, cold_out = rated.terminals
        small, large = sorted((hot_in - hot_out, cold_out - cold_in))
        if self.unit.tube_passes > 1 and small > 1e-9:
            too_close = max(too_close, duty * (large / self._largest_change(small / large) - 1))
        if rated.area is None:
            return too_close if too_close > 0 else duty
        return max(duty * (1 - (self.unit.area or 0.0) / rated.area), too_close)

    def _curved_capacity(self) -> float:
        duty = self.guess if self.guess > 1e3 * self.least_duty else 1e9 * self.least_duty
        too_much, factor = self._excess(duty) > 0, 1.01 if self.guess else 2.0
        while duty > self.least_duty:
            other = duty / factor if too_much else duty * factor
            if (self._excess(other) > 0) != too_much:
                return float(brentq(self._excess, duty, other, xtol=1e-13 * duty, rtol=1e-13))
            duty, factor = other, min(factor**4, 8.0)
        return 0.0

    def capacity_change(self, nudged: Exchange) -> float:
        """How much more a slightly different exchange can do."""
        if self.is_straight or self.capacity == 0:
            return nudged.capacity - self.capacity
        excess, slope = self._excess_near_capacity
        return (excess - nudged._excess(self.capacity)) / slope

    @cached_property
    def _excess_near_capacity(self) -> tuple[float, float]:
        excess, step = self._excess(self.capacity), DIFFERENCE_STEP * self.capacity
        return excess, max((excess - self._excess(self.capacity - step)) / step, 1e-6)

    def nudges(self) -> Iterator[tuple[str, float, Exchange]]:
        """For finite differences: (side, step in its inlet enthalpy, changed exchange).

        Each step eases the exchanger, so none leads into a temperature cross.
        """
        for side, feed in (("hot", self.hot), ("cold", self.cold)):
            if feed.share is None:
                continue
            heat = DIFFERENCE_STEP * feed.curve.duty * (1 if side == "hot" else -1)
            yield side, heat, self.fed(replace(feed, enthalpy=feed.enthalpy + heat))

    def fed(self, feed: Feed) -> Exchange:
        """The same exchanger with another feed on that feed's side."""
        return replace(self, hot=feed) if feed.kind == "hot" else replace(self, cold=feed)

    def bypass(self, duty: float, confined: Collection[str] = ()) -> tuple[Kind, float] | None:
        """The side and share to lead round the unit so that its whole area moves only `duty`.

        The side that needs the smaller bypass is chosen. None if either side would run out of
        latent heat, or, if it is `confined`, off its curve; then part of the area must be idle.
        """
        options = []
        for feed in (self.hot, self.cold):
            if feed.share is None:
                continue

            def excess(through: float, feed: Feed = feed) -> float:
                return self.fed(replace(feed, share=(feed.share or 0.0) * through))._excess(duty)

            if excess(1.0) >= -1e-7 * duty:
                return feed.kind, 0.0
            room = feed.ahead if feed.kind in confined else feed.room
            least = max(duty / room, 1e-9) if room > 0 else 1.0
            if least < 1 and excess(least) > 0:
                options.append((1 - float(brentq(excess, least, 1.0, xtol=1e-14)), feed.kind))
        return min(options)[::-1] if options else None


def effectiveness(ntu: float, ratio: float, shells: int | None) -> float:
    """Of a counter-current exchanger, or of `shells` in series with an even number of passes.

    Unlike the textbook forms, this keeps its digits where the two heat capacities are equal.
    """
    if shells is not None and ratio > 0:
        root = math.hypot(1, ratio)
        one = 2 / (1 + ratio + root / math.tanh(ntu / shells * root / 2))
        odds = one / (1 - one) if one < 1 else math.inf
        ntu = shells * (odds if ratio == 1 else math.log1p(odds * (1 - ratio)) / (1 - ratio))
    reach = ntu if ratio == 1 else -math.expm1(-ntu * (1 - ratio)) / (1 - ratio)
    return reach / (1 + ratio * reach)
