"""Equations of state as Pyomo algebra: each is a residual Helmholtz energy of (T, δ, x).

Everything here is a plain number in SI units. δ is density times a reducing volume that depends
on composition, and is about 1 at the critical point.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from idaes_hen.errors import InputError
from idaes_hen.fluids.equation import GAS_CONSTANT, Equation

# Turns a long expression into a variable with a defining equation.
Define = Callable[[str, Any], Any]
# From this many components on, a sum over them is a variable. No equation then holds more than one
# loop over them, and a state costs in proportion to their number.
MANY_COMPONENTS = 10
REDUCING_KEYS = ("betaT", "gammaT", "betaV", "gammaV")


@dataclass(frozen=True, slots=True)
class Residual:
    """Departures from the ideal gas at the same temperature and density, over RT.

    `potentials` gives the chemical potentials from the compressibility factor, and only when
    asked, because a single phase has no use for them.
    """

    compressibility: Any
    energy: Any
    helmholtz: Any
    potentials: Callable[[Any], list[Any]]


class Algebra(ABC):
    gas_constant: float
    highest_density: float
    names_its_sums = False

    @abstractmethod
    def volume(self, x: Sequence[Any]) -> Any:
        """The reducing volume in m³/mol."""

    @abstractmethod
    def residual(
        self, t: Any, delta: Any, x: Sequence[Any], volume: Any, define: Define
    ) -> Residual:
        """`volume` is that of `x`, perhaps as a variable."""


class CubicAlgebra(Algebra):
    """P = RT / (v − b) − a / ((v + d₁b)(v + d₂b)), with thermo's a, b and α(T)."""

    gas_constant = GAS_CONSTANT

    def __init__(self, equation: Any) -> None:
        self._d = (equation.form.d1, equation.form.d2)
        self._packing = equation.form.critical_packing
        self.highest_density = 0.995 / self._packing
        self._b, self._kij = (equation.b / 1e3).tolist(), equation.kij
        constants = (equation.a / 1e3, equation.m, equation.t_critical)
        self._pure = list(zip(*(each.tolist() for each in constants), strict=True))
        self.names_its_sums = len(self._b) >= MANY_COMPONENTS

    def volume(self, x: Sequence[Any]) -> Any:
        return sum(share * (b / self._packing) for share, b in zip(x, self._b, strict=True))

    def _roots(self, t: Any) -> tuple[list[Any], list[Any]]:
        """√(aᵢα) of each substance, and the same less 2T times its slope."""
        roots, warmed = [], []
        for a, slope, t_critical in self._pure:
            root = 1 + slope - slope / math.sqrt(t_critical) * pyo.sqrt(t)
            # It changes sign at several times the critical temperature; thermo takes its size.
            size = pyo.sqrt(root**2 + 1e-12)
            roots.append(math.sqrt(a) * size)
            warmed.append(math.sqrt(a) * (1 + slope) * root / size)
        return roots, warmed

    def _mixed(self, x: Sequence[Any], roots: Sequence[Any], define: Define) -> list[Any]:
        """Σⱼ (1 − kᵢⱼ) xⱼ √(aⱼα) for each i."""
        each = range(len(x))
        if not self.names_its_sums:
            return [sum((1 - self._kij[i][j]) * x[j] * roots[j] for j in each) for i in each]
        terms = [x[j] * roots[j] for j in each]
        whole, mixed = define("mean_root", sum(terms)), []
        for i, row in enumerate(self._kij):
            lost = [k * term for k, term in zip(row, terms, strict=True) if k]
            own = whole - sum(lost)
            mixed.append(define(f"mean_root_{i}", own) if len(lost) > 2 else own)
        return mixed

    def residual(
        self, t: Any, delta: Any, x: Sequence[Any], volume: Any, define: Define
    ) -> Residual:
        (d1, d2), each = self._d, range(len(x))
        roots, warmed = self._roots(t)
        mixed = self._mixed(x, roots, define)
        b, packing = self._packing * volume, self._packing * delta
        brt = b * self.gas_constant * t
        attraction = define("attraction", sum(x[i] * roots[i] * mixed[i] for i in each) / brt)
        integral = pyo.log((1 + d1 * packing) / (1 + d2 * packing)) / (d1 - d2)
        repulsion = -pyo.log(1 - packing)

        def potentials(z: Any) -> list[Any]:
            by_size = (z - 1 + attraction * integral) / b
            return [
                repulsion + self._b[i] * by_size - 2 * roots[i] * mixed[i] / brt * integral
                for i in each
            ]

        return Residual(
            1 / (1 - packing) - attraction * packing / ((1 + d1 * packing) * (1 + d2 * packing)),
            -sum(x[i] * warmed[i] * mixed[i] for i in each) / brt * integral,
            repulsion - attraction * integral,
            potentials,
        )


@dataclass(frozen=True, slots=True)
class Reducing:
    """Y = Σ xᵢ² Yᵢ + Σ c xᵢ xⱼ (xᵢ + xⱼ) / (β² xᵢ + xⱼ), as in GERG-2008 (Kunz and Wagner)."""

    pure: Sequence[float]
    pairs: Sequence[tuple[int, int, float, float]]  # i, j, c, β²

    def value_and_slopes(self, x: Sequence[Any]) -> tuple[Any, list[Any]]:
        value = sum(own * share**2 for own, share in zip(self.pure, x, strict=True))
        slopes = [2 * own * share for own, share in zip(self.pure, x, strict=True)]
        for i, j, c, skew in self.pairs:
            below = skew * x[i] + x[j]
            # Finite even if both substances are absent.
            inverse = below / (below**2 + 1e-16)
            lean = 0 if skew == 1 else (1 - skew) * x[i] * inverse
            value = value + c * x[i] * x[j] * (1 + lean)
            slopes[i] = slopes[i] + c * x[j] * (1 + lean * (1 + x[j] * inverse))
            slopes[j] = slopes[j] + c * x[i] * (1 + lean * (1 - x[j] * inverse))
        return value, slopes


class ReferenceAlgebra(Algebra):
    """α = Σ xᵢ αᵢ(δ, τ) + Σ xᵢ xⱼ Fᵢⱼ αᵢⱼ(δ, τ), as in GERG-2008 (Kunz and Wagner).

    Each αᵢ is a fluid's whole reference equation, and αᵢⱼ the departure function of a pair.
    """

    highest_density = 6.0

    def __init__(self, equation: Equation) -> None:
        from idaes_hen.property_packages.real_fluid.terms import (
            HelmholtzTerms,
            departure_function,
            pure_helmholtz,
        )

        self._pure = pure = [pure_helmholtz(each.name) for each in equation.substances]
        self.gas_constant = pure[0].gas_constant if len(pure) == 1 else GAS_CONSTANT
        temperatures = [each.temperature for each in pure]
        volumes = [1 / each.density for each in pure]
        by_temperature, by_volume = [], []
        self._departures: dict[HelmholtzTerms, list[tuple[int, int, float]]] = defaultdict(list)
        for pair in combinations(range(len(pure)), 2):
            i, j, read = _pair_data(equation, *pair)
            if read("type") == "Lemmon-xi-zeta":
                # Lemmon and Jacobsen, J. Phys. Chem. Ref. Data 33 (2004) 593: Σ xᵢYᵢ + Σ xᵢxⱼ ξ.
                beta_t = beta_v = 1.0
                temperature = temperatures[i] + temperatures[j] + float(read("xi"))
                volume = volumes[i] + volumes[j] + float(read("zeta"))
            else:
                beta_t, gamma_t, beta_v, gamma_v = (float(read(key)) for key in REDUCING_KEYS)
                temperature = 2 * beta_t * gamma_t * math.sqrt(temperatures[i] * temperatures[j])
                volume = beta_v * gamma_v * (math.cbrt(volumes[i]) + math.cbrt(volumes[j])) ** 3 / 4
            by_temperature.append((i, j, temperature, beta_t**2))
            by_volume.append((i, j, volume, beta_v**2))
            if weight := float(read("F")):
                if (function := departure_function(read("function"))) is None:
                    raise InputError(
                        f"CoolProp mixes {read('name1')} and {read('name2')} with a departure "
                        "function that is newer than this package. Use 'pr' or 'srk'."
                    )
                self._departures[function].append((i, j, weight))
        self._temperature = Reducing(temperatures, by_temperature)
        self._volume = Reducing(volumes, by_volume)

    def volume(self, x: Sequence[Any]) -> Any:
        return self._volume.value_and_slopes(x)[0]

    def residual(
        self, t: Any, delta: Any, x: Sequence[Any], volume: Any, define: Define
    ) -> Residual:
        t_reducing, t_slopes = self._temperature.value_and_slopes(x)
        volume, volume_slopes = self._volume.value_and_slopes(x)
        tau = define("inverse_temperature", t_reducing / t)
        tau.setlb(1e-4)
        pure = [each.residual(delta, tau) for each in self._pure]
        weighted = list(zip(x, pure, strict=True))
        by_share, departure = [own[0] for own in pure], 0
        for number, (function, pairs) in enumerate(self._departures.items()):
            value, *slopes = function.residual(delta, tau)
            value = define(f"departure_{number}", value)
            weight = sum(f * x[i] * x[j] for i, j, f in pairs)
            weighted.append((weight, (value, *slopes)))
            departure = departure + weight * value
            for i, j, f in pairs:
                by_share[i] = by_share[i] + f * x[j] * value
                by_share[j] = by_share[j] + f * x[i] * value
        helmholtz, by_delta, by_tau = (
            sum(share * own[k] for share, own in weighted) for k in range(3)
        )
        energy = define("energy", by_tau)

        def potentials(z: Any) -> list[Any]:
            # Both reducing functions are homogeneous of degree 2, so n ∂Y/∂nᵢ = ∂Y/∂xᵢ − 2Y.
            return [
                own
                - departure
                + (z - 1) * (by_volume / volume - 1)
                + energy * (by_t / (tau * t) - 2)
                for own, by_volume, by_t in zip(by_share, volume_slopes, t_slopes, strict=True)
            ]

        return Residual(1 + by_delta, energy, helmholtz, potentials)


def _pair_data(equation: Equation, i: int, j: int) -> tuple[int, int, Callable[[str], str]]:
    """The pair in the one order in which CoolProp lists it, and a reader of its parameters."""
    from CoolProp.CoolProp import get_mixture_binary_pair_data

    numbers = [equation.substances[k].cas for k in (i, j)]
    try:
        get_mixture_binary_pair_data(*numbers, "F")
    except (ValueError, RuntimeError):
        i, j, numbers = j, i, numbers[::-1]
    return i, j, lambda key: get_mixture_binary_pair_data(*numbers, key)
