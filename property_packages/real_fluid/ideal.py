"""The ideal-gas part of enthalpy and entropy, the only part of the package that is fitted.

With h = T·P(ln T) for a polynomial P, the heat capacity is P + P′ and the entropy P + ∫P, so the
two agree exactly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import Polynomial

from idaes_hen.fluids.equation import Equation

TOLERANCE = 0.02  # J/mol
HIGHEST_DEGREE = 18


class IdealGas:
    """Each substance at the reference pressure, on its backend's datum, in J/mol and J/(mol K)."""

    def __init__(self, equation: Equation, t_low: float, t_high: float) -> None:
        self._middle, self._reach = math.log(t_low * t_high) / 2, math.log(t_high / t_low) / 2
        nodes = np.cos(np.linspace(0, math.pi, 120))
        temperatures = np.exp(self._middle + self._reach * nodes)
        self._enthalpy: list[tuple[float, Any]] = []
        self._entropy: list[Any] = []
        for index in range(len(equation.substances)):
            h, s = np.array([equation.ideal_gas(index, float(t)) for t in temperatures]).T
            # The datum is kept out of the fit, where it would be a steep 1/T.
            datum = float(h[-1] - temperatures[-1] * (h[-4] - h[-1]) / np.ptp(temperatures[-4:]))
            for degree in range(HIGHEST_DEGREE + 1):
                fit = Polynomial.fit(nodes, (h - datum) / temperatures, degree, w=temperatures)
                if np.abs(fit(nodes) * temperatures + datum - h).max() < TOLERANCE:
                    break
            entropy = fit + self._reach * fit.integ()
            self._enthalpy.append((datum, fit.coef.tolist()))
            self._entropy.append((entropy + np.median(s - entropy(nodes))).coef.tolist())

    def place(self, t: Any) -> Any:
        """The logarithm of temperature, running from −1 to 1 over the fitted range."""
        return (pyo.log(t) - self._middle) / self._reach

    def enthalpy(self, t: Any, place: Any, x: Sequence[Any]) -> Any:
        return sum(
            share * (datum + t * _horner(coefficients, place))
            for share, (datum, coefficients) in zip(x, self._enthalpy, strict=True)
        )

    def entropy(self, place: Any, x: Sequence[Any]) -> Any:
        """Without the entropy of mixing."""
        return sum(
            share * _horner(each, place) for share, each in zip(x, self._entropy, strict=True)
        )


def _horner(coefficients: Sequence[float], place: Any) -> Any:
    value: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * place + coefficient
    return value
