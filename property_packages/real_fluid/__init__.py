"""`RealFluidParameterBlock`: rigorous equations of state, written out as Pyomo algebra."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.environ as pyo
from idaes.core import (
    Component,
    LiquidPhase,
    PhysicalParameterBlock,
    VaporPhase,
    declare_process_block_class,
)
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import ConfigValue, In

from idaes_hen.case.property_model import PropertyModel, substance_meanings
from idaes_hen.case.read.property_model import read_components
from idaes_hen.errors import InputError, InputWarning
from idaes_hen.fluids import Equation, Fluid, make_equation, make_fluid
from idaes_hen.fluids.interactions import named_pairs
from idaes_hen.property_packages.real_fluid.eos import Algebra, CubicAlgebra, ReferenceAlgebra
from idaes_hen.property_packages.real_fluid.ideal import IdealGas
from idaes_hen.property_packages.real_fluid.state import (
    ON_DEMAND,
    PHASES,
    RealFluidStateBlock,
)

# The macro below defines this name.
RealFluidParameterBlock: Any

HIGHEST_TEMPERATURE = 1500.0
# Mole fractions below this are the solver's noise.
ABSENT = 1e-14

_ideal_gas = functools.cache(IdealGas)


@functools.lru_cache(maxsize=64)
def _equation(own: tuple[tuple[str, Any], ...], eos: str, kij: Any) -> Equation:
    return make_equation({name: dict(constants) for name, constants in own}, eos, kij=kij)


@functools.cache
def _algebra(equation: Equation) -> Algebra:
    return ReferenceAlgebra(equation) if equation.kij is None else CubicAlgebra(equation)


@declare_process_block_class("RealFluidParameterBlock")
class RealFluidParameterData(PhysicalParameterBlock):
    """Pure fluids and mixtures of variable composition, from subcooled to supercritical.

    `fluid(composition)` is the backend's `Fluid`, with the same equations and datum, in kPa. See
    `RealFluidStateBlockData` for what a state offers, in SI units.

    Parameters
    ----------
    components : list or dict
        Names of pure substances, as for `make_fluid`. In a dict, a name has None, or for `srk`
        and `pr` the keys of a case's `[components.NAME]`: in K, kPa and kJ/(kmol K), unless
        written with a unit.
    eos : str
        `coolprop` (the default), `srk` or `pr`.
    kij : list, str or matrix, optional
        For `srk` and `pr`: `[name, name, value]` for each pair, `"thermo"`, or a matrix.
    state_vars : str, optional
        `FTPx`, the default for a mixture, or `FPhx`, the default for a pure fluid.
    phase : str
        What its states may be: `any` (the default), `saturated`, `vapor`, `liquid`, `single` or
        `unresolved`.
    temperature_bounds : tuple, optional
        Low and high, in K. By default from just below the lowest triple point to 1,500 K.

    Examples
    --------
    >>> model = pyo.ConcreteModel()
    >>> model.gas = RealFluidParameterBlock(components=["C1", "C3"], eos="pr")
    >>> model.gas.substances
    {'C1': 'methane (74-82-8)', 'C3': 'propane (74-98-6)'}
    """

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare("components", ConfigValue(description="Names, or a dict of substances"))
    CONFIG.declare("eos", ConfigValue("coolprop", description="coolprop, srk or pr"))
    CONFIG.declare("kij", ConfigValue(description="For srk and pr: pairs, 'thermo' or a matrix"))
    CONFIG.declare(
        "state_vars",
        ConfigValue(None, In(["FTPx", "FPhx"]), "By default FTPx, but FPhx for a pure fluid"),
    )
    CONFIG.declare("phase", ConfigValue("any", In(PHASES), "The default of its state blocks"))
    CONFIG.declare("temperature_bounds", ConfigValue(description="(low, high) in K"))

    def build(self) -> None:
        super().build()
        self._state_block_class = RealFluidStateBlock
        names = self.config.components
        if isinstance(names, str) or not names or not all(isinstance(x, str) for x in names):
            raise self._refusal("give components as a list of names, such as ['N2', 'O2'].")
        self.names = list(names)
        try:
            own = {k: v for k, v in names.items() if v} if isinstance(names, Mapping) else {}
            self._own = read_components(own)
            self._kij = make_equation(self._components, self.config.eos, kij=self.config.kij).kij
            _algebra(self.equation)
        except InputError as error:
            raise self._refusal(str(error)) from None
        self.t_bounds = self._temperature_bounds()
        self._warn_of_idle_pairs()
        self.t_ambient = min(max(298.15, self.t_bounds[0]), self.t_bounds[1])
        gases = [self.equation.ideal_gas(i, self.t_ambient)[0] for i in range(len(self.names))]
        self.ambient_enthalpy = sum(gases) / len(gases)
        usual = "FPhx" if len(self.names) == 1 else "FTPx"
        self.uses_enthalpy = (self.config.state_vars or usual) == "FPhx"
        self.Liq, self.Vap = LiquidPhase(), VaporPhase()
        for name in self.names:
            self.add_component(name, Component())
        self.mw_comp = pyo.Param(
            self.component_list,
            initialize=dict(zip(self.names, self.equation.molar_masses / 1e3, strict=True)),
            units=pyo.units.kg / pyo.units.mol,
        )
        self.smoothing = pyo.Param(
            initialize=1e-5, mutable=True, doc="Rounding of the dew and bubble points, in quality"
        )

    def _refusal(self, problem: str) -> ConfigurationError:
        return ConfigurationError(f"{self.name}: {problem}")

    def _warn_of_idle_pairs(self) -> None:
        if named := named_pairs(self.config.kij):
            model = PropertyModel(self.config.eos, self._own, tuple(named[1]))
            for note in model.idle_keys([dict.fromkeys(self.names, 1 / len(self.names))]):
                warnings.warn(f"{self.name}: {note}", InputWarning, stacklevel=1)

    def _temperature_bounds(self) -> tuple[float, float]:
        bounds = self.config.temperature_bounds
        if bounds is None:
            return 0.9 * float(self.equation.t_triple.min()), HIGHEST_TEMPERATURE
        if not isinstance(bounds, Sequence) or len(bounds) != 2 or not 0 < bounds[0] < bounds[1]:
            raise self._refusal("give temperature_bounds as (low, high), in K.")
        return float(bounds[0]), float(bounds[1])

    @property
    def _components(self) -> dict[str, dict[str, Any] | None]:
        return {name: self._own.get(name) for name in self.names}

    @property
    def substances(self) -> dict[str, str]:
        """By each component's name, the substance that it became."""
        return substance_meanings([self.fluid(dict.fromkeys(self.names, 1.0))])

    # These three are looked up, not stored, so that a model can be cloned and pickled.

    @property
    def equation(self) -> Equation:
        own = tuple((name, tuple(self._own.get(name, {}).items())) for name in self.names)
        return _equation(own, self.config.eos, self._kij)

    @property
    def algebra(self) -> Algebra:
        return _algebra(self.equation)

    @property
    def ideal_gas(self) -> IdealGas:
        return _ideal_gas(self.equation, *self.t_bounds)

    def fluid(self, composition: Mapping[str, float] | None = None) -> Fluid:
        """The backend's fluid for these amounts of the components; a pure fluid needs none."""
        if composition is None and len(self.names) == 1:
            composition = {self.names[0]: 1.0}
        if not composition or set(composition) - set(self.names):
            raise InputError(f"{self.name}: give the mole fractions of {', '.join(self.names)}.")
        amounts = [float(composition.get(name, 0.0)) for name in self.names]
        amounts = [amount if amount > ABSENT else 0.0 for amount in amounts]
        total = sum(amounts) or 1.0
        shares = {name: amount / total for name, amount in zip(self.names, amounts, strict=True)}
        return make_fluid(shares, self.config.eos, kij=self._kij, components=self._own)

    def enthalpy(
        self,
        *,
        pressure: float,
        temperature: float | None = None,
        vapor_frac: float | None = None,
        composition: Mapping[str, float] | None = None,
    ) -> float:
        """`enth_mol` in J/mol, at a pressure in Pa and a temperature in K or a vapour fraction."""
        return self.fluid(composition).flash(pressure / 1e3, t=temperature, vapor=vapor_frac).h

    @classmethod
    def define_metadata(cls, obj: Any) -> None:
        built = ("flow_mol", "mole_frac_comp", "pressure", "temperature", "enth_mol")
        by_phase = ("flow_mol_phase", "mole_frac_phase_comp", "enth_mol_phase", "phase_frac")
        extra = {"enth_mol_dew", "enth_mol_bubble"}
        methods = {name: {"method": method} for name, method in ON_DEMAND.items()}
        obj.add_properties({name: {"method": None} for name in (*built, *by_phase)})
        obj.add_properties({name: x for name, x in methods.items() if name not in extra})
        molar_energy = {"units": pyo.units.J / pyo.units.mol}
        obj.define_custom_properties({name: methods[name] | molar_energy for name in extra})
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
