"""The stream tables of a file, with an account of everything else that it holds."""

from __future__ import annotations

from idaes_hen.case.notes import Notes, some
from idaes_hen.case.schema import shown
from idaes_hen.case.tables.columns import choose, side_of
from idaes_hen.case.tables.costs import cost_law_in
from idaes_hen.case.tables.figures import ends_of_range, is_figure, is_number
from idaes_hen.case.tables.headers import DOUBTFUL, ENDS, HEAT, InputColumn
from idaes_hen.case.tables.layout import (
    Block,
    HeaderReader,
    Line,
    SheetLayout,
    find_tables,
    texts_of,
)
from idaes_hen.case.tables.roles import with_known_header
from idaes_hen.case.tables.rows import is_utility_table
from idaes_hen.case.tables.selection import Selection, letter_of
from idaes_hen.case.tables.settings import Settings, is_settings_sheet
from idaes_hen.case.tables.sheets import Sheet
from idaes_hen.case.tables.vocabulary import COSTS, WORKED_OUT, compact
from idaes_hen.errors import InputError

_DEEPEST_HEADER = 30


def find_streams(
    sheets: list[Sheet], selection: Selection, settings: Settings, notes: Notes
) -> list[SheetLayout]:
    """Each sheet with tables of streams or utilities. `settings` take what stands beside them."""
    pages, readers, laws = [], [], []
    for sheet in sheets:
        sheet, read = selection.prepared(sheet, sheets)
        page = find_tables(sheet, read)
        if not page.blocks and (headed := with_known_header(sheet, notes)) is not sheet:
            sheet, page = headed, find_tables(headed, read)
        for lines in (page.outside, *page.asides):
            if law := cost_law_in(sheet, lines, notes):
                laws.append((sheet.place(law.lines[0][0]), law.keys))
                lines[:] = [line for line in lines if line not in law.lines]
        _account_for_the_rest(sheet, page, settings, notes)
        pages.append(page)
        readers.append((sheet, read))
    selection.check_found(sheets)
    blocks = [block for page in pages for block in page.blocks]
    if not any(_has_heat(block) and not is_utility_table(block) for block in blocks):
        raise _no_table(blocks, readers)
    usable = _usable(blocks, notes)
    for page in pages:
        page.blocks = [block for block in page.blocks if id(block) in usable]
    for place, keys in laws:
        _take_cost_law(place, keys, len(laws) == 1, settings, notes)
    return [page for page in pages if page.blocks]


def _take_cost_law(
    place: str, keys: dict[str, float], is_only: bool, settings: Settings, notes: Notes
) -> None:
    if not is_only or "cost" in settings.keys:
        notes.doubt(f"Costs are stated more than once, so the table at {place} was not read.")
        return
    for key, value in keys.items():
        settings.set(key, value)
    notes.doubt(
        f"The table at {place} was read as yearly costs, fixed + area * A^exponent with A in m². "
        "If they are prices to buy, add a row with cost.annualization and its factor."
    )


def _account_for_the_rest(
    sheet: Sheet, page: SheetLayout, settings: Settings, notes: Notes
) -> None:
    page.outside = unread = settings.read(sheet, page.outside)
    page.blocks = [block for block in page.blocks if block.rows]
    if skipped := settings.read(sheet, page.skipped):
        rows = some(f"{number} ({shown(texts_of(cells)[0])})" for number, cells in skipped)
        notes.doubt(f"Skipped as not being streams: {sheet.prefix}{sheet.row_word} {rows}.")
    for aside in filter(None, (settings.read(sheet, aside) for aside in page.asides)):
        (first, cells), last = aside[0], aside[-1][0]
        notes.doubt(
            f"Skipped as not being streams: {sheet.place(first)} ({shown(texts_of(cells)[0])})"
            f"{f' to {last}' if last > first else ''}.{_cost_advice(aside)}"
        )
    is_known = compact(sheet.name) == "readme" or is_settings_sheet(sheet)
    if sheet.name and unread and not page.blocks and not is_known:
        has_figures = any(sum(map(is_number, cells)) > 0 for _, cells in unread[:100])
        if has_figures or len(unread) == len(sheet.rows):
            tell = notes.doubt if has_figures else notes.add
            tell(f"Sheet {sheet.name} has no stream table and was not read.{_cost_advice(unread)}")


def _cost_advice(lines: list[Line]) -> str:
    has_costs = any(COSTS.search(text) for _, cells in lines[:5] for text in texts_of(cells))
    return " Costs are read from rows such as 'cost.area, 500'." if has_costs else ""


def _has_heat(block: Block) -> bool:
    return bool(block.chosen.keys() & {*HEAT, "fluid"})


def _lack(block: Block, blocks: list[Block]) -> str:
    """Why a table lists no streams; empty if it does."""
    heat = [column for key, column in block.chosen.items() if key in (*HEAT, "fluid")]
    is_guess = "t_out" not in block.chosen and all(c.certainty == DOUBTFUL for c in heat)
    if (is_guess or not heat) and not is_utility_table(block):
        return "has no duty or heat capacity"
    if any({side_of(one), side_of(other)} == {"h", "c"} for one, other in block.rivals):
        return "lists exchangers"
    first = next(other for other in blocks if other.sheet is block.sheet)
    if WORKED_OUT.search(block.title) and not WORKED_OUT.search(first.title):
        return "looks worked out from the streams"
    ends = (block.cells_in(block.chosen[key]) for key in ENDS if key in block.chosen)
    if "fluid" in block.chosen or any(
        is_figure(c) or ends_of_range(c) for cells in ends for c in cells
    ):
        return ""
    return "has no temperatures"


def _usable(blocks: list[Block], notes: Notes) -> set[int]:
    """Leave out tables such as a summary of results, unless there is nothing else to read."""
    usable = [block for block in blocks if not _lack(block, blocks)]
    if all(map(is_utility_table, usable)):
        usable = [block for block in blocks if _has_heat(block) or is_utility_table(block)]
    ids = set(map(id, usable))
    for block in blocks:
        where = block.sheet.place(block.rows[0][0])
        if id(block) not in ids:
            notes.doubt(f"The table at {where} {_lack(block, blocks)} and was not read.")
        elif block.rivals:
            first, second = block.rivals[0]
            raise InputError(
                f"{block.sheet.prefix}columns {first.header!r} and {second.header!r} both look "
                f'like {first.key}. Choose, as in --column "{first.key}={letter_of(first.index)}".'
            )
    return ids


def _no_table(blocks: list[Block], readers: list[tuple[Sheet, HeaderReader]]) -> InputError:
    """Say what the likeliest header lacks."""
    tops = [(cells, read) for sheet, read in readers for _, cells in sheet.rows[:_DEEPEST_HEADER]]
    headers = [block.columns for block in blocks if not is_utility_table(block)] or [
        read(cells)
        for cells, read in tops
        if len(texts_of(cells)) > 2 and not any(map(is_figure, cells))
    ]
    columns: list[InputColumn] = max(headers, key=lambda found: len(choose(found)[0]), default=[])
    chosen = choose(columns)[0]
    lacking = {
        key: what
        for what, (key, *others) in (
            ("the supply temperature (t_in)", ["t_in"]),
            ("the target temperature (t_out)", ["t_out"]),
            ("the heat (fcp or duty)", [*HEAT, "fluid"]),
        )
        if not chosen.keys() & {key, *others}
    }
    rows = (cells for cells, _ in tops if sum(map(is_figure, cells)) > 2)
    figures = [index for index, cell in enumerate(next(rows, [])) if is_figure(cell)]
    if not lacking or not (columns or figures):
        return InputError("it has no streams. Add a row for each, below a header.")
    taken = {column.index for column in chosen.values()}
    free = [letter_of(index) for index in figures if index not in taken]
    options = " ".join(f"--column {k}={letter}" for k, letter in zip(lacking, free, strict=False))
    seen = some((shown(column.header) for column in columns if column.header), 12)
    return InputError(
        f"no column was found for {' or '.join(lacking.values())}, "
        f"{f'among {seen}' if seen else 'because the header is missing'}. "
        "A header such as 'name, t_in (°C), t_out (°C), fcp (kW/K)' is understood"
        f"{f'; or name the columns, as in {options}' if options else ''}."
    )
