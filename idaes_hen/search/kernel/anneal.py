"""Simulated annealing over structures, each at its own optimum."""

from __future__ import annotations

import math

from idaes_hen.search.kernel.descent import optimise, shape
from idaes_hen.search.kernel.keeping import assign_kept, holder_of
from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.moves import propose
from idaes_hen.search.kernel.net import (
    Net,
    append_copy,
    append_idle,
    is_shortfall,
    load_of,
    owner,
    partner,
    remove_unit,
)
from idaes_hen.search.kernel.paths import signature
from idaes_hen.search.kernel.plant import COLD, HOT, course_of
from idaes_hen.search.kernel.random import uniform
from idaes_hen.search.kernel.shelves import harvest, keep_record
from idaes_hen.search.kernel.walker import Memo, Walker, begin_trial, label_groups, take_group

# Cost, units, ends beyond a split's first branch, and flaws.
Count = tuple[float, int, int, int]
LAST_ATTEMPT = 6
# A structure may have several optima, so one that is known is sometimes solved again.
SECOND_LOOK_CHANCE = 0.03


@compiled
def _missing_matches(walker: Walker, net: Net) -> int:
    """How many required matches and kept units of the taken streams a network lacks."""
    plant, missing = walker.solver.plant, 0
    for index in range(len(plant.required)):
        hot, cold = divmod(plant.required[index], plant.nobody + 1)
        lacking = walker.standings[min(hot, cold)].taken
        for unit in range(net.count if lacking else 0):
            ends = net.units[unit].ends
            lacking &= ends[HOT].stream != hot or ends[COLD].stream != cold
        missing += lacking
    for index in range(len(plant.kept)):
        hot, cold = divmod(plant.kept[index], plant.nobody + 1)
        missing += walker.standings[min(hot, cold)].taken and holder_of(net, index + 1) < 0
    return missing


@compiled
def _count(walker: Walker, net: Net) -> Count:
    """Sum up the part of a network that serves the taken streams."""
    plant, flaws = walker.solver.plant, _missing_matches(walker, net)
    cost, units, splits = flaws * walker.solver.severity * plant.flaw_cost, 0, 0
    for index in range(net.count):
        unit = net.units[index]
        if walker.standings[owner(unit)].taken:
            cost += unit.cost
            if partner(unit) == plant.nobody:
                flaws += is_shortfall(plant, net, index)
                continue
            units += 1
            for side in range(2):
                end = unit.ends[side]
                splits += end.stream < plant.process_count and end.branch > 0
    return cost, units, splits, flaws


@compiled
def _surcharge(walker: Walker, units: int) -> float:
    return walker.surcharge * max(units - walker.allowance, 0)


@compiled
def _has_room(walker: Walker) -> bool:
    """Whether the trial fits beside the current network, with a unit to spare for each stream."""
    needed = walker.current.count + walker.solver.net.count + walker.scope_count
    return needed <= len(walker.current.units)


@compiled
def _adopt_trial(walker: Walker) -> None:
    """Put a labelled trial in the place of the groups that it was taken from."""
    solver, current = walker.solver, walker.current
    for unit in range(current.count - 1, -1, -1):
        if walker.standings[owner(current.units[unit])].taken:
            remove_unit(current, unit)
    for unit in range(solver.net.count):
        append_copy(solver.net, unit, current)
    for member in range(solver.member_count):
        standing = walker.standings[solver.members[member]]
        standing.group = standing.label


@compiled
def _note_change(walker: Walker, old: Count, new: Count) -> None:
    tally = walker.tally
    tally.cost += new[0] - old[0]
    tally.units += new[1] - old[1]
    tally.splits += new[2] - old[2]
    tally.flaws += new[3] - old[3]
    keep_record(walker)
    score = tally.cost + _surcharge(walker, tally.units)
    if score < walker.best_score:
        walker.best.count, walker.best_score = 0, score
        for unit in range(walker.current.count):
            append_copy(walker.current, unit, walker.best)


@compiled
def _abandon_streams(walker: Walker) -> None:
    """Leave the trial's streams to NOBODY, which is always possible."""
    solver, plant = walker.solver, walker.solver.plant
    solver.net.count = 0
    for member in range(solver.member_count):
        stream = solver.members[member]
        unit = append_idle(solver.net, stream, plant.streams[stream].side, plant.nobody)
        for period in range(solver.net.periods):
            load_of(solver.net, unit, period).duty = course_of(plant, stream, period).duty


@compiled
def _regroup(walker: Walker) -> None:
    """Find the groups of the whole current network; this leaves every stream taken."""
    begin_trial(walker)
    for index in range(walker.scope_count):
        take_group(walker, walker.scope[index])
    label_groups(walker)
    _adopt_trial(walker)


@compiled
def _start_group(walker: Walker, leader: int, attempt: int) -> bool:
    """Shape a group as it is given; on later attempts from utilities, and at last from nothing."""
    begin_trial(walker)
    take_group(walker, leader)
    if attempt == LAST_ATTEMPT:
        _abandon_streams(walker)
    elif 2 * attempt >= LAST_ATTEMPT:
        walker.solver.net.count = 0
    return shape(walker.solver) and (attempt == LAST_ATTEMPT or _has_room(walker))


@compiled
def _solve_start(walker: Walker) -> None:
    solver = walker.solver
    _regroup(walker)
    for index in range(walker.scope_count):
        leader = walker.scope[index]
        if walker.standings[leader].group == leader:
            for attempt in range(LAST_ATTEMPT + 1):
                if _start_group(walker, leader, attempt) and optimise(solver, math.inf) < math.inf:
                    break
            assign_kept(solver.plant, solver.net)
            _adopt_trial(walker)
    _regroup(walker)
    _note_change(walker, (0.0, 0, 0, 0), _count(walker, walker.current))


@compiled
def _memo_for(walker: Walker) -> Memo:
    """What the trial's structure has led to before; NaN if it is new."""
    key = signature(walker.solver)
    memo = walker.memos[key % len(walker.memos)]
    if memo.key != key:
        memo.key, memo.cost = key, math.nan
    return memo


@compiled
def _is_known_in_vain(walker: Walker, memo: Memo, old_cost: float, bar: float) -> bool:
    """Whether a structure is too dear, or leads back to the current one."""
    in_vain = memo.cost > bar or abs(memo.cost - old_cost) < 1e-6 * old_cost
    return in_vain and uniform(walker.solver.random) > SECOND_LOOK_CHANCE


@compiled
def _judge_trial(walker: Walker, old: Count, bar: float) -> None:
    """The pool may want a solved trial's groups even if the trial itself is turned down."""
    assign_kept(walker.solver.plant, walker.solver.net)
    new = _count(walker, walker.solver.net)
    cost, units, _, flaws = new
    label_groups(walker)
    if flaws == 0:
        harvest(walker)
    if cost + _surcharge(walker, walker.tally.units + units - old[1]) < bar and _has_room(walker):
        _adopt_trial(walker)
        _note_change(walker, old, new)


def anneal(walker: Walker, steps: int) -> None:
    """Go on for some steps; how a run is cut into calls does not change it."""
    solver = walker.solver
    if not walker.solved:
        _solve_start(walker)
        walker.solved = True
    for _ in range(steps):
        walker.temperature *= walker.cooling
        begin_trial(walker)
        if not (propose(walker) and shape(solver)):
            continue
        walker.structures += 1
        old, memo = _count(walker, walker.current), _memo_for(walker)
        # Metropolis's test is drawn first, so the solver can give up on what will not pass it.
        leeway = -walker.temperature * math.log(1 - uniform(solver.random))
        bar = old[0] + _surcharge(walker, walker.tally.units) + leeway
        if not _is_known_in_vain(walker, memo, old[0], bar):
            cost = optimise(solver, bar)
            memo.cost = memo.cost if memo.cost < cost else cost
            if cost < math.inf:
                _judge_trial(walker, old, bar)
