"""The `[existing]` table."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Annotated, Any

from pydantic import PlainValidator

from idaes_hen.case import units
from idaes_hen.case.costs import CostLaw
from idaes_hen.case.existing import Existing, Measurement, Option, Scope
from idaes_hen.case.hardware import Unit
from idaes_hen.case.read.hardware import TubePasses, UnitSpec, read_route
from idaes_hen.case.schema import (
    Count,
    Film,
    Fraction,
    NotNegative,
    Positive,
    Pressure,
    Spec,
    Temperature,
    bounded,
    label,
    located,
    shown,
)
from idaes_hen.errors import InputError


def _whole(value: Any) -> int:
    number = bounded(units.NUMBER, zero=True)(value)
    if not number.is_integer():
        raise InputError(f"{shown(value)} must be a whole number.")
    return int(number)


Area = Annotated[float, PlainValidator(bounded(units.AREA))]
Whole = Annotated[int, PlainValidator(_whole)]


class OptionSpec(Spec):
    tube_passes: TubePasses
    shell_passes: Count = 1
    enhanced: bool = False
    u_min: Annotated[float, PlainValidator(bounded(units.FILM, zero=True))] = 0.0
    u_max: Film
    cost: NotNegative | None = None
    area: Area | None = None


class ExistingUnitSpec(UnitSpec):
    area: Area | None = None
    options: list[Any] | None = None
    max_added_area: Annotated[float, PlainValidator(bounded(units.AREA, zero=True))] = 0.0
    duty: Annotated[float, PlainValidator(bounded(units.POWER, zero=True))] | None = None
    t_hot_in: Temperature | None = None
    t_hot_out: Temperature | None = None
    t_cold_in: Temperature | None = None
    t_cold_out: Temperature | None = None
    bypass: bool = False
    removal_cost: NotNegative | None = None


class AddedAreaSpec(Spec):
    fixed: NotNegative = 0.0
    area: NotNegative = 0.0
    exponent: Annotated[float, PlainValidator(bounded(units.NUMBER, most=3))] = 1.0


class ScopeSpec(Spec):
    new_units: Whole = 0
    moved_units: Whole = 0
    max_changes: Whole | None = None
    budget: NotNegative | None = None
    payback: Positive | None = None
    new_u: Film | None = None
    move_cost: NotNegative | None = None
    new_splits: Whole = 0
    split_cost: NotNegative | None = None
    bypass_cost: NotNegative | None = None
    repipe_cost: NotNegative | None = None


class ExistingSpec(ScopeSpec):
    added_area: Any = None
    units: list[Any]
    paths: dict[str, list[Any]]
    fractions: dict[str, tuple[Fraction, ...]] | None = None
    pressures: dict[str, Pressure] | None = None


def _option(data: Any, number: int) -> Option:
    with located(f"option {number}"):
        option = Option(**dict(OptionSpec.read(data)))
        if option.u_min > option.u_max:
            raise InputError("u_min is above u_max. Swap them.")
    return option


def _scope(spec: ExistingSpec) -> Scope:
    law = None
    if spec.added_area is not None:
        with located("added_area"):
            stated = AddedAreaSpec.read(spec.added_area)
        law = CostLaw(stated.fixed, stated.area, stated.exponent)
    return Scope(added_area=law, **{key: getattr(spec, key) for key in ScopeSpec.model_fields})


def read_existing(data: Any, temperature_unit: str = "K") -> Existing:
    spec = ExistingSpec.read(data)
    hardware, options, room, measured, paths = [], {}, {}, {}, {}
    bypassed, removals = [], {}
    for position, entry in enumerate(spec.units):
        with located(label("unit", entry, position)):
            keys = dict(ExistingUnitSpec.read(entry, temperature_unit))
            name = keys["name"]
            if listed := keys.pop("options"):
                options[name] = tuple(_option(o, n) for n, o in enumerate(listed, 1))
            if most := keys.pop("max_added_area"):
                room[name] = most
            if keys.pop("bypass"):
                bypassed.append(name)
            if (cost := keys.pop("removal_cost")) is not None:
                removals[name] = cost
            reading = Measurement(**{key.name: keys.pop(key.name) for key in fields(Measurement)})
            if reading != Measurement():
                measured[name] = reading
            hardware.append(Unit(**keys))
    for stream, steps in spec.paths.items():
        with located(f"path of {stream}"):
            paths[stream] = read_route(steps)
    tables = options, spec.fractions or {}, room, measured
    piping = spec.pressures or {}, tuple(bypassed), removals
    return Existing(tuple(hardware), paths, *tables, _scope(spec), *piping)


def amended_scope(scope: Scope, **keys: Any) -> Scope:
    """The scope with those keys that are not None, checked as if the case stated them."""
    given = {key: value for key, value in keys.items() if value is not None}
    spec = ScopeSpec.read(given)
    return replace(scope, **{key: getattr(spec, key) for key in given})
