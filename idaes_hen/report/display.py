"""Numbers, units and users' text as readers see them."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import Any

from idaes_hen.report.document import TEMPERATURE, Cell

_SYMBOLS = {"K": "K", "degC": "°C", "degF": "°F"}
_STAND_INS = {
    **dict.fromkeys("─–—−", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **{"Δ": "d", "∆": "d", "°": "", "×": "x", "·": "*", "±": "+-", "€": "EUR", "µ": "u"},
    **{"≥": ">=", "≤": "<=", "≈": "~", "→": "->", "∞": "inf"},
}
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters would steer a terminal, and XML has no way to hold them."""
    return _CONTROL_CHARACTERS.sub("\ufffd", text)


def encodable(text: str, encoding: str | None) -> str:
    """The text with a plain stand-in for each character that a console cannot show.

    >>> encodable("─── ΔT ≥ 5 °C, Kühler 冷", "ascii")
    '--- dT >= 5 C, Kuhler ?'
    """

    def plain(found: re.Match[str]) -> str:
        base = unicodedata.normalize("NFKD", found[0]).encode("ascii", "ignore").decode()
        shown = found[0].encode(encoding or "utf-8", "ignore")
        return found[0] if shown else _STAND_INS.get(found[0], base or "?")

    return re.sub(r"[^\x00-\x7f]", plain, text)


def from_kelvin(kelvin: Any, temperature_unit: str) -> Any:
    """Convert a temperature, or an array of them."""
    if temperature_unit == "degC":
        return kelvin - 273.15
    return kelvin * 1.8 - 459.67 if temperature_unit == "degF" else kelvin


def unit_symbol(unit: str, temperature_unit: str) -> str:
    return _SYMBOLS[temperature_unit] if unit == TEMPERATURE else unit


def shown_value(value: Cell, unit: str, temperature_unit: str) -> Cell:
    """A cell in the reader's units; None where there is no figure."""
    if value is None or isinstance(value, str | bool):
        return value
    if not math.isfinite(value):
        return None
    return from_kelvin(value, temperature_unit) if unit == TEMPERATURE else value


def shown_text(value: Cell, unit: str, digits: int, temperature_unit: str) -> str:
    """A cell as text. Negative `digits` ask for scientific notation."""
    value = shown_value(value, unit, temperature_unit)
    if value is None:
        return ""
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and not unit:
        return f"{value:,}"
    return f"{value:.{-digits}e}" if digits < 0 else f"{value:z,.{digits}f}"
