"""The keys of a stream that say what it costs to handle, and how far it may stray."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import PlainValidator

from idaes_hen.case import units
from idaes_hen.case.schema import KeyProblem, Positive, Spec, figure, located, shown
from idaes_hen.case.straying import inlet_room
from idaes_hen.case.streams import Stream, Variation
from idaes_hen.errors import InputError

Pair = tuple[float, float]


def _down_and_up(dimension: units.Dimension) -> Callable[[Any], Pair]:
    def read(value: Any) -> Pair:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise InputError(f"{shown(value)} should be two deviations, such as [-10, 5].")
        down, up = (figure(each, dimension) for each in value)
        if not down <= 0 <= up:
            raise InputError(
                f"{shown(value)} should be two deviations from the stated figure: the first zero "
                "or less, and the second zero or more."
            )
        return down, up

    return read


Kelvins = Annotated[Pair, PlainValidator(_down_and_up(units.DIFFERENCE))]


class VariationSpec(Spec):
    t_in: Kelvins = (0.0, 0.0)
    fcp: Annotated[Pair, PlainValidator(_down_and_up(units.CAPACITY_FLOW))] = (0.0, 0.0)
    flow: Annotated[Pair, PlainValidator(_down_and_up(units.NUMBER))] = (0.0, 0.0)


class DesignKeysSpec(Spec):
    cost_factor: Positive = 1.0
    vary: Any = None
    tolerance: Kelvins | None = None


def with_design_keys(stream: Stream, data: Mapping[str, Any]) -> Stream:
    stated = {key: data[key] for key in DesignKeysSpec.model_fields if key in data}
    if not stated:
        return stream
    spec, vary = DesignKeysSpec.read(stated), None
    if spec.vary is not None:
        with located("vary"):
            vary = Variation(**dict(VariationSpec.read(spec.vary)))
            _check_variation(stream, vary)
    if spec.tolerance is not None:
        _check_tolerance(stream, spec.tolerance)
    return replace(stream, cost_factor=spec.cost_factor, vary=vary, tolerance=spec.tolerance)


def _check_variation(stream: Stream, vary: Variation) -> None:
    if vary == Variation():
        raise InputError("nothing varies. Give t_in, fcp or flow, as in { t_in = [-10, 10] }.")
    if any(vary.fcp) and any(vary.flow):
        raise InputError("fcp and flow both vary the flow. Keep one.")
    if any(vary.fcp) and (not stream.straight or stream.t_in == stream.t_out):
        raise KeyProblem("fcp", "needs one constant heat capacity. Use flow, as in [-0.1, 0.1].")
    if vary.flow[0] <= -1:
        raise KeyProblem("flow", "is a share of the flow, so it must stay above -1. -0.1 is 10 %.")
    if any(vary.fcp) and -vary.fcp[0] >= stream.duty / abs(stream.t_out - stream.t_in):
        raise KeyProblem("fcp", "leaves no flow. Give a smaller deviation, in kW/K.")
    if any(vary.t_in) and stream.fluid and stream.fluid.vapor_in is not None:
        raise KeyProblem("t_in", "follows from vapor_in. State the stream by its t_in instead.")
    if max(-vary.t_in[0] if stream.kind == "hot" else vary.t_in[1], 0) >= inlet_room(stream):
        raise KeyProblem("t_in", "reaches the end of the stream's first segment. Make it smaller.")


def _check_tolerance(stream: Stream, tolerance: Pair) -> None:
    if stream.pressure:
        raise KeyProblem("tolerance", "is not for a stream that changes pressure. Remove it.")
    before = stream.segments[-2].t_out if len(stream.segments) > 1 else stream.t_in
    is_saturated = stream.fluid is not None and stream.fluid.vapor_out is not None
    if before == stream.t_out or is_saturated:
        raise KeyProblem("tolerance", "is in K, but the stream ends in latent heat. Remove it.")
    if stream.t_out + tolerance[0] <= 0:
        raise KeyProblem("tolerance", "reaches below absolute zero. Make it smaller.")
