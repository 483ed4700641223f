"""What every method takes from a case in the same way: its prices, and its least figures."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any

from idaes_hen.case.model import Case

# In K. No design comes closer than this, whatever its case allows: its area would have no end.
LEAST_APPROACH = 0.01
# A required match carries at least this share of the smaller of its two streams' duties.
REQUIRED_SHARE = 1e-3


def least_approach(hot_margin: float, cold_margin: float) -> float:
    """Of a match between two sides with these `Case.margin`s."""
    return max(hot_margin + cold_margin, LEAST_APPROACH)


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
            return cls(objective, {u.name: u.price or 0.0 for u in utilities}, power)
        heating = {u.name: 1.0 if u.kind == "hot" else tie_break for u in utilities}
        return cls("hot_utility", heating, tie_break)

    @property
    def dearest(self) -> float:
        return max([self.power, *self.utilities.values()]) or 1.0

    def value(self, loads: Mapping[str, Any], work: Any = 0.0) -> Any:
        """Of utility loads and net power delivered, in kW: numbers or expressions."""
        heat = sum(price * loads[name] for name, price in self.utilities.items())
        return heat - self.power * work
