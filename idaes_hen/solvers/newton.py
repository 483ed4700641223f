"""Newton's method for a small square model that is solved many times over, each near the last."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from idaes_hen.solvers.program import ModelRows
from idaes_hen.solvers.tape import Derivatives

MOST_ITERATIONS, TOLERANCE = 25, 1e-10


class Follower:
    """Follows the solution while the `inputs` change. They count as fixed."""

    def __init__(self, model: Any, inputs: Sequence[Any]) -> None:
        self._rows = rows = ModelRows(model)
        given = set(map(id, inputs))
        self._free = np.flatnonzero(rows.free & [id(leaf) not in given for leaf in rows.leaves])
        column = np.full(len(rows.leaves), -1)
        column[self._free] = np.arange(len(self._free))
        # An input that is zero now would make its terms look constant.
        example = rows.tape.values(np.where(rows.values == 0, 1e-8, rows.values))
        self._derivatives = Derivatives(
            rows.tape, example, column, rows.sizes, len(self._free) or 1
        )

    def follow(self) -> bool:
        """Solve from the model's values. Unless that succeeds, they stay as they are."""
        rows, free, tape = self._rows, self._free, self._rows.tape
        if not len(rows.rows) == len(rows.equations) == len(free) > 0:
            return False
        values = np.array([1.0, *(leaf.value for leaf in rows.leaves[1:])], dtype=float)
        for _ in range(MOST_ITERATIONS):
            v = tape.values(values)
            matrix = self._derivatives.jacobian(self._derivatives.gradients(tape.slopes(v)))
            try:
                step = np.linalg.solve(matrix.toarray()[:-1], rows.low - v[tape.roots[:-1]])
            except np.linalg.LinAlgError:
                return False
            moved = values[free] + step * rows.sizes[free]
            values[free] = np.clip(moved, rows.lower[free], rows.upper[free])
            if np.abs(step).max() < TOLERANCE:
                for k in free.tolist():
                    rows.leaves[k].set_value(float(values[k]), skip_validation=True)
                return True
        return False
