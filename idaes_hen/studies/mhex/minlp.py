"""The model of Cassanello et al. as printed: constant heat capacities and the area estimate."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.mhex import Mhex, MhexStream, Range
from idaes_hen.formulations.multistream.linear_multi_m import OpenStream
from idaes_hen.formulations.multistream.multi_m import SubStream, add_multi_m
from idaes_hen.formulations.multistream.trapezoid import area_below
from idaes_hen.solvers import solve_minlp
from idaes_hen.studies.mhex.design import MhexDesign

# A limit on nodes gives the same answer on any machine.
SCIP_OPTIONS = {"limits/totalnodes": 20_000, "numerics/feastol": 1e-8}
TIME_LIMIT = 20.0


def _temperatures(stream: MhexStream) -> list[Range]:
    assert stream.t_in is not None
    return [stream.t_in, *(segment.t_out for segment in stream.segments)]


def fits_the_paper(mhex: Mhex) -> bool:
    """Whether every stream passes through all of its segments, each of constant heat capacity."""
    for stream in mhex.streams:
        if stream.fluid is not None or any(len(s.cp_mol) != 1 for s in stream.segments):
            return False
        warm_first = _temperatures(stream)[:: 1 if stream.kind == "hot" else -1]
        if any(warm.low < cold.high for warm, cold in pairwise(warm_first)):
            return False
    return True


def _variable(variables: Any, allowed: Range) -> Any:
    if allowed.fixed:
        return allowed.low
    variable = variables.add()
    variable.bounds = (allowed.low, allowed.high)
    variable.value = allowed.low
    return variable


def _add_streams(model: Any, mhex: Mhex) -> tuple[list[SubStream], list[tuple[Any, Any, Any]]]:
    """The sub-streams, and each whole stream's flow and end temperatures."""
    model.flow, model.temperature = pyo.VarList(), pyo.VarList()
    parts, wholes = [], {}
    for stream in mhex.streams:
        flow = _variable(model.flow, stream.flow_mol)
        points = [_variable(model.temperature, allowed) for allowed in _temperatures(stream)]
        for segment, ends in zip(stream.segments, pairwise(points), strict=True):
            parts.append(SubStream(stream.kind, flow * segment.cp_mol[0], *ends))
        wholes[stream.name] = (flow, points[0], points[-1])
    model.flow_sums = pyo.Constraint(  # Eq 20
        range(len(mhex.flow_sums)),
        rule=lambda _, k: _equal(
            sum(wholes[name][0] for name in mhex.flow_sums[k].streams), mhex.flow_sums[k].total
        ),
    )
    return parts, list(wholes.values())


def _equal(left: Any, right: Any) -> Any:
    return pyo.Constraint.Skip if pyo.is_constant(left - right) else left == right


def design_by_minlp(mhex: Mhex, streams: Sequence[OpenStream], dt_min: float) -> MhexDesign | None:
    """The paper's cases I and II in turn; None unless SCIP proves both."""
    model = pyo.ConcreteModel()
    parts, wholes = _add_streams(model, mhex)
    hot, cold = ([part for part in parts if part.kind == kind] for kind in ("hot", "cold"))
    model.duty = pyo.Var(bounds=(0, None))
    model.hot_side = pyo.Constraint(expr=model.duty == sum(part.heat for part in hot))  # Eq 1
    model.cold_side = pyo.Constraint(expr=model.duty == sum(part.heat for part in cold))  # Eq 3
    binaries = add_multi_m(model, parts, dt_min)
    model.goal = pyo.Objective(expr=model.duty, sense=pyo.maximize)
    if not _proved(model) or model.duty.value < 1e-6:
        return None
    most_duty = model.duty.value
    model.duty.bounds = (most_duty * (1 - 1e-9), most_duty)
    # At a given duty and approach, Eq 24-26 fall as the area between the composites grows.
    below = [sum(area_below(p.heat, p.t_in, p.t_out) for p in side) for side in (hot, cold)]
    model.goal.expr = (below[0] - below[1]) / most_duty  # Eq 21-23
    if not _proved(model):
        return None
    values = [
        (pyo.value(flow), *(stream.curve.enthalpy_at(pyo.value(end)) for end in ends))
        for stream, (flow, *ends) in zip(streams, wholes, strict=True)
    ]
    return MhexDesign(np.array(values), binaries, most_duty, estimate_proved=True)


def _proved(model: Any) -> bool:
    return solve_minlp(model, time_limit=TIME_LIMIT, gap=1e-7, options=SCIP_OPTIONS).proved
