"""Where on its streams a unit goes, and with what duty, judged by the last solved temperatures."""

from __future__ import annotations

from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import append_idle, end_of, largest_duty, load_of, partner, port_of
from idaes_hen.search.kernel.plant import (
    COLD,
    HOT,
    CaseRecord,
    course_of,
    may_match,
    needed_gap,
    progress_until,
    temperature_at,
)
from idaes_hen.search.kernel.random import below, uniform
from idaes_hen.search.kernel.state import Solver
from idaes_hen.search.kernel.walker import Walker, take_group

NO_END = -1
SPLIT_CHANCE = 0.3
TRIES = 8


@compiled
def neighbour(solver: Solver, end: int) -> int:
    """Another end, at random, on the same process stream."""
    net, stream, count = solver.net, end_of(solver.net, end).stream, 0
    if stream >= solver.plant.process_count:
        return NO_END
    for other in range(end & 1, 2 * net.count, 2):
        if other != end and end_of(net, other).stream == stream:
            real = partner(net.units[other >> 1]) != solver.plant.nobody
            if real and largest_duty(net, other >> 1) > 0:
                solver.order[count] = other
                count += 1
    return solver.order[below(solver.random, count)] if count else NO_END


@compiled
def _place_end(solver: Solver, index: int) -> int:
    """Put an end before, after or beside a random neighbour; return that one if beside."""
    net = solver.net
    end, anchor = end_of(net, index), neighbour(solver, index)
    end.step, end.branch, end.place = 0.0, 0, 0.0
    beside = after = inside = False
    if anchor != NO_END:
        fixed = end_of(net, anchor)
        beside = uniform(solver.random) < SPLIT_CHANCE * solver.plant.streams[end.stream].splits
        after = not beside and uniform(solver.random) < 0.5
        inside = not beside and uniform(solver.random) < 0.5
        end.step, shift = fixed.step, (0.2 + 0.2 * uniform(solver.random)) * (1 if after else -1)
        if beside:
            end.branch = len(net.units) + index
        elif inside:
            end.branch, end.place = fixed.branch, fixed.place + shift
        else:
            end.step += shift
    for period in range(net.periods):
        port = port_of(net, index, period)
        port.start, port.weight = 0.0, 1.0
        if anchor != NO_END:
            known = port_of(net, anchor, period)
            port.start = known.end if after else known.start
            port.weight = known.weight if inside else 1.0
        port.end = port.start
    return anchor if beside else NO_END


@compiled
def _lengthen_branch(solver: Solver, anchor: int) -> None:
    """Sometimes pull the next steps into a branch, so that a new branch runs beside them all."""
    fixed, onwards = end_of(solver.net, anchor), 0
    while uniform(solver.random) < 0.3:
        onwards += 1
        for index in range(anchor & 1, 2 * solver.net.count, 2):
            end = end_of(solver.net, index)
            if end.stream == fixed.stream and end.step == fixed.step + onwards:
                end.branch = fixed.branch if end.branch == 0 else end.branch
                end.step, end.place = fixed.step, end.place + onwards * len(solver.net.units)


@compiled
def _share_left(plant: CaseRecord, stream: int, start: float, limit: float) -> float:
    """A stream that can reach its target may take duty from other units. A utility must."""
    if limit >= 1:
        return 1.0
    return max(limit - start, 0.0) if stream < plant.process_count else 0.0


@compiled
def possible_duty(solver: Solver, unit: int, period: int) -> float:
    """The most that a unit could move from its inlets, if it had its streams to itself."""
    plant, ends = solver.plant, solver.net.units[unit].ends
    ports = load_of(solver.net, unit, period).ports
    hot, cold = (
        course_of(plant, ends[HOT].stream, period),
        course_of(plant, ends[COLD].stream, period),
    )
    if partner(solver.net.units[unit]) == plant.nobody:
        return min(hot.duty, cold.duty) if hot.soft or cold.soft else 0.0
    need = needed_gap(hot, cold) - 1e-7
    hot_in = temperature_at(plant, hot, ports[HOT].start)
    cold_in = temperature_at(plant, cold, ports[COLD].start)
    if hot_in - cold_in < need:
        return 0.0
    given = progress_until(plant, hot, HOT, cold_in + need)
    taken = progress_until(plant, cold, COLD, hot_in - need)
    return min(
        _share_left(plant, ends[HOT].stream, ports[HOT].start, given) * hot.duty,
        _share_left(plant, ends[COLD].stream, ports[COLD].start, taken) * cold.duty,
    )


@compiled
def place(walker: Walker, unit: int, hot: bool, cold: bool) -> bool:
    """Move a unit's hot end, cold end or both to where heat can flow between them."""
    for _ in range(TRIES):
        hot_anchor = _place_end(walker.solver, 2 * unit) if hot else NO_END
        cold_anchor = _place_end(walker.solver, 2 * unit + 1) if cold else NO_END
        if possible_duty(walker.solver, unit, walker.guide) > 0:
            for anchor in (hot_anchor, cold_anchor):
                if anchor != NO_END:
                    _lengthen_branch(walker.solver, anchor)
            return True
    return False


@compiled
def add_unit(walker: Walker, stream: int, side: int, other: int) -> int:
    """Place a new unit with `stream` on `side`, as yet without duty; -1 if none fits."""
    net = walker.solver.net
    hot, cold = (stream, other) if side == HOT else (other, stream)
    if not may_match(walker.solver.plant, hot, cold):
        return -1
    # The trial must keep room for every group that it may yet take.
    if walker.current.count + net.count >= len(net.units):
        return -1
    take_group(walker, hot)
    take_group(walker, cold)
    unit = append_idle(net, stream, side, other)
    if unit >= 0 and not place(walker, unit, True, True):
        net.count -= 1
        return -1
    return unit


@compiled
def load_unit(solver: Solver, unit: int, share: float) -> None:
    """Give a unit a share of its possible duty in every period in which it is idle."""
    for period in range(solver.net.periods):
        load = load_of(solver.net, unit, period)
        if load.duty <= 0:
            load.duty = share * possible_duty(solver, unit, period)
