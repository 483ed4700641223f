"""A structure's free variables: duties outside the forest, and all fractions of a split but one."""

from __future__ import annotations

from idaes_hen.case.rules import REQUIRED_SHARE
from idaes_hen.search.kernel.algebra import add, clear
from idaes_hen.search.kernel.balance import ROOT, grow_forest, smaller_duty
from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import is_shortfall, load_of, owner, partner
from idaes_hen.search.kernel.paths import recall_fractions
from idaes_hen.search.kernel.plant import (
    COLD,
    COOLER,
    EXCHANGER,
    HEATER,
    HOT,
    course_of,
    match_code,
    position_in,
)
from idaes_hen.search.kernel.shells import price_shells
from idaes_hen.search.kernel.simd import SIMD_WIDTH, padded
from idaes_hen.search.kernel.state import (
    DUTY_ROW,
    ROWS_PER_UNIT,
    PeriodState,
    Solver,
    branch_row,
    row_count,
    row_of,
)


@compiled
def _describe_unit(solver: Solver, index: int) -> None:
    """Look up a unit's cost law and, per period, its price and its least duty."""
    plant, unit = solver.plant, solver.net.units[index]
    hot, cold, sizing = unit.ends[HOT].stream, unit.ends[COLD].stream, solver.sizings[index]
    role = HEATER if hot >= plant.process_count else EXCHANGER
    role, code = (
        COOLER if cold >= plant.process_count else role,
        match_code(plant.nobody, hot, cold),
    )
    sizing.law, piped = plant.laws[role], position_in(plant.piped, code)
    sizing.law.coefficient *= max(plant.streams[hot].cost_factor, plant.streams[cold].cost_factor)
    if piped >= 0:
        sizing.law.fixed += plant.piping[piped]
    sizing.has_shells = role == EXCHANGER and plant.hardware.most_series > 0
    unit.floored &= role == EXCHANGER
    if sizing.has_shells:
        sizing.one_shell = sizing.law.coefficient
        price_shells(solver, index)
    else:
        unit.series = unit.trains = 0
    unserved = partner(unit) == plant.nobody
    if unserved:
        sizing.law.fixed = (
            solver.severity * plant.flaw_cost * is_shortfall(plant, solver.net, index)
        )
    required = position_in(plant.required, code) >= 0
    for period in range(solver.net.periods):
        exchange, load = solver.periods[period].exchanges[index], load_of(solver.net, index, period)
        exchange.size = smaller_duty(plant, hot, cold, period)
        exchange.least_duty = REQUIRED_SHARE * exchange.size if required else 0.0
        exchange.price = plant.weights[period] * plant.streams[partner(unit)].price
        if unserved and exchange.size > 0 and not course_of(plant, owner(unit), period).soft:
            exchange.price = solver.severity * (
                plant.shortfall_price + plant.flaw_cost / exchange.size
            )
        exchange.barred, exchange.penalty = load.duty <= 0, 0.0
        for side in range(2):
            if unit.ends[side].stream >= plant.process_count:
                load.ports[side].start, load.ports[side].end = 0.0, 1.0


@compiled
def _first_with_flow(solver: Solver, period: PeriodState, branch: int) -> int:
    """The sibling of a branch that takes whatever flow the others leave."""
    sibling = solver.split_starts[branch]
    while sibling < branch and period.branches[sibling].fraction <= 0:
        sibling += 1
    return sibling


@compiled
def _count_variables(solver: Solver, period: PeriodState) -> int:
    count = 0
    for unit in range(solver.net.count):
        count += not (period.exchanges[unit].barred or period.exchanges[unit].in_forest)
    for branch in range(1, solver.branch_count):
        has_flow = period.branches[branch].fraction > 0
        count += has_flow and _first_with_flow(solver, period, branch) != branch
    return count


@compiled
def _trace_loop(solver: Solver, period: PeriodState, unit: int, column: int) -> None:
    """How the forest's duties answer one more kW in a unit outside it."""
    row_of(period, ROWS_PER_UNIT * unit + DUTY_ROW)[column] = 1.0
    for side in range(2):
        stream = min(solver.net.units[unit].ends[side].stream, solver.plant.process_count)
        node, sign = solver.nodes[stream], -1.0
        while node.parent != ROOT:
            row_of(period, ROWS_PER_UNIT * node.link + DUTY_ROW)[column] += sign
            node, sign = solver.nodes[node.parent], -sign


@compiled
def _write_constant_rows(solver: Solver, period: PeriodState) -> None:
    rows, column = row_count(solver), 0
    clear(period.rows, rows * period.stride)
    clear(period.pull, rows)
    clear(period.change, rows)
    for unit in range(solver.net.count):
        if not (period.exchanges[unit].barred or period.exchanges[unit].in_forest):
            _trace_loop(solver, period, unit, column)
            solver.program.scales[period.offset + column] = period.exchanges[unit].size
            column += 1
    for branch in range(1, solver.branch_count):
        first = _first_with_flow(solver, period, branch)
        if period.branches[branch].fraction > 0 and first != branch:
            row_of(period, branch_row(solver, branch))[column] = 1.0
            row_of(period, branch_row(solver, first))[column] = -1.0
            solver.program.scales[period.offset + column] = 1.0
            column += 1
    for index in range(len(solver.plant.capacities)):
        load = row_of(period, branch_row(solver, solver.branch_count) + index)
        for unit in range(solver.net.count):
            if partner(solver.net.units[unit]) == solver.plant.capacities[index].utility:
                add(load, 1.0, row_of(period, ROWS_PER_UNIT * unit + DUTY_ROW), period.width)


@compiled
def choose_variables(solver: Solver) -> bool:
    """Prepare a balanced structure for optimisation; False if the workspace is too small."""
    for unit in range(solver.net.count):
        _describe_unit(solver, unit)
    solver.program.size = 0
    for number in range(solver.net.periods):
        period = solver.periods[number]
        recall_fractions(solver, number)
        grow_forest(solver, number)
        period.offset, period.width = solver.program.size, _count_variables(solver, period)
        period.stride = padded(period.width)
        solver.program.size += period.width
        if (period.stride + 2 * SIMD_WIDTH) * solver.net.periods > len(solver.program.scales):
            return False
        _write_constant_rows(solver, period)
    solver.program.stride = padded(solver.program.size + SIMD_WIDTH - 1)
    return True
