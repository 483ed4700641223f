"""Finding the tables on a sheet, among titles, remarks and totals."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise, zip_longest

from idaes_hen.case.tables.figures import is_empty, is_number
from idaes_hen.case.tables.headers import (
    DIMENSIONS,
    NAMED,
    InputColumn,
    choose,
    read_header,
    side_by_side,
)
from idaes_hen.case.tables.sheets import Cells, Sheet
from idaes_hen.case.tables.vocabulary import ROW_KINDS, TOTAL, compact
from idaes_hen.case.units import temperature_scale
from idaes_hen.errors import InputError

TALLEST_HEADER = 3
# Text rows this far above the figures may still be their header.
_LOOK_BACK = 6
_DECORATION = re.compile(r"[\W_]*")

Line = tuple[int, Cells]


@dataclass
class Block:
    """One table: its columns, and each row with the section heading that stands above it."""

    sheet: Sheet
    title: str
    columns: list[InputColumn]
    chosen: dict[str, InputColumn]
    width: int
    rows: list[tuple[int, Cells, str]] = field(default_factory=list)

    @property
    def span(self) -> slice:
        return slice(self.columns[0].index, self.columns[-1].index + 1)


@dataclass
class SheetLayout:
    """`outside` has the rows above the first table, and `skipped` those among the tables."""

    blocks: list[Block] = field(default_factory=list)
    outside: list[Line] = field(default_factory=list)
    skipped: list[Line] = field(default_factory=list)


def texts_of(cells: Cells) -> list[str]:
    return [str(cell) for cell in cells if cell != ""]


def _joined(lines: list[Line], spread: bool) -> list[str]:
    """Stack header rows. With `spread`, a merged top cell reaches over the columns below it."""
    headers, above = [], ""
    for top, *rest in zip_longest(*(cells for _, cells in lines), fillvalue=""):
        above = top or (above if spread and any(rest) else "")
        # A unit in the merged cell belongs after the word below it.
        label, unit = re.sub(r"\s*[(\[].*", "", str(above)), re.sub(r"^[^(\[]*", "", str(above))
        parts = [label, *rest, unit] if spread else [top, *rest]
        headers.append(" ".join(texts_of(parts)))
    return headers


def _is_table(chosen: dict[str, InputColumn]) -> bool:
    return {"t_in", "t_out"} <= chosen.keys() or (
        bool({"t", "t_in"} & chosen.keys()) and bool({"kind", "price"} & chosen.keys())
    )


def _best_header(lines: list[Line]) -> tuple[int, int, list[InputColumn]] | None:
    """Among some rows of text, the neighbouring ones that say most as a header."""
    best, most = None, 0.0
    for start, end in combinations(range(max(len(lines) - _LOOK_BACK, 0), len(lines) + 1), 2):
        if end - start > TALLEST_HEADER or len(texts_of(lines[start][1])) < 1 + (end == start + 1):
            continue
        for spread in (False, True)[: end - start]:
            columns = read_header(_joined(lines[start:end], spread))
            chosen = choose(columns)[0]
            merit = sum(
                1 + (column.certainty == NAMED) + bool(column.unit) for column in chosen.values()
            )
            # A row of unknown units must join the header too, so that they are refused.
            merit += 9 * (end - start > 1 and _is_unit_row(lines[end - 1][1], chosen))
            if _is_table(chosen) and merit - (end - start) / 10 > most:
                best, most = (start, end, columns), merit - (end - start) / 10
    return best


def _is_unit_row(cells: Cells, chosen: dict[str, InputColumn]) -> bool:
    ends = [chosen[key] for key in ("t_in", "t_out") if key in chosen]
    return bool(ends) and all(
        end.index < len(cells) and temperature_scale(str(cells[end.index])) for end in ends
    )


class _Scan:
    """Reads a sheet from the top, gathering rows of text until figures show what they were."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.layout = sheet, SheetLayout()
        self.open: list[Block] = []
        self.pending: list[Line] = []
        self.section, self.last_row = "", 0

    def run(self) -> SheetLayout:
        for line in self.sheet.rows:
            cells = line[1]
            if str(cells[0]).startswith(("#", "//")) and not self._is_entry(cells):
                self.pending.append(line)
            elif not (self._is_entry(cells) or any(map(is_number, cells))):
                if not _DECORATION.fullmatch("".join(map(str, cells))) or not self.open:
                    self.pending.append(line)
            else:
                if self.pending:
                    self._settle_text()
                self._add(line)
        self._settle_text()
        return self.layout

    def _is_entry(self, cells: Cells) -> bool:
        """A quick test that nearly every row of a long table passes."""
        if not self.open or (column := self.open[0].chosen.get("t_in")) is None:
            return False
        cell = cells[column.index] if column.index < len(cells) else ""
        return (cell[:1].isdecimal() if isinstance(cell, str) else True) and len(cells) > 2

    def _settle_text(self) -> None:
        lines, self.pending = self.pending, []
        header = _best_header(lines)
        start, end, columns = header or (len(lines), len(lines), [])
        for line in lines[:start]:
            self._add_text(line)
        if header:
            above = lines[start - 1][1] if start else []
            self.open = list(self._blocks(columns, above, lines[start][0]))
            self.layout.blocks += self.open
            self.section, self.last_row = "", lines[end - 1][0]
            if self.layout.skipped[-1:] == lines[start - 1 : start] != []:
                self.layout.outside.append(self.layout.skipped.pop())
        for line in lines[end:]:
            self._add_text(line)

    def _blocks(self, columns: list[InputColumn], above: Cells, number: int) -> Iterator[Block]:
        for group in side_by_side(columns):
            chosen, rivals = choose(group)
            for first, second in rivals:
                raise InputError(
                    f"{self.sheet.place(number)}: columns {first.header!r} and {second.header!r} "
                    f"both look like {first.key}. Rename or remove one."
                )
            block = Block(self.sheet, "", group, chosen, len(columns))
            block.title = " ".join(texts_of(above[block.span]))
            yield block

    def _add_text(self, line: Line) -> None:
        texts = texts_of(line[1])
        if self.open and len(texts) == 1 and compact(texts[0]) in ROW_KINDS:
            self.section, self.last_row = texts[0], line[0]
        elif _DECORATION.fullmatch("".join(texts)):
            return
        elif not self.open:
            self.layout.outside.append(line)
        elif len(texts) < 3 or texts[0].startswith(("#", "//")):
            self.layout.skipped.append(line)
        else:
            self._add(line)

    def _add(self, line: Line) -> None:
        if not self.open:
            self.layout.outside.append(line)
        number, cells = line
        for block in self.open:
            if len(self.open) > 1 and not texts_of(cells[block.span]):
                continue
            if self._is_remark(block, number, cells):
                self.layout.skipped.append(line)
            else:
                block.rows.append((number, cells, self.section))
                self.last_row = number

    def _is_remark(self, block: Block, number: int, cells: Cells) -> bool:
        """A row among the streams that is plainly not one: a total, a note or a spare row."""
        cells += [""] * (block.width - len(cells))
        own = cells[block.span]
        ends = [cells[block.chosen[key].index] for key in ("t_in", "t_out") if key in block.chosen]
        if len(own) - own.count("") > 3 and "" not in ends and "-" not in ends:
            return False
        texts = texts_of(own)
        if not texts or (TOTAL.match(texts[0]) and not any(map(is_number, ends))):
            return True
        figures = [cells[column.index] for key, column in block.chosen.items() if key in DIMENSIONS]
        if all(is_empty(cell) or cell in (0, "0") for cell in figures):
            return True
        # A label beside its value, set apart below the table or naming a setting.
        is_pair = sum(map(is_number, texts)) == 1 and any(
            str(label) == texts[0] and is_number(value) for label, value in pairwise(own)
        )
        return is_pair and (number > self.last_row + 1 or read_header(texts)[0].key == "dt_min")


def find_tables(sheet: Sheet) -> SheetLayout:
    layout = _Scan(sheet).run()
    if not any(block.rows for block in layout.blocks):
        turned = _Scan(sheet.transposed()).run()
        if any(block.rows and "t_out" in block.chosen for block in turned.blocks):
            return turned
    return layout
