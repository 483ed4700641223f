"""What every method takes from a case in the same way: its prices, and its least figures."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idaes_hen.case.model import Case, Period
from idaes_hen.curve import Floats

# In K. No design comes closer than this, whatever its case allows: its area would have no end.
LEAST_APPROACH = 0.01
# A required match carries at least this share of the smaller of its two streams' duties.
REQUIRED_SHARE = 1e-3
# Shells are designed within these, whatever their case allows.
LOWEST_DESIGN_FT, MOST_SHELLS_IN_SERIES = 0.5, 30
# Beyond this FT no shell is added in series, though a linear cost law would ask for ever more.
AMPLE_FT = 0.98


def least_approach(hot_margin: float, cold_margin: float) -> float:
    """Of a match between two sides with these `Case.margin`s."""
    return max(hot_margin + cold_margin, LEAST_APPROACH)


def most_in_series(case: Case) -> int:
    return case.max_shells_in_series or MOST_SHELLS_IN_SERIES


def most_branches(case: Case) -> float:
    """Of one split, by all the limits that bear on it; 1 if no stream may be split."""
    least = case.min_branch_fraction
    by_flow = math.floor(1 / least + 1e-9) if least else math.inf
    return min(case.max_branches or math.inf, by_flow) if case.splits else 1


def raised_to(least: ArrayLike, fractions: ArrayLike) -> Floats:
    """The fractions of a split with none below its least; the others give in proportion."""
    spare = np.maximum(np.subtract(fractions, least), 0.0) + 1e-300
    left = 1 - np.broadcast_to(least, spare.shape).sum(axis=-1, keepdims=True)
    return np.add(least, left * (spare / spare.sum(axis=-1, keepdims=True)))


def only_period(case: Case, period: Period) -> Case:
    """The case of one period alone. A required match that cannot meet in it is left out."""
    present = {stream.name for stream in period.streams} | set(case.utility)
    required = tuple(pair for pair in case.required if present.issuperset(pair))
    return replace(case, periods=(replace(period, weight=1.0),), required=required)


@dataclass(frozen=True)
class Prices:
    """What the `objective` charges for a kW of each utility, and pays for a kW of power."""

    objective: str
    utilities: Mapping[str, float]
    power: float

    @classmethod
    def of(
        cls,
        case: Case,
        objective: str | None = None,
        *,
        used: Container[str] | None = None,
        tie_break: float = 0.0,
    ) -> Prices:
        """The objective is the case's by default, and the hot utility if data are lacking.

        Only the utilities that are `used` need a price. Where the hot utility is minimised,
        cooling and power count as much as `tie_break`.
        """
        objective, utilities = objective or case.objective, case.utilities
        if objective == "exergy" and case.t_ambient is not None:
            return cls(objective, {u.name: u.exergy_factor(case.t_ambient) for u in utilities}, 1.0)
        priced = all(u.price is not None for u in utilities if used is None or u.name in used)
        if objective == "cost" and priced:
            power = case.costs.power_price if case.costs else 0.0
            return cls(objective, {u.name: case.price(u) or 0.0 for u in utilities}, power)
        heating = {u.name: 1.0 if u.kind == "hot" else tie_break for u in utilities}
        return cls("hot_utility", heating, tie_break)

    @property
    def dearest(self) -> float:
        return max([self.power, *self.utilities.values()]) or 1.0

    def value(self, loads: Mapping[str, Any], work: Any = 0.0) -> Any:
        """Of utility loads and net power delivered, in kW: numbers or expressions."""
        heat = sum(price * loads[name] for name, price in self.utilities.items())
        return heat - self.power * work
