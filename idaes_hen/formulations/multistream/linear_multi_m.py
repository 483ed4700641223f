"""Multi-M on known heating curves, where it is linear in flows and enthalpy flows.

With pressures and compositions fixed, a stream has one molar enthalpy h(p) at a candidate
temperature p, so its heat above p is max(H_in, W·h(p)) − max(H_out, W·h(p)). Curves have hundreds
of break points; only those that a solution violates become candidates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.mhex import FlowSum, Range
from idaes_hen.case.streams import Kind
from idaes_hen.curve import Curve, Floats
from idaes_hen.formulations.multistream.multi_m import PseudoValues
from idaes_hen.network.multistream import MultistreamPassage, enthalpy_range, rising
from idaes_hen.solvers import solve_milp

# Heat is scaled so that the duty is at most this, which suits the solver's absolute tolerances.
FULL_SCALE = 1e4
DEFICIT_TOLERANCE = 1e-8 * FULL_SCALE
ROUNDS_WITH_FREE_INLETS = 15
MOST_ROUNDS = 60
FLOW, INLET, OUTLET = range(3)


@dataclass(frozen=True, eq=False)
class OpenStream:
    """A stream whose flow and ends are open: `curve` is per kmol, and spans all that it may do."""

    name: str
    kind: Kind
    curve: Curve
    flow: Range
    h_in: Range
    h_out: Range

    @property
    def sign(self) -> int:
        return 1 if self.kind == "hot" else -1

    def passage(self, flow: float, h_in: float, h_out: float) -> MultistreamPassage:
        low, high = sorted((h_in, h_out))
        if high == low:
            curve = Curve.through([0, 0], [self.curve.temperature_at(low)] * 2)
        else:
            curve = self.curve.between(low, high)
        return MultistreamPassage(self.name, self.kind, curve.scaled(flow), flow)


class CurveModel:
    """The exchanger as an MILP; there are binaries only for inlet temperatures that are open.

    A design is an array with a row per stream: flow (kmol/s), and the molar enthalpy in and out.
    `x` holds the same as scaled flows and enthalpy flows, in which the model is linear. The cold
    streams' heat counts `stretch` times, to absorb a rounding error in fixed data.
    """

    def __init__(
        self,
        streams: Sequence[OpenStream],
        flow_sums: Sequence[FlowSum],
        dt_min: float,
        stretch: float = 1.0,
    ) -> None:
        self.streams = streams
        self.unit = min(self._most_heat(kind) for kind in ("hot", "cold")) / FULL_SCALE
        self.per_molar = np.array([s.flow.high / self.unit for s in streams])
        self._weights = np.array([1.0 if s.kind == "hot" else stretch for s in streams])
        self._curves = [self._on_hot_scale(s, dt_min) for s in streams]
        self._candidates: set[tuple[float, ...]] = set()
        self.model = pyo.ConcreteModel()
        self._add_streams(flow_sums)
        self.pseudo = PseudoValues(self.model)
        self.model.no_deficit = pyo.ConstraintList()
        self.model.goal = pyo.Objective(expr=0)
        self.bound: float | None = None

    def _most_heat(self, kind: Kind) -> float:
        return sum(s.flow.high * s.curve.duty for s in self.streams if s.kind == kind)

    @staticmethod
    def _on_hot_scale(stream: OpenStream, dt_min: float) -> Curve:
        """Eq 7. Rounding lets latent heats exactly `dt_min` apart meet."""
        curve = rising(stream.curve, stream.kind)
        shifted = curve.temperature + (dt_min if stream.kind == "cold" else 0)
        return Curve.through(curve.enthalpy, shifted.round(9))

    def _add_streams(self, flow_sums: Sequence[FlowSum]) -> None:
        model = self.model
        model.x = pyo.Var(range(len(self.streams)), (FLOW, INLET, OUTLET), initialize=0.0)
        model.ends = pyo.ConstraintList()
        heat: dict[str, Any] = {"hot": 0, "cold": 0}
        for i, stream in enumerate(self.streams):
            flow, inlet, outlet = model.x[i, :]
            flow.bounds = (stream.flow.low / stream.flow.high, 1)
            for end, allowed in ((inlet, stream.h_in), (outlet, stream.h_out)):
                model.ends.add(end >= self.per_molar[i] * allowed.low * flow)
                model.ends.add(end <= self.per_molar[i] * allowed.high * flow)
            model.ends.add(stream.sign * (inlet - outlet) >= 0)
            heat[stream.kind] += self._weights[i] * stream.sign * (inlet - outlet)
        model.duty = pyo.Expression(expr=heat["hot"])  # Eq 1
        model.imbalance = pyo.Expression(expr=heat["hot"] - heat["cold"])
        model.energy_balance = pyo.Constraint(expr=model.imbalance == 0)  # Eq 3
        model.flow_sums = pyo.ConstraintList()  # Eq 20
        flows = {s.name: s.flow.high * model.x[i, FLOW] for i, s in enumerate(self.streams)}
        for rule in flow_sums:
            model.flow_sums.add(sum(flows[name] for name in rule.streams) / rule.total == 1)

    def require_duty(self, least: float) -> None:
        """Admit only designs of at least this duty, in kW."""
        self.model.del_component("enough_duty")
        self.model.enough_duty = pyo.Constraint(expr=self.model.duty >= least / self.unit)

    def scaled(self, design: Floats) -> Floats:
        """A design as values of `x`."""
        flows = design[:, [FLOW]] / [[s.flow.high] for s in self.streams]
        return np.hstack((flows, design[:, INLET:] * flows * self.per_molar[:, None]))

    def unscaled(self, x: Floats) -> Floats:
        """Values of `x` as a design."""
        rows = []
        for i, stream in enumerate(self.streams):
            flow, inlet, outlet = x[i].tolist()
            per_molar = max(flow, 1e-12) * self.per_molar[i]
            ranges = (stream.flow, stream.h_in, stream.h_out)
            values = (flow * stream.flow.high, inlet / per_molar, outlet / per_molar)
            rows.append([_within(v, allowed) for v, allowed in zip(values, ranges, strict=True)])
        return np.array(rows)

    def _add_candidate(self, enthalpies: tuple[float, ...]) -> None:
        """Eq 4-6 at the temperature where the streams have these molar enthalpies."""
        surplus = 0
        for i, (stream, h) in enumerate(zip(self.streams, enthalpies, strict=True)):
            flow, inlet, outlet = self.model.x[i, :]
            scale = self.per_molar[i]
            p = scale * h * flow
            leads = [
                (scale * (r.low - h), scale * (r.high - h)) for r in (stream.h_in, stream.h_out)
            ]
            above = self.pseudo.inlet(inlet, p, leads[0]) - self.pseudo.outlet(outlet, p, leads[1])
            surplus += self._weights[i] * above
        self._candidates.add(enthalpies)
        self.model.no_deficit.add(surplus >= 0)

    def _violated(self, design: Floats) -> set[tuple[float, ...]]:
        """The worst break point of each range of temperature that is short of heat."""
        levels = [curve.temperature for curve in self._curves]
        for curve, (_, h_in, _) in zip(self._curves, design, strict=True):
            levels.append(np.interp([h_in], curve.enthalpy, curve.temperature))
        grid = np.unique(np.concatenate(levels))
        h = np.array([enthalpy_range(curve, grid).ravel() for curve in self._curves])
        above = np.maximum(design[:, [INLET]], h) - np.maximum(design[:, [OUTLET]], h)
        surplus = (self._weights * design[:, FLOW] / self.unit) @ above
        short = np.flatnonzero(surplus < -DEFICIT_TOLERANCE)
        ranges = np.split(short, np.flatnonzero(np.diff(short) > 1) + 1) if len(short) else []
        worst = {tuple(h[:, points[surplus[points].argmin()]].tolist()) for points in ranges}
        return worst - self._candidates

    @contextmanager
    def _inlets_held(self, design: Floats) -> Iterator[None]:
        self.model.held = pyo.Constraint(
            range(len(design)),
            rule=lambda m, i: m.x[i, INLET] == self.per_molar[i] * design[i, INLET] * m.x[i, FLOW],
        )
        yield
        self.model.del_component("held")

    def relaxed(self, goal: Any) -> Floats | None:
        """Minimise `goal` over the candidates that the model has so far."""
        self.model.goal.expr = goal
        if not solve_milp(self.model, gap=1e-9).solved:
            return None
        return self.unscaled(np.reshape([each.value for each in self.model.x.values()], (-1, 3)))

    def _cut(self, goal: Any, rounds: int) -> tuple[Floats | None, bool]:
        """The last design, and whether it keeps the approach everywhere."""
        design = None
        for _ in range(rounds):
            design = self.relaxed(goal)
            if design is None:
                break
            violated = self._violated(design)
            if not violated:
                return design, True
            for enthalpies in sorted(violated):
                self._add_candidate(enthalpies)
        return design, False

    def minimize(self, goal: Any) -> Floats | None:
        """The best design that keeps the approach, if there is one; `bound` is on `goal`."""
        for _ in range(MOST_ROUNDS // ROUNDS_WITH_FREE_INLETS):
            design, holds = self._cut(goal, ROUNDS_WITH_FREE_INLETS)
            if design is None:
                return None
            self.bound = pyo.value(goal)
            if not holds:
                # A pinch at an open inlet can slip between candidates for ever, so pin it down.
                with self._inlets_held(design):
                    design, holds = self._cut(goal, MOST_ROUNDS)
            if holds:
                return design
        return None


def _within(value: float, allowed: Range) -> float:
    """A value that the solver left a rounding error from a bound belongs on it."""
    rounding = 1e-9 * (allowed.high - allowed.low)
    if value <= allowed.low + rounding:
        return allowed.low
    return allowed.high if value >= allowed.high - rounding else value
