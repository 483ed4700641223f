"""Short dense vectors, for which a call into BLAS would cost more than the arithmetic.

Every length is rounded up to whole lanes. So vectors are padded with zeros, and stored apart by
a `stride` that leaves room for that.
"""

from __future__ import annotations

from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.simd import SIMD_WIDTH, read, spread, total, write
from idaes_hen.search.kernel.state import PeriodState, Weights, row_of
from idaes_hen.search.kernel.structs import Table, tail

Vector = Table[float]
# The coefficients of u·uᵀ, of u·vᵀ + v·uᵀ and of v·vᵀ.
Form = tuple[float, float, float]


@inlined
def clear(vector: Vector, length: int) -> None:
    for i in range(0, length, SIMD_WIDTH):
        write(vector, i, spread(0.0))


@inlined
def assign(target: Vector, factor: float, source: Vector, length: int) -> None:
    for i in range(0, length, SIMD_WIDTH):
        write(target, i, spread(factor) * read(source, i))


@inlined
def add(target: Vector, factor: float, source: Vector, length: int) -> None:
    for i in range(0, length, SIMD_WIDTH):
        write(target, i, read(target, i) + spread(factor) * read(source, i))


@inlined
def add_two(target: Vector, a: float, u: Vector, b: float, v: Vector, length: int) -> None:
    for i in range(0, length, SIMD_WIDTH):
        write(target, i, read(target, i) + spread(a) * read(u, i) + spread(b) * read(v, i))


@inlined
def dot(first: Vector, second: Vector, length: int) -> float:
    sums = spread(0.0)
    for i in range(0, length, SIMD_WIDTH):
        sums = sums + read(first, i) * read(second, i)
    return total(sums)


@inlined
def combine(target: Vector, period: PeriodState, row: int, weights: Weights) -> None:
    """Set `target` to a weighted sum of the four rows from `row` on."""
    rows, stride = row_of(period, row), period.stride
    a, b = spread(weights.first), spread(weights.second)
    c, d = spread(weights.third), spread(weights.fourth)
    for i in range(0, stride, SIMD_WIDTH):
        hot = a * read(rows, i) + b * read(rows, stride + i)
        write(target, i, hot + c * read(rows, 2 * stride + i) + d * read(rows, 3 * stride + i))


@inlined
def weigh(weights: Weights, values: Vector, row: int) -> float:
    return (
        weights.first * values[row]
        + weights.second * values[row + 1]
        + weights.third * values[row + 2]
        + weights.fourth * values[row + 3]
    )


@compiled
def add_form(matrix: Vector, stride: int, length: int, u: Vector, v: Vector, form: Form) -> None:
    """Add a matrix of rank two to the lower half of another."""
    uu, uv, vv = form
    for i in range(length):
        row = tail(matrix, i * stride)
        add_two(row, uu * u[i] + uv * v[i], u, uv * u[i] + vv * v[i], v, i + 1)
