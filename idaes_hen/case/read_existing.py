"""The `[existing]` table."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import PlainValidator

from idaes_hen.case import units
from idaes_hen.case.existing import Existing, Option
from idaes_hen.case.hardware import Route, Split, Unit, UnitType
from idaes_hen.case.schema import Count, Film, Fraction, Name, Spec, bounded, label, located
from idaes_hen.errors import InputError

DEEPEST_SPLIT = 20


class OptionSpec(Spec):
    tube_passes: Count
    shell_passes: Count = 1
    enhanced: bool = False
    u_min: Annotated[float, PlainValidator(bounded(units.FILM, zero=True))] = 0.0
    u_max: Film


class UnitSpec(Spec):
    name: Name
    type: UnitType = "exchanger"
    hot: Name = ""
    cold: Name = ""
    stream: Name = ""
    area: Annotated[float, PlainValidator(bounded(units.AREA))] | None = None
    u: Film | None = None
    shell_passes: Count = 1
    tube_passes: Count = 1
    enhanced: bool = False
    fouling: Annotated[float, PlainValidator(bounded(units.FOULING, zero=True))] = 0.0
    options: list[Any] | None = None


class SplitSpec(Spec):
    split: Name
    branches: list[list[Any]]


class ExistingSpec(Spec):
    units: list[Any]
    paths: dict[str, list[Any]]
    fractions: dict[str, tuple[Fraction, ...]] | None = None


def _option(data: Any, number: int) -> Option:
    with located(f"option {number}"):
        option = Option(**dict(OptionSpec.read(data)))
        if option.u_min > option.u_max:
            raise InputError("u_min is above u_max. Swap them.")
    return option


def _route(steps: list[Any], depth: int = 0) -> Route:
    if depth > DEEPEST_SPLIT:
        raise InputError(f"splits nest more than {DEEPEST_SPLIT} deep. Flatten them.")
    route: list[str | Split] = []
    for step in steps:
        if isinstance(step, str):
            route.append(step)
        else:
            spec = SplitSpec.read(step)
            route.append(Split(spec.split, tuple(_route(b, depth + 1) for b in spec.branches)))
    return tuple(route)


def read_existing(data: Any) -> Existing:
    spec = ExistingSpec.read(data)
    hardware, options, paths = [], {}, {}
    for position, entry in enumerate(spec.units):
        with located(label("unit", entry, position)):
            keys = dict(UnitSpec.read(entry))
            if listed := keys.pop("options"):
                options[keys["name"]] = tuple(_option(o, n) for n, o in enumerate(listed, 1))
            hardware.append(Unit(**keys))
    for stream, steps in spec.paths.items():
        with located(f"path of {stream}"):
            paths[stream] = _route(steps)
    return Existing(tuple(hardware), paths, options, spec.fractions or {})
