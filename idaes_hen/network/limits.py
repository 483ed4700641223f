"""The limits that a case puts on a network's hardware."""

from __future__ import annotations

from collections.abc import Iterator

from idaes_hen.case.existing import Existing
from idaes_hen.case.hardware import splits_on
from idaes_hen.case.model import Case
from idaes_hen.network.model import Network


def hardware_faults(case: Case, network: Network) -> Iterator[str]:
    for unit in network.units:
        if (unit.hot, unit.cold) in case.forbidden:
            yield f"{unit.name}: the match of {unit.hot} with {unit.cold} is forbidden"
    matches = {(unit.hot, unit.cold) for unit in network.units}
    for hot, cold in case.required:
        if (hot, cold) not in matches:
            yield f"the required match of {hot} with {cold} is missing"
    for stream, route in network.paths.items():
        if not case.splits and splits_on(route):
            yield f"{stream} is split, but the case allows no splits"
    if case.max_units is not None and len(network.units) > case.max_units:
        yield f"it has {len(network.units)} units, but the case allows {case.max_units}"
    if case.existing is not None:
        yield from _retrofit_faults(case.existing, network)


def _retrofit_faults(existing: Existing, network: Network) -> Iterator[str]:
    for name, options in existing.options.items():
        unit = network.unit.get(name)
        if unit is None or not options:
            continue
        if not any(
            (option.tube_passes, option.shell_passes, option.enhanced)
            == (unit.tube_passes, unit.shell_passes, unit.enhanced)
            and option.u_min - 1e-6 <= (unit.u or -1) <= option.u_max + 1e-6
            for option in options
        ):
            yield f"{name}: its passes and U match none of its options"
