"""From rows to streams: signs, heat stated twice, and streams that take several rows."""

from __future__ import annotations

import math
from collections import Counter
from decimal import Decimal

from idaes_hen.case import units
from idaes_hen.case.notes import Notes, some
from idaes_hen.case.read.stream import HEAT_KEYS, ROUNDING
from idaes_hen.case.schema import Measured, Row
from idaes_hen.errors import InputError

_SEGMENT_KEYS = ("t_out", "h", *HEAT_KEYS)
_OTHER = {"hot": "cold", "cold": "hot"}


def kelvin(row: Row, key: str) -> float:
    end: Measured | None = row.get(key)
    if end is None:
        return math.nan
    try:
        scale, offset = units.conversion(end.unit, units.TEMPERATURE)
    except InputError as error:
        raise row.problem(key, str(error)) from None
    return scale * end.value + offset


def _rise(row: Row) -> float:
    return round(kelvin(row, "t_out") - kelvin(row, "t_in"), 9)


def kind_of_row(row: Row) -> str | None:
    rise = _rise(row)
    return "cold" if rise > 0 else "hot" if rise < 0 else row.get("kind")


def check_ends(row: Row) -> None:
    for end in ("in", "out"):
        if f"t_{end}" not in row and f"vapor_{end}" not in row:
            raise row.problem(f"t_{end}", "has no temperature. Fill it in, or remove the row.")


def settle_signs(rows: list[Row], notes: Notes) -> None:
    """Drop the signs of a table that marks hot or cold by them, and let them tell the kind."""
    for key, fewest in (("duty", 1), ("fcp", 2)):
        signed = [row for row in rows if row.get(key)]
        if sum(row[key] < 0 for row in signed) < fewest:
            continue
        votes = [
            (row, kind if row[key] < 0 else _OTHER[kind])
            for row in signed
            if (kind := kind_of_row(row))
        ]
        # With no row of known kind, the signs stay and the first row is refused.
        for negative, _ in Counter(vote for _, vote in votes).most_common(1):
            for row in (row for row, vote in votes if vote != negative):
                raise row.problem(
                    key,
                    f"its sign disagrees with other rows, where a {negative} stream is negative. "
                    "Check the sign and the temperatures.",
                )
            for row in signed:
                row.setdefault("kind", negative if row[key] < 0 else _OTHER[negative])
                row[key] = abs(row[key])
            notes.add(f"A negative {key} marks a {negative} stream.")


def _half_digit(value: float) -> float:
    """How far a figure may be from the truth if it was rounded to its last decimal."""
    exponent = Decimal(f"{value:.12g}").as_tuple().exponent
    return 0.5 * 10.0 ** min(int(exponent), 0) if math.isfinite(value) else 0.0


def settle_heat(row: Row, notes: Notes) -> None:
    """Keep one statement of a row's heat. Two that disagree stay, to be refused."""
    for ends, key in (("heat", "duty"), ("enth", "latent_mass")):
        start, end = row.pop(f"{ends}_in", None), row.pop(f"{ends}_out", None)
        if start is not None and end is not None:
            row.setdefault(key, abs(end - start))
    if row.get("latent_mass") == 0:
        del row["latent_mass"]
    for basis in ("mass", "mol") if "fcp" in row else ():
        product = row.pop(f"cp_{basis}", 0) * row.get(f"flow_{basis}", 0)
        if product and not math.isclose(product, row["fcp"], rel_tol=5 * ROUNDING):
            notes.doubt(
                f"Flow times specific heat differs from {row.columns['fcp']}, which was used."
            )
    if "duty" in row:
        row.pop("latent_mass", None)
        row.pop("latent_mol", None)
        for basis in ("mass", "mol"):
            if f"flow_{basis}" not in row:
                row.pop(f"cp_{basis}", None)
    if row.get("h") == 0:
        del row["h"]
        notes.add("A film coefficient of zero was taken as unknown.")
    if "fcp" in row and "duty" in row and (span := abs(_rise(row))):
        _keep_one(row, span, notes)


def _keep_one(row: Row, span: float, notes: Notes) -> None:
    fcp, duty = row["fcp"], row["duty"]
    if math.isclose(fcp * span, duty, rel_tol=ROUNDING):
        del row["duty"]
    elif fcp >= 0 and duty >= 0 and 0 in (fcp, duty):
        del row["duty" if fcp else "fcp"]
        notes.doubt("Where one of duty and heat capacity is zero, the other was used.")
    elif abs(fcp * span - duty) <= min(_half_digit(fcp) * span + 0.1 * fcp, 0.1 * duty):
        del row["fcp"]
        notes.doubt("Where duty and heat capacity differ by rounding, the duty was used.")


def _continues(row: Row, before: Row) -> bool:
    """Whether `row` is the next segment of the stream that `before` begins."""
    if row.get("name", before.get("name")) != before.get("name") or "name" not in before:
        return False
    whole = row.keys() - {*_SEGMENT_KEYS, "t_in", "kind", "name"}
    kinds = {kind_of_row(row), kind_of_row(before), row.get("kind")} - {None}
    return (
        "t_in" in row
        and row["t_in"] == before.get("t_out")
        and len(kinds) <= 1
        and all(row[key] == before.get(key) for key in whole)
        and not (row.keys() | before.keys()) & {"fluid", "p_out"}
    )


def _append_segment(stream: Row, row: Row) -> None:
    if "segments" not in stream:
        stream["segments"] = [{key: stream.pop(key) for key in _SEGMENT_KEYS if key in stream}]
    stream["segments"].append({key: row[key] for key in _SEGMENT_KEYS if key in row})
    stream["t_out"] = row["t_out"]
    if "kind" in row:
        stream["kind"] = row["kind"]


def join_segments(rows: list[Row], notes: Notes) -> list[Row]:
    """Join each row that takes up, under the same name or none, where the last one ended."""
    streams: list[Row] = []
    unmarked = []
    for row in rows:
        marked = row.pop("segment", None) is not None or "name" not in row
        if streams and _continues(row, streams[-1]):
            _append_segment(streams[-1], row)
            unmarked += [] if marked else [row["name"]]
        else:
            streams.append(row)
    if unmarked:
        notes.doubt(
            "Rows that share a name and follow on in temperature were joined as the segments of "
            f"one stream: {some(unmarked)}."
        )
    return streams


def name_the_nameless(rows: list[Row]) -> None:
    """H1, H2, C1 and so on, in the order of the rows."""
    taken, counts = {row.get("name") for row in rows}, Counter[str]()
    for row in rows:
        while "name" not in row:
            letter = (kind_of_row(row) or "stream")[0].upper()
            counts[letter] += 1
            if (name := f"{letter}{counts[letter]}") not in taken:
                row["name"] = name
