"""The sheets of an existing plant: a row for each exchanger, and a row for each option."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.notes import Notes, some
from idaes_hen.case.read.existing import ExistingUnitSpec, OptionSpec
from idaes_hen.case.schema import KeyProblem, Measured, Row, Spec, nearest, shown
from idaes_hen.case.tables.figures import Figures, is_empty, is_number
from idaes_hen.case.tables.headers import InputColumn, labels_and_units
from idaes_hen.case.tables.layout import texts_of
from idaes_hen.case.tables.piping import PIPING_KEYS, piping_of
from idaes_hen.case.tables.rows import text_of, yes_or_no
from idaes_hen.case.tables.sheets import Cells, Sheet
from idaes_hen.case.tables.vocabulary import TOTAL, compact
from idaes_hen.errors import InputError

_T, _NUMBER_OF = "(?:t|temp|temperature)?", "(?:n|no|number)?"
_COLUMNS: dict[str, tuple[str, units.Dimension | None]] = {
    "name": ("(?:heat)?(?:exchanger|unit|hx|equipment)(?:name|tag|id|no)?|name|tag|id", None),
    "area": ("(?:installed|heattransfer|surface)?area|a|surface", units.AREA),
    "u": ("u(?:value)?|overall(?:u|htc|(?:heattransfer)?coefficient)u?", units.FILM),
    "shell_passes": (f"{_NUMBER_OF}shell(?:s|passes|sinseries)", units.NUMBER),
    "tube_passes": (f"{_NUMBER_OF}(?:tube)?passes", units.NUMBER),
    "enhanced": ("enhanced|intensified|(?:tube)?inserts", None),
    "fouling": ("fouling(?:resistance|factor)?|rf", units.FOULING),
    "max_added_area": ("max(?:imum)?(?:added|extra)area", units.AREA),
    "duty": ("(?:measured|heat)?(?:duty|load)|q", units.POWER),
    "u_min": ("umin|min(?:imum)?u", units.FILM),
    "u_max": ("umax|max(?:imum)?u", units.FILM),
    "cost": ("cost|price|investment", units.NUMBER),
    **{side: (f"{side}(?:side|fluid|name)?", None) for side in ("hot", "cold")},
    **{f"{s}_position": (f"{s}(?:side)?(?:position|order|place)", None) for s in ("hot", "cold")},
    **{f"{s}_fraction": (f"{s}(?:split|flow)?fraction", units.NUMBER) for s in ("hot", "cold")},
    **{
        f"t_{side}_{end}": (
            f"{_T}{side}{end}(?:let)?{_T}|t{side[0]}(?:{end}|{end[0]})|{side[0]}t{end[0]}",
            units.TEMPERATURE,
        )
        for side in ("hot", "cold")
        for end in ("in", "out")
    },
}
_EXCHANGER_KEYS = {*ExistingUnitSpec.model_fields, *PIPING_KEYS}
_OPTION_KEYS = {"name", *OptionSpec.model_fields}
_EXCHANGER_SHEET = re.compile(
    "(?:existing)?(?:heat)?exchangers?(?:data|list)?|existing(?:network)?"
)
_OPTION_SHEET = re.compile("(?:retrofit|exchanger)?options")
_DEEPEST_HEADER = 30
_IMPLAUSIBLE_U = 30.0  # kW/m²K


def _column(index: int, cell: Any, keys: set[str]) -> InputColumn:
    header = " ".join(str(cell).split())
    for words, unit, bracketed in labels_and_units(header):
        for key, (pattern, dimension) in _COLUMNS.items():
            if key in keys and re.fullmatch(pattern, words):
                if dimension is None and (bracketed or not unit):
                    return InputColumn(index, header, key)
                if dimension and (bracketed or not unit or units.measures(unit, dimension)):
                    return InputColumn(index, header, key, unit)
    return InputColumn(index, header)


def _header(sheet: Sheet, keys: set[str], needed: set[str]) -> tuple[int, list[InputColumn]] | None:
    """How many rows the header ends after, and its columns. Units may have a row of their own."""
    for position, (_, cells) in enumerate(sheet.rows[:_DEEPEST_HEADER]):
        columns = [_column(index, cell, keys) for index, cell in enumerate(cells)]
        if needed <= {column.key for column in columns}:
            below = sheet.rows[position + 1][1] if position + 1 < len(sheet.rows) else []
            pairs = list(zip_longest(cells, below, fillvalue=""))
            name = next(column.index for column in columns if column.key == "name")
            if not below or not is_empty(pairs[name][1]) or any(map(is_number, below)):
                return position + 1, columns
            joined = [top if is_empty(unit) else f"{top} ({unit})" for top, unit in pairs]
            plain = [re.sub(r"\(([(\[].*[)\]])\)$", r"\1", str(cell)) for cell in joined]
            return position + 2, [_column(index, cell, keys) for index, cell in enumerate(plain)]
    return None


def _value(column: InputColumn, cell: Any, figures: Figures) -> Any:
    if column.key == "enhanced":
        return yes_or_no(cell)
    if _COLUMNS[column.key][1] is None:
        return text_of(cell)
    number, own = figures.read(cell) or (0.0, "")
    return Measured(number, own or column.unit) if own or column.unit else number


def _is_remark(cells: Cells, header: Cells) -> bool:
    texts = texts_of(cells)
    if not texts or cells == header or texts[0].startswith(("#", "//")):
        return True
    return bool(TOTAL.match(texts[0])) or (len(texts) < 2 and len(texts[0].split()) > 1)


def _rows(sheet: Sheet, keys: set[str], needed: set[str], notes: Notes) -> list[Row]:
    header = _header(sheet, keys, needed)
    if header is None:
        found = (
            {_column(0, cell, keys).key for cell in row} for _, row in sheet.rows[:_DEEPEST_HEADER]
        )
        missing = min((needed - named for named in found), key=len, default=needed)
        raise InputError(
            f"{sheet.prefix}there is no column for {', '.join(sorted(missing))}. Add it."
        )
    start, every_column = header
    columns: dict[str, InputColumn] = {}
    for column in every_column:
        if column.key and columns.setdefault(column.key, column) is not column:
            raise InputError(
                f"{sheet.prefix}columns {columns[column.key].header!r} and {column.header!r} both "
                f"look like {column.key}. Rename or remove one."
            )
    if unused := [repr(c.header) for c in every_column if c.header and not c.key]:
        notes.doubt(f"These columns of the exchanger tables were not used: {some(unused, 12)}.")
    lines = [
        (n, cells + [""] * (len(every_column) - len(cells))) for n, cells in sheet.rows[start:]
    ]
    numeric = [column.index for key, column in columns.items() if _COLUMNS[key][1]]
    figures = Figures(lambda: (c[k] for _, c in lines for k in numeric), sheet.delimiter, notes)
    rows = []
    for number, cells in lines:
        if _is_remark(cells, sheet.rows[start - 1][1]):
            notes.add(f"Skipped {sheet.place(number)}, which is no exchanger.")
            continue
        row = Row()
        row.place = sheet.place(number)
        row.columns = {key: f"column {column.header!r}" for key, column in columns.items()}
        if sheet.delimiter and texts_of(cells[len(every_column) :]):
            raise row.problem("", "it has more cells than the header. Put quotes around text.")
        for key, column in columns.items():
            cell = cells[column.index]
            if cell != "" and (key in ("name", "hot", "cold") or not is_empty(cell)):
                try:
                    row[key] = _value(column, cell, figures)
                except InputError as error:
                    raise row.problem(key, str(error)) from None
        rows.append(row)
    return rows


def _checked(row: Row, spec: type[Spec], scale: str, notes: Notes) -> dict[str, Any]:
    """The row's keys for `spec`. They are read here too, so that an error names its cell."""
    keys = {key: value for key, value in row.items() if key in spec.model_fields}
    try:
        spec.read(keys, scale)
    except KeyProblem as error:
        raise row.problem(error.key, error.problem) from None
    for key in keys.keys() & {"u", "u_max"}:
        if isinstance(keys[key], float) and keys[key] > _IMPLAUSIBLE_U:
            notes.doubt(f"The {row.columns[key]} is read in kW/m²K. If it is not, state its unit.")
    return keys


def is_plant_sheet(sheet: Sheet) -> bool:
    """Whether a sheet of a workbook lists exchangers or their options."""
    name = compact(sheet.name)
    if _EXCHANGER_SHEET.fullmatch(name):
        return _header(sheet, _EXCHANGER_KEYS, {"name", "hot", "cold", "area"}) is not None
    listed = _OPTION_SHEET.fullmatch(name)
    return bool(listed) and _header(sheet, _OPTION_KEYS, {"name", "u_max"}) is not None


def read_plant_sheets(
    sheets: Sequence[Sheet], streams: set[str], scale: str, notes: Notes, *, piped: bool = True
) -> dict[str, Any]:
    """The `units` of `[existing]`, and if `piped` its `paths` and `fractions`."""
    offers = [
        s
        for s in sheets
        if _header(s, _OPTION_KEYS, {"name", "u_max"})
        and not _header(s, _EXCHANGER_KEYS, {"name", "hot", "cold"})
    ]
    rows = [
        row
        for sheet in sheets
        if sheet not in offers
        for row in _rows(sheet, _EXCHANGER_KEYS, {"name", "hot", "cold", "area"}, notes)
    ]
    if not rows:
        raise InputError(
            "it lists no exchangers. Give each a row on a sheet named Exchangers, with the columns "
            "name, hot, cold and area."
        )
    hardware: dict[str, dict[str, Any]] = {}
    for row in rows:
        for key in {"hot", "cold"} - row.keys():
            raise row.problem(key, "is empty. Name a stream or a utility.")
        keys = _checked(row, ExistingUnitSpec, scale, notes)
        if hardware.setdefault(keys["name"], keys) is not keys:
            raise row.problem("name", "two exchangers have this name. Rename one.")
    for sheet in offers:
        _attach(_rows(sheet, _OPTION_KEYS, {"name", "u_max"}, notes), hardware, notes)
    return {"units": list(hardware.values())} | (piping_of(rows, streams, notes) if piped else {})


def _attach(options: Sequence[Row], hardware: Mapping[str, dict[str, Any]], notes: Notes) -> None:
    """An option keeps the unit's own passes unless it states others."""
    name = ""
    for row in options:
        # A merged cell names its unit only in the first row.
        name = row.get("name", name)
        if name not in hardware:
            advice = nearest(name, hardware)
            raise row.problem("name", f"there is no exchanger {shown(name)}. {advice}")
        for key in ("tube_passes", "shell_passes"):
            row.setdefault(key, hardware[name].get(key, 1))
        hardware[name].setdefault("options", []).append(_checked(row, OptionSpec, "K", notes))
