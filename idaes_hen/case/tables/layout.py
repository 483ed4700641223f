"""Finding the tables on a sheet, among titles, remarks and totals."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise, zip_longest

from idaes_hen.case.schema import shown
from idaes_hen.case.tables.columns import choose, side_by_side
from idaes_hen.case.tables.figures import is_empty, is_figure, is_number
from idaes_hen.case.tables.headers import DIMENSIONS, ENDS, HEAT, NAMED, InputColumn, read_header
from idaes_hen.case.tables.sheets import Cells, Sheet
from idaes_hen.case.tables.vocabulary import (
    COST_ROLES,
    COSTS,
    ROW_KINDS,
    TOTAL,
    UTILITY_HEADING,
    compact,
)
from idaes_hen.case.units import temperature_scale
from idaes_hen.errors import InputError

TALLEST_HEADER = 3
# Text rows this far above the figures may still be their header.
_LOOK_BACK = 6
_DECORATION = re.compile(r"[\W_]*")

_COMMENT = re.compile(r"#+ +[^\d ]|//")

Line = tuple[int, Cells]
HeaderReader = Callable[[Cells], list[InputColumn]]


@dataclass
class Block:
    """One table: its columns, and each row with the section heading that stands above it.

    `rivals` claim one key equally. `periods` are by row number, where headings name them.
    """

    sheet: Sheet
    title: str
    columns: list[InputColumn]
    chosen: dict[str, InputColumn]
    width: int
    rivals: list[tuple[InputColumn, InputColumn]]
    rows: list[tuple[int, Cells, str]] = field(default_factory=list)
    periods: dict[int, str] = field(default_factory=dict)

    @property
    def spare(self) -> list[InputColumn]:
        """The columns that no key has taken."""
        taken = {column.index for column in self.chosen.values()}
        return [column for column in self.columns if column.index not in taken]

    def cells_in(self, column: InputColumn) -> Cells:
        at = column.index
        return [cells[at] if at < len(cells) else "" for _, cells, _ in self.rows]

    def fits(self, cells: Cells) -> bool:
        """Whether a row has figures where this table has its temperatures and its heat."""
        has = {
            k: c.index < len(cells) and is_figure(cells[c.index]) for k, c in self.chosen.items()
        }
        heat = [has[key] for key in HEAT if key in has]
        return all(has[key] for key in ENDS if key in has) and (any(heat) or not heat)

    @property
    def span(self) -> slice:
        return slice(self.columns[0].index, self.columns[-1].index + 1)


@dataclass
class SheetLayout:
    """`outside` has the rows above the first table, and `skipped` those among the tables.

    `asides` are tables of something else, below or beside the streams.
    """

    blocks: list[Block] = field(default_factory=list)
    outside: list[Line] = field(default_factory=list)
    skipped: list[Line] = field(default_factory=list)
    asides: list[list[Line]] = field(default_factory=list)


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


def _best_header(
    lines: list[Line], read: HeaderReader
) -> tuple[int, int, list[InputColumn]] | None:
    """Among some rows of text, the neighbouring ones that say most as a header."""
    best, most = None, 0.0
    for start, end in combinations(range(max(len(lines) - _LOOK_BACK, 0), len(lines) + 1), 2):
        if end - start > TALLEST_HEADER or len(texts_of(lines[start][1])) < 1 + (end == start + 1):
            continue
        for spread in (False, True)[: end - start]:
            columns = read(_joined(lines[start:end], spread))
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

    def __init__(self, sheet: Sheet, read: HeaderReader) -> None:
        self.sheet, self.read, self.layout = sheet, read, SheetLayout()
        self.aside: list[Line] = []
        self.beside: list[tuple[slice, list[Line]]] = []
        self.open: list[Block] = []
        self.pending: list[Line] = []
        self.section, self.last_row = "", 0

    def run(self) -> SheetLayout:
        for line in self.sheet.rows:
            cells = line[1]
            if str(cells[0]).startswith(("#", "//")) and not self._is_entry(cells):
                self.pending.append(line)
            elif not (self._is_entry(cells) or any(map(is_figure, cells))):
                if not _DECORATION.fullmatch("".join(map(str, cells))) or not self.open:
                    self.pending.append(line)
            elif not self.open and (width := self._header_width(cells)):
                self.layout.outside.append((line[0], cells[width:]))
                self.pending.append((line[0], cells[:width] + [""] * (len(cells) - width)))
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

    def _header_width(self, cells: Cells) -> int:
        """Where a header ends that has a setting or a sum beside it; 0 if this is no header."""
        first = next(index for index, cell in enumerate(cells) if is_figure(cell))
        width = max((index for index in range(first) if cells[index] == ""), default=0)
        return width if {"t_in", "t_out"} <= choose(self.read(cells[:width]))[0].keys() else 0

    def _settle_text(self) -> None:
        lines, self.pending = self.pending, []
        header = _best_header(lines, self.read)
        start, end, columns = header or (len(lines), len(lines), [])
        for line in lines[:start]:
            self._add_text(line)
        if header:
            above = lines[start - 1][1] if start else []
            self.aside, self.beside = [], []
            self.open = list(self._blocks(columns, above, lines[end - 1][0]))
            self.layout.blocks += self.open
            self.section, self.last_row = "", lines[end - 1][0]
            if self.layout.skipped[-1:] == lines[start - 1 : start] != []:
                self.layout.outside.append(self.layout.skipped.pop())
        for line in lines[end:]:
            self._add_text(line)

    def _blocks(self, columns: list[InputColumn], above: Cells, number: int) -> Iterator[Block]:
        for group in side_by_side(columns):
            chosen, rivals = choose(group)
            block = Block(self.sheet, "", group, chosen, len(columns), rivals)
            block.title = " ".join(texts_of(above[block.span]))
            if _is_table(chosen) or not group[0].index:
                yield block
            else:
                self.layout.asides.append([(number, [column.header for column in group])])
                self.beside.append((block.span, self.layout.asides[-1]))

    def _add_text(self, line: Line) -> None:
        texts = texts_of(line[1])
        words = compact(texts[0]) if self.open and len(texts) == 1 else ""
        if heading := UTILITY_HEADING.fullmatch(words):
            words = f"{heading['kind']}utility"
        if words in ROW_KINDS:
            self.section, self.last_row, self.aside = words, line[0], []
        elif _DECORATION.fullmatch("".join(texts)):
            return
        elif not self.open:
            self.layout.outside.append(line)
        elif self._heads_an_aside(line):
            self._open_aside(line)
        elif self.aside:
            self.aside.append(line)
        elif len(texts) < 3 or texts[0].startswith(("#", "//")):
            self.layout.skipped.append(line)
        else:
            self._add(line)

    def _heads_an_aside(self, line: Line) -> bool:
        """A header of something else: it speaks of costs, or it stands apart from the streams."""
        texts, apart = texts_of(line[1]), line[0] > self.last_row + 1
        if len(texts) < 3:
            return apart and bool(COSTS.search(texts[0])) and len(texts[0].split()) < 4
        return len(set(texts)) > 2 and (apart or any(map(COSTS.search, texts[1:])))

    def _open_aside(self, line: Line) -> None:
        self.aside = [line]
        self.layout.asides.append(self.aside)

    def _joins_an_aside(self, line: Line) -> bool:
        """Below another table's header, a row that could be a stream must plainly be a cost."""
        number, cells = line
        if not self.aside and number <= self.last_row + 1:
            return False
        label = next((text for text in texts_of(cells) if not is_number(text)), "")
        roles = [role for role, name in COST_ROLES.items() if name.fullmatch(compact(label))]
        fits = any(block.fits(cells) for block in self.open)
        if not self.aside:
            if fits and (roles == [""] or COSTS.search(label)) and not self.beside:
                self._open_aside(line)
            return bool(self.aside)
        head = texts_of(self.aside[0][1])
        listed = any(map(COSTS.search, head[1:])) and number == self.aside[-1][0] + 1
        if fits and not (listed or roles or COSTS.search(label)):
            raise InputError(
                f"{self.sheet.place(number)} may be a stream, or belong to the table that starts "
                f"at {self.sheet.row_word} {self.aside[0][0]} ({shown(head[0])}). Give it the "
                "streams' header, or leave it out."
            )
        self.aside.append(line)
        return True

    def _add(self, line: Line) -> None:
        if not self.open:
            self.layout.outside.append(line)
        elif self._joins_an_aside(line):
            return
        number, cells = line
        for span, aside in self.beside:
            if texts_of(cells[span]):
                aside.append((number, cells[span]))
        for block in self.open:
            if len(self.open) + len(self.beside) > 1 and not texts_of(cells[block.span]):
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
        if self.sheet.delimiter and _COMMENT.match(own[0]):
            return True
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


def find_tables(sheet: Sheet, read: HeaderReader) -> SheetLayout:
    layout = _Scan(sheet, read).run()
    if not any(block.rows for block in layout.blocks):
        turned = _Scan(sheet.transposed(), read).run()
        if any(block.rows and "t_out" in block.chosen for block in turned.blocks):
            return turned
    return layout
