"""What one run of annealing keeps: its networks, its memory and its finds.

A `group` is a set of streams joined by exchangers between them. Groups do not affect each other,
so a trial holds only those that its move touches, and only they are solved again. Where a
utility has a capacity, all streams compete for it, and are one group.
"""

from __future__ import annotations

from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import Net, append_copy, owner, partner
from idaes_hen.search.kernel.state import Solver
from idaes_hen.search.kernel.structs import Struct, Table, struct


@struct
class Standing(Struct):
    """A stream's `group` in the current network and its `label` in the trial, if it is `taken`.

    `dual` is what serving the stream is worth in the pool. The other three fields sum up the
    trial's group that has this stream as its label.
    """

    in_scope: bool
    taken: bool
    group: int
    label: int
    dual: float
    key: int
    worth: float
    size: int


@struct
class Entry(Struct):
    """`count` units from `start` on, in a stretch of a shelf that holds `room`."""

    key: int
    score: float
    start: int
    count: int
    room: int


@struct
class Shelf(Struct):
    entries: Table[Entry]
    stock: Net


@struct
class Memo(Struct):
    key: int
    cost: float


@struct
class Tally(Struct):
    """`flaws` are streams short of their targets and required matches that are missing."""

    cost: float
    units: int
    splits: int
    flaws: int


@struct
class Walker(Struct):
    """Anneals the streams in `scope`, hot ones first. Each unit beyond `allowance` is surcharged.

    Moves are judged by the temperatures of the `guide` period. `move_odds` are cumulative.
    """

    solver: Solver
    scope: Table[int]
    scope_count: int
    hot_count: int
    standings: Table[Standing]
    move_odds: Table[float]
    allowance: int
    surcharge: float
    temperature: float
    cooling: float
    guide: int
    solved: bool
    current: Net
    tally: Tally
    best: Net
    best_score: float
    records: Shelf
    pool: Shelf
    pool_cutoff: float
    memos: Table[Memo]
    structures: int


@compiled
def begin_trial(walker: Walker) -> None:
    solver = walker.solver
    for member in range(solver.member_count):
        walker.standings[solver.members[member]].taken = False
    solver.member_count, solver.net.count = 0, 0


@compiled
def take_group(walker: Walker, stream: int) -> None:
    """Copy the group of a process stream into the trial, unless it is there already."""
    solver, standings = walker.solver, walker.standings
    if stream >= solver.plant.process_count or standings[stream].taken:
        return
    group = standings[stream].group
    for index in range(walker.scope_count):
        other = walker.scope[index]
        if standings[other].group == group:
            standings[other].taken = True
            solver.members[solver.member_count] = other
            solver.member_count += 1
    for unit in range(walker.current.count):
        if standings[owner(walker.current.units[unit])].group == group:
            append_copy(walker.current, unit, solver.net)


@compiled
def _label_of(walker: Walker, stream: int) -> int:
    while walker.standings[stream].label != stream:
        stream = walker.standings[stream].label
    return stream


@compiled
def label_groups(walker: Walker) -> None:
    """Label every stream of the trial with one stream of its group."""
    solver, standings = walker.solver, walker.standings
    for member in range(solver.member_count):
        leader = member if len(solver.plant.capacities) == 0 else 0
        standings[solver.members[member]].label = solver.members[leader]
    for index in range(solver.net.count):
        unit = solver.net.units[index]
        if partner(unit) < solver.plant.process_count:
            first, second = _label_of(walker, owner(unit)), _label_of(walker, partner(unit))
            standings[max(first, second)].label = min(first, second)
    for member in range(solver.member_count):
        standings[solver.members[member]].label = _label_of(walker, solver.members[member])
