"""The sheets, the range and the columns that a user names, where the reader cannot guess."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from idaes_hen.case.notes import Notes, some
from idaes_hen.case.schema import nearest, shown
from idaes_hen.case.tables.figures import is_figure
from idaes_hen.case.tables.headers import DIMENSIONS, ENDS, InputColumn, read_header, unit_in
from idaes_hen.case.tables.layout import HeaderReader, texts_of
from idaes_hen.case.tables.sheets import MOST_COLUMNS, Cells, Sheet
from idaes_hen.case.tables.vocabulary import PERIOD_WORDS
from idaes_hen.errors import InputError

ColumnNames: TypeAlias = Mapping[str, str | int | Sequence[str | int]]

ADVICE = (
    "To say what to read, use --column KEY=HEADER, --sheet NAME or --range A1:F20 "
    "(in Python: columns, sheet, cell_range)."
)
IGNORE = "ignore"
_WORD_KEYS = ("name", "kind", "utility", "period", "segment", "soft", "active", "fluid")
KEYS = (*_WORD_KEYS, *DIMENSIONS, "forbidden", "required", IGNORE)
_CORNER = r"\$?([A-Z]{0,3})\$?(\d{0,7})"
_RANGE = re.compile(rf"(?i)(?:'?(.+?)'?!)?{_CORNER}:{_CORNER}")


def letter_of(index: int) -> str:
    """
    >>> letter_of(0), letter_of(27)
    ('A', 'AB')
    """
    return (letter_of(index // 26 - 1) if index > 25 else "") + chr(ord("A") + index % 26)


_INDEX_OF = {
    name: index for index in range(MOST_COLUMNS) for name in (letter_of(index), str(index + 1))
}


def _plain(text: Any) -> str:
    return " ".join(str(text).split()).casefold()


def _is_called(header: Any, name: str) -> bool:
    """A header answers to its whole text, and to its words without the unit."""
    return _plain(name) in (_plain(header), _plain(re.split(r"[(\[,]", str(header))[0]))


@dataclass(eq=False)
class _Naming:
    """One column that the user has named; `found` once some header has answered to it."""

    key: str
    unit: str
    column: str
    found: bool = False

    def applied(self, column: InputColumn) -> InputColumn:
        self.found = True
        if self.key == IGNORE:
            return InputColumn(column.index, column.header, given=True)
        unit = self.unit
        if not unit and self.key in DIMENSIONS and DIMENSIONS[self.key].unit:
            # A unit that is not understood must be refused, never dropped.
            told = unit_in(column.header, [self.key])
            bracketed = re.search(r"[(\[](.+)[)\]]$", column.header)
            unit = told[1] if told else column.unit or (bracketed[1] if bracketed else "")
            is_label = self.key in ENDS or unit.isdecimal() or PERIOD_WORDS.fullmatch(unit)
            unit = "" if is_label and not (told or bracketed) else unit
        return InputColumn(column.index, column.header, self.key, unit, given=True)


def _namings(columns: ColumnNames) -> Iterator[_Naming]:
    if not isinstance(columns, Mapping):
        raise InputError(f'columns: {shown(columns)} should be like {{"t_in": "Inlet"}}.')
    for label, named in columns.items():
        key, unit = re.findall(r"(?s)^\s*(\w*)\s*[(\[]?(.*?)[)\]]?\s*$", str(label))[0]
        if key not in KEYS:
            raise InputError(f"{shown(label)} is not the key of a column. {nearest(key, KEYS)}")
        if unit and key not in DIMENSIONS:
            raise InputError(f"{shown(label)}: a column of {key} has no unit. Leave it out.")
        for column in named if isinstance(named, list | tuple) else [named]:
            yield _Naming(key, unit, str(column).strip())


@dataclass
class Selection:
    """`used` tells whether any table has been read with it."""

    namings: list[_Naming] = field(default_factory=list)
    sheets: tuple[str, ...] = ()
    cell_range: str = ""
    used: bool = False

    @classmethod
    def of(
        cls, columns: ColumnNames | None, sheet: str | Sequence[str] | None, cell_range: str | None
    ) -> Selection:
        sheets = sheet if isinstance(sheet, list | tuple) else [] if sheet is None else [sheet]
        namings = list(_namings({} if columns is None else columns))
        return cls(namings, tuple(map(str, sheets)), str(cell_range or "").strip())

    def __bool__(self) -> bool:
        return bool(self.namings or self.sheets or self.cell_range)

    def narrowed(self, sheets: list[Sheet], notes: Notes) -> list[Sheet]:
        """Only the named sheets, and on them only the range."""
        self.used = True
        if self.sheets:
            chosen = [_sheet_called(name, sheets) for name in dict.fromkeys(self.sheets)]
            if others := [sheet.name for sheet in sheets if sheet not in chosen]:
                notes.add(f"Sheets that were not chosen, and not read: {some(others, 12)}.")
            sheets = chosen
        if not self.cell_range:
            return sheets
        parts = _RANGE.fullmatch(self.cell_range)
        if not parts or not any(parts.groups()[1:]):
            raise InputError(f"{shown(self.cell_range)} is not a range. Write A3:F20, 3:20 or A:F.")
        if not (parts[1] or self.sheets or len(sheets) == 1):
            raise InputError(
                f"the range needs its sheet, as in {sheets[0].name}!{self.cell_range}."
            )
        within = [_sheet_called(parts[1], sheets)] if parts[1] else sheets
        notes.add(f"Only the range {self.cell_range} was read.")
        return [_cut(sheet, *parts.groups()[1:]) if sheet in within else sheet for sheet in sheets]

    def prepared(self, sheet: Sheet, sheets: list[Sheet]) -> tuple[Sheet, HeaderReader]:
        """The sheet, with a header if it had none, and a reader of headers that obeys the user."""
        if not self.namings:
            return sheet, read_header
        tops = {
            str(c) for s in sheets for _, cells in s.rows[:200] for c in cells if not is_figure(c)
        }
        # F and Q are headers before they are letters.
        by_place = {
            _INDEX_OF[n.column]: n
            for n in self.namings
            if n.column in _INDEX_OF and not any(_is_called(top, n.column) for top in tops)
        }
        sheet, above = _headed(sheet, by_place) if by_place else (sheet, {})

        def named(column: InputColumn) -> InputColumn:
            if column.index in above and above[column.index] in _plain(column.header):
                return by_place[column.index].applied(column)
            called = (n for n in self.namings if _is_called(column.header, n.column))
            return next((naming.applied(column) for naming in called), column)

        return sheet, lambda cells: [named(column) for column in read_header(cells)]

    def check_found(self, sheets: list[Sheet]) -> None:
        for naming in (naming for naming in self.namings if not naming.found):
            rows = (cells for sheet in sheets for _, cells in sheet.rows[:30])
            known = [t for cells in rows if not any(map(is_figure, cells)) for t in texts_of(cells)]
            advice = nearest(naming.column, known) if known else "Give its letter, such as B."
            raise InputError(
                f"there is no column {shown(naming.column)} for {naming.key}. {advice}"
            )


def _sheet_called(name: str, sheets: list[Sheet]) -> Sheet:
    names = [sheet.name for sheet in sheets if sheet.name]
    advice = nearest(name, names) if names else "This table has no sheets, so name none."
    for sheet in sheets:
        if sheet.name and _plain(sheet.name) == _plain(name):
            return sheet
    raise InputError(f"there is no sheet {shown(name)}. {advice}")


def _cut(sheet: Sheet, left: str, top: str, right: str, bottom: str) -> Sheet:
    """Cells outside the range are emptied, so that the others keep their letters and numbers."""
    if sheet.rows and sheet.rows[0][0] <= 0:
        raise InputError("a DataFrame has no range. Slice it instead.")
    start = _INDEX_OF.get(left.upper() or "A", MOST_COLUMNS)
    stop = _INDEX_OF.get(right.upper(), MOST_COLUMNS) + 1
    rows = [
        (number, [""] * start + cells[start:stop])
        for number, cells in sheet.rows
        if int(top or 0) <= number <= int(bottom or number) and texts_of(cells[start:stop])
    ]
    if not rows:
        raise InputError(f"{sheet.prefix}the range holds nothing. Check its corners.")
    return replace(sheet, rows=rows)


def _headed(sheet: Sheet, by_place: dict[int, _Naming]) -> tuple[Sheet, dict[int, str]]:
    """The text above each lettered column of the first table. A missing header is supplied."""
    numeric = [index for index, naming in by_place.items() if naming.key in DIMENSIONS]
    above: Cells = []
    for at, (number, cells) in enumerate(sheet.rows):
        figures = [index for index, cell in enumerate(cells) if is_figure(cell)]
        if len(figures) < 2 or (numeric and not set(numeric) & set(figures)):
            above = cells if len(texts_of(cells)) > 1 or figures else above
            continue
        if any(map(is_figure, above)) or len(texts_of(above)) < len(figures):
            width = max(len(row) for _, row in sheet.rows)
            above = [f"column {letter_of(index)}" for index in range(width)]
            sheet = replace(sheet, rows=[*sheet.rows[:at], (number - 1, above), *sheet.rows[at:]])
        return sheet, {index: _plain(above[index]) for index in by_place if index < len(above)}
    return sheet, {}
