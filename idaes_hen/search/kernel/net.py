"""A network as compiled code sees it.

Unit u has the hot end 2u and the cold end 2u + 1. Sorting a stream's ends by step, branch and
place gives its path; a step with several branches is a split. A unit with NOBODY on one side is
no hardware and on no path.
"""

from __future__ import annotations

from typing import Annotated

from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.plant import COLD, HOT, CaseRecord, course_of
from idaes_hen.search.kernel.structs import Struct, Table, struct

# A step beyond any that a path has.
LAST_STEP = 1e9


@struct
class End(Struct):
    stream: int
    step: float
    branch: int
    place: float


@struct
class UnitRecord(Struct):
    """`cost` is yearly, with its utility. A `fresh` unit keeps its duty while others adapt.

    It has `series` shells in each of its `trains`, or none yet. A move that changes those has them
    `pinned` for one solve. A `floored` unit is held to the least area. `kept` is its number among
    the units that must stay, from 1, or else 0.
    """

    ends: Annotated[Table[End], 2]
    cost: float
    fresh: bool
    pinned: bool
    floored: bool
    series: int
    trains: int
    kept: int


@struct
class Port(Struct):
    """A stream's progress into and out of a unit when it was last solved.

    A branch's flow is in proportion to its duties times `weight`; 1 mixes isothermally.
    """

    start: float
    end: float
    weight: float


@struct
class Load(Struct):
    """A unit in one period."""

    duty: float
    ports: Annotated[Table[Port], 2]


@struct
class Net(Struct):
    count: int
    periods: int
    units: Table[UnitRecord]
    loads: Table[Load]


@compiled
def end_of(net: Net, end: int) -> End:
    return net.units[end >> 1].ends[end & 1]


@compiled
def load_of(net: Net, unit: int, period: int) -> Load:
    return net.loads[unit * net.periods + period]


@compiled
def port_of(net: Net, end: int, period: int) -> Port:
    return net.loads[(end >> 1) * net.periods + period].ports[end & 1]


@compiled
def owner(unit: UnitRecord) -> int:
    """One of the unit's process streams."""
    return min(unit.ends[HOT].stream, unit.ends[COLD].stream)


@compiled
def partner(unit: UnitRecord) -> int:
    """The unit's utility if it has one, or else its other process stream."""
    return max(unit.ends[HOT].stream, unit.ends[COLD].stream)


@inlined
def largest_duty(net: Net, unit: int) -> float:
    largest = 0.0
    for period in range(net.periods):
        largest = max(largest, load_of(net, unit, period).duty)
    return largest


@compiled
def is_shortfall(plant: CaseRecord, net: Net, unit: int) -> bool:
    """Whether a unit stands for a hard target that is missed."""
    missed = False
    for period in range(net.periods if partner(net.units[unit]) == plant.nobody else 0):
        soft = course_of(plant, owner(net.units[unit]), period).soft
        missed |= load_of(net, unit, period).duty > 0 and not soft
    return missed


@compiled
def scale_duties(net: Net, unit: int, factor: float) -> None:
    for period in range(net.periods):
        load_of(net, unit, period).duty *= factor


@compiled
def copy_unit(source: Net, unit: int, target: Net, slot: int) -> None:
    target.units[slot] = source.units[unit]
    for period in range(source.periods):
        target.loads[slot * source.periods + period] = load_of(source, unit, period)


@compiled
def append_copy(source: Net, unit: int, target: Net) -> None:
    copy_unit(source, unit, target, target.count)
    target.count += 1


@compiled
def append_idle(net: Net, stream: int, side: int, other: int) -> int:
    """Add a unit without duty, with `stream` on `side`, at the target of both; -1 if full."""
    unit = net.count
    if unit == len(net.units):
        return -1
    net.count += 1
    record = net.units[unit]
    record.cost, record.fresh, record.pinned, record.floored = 0.0, True, False, False
    record.series, record.trains, record.kept = 0, 0, 0
    for index in range(2 * unit, 2 * unit + 2):
        end = end_of(net, index)
        end.stream = stream if index & 1 == side else other
        end.step, end.branch, end.place = LAST_STEP + unit, 0, 0.0
        for period in range(net.periods):
            port = port_of(net, index, period)
            port.start, port.end, port.weight = 1.0, 1.0, 1.0
    for period in range(net.periods):
        load_of(net, unit, period).duty = 0.0
    return unit


@compiled
def remove_unit(net: Net, unit: int) -> None:
    """The last unit takes its number."""
    net.count -= 1
    copy_unit(net, net.count, net, unit)


@compiled
def remove_idle(net: Net) -> None:
    for unit in range(net.count - 1, -1, -1):
        if largest_duty(net, unit) <= 0:
            remove_unit(net, unit)
