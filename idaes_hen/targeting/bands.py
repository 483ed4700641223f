"""Temperature bands, and how heat is spread over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.targeting.pieces import Indices

# Temperatures closer than this (K) are one: an approach of exactly dt_min must survive rounding.
SAME_TEMPERATURE = 1e-8


@dataclass(frozen=True, eq=False)
class Bands:
    """Bands from cold to hot: one for the latent heat at each of `levels`, one between each two.

    Band k lies between `edges[k]` and `edges[k + 1]`, and the even bands have no width.
    """

    levels: Floats

    @classmethod
    def at(cls, *temperatures: Floats) -> Bands:
        ordered = np.sort(np.concatenate(temperatures))
        return cls(ordered[np.diff(ordered, prepend=-np.inf) > SAME_TEMPERATURE])

    @property
    def edges(self) -> Floats:
        return np.repeat(self.levels, 2)

    def level_of(self, temperature: Floats) -> Indices:
        return np.searchsorted(self.levels, temperature, side="right") - 1

    def span(self, low: Floats, high: Floats) -> tuple[Indices, Indices]:
        """The first and the last band of each piece."""
        first, last = 2 * self.level_of(low), 2 * self.level_of(high)
        return first + (last > first), last - (last > first)

    def spread(self, low: Floats, high: Floats, amount: Floats) -> Floats:
        """The sum in each band of amounts that are each spread evenly from `low` to `high`."""
        count = len(self.levels)
        start, end = self.level_of(low), self.level_of(high)
        latent = start == end
        total = np.zeros(2 * count - 1)
        total[::2] = np.bincount(start[latent], amount[latent], count)
        start, end = start[~latent], end[~latent]
        # A near-latent piece has a huge rate, which would otherwise swamp the running sum.
        rate = (amount[~latent] / (self.levels[end] - self.levels[start])).astype(np.longdouble)
        change = np.zeros(count, dtype=np.longdouble)
        np.add.at(change, start, rate)
        np.subtract.at(change, end, rate)
        present = np.cumsum(np.bincount(start, minlength=count) - np.bincount(end, minlength=count))
        total[1::2] = np.where(present > 0, np.cumsum(change), 0)[:-1] * np.diff(self.levels)
        return total
