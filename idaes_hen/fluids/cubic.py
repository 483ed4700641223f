"""The Soave-Redlich-Kwong and Peng-Robinson equations, evaluated by thermo."""

from __future__ import annotations

import functools
import math

import chemicals
import numpy as np
import thermo
from fluids.numerics import UnconvergedError

from idaes_hen.curve import Floats
from idaes_hen.errors import InputError
from idaes_hen.fluids import reference
from idaes_hen.fluids.equation import (
    GAS_CONSTANT,
    REFERENCE_PRESSURE,
    Equation,
    Matrix,
    NoRootError,
    Phase,
    Substance,
)
from idaes_hen.fluids.names import unknown_substance

REFERENCE_TEMPERATURE = 298.15
MIXTURES = {"srk": thermo.SRKMIX, "pr": thermo.PRMIX}
# Covolume times density at the critical point.
CRITICAL_PACKING = {"srk": 0.259921, "pr": 0.253077}


def _metadata(name: str) -> chemicals.identifiers.ChemicalMetadata:
    # CoolProp's names come first: to thermo, "CO" is methanol and "R125" a nitrile.
    known = reference.coolprop_name(name)
    try:
        return chemicals.search_chemical(reference.find_substance(name).cas if known else name)
    except ValueError:
        if known:
            raise InputError(f"thermo lacks {name!r}. Use the property model 'coolprop'.") from None
        remedy = "A CAS number also names one."
        raise unknown_substance(name, reference.fluid_names(), remedy) from None


@functools.cache
def find_substance(name: str) -> Substance:
    found = _metadata(name)
    cas = found.CASs
    t_critical, p_critical, acentric = chemicals.Tc(cas), chemicals.Pc(cas), chemicals.omega(cas)
    if None in (t_critical, p_critical, acentric) or _heat_capacity(cas).method is None:
        raise InputError(
            f"thermo lacks critical constants or a heat capacity for {name!r} "
            f"({found.common_name}). Name a similar substance instead."
        )
    t_triple = chemicals.Tt(cas) or 0.3 * t_critical
    return Substance(
        found.common_name, cas, found.MW, t_critical, p_critical / 1e3, acentric, t_triple
    )


@functools.cache
def _heat_capacity(cas: str) -> thermo.HeatCapacityGas:
    return thermo.HeatCapacityGas(CASRN=cas)


class CubicEquation(Equation):
    """Van der Waals mixing; enthalpy and entropy are zero for each ideal gas at 25 °C, 1 atm."""

    def __init__(self, properties: str, substances: tuple[Substance, ...], kij: Matrix) -> None:
        super().__init__(properties, substances, kij)
        self._capacities = [_heat_capacity(each.cas) for each in substances]
        self.mixture = MIXTURES[properties](
            Tcs=self.t_critical.tolist(),
            Pcs=(self.p_critical * 1e3).tolist(),
            omegas=[each.acentric for each in substances],
            kijs=[list(row) for row in kij],
            zs=[1 / len(substances)] * len(substances),
            T=REFERENCE_TEMPERATURE,
            P=REFERENCE_PRESSURE * 1e3,
        )

    def phase(self, t: float, p: float, x: Floats, *, liquid: bool) -> Phase:
        t, p = float(t), float(p)
        try:
            eos = self.mixture.to_TP_zs_fast(
                t, p * 1e3, x.tolist(), only_l=liquid, only_g=not liquid
            )
            dense = hasattr(eos, "V_l") if liquid else not hasattr(eos, "V_g")
            volume, z, h, s, cp = (
                getattr(eos, f"{name}_{'l' if dense else 'g'}")
                for name in ("V", "Z", "H_dep", "S_dep", "Cp_dep")
            )
            ln_phi = np.array(eos.fugacity_coefficients(z))
        except (ValueError, ArithmeticError) as error:
            raise NoRootError(str(error)) from error
        s -= GAS_CONSTANT * math.log(p / REFERENCE_PRESSURE)
        for index, share in enumerate(x.tolist()):
            enthalpy, entropy = self.ideal_gas(index, t)
            h += share * enthalpy
            s += share * (entropy - GAS_CONSTANT * math.log(max(share, 1e-300)))
            cp += share * self._capacities[index].T_dependent_property(t)
        reduced = eos.b / volume / CRITICAL_PACKING[self.properties]
        return Phase(x, 1e-3 / volume, reduced, h, s, cp, ln_phi)

    def boiling_point(self, p: float) -> float:
        try:
            return float(self.mixture.pures()[0].Tsat(p * 1e3, polish=True))
        except (ValueError, UnconvergedError) as error:
            raise NoRootError(str(error)) from error

    def ideal_gas(self, index: int, t: float) -> tuple[float, float]:
        capacity = self._capacities[index]
        return (
            capacity.T_dependent_property_integral(REFERENCE_TEMPERATURE, t),
            capacity.T_dependent_property_integral_over_T(REFERENCE_TEMPERATURE, t),
        )
