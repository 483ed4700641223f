"""Which column holds what, and in which unit."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.tables.vocabulary import HEADERS, VAGUE_ENDS, compact
from idaes_hen.errors import InputError

DIMENSIONS = {
    "t_in": units.TEMPERATURE,
    "t_out": units.TEMPERATURE,
    "t": units.TEMPERATURE,
    "fcp": units.CAPACITY_FLOW,
    "duty": units.POWER,
    **dict.fromkeys(("heat_in", "heat_out"), units.POWER),
    **dict.fromkeys(("enth_in", "enth_out"), units.MASS_HEAT),
    "cp_mass": units.MASS_CAPACITY,
    "cp_mol": units.MOLAR_CAPACITY,
    "latent_mass": units.MASS_HEAT,
    "latent_mol": units.MOLAR_HEAT,
    "flow_mass": units.MASS_FLOW,
    "flow_mol": units.MOLE_FLOW,
    "h": units.FILM,
    "dt_cont": units.DIFFERENCE,
    "dt_min": units.DIFFERENCE,
    "price": units.PRICE,
    "p_in": units.PRESSURE,
    "p_out": units.PRESSURE,
    "joule_thomson": units.JOULE_THOMSON,
    **dict.fromkeys(("vapor_in", "vapor_out", "kappa", "efficiency", "weight"), units.NUMBER),
}
# The keys that a header may stand for; its unit decides, and without one it is the first.
_MEANINGS = {
    "capacity": ("capacity", "fcp", "cp_mass", "cp_mol"),
    "heat": ("duty", "h", "latent_mass", "latent_mol"),
    "heat_in": ("heat_in", "enth_in", "h"),
    "heat_out": ("heat_out", "enth_out"),
    "flow": ("flow_mass", "flow_mol", "fcp"),
    "latent_mass": ("latent_mass", "latent_mol", "duty"),
}
_TOLD_BY_UNIT = ("fcp", "duty", "cp_mass", "flow_mass", "h", "t")
_NOT_INPUT = re.compile(
    r"(?i)shift|\*|′|overall|^u\b|cumul|adjust|interval|pinch|^[dΔ∆]\W?t\b|delta"
)
_BOUNDARY = re.compile(r"(?<=[^\W_])(?=[\W_])|(?<=[)\].#])|$")
_NO_UNIT = re.compile(r"(?i)[\W_]*(?:(?:text|units?|optional|dimensionless)[\W_]*)?")
_LONGEST_HEADER = 120

# How sure a reading is. Of two columns for one key, the surer is used.
NAMED, BY_UNIT, DOUBTFUL = 2, 1, 0


@dataclass(frozen=True, slots=True)
class InputColumn:
    """`key` is empty if the column is not used, and `unit` if the header states none."""

    index: int
    header: str
    key: str = ""
    unit: str = ""
    certainty: int = NAMED


def alternatives(unit: str) -> list[str]:
    """The units of a header such as `C or K`."""
    return re.split(r"\s+or\s+", unit)


def _measures(unit: str, key: str) -> bool:
    if key not in DIMENSIONS:
        return False
    try:
        return all(units.measures(one, DIMENSIONS[key]) for one in alternatives(unit))
    except InputError:
        # A unit of two meanings is still of this kind; its conversion will say what is wrong.
        return False


def _bare(tail: str) -> str:
    """A unit without the brackets and punctuation that set it off."""
    unit = re.sub(r"^[\s,:/_.)\]-]*(?:in )?|[\s:]*$", "", tail)
    if re.fullmatch(r"\([^\[\]]*\)|\[.*\]|\{.*\}|<.*>", unit):
        unit = unit[1:-1].strip()
    if _NO_UNIT.fullmatch(unit) and not re.search("[%$€£℃℉]", unit):
        return ""
    return re.sub("_", " ", unit if "per" in unit or "/" in unit else unit.replace("_", "/", 1))


def _splits(header: str) -> Iterator[tuple[str, str]]:
    """Each way to part a header into a label and what follows, the longest label first."""
    for boundary in reversed(list(_BOUNDARY.finditer(header))):
        yield header[: boundary.start()], header[boundary.start() :]


def labels_and_units(header: str) -> Iterator[tuple[str, str, bool]]:
    """Each reading of a header as compact words, a unit, and whether that is in brackets."""
    for label, tail in _splits(header[:_LONGEST_HEADER]):
        if label.count("(") <= label.count(")") and label.count("[") <= label.count("]"):
            yield compact(label), _bare(tail), bool(re.match(r"\s*[(\[{]", tail))


def _named(header: str) -> tuple[str, str, int] | None:
    for words, unit, bracketed in labels_and_units(header):
        found = next((key for key, pattern in HEADERS.items() if pattern.fullmatch(words)), None)
        if found is None:
            continue
        keys = _MEANINGS.get(found, (found,))
        if not unit and words in VAGUE_ENDS:
            return found, "", BY_UNIT
        if not unit or (keys[0] not in DIMENSIONS and found != "capacity") or found == "weight":
            return keys[0], "", NAMED if bracketed or not unit else DOUBTFUL
        for key in keys:
            if _measures(unit, key):
                return key, unit, NAMED
        fallback = "h" if words == "h" else keys[0]
        return fallback, unit, BY_UNIT if bracketed or found == "price" else DOUBTFUL
    return None


@lru_cache(maxsize=4096)
def _reading(header: str) -> tuple[str, str, int]:
    if len(header) > _LONGEST_HEADER:
        return "", "", DOUBTFUL
    named = _named(header)
    if named and named[2] == NAMED and not (named[0] in ("t_in", "t_out") and "*" in header):
        return named
    if _NOT_INPUT.search(header):
        return "", "", DOUBTFUL
    if named and named[2] == BY_UNIT:
        return named
    for _, tail in reversed(list(_splits(header))):
        for key in _TOLD_BY_UNIT:
            if (unit := _bare(tail)) and _measures(unit, key):
                is_end = named is not None and key == "t" and named[0] in ("t_in", "t_out")
                return (named[0] if named and is_end else key), unit, BY_UNIT
    return named or ("", "", DOUBTFUL)


def read_header(cells: Sequence[Any]) -> list[InputColumn]:
    headers = (" ".join(str(cell).split()) for cell in cells)
    return [InputColumn(index, header, *_reading(header)) for index, header in enumerate(headers)]


def familiarity(cells: Sequence[Any]) -> int:
    """How many different things a row would name, were it a header."""
    texts = [cell for cell in cells if cell[:1] not in "-0123456789"]
    if len(texts) < len(cells) - cells.count(""):
        return 0
    return len({c.key for c in read_header(texts) if c.key and c.certainty != DOUBTFUL})


def side_by_side(columns: list[InputColumn]) -> list[list[InputColumn]]:
    """Part a header that holds several tables, such as hot streams beside cold ones."""
    groups: list[list[InputColumn]] = [[]]
    for position, column in enumerate(columns):
        seen = {before.key for before in groups[-1]}
        ahead = {after.key for after in columns[position:] if after.certainty == NAMED}
        restarts = column.key in ("name", "id") or not columns[position - 1].header
        if {"t_in", "t_out"} <= seen & ahead and restarts:
            groups.append([])
        groups[-1].append(column)
    return groups


def choose(
    columns: list[InputColumn],
) -> tuple[dict[str, InputColumn], list[tuple[InputColumn, InputColumn]]]:
    """The column for each key, and pairs of columns that claim one key equally."""
    chosen: dict[str, InputColumn] = {}
    rivals = []
    for column in sorted(_settled(columns), key=lambda column: -column.certainty):
        first = chosen.setdefault(column.key, column)
        if first is not column and (first.certainty, first.unit) == (column.certainty, column.unit):
            rivals.append((first, column))
    heat = [key for key in ("fcp", "duty", "cp_mass", "cp_mol") if key in chosen]
    has_heat = any(chosen[key].certainty == NAMED for key in heat) or "heat_out" in chosen
    for key, column in list(chosen.items()):
        needed = key in ("t_in", "t_out", "name", "id") or (key in heat and not has_heat)
        guessed = column.certainty == DOUBTFUL or (column.certainty == BY_UNIT and key in heat)
        if not key or (guessed and not needed):
            del chosen[key]
    if {"t_in", "t_out"} & chosen.keys():
        chosen.pop("t", None)
    if "id" in chosen:
        chosen.setdefault("name", replace(chosen.pop("id"), key="name"))
    return chosen, [pair for pair in rivals if pair[0].key in chosen.keys() & DIMENSIONS.keys()]


def _settled(columns: list[InputColumn]) -> Iterator[InputColumn]:
    """Decide the headers that only their neighbours explain."""
    keys = ["h" if column.header == "h" else column.key for column in columns]
    has_flow = "flow_mass" in keys or "flow_mol" in keys
    has_heat = {"fcp", "capacity", "cp_mass", "cp_mol"} & set(keys) or keys.count("duty") > 1
    ends = iter(("t_in", "t_out") if keys.count("t") == 2 and "t_in" not in keys else ())
    for column in columns:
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
