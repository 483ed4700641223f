"""The gradient and Hessian of the smoothed cost in the free variables."""

from __future__ import annotations

from idaes_hen.search.kernel.algebra import Vector, add, add_form, clear, combine
from idaes_hen.search.kernel.cost import area_of
from idaes_hen.search.kernel.net import load_of
from idaes_hen.search.kernel.paths import differentiate_walk
from idaes_hen.search.kernel.state import (
    DUTY_ROW,
    NOTHING,
    ROWS_PER_UNIT,
    UNDIVIDED,
    Period,
    Solver,
    Weights,
    branch_row,
    row_of,
    spare_row,
)
from idaes_hen.search.kernel.structs import compiled, tail

BY_SHARE, BY_STIFFNESS = 2, 3


@compiled
def add_pull(period: Period, row: int, factor: float, weights: Weights) -> None:
    """`pull` is the derivative of the Lagrangian by what each row describes."""
    period.pull[row] += factor * weights.first
    period.pull[row + 1] += factor * weights.second
    period.pull[row + 2] += factor * weights.third
    period.pull[row + 3] += factor * weights.fourth


@compiled
def _bend(
    solver: Solver, period: Period, u: Vector, v: Vector, form: tuple[float, float, float]
) -> None:
    """Add curvature within one period's variables."""
    size = solver.program.size
    block = tail(solver.program.hessian, period.offset * (size + 1))
    add_form(block, size, period.width, u, v, form)


@compiled
def _add_zones(solver: Solver, period: Period, unit: int, rate: float) -> None:
    """`rate` is the cost of one more m² per kW."""
    exchange, a, b = period.exchanges[unit], spare_row(solver, 0), spare_row(solver, 1)
    for index in range(exchange.first_zone, exchange.end_zone):
        zone = solver.zones[index]
        combine(a, period, ROWS_PER_UNIT * unit, zone.a)
        combine(b, period, ROWS_PER_UNIT * unit, zone.b)
        _bend(solver, period, a, b, (rate * zone.aa, rate * zone.ab, rate * zone.bb))
        if solver.crossed:
            gradient = tail(solver.program.gradient, period.offset)
            for j in range(period.width):
                gradient[j] += rate * (zone.push_a * a[j] + zone.push_b * b[j])


@compiled
def _add_exchange(solver: Solver, unit: int, number: int) -> float:
    """Add one period's part of a unit's cost; return how stiffly its share follows its area."""
    period, sizing = solver.periods[number], solver.sizings[unit]
    exchange, area = period.exchanges[unit], area_of(solver, unit, number)
    gradient = tail(solver.program.gradient, period.offset)
    duty, duty_row = (
        load_of(solver.net, unit, number).duty,
        row_of(period, ROWS_PER_UNIT * unit + DUTY_ROW),
    )
    if area == 0:
        add(gradient, exchange.price, duty_row, period.width)
        return 0.0
    # The cost's first and second derivative by the logarithm of this area.
    first = sizing.law.exponent * sizing.smoothed * exchange.share
    shared = sizing.periods_at_work > 1
    second = first * (exchange.share / solver.smoothing if shared else sizing.law.exponent - 1)
    per_duty, per_area = 1 / duty, 1 / exchange.area_per_duty
    _add_zones(solver, period, unit, first * per_area)
    add_pull(period, ROWS_PER_UNIT * unit, first * per_area, exchange.slope)
    slope = spare_row(solver, 0)
    combine(slope, period, ROWS_PER_UNIT * unit, exchange.slope)
    form = second * per_duty**2, (first + second) * per_duty * per_area, second * per_area**2
    _bend(solver, period, duty_row, slope, form)
    for j in range(period.width):
        slope[j] = per_duty * duty_row[j] + per_area * slope[j]
        gradient[j] += exchange.price * duty_row[j] + first * slope[j]
    stiffness = exchange.share * (1 + exchange.share / solver.smoothing)
    if shared:
        for j in range(period.width):
            spare_row(solver, BY_SHARE)[period.offset + j] = exchange.share * slope[j]
            spare_row(solver, BY_STIFFNESS)[period.offset + j] = stiffness * slope[j]
    return stiffness


@compiled
def _add_unit(solver: Solver, unit: int) -> None:
    sizing, size, stiffness = solver.sizings[unit], solver.program.size, 0.0
    by_share, by_stiffness = spare_row(solver, BY_SHARE), spare_row(solver, BY_STIFFNESS)
    if sizing.periods_at_work > 1:
        clear(by_share, 2 * size)
    for period in range(solver.net.periods):
        if solver.periods[period].width > 0:
            stiffness += _add_exchange(solver, unit, period)
        elif area_of(solver, unit, period) > 0:
            share = solver.periods[period].exchanges[unit].share
            stiffness += share * (1 + share / solver.smoothing)
    if sizing.periods_at_work > 1:
        first = sizing.law.exponent * sizing.smoothed
        form = first * sizing.law.exponent, 0.0, -first / stiffness
        add_form(solver.program.hessian, size, size, by_share, by_stiffness, form)


@compiled
def _add_branch_curvature(solver: Solver, period: Period) -> None:
    """Progress along a branch is duty over flow, which is not linear in the flow."""
    pulled, inlet = spare_row(solver, 0), spare_row(solver, 0)
    for number in range(solver.stop_count):
        stop = solver.stops[number]
        fraction = period.branches[stop.branch].fraction
        if stop.branch == UNDIVIDED or fraction <= 0:
            continue
        row = ROWS_PER_UNIT * (stop.end >> 1) + 2 * (stop.end & 1)
        start, end = row_of(period, row), row_of(period, row + 1)
        if stop.opens != NOTHING:
            inlet = start
            clear(pulled, period.width)
        for j in range(period.width):
            pulled[j] += period.pull[row] * (start[j] - inlet[j])
            pulled[j] += period.pull[row + 1] * (end[j] - inlet[j])
        if number + 1 == solver.stop_count or solver.stops[number + 1].opens != NOTHING:
            flow = row_of(period, branch_row(solver, stop.branch))
            _bend(solver, period, flow, pulled, (0.0, -1 / fraction, 0.0))


@compiled
def build_program(solver: Solver) -> None:
    program = solver.program
    clear(program.gradient, program.size)
    clear(program.hessian, program.size * program.size)
    for period in range(solver.net.periods):
        if solver.periods[period].width > 0:
            differentiate_walk(solver, period)
    for unit in range(solver.net.count):
        _add_unit(solver, unit)
    for period in range(solver.net.periods):
        if solver.periods[period].width > 0 and not solver.crossed:
            _add_branch_curvature(solver, solver.periods[period])
