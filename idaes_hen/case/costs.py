"""What hardware costs a year."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True)
class CostLaw:
    """`annualization * (fixed + coefficient * size**exponent)`; size is m², or kW for a machine."""

    fixed: float = 0.0
    coefficient: float = 0.0
    exponent: float = 1.0
    annualization: float = 1.0

    def yearly(self, size: float) -> float:
        return float(self.annualization * (self.fixed + self.coefficient * size**self.exponent))

    def in_shells(self, count: float) -> CostLaw:
        """The law of a whole area that is shared equally among shells, each priced by itself."""
        return replace(self, coefficient=self.coefficient * count ** (1 - self.exponent))


@dataclass(frozen=True, slots=True)
class Costs:
    """A complete law for each kind of unit, and the price of power per kW and year."""

    exchanger: CostLaw
    heater: CostLaw
    cooler: CostLaw
    expander: CostLaw = CostLaw()
    compressor: CostLaw = CostLaw()
    valve: CostLaw = CostLaw()
    power_price: float = 0.0

    def law(self, role: str) -> CostLaw:
        """The law for a role, as `Case.role` names it."""
        law: CostLaw = getattr(self, role)
        return law


@dataclass(frozen=True, slots=True)
class MatchCost:
    """What each unit between two sides adds to its law's `fixed`: its piping."""

    hot: str
    cold: str
    fixed: float
