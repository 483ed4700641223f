"""Most duty, then least area, on known heating curves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.mhex import FlowSum
from idaes_hen.curve import Floats
from idaes_hen.errors import InputError
from idaes_hen.formulations.multistream.linear_multi_m import (
    FLOW,
    FULL_SCALE,
    INLET,
    CurveModel,
    OpenStream,
)
from idaes_hen.formulations.multistream.trapezoid import estimated_ua
from idaes_hen.network.multistream import MultistreamRating
from idaes_hen.network.multistream.check import APPROACH_TOLERANCE, DUTY_TOLERANCE

AreaModel = Literal["exact", "estimate"]
Solved = tuple[CurveModel, Floats]

MOST_AREA_STEPS = 60
# Shares of the duty that the energy balance alone would allow.
NO_DUTY = 1e-5
TOKEN_DUTY = 1e-2
APPROACH_RESOLUTION = 1e-3  # K


@dataclass(frozen=True, eq=False)
class MhexDesign:
    """`values` has a row per stream: its flow, and its molar enthalpy in and out.

    `duty_bound` (kW) is None if the specification cannot be met; `values` then come closest.
    """

    values: Floats
    binaries: int = 0
    duty_bound: float | None = None
    estimate_proved: bool = False


def rate_design(streams: Sequence[OpenStream], values: Floats) -> MultistreamRating:
    return MultistreamRating([s.passage(*row) for s, row in zip(streams, values, strict=True)])


def design_on_curves(
    streams: Sequence[OpenStream], flow_sums: Sequence[FlowSum], dt_min: float, area: AreaModel
) -> MhexDesign:
    """The best design, or if there is none, the one that comes closest to the specification."""
    balanced = _best_balance(streams, flow_sums)
    rating = rate_design(streams, balanced)
    if abs(rating.imbalance) > DUTY_TOLERANCE:
        return MhexDesign(balanced)
    stretch = rating.hot.duty / rating.cold.duty if abs(rating.imbalance) > 1e-7 else 1.0

    def most_duty(approach: float, share: float) -> Solved | None:
        problem = CurveModel(streams, flow_sums, approach, stretch)
        problem.require_duty(share * rating.duty)
        values = problem.minimize(-problem.model.duty)
        return None if values is None else (problem, values)

    if (found := most_duty(dt_min, NO_DUTY)) is None:
        reached, found = _widest_approach(most_duty, rating.approach, dt_min)
        if found is None or dt_min - reached > APPROACH_TOLERANCE / 4:
            return MhexDesign(balanced if found is None else _centred(*found))
    problem, values = found
    bound = -(problem.bound or 0.0) * problem.unit
    if dt_min > 0:
        values = _least_area(problem, values, lambda r: _ua(r, dt_min, area))
    return MhexDesign(values, problem.pseudo.binaries, bound)


def _best_balance(streams: Sequence[OpenStream], flow_sums: Sequence[FlowSum]) -> Floats:
    """The most duty that closes the energy balance as nearly as possible, at any approach."""
    problem = CurveModel(streams, flow_sums, 0.0)
    model = problem.model
    if (values := problem.relaxed(-model.duty)) is None:
        model.energy_balance.deactivate()
        model.miss = pyo.Var()
        model.misses = pyo.Constraint((1, -1), rule=lambda m, sign: m.miss >= sign * m.imbalance)
        values = problem.relaxed(model.miss)
    if values is None:
        raise InputError(
            "no flows within their ranges meet all flow_sums. Change one or the other."
        )
    heats = values[:, FLOW] * np.abs(np.diff(values[:, INLET:])).ravel()
    for kind in ("hot", "cold"):
        if not any(heat > 0 for s, heat in zip(streams, heats, strict=True) if s.kind == kind):
            raise InputError(f"flow_sums leave the {kind} streams no flow. Raise their total.")
    return values


def _widest_approach(
    most_duty: Callable[[float, float], Solved | None], reached: float, wanted: float
) -> tuple[float, Solved | None]:
    """Bisect between an approach that can be reached and one that cannot."""
    reached -= APPROACH_RESOLUTION
    best = most_duty(reached, TOKEN_DUTY)
    while wanted - reached > APPROACH_RESOLUTION:
        middle = (wanted + reached) / 2
        if found := most_duty(middle, TOKEN_DUTY):
            reached, best = middle, found
        else:
            wanted = middle
    return reached, best


def _centred(problem: CurveModel, values: Floats) -> Floats:
    """A design amid the extreme ones is pinched only where all are, which is the cause."""
    x = problem.model.x
    goals = [problem.model.duty, *(sign * x[i] for i in x for sign in (1, -1))]
    extremes = [design for goal in goals if (design := problem.minimize(goal)) is not None]
    centre = problem.unscaled(np.mean([problem.scaled(d) for d in (values, *extremes)], axis=0))
    widest, central = (rate_design(problem.streams, d).approach for d in (values, centre))
    return centre if central > widest - 2 * APPROACH_RESOLUTION else values


def _ua(rating: MultistreamRating, dt_min: float, area: AreaModel) -> float:
    if area == "estimate":
        return float(estimated_ua(rating.area_between, rating.duty, dt_min))
    # A difference quotient may step just outside the feasible designs.
    return rating.ua(floor=dt_min / 2)


def _least_area(
    problem: CurveModel, values: Floats, ua: Callable[[MultistreamRating], float]
) -> Floats:
    """Successive linear programs at the same duty. Every step is a feasible design."""
    model = problem.model
    problem.require_duty(pyo.value(model.duty) * problem.unit * (1 - 1e-9))
    ranges = [variable.bounds for variable in model.x.values()]

    def cost(design: Floats) -> float:
        return ua(rate_design(problem.streams, design))

    widths = np.array([(1, *[s.curve.duty * scale] * 2) for s, scale in _scales(problem)])
    reach, last_move = 0.2 * widths, np.zeros_like(widths)
    best, slopes = cost(values), _slopes(problem, values, cost)
    for _ in range(MOST_AREA_STEPS):
        here = problem.scaled(values)
        _confine(model, ranges, here - reach, here + reach)
        weights = (slopes / best * FULL_SCALE).ravel().tolist()
        trial = problem.minimize(pyo.quicksum(map(lambda w, x: w * x, weights, model.x.values())))
        if trial is None:
            break
        move = problem.scaled(trial) - here
        if -(slopes * move).sum() < 2e-6 * best:
            break
        if (value := cost(trial)) >= best:
            reach = np.minimum(reach, widths * np.abs(move / widths).max()) / 3
            continue
        # A variable that turns back has passed its optimum.
        reach *= np.where(move * last_move < 0, 0.5, np.where(abs(move) > 0.9 * reach, 1.3, 1))
        values, best, last_move = trial, value, move
        slopes = _slopes(problem, values, cost)
    return values


def _scales(problem: CurveModel) -> list[tuple[OpenStream, float]]:
    return list(zip(problem.streams, problem.per_molar.tolist(), strict=True))


def _confine(
    model: pyo.ConcreteModel,
    ranges: Sequence[tuple[float | None, float | None]],
    lows: Floats,
    highs: Floats,
) -> None:
    limits = zip(model.x.values(), ranges, lows.flat, highs.flat, strict=True)
    for variable, (least, most), low, high in limits:
        variable.setlb(float(low if least is None else max(low, least)))
        variable.setub(float(high if most is None else min(high, most)))


def _slopes(problem: CurveModel, values: Floats, cost: Callable[[Floats], float]) -> Floats:
    """The gradient of `cost` in the model's variables, by central differences."""
    slopes = np.zeros_like(values)
    for i, (stream, scale) in enumerate(_scales(problem)):
        # A stream without flow or heat still has a marginal worth.
        step = 1e-5 * stream.curve.duty
        base = values.copy()
        base[i, FLOW] = max(base[i, FLOW], 1e-4 * stream.flow.high)
        if abs(base[i, INLET] - base[i, -1]) < 2 * step:
            base[i, -1] = base[i, INLET] - 2 * stream.sign * step
        for column, allowed in enumerate((stream.flow, stream.h_in, stream.h_out)):
            if not allowed.fixed:
                nudge = np.zeros_like(values)
                nudge[i, column] = 1e-5 * stream.flow.high if column == FLOW else step
                slopes[i, column] = (cost(base + nudge) - cost(base - nudge)) / (2 * nudge.sum())
        share = base[i, FLOW] / stream.flow.high
        by_enthalpy = slopes[i, INLET:] @ base[i, INLET:] / share
        slopes[i, FLOW] = slopes[i, FLOW] * stream.flow.high - by_enthalpy
        slopes[i, INLET:] /= share * scale
    return slopes
