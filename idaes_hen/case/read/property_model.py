"""The keys `components` and `kij`: substances of the user's own, and their interactions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import PlainValidator

from idaes_hen.case import units
from idaes_hen.case.mhex import Mhex
from idaes_hen.case.notes import Notes
from idaes_hen.case.property_model import (
    SUBSTANCES,
    Interactions,
    PropertyModel,
    stream_doubts,
    substance_notes,
)
from idaes_hen.case.schema import (
    KeyProblem,
    Positive,
    Pressure,
    Spec,
    Temperature,
    figure,
    located,
    polynomial,
    shown,
)
from idaes_hen.case.streams import Stream


class ComponentSpec(Spec):
    tb: Temperature | None = None
    sg: Positive | None = None
    tc: Temperature | None = None
    pc: Pressure | None = None
    omega: Annotated[float, PlainValidator(lambda x: figure(x, units.NUMBER))] | None = None
    mw: Positive | None = None
    cp: Annotated[tuple[float, ...], PlainValidator(polynomial(units.MOLAR_CAPACITY))] | None = None


def read_components(data: Any, temperature_unit: str = "K") -> dict[str, dict[str, Any]]:
    """Each substance's keys as plain numbers in K and kPa."""
    if not isinstance(data, Mapping):
        raise KeyProblem("components", "should have a table for each name: [components.NAME].")
    components = {}
    for name, keys in data.items():
        from idaes_hen.fluids.substances import own_substance

        with located(f"component {name!r}"):
            spec = ComponentSpec.read(keys, temperature_unit)
        components[name] = {key: value for key, value in spec if value is not None}
        own_substance(name, components[name])
    return components


def _read_kij(data: Any) -> Interactions:
    if isinstance(data, list | tuple) and not data:
        return ()
    from idaes_hen.fluids.interactions import FORM, TABLE, named_pairs

    if (named := named_pairs(data)) is None:
        raise KeyProblem("kij", f"{shown(data)} names no substances. {FORM}")
    tabulated, pairs = named
    return (TABLE, *pairs) if tabulated else tuple(pairs)


def read_property_model(
    properties: str, components: Any, kij: Any, temperature_unit: str
) -> PropertyModel:
    return PropertyModel(properties, read_components(components, temperature_unit), _read_kij(kij))


def note_fluids(
    model: PropertyModel, streams: Iterable[Stream], mhex: Mhex | None, notes: Notes
) -> None:
    """Say what each name became, what is doubtful at a stream's ends, and what has no effect."""
    real = [(stream, stream.fluid) for stream in streams if stream.fluid is not None]
    for note in substance_notes(each.make() for _, each in real if each.petroleum is None):
        notes.add(note)
    for stream, each in real:
        if each.petroleum is not None:
            notes.add(f"{SUBSTANCES}{stream.name} is {each.petroleum}, on {each.properties!r}.")
            for doubt in stream_doubts(stream.name, each.petroleum.doubts):
                notes.doubt(doubt)
        fluid, p_out = each.make(), stream.pressure.p_out if stream.pressure else each.p_in
        ends = [
            each.state(each.p_in, stream.t_in, each.vapor_in),
            each.state(p_out, stream.t_out, each.vapor_out),
        ]
        for doubt in stream_doubts(stream.name, fluid.doubts(*ends)):
            notes.doubt(doubt)
    compositions = [each.composition for _, each in real if each.petroleum is None]
    compositions += [stream.fluid for stream in (mhex.streams if mhex else ()) if stream.fluid]
    for note in model.idle_keys(compositions):
        notes.doubt(note)
