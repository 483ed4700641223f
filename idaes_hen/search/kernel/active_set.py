"""The dual active-set method of Goldfarb and Idnani (1983) for a quadratic program.

It starts from the unconstrained optimum and adds the most violated limit until none is left, so
it needs no feasible start and notices when there is none. It works in whitened variables, in
which the Hessian is the identity. There `basis`, `triangle` and its diagonal `lengths` are a QR
factorisation of the active limits' `normals`.
"""

from __future__ import annotations

import math

from idaes_hen.search.kernel.algebra import Vector, add, assign, clear, combine, dot, weigh
from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.paths import walk_changes
from idaes_hen.search.kernel.simd import SIMD_WIDTH
from idaes_hen.search.kernel.state import (
    DUTY_ROW,
    ROWS_PER_UNIT,
    QuadraticProgram,
    Solver,
    branch_row,
    row_count,
    row_of,
)
from idaes_hen.search.kernel.structs import tail

TOLERANCE = 1e-7  # K, or per cent


@compiled
def _factorise(program: QuadraticProgram, damping: float) -> None:
    """Cholesky in place. The diagonal is kept apart, so that each row ends in zeros.

    A concave cost makes the Hessian indefinite. Pivots are then raised, after Gill, Murray and
    Wright (1981), by as much as keeps the factor bounded.
    """
    size, stride, matrix, bounds = program.size, program.stride, program.hessian, program.trade
    program.convex = True
    for i in range(size):
        floor = damping / (program.scales[i] * program.scales[i])
        matrix[i * (stride + 1)] += floor
        bounds[i] = 1 / (abs(matrix[i * (stride + 1)]) + floor)
    for j in range(size):
        row = tail(matrix, j * stride)
        diagonal = row[j]
        clear(tail(row, j), SIMD_WIDTH)
        pivot = diagonal - dot(row, row, j)
        raised = max(abs(pivot), 0.5 * damping / (program.scales[j] * program.scales[j]))
        for i in range(j + 1, size):
            lower = tail(matrix, i * stride)
            lower[j] -= dot(lower, row, j)
            raised = max(raised, lower[j] * lower[j] * bounds[i])
        program.convex &= raised == pivot
        inverse = program.inverse_diagonal[j] = 1 / math.sqrt(raised)
        for i in range(j + 1, size):
            matrix[i * stride + j] *= inverse


@compiled
def _whiten(program: QuadraticProgram, vector: Vector, first: int) -> None:
    """Solve with the Cholesky factor, for a vector that is zero before `first`."""
    for i in range(first, program.size):
        known = dot(
            tail(program.hessian, i * program.stride + first), tail(vector, first), i - first
        )
        vector[i] = (vector[i] - known) * program.inverse_diagonal[i]


@compiled
def _find_changes(solver: Solver) -> None:
    """Turn the whitened step into the step, and that into the change of every row."""
    program, first_branch = solver.program, branch_row(solver, 0)
    assign(program.step, 1.0, program.whitened, program.stride)
    for i in range(program.size - 1, -1, -1):
        program.step[i] *= program.inverse_diagonal[i]
        add(program.step, -program.step[i], tail(program.hessian, i * program.stride), i)
    for number in range(solver.net.periods):
        period = solver.periods[number]
        step, width = tail(program.step, period.offset), period.width
        for index in range(DUTY_ROW, first_branch, ROWS_PER_UNIT):
            period.change[index] = dot(row_of(period, index), step, width)
        for index in range(first_branch, row_count(solver)):
            period.change[index] = dot(row_of(period, index), step, width)
        walk_changes(solver, number)


@compiled
def _most_violated(solver: Solver) -> tuple[int, float]:
    program, worst, least = solver.program, -1, -TOLERANCE
    for index in range(program.limit_count):
        limit = program.limits[index]
        change = solver.periods[limit.period].change
        slack = limit.slack + weigh(limit.weights, change, limit.row)
        if limit.by_duty != 0:
            slack += limit.by_duty * change[limit.row + DUTY_ROW]
        if slack < least:
            worst, least = index, slack
    return worst, least


@compiled
def _orthogonalise(program: QuadraticProgram, position: int) -> None:
    """Split a normal into its parts along the earlier ones, and a rest that is new."""
    size, stride = program.size, program.stride
    rest, parts = tail(program.basis, position * stride), tail(program.triangle, position * stride)
    assign(rest, 1.0, tail(program.normals, position * stride), size)
    whole = dot(rest, rest, size)
    clear(parts, position)
    for earlier in range(position):
        direction = tail(program.basis, earlier * stride)
        parts[earlier] = dot(direction, rest, size)
        add(rest, -parts[earlier], direction, size)
    left = dot(rest, rest, size)
    length = math.sqrt(left) if left > 1e-16 * whole and position < size else 0.0
    assign(rest, 1 / length if length > 0 else 0.0, rest, size)
    program.lengths[position] = length


@compiled
def _first_to_leave(program: QuadraticProgram) -> tuple[int, float]:
    """The active limit whose multiplier reaches zero first as the entering one's grows."""
    count, stride = program.active_count, program.stride
    assign(program.trade, 1.0, tail(program.triangle, count * stride), count)
    leaving, growth = -1, math.inf
    for position in range(count - 1, -1, -1):
        trade = program.trade[position] = program.trade[position] / program.lengths[position]
        add(program.trade, -trade, tail(program.triangle, position * stride), position)
        if trade > 1e-10 and program.multipliers[position] < growth * trade:
            leaving, growth = position, program.multipliers[position] / trade
    return leaving, growth


@compiled
def _release(program: QuadraticProgram, leaving: int) -> None:
    """Remove an active limit. The entering one, kept behind the last, moves up too."""
    for position in range(leaving, program.active_count):
        program.active[position] = program.active[position + 1]
        program.multipliers[position] = program.multipliers[position + 1]
        normal = tail(program.normals, position * program.stride)
        assign(normal, 1.0, tail(normal, program.stride), program.size)
        _orthogonalise(program, position)
    program.active_count -= 1


@compiled
def _enforce(solver: Solver, index: int, slack: float) -> bool:
    """Make a violated limit active; False if the active ones rule it out."""
    program, limit = solver.program, solver.program.limits[index]
    period, stride = solver.periods[limit.period], program.stride
    normal = tail(program.normals, program.active_count * stride)
    clear(normal, stride)
    combine(tail(normal, period.offset), period, limit.row, limit.weights)
    if limit.by_duty != 0:
        duty = row_of(period, limit.row + DUTY_ROW)
        add(tail(normal, period.offset), limit.by_duty, duty, period.width)
    _whiten(program, normal, period.offset)
    program.active[program.active_count], program.multipliers[program.active_count] = index, 0.0
    _orthogonalise(program, program.active_count)
    while True:
        count = program.active_count
        length = program.lengths[count]
        needed = -slack / (length * length) if length > 0 else math.inf
        leaving, allowed = _first_to_leave(program)
        growth = min(needed, allowed)
        if growth == math.inf:
            return False
        add(program.whitened, growth * length, tail(program.basis, count * stride), program.size)
        add(program.multipliers, -growth, program.trade, count)
        program.multipliers[count] += growth
        if needed <= allowed:
            program.active_count += 1
            return True
        slack += growth * length * length
        _release(program, leaving)


@compiled
def solve_program(solver: Solver) -> bool:
    """Find the step and the multipliers; False if the limits contradict each other."""
    program = solver.program
    _factorise(program, solver.damping * solver.magnitude)
    assign(program.whitened, -1.0, program.gradient, program.stride)
    _whiten(program, program.whitened, 0)
    program.active_count = 0
    for _ in range(4 * program.size + 4):
        _find_changes(solver)
        violated, slack = _most_violated(solver)
        if violated < 0:
            return True
        if not _enforce(solver, violated, slack):
            break
    return False
