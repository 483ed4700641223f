"""`load_case`: one door for every form that a case can take."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from idaes_hen.case.examples import example_names, example_text
from idaes_hen.case.model import Case
from idaes_hen.case.read_case import SettingsSpec, check_format, read_case, read_temperature_unit
from idaes_hen.case.schema import located, nearest
from idaes_hen.errors import InputError

CaseSource = Case | Mapping[str, Any] | str | os.PathLike[str]


def load_case(
    source: CaseSource,
    *,
    dt_min: float | str | None = None,
    temperature_unit: str | None = None,
    **overrides: Any,
) -> Case:
    """Read a case from a file, a shipped example's name, or a dict shaped like the TOML."""
    overrides |= {"dt_min": dt_min, "temperature_unit": temperature_unit}
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(source, Case):
        unit = read_temperature_unit(overrides.pop("temperature_unit", source.temperature_unit))
        spec = SettingsSpec.read(overrides, unit)
        if not overrides and unit == source.temperature_unit:
            return source
        return replace(source, temperature_unit=unit, **{k: getattr(spec, k) for k in overrides})
    if isinstance(source, Mapping):
        return read_case({**source, **overrides})
    path = Path(source)
    with located(str(source)):
        if path.is_file():
            text = path.read_text(encoding="utf-8-sig")
        elif str(source) in example_names():
            text = example_text(str(source))
        else:
            raise InputError(f"no such file or example. {nearest(str(source), example_names())}")
        try:
            data = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}.") from None
        check_format(data)
        return read_case({"name": path.stem, **data, **overrides})
