"""Settings in a table: rows of a key, its value and perhaps a unit."""

from __future__ import annotations

import re
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.notes import Notes
from idaes_hen.case.read.case import SettingsSpec
from idaes_hen.case.read.costs import COST_KEYS
from idaes_hen.case.read.existing import AddedAreaSpec, ScopeSpec
from idaes_hen.case.schema import Measured, located, nearest
from idaes_hen.case.tables.figures import Figures, is_figure
from idaes_hen.case.tables.headers import NAMED, read_header
from idaes_hen.case.tables.layout import Line
from idaes_hen.case.tables.rows import text_of, yes_or_no
from idaes_hen.case.tables.sheets import Sheet
from idaes_hen.case.tables.vocabulary import compact
from idaes_hen.errors import InputError

_NOT_SINGLE = ("record", "forbidden", "required", "match_costs")
KEYS = (
    "format",
    "temperature_unit",
    *(key for key in SettingsSpec.model_fields if key not in _NOT_SINGLE),
    *COST_KEYS,
    *(f"existing.{key}" for key in ScopeSpec.model_fields),
    *(f"existing.added_area.{key}" for key in AddedAreaSpec.model_fields),
)
_BY_WORDS = {compact(key): key for key in KEYS}
_TEXT_KEYS = ("name", "source", "temperature_unit", "objective", "area_model", "properties")
_SETTINGS_SHEETS = ("settings", "case", "cost", "costs")
_HEADINGS = ("key", "setting", "settings", "parameter")


def is_settings_sheet(sheet: Sheet) -> bool:
    return compact(sheet.name) in _SETTINGS_SHEETS


class Settings:
    """Gathers a case's keys. Away from a settings sheet, only unmistakable ones count."""

    def __init__(self, notes: Notes) -> None:
        self.keys: dict[str, Any] = {}
        self._notes = notes

    def read(self, sheet: Sheet, lines: list[Line]) -> list[Line]:
        """Take the settings among `lines`, and return the others."""
        figures = Figures(
            lambda: (c for _, row in lines for c in row), sheet.delimiter, self._notes
        )
        others = []
        for number, row in lines:
            cells = [cell for cell in row if cell != ""]
            if len(cells) == 1 and isinstance(cells[0], str):
                cells = re.split(r"\s*[=:]\s*", cells[0].lstrip("# "), maxsplit=1)
            with located(sheet.place(number)):
                if len(cells) < 2 or not self._take(sheet, cells, figures):
                    others.append((number, row))
        return others

    def _take(self, sheet: Sheet, cells: list[Any], figures: Figures) -> bool:
        label, value, *rest = cells
        key, unit = self._key(sheet, str(label))
        if key in ("forbidden", "required"):
            self.keys.setdefault(key, []).append([text_of(cell) for cell in cells[1:3]])
        elif key.startswith("record."):
            self.keys.setdefault("record", {})[key.removeprefix("record.")] = value
        elif key in (*_TEXT_KEYS, "exchanger_type"):
            self.set(key, text_of(value))
        elif key == "splits":
            self.set(key, yes_or_no(value))
        elif key and (is_figure(value) or is_settings_sheet(sheet)):
            number, own = figures.read(value) or (None, "")
            beside = str(rest[0]) if rest and units.temperature_scale(str(rest[0])) else ""
            if number is not None:
                self.set(key, Measured(number, u) if (u := own or unit or beside) else number)
        else:
            if is_settings_sheet(sheet) and compact(str(label)) not in _HEADINGS:
                advice = nearest(str(label), KEYS)
                self._notes.doubt(f"On sheet {sheet.name}, {label!r} is not a setting. {advice}")
            return False
        return True

    def _key(self, sheet: Sheet, label: str) -> tuple[str, str]:
        """The key that a label names, and the unit that it states."""
        (column,), words = read_header([label]), compact(label)
        if column.key == "dt_min" and column.certainty == NAMED:
            return column.key, column.unit
        key = _BY_WORDS.get(words, "")
        if not is_settings_sheet(sheet):
            return key if key == "temperature_unit" or key.startswith("cost.") else "", ""
        if words in ("forbidden", "required") or label.startswith("record."):
            return label if "." in label else words, ""
        return key or _BY_WORDS.get(f"cost{words}", ""), ""

    def set(self, key: str, value: Any) -> None:
        *tables, last = key.split(".")
        home = self.keys
        for table in tables:
            home = home.setdefault(table, {})
        if home.setdefault(last, value) != value:
            raise InputError(f"{key} is given twice, with different values. Keep one.")
