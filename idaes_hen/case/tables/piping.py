"""A plant's paths, from each exchanger's position on its two streams.

Position `3` is a stream's third step. `3a` and `3b` are parallel branches there, and `3b2` is the
second step on branch b, which may itself be split.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from idaes_hen.case import units
from idaes_hen.case.notes import Notes
from idaes_hen.case.schema import Measured, Row, figure, shown
from idaes_hen.errors import InputError

PIPING_KEYS = ("hot_position", "cold_position", "hot_fraction", "cold_fraction")
_POSITION = re.compile(r"(?:\d{1,6}[a-z]){0,10}\d{1,6}[a-z]?")
_ROUNDING = 0.02

# What is left of a position, by turns a step and a branch, with the row that has it.
Placed = tuple[list[str], Row]


def _stated(row: Row, side: str) -> list[str]:
    key = f"{side}_position"
    text = re.sub(r"(?<=\d)[.,]0+$|(?<=\d)[\s.-]+(?=[a-z])|(?<=[a-z])[\s.-]+", "", row[key].lower())
    if not _POSITION.fullmatch(text):
        raise row.problem(key, f"{shown(row[key])} is no position. Write one such as 2, 3a or 3b2.")
    return re.findall(r"\d+|[a-z]", text if text[-1].isdecimal() else f"{text}1")


def _by_temperature(rows: Sequence[Row], side: str, notes: Notes) -> list[Row]:
    """Exchangers in series, in the order that their inlet temperatures show."""
    key, stream = f"t_{side}_in", rows[0][side]
    inlets = [row.get(key) for row in rows]
    values = [inlet.value if isinstance(inlet, Measured) else inlet for inlet in inlets]
    if None in values or len(set(values)) < len(values):
        raise rows[0].problem(
            f"{side}_position", f"the order on {stream} is not clear. Give each unit its position."
        )
    notes.add(f"The exchangers on {stream} are taken to be in series, in the order of temperature.")
    order = sorted(range(len(rows)), key=lambda k: values[k] or 0.0, reverse=side == "hot")
    return [rows[k] for k in order]


def _positions(rows: Sequence[Row], side: str, streams: set[str], notes: Notes) -> list[Placed]:
    """A single heater or cooler without a position comes last."""
    unplaced = [row for row in rows if f"{side}_position" not in row]
    served = [row for row in unplaced if {row["hot"], row["cold"]} - streams]
    last = served if len(served) == 1 else []
    unplaced = [row for row in unplaced if row not in last]
    placed = [(_stated(row, side), row) for row in rows if f"{side}_position" in row]
    if unplaced and placed:
        raise unplaced[0].problem(f"{side}_position", "is empty. Give the unit its position.")
    if len(unplaced) > 1:
        unplaced = _by_temperature(unplaced, side, notes)
    after = max((int(position[0]) for position, _ in placed), default=0)
    return placed + [([str(after + k)], row) for k, row in enumerate(unplaced + last, start=1)]


def _fraction(branch: Sequence[Placed], side: str) -> float | None:
    """What the units directly on a branch say of its flow."""
    key, found = f"{side}_fraction", set()
    for position, row in branch:
        if len(position) == 1 and key in row:
            try:
                found.add(figure(row[key], units.NUMBER))
            except InputError as error:
                raise row.problem(key, str(error)) from None
            if len(found) > 1 or not 0 <= min(found) <= 1:
                raise row.problem(key, "a branch has one fraction, from 0 to 1. Correct it.")
    return found.pop() if found else None


class _Paths:
    def __init__(self) -> None:
        self.fractions: dict[str, list[float]] = {}

    def route(self, placed: Sequence[Placed], side: str, prefix: str) -> list[Any]:
        steps: dict[int, list[Placed]] = defaultdict(list)
        for position, row in placed:
            steps[int(position[0])].append((position[1:], row))
        route = []
        for number, here in sorted(steps.items()):
            if all(position for position, _ in here):
                route.append(self._split(here, side, f"{prefix}{number}"))
            elif len(here) == 1:
                route.append(here[0][1]["name"])
            else:
                raise here[1][1].problem(
                    f"{side}_position",
                    f"{here[0][1]['name']} has this position too. If they are in parallel, write "
                    f"{number}a and {number}b.",
                )
        return route

    def _split(self, placed: Sequence[Placed], side: str, name: str) -> dict[str, Any]:
        """Flow that the fractions leave over, or a lone branch does, goes through a bypass."""
        by_letter: dict[str, list[Placed]] = defaultdict(list)
        for position, row in sorted(placed, key=lambda entry: entry[0][0]):
            by_letter[position[0]].append((position[1:], row))
        branches = [self.route(on, side, f"{name}{letter}") for letter, on in by_letter.items()]
        stated = [_fraction(on, side) for on in by_letter.values()]
        known = [fraction for fraction in stated if fraction is not None]
        left = 1 - sum(known)
        if known and (len(stated) - len(known) > 1 or left < -_ROUNDING):
            raise placed[0][1].problem(
                f"{side}_fraction", "give the branches of a split fractions that sum to 1 at most."
            )
        if len(branches) == 1 or (None not in stated and left > _ROUNDING):
            branches.append([])
            stated.append(None)
        if known:
            self.fractions[name] = [max(left, 0.0) if f is None else f for f in stated]
        return {"split": name, "branches": branches}


def piping_of(rows: Sequence[Row], streams: set[str], notes: Notes) -> dict[str, Any]:
    """The `paths` and `fractions` of `[existing]`. Other names than `streams` are utilities."""
    on_stream: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        for side in ("hot", "cold"):
            if row[side] in streams:
                on_stream[row[side], side].append(row)
    reader, paths = _Paths(), {}
    for (stream, side), served in on_stream.items():
        if stream in paths:
            raise served[0].problem(side, f"{stream} is on the other side elsewhere. Correct one.")
        paths[stream] = reader.route(_positions(served, side, streams, notes), side, f"{stream} ")
    return {"paths": paths, "fractions": reader.fractions}
