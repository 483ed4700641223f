"""The heating and cooling that a flowsheet's own units do, as streams of a case."""

from __future__ import annotations

from typing import Any

import numpy as np
from idaes.core import FlowDirection, StateBlockData

from idaes_hen.case.streams import Segment, Stream
from idaes_hen.network.multistream import MultistreamPassage, rising

CURVE_TOLERANCE = 0.002  # K


def end_states(volume: Any, time: float) -> tuple[Any, Any] | None:
    """The inlet and outlet state of a control volume, lumped or one-dimensional."""
    if volume.component("properties_in") is not None:
        return volume.properties_in[time], volume.properties_out[time]
    if volume.component("length_domain") is None or volume.component("properties") is None:
        return None
    first, last = (volume.properties[time, volume.length_domain.at(end)] for end in (1, -1))
    return (last, first) if volume._flow_direction == FlowDirection.backward else (first, last)


def states_behind(port: Any, *, partly: bool = False) -> dict[float, Any]:
    """By time. A drum's outlets are only `partly` a state's, and otherwise expressions."""
    blocks = {id(block): block for block in (x.parent_block() for x in port.iter_vars())}.values()
    states = [block for block in blocks if isinstance(block, StateBlockData)]
    if len(states) < len(blocks) and not partly:
        return {}
    return {x.index()[0] if isinstance(x.index(), tuple) else x.index(): x for x in states}


def short_name(block: Any, flowsheet: Any) -> str:
    """A unit's name within a flowsheet; its only control volume goes by the same name."""
    name: str = block.getname(fully_qualified=True).removeprefix(f"{flowsheet.name}.")
    return name.removesuffix(".control_volume")


def as_stream(passage: MultistreamPassage) -> Stream:
    """A stream with a segment for each straight piece of the passage."""
    curve = rising(passage.curve, passage.kind).simplified(CURVE_TOLERANCE)
    order = -1 if passage.kind == "hot" else 1
    t_in, *outlets = curve.temperature[::order].tolist()
    duties = np.diff(curve.enthalpy)[::order].tolist()
    segments = tuple(Segment(t, duty) for t, duty in zip(outlets, duties, strict=True) if duty > 0)
    return Stream(passage.name, passage.kind, t_in, segments)
