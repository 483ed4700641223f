"""The stage-wise superstructure on `network.equations`, for streams whose flows are variables.

`stagewise` needs every curve in advance. Here the superstructure is one network, each of whose
units may be absent, so any property package can supply the temperatures.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.hardware import Split, Unit, splits_on, units_on
from idaes_hen.case.model import Case
from idaes_hen.formulations.isothermal.stagewise import define_design_limits
from idaes_hen.formulations.multistream.trapezoid import chen_mean
from idaes_hen.formulations.network.equations import Operating, PeriodEquations, define_network
from idaes_hen.network.model import Network

WIDEST_GAP = 2000.0  # K


class StageEquations(PeriodEquations):
    """Branches mix isothermally, so all of a stage's units see the same side of a stream."""

    def exists(self, unit: str) -> Any:
        return self.block.parent_block().exists[unit]

    def define_fractions(self) -> None:
        """There are none: each branch takes the share of the flow that it has of the duty."""

    def walk_branches(self, split: Split, name: str, ends: tuple[int, int], share: Any) -> None:
        units = units_on((split,))
        side = self.side_between(name, units[0], ends)
        self.sides |= {(unit, name): side for unit in units}

    def define_exchanger(self, block: Any, unit: Unit) -> None:
        super().define_exchanger(block, unit)
        block.gap.setub(WIDEST_GAP)
        # Eq 55–57, without a largest duty, which free flows do not have.
        block.duty_needs_unit = pyo.Constraint(
            expr=self.block.duty[unit.name] * (1 - self.exists(unit.name)) <= 0
        )

    def driving_force(self, block: Any, unit: Unit, node: int) -> Any:
        """Eq 58–61."""
        return block.gap[node] <= block.difference[node] + WIDEST_GAP * (1 - self.exists(unit.name))

    def mean_difference(self, first: Any, second: Any) -> Any:
        return chen_mean(first, second)


def define_free_network(
    block: Any, case: Case, superstructure: Network, periods: Mapping[Any, Operating]
) -> None:
    """As `define_network`, with `exists` free and bound by the case's design limits."""
    define_network(block, case, superstructure, periods, equations=StageEquations)
    block.exists.unfix()
    define_design_limits(block, case, {u.name: (u.hot, u.cold) for u in superstructure.units})
    for route in () if case.splits else superstructure.paths.values():
        for split in splits_on(route):
            block.design_limits.add(sum(block.exists[unit] for unit in units_on((split,))) <= 1)
