"""Newton's method on a large square model, and how its solution moves with what is fixed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from idaes_hen.curve import Floats
from idaes_hen.solvers.program import ModelRows, row_factors
from idaes_hen.solvers.tape import Derivatives

MOST_ITERATIONS, MOST_HALVINGS = 25, 8
TOLERANCE = 1e-10  # of a row whose steepest slope is about 1
NUDGE = 1e-5


class SquareSystem:
    """A block's equations, in the variables that are free now. Inequalities are only checked.

    A column has thousands of traces at their bounds and no objective, so this is many times
    quicker than an interior-point solver.
    """

    def __init__(self, block: Any) -> None:
        self._rows = rows = ModelRows(block)
        self._free = np.flatnonzero(rows.free)
        self._place = {id(leaf): k for k, leaf in enumerate(rows.leaves)}
        column = np.full(len(rows.leaves), -1)
        column[self._free] = np.arange(len(self._free))
        # A fixed variable that is zero now would make its terms look constant.
        example = rows.tape.values(np.where(rows.values == 0, 1e-8, rows.values))
        self._derivatives = Derivatives(rows.tape, example, column, rows.sizes, len(self._free))
        self.is_square = len(rows.equations) == len(self._free)

    def values(self) -> Floats:
        """Those that the model holds."""
        return np.nan_to_num(
            np.array([1.0, *(x.value for x in self._rows.leaves[1:])], dtype=float)
        )

    def store(self, values: Floats) -> None:
        leaves, numbers = self._rows.leaves, values.tolist()
        for k in self._rows.variables:
            leaves[k].set_value(numbers[k], skip_validation=True)

    def _misses(self, values: Floats) -> Floats:
        rows = self._rows
        return (rows.tape.values(values)[rows.tape.roots[:-1]] - rows.low)[rows.equations]

    def _factorised(self, values: Floats) -> tuple[Callable[[Floats], Floats], Floats]:
        """The step that removes given misses, and the rows' scales."""
        rows, tape = self._rows, self._rows.tape
        gradients = self._derivatives.gradients(tape.slopes(tape.values(values)))
        matrix = self._derivatives.jacobian(gradients)[rows.equations]
        scales = row_factors(matrix)
        factors = splu((matrix * scales[:, None]).tocsc(), diag_pivot_thresh=0.1)
        return lambda misses: -factors.solve(scales * misses) * rows.sizes[self._free], scales

    def solve(self) -> bool:
        """From the model's values. Unless it succeeds, they stay as they are."""
        rows, free, values = self._rows, self._free, self.values()
        misses, shrunk = self._misses(values), 1.0
        for _ in range(MOST_ITERATIONS if self.is_square else 0):
            # While the misses fall fast, the old factors will do.
            is_fresh = shrunk > 0.05
            if is_fresh:
                try:
                    step_for, scales = self._factorised(values)
                except RuntimeError:
                    return False
            if np.abs(scales * misses).max() < TOLERANCE:
                return self._accept(values)
            step, size = step_for(misses), np.linalg.norm(scales * misses)
            for halving in range(MOST_HALVINGS if is_fresh else 1):
                trial = values.copy()
                trial[free] = (values[free] + step / 2**halving).clip(
                    rows.lower[free], rows.upper[free]
                )
                left = self._misses(trial)
                if (shrunk := np.nan_to_num(np.linalg.norm(scales * left) / size, nan=np.inf)) < 1:
                    values, misses = trial, left
                    break
            if is_fresh and shrunk >= 1:
                return False
        return False

    def _accept(self, values: Floats) -> bool:
        rows = self._rows
        found = rows.tape.values(values)[rows.tape.roots[:-1]]
        holds = (found >= rows.low - 1e-8) & (found <= rows.high + 1e-8)
        holds[rows.equations] = True
        if holds.all():
            self.store(values)
        return bool(holds.all())

    def slopes(
        self, inputs: Sequence[Any], sizes: Floats, read: Callable[[], Floats]
    ) -> tuple[Floats, Floats]:
        """At a solution, the slopes in some fixed `inputs`, each per its size.

        They are those of whatever `read` takes from the model, and those of all its `values`.
        """
        values, base = self.values(), read()
        step_for, misses = self._factorised(values)[0], self._misses(values)
        readings, tangents = [], []
        for variable, size in zip(inputs, sizes.tolist(), strict=True):
            moved = values.copy()
            moved[self._place[id(variable)]] += NUDGE * size
            moved[self._free] += step_for(self._misses(moved) - misses)
            self.store(moved)
            readings.append((read() - base) / NUDGE)
            tangents.append((moved - values) / NUDGE)
        self.store(values)
        return np.transpose(readings), np.transpose(tangents)
