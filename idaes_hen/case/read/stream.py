"""One stream or utility, from its keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

from numpy.polynomial import Polynomial
from pydantic import PlainValidator

from idaes_hen.case import units
from idaes_hen.case.property_model import PropertyModel
from idaes_hen.case.read.design_keys import DesignKeysSpec
from idaes_hen.case.read.petroleum import VolumeFlow, read_petroleum
from idaes_hen.case.schema import (
    Difference,
    Film,
    Fraction,
    KeyProblem,
    Name,
    NotNegative,
    Positive,
    Pressure,
    Price,
    Spec,
    Temperature,
    bounded,
    figure,
    located,
    polynomial,
)
from idaes_hen.case.streams import Kind, PressureChange, RealFluid, Segment, Stream, Utility
from idaes_hen.errors import InputError

# How far two statements of one duty, or mole fractions and 1, may differ by rounding.
ROUNDING = 0.01
HEAT_KEYS = ("duty", "fcp", "cp_mol", "cp_mass", "latent_mol", "latent_mass")
Terms = tuple[float, ...]


class SegmentSpec(Spec):
    t_out: Temperature | None = None
    duty: Annotated[float, PlainValidator(bounded(units.POWER, zero=True))] | None = None
    fcp: Annotated[Terms, PlainValidator(polynomial(units.CAPACITY_FLOW))] | None = None
    cp_mol: Annotated[Terms, PlainValidator(polynomial(units.MOLAR_CAPACITY))] | None = None
    cp_mass: Annotated[Terms, PlainValidator(polynomial(units.MASS_CAPACITY))] | None = None
    latent_mol: Annotated[float, PlainValidator(bounded(units.MOLAR_HEAT))] | None = None
    latent_mass: Annotated[float, PlainValidator(bounded(units.MASS_HEAT))] | None = None
    h: Film | None = None


class StreamSpec(SegmentSpec, DesignKeysSpec):
    name: Name
    kind: Kind | None = None
    t_in: Temperature | None = None
    flow_mol: Annotated[float, PlainValidator(bounded(units.MOLE_FLOW, zero=True))] | None = None
    flow_mass: Annotated[float, PlainValidator(bounded(units.MASS_FLOW, zero=True))] | None = None
    segments: list[Any] | None = None
    fluid: dict[str, NotNegative] | None = None
    vapor_in: Fraction | None = None
    vapor_out: Fraction | None = None
    dt_cont: Difference | None = None
    soft: bool = False
    p_in: Pressure | None = None
    p_out: Pressure | None = None
    kappa: Positive | None = None
    efficiency: Annotated[float, PlainValidator(bounded(units.NUMBER, most=1))] = 1.0
    joule_thomson: Annotated[float, PlainValidator(lambda v: figure(v, units.JOULE_THOMSON))] = 0.0

    def check_fluid_keys(self) -> float:
        """Refuse a fluid whose flow or end states are not fixed once each; return `p_in`."""
        if self.p_in is None:
            raise KeyProblem("p_in", "is missing. A fluid needs its pressure.")
        if (self.flow_mol is None) == (self.flow_mass is None):
            raise InputError("a fluid needs one flow. Give either flow_mol or flow_mass.")
        for end in ("in", "out"):
            if (getattr(self, f"t_{end}") is None) == (getattr(self, f"vapor_{end}") is None):
                raise InputError(f"a fluid needs either t_{end} or vapor_{end}, and not both.")
        return self.p_in


class ProcessStreamSpec(StreamSpec):
    petroleum: Any = None
    flow_volume: VolumeFlow | None = None


class UtilitySpec(Spec):
    name: Name
    kind: Kind | None = None
    t_in: Temperature
    t_out: Temperature | None = None
    h: Film | None = None
    price: Price | None = None
    dt_cont: Difference | None = None
    capacity: Annotated[float, PlainValidator(bounded(units.POWER))] | None = None
    # Above 1 it is the coefficient of performance of a chiller or a heat pump.
    efficiency: Annotated[float, PlainValidator(bounded(units.NUMBER, most=20))] | None = None
    co2: NotNegative | None = None


def read_utility(data: Any, temperature_unit: str) -> Utility:
    spec = UtilitySpec.read(data, temperature_unit)
    t_out = spec.t_in if spec.t_out is None else spec.t_out
    kind = kind_of(spec.kind, spec.t_in, t_out)
    supply = spec.capacity, spec.efficiency, spec.co2
    return Utility(spec.name, kind, spec.t_in, t_out, spec.h, spec.price, spec.dt_cont, *supply)


def read_stream(data: Any, temperature_unit: str, model: PropertyModel) -> Stream | None:
    """The stream, or None if it has no duty and no pressure to change."""
    spec = ProcessStreamSpec.read(data, temperature_unit)
    if spec.petroleum is not None:
        return _petroleum_stream(spec, model, temperature_unit)
    refuse_keys(spec, ("flow_volume",), "is for a petroleum stream, and others have flow_mass")
    if spec.fluid is not None:
        return _fluid_stream(spec, model)
    if spec.vapor_in is not None or spec.vapor_out is not None:
        raise InputError("a vapour fraction needs a fluid. Give one, or use temperatures.")
    if spec.t_in is None:
        raise KeyProblem("t_in", "is missing. Give the supply temperature.")
    segments = _segments(spec, spec.t_in, temperature_unit)
    pressure = _pressure_change(spec)
    if pressure is not None:
        segments = _ideal_gas(spec.t_in, segments, pressure)
    elif not any(segment.duty or any(segment.fcp) for segment in segments):
        return None
    kind = kind_of(spec.kind or _kind_by_work(spec, segments), spec.t_in, segments[-1].t_out)
    return Stream(
        spec.name, kind, spec.t_in, segments, spec.h, spec.dt_cont, spec.soft, None, pressure
    )


def kind_of(stated: Kind | None, t_in: float, t_out: float) -> Kind:
    """Hot if it cools, cold if it warms; at one temperature only `stated` can tell."""
    if t_in == t_out:
        if stated is None:
            raise KeyProblem("kind", "is needed at one temperature. Say whether it is hot or cold.")
        return stated
    kind: Kind = "hot" if t_in > t_out else "cold"
    if stated not in (None, kind):
        raise KeyProblem(
            "kind",
            f"says {stated}, but the temperature {'falls' if kind == 'hot' else 'rises'} from "
            f"{t_in:g} to {t_out:g} K. A hot stream cools: correct the kind or the temperatures.",
        )
    return kind


def refuse_keys(spec: Spec, keys: tuple[str, ...], reason: str) -> None:
    for key in keys:
        if key in spec.model_fields_set and getattr(spec, key) is not None:
            raise KeyProblem(key, f"{reason}. Remove it.")


def composition_of(fractions: Mapping[str, float]) -> dict[str, float]:
    total = math.fsum(fractions.values())
    if abs(total - 1) > ROUNDING:
        raise KeyProblem("fluid", f"the mole fractions sum to {total:g}. They must sum to 1.")
    scale = 1.0 if abs(total - 1) < 1e-12 else total
    return {name: fraction / scale for name, fraction in fractions.items() if fraction > 0}


def _segments(spec: StreamSpec, t_in: float, temperature_unit: str) -> tuple[Segment, ...]:
    if spec.segments is None:
        return (_segment(spec, spec, t_in, None),)
    refuse_keys(spec, HEAT_KEYS, "belongs in the segments of a stream that has them")
    if not spec.segments:
        raise KeyProblem("segments", "is empty. Give at least one.")
    segments, ends = [], [t_in]
    for number, data in enumerate(spec.segments, 1):
        with located(f"segment {number}"):
            piece = SegmentSpec.read(data, temperature_unit)
            segments.append(_segment(piece, spec, ends[-1], piece.h))
        ends.append(segments[-1].t_out)
    if len({a > b for a, b in pairwise(ends) if a != b}) > 1:
        raise KeyProblem("segments", "both rise and fall in temperature. Make them two streams.")
    if spec.t_out not in (None, ends[-1]):
        raise KeyProblem("t_out", "differs from that of the last segment. Remove it.")
    return tuple(segments)


def _segment(piece: SegmentSpec, stream: StreamSpec, t_in: float, h: float | None) -> Segment:
    if piece.t_out is None:
        raise KeyProblem("t_out", "is missing. Give the target temperature.")
    fcp, duty = _capacity_flow(piece, stream), _duty(piece, stream)
    if duty is None and fcp is None:
        raise InputError(
            "its heat is missing. Give fcp or duty, or a flow with its heat capacity, or a fluid."
        )
    if fcp is None or (piece.t_out == t_in and duty is not None):
        segment = Segment(piece.t_out, duty, (), h)
    else:
        segment = Segment(piece.t_out, None, fcp, h)
        if piece.t_out == t_in and any(fcp) and stream.p_out is None:
            raise KeyProblem(
                "duty", "is needed at one temperature, where a heat capacity gives no heat."
            )
        check_positive(fcp, t_in, piece.t_out)
        if duty is not None:
            _check_agreement(duty, segment.heat(t_in))
            segment = Segment(piece.t_out, duty, (), h) if len(fcp) == 1 else segment
    return segment


def _flow(stream: StreamSpec, basis: str, needed_by: str) -> float:
    flow: float | None = getattr(stream, f"flow_{basis}")
    if flow is None:
        raise KeyProblem(f"flow_{basis}", f"is missing, and {needed_by} needs it.")
    return flow


def _capacity_flow(piece: SegmentSpec, stream: StreamSpec) -> Terms | None:
    fcp = piece.fcp
    for basis, specific in (("mol", piece.cp_mol), ("mass", piece.cp_mass)):
        if specific is not None:
            if fcp is not None:
                raise KeyProblem(f"cp_{basis}", "states the heat capacity again. Keep only one.")
            fcp = tuple(_flow(stream, basis, f"cp_{basis}") * term for term in specific)
    return fcp


def _duty(piece: SegmentSpec, stream: StreamSpec) -> float | None:
    duty = piece.duty
    for basis, latent in (("mol", piece.latent_mol), ("mass", piece.latent_mass)):
        if latent is not None:
            if duty is not None:
                raise KeyProblem(f"latent_{basis}", "states the duty again. Keep only one.")
            duty = _flow(stream, basis, f"latent_{basis}") * latent
    return duty


def _check_agreement(duty: float, by_capacity: float) -> None:
    if not math.isclose(duty, by_capacity, rel_tol=ROUNDING):
        raise KeyProblem(
            "duty",
            f"is {duty:g} kW, but the heat capacity and temperatures give {by_capacity:g} kW. "
            "Correct one of them, or leave it out.",
        )


def check_positive(fcp: Terms, t_in: float, t_out: float) -> None:
    if len(fcp) == 1 or not any(fcp):
        return
    capacity, (low, high) = Polynomial(fcp), sorted((t_in, t_out))
    turns = [t for t in map(float, capacity.deriv().roots().real) if low < t < high]
    worst = min([low, high, *turns], key=capacity)
    if capacity(worst) <= 0:
        raise InputError(
            f"its heat capacity is {capacity(worst):g} kW/K at {worst:g} K, and must be above "
            "zero. The polynomial is in T (K), the constant first."
        )


def _pressure_change(spec: StreamSpec) -> PressureChange | None:
    if spec.p_out is None:
        refuse_keys(spec, ("kappa", "efficiency", "joule_thomson"), "has no effect without p_out")
        return None
    if spec.p_in is None:
        raise KeyProblem("p_in", "is missing, and p_out needs it.")
    if spec.p_in == spec.p_out:
        return None
    return PressureChange(spec.p_in, spec.p_out, spec.efficiency, spec.kappa, spec.joule_thomson)


def _ideal_gas(
    t_in: float, segments: tuple[Segment, ...], pressure: PressureChange
) -> tuple[Segment, ...]:
    """The one segment of a gas that changes pressure, with its heat capacity spelt out."""
    if pressure.kappa is None or pressure.kappa <= 1:
        raise KeyProblem("kappa", "an ideal gas that changes pressure needs cp/cv, above 1.")
    only, fcp = segments[0], segments[0].fcp
    if only.duty is not None and only.t_out != t_in:
        fcp = (only.duty / abs(only.t_out - t_in),)
    if len(segments) > 1 or len(fcp) != 1 or fcp[0] == 0:
        raise InputError(
            "a stream that changes pressure needs one constant heat capacity above zero, "
            "or a fluid."
        )
    return (Segment(only.t_out, None, fcp, only.h),)


def _kind_by_work(spec: StreamSpec, segments: tuple[Segment, ...]) -> Kind | None:
    """A gas that returns to its supply temperature is cooled if compressed, else heated."""
    if spec.p_in and spec.p_out and spec.p_in != spec.p_out and spec.t_in == segments[-1].t_out:
        return "hot" if spec.p_out > spec.p_in else "cold"
    return None


def _petroleum_stream(
    spec: ProcessStreamSpec, model: PropertyModel, temperature_unit: str
) -> Stream | None:
    """Its pseudo-components are its own, and are on Peng-Robinson unless the case says SRK."""
    refuse_keys(spec, ("fluid",), "says again what the petroleum is made of")
    refuse_keys(spec, ("p_out",), "is for a gas that is expanded or compressed, not for petroleum")
    if [spec.flow_volume, spec.flow_mass, spec.flow_mol].count(None) != 2:
        raise InputError("petroleum needs one flow. Give flow_volume, flow_mass or flow_mol.")
    with located("petroleum"):
        petroleum = read_petroleum(spec.petroleum, temperature_unit)
    oil, keys = petroleum.oil, dict[str, Any]()
    if spec.flow_volume is not None:
        keys["flow_mol"] = spec.flow_volume / 3600 / oil.molar_volume
    own = PropertyModel("srk" if model.properties == "srk" else "pr", oil.own_substances)
    stream = _fluid_stream(spec.model_copy(update=keys | {"fluid": oil.composition}), own)
    if stream is None or stream.fluid is None:
        return None
    return replace(stream, fluid=replace(stream.fluid, petroleum=petroleum))


def _fluid_stream(spec: StreamSpec, model: PropertyModel) -> Stream | None:
    ideal = (*HEAT_KEYS, "segments", "kappa", "joule_thomson")
    refuse_keys(spec, ideal, "follows from the fluid")
    p_in = spec.check_fluid_keys()
    composition = composition_of(spec.fluid or {})
    fluid = model.fluid(composition)
    flow = spec.flow_mol or (spec.flow_mass or 0.0) / fluid.molar_mass
    start = fluid.flash(p_in, t=spec.t_in, vapor=spec.vapor_in, warn=False)
    end = fluid.flash(spec.p_out or p_in, t=spec.t_out, vapor=spec.vapor_out, warn=False)
    pressure = _pressure_change(spec)
    if flow == 0 or (start.h == end.h and pressure is None):
        return None
    t_in, t_out = spec.t_in or start.t, spec.t_out or end.t
    by_enthalpy: Kind = "hot" if start.h > end.h else "cold"
    if pressure is not None:
        kind = kind_of(spec.kind or (by_enthalpy if t_in == t_out else None), t_in, t_out)
    elif spec.kind in (None, by_enthalpy):
        kind = by_enthalpy
    else:
        raise KeyProblem("kind", f"says {spec.kind}, but its end states make it {by_enthalpy}.")
    ends = (spec.vapor_in, spec.vapor_out)
    real = RealFluid(composition, flow, p_in, model.properties, *ends, model.components, model.kij)
    segments = (Segment(t_out),)
    return Stream(spec.name, kind, t_in, segments, spec.h, spec.dt_cont, spec.soft, real, pressure)
