"""The ideal-gas part of enthalpy and entropy, the only part of the package that is fitted.

With h = T·P(ln T) for a piecewise polynomial P, the heat capacity is P + P′ and the entropy
P + ∫P, so the two agree exactly. Most substances need only one piece.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import Chebyshev, Polynomial

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import Equation

TOLERANCE = 0.02  # J/mol
HIGHEST_DEGREE = 18
MOST_KNOTS = 12
# A piece adds these powers of the distance past its knot, so the heat capacity stays continuous.
KNOT_POWERS = (2, 3, 4, 5)
NODES = np.cos(np.linspace(0, math.pi, 360))


@dataclass(frozen=True, slots=True)
class Spline:
    """A polynomial, and from each knot on another in the distance past it."""

    whole: Polynomial
    knots: Sequence[tuple[float, Polynomial]] = ()

    def at(self, place: Any) -> Any:
        value = _horner(self.whole, place)
        for knot, piece in self.knots:
            value = value + _horner(piece, _past(place - knot))
        return value

    def plus_integral(self, factor: float) -> Spline:
        knots = [(knot, piece + factor * piece.integ()) for knot, piece in self.knots]
        return Spline(self.whole + factor * self.whole.integ(), knots)


def _past(distance: Any) -> Any:
    return (distance + (distance**2 + 1e-16) ** 0.5) / 2


def _horner(polynomial: Polynomial, place: Any) -> Any:
    value, *lower = polynomial.coef.tolist()[::-1]
    for coefficient in lower:
        value = value * place + coefficient
    return value


def _least_squares(
    heat: Floats, temperatures: Floats, degree: int, knots: Sequence[float]
) -> tuple[float, Spline, Floats]:
    """The datum, P, and the misses in enthalpy. In P, the datum would be a steep 1/T."""
    hinges = [_past(NODES - knot) ** power for knot in knots for power in KNOT_POWERS]
    basis = np.column_stack([np.polynomial.chebyshev.chebvander(NODES, degree), *hinges])
    basis = np.column_stack([np.ones(len(NODES)), temperatures[:, None] * basis])
    sizes = np.abs(basis).max(0)
    terms = np.linalg.lstsq(basis / sizes, heat, rcond=1e-11)[0] / sizes
    by_knot = terms[degree + 2 :].reshape(-1, len(KNOT_POWERS))
    pieces = [Polynomial([0.0] * KNOT_POWERS[0] + row) for row in by_knot.tolist()]
    whole = Chebyshev(terms[1 : degree + 2]).convert(kind=Polynomial)
    fit = Spline(whole, list(zip(knots, pieces, strict=True)))
    return float(terms[0]), fit, np.abs(terms[0] + temperatures * fit.at(NODES) - heat)


def _fitted(heat: Floats, temperatures: Floats) -> tuple[float, Spline, float]:
    """The lowest degree that will do; failing that, with knots where it misses most."""
    for degree in range(HIGHEST_DEGREE + 1):
        datum, fit, misses = _least_squares(heat, temperatures, degree, ())
        if misses.max() < TOLERANCE:
            break
    knots: list[float] = []
    while misses.max() >= TOLERANCE and len(knots) < MOST_KNOTS:
        taken = np.abs(NODES[:, None] - [-1.0, 1.0, *knots]).min(1) < 0.02
        knots.append(float(NODES[np.where(taken, 0.0, misses).argmax()]))
        datum, fit, misses = _least_squares(heat, temperatures, HIGHEST_DEGREE, knots)
    return datum, fit, float(misses.max())


class IdealGas:
    """Each substance at the reference pressure, on its backend's datum, in J/mol and J/(mol K).

    `misses` has each one's largest error in enthalpy.
    """

    def __init__(self, equation: Equation, t_low: float, t_high: float) -> None:
        self._middle, self._reach = math.log(t_low * t_high) / 2, math.log(t_high / t_low) / 2
        temperatures = np.exp(self._middle + self._reach * NODES)
        self._enthalpy: list[tuple[float, Spline]] = []
        self._entropy: list[Spline] = []
        self.misses: list[float] = []
        for index in range(len(equation.substances)):
            h, s = np.array([equation.ideal_gas(index, t) for t in temperatures.tolist()]).T
            datum, fit, miss = _fitted(h, temperatures)
            entropy = fit.plus_integral(self._reach)
            offset = np.median(s - entropy.at(NODES))
            self._enthalpy.append((datum, fit))
            self._entropy.append(Spline(entropy.whole + offset, entropy.knots))
            self.misses.append(miss)

    def place(self, t: Any) -> Any:
        """The logarithm of temperature, running from −1 to 1 over the fitted range."""
        return (pyo.log(t) - self._middle) / self._reach

    def enthalpy(self, t: Any, place: Any, x: Sequence[Any]) -> Any:
        return sum(
            share * (datum + t * fit.at(place))
            for share, (datum, fit) in zip(x, self._enthalpy, strict=True)
        )

    def entropy(self, place: Any, x: Sequence[Any]) -> Any:
        """Without the entropy of mixing."""
        return sum(share * each.at(place) for share, each in zip(x, self._entropy, strict=True))
