"""Numbers as they are typed around the world."""

from __future__ import annotations

import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

from idaes_hen.case.notes import Notes
from idaes_hen.case.schema import shown
from idaes_hen.case.tables.sheets import UnsavedFormula
from idaes_hen.case.tables.vocabulary import EMPTY
from idaes_hen.errors import InputError

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?[$€£]? ?(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}(?!\d)))*)"
    r"(?P<exponent>[eE][-+]?\d+)? *(?P<unit>(?:[^\W\d]|[°%$€£]).{0,40})?"
)
_END = r"([-−+]?\d+(?:[.,]\d+)?)( ?[°º]? ?[CFK])?"
_RANGE = re.compile(rf"{_END} ?(?:-+>|[-–—→/~…]|\.\.+|to|bis) ?{_END}")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WELL_FORMED = {
    ".": re.compile(r"(?:\d*|\d{1,3}(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|\d{1,3}(?:\.\d{3})+)(?:,\d*)?"),
}


def _parts(text: str) -> re.Match[str] | None:
    plain = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text[:100]))
    plain = re.sub("[\u200b-\u200f]", "", re.sub("[−–‐]", "-", plain)).lstrip("='\"").rstrip('"')
    # Accountants put a negative number in brackets, or its sign last.
    return _NUMBER.fullmatch(re.sub(r"^\(([\d., ]+)\)$|^([\d., ]+)-$", r"-\1\2", plain).strip())


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.isdecimal() or _parts(cell) is not None
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def is_figure(cell: Any) -> bool:
    """A number, or a formula that should have given one."""
    return is_number(cell) or isinstance(cell, UnsavedFormula)


def ends_of_range(cell: Any) -> tuple[str, str] | None:
    """The two figures of `15-25`, `-20 to -15` or `250 → 200 °C`, each with the unit."""
    found = _RANGE.fullmatch(cell) if type(cell) is str else None
    return found and (found[1] + (found[2] or found[4] or ""), found[3] + (found[4] or ""))


def is_empty(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in EMPTY


def _marks(digits: str) -> list[str]:
    """The decimal marks under which these digits are a number."""
    if _EITHER_WAY.fullmatch(digits):
        return [".", ","]
    grouped = re.match(r"0[.,]\d{3}$", digits)
    return [
        mark
        for mark, form in _WELL_FORMED.items()
        if form.fullmatch(digits) and not (grouped and mark not in digits)
    ]


class Figures:
    """Reads one table's numbers. Its clear ones decide what `1,234` and `1.234` mean."""

    def __init__(self, cells: Callable[[], Iterable[Any]], delimiter: str, notes: Notes) -> None:
        self._cells, self._delimiter, self._notes = cells, delimiter, notes

    def read(self, cell: Any) -> tuple[float, str] | None:
        """The number and any unit written after it, or None for an empty cell."""
        if type(cell) is str:
            if cell.replace(".", "", 1).isdecimal() and cell[-4:-3] != ".":
                return float(cell), ""
            return None if is_empty(cell) else self._from_text(cell)
        if isinstance(cell, UnsavedFormula):
            raise InputError("holds a formula with no saved result. Open and save the workbook.")
        if hasattr(cell, "year"):
            raise InputError(f"holds a date, {cell}. Format it as a number and type it again.")
        if isinstance(cell, bool) or not isinstance(cell, numbers.Number):
            raise InputError(f"{shown(cell)} is not a number. Write one such as 2.5.")
        return float(cell), ""  # type: ignore[arg-type]

    def _from_text(self, text: str) -> tuple[float, str]:
        parts = _parts(text)
        digits = re.sub("[ '’]", "", parts["digits"]) if parts else ""
        marks = _marks(digits)
        if parts is None or not marks:
            raise InputError(f"{shown(text)} is not a number. Write one such as 2.5.")
        mark = marks[0]
        if len(marks) > 1 and not digits.isdecimal():
            mark = digits[-4] if parts["exponent"] else self._decide(digits)
        plain = digits.replace("," if mark == "." else ".", "").replace(",", ".")
        return float(parts["sign"] + plain + (parts["exponent"] or "")), parts["unit"] or ""

    @cached_property
    def _clear_marks(self) -> set[str]:
        texts = {cell for cell in self._cells() if isinstance(cell, str) and not cell.isdecimal()}
        if self._delimiter != ";" and not any("," in text for text in texts):
            return {"."}
        found = (_marks(re.sub("[ '’]", "", p["digits"])) for p in map(_parts, texts) if p)
        return {marks[0] for marks in found if len(marks) == 1}

    def _decide(self, digits: str) -> str:
        """The decimal mark of a number that reads either way."""
        written = digits[-4]
        if len(self._clear_marks) == 1:
            (mark,) = self._clear_marks
            if mark != written:
                self._notes.add(f"{written!r} parts thousands, since {mark!r} marks decimals.")
            return mark
        usual = {",": ".", ";": ","}.get(self._delimiter)
        if self._clear_marks or usual is None or (usual, written) == (",", "."):
            whole = digits.replace(written, "")
            raise InputError(
                f"{digits} may be a decimal or {whole}. Write {digits}0 or {whole} to say which."
            )
        self._notes.doubt(
            f"Numbers such as 1,234 were read as {'1.234' if usual == ',' else '1234'}, "
            f"as is usual where {self._delimiter!r} parts the columns."
        )
        return usual
