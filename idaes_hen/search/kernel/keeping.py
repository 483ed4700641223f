"""The units that must stay. Any unit on the right match and in the right order can be one of them.

So a run that has lost one can find it again, as it can a required match.
"""

from __future__ import annotations

from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import End, Net
from idaes_hen.search.kernel.plant import COLD, HOT, CaseRecord, match_code

UNRELATED, BEFORE, AFTER, BESIDE = 0, 1, 2, 3


@compiled
def relation(first: End, second: End) -> int:
    """Where one end lies against another on the same process stream."""
    if first.step != second.step:
        return BEFORE if first.step < second.step else AFTER
    if first.branch != second.branch:
        return BESIDE
    return BEFORE if first.place < second.place else AFTER


@compiled
def _can_stand_for(plant: CaseRecord, net: Net, unit: int, kept: int) -> bool:
    ends = net.units[unit].ends
    if match_code(plant.nobody, ends[HOT].stream, ends[COLD].stream) != plant.kept[kept - 1]:
        return False
    for other in range(net.count):
        record = net.units[other]
        for side in range(2 if record.kept > 0 and other != unit else 0):
            wanted = plant.kept_order[2 * ((kept - 1) * len(plant.kept) + record.kept - 1) + side]
            if wanted != UNRELATED and wanted != relation(ends[side], record.ends[side]):
                return False
    return True


@compiled
def holder_of(net: Net, kept: int) -> int:
    for unit in range(net.count):
        if net.units[unit].kept == kept:
            return unit
    return -1


@compiled
def assign_kept(plant: CaseRecord, net: Net) -> None:
    """Take the number from each unit that has strayed, and hand free numbers to units that fit."""
    for unit in range(net.count if len(plant.kept) else 0):
        record = net.units[unit]
        if record.kept > 0 and not _can_stand_for(plant, net, unit, record.kept):
            record.kept = 0
    for kept in range(1, len(plant.kept) + 1):
        for unit in range(net.count if holder_of(net, kept) < 0 else 0):
            if net.units[unit].kept == 0 and _can_stand_for(plant, net, unit, kept):
                net.units[unit].kept = kept
                break
