"""What a flash needs from an equation of state, whichever library evaluates it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from idaes_hen.curve import Floats

GAS_CONSTANT = 8.314462618  # kJ/(kmol K)
REFERENCE_PRESSURE = 101.325  # kPa

Matrix = tuple[tuple[float, ...], ...]


class NoRootError(ArithmeticError):
    """The equation of state has no usable density at a trial state."""


@dataclass(frozen=True, slots=True)
class Substance:
    """A pure component: its name and CAS number in the library, and its constants."""

    name: str
    cas: str
    molar_mass: float
    t_critical: float
    p_critical: float
    acentric: float
    t_triple: float


@dataclass(frozen=True, slots=True, eq=False)
class Phase:
    """One homogeneous phase. `density` is in kmol/m³; `reduced_density` is 1 at the critical."""

    x: Floats
    density: float
    reduced_density: float
    h: float
    s: float
    cp: float
    ln_phi: Floats


class Equation(ABC):
    """An equation of state for given substances, at any composition."""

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
    def boiling_point(self, p: float) -> float:
        """Saturation temperature of a single substance below its critical pressure."""

    @abstractmethod
    def ideal_gas(self, index: int, t: float) -> tuple[float, float]:
        """Enthalpy and entropy of one substance as an ideal gas at `REFERENCE_PRESSURE`."""

    def stable_phase(self, t: float, p: float, x: Floats) -> Phase:
        """The root of least Gibbs energy."""
        light = self.phase(t, p, x, liquid=False)
        if t > 1.05 * self.t_critical.max():
            return light
        dense = self.phase(t, p, x, liquid=True)
        return dense if x @ dense.ln_phi < x @ light.ln_phi else light

    def wilson(self, t: float, p: float) -> Floats:
        """Wilson's estimate of the logarithms of the K-values."""
        return np.log(self.p_critical / p) + self._wilson_slope * (1 - self.t_critical / t)
