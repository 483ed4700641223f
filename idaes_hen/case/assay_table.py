"""An assay's boiling curve, and the gravities of its cuts, from a CSV file or a workbook."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from idaes_hen.case.notes import Notes
from idaes_hen.case.schema import Measured, located
from idaes_hen.case.tables.figures import Figures, is_figure
from idaes_hen.case.tables.linked import file_sheets
from idaes_hen.case.tables.sheets import Sheet
from idaes_hen.case.units import temperature_scale
from idaes_hen.errors import InputError

Keys = dict[str, Any]

# The first that matches a header says what its column holds.
_HEADERS = {
    "api": r"\bapi\b",
    "sg": r"\bsg\b|specific gravity|relative density",
    "density": r"density|kg/m|g/c|g/ml|kg/l",
    "other": r"sul[fp]|nitro|wax|pour|flash|freez|cloud|visc|aromat|start|initial|\bfrom\b|\bmid",
    "percent": r"%|per ?cent|\bvol|\bwt\b|\bmass\b|weight|yield|distilled|recovered",
    "temperature": r"temp|[°º]|\bdeg|\bt?bp\b|boiling|d ?86|cut point|\bend\b|^t\b|^k$",
}
_ENDS = {"ibp": "0", "fbp": "100", "ep": "100"}
_FORM = 'Head one column "Volume %" or "Mass %", and another "Temperature (°C)".'


def with_assay_tables(keys: Keys, folder: Path, notes: Notes) -> Keys:
    """A case's keys, with every assay that names a table filled in from it."""

    def filled(entry: Any) -> Any:
        if isinstance(entry, Mapping) and "petroleum" in entry:
            with located(f"stream {entry.get('name', '')}".strip()):
                return {**entry, "petroleum": filled_assay(entry["petroleum"], folder, notes)}
        if isinstance(entry, Mapping) and "streams" in entry:
            return with_assay_tables(dict(entry), folder, notes)
        return entry

    listed = (key for key in ("streams", "periods") if isinstance(keys.get(key), list))
    return keys | {key: [filled(entry) for entry in keys[key]] for key in listed}


def filled_assay(assay: Any, folder: Path, notes: Notes) -> Any:
    if not isinstance(assay, Mapping):
        return assay
    keys = dict(assay)
    if isinstance(keys.get("blend"), list):
        keys["blend"] = [filled_assay(part, folder, notes) for part in keys["blend"]]
    for key in ("tbp", "d86"):
        if isinstance(path := keys.get(key), str | os.PathLike):
            with located(os.fspath(path)):
                table = _only_table(file_sheets(folder / path, notes), notes)
                keys |= table.keys_for(key, keys)
    return keys


def _role(cell: Any) -> str | None:
    if not isinstance(cell, str) or is_figure(cell):
        return None
    text = cell.lower().replace("_", " ")
    return next((role for role, words in _HEADERS.items() if re.search(words, text)), None)


def _header_row(sheet: Sheet) -> int | None:
    found = (
        place
        for place, (_, cells) in enumerate(sheet.rows)
        if {"percent", "temperature"} <= set(map(_role, cells))
    )
    return next(found, None)


def _only_table(sheets: list[Sheet], notes: Notes) -> _AssayTable:
    tables = []
    for sheet in sheets:
        if (header := _header_row(sheet)) is None:
            header = _header_row(sheet := sheet.transposed())
        if header is not None:
            tables.append(_AssayTable(sheet, header, notes))
    if not tables:
        raise InputError(f"it has no boiling curve. {_FORM}")
    if len(tables) > 1:
        names = " and ".join(table.sheet.name for table in tables)
        raise InputError(f"the sheets {names} each have a boiling curve. Keep one in this file.")
    return tables[0]


def _basis_of(header: str) -> str | None:
    if re.search(r"(?i)wt|mass|weight|\b[mw]/[mw]\b", header):
        return "mass"
    return "volume" if re.search(r"(?i)vol|\blv\b|\bv/v\b", header) else None


class _AssayTable:
    def __init__(self, sheet: Sheet, header: int, notes: Notes) -> None:
        self.sheet, self.notes = sheet, notes
        self.headers = [str(cell) for cell in sheet.rows[header][1]]
        self.roles = [_role(cell) for cell in sheet.rows[header][1]]
        rows = [
            (n, cells) for n, cells in sheet.rows[header + 1 :] if cells != sheet.rows[header][1]
        ]
        width = len(self.headers)
        for number, cells in rows:
            if any(map(is_figure, cells[width:])):
                raise InputError(
                    f"{sheet.place(number)} has more figures than there are headers. Head every "
                    "column, and put a figure with a decimal comma in quotes."
                )
        rows = [(number, [*cells, *[""] * width][:width]) for number, cells in rows]
        if rows and not any(map(is_figure, rows[0][1])):
            # The units may have a row of their own.
            self.headers = [
                f"{a} {b}".strip() for a, b in zip(self.headers, rows[0][1], strict=True)
            ]
        self.rows = rows
        cells = [cell for _, row in rows for cell in row]
        self.figures = Figures(lambda: cells, sheet.delimiter, notes)

    def _columns(self, *roles: str) -> list[int]:
        return [k for k, role in enumerate(self.roles) if role in roles]

    def _one(self, columns: list[int], what: str) -> int:
        if len(columns) > 1:
            names = " and ".join(repr(self.headers[k]) for k in columns)
            raise InputError(f"{names} could each be the {what}. Keep one of these columns.")
        return columns[0]

    def _percent_column(self, basis: str | None) -> int:
        columns = self._columns("percent")
        fitting = [k for k in columns if _basis_of(self.headers[k]) in (basis or "volume", None)]
        if basis and not fitting:
            raise InputError(
                f"{self.headers[columns[0]]!r} is not by {basis}, as basis says. Correct one."
            )
        columns = fitting or columns
        return self._one(
            [k for k in columns if "cum" in self.headers[k].lower()] or columns, "yield"
        )

    def _figure(self, number: int, cells: list[Any], column: int) -> tuple[float, str] | None:
        cell = cells[column]
        if self.roles[column] == "percent" and isinstance(cell, str):
            cell = _ENDS.get(cell.lower(), cell)
        with located(f"{self.sheet.place(number)}, {self.headers[column]}"):
            return self.figures.read(cell)

    def _temperature(self, found: tuple[float, str], column: int) -> Measured:
        header = self.headers[column]
        named = re.findall(r"(?i)(?:[°º]|deg\w*)? ?(?<![a-z])[CFK]\b|deg[CFK]|\w{6,}", header)
        unit = found[1] or next(filter(None, map(temperature_scale, named)), None)
        if unit is None:
            raise InputError(f'{header!r} states no unit. Add one, as in "Temperature (°C)".')
        return Measured(found[0], unit)

    def _gravity(self, found: tuple[float, str], column: int) -> Keys:
        value, role = found[0], self.roles[column]
        if role == "api":
            return {"api": value}
        if found[1]:
            return {"density": Measured(*found)}
        # No oil has a density near 1 in kg/m³, so such a figure is in g/cm³.
        return {"density": value * (999.016 if role == "sg" else 1000 if value < 2 else 1)}

    def keys_for(self, key: str, stated: Keys) -> Keys:
        """A row's gravity is that of the cut which ends there. The residue needs no temperature."""
        by_percent = self._percent_column(stated.get("basis"))
        by_t = self._one(self._columns("temperature"), "boiling point")
        by_gravity = self._columns("density", "sg", "api")[:1]
        rows = [row for row in self.rows if any(is_figure(row[1][k]) for k in (by_percent, by_t))]
        percents, temperatures, cuts = [], [], []
        for number, cells in rows:
            percent, t = (self._figure(number, cells, k) for k in (by_percent, by_t))
            if percent is None or (t is None and number != rows[-1][0]):
                raise InputError(
                    f"{self.sheet.place(number)} lacks its per cent or its temperature. Fill it "
                    "in, or remove the row."
                )
            percents.append(percent[0])
            temperatures.append(t and self._temperature(t, by_t))
            for column in by_gravity:
                if found := self._figure(number, cells, column):
                    cuts.append({"to": temperatures[-1]} | self._gravity(found, column))
                elif cuts or len(percents) > 1:
                    self._gap(number, rows, column)
        header = self.headers[by_percent]
        if re.search(r"(?i)yield", header) and "cum" not in header.lower():
            if abs(sum(percents) - 100) <= 0.5:
                self.notes.add(f"{header!r} sums to 100, so it was read as each cut's own yield.")
                percents = [min(total, 100.0) for total in accumulate(percents)]
            else:
                self.notes.doubt(f"{header!r} was read as the per cent distilled so far.")
        keys: Keys = {key: [[x, t] for x, t in zip(percents, temperatures, strict=True) if t]}
        if cuts and "cuts" in stated:
            raise InputError("it has the cuts' gravities, and so has the key cuts. Keep one.")
        basis = _basis_of(header)
        return keys | ({"basis": basis} if basis else {}) | ({"cuts": cuts} if cuts else {})

    def _gap(self, number: int, rows: list[tuple[int, list[Any]]], column: int) -> None:
        if any(is_figure(cells[column]) for later, cells in rows if later > number):
            self.notes.doubt(
                f"The assay has no gravity in {self.sheet.place(number)}, so the next one is taken "
                "to cover that cut too."
            )
