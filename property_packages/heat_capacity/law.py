"""Specific enthalpy from a piecewise-polynomial heat capacity and latent heats.

The same few lines serve floats and Pyomo expressions, so that what initializes a state is exactly
what the solver sees. Temperatures are in K, and enthalpies in J per mol or kg.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.polynomial import Polynomial
from scipy.optimize import brentq

from idaes_hen.case.streams import Stream
from idaes_hen.formulations.smooth_curve import ramp

T_REFERENCE = 298.15
T_LOWEST, T_HIGHEST = 1.0, 5000.0


def _horner(polynomial: Polynomial, x: Any) -> Any:
    *lower, total = polynomial.trim().coef.tolist()
    for coefficient in reversed(lower):
        total = total * x + coefficient
    return total


def _rise_from(capacity: Polynomial, start: float) -> Polynomial:
    """The integral of a heat capacity, as a polynomial in the distance from `start`."""
    return Polynomial(capacity(Polynomial([start, 1.0])).coef).integ()


@dataclass(frozen=True)
class Plateau:
    """Latent heat at one temperature. One that is open at an end goes on for ever there."""

    temperature: float
    heat: float
    open_below: bool = False
    open_above: bool = False


@dataclass(frozen=True)
class HeatCapacityLaw:
    """`capacities[k]` holds between `kinks[k - 1]` and `kinks[k]`; enthalpy is 0 at `t_zero`.

    Corners are rounded so that no temperature moves by more than `smoothing` K.
    """

    capacities: tuple[Polynomial, ...]
    kinks: tuple[float, ...] = ()
    plateaus: tuple[Plateau, ...] = ()
    t_zero: float = T_REFERENCE
    smoothing: float = 0.01

    @cached_property
    def _corners(self) -> list[tuple[float, float, Polynomial]]:
        """Each kink's temperature, its rounding, and the enthalpy that it adds beyond."""
        corners = []
        for kink, (below, above) in zip(
            self.kinks, itertools.pairwise(self.capacities), strict=True
        ):
            low, high = sorted((below(kink), above(kink)))
            corners.append((kink, self.smoothing * low / high, _rise_from(above - below, kink)))
        return corners

    @cached_property
    def _first_piece(self) -> Polynomial:
        beyond = sum(rise(max(self.t_zero - kink, 0.0)) for kink, _, rise in self._corners)
        return _rise_from(self.capacities[0], self.t_zero) - beyond

    def sensible(self, temperature: Any) -> Any:
        """Enthalpy without the heat of any plateau."""
        return _horner(self._first_piece, temperature - self.t_zero) + sum(
            _horner(rise, ramp(temperature - kink, width)) for kink, width, rise in self._corners
        )

    def least_capacity(self, temperature: float) -> float:
        """The smaller of the heat capacities just below and just above a temperature."""
        below = sum(kink < temperature for kink in self.kinks)
        above = sum(kink <= temperature for kink in self.kinks)
        return float(min(self.capacities[below](temperature), self.capacities[above](temperature)))

    def latent(self, enthalpy: Any) -> Any:
        """The part of an enthalpy that was taken up on plateaus."""
        total = 0.0
        for plateau in self.plateaus:
            into = enthalpy - self.enthalpy(plateau.temperature)
            width = self.smoothing * self.least_capacity(plateau.temperature)
            total += into if plateau.open_below else ramp(into, width)
            if not plateau.open_above:
                total -= ramp(into - plateau.heat, width)
        return total

    def enthalpy(self, temperature: float, vapor: float = 0.0) -> float:
        """`vapor` is the share of the latent heat taken up, if a plateau is at that temperature."""
        latent = sum(
            plateau.heat * (vapor if plateau.temperature == temperature else 1.0)
            for plateau in self.plateaus
            if plateau.temperature <= temperature
        )
        return float(self.sensible(temperature) + latent)

    def temperature(self, enthalpy: float, guess: float) -> float:
        """The root is sought outwards from `guess`, since a polynomial may turn far away."""
        sensible = enthalpy - self.latent(enthalpy)
        step = math.copysign(5.0, sensible - self.sensible(guess))
        while T_LOWEST <= guess <= T_HIGHEST:
            if (self.sensible(guess + step) - sensible) * step >= 0:
                return float(
                    brentq(lambda t: self.sensible(t) - sensible, guess, guess + step, xtol=1e-13)
                )
            guess += step
        raise ValueError(f"no temperature has an enthalpy of {enthalpy:g}")


def boiling_law(
    liquid: Sequence[float],
    vapor: Sequence[float],
    boiling: tuple[float, float],
    latent_heat: float,
    smoothing: float,
) -> HeatCapacityLaw:
    """A liquid that turns to vapour evenly between its bubble and dew points."""
    below, above = Polynomial(liquid), Polynomial(vapor)
    bubble, dew = boiling
    t_zero = min(T_REFERENCE, bubble)
    if bubble == dew:
        plateau = Plateau(bubble, latent_heat)
        return HeatCapacityLaw((below, above), (bubble,), (plateau,), t_zero, smoothing)
    fraction = Polynomial([-bubble, 1.0]) / (dew - bubble)
    between = (1 - fraction) * below + fraction * above + latent_heat / (dew - bubble)
    return HeatCapacityLaw((below, between, above), boiling, (), t_zero, smoothing)


def stream_law(stream: Stream, smoothing: float) -> HeatCapacityLaw:
    """A stream of a case, in W for its whole flow, counted from its cold end.

    Like the stream's curve, it goes on in a straight line past both ends.
    """
    pieces: list[tuple[float, float, Polynomial]] = []
    latent: dict[float, float] = {}
    starts = [stream.t_in, *(segment.t_out for segment in stream.segments)]
    for start, segment in zip(starts, stream.segments, strict=False):
        low, high = sorted((start, segment.t_out))
        if low < high or stream.pressure:
            fcp = segment.fcp if segment.duty is None else (segment.duty / (high - low),)
            pieces.append((low, high, 1e3 * Polynomial(fcp)))
        elif segment.duty:
            latent[low] = latent.get(low, 0.0) + 1e3 * segment.duty
    coldest, warmest = min(starts), max(starts)
    plateaus = tuple(
        Plateau(at, heat, at == coldest, at == warmest) for at, heat in sorted(latent.items())
    )
    if not pieces:
        # Any heat capacity will do: the plateau never ends.
        return HeatCapacityLaw((Polynomial([10 * stream.duty]),), (), plateaus, coldest, smoothing)
    pieces.sort(key=lambda piece: piece[0])
    slopes = stream.curve.slope[stream.curve.slope > 0]
    if pieces[0][2].degree() > 0:
        pieces.insert(0, (coldest, coldest, Polynomial([1e3 / slopes[0]])))
    if pieces[-1][2].degree() > 0:
        pieces.append((warmest, warmest, Polynomial([1e3 / slopes[-1]])))
    kinks = tuple(low for low, _, _ in pieces[1:])
    return HeatCapacityLaw(tuple(piece[2] for piece in pieces), kinks, plateaus, coldest, smoothing)
