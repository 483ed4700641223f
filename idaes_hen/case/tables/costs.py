"""A small table of what exchangers, heaters and coolers cost."""

from __future__ import annotations

import re
from typing import NamedTuple

from idaes_hen.case.notes import Notes
from idaes_hen.case.tables.figures import Figures, is_number
from idaes_hen.case.tables.layout import Line
from idaes_hen.case.tables.sheets import Cells, Sheet
from idaes_hen.case.tables.vocabulary import COST_ROLES, HEADERS, compact
from idaes_hen.errors import InputError

_TERMS = {
    "exponent": re.compile(r"(?i)exponent"),
    "area": re.compile(r"(?i)area|m\^?[2²]|variable"),
    "fixed": re.compile(r"(?i)fixed|unit cost|constant"),
}
# The law is in plain money and m².
_OTHER_UNITS = re.compile(r"ft|[kKM] ?(?:[$€£]|USD|EUR)|000|10\^|(?i:thousand|million)")


class CostTable(NamedTuple):
    """Settings such as `cost.heater.fixed`, and the rows that stated them."""

    keys: dict[str, float]
    lines: list[Line]


def cost_law_in(sheet: Sheet, lines: list[Line], notes: Notes) -> CostTable | None:
    """The law that some of `lines` state, if every figure of their table is understood."""
    for at, (_, header) in enumerate(lines[:50]):
        terms = _terms(header)
        if sorted(terms.values()) == sorted(_TERMS):
            table = [lines[at]]
            table += [
                line for n, line in enumerate(lines[at + 1 :], 1) if line[0] == table[0][0] + n
            ]
            try:
                keys = _keys(table, terms, Figures(lambda: (), sheet.delimiter, notes))
            except InputError:
                return None
            return CostTable(keys, table) if "cost.area" in keys else None
    return None


def _terms(header: Cells) -> dict[int, str]:
    named = (
        (index, next((term for term, words in _TERMS.items() if words.search(str(cell))), ""))
        for index, cell in enumerate(header)
    )
    return {index: term for index, term in named if term}


def _keys(table: list[Line], terms: dict[int, str], figures: Figures) -> dict[str, float]:
    header, keys = table[0][1], dict[str, float]()
    counters = {i for i, cell in enumerate(header) if HEADERS["id"].fullmatch(compact(str(cell)))}
    for _, cells in table:
        numeric = {index for index, cell in enumerate(cells) if is_number(cell)} - counters
        words = [compact(str(cell)) for cell in cells if cell != "" and not is_number(cell)]
        if any(
            isinstance(cell, str) and _OTHER_UNITS.search(cell)
            for cell in cells
            if not is_number(cell)
        ):
            return {}
        if not numeric:
            continue
        roles = [role for role, name in COST_ROLES.items() if any(map(name.fullmatch, words))]
        roles = roles if words else [""]
        if numeric != terms.keys() or len(roles) != 1 or f"cost.{roles[0]}area" in keys:
            return {}
        for index, term in terms.items():
            value, unit = figures.read(cells[index]) or (0.0, "")
            if unit:
                return {}
            keys[f"cost.{roles[0]}{term}"] = value
    return keys
