"""Cells that were not used, though they could change the answer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from idaes_hen.case import units
from idaes_hen.case.notes import Notes, some
from idaes_hen.case.schema import Row, shown
from idaes_hen.case.tables.figures import Figures, is_empty, is_number
from idaes_hen.case.tables.headers import (
    DIMENSIONS,
    ENDS,
    HEAT,
    STATE,
    InputColumn,
    is_unit_of,
    read_header,
    unit_in,
)
from idaes_hen.case.tables.layout import Block, Line, texts_of
from idaes_hen.case.tables.selection import letter_of
from idaes_hen.case.tables.sheets import Cells, UnsavedFormula
from idaes_hen.case.tables.streams import kelvin
from idaes_hen.case.tables.vocabulary import NO, PERIOD_WORDS, YES
from idaes_hen.errors import InputError

_SAMPLE = 500
# The usual sizes of a specific heat, in kJ/kg K and in J/kg K.
_SPECIFIC_HEATS = (0.2, 5.3), (800, 5300)
_DERIVED = re.compile(r"(?i)\w.*[*′]|shifted|\w.*shift|shift.*\w|cumul|adjust|interval|pinch")
_LEFT_OUT = re.compile(
    r"(?i)\b(?:ignored?|excluded?|omit(?:ted)?|deleted?|removed|stand-?by|spare|inactive|obsolete|"
    r"utilit(?:y|ies)|not (?:used|included|available|in (?:use|service|operation))|do not)\b"
)
_BOOKKEEPING = re.compile(r"(?i)date|year|rev|version|page|issue|project|job|table|sheet|doc")


def doubt_the_unused(
    block: Block, streams: list[tuple[Row, Cells]], scale: str, notes: Notes
) -> None:
    """Name each spare column that may matter, and refuse one that may change what another means."""
    widest = max(len(cells) for _, cells, _ in block.rows)
    is_last = block.span.stop == block.width
    beyond = [InputColumn(index, "") for index in range(block.width, widest) if is_last]
    figures, words = [], []
    for column in block.spare + beyond:
        cells = [cell for cell in block.cells_in(column) if not is_empty(cell)]
        if (column.given and not column.key) or not cells:
            continue
        label = repr(column.header) if column.header else letter_of(column.index)
        sample = [cell for cell in cells[:_SAMPLE] if not isinstance(cell, UnsavedFormula)]
        if sum(map(is_number, sample)) <= (len(sample) / 2 if column.header else 0):
            own = (row[column.index] for _, row in streams if column.index < len(row))
            texts = {str(cell) for cell in own if not is_empty(cell)}
            _check_for_units(block, label, texts, scale)
            if _may_select_rows(column, texts, len(cells) < len(block.rows)):
                words.append(label)
        elif not _is_harmless(block, column, streams[:_SAMPLE], scale):
            _check_for_flow(block, column, streams[:_SAMPLE])
            figures.append(label)
    for labels, what in ((figures, "figures"), (words, "remarks")):
        if labels:
            notes.doubt(
                f"The {what} in {block.sheet.prefix}column {some(labels, 12)} were not used. If "
                "they matter, say what they are with --column KEY=HEADER; if not, use the key "
                "ignore."
            )


def _may_select_rows(column: InputColumn, texts: set[str], has_gaps: bool) -> bool:
    """Whether the words of a column may say that some rows do not count, or not always."""
    lower = {text.lower() for text in texts}
    if lower and lower <= YES | NO:
        return len(lower) > 1 or has_gaps
    is_period = len(texts) > 1 and PERIOD_WORDS.fullmatch(column.header)
    return bool(is_period) or any(map(_LEFT_OUT.search, texts))


def _values(block: Block, column: InputColumn, streams: list[tuple[Row, Cells]]) -> list[float]:
    """NaN where a stream has no figure there."""
    cells = [cells[column.index] if column.index < len(cells) else "" for _, cells in streams]
    figures, values = Figures(lambda: cells, block.sheet.delimiter, _Silent()), []
    for cell in cells:
        try:
            values.append((figures.read(cell) or (math.nan,))[0])
        except InputError:
            values.append(math.nan)
    return values


class _Silent(Notes):
    """How an unused figure was spelt is of no interest."""

    def doubt(self, message: str) -> None:
        self.add(message)


def _is_harmless(
    block: Block, column: InputColumn, streams: list[tuple[Row, Cells]], scale: str
) -> bool:
    """Whether a column of figures only counts the rows, describes them or restates them."""
    is_label = column.key in ("name", "id") and column.certainty > 0
    if is_label or (column.key in STATE and column.header) or _DERIVED.match(column.header):
        return True
    values = _values(block, column, streams)
    if all(map(math.isnan, values)):
        return False
    steps = {after - before for before, after in pairwise(values)}
    is_left = column.index < min(block.chosen[k].index for k in ENDS if k in block.chosen)
    if is_left and steps == {1}:
        return True
    known = [(value, _restated(row)) for value, (row, _) in zip(values, streams, strict=True)]
    keys = ("t_in", "t_out", "dt_min", "fcp", "duty")
    for key in [key for key in keys if unit_in(column.header, [key])] or keys:
        told = unit_in(column.header, [key])
        unit = told[1] if told else scale if key in (*ENDS, "dt_min") else DIMENSIONS[key].unit
        try:
            factor, offset = units.conversion(unit, DIMENSIONS[key])
        except InputError:
            continue
        within = {"abs_tol": 0.6} if key in ENDS else {"rel_tol": 0.02}
        if all(
            math.isclose(abs(factor * value + offset), figures[key], **within)
            for value, figures in known
            if not math.isnan(value)
        ):
            return True
    return False


def _restated(row: Row) -> dict[str, float]:
    """What a spreadsheet may work out from a row; its span is under the key of a difference."""
    t_in, t_out = kelvin(row, "t_in"), kelvin(row, "t_out")
    span = abs(t_out - t_in)
    by_flow = sum(row.get(f"flow_{b}", 0) * row.get(f"cp_{b}", 0) for b in ("mass", "mol"))
    duty = abs(row.get("duty") or row.get("fcp", by_flow) * span)
    fcp = duty / span if span else math.nan
    return {"t_in": t_in, "t_out": t_out, "dt_min": span, "fcp": fcp, "duty": duty}


def _check_for_flow(block: Block, column: InputColumn, streams: list[tuple[Row, Cells]]) -> None:
    """A bare `Cp` is per kilogram if another column is the flow. By custom, `CP` is not."""
    capacity = block.chosen.get("fcp")
    if capacity is None or capacity.unit or capacity.given or "duty" in block.chosen:
        return
    if read_header([capacity.header])[0].key != "capacity":
        return
    streams = [(row, cells) for row, cells in streams if "fcp" in row]
    sizes = [row["fcp"] for row, _ in streams]
    as_specific = any(all(low < size < high for size in sizes) for low, high in _SPECIFIC_HEATS)
    shouts = all(other.header.upper() == other.header for other in block.columns)
    if capacity.header == "CP" and not (shouts or as_specific):
        return
    values = [value for value in _values(block, column, streams) if not math.isnan(value)]
    unit = re.search(r"[(\[](.*)[)\]]", column.header)
    is_rate = unit is None or re.search(r"(?i)/ ?(?:s|sec|min|h|hr|d)$|ph$|pm$|pd$", unit[1])
    is_known = column.key and column.certainty > 0
    is_filled = len(values) > len(streams) / 2 and min(values) >= 0
    if is_rate and is_filled and not is_known and len(set(values)) > 1:
        name = column.header or letter_of(column.index)
        raise InputError(
            f"{block.sheet.prefix}column {capacity.header!r} states no unit, and column {name!r} "
            f'may be the flow that multiplies it. If it is, pass --column "flow_mass={name}". '
            f'If not, pass --column "fcp={capacity.header}".'
        )


def _other_units(block: Block, text: str, scale: str) -> Iterator[InputColumn]:
    """The columns without a unit for which this text is one, and not the one assumed."""
    for key, column in block.chosen.items():
        if key in (*ENDS, *HEAT, "flow_mass", "h") and not column.unit and is_unit_of(text, key):
            assumed = scale if key in ENDS else DIMENSIONS[key].unit
            try:
                sizes = {units.conversion(unit, DIMENSIONS[key]) for unit in (text, assumed)}
            except InputError:
                continue
            if len(sizes) > 1:
                yield column


def _check_for_units(block: Block, label: str, texts: set[str], scale: str) -> None:
    keys = block.chosen.keys() & DIMENSIONS.keys()
    if len(texts) < 6 and all(any(is_unit_of(text, key) for key in keys) for text in texts):
        for text in sorted(texts):
            for column in _other_units(block, text, scale):
                raise InputError(
                    f"{block.sheet.prefix}column {label} holds units, such as {text!r}. Write the "
                    f"unit of column {column.header!r} in its header, or after each figure."
                )


def doubt_the_margins(blocks: list[Block], lines: list[Line], scale: str, notes: Notes) -> None:
    """Above a sheet's tables, name the figures and any unit that their headers do not repeat."""
    sheet, with_figures = blocks[0].sheet, []
    for number, cells in lines[:_SAMPLE]:
        texts = texts_of(cells)
        bare = [text for text in texts if is_number(text) and not text[-1].isalpha()]
        if bare and not (len(bare) == 1 and _BOOKKEEPING.search(texts[0])):
            with_figures.append(f"{number} ({shown(texts[0])})")
        for unit in re.findall(
            r"(?:\bin |[(\[]|: ?|^)(°?[^\W\d][\w/°²·]+)", "\n".join(texts), re.M
        ):
            for column in (c for block in blocks for c in _other_units(block, unit, scale)):
                notes.doubt(
                    f"{sheet.place(number)} mentions {unit}, which was not applied to column "
                    f"{column.header!r}. If that is its unit, put it in the header."
                )
    if with_figures:
        notes.doubt(
            f"Not used: the figures in {sheet.prefix}{sheet.row_word} {some(with_figures)}."
        )
