"""A report as a plain-text summary."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterator, Sequence

import rich.box
import rich.console
import rich.table
from rich.text import Text

from idaes_hen.report.display import printable, shown_text, unit_symbol
from idaes_hen.report.document import Report, Table

MOST_ROWS = 80
PROSE_WIDTH = 100


def _render(table: rich.table.Table) -> str:
    # Wide enough that no figure is ever cut short.
    text = io.StringIO()
    rich.console.Console(file=text, width=1000, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _facts(report: Report) -> str:
    grid = rich.table.Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(justify="right")
    grid.add_column()
    for fact in report.facts:
        if value := shown_text(fact.value, fact.unit, fact.digits, report.temperature_unit):
            unit = unit_symbol(fact.unit, report.temperature_unit)
            grid.add_row(Text(f"  {printable(fact.label)} "), Text(value), Text(unit))
    return _render(grid)


def _table(table: Table, temperature_unit: str) -> str:
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    has_units = any(column.unit for column in table.columns)
    for column, is_text in zip(table.columns, table.text_columns, strict=True):
        unit = f"\n{unit_symbol(column.unit, temperature_unit)}" if has_units else ""
        shown.add_column(
            Text(printable(column.label + unit)), justify="left" if is_text else "right"
        )
    for row in table.rows[:MOST_ROWS]:
        cells = zip(row, table.columns, strict=True)
        shown.add_row(*(Text(shown_text(v, c.unit, c.digits, temperature_unit)) for v, c in cells))
    return f"{printable(table.title)}\n{_render(shown)}{_rest(len(table.rows))}"


def _rest(count: int) -> str:
    more = count - MOST_ROWS
    return f"\n  ... and {more:,} more; save the result with -o to see all." if more > 0 else ""


def _bullets(title: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        bullets = (
            textwrap.fill(
                printable(line), PROSE_WIDTH, initial_indent="  - ", subsequent_indent="    "
            )
            for line in lines[:MOST_ROWS]
        )
        yield "\n".join([title, *bullets]) + _rest(len(lines))


def summary(report: Report) -> str:
    parts = [f"{printable(report.title)}\n{textwrap.fill(printable(report.verdict), PROSE_WIDTH)}"]
    parts += _bullets("Faults", report.faults)
    if report.facts:
        parts.append(_facts(report))
    parts += (_table(t, report.temperature_unit) for t in report.tables if t.rows and not t.detail)
    parts += _bullets("Assumptions", report.assumptions)
    parts += _bullets("Validation", report.checks)
    return "\n\n".join(parts)
