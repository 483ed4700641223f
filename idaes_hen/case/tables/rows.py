"""A table's rows as the keys of streams and utilities."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.notes import Notes, some
from idaes_hen.case.schema import Measured, Row, located, shown
from idaes_hen.case.tables.figures import Figures, ends_of_range, is_empty, is_number
from idaes_hen.case.tables.headers import (
    BY_UNIT,
    DIMENSIONS,
    DOUBTFUL,
    ENDS,
    HEAT,
    STATE,
    InputColumn,
    alternatives,
    contradicts_its_unit,
)
from idaes_hen.case.tables.layout import Block
from idaes_hen.case.tables.sheets import Cells, UnsavedFormula
from idaes_hen.case.tables.totals import without_totals
from idaes_hen.case.tables.unused import doubt_the_unused
from idaes_hen.case.tables.vocabulary import INFINITE, NO, ROW_KINDS, UTILITY_SERVICES, YES, compact
from idaes_hen.errors import InputError

_PER_YEAR = re.compile(r"(?:/|per) ?\(?(?:a|y|yr|year)\b")
_CHANGE = r"(?i)latent|vap|[Δ∆]|^d|change|diff|duty|load|^q"
_IMPLAUSIBLE_FILM = 50.0  # kW/m²K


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
        self.end_columns: list[tuple[str, int, str]] = []
        self.odd_kinds: dict[str, None] = {}
        self.state_columns: list[tuple[str, int, str]] = []
        for key, column in block.chosen.items():
            if key in STATE:
                self.state_columns.append((key, column.index, column.unit))
            elif key in DIMENSIONS and (unit := self._unit(column)) is not None:
                columns = self.end_columns if key in ENDS else self.figure_columns
                columns.append((key, column.index, unit))
        self.text_columns = [(k, c.index) for k, c in block.chosen.items() if k not in DIMENSIONS]
        numeric = self.end_columns + self.figure_columns
        indices = [index for _, index, _ in numeric + self.state_columns]
        self.figures = Figures(
            lambda: (cells[index] for _, cells, _ in block.rows for index in indices),
            block.sheet.delimiter,
            notes,
        )
        self.used = {key for key, _, _ in numeric} | {k for k, _ in self.text_columns}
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

    def read(self, is_saved: bool) -> Entries:
        entries, off, lines = Entries(), [], []
        for number, cells, section in self.block.rows:
            row = Row()
            row.place, row.columns = self.block.sheet.place(number), self.labels
            self._check_width(row, cells)
            self._read_texts(row, cells)
            if not row.pop("active", True):
                off.append(row.get("name", row.place))
                continue
            self._read_temperatures(row, cells)
            self._read_figures(row, cells, self.figure_columns)
            if number in self.block.periods:
                row["period"] = self.block.periods[number]
            lines.append((row, cells, section))
        streams, has_names = [], "name" in self.block.chosen
        for row, cells, section in without_totals(lines, has_names, is_saved, self.notes):
            if self._read_kind(row, section):
                entries.utilities.append(row)
            else:
                self._finish_stream(row, cells)
                streams.append((row, cells))
        entries.streams = [row for row, _ in streams]
        if off:
            self.notes.add(f"Left out, as the table marks them inactive: {some(off)}.")
        self._describe()
        doubt_the_unused(self.block, streams, self.scale, self.notes)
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
                if row[key][0] == "#" and row[key][1:2].isalpha() and self.block.sheet.delimiter:
                    self.notes.doubt("Rows whose name starts with # were read like the others.")
            elif not is_empty(cell):
                with located(f"{row.place}, {self.labels.get(key, key)}"):
                    is_flag = key in ("soft", "active", "utility")
                    row[key] = yes_or_no(cell) if is_flag else text_of(cell)

    def _read_temperatures(self, row: Row, cells: Cells) -> None:
        """A lone temperature holds both ends: the same twice, or a range such as `15-25`."""
        for key, index, unit in self.end_columns:
            cell = cells[index]
            ends = ends_of_range(cell)
            try:
                if ends and (key == "t" or (key == "t_in" and self._is_blank(cells, "t_out"))):
                    row["range"] = True
                    for end, text in zip(("t_in", "t_out"), ends, strict=True):
                        value, own = self.figures.read(text) or (0.0, "")
                        row[end] = Measured(value, own or unit)
                elif figure := self.figures.read(cell):
                    row[key] = Measured(figure[0], figure[1] or unit)
            except InputError as error:
                raise row.problem(key, str(error)) from None
        if "t" in row:
            row["t_in"] = row["t_out"] = row.pop("t")

    def _is_blank(self, cells: Cells, key: str) -> bool:
        return key not in self.block.chosen or is_empty(cells[self.block.chosen[key].index])

    def _read_figures(self, row: Row, cells: Cells, columns: list[tuple[str, int, str]]) -> None:
        for key, index, unit in columns:
            try:
                figure = self.figures.read(cells[index])
                if figure is None:
                    continue
                value, unit = figure[0], "" if key == "weight" else figure[1] or unit
                scale, offset = units.conversion(unit, DIMENSIONS[key]) if unit else (1.0, 0.0)
                row[key] = scale * value + offset
                if key == "price" and units.PER_ENERGY.search(unit):
                    row["price_of_energy"] = True
                elif key == "h" and not unit and value > _IMPLAUSIBLE_FILM:
                    self._doubt_unit(key)
            except InputError as error:
                if not self._is_stated_otherwise(key, cells):
                    raise row.problem(key, str(error)) from None

    def _is_stated_otherwise(self, key: str, cells: Cells) -> bool:
        """Whether a heat that a spreadsheet could not work out stands in the other column."""
        chosen = self.block.chosen
        if key not in ("fcp", "duty") or not {"fcp", "duty"} <= chosen.keys():
            return False
        own, other = (cells[chosen[k].index] for k in (key, "duty" if key == "fcp" else "fcp"))
        if isinstance(own, UnsavedFormula) and not isinstance(other, UnsavedFormula) and other:
            self.notes.doubt(
                f"Formulas in {self.labels[key]} have no saved result. It was not used."
            )
            return True
        return key == "fcp" and bool(other) and str(own).lower() in INFINITE

    def _read_kind(self, row: Row, section: str) -> bool:
        """Settle the row's kind where the table states it; return whether it is a utility."""
        kind, is_utility = self.kind, self.utility_table
        if section:
            kind, is_utility = ROW_KINDS[section]
        for stated in filter(None, (row.pop("kind", ""), row.pop("second_kind", ""))):
            word = compact(stated)
            if word in ROW_KINDS:
                kind, is_utility = ROW_KINDS[word][0] or kind, ROW_KINDS[word][1] or is_utility
            elif "util" in word:
                is_utility = True
            elif word in UTILITY_SERVICES:
                kind = UTILITY_SERVICES[word] if is_utility else kind
            elif word != "process":
                self.odd_kinds[stated] = None
                row["type"] = stated
            if "process" in stated.lower():
                row["utility"] = False
        if kind:
            row["kind"] = kind
        return is_utility or row.get("utility", False)

    def _finish_stream(self, row: Row, cells: Cells) -> None:
        fluid = row.pop("fluid", None)
        if fluid and not row.keys() & HEAT:
            row["fluid"] = _composition(fluid)
        kappa = self.block.chosen.get("kappa")
        if "fluid" in row or (kappa and not is_empty(cells[kappa.index])):
            self._read_figures(row, cells, self.state_columns)
            self.used |= row.keys()

    def _describe(self) -> None:
        """Say how the columns were understood, and warn where that was a guess."""
        chosen = {column.index: column for column in self.block.chosen.values()}
        read, unread = [], []
        for column in (chosen.get(column.index, column) for column in self.block.columns):
            if column.index in chosen and column.key in self.used:
                unit = DIMENSIONS[column.key].unit if column.key in DIMENSIONS else ""
                unit = self.scale if column.key in ENDS else unit
                unit = column.unit if column.unit and " or " not in column.unit else unit
                key = column.key.removeprefix("second_")
                read.append(f"{column.header!r} as {key}{f' in {unit}' if unit else ''}")
            elif column.header:
                unread.append(repr(column.header))
        self.notes.add(
            f"{'Utility' if self.utility_table else 'Stream'} columns: {', '.join(read)}."
            + (f" Not used: {some(unread, 12)}." if unread else "")
        )
        self._voice_doubts()

    def _doubt_unit(self, key: str) -> None:
        self.notes.doubt(
            f"Column {self.block.chosen[key].header!r} states no unit and was read in "
            f"{DIMENSIONS[key].unit}. If that is wrong, put the unit in its header."
        )

    def _voice_doubts(self) -> None:
        for key, column in self.block.chosen.items():
            if key in (*HEAT, "flow_mass", "flow_mol") and _PER_YEAR.search(column.unit):
                self.notes.doubt(
                    f"Column {column.header!r} was spread over 8,760 hours a year. If the plant "
                    "runs less, give its figures per hour or per second."
                )
        chosen = self.block.chosen
        if "t_out" in chosen and chosen["t_out"].certainty == DOUBTFUL:
            self.notes.doubt("The first temperature was taken as supply, the second as target.")
        if self.odd_kinds:
            self.notes.doubt(
                f"These types are not hot, cold or utility: {some(map(repr, self.odd_kinds))}. "
                "The temperatures of those rows decide."
            )
        for key in sorted(chosen.keys() & {*HEAT, "h", "flow_mass", "dt_cont", "dt_min"}):
            column = chosen[key]
            specific = key.startswith("cp_") and column.header != key and "fcp" not in chosen
            unsure = specific or column.certainty <= BY_UNIT or self.scale in ("degF", "degR")
            unsure |= key == "fcp" and "spec" in column.header.lower()
            if unsure and not column.unit:
                self._doubt_unit(key)
            is_state = key.startswith("latent") and not re.search(_CHANGE, column.header)
            if not column.given and (is_state or contradicts_its_unit(column)):
                self.notes.doubt(
                    f"Column {column.header!r} was read as {key} because of its unit. "
                    "If that is wrong, correct the header."
                )
