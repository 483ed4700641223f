"""What a structure costs at its present duties and fractions, and which limits it must keep.

A unit is as large as its most demanding period needs. That maximum is smoothed by a barrier:
the least of S · Π (1 - area / S) ** -smoothing over S. Each period then bears a `share` of the
unit's cost, and the areas weighted by those shares estimate the cost from below.
"""

from __future__ import annotations

import math

from idaes_hen.search.kernel.exchanger import rate_unit
from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.net import load_of, partner
from idaes_hen.search.kernel.paths import walk
from idaes_hen.search.kernel.plant import Law
from idaes_hen.search.kernel.shells import limit_area, rate_shells
from idaes_hen.search.kernel.state import (
    DUTY_ROW,
    PER_CENT,
    ROWS_PER_UNIT,
    Solver,
    branch_row,
    new_limit,
)

# The share of its flow that a branch may lose in one step.
MOST_FLOW_LOST = 0.9
CAPACITY_ROUNDING = 1e-5  # per cent


@inlined
def _bound_row(solver: Solver, period: int, row: int, room: float, size: float) -> None:
    """Let what one row describes fall by at most `room`, or rise, if that and `size` are negative.

    The row is the last of its limit's four.
    """
    weights = new_limit(solver, period, row - 3, PER_CENT * room / size).weights
    weights.first, weights.second, weights.third, weights.fourth = 0.0, 0.0, 0.0, PER_CENT / size


@compiled
def _limit_loads(solver: Solver, number: int) -> None:
    """A load beyond its capacity is repaired like a cross, and blamed on its largest user."""
    net = solver.net
    for index in range(len(solver.plant.capacities)):
        capacity, load, largest, user = solver.plant.capacities[index], 0.0, 0.0, 0
        for unit in range(net.count):
            if partner(net.units[unit]) == capacity.utility:
                duty = load_of(net, unit, number).duty
                load += duty
                if duty > largest:
                    largest, user = duty, unit
        row = branch_row(solver, solver.branch_count) + index
        _bound_row(solver, number, row, load - capacity.most, -capacity.most)
        excess = PER_CENT * (load / capacity.most - 1)
        if excess > CAPACITY_ROUNDING:
            exchange = solver.periods[number].exchanges[user]
            exchange.violation = max(exchange.violation, excess)
            solver.crossed, solver.violation = True, max(solver.violation, excess)


@compiled
def _rate_period(solver: Solver, number: int) -> None:
    net, period = solver.net, solver.periods[number]
    walk(solver, number)
    for unit in range(net.count):
        exchange, duty = period.exchanges[unit], load_of(net, unit, number).duty
        exchange.area_per_duty, exchange.violation = 0.0, 0.0
        exchange.first_zone = solver.zone_count
        if duty > 0:
            row = ROWS_PER_UNIT * unit + DUTY_ROW
            _bound_row(solver, number, row, duty - exchange.least_duty, exchange.size)
            exchange.violation = max(PER_CENT * (exchange.least_duty - duty) / exchange.size, 0.0)
            if partner(net.units[unit]) != solver.plant.nobody:
                rate_unit(solver, number, unit)
            if solver.sizings[unit].has_shells:
                rate_shells(solver, number, unit)
        exchange.end_zone = solver.zone_count
        solver.violation = max(solver.violation, exchange.violation)
    least = solver.plant.hardware.least_fraction
    for branch in range(1, solver.branch_count):
        fraction = period.branches[branch].fraction
        if fraction > 0:
            _bound_row(solver, number, branch_row(solver, branch), MOST_FLOW_LOST * fraction, 1.0)
            if least > 0:
                limit = solver.program.limits[solver.program.limit_count - 1]
                limit.slack = min(limit.slack, PER_CENT * (fraction - least))
    _limit_loads(solver, number)


@compiled
def area_of(solver: Solver, unit: int, period: int) -> float:
    exchange = solver.periods[period].exchanges[unit]
    return exchange.area_per_duty * load_of(solver.net, unit, period).duty


@compiled
def sizing_period(solver: Solver, unit: int) -> int:
    """The period in which a unit needs the most area."""
    chosen = 0
    for period in range(1, solver.net.periods):
        if area_of(solver, unit, period) > area_of(solver, unit, chosen):
            chosen = period
    return chosen


@compiled
def _hold_least_area(solver: Solver, unit: int) -> None:
    period = sizing_period(solver, unit)
    limit_area(solver, period, unit, solver.plant.hardware.least_area, 1.0)
    solver.violation = max(solver.violation, solver.periods[period].exchanges[unit].violation)


@compiled
def _area_cost(law: Law, area: float) -> float:
    if law.exponent == 1 or area == 0:
        return law.coefficient * area
    return law.coefficient * math.exp(law.exponent * math.log(area))


@compiled
def _share_area(solver: Solver, unit: int, largest: float) -> tuple[float, float]:
    """Set each period's `share`; return the smoothed largest area and the area by shares."""
    smoothing = solver.smoothing
    ceiling = largest * (1 + smoothing)
    for _ in range(20):
        total = slope = 0.0
        for period in range(solver.net.periods):
            area = area_of(solver, unit, period)
            share = smoothing * area / (ceiling - area)
            solver.periods[period].exchanges[unit].share = share
            total, slope = total + share, slope + share / (ceiling - area)
        if total < 1 + 1e-9:
            break
        ceiling += total * (total - 1) / slope
    barrier, shared = math.log(smoothing / (1 + smoothing)), 0.0
    for period in range(solver.net.periods):
        area = area_of(solver, unit, period)
        barrier -= math.log(1 - area / ceiling)
        shared += solver.periods[period].exchanges[unit].share * area
    return ceiling / (1 + smoothing) * math.exp(smoothing * barrier), shared


@compiled
def _cost_unit(solver: Solver, unit: int) -> None:
    sizing, largest, running = solver.sizings[unit], 0.0, 0.0
    sizing.periods_at_work = 0
    for period in range(solver.net.periods):
        exchange, area = solver.periods[period].exchanges[unit], area_of(solver, unit, period)
        running += exchange.price * load_of(solver.net, unit, period).duty
        largest, exchange.share = max(largest, area), 1.0
        sizing.periods_at_work += area > 0
    sizing.capital = sizing.smoothed = least = _area_cost(sizing.law, largest)
    if sizing.periods_at_work > 1:
        smoothed, shared = _share_area(solver, unit, largest)
        sizing.smoothed, least = _area_cost(sizing.law, smoothed), _area_cost(sizing.law, shared)
    others = sizing.law.fixed + running
    solver.net.units[unit].cost = others + sizing.capital
    solver.cost += others + sizing.capital
    solver.smoothed_cost += others + sizing.smoothed
    solver.least_cost += others + least
    solver.magnitude += sizing.law.fixed + abs(running) + sizing.capital


@compiled
def evaluate(solver: Solver) -> None:
    solver.program.limit_count, solver.zone_count = 0, 0
    solver.crossed, solver.violation = False, 0.0
    for period in range(solver.net.periods):
        _rate_period(solver, period)
    solver.cost = solver.smoothed_cost = solver.least_cost = 0.0
    solver.magnitude = 1e-9 * solver.plant.flaw_cost
    for unit in range(solver.net.count):
        _cost_unit(solver, unit)
        if solver.net.units[unit].floored and not solver.crossed:
            _hold_least_area(solver, unit)
