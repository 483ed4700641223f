"""Rows that sum up other rows."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from idaes_hen.case.notes import Notes, some
from idaes_hen.case.schema import Row
from idaes_hen.case.tables.figures import is_number
from idaes_hen.case.tables.sheets import Cells
from idaes_hen.case.tables.vocabulary import SAYS_TOTAL, SUMMARY
from idaes_hen.curve import Floats
from idaes_hen.errors import InputError

# A row's keys, its cells, and the heading above it.
Entry = tuple[Row, Cells, str]

_SUMMED = ("fcp", "duty", "flow_mass", "flow_mol")
_ROUNDING = 2e-3
# A subtotal is sought over this many rows, and a table's sums are checked for this many rows.
_LONGEST_RUN, _MOST_CHECKED = 60, 300


def without_totals(
    entries: list[Entry], has_names: bool, is_saved: bool, notes: Notes
) -> list[Entry]:
    """Leave out the rows whose label or figures show that they are totals or averages.

    In a workbook that `is_saved` from a case, a stream may have any name.
    """
    labels = [_label(row, cells) if has_names else "" for row, cells, _ in entries]
    totals = {at for at, label in enumerate(labels) if not is_saved and SUMMARY.fullmatch(label)}
    if len(entries) > 2:
        figures = np.array([_figures(row) for row, _, _ in entries])
        figures[list(totals)] = math.nan
        for at in (*range(max(len(entries) - _MOST_CHECKED, 1), len(entries)), 0):
            row = entries[at][0]
            unnamed = has_names and "name" not in row and not _follows_on(entries, at)
            try:
                is_total = at in totals or _is_total(row, labels[at], unnamed, figures, at, notes)
            except InputError as error:
                if not is_saved:
                    raise
                is_total = False
                notes.doubt(str(error))
            if is_total:
                totals.add(at)
                figures[at] = math.nan
    if totals:
        rows = (
            entries[at][0].place + (f" ({labels[at]!r})" if labels[at] else "")
            for at in sorted(totals)
        )
        notes.doubt(f"Skipped as summing up other rows: {some(rows)}.")
    return [entry for at, entry in enumerate(entries) if at not in totals]


def _label(row: Row, cells: Cells) -> str:
    if "name" in row:
        return str(row["name"])
    texts = (cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell))
    return next((text for text in texts if text != row.get("period")), "")


def _figures(row: Row) -> list[float]:
    """Both temperatures as they were typed, and then whatever measures the heat."""
    ends = [row[key].value if key in row else math.nan for key in ("t_in", "t_out")]
    return ends + [row.get(key, math.nan) for key in _SUMMED]


def _follows_on(entries: list[Entry], at: int) -> bool:
    row = entries[at][0]
    return at > 0 and "t_in" in row and row["t_in"] == entries[at - 1][0].get("t_out")


def _groups(figures: Floats, at: int) -> Iterator[tuple[Floats, bool]]:
    """The sets of rows that a row might sum up, and whether each is all of the others."""
    is_edge = at in (0, len(figures) - 1)
    above = np.delete(figures, at, axis=0) if is_edge else figures[max(at - _MOST_CHECKED, 0) : at]
    above = above[~np.isnan(above[:, 0])]
    yield above, is_edge
    yield above[above[:, 0] > above[:, 1]], False
    yield above[above[:, 0] < above[:, 1]], False
    if at:
        run = above[: -_LONGEST_RUN - 1 : -1]
        matches = _close(np.abs(np.nancumsum(run[:, 2:], axis=0)), np.abs(figures[at, 2:]))
        yield from ((run[: end + 1], False) for end in np.flatnonzero(matches.any(axis=1)))


def _close(first: Floats, second: Floats) -> NDArray[np.bool_]:
    return np.asarray((np.abs(first - second) <= _ROUNDING * np.abs(second)) & (second != 0))


def _is_total(row: Row, label: str, unnamed: bool, figures: Floats, at: int, notes: Notes) -> bool:
    ends, heat = figures[at, :2], np.abs(figures[at, 2:])
    says_so, suspect = bool(SAYS_TOTAL.search(label)), False
    for group, is_all in _groups(figures, at):
        if len(group) < 2:
            continue
        sums, means = np.nansum(group, axis=0), np.nansum(group, axis=0) / len(group)
        # H3 may happen to be H1 plus H2, or the middle of an even series.
        is_serial = label[-1:].isdigit() or not (label or unnamed)
        is_mean = _close(means[:2], ends).all() and _close(means[2:], heat).any()
        if is_all and is_mean and not is_serial and np.ptp(group[:, 0]) and at:
            return True
        sizes = np.nansum(np.abs(group[:, 2:]), axis=0)
        if not (_close(np.abs(sums[2:]), heat) | _close(sizes, heat)).any():
            continue
        if says_so or np.isnan(ends).all():
            return True
        if _close(sums[:2], ends).all() and (len(group) > 2 or not is_serial):
            return True
        extremes = group[:, :2].min(axis=0), group[:, :2].max(axis=0)
        derived = _close(np.concatenate([means[:2], *extremes])[:, None], ends).any(axis=0).all()
        if (unnamed and (is_all or derived)) or (
            is_all and derived and not is_serial and len(group) > 2
        ):
            raise row.problem(
                "",
                "its heat is the sum of other rows. If it is a total, name it Total. If it is a "
                "stream, give it a name that ends in a number.",
            )
        suspect |= not is_serial and bool(derived or (is_all and len(group) > 2))
    if (says_so or suspect) and not np.isnan(ends).any():
        notes.doubt(f"{label or row.place} was read as a stream. If it is a total, remove it.")
    return False
