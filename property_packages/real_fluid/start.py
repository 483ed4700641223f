"""Initialization and scaling of real-fluid states."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core import StateBlock
from idaes.core.initialization.initializer_base import InitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom, large_residuals_set

from idaes_hen.errors import HenError
from idaes_hen.solvers import solve_nlp

# Start from the flash as it is; the default push would move a light vapour far off its density.
WARM_START: dict[str, Any] = {"bound_push": 1e-10, "bound_frac": 1e-10, "mu_init": 1e-8}


def _each(states: Any) -> list[Any]:
    return list(states.values()) if states.is_indexed() else [states]


def _hold(states: Any, values: dict[str, Any] | None = None) -> list[Any]:
    """Fix what settles each state, and return what was not fixed before.

    A fixed temperature, enthalpy or vapour fraction stands in for the thermal state variable, and
    a second one for pressure.
    """
    held = []
    for state in _each(states):
        state.complete()
        thermal = map(state.component, ("temperature", "enth_mol", "vapor_frac"))
        given = sum(getattr(variable, "fixed", False) for variable in thermal)
        for name, variables in state.define_state_vars().items():
            settled = given >= {"temperature": 1, "enth_mol": 1, "pressure": 2}.get(name, 4)
            for index, variable in variables.items():
                if variable.fixed or settled:
                    continue
                if values and name in values:
                    variable.set_value(values[name] if index is None else values[name][index])
                variable.fix()
                held.append(variable)
    return held


def _settle(states: Any, tolerance: float) -> None:
    """Flash each state; the solver only removes what the ideal-gas fit and smoothing leave."""
    for state in _each(states):
        try:
            state.flash()
        except HenError as error:
            raise InitializationError(f"{state.name}: {error}") from error
        if not large_residuals_set(state, tol=tolerance):
            continue
        if degrees_of_freedom(state) != 0 or not solve_nlp(state, **WARM_START).solved:
            raise InitializationError(
                f"{states.name} failed to initialize successfully. Please check the output logs "
                "for more information."
            )


def _sums(states: Any) -> list[Any]:
    found = (state.component("sum_mole_frac_out") for state in _each(states))
    return [constraint for constraint in found if constraint is not None and constraint.active]


class RealFluidInitializer(InitializerBase):
    """Starts each state from the backend's own flash."""

    CONFIG = InitializerBase.CONFIG()

    def fix_initialization_states(self, model: Any) -> None:
        _hold(model)
        for constraint in _sums(model):
            constraint.deactivate()

    def initialization_routine(self, model: Any) -> None:
        _settle(model, self.config.constraint_tolerance)

    def postcheck(self, model: Any, **options: Any) -> Any:
        # An outlet's guessed mole fractions need not sum to 1 yet.
        sums = _sums(model)
        for constraint in sums:
            constraint.deactivate()
        try:
            return super().postcheck(model, **options)
        finally:
            for constraint in sums:
                constraint.activate()


class RealFluidScaler(CustomScalerBase):
    """Scales flow and pressure by their present values. The equations are of order one already."""

    def variable_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        for variable in model.component_data_objects(pyo.Var):
            name = variable.parent_component().local_name
            factor = {"temperature": 1e-2, "enth_mol": 1e-3}.get(name, 1.0)
            if name in ("flow_mol", "pressure"):
                factor = 1 / (variable.value or 1.0)
            self.set_variable_scaling_factor(variable, factor, overwrite)
        per_flow = self.get_scaling_factor(model.flow_mol)
        for terms, factor in (
            (model.material_flow, per_flow),
            (model.enthalpy_flow, per_flow / 1e3),
        ):
            for term in terms.values():
                self.set_component_scaling_factor(term, factor, overwrite)

    def constraint_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        for constraint in model.component_data_objects(pyo.Constraint):
            self.set_constraint_scaling_factor(constraint, 1.0, overwrite)


class RealFluidStates(StateBlock):
    default_initializer = RealFluidInitializer
    default_scaler = RealFluidScaler

    def fix_initialization_states(self) -> None:
        self.default_initializer().fix_initialization_states(self)

    def initialize(
        self,
        state_args: dict[str, Any] | None = None,
        state_vars_fixed: bool = False,
        hold_state: bool = False,
        **solver_arguments: Any,
    ) -> Any:
        """The legacy routine. With `hold_state` it returns the flags for `release_state`."""
        held, sums = _hold(self, state_args), _sums(self)
        for constraint in sums:
            constraint.deactivate()
        try:
            _settle(self, tolerance=1e-4)
        except InitializationError:
            self.release_state(held)
            raise
        finally:
            for constraint in sums:
                constraint.activate()
        if hold_state:
            return held
        self.release_state(held)
        return None

    def release_state(self, flags: Any, outlvl: Any = None) -> None:
        for variable in flags or ():
            variable.unfix()
