"""What a header says that its column holds, and in which unit."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.tables.vocabulary import (
    HEADERS,
    QUALIFIERS,
    VAGUE_ENDS,
    compact,
)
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
ENDS = ("t_in", "t_out", "t")
HEAT = ("fcp", "duty", "cp_mass", "cp_mol", "latent_mass", "latent_mol", "heat_out", "enth_out")
# Most tables give these as mere description; they count only where the heat depends on them.
STATE = ("p_in", "p_out", "vapor_in", "vapor_out", "kappa", "efficiency", "joule_thomson")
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
_QUALIFIABLE = ("t_in", "t_out", "fcp", "capacity", "heat", "flow", "h")
# In `F (kW/K)` the letter is a symbol, though it also spells a unit.
_SYMBOL_FIRST = re.compile(r"(?![x×] ?\d)[^\W\d]+(?:\s*[(\[].*[)\]]$|,)|[FCRHfcr]\s+\w")
_MULTIPLIER = re.compile(r"\bMM\b|(?i:thousand|million)|000|10\^|[x×] ?10|1[eE]\+?\d")
_NOT_INPUT = re.compile(
    r"(?i)shift|\*|′|overall|^u\b|cumul|adjust|interval|pinch|^[dΔ∆]\W?t\b|delta"
)
_BOUNDARY = re.compile(r"(?<=[^\W_])(?=[\W_])|(?<=[)\].#])|$")
_NO_UNIT = re.compile(r"(?i)[\W_]*(?:(?:text|units?|optional|dimensionless)[\W_]*)?")
_LONGEST_HEADER = 120

# How sure a reading is. Of two columns for one key, the surer is used.
NAMED, QUALIFIED, BY_UNIT, DOUBTFUL = 3, 2, 1, 0


@dataclass(frozen=True, slots=True)
class InputColumn:
    """`key` is empty if the column is not used, and `unit` if the header states none.

    It is `given` if the user named it.
    """

    index: int
    header: str
    key: str = ""
    unit: str = ""
    certainty: int = NAMED
    given: bool = False


def alternatives(unit: str) -> list[str]:
    """The units of a header such as `C or K`."""
    return re.split(r"\s+or\s+", unit)


def is_unit_of(unit: str, key: str) -> bool:
    if key not in DIMENSIONS or _SYMBOL_FIRST.match(unit):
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


def _key_of(words: str) -> str:
    return next((key for key, pattern in HEADERS.items() if pattern.fullmatch(words)), "")


def _named(header: str) -> tuple[str, str, int] | None:
    for words, unit, bracketed in labels_and_units(header):
        found, sure = _key_of(words), NAMED
        if not found:
            words = QUALIFIERS.sub("", words)
            found, sure = _key_of(words), QUALIFIED
            if found not in _QUALIFIABLE:
                continue
        keys = _MEANINGS.get(found, (found,))
        if not unit and words in VAGUE_ENDS:
            return found, "", BY_UNIT
        if not unit or (keys[0] not in DIMENSIONS and found != "capacity") or found == "weight":
            return keys[0], "", sure if bracketed or not unit else DOUBTFUL
        for key in keys:
            if is_unit_of(unit, key):
                return key, unit, sure
        fallback = "h" if words == "h" else keys[0]
        return fallback, unit, BY_UNIT if bracketed or found == "price" else DOUBTFUL
    return None


def unit_in(header: str, keys: Sequence[str]) -> tuple[str, str] | None:
    """The first of `keys` that the unit at the end of a header measures, and that unit."""
    for label, tail in reversed(list(_splits(header))):
        unit = _bare(tail)
        # The f of `d_f` is an index.
        if unit and not (tail[:1] == "_" and unit.islower() and len(unit) == 1 == len(label)):
            for key in keys:
                if is_unit_of(unit, key):
                    return (key, header) if _MULTIPLIER.search(label) else (key, unit)
    return None


@lru_cache(maxsize=4096)
def _reading(header: str) -> tuple[str, str, int]:
    if len(header) > _LONGEST_HEADER:
        return "", "", DOUBTFUL
    named = _named(header)
    is_end = named is not None and named[0] in ("t_in", "t_out")
    if named and named[2] == NAMED and not (is_end and "*" in header):
        return named
    if _NOT_INPUT.search(header):
        return "", "", DOUBTFUL
    if named and named[2] != DOUBTFUL:
        return named
    if told := unit_in(header, _TOLD_BY_UNIT):
        return (named[0] if named and is_end and told[0] == "t" else told[0]), told[1], BY_UNIT
    return named or ("", "", DOUBTFUL)


def contradicts_its_unit(column: InputColumn) -> bool:
    """Whether a header's words name a heat capacity and its unit a duty, or the reverse."""
    named = _named(column.header) if column.certainty == BY_UNIT else None
    said = "" if named is None else "fcp" if named[0] == "capacity" else named[0]
    return {said, column.key} == {"fcp", "duty"}


def read_header(cells: Sequence[Any]) -> list[InputColumn]:
    headers = (" ".join(str(cell).split()) for cell in cells)
    return [InputColumn(index, header, *_reading(header)) for index, header in enumerate(headers)]


def familiarity(cells: Sequence[Any]) -> int:
    """How many different things a row would name, were it a header."""
    texts = [cell for cell in cells if cell[:1] not in "-0123456789"]
    if len(texts) < len(cells) - cells.count(""):
        return 0
    return len({c.key for c in read_header(texts) if c.key and c.certainty != DOUBTFUL})
