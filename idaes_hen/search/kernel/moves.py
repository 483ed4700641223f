"""Random changes of structure. Each edits the trial, and returns False if it led nowhere."""

from __future__ import annotations

from idaes_hen.search.kernel.balance import find_unmet, smaller_duty
from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import (
    end_of,
    load_of,
    owner,
    partner,
    port_of,
    remove_idle,
    scale_duties,
)
from idaes_hen.search.kernel.placement import (
    NO_END,
    add_unit,
    load_unit,
    neighbour,
    place,
    possible_duty,
)
from idaes_hen.search.kernel.plant import COLD, HOT, course_of, may_match
from idaes_hen.search.kernel.random import below, uniform
from idaes_hen.search.kernel.walker import Walker, take_group

ADD, REMOVE, REPLACE, REMATCH, SLIDE, SLIDE_BOTH, DIVIDE = range(7)
SWAP_ENDS, REORDER, SWAP_STREAMS, RUIN, WAKE, REST, RESHELL = range(7, 14)
ODDS = {ADD: 2, REMOVE: 1.3, REPLACE: 1, REMATCH: 3, SLIDE: 3, SLIDE_BOTH: 1, DIVIDE: 3}
ODDS |= {SWAP_ENDS: 2.5, REORDER: 0.6, SWAP_STREAMS: 2, RUIN: 2}
# A unit can also be woken in the periods in which it is idle, or rested in one.
ODDS_WITH_PERIODS = ODDS | {WAKE: 1, REST: 0.5}
ODDS_OF_SHELLS = {RESHELL: 2}

UTILITY_CHANCE, VENT_CHANCE, REQUIRED_CHANCE = 0.1, 0.2, 0.2
TICK_OFF_CHANCE, SECOND_MOVE_CHANCE, WAKE_CHANCE = 0.5, 0.1, 0.25


@compiled
def _process_stream(walker: Walker, side: int) -> int:
    """A random stream of the scope on one side, or NOBODY if it has none."""
    first, last = (0, walker.hot_count) if side == HOT else (walker.hot_count, walker.scope_count)
    if first == last:
        return walker.solver.plant.nobody
    return walker.scope[first + below(walker.solver.random, last - first)]


@compiled
def _any_stream(walker: Walker, side: int) -> int:
    plant, random = walker.solver.plant, walker.solver.random
    stream, utilities = _process_stream(walker, side), plant.nobody - plant.process_count
    if stream == plant.nobody or uniform(random) < UTILITY_CHANCE:
        for _ in range(3 * utilities):
            utility = plant.process_count + below(random, utilities)
            if plant.streams[utility].side == side:
                return utility
    return stream


@compiled
def _partner_for(walker: Walker, stream: int, side: int) -> int:
    """A random stream for `side` of a unit; for a soft stream, sometimes NOBODY."""
    plant = walker.solver.plant
    if course_of(plant, stream, walker.guide).soft and uniform(walker.solver.random) < VENT_CHANCE:
        return plant.nobody
    return _any_stream(walker, side)


@compiled
def _any_unit(walker: Walker) -> int:
    """A random unit of the whole network, by its number in the trial."""
    net, random = walker.solver.net, walker.solver.random
    first = net.count
    take_group(walker, owner(walker.current.units[below(random, walker.current.count)]))
    first = first if net.count > first else 0
    return first + below(random, net.count - first)


@compiled
def _add(walker: Walker) -> bool:
    plant, random = walker.solver.plant, walker.solver.random
    hot, cold = _any_stream(walker, HOT), _any_stream(walker, COLD)
    if len(plant.required) > 0 and uniform(random) < REQUIRED_CHANCE:
        hot, cold = divmod(plant.required[below(random, len(plant.required))], plant.nobody + 1)
        if not (walker.standings[hot].in_scope and walker.standings[cold].in_scope):
            return False
    unit = add_unit(walker, hot, HOT, cold)
    if unit >= 0:
        load_unit(walker.solver, unit, 0.03 + 0.97 * uniform(random) ** 2)
    return unit >= 0


@compiled
def _rematch(walker: Walker, index: int) -> bool:
    """Move an end to another stream."""
    solver, side, unit = walker.solver, index & 1, index >> 1
    other = end_of(solver.net, index ^ 1).stream
    stream = _partner_for(walker, other, side)
    hot, cold = (stream, other) if side == HOT else (other, stream)
    if stream == end_of(solver.net, index).stream or not may_match(solver.plant, hot, cold):
        return False
    take_group(walker, stream)
    unplaced = partner(solver.net.units[unit]) == solver.plant.nobody
    end_of(solver.net, index).stream = stream
    for period in range(solver.net.periods):
        load = load_of(solver.net, unit, period)
        load.duty = min(load.duty, smaller_duty(solver.plant, hot, cold, period))
    return place(walker, unit, side == HOT or unplaced, side == COLD or unplaced)


@compiled
def _divide(walker: Walker, index: int) -> bool:
    """Hand part of a unit's duty to a new one that shares one of its streams, or both."""
    solver, side, unit = walker.solver, index & 1, index >> 1
    other = end_of(solver.net, index ^ 1).stream
    if uniform(solver.random) > 0.4 or other == solver.plant.nobody:
        other = _partner_for(walker, end_of(solver.net, index).stream, 1 - side)
    twin = add_unit(walker, end_of(solver.net, index).stream, side, other)
    if twin < 0:
        return False
    share = 0.1 + 0.6 * uniform(solver.random)
    for period in range(solver.net.periods):
        if possible_duty(solver, twin, period) > 0:
            load = load_of(solver.net, unit, period)
            load_of(solver.net, twin, period).duty = share * load.duty
            load.duty *= 1 - share
    return True


@compiled
def _swap_ends(walker: Walker, first: int, second: int) -> bool:
    """Two ends on the same side trade their streams and places."""
    net, plant = walker.solver.net, walker.solver.plant
    if second in (first, NO_END):
        return False
    a, b = end_of(net, first), end_of(net, second)
    a.stream, a.step, b.stream, b.step = b.stream, b.step, a.stream, a.step
    a.branch, a.place, b.branch, b.place = b.branch, b.place, a.branch, a.place
    for period in range(net.periods):
        c, d = port_of(net, first, period), port_of(net, second, period)
        c.start, c.end, d.start, d.end = d.start, d.end, c.start, c.end
        c.weight, d.weight = d.weight, c.weight
    for end in (first, second):
        ends = net.units[end >> 1].ends
        if not may_match(plant, ends[HOT].stream, ends[COLD].stream):
            return False
    return True


@compiled
def _swap_streams(walker: Walker, index: int) -> bool:
    """Two streams trade their whole paths."""
    net, side = walker.solver.net, index & 1
    first, second = end_of(net, index).stream, _process_stream(walker, side)
    if first == second:
        return False
    take_group(walker, second)
    for unit in range(net.count):
        ends = net.units[unit].ends
        if ends[side].stream in (first, second):
            ends[side].stream = first + second - ends[side].stream
            if not may_match(walker.solver.plant, ends[HOT].stream, ends[COLD].stream):
                return False
    return True


@compiled
def _ruin(walker: Walker, index: int) -> None:
    """Clear two streams of all their units, or of about half."""
    net, random = walker.solver.net, walker.solver.random
    first, second = end_of(net, index).stream, _process_stream(walker, below(random, 2))
    take_group(walker, second)
    chance = 1.0 if uniform(random) < 0.5 else 0.5
    for end in range(2 * net.count):
        stream = end_of(net, end).stream
        if stream in (first, second) and uniform(random) < chance:
            scale_duties(net, end >> 1, 0.0)


@compiled
def _reshell(walker: Walker, unit: int) -> bool:
    """Give a unit one shell more or fewer in series, or one train."""
    record, random = walker.solver.net.units[unit], walker.solver.random
    change = 1 if uniform(random) < 0.5 else -1
    if record.series == 0:
        return False
    most = walker.solver.plant.hardware.most_series
    if record.series + change > most or (record.trains > 1 and uniform(random) < 0.5):
        record.trains += change
    else:
        record.series += change
    record.pinned = True
    return record.series > 0


@compiled
def _needy_stream(walker: Walker, side: int) -> int:
    """A random stream of the trial that has duty left, or -1."""
    solver, chosen, seen = walker.solver, -1, 0
    for member in range(solver.member_count):
        stream = solver.members[member]
        duty = course_of(solver.plant, stream, walker.guide).duty
        if solver.plant.streams[stream].side == side and solver.nodes[stream].unmet > 1e-6 * duty:
            seen += 1
            if below(solver.random, seen) == 0:
                chosen = stream
    return chosen


@compiled
def _tick_off(walker: Walker) -> None:
    """Match hot and cold streams that both have duty left, until one of the two has none."""
    solver = walker.solver
    for _ in range(4):
        find_unmet(solver, walker.guide)
        hot, cold = _needy_stream(walker, HOT), _needy_stream(walker, COLD)
        if hot < 0 or cold < 0:
            return
        unit = add_unit(walker, hot, HOT, cold)
        for period in range(solver.net.periods if unit >= 0 else 0):
            if possible_duty(solver, unit, period) > 0:
                find_unmet(solver, period)
                left = min(solver.nodes[hot].unmet, solver.nodes[cold].unmet)
                load_of(solver.net, unit, period).duty = max(left, 0.0)


@compiled
def _edit(walker: Walker, kind: int, index: int) -> bool:
    """Apply a kind of move at an end."""
    solver, unit, side = walker.solver, index >> 1, index & 1
    if kind == REMATCH:
        return _rematch(walker, index)
    if kind == RESHELL:
        return _reshell(walker, unit)
    if kind == SWAP_ENDS:
        return _swap_ends(walker, index, 2 * _any_unit(walker) + side)
    if end_of(solver.net, index).stream >= solver.plant.process_count:
        index, side = index ^ 1, 1 - side
    if kind in (SLIDE, SLIDE_BOTH):
        both = kind == SLIDE_BOTH
        return place(walker, unit, both or side == HOT, both or side == COLD)
    if kind == DIVIDE:
        return _divide(walker, index)
    if kind == REORDER:
        return _swap_ends(walker, index, neighbour(solver, index))
    if kind == SWAP_STREAMS:
        return _swap_streams(walker, index)
    if kind == RUIN:
        _ruin(walker, index)
    elif kind == WAKE:
        load_unit(solver, unit, 0.3 * uniform(solver.random))
    elif kind == REST:
        load_of(solver.net, unit, walker.guide).duty = 0.0
    else:
        scale_duties(solver.net, unit, 0.0)
    return kind != REPLACE or _add(walker)


@compiled
def propose(walker: Walker) -> bool:
    """Make one move, and sometimes more in the groups that it touched."""
    net, random = walker.solver.net, walker.solver.random
    walker.guide = below(random, net.periods)
    while True:
        kind, throw = 0, uniform(random)
        while throw >= walker.move_odds[kind]:
            kind += 1
        if kind == ADD:
            done = _add(walker)
        else:
            unit = below(random, net.count) if net.count > 0 else _any_unit(walker)
            done = _edit(walker, kind, 2 * unit + below(random, 2))
        if not done:
            return False
        if kind == RUIN or (kind != REMOVE and uniform(random) < TICK_OFF_CHANCE):
            _tick_off(walker)
        remove_idle(net)
        if net.count == 0 or uniform(random) >= SECOND_MOVE_CHANCE:
            break
    if net.periods > 1:
        for unit in range(net.count):
            if uniform(random) < WAKE_CHANCE:
                load_unit(walker.solver, unit, 0.05)
    return True
