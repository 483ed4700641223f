"""CoolProp's fluids by name, known without the seconds that it takes to import CoolProp."""

from __future__ import annotations

import functools
import json
import re
from dataclasses import dataclass
from importlib.resources import files


@dataclass(frozen=True, slots=True)
class ListedFluid:
    """`fusion` is in kJ/kmol, and `melting_line` has pairs of kPa and K where it is known."""

    name: str
    cas: str
    aliases: tuple[str, ...]
    pure: bool
    t_triple: float
    fusion: float | None
    melting_line: tuple[tuple[float, float], ...]


def squeezed(name: str) -> str:
    """A name without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]", "", name).lower()


@functools.cache
def listed_fluids() -> dict[str, ListedFluid]:
    """By CAS number."""
    text = files(__package__).joinpath("catalogue.json").read_text(encoding="utf-8")
    fluids = {}
    for row in json.loads(text)["fluids"]:
        row["aliases"] = tuple(row["aliases"])
        row["melting_line"] = tuple(map(tuple, row["melting_line"]))
        fluids[row["cas"]] = ListedFluid(**row)
    return fluids


@functools.cache
def listed_by_alias() -> dict[str, ListedFluid]:
    """By each name, alias and CAS number, `squeezed`."""
    fluids = listed_fluids().values()
    aliases = {squeezed(alias): each for each in fluids for alias in (*each.aliases, each.cas)}
    return aliases | {squeezed(each.name): each for each in fluids}
