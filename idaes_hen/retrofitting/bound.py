"""A lower bound on what any choice of options can reach, from a relaxation that SCIP solves.

The inlet difference that an exchanger needs is convex in its two temperature changes and its mean
difference, so every tangent plane is a valid limit. The same holds for the hull of the region where
FT suffices. Heat capacities and splits stay exact, and SCIP branches on them.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.polynomial import Polynomial

from idaes_hen.budget import Budget
from idaes_hen.case.hardware import splits_on
from idaes_hen.case.streams import Stream
from idaes_hen.curve import Floats
from idaes_hen.operation.design import Design
from idaes_hen.operation.effectiveness import ft_contour, inlet_span
from idaes_hen.operation.goal import FULL_SCALE
from idaes_hen.operation.layout import Layout, OperatingPoint
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.operation.sides import SUPPLY, TRUNK, Site
from idaes_hen.retrofitting import survey
from idaes_hen.solvers import solve_minlp

CLOSE_ENOUGH = 2e-5 * FULL_SCALE  # merit
_ROUNDS = 4
_MOST_NODES = 2000
_MOST_TRANSFER_UNITS = 30.0
_CONTOUR = np.linspace(0.0, 1.0, 2001)


def _terms(stream: Stream) -> tuple[float, ...]:
    return stream.segments[0].fcp or (1.0,)


def can_bound(layout: Layout) -> bool:
    """Whether every exchanger's area follows from its four terminal temperatures alone."""
    case, scope = layout.case, survey.existing_of(layout.case).scope
    streams = [stream for period in case.periods for stream in period.streams]
    curved = {stream.name for stream in streams if len(_terms(stream)) > 1}
    choices = [choice for menu in layout.menus for choice in menu]
    return (
        not (scope.new_units or scope.moved_units or any(choice.room for choice in choices))
        and all(len(stream.segments) == 1 and stream.fluid is None for stream in streams)
        and (not curved or case.area_model == "ends")
        # A branch may run past its target, where a curve goes on straight but no polynomial does.
        and not any(splits_on(layout.paths.get(name, ())) for name in curved)
        and all(survey.single_u(case, c.unit) or c.unit.area is None for c in choices)
    )


class _Relaxation:
    """`t` is the temperature and `x` the progress at each node."""

    def __init__(self, design: Design) -> None:
        layout = self.layout = design.layout
        self.goal = design.goal
        self.model = model = pyo.ConcreteModel()
        known = [t for p in layout.case.periods for s in p.streams for t in (s.t_in, s.t_out)]
        known += [t for utility in layout.case.utilities for t in (utility.t_in, utility.t_out)]
        self.range = min(known), max(known)
        model.rows = pyo.ConstraintList()
        model.q = pyo.Var(range(len(layout.spots)), bounds=(0, 1))
        model.running = pyo.Var(range(len(layout.spots)), domain=pyo.Binary)
        model.share = pyo.Var(range(len(layout.least_shares)), bounds=(0, 1))
        model.share[TRUNK].fix(1)
        model.pick = pyo.Var(
            [(unit, pick) for unit, menu in enumerate(layout.menus) for pick in range(len(menu))],
            domain=pyo.Binary,
        )
        self._define_nodes()
        self._define_objective()
        self.after = {(node.spot, node.source): k for k, node in enumerate(layout.nodes)}
        for k, spot in enumerate(layout.spots):
            model.rows.add(model.q[k] <= model.running[k])
            hot_in, hot_out, cold_in, cold_out = self._terminals(k)
            for gap in (hot_in - cold_out, hot_out - cold_in):
                self._when(gap - spot.approach, model.running[k])

    def _define_nodes(self) -> None:
        layout, model = self.layout, self.model
        model.x = pyo.Var(range(len(layout.nodes)), bounds=(0, None))
        model.t = pyo.Var(range(len(layout.nodes)), bounds=self.range)
        model.x[SUPPLY].fix(0)
        for (gap, _), sites in layout.gaps.items():
            for period, site in sites.items():
                streams = layout.case.periods[period].streams
                self._define_state(next(s for s in streams if s.name == gap.stream), site)
        for k, node in enumerate(layout.nodes[1:], start=1):
            if node.merges:
                mixed = sum(model.share[branch] * model.x[end] for branch, end in node.merges)
                model.rows.add(model.share[node.branch] * model.x[k] == mixed)
            elif node.spot is None:
                model.rows.add(model.x[k] == model.x[node.source])
            else:
                heat = model.q[node.spot] * layout.ceilings[node.spot] / node.duty
                model.rows.add(
                    model.share[node.branch] * (model.x[k] - model.x[node.source]) == heat
                )
        for fork in layout.forks:
            model.rows.add(sum(model.share[b] for b in fork.branches) == model.share[fork.parent])
        for outlet in layout.outlets:
            model.x[outlet.node].setlb(0 if outlet.stream.soft else 1)

    def _define_state(self, stream: Stream, site: Site) -> None:
        x, t = self.model.x[site.node], self.model.t[site.node]
        if site.branch == TRUNK or stream.t_in == stream.t_out:
            x.setub(1)
            t.bounds = sorted((stream.t_in, stream.t_out))
        if len(_terms(stream)) == 1:
            self.model.rows.add(t == stream.t_in + (stream.t_out - stream.t_in) * x)
            return
        # In terms of the part of the way from supply to target, which keeps the powers small.
        span = stream.t_out - stream.t_in
        heat = Polynomial(_terms(stream))(Polynomial([stream.t_in, span])).integ()
        terms = (heat.coef / heat.coef.sum()).tolist()
        way = (t - stream.t_in) / span
        self.model.rows.add(x == sum(c * way**n for n, c in enumerate(terms) if n))

    def _define_objective(self) -> None:
        layout, model, goal = self.layout, self.model, self.goal
        loads: dict[str, Any] = dict.fromkeys(goal.weights, 0.0)
        for k, spot in enumerate(layout.spots):
            for side in loads.keys() & {layout.units[spot.unit].hot, layout.units[spot.unit].cold}:
                loads[side] += layout.case.periods[spot.period].weight * spot.ceiling * model.q[k]
        choices = [(layout.menus[u][pick], picked) for (u, pick), picked in model.pick.items()]
        for unit, menu in enumerate(layout.menus):
            model.rows.add(sum(model.pick[unit, pick] for pick in range(len(menu))) == 1)
        model.spent = pyo.Var(bounds=(0, goal.budget))
        model.rows.add(model.spent == sum(c.investment() * picked for c, picked in choices))
        if goal.payback is not None:
            model.rows.add(model.spent <= goal.payback * goal.saving(loads))  # type: ignore[operator]
        most = survey.existing_of(layout.case).scope.max_changes
        if most is not None and any(choice.work for choice, _ in choices):
            model.rows.add(sum(picked for choice, picked in choices if choice.work) <= most)
        model.objective = pyo.Objective(expr=goal.scale * goal.value(loads, model.spent))

    def _terminals(self, k: int) -> list[Any]:
        spot, found = self.layout.spots[k], []
        unit = self.layout.units[spot.unit]
        for side, site in ((unit.hot, spot.hot), (unit.cold, spot.cold)):
            if utility := self.layout.case.utility.get(side):
                found += [utility.t_in, utility.t_out]
            else:
                found += [self.model.t[site.node], self.model.t[self.after[k, site.node]]]
        return found

    def _when(self, margin: Any, *switches: Any, extra: float = 0.0) -> None:
        """A margin in K may be negative only if one of the switches is off."""
        widest = 3 * (self.range[1] - self.range[0]) + extra
        self.model.rows.add(margin >= -widest * sum(1 - switch for switch in switches))

    def _limit_area(self, k: int, pick: int, hot_fcp: float, cold_fcp: float) -> None:
        """The tangent that is exact where the two sides have these heat capacity flows."""
        spot = self.layout.spots[k]
        unit = self.layout.menus[spot.unit][pick].unit
        if unit.area is None:
            return
        ua = unit.area / (1 / (survey.single_u(self.layout.case, unit) or 1.0) + unit.fouling)
        at = np.array([ua / hot_fcp, ua / cold_fcp])
        at = np.maximum(at * min(1.0, _MOST_TRANSFER_UNITS / max(at.max(), 1e-9)), 1e-4)
        probes = at[:, None] + 1e-5 * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
        span = inlet_span(probes[0], probes[1], unit.shell_passes * (unit.tube_passes > 1))
        slopes = (span[[1, 3]] - span[[2, 4]]) / 2e-5
        per_duty = float(span[0] - slopes @ at) * spot.ceiling / ua
        hot_in, hot_out, cold_in, cold_out = self._terminals(k)
        needed = float(slopes[0]) * (hot_in - hot_out) + float(slopes[1]) * (cold_out - cold_in)
        margin = hot_in - cold_in - needed - per_duty * self.model.q[k]
        switches = self.model.pick[spot.unit, pick], self.model.running[k]
        self._when(margin, *switches, extra=abs(per_duty))

    def _limit_ft(self, k: int, shells: int, hot_parts: list[float]) -> None:
        spot, model = self.layout.spots[k], self.model
        menu = enumerate(self.layout.menus[spot.unit])
        picks = [n for n, c in menu if c.unit.tube_passes > 1 and c.unit.shell_passes == shells]
        hot, cold = _hull(shells, max(self.layout.case.ft_min, 1e-2))
        hot_in, hot_out, cold_in, cold_out = self._terminals(k)
        for part in hot_parts:
            edge = min(int(part * (len(hot) - 1)), len(hot) - 2)
            normal = np.array([cold[edge] - cold[edge + 1], hot[edge + 1] - hot[edge]])
            a, b = (normal / (normal[0] * hot + normal[1] * cold).max() / (1 + 1e-6)).tolist()
            margin = hot_in - cold_in - a * (hot_in - hot_out) - b * (cold_out - cold_in)
            self._when(margin, sum(model.pick[spot.unit, n] for n in picks), model.running[k])

    def tighten(self, point: OperatingPoint, spread: tuple[float, ...] = (1.0,)) -> None:
        """Add the planes for a point's heat capacity flows, and for multiples of them."""
        progress = self.layout.progress(point)
        for k, spot in enumerate(self.layout.spots):
            hot, cold = (self._flow(k, site, point, progress) for site in (spot.hot, spot.cold))
            ratios = [(hot * a, cold * b) for a, b in itertools.product(spread, spread)]
            menu = self.layout.menus[spot.unit]
            for pick, flows in itertools.product(range(len(menu)), ratios):
                self._limit_area(k, pick, *flows)
            for shells in {c.unit.shell_passes for c in menu if c.unit.tube_passes > 1}:
                self._limit_ft(k, shells, sorted({b / (a + b) for a, b in ratios}))

    def _flow(self, k: int, site: Site, point: OperatingPoint, progress: list[float]) -> float:
        """One side's duty per K of change."""
        ends, heat = np.array([0.0, 1.0]), max(point.duties[k], 1e-4 * self.layout.ceilings[k])
        if site.node != SUPPLY:
            share = max(point.shares[site.branch], 1e-6)
            ends = progress[site.node] + ends * heat / (site.duty * share)
        inlet, outlet = self.layout.sides.curves.temperature(np.array([site.curve] * 2), ends)
        return float(heat / max(abs(outlet - inlet), 1e-9))

    def point(self) -> OperatingPoint:
        layout, model = self.layout, self.model
        duties = np.array([max(q.value, 0.0) for q in model.q.values()]) * layout.ceilings
        shares = np.maximum([share.value for share in model.share.values()], layout.least_shares)
        picks = tuple(pick for (_, pick), picked in model.pick.items() if picked.value > 0.5)
        raw = OperatingPoint(duties, shares, picks, np.zeros(len(picks)))
        return layout.point(layout.operations(raw), picks)


@functools.cache
def _hull(shells: int, ft: float) -> tuple[Floats, Floats]:
    hot, cold = ft_contour(_CONTOUR, shells, ft)
    cold[0] = hot[-1] = 1.0
    return hot, cold


def prove(design: Design, budget: Budget) -> tuple[float | None, list[Design]]:
    """A bound on the goal's figure, and the designs that the relaxation led to."""
    relaxation, goal = _Relaxation(design), design.goal
    curved = any(len(_terms(stream)) > 1 for stream in design.layout.case.streams.values())
    relaxation.tighten(design.point, (0.7, 1.0, 1.4) if curved or design.layout.forks else (1.0,))
    optimiser, bound, designs = Optimiser(design.layout, goal), -math.inf, [design]
    for _ in range(_ROUNDS):
        if budget.expired:
            break
        nodes = {"limits/nodes": _MOST_NODES}
        outcome = solve_minlp(relaxation.model, time_limit=budget.limit(), options=nodes)
        bound = max(bound, -math.inf if outcome.bound is None else outcome.bound)
        if not outcome.solved:
            break
        designs.append(optimiser.settle(relaxation.point()))
        best = min(goal.value(d.loads, d.investment) for d in designs if d.feasible)
        if not outcome.proved or goal.scale * best - bound <= CLOSE_ENOUGH:
            break
        relaxation.tighten(relaxation.point())
    return bound / goal.scale if math.isfinite(bound) else None, designs[1:]
