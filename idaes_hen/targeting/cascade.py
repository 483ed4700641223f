"""The heat cascade of Linnhoff and Flower (1978), with latent heat at one temperature."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.targeting.bands import Bands
from idaes_hen.targeting.pieces import Indices, Pieces

# Heat below this share of the total duty is rounding.
NEGLIGIBLE = 1e-10


def heat_in(bands: Bands, shifted: Pieces) -> Floats:
    return bands.spread(shifted.low, shifted.high, shifted.duty)


def sum_above(per_band: Floats) -> Floats:
    """At each edge, the sum over the bands above it."""
    return np.append(np.cumsum(per_band[::-1])[::-1], 0.0)


@dataclass(frozen=True, eq=False)
class Cascade:
    """The heat that hot pieces `give` and cold ones `take` in each band of shifted temperature."""

    bands: Bands
    give: Floats
    take: Floats

    @classmethod
    def of(cls, pieces: Pieces, bands: Bands | None = None) -> Cascade:
        shifted = pieces.shifted()
        if bands is None:
            bands = Bands.at(shifted.low, shifted.high) if len(pieces) else Bands(np.zeros(1))
        return cls(bands, heat_in(bands, shifted[pieces.hot]), heat_in(bands, shifted[~pieces.hot]))

    @property
    def tolerance(self) -> float:
        return NEGLIGIBLE * float(self.give.sum() + self.take.sum())

    @cached_property
    def surplus(self) -> Floats:
        """The heat that would pass down each edge without any utility."""
        return sum_above(self.give - self.take)

    @cached_property
    def flow(self) -> Floats:
        """The grand composite curve: the heat passing down each edge at the least utilities."""
        flow = self.surplus - self.surplus.min()
        return np.where(flow > self.tolerance, flow, 0.0)

    @property
    def hot_utility(self) -> float:
        return float(self.flow[-1])

    @property
    def cold_utility(self) -> float:
        return float(self.flow[0])

    @property
    def pinched(self) -> Indices:
        """The edges that no heat crosses although there are streams on both sides."""
        busy = sum_above((self.give + self.take > 0).astype(float))
        return np.flatnonzero((self.flow == 0) & (busy > 0) & (busy < busy[0]))


def without_unused_soft_heat(pieces: Pieces) -> Pieces:
    """Cut soft streams short where they would save no more utility.

    Soft hot streams give their hottest heat and soft cold ones take the coldest, which reaches
    the least of both utilities at once.
    """
    if not pieces.soft.any():
        return pieces
    firm = pieces[~pieces.soft]
    sources, sinks = pieces[pieces.soft & pieces.hot], pieces[pieces.soft & ~pieces.hot]
    alone, rounding = Cascade.of(firm), NEGLIGIBLE * pieces.duty.sum()
    heating = alone.hot_utility - Cascade.of(firm + sources).hot_utility
    cooling = alone.cold_utility - Cascade.of(firm + sinks).cold_utility
    if heating > rounding:
        firm += _coldest(sources.mirrored(), heating).mirrored()
    if cooling > rounding:
        firm += _coldest(sinks, cooling)
    return firm


def _coldest(pieces: Pieces, wanted: float) -> Pieces:
    """The parts of some pieces that hold their coldest `wanted` kW."""
    shifted = pieces.shifted()
    bands = Bands.at(shifted.low, shifted.high)
    heat = heat_in(bands, shifted)
    below = np.cumsum(heat)
    band = int(np.searchsorted(below, min(wanted, below[-1])))
    part = min(1.0, 1 - (below[band] - wanted) / heat[band])
    cut = bands.edges[band] + part * (bands.edges[band + 1] - bands.edges[band])
    first, last = bands.span(shifted.low, shifted.high)
    width = pieces.high - pieces.low
    share = np.divide(
        cut - shifted.low, width, out=np.full(len(pieces), part), where=first % 2 == 1
    )
    share = np.where(last < band, 1.0, np.where(first > band, 0.0, share.clip(0, 1)))
    used = replace(pieces, high=pieces.low + share * width, duty=share * pieces.duty)
    return used[used.duty > NEGLIGIBLE * wanted]
