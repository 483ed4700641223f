"""What the engine minimises, and the money that it may spend."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from idaes_hen.case.model import Case
from idaes_hen.case.rules import Prices
from idaes_hen.network.rating import Rating

# Merit is scaled so that the largest stream's duty in the dearest utility is worth this much.
FULL_SCALE = 1e4
# What a modification must save to be worth making: five millionths of that duty.
PER_CHANGE = 0.05
# Among the loads, the name of the net power that is used. No name in a case is blank.
POWER = " "


def by_load(prices: Prices) -> dict[str, float]:
    return {**prices.utilities, POWER: prices.power}


def loads_of(rating: Rating) -> dict[str, float]:
    return rating.loads | {POWER: -rating.work}


@dataclass(frozen=True)
class Goal:
    """The `figure` to minimise: `weights` per kW of each load, plus `capital` per money spent.

    `scale` turns that figure into merit, and `per_kw` is the merit of the dearest kW.
    `running_cost` is that of the plant as it stands, which a payback time is counted from.
    """

    figure: str
    weights: Mapping[str, float]
    capital: float
    scale: float
    per_kw: float
    typical_cost: float = 1.0
    prices: Mapping[str, float] | None = None
    running_cost: float = 0.0
    budget: float | None = None
    payback: float | None = None

    @classmethod
    def of(cls, case: Case, prices: Prices) -> Goal:
        """The running cost alone."""
        per_kw = FULL_SCALE / max(s.curve.duty for period in case.periods for s in period.streams)
        return cls(prices.objective, by_load(prices), 0.0, per_kw / prices.dearest, per_kw)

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
