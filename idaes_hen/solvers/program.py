"""A model as the solver sees it: presolved, scaled, and without equations that repeat others."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.staleflag import StaleFlagManager
from scipy import sparse
from scipy.sparse.linalg import spsolve

from idaes_hen.solvers.graph import graph_of, is_range
from idaes_hen.solvers.presolve import Substitution
from idaes_hen.solvers.rank import null_space, pivots
from idaes_hen.solvers.scaling import typical_sizes
from idaes_hen.solvers.tape import Derivatives, Indices, Tape, Vector

# The steepest slope of a scaled row lies between these, unless it all but vanishes at the start.
FLATTEST, STEEPEST, MOST_GAIN = 1.0, 10.0, 1e3
# A scaled row or bound that is missed by more than this does not hold.
MOST_VIOLATION = 1e-6


def _limits(row: Any) -> tuple[float, float]:
    if is_range(row):
        return row.lb if row.has_lb() else -np.inf, row.ub if row.has_ub() else np.inf
    if row.equality:
        return 0.0, 0.0
    return 0.0 if row.has_lb() else -np.inf, 0.0 if row.has_ub() else np.inf


class ModelRows:
    """A block's active constraints, and last its objective, in its `leaves` as they are now."""

    def __init__(self, block: Any) -> None:
        self.rows = list(block.component_data_objects(pyo.Constraint, active=True))
        self.objectives = list(block.component_data_objects(pyo.Objective, active=True))
        graph = graph_of(block)
        roots = graph.roots([*self.rows, *self.objectives[:1]])
        self.tape = Tape(graph, roots if self.objectives else [*roots, 0])
        self.low, self.high = np.array([*map(_limits, self.rows)]).reshape(-1, 2).T
        self.equations = np.flatnonzero(self.low == self.high)
        self.leaves = leaves = self.tape.leaves
        self.variables = [k for k, x in enumerate(leaves) if k and x.is_variable_type()]
        self.free = np.zeros(len(leaves), dtype=bool)
        self.free[self.variables] = [not leaves[k].fixed for k in self.variables]
        self.lower, self.upper = np.full((2, len(leaves)), [[-np.inf], [np.inf]])
        bounds = np.array([leaves[k].bounds for k in np.flatnonzero(self.free)], dtype=float)
        for own, given in zip((self.lower, self.upper), bounds.reshape(-1, 2).T, strict=True):
            own[self.free] = np.where(np.isnan(given), own[self.free], given)
        values = np.array([1.0, *(leaf.value for leaf in leaves[1:])], dtype=float)
        self.is_unset = np.isnan(values)
        self.values = np.where(self.is_unset, np.clip(0.0, self.lower, self.upper), values)
        self.sizes = np.ones(len(leaves))
        self.sizes[self.variables] = typical_sizes(
            [leaves[k] for k in self.variables], self.values[self.variables]
        )

    def jacobian(self, leaves: Indices) -> tuple[Vector, sparse.csr_array]:
        """Every row's value, and its slopes in some leaves, each counted in its typical size."""
        column = np.full(len(self.leaves), -1)
        column[leaves] = np.arange(len(leaves))
        v = self.tape.values(self.values)
        derivatives = Derivatives(self.tape, v, column, self.sizes, max(len(leaves), 1))
        matrix = derivatives.jacobian(derivatives.gradients(self.tape.slopes(v)))
        return v[self.tape.roots], matrix[:, : len(leaves)]

    def violations(self) -> Vector:
        """How far each row is from holding, relative to its steepest slope in any variable."""
        values, matrix = self.jacobian(np.array(self.variables, dtype=np.intp))
        miss = np.maximum(self.low - values[:-1], values[:-1] - self.high).clip(0)
        return np.nan_to_num(miss * row_factors(matrix)[:-1], nan=np.inf)


def row_factors(matrix: sparse.csr_array) -> Vector:
    steepest = np.zeros(matrix.shape[0])
    rows = np.repeat(np.arange(len(steepest)), np.diff(matrix.indptr))
    np.maximum.at(steepest, rows, np.nan_to_num(np.abs(matrix.data), posinf=0))
    steepest[steepest == 0] = 1
    return np.minimum(steepest.clip(FLATTEST, STEEPEST) / steepest, MOST_GAIN)


class ScaledProgram:
    """Has the callbacks that POUNCE asks for. Its unknowns start at `start`."""

    def __init__(self, model: ModelRows) -> None:
        self.model, tape = model, model.tape
        self._map = substitution = Substitution(model.values, model.free)
        substitution.eliminate(tape, model.values, model.equations.tolist())
        self.unknowns = np.flatnonzero(substitution.source == np.arange(len(model.leaves)))
        column = np.full(len(model.leaves) + 1, -1)
        column[self.unknowns] = np.arange(len(self.unknowns))
        self._column = column[substitution.source]
        self._rate = substitution.rate * model.sizes[substitution.source]
        self._bound_unknowns()
        self.start = np.clip((model.values / model.sizes)[self.unknowns], self.lower, self.upper)
        self._at: Vector | None = None
        self._is_partial = False
        self._move_to(self.start)
        size = max(len(self.unknowns), 1)
        self._derivatives = Derivatives(tape, self._values, self._column, self._rate, size)
        self._choose_rows()

    def _bound_unknowns(self) -> None:
        model, moving = self.model, np.flatnonzero(self._column >= 0)
        ends = [
            (x - self._map.offset)[moving] / self._rate[moving] for x in (model.lower, model.upper)
        ]
        self.lower, self.upper = np.full((2, len(self.unknowns)), [[-np.inf], [np.inf]])
        np.maximum.at(self.lower, self._column[moving], np.minimum(*ends))
        np.minimum.at(self.upper, self._column[moving], np.maximum(*ends))
        # Bounds that contradict each other show in `violation`.
        self.upper = np.maximum(self.lower, self.upper)

    def _choose_rows(self) -> None:
        matrix = self._full_jacobian()
        self.factors = row_factors(matrix)
        self.factors[-1] = self._objective_factor(matrix)
        settled = np.diff(matrix.indptr)[:-1] == 0
        settled[[*self._map.used, *self._map.empty]] = True
        self._settled = np.flatnonzero(settled)
        if settled.any():
            # They have no slope left to be judged by.
            variables = np.array(self.model.variables, dtype=np.intp)
            self.factors[self._settled] = row_factors(self.model.jacobian(variables)[1])[
                self._settled
            ]
        equations = np.setdiff1d(self.model.equations, self._settled)
        scaled = sparse.diags_array(self.factors[equations]) @ matrix[equations]
        self.repeated = equations[pivots(null_space(scaled.T.tocsr()), np.ones(len(equations)))]
        self.freedom = len(self.unknowns) - len(equations) + len(self.repeated)
        settled[self.repeated] = True
        self.kept = np.flatnonzero(~settled)
        factors = self.factors[self.kept]
        self.low, self.high = (
            factors * self.model.low[self.kept],
            factors * self.model.high[self.kept],
        )
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        self._entries = np.flatnonzero(np.isin(rows, self.kept))
        self._entry_factors = self.factors[rows[self._entries]]
        self._pattern = (
            np.searchsorted(self.kept, rows[self._entries]),
            matrix.indices[self._entries],
        )

    def _objective_factor(self, matrix: sparse.csr_array) -> float:
        """By its slope; or by its curvature, if it starts near its own least value."""
        if not self.model.objectives:
            return 0.0
        slopes, gradients, _ = self._first_derivatives()
        alone = np.append(np.zeros(len(self.model.rows)), 0.1)
        curvature = self._derivatives.hessian(self._values, slopes, gradients, alone)
        size = np.nan_to_num(np.abs([0, *matrix[[-1]].data, *curvature]), posinf=0).max()
        return float(self.model.objectives[0].sense * STEEPEST / (size or STEEPEST))

    def row_keys(self) -> list[int]:
        return [id(self.model.rows[k]) for k in self.kept.tolist()]

    def unknown_keys(self) -> list[int]:
        return [id(self.model.leaves[k]) for k in self.unknowns.tolist()]

    def ask_only(self, share: float) -> None:
        """Move each row's limits, so that only this share of its miss at the start must go."""
        values = self.constraints(self.start)
        miss = (1 - share) * np.nan_to_num(values - np.clip(values, self.low, self.high))
        self.low, self.high = self.low + miss, self.high + miss
        self._is_partial = True

    def leaves_at(self, x: Vector) -> Vector:
        return self._rate * np.append(x, 0.0)[self._column] + self._map.offset

    def _move_to(self, x: Vector) -> None:
        if self._at is None or not np.array_equal(x, self._at):
            self._at, self._values = x.copy(), self.model.tape.values(self.leaves_at(x))
            self._first: tuple[Vector, Vector, sparse.csr_array] | None = None

    def _first_derivatives(self) -> tuple[Vector, Vector, sparse.csr_array]:
        if self._first is None:
            slopes = self.model.tape.slopes(self._values)
            gradients = self._derivatives.gradients(slopes)
            self._first = slopes, gradients, self._derivatives.jacobian(gradients)
        return self._first

    def _full_jacobian(self) -> sparse.csr_array:
        return self._first_derivatives()[2]

    def _rows_at(self, x: Vector) -> Vector:
        self._move_to(x)
        return self._values[self.model.tape.roots] * self.factors

    def objective(self, x: Vector) -> float:
        return float(self._rows_at(x)[-1])

    def constraints(self, x: Vector) -> Vector:
        return self._rows_at(x)[self.kept]

    def gradient(self, x: Vector) -> Vector:
        self._move_to(x)
        matrix = self._full_jacobian()
        last = slice(matrix.indptr[-2], None)
        return np.bincount(matrix.indices[last], matrix.data[last], len(x)) * self.factors[-1]

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self._pattern

    def jacobian(self, x: Vector) -> Vector:
        self._move_to(x)
        return self._full_jacobian().data[self._entries] * self._entry_factors

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._derivatives.hessian_pattern()

    def hessian(self, x: Vector, multipliers: Vector, objective_factor: float) -> Vector:
        self._move_to(x)
        slopes, gradients, _ = self._first_derivatives()
        weights = self._weights(multipliers, objective_factor)
        return self._derivatives.hessian(self._values, slopes, gradients, weights)

    def _weights(self, multipliers: Vector, objective_factor: float) -> Vector:
        weights = np.zeros(len(self.factors))
        weights[self.kept], weights[-1] = multipliers, objective_factor
        return weights * self.factors

    def violation(self, x: Vector, rows: Iterable[int] | None = None) -> float:
        """The worst miss of any bound, and of `rows`; by default of all, kept or not."""
        model, factors, leaves = self.model, self.factors[:-1], self.leaves_at(x)
        values = self._rows_at(x)[:-1]
        misses = np.maximum(factors * model.low - values, values - factors * model.high)
        if self._is_partial:
            misses[self.repeated] = 0
            misses[self.kept] = np.maximum(
                self.low - values[self.kept], values[self.kept] - self.high
            )
        outside = np.maximum(model.lower - leaves, leaves - model.upper) / model.sizes
        chosen = misses if rows is None else misses[list(rows)]
        return float(np.nan_to_num(np.append(chosen, outside), nan=np.inf).max(initial=0.0))

    def is_contradictory(self) -> bool:
        """Whether fixed values alone break a row or a bound, so that no solver can help."""
        return self.violation(self.start, self._settled) > MOST_VIOLATION

    def store(self, x: Vector | None = None) -> None:
        """Give the model's free variables their values at a point; by default the start."""
        model, x = self.model, self.start if x is None else x
        values = np.clip(self.leaves_at(x), model.lower, model.upper)
        for k in np.flatnonzero(model.free).tolist():
            model.leaves[k].set_value(float(values[k]), skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def sensitivities(self, x: Vector, multipliers: Vector) -> ComponentMap:
        """At an optimum, the objective's slope in each fixed value, bound and inequality's limit.

        By the envelope theorem these are the Lagrangian's slopes, once the eliminated equations
        and the bounds have the multipliers that make it stationary in every free variable.
        """
        model, tape, used = self.model, self.model.tape, self._map.used
        self._move_to(x)
        slopes, leaves = tape.slopes(self._values), self.leaves_at(x)
        weights = self._weights(multipliers, 1.0) / self.factors[-1]
        free = np.flatnonzero(model.free)
        # Of the variables that share an unknown, the one nearest a bound of its own answers for it.
        moving = np.flatnonzero(self._column >= 0)
        room = np.minimum(leaves - model.lower, model.upper - leaves)[moving] / abs(
            self._rate[moving]
        )
        ranked = moving[np.argsort(room, kind="stable")]
        owners = ranked[np.unique(self._column[ranked], return_index=True)[1]]
        model.values = leaves
        held = sparse.eye_array(len(leaves), format="csr")[owners][:, free]
        system = sparse.vstack((model.jacobian(free)[1][used], held)).T.tocsc()
        gradient = tape.adjoints(slopes, weights)[free] * model.sizes[free]
        weights[used] = np.atleast_1d(spsolve(system, -gradient))[: len(used)]
        found = ComponentMap(
            zip(model.leaves[1:], tape.adjoints(slopes, weights)[1:], strict=False)
        )
        found.update(zip(model.rows, -weights, strict=False))
        return found
