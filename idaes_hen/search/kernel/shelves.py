"""What a run keeps for the driver: its best networks by size, and its best groups by streams."""

from __future__ import annotations

import math

from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import copy_unit, owner
from idaes_hen.search.kernel.random import scramble
from idaes_hen.search.kernel.walker import Entry, Shelf, Walker


@compiled
def _make_room(shelf: Shelf, entry: Entry, count: int) -> None:
    """A full shelf starts afresh: what a run finds later is better."""
    if count > entry.room:
        if shelf.stock.count + count > len(shelf.stock.units):
            for index in range(len(shelf.entries)):
                shelf.entries[index].score, shelf.entries[index].room = math.inf, 0
            shelf.stock.count = 0
        entry.start, entry.room = shelf.stock.count, count
        shelf.stock.count += count
    entry.count = count


@compiled
def keep_record(walker: Walker) -> None:
    """Keep a flawless current network if it is the best of its size, with splits or without."""
    tally, records = walker.tally, walker.records
    entry = records.entries[2 * tally.units + (tally.splits > 0)]
    if tally.flaws == 0 and tally.cost < entry.score:
        _make_room(records, entry, walker.current.count)
        entry.score = tally.cost
        for unit in range(walker.current.count):
            copy_unit(walker.current, unit, records.stock, entry.start + unit)


@compiled
def _sum_up_groups(walker: Walker) -> None:
    solver, standings = walker.solver, walker.standings
    for member in range(solver.member_count):
        standing = standings[solver.members[member]]
        standing.key, standing.worth, standing.size = 0, 0.0, 0
    for member in range(solver.member_count):
        stream = solver.members[member]
        group = standings[standings[stream].label]
        group.key ^= scramble(stream + 1)
        group.worth += standings[stream].dual
    for unit in range(solver.net.count):
        group = standings[standings[owner(solver.net.units[unit])].label]
        group.worth -= solver.net.units[unit].cost
        group.size += 1


@compiled
def harvest(walker: Walker) -> None:
    """Offer the pool each group of a flawless, labelled trial. A lower reduced cost wins a slot."""
    solver, pool = walker.solver, walker.pool
    _sum_up_groups(walker)
    for member in range(solver.member_count):
        label = solver.members[member]
        group = walker.standings[label]
        entry = pool.entries[group.key % len(pool.entries)]
        if group.size == 0 or -group.worth >= min(entry.score, walker.pool_cutoff):
            continue
        _make_room(pool, entry, group.size)
        entry.key, entry.score, slot = group.key, -group.worth, entry.start
        for unit in range(solver.net.count):
            if walker.standings[owner(solver.net.units[unit])].label == label:
                copy_unit(solver.net, unit, pool.stock, slot)
                slot += 1
