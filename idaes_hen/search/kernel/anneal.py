"""Simulated annealing over structures, each at its own optimum."""

from __future__ import annotations

import math

from idaes_hen.search.kernel.chance import uniform
from idaes_hen.search.kernel.descent import optimise, shape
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
from idaes_hen.search.kernel.shelves import harvest, keep_record
from idaes_hen.search.kernel.structs import compiled
from idaes_hen.search.kernel.walker import Walker, begin_trial, label_groups, take_group

# Cost, units, ends beyond a split's first branch, and flaws.
Count = tuple[float, int, int, int]


@compiled
def _missing_matches(walker: Walker, net: Net) -> int:
    """How many required matches of the taken streams a network lacks."""
    plant, missing = walker.solver.plant, 0
    for index in range(len(plant.required)):
        hot, cold = divmod(plant.required[index], plant.nobody + 1)
        lacking = walker.standings[min(hot, cold)].taken
        for unit in range(net.count if lacking else 0):
            ends = net.units[unit].ends
            lacking &= ends[HOT].stream != hot or ends[COLD].stream != cold
        missing += lacking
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
                splits += (
                    unit.ends[side].stream < plant.process_count and unit.ends[side].branch > 0
                )
    return cost, units, splits, flaws


@compiled
def _surcharge(walker: Walker, units: int) -> float:
    return walker.surcharge * max(units - walker.allowance, 0)


@compiled
def _has_room(walker: Walker) -> bool:
    """Whether the trial fits beside the current network, with a unit to spare for each stream."""
    return walker.current.count + walker.solver.net.count + walker.scope_count <= len(
        walker.current.units
    )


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
def _take_scope(walker: Walker) -> None:
    begin_trial(walker)
    for index in range(walker.scope_count):
        take_group(walker, walker.scope[index])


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
def _solve_start(walker: Walker) -> None:
    """Solve the current network group by group. One that fails gets utilities, or else nothing."""
    solver = walker.solver
    _take_scope(walker)
    label_groups(walker)
    _adopt_trial(walker)
    for index in range(walker.scope_count):
        leader = walker.scope[index]
        if walker.standings[leader].group != leader:
            continue
        for attempt in range(7):
            begin_trial(walker)
            take_group(walker, leader)
            if attempt == 6:
                _abandon_streams(walker)
            elif attempt >= 3:
                solver.net.count = 0
            fits = shape(solver) and _has_room(walker)
            if (fits or attempt == 6) and optimise(solver, math.inf) < math.inf:
                break
        for member in range(solver.member_count):
            walker.standings[solver.members[member]].label = leader
        _adopt_trial(walker)
    _take_scope(walker)
    label_groups(walker)
    _adopt_trial(walker)
    _note_change(walker, (0.0, 0, 0, 0), _count(walker, walker.current))


@compiled
def _step(walker: Walker) -> None:
    solver, tally = walker.solver, walker.tally
    begin_trial(walker)
    if not (propose(walker) and shape(solver)):
        return
    walker.structures += 1
    walker.stats[1 + 4 * walker.stats[0]] += 1
    old = _count(walker, walker.current)
    # Metropolis's test is drawn first, so that the solver can give up on what will not pass it.
    bar = (
        old[0]
        + _surcharge(walker, tally.units)
        - walker.temperature * math.log(1 - uniform(solver.dice))
    )
    key = signature(solver)
    memo = walker.memos[key % len(walker.memos)]
    if memo.key != key:
        memo.key, memo.cost = key, math.inf
    elif (memo.cost > bar or abs(memo.cost - old[0]) < 1e-6 * abs(old[0])) and uniform(
        solver.dice
    ) > walker.odds[5]:
        return
    walker.solves += 1
    walker.stats[2 + 4 * walker.stats[0]] += 1
    cost = optimise(solver, bar)
    memo.cost = min(memo.cost, cost)
    if cost == math.inf:
        return
    new = _count(walker, solver.net)
    label_groups(walker)
    if new[3] == 0:
        harvest(walker)
    fits = _has_room(walker)
    if fits and new[0] + _surcharge(walker, tally.units + new[1] - old[1]) < bar:
        walker.accepted += 1
        walker.stats[3 + 4 * walker.stats[0]] += abs(new[0] - old[0]) > 1e-5 * abs(old[0])
        walker.stats[4 + 4 * walker.stats[0]] += new[0] < old[0] - 1e-5 * abs(old[0])
        _adopt_trial(walker)
        _note_change(walker, old, new)


@compiled
def anneal(walker: Walker, steps: int) -> None:
    """Go on for some steps; how a run is cut into calls does not change it."""
    if not walker.solved:
        _solve_start(walker)
        walker.solved = True
    for _ in range(steps):
        _step(walker)
        walker.temperature *= walker.cooling
