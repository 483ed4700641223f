"""The least utilities, and the pinches that set them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from idaes_hen.case.model import Case, Period
from idaes_hen.curve import Floats
from idaes_hen.targeting.bands import SAME_TEMPERATURE
from idaes_hen.targeting.cascade import Cascade, without_unused_soft_heat
from idaes_hen.targeting.pieces import Pieces, stream_pieces


@dataclass(frozen=True, slots=True)
class Pinch:
    """Where streams differ in `dt_cont`, `hot` and `cold` are those of the closest pair there."""

    hot: float
    cold: float
    shifted: float


@dataclass(frozen=True, eq=False)
class EnergyTarget:
    """Least utilities in kW, and the pinches from the hottest down; a threshold problem has none.

    `pieces` are the streams as far as they are used, which for a soft one may be short of its end.
    """

    hot_utility: float
    cold_utility: float
    pinches: tuple[Pinch, ...]
    pieces: Pieces = field(repr=False)
    cascade: Cascade = field(repr=False)

    @property
    def recovery(self) -> float:
        """The heat passed between process streams."""
        return max(float(self.cascade.take.sum()) - self.hot_utility, 0.0)


def energy_target(case: Case, period: Period) -> EnergyTarget:
    """A bound on any network that keeps each stream at its supply pressure.

    It counts neither forbidden matches nor the utilities' temperatures; `utility_loads` does.
    """
    return energy_target_of(stream_pieces(case, period.streams))


def energy_target_of(pieces: Pieces) -> EnergyTarget:
    used = without_unused_soft_heat(pieces)
    cascade = Cascade.of(used)
    levels = np.unique(cascade.bands.edges[cascade.pinched])[::-1]
    above = _least_margins(used[used.hot], levels, used.margin)
    below = _least_margins(used[~used.hot], levels, used.margin)
    pinches = tuple(
        map(Pinch, (levels + above).tolist(), (levels - below).tolist(), levels.tolist())
    )
    return EnergyTarget(cascade.hot_utility, cascade.cold_utility, pinches, used, cascade)


def _least_margins(side: Pieces, levels: Floats, everyone: Floats) -> Floats:
    """At each shifted temperature, the least margin among the pieces that reach it."""
    margins = side.margin if len(side) else everyone
    if not len(levels) or margins.min() == margins.max():
        return np.full(len(levels), margins.min(initial=np.inf))
    shifted = side.shifted()
    low, high = shifted.low - SAME_TEMPERATURE, shifted.high + SAME_TEMPERATURE
    reaching = (side.margin[(low <= level) & (level <= high)] for level in levels)
    return np.array([there.min() if len(there) else margins.min() for there in reaching])
