"""From the keys of a network's ends to its paths, and along them."""

from __future__ import annotations

from idaes_hen.search.kernel.algebra import add, add_two, assign, clear
from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import End, end_of, load_of, partner, port_of
from idaes_hen.search.kernel.plant import course_of
from idaes_hen.search.kernel.random import scramble
from idaes_hen.search.kernel.state import (
    BRANCH,
    DUTY_ROW,
    NOTHING,
    ROWS_PER_UNIT,
    STEP,
    STREAM,
    UNDIVIDED,
    Solver,
    Stop,
    branch_row,
    row_of,
    spare_row,
)


@compiled
def _precedes(first: End, second: End) -> bool:
    if first.step != second.step:
        return first.step < second.step
    if first.branch != second.branch:
        return first.branch < second.branch
    return first.place < second.place


@compiled
def _chain_ends(solver: Solver) -> None:
    """Link each stream's ends in flow order."""
    net, plant = solver.net, solver.plant
    for member in range(solver.member_count):
        solver.nodes[solver.members[member]].first_end = -1
    for index in range(2 * net.count):
        end = end_of(net, index)
        if end.stream >= plant.process_count or partner(net.units[index >> 1]) == plant.nobody:
            continue
        before, after = -1, solver.nodes[end.stream].first_end
        while after >= 0 and _precedes(end_of(net, after), end):
            before, after = after, solver.next_end[after]
        solver.next_end[index] = after
        if before < 0:
            solver.nodes[end.stream].first_end = index
        else:
            solver.next_end[before] = index


@compiled
def _is_split(solver: Solver, first: int) -> bool:
    """Whether the step that an end opens has a second branch."""
    opening, index = end_of(solver.net, first), solver.next_end[first]
    while index >= 0 and end_of(solver.net, index).step == opening.step:
        if end_of(solver.net, index).branch != opening.branch:
            return True
        index = solver.next_end[index]
    return False


@compiled
def _list_stops(solver: Solver, stream: int) -> None:
    """Append a stream's stops, and number its steps, branches and places afresh.

    Branches beyond the most that a split may have are joined to the last, in series.
    """
    index = solver.nodes[stream].first_end
    old_step, old_branch, split = 0.0, 0, False
    step, branch, place = -1, 0, 0
    while index >= 0:
        end, stop = end_of(solver.net, index), solver.stops[solver.stop_count]
        if not split or end.step != old_step:
            split = solver.plant.streams[stream].splits and _is_split(solver, index)
            stop.opens = STREAM if step < 0 else STEP
            step, branch, place = step + 1, 0, 0
        elif end.branch != old_branch and branch + 1 < solver.plant.hardware.most_branches:
            stop.opens, branch, place = BRANCH, branch + 1, 0
        else:
            stop.opens, place = NOTHING, place + 1
        if split and stop.opens != NOTHING:
            solver.split_starts[solver.branch_count] = solver.branch_count - branch
            solver.branch_count += 1
        stop.end, stop.branch = index, solver.branch_count - 1 if split else UNDIVIDED
        solver.stop_count += 1
        old_step, old_branch = end.step, end.branch
        end.step, end.branch, end.place = step, branch, place
        index = solver.next_end[index]


@compiled
def lay_out(solver: Solver) -> None:
    _chain_ends(solver)
    solver.stop_count, solver.branch_count = 0, 1
    for member in range(solver.member_count):
        _list_stops(solver, solver.members[member])


@compiled
def signature(solver: Solver) -> int:
    """A hash of the structure that ignores how its units and branches are numbered."""
    net, codes = solver.net, solver.next_end
    for index in range(2 * net.count):
        codes[index] = end_of(net, index).stream
    leader = 0
    for number in range(solver.stop_count):
        stop = solver.stops[number]
        if stop.opens != NOTHING:
            leader = 0 if stop.branch == UNDIVIDED else end_of(net, stop.end ^ 1).stream + 1
        end = end_of(net, stop.end)
        codes[stop.end] += (int(end.step) << 16) + (int(end.place) << 26) + (leader << 36)
    total = 0
    for unit in range(net.count):
        code = scramble(codes[2 * unit]) + codes[2 * unit + 1]
        code += (net.units[unit].series << 40) + (net.units[unit].trains << 46)
        for period in range(net.periods):
            code = scramble(code + (load_of(net, unit, period).duty > 0))
        total ^= code
    return total


@compiled
def normalise_fractions(solver: Solver, period: int) -> None:
    branches, last, total = solver.periods[period].branches, solver.branch_count - 1, 0.0
    for branch in range(solver.branch_count - 1, 0, -1):
        total += branches[branch].fraction
        if solver.split_starts[branch] == branch:
            for sibling in range(branch, last + 1):
                branches[sibling].fraction /= max(total, 1e-300)
            last, total = branch - 1, 0.0


@compiled
def _raise_fractions(solver: Solver, period: int, least: float) -> None:
    """Give idle branches the least flow, and then any others that fall short of it."""
    branches, first = solver.periods[period].branches, 1
    while first < solver.branch_count:
        end, working, spare = first, 1.0, 0.0
        while end < solver.branch_count and solver.split_starts[end] == first:
            working -= least if branches[end].fraction <= 0 else 0.0
            end += 1
        for branch in range(first, end):
            branches[branch].fraction = max(working * branches[branch].fraction - least, 1e-30)
            spare += branches[branch].fraction
        scale = (1 - (end - first) * least) / spare
        for branch in range(first, end):
            branches[branch].fraction = least + scale * branches[branch].fraction
        first = end


@compiled
def recall_fractions(solver: Solver, period: int) -> None:
    """Divide each split by its ports' weights. An idle branch gets the least flow allowed."""
    net, branches = solver.net, solver.periods[period].branches
    for branch in range(solver.branch_count):
        branches[branch].fraction = 0.0
    for number in range(solver.stop_count):
        stop = solver.stops[number]
        weight = port_of(net, stop.end, period).weight
        branches[stop.branch].fraction += weight * load_of(net, stop.end >> 1, period).duty
    branches[UNDIVIDED].fraction = 1.0
    normalise_fractions(solver, period)
    if solver.plant.hardware.least_fraction > 0:
        _raise_fractions(solver, period, solver.plant.hardware.least_fraction)


@compiled
def remember_fractions(solver: Solver, period: int) -> None:
    """Keep the fractions in the ports' weights, which survive a change of structure."""
    net, branches = solver.net, solver.periods[period].branches
    for number in range(solver.stop_count):
        stop = solver.stops[number]
        branch, weight = branches[stop.branch], 1.0
        if stop.branch != UNDIVIDED and branch.duty > 0:
            total, first = 0.0, solver.split_starts[stop.branch]
            sibling = first
            while sibling < solver.branch_count and solver.split_starts[sibling] == first:
                total += branches[sibling].duty
                sibling += 1
            weight = branch.fraction * total / branch.duty
        port_of(net, stop.end, period).weight = weight


@compiled
def _per_duty(solver: Solver, stop: Stop, period: int) -> float:
    """The progress that one kW makes on a stop's stream."""
    whole = course_of(solver.plant, end_of(solver.net, stop.end).stream, period).duty
    return 1 / whole if whole > 0 else 0.0


@compiled
def walk(solver: Solver, period: int) -> None:
    """Find every stream's progress into and out of its units. Branches mix by enthalpy."""
    net, branches = solver.net, solver.periods[period].branches
    mixed = progress = step_start = per_duty = 0.0
    for number in range(solver.stop_count):
        stop = solver.stops[number]
        branch = branches[stop.branch]
        if stop.opens == STREAM:
            mixed, per_duty = 0.0, _per_duty(solver, stop, period)
        if stop.opens >= STEP:
            step_start = mixed
        if stop.opens >= BRANCH:
            progress, branch.duty = step_start, 0.0
        port, duty = port_of(net, stop.end, period), load_of(net, stop.end >> 1, period).duty
        port.start = progress
        if duty > 0:
            progress += duty * per_duty / branch.fraction
            mixed += duty * per_duty
            branch.duty += duty
        port.end = progress


@compiled
def differentiate_walk(solver: Solver, number: int) -> None:
    """Fill the progress rows of a period from its duty and fraction rows."""
    net, period = solver.net, solver.periods[number]
    mixed, step_start = spare_row(solver, 0), spare_row(solver, 1)
    before, per_duty = mixed, 0.0
    for position in range(solver.stop_count):
        stop = solver.stops[position]
        first_row = ROWS_PER_UNIT * (stop.end >> 1)
        if stop.opens == STREAM:
            per_duty = _per_duty(solver, stop, number)
            clear(mixed, period.width)
        if stop.opens >= STEP:
            assign(step_start, 1.0, mixed, period.width)
        if stop.opens >= BRANCH:
            before = step_start
        port, fraction = port_of(net, stop.end, number), period.branches[stop.branch].fraction
        per_flow = 1 / fraction if fraction > 0 else 0.0
        by_duty, by_flow = per_duty * per_flow, (port.start - port.end) * per_flow
        duty = row_of(period, first_row + DUTY_ROW)
        flow = row_of(period, branch_row(solver, stop.branch))
        start = row_of(period, first_row + 2 * (stop.end & 1))
        end = row_of(period, first_row + 2 * (stop.end & 1) + 1)
        assign(start, 1.0, before, period.width)
        assign(end, 1.0, before, period.width)
        add_two(end, by_duty, duty, by_flow, flow, period.width)
        add(mixed, per_duty, duty, period.width)
        before = end


@compiled
def walk_changes(solver: Solver, number: int) -> None:
    """Find the `change` of a period's progress rows from that of its duties and fractions."""
    net, period = solver.net, solver.periods[number]
    mixed = progress = step_start = per_duty = 0.0
    for position in range(solver.stop_count):
        stop = solver.stops[position]
        first_row = ROWS_PER_UNIT * (stop.end >> 1)
        if stop.opens == STREAM:
            mixed, per_duty = 0.0, _per_duty(solver, stop, number)
        if stop.opens >= STEP:
            step_start = mixed
        if stop.opens >= BRANCH:
            progress = step_start
        port, fraction = port_of(net, stop.end, number), period.branches[stop.branch].fraction
        duty = per_duty * period.change[first_row + DUTY_ROW]
        flow = (port.start - port.end) * period.change[branch_row(solver, stop.branch)]
        period.change[first_row + 2 * (stop.end & 1)] = progress
        progress += (duty + flow) / fraction if fraction > 0 else 0.0
        period.change[first_row + 2 * (stop.end & 1) + 1] = progress
        mixed += duty
