"""The bypasses, splits and utility duties with which a network as built holds its targets.

A bypass can give an exchanger any duty up to what its area allows, so the duties themselves are
the unknowns. At fixed splits and constant heat capacities that is a linear programme; in general
it is solved as a sequence of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linprog

from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case, Period
from idaes_hen.curve import Floats
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.walk import BALANCE_TOLERANCE
from idaes_hen.operation.simulation import run_open_loop
from idaes_hen.operation.simulation.plant import Plant, Point
from idaes_hen.operation.simulation.unit import DIFFERENCE_STEP, LEAST_APPROACH, Exchange

# What a kW of each weighs, against 1 for the dearest utility. Each outranks the one before.
CHANGE, DESIGN_RULE, MISSED_TARGET, IMPOSSIBLE = 1e-4, 50.0, 2e3, 1e5
MOST_STEPS, MOST_SETBACKS = 40, 2
NEARLY_CLOSED = 0.02  # of a split's flow
LEAST_GAIN = 1e-6  # of the largest stream's duty


def control_period(case: Case, network: Network, period: Period) -> Operation:
    """The operation that holds the targets at the least running cost found, or misses them least.

    The case's least approach and FT are kept unless a target would be missed for them.
    """
    plant = Plant(case, network, period)
    best = _optimise(_Trial(Point(plant, plant.settings(plant.planned)), strict=True))
    for start in _restarts(plant, best.point.settings):
        if best.holds_targets:
            break
        other = _optimise(_Trial(Point(plant, start), strict=False))
        best = other if other.missed < best.missed - LEAST_GAIN * plant.scale else best
    wanted = plant.operation(best.point.settings)
    if best.overload <= 1e-9 * plant.scale:
        return wanted
    # Whatever the programme left over, only duties that the areas deliver are returned.
    return plant.operation(run_open_loop(plant, best.point.settings, wanted.duties))


def _restarts(plant: Plant, settings: Floats) -> Iterator[Floats]:
    """As it is, and with flow in every branch: a closed one shows no gain from opening it."""
    yield settings
    if (settings[len(plant.units) :] < NEARLY_CLOSED).any():
        evened = settings.copy()
        for where in plant.splits.values():
            evened[where] = (settings[where] + settings[where].mean()) / 2
        yield evened


def _prices(case: Case) -> tuple[dict[str, float], float]:
    """What a kW of each utility costs and a kW of power earns, with the dearest at 1."""
    prices, power = {u.name: 1.0 if u.kind == "hot" else 0.01 for u in case.utilities}, 0.0
    if case.objective == "exergy" and case.t_ambient is not None:
        prices, power = {u.name: u.exergy_factor(case.t_ambient) for u in case.utilities}, 1.0
    elif case.objective == "cost" and all(u.price is not None for u in case.utilities):
        prices = {u.name: u.price or 0.0 for u in case.utilities}
        power = case.costs.power_price if case.costs else 0.0
    dearest = max([*map(abs, prices.values()), power]) or 1.0
    return {name: price / dearest for name, price in prices.items()}, power / dearest


@dataclass(frozen=True)
class _Limit:
    """`spare` (kW) should not be negative; each kW by which it is weighs `penalty`."""

    spare: float
    slope: Floats
    penalty: float


@dataclass
class _Trial:
    """A point with its linearisation. If `strict`, no unit runs on less than the least approach."""

    point: Point
    strict: bool

    @property
    def plant(self) -> Plant:
        return self.point.plant

    def moved_to(self, settings: Floats) -> _Trial:
        return _Trial(Point(self.plant, settings), self.strict)

    @cached_property
    def running(self) -> list[Exchange]:
        """The exchangers that can have a duty. The others are bypassed, and bind nothing."""
        return [e for e in self.point.exchanges.values() if e.driving_force > self._threshold(e)]

    def _threshold(self, exchange: Exchange) -> float:
        needed = self.plant.needed_approach(exchange.unit) if self.strict else 0.0
        has_duty = self.point.settings[self.plant.column[exchange.unit.name]] > 0
        slack = LEAST_APPROACH if has_duty else -LEAST_APPROACH
        return max(needed - slack, 2 * LEAST_APPROACH)

    @cached_property
    def limits(self) -> list[_Limit]:
        limits = list(self._target_limits())
        for exchange in self.running:
            column = self.plant.column[exchange.unit.name]
            duty, own = self.point.settings[column], np.eye(self.plant.size)[column]
            for most, slope in self.point.duty_limits(exchange):
                limits.append(_Limit(most - duty, slope - own, IMPOSSIBLE))
            limits += self._rule_limits(exchange, duty, own)
        return limits

    def _target_limits(self) -> Iterator[_Limit]:
        for name, stream in self.plant.streams.items():
            onwards = -1 if stream.kind == "hot" else 1
            beyond, slope = self.point.surplus(name), self.point.slopes(name).outlet
            yield _Limit(-onwards * beyond, -onwards * slope, MISSED_TARGET)
            if not stream.soft:
                yield _Limit(onwards * beyond, onwards * slope, MISSED_TARGET)

    def _rule_limits(self, exchange: Exchange, duty: float, own: Floats) -> Iterator[_Limit]:
        """The least approach and FT, each turned into kW by its steepest slope."""
        needed, ft_min = self.plant.needed_approach(exchange.unit), self.plant.case.ft_min

        pinched_inside = exchange.is_pinched_inside(duty)

        def margins(exchange: Exchange, duty: float) -> Floats:
            inside = [exchange.rated(duty).approach] if pinched_inside else []
            approaches = np.array([*exchange.end_differences(duty), *inside])
            spare = approaches - max(needed, 10 * LEAST_APPROACH)
            if exchange.unit.tube_passes > 1 and ft_min > 0:
                return np.append(spare, exchange.rated(duty).ft - ft_min)
            return spare

        here, step = margins(exchange, duty), 1e10 * DIFFERENCE_STEP * exchange.least_duty
        slopes = np.outer(margins(exchange, duty + step) - here, own / step)
        for nudged, by in self.point.nudges(exchange):
            slopes += np.outer(margins(nudged, duty) - here, by)
        for spare, slope in zip(here, slopes, strict=True):
            steepest = np.abs(slope[: len(self.plant.units)]).max()
            if steepest * self.plant.scale < 1e-3:
                continue
            yield _Limit(spare / steepest, slope / steepest, DESIGN_RULE)
            if exchange.unit.area is None:
                yield _Limit((spare + needed) / steepest, slope / steepest, IMPOSSIBLE)

    @cached_property
    def cost(self) -> tuple[float, Floats]:
        """The running cost and its gradient."""
        plant, (prices, power_price) = self.plant, _prices(self.plant.case)
        slope = np.zeros(plant.size)
        slope[: len(plant.units)] = [
            prices.get(u.hot, 0) + prices.get(u.cold, 0) for u in plant.units
        ]
        power = sum(passage.power for passage in self.point.walk.passages.values())
        cost = float(slope @ self.point.settings) - power_price * power
        return cost, slope - power_price * sum(self.point.slopes(s).power for s in plant.streams)

    @cached_property
    def most_duties(self) -> Floats:
        most = np.zeros(len(self.plant.units))
        for exchange in self.running:
            most[self.plant.column[exchange.unit.name]] = self._most_duty(exchange.unit)
        return most

    def _most_duty(self, unit: Unit) -> float:
        if unit.area is None and self.plant.case.role(unit) == "exchanger":
            return self.plant.planned.duties.get(unit.name, 0.0)
        return math.inf

    @property
    def overload(self) -> float:
        """The duty (kW) that the units cannot in fact deliver."""
        duties = self.point.settings[: len(self.plant.units)]
        beyond = sum(max(-limit.spare, 0) for limit in self.limits if limit.penalty == IMPOSSIBLE)
        return beyond + float(np.maximum(duties - self.most_duties, 0).sum())

    @property
    def missed(self) -> float:
        return sum(max(-limit.spare, 0) for limit in self._target_limits()) + 2 * self.overload

    @property
    def holds_targets(self) -> bool:
        smallest = min(stream.curve.duty for stream in self.plant.period.streams)
        return self.missed <= BALANCE_TOLERANCE * smallest

    @cached_property
    def merit(self) -> float:
        soft = [limit for limit in self.limits if limit.penalty < IMPOSSIBLE]
        penalties = sum(limit.penalty * max(-limit.spare, 0) for limit in soft)
        return self.cost[0] + penalties + IMPOSSIBLE * self.overload

    def step(
        self, split_radius: float | Floats, duty_radius: float = math.inf
    ) -> tuple[Floats, float]:
        """The settings that the linearised plant prefers, and the gain that it expects."""
        plant, settings, limits = self.plant, self.point.settings, self.limits
        count, gradient = len(plant.units), self.cost[1]
        radius = np.where(np.arange(plant.size) < count, duty_radius, split_radius)
        headroom = np.concatenate((self.most_duties, np.ones(plant.size - count))) - settings
        forced = np.maximum(-headroom, 0)
        # The unknowns are each setting's rise, its fall, and each limit's violation.
        lowest = np.concatenate((np.zeros(plant.size), forced, np.zeros(len(limits))))
        falls = np.maximum(np.minimum(settings, radius), forced)
        highest = np.concatenate((np.clip(headroom, 0, radius), falls, [np.inf] * len(limits)))
        slopes = np.array([limit.slope for limit in limits])
        sums = np.zeros((len(plant.splits), plant.size))
        for row, where in enumerate(plant.splits.values()):
            sums[row, where] = 1.0
        answer = linprog(
            np.concatenate((CHANGE + gradient, CHANGE - gradient, [x.penalty for x in limits])),
            A_ub=np.hstack((-slopes, slopes, -np.eye(len(limits)))),
            b_ub=[limit.spare for limit in limits],
            A_eq=np.hstack((sums, -sums, np.zeros((len(sums), len(limits))))),
            b_eq=np.zeros(len(sums)),
            bounds=np.column_stack((lowest, highest)),
        )
        if answer.x is None:
            return settings, 0.0
        moved = settings + answer.x[: plant.size] - answer.x[plant.size : 2 * plant.size]
        moved[moved < 1e-11 * np.where(np.arange(plant.size) < count, plant.scale, 1.0)] = 0.0
        return moved, self.merit - self.cost[0] - answer.fun


def _settle(trial: _Trial) -> _Trial:
    """The best duties at the trial's split fractions."""
    best, radius, scale, setbacks = trial, math.inf, trial.plant.scale, 0
    for _ in range(MOST_STEPS):
        settings, gain = trial.step(0.0, radius)
        distance = float(np.abs(settings - trial.point.settings).max(initial=0.0))
        if distance <= 1e-11 * scale or gain <= LEAST_GAIN * scale:
            break
        trial = trial.moved_to(settings)
        if trial.merit < best.merit:
            best = trial
            continue
        # The steps are circling a bend in a curve.
        radius, setbacks = distance / 2, setbacks + 1
        if setbacks > MOST_SETBACKS and best.overload <= LEAST_GAIN * scale:
            break
    return best


def _optimise(start: _Trial) -> _Trial:
    """Move the split fractions within a trust region, settling the duties after each move."""
    best, plant = _settle(start), start.plant
    radii, last = np.full(plant.size, 0.03), np.zeros(plant.size)
    for _ in range(MOST_STEPS if plant.splits else 0):
        settings, gain = best.step(radii)
        if gain <= 10 * LEAST_GAIN * plant.scale + 2e-3 * (best.merit - best.cost[0]):
            break
        trial, move = _settle(best.moved_to(settings)), settings - best.point.settings
        if trial.merit >= best.merit:
            radii = radii / 4
            continue
        # A fraction that turns back is near its best; one that keeps going has far to go.
        onwards = 2.0 if best.merit - trial.merit > 0.5 * gain else 1.0
        radii = np.minimum(radii * np.where(move * last < 0, 0.5, onwards), 0.2)
        best, last = trial, move
    return best
