"""What a flash needs from an equation of state, whichever one it is."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idaes_hen.curve import Floats

GAS_CONSTANT = 8.314462618  # kJ/(kmol K)
REFERENCE_PRESSURE = 101.325  # kPa

Matrix = tuple[tuple[float, ...], ...]


class NoRootError(ArithmeticError):
    """The equation of state has no usable density at a trial state, or a flash no answer."""


@dataclass(frozen=True, slots=True)
class Substance:
    """A pure component: its name and CAS number in the library, and its constants.

    One of the user's own has no CAS number, and its ideal-gas `cp` as a polynomial in T.
    `t_range` and `p_max` bound the data behind its equation or its heat capacity.
    """

    name: str
    cas: str
    molar_mass: float
    t_critical: float
    p_critical: float
    acentric: float
    t_triple: float
    t_range: tuple[float, float] = (0.0, math.inf)
    p_max: float = math.inf
    cp: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Phase:
    """One homogeneous phase of a `FluidState`.

    Attributes
    ----------
    x : numpy.ndarray
        Mole fractions of the substances that are present, in the order of the composition.
    density : float
        In kmol/m³.
    reduced_density : float
        Density over that of a pseudo-critical point of the same composition.
    h : float
        Enthalpy in kJ/kmol.
    s, cp : float
        Entropy and isobaric heat capacity in kJ/(kmol K).
    ln_phi : numpy.ndarray
        Logarithms of the fugacity coefficients.

    Examples
    --------
    >>> from idaes_hen.fluids import make_fluid
    >>> make_fluid({"N2": 0.79, "O2": 0.21}, "pr").dew_point(101.325).liquid.x.round(1)
    array([0.5, 0.5])
    """

    x: Floats
    density: float
    reduced_density: float
    h: float
    s: float
    cp: float
    ln_phi: Floats


class PhaseSlopes(NamedTuple):
    """A phase with n ∂ln φᵢ/∂nⱼ and T ∂ln φᵢ/∂T, both at constant pressure."""

    phase: Phase
    by_moles: Floats
    by_log_t: Floats


class Equation(ABC):
    """An equation of state for given substances, at any composition. Made by `make_equation`.

    Its methods take a temperature `t` in K, a pressure `p` in kPa and mole fractions `x`.

    Attributes
    ----------
    properties : str
        `coolprop`, `srk` or `pr`.
    substances : tuple
        Each one's `name`, `cas`, `molar_mass` (kg/kmol), `t_critical` (K), `p_critical` (kPa),
        `acentric` and `t_triple` (K).
    kij : tuple of tuples, or None
        The binary interaction parameters of a cubic equation.

    Examples
    --------
    >>> from idaes_hen.fluids import make_equation
    >>> gas = make_equation(["N2"], "pr").stable_phase(300.0, 100.0, np.array([1.0]))
    >>> round(gas.density, 4)
    0.0401
    """

    def __init__(
        self, properties: str, substances: tuple[Substance, ...], kij: Matrix | None
    ) -> None:
        self.properties = properties
        self.substances = substances
        self.kij = kij
        self.molar_masses = np.array([each.molar_mass for each in substances])
        self.t_critical = np.array([each.t_critical for each in substances])
        self.p_critical = np.array([each.p_critical for each in substances])
        self.t_triple = np.array([each.t_triple for each in substances])
        self._wilson_slope = 5.373 * (1 + np.array([each.acentric for each in substances]))

    @abstractmethod
    def phase(self, t: float, p: float, x: Floats, *, liquid: bool) -> Phase:
        """The densest (`liquid`) or lightest root; where there is only one, that one."""

    @abstractmethod
    def slopes(self, t: float, p: float, x: Floats, *, liquid: bool) -> PhaseSlopes:
        """As `phase`, with the derivatives that Newton's method needs."""

    @abstractmethod
    def fugacities(
        self, t: float, p: float, x: Floats, liquid: Sequence[bool], *, rough: bool = False
    ) -> tuple[Floats, Floats]:
        """ln φ and the reduced density for each row of `x`; NaN where there is no root.

        If `rough`, only Σ x ln φ need be exact, which is what a stability test decides by.
        """

    @abstractmethod
    def ideal_gas(self, index: int, t: float) -> tuple[float, float]:
        """Enthalpy and entropy of one substance as an ideal gas at `REFERENCE_PRESSURE`."""

    def is_sound(self, t: float, x: Floats, reduced_density: Floats) -> Floats | bool:
        """For each row of `x`, whether the equation means anything for such a phase."""
        return True

    def pure_liquid(self, index: int, t: float, p: float) -> float:
        """ln φ of one substance as a liquid, even if it is supercooled."""
        return float(
            self.phase(t, p, np.eye(len(self.substances))[index], liquid=True).ln_phi[index]
        )

    def boiling_point(self, p: float) -> float:
        """Saturation temperature of a single substance below its critical pressure."""
        x, low, high = np.ones(1), 0.0, float(self.t_critical[0])
        t = high / (1 + math.log(self.p_critical[0] / p) / self._wilson_slope[0])
        for _ in range(100):
            liquid, gas = (self.phase(t, p, x, liquid=each) for each in (True, False))
            if liquid.density > (1 + 1e-7) * gas.density:
                excess = float(liquid.ln_phi[0] - gas.ln_phi[0])
                fresh = t / (1 + excess * GAS_CONSTANT * t / (gas.h - liquid.h))
                if abs(fresh - t) < 1e-12 * t:
                    return float(fresh)
            else:
                excess, fresh = 1 - gas.reduced_density, 0.0
            low, high = (low, t) if excess > 0 else (t, high)
            t = fresh if low < fresh < high else (max(low, 0.8 * high) + high) / 2
        raise NoRootError(f"no boiling point at {p} kPa")

    def stable_phase(self, t: float, p: float, x: Floats) -> Phase:
        """The root of least Gibbs energy."""
        light = self.phase(t, p, x, liquid=False)
        if t > 1.05 * self.t_critical.max():
            return light
        dense = self.phase(t, p, x, liquid=True)
        return dense if x @ dense.ln_phi < x @ light.ln_phi else light

    def wilson(self, t: float, p: float) -> Floats:
        """Wilson's estimate of ln K: ln(pc/p) + 5.373 (1 + ω)(1 − Tc/T)."""
        return np.log(self.p_critical / p) + self._wilson_slope * (1 - self.t_critical / t)
