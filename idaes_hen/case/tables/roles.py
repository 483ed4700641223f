"""Columns and headings whose content tells what they are: names, kinds and periods."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, groupby

from idaes_hen.case.notes import Notes, some
from idaes_hen.case.tables.figures import is_empty, is_number
from idaes_hen.case.tables.headers import InputColumn
from idaes_hen.case.tables.layout import Block, texts_of
from idaes_hen.case.tables.rows import is_utility_table, text_of
from idaes_hen.case.tables.selection import letter_of
from idaes_hen.case.tables.sheets import Sheet
from idaes_hen.case.tables.vocabulary import NO, PERIOD_WORDS, ROW_KINDS, YES, ZONE_WORDS, compact
from idaes_hen.errors import InputError

PERIOD_TITLE = re.compile(r"(?i)\b(?:period|scenario|season)")
_FURMAN_NAME = re.compile(r"[HC][SU]\d+")


def with_known_header(sheet: Sheet, notes: Notes) -> Sheet:
    """Furman and Sahinidis's test problems have no header, but names that say what each row is."""
    is_entry = [bool(_FURMAN_NAME.fullmatch(str(cells[0]))) for _, cells in sheet.rows[:2000]]
    if not any(is_entry):
        return sheet
    at = is_entry.index(True)
    entries = [(number, texts_of(cells)) for number, cells in sheet.rows[at:]]
    if not all(len(c) == 4 and _FURMAN_NAME.fullmatch(c[0]) for _, c in entries):
        return sheet
    notes.doubt(
        "The table has no header. It was read as in Furman and Sahinidis's test problems: name, "
        "supply, target, and then the fcp of a stream (HS, CS) or the price of a utility (HU, CU)."
    )
    header = (entries[0][0] - 1, ["name", "kind", "t_in", "t_out", "fcp", "price"])
    rows = [
        (number, [name, name[:2], t_in, t_out, *([last, ""] if name[1] == "S" else ["", last])])
        for number, (name, t_in, t_out, last) in entries
    ]
    return replace(sheet, rows=[*sheet.rows[:at], header, *rows])


def _filled(block: Block, column: InputColumn) -> set[str]:
    return {text_of(cell) for cell in set(block.cells_in(column)) if not is_empty(cell)}


def _free(block: Block) -> list[InputColumn]:
    return [column for column in block.spare if not column.given]


def assign_by_content(block: Block) -> None:
    """Find the kinds and the names where no header says which columns they are."""
    chosen = block.chosen
    if "name" in chosen and not chosen["name"].given and _is_utility_flag(block, chosen["name"]):
        del chosen["name"]
    for column in _free(block):
        texts = _filled(block, column)
        # A column of nothing but utilities says what serves each stream today.
        serves = all(ROW_KINDS.get(compact(text), (None, False))[1] for text in texts)
        are_kinds = not serves and all(map(_is_kind, texts))
        is_coarse = 1 < len(texts) <= len(block.rows) / 2
        if _is_utility_flag(block, column):
            chosen.setdefault("utility", replace(column, key="utility"))
        elif are_kinds and (column.key == "kind" or ("name" in chosen and not column.key)):
            key = "second_kind" if "kind" in chosen else "kind"
            chosen.setdefault(key, replace(column, key=key))
        elif "name" not in chosen and PERIOD_WORDS.fullmatch(column.header) and is_coarse:
            # With no names to recur, the header must do.
            chosen.setdefault("period", replace(column, key="period"))
    first = block.rows[0][1]
    worded = [c for c in _free(block) if first[c.index] != "" and not is_number(first[c.index])]
    if "name" in chosen and not chosen["name"].given and _restarts(block):
        count = len(_filled(block, chosen["name"]))
        worded = [c for c in worded if c.key in ("name", "id") and len(_filled(block, c)) > count]
    elif "name" in chosen:
        return
    for column in worded[:1]:
        chosen["name"] = InputColumn(column.index, column.header, "name")


def _is_kind(text: str) -> bool:
    return bool(re.fullmatch("[hc][su]?|(?:hot|cold)?(?:utility)?|process", compact(text) or "?"))


def _is_utility_flag(block: Block, column: InputColumn) -> bool:
    if not re.fullmatch("(?:is)?(?:ut|util|utility)", compact(column.header)):
        return False
    texts = {text.lower() for text in _filled(block, column)}
    return (
        bool(texts)
        and texts <= YES | NO
        and not is_utility_table(replace(block, chosen=_nameless(block)))
    )


def _nameless(block: Block) -> dict[str, InputColumn]:
    return {key: column for key, column in block.chosen.items() if key != "name"}


def _restarts(block: Block) -> bool:
    """Whether the names are row numbers that begin again for each kind."""
    names = block.cells_in(block.chosen["name"])
    if not all(is_number(name) or name == "" for name in names):
        return False
    kinds = block.cells_in(block.chosen.get("kind", block.chosen["name"]))
    runs = [name for (name, _), _ in groupby(zip(names, kinds, strict=True)) if name != ""]
    return len(set(runs)) < len(runs)


def _carried(cells: Iterable[Hashable]) -> Iterator[Hashable]:
    """A merged cell holds its value only in the first row."""
    return accumulate(cells, lambda before, cell: before if cell == "" else cell)


def _beginnings(block: Block) -> dict[int, tuple[str, bool]]:
    """By position, the rows that begin a stream: its name, and whether it cools."""
    if not {"name", "t_in", "t_out"} <= block.chosen.keys():
        return {}
    names, supply, target = (block.cells_in(block.chosen[key]) for key in ("name", "t_in", "t_out"))
    names = list(_carried(names))
    return {
        at: (text_of(name), _cools(supply[at], target[at]))
        for at, name in enumerate(names)
        if name != "" and not (at and name == names[at - 1] and supply[at] == target[at - 1])
    }


def _cools(supply: object, target: object) -> bool:
    try:
        return float(str(supply).replace(",", ".")) > float(str(target).replace(",", "."))
    except ValueError:
        return False


def _repeated(streams: Iterable[tuple[str, bool]]) -> list[str]:
    """The names that recur, if at least two do and they make up half of the rows."""
    counts = Counter(streams)
    again = {s: n for s, n in counts.items() if n > 1 and compact(s[0]) not in ROW_KINDS}
    is_most = len(again) > 1 and 2 * sum(again.values()) >= counts.total()
    return [name for name, _ in again] if is_most else []


def _divider(block: Block, streams: dict[int, tuple[str, bool]]) -> InputColumn | None:
    """A spare column that parts the rows into groups in which no name recurs."""
    found = []
    for column in block.spare:
        values = list(_carried(block.cells_in(column)))
        is_coarse = 1 < len({values[at] for at in streams}) <= len(streams) / 2 + 1
        if is_coarse and len({(s, values[at]) for at, s in streams.items()}) == len(streams):
            found.append(column)
    ranked = sorted(found, key=lambda c: (not c.given, not _says_period(block, c), bool(c.key)))
    return ranked[0] if ranked else None


def _says_period(block: Block, column: InputColumn) -> bool:
    words = PERIOD_WORDS.search
    return not column.given and bool(
        words(column.header) or all(map(words, _filled(block, column)))
    )


def find_periods(blocks: list[Block]) -> None:
    """Names that recur in blocks on one sheet may be periods, which must not be added up."""
    if len(blocks) > 1 and all(PERIOD_TITLE.search(block.title) for block in blocks):
        return
    listed: list[tuple[Block, int, tuple[str, bool]]] = []
    for block in (b for b in blocks if "period" not in b.chosen and not is_utility_table(b)):
        names = block.cells_in(block.chosen["name"]) if "name" in block.chosen else []
        if len(blocks) == 1 and len(set(names)) == len(names):
            return
        streams = _beginnings(block)
        divider = _divider(block, streams) if len(set(streams.values())) < len(streams) else None
        if divider and _says_period(block, divider):
            block.chosen["period"] = replace(divider, key="period")
        elif divider is None:
            listed += [(block, block.rows[at][0], stream) for at, stream in streams.items()]
        elif not (divider.given or ZONE_WORDS.search(divider.header)) and (
            repeated := _repeated(streams.values())
        ):
            name = divider.header or letter_of(divider.index)
            raise InputError(
                f"{block.sheet.prefix}{some(repeated)} recur for each value of column {name!r}. "
                f'If those are periods, pass --column "period={name}". If all the rows run at '
                f'once, pass --column "ignore={name}".'
            )
    runs = [stream for stream, _ in groupby(stream for _, _, stream in listed)]
    if (repeated := _repeated(runs)) and not _part_by_headings(listed):
        if len(blocks) > 1 and all(ZONE_WORDS.search(block.title) for block in blocks):
            return
        raise InputError(
            f"{blocks[0].sheet.prefix}{some(repeated)} recur in blocks of rows. If those are "
            "periods, add a column named period. If they are alternatives, choose one with "
            "--range. If they run at once, give each stream a name of its own."
        )


def _part_by_headings(listed: list[tuple[Block, int, tuple[str, bool]]]) -> bool:
    """Take the periods from headings such as `Winter`, if that leaves no name twice in one."""
    sheet = listed[0][0].sheet
    lone = ((number, texts_of(cells)) for number, cells in sheet.rows)
    headings = {
        n: texts[0] for n, texts in lone if len(texts) == 1 and PERIOD_WORDS.search(texts[0])
    }
    numbers = [number for number, _ in sheet.rows]
    periods = dict(
        zip(numbers, map(str, _carried(headings.get(n, "") for n in numbers)), strict=True)
    )
    pairs = {(periods[number], stream) for _, number, stream in listed if periods[number]}
    if len(pairs) == len(listed):
        for block, _, _ in listed:
            block.periods = periods
    return len(pairs) == len(listed)
