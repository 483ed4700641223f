"""Whether a network can be read against a case at all: every name must lead somewhere."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from idaes_hen.case.hardware import Unit, splits_on, units_on
from idaes_hen.case.model import Case, Period
from idaes_hen.errors import InputError
from idaes_hen.network.model import Network


def check_structure(case: Case, network: Network) -> None:
    """Raise `InputError` for the first name that is unknown, repeated or missing."""
    if problem := next(_problems(case, network), None):
        raise InputError(f"The network does not fit {case.name}: {problem}")


def check_sides(case: Case, network: Network) -> None:
    """The engine would quietly bypass a unit whose streams are the wrong way round."""
    fit = {(s.name, s.kind) for period in case.periods for s in period.streams}
    for unit in network.units:
        for kind, name in (("hot", unit.hot), ("cold", unit.cold)):
            if name in case.streams and (name, kind) not in fit and not case.streams[name].pressure:
                raise InputError(f"{unit.name} has {name} on its {kind} side. Swap its streams.")


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _problems(case: Case, network: Network) -> Iterator[str]:
    splits = [split.name for route in network.paths.values() for split in splits_on(route)]
    for name in _repeated(unit.name for unit in network.units) + _repeated(splits):
        yield f"{name} is defined twice. Give each its own name."
    for stream, route in network.paths.items():
        if stream not in case.streams:
            yield f"it has a path for {stream}, which is no process stream. Rename or remove it."
        for name in units_on(route):
            if name not in network.unit:
                yield f"the path of {stream} names {name}, which is no unit. Add it to the units."
            unit = network.unit[name]
            if stream not in (unit.hot, unit.cold, unit.stream):
                yield f"{name} is on the path of {stream} but does not serve it. Correct either."
        for name in _repeated(units_on(route)):
            yield f"{name} is twice on the path of {stream}. Remove one."
    for unit in network.units:
        yield from _unit_problems(case, network, unit)
    known = [period.name for period in case.periods]
    if set(known) != set(network.periods):
        yield f"its periods are {list(network.periods)} but the case's are {known}. Match them."
    for period in case.periods:
        yield from _operation_problems(network, period)


def _unit_problems(case: Case, network: Network, unit: Unit) -> Iterator[str]:
    sides = {"hot": unit.hot, "cold": unit.cold} if unit.type == "exchanger" else {"": unit.stream}
    if unit.type == "exchanger" and unit.hot == unit.cold:
        yield f"{unit.name} has {unit.hot} on both sides. Correct one."
    for kind, name in sides.items():
        if kind and name in case.utility:
            if case.utility[name].kind != kind:
                yield f"{unit.name} has {name} on its {kind} side. Use a {kind} utility there."
        elif name not in case.streams:
            yield f"{unit.name} serves {name!r}, which the case does not have. Correct the name."
        elif unit.name not in units_on(network.paths.get(name, ())):
            yield f"{unit.name} is not on the path of {name}. Add it there."


def _operation_problems(network: Network, period: Period) -> Iterator[str]:
    operation, where = network.periods[period.name], f"in period {period.name}"
    for name in operation.duties:
        if name not in network.unit or network.unit[name].type != "exchanger":
            yield f"{where}, {name} has a duty but is no exchanger. Remove it, or add the unit."
    for stream in period.streams:
        route = network.paths.get(stream.name, ())
        for split in splits_on(route):
            if len(operation.fractions.get(split.name, ())) != len(split.branches):
                yield f"{where}, {split.name} needs {len(split.branches)} fractions, one a branch."
        for name in units_on(route):
            if network.unit[name].type != "exchanger" and operation.pressures.get(name, 0) <= 0:
                yield f"{where}, {name} needs a positive outlet pressure under `pressures`."
