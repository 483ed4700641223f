"""The temperature-enthalpy curve that every kind of stream becomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Curve:
    """Piecewise-linear temperature (K) against enthalpy flow (kW), cold end first.

    Enthalpy rises strictly and temperature never falls; latent heat is a level piece. `film` has
    one coefficient (kW/m²K) per piece, NaN where none is known. The end pieces extend outwards,
    because a branch of a split may run past its stream's target.

    >>> water = Curve.through([0, 100, 1100], [350, 373, 373])
    >>> float(water.temperature_at(50)), water.enthalpy_at(373), water.enthalpy_at(373, upper=True)
    (361.5, 100.0, 1100.0)
    """

    enthalpy: Floats
    temperature: Floats
    film: Floats

    @classmethod
    def through(
        cls, enthalpy: ArrayLike, temperature: ArrayLike, film: ArrayLike | None = None
    ) -> Curve:
        """Build a curve from its points; `film` is one value, or one per piece."""
        enthalpies = np.asarray(enthalpy, dtype=float)
        films = np.empty(len(enthalpies) - 1)
        films[:] = np.nan if film is None else np.asarray(film, dtype=float)
        return cls(enthalpies, np.asarray(temperature, dtype=float), films)

    @property
    def duty(self) -> float:
        return float(self.enthalpy[-1] - self.enthalpy[0])

    @property
    def slope(self) -> Floats:
        """K per kW of each piece: the inverse of its heat capacity flow, zero if latent."""
        return np.diff(self.temperature) / np.diff(self.enthalpy)

    def piece_at(self, enthalpy: ArrayLike) -> NDArray[np.intp]:
        return np.searchsorted(self.enthalpy[1:-1], np.asarray(enthalpy, float), side="right")

    def temperature_at(self, enthalpy: ArrayLike) -> Floats:
        piece = self.piece_at(enthalpy)
        beyond = np.asarray(enthalpy, float) - self.enthalpy[piece]
        return self.temperature[piece] + self.slope[piece] * beyond

    def film_at(self, enthalpy: ArrayLike) -> Floats:
        return self.film[self.piece_at(enthalpy)]

    def enthalpy_at(self, temperature: float, *, upper: bool = False) -> float:
        """Enthalpy at a temperature, held within the curve; `upper` includes latent heat there."""
        point = int(np.searchsorted(self.temperature, temperature, "right" if upper else "left"))
        if point in (0, len(self.temperature)):
            return float(self.enthalpy[0 if point == 0 else -1])
        around = slice(point - 1, point + 1)
        return float(np.interp(temperature, self.temperature[around], self.enthalpy[around]))

    def scaled(self, factor: float) -> Curve:
        """The same stream at `factor` times the flow."""
        return Curve(self.enthalpy * factor, self.temperature, self.film)

    def between(self, low: float, high: float) -> Curve:
        """The stretch between two enthalpies (`low` < `high`), counted from zero."""
        # A point within rounding of an end would leave a piece without length.
        margin = 1e-12 * (high - low)
        inside = (self.enthalpy - low > margin) & (high - self.enthalpy > margin)
        points = np.concatenate(([low], self.enthalpy[inside], [high]))
        middles = (points[1:] + points[:-1]) / 2
        return Curve(points - low, self.temperature_at(points), self.film_at(middles))

    def simplified(self, tolerance: float) -> Curve:
        """Fewer pieces within `tolerance` K. Latent heat and changes of film keep their points."""
        known, level = np.nan_to_num(self.film), self.slope == 0
        keep = np.ones(len(self.enthalpy), dtype=bool)
        keep[1:-1] = (known[1:] != known[:-1]) | (level[1:] != level[:-1])
        while True:
            chords = np.interp(self.enthalpy, self.enthalpy[keep], self.temperature[keep])
            miss = np.where(keep, 0.0, np.abs(chords - self.temperature))
            if miss.max() <= tolerance:
                return Curve(self.enthalpy[keep], self.temperature[keep], self.film[keep[:-1]])
            keep[miss.argmax()] = True


def log_mean(first: ArrayLike, second: ArrayLike) -> Floats:
    """(a - b) / ln(a / b) of positive differences, exact also where they are equal."""
    base = np.asarray(second, dtype=float)
    excess = np.asarray(first, dtype=float) / base - 1
    level = np.abs(excess) < 1e-12
    return base * np.where(level, 1.0, excess / np.log1p(np.where(level, 1.0, excess)))
