"""The best duties and fractions of one structure, by sequential quadratic programming.

Approaches are hard limits of each program, so a solved network keeps them without a penalty.
A unit whose duty reaches zero leaves the structure, and the descent goes on without it.
"""

from __future__ import annotations

import math

from idaes_hen.search.kernel.active_set import solve_program
from idaes_hen.search.kernel.algebra import clear, dot, weigh
from idaes_hen.search.kernel.balance import balance
from idaes_hen.search.kernel.cost import evaluate
from idaes_hen.search.kernel.net import load_of, remove_idle
from idaes_hen.search.kernel.paths import lay_out, normalise_fractions, remember_fractions
from idaes_hen.search.kernel.quadratic import add_pull, build_program
from idaes_hen.search.kernel.state import DUTY_ROW, NEGLIGIBLE, ROWS_PER_UNIT, Solver, branch_row
from idaes_hen.search.kernel.structs import compiled
from idaes_hen.search.kernel.variables import choose_variables

STUCK, MOVED, DROPPED, FINISHED, INFEASIBLE = 0, 1, 2, 3, 4


@compiled
def _note_multipliers(solver: Solver) -> None:
    """Keep the limits' pull for the next Hessian, and price violations by Powell's rule."""
    program, net = solver.program, solver.net
    for number in range(net.periods):
        clear(solver.periods[number].pull, branch_row(solver, solver.branch_count))
        for unit in range(net.count):
            solver.periods[number].exchanges[unit].multiplier = 0.0
    for position in range(0 if solver.crossed else program.active_count):
        limit, multiplier = program.limits[program.active[position]], program.multipliers[position]
        period, unit = solver.periods[limit.period], limit.row // ROWS_PER_UNIT
        if limit.row == ROWS_PER_UNIT * unit and unit < net.count:
            add_pull(period, limit.row, -multiplier, limit.weights)
            period.exchanges[unit].multiplier += multiplier
    least = 1e-5 * solver.magnitude
    for number in range(net.periods):
        for unit in range(net.count):
            exchange = solver.periods[number].exchanges[unit]
            relaxed = 0.5 * (exchange.penalty + exchange.multiplier)
            exchange.penalty = max(max(1.1 * exchange.multiplier, relaxed), least)


@compiled
def _penalty(solver: Solver) -> float:
    total = 0.0
    for period in range(solver.net.periods):
        for unit in range(solver.net.count):
            exchange = solver.periods[period].exchanges[unit]
            total += exchange.penalty * exchange.violation
    return total


@compiled
def _safe_length(solver: Solver) -> float:
    """The longest step, up to 1, that leaves a fifth of every approach: area soars near zero."""
    length = 1.0
    for index in range(0 if solver.crossed else solver.program.limit_count):
        limit = solver.program.limits[index]
        change = weigh(limit.weights, solver.periods[limit.period].change, limit.row)
        if length * change < -solver.knobs[2] * limit.approach:
            length = -solver.knobs[2] * limit.approach / change
    return length


@compiled
def _take_step(solver: Solver, length: float) -> bool:
    """Return whether a duty has reached zero."""
    dropped = False
    for number in range(solver.net.periods):
        period = solver.periods[number]
        for unit in range(solver.net.count):
            exchange, load = period.exchanges[unit], load_of(solver.net, unit, number)
            exchange.origin = load.duty
            load.duty += length * period.change[ROWS_PER_UNIT * unit + DUTY_ROW]
            if exchange.origin > 0 and load.duty < NEGLIGIBLE * exchange.size:
                load.duty, dropped = 0.0, True
        for index in range(1, solver.branch_count):
            branch = period.branches[index]
            branch.origin = branch.fraction
            branch.fraction += length * period.change[branch_row(solver, index)]
            branch.fraction = max(branch.fraction, 0.01 * branch.origin)
        normalise_fractions(solver, number)
    return dropped


@compiled
def _shorten_step(solver: Solver, kept: float) -> None:
    for number in range(solver.net.periods):
        period = solver.periods[number]
        for unit in range(solver.net.count):
            origin, load = period.exchanges[unit].origin, load_of(solver.net, unit, number)
            load.duty = origin + kept * (load.duty - origin)
        for index in range(1, solver.branch_count):
            branch = period.branches[index]
            branch.fraction = branch.origin + kept * (branch.fraction - branch.origin)


@compiled
def _search_line(solver: Solver) -> int:
    """Step until cost plus penalty falls. From a crossed network any step is welcome."""
    repairing, merit = solver.crossed, solver.smoothed_cost + _penalty(solver)
    dropped = _take_step(solver, _safe_length(solver))
    for attempt in range(10):
        evaluate(solver)
        if attempt == 9:
            break
        if repairing or (not solver.crossed and solver.smoothed_cost + _penalty(solver) < merit):
            solver.damping = max(
                solver.damping * (solver.knobs[4] if attempt else 0.25), solver.knobs[3]
            )
            return DROPPED if dropped else MOVED
        _shorten_step(solver, 0.4 if attempt < 8 else 0.0)
        dropped = False
    return STUCK


@compiled
def _is_hopeless(solver: Solver, gain: float, bar: float) -> bool:
    """Whether even a generous guess at what is left to gain misses the bar."""
    hope = (
        solver.least_cost - (solver.knobs[5] if solver.program.convex else solver.knobs[6]) * gain
    )
    for unit in range(solver.net.count if hope > bar else 0):
        vanishes = True
        for number in range(solver.net.periods):
            change = solver.periods[number].change[ROWS_PER_UNIT * unit + DUTY_ROW]
            vanishes &= change <= -solver.knobs[7] * load_of(solver.net, unit, number).duty
        if vanishes:
            hope -= solver.sizings[unit].law.fixed + solver.sizings[unit].capital
    return hope > bar


@compiled
def _descend(solver: Solver, bar: float) -> int:
    accuracy, program = solver.accuracy, solver.program
    repairs, may_retreat = 0, False
    evaluate(solver)
    for _ in range(accuracy.iterations):
        if program.size == 0:
            break
        solver.iterations += 1
        build_program(solver)
        repairs += solver.crossed
        if repairs > solver.knobs[8] or not solve_program(solver):
            if not may_retreat:
                break
            repairs += 1
            may_retreat = repairs < 3
            _shorten_step(solver, 0.3)
            evaluate(solver)
            continue
        _note_multipliers(solver)
        gain = max(-dot(program.gradient, program.step, program.size), 0.0)
        if not solver.crossed and _is_hopeless(solver, gain, bar):
            break
        doubt = solver.cost - solver.least_cost
        settled = gain < accuracy.gain * solver.magnitude + solver.knobs[9] * doubt
        may_retreat = not solver.crossed
        outcome = (
            STUCK if settled and solver.violation < accuracy.violation else _search_line(solver)
        )
        if outcome == DROPPED:
            return DROPPED
        if outcome == STUCK:
            if doubt < accuracy.smoothing * solver.magnitude or solver.smoothing < 1e-6:
                break
            solver.smoothing *= solver.knobs[10]
            may_retreat = False
            evaluate(solver)
    allowed = accuracy.violation if program.size > 0 else 1e-7
    return FINISHED if solver.violation < allowed and math.isfinite(solver.cost) else INFEASIBLE


@compiled
def shape(solver: Solver) -> bool:
    """Make an edited network a balanced structure with paths."""
    remove_idle(solver.net)
    if not balance(solver):
        return False
    lay_out(solver)
    return True


@compiled
def optimise(solver: Solver, bar: float) -> float:
    """The cost of a shaped structure, or infinity. The descent may stop early above `bar`."""
    solver.smoothing, solver.damping = solver.knobs[11], solver.knobs[3]
    for _ in range(solver.net.count * solver.net.periods + 2):
        outcome = _descend(solver, bar) if choose_variables(solver) else INFEASIBLE
        if outcome == INFEASIBLE:
            break
        for period in range(solver.net.periods):
            remember_fractions(solver, period)
        for unit in range(solver.net.count):
            solver.net.units[unit].fresh = False
        if outcome == FINISHED:
            return solver.cost
        if not shape(solver):
            break
    return math.inf
