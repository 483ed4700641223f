"""CSV text, workbooks and DataFrames, all as sheets of plain cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

from idaes_hen.case.input_file import MOST_BYTES, MOST_STREAMS, check_stream_count
from idaes_hen.case.notes import Notes
from idaes_hen.case.tables.headers import familiarity
from idaes_hen.errors import InputError

MOST_COLUMNS = 256
MOST_UNPACKED_BYTES = 4 * MOST_BYTES
# Titles, headers and remarks come on top of the streams.
SPARE_ROWS = 1000
_DELIMITERS = ",;\t| "
_BLANKS = " \t"
_SAMPLE_LINES = 200
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)")
_SAVED_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*<(?:\w+:)?v>([^<]+)")

Cells = list[Any]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, by their numbers. An empty cell is the empty string."""

    rows: list[tuple[int, Cells]]
    name: str = ""
    delimiter: str = ""
    row_word: str = "row"

    @property
    def prefix(self) -> str:
        return f"sheet {self.name}, " if self.name else ""

    def place(self, number: int) -> str:
        return f"{self.prefix}{self.row_word} {number}"

    def transposed(self) -> Sheet:
        """For a table with a stream in each column."""
        rows = [cells for _, cells in self.rows[:MOST_COLUMNS] if sum(c != "" for c in cells) > 1]
        columns = map(list, zip_longest(*rows, fillvalue=""))
        return Sheet(_filled(columns), self.name, self.delimiter, "column")


class UnsavedFormula(str):
    """A formula whose result the workbook does not hold."""


def _filled(rows: Iterable[Cells], first: int = 1) -> list[tuple[int, Cells]]:
    numbered = (row for row in enumerate(rows, first) if row[1].count("") < len(row[1]))
    filled = list(islice(numbered, MOST_STREAMS + SPARE_ROWS + 1))
    check_stream_count(len(filled) - SPARE_ROWS)
    return filled


def _split(text: str, delimiter: str) -> Iterator[Cells]:
    if delimiter == _BLANKS:
        text, delimiter = re.sub("(?m)^\t", "", re.sub("[ \t]+", "\t", text)), "\t"
    elif delimiter == " ":
        # Columns aligned by eye: a name may hold single spaces if wider gaps part the columns.
        text, delimiter = re.sub(" {2,}" if "  " in text.strip() else " ", "\t", text), "\t"
        text = re.sub("(?m)^\t", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield [cell.strip() for cell in cells[:MOST_COLUMNS]]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not valid CSV ({error}).") from None


def _numbers(sample: str, delimiter: str) -> int:
    rows = islice(_split(sample, delimiter), _SAMPLE_LINES)
    return sum(bool(re.fullmatch(r"-?\d+(?:[.,]\d+)?", cell)) for cells in rows for cell in cells)


def _check_quotes(sheet: Sheet) -> None:
    """A quote that is never closed would hide the rows after it inside one cell."""
    for number, cells in sheet.rows:
        for cell in cells:
            if "\n" in cell and re.search(r"\n[^\n]*\d[,;\t|] *-?\d", cell):
                raise InputError(f"{sheet.place(number)} opens a quote that does not close.")


def csv_sheet(text: str) -> Sheet:
    """Split by the delimiter that a `sep=` line names, or else that gives the best header."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        sample = text[:20_000]

        def merit(delimiter: str) -> int:
            rows = islice(_split(sample, delimiter), _SAMPLE_LINES)
            return max((familiarity(cells) for cells in rows if len(cells) > 1), default=0)

        marks = [mark for mark in _DELIMITERS[:-1] if mark in sample]
        merits = {mark: (merit(mark), sample.count(mark)) for mark in marks}
        delimiter = max(merits, key=merits.__getitem__, default=",")
        if merits.get(delimiter, (0,))[0] < 2 and merit(" ") > 2 and len(marks) <= 1:
            delimiter = delimiter if sample.count(delimiter) > 2 * sample.count("\n") else " "
        if merit(delimiter) < 2:
            # With no header to go by, the right delimiter is the one that frees the most numbers.
            delimiter = max([delimiter, *marks, _BLANKS], key=lambda mark: _numbers(sample, mark))
    sheet = Sheet(_filled(_split(text, delimiter)), delimiter=delimiter[0])
    if '"' in text:
        _check_quotes(sheet)
    return sheet


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip()
    return "" if value is None else value


def workbook_sheets(content: bytes, notes: Notes, wanted: Collection[str] = ()) -> list[Sheet]:
    """The visible or `wanted` sheets of an .xlsx file, with formulas as their saved results."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of each style and extension that it does not keep.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _visible_sheets(content, notes, {name.casefold() for name in wanted})
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(
            f"it cannot be opened as a workbook ({type(error).__name__}). "
            "Save it again as .xlsx or .csv."
        ) from None


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A workbook saved as strict Open XML, with the namespaces that openpyxl knows."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in archive.namelist():
            part = _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006", archive.read(name))
            copy.writestr(name, part.replace(b' conformance="strict"', b""))
    return content.getvalue()


def _visible_sheets(content: bytes, notes: Notes, wanted: set[str]) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"unpacked, it is over the limit of {MOST_UNPACKED_BYTES >> 20} MB. "
                "Keep only the streams."
            )
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
        book = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        if _STRICT.search(book):
            content = _transitional(archive)
    check_stream_count(sum(part.count(b"</row>") for part in parts) // 2 - SPARE_ROWS)
    has_formulas = any(re.search(rb"[<:]f[ >]", part) for part in parts)
    if any(re.search(rb'[<:]row [^>]*hidden="(?:1|true)"', part) for part in parts):
        notes.doubt("Some rows are hidden or filtered out. They were read like the others.")
    # Programs that cannot calculate save 0 for each formula, and ask for a calculation on opening.
    results = {result for part in parts if has_formulas for result in _SAVED_RESULT.findall(part)}
    uncalculated = results <= {b"0", b"0.0"} or re.search(rb'fullCalcOnLoad="(?:1|true)"', book)
    placeholders = (None, 0) if uncalculated else (None,)
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    sheets = []
    for page in values.worksheets:
        if page.sheet_state != "visible" and page.title.strip().casefold() not in wanted:
            notes.add(f"Sheet {page.title} is hidden and was not read.")
        else:
            rows = _cells(page, formulas[page.title] if has_formulas else None, placeholders)
            sheets.append(Sheet(_filled(rows), page.title.strip()))
    return sheets


def _cells(page: Any, formulas: Any, placeholders: tuple[Any, ...]) -> Iterator[Cells]:
    # Many programs state a sheet's size wrongly.
    page.reset_dimensions()
    if formulas is None:
        yield from ([_plain(value) for value in row[:MOST_COLUMNS]] for row in page.values)
        return
    formulas.reset_dimensions()
    for saved, typed in zip(page.rows, formulas.rows, strict=True):
        yield [
            UnsavedFormula(source.value)
            if source.data_type == "f" and cell.value in placeholders and cell.data_type == "n"
            else _plain(cell.value)
            for cell, source in zip(saved[:MOST_COLUMNS], typed, strict=False)
        ]


def is_frame(source: object) -> bool:
    """Whether this is a pandas DataFrame, without importing pandas to find out."""
    return hasattr(source, "iloc") and hasattr(source, "columns")


def frame_sheet(frame: Any, name: str = "") -> Sheet:
    """Rows are numbered as `iloc` numbers them; an index of names counts as a column."""
    check_stream_count(len(frame))
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        unnamed = frame.index.names == [None]
        frame = frame.reset_index(names="id" if unnamed else None, allow_duplicates=True)
    headers = [
        [re.sub(r"^Unnamed: \d.*", "", str(label)).strip() for label in labels]
        for labels in map(frame.columns.get_level_values, range(frame.columns.nlevels))
    ]
    if frame.columns.tolist() == list(range(frame.shape[1])):
        headers = []  # pandas numbers the columns of a table that has no header
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [*headers, *([_plain(value) for value in row] for row in body)]
    return Sheet(_filled(rows, -len(headers)), name)
