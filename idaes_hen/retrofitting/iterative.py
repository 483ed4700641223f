"""The two loops of Pan, Bulatov and Smith (2013), section 2.10, around their MILP."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from idaes_hen.budget import Budget
from idaes_hen.case.existing import Scope
from idaes_hen.case.model import Case
from idaes_hen.curve import Curve, Floats
from idaes_hen.errors import InputError
from idaes_hen.formulations.retrofit.milp import (
    LinearExchanger,
    Linearisation,
    Technique,
    build_retrofit_milp,
)
from idaes_hen.network.exchanger import correction_factor, rate_exchanger
from idaes_hen.operation.choice import Choice
from idaes_hen.operation.design import Design, Planes
from idaes_hen.operation.effectiveness import ft_contour
from idaes_hen.operation.layout import Layout, OperatingPoint
from idaes_hen.operation.sides import SUPPLY, Service, Site
from idaes_hen.retrofitting import survey
from idaes_hen.retrofitting.choices import every_choice, make_goal
from idaes_hen.retrofitting.plant import Plant
from idaes_hen.retrofitting.survey import temperature_after
from idaes_hen.solvers import solve_milp
from idaes_hen.targeting.energy import energy_target

_MOST_MILPS = 25  # in the first loop
_SETTLED = 2e-6  # K
_BALANCED = 1e-6  # kW
_FINEST_STEP = 2e-4  # of the hot utility
_LONG_STEP = 0.005  # of the largest stream's duty
_LOWEST_FT = 0.3  # below it a shell gains next to nothing from more area
_NO_CHANGE = 1e-6  # K

_log = logging.getLogger(__name__)


def _unsupported(case: Case) -> Iterator[str]:
    existing = survey.existing_of(case)
    if case.changes_pressure:
        yield "a change of pressure"
    if len(case.periods) > 1:
        yield "several periods"
    for stream in case.streams.values():
        if not stream.curve.slope.all():
            yield f"the latent heat of {stream.name}"
    for key in ("new_units", "moved_units", "max_changes", "budget", "payback"):
        if getattr(existing.scope, key) != getattr(Scope(), key):
            yield key
    if existing.max_added_area:
        yield "max_added_area"
    priced = any(option.cost for options in existing.options.values() for option in options)
    if case.objective == "exergy" or (case.objective == "cost" and priced):
        yield f'objective = "{case.objective}"'


def _progress(curve: Curve, hot: bool, temperature: float) -> float:
    """The inverse of a stream's curve, whose end pieces extend outwards."""
    piece = np.searchsorted(curve.temperature[1:-1], temperature)
    heat = curve.enthalpy[piece] + (temperature - curve.temperature[piece]) / curve.slope[piece]
    return float(1 - heat / curve.duty if hot else heat / curve.duty)


def _technique(
    choice: Choice, by_films: float, mixed: Mapping[int, tuple[float, float | None]]
) -> Technique:
    """The MILP's U is the overall one, after fouling."""
    unit = choice.unit
    u_max = unit.u / (1 + unit.u * unit.fouling) if unit.u else by_films
    u_min = choice.u_min / (1 + choice.u_min * unit.fouling)
    ft, p_max = mixed[unit.shell_passes] if unit.tube_passes > 1 else (1.0, None)
    return Technique(u_min, u_max, unit.area or 0.0, ft, p_max)


class _Loops:
    """Temperatures are by node; each utility's inlet and outlet follow those of the layout."""

    def __init__(self, plant: Plant, budget: Budget) -> None:
        case, self.budget = plant.case, budget
        menus = [tuple(every_choice(case, unit)) for unit in plant.units]
        self.layout = layout = Layout(plant.sides(0.0), menus, plant.existing.paths)
        goal = make_goal(replace(case, objective="hot_utility"), Scope(), menus, plant.standing)
        self.planes = Planes(layout, goal)
        self.start = layout.point(plant.standing.network.periods)
        self.streams = {
            sites[0].node: case.streams[gap.stream] for (gap, _), sites in layout.gaps.items()
        }
        self.utility = {u.name: len(layout.nodes) + 2 * k for k, u in enumerate(case.utilities)}
        self.after = {(n.service, n.source): k for k, n in enumerate(layout.nodes)}
        self.solved = 0

    def temperatures(self, point: OperatingPoint) -> Floats:
        progress, found = self.layout.progress(point), np.zeros(len(self.layout.nodes))
        for node, stream in self.streams.items():
            found[node] = temperature_after(stream, progress[node] * stream.duty)
        ends = [t for u in self.layout.case.utilities for t in (u.t_in, u.t_out)]
        found[SUPPLY] = found[1]
        return np.concatenate([found, ends])

    def _heat(self, node: int, temperature: float) -> float:
        """What the whole stream has given or taken on reaching a temperature."""
        stream = self.streams[node]
        return stream.duty * _progress(stream.curve, stream.kind == "hot", temperature)

    def _terminals(self, k: int, service: Service) -> tuple[int, int, int, int]:
        unit = self.layout.units[service.unit]
        hot, cold = (
            (self.utility[side], self.utility[side] + 1)
            if side in self.utility
            else (site.node, self.after[k, site.node])
            for side, site in ((unit.hot, service.hot), (unit.cold, service.cold))
        )
        return (*hot, *cold)

    def _flow(self, site: Site, inlet: float, outlet: float) -> float | None:
        """Eq 9: the mean heat capacity flow, which for a linear CP is that at the midpoint."""
        if site.node == SUPPLY:
            return None
        if abs(outlet - inlet) < 1e-4:
            outlet = inlet + 1e-4
        heat = self._heat(site.node, outlet) - self._heat(site.node, inlet)
        return float(abs(heat / (outlet - inlet)) * self.start.shares[site.branch])

    def _profile(self, site: Site, side: str, inlet: float, outlet: float) -> Curve:
        if site.node == SUPPLY:
            return self.layout.case.utility[side].curve()
        stream = self.streams[site.node]
        low, high = sorted(stream.duty * _progress(stream.curve, False, t) for t in (inlet, outlet))
        high = max(high, low + 1e-9 * stream.duty)
        return stream.curve.between(low, high).scaled(1 / (high - low))

    def _techniques(self, service: Service, ends: Floats) -> tuple[float, list[Technique]]:
        """LMTD' of Eq 1, or its equal over zones, and each choice at these temperatures."""
        case, unit = self.layout.case, self.layout.units[service.unit]
        hot = self._profile(service.hot, unit.hot, *ends[:2])
        cold = self._profile(service.cold, unit.cold, *ends[2:])
        plain = replace(unit, tube_passes=1)
        per_u = rate_exchanger(hot, cold, replace(plain, u=1.0, fouling=0.0), case.area_model).area
        if unit.area is None:
            return 0.0, []
        per_film = None if unit.u else rate_exchanger(hot, cold, plain, case.area_model).area
        overall = per_u / per_film if per_u and per_film else 1.0
        menu = self.layout.menus[service.unit]
        shells = {choice.unit.shell_passes for choice in menu if choice.unit.tube_passes > 1}
        mixed = {count: self._mixed_flow(ends, count) for count in shells}
        return 1 / (per_u or math.inf), [_technique(c, overall, mixed) for c in menu]

    def _mixed_flow(self, ends: Floats, shells: int) -> tuple[float, float | None]:
        """FT' of Eq 2–8, and the largest P at which FT suffices."""
        drop, rise = ends[0] - ends[1], ends[3] - ends[2]
        if min(drop, rise) < _NO_CHANGE:
            return 1.0, None
        least = max(self.layout.case.ft_min, _LOWEST_FT)
        ft = correction_factor(ends[0], ends[1], ends[2], ends[3], shells)
        _, p_max = ft_contour(np.array(drop / (drop + rise)), shells, least)
        return max(ft, least), float(p_max)

    def _exchange(self, k: int, service: Service, estimates: Floats) -> LinearExchanger:
        terminals = self._terminals(k, service)
        ends = estimates[list(terminals)]
        flows = self._flow(service.hot, *ends[:2]), self._flow(service.cold, *ends[2:])
        lmtd, techniques = self._techniques(service, ends)
        opening = ends[0 if flows[0] else 1] - ends[2 if flows[1] else 3] - service.approach
        return LinearExchanger(
            terminals, *flows, lmtd, service.approach, techniques, opening > -_NO_CHANGE
        )

    def _linearise(self, estimates: Floats) -> Linearisation:
        layout, shares = self.layout, self.start.shares
        bounds = {k: (t, t) for k, t in enumerate(estimates) if k not in self.streams}
        links: dict[int, tuple[float, list[tuple[int, float]]]] = {}
        for k, node in enumerate(layout.nodes[1:], start=1):
            stream = self.streams[k]
            if node.source == SUPPLY:
                bounds[k] = stream.t_in, stream.t_in
            elif node.service is None:
                merges = node.merges or ((node.branch, node.source),)
                sources = [(end, shares[branch] / shares[node.branch]) for branch, end in merges]
                heat = sum(part * self._heat(end, estimates[end]) for end, part in sources)
                links[k] = temperature_after(stream, heat), sources
        for _, stream, last, _ in layout.outlets:
            low, high = sorted((stream.t_in if stream.soft else stream.t_out, stream.t_out))
            bounds[last] = bounds.get(last, (low, high))
        exchanges = [
            self._exchange(k, service, estimates) for k, service in enumerate(layout.services)
        ]
        smallest = min(fcp for e in exchanges for fcp in (e.hot_fcp, e.cold_fcp) if fcp)
        return Linearisation(estimates.tolist(), bounds, links, exchanges, 100 / smallest)

    def _design(self, model: Any, estimates: Floats) -> Design:
        duties, picks = [], list(self.start.picks)
        for k, service in enumerate(self.layout.services):
            site = service.cold if service.hot.node == SUPPLY else service.hot
            inlet, outlet = (
                self._heat(n, estimates[n]) for n in (site.node, self.after[k, site.node])
            )
            duty = (outlet - inlet) * self.start.shares[site.branch]
            duties.append(duty if duty > 1e-8 * service.ceiling else 0.0)
            if (eex := model.exchanger[k].component("eex")) is not None:
                picks[service.unit] = max(eex, key=lambda j: eex[j].value)
        return self.planes.judge(replace(self.start, duties=np.array(duties), picks=tuple(picks)))

    def first_loop(self, estimates: Floats, most_heating: float) -> Design | None:
        """Update LMTD', FT' and CP' until the MILP has no differences left, if it comes to that."""
        imbalances: list[float] = []
        while len(imbalances) < _MOST_MILPS and not self.budget.expired:
            model = build_retrofit_milp(self._linearise(estimates), most_heating)
            self.solved += 1
            if not solve_milp(model).solved:
                return None
            found = [t.value or estimates[k] for k, t in model.t.items()]
            moved, estimates = np.abs(found - estimates).max(), np.array(found)
            if (design := self._design(model, estimates)).feasible:
                return design
            imbalances.append(model.imbalance())
            last = imbalances[-3:]
            persists = len(last) == 3 and min(last) > _BALANCED and last[-1] > last[0] / 2
            if persists or moved < _SETTLED:
                return None
        return None


def iterate(plant: Plant, budget: Budget) -> tuple[Design, int]:
    """The design with the largest saving that the loops reach, and how many MILPs that took."""
    case = plant.case
    if feature := next(_unsupported(case), None):
        raise InputError(
            f"{case.name}: the iterative method cannot take {feature} into account. "
            "Use the default method."
        )
    loops, heating = _Loops(plant, budget), plant.standing.hot_utility
    largest = max(stream.duty for stream in case.streams.values())
    best = loops.first_loop(loops.temperatures(loops.start), heating + 10 * largest)
    if best is None:
        return loops.planes.judge(loops.start), loops.solved
    reached, unreached = best.goal.value(best.loads, 0.0), -math.inf
    step = (reached - energy_target(case, case.periods[0]).hot_utility) / 4
    # The second loop: ask for more saving, in steps that halve whenever one is not reached.
    with budget.stopping_on_interrupt(lambda: True):
        while step > _FINEST_STEP * max(reached, largest / 100) and not budget.expired:
            # A long step may fail merely for its length, and is worth a second try from nearer by.
            hopeless = reached - step <= unreached + 1e-3 * step and step < _LONG_STEP * largest
            found = (
                None
                if hopeless
                else loops.first_loop(loops.temperatures(best.point), reached - step)
            )
            if found is None:
                unreached, step = reached - step, step / 2
            else:
                best, reached = found, found.goal.value(found.loads, 0.0)
                _log.info("Hot utility: %.1f kW", reached)
    return best, loops.solved
