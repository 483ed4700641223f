"""Energy balances, closed along a spanning forest as in the network simplex method.

Streams are nodes, all utilities are one ground node, and units are edges. Duties outside the
forest are free; those in it follow from them. So a move never has to balance anything itself.
"""

from __future__ import annotations

from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.net import (
    append_idle,
    end_of,
    largest_duty,
    load_of,
    owner,
    partner,
    remove_idle,
)
from idaes_hen.search.kernel.plant import (
    COLD,
    HOT,
    CaseRecord,
    course_of,
    may_match,
    needed_gap,
    temperature_at,
)
from idaes_hen.search.kernel.random import uniform
from idaes_hen.search.kernel.state import NEGLIGIBLE, Solver

ROOT = -1
PIVOTS_PER_STREAM = 4


@inlined
def smaller_duty(plant: CaseRecord, first: int, second: int, period: int) -> float:
    """The most that two streams could exchange. Utilities have no end."""
    return min(course_of(plant, first, period).duty, course_of(plant, second, period).duty)


@inlined
def _root(solver: Solver, stream: int) -> int:
    while solver.nodes[stream].parent != ROOT:
        stream = solver.nodes[stream].parent
    return stream


@compiled
def _join(solver: Solver, unit: int) -> bool:
    """Add a unit to the forest unless it closes a loop. The ground stays a root."""
    ground = solver.plant.process_count
    child, parent = owner(solver.net.units[unit]), min(partner(solver.net.units[unit]), ground)
    root = _root(solver, child)
    if root == _root(solver, parent):
        return False
    if root == ground:
        child, parent = parent, child
    while child != ROOT:
        node = solver.nodes[child]
        above, link = node.parent, node.link
        node.parent, node.link = parent, unit
        child, parent, unit = above, child, link
    return True


@compiled
def grow_forest(solver: Solver, period: int) -> None:
    """Prefer large duties; take fresh units only if needed, and idle ones last unless barred."""
    net, exchanges, count = solver.net, solver.periods[period].exchanges, 0
    for unit in range(net.count):
        exchanges[unit].in_forest = False
        if exchanges[unit].barred:
            continue
        priority = load_of(net, unit, period).duty * (1e-6 if net.units[unit].fresh else 1.0)
        priority = (priority if priority > 0 else -1.0) * (0.2 + uniform(solver.random))
        rank = count
        while rank > 0 and solver.priorities[rank - 1] < priority:
            solver.priorities[rank] = solver.priorities[rank - 1]
            solver.order[rank] = solver.order[rank - 1]
            rank -= 1
        solver.priorities[rank], solver.order[rank] = priority, unit
        count += 1
    solver.nodes[solver.plant.process_count].parent = ROOT
    for member in range(solver.member_count):
        solver.nodes[solver.members[member]].parent = ROOT
    for rank in range(count):
        exchanges[solver.order[rank]].in_forest = _join(solver, solver.order[rank])


@compiled
def find_unmet(solver: Solver, period: int) -> None:
    """Set each member's `unmet` to the duty that its units do not move."""
    for member in range(solver.member_count):
        stream = solver.members[member]
        solver.nodes[stream].unmet = course_of(solver.plant, stream, period).duty
    for end in range(2 * solver.net.count):
        duty = load_of(solver.net, end >> 1, period).duty
        solver.nodes[end_of(solver.net, end).stream].unmet -= duty


@compiled
def _push_to_roots(solver: Solver, period: int) -> int:
    """Find the `change` of each duty that meets all but the roots; return a root left unmet."""
    exchanges = solver.periods[period].exchanges
    for unit in range(solver.net.count):
        exchanges[unit].change = 0.0
    for member in range(solver.member_count):
        node = solver.nodes[solver.members[member]]
        amount, node.unmet = node.unmet, 0.0
        while node.parent != ROOT and amount != 0:
            exchanges[node.link].change += amount
            node, amount = solver.nodes[node.parent], -amount
        node.unmet += amount
    for member in range(solver.member_count):
        stream = solver.members[member]
        allowed = NEGLIGIBLE * course_of(solver.plant, stream, period).duty
        if abs(solver.nodes[stream].unmet) > allowed:
            return stream
    return ROOT


@compiled
def _stream_to_serve(solver: Solver, period: int, root: int, side: int) -> int:
    """A random stream on one side of a tree, more often one that is short of its target."""
    find_unmet(solver, period)
    bonus = 1.0 if uniform(solver.random) < 0.6 else 0.0
    chosen, best = -1, -1.0
    for member in range(solver.member_count):
        stream = solver.members[member]
        duty = course_of(solver.plant, stream, period).duty
        if solver.plant.streams[stream].side == side and duty > 0 and _root(solver, stream) == root:
            score = uniform(solver.random) + bonus * (solver.nodes[stream].unmet > 1e-6 * duty)
            if score > best:
                chosen, best = stream, score
    return chosen


@compiled
def _utility_for(solver: Solver, period: int, stream: int) -> int:
    """A random utility that can finish a stream, or else NOBODY."""
    plant = solver.plant
    side, course = plant.streams[stream].side, course_of(plant, stream, period)
    if course.soft and uniform(solver.random) < 0.9:
        return plant.nobody
    target = temperature_at(plant, course, 1.0)
    chosen, best = plant.nobody, -1.0
    for utility in range(plant.process_count, plant.nobody):
        supply = course_of(plant, utility, period)
        gap = (temperature_at(plant, supply, 0.0) - target) * (1.0 if side == COLD else -1.0)
        hot, cold = (stream, utility) if side == HOT else (utility, stream)
        reaches = gap >= needed_gap(course, supply) - 1e-7
        if plant.streams[utility].side != side and reaches and may_match(plant, hot, cold):
            score = uniform(solver.random)
            if score > best:
                chosen, best = utility, score
    return chosen


@compiled
def _ground(solver: Solver, period: int, root: int) -> bool:
    """Give an unbalanced tree a heater or a cooler."""
    unmet, side = solver.nodes[root].unmet, solver.plant.streams[root].side
    side = side if unmet > 0 else 1 - side
    stream = _stream_to_serve(solver, period, root, side)
    if stream < 0:
        return False
    unit = append_idle(solver.net, stream, side, _utility_for(solver, period, stream))
    if unit < 0:
        return False
    load_of(solver.net, unit, period).duty = abs(unmet)
    solver.periods[period].exchanges[unit].barred = False
    return True


@compiled
def _apply_changes(solver: Solver, period: int) -> bool:
    """Change the duties until one would turn negative, and bar that one. True if none did."""
    net, exchanges = solver.net, solver.periods[period].exchanges
    length, leaving = 1.0, -1
    for unit in range(net.count):
        duty, change = load_of(net, unit, period).duty, exchanges[unit].change
        if duty + length * change < 0:
            length, leaving = -duty / change, unit
    for unit in range(net.count):
        load = load_of(net, unit, period)
        load.duty += length * exchanges[unit].change
        size = smaller_duty(solver.plant, owner(net.units[unit]), partner(net.units[unit]), period)
        if load.duty < 0.1 * NEGLIGIBLE * size or unit == leaving:
            load.duty = 0.0
    if leaving >= 0:
        exchanges[leaving].barred = True
    return leaving < 0


@compiled
def _balance_period(solver: Solver, period: int) -> bool:
    net = solver.net
    for unit in range(net.count):
        size = smaller_duty(solver.plant, owner(net.units[unit]), partner(net.units[unit]), period)
        if size == 0:
            load_of(net, unit, period).duty = 0.0
        solver.periods[period].exchanges[unit].barred = size == 0 or largest_duty(net, unit) <= 0
    for _ in range(PIVOTS_PER_STREAM * solver.member_count + net.count):
        grow_forest(solver, period)
        find_unmet(solver, period)
        root = _push_to_roots(solver, period)
        if root == ROOT:
            if _apply_changes(solver, period):
                return True
        elif not _ground(solver, period, root):
            return False
    return False


@compiled
def balance(solver: Solver) -> bool:
    """Meet every stream's duty in every period, adding and removing units as needed."""
    for period in range(solver.net.periods):
        if not _balance_period(solver, period):
            return False
    remove_idle(solver.net)
    return True
