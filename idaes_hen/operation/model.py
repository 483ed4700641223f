"""The linear model of a layout around one design, with every unit's choice as it is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.linear import Program, Solution, Terms
from idaes_hen.operation.choice import Choice
from idaes_hen.operation.design import (
    KELVIN,
    MISS_PENALTY,
    OVERLOAD_PENALTY,
    Design,
    Plane,
    Planes,
    height,
    inputs_at,
)
from idaes_hen.operation.goal import PER_CHANGE, POWER
from idaes_hen.operation.layout import Node, OperatingPoint, Stage
from idaes_hen.operation.sides import SUPPLY, Service

_NO_DUTY = 1e-8  # of a ceiling
_VALVE_EFFORT = 1e-3  # merit per share moved, so that a split changes only for a gain
_UNUSED_PENALTY = MISS_PENALTY / 10  # of a unit that is to do without a bypass
ON_THE_LIMIT = 1e-6  # K


@dataclass(frozen=True)
class TrustRegion:
    """How far one step may go: duties in ceilings, shares, and areas in parts of themselves."""

    duties: Floats
    shares: Floats
    areas: Floats


class Anchor(NamedTuple):
    """By service, the duty to prefer, and the merit that each kW away from it costs."""

    duties: Floats
    weights: Floats


class LinearModel:
    """Columns are duties in ceilings, and changes of progress and of share."""

    def __init__(
        self, design: Design, planes: Planes, region: TrustRegion, anchor: Anchor | None = None
    ) -> None:
        self.design, self.layout, self.goal = design, design.layout, design.goal
        self.planes, self.region = planes, region
        self.program = Program()
        self._shares = design.point.shares.tolist()
        self._one = self.program.column(1.0, 1.0)
        self._slacks: list[int] = []
        self._investment: Terms = [(self._one, design.piping)] if design.piping else []
        self._running_cost: Terms = []
        self.duty = [self._define_duty(k, anchor) for k in range(len(self.layout.services))]
        self.share = self._define_shares()
        self.progress = [self.program.column(0.0, 0.0)]
        self.balances = [-1, *(self._define_node(node) for node in self.layout.nodes[1:])]
        self._define_targets()
        for stage in self.layout.stages:
            self._define_stage(stage)
        self.area: dict[tuple[int, int], tuple[int, float]] = {}
        self.picked = [self._define_choices(unit) for unit in range(len(self.layout.units))]
        self.limits: list[list[int]] = [[] for _ in self.layout.services]
        for k, service in enumerate(self.layout.services):
            self._define_capacity(k, service)
        self._define_supplies()
        self._define_money()

    def _define_duty(self, k: int, anchor: Anchor | None) -> int:
        service, goal = self.layout.services[k], self.goal
        unit = self.layout.units[service.unit]
        load = self.layout.case.periods[service.period].weight * service.ceiling
        utility = unit.hot if unit.hot in goal.weights else unit.cold
        cost = goal.scale * goal.weights.get(utility, 0.0) * load
        now, step = self.design.point.duties[k] / service.ceiling, self.region.duties[k]
        most = min(self.design.choices[service.unit].most_duty / service.ceiling, 1.0)
        most = 0.0 if service.unit in self.planes.held.idle else most
        column = self.program.column(min(max(now - step, 0.0), most), min(now + step, most), cost)
        if anchor is not None and anchor.weights[k]:
            price, aim = anchor.weights[k] * service.ceiling, anchor.duties[k] / service.ceiling
            away = [(self.program.column(cost=price), sign) for sign in (1, -1)]
            self.program.row([(column, 1.0), *away], aim, aim)
        if goal.prices and utility in goal.prices:
            self._running_cost.append((column, goal.prices[utility] * load))
        return column

    def _define_shares(self) -> list[int]:
        program, columns = self.program, [self.program.column(0.0, 0.0)]
        for branch, least in enumerate(self.layout.least_shares[1:], start=1):
            now, step = self._shares[branch], self.region.shares[branch]
            # A branch with exchangers may at most halve: its temperatures go with 1 / share.
            lowest = max(now - step, least, now / 2 if least else 0.0)
            columns.append(program.column(min(lowest - now, 0.0), min(step, 1 - now)))
            program.row([(columns[-1], 1.0), (program.column(cost=_VALVE_EFFORT), -1.0)], high=0.0)
        for fork in self.layout.forks:
            terms = [(columns[branch], 1.0) for branch in fork.branches]
            program.row([*terms, (columns[fork.parent], -1.0)], 0.0, 0.0)
            for branch, least in zip(fork.branches, fork.least, strict=True):
                if least:
                    spare = max(self._shares[branch] - least * self._shares[fork.parent], 0.0)
                    program.row([(columns[branch], 1.0), (columns[fork.parent], -least)], -spare)
        return columns

    def _progress_bounds(self, number: int, node: Node) -> tuple[float, float]:
        return -math.inf, math.inf

    def _flow(self, branch: int, node: int, sign: float) -> Terms:
        """The change in share times progress."""
        return [
            (self.progress[node], sign * self._shares[branch]),
            (self.share[branch], sign * self.design.progress[node]),
        ]

    def _define_node(self, node: Node) -> int:
        """The heat balance that leads to a node."""
        number = len(self.progress)
        self.progress.append(self.program.column(*self._progress_bounds(number, node)))
        terms, now = self._flow(node.branch, number, 1.0), 0.0
        for branch, source in node.merges or ((node.branch, node.source),):
            terms += self._flow(branch, source, -1.0)
        if node.link is not None:
            here, share = self.design.progress[node.source], self._shares[node.branch]
            slope = float(node.link(here + 1e-6) - node.link(here - 1e-6)) / 2e-6
            terms = [(self.progress[number], share), (self.progress[node.source], -share * slope)]
        elif node.service is not None:
            terms.append((self.duty[node.service], -self.layout.ceilings[node.service] / node.duty))
            now = -self.design.point.duties[node.service] / node.duty
        return self.program.row(terms, now, now)

    def _define_stage(self, stage: Stage) -> None:
        """A machine's power, which is linear in each share times progress, and its least inlet."""
        (origin, span), (start, width), machine = stage.link
        if machine is not None and machine.kind == "compressor":
            inlet, _ = stage.enthalpies(self.design.progress)
            self.program.row([(self.progress[stage.inlet], span)], min(machine.lowest - inlet, 0.0))
        terms = self._flow(stage.branch, stage.inlet, span)
        terms += self._flow(stage.branch, stage.outlet, -width)
        terms += [(self.share[stage.branch], origin - start)]
        terms += [(self._one, stage.power(self.design.progress, self._shares))]
        goal, weight = self.goal, self.layout.case.periods[stage.period].weight
        for column, power in terms if stage.delivers else ():
            self.program.cost[column] -= goal.scale * goal.weights[POWER] * weight * power
            if goal.prices:
                self._running_cost.append((column, -goal.prices[POWER] * weight * power))

    def _slack(self, penalty: float) -> int:
        self._slacks.append(self.program.column(cost=penalty))
        return self._slacks[-1]

    def _define_targets(self) -> None:
        for outlet in self.layout.outlets:
            penalty = MISS_PENALTY * self.goal.per_kw * self.layout.nodes[outlet.node].duty
            short, past = self._slack(penalty), self._slack(10 * penalty)
            miss = 1 - self.design.progress[outlet.node]
            terms = [(self.progress[outlet.node], 1.0), (short, 1.0), (past, -1.0)]
            self.program.row(terms, miss - outlet.slack, miss)

    def _pick_columns(self, unit: int) -> dict[int, int]:
        """By choice, the column that is 1 if it is picked."""
        return {self.design.point.picks[unit]: self._one}

    def _define_choices(self, unit: int) -> dict[int, int]:
        menu, picked = self.layout.menus[unit], self._pick_columns(unit)
        for pick, column in picked.items():
            self.program.cost[column] += PER_CHANGE * menu[pick].disruption
            if menu[pick].room:
                self._define_area(unit, pick, column)
            else:
                self._investment.append((column, menu[pick].investment()))
        return picked

    def _define_area(self, unit: int, pick: int, picked: int) -> None:
        choice, point = self.layout.menus[unit][pick], self.design.point
        low, high, size = 0.0, choice.room, choice.room
        fixed, slope = _chord(choice)
        if pick == point.picks[unit]:
            now = point.added[unit]
            size = (choice.unit.area or 0.0) + now
            fixed, slope = _tangent(choice, max(now, 1e-3 * size))
            if picked == self._one:
                step = self.region.areas[unit] * size
                low, high = max(now - step, 0.0), min(now + step, choice.room)
        column = self.program.column(low / size, high / size)
        if picked != self._one:
            self.program.row([(column, 1.0), (picked, -high / size)], high=0.0)
        self.area[unit, pick] = column, size
        self._investment += [(picked, fixed), (column, slope * size)]

    def _changes(self, service: Service) -> list[int]:
        """The columns of a capacity's inputs."""
        hot, cold, progress, share = service.hot, service.cold, self.progress, self.share
        return [progress[hot.node], progress[cold.node], share[hot.branch], share[cold.branch]]

    def _inputs(self, service: Service) -> list[float]:
        return inputs_at(service, self.design.progress, self._shares)

    def _opening(self, k: int, service: Service) -> tuple[float, Terms]:
        """By how many K a unit's inlets clear the approach, and how that changes."""
        opening, *slopes = self.design.openings[:, k].tolist()
        sides = zip((service.hot, service.cold), slopes, strict=True)
        return opening, [(self.progress[s.node], by) for s, by in sides if s.node != SUPPLY and by]

    def _overload(self, service: Service) -> int:
        return self._slack(OVERLOAD_PENALTY * self.goal.per_kw * service.ceiling)

    def _gains(self, k: int, service: Service) -> Terms:
        """What other choices would add to a capacity, in ceilings."""
        return []

    def _define_capacity(self, k: int, service: Service) -> None:
        program, (opening, gate) = self.program, self._opening(k, service)
        idle = self.design.point.duties[k] <= _NO_DUTY * service.ceiling
        if idle and opening < (ON_THE_LIMIT if gate else -ON_THE_LIMIT):
            program.low[self.duty[k]] = program.high[self.duty[k]] = 0.0
            return
        overload = self._overload(service)
        self.limits[k].append(program.row([*gate, (overload, 1 / KELVIN)], low=-opening))
        load = [(self.duty[k], 1.0), (overload, -1.0)]
        load += [(column, -gain) for column, gain in self._gains(k, service)]
        pick = self.design.point.picks[service.unit]
        self._define_planes(k, pick, load, self._changes(service), self._one)
        if service.unit in self.planes.held.full:
            unused = program.column(cost=_UNUSED_PENALTY * self.goal.per_kw * service.ceiling)
            below = self._below(
                k, pick, self.planes.of[k, pick][-1], self._changes(service), self._one
            )
            program.row([(self.duty[k], 1.0), (unused, 1.0), *below], low=0.0)

    def _define_planes(self, k: int, pick: int, load: Terms, changes: list[int], on: int) -> None:
        """Keep a load below each plane of a choice, scaled by the column `on`."""
        for plane in self.planes.of[k, pick]:
            terms = self._below(k, pick, plane, changes, on)
            self.limits[k].append(self.program.row(load + terms, high=0.0))

    def _below(self, k: int, pick: int, plane: Plane, changes: list[int], on: int) -> Terms:
        """Minus the height of a plane, in ceilings."""
        service = self.layout.services[k]
        here, scale = [*self._inputs(service), 0.0], -1 / service.ceiling
        area, size = self.area.get((service.unit, pick), (self._one, 0.0))
        terms = [(on, scale * height(plane, here)), (area, scale * plane[5] * size)]
        return terms + [
            (column, scale * by) for column, by in zip(changes, plane[1:], strict=False)
        ]

    def _define_supplies(self) -> None:
        for capacity, users in self.layout.supplies:
            load = [(self.duty[k], self.layout.ceilings[k] / capacity) for k in users]
            excess = self._slack(OVERLOAD_PENALTY * self.goal.per_kw * capacity)
            self.program.row([*load, (excess, -1.0)], high=1.0)

    def _overspend(self) -> int:
        return self._slack(self.goal.overspend_penalty)

    def _define_money(self) -> None:
        goal, program = self.goal, self.program
        for column, cost in self._investment:
            program.cost[column] += goal.per_money * cost
        limits = [] if goal.budget is None else [(self._investment, goal.budget)]
        if goal.payback is not None and any(cost for _, cost in self._investment):
            running = [(column, goal.payback * cost) for column, cost in self._running_cost]
            limits.append((self._investment + running, goal.payback * goal.running_cost))
        for terms, most in limits:
            scaled = [(column, cost / goal.typical_cost) for column, cost in terms]
            over = self._overspend()
            program.row([*scaled, (over, -1.0)], high=most / goal.typical_cost)

    def is_feasible(self, solution: Solution) -> bool:
        return bool(solution.values[self._slacks].max() < _NO_DUTY)

    def point(self, solution: Solution) -> OperatingPoint:
        values, layout = solution.values, self.layout
        duties = np.where(values[self.duty] > _NO_DUTY, values[self.duty], 0.0) * layout.ceilings
        shares = np.maximum(self.design.point.shares + values[self.share], 0.0)
        picks = tuple(max(picked, key=lambda pick: values[picked[pick]]) for picked in self.picked)
        added = np.zeros(len(picks))
        for (unit, pick), (column, size) in self.area.items():
            if pick == picks[unit]:
                added[unit] = min(max(values[column] * size, 0.0), layout.menus[unit][pick].room)
        return OperatingPoint(duties, shares, picks, added)

    def heat_prices(self, solution: Solution) -> Floats:
        """By node, the merit of one more kW moved just before it; a gain is negative."""
        return solution.duals[self.balances] / [node.duty for node in self.layout.nodes]

    def capacity_prices(self, solution: Solution) -> Floats:
        """By service, the merit to be gained from one more kW of capacity."""
        worth = [np.abs(solution.duals[rows]).sum() for rows in self.limits]
        return worth / self.layout.ceilings


def _chord(choice: Choice) -> tuple[float, float]:
    """The cost of added area as a fixed part and a part per m²."""
    fixed = choice.investment()
    return fixed, (choice.investment(choice.room) - fixed) / choice.room


def _tangent(choice: Choice, added: float) -> tuple[float, float]:
    law = choice.law
    slope = law.exponent * law.coefficient * added ** (law.exponent - 1) if law else 0.0
    return choice.investment(added) - slope * added, slope
