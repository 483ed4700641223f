"""A linear program handed straight to HiGHS.

A retrofit solves thousands of small ones, each in less time than Pyomo would take to write it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np

from idaes_hen.curve import Floats

Terms = list[tuple[int, float]]


class Solution(NamedTuple):
    values: Floats
    duals: Floats
    objective: float


class Program:
    """Minimises. Columns and rows are known by their numbers."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.low: list[float] = []
        self.high: list[float] = []
        self._binaries: list[int] = []
        self._starts = [0]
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
        self._starts.append(len(self._columns))
        self._limits.append((low, high))
        return len(self._limits) - 1

    def _model(self) -> highspy.HighsLp:
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(self.cost), len(self._limits)
        model.col_cost_, model.col_lower_, model.col_upper_ = self.cost, self.low, self.high
        model.row_lower_, model.row_upper_ = zip(*self._limits, strict=True)
        matrix = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_, matrix.index_, matrix.value_ = self._starts, self._columns, self._factors
        if self._binaries:
            kinds = [highspy.HighsVarType.kContinuous] * len(self.cost)
            for column in self._binaries:
                kinds[column] = highspy.HighsVarType.kInteger
            model.integrality_ = kinds
        return model

    def solve(self, **options: float | bool | str) -> Solution | None:
        """The best point that HiGHS finds under its `options`, or None."""
        highs = highspy.Highs()
        for name, value in ({"output_flag": False} | options).items():
            highs.setOptionValue(name, value)
        highs.passModel(self._model())
        highs.run()
        info, solution = highs.getInfo(), highs.getSolution()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return Solution(
            np.array(solution.col_value), np.array(solution.row_dual), info.objective_function_value
        )
