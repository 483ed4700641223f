"""What a retrofit minimises, and the money that it may spend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from idaes_hen.case.existing import Scope
from idaes_hen.case.model import Case
from idaes_hen.errors import InputError
from idaes_hen.retrofitting.choices import Menu

# Merit is scaled so that the largest stream's duty in the dearest utility is worth this much.
FULL_SCALE = 1e4
# What a modification must save to be worth making: five millionths of that duty.
PER_CHANGE = 0.05
_TYPICAL_AREA = 100.0  # m²


@dataclass(frozen=True)
class Goal:
    """The `figure` to minimise: `weights` per kW of each utility, plus `capital` per money spent.

    `scale` turns that figure into merit, and `per_kw` is the merit of the dearest kW.
    `running_cost` is that of the plant as it stands, which a payback time is counted from.
    """

    figure: str
    weights: Mapping[str, float]
    capital: float
    scale: float
    per_kw: float
    typical_cost: float
    prices: Mapping[str, float] | None
    running_cost: float
    budget: float | None = None
    payback: float | None = None

    @property
    def per_money(self) -> float:
        """Merit per money spent. Where money is not the goal it still breaks ties."""
        return max(self.capital * self.scale, PER_CHANGE / 100 / self.typical_cost)

    @property
    def overspend_penalty(self) -> float:
        """Merit per typical cost too much. It must not pay to miss a target for a payback."""
        if self.payback is None or not any((self.prices or {}).values()):
            return 100 * FULL_SCALE
        earned_per_kw = self.payback * max((self.prices or {}).values())
        return 30 * self.per_kw * self.typical_cost / earned_per_kw

    def value(self, loads: Mapping[str, float], investment: float) -> float:
        return sum(self.weights[name] * loads[name] for name in loads) + self.capital * investment

    def saving(self, loads: Mapping[str, float]) -> float | None:
        """Money a year, against the plant as it stands."""
        if self.prices is None:
            return None
        return self.running_cost - sum(self.prices[name] * loads[name] for name in loads)

    def overspend(self, loads: Mapping[str, float], investment: float) -> float:
        allowed = [investment] if self.budget is None else [investment, self.budget]
        if self.payback is not None:
            allowed.append(self.payback * max(self.saving(loads) or 0.0, 0.0))
        return investment - min(allowed)


def make_goal(case: Case, scope: Scope, menus: Sequence[Menu], loads: Mapping[str, float]) -> Goal:
    """`loads` are those of the plant as it stands."""
    used = {side for menu in menus for side in (menu[0].unit.hot, menu[0].unit.cold)}
    unpriced = [u.name for u in case.utilities if u.name in used and u.price is None]
    prices = None if unpriced else {u.name: u.price or 0.0 for u in case.utilities}
    if scope.payback is not None and unpriced:
        raise InputError(f"{case.name}: a payback time needs a price for {unpriced[0]}. Give one.")
    capital = 0.0
    if case.objective == "exergy" and case.t_ambient is not None:
        figure = "exergy"
        weights = {u.name: u.exergy_factor(case.t_ambient) for u in case.utilities}
    elif case.objective == "cost" and prices and any(prices.values()):
        figure, weights = "utility_cost", prices
        if scope.budget is None and scope.payback is None:
            figure = "yearly_cost"
            capital = case.costs.exchanger.annualization if case.costs else 1.0
    else:
        figure, weights = "hot_utility", {u.name: float(u.kind == "hot") for u in case.utilities}
    largest = max(stream.duty for period in case.periods for stream in period.streams)
    costs = [choice.investment(choice.room) for menu in menus for choice in menu]
    if case.costs and scope.new_units:
        law = case.costs.exchanger
        costs.append(law.fixed + law.coefficient * _TYPICAL_AREA**law.exponent)
    return Goal(
        figure,
        weights,
        capital,
        scale=FULL_SCALE / largest / (max(weights.values(), default=0.0) or 1.0),
        per_kw=FULL_SCALE / largest,
        typical_cost=max([*costs, scope.move_cost or 0.0]) or 1.0,
        prices=prices,
        running_cost=sum(prices[name] * loads[name] for name in loads) if prices else 0.0,
        budget=scope.budget,
        payback=scope.payback,
    )
