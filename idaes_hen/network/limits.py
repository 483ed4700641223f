"""The limits that a case puts on a network's hardware."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from itertools import chain, combinations

from idaes_hen.case.existing import U_UNCERTAINTY, Existing
from idaes_hen.case.hardware import Route, Split, Unit, splits_on, substituted, units_on
from idaes_hen.case.model import Case
from idaes_hen.network.model import Network, Operation

_AREA_ROUNDING = 1e-6  # m²


def hardware_faults(case: Case, network: Network) -> Iterator[str]:
    for unit in network.units:
        if (unit.hot, unit.cold) in case.forbidden:
            yield f"{unit.name}: the match of {unit.hot} with {unit.cold} is forbidden"
        if case.has_shells(unit):
            yield from _shell_faults(case, unit)
    matches = {(unit.hot, unit.cold) for unit in network.units}
    for hot, cold in case.required:
        if (hot, cold) not in matches:
            yield f"the required match of {hot} with {cold} is missing"
    for stream, route in network.paths.items():
        if not case.splits and splits_on(route):
            yield f"{stream} is split, but the case allows no splits"
        for split in splits_on(route):
            count, most = sum(map(bool, split.branches)), case.max_branches
            if most is not None and count > most:
                yield f"{split.name}: splits {stream} in {count}, but max_branches is {most}"
    if case.max_units is not None and len(network.units) > case.max_units:
        yield f"it has {len(network.units)} units, but the case allows {case.max_units}"
    if case.existing is not None:
        yield from _retrofit_faults(case.existing, network)


def _shell_faults(case: Case, unit: Unit) -> Iterator[str]:
    if unit.tube_passes == 1:
        yield (
            f"{unit.name}: is counter-current, but exchanger_type asks for shells; give it "
            "tube_passes = 2, or let `synthesize --keep all` choose them"
        )
    if unit.shell_passes > (case.max_shells_in_series or unit.shell_passes):
        yield (
            f"{unit.name}: has {unit.shell_passes} shells in series, but max_shells_in_series is "
            f"{case.max_shells_in_series}"
        )


def area_faults(case: Case, unit: Unit, area: float | None, tolerance: float) -> Iterator[str]:
    """Of a unit between process streams. Its `area` is the larger of the stated and the needed."""
    most = case.max_shell_area if case.has_shells(unit) else None
    match = f"{unit.name} ({unit.hot} with {unit.cold})"
    if area is None:
        if case.min_area or most:
            yield f"{match}: its area is unknown, so it cannot be held to its limits"
    elif area < case.min_area * (1 - tolerance):
        yield f"{match}: has {area:.2f} m², but min_area is {case.min_area:g} m²"
    elif most and area > unit.shells * most * (1 + tolerance):
        each = area / unit.shells
        yield f"{match}: has shells of {each:.1f} m², but max_shell_area is {most:g} m²"


def operation_faults(
    case: Case, network: Network, operation: Operation, loads: Mapping[str, float], tolerance: float
) -> Iterator[str]:
    """Of one period. An empty branch is a bypass, and may have any flow."""
    for stream, route in network.paths.items() if case.min_branch_fraction else ():
        for split in splits_on(route):
            pairs = zip(operation.fractions.get(split.name, ()), split.branches, strict=False)
            least = min((fraction for fraction, branch in pairs if branch), default=1.0)
            if least < case.min_branch_fraction - 1e-6:
                yield (
                    f"{split.name}: a branch has {least:.4f} of {stream}, but min_branch_fraction "
                    f"is {case.min_branch_fraction:g}"
                )
    for utility in case.utilities:
        if utility.capacity and loads[utility.name] > utility.capacity * (1 + tolerance):
            yield (
                f"{utility.name}: its load is {loads[utility.name]:,.1f} kW, but its capacity is "
                f"{utility.capacity:,.1f} kW"
            )


def _retrofit_faults(existing: Existing, network: Network) -> Iterator[str]:
    for before in existing.units:
        if before.name in network.unit:
            yield from _unit_faults(existing, before, network.unit[before.name])
        elif before.name not in existing.removal_costs:
            yield f"{before.name}: this existing unit is missing"
    new = network.unit.keys() - {unit.name for unit in existing.units}
    if len(new) > existing.scope.new_units:
        yield (
            f"{', '.join(sorted(new))}: not in the existing plant, and the case allows "
            f"{existing.scope.new_units} new units"
        )
    old = {split.name for route in existing.paths.values() for split in splits_on(route)}
    added = {split.name for route in network.paths.values() for split in splits_on(route)} - old
    if len(added) <= existing.scope.new_splits:
        paths = {stream: _unsplit(route, added) for stream, route in network.paths.items()}
        network = replace(network, paths=paths)
    yield from _piping_faults(existing, network, new)


def _unsplit(route: Route, names: Set[str]) -> Route:
    """The route with the branches of these splits in series."""
    steps: list[str | Split] = []
    for step in route:
        if isinstance(step, str):
            steps.append(step)
            continue
        branches = tuple(_unsplit(branch, names) for branch in step.branches)
        steps += chain(*branches) if step.name in names else [Split(step.name, branches)]
    return tuple(steps)


def _unit_faults(existing: Existing, before: Unit, after: Unit) -> Iterator[str]:
    if (before.type, before.stream) != (after.type, after.stream):
        yield f"{before.name}: a retrofit keeps each {before.type} as it is"
    options = existing.options.get(before.name, ())
    areas = [option.area or before.area for option in options if option.allows(after)]
    if _is_unaltered(before, after) and not existing.binds_to_options(before.name):
        areas.append(before.area)
    if not areas:
        reason = "match none of its options" if options else "changed, but it has no options"
        yield f"{before.name}: its passes and U {reason}"
    room = existing.max_added_area.get(before.name, 0.0) + _AREA_ROUNDING
    if after.area is not None and not any(
        area is None or -_AREA_ROUNDING <= after.area - area <= room
        for area in areas or [before.area]
    ):
        yield f"{before.name}: its area changed to {after.area:g} m², which the case does not allow"
    elif after.area is None and before.area is not None:
        yield f"{before.name}: states no area, but the existing unit has {before.area:g} m²"


def _is_unaltered(before: Unit, after: Unit) -> bool:
    """A lower U stands for a bypass, and a slightly higher one is within the data's error."""
    internals = {(unit.tube_passes, unit.shell_passes, unit.enhanced) for unit in (before, after)}
    if len(internals) > 1 or before.u is None:
        return len(internals) == 1
    return after.u is not None and after.u <= before.u * (1 + U_UNCERTAINTY + 1e-9)


def _piping_faults(existing: Existing, network: Network, new: Set[str]) -> Iterator[str]:
    """The piping holds if it is the same but for the new units and enough moved ones."""

    def differing(ignored: Set[str]) -> list[str]:
        gone = dict.fromkeys(ignored, ())
        return [
            stream
            for stream in {**existing.paths, **network.paths}
            if substituted(existing.paths.get(stream, ()), gone)
            != substituted(network.paths.get(stream, ()), gone)
        ]

    repiped = {
        unit.name
        for unit in existing.units
        if (after := network.unit.get(unit.name))
        and (after.hot, after.cold) != (unit.hot, unit.cold)
    }
    known = new | repiped | ({unit.name for unit in existing.units} - network.unit.keys())
    suspects = {name for s in differing(known) for name in units_on(network.paths.get(s, ()))}
    spare = min(existing.scope.moved_units - len(repiped), len(suspects))
    if spare < 0 or all(differing(known | set(moved)) for moved in combinations(suspects, spare)):
        where = ", ".join(differing(new) or sorted(repiped))
        yield (
            f"{where}: the piping differs from the existing plant's, and the case allows "
            f"{existing.scope.moved_units} moved units"
        )
