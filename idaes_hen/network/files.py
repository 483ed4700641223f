"""Networks as JSON."""

from __future__ import annotations

import difflib
import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pydantic
from pydantic import Discriminator, Field, Tag

from idaes_hen.case.hardware import Route, Split, Unit, UnitType, route_to_list
from idaes_hen.errors import InputError, InputWarning
from idaes_hen.network.model import Network, Operation

FORMAT = 1
LARGEST_FILE = 100 * 2**20  # bytes

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class _Entry(pydantic.BaseModel):
    @pydantic.model_validator(mode="before")
    @classmethod
    def _mention_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                near = difflib.get_close_matches(str(key), cls.model_fields, n=1)
                hint = f" Did you mean {near[0]!r}?" if near else ""
                warnings.warn(f"The network's key {key!r} is not used.{hint}", InputWarning, 2)
        return data


class _Unit(_Entry):
    name: str
    type: UnitType = "exchanger"
    hot: str = ""
    cold: str = ""
    stream: str = ""
    area: Annotated[Number, Field(ge=0)] | None = None
    u: Annotated[Number, Field(gt=0)] | None = None
    shell_passes: pydantic.PositiveInt = 1
    tube_passes: pydantic.PositiveInt = 1
    enhanced: bool = False
    fouling: Annotated[Number, Field(ge=0)] = 0.0


class _Split(_Entry):
    split: str
    branches: Annotated[list[list[_Step]], Field(min_length=1)]


_Step = Annotated[
    Annotated[str, Tag("unit")] | Annotated[_Split, Tag("split")],
    Discriminator(lambda step: "split" if isinstance(step, dict) else "unit"),
]


class _Operation(_Entry):
    duties: dict[str, Number]
    fractions: dict[str, tuple[Number, ...]] = {}
    pressures: dict[str, Number] = {}


class _Network(pydantic.BaseModel):
    """A saved result has more keys, which say how the network was found and rated."""

    units: list[_Unit]
    paths: dict[str, list[_Step]]
    periods: dict[str, _Operation]


def _route(steps: list[_Step]) -> Route:
    return tuple(
        step if isinstance(step, str) else Split(step.split, tuple(map(_route, step.branches)))
        for step in steps
    )


def network_from_dict(data: Any, source: str = "The network") -> Network:
    if not isinstance(data, Mapping):
        raise InputError(f"{source}: expected one JSON object with units, paths and periods.")
    version = data.get("format", FORMAT)
    if type(version) not in (int, float) or not version >= 1:
        raise InputError(f"{source}: format {version!r} is not a format number. Use {FORMAT}.")
    if version > FORMAT:
        raise InputError(
            f"{source}: format {version} is newer than this release, which reads format {FORMAT}. "
            "Upgrade idaes-hen."
        )
    try:
        parsed = _Network.model_validate(data)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        where = " > ".join(f"entry {k + 1}" if isinstance(k, int) else k for k in first["loc"])
        raise InputError(f"{source}: {where}: {first['msg']}. Correct that entry.") from error
    return Network(
        tuple(Unit(**dict(unit)) for unit in parsed.units),
        {stream: _route(steps) for stream, steps in parsed.paths.items()},
        {name: Operation(**dict(operation)) for name, operation in parsed.periods.items()},
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} appears twice in one object")
        table[key] = value
    return table


def load_network(path: str | os.PathLike[str]) -> Network:
    """Read a network, or any saved result that holds one."""
    try:
        if Path(path).stat().st_size > LARGEST_FILE:
            raise ValueError(f"it is larger than {LARGEST_FILE >> 20} MiB")
        data = json.loads(Path(path).read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not Unicode text. Save it as JSON in UTF-8.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not a JSON network: {error}. Correct the file.") from error
    return network_from_dict(data, str(path))


def _unit_to_dict(unit: Unit) -> dict[str, Any]:
    if unit.type != "exchanger":
        return {"name": unit.name, "type": unit.type, "stream": unit.stream}
    keys = ["name", "type", "hot", "cold", "area", "u"]
    if unit.u is not None or (unit.shell_passes, unit.tube_passes, unit.enhanced) != (1, 1, False):
        keys += ["shell_passes", "tube_passes", "enhanced"]
    if unit.fouling:
        keys.append("fouling")
    return {key: getattr(unit, key) for key in keys if getattr(unit, key) is not None}


def _operation_to_dict(operation: Operation) -> dict[str, Any]:
    table: dict[str, Any] = {"duties": {name: float(q) for name, q in operation.duties.items()}}
    if operation.fractions:
        table["fractions"] = {name: list(map(float, f)) for name, f in operation.fractions.items()}
    if operation.pressures:
        table["pressures"] = {name: float(p) for name, p in operation.pressures.items()}
    return table


def network_to_dict(network: Network) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "units": [_unit_to_dict(unit) for unit in network.units],
        "paths": {stream: route_to_list(route) for stream, route in network.paths.items()},
        "periods": {name: _operation_to_dict(op) for name, op in network.periods.items()},
    }
