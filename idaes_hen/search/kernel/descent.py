"""The best duties and fractions of one structure, by sequential quadratic programming.

Approaches are hard limits of each program, so a solved network keeps them without a penalty.
A unit whose duty reaches zero leaves the structure, and the descent goes on without it.
"""

from __future__ import annotations

import math

from idaes_hen.search.kernel.active_set import TOLERANCE, solve_program
from idaes_hen.search.kernel.algebra import clear, dot, weigh
from idaes_hen.search.kernel.balance import balance
from idaes_hen.search.kernel.cost import area_of, evaluate, sizing_period
from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import load_of, partner, remove_idle
from idaes_hen.search.kernel.paths import lay_out, normalise_fractions, remember_fractions
from idaes_hen.search.kernel.quadratic import add_pull, build_program
from idaes_hen.search.kernel.random import uniform
from idaes_hen.search.kernel.shells import choose_shells
from idaes_hen.search.kernel.state import DUTY_ROW, NEGLIGIBLE, ROWS_PER_UNIT, Solver, branch_row
from idaes_hen.search.kernel.variables import choose_variables

STUCK, MOVED, DROPPED, FINISHED, INFEASIBLE = 0, 1, 2, 3, 4
# Area soars as an approach nears zero, so one step may use up only this share of it.
MOST_APPROACH_LOST = 0.8
MOST_REPAIRS, MOST_SHORTENINGS = 5, 8
LEAST_DAMPING = 1e-6
FIRST_SMOOTHING, LEAST_SMOOTHING = 0.03, 1e-6
LEAST_LENIENCY, MOST_LENIENCY = 1.0, 30.0  # per cent
LOOSE_CHANCE = 0.5
PLENTY_OF_TRAINS = 1000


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
        on_a_fraction = limit.row + 3 >= branch_row(solver, 0)
        if not on_a_fraction:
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
    """How much of the step to try first."""
    length = 1.0
    for index in range(0 if solver.crossed else solver.program.limit_count):
        limit = solver.program.limits[index]
        change = weigh(limit.weights, solver.periods[limit.period].change, limit.row)
        if length * change < -MOST_APPROACH_LOST * limit.approach:
            length = -MOST_APPROACH_LOST * limit.approach / change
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
    for shortenings in range(MOST_SHORTENINGS):
        evaluate(solver)
        if repairing or (not solver.crossed and solver.smoothed_cost + _penalty(solver) < merit):
            solver.damping = max(solver.damping * (10.0 if shortenings else 0.25), LEAST_DAMPING)
            return DROPPED if dropped and not shortenings else MOVED
        _shorten_step(solver, 0.4)
    _shorten_step(solver, 0.0)
    evaluate(solver)
    return STUCK


@compiled
def _is_hopeless(solver: Solver, gain: float, bar: float) -> bool:
    """Whether even a generous guess at what is left to gain misses the bar."""
    hope = solver.least_cost - (2.0 if solver.program.convex else 4.0) * gain
    for unit in range(solver.net.count if hope > bar else 0):
        vanishes = True
        for number in range(solver.net.periods):
            change = solver.periods[number].change[ROWS_PER_UNIT * unit + DUTY_ROW]
            vanishes &= change <= -0.5 * load_of(solver.net, unit, number).duty
        if vanishes:
            hope -= solver.sizings[unit].law.fixed + solver.sizings[unit].capital
    return hope > bar


@compiled
def _sharpen(solver: Solver) -> bool:
    """Smooth the largest areas less, unless the cost is already known well enough."""
    known = solver.cost - solver.least_cost < solver.accuracy.smoothing * solver.magnitude
    if known or solver.smoothing < LEAST_SMOOTHING:
        return False
    solver.smoothing *= 0.2
    evaluate(solver)
    return True


@compiled
def _has_settled(solver: Solver, gain: float) -> bool:
    enough = solver.accuracy.gain * solver.magnitude + 0.1 * (solver.cost - solver.least_cost)
    return gain < enough and solver.violation < solver.accuracy.violation


@compiled
def _refit_shells(solver: Solver, leniency: float) -> bool:
    changed = choose_shells(solver, leniency)
    if changed:
        evaluate(solver)
    return changed


@compiled
def _descend(solver: Solver, bar: float) -> int:
    program, repairs, may_retreat = solver.program, 0, False
    evaluate(solver)
    _refit_shells(solver, solver.leniency if program.size > 0 else 0.0)
    for _ in range(solver.accuracy.iterations if program.size > 0 else 0):
        build_program(solver)
        repairs += solver.crossed
        if repairs > MOST_REPAIRS or not solve_program(solver):
            if repairs <= MOST_REPAIRS and _refit_shells(solver, 0.0):
                repairs += 1
                continue
            if not may_retreat:
                break
            # The last step passed a kink, from where the limits show no way back.
            repairs += 1
            may_retreat = repairs < 3
            _shorten_step(solver, 0.3)
            evaluate(solver)
            _refit_shells(solver, solver.leniency)
            continue
        _note_multipliers(solver)
        gain = max(-dot(program.gradient, program.step, program.size), 0.0)
        if not solver.crossed and _is_hopeless(solver, gain, bar):
            break
        was_crossed = solver.crossed
        outcome = STUCK if _has_settled(solver, gain) else _search_line(solver)
        may_retreat = outcome == MOVED and not was_crossed
        if outcome == DROPPED:
            return DROPPED
        if outcome == MOVED and _refit_shells(solver, solver.leniency):
            may_retreat = False
        if outcome == STUCK and not _sharpen(solver):
            break
    allowed = solver.accuracy.violation if program.size > 0 else TOLERANCE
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
def _idle_worst_offender(solver: Solver) -> None:
    worst, load = 0.0, load_of(solver.net, 0, 0)
    for period in range(solver.net.periods):
        for unit in range(solver.net.count):
            violation = solver.periods[period].exchanges[unit].violation
            if violation > worst:
                worst, load = violation, load_of(solver.net, unit, period)
    load.duty = 0.0


@compiled
def _begin_shells(solver: Solver) -> None:
    """Where shells cost nothing, each unit is solved with the most, and trimmed afterwards."""
    solver.leniency = LEAST_LENIENCY + MOST_LENIENCY * uniform(solver.random)
    solver.loose = uniform(solver.random) < LOOSE_CHANCE
    for unit in range(0 if solver.plant.hardware.priced else solver.net.count):
        record = solver.net.units[unit]
        if not record.floored:
            record.series, record.trains = solver.plant.hardware.most_series, PLENTY_OF_TRAINS
            record.pinned = True


@compiled
def _settle_hardware(solver: Solver) -> bool:
    """Trim the shells of a solved network. False if a unit must now be held to the least area.

    That limit comes last, because it would keep a needless unit from dwindling away.
    """
    net, least, settled = solver.net, solver.plant.hardware.least_area, True
    pinned = False
    for unit in range(net.count):
        pinned |= net.units[unit].pinned
        net.units[unit].pinned = False
    if pinned:
        _refit_shells(solver, LEAST_LENIENCY)
    for unit in range(net.count if least > 0 else 0):
        record = net.units[unit]
        if partner(record) < solver.plant.process_count:
            area = area_of(solver, unit, sizing_period(solver, unit))
            settled &= record.floored or area >= least
            record.floored = area < 1.001 * least
    return settled


@compiled
def optimise(solver: Solver, bar: float) -> float:
    """The cost of a shaped structure, or infinity. The descent may stop early above `bar`.

    Without a bar there is no other structure to turn to, so a unit that cannot keep its
    approach is taken out.
    """
    solver.smoothing, solver.damping = FIRST_SMOOTHING, LEAST_DAMPING
    if solver.plant.hardware.most_series > 0:
        _begin_shells(solver)
    for _ in range(solver.net.count * solver.net.periods + 2):
        if not choose_variables(solver):
            break
        outcome = _descend(solver, bar)
        if outcome == INFEASIBLE:
            if bar < math.inf:
                break
            _idle_worst_offender(solver)
        else:
            for period in range(solver.net.periods):
                remember_fractions(solver, period)
            for unit in range(solver.net.count):
                solver.net.units[unit].fresh = False
        if outcome == FINISHED:
            if _settle_hardware(solver):
                return solver.cost
            if solver.cost > bar:
                break
        if not shape(solver):
            break
    return math.inf
