"""A case as the keys that would read back to it."""

from __future__ import annotations

from dataclasses import MISSING, fields
from typing import Any

from idaes_hen.case.costs import CostLaw, Costs
from idaes_hen.case.existing import Existing
from idaes_hen.case.hardware import route_to_list
from idaes_hen.case.mhex import Mhex, MhexSegment, MhexStream, Range
from idaes_hen.case.model import BASE_PERIOD, Case
from idaes_hen.case.read.case import FORMAT, SettingsSpec
from idaes_hen.case.streams import Segment, Stream
from idaes_hen.case.units import TEMPERATURE_SCALES

Keys = dict[str, Any]
_TEMPERATURES = {"t_in", "t_out", "t_ambient", "t_hot_in", "t_hot_out", "t_cold_in", "t_cold_out"}


def case_to_dict(case: Case) -> Keys:
    """Shaped like the TOML, with temperatures in the case's own unit and no defaults."""
    stated = _stated(case)
    keys: Keys = {"format": FORMAT, "name": case.name, "temperature_unit": case.temperature_unit}
    keys |= {key: stated[key] for key in SettingsSpec.model_fields if key in stated}
    if case.match_costs:
        keys["match_costs"] = [_stated(each) for each in case.match_costs]
    if case.kij:
        keys["kij"] = case.kij
    if case.mhex is not None and not case.periods:
        keys["streams"] = [_mhex_stream(stream) for stream in case.mhex.streams]
    elif [period.name for period in case.periods] == [BASE_PERIOD]:
        keys["streams"] = [_stream(stream) for stream in case.periods[0].streams]
    else:
        keys["periods"] = [
            {"name": p.name, "weight": p.weight, "streams": [_stream(s) for s in p.streams]}
            for p in case.periods
        ]
    if case.utilities:
        keys["utilities"] = [_stated(utility) for utility in case.utilities]
    if case.costs is not None:
        keys["cost"] = _costs(case.costs)
    if case.existing is not None:
        keys["existing"] = _existing(case.existing)
    if case.mhex is not None:
        keys["mhex"] = _mhex(case.mhex)
        if case.periods:
            _state_molar_flows(keys["streams"], case.mhex)
    plain = dict(_plain(keys, case.temperature_unit))
    if case.components:
        unit = case.temperature_unit
        plain["components"] = {
            name: {
                key: _plain(value, unit, key in ("tb", "tc")) for key, value in constants.items()
            }
            for name, constants in case.components.items()
        }
    return plain


def _stated(item: Any) -> Keys:
    """A dataclass's fields that differ from their defaults."""
    return {
        field.name: value
        for field in fields(item)
        if (value := getattr(item, field.name)) is not None
        and value
        != (field.default if field.default_factory is MISSING else field.default_factory())
    }


def _plain(value: Any, unit: str, is_temperature: bool = False) -> Any:
    """Built-in types only, with temperatures in `unit`."""
    if isinstance(value, Range):
        value = value.low if value.fixed else {"min": value.low, "max": value.high}
    if hasattr(value, "items"):
        return {
            key: item
            if key == "record"
            else _plain(item, unit, is_temperature or key in _TEMPERATURES)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_plain(item, unit) for item in value]
    if is_temperature:
        scale, offset = TEMPERATURE_SCALES[unit]
        exact = float(value - offset) / scale
        return round(exact, 8) if abs(round(exact, 8) - exact) < 9e-11 else round(exact, 11)
    return value.item() if hasattr(value, "item") else value


def _terms(polynomial: tuple[float, ...]) -> float | tuple[float, ...]:
    return polynomial[0] if len(polynomial) == 1 else polynomial


def _segment(segment: Segment) -> Keys:
    return _stated(segment) | ({"fcp": _terms(segment.fcp)} if segment.fcp else {})


def _stream(stream: Stream) -> Keys:
    keys: Keys = {"name": stream.name, "kind": stream.kind, "t_in": stream.t_in}
    if len(stream.segments) == 1:
        keys |= _segment(stream.segments[0])
    else:
        keys["segments"] = [_segment(segment) for segment in stream.segments]
    for key, value in _stated(stream).items():
        if key in ("h", "dt_cont", "soft", "cost_factor", "tolerance"):
            keys.setdefault(key, value)
    if stream.vary is not None:
        keys["vary"] = _stated(stream.vary)
    if stream.fluid is not None:
        real = _stated(stream.fluid)
        for key in ("properties", "components", "kij"):
            real.pop(key, None)
        keys |= {"fluid": real.pop("composition"), **real}
        if stream.fluid.petroleum is not None:
            del keys["fluid"]
            keys["petroleum"] = stream.fluid.petroleum.keys
        for end in ("in", "out"):
            if f"vapor_{end}" in keys:
                del keys[f"t_{end}"]
    return keys | ({} if stream.pressure is None else _stated(stream.pressure))


def _law(law: CostLaw, size: str, base: CostLaw) -> Keys:
    names = {"fixed": "fixed", "coefficient": size, "exponent": "exponent"}
    names["annualization"] = "annualization"
    return {key: getattr(law, a) for a, key in names.items() if getattr(law, a) != getattr(base, a)}


def _costs(costs: Costs) -> Keys:
    keys = {"area": costs.exchanger.coefficient} | _law(costs.exchanger, "area", CostLaw())
    machine = CostLaw(annualization=costs.exchanger.annualization)
    laws = {role: _law(costs.law(role), "area", costs.exchanger) for role in ("heater", "cooler")}
    for role in ("expander", "compressor", "valve"):
        laws[role] = _law(costs.law(role), "power", machine)
    return keys | {k: v for k, v in ({"power_price": costs.power_price} | laws).items() if v}


def _existing(existing: Existing) -> Keys:
    hardware = []
    for unit in existing.units:
        keys = _stated(unit)
        if unit.name in existing.measured:
            keys |= _stated(existing.measured[unit.name])
        if unit.name in existing.max_added_area:
            keys["max_added_area"] = existing.max_added_area[unit.name]
        if unit.name in existing.options:
            keys["options"] = [_stated(option) for option in existing.options[unit.name]]
        if unit.name in existing.bypassed:
            keys["bypass"] = True
        if unit.name in existing.removal_costs:
            keys["removal_cost"] = existing.removal_costs[unit.name]
        hardware.append(keys)
    keys = _stated(existing.scope)
    if "added_area" in keys:
        keys["added_area"] = _law(keys["added_area"], "area", CostLaw())
    keys |= {key: table for key in ("fractions", "pressures") if (table := getattr(existing, key))}
    paths = {stream: route_to_list(route) for stream, route in existing.paths.items()}
    return keys | {"paths": paths, "units": hardware}


def _mhex(mhex: Mhex) -> Keys:
    sums = [_stated(flow_sum) for flow_sum in mhex.flow_sums]
    return {"u": mhex.u} | ({"flow_sums": sums} if sums else {})


def _mhex_segment(segment: MhexSegment) -> Keys:
    heat = {"cp_mol": _terms(segment.cp_mol)} if segment.cp_mol else {"latent_mol": segment.latent}
    return {"t_out": segment.t_out, **heat}


def _mhex_stream(stream: MhexStream) -> Keys:
    keys = _stated(stream)
    if stream.segments:
        keys["segments"] = [_mhex_segment(segment) for segment in stream.segments]
    if stream.p_out == stream.p_in:
        keys.pop("p_out", None)
    return keys


def _state_molar_flows(streams: list[Keys], mhex: Mhex) -> None:
    """With nothing left open the streams are ordinary ones, but the exchanger needs their flows."""
    flows = {stream.name: stream.flow_mol.low for stream in mhex.streams}
    for keys in streams:
        if flows.get(keys["name"], 1.0) != 1.0:
            keys["flow_mol"] = flows[keys["name"]]
