"""Crude oil as pseudo-components: its heat capacity, and how much of it boils.

Temperatures are in K, pressures in Pa and enthalpies in kJ/kg.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from chemicals.acentric import LK_omega
from numpy.polynomial import Polynomial
from scipy.constants import Btu, degree_Fahrenheit, pound, zero_Celsius
from thermo import (
    PRMIX,
    CEOSGas,
    CEOSLiquid,
    ChemicalConstantsPackage,
    FlashVL,
    HeatCapacityGas,
    PropertyCorrelationsPackage,
)

from idaes_hen.curve import Floats

WATSON_K = 11.9
CUT_BOILING_POINTS = zero_Celsius + np.array([35, 90, 140, 195, 250, 305, 360, 440, 580])


def gravity_at(boiling_point: Any) -> Any:
    """The specific gravity of a cut with the Watson factor that all cuts share."""
    return (1.8 * boiling_point) ** (1 / 3) / WATSON_K


def liquid_heat_capacity(gravity: float) -> Polynomial:
    """Watson and Nelson's correlation for liquid petroleum, in kJ/kg/K against T in K."""
    fahrenheit = Polynomial([-459.67, 1.8])
    btu = 0.6811 - 0.308 * gravity + (0.815 - 0.306 * gravity) * fahrenheit / 1000
    return btu * (0.055 * WATSON_K + 0.35) * Btu / pound / degree_Fahrenheit / 1e3


class _Cuts:
    """The cuts in thermo's Peng-Robinson equation, by Riazi and Daubert's correlations."""

    def __init__(self) -> None:
        boiling, gravity = CUT_BOILING_POINTS, gravity_at(CUT_BOILING_POINTS)
        self.molar_masses = 1.6607e-4 * boiling**2.1962 * gravity**-1.0164
        t_critical = 19.06232 * boiling**0.58848 * gravity**0.3596
        p_critical = 5.53027e12 * boiling**-2.3125 * gravity**2.3201
        critical = {
            "Tcs": t_critical.tolist(),
            "Pcs": p_critical.tolist(),
            "omegas": list(map(LK_omega, boiling, t_critical, p_critical)),
        }
        # Only differences between phases at one temperature are used, so this cancels.
        ideal = [HeatCapacityGas(poly_fit=(50.0, 2000.0, [100.0])) for _ in boiling]
        constants = ChemicalConstantsPackage(MWs=self.molar_masses.tolist(), **critical)
        self.liquid = CEOSLiquid(PRMIX, critical, HeatCapacityGases=ideal)
        self.flasher = FlashVL(
            constants,
            PropertyCorrelationsPackage(constants, HeatCapacityGases=ideal, skip_missing=True),
            gas=CEOSGas(PRMIX, critical, HeatCapacityGases=ideal),
            liquid=self.liquid,
        )


@dataclass(frozen=True)
class Boiled:
    """`heat` is the enthalpy above that of the same oil held liquid at the same temperature."""

    vapor: float  # mass fraction
    heat: float
    liquid: Oil


@dataclass(frozen=True, eq=False)
class Oil:
    """A mixture of the cuts, by mass in any unit."""

    masses: Floats

    _cuts = _Cuts()

    @property
    def gravity(self) -> float:
        return float(self.masses.sum() / (self.masses / gravity_at(CUT_BOILING_POINTS)).sum())

    @cached_property
    def _mole_fractions(self) -> list[float]:
        moles = self.masses / self._cuts.molar_masses
        return list(moles / moles.sum())

    def bubble_pressure(self, temperature: float) -> float:
        return float(self._cuts.flasher.flash(T=temperature, VF=0, zs=self._mole_fractions).P)

    def bubble_point(self, pressure: float) -> float:
        return float(self._cuts.flasher.flash(P=pressure, VF=0, zs=self._mole_fractions).T)

    def boiled(self, temperature: float, pressure: float) -> Boiled:
        state = {"T": temperature, "P": pressure, "zs": self._mole_fractions}
        flashed = self._cuts.flasher.flash(**state)
        if flashed.gas is None:
            return Boiled(0.0, 0.0, self)
        heat = (flashed.H() - self._cuts.liquid.to(**state).H()) / flashed.MW()
        return Boiled(flashed.betas_mass[0], heat, Oil(np.array(flashed.liquid0.ws())))
