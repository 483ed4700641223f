"""The dual active-set method of Goldfarb and Idnani (1983) for a quadratic program.

It starts from the unconstrained optimum and adds the most violated limit until none is left, so
it needs no feasible start and notices when there is none. It works in whitened variables, in
which the Hessian is the identity; `basis` and `triangle` are a QR factorisation of the active
limits' `normals` there.
"""

from __future__ import annotations

import math

from idaes_hen.search.kernel.algebra import Vector, add, clear, combine, copy, dot, weigh
from idaes_hen.search.kernel.state import Program, Solver, branch_row, row_of
from idaes_hen.search.kernel.structs import compiled, tail

TOLERANCE = 1e-7  # K, or per cent


@compiled
def _factorise(program: Program, damping: float) -> None:
    """Cholesky in place, with the diagonal inverted.

    A concave cost makes the Hessian indefinite. Pivots are then raised, after Gill, Murray and
    Wright (1981), by as much as keeps the factor bounded.
    """
    size, matrix, bounds = program.size, program.hessian, program.trade
    program.convex = True
    for i in range(size):
        floor = damping / (program.scales[i] * program.scales[i])
        matrix[i * (size + 1)] += floor
        bounds[i] = 1 / (abs(matrix[i * (size + 1)]) + floor)
    for j in range(size):
        row = tail(matrix, j * size)
        pivot = row[j] - dot(row, row, j)
        raised = max(abs(pivot), 0.5 * damping / (program.scales[j] * program.scales[j]))
        for i in range(j + 1, size):
            lower = tail(matrix, i * size)
            lower[j] -= dot(lower, row, j)
            raised = max(raised, lower[j] * lower[j] * bounds[i])
        program.convex &= raised == pivot
        row[j] = 1 / math.sqrt(raised)
        for i in range(j + 1, size):
            matrix[i * size + j] *= row[j]


@compiled
def _whiten(program: Program, vector: Vector, first: int) -> None:
    """Solve with the Cholesky factor, for a vector that is zero before `first`."""
    for i in range(first, program.size):
        row = tail(program.hessian, i * program.size)
        vector[i] = (vector[i] - dot(tail(row, first), tail(vector, first), i - first)) * row[i]


@compiled
def _find_changes(solver: Solver) -> None:
    """Turn the whitened step into the step, and that into the change of every row."""
    program = solver.program
    copy(program.step, program.whitened, program.size)
    for i in range(program.size - 1, -1, -1):
        row = tail(program.hessian, i * program.size)
        program.step[i] *= row[i]
        add(program.step, -program.step[i], row, i)
    for number in range(solver.net.periods):
        period = solver.periods[number]
        step = tail(program.step, period.offset)
        for index in range(branch_row(solver, solver.branch_count)):
            period.change[index] = dot(row_of(period, index), step, period.width)


@compiled
def _most_violated(solver: Solver) -> tuple[int, float]:
    program, worst, least = solver.program, -1, -TOLERANCE
    for index in range(program.limit_count):
        limit = program.limits[index]
        slack = limit.slack + weigh(limit.weights, solver.periods[limit.period].change, limit.row)
        if slack < least:
            worst, least = index, slack
    return worst, least


@compiled
def _orthogonalise(program: Program, position: int) -> float:
    """Split a normal into its parts along the earlier ones and a rest; return the rest's length."""
    size = program.size
    rest, parts = (
        tail(program.basis, position * size),
        tail(program.triangle, position * (size + 1)),
    )
    copy(rest, tail(program.normals, position * size), size)
    whole = dot(rest, rest, size)
    for earlier in range(position):
        direction = tail(program.basis, earlier * size)
        parts[earlier] = dot(direction, rest, size)
        add(rest, -parts[earlier], direction, size)
    left = dot(rest, rest, size)
    length = math.sqrt(left) if left > 1e-16 * whole and position < size else 0.0
    scale = 1 / length if length > 0 else 0.0
    for i in range(size):
        rest[i] *= scale
    parts[position] = length
    return length


@compiled
def _first_to_leave(program: Program) -> tuple[int, float]:
    """The active limit whose multiplier reaches zero first as the entering one's grows."""
    count, stride = program.active_count, program.size + 1
    copy(program.trade, tail(program.triangle, count * stride), count)
    leaving, growth = -1, math.inf
    for position in range(count - 1, -1, -1):
        parts = tail(program.triangle, position * stride)
        program.trade[position] /= parts[position]
        trade = program.trade[position]
        add(program.trade, -trade, parts, position)
        if trade > 1e-10 and program.multipliers[position] < growth * trade:
            leaving, growth = position, program.multipliers[position] / trade
    return leaving, growth


@compiled
def _release(program: Program, leaving: int) -> None:
    """Remove an active limit. The entering one, kept behind the last, moves up too."""
    size = program.size
    for position in range(leaving, program.active_count):
        program.active[position] = program.active[position + 1]
        program.multipliers[position] = program.multipliers[position + 1]
        normal = tail(program.normals, position * size)
        copy(normal, tail(normal, size), size)
        _orthogonalise(program, position)
    program.active_count -= 1


@compiled
def _enforce(solver: Solver, index: int, slack: float) -> bool:
    """Make a violated limit active; False if the active ones rule it out."""
    program, limit = solver.program, solver.program.limits[index]
    period, size = solver.periods[limit.period], program.size
    normal = tail(program.normals, program.active_count * size)
    clear(normal, size)
    combine(tail(normal, period.offset), period, limit.row, limit.weights)
    _whiten(program, normal, period.offset)
    program.active[program.active_count], program.multipliers[program.active_count] = index, 0.0
    _orthogonalise(program, program.active_count)
    while True:
        count = program.active_count
        length = program.triangle[count * (size + 2)]
        needed = -slack / (length * length) if length > 0 else math.inf
        leaving, allowed = _first_to_leave(program)
        growth = min(needed, allowed)
        if growth == math.inf:
            return False
        add(program.whitened, growth * length, tail(program.basis, count * size), size)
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
    for i in range(program.size):
        program.whitened[i] = -program.gradient[i]
    _whiten(program, program.whitened, 0)
    program.active_count = 0
    for _ in range(4 * program.size + 4):
        _find_changes(solver)
        program.blocked_by, slack = _most_violated(solver)
        if program.blocked_by < 0:
            return True
        if not _enforce(solver, program.blocked_by, slack):
            break
    return False
