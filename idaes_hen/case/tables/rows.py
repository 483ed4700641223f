"""A table's rows as the keys of streams and utilities."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.notes import Notes, some
from idaes_hen.case.schema import Measured, Row, located, shown
from idaes_hen.case.tables.figures import Figures, is_empty, is_number
from idaes_hen.case.tables.headers import DIMENSIONS, DOUBTFUL, InputColumn, alternatives
from idaes_hen.case.tables.layout import Block
from idaes_hen.case.tables.sheets import Cells
from idaes_hen.case.tables.vocabulary import (
    COLD_UTILITY_NAME,
    HOT_UTILITY_NAME,
    INFINITE,
    NO,
    ROW_KINDS,
    UTILITY_SERVICES,
    YES,
    compact,
)
from idaes_hen.errors import InputError

ENDS = ("t_in", "t_out", "t")
HEAT = ("fcp", "duty", "cp_mass", "cp_mol", "latent_mass", "latent_mol", "heat_out", "enth_out")
# Most tables give these as mere description; they count only where the heat depends on them.
_STATE = ("p_in", "p_out", "vapor_in", "vapor_out", "kappa", "efficiency", "joule_thomson")
_UTILITY_KEYS = ("name", "kind", "t_in", "t_out", "h", "price", "dt_cont", "forbidden", "required")


@dataclass
class Entries:
    """What one table holds. Besides a stream's keys, a row may have those of its table."""

    streams: list[Row] = field(default_factory=list)
    utilities: list[Row] = field(default_factory=list)


def stated_scale(block: Block) -> str | None:
    """The temperature unit in a table's header, if it states exactly one."""
    for key in ENDS:
        if key in block.chosen:
            scales = set(map(units.temperature_scale, alternatives(block.chosen[key].unit)))
            if len(scales) == 1 and None not in scales:
                return scales.pop()
    return None


def is_utility_table(block: Block) -> bool:
    named = block.chosen["name"].header if "name" in block.chosen else ""
    if block.chosen.keys() & {*HEAT, "fluid"}:
        titles = (compact(text) for text in (block.title, block.sheet.name, named))
        return any(re.fullmatch("(?:hot|cold)?utilit(?:y|ies)(?:data|name)?", t) for t in titles)
    return "price" in block.chosen or "utilit" in f"{block.title}{block.sheet.name}{named}".lower()


def heading_kind(block: Block) -> str | None:
    """Hot or cold, if the table's heading says that all its rows are."""
    named = block.chosen["name"].header if "name" in block.chosen else ""
    kinds = (ROW_KINDS.get(compact(text)) for text in (named, block.title, block.sheet.name))
    return next((kind[0] for kind in kinds if kind and kind[0]), None)


def text_of(cell: Any) -> str:
    """A spreadsheet stores the name 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def yes_or_no(cell: Any) -> bool:
    if (word := str(cell).lower()) not in YES | NO:
        raise InputError(f"{shown(cell)} should be yes or no.")
    return word in YES


def _composition(text: str) -> dict[str, Any]:
    """`Water`, or `Nitrogen = 0.79; Oxygen = 0.21`."""
    parts = re.findall(r"([^=:;,\s][^=:;]*?)\s*[=:]\s*(\d*[.,]?\d+(?:[eE][-+]?\d+)?)", text)
    return {name: share.replace(",", ".") for name, share in parts} or {text: 1.0}


class BlockReader:
    """`scale` is the unit of temperatures that state none, and `notes` learn what was assumed."""

    def __init__(self, block: Block, scale: str, notes: Notes) -> None:
        self.block, self.notes = block, notes
        self.scale = stated_scale(block) or scale
        self.labels = {
            key: f"column {column.header!r}"
            for key, column in block.chosen.items()
            if column.header
        }
        self.utility_table, self.kind = is_utility_table(block), heading_kind(block)
        self.figure_columns: list[tuple[str, int, str]] = []
        self.state_columns: list[tuple[str, int, str]] = []
        for key, column in block.chosen.items():
            if key in _STATE:
                self.state_columns.append((key, column.index, column.unit))
            elif key in DIMENSIONS and (unit := self._unit(column)) is not None:
                self.figure_columns.append((key, column.index, unit))
        self.text_columns = [(k, c.index) for k, c in block.chosen.items() if k not in DIMENSIONS]
        indices = [index for _, index, _ in self.figure_columns + self.state_columns]
        self.figures = Figures(
            lambda: (cells[index] for _, cells, _ in block.rows for index in indices),
            block.sheet.delimiter,
            notes,
        )
        self.used = {key for key, _, _ in self.figure_columns} | {k for k, _ in self.text_columns}
        self.used.discard("fluid")

    def _unit(self, column: InputColumn) -> str | None:
        """A column's unit, checked; None if the column cannot be used and is not needed."""
        options, dimension = alternatives(column.unit), DIMENSIONS[column.key]
        if not column.unit:
            return self.scale if column.key in ENDS else ""
        try:
            with located(f"{self.block.sheet.prefix}column {column.header!r}"):
                if len({units.conversion(option, dimension) for option in options}) == 1:
                    return options[0]
                if column.key in ENDS:
                    return self.scale
                raise InputError("its header offers different units. Keep one.")
        except InputError as error:
            needed = column.key.startswith("flow") and not self.block.chosen.keys() & HEAT[:2]
            if needed or not (column.key == "price" or column.key.startswith("flow")):
                raise
            self.notes.doubt(f"Not used: {error}")
            return None

    def read(self) -> Entries:
        entries, off = Entries(), []
        for number, cells, section in self.block.rows:
            row = Row()
            row.place, row.columns = self.block.sheet.place(number), self.labels
            self._check_width(row, cells)
            self._read_texts(row, cells)
            if not row.pop("active", True):
                off.append(row.get("name", row.place))
                continue
            self._read_figures(row, cells, self.figure_columns)
            if "t" in row:
                row["t_in"] = row["t_out"] = row.pop("t")
            if self._read_kind(row, section):
                entries.utilities.append(row.only(_UTILITY_KEYS))
            else:
                self._finish_stream(row, cells)
                entries.streams.append(row)
        if off:
            self.notes.add(f"Left out, as the table marks them inactive: {some(off)}.")
        self._describe()
        return entries

    def _check_width(self, row: Row, cells: Cells) -> None:
        width = self.block.width
        if len(cells) > width and self.block.sheet.delimiter and any(map(is_number, cells[width:])):
            raise InputError(
                f"{row.place} has more cells than the header. Put quotes around a name or a "
                f"number that holds {self.block.sheet.delimiter!r}."
            )

    def _read_texts(self, row: Row, cells: Cells) -> None:
        for key, index in self.text_columns:
            cell = cells[index]
            if key == "name" and cell != "":
                row[key] = text_of(cell)
            elif not is_empty(cell):
                with located(f"{row.place}, {self.labels.get(key, key)}"):
                    row[key] = yes_or_no(cell) if key in ("soft", "active") else text_of(cell)

    def _read_figures(self, row: Row, cells: Cells, columns: list[tuple[str, int, str]]) -> None:
        for key, index, unit in columns:
            try:
                figure = self.figures.read(cells[index])
                if figure is None:
                    continue
                value, unit = figure[0], "" if key == "weight" else figure[1] or unit
                if key in ENDS:
                    row[key] = Measured(value, unit)
                elif unit:
                    scale, offset = units.conversion(unit, DIMENSIONS[key])
                    row[key] = scale * value + offset
                else:
                    row[key] = value
            except InputError as error:
                has_duty = "duty" in self.block.chosen and cells[self.block.chosen["duty"].index]
                if not (key == "fcp" and has_duty and str(cells[index]).lower() in INFINITE):
                    raise row.problem(key, str(error)) from None

    def _read_kind(self, row: Row, section: str) -> bool:
        """Settle the row's kind where the table states it; return whether it is a utility."""
        kind, is_utility = self.kind, self.utility_table
        if section:
            kind, is_utility = ROW_KINDS[compact(section)]
        if stated := row.pop("kind", ""):
            word = compact(stated)
            if word in ROW_KINDS:
                kind, is_utility = ROW_KINDS[word][0] or kind, ROW_KINDS[word][1] or is_utility
            elif is_utility and word in UTILITY_SERVICES:
                kind = UTILITY_SERVICES[word]
            else:
                self.notes.add("Where a row's type is not hot or cold, its temperatures decide.")
        if not (is_utility or row.keys() & {*HEAT, "fluid"}):
            kind, is_utility = self._unmarked_utility(row, kind)
        if kind:
            row["kind"] = kind
        return is_utility

    def _unmarked_utility(self, row: Row, kind: str | None) -> tuple[str | None, bool]:
        """Papers list utilities below the streams, with a price or a telling name but no heat."""
        name = row.get("name", "")
        named = "hot" if HOT_UTILITY_NAME.match(name) else None
        named = "cold" if COLD_UTILITY_NAME.match(name) else named
        if not (row.get("price") or (named and len(name.split()) == 1)):
            return kind, False
        self.notes.doubt(f"{name or row.place} states no heat and was taken as a utility.")
        return kind or (named if row.get("t_in") == row.get("t_out") else None), True

    def _finish_stream(self, row: Row, cells: Cells) -> None:
        row.pop("price", None)
        fluid = row.pop("fluid", None)
        if fluid and not row.keys() & HEAT:
            row["fluid"] = _composition(fluid)
        kappa = self.block.chosen.get("kappa")
        if "fluid" in row or (kappa and not is_empty(cells[kappa.index])):
            self._read_figures(row, cells, self.state_columns)
            self.used |= row.keys()
        for key in ("in", "out"):
            if f"t_{key}" not in row and f"vapor_{key}" not in row:
                raise row.problem(f"t_{key}", "has no temperature. Fill it in, or remove the row.")

    def _describe(self) -> None:
        """Say how the columns were understood, and warn where that was a guess."""
        chosen = {column.index: column for column in self.block.chosen.values()}
        read, unread = [], []
        for column in (chosen.get(column.index, column) for column in self.block.columns):
            if column.index in chosen and column.key in self.used:
                unit = DIMENSIONS[column.key].unit if column.key in DIMENSIONS else ""
                unit = self.scale if column.key in ENDS else unit
                unit = column.unit if column.unit and " or " not in column.unit else unit
                read.append(f"{column.header!r} as {column.key}{f' in {unit}' if unit else ''}")
            elif column.header:
                unread.append(repr(column.header))
        self.notes.add(
            f"{'Utility' if self.utility_table else 'Stream'} columns: {', '.join(read)}."
            + (f" Not used: {some(unread, 12)}." if unread else "")
        )
        self._voice_doubts()

    def _voice_doubts(self) -> None:
        chosen = self.block.chosen
        if "t_out" in chosen and chosen["t_out"].certainty == DOUBTFUL:
            self.notes.doubt("The first temperature was taken as supply, the second as target.")
        for key in chosen.keys() & {*HEAT, "h", "flow_mass", "dt_cont", "dt_min"}:
            specific = key.startswith("cp_") and chosen[key].header != key and "fcp" not in chosen
            if not chosen[key].unit and (specific or self.scale in ("degF", "degR")):
                self.notes.doubt(
                    f"Column {chosen[key].header!r} states no unit and was read in "
                    f"{DIMENSIONS[key].unit}. If that is wrong, put the unit in its header."
                )
        if "price" in self.used and re.search("(?i)wh|j|btu|cal", chosen["price"].unit):
            self.notes.add("Prices of energy were turned into yearly ones at 8,760 hours a year.")
