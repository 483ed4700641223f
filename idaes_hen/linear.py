"""Linear programs handed straight to HiGHS.

Pyomo is slow to load, and takes longer to write one of these than HiGHS takes to solve it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idaes_hen import stopping
from idaes_hen.curve import Floats

Terms = list[tuple[int, float]]
Bounds = tuple[ArrayLike, ArrayLike]


class Solution(NamedTuple):
    """A feasible point, with the `duals` of the rows and the `reduced` costs of the columns."""

    values: Floats
    duals: Floats
    reduced: Floats
    objective: float
    optimal: bool
    iterations: int


def minimize(
    cost: ArrayLike,
    bounds: Bounds,
    entries: tuple[ArrayLike, ArrayLike, ArrayLike],
    row_bounds: Bounds,
    integers: Sequence[int] = (),
    **options: Any,
) -> Solution | None:
    """The best point that HiGHS finds under its `options`, or None if it finds none.

    `entries` are the matrix's rows, columns and values. Each pair of bounds is the lowest and the
    highest, of which one may be a single number for all.
    """
    import highspy

    cost, low, high = np.array(np.broadcast_arrays(cost, *bounds), float)
    row_low, row_high = np.array(np.broadcast_arrays(*row_bounds), float)
    rows, columns, values = map(np.asarray, entries)
    order, kinds = np.argsort(rows, kind="stable"), np.zeros(len(cost), np.int32)
    kinds[list(integers)] = 1
    matrix = np.searchsorted(rows[order], np.arange(len(row_low))), columns[order], values[order]
    highs = highspy.Highs()
    for name, value in ({"output_flag": False} | options).items():
        highs.setOptionValue(name, value)
    form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
    sizes = len(cost), len(row_low), len(rows)
    highs.passModel(*sizes, *form, cost, low, high, row_low, row_high, *matrix, kinds)
    if len(integers):
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(stopping.requested())))
    with stopping.in_solver():
        highs.run()
    info, found = highs.getInfo(), highs.getSolution()
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if not optimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    values, duals, reduced = map(np.array, (found.col_value, found.row_dual, found.col_dual))
    figures = info.objective_function_value, optimal, info.simplex_iteration_count
    return Solution(values, duals, reduced, *figures)


def entries_of(matrix: Floats) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
    rows, columns = np.nonzero(matrix)
    return rows, columns, matrix[rows, columns]


class Program:
    """A program to minimise, built a column and a row at a time. Both are known by number."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.low: list[float] = []
        self.high: list[float] = []
        self._binaries: list[int] = []
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._factors: list[float] = []
        self._limits: list[tuple[float, float]] = []

    def column(self, low: float = 0.0, high: float = math.inf, cost: float = 0.0) -> int:
        self.cost.append(cost)
        self.low.append(low)
        self.high.append(high)
        return len(self.cost) - 1

    def binary(self, cost: float = 0.0) -> int:
        self._binaries.append(self.column(0.0, 1.0, cost))
        return self._binaries[-1]

    def row(
        self, terms: Iterable[tuple[int, float]], low: float = -math.inf, high: float = math.inf
    ) -> int:
        merged: dict[int, float] = {}
        for column, factor in terms:
            merged[column] = merged.get(column, 0.0) + factor
        self._columns += merged.keys()
        self._factors += merged.values()
        self._rows += [len(self._limits)] * len(merged)
        self._limits.append((low, high))
        return len(self._limits) - 1

    def solve(self, **options: Any) -> Solution | None:
        entries, limits = (self._rows, self._columns, self._factors), np.transpose(self._limits)
        bounds = self.low, self.high
        return minimize(self.cost, bounds, entries, tuple(limits), self._binaries, **options)
