"""The state block of `HeatCapacityParameterBlock`, with its initializer and scaler."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core import (
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    StateBlock,
    StateBlockData,
    declare_process_block_class,
)
from idaes.core.initialization.initializer_base import InitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.initialization import fix_state_vars, revert_state_vars
from idaes.core.util.model_statistics import large_residuals_set

from idaes_hen.case.streams import PressureChange
from idaes_hen.formulations.smooth_curve import ramp
from idaes_hen.property_packages.heat_capacity.law import T_HIGHEST, T_LOWEST

# The macro below defines this name.
HeatCapacityStateBlock: Any

KELVIN = pyo.units.K


class HeatCapacityInitializer(InitializerBase):
    """Finds each state's temperature directly, without a solver."""

    CONFIG = InitializerBase.CONFIG()

    def initialization_routine(self, model: Any) -> None:
        for state in model.values() if model.is_indexed() else [model]:
            state.update_temperature()


class HeatCapacityScaler(CustomScalerBase):
    """Scales flow by its present value, and enthalpy by that of 100 K and any latent heat."""

    def variable_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        self.set_variable_scaling_factor(model.flow, 1 / (model.flow.value or 1.0), overwrite)
        self.set_variable_scaling_factor(model.temperature, 1e-2, overwrite)
        self.set_variable_scaling_factor(model.pressure, 1e-5, overwrite)
        per_enthalpy = 1 / model.params.typical_enthalpy
        self.set_component_scaling_factor(model.enthalpy, per_enthalpy, overwrite)
        per_flow = self.get_scaling_factor(model.flow)
        self.set_component_scaling_factor(model.enthalpy_flow, per_enthalpy * per_flow, overwrite)

    def constraint_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        if model.params.law.plateaus:
            factor = 1 / model.params.typical_enthalpy
            self.set_constraint_scaling_factor(model.enthalpy_equation, factor, overwrite)


class _States(StateBlock):
    default_initializer = HeatCapacityInitializer
    default_scaler = HeatCapacityScaler

    def fix_initialization_states(self) -> None:
        fix_state_vars(self)

    def initialize(
        self,
        state_args: dict[str, Any] | None = None,
        state_vars_fixed: bool = False,
        hold_state: bool = False,
        **solver_arguments: Any,
    ) -> Any:
        """The legacy routine. With `hold_state` it returns the flags for `release_state`."""
        flags = None if state_vars_fixed else fix_state_vars(self, state_args)
        try:
            for state in self.values():
                state.update_temperature()
            if large_residuals_set(self, tol=1e-4):
                raise InitializationError(
                    f"{self.name} failed to initialize successfully. Please check the output "
                    "logs for more information."
                )
        except InitializationError:
            self.release_state(flags)
            raise
        if hold_state:
            return flags
        self.release_state(flags)
        return None

    def release_state(self, flags: Any, outlvl: Any = None) -> None:
        if flags is not None:
            revert_state_vars(self, flags)


@declare_process_block_class("HeatCapacityStateBlock", block_class=_States)
class HeatCapacityStateBlockData(StateBlockData):
    """`flow` and `enthalpy` stand for `flow_mol` and `enth_mol`, or `flow_mass` and `enth_mass`."""

    def build(self) -> None:
        super().build()
        basis, law = self.params.basis, self.params.law
        amount = pyo.units.mol if basis == "mol" else pyo.units.kg
        flow = pyo.Var(initialize=1.0, bounds=(0, None), units=amount / pyo.units.s)
        self.add_component(f"flow_{basis}", flow)
        self.pressure = pyo.Var(initialize=101325.0, bounds=(0, None), units=pyo.units.Pa)
        self.temperature = pyo.Var(
            initialize=law.t_zero, bounds=(T_LOWEST, T_HIGHEST), units=KELVIN
        )
        self._define_enthalpy(pyo.units.J / amount)
        self.enthalpy_flow = pyo.Expression(expr=flow * self.enthalpy)
        self.mole_frac_phase_comp = pyo.Expression(self.phase_component_set, initialize=1.0)
        if self.params.config.boiling_range is not None:
            self._define_boiling(pyo.units.J / amount)
        if self.params.config.stream is not None:
            self._define_entropy(self.params.config.stream.pressure)

    def _define_entropy(self, change: PressureChange | None) -> None:
        """A stream that changes pressure is an ideal gas, and machines need its entropy."""
        if change is not None and change.kappa is not None:
            law, supply = self.params.law, 1e3 * change.p_in * pyo.units.Pa
            by_heat = pyo.log(self.temperature / (law.t_zero * KELVIN))
            by_pressure = (1 - 1 / change.kappa) * pyo.log(self.pressure / supply)
            capacity = law.least_capacity(law.t_zero) * pyo.units.J / pyo.units.mol / KELVIN
            self.entr_mol = pyo.Expression(expr=capacity * (by_heat - by_pressure))

    def _define_enthalpy(self, specific: Any) -> None:
        law, name = self.params.law, f"enth_{self.params.basis}"
        sensible = law.sensible(self.temperature / KELVIN) * specific
        if not law.plateaus:
            self.add_component(name, pyo.Expression(expr=sensible))
            return
        self.add_component(name, pyo.Var(initialize=0.0, units=specific))
        latent = law.latent(self.enthalpy / specific) * specific
        self.enthalpy_equation = pyo.Constraint(expr=self.enthalpy == sensible + latent)

    def _define_boiling(self, specific: Any) -> None:
        config, law = self.params.config, self.params.law
        bubble, dew = config.boiling_range[0], config.boiling_range[-1]
        self.temperature_bubble = pyo.Expression(expr=bubble * KELVIN)
        self.temperature_dew = pyo.Expression(expr=dew * KELVIN)
        if law.plateaus:
            fraction = law.latent(self.enthalpy / specific) / config.latent_heat
        else:
            share = (self.temperature / KELVIN - bubble) / (dew - bubble)
            fraction = ramp(share, 1e-4) - ramp(share - 1, 1e-4)
        self.vapor_frac = pyo.Expression(expr=fraction)

    @property
    def flow(self) -> Any:
        return self.component(f"flow_{self.params.basis}")

    @property
    def enthalpy(self) -> Any:
        return self.component(f"enth_{self.params.basis}")

    def update_temperature(self) -> None:
        """Where enthalpy is the state variable, set the temperature that belongs to it."""
        law = self.params.law
        if law.plateaus and not self.temperature.fixed:
            try:
                self.temperature.set_value(law.temperature(self.enthalpy.value, law.t_zero))
            except ValueError as error:
                raise InitializationError(f"{self.name}: {error}. Check its units.") from None

    def define_state_vars(self) -> dict[str, Any]:
        thermal = self.enthalpy if self.params.law.plateaus else self.temperature
        return {variable.local_name: variable for variable in (self.flow, thermal, self.pressure)}

    def define_display_vars(self) -> dict[str, Any]:
        return self.define_state_vars() | {"temperature": self.temperature}

    def get_material_flow_terms(self, phase: str, component: str) -> Any:
        return self.flow

    def get_enthalpy_flow_terms(self, phase: str) -> Any:
        return self.enthalpy_flow

    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.molar if self.params.basis == "mol" else MaterialFlowBasis.mass

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal
