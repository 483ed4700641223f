"""Which of a header's columns belong together, and which one is used for each key."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from idaes_hen.case.tables.headers import (
    BY_UNIT,
    DIMENSIONS,
    DOUBTFUL,
    HEAT,
    NAMED,
    QUALIFIED,
    InputColumn,
)
from idaes_hen.case.tables.vocabulary import COSTS, MAY_BE_TIME, compact


def side_of(column: InputColumn) -> str:
    """`h` or `c` for a header such as `Hot inlet` or `Tc,in`."""
    marked = re.search("(h)ot|(c)old|^t([hc])(?:in|out)|cp([hc])$", compact(column.header))
    return marked[marked.lastindex or 0] if marked else ""


def side_by_side(columns: list[InputColumn]) -> list[list[InputColumn]]:
    """Part a header that holds several tables, such as hot streams beside cold ones or costs."""
    groups: list[list[InputColumn]] = [[]]
    for position, column in enumerate(columns):
        seen = {before.key for before in groups[-1]}
        if {"t_in", "t_out"} <= seen and _starts_a_table(groups[-1], columns[position:]):
            groups.append([])
        groups[-1].append(column)
    return groups


def _starts_a_table(before: list[InputColumn], rest: list[InputColumn]) -> bool:
    ahead = {column.key for column in rest if column.certainty >= QUALIFIED}
    first, apart, heat = rest[0], not before[-1].header, {*HEAT, "capacity"}
    complete = any(column.key in heat for column in before)
    if {"t_in", "t_out"} <= ahead:
        sides = {side_of(column) for column in before} - {""}
        other_side = len(sides) == 1 and side_of(first) not in {"", *sides}
        return (
            apart or first.key in ("name", "id") or (other_side and complete and bool(heat & ahead))
        )
    has_labels = bool(first.header) and first.key in ("", "name", "id", "kind")
    return apart and complete and has_labels and any(COSTS.search(c.header) for c in rest)


def choose(
    columns: list[InputColumn],
) -> tuple[dict[str, InputColumn], list[tuple[InputColumn, InputColumn]]]:
    """The column for each key, and pairs of columns that claim one key equally."""
    chosen: dict[str, InputColumn] = {}
    rivals = []
    for column in sorted(_settled(columns), key=_claim, reverse=True):
        first = chosen.setdefault(column.key, column)
        is_same = first.unit == column.unit or first.certainty == DOUBTFUL
        if first is not column and _claim(first) == _claim(column) and is_same:
            rivals.append((first, column))
    heat = [key for key in ("fcp", "duty", "cp_mass", "cp_mol") if key in chosen]
    has_heat = any(chosen[key].certainty == NAMED for key in heat) or "heat_out" in chosen
    for key, column in list(chosen.items()):
        needed = key in ("t_in", "t_out", "name", "id") or (key in heat and not has_heat)
        guessed = column.certainty == DOUBTFUL or (column.certainty < NAMED and key in heat)
        if not key or (guessed and not needed):
            del chosen[key]
    if {"t_in", "t_out"} & chosen.keys():
        chosen.pop("t", None)
    if "id" in chosen:
        chosen.setdefault("name", replace(chosen.pop("id"), key="name"))
    return chosen, [pair for pair in rivals if pair[0].key in chosen.keys() & DIMENSIONS.keys()]


def _claim(column: InputColumn) -> tuple[bool, float]:
    is_unclear = column.certainty == NAMED and MAY_BE_TIME.fullmatch(compact(column.header))
    return column.given, QUALIFIED - 0.5 if is_unclear else column.certainty


def _shared_suffix(columns: list[InputColumn]) -> str:
    """A word after both temperatures, as in `Tin_june` and `Tout_june`, is no unit."""
    after = [
        {c.unit for c in columns if c.key == key and c.certainty == DOUBTFUL}
        for key in ("t_in", "t_out")
    ]
    shared = after[0] & after[1]
    return shared.pop() if len(shared) == 1 else ""


def _settled(columns: list[InputColumn]) -> Iterator[InputColumn]:
    """Decide the headers that only their neighbours explain."""
    keys = ["h" if column.header == "h" and not column.given else column.key for column in columns]
    has_flow = "flow_mass" in keys or "flow_mol" in keys
    has_heat = {"fcp", "capacity", "cp_mass", "cp_mol"} & set(keys) or keys.count("duty") > 1
    ends = iter(("t_in", "t_out") if keys.count("t") == 2 and "t_in" not in keys else ())
    suffix = _shared_suffix(columns)
    for column in columns:
        if column.given:
            yield column
            continue
        if suffix and column.unit == suffix:
            column = replace(column, unit="", certainty=BY_UNIT)
        key, certainty = column.key, column.certainty
        if key == "capacity":
            twice = keys.count("capacity") > 1 and "CP" in column.header
            specific = "fcp" in keys or (has_flow and not twice)
            key = "cp_mol" if "flow_mol" in keys else "cp_mass"
            key = key if specific else "fcp"
        elif column.header == "F" and not has_heat and not {"duty", "latent_mass"} & set(keys):
            key = "fcp"
        elif key == "heat_in" and "heat_out" not in keys:
            key = "duty"  # as in "Enthalpy in kW"
        elif column.header == "h" or (column.header == "H" and has_heat):
            key = "h"
        elif key == "t" and (end := next(ends, "")):
            key, certainty = end, DOUBTFUL
        yield replace(column, key=key, certainty=certainty)
