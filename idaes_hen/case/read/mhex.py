"""The `[mhex]` table, and its streams, whose flows and end temperatures may be ranges."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from idaes_hen.case import units
from idaes_hen.case.mhex import FlowSum, Mhex, MhexSegment, MhexStream, Range
from idaes_hen.case.property_model import PropertyModel
from idaes_hen.case.read.stream import (
    HEAT_KEYS,
    SegmentSpec,
    StreamSpec,
    check_positive,
    composition_of,
    refuse_keys,
)
from idaes_hen.case.schema import (
    Film,
    KeyProblem,
    Name,
    Spec,
    bounded,
    label,
    located,
    nearest,
    temperature,
)
from idaes_hen.case.streams import Kind
from idaes_hen.errors import InputError

NOMINAL_FLOW = Range(1.0, 1.0)


def _range(value: Any, read: Callable[[Any], float]) -> Range:
    if not isinstance(value, Mapping):
        return Range(read(value), read(value))
    if set(value) != {"min", "max"}:
        raise InputError("a range has the two keys min and max.")
    if read(value["min"]) > read(value["max"]):
        raise InputError("its min is above its max. Swap them.")
    return Range(read(value["min"]), read(value["max"]))


def _temperatures(value: Any, info: ValidationInfo) -> Range:
    return _range(value, lambda end: temperature(end, info))


def _flows(dimension: units.Dimension) -> PlainValidator:
    return PlainValidator(lambda value: _range(value, bounded(dimension, zero=True)))


Temperatures = Annotated[Any, PlainValidator(_temperatures)]


class OpenSegmentSpec(SegmentSpec):
    t_out: Temperatures = None


class OpenStreamSpec(StreamSpec):
    t_in: Temperatures = None
    t_out: Temperatures = None
    flow_mol: Annotated[Any, _flows(units.MOLE_FLOW)] = None
    flow_mass: Annotated[Any, _flows(units.MASS_FLOW)] = None


class FlowSumSpec(Spec):
    streams: tuple[Name, ...]
    total: Annotated[float, PlainValidator(bounded(units.MOLE_FLOW))]


class MhexSpec(Spec):
    u: Film
    flow_sums: tuple[Any, ...] = ()


def has_ranges(stream: Any) -> bool:
    """Whether a stream's keys leave a flow or a temperature open."""
    if not isinstance(stream, Mapping):
        return False
    segments = stream.get("segments")
    return any(
        isinstance(stream.get(key), Mapping) for key in ("t_in", "t_out", "flow_mol", "flow_mass")
    ) or (isinstance(segments, list) and any(map(has_ranges, segments)))


def read_mhex(
    data: Any, streams: Sequence[Any], temperature_unit: str, model: PropertyModel
) -> Mhex:
    read: dict[str, MhexStream] = {}
    for position, entry in enumerate(streams):
        with located(label("stream", entry, position)):
            stream = _stream(entry, temperature_unit, model)
            if read.setdefault(stream.name, stream) is not stream:
                raise InputError("two streams have this name. Rename one.")
    with located("[mhex]"):
        spec = MhexSpec.read(data)
        sums = [FlowSumSpec.read(entry) for entry in spec.flow_sums]
        for name in (name for entry in sums for name in entry.streams if name not in read):
            raise KeyProblem("flow_sums", f"there is no stream {name!r}. {nearest(name, read)}")
    return Mhex(tuple(read.values()), spec.u, tuple(FlowSum(s.streams, s.total) for s in sums))


def _stream(data: Any, temperature_unit: str, model: PropertyModel) -> MhexStream:
    spec = OpenStreamSpec.read(data, temperature_unit)
    unused = ("dt_cont", "soft", "kappa", "efficiency", "joule_thomson")
    refuse_keys(
        spec,
        (*unused, "cost_factor", "vary", "tolerance"),
        "has no meaning in a multistream exchanger",
    )
    if spec.fluid is not None:
        return _fluid_stream(spec, model)
    refuse_keys(spec, ("vapor_in", "vapor_out", "p_out"), "needs a fluid")
    if spec.t_in is None:
        raise KeyProblem("t_in", "is missing. Give the supply temperature.")
    segments, start = [], spec.t_in
    if spec.segments:
        refuse_keys(spec, (*HEAT_KEYS, "t_out"), "belongs in the segments")
        for number, entry in enumerate(spec.segments, 1):
            with located(f"segment {number}"):
                piece = OpenSegmentSpec.read(entry, temperature_unit)
                segments.append(_segment(piece, spec, start))
            start = piece.t_out
    else:
        segments.append(_segment(spec, spec, start))
    kind = _kind(spec.kind, spec.t_in, segments[-1].t_out)
    _check_course(kind, spec.t_in, segments)
    return MhexStream(spec.name, kind, spec.flow_mol or NOMINAL_FLOW, spec.t_in, tuple(segments))


def _check_course(kind: Kind, t_in: Range, segments: Sequence[MhexSegment]) -> None:
    """Along its widest course a stream keeps its direction, and a positive heat capacity."""
    sign, start = (-1, t_in.high) if kind == "hot" else (1, t_in.low)
    for number, segment in enumerate(segments, 1):
        end = segment.t_out.low if kind == "hot" else segment.t_out.high
        with located(f"segment {number}") if len(segments) > 1 else nullcontext():
            if number < len(segments) and not segment.t_out.fixed:
                raise KeyProblem("t_out", "is a range, but only the last segment's may be one.")
            if sign * (end - start) < 0:
                raise KeyProblem("t_out", f"turns back. List a {kind} stream in flow order.")
            check_positive(segment.cp_mol, start, end)
        start = end


def _kind(stated: Kind | None, start: Range, end: Range) -> Kind:
    possible: dict[Kind, bool] = {"hot": start.high >= end.low, "cold": start.low <= end.high}
    if stated is None and all(possible.values()):
        if start.low >= end.high and start != end:
            return "hot"
        if start.high <= end.low and start != end:
            return "cold"
        raise KeyProblem("kind", "does not follow from the temperatures. Say hot or cold.")
    if stated is not None and not possible[stated]:
        raise KeyProblem("kind", f"says {stated}, but the temperatures say otherwise.")
    return stated or ("hot" if possible["hot"] else "cold")


def _per_kmol(key: str, stream: OpenStreamSpec) -> float:
    """What turns the figure under `key` into one per kmol."""
    if key.endswith("_mol"):
        if stream.flow_mol is None:
            raise KeyProblem("flow_mol", f"is missing, and {key} needs it.")
        return 1.0
    flow, mass = stream.flow_mol or NOMINAL_FLOW, stream.flow_mass
    if not flow.fixed or flow.low == 0 or (mass and not mass.fixed):
        raise KeyProblem(key, "needs a fixed flow. Give flow_mol, with cp_mol or latent_mol.")
    if key.endswith("_mass") and mass is None:
        raise KeyProblem("flow_mass", f"is missing, and {key} needs it.")
    return float((mass.low if key.endswith("_mass") else 1.0) / flow.low)


def _segment(
    piece: OpenSegmentSpec | OpenStreamSpec, stream: OpenStreamSpec, start: Range
) -> MhexSegment:
    end = piece.t_out
    if end is None:
        raise KeyProblem("t_out", "is missing. Give the target temperature.")
    stated = [key for key in HEAT_KEYS if getattr(piece, key) is not None]
    if len(stated) != 1:
        raise InputError(f"give exactly one of {', '.join(HEAT_KEYS)}.")
    value, scale = getattr(piece, stated[0]), _per_kmol(stated[0], stream)
    if isinstance(value, tuple):
        return MhexSegment(end, tuple(scale * term for term in value))
    if not (start.fixed and end.fixed):
        raise KeyProblem(stated[0], "needs fixed temperatures. Give a heat capacity instead.")
    if start == end:
        return MhexSegment(end, latent=scale * value)
    return MhexSegment(end, (scale * value / abs(end.low - start.low),))


def _fluid_stream(spec: OpenStreamSpec, model: PropertyModel) -> MhexStream:
    refuse_keys(spec, (*HEAT_KEYS, "segments"), "follows from the fluid")
    spec.check_fluid_keys()
    if spec.p_in and spec.p_out and spec.p_out > spec.p_in:
        raise KeyProblem("p_out", "is above p_in, but an exchanger can only lose pressure.")
    composition, flow = composition_of(spec.fluid or {}), spec.flow_mol
    kind = spec.kind
    if spec.t_in and spec.t_out:
        kind = _kind(kind, spec.t_in, spec.t_out)
    if flow is None or kind is None:
        fluid = model.fluid(composition)
        if flow is None:
            mass = spec.flow_mass
            flow = Range(mass.low / fluid.molar_mass, mass.high / fluid.molar_mass)
        if kind is None:
            start = _enthalpies(fluid, spec.p_in, spec.t_in, spec.vapor_in)
            end = _enthalpies(fluid, spec.p_out or spec.p_in, spec.t_out, spec.vapor_out)
            kind = _kind(None, start, end)
    return MhexStream(
        spec.name,
        kind,
        flow,
        spec.t_in,
        fluid=composition,
        t_out=spec.t_out,
        vapor_in=spec.vapor_in,
        vapor_out=spec.vapor_out,
        p_in=spec.p_in,
        p_out=spec.p_out or spec.p_in,
    )


def _enthalpies(fluid: Any, p: float | None, t: Range | None, vapor: float | None) -> Range:
    if t is None:
        enthalpy = fluid.flash(p, vapor=vapor, warn=False).h
        return Range(enthalpy, enthalpy)
    return Range(*(fluid.flash(p, t=end, warn=False).h for end in (t.low, t.high)))
