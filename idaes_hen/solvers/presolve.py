"""Eliminating the equations that only tie one variable to another, or to a number."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from idaes_hen.solvers.tape import LINEAR, Derivatives, Indices, Tape, Vector

# Of the terms that it is left from.
CANCELLED = 1e-12
MOST_PASSES = 3


class Substitution:
    """Leaf i is `rate[i]` times the leaf `source[i]`, plus `offset[i]`. A constant's source is −1.

    `used` lists the equations that this satisfies, and `empty` those that it leaves no unknown.
    """

    def __init__(self, values: Vector, free: NDArray[np.bool_]) -> None:
        self.source = np.where(free, np.arange(len(free)), -1)
        self.rate, self.offset = free.astype(float), np.where(free, 0.0, values)
        self.used: list[int] = []
        self.empty: list[int] = []

    def apply(self, values: Vector) -> Vector:
        """Every leaf, from the values of those that are their own source."""
        return self.rate * values[self.source] + self.offset

    def eliminate(self, tape: Tape, values: Vector, equations: Sequence[int]) -> None:
        """`equations` are places among the tape's roots. New constants make more of them linear."""
        left, uses = np.array(equations, dtype=np.intp), tape.uses().tolist()
        for _ in range(MOST_PASSES):
            now, free = self.apply(values), self.source >= 0
            v = tape.values(now)
            linear = left[tape.degrees(v, free)[tape.roots[left]] <= LINEAR]
            self._absorb(self._rows(tape, v, linear), uses)
            left = np.setdiff1d(left, [*self.used, *self.empty])
            if (self.source >= 0).sum() == free.sum():
                break

    def _rows(
        self, tape: Tape, v: Vector, linear: Indices
    ) -> dict[int, tuple[list[tuple[int, float]], float]]:
        """Each linear equation's coefficients and constant."""
        derivatives = Derivatives(tape, v, self.source, self.rate, len(self.source), up_to=LINEAR)
        matrix = derivatives.jacobian(derivatives.gradients(tape.slopes(v)))[linear]
        # A linear row's value at zero is its constant, without any rounding.
        constants = tape.values(self.offset)[tape.roots[linear]]
        pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
        ends = matrix.indptr.tolist()
        return {
            row: (pairs[ends[k] : ends[k + 1]], constant)
            for k, (row, constant) in enumerate(
                zip(linear.tolist(), constants.tolist(), strict=True)
            )
            if np.isfinite(constant)
        }

    def _absorb(
        self, rows: dict[int, tuple[list[tuple[int, float]], float]], uses: list[int]
    ) -> None:
        source, rate, offset = (x.tolist() for x in (self.source, self.rate, self.offset))

        def resolved(leaf: int) -> tuple[int, float, float]:
            factor, shift = 1.0, 0.0
            while leaf >= 0 and source[leaf] != leaf:
                leaf, factor, shift = (
                    source[leaf],
                    factor * rate[leaf],
                    shift + factor * offset[leaf],
                )
            return leaf, factor, shift

        waiting = None
        while waiting != len(rows):
            waiting = len(rows)
            for row, (pairs, constant) in list(rows.items()):
                terms: dict[int, float] = {}
                for leaf, coefficient in pairs:
                    root, factor, shift = resolved(leaf)
                    constant += coefficient * shift
                    total = terms.pop(root, 0.0) + coefficient * factor
                    if root >= 0 and abs(total) > CANCELLED * abs(coefficient * factor):
                        terms[root] = total
                if len(terms) > 2:
                    continue
                del rows[row]
                (self.used if terms else self.empty).append(row)
                if terms:
                    # The variable that more equations read is likelier to have a good value.
                    gone, *kept = sorted(terms, key=uses.__getitem__)
                    source[gone], offset[gone] = (kept or [-1])[0], -constant / terms[gone]
                    rate[gone] = -terms[kept[0]] / terms[gone] if kept else 0.0
        roots, factors, shifts = zip(*map(resolved, range(len(source))), strict=True)
        self.source, self.rate, self.offset = np.array(roots), np.array(factors), np.array(shifts)
