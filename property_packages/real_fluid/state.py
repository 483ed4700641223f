"""The state block of `RealFluidParameterBlock`."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core import (
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    StateBlockData,
    declare_process_block_class,
)
from idaes.core.util.exceptions import ConfigurationError, PropertyPackageError
from pyomo.common.config import ConfigValue, In

from idaes_hen.errors import ConvergenceError
from idaes_hen.fluids import Fluid, FluidState
from idaes_hen.fluids.equation import NoRootError
from idaes_hen.property_packages.guess import offer
from idaes_hen.property_packages.real_fluid.eos import MANY_COMPONENTS
from idaes_hen.property_packages.real_fluid.phase import FRACTION_BOUNDS
from idaes_hen.property_packages.real_fluid.regimes import AnyPhase, OnePhase, TwoPhases
from idaes_hen.property_packages.real_fluid.saturation import SaturationPoint
from idaes_hen.property_packages.real_fluid.start import RealFluidStates

# The macro below defines this name.
RealFluidStateBlock: Any

PHASES = ("any", "vapor", "liquid", "single", "saturated", "unresolved")
ON_DEMAND = {
    **dict.fromkeys(("entr_mol", "entr_mol_phase"), "_entropy"),
    **dict.fromkeys(("dens_mol", "dens_mol_phase", "dens_mass", "flow_vol"), "_density"),
    **dict.fromkeys(("mw", "flow_mass", "enth_mass", "flow_mol_comp"), "_totals"),
    **dict.fromkeys(("temperature_bubble", "enth_mol_bubble"), "_bubble"),
    **dict.fromkeys(("temperature_dew", "enth_mol_dew"), "_dew"),
    "flow_mol_phase_comp": "_phase_flows",
}
KELVIN, PASCAL, MOLE = pyo.units.K, pyo.units.Pa, pyo.units.mol
MOLAR_ENERGY = pyo.units.J / MOLE
TYPICAL_ENTHALPY = 1e3 * MOLAR_ENERGY
INDEX = {"Liq": 0, "Vap": 1}


@declare_process_block_class("RealFluidStateBlock", block_class=RealFluidStates)
class RealFluidStateBlockData(StateBlockData):
    """`flow_mol`, `mole_frac_comp`, `pressure`, `temperature` and `enth_mol` are all variables.

    The option `phase` says what the state may be. The narrower, the lighter its equations:

    - `any`: liquid, vapour, both or supercritical, as it turns out. `vapor_frac` is a variable.
    - `saturated`: liquid and vapour in equilibrium, with `vapor_frac` a variable.
    - `vapor`, `liquid`, or `single` (of any density): one phase, without asking if it is stable.
    - `unresolved`: flow, composition, pressure and enthalpy alone, with no equation of state.

    `temperature_dew`, `enth_mol_dew`, `temperature_bubble` and `enth_mol_bubble` are built on first
    use. `fluid()` is the backend's `Fluid` at the present composition, and `flash()` gives every
    variable its value from that backend, without a solver.
    """

    CONFIG = StateBlockData.CONFIG()
    CONFIG.declare("phase", ConfigValue(None, In(PHASES), "By default the parameter block's"))
    CONFIG.declare("inlet_phase", ConfigValue(None, In(PHASES), "For a control volume's inlet"))

    def build(self) -> None:
        super().build()
        params, names = self.params, self.params.names
        is_inlet = self.parent_component().local_name == "properties_in"
        self.kind = (
            (is_inlet and self.config.inlet_phase) or self.config.phase or params.config.phase
        )
        self.flow_mol = pyo.Var(initialize=1.0, bounds=(0, None), units=MOLE / pyo.units.s)
        # Among many components most are traces, which a solver would push off a bound at zero.
        bounds = FRACTION_BOUNDS if len(names) >= MANY_COMPONENTS else (0, 1.05)
        self.mole_frac_comp = pyo.Var(self.component_list, initialize=1 / len(names), bounds=bounds)
        self.pressure = pyo.Var(initialize=101325.0, bounds=(1e-3, None), units=PASCAL)
        self.enth_mol = pyo.Var(initialize=params.ambient_enthalpy, units=MOLAR_ENERGY)
        if not self.config.defined_state:
            self.sum_mole_frac_out = pyo.Constraint(expr=sum(self.mole_frac_comp.values()) == 1)
        if self.kind != "unresolved":
            self._add_equations()
        elif not params.uses_enthalpy:
            raise ConfigurationError(f"{self.name}: phase='unresolved' needs state_vars='FPhx'.")
        self._add_flow_terms()
        # IDAES starts an outlet from its inlet only if the outlet has no values yet.
        for variables in () if self.config.defined_state else self.define_state_vars().values():
            for variable in variables.values():
                variable.set_value(None)

    @property
    def _z(self) -> list[Any]:
        return list(self.mole_frac_comp.values()) if len(self.mole_frac_comp) > 1 else [1.0]

    def _add_equations(self) -> None:
        params = self.params
        self.temperature = pyo.Var(
            initialize=params.t_ambient, bounds=params.t_bounds, units=KELVIN
        )
        conditions = (params, self.temperature / KELVIN, self.pressure / PASCAL, self._z)
        if self.kind in ("any", "saturated"):
            self.vapor_frac = pyo.Var(initialize=1.0)
            self.regime = AnyPhase() if self.kind == "any" else TwoPhases()
            self.regime.define(*conditions, self.vapor_frac)
        else:
            self.regime = OnePhase()
            self.regime.define(*conditions, self.kind)
            self.vapor_frac = pyo.Expression(expr=self.regime.vapor_fraction)
        shares = {"Liq": 1 - self.vapor_frac, "Vap": self.vapor_frac}
        self.phase_frac = pyo.Expression(self.phase_list, initialize=shares)
        self.flow_mol_phase = pyo.Expression(
            self.phase_list, rule=lambda b, p: b.flow_mol * shares[p]
        )
        self.mole_frac_phase_comp = pyo.Expression(
            self.phase_component_set,
            rule=lambda b, p, j: b.regime.fractions[INDEX[p]][params.names.index(j)],
        )
        self.enth_mol_phase = self._by_phase("enthalpy", MOLAR_ENERGY)
        self.enthalpy_equation = pyo.Constraint(
            expr=(self.enth_mol - self._mean(self.enth_mol_phase)) / TYPICAL_ENTHALPY == 0
        )

    def _by_phase(self, name: str, units: Any) -> Any:
        if self.kind == "unresolved":
            raise PropertyPackageError(f"{self.name}: with phase='unresolved' it has no {name}.")
        values = {p: self.regime.phases[k].component(name) * units for p, k in INDEX.items()}
        return pyo.Expression(self.phase_list, initialize=values)

    def _mean(self, by_phase: Any) -> Any:
        if self.kind not in ("any", "saturated"):
            return by_phase["Vap"]
        return sum(self.phase_frac[p] * by_phase[p] for p in INDEX)

    def _add_flow_terms(self) -> None:
        """The liquid has what the vapour has not, so totals are exact at every iteration."""

        def share(p: str, whole: Any, of_vapor: Any) -> Any:
            if self.kind not in ("any", "saturated"):
                return self.flow_mol * whole * int((p == "Liq") == (self.kind == "liquid"))
            vapor = self.vapor_frac * of_vapor()
            return self.flow_mol * (vapor if p == "Vap" else whole - vapor)

        self.material_flow = pyo.Expression(
            self.phase_component_set,
            rule=lambda b, p, j: share(
                p, b.mole_frac_comp[j], lambda: b.mole_frac_phase_comp["Vap", j]
            ),
        )
        self.enthalpy_flow = pyo.Expression(
            self.phase_list,
            rule=lambda b, p: share(p, b.enth_mol, lambda: b.enth_mol_phase["Vap"]),
        )

    def _entropy(self) -> None:
        self.entr_mol_phase = self._by_phase("entropy", MOLAR_ENERGY / KELVIN)
        self.entr_mol = pyo.Expression(expr=self._mean(self.entr_mol_phase))

    def _density(self) -> None:
        self.dens_mol_phase = self._by_phase("density", MOLE / pyo.units.m**3)
        volume = self._mean({p: 1 / self.dens_mol_phase[p] for p in INDEX})
        self.dens_mol = pyo.Expression(expr=1 / volume)
        self.dens_mass = pyo.Expression(expr=self.mw / volume)
        self.flow_vol = pyo.Expression(expr=self.flow_mol * volume)

    def _totals(self) -> None:
        z = self.mole_frac_comp
        self.mw = pyo.Expression(expr=sum(z[j] * self.params.mw_comp[j] for j in z))
        self.flow_mass = pyo.Expression(expr=self.flow_mol * self.mw)
        self.enth_mass = pyo.Expression(expr=self.enth_mol / self.mw)
        self.flow_mol_comp = pyo.Expression(
            self.component_list, rule=lambda b, j: b.flow_mol * z[j]
        )

    def _phase_flows(self) -> None:
        self.flow_mol_phase_comp = pyo.Expression(
            self.phase_component_set, rule=lambda b, p, j: b.material_flow[p, j]
        )

    def _bubble(self) -> None:
        self._add_saturation("bubble", 0)

    def _dew(self) -> None:
        self._add_saturation("dew", 1)

    def _add_saturation(self, name: str, vapor: int) -> None:
        point = SaturationPoint()
        self.add_component(f"{name}_point", point)
        point.define_pressure(self.params, self.pressure / PASCAL, self._z)
        point.define(self.params, self._z, vapor)
        phase = point.equilibrium.vapor if vapor else point.equilibrium.liquid
        self.add_component(f"temperature_{name}", pyo.Expression(expr=point.temperature * KELVIN))
        self.add_component(f"enth_mol_{name}", pyo.Expression(expr=phase.enthalpy * MOLAR_ENERGY))

    def complete(self) -> None:
        """Give each state variable that still has no value that of an ambient, even mixture."""
        ambient = {"flow_mol": 1.0, "pressure": 101325.0, "mole_frac_comp": 1 / len(self._z)}
        ambient |= {"temperature": self.params.t_ambient, "enth_mol": self.params.ambient_enthalpy}
        for name, value in ambient.items():
            for variable in getattr(self.component(name), "values", list)():
                if variable.value is None:
                    variable.set_value(value)

    def fluid(self) -> Fluid:
        """The backend's fluid at the present composition. Its pressures are in kPa."""
        return self.params.fluid({j: z.value for j, z in self.mole_frac_comp.items()})

    def specification(self) -> dict[str, float]:
        """What settles the state beside its pressure: a fixed variable, else the state variable."""
        variables = {"vapor": "vapor_frac", "t": "temperature", "h": "enth_mol"}
        for key, name in variables.items():
            if getattr(self.component(name), "fixed", False):
                return {key: self.component(name).value}
        if self.params.uses_enthalpy:
            return {"h": self.enth_mol.value}
        return {"t": self.temperature.value}

    def flash(self, **given: float) -> FluidState:
        """Give every free variable its value from the backend, at the present pressure.

        `t`, `h`, `s` or `vapor` settles the state; by default its `specification`.
        """
        self.complete()
        fluid, given = self.fluid(), given or self.specification()
        p = self.pressure.value / 1e3
        if self.kind in ("vapor", "liquid", "single") and "t" in given:
            state = fluid.single_phase(
                p, given["t"], {"vapor": False, "liquid": True}.get(self.kind)
            )
            fluid.warn_about([state])
        else:
            state = fluid.flash(p, **given)
        if self.kind == "saturated" and not state.saturated:
            state = fluid.flash(p, vapor=state.vapor)
        self.load(fluid, state)
        return state

    def load(self, fluid: Fluid, state: FluidState) -> None:
        """As `flash`, from a state that the backend has already found."""
        offer(self.enth_mol, state.h)
        if self.kind != "unresolved":
            offer(self.temperature, state.t)
            try:
                label = self.regime.load(fluid, state)
            except NoRootError as error:
                raise ConvergenceError(
                    f"{self.name}: no dew or bubble point of {fluid} was found beside its state "
                    f"({error}). Build it with a single phase, or try another property model."
                ) from None
            if self.kind in ("any", "saturated"):
                offer(self.vapor_frac, state.vapor if label is None else label)
        for name, find in (("bubble", fluid.bubble_point), ("dew", fluid.dew_point)):
            if (point := self.component(f"{name}_point")) is not None:
                point.follow(fluid, state.p, find)

    def define_state_vars(self) -> dict[str, Any]:
        thermal = "enth_mol" if self.params.uses_enthalpy else "temperature"
        names = ("flow_mol", "mole_frac_comp", thermal, "pressure")
        return {name: self.component(name) for name in names}

    def define_display_vars(self) -> dict[str, Any]:
        names = ("flow_mol", "mole_frac_comp", "temperature", "pressure", "enth_mol", "vapor_frac")
        return {name: self.component(name) for name in names if self.component(name) is not None}

    def get_material_flow_terms(self, p: str, j: str) -> Any:
        return self.material_flow[p, j]

    def get_enthalpy_flow_terms(self, p: str) -> Any:
        return self.enthalpy_flow[p]

    def get_material_density_terms(self, p: str, j: str) -> Any:
        if self.component("material_density") is None:
            self.material_density = pyo.Expression(
                self.phase_component_set,
                rule=lambda b, p, j: b.dens_mol_phase[p] * b.mole_frac_phase_comp[p, j],
            )
        return self.material_density[p, j]

    def get_energy_density_terms(self, p: str) -> Any:
        if self.component("energy_density") is None:
            self.energy_density = pyo.Expression(
                self.phase_list,
                rule=lambda b, p: b.dens_mol_phase[p] * b.enth_mol_phase[p] - b.pressure,
            )
        return self.energy_density[p]

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal

    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.molar
