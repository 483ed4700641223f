"""One step of the joint optimum: a network's own equations, with the column linear in its settings.

Each stream's curve keeps its shape, and stretches with its end temperatures and its duty.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.budget import Budget
from idaes_hen.case.model import HOURS_A_YEAR, Case
from idaes_hen.case.streams import Stream
from idaes_hen.curve import Curve, Floats
from idaes_hen.flowsheets.cdu.freedom import ColumnFreedom, Response
from idaes_hen.flowsheets.cdu.layout import HOUR
from idaes_hen.formulations.network.equations import (
    Flow,
    Operating,
    define_network,
    read_operation,
    start_from_temperatures,
)
from idaes_hen.formulations.smooth_curve import ramp
from idaes_hen.network.edits import with_units
from idaes_hen.network.model import Network
from idaes_hen.solvers.in_process import run
from idaes_hen.solvers.program import ModelRows, ScaledProgram

SHAPE_TOLERANCE = 0.1  # K
ROUNDING = 4e-3  # of a stream's duty
# A slope that changes by this factor is a corner, where an exchanger may pinch.
CORNER = 1.25
ZONES = 2
# A step aims this far inside each limit of the column, since they are not linear.
LIMIT_MARGIN = 0.1
# Prices, as shares of the objective: of missing a limit by 1, and a target by all of its duty.
LIMIT_PENALTY, TARGET_PENALTY = 0.1, 5.0
# With areas that are built, what the shapes may be out by must be left spare.
SPARE_AREA, SPARE_APPROACH = 0.005, 0.1
OPTIONS = (
    {"mu_init": 1e-4, "tol": 1e-5},
    {"mu_strategy": "adaptive", "tol": 1e-5, "max_iter": 300},
)


class _Shape:
    """A curve's share of its rise in temperature, against the share of its duty."""

    def __init__(self, curve: Curve) -> None:
        points = curve.simplified(SHAPE_TOLERANCE)
        self.ends, self.duty = curve.temperature[[0, -1]], curve.duty
        self.knots = (points.enthalpy[1:-1] / curve.duty).tolist()
        self.slopes = (points.slope * curve.duty / max(np.ptp(self.ends), 1e-9)).tolist()
        turns = np.abs(np.diff(np.log(curve.slope + 1e-12))) > np.log(CORNER)
        sharpest = np.argsort(-np.abs(np.diff(curve.slope)) * turns)[: min(turns.sum(), 2)]
        self.corners = sorted((curve.enthalpy[1:-1][sharpest] / curve.duty).tolist())

    def _raw(self, share: Any) -> Any:
        bends = zip(self.knots, np.diff(self.slopes).tolist(), strict=True)
        return self.slopes[0] * share + sum(x * ramp(share - knot, ROUNDING) for knot, x in bends)

    def rise(self, share: Any) -> Any:
        return (self._raw(share) - self._raw(0.0)) / (self._raw(1.0) - self._raw(0.0) or 1.0)


def _linear(block: Any, name: str, shape: tuple[int, int]) -> list[Any]:
    """Figures that are linear in the block's `step`, with coefficients that `_update` sets."""
    rows, columns = map(range, shape)
    terms = pyo.Param(rows, range(shape[1] + 1), initialize=0.0, mutable=True)
    block.add_component(name, terms)
    return [terms[i, shape[1]] + sum(terms[i, j] * block.step[j] for j in columns) for i in rows]


def _update(terms: Any, response: Response) -> None:
    for index, value in np.ndenumerate(np.column_stack([response.slopes, response.values])):
        terms[index] = float(value)


class JointStep:
    """The `case` must be that of the columns as they are now. Stated areas are held."""

    def __init__(
        self, case: Case, network: Network, columns: Mapping[str, ColumnFreedom], worth: float
    ) -> None:
        self.case, self.network, self.columns = case, network, columns
        self.model = model = pyo.ConcreteModel()
        model.column, model.network = pyo.Block(list(columns)), pyo.Block()
        self._shapes: dict[tuple[str, str], _Shape] = {}
        self._ends: dict[tuple[str, str], list[Any]] = {}
        periods = {}
        for period in case.periods:
            self._add_column(period.name, {stream.name: stream for stream in period.streams})
            flows = {stream.name: self._flow(period.name, stream) for stream in period.streams}
            periods[period.name] = Operating(period.weight, flows, network.periods[period.name])
        # An existing heater or cooler of no stated area needs no U, and any will do here.
        free = (replace(x, u=x.u or 1.0) for x in network.units if case.existing and not x.area)
        define_network(model.network, case, with_units(network, *free), periods, sharpness=0.02)
        misses = sum(self._add_curves(p.name, stream) for p in case.periods for stream in p.streams)
        if case.existing:
            for unit in network.units:
                model.network.area[unit.name].setub(unit.area and unit.area * (1 - SPARE_AREA))
            hot = (each.name for each in case.utilities if each.kind == "hot")
            figure = sum(model.network.utility_load[name] for name in hot)
        else:
            steam = sum(period.weight * self._steam_cost(period.name) for period in case.periods)
            figure = model.network.total_cost + steam
        start_from_temperatures(model.network)
        excess = sum(sum(block.excess.values()) for block in model.column.values())
        merit = figure / worth + LIMIT_PENALTY * excess + TARGET_PENALTY * misses
        model.merit = pyo.Objective(expr=merit)

    def _add_column(self, name: str, streams: Mapping[str, Stream]) -> None:
        block, column = self.model.column[name], self.columns[name]
        ends, limits = column.respond()
        block.step = pyo.Var(range(len(column.settings)), initialize=0.0)
        block.position = pyo.Param(range(len(column.settings)), initialize=0.0, mutable=True)
        figures = _linear(block, "end_terms", (len(ends.values), len(column.settings)))
        rows = _linear(block, "limit_terms", (len(limits.values), len(column.settings)))
        self._set(name, ends, limits)
        block.end = pyo.Var(range(len(figures)), initialize=dict(enumerate(ends.values.tolist())))
        block.ends = pyo.Constraint(range(len(figures)), rule=lambda b, k: b.end[k] == figures[k])
        block.excess = pyo.Var(range(len(rows)), bounds=(0, None), initialize=0.0)
        block.limits = pyo.Constraint(
            range(len(rows)), rule=lambda b, k: rows[k] + LIMIT_MARGIN <= b.excess[k]
        )
        for k, stream in enumerate(column.streams):
            shape = self._shapes[name, stream.name] = _Shape(streams[stream.name].curve)
            offsets = (shape.ends - ends.values[3 * k : 3 * k + 2]).tolist()
            cold, warm, duty = (block.end[3 * k + n] for n in range(3))
            span = shape.duty if stream.t_cold is None else duty
            self._ends[name, stream.name] = [cold + offsets[0], warm + offsets[1], duty, span]

    def _set(self, name: str, ends: Response, limits: Response) -> None:
        block = self.model.column[name]
        _update(block.end_terms, ends)
        _update(block.limit_terms, limits)
        for k, value in enumerate(self.columns[name].position.tolist()):
            block.position[k], block.step[k] = value, 0.0

    def _flow(self, period: str, stream: Stream) -> Flow:
        shape, (*_, duty, span) = self._shapes[period, stream.name], self._ends[period, stream.name]
        margin = self.case.margin(stream) + (SPARE_APPROACH / 2 if self.case.existing else 0.0)
        kinks = [corner * span for corner in shape.corners]
        films = [stream.h or np.nan] * (len(kinks) + 1)
        return Flow(duty if stream.kind == "hot" else 0.0, margin, films, kinks, ZONES)

    def _add_curves(self, period: str, stream: Stream) -> Any:
        """Returns by how much the stream misses its target, as a share of all that is heated."""
        block = self.model.network.period[period].stream[stream.name]
        shape = self._shapes[period, stream.name]
        cold, warm, duty, span = self._ends[period, stream.name]
        block.share = pyo.Var(block.points)
        block.curve = pyo.ConstraintList()
        for point, share in block.share.items():
            block.curve.add(share == block.enthalpy[point] / span)
            share.set_value(pyo.value(block.enthalpy[point] / span))
            t = cold + (warm - cold) * shape.rise(share)
            block.curve.add(block.temperature[point] == t)
            block.temperature[point].set_value(pyo.value(t))
        block.miss = pyo.Var(range(2), bounds=(0, None), initialize=0.0)
        target = 0.0 if stream.kind == "hot" else duty
        block.target = pyo.Constraint(
            expr=(block.outlet_enthalpy - target) / shape.duty == block.miss[0] - block.miss[1]
        )
        largest = max(each.duty for each in self._shapes.values())
        return sum(block.miss.values()) * shape.duty / largest

    def _steam_cost(self, name: str) -> Any:
        block, column = self.model.column[name], self.columns[name]
        flows = (
            (block.position[k] + size * block.step[k]) / setting.scale
            for k, (setting, size) in enumerate(
                zip(column.settings, column.sizes.tolist(), strict=True)
            )
            if setting.kind == "steam"
        )
        return (column.fs.plant.column.steam_price or 0.0) * HOUR * HOURS_A_YEAR * sum(flows)

    def follow_columns(self) -> None:
        for name, column in self.columns.items():
            self._set(name, *column.respond())

    def solve(self, reach: Mapping[str, Floats], budget: Budget) -> dict[str, Floats] | None:
        """The best step of each column, with no setting moving by more than its `reach`."""
        for name, column in self.columns.items():
            low, high = ((x - column.position) / column.sizes for x in (column.lower, column.upper))
            bounds = np.maximum(low, -reach[name]).tolist(), np.minimum(high, reach[name]).tolist()
            for variable, *ends in zip(self.model.column[name].step.values(), *bounds, strict=True):
                variable.set_value(0.0, skip_validation=True)
                variable.bounds = tuple(ends)
        program = ScaledProgram(ModelRows(self.model))
        for options in OPTIONS:
            if (attempt := run(program, options, budget)).solved:
                program.store(attempt.x)
                blocks = self.model.column.items()
                return {name: np.array([x.value for x in b.step.values()]) for name, b in blocks}
        return None

    @property
    def merit(self) -> float:
        return float(pyo.value(self.model.merit))

    def operated(self) -> Network:
        periods = {name: read_operation(x) for name, x in self.model.network.period.items()}
        return Network(self.network.units, self.network.paths, periods)
