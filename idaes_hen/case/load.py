"""`load_case`: one door for every form that a case can take."""

from __future__ import annotations

import gc
import os
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from idaes_hen.case.examples import example_names, example_text
from idaes_hen.case.input_file import check_stream_count, decode, read_bytes
from idaes_hen.case.model import Case
from idaes_hen.case.notes import Notes
from idaes_hen.case.read.case import (
    CaseSpec,
    SettingsSpec,
    check_case,
    check_format,
    read_case,
    read_temperature_unit,
    read_utilities,
)
from idaes_hen.case.read.costs import read_costs
from idaes_hen.case.schema import located, nearest, shown
from idaes_hen.case.tables.exchangers import is_plant_sheet, read_plant_sheets
from idaes_hen.case.tables.read import read_sheets
from idaes_hen.case.tables.sheets import Sheet, csv_sheet, frame_sheet, is_frame, workbook_sheets
from idaes_hen.case.write import case_to_dict
from idaes_hen.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

CaseSource: TypeAlias = "Case | Mapping[str, Any] | str | os.PathLike[str] | pd.DataFrame"
Keys = dict[str, Any]

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load_case(
    source: CaseSource,
    *,
    dt_min: float | str | None = None,
    temperature_unit: str | None = None,
    **overrides: Any,
) -> Case:
    """Read and check a case.

    `source` is a TOML, CSV or Excel file, the name of a shipped example, a dict shaped like the
    TOML, a DataFrame (or a dict of them, one per sheet), or a `Case`. Any top-level key of the
    format may be given as a keyword, which completes or replaces the source's.

    >>> load_case("10sp1", dt_min="18 degF", splits=False).dt_min
    10.0
    """
    overrides |= {"dt_min": dt_min, "temperature_unit": temperature_unit}
    overrides = {key: value for key, value in overrides.items() if value is not None}
    notes = Notes()
    if isinstance(source, Case):
        return _amended(source, overrides) if overrides else source
    if _is_frames(source):
        return read_case(_with_table(_frame_sheets(source), overrides, notes), notes)
    if isinstance(source, Mapping):
        return _from_keys(dict(source), overrides, Path(), notes)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{shown(source)} is not a case. Give a path, a dict or a DataFrame.")
    with located(os.fspath(source)), _collector_paused():
        return _from_file(Path(source), overrides, notes)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, yet searching them for some takes a third of a long table's time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _from_file(path: Path, overrides: Keys, notes: Notes) -> Case:
    if not os.path.isfile(path) and str(path) in example_names():
        return _from_keys(_toml(example_text(str(path))), overrides, Path(), notes)
    if not os.path.exists(path):
        advice = nearest(str(path), example_names()) if not path.suffix else "Check the path."
        raise InputError(f"there is no such file or example. {advice}")
    if path.suffix.lower() == ".toml":
        keys = {"name": path.stem, **_toml(decode(read_bytes(path), notes))}
        return _from_keys(keys, overrides, path.parent, notes)
    keys = _with_table(_file_sheets(path, notes), overrides, notes)
    return read_case({"name": path.stem, **keys}, notes)


def _toml(text: str) -> Keys:
    check_stream_count(text.count("t_in") - 1000)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None


def _from_keys(keys: Keys, overrides: Keys, folder: Path, notes: Notes) -> Case:
    check_format(keys)
    stated, wanted = keys.get("temperature_unit"), overrides.get("temperature_unit")
    if stated and wanted and read_temperature_unit(stated) != read_temperature_unit(wanted):
        notes.doubt(f"The case says its temperatures are in {stated}; they are read in {wanted}.")
    keys = _overridden(keys, overrides)
    if _is_table(keys.get("streams")):
        keys = _with_linked_table(keys, folder, notes)
    if isinstance(keys.get("periods"), list):
        unit = keys.get("temperature_unit")
        keys["periods"] = [_period(entry, unit, folder, notes) for entry in keys["periods"]]
    if isinstance(keys.get("existing"), Mapping) and _is_table(keys["existing"].get("units")):
        keys["existing"] = _with_linked_plant(keys, folder, notes)
    return read_case(keys, notes)


def _overridden(keys: Keys, overrides: Keys) -> Keys:
    """`streams` and `periods` replace each other too."""
    replaced = ("streams", "periods") if overrides.keys() & {"streams", "periods"} else ()
    return {key: value for key, value in keys.items() if key not in replaced} | overrides


def _with_table(sheets: list[Sheet], keys: Keys, notes: Notes) -> Keys:
    return _overridden(read_sheets(sheets, keys.get("temperature_unit"), notes), keys)


def _with_linked_table(keys: Keys, folder: Path, notes: Notes) -> Keys:
    """The case's own keys, completed by the table that `streams` names."""
    if "periods" in keys:
        raise InputError("it has both streams and periods. Put the streams inside the periods.")
    own = {key: value for key, value in keys.items() if key != "streams"}
    table = _linked(keys["streams"], own.get("temperature_unit"), folder, notes)
    if "temperature_unit" not in own and own.keys() & {"utilities", "t_ambient"}:
        own["temperature_unit"] = "K"
        if table["temperature_unit"] != "K":
            notes.doubt(
                f"The table is in {table['temperature_unit']}, but the case's own temperatures are "
                "read in K. Set temperature_unit to say which is meant."
            )
    if "existing" in table and isinstance(own.get("existing"), Mapping):
        own["existing"] = table["existing"] | dict(own["existing"])
    return table | own


def _plant_sheets(table: Any, key: str, folder: Path, notes: Notes) -> list[Sheet]:
    """A lone sheet is named after its file, so that errors point there."""
    name = key if _is_frames(table) else os.fspath(table)
    with located(name):
        found = _frame_sheets(table) if _is_frames(table) else _file_sheets(folder / table, notes)
    return [replace(found[0], name=name)] if len(found) == 1 else [*filter(is_plant_sheet, found)]


def _with_linked_plant(keys: Keys, folder: Path, notes: Notes) -> Keys:
    """`[existing]`, completed by the tables that its `units` and `options` name."""
    own, sheets = dict(keys["existing"]), []
    for key in ("units", "options"):
        if _is_table(own.get(key)):
            sheets += _plant_sheets(own.pop(key), key, folder, notes)
    scale = read_temperature_unit(keys.get("temperature_unit"))
    with warnings.catch_warnings(action="ignore"):
        streams = read_case({k: v for k, v in keys.items() if k != "existing"}, Notes()).streams
    return read_plant_sheets(sheets, set(streams), scale, notes, piped="paths" not in own) | own


def _period(entry: Any, unit: Any, folder: Path, notes: Notes) -> Any:
    if not (isinstance(entry, Mapping) and _is_table(entry.get("streams"))):
        return entry
    table = _linked(entry["streams"], unit, folder, notes)
    for key in table.keys() - {"streams", "temperature_unit"}:
        if key == "periods":
            raise InputError("a period's table has periods itself. Name it in the top `streams`.")
        notes.doubt(f"Only streams are taken from a period's table, not its {key}.")
    return {**entry, "streams": table["streams"]}


def _linked(table: Any, unit: Any, folder: Path, notes: Notes) -> Keys:
    if _is_frames(table):
        return read_sheets(_frame_sheets(table), unit, notes)
    with located(os.fspath(table)):
        keys = read_sheets(_file_sheets(folder / table, notes), unit, notes)
    for period in keys.get("periods", [keys]):
        for row in period["streams"]:
            row.place = f"{os.fspath(table)}, {row.place}"
    return keys


def _is_frames(source: Any) -> bool:
    if isinstance(source, Mapping):
        return bool(source) and "streams" not in source and all(map(is_frame, source.values()))
    return is_frame(source)


def _is_table(streams: Any) -> bool:
    return isinstance(streams, str | os.PathLike) or _is_frames(streams)


def _frame_sheets(frames: Any) -> list[Sheet]:
    if isinstance(frames, Mapping):
        return [frame_sheet(frame, str(name)) for name, frame in frames.items()]
    return [frame_sheet(frames)]


def _file_sheets(path: Path, notes: Notes) -> list[Sheet]:
    """What a file holds decides how it is read, since extensions often lie."""
    content = read_bytes(path)
    if content.startswith(_OLD_OFFICE):
        raise InputError("it is an old or a password-protected workbook. Save it as plain .xlsx.")
    if content.startswith(_ZIP):
        return workbook_sheets(content, notes)
    text = decode(content, notes)
    if text.lstrip()[:1] in ("{", "<") and path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        raise InputError("it is not a case. Give a .toml, .csv or .xlsx file.")
    return [csv_sheet(text)]


def _amended(case: Case, overrides: Keys) -> Case:
    """A case already read, with other settings. Its temperatures stay what they are."""
    unit = read_temperature_unit(overrides.get("temperature_unit", case.temperature_unit))
    case = replace(case, temperature_unit=unit)
    fluids = {"properties", "components", "kij"}
    if overrides.keys() & {"streams", "periods", "existing", "mhex", "format", *fluids}:
        return _from_keys(case_to_dict(case), overrides, Path(), Notes(case.notes))
    spec = CaseSpec.read(overrides, unit)
    changes = {key: getattr(spec, key) for key in overrides.keys() & SettingsSpec.model_fields}
    if "utilities" in overrides:
        changes["utilities"] = read_utilities(spec.utilities, unit)
    if "cost" in overrides:
        changes["costs"] = read_costs(spec.cost)
    case = replace(case, **changes)
    check_case(case)
    return case
