"""The gradient and Hessian of the smoothed cost in the free variables."""

from __future__ import annotations

from idaes_hen.search.kernel.algebra import Form, Vector, add, add_form, add_two, clear, combine
from idaes_hen.search.kernel.cost import area_of
from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.net import load_of
from idaes_hen.search.kernel.paths import differentiate_walk
from idaes_hen.search.kernel.state import (
    DUTY_ROW,
    NOTHING,
    ROWS_PER_UNIT,
    UNDIVIDED,
    PeriodState,
    Solver,
    Weights,
    branch_row,
    row_of,
    spare_row,
)
from idaes_hen.search.kernel.structs import tail

# The spare rows that sum up how a unit's areas change, across all periods.
BY_SHARE, BY_STIFFNESS = 2, 3


@inlined
def add_pull(period: PeriodState, row: int, factor: float, weights: Weights) -> None:
    """`pull` is the derivative of the Lagrangian by what each row describes."""
    period.pull[row] += factor * weights.first
    period.pull[row + 1] += factor * weights.second
    period.pull[row + 2] += factor * weights.third
    period.pull[row + 3] += factor * weights.fourth


@inlined
def _bend(solver: Solver, period: PeriodState, u: Vector, v: Vector, form: Form) -> None:
    """Add curvature within one period's variables."""
    stride = solver.program.stride
    block = tail(solver.program.hessian, period.offset * (stride + 1))
    add_form(block, stride, period.width, u, v, form)


@compiled
def _add_zones(solver: Solver, period: PeriodState, unit: int, rate: float) -> None:
    """`rate` is the cost of one more m² per kW."""
    exchange, a, b = period.exchanges[unit], spare_row(solver, 0), spare_row(solver, 1)
    for index in range(exchange.first_zone, exchange.end_zone):
        zone = solver.zones[index]
        combine(a, period, ROWS_PER_UNIT * unit, zone.a)
        combine(b, period, ROWS_PER_UNIT * unit, zone.b)
        _bend(solver, period, a, b, (rate * zone.aa, rate * zone.ab, rate * zone.bb))
        if solver.crossed:
            gradient = tail(solver.program.gradient, period.offset)
            add_two(gradient, rate * zone.push_a, a, rate * zone.push_b, b, period.width)


@compiled
def _add_exchange(solver: Solver, unit: int, number: int) -> float:
    """Add one period's part of a unit's cost; return how stiffly its share follows its area."""
    period, sizing = solver.periods[number], solver.sizings[unit]
    exchange, area = period.exchanges[unit], area_of(solver, unit, number)
    gradient = tail(solver.program.gradient, period.offset)
    duty = load_of(solver.net, unit, number).duty
    duty_row = row_of(period, ROWS_PER_UNIT * unit + DUTY_ROW)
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
    by_duty = exchange.price + first * per_duty
    add_two(gradient, by_duty, duty_row, first * per_area, slope, period.width)
    stiffness = exchange.share * (1 + exchange.share / solver.smoothing)
    if shared:
        for spare, factor in ((BY_SHARE, exchange.share), (BY_STIFFNESS, stiffness)):
            target = tail(spare_row(solver, spare), period.offset)
            add_two(target, factor * per_duty, duty_row, factor * per_area, slope, period.width)
    return stiffness


@compiled
def _add_unit(solver: Solver, unit: int) -> None:
    sizing, program, stiffness = solver.sizings[unit], solver.program, 0.0
    by_share, by_stiffness = spare_row(solver, BY_SHARE), spare_row(solver, BY_STIFFNESS)
    if sizing.periods_at_work > 1:
        clear(by_share, program.stride)
        clear(by_stiffness, program.stride)
    for period in range(solver.net.periods):
        stiffness += _add_exchange(solver, unit, period)
    if sizing.periods_at_work > 1:
        first = sizing.law.exponent * sizing.smoothed
        form = first * sizing.law.exponent, 0.0, -first / stiffness
        add_form(program.hessian, program.stride, program.size, by_share, by_stiffness, form)


@compiled
def _add_branch_curvature(solver: Solver, period: PeriodState) -> None:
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
        add_two(pulled, period.pull[row], start, period.pull[row + 1], end, period.width)
        add(pulled, -period.pull[row] - period.pull[row + 1], inlet, period.width)
        if number + 1 == solver.stop_count or solver.stops[number + 1].opens != NOTHING:
            flow = row_of(period, branch_row(solver, stop.branch))
            _bend(solver, period, flow, pulled, (0.0, -1 / fraction, 0.0))


@compiled
def build_program(solver: Solver) -> None:
    program = solver.program
    clear(program.gradient, program.stride)
    clear(program.hessian, program.size * program.stride)
    for period in range(solver.net.periods):
        differentiate_walk(solver, period)
    for unit in range(solver.net.count):
        _add_unit(solver, unit)
    for period in range(0 if solver.crossed else solver.net.periods):
        _add_branch_curvature(solver, solver.periods[period])
