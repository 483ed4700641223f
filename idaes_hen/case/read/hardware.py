"""Units and routes from their keys, for a network file and for a case's existing plant."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, PlainValidator

from idaes_hen.case import units
from idaes_hen.case.hardware import Route, Split, UnitType
from idaes_hen.case.schema import Count, Film, Name, Spec, bounded
from idaes_hen.errors import InputError

DEEPEST_SPLIT = 20


def _one_or_even(passes: int) -> int:
    if passes > 1 and passes % 2:
        raise InputError(f"FT is not known for {passes}. Use 1, 2, 4 and so on.")
    return passes


TubePasses = Annotated[Count, AfterValidator(_one_or_even)]


class UnitSpec(Spec):
    name: Name
    type: UnitType = "exchanger"
    hot: Name = ""
    cold: Name = ""
    stream: Name = ""
    area: Annotated[float, PlainValidator(bounded(units.AREA, zero=True))] | None = None
    u: Film | None = None
    shell_passes: Count = 1
    tube_passes: TubePasses = 1
    enhanced: bool = False
    fouling: Annotated[float, PlainValidator(bounded(units.FOULING, zero=True))] = 0.0
    parallel: Count = 1


class SplitSpec(Spec):
    split: Name
    branches: list[list[Any]]


def read_route(
    steps: list[Any], read: Callable[[Any], SplitSpec] = SplitSpec.read, depth: int = 0
) -> Route:
    if depth > DEEPEST_SPLIT:
        raise InputError(f"splits nest more than {DEEPEST_SPLIT} deep. Flatten them.")

    def split(spec: SplitSpec) -> Split:
        if not spec.branches:
            raise InputError(f"{spec.split} has no branches. Give it some, or remove it.")
        return Split(spec.split, tuple(read_route(b, read, depth + 1) for b in spec.branches))

    return tuple(step if isinstance(step, str) else split(read(step)) for step in steps)
