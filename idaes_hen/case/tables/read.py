"""Sheets as the keys of a case."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from idaes_hen.case.notes import Notes, some
from idaes_hen.case.read.case import check_format, read_temperature_unit
from idaes_hen.case.schema import Row, nearest, shown
from idaes_hen.case.tables.exchangers import is_plant_sheet, read_plant_sheets
from idaes_hen.case.tables.figures import is_number
from idaes_hen.case.tables.headers import InputColumn, choose, read_header
from idaes_hen.case.tables.layout import Block, find_tables, texts_of
from idaes_hen.case.tables.rows import (
    ENDS,
    HEAT,
    BlockReader,
    heading_kind,
    is_utility_table,
    stated_scale,
)
from idaes_hen.case.tables.settings import Settings
from idaes_hen.case.tables.sheets import Sheet
from idaes_hen.case.tables.streams import (
    join_segments,
    kind_of_row,
    name_the_nameless,
    settle_heat,
    settle_signs,
)
from idaes_hen.case.tables.vocabulary import compact
from idaes_hen.errors import InputError

_PERIOD_TITLE = re.compile(r"(?i)\b(?:period|scenario|season)")


def read_sheets(sheets: list[Sheet], temperature_unit: Any, notes: Notes) -> dict[str, Any]:
    """Keys shaped like the TOML. `temperature_unit` is for temperatures that state none."""
    settings = Settings(notes)
    plant = [sheet for sheet in sheets if is_plant_sheet(sheet)]
    sheets = [sheet for sheet in sheets if sheet not in plant]
    blocks = [block for sheet in sheets for block in _blocks_on(sheet, settings, notes)]
    check_format(settings.keys)
    blocks = _usable(blocks, sheets, notes)
    given = temperature_unit or settings.keys.get("temperature_unit")
    scale = _temperature_scale(blocks, given and read_temperature_unit(given), notes)
    periods: dict[str, list[Row]] = {}
    utilities: list[Row] = []
    for block in blocks:
        _name_column_by_content(block)
        entries = BlockReader(block, scale, notes).read()
        settle_signs(entries.streams, notes)
        period = _period_of(block, blocks)
        for row in entries.streams:
            # A merged cell names its period only in the first row.
            period = row.pop("period", period)
            periods.setdefault(period, []).append(row)
        utilities += entries.utilities
    keys = settings.keys
    keys["temperature_unit"] = given or ("degF" if scale == "degR" else scale)
    keys |= _periods(periods, notes)
    name_the_nameless(utilities)
    streams = [row for period in keys.get("periods", [keys]) for row in period["streams"]]
    _gather_matches(utilities + streams, keys)
    if utilities:
        keys["utilities"] = _distinct(_by_service(utilities, notes))
    if plant:
        found = read_plant_sheets(plant, {row["name"] for row in streams}, scale, notes)
        keys["existing"] = keys.get("existing", {}) | found
    return keys


def _blocks_on(sheet: Sheet, settings: Settings, notes: Notes) -> list[Block]:
    layout = find_tables(sheet)
    unread = settings.read(sheet, layout.outside)
    if skipped := settings.read(sheet, layout.skipped):
        rows = some(f"{number} ({shown(texts_of(cells)[0])})" for number, cells in skipped)
        notes.doubt(f"Skipped as not being streams: {sheet.prefix}{sheet.row_word} {rows}.")
    blocks = [block for block in layout.blocks if block.rows]
    is_guide = compact(sheet.name) == "readme"
    if sheet.name and unread and len(unread) == len(sheet.rows) and not is_guide:
        figures = sum(sum(map(is_number, cells)) >= 3 for _, cells in unread[:100])
        tell = notes.doubt if figures > 1 else notes.add
        tell(f"Sheet {sheet.name} has no stream table and was not read.")
    return blocks


def _usable(blocks: list[Block], sheets: list[Sheet], notes: Notes) -> list[Block]:
    """Leave out tables of temperatures that state no heat, such as a summary of results."""
    with_heat = [block for block in blocks if block.chosen.keys() & {*HEAT, "fluid"}]
    if not any(not is_utility_table(block) for block in with_heat):
        raise _no_table(blocks, sheets)
    usable = [block for block in blocks if block in with_heat or is_utility_table(block)]
    for block in blocks:
        if block not in usable:
            where = block.sheet.place(block.rows[0][0])
            notes.doubt(f"The table at {where} has no duty or heat capacity and was not read.")
    return usable


def _no_table(blocks: list[Block], sheets: list[Sheet]) -> InputError:
    """Say what the likeliest header lacks."""
    headers = [block.columns for block in blocks if not is_utility_table(block)] or [
        read_header(cells) for sheet in sheets for _, cells in sheet.rows[:30]
    ]
    columns: list[InputColumn] = max(headers, key=lambda found: len(choose(found)[0]), default=[])
    keys = choose(columns)[0].keys()
    lacking = [
        what
        for what, accepted in (
            ("the supply temperature (t_in)", {"t_in"}),
            ("the target temperature (t_out)", {"t_out"}),
            ("the heat (fcp or duty)", {*HEAT, "fluid"}),
        )
        if not keys & accepted
    ]
    if not lacking or not columns:
        return InputError("it has no streams. Add a row for each, below a header.")
    seen = some((shown(column.header) for column in columns if column.header), 12)
    return InputError(
        f"no column was found for {' or '.join(lacking)}, among {seen}. "
        "A header such as 'name, t_in (°C), t_out (°C), fcp (kW/K)' is understood."
    )


def _temperature_scale(blocks: list[Block], given: str | None, notes: Notes) -> str:
    """The unit of temperatures whose header states none."""
    stated = next(filter(None, map(stated_scale, blocks)), None)
    if stated and given and given != stated:
        notes.add(f"The table states its temperatures in {stated}; results are shown in {given}.")
    if scale := stated or given:
        return scale
    ends = [(block, block.chosen[key]) for block in blocks for key in ENDS if key in block.chosen]
    cells = (str(cells[column.index]) for block, column in ends for _, cells, _ in block.rows)
    if any(cell[-1:].isdecimal() for cell in cells):
        column = ends[0][1]
        notes.doubt(
            f"The temperature unit is ambiguous: column {column.header!r} states "
            f"{'more than one' if column.unit else 'none'}, so K is assumed. "
            "If it is °C, pass --temperature-unit degC."
        )
    return "K"


def _name_column_by_content(block: Block) -> None:
    """Where no header says so, the names are the first column of text not otherwise used."""
    taken = {column.index for column in block.chosen.values()}
    for column in block.columns:
        cell = block.rows[0][1][column.index]
        if column.index not in taken and cell != "" and not is_number(cell):
            block.chosen.setdefault("name", InputColumn(column.index, column.header, "name"))


def _period_of(block: Block, blocks: list[Block]) -> str:
    """A sheet is a period, unless it holds only the hot or only the cold streams."""
    siblings = sum(other.sheet is block.sheet for other in blocks)
    if siblings > 1 and _PERIOD_TITLE.search(block.title):
        return block.title
    return "" if heading_kind(block) and siblings == 1 else block.sheet.name


def _periods(periods: Mapping[str, list[Row]], notes: Notes) -> dict[str, Any]:
    if "" in periods and len(periods) > 1:
        raise periods[""][0].problem("period", "names no period, though other rows do.")
    listed: list[dict[str, Any]] = []
    for name, rows in periods.items():
        weights = {row.pop("weight") for row in rows if "weight" in row}
        if len(weights) > 1 and len(periods) > 1:
            raise rows[0].problem("weight", f"period {name} has several weights. Give it one.")
        for row in rows:
            settle_heat(row, notes)
            if "dt_min" in row:
                row.setdefault("dt_cont", row.pop("dt_min") / 2)
                notes.add("Half of each row's dt_min is its share of the approach, dt_cont.")
        streams = join_segments(rows, notes)
        name_the_nameless(streams)
        listed.append({"name": name, "streams": streams})
        if weights:
            listed[-1]["weight"] = weights.pop()
    if len(listed) <= 1:
        return {"streams": listed[0]["streams"] if listed else []}
    weighted = sum("weight" in period for period in listed)
    if 0 < weighted < len(listed):
        raise InputError("only some periods have a weight. Give one to each, or to none.")
    notes.add(f"Periods{'' if weighted else ', of equal weight'}: {some(periods, 12)}.")
    if not set.intersection(*({row["name"] for row in p["streams"]} for p in listed)):
        notes.doubt("No stream is in every period. If these run together, put them on one sheet.")
    return {"periods": listed}


def _gather_matches(rows: list[Row], keys: dict[str, Any]) -> None:
    """Turn each row's list of forbidden or required partners into [hot, cold] pairs."""
    names = {row["name"] for row in rows if "name" in row}
    for row in rows:
        for key in row.keys() & {"forbidden", "required"}:
            text = row.pop(key)
            for other in [text] if text in names else re.findall(r"[^,;\s][^,;]*", text):
                if other.strip() not in names:
                    raise row.problem(key, f"there is no {other!r}. {nearest(other, names)}")
                pair = [row["name"], other.strip()][:: 1 if kind_of_row(row) == "hot" else -1]
                if pair not in keys.setdefault(key, []):
                    keys[key].append(pair)


def _by_service(utilities: list[Row], notes: Notes) -> Iterator[Row]:
    """A utility that both heats and cools is two."""
    for row in utilities:
        if row.get("h") == 0:
            del row["h"]
        if row.get("kind") != "both":
            yield row
            continue
        notes.add("A utility of type 'both' is offered for heating and for cooling, at its price.")
        ends = sorted(row[key] for key in ("t_in", "t_out") if key in row)
        for kind, suffix, order in (("hot", "", ends[::-1]), ("cold", " (cooling)", ends)):
            twin = row.only(row)
            twin.update(zip(("t_in", "t_out"), order, strict=False))
            twin.update(kind=kind, name=row["name"] + suffix)
            yield twin


def _distinct(utilities: Iterator[Row]) -> list[Row]:
    """Each period's sheet may repeat the utilities, which must then agree."""
    by_name: dict[str, Row] = {}
    for row in utilities:
        first = by_name.setdefault(row["name"], row)
        if first != row:
            raise row.problem("name", f"it differs from its namesake at {first.place}. Rename one.")
    return list(by_name.values())
