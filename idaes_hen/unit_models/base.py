"""What the blocks share: initialization that keeps every specification, and scaling."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import idaes.logger as idaeslog
import pyomo.environ as pyo
from idaes.core import StateBlock, declare_process_block_class
from idaes.core.initialization import InitializationStatus, ModularInitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.util.exceptions import InitializationError
from pyomo.opt import SolverResults

from idaes_hen.solvers import solve_nlp


def declare_unit(name: str) -> Callable[[type], type]:
    """IDAES's `declare_process_block_class`, with the docstring where `help` finds it."""
    return lambda data: declare_process_block_class(name, doc=f"{inspect.getdoc(data)}\n")(data)


class UnitInitializer(ModularInitializerBase):
    """Subclasses write `initialize_main_model`, and may fix, free and deactivate what they like.

    Afterwards the same variables are fixed at the same values, whether it succeeded or not.
    """

    CONFIG = ModularInitializerBase.CONFIG()

    def initialize(self, model: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return super().initialize(model, *arguments, **options)
        except InitializationError:
            # IDAES leaves the inlets fixed if its check of the degrees of freedom fails.
            self.restore_model_state(model)
            raise

    def initialize_states(self, states: Any) -> None:
        """Initialize a state block of any property package at its present state variables."""
        states.initialize(outlvl=idaeslog.ERROR)

    def solve(self, model: Any) -> Any:
        """Solve, or raise `InitializationError`. `initialize_main_model` returns the result."""
        outcome = solve_nlp(model, **self.config.solver_options.value())
        if not outcome.solved:
            raise InitializationError(
                f"{model.name} failed to initialize: the solver stopped with '{outcome.message}'. "
                "Check that its specification can be met."
            )
        return self.success()

    @staticmethod
    def success() -> Any:
        results = SolverResults()
        results.solver.status = pyo.SolverStatus.ok
        results.solver.termination_condition = pyo.TerminationCondition.optimal
        return results


class OpenUnitInitializer(UnitInitializer):
    """For a unit that may keep degrees of freedom, so IDAES's closing check does not apply."""

    def postcheck(self, model: Any, results_obj: Any = None, **options: Any) -> Any:
        self._update_summary(model, "status", InitializationStatus.Ok)
        return InitializationStatus.Ok


class LegacyInitialization:
    """Makes a unit's `initialize()` run its `default_initializer`. List it first in the bases."""

    default_initializer: Any

    def initialize_build(
        self,
        state_args: dict[str, Any] | None = None,
        outlvl: int = idaeslog.NOTSET,
        solver: str | None = None,
        optarg: dict[str, Any] | None = None,
    ) -> None:
        for states in self.inlet_states() if state_args else ():
            guess_states(states, state_args or {})
        self.default_initializer(solver_options=optarg or {}, output_level=outlvl).initialize(self)

    def inlet_states(self) -> list[Any]:
        """The state blocks behind the inlet ports."""
        return [self.control_volume.properties_in]  # type: ignore[attr-defined]

    def fix_initialization_states(self) -> None:
        """Fix the inlets and nothing else; IDAES would go by the ports' full names."""
        for states in self.inlet_states():
            states.fix_initialization_states()


class UnitScaler(CustomScalerBase):
    """States by their package's scaler; the unit's own variables by their present values."""

    def variable_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        self._scale_states(model, "variable_scaling_routine", overwrite, submodel_scalers)
        for variable in _outside_states(model, pyo.Var):
            factor = 1 / max(abs(variable.value or 0.0), 1.0)
            self.set_variable_scaling_factor(variable, factor, overwrite)

    def constraint_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        self._scale_states(model, "constraint_scaling_routine", overwrite, submodel_scalers)
        for constraint in _outside_states(model, pyo.Constraint):
            self.scale_constraint_by_nominal_value(constraint, overwrite=overwrite)

    def _scale_states(self, model: Any, method: str, overwrite: bool, scalers: Any) -> None:
        for block in model.component_objects(pyo.Block):
            if isinstance(block, StateBlock):
                self.call_submodel_scaler_method(
                    submodel=block, method=method, submodel_scalers=scalers, overwrite=overwrite
                )


def guess_states(states: Any, values: dict[str, Any]) -> None:
    """Give the free state variables the values of a legacy `state_args` dictionary."""
    for state in states.values():
        for name, variables in state.define_state_vars().items():
            for index, variable in variables.items():
                if name in values and not variable.fixed:
                    variable.set_value(values[name] if index is None else values[name][index])


def _outside_states(block: Any, kind: type) -> Iterator[Any]:
    for component in block.component_objects(kind, descend_into=False):
        if not component.is_reference():
            yield from component.values()
    for child in block.component_objects(pyo.Block, descend_into=False):
        if not isinstance(child, StateBlock) and not child.is_reference():
            for data in child.values():
                yield from _outside_states(data, kind)
