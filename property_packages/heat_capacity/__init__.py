"""A light property package: heat capacity as a polynomial in T, with an optional boiling range."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import Component, LiquidPhase, PhysicalParameterBlock, declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from numpy.polynomial import Polynomial
from pyomo.common.config import ConfigValue, In, IsInstance, PositiveFloat

from idaes_hen.case.streams import Stream
from idaes_hen.property_packages.heat_capacity import state as heat_capacity_state
from idaes_hen.property_packages.heat_capacity.law import (
    T_REFERENCE,
    HeatCapacityLaw,
    boiling_law,
    stream_law,
)

# The macro below defines this name.
HeatCapacityParameterBlock: Any

_PHASE_CHANGE = ("boiling_range", "latent_heat", "cp_vapor")


def _numbers(value: float | Iterable[float]) -> tuple[float, ...]:
    numbers = tuple(map(float, value if isinstance(value, Iterable) else [value]))
    if not numbers or not all(map(math.isfinite, numbers)):
        raise ValueError("give a finite number, or a list of them")
    return numbers


def _option(domain: Any, description: str, default: Any = None) -> ConfigValue:
    return ConfigValue(default=default, domain=domain, description=description)


@declare_process_block_class("HeatCapacityParameterBlock")
class HeatCapacityParameterData(PhysicalParameterBlock):
    """One pseudo-component whose enthalpy does not depend on pressure.

    The state is flow, temperature and pressure. With latent heat at one temperature, enthalpy
    takes the place of temperature. Give one of `cp_mol`, `cp_mass` and `stream`.

    Parameters
    ----------
    cp_mol, cp_mass : float or list
        Heat capacity in J/(mol K) or J/(kg K): a number, or a polynomial in T (K), the constant
        first.
    boiling_range : float or list, optional
        The bubble and dew points in K, or one boiling point.
    latent_heat : float, optional
        In J/mol or J/kg, as the heat capacity is.
    cp_vapor : float or list, optional
        The vapour's heat capacity, if it differs, in the same form and units.
    stream : Stream, optional
        A case's stream, whose whole flow counts as 1 mol/s, or as 1 kg/s.
    basis : str, optional
        `mol` or `mass`, as in `flow_mol` or `flow_mass`. By default that of the heat capacity.
    smoothing : float
        How far a corner of the curve is rounded, in K.

    Examples
    --------
    >>> from pyomo.environ import ConcreteModel
    >>> model = ConcreteModel()
    >>> model.oil = HeatCapacityParameterBlock(cp_mass=2000.0)
    >>> round(model.oil.enthalpy(350.0) - model.oil.enthalpy(300.0))
    100000
    """

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare("cp_mol", _option(_numbers, "J/mol/K: a number, or c0, c1, ... in T (K)"))
    CONFIG.declare("cp_mass", _option(_numbers, "J/kg/K: a number, or c0, c1, ... in T (K)"))
    CONFIG.declare("boiling_range", _option(_numbers, "Bubble and dew point, or one point (K)"))
    CONFIG.declare("latent_heat", _option(PositiveFloat, "J/mol or J/kg, as the heat capacity"))
    CONFIG.declare("cp_vapor", _option(_numbers, "The vapour's heat capacity, if it differs"))
    CONFIG.declare("stream", _option(IsInstance(Stream), "A case's stream, whose flow is 1 mol/s"))
    CONFIG.declare("basis", _option(In(["mol", "mass"]), "With mass, a stream's flow is 1 kg/s"))
    CONFIG.declare("smoothing", _option(PositiveFloat, "How far a corner is rounded (K)", 0.01))

    def build(self) -> None:
        super().build()
        self._state_block_class = heat_capacity_state.HeatCapacityStateBlock
        self.Liq = LiquidPhase()
        self.fluid = Component()
        self.basis = self.config.basis or ("mol" if self.config.cp_mass is None else "mass")
        self.law = self._read_law()
        self.typical_enthalpy = 100 * self.law.least_capacity(self.law.t_zero) + sum(
            plateau.heat for plateau in self.law.plateaus
        )
        self.set_default_scaling("temperature", 1e-2)
        self.set_default_scaling("pressure", 1e-5)
        self.set_default_scaling(f"flow_{self.basis}", 1.0)
        for name in (f"enth_{self.basis}", "enthalpy_flow", "enthalpy_equation"):
            self.set_default_scaling(name, 1 / self.typical_enthalpy)

    def enthalpy(self, temperature: float, vapor: float = 0.0) -> float:
        """J/mol or J/kg at a temperature (K); at a single boiling point, with a share `vapor`."""
        return self.law.enthalpy(temperature, vapor)

    def _refusal(self, problem: str) -> ConfigurationError:
        return ConfigurationError(f"{self.name}: {problem}")

    def _read_law(self) -> HeatCapacityLaw:
        config = self.config
        if sum(config[key] is not None for key in ("cp_mol", "cp_mass", "stream")) != 1:
            raise self._refusal("give exactly one of cp_mol, cp_mass and stream.")
        extras = [key for key in _PHASE_CHANGE if config[key] is not None]
        if config.stream is not None:
            if extras:
                raise self._refusal(f"a stream has its own phase change. Remove {extras[0]}.")
            if config.stream.fluid is not None:
                raise self._refusal(
                    f"{config.stream.name} is a real fluid. Use RealFluidParameterBlock."
                )
            return stream_law(config.stream, config.smoothing)
        liquid = config[f"cp_{self.basis}"]
        if liquid is None:
            raise self._refusal(f"on a {self.basis} basis the heat capacity is cp_{self.basis}.")
        if extras:
            return self._read_boiling(liquid)
        self._check_positive(liquid, [T_REFERENCE])
        return HeatCapacityLaw((Polynomial(liquid),))

    def _read_boiling(self, liquid: tuple[float, ...]) -> HeatCapacityLaw:
        config, points = self.config, self.config.boiling_range
        if points is None or config.latent_heat is None:
            raise self._refusal("boiling needs both boiling_range and latent_heat.")
        if len(points) > 2 or not 0 < points[0] <= points[-1]:
            raise self._refusal("boiling_range is the bubble point and then the dew point, in K.")
        vapor = config.cp_vapor or liquid
        for capacity in (liquid, vapor):
            self._check_positive(capacity, np.linspace(points[0], points[-1], 9))
        boiling = points[0], points[-1]
        return boiling_law(liquid, vapor, boiling, config.latent_heat, config.smoothing)

    def _check_positive(self, capacity: tuple[float, ...], temperatures: Iterable[float]) -> None:
        for temperature in temperatures:
            if Polynomial(capacity)(temperature) <= 0:
                raise self._refusal(
                    f"the heat capacity is not positive at {temperature:g} K. "
                    "Give its coefficients in rising powers of T in K."
                )

    @classmethod
    def define_metadata(cls, obj: Any) -> None:
        names = ["flow_mol", "flow_mass", "enth_mol", "enth_mass", "temperature", "pressure"]
        names += ["mole_frac_phase_comp", "temperature_bubble", "temperature_dew"]
        obj.add_properties({name: {"method": None} for name in names})
        obj.define_custom_properties({"vapor_frac": {"method": None}})
        units = pyo.units
        obj.add_default_units(
            {
                "time": units.s,
                "length": units.m,
                "mass": units.kg,
                "amount": units.mol,
                "temperature": units.K,
            }
        )
