"""`save_case`: a case as a TOML file or a workbook that is known to load back."""

from __future__ import annotations

import math
import os
import tomllib
import warnings
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from idaes_hen.case.buying import STREAM_KEYS, UTILITY_KEYS, stated_keys
from idaes_hen.case.load import CaseSource, load_case
from idaes_hen.case.model import Case
from idaes_hen.case.notes import Notes
from idaes_hen.case.read.case import read_case
from idaes_hen.case.schema import located
from idaes_hen.case.tables.read import read_sheets
from idaes_hen.case.tables.sheets import workbook_sheets
from idaes_hen.case.write import case_to_dict
from idaes_hen.errors import InputError, InputWarning
from idaes_hen.output_file import write_whole

_NOT_IN_WORKBOOKS = ("match_costs", *STREAM_KEYS, *UTILITY_KEYS)


def save_case(case: CaseSource, path: str | os.PathLike[str]) -> None:
    """Write a case as a file that loads back to the same case.

    Parameters
    ----------
    case : Case, path, dict or table
        Anything that `load_case` reads.
    path : str or path
        Ends in `.toml` or `.xlsx`. Temperatures are written in the case's `temperature_unit`,
        and all else in kW, m², kPa and kmol/s.

    Raises
    ------
    InputError
        If a workbook cannot hold the case exactly. No file is written then.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_case("isothermal_1", Path(folder, "copy.toml"))
    ...     same_case(load_case(Path(folder, "copy.toml")), load_case("isothermal_1"))
    True
    """
    case = load_case(case)
    with located(os.fspath(path)):
        match Path(path).suffix.lower():
            case ".toml":
                content: str | bytes = case_toml(case)
            case ".xlsx":
                content = case_workbook(case)
            case _:
                raise InputError("unknown kind of case file. End its name in .toml or .xlsx.")
    write_whole(path, content)


def case_toml(case: Case) -> str:
    try:
        text = tomli_w.dumps(case_to_dict(case))
    except TypeError as error:
        raise InputError(f"record: {error}. Keep to text and numbers.") from None
    read_case(tomllib.loads(text))
    return text


def case_workbook(case: Case) -> bytes:
    from idaes_hen.case.tables.write import workbook_of

    if case.components or case.kij:
        raise InputError("a workbook cannot hold components or kij. Save this case as .toml.")
    if any(s.fluid and s.fluid.petroleum for period in case.periods for s in period.streams):
        raise InputError("a workbook cannot hold a petroleum stream. Save this case as .toml.")
    if stated := [key for key in stated_keys(case) if key in _NOT_IN_WORKBOOKS]:
        raise InputError(f"a workbook cannot hold {', '.join(stated)}. Save this case as .toml.")
    content = workbook_of(case_to_dict(case))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        again = read_case(read_sheets(workbook_sheets(content, Notes()), None, Notes()))
    if not same_case(case, again):
        raise InputError("a workbook cannot hold this case exactly. Save it as .toml.")
    return content


def same_case(first: Case, second: Case) -> bool:
    """Whether two cases state the same problem, to rounding and however they were read."""
    return _same(_essence(first), _essence(second))


def _essence(case: Case) -> Case:
    """A film coefficient means the same on a stream as on each of its segments."""
    periods = []
    for period in case.periods:
        streams = (
            replace(s, h=None, segments=tuple(replace(g, h=g.h or s.h) for g in s.segments))
            for s in period.streams
        )
        periods.append(replace(period, streams=tuple(streams)))
    return replace(case, periods=tuple(periods), notes=())


def _same(first: Any, second: Any) -> bool:
    if is_dataclass(first) and type(first) is type(second):
        return all(_same(getattr(first, f.name), getattr(second, f.name)) for f in fields(first))
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    if isinstance(first, float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=1e-11)
    return bool(first == second)
