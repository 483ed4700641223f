"""The stage-wise MINLP of Ponce-Ortega, Jiménez-Gutiérrez and Grossmann (2008), in K, kW and m².

Equation numbers are that paper's; `streams` has those of the streams. Several periods
share `exists` and `area`, as in Tangnanthanakan and Siemanond (2014).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case, Period
from idaes_hen.case.rules import REQUIRED_SHARE
from idaes_hen.errors import InfeasibleError
from idaes_hen.formulations.costs import define_costs, define_loads, objective_of, yearly
from idaes_hen.formulations.isothermal.streams import (
    MatchSide,
    define_stream,
    latent_piece,
    mean_film,
)
from idaes_hen.formulations.multistream.trapezoid import chen_mean
from idaes_hen.formulations.superstructure import TIE, Match, Pair, Superstructure
from idaes_hen.network.model import Network
from idaes_hen.targeting.energy import energy_target

# By period, hot side and cold side: a constant that stands in for the log mean.
Averages = Mapping[tuple[str, str, str], float]

TANGENT_RATIOS = (1 / 9, 1 / 3, 1.0, 3.0, 9.0)
NEGLIGIBLE_SHARE = 2e-6  # of the most duty: what tolerances let through a closed match


def three_point_mean(first: Any, second: Any, saturated: Any) -> Any:
    """Eq 63: the same with a third difference, that between condensing and boiling."""
    return (first * second * saturated * (first + second + saturated) / 3) ** (1 / 4)


def build_stagewise(structure: Superstructure, averages: Averages | None = None) -> Any:
    """The MINLP; with `averages`, the MILP that approximates it."""
    case, model = structure.case, pyo.ConcreteModel()
    model.matches = pyo.Set(initialize=structure.matches, dimen=3)
    model.exists = pyo.Var(model.matches, domain=pyo.Binary)
    model.area = pyo.Var(model.matches, bounds=(0, 0))
    model.period = pyo.Block([period.name for period in case.periods])
    for period in case.periods:
        _define_period(model, structure, period, averages)
    pairs = {match: match[:2] for match in structure.matches}
    define_design_limits(model, case, pairs)
    if not case.splits:
        _define_no_splits(model, structure)
    _define_required_duties(model, structure)
    _define_objective(model, structure, linear=averages is not None)
    return model


def _define_period(
    model: Any, structure: Superstructure, period: Period, averages: Averages | None
) -> None:
    case, block, pairs = structure.case, model.period[period.name], structure.pairs[period.name]
    matches = [match for match in structure.matches if match[:2] in pairs]
    block.matches = pyo.Set(initialize=matches, dimen=3)
    block.duty = pyo.Var(block.matches, bounds=lambda _, i, j, k: (0, pairs[i, j].most_duty))
    block.stream = pyo.Block([stream.name for stream in period.streams])
    for stream in period.streams:
        locations = structure.locations(stream)
        own = [match for match in matches if stream.name in match[:2]]
        duties = {k: sum(block.duty[m] for m in own if m.stage == k) for k in locations}
        define_stream(block.stream[stream.name], stream, locations, duties)

    @block.Expression(list(case.utility))
    def utility_load(_: Any, utility: str) -> Any:
        return sum(block.duty[match] for match in matches if utility in match[:2])

    heating = [match for match in matches if match.hot in case.utility]
    if heating:
        # No network needs less. Saying so does much for the bound.
        least = energy_target(case, period).hot_utility * (1 - 1e-7)
        block.energy_target = pyo.Constraint(expr=sum(block.duty[m] for m in heating) >= least)
    block.match = pyo.Block(block.matches)
    for match in matches:
        equations = _MatchEquations(model, block, match, pairs[match[:2]])
        equations.define_existence()
        if averages is None:
            equations.define_no_hidden_cross()
        if case.objective == "cost":
            equations.define_area(None if averages is None else averages[period.name, *match[:2]])


class _MatchEquations:
    """One match in one period."""

    def __init__(self, model: Any, period: Any, match: Match, pair: Pair) -> None:
        self.block, self.pair, self.stage = period.match[match], pair, match.stage
        self.exists, self.area = model.exists[match], model.area[match]
        self.duty = period.duty[match]
        streams = dict(period.stream.items())
        self.hot, self.cold = (
            MatchSide(curve, match.stage, streams.get(name))
            for name, curve in ((match.hot, pair.hot), (match.cold, pair.cold))
        )
        self.widest = max(
            float(pair.hot.temperature[-1] - pair.cold.temperature[0]), pair.least_gap
        )
        self.gaps: list[Any] = []

    def define_existence(self) -> None:
        block, pair = self.block, self.pair
        # Eq 55–57.
        block.duty_needs_unit = pyo.Constraint(expr=self.duty <= pair.most_duty * self.exists)
        # Eq 62, mended: the most by which the approach could be missed.
        slack = max(
            0.0, pair.least_gap + float(pair.cold.temperature[-1] - pair.hot.temperature[0])
        )
        ends = (self.stage, self.stage + 1)
        block.gap = pyo.Var(ends, bounds=(pair.least_gap, self.widest))
        block.approach = pyo.Constraint(ends)
        for end in ends:
            difference = self.hot.temperature(end) - self.cold.temperature(end)
            if isinstance(difference, float):
                self.gaps.append(max(difference, pair.least_gap))
            else:
                # Eq 58–61.
                block.approach[end] = block.gap[end] <= difference + slack * (1 - self.exists)
                self.gaps.append(block.gap[end])

    def define_no_hidden_cross(self) -> None:
        """Not in the paper: the approach also holds at every dew point, bubble point or kink.

        Counted from the cold end, the hot side must reach its limit no later than the cold side.
        """
        (hot_low, hot_high), (cold_low, cold_high) = self.hot.span, self.cold.span
        self.block.no_hidden_cross = pyo.ConstraintList()
        for inside, hot_limit, cold_limit in self._critical_points():
            hot_way = (hot_limit / self.pair.hot.duty - hot_low) * (cold_high - cold_low)
            cold_way = (cold_limit / self.pair.cold.duty - cold_low) * (hot_high - hot_low)
            self.block.no_hidden_cross.add(hot_way <= cold_way + 2 * (2 - self.exists - inside))

    def _critical_points(self) -> Iterator[tuple[Any, float, float]]:
        """Kinks that point at the other curve, and both enthalpies where they are a gap apart."""
        hot, cold, gap = self.pair.hot, self.pair.cold, self.pair.least_gap - TIE
        for piece in np.flatnonzero(np.diff(hot.slope) > 0).tolist():
            limit = float(hot.temperature[piece + 1]) - gap
            if cold.temperature[0] <= limit < cold.temperature[-1]:
                kink = float(hot.enthalpy[piece + 1])
                yield self.hot.holds_kink(piece), kink, cold.enthalpy_at(limit, upper=True)
        for piece in np.flatnonzero(np.diff(cold.slope) < 0).tolist():
            limit = float(cold.temperature[piece + 1]) + gap
            if hot.temperature[0] < limit <= hot.temperature[-1]:
                kink = float(cold.enthalpy[piece + 1])
                yield self.cold.holds_kink(piece), hot.enthalpy_at(limit), kink

    def define_area(self, average: float | None) -> None:
        """The areas of Eq 73, of which the unit has the largest that any period needs."""
        pair = self.pair
        if average is None:
            mean, resistance = self._define_mean(), self.hot.resistance() + self.cold.resistance()
        else:
            mean, resistance = average, 1 / mean_film(pair.hot) + 1 / mean_film(pair.cold)
        self.block.largest_area = pyo.Constraint(expr=self.area * mean >= self.duty * resistance)
        worst = float(1 / pair.hot.film.min() + 1 / pair.cold.film.min())
        least_mean = mean if isinstance(mean, float) else pair.least_gap
        self.area.setub(max(self.area.ub, pair.most_duty * worst / least_mean))

    def _define_mean(self) -> Any:
        block, (first, second) = self.block, self.gaps
        if isinstance(first, float) and isinstance(second, float):
            return chen_mean(first, second)
        block.lmtd = pyo.Var(bounds=(self.pair.least_gap, self.widest))
        slack = self.widest * self._define_both_latent()
        block.chen = pyo.Constraint(expr=block.lmtd <= chen_mean(first, second) + slack)

        @block.Constraint(TANGENT_RATIOS)
        def chen_tangent(_: Any, ratio: float) -> Any:
            """Implied by Eq 64, whose concavity the solver does not see."""
            both = (first + second) / (ratio + 1)
            return block.lmtd <= chen_mean(ratio, 1) * (first / ratio + second + both) / 3 + slack

        return block.lmtd

    def _define_both_latent(self) -> Any:
        """y7 with Eq 63, 65 and 66; zero unless both streams are of the third type."""
        block = self.block
        condensing, boiling = latent_piece(self.pair.hot), latent_piece(self.pair.cold)
        if condensing is None or boiling is None:
            return 0
        sensible = [self.hot.wholly_above(condensing), self.hot.wholly_below(condensing)]
        sensible += [self.cold.wholly_above(boiling), self.cold.wholly_below(boiling)]
        block.both_latent = pyo.Var(domain=pyo.Binary)
        block.sensible_excludes = pyo.Constraint(
            range(4), rule=lambda _, n: sensible[n] + block.both_latent <= 1
        )
        block.sensible_sides = pyo.Expression(expr=sum(sensible))
        block.latent_implies = pyo.Constraint(expr=block.sensible_sides + block.both_latent >= 1)
        hot, cold = self.pair.hot.temperature, self.pair.cold.temperature
        saturated = float(hot[condensing] - cold[boiling])
        if saturated < self.pair.least_gap - TIE:
            # The rule that follows Eq 54.
            block.latent_too_close = pyo.Constraint(expr=self.exists + block.both_latent <= 1)
        else:
            mean = three_point_mean(self.gaps[0], self.gaps[1], saturated)
            block.three_point = pyo.Constraint(
                expr=block.lmtd <= mean + self.widest * (1 - block.both_latent)
            )
        return block.both_latent


def define_design_limits(block: Any, case: Case, pairs: Mapping[Any, tuple[str, str]]) -> None:
    """Required matches and `max_units`, on a block whose `exists` has the keys of `pairs`."""
    block.design_limits = pyo.ConstraintList()
    for hot, cold in case.required:
        places = [block.exists[key] for key, pair in pairs.items() if pair == (hot, cold)]
        if not places:
            raise InfeasibleError(
                f"{case.name}: the match of {hot} with {cold} is required, but no heat can pass "
                "between them. Remove it from `required`, or lower dt_min."
            )
        block.design_limits.add(sum(places) >= 1)
    if case.max_units is not None and pairs:
        block.design_limits.add(sum(block.exists.values()) <= case.max_units)


def _define_no_splits(model: Any, structure: Superstructure) -> None:
    model.no_splits = pyo.ConstraintList()
    for name in structure.kinds:
        for stage in range(1, structure.stages + 1):
            own = [model.exists[m] for m in structure.matches if m.stage == stage and name in m[:2]]
            if len(own) > 1 and name not in structure.isothermal:
                model.no_splits.add(sum(own) <= 1)


def _define_required_duties(model: Any, structure: Superstructure) -> None:
    @model.Constraint(list(dict.fromkeys(structure.case.required)))
    def required_duty(_: Any, hot: str, cold: str) -> Any:
        shares = [
            duty / duty.ub
            for period in model.period.values()
            for match, duty in period.duty.items()
            if match[:2] == (hot, cold)
        ]
        return sum(shares) >= REQUIRED_SHARE


def _define_objective(model: Any, structure: Superstructure, *, linear: bool) -> None:
    """Eq 73. For the MILP, the chord of each cost law stands in for it."""
    case, capital = structure.case, 0.0
    if case.objective == "cost" and case.costs is not None:
        for match in structure.matches:
            law = case.cost_law(Unit("", hot=match.hot, cold=match.cold))
            capital += yearly(law, model.exists[match], model.area[match], linear=linear)
    define_loads(model, case, {period.name: period.weight for period in case.periods})
    define_costs(model, case, capital)
    model.objective = pyo.Objective(expr=objective_of(case, model))


def start_match(block: Any) -> None:
    """Complete one match of one period from its streams' temperatures and phases."""
    for end, row in block.approach.items():
        gap = block.gap[end]
        gap.set_value(min(max(pyo.value(row.expr.args[1]), gap.lb), gap.ub))
    if block.component("both_latent") is not None:
        block.both_latent.set_value(int(pyo.value(block.sensible_sides) < 0.5))
    if block.component("lmtd") is not None:
        mean = pyo.value(block.chen.expr.args[1])
        block.lmtd.set_value(min(max(mean, block.lmtd.lb), block.lmtd.ub))


def read_stagewise(model: Any, structure: Superstructure) -> Network:
    """The network that a solved model holds."""
    return structure.network(read_duties(model))


def read_duties(model: Any) -> dict[str, dict[Match, float]]:
    """By period, the matches that have a duty."""
    return {
        name: {
            Match(*match): duty.value
            for match, duty in period.duty.items()
            if model.exists[match].value > 0.5 and duty.value > NEGLIGIBLE_SHARE * duty.ub
        }
        for name, period in model.period.items()
    }
