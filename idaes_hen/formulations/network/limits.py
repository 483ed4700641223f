"""A case's limits on areas and on utilities, as rows of a network's equations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.model import Case
from idaes_hen.network.model import Network, Operation


def define_case_limits(
    block: Any, case: Case, network: Network, starts: Mapping[Any, Operation]
) -> None:
    """A unit must need `min_area` in the period in which it starts with its largest duty."""
    rows = []
    for unit in (unit for unit in network.units if case.role(unit) == "exchanger"):
        working = {
            key: starts[key].duties[name] for key, name in block.working if name == unit.name
        }
        if case.min_area and working:
            exchanger = block.period[max(working, key=working.__getitem__)].exchanger[unit.name]
            rows.append(exchanger.needed_area / case.min_area >= 1)
        if case.has_shells(unit) and case.max_shell_area:
            rows.append(block.area[unit.name] / (unit.shells * case.max_shell_area) <= 1)
    for utility in case.utilities:
        if utility.capacity and any(utility.name in (u.hot, u.cold) for u in network.units):
            loads = (period.utility_load[utility.name] for period in block.period.values())
            rows += [load / utility.capacity <= 1 for load in loads]
    if rows:
        block.case_limits = pyo.ConstraintList(rule=rows)
