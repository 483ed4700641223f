"""A report as a workbook: a summary, then a sheet per table with a row of units."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell.cell import Cell as SheetCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from idaes_hen.report.display import printable, shown_value, unit_symbol
from idaes_hen.report.document import Cell, Report, Table

# Excel allows 31 characters; openpyxl appends a number to a repeated name.
_LONGEST_TITLE = 28


def _cell(sheet: Worksheet, value: Cell, digits: int = 0, *, bold: bool = False) -> SheetCell:
    cell = SheetCell(sheet, value=printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        # Otherwise a name such as =1+1 becomes a formula, now or when the cell is edited.
        cell.data_type = "s"
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
    elif isinstance(value, float):
        decimals = ("." + "0" * abs(digits)) if digits else ""
        cell.number_format = f"0{decimals}E+00" if digits < 0 else f"#,##0{decimals}"
    if bold:
        cell.font = Font(bold=True)
    return cell


def _set_widths(sheet: Worksheet, widths: Sequence[int]) -> None:
    for place, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = min(max(width + 2, 13), 60)


def _write_summary(sheet: Worksheet, report: Report) -> None:
    sheet.append([_cell(sheet, report.title, bold=True)])
    sheet.append([_cell(sheet, report.verdict)])
    sheet.append([])
    for fact in report.facts:
        value = shown_value(fact.value, fact.unit, report.temperature_unit)
        if value is not None:
            row = (fact.label, value, unit_symbol(fact.unit, report.temperature_unit))
            sheet.append([_cell(sheet, entry, fact.digits) for entry in row])
    lists = {
        "Faults": report.faults,
        "Assumptions": report.assumptions,
        "Validation": report.checks,
    }
    for title, lines in lists.items():
        if lines:
            sheet.append([])
            sheet.append([_cell(sheet, title, bold=True)])
        for line in lines:
            sheet.append([_cell(sheet, line)])
    _set_widths(sheet, [36, 16])


def _write_table(sheet: Worksheet, table: Table, temperature_unit: str) -> None:
    sheet.append([_cell(sheet, column.label, bold=True) for column in table.columns])
    sheet.append([_cell(sheet, unit_symbol(c.unit, temperature_unit)) for c in table.columns])
    for row in table.rows:
        cells = zip(row, table.columns, strict=True)
        sheet.append(
            [_cell(sheet, shown_value(v, c.unit, temperature_unit), c.digits) for v, c in cells]
        )
    sheet.freeze_panes = "A3"
    _set_widths(sheet, [len(column.label) for column in table.columns])


def workbook(report: Report) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    _write_summary(book.create_sheet("Summary"), report)
    for table in report.tables:
        title = re.sub(r"[\\/*?:\[\]'\s]+", " ", printable(table.title))[:_LONGEST_TITLE].strip()
        _write_table(book.create_sheet(title), table, report.temperature_unit)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
