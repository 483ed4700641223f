"""What a network costs a year, as Pyomo expressions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.costs import CostLaw
from idaes_hen.case.model import Case
from idaes_hen.case.rules import Prices


def yearly(law: CostLaw, exists: Any, size: Any, *, linear: bool = False) -> Any:
    """`CostLaw.yearly` of a unit that may not exist; if `linear`, its chord up to `size.ub`."""
    if linear and law.exponent != 1:
        law = replace(law, coefficient=law.coefficient * size.ub ** (law.exponent - 1), exponent=1)
    scaled = size if law.exponent == 1 else size**law.exponent
    return law.annualization * (law.fixed * exists + law.coefficient * scaled)


def define_loads(block: Any, case: Case, weights: Mapping[Any, float]) -> None:
    """`utility_load`, as the mean of those of the blocks in `block.period`."""

    @block.Expression(list(case.utility))
    def utility_load(_: Any, name: str) -> Any:
        return sum(share * block.period[key].utility_load[name] for key, share in weights.items())


def define_costs(block: Any, case: Case, capital: Any, work: Any = 0.0) -> None:
    """`capital_cost`, `utility_cost` and `total_cost`. A utility without a price is free."""
    running = Prices.of(case, "cost", used=()).value(block.utility_load, work)
    block.capital_cost = pyo.Expression(expr=capital)
    block.utility_cost = pyo.Expression(expr=running)
    block.total_cost = pyo.Expression(expr=block.capital_cost + block.utility_cost)


def objective_of(case: Case, block: Any, work: Any = 0.0) -> Any:
    """What the case minimises."""
    if case.objective == "cost":
        return block.total_cost
    return Prices.of(case).value(block.utility_load, work)
