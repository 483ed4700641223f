"""Initializing and scaling a `HeatExchangerNetwork`."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core.util.exceptions import InitializationError
from pyomo.util.subsystems import TemporarySubsystemManager

from idaes_hen.formulations.network.equations import start_from_temperatures
from idaes_hen.solvers import solve_nlp
from idaes_hen.unit_models.base import OpenUnitInitializer, UnitScaler

# Duties that the streams cannot supply at all are cut to this share for a second try.
CAUTIOUS_SHARE = 1e-3
CLOSE_START = {"mu_init": 1e-6, "bound_push": 1e-8}


def _moves(duties: list[Any]) -> list[Any]:
    """How far each duty is from its present value, against the largest."""
    typical = max([1.0, *(duty.value for duty in duties)])
    return [(duty - duty.value) / typical for duty in duties]


class NetworkInitializer(OpenUnitInitializer):
    """Finds the operation nearest to the present duties that meets everything that is fixed.

    A network has degrees of freedom even with its inlets and outlets fixed, so none are counted.
    A free structure keeps the present values of `exists`.
    """

    CONFIG = OpenUnitInitializer.CONFIG()

    def precheck(self, model: Any) -> None:
        """Any number of degrees of freedom will do."""

    def initialization_routine(self, model: Any) -> None:
        if model.work_network:
            return model.work_network.initialize()
        equations = model.equations
        for t, unit in equations.working:
            duty = max(model.heat_duty[t, unit].value / 1e3, 0.0)
            equations.period[t].duty[unit].set_value(duty)
        for stream in model.streams.values():
            stream.load_inlets()
        self._balance_duties(model)
        if not self._follow_streams(model):
            for t, unit in equations.working:
                equations.period[t].duty[unit].value *= CAUTIOUS_SHARE
            self._follow_streams(model)
        start_from_temperatures(equations)
        self._copy_out(model)
        limits = [] if model.design.network else list(equations.design_limits.values())
        choices = [exists for exists in equations.exists.values() if not exists.fixed]
        with TemporarySubsystemManager(to_fix=choices, to_deactivate=limits):
            if not self._solves([model], self._distance(model)):
                raise InitializationError(
                    f"{model.name} failed to initialize: no duties were found that meet its fixed "
                    "outlets, duties and areas and keep the approach. Free some of them."
                )
        self._check_phase_changes(model)

    def _solves(self, blocks: list[Any], objective: Any = 0.0) -> bool:
        rows = [
            row for b in blocks for row in b.component_data_objects(pyo.Constraint, active=True)
        ]
        part = pyo.ConcreteModel()
        part.rows = pyo.Reference(rows)
        part.objective = pyo.Objective(expr=objective)
        return solve_nlp(part, **CLOSE_START | self.config.solver_options.value()).solved

    def _balance_duties(self, model: Any) -> None:
        """The nearest duties that reach the fixed outlets, before any state has to follow them."""
        equations, part = model.equations, pyo.ConcreteModel()
        misses = [miss for stream in model.streams.values() for miss in stream.outlet_misses()]
        if all(abs(pyo.value(miss)) < 1e-3 for miss in misses):
            return
        held = [
            equations.period[t].duty[unit]
            for t, unit in equations.working
            if model.heat_duty[t, unit].fixed or equations.exists[unit].value < 0.5
        ]
        part.balance = pyo.Constraint(range(len(misses)), rule=lambda _, n: misses[n] == 0)
        duties = [equations.period[t].duty[unit] for t, unit in equations.working]
        before = [duty.value for duty in duties]
        held += [supply for stream in model.stream.values() for supply in stream.supply.values()]
        with TemporarySubsystemManager(to_fix=held):
            free = any(not duty.fixed for duty in duties)
            if free and not self._solves([part], sum(move**2 for move in _moves(duties))):
                for duty, value in zip(duties, before, strict=True):
                    duty.set_value(value)

    def _follow_streams(self, model: Any) -> bool:
        """The states that the present duties give, whatever the outlets are fixed to."""
        periods = list(model.equations.period.values())
        decisions = [
            v for p in periods for v in p.component_data_objects(pyo.Var, descend_into=False)
        ]
        outlets = [
            variable
            for stream in model.stream.values()
            for state in stream.properties_out.values()
            for variable in state.component_data_objects(pyo.Var)
            if variable.fixed
        ]
        with TemporarySubsystemManager(to_fix=decisions, to_unfix=outlets, to_reset=outlets):
            for stream in model.streams.values():
                stream.load_points()
            return self._solves(list(model.stream.values()))

    def _copy_out(self, model: Any) -> None:
        equations = model.equations
        values = [(model.area[unit], area) for unit, area in equations.area.items()]
        values += [(q, 1e3 * equations.period[t].duty[u]) for (t, u), q in model.heat_duty.items()]
        for (t, utility), duty in model.utility_duty.items():
            values.append((duty, 1e3 * equations.period[t].utility_load[utility]))
        values += [
            (model.component(name), equations.component(name)) for name in model.cost_equation
        ]
        for variable, value in values:
            if not variable.fixed:
                variable.set_value(pyo.value(value))

    def _distance(self, model: Any) -> Any:
        """From the present operation; a light pull keeps free areas at what is needed."""
        equations = model.equations
        duties = [equations.period[t].duty[unit] for t, unit in equations.working]
        moves = _moves(duties)
        if model.design.network is not None:
            moves += [fraction - fraction.value for fraction in model.split_fraction.values()]
        areas = sum(area / (1 + area.value) for area in equations.area.values())
        return 1e4 * sum(move**2 for move in moves) + 1e-2 * areas

    def _check_phase_changes(self, model: Any) -> None:
        for stream in model.streams.values():
            if stream.hides_phase_change():
                raise InitializationError(
                    f"{model.name}: {stream.name} passes its dew or bubble point, where a "
                    "temperature cross could hide. Give it 'phase_change': True."
                )


class NetworkScaler(UnitScaler):
    def scale_constraint_by_nominal_value(self, constraint: Any, overwrite: bool = False) -> None:
        """By the present size of its sides. IDAES would multiply out every sum of zones."""
        size = max(1.0, *(abs(pyo.value(side)) for side in constraint.expr.args))
        self.set_constraint_scaling_factor(constraint, 1 / size, overwrite)
