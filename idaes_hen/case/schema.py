"""The building blocks of the case format: strict tables, quantities, and errors that say where."""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, ValidationInfo

from idaes_hen.case import units
from idaes_hen.errors import InputError

# Far beyond any plant, yet small enough that no product of two figures overflows.
LARGEST = 1e15
HOTTEST = 1e5

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.{0,60}?)\s*")


class Measured(NamedTuple):
    """A figure whose unit was stated elsewhere, such as in its column's header."""

    value: float
    unit: str


class KeyProblem(InputError):
    """Bad input under one key of a table, which a stream table turns into a column."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class Row(dict[str, Any]):
    """A stream's or utility's keys from a table, with the row and the columns that held them."""

    __slots__ = ("columns", "place")
    place: str
    columns: Mapping[str, str]

    def only(self, keys: Iterable[str]) -> Row:
        row = Row((key, self[key]) for key in keys if key in self)
        row.place, row.columns = self.place, self.columns
        return row

    def problem(self, key: str, problem: str) -> InputError:
        where = f"{self.place} ({self['name']})" if "name" in self else self.place
        return InputError(f"{where}{f', {self.columns.get(key, key)}' if key else ''}: {problem}")


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put the place in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests what was meant."""
    by_lower = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(word.lower()[:100], by_lower, n=1, cutoff=0.5):
        return f"Did you mean {by_lower[close[0]]!r}?"
    return f"Choose from: {', '.join(list(by_lower.values())[:30])}." if by_lower else "Remove it."


def shown(value: object) -> str:
    text = f"{value.value:g} {value.unit}" if isinstance(value, Measured) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def figure(value: Any, dimension: units.Dimension, bare_unit: str = "") -> float:
    """A finite number in the dimension's own unit, from a number or a text like `"2.5 MW"`."""
    number, unit = value, ""
    if isinstance(value, Measured):
        number, unit = value
    elif isinstance(value, str) and (parts := _QUANTITY.fullmatch(value[:200])):
        number, unit = float(parts[1]), parts[2]
    elif isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        ranged = isinstance(value, Mapping) and "min" in value
        advice = "A range needs an [mhex] table." if ranged else "Write one such as 2.5."
        raise InputError(f"{shown(value)} is not a number. {advice}")
    if not abs(number) <= LARGEST:
        raise InputError(f"{shown(value)} is not a finite number of a plausible size.")
    if not (unit or bare_unit):
        return float(number)
    scale, offset = units.conversion(unit or bare_unit, dimension)
    return float(scale * number + offset)


def temperature(value: Any, info: ValidationInfo) -> float:
    kelvin = figure(value, units.TEMPERATURE, str(info.context))
    if kelvin <= 0:
        raise InputError(
            f"{shown(value)} is not above absolute zero. If it is in °C, say so with the figure, "
            'with temperature_unit = "degC" or with --temperature-unit degC.'
        )
    if kelvin > HOTTEST:
        raise InputError(f"{shown(value)} is above {HOTTEST:,.0f} K. Check the figure.")
    # 25 °C and 77 °F must be one temperature, or a level stream could gain a glide.
    return round(kelvin, 10)


def bounded(
    dimension: units.Dimension, *, zero: bool = False, most: float = math.inf
) -> Callable[[Any], float]:
    """A reader of figures above zero, or from `zero` on, up to `most`."""

    def read(value: Any) -> float:
        number = figure(value, dimension)
        if number < 0 or (number == 0 and not zero):
            raise InputError(f"{shown(value)} must be {'zero or more' if zero else 'above zero'}.")
        if number > most:
            raise InputError(f"{shown(value)} must be at most {most:g}.")
        return number

    return read


def polynomial(dimension: units.Dimension) -> Callable[[Any], tuple[float, ...]]:
    """A reader of a heat capacity: one figure, or the coefficients of a polynomial in T (K)."""
    constant = bounded(dimension, zero=True)

    def read(value: Any) -> tuple[float, ...]:
        if isinstance(value, Measured) or not isinstance(value, list | tuple):
            return (constant(value),)
        if not 1 <= len(value) <= 12:
            raise InputError("a polynomial needs from 1 to 12 coefficients, the constant first.")
        terms = [figure(term, dimension) for term in value]
        while len(terms) > 1 and terms[-1] == 0:
            terms.pop()
        return tuple(terms) if len(terms) > 1 else (constant(terms[0]),)

    return read


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"{shown(value)} is not a name. Write some text in quotes.")
    return str(value)


def _count(value: Any) -> int:
    number = bounded(units.NUMBER)(value)
    if not number.is_integer():
        raise InputError(f"{shown(value)} must be a whole number.")
    return int(number)


Name = Annotated[str, PlainValidator(_name)]
Count = Annotated[int, PlainValidator(_count)]
Positive = Annotated[float, PlainValidator(bounded(units.NUMBER))]
NotNegative = Annotated[float, PlainValidator(bounded(units.NUMBER, zero=True))]
Fraction = Annotated[float, PlainValidator(bounded(units.NUMBER, zero=True, most=1))]
Temperature = Annotated[float, PlainValidator(temperature)]
Difference = Annotated[float, PlainValidator(bounded(units.DIFFERENCE, zero=True, most=HOTTEST))]
Film = Annotated[float, PlainValidator(bounded(units.FILM))]
Pressure = Annotated[float, PlainValidator(bounded(units.PRESSURE))]
Price = Annotated[float, PlainValidator(bounded(units.PRICE, zero=True))]


class Spec(BaseModel):
    """One table of the format. It refuses keys that it does not declare."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @classmethod
    def read(cls, data: Any, temperature_unit: str = "K") -> Self:
        """Validate `data`, whose bare temperatures are in `temperature_unit`."""
        try:
            return cls.model_validate(data, context=temperature_unit)
        except ValidationError as failure:
            # A misspelt key also shows as a missing one, and is the better thing to report.
            error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        key = ".".join(str(step + 1 if isinstance(step, int) else step) for step in error["loc"])
        problem = cls._explain(error)
        raise KeyProblem(key, problem) if key else InputError(problem)

    @classmethod
    def _explain(cls, error: Mapping[str, Any]) -> str:
        match error["type"]:
            case "extra_forbidden":
                return f"unknown key. {nearest(str(error['loc'][-1]), cls.model_fields)}"
            case "missing":
                return "is missing. Give it a value."
            case "value_error":
                return str(error["ctx"]["error"])
            case "model_type" | "dict_type":
                return f"{shown(error['input'])} should be a table of keys and values."
        return f"{shown(error['input'])} {error['msg'].removeprefix('Input ')}."


def label(what: str, data: Any, position: int) -> str:
    """How to point at one entry of a list: by its name, or else by its place."""
    name = data.get("name") if isinstance(data, Mapping) else None
    return f"{what} {name if isinstance(name, str) and name.strip() else position + 1}"
