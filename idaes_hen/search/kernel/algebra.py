"""Short dense vectors, for which a call into BLAS would cost more than the arithmetic."""

from __future__ import annotations

from idaes_hen.search.kernel.state import Period, Weights, row_of
from idaes_hen.search.kernel.structs import Table, compiled, tail

Vector = Table[float]


@compiled
def clear(vector: Vector, length: int) -> None:
    for i in range(length):
        vector[i] = 0.0


@compiled
def copy(target: Vector, source: Vector, length: int) -> None:
    for i in range(length):
        target[i] = source[i]


@compiled
def dot(first: Vector, second: Vector, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@compiled
def add(target: Vector, factor: float, source: Vector, length: int) -> None:
    for i in range(length):
        target[i] += factor * source[i]


@compiled
def combine(target: Vector, period: Period, row: int, weights: Weights) -> None:
    """Set `target` to a weighted sum of the four rows from `row` on."""
    rows, width = row_of(period, row), period.width
    a, b, c, d = weights.first, weights.second, weights.third, weights.fourth
    for i in range(width):
        target[i] = (
            a * rows[i] + b * rows[width + i] + c * rows[2 * width + i] + d * rows[3 * width + i]
        )


@compiled
def weigh(weights: Weights, values: Vector, row: int) -> float:
    return (
        weights.first * values[row]
        + weights.second * values[row + 1]
        + weights.third * values[row + 2]
        + weights.fourth * values[row + 3]
    )


@compiled
def add_form(
    matrix: Vector, stride: int, length: int, u: Vector, v: Vector, form: tuple[float, float, float]
) -> None:
    """Add uu·u·uᵀ + uv·(u·vᵀ + v·uᵀ) + vv·v·vᵀ to the lower half of a matrix."""
    uu, uv, vv = form
    for i in range(length):
        if u[i] != 0 or v[i] != 0:
            of_u, of_v = uu * u[i] + uv * v[i], uv * u[i] + vv * v[i]
            row = tail(matrix, i * stride)
            for j in range(i + 1):
                row[j] += of_u * u[j] + of_v * v[j]
