"""Tangnanthanakan and Siemanond's three steps: design for one period, adapt to the rest, merge."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo

from idaes_hen import stopping
from idaes_hen.budget import Budget
from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case, Period
from idaes_hen.errors import InfeasibleError
from idaes_hen.formulations.network.fixed import optimize_operation
from idaes_hen.formulations.superstructure import Superstructure
from idaes_hen.network.edits import end_unit, fresh_name, with_end_unit, without_idle_units
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.search.driver import search
from idaes_hen.search.kernel.entry import prepare
from idaes_hen.search.refusals import check_case
from idaes_hen.studies.network_result import NetworkResult
from idaes_hen.studies.synthesize.stagewise import (
    CUT_SHORT,
    default_minlp_time,
    nodes_for,
    run_stagewise,
    search_first,
)

logger = logging.getLogger(__name__)

DESIGN_SHARE = 0.8  # of the time for one period
# Eq 1 is indifferent among operations that need no more area, so the case's objective decides.
TIE_BREAK = 1e-3
CLOSING_SECONDS = 2.0  # to adapt a design after Ctrl-C
FIRST_DUTY = 1e-3  # kW, of a heater or cooler that the design period does not need


def synthesize_sequential(
    case: Case,
    *,
    time_limit: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> NetworkResult:
    """Try each period as the one to design for, and return the best of the merged networks."""
    check_case(case)
    budget = Budget.of(time_limit or (None if steps else default_minlp_time(case)))
    budget.extend(prepare())
    candidates, notes = dict[str, Rating](), list[str]()
    unmerged: dict[str, Rating] = {}

    def merge(name: str, design: Rating, own: Budget) -> None:
        if merged := adapt(case, design, own):
            candidates[name] = merged
        elif merged := adapt(case, design, own, add_utilities=True):
            candidates[name] = merged
            notes.append(f"The design for {name} needed more heaters or coolers.")

    with budget.stopping_on_interrupt(lambda: candidates or unmerged):
        for done, period in enumerate(case.periods):
            logger.info("Designing for period %s.", period.name)
            own = budget.part(1 / (len(case.periods) - done))
            seconds = own.limit(DESIGN_SHARE)
            if design := _design(case, period, seconds, steps, seed=seed, workers=workers):
                unmerged = {period.name: design}
                merge(period.name, design, own)
            if budget.interrupted:
                break
            if period.name not in candidates:
                notes.append(
                    f"Designing for {period.name} gave no network that serves every period."
                )
    run = {"method": "sequential", "seed": seed, "interrupted": budget.interrupted}
    if budget.interrupted:
        notes.append(CUT_SHORT)
    if budget.interrupted and not candidates:
        with stopping.waived():
            for name, design in unmerged.items():
                merge(name, design, Budget.of(CLOSING_SECONDS))
            if not candidates:
                found = search(case, time_limit=CLOSING_SECONDS / 2, seed=seed, workers=workers)
                notes.append("No period's design was ready, so this one is from a short search.")
                return NetworkResult(found.best, notes=notes, run={"run": run})
    if not candidates:
        raise InfeasibleError(
            f"{case.name}: no period's design could be adapted to all the others. "
            "Use the default method, which designs for all periods at once."
        )
    best = min(candidates, key=lambda name: candidates[name].objective)
    return NetworkResult(
        candidates[best],
        notes=[f"Designed for period {best} and adapted with the least added area.", *notes],
        run={"run": run | {"design_period": best}},
        alternatives={f"designed for {name}": rating for name, rating in candidates.items()},
    )


def _design(
    case: Case, period: Period, time_limit: float | None, steps: int | None, **options: Any
) -> Rating | None:
    """Step 1: the stage-wise MINLP for one period, started from the search."""
    present = {stream.name for stream in period.streams} | set(case.utility)
    required = tuple(pair for pair in case.required if present.issuperset(pair))
    alone = replace(case, periods=(replace(period, weight=1.0),), required=required)
    if time_limit is not None:
        time_limit = max(time_limit, 0.1)
    found, budget = search_first(alone, time_limit, steps=steps, **options)
    searched = found if isinstance(found, Rating) else None
    start = None if searched is None else searched.network
    run = run_stagewise(alone, budget, nodes=nodes_for(steps), start=start, initialize=True)
    return run.best or searched


def adapt(
    case: Case, design: Rating, budget: Budget, *, add_utilities: bool = False
) -> Rating | None:
    """Steps 2 and 3: run a design in every other period, and give each unit its largest area.

    The paper adds no unit. `add_utilities` lets a stream end in a heater or cooler if it must.
    """
    ((chosen, operation),) = design.network.periods.items()
    structure, network = Superstructure(case, 1), design.network
    if add_utilities:
        network = _with_end_utilities(structure, network)
    starts = {
        name: Operation(
            {
                u.name: operation.duties.get(u.name, FIRST_DUTY) * ((u.hot, u.cold) in pairs)
                for u in network.units
            },
            operation.fractions,
        )
        for name, pairs in structure.pairs.items()
    }
    network = replace(network, periods=starts | {chosen: operation})
    if len(case.periods) > 1:
        specify = partial(_least_added_area, design=design)
        adapted = optimize_operation(case, network, specify=specify, time_limit=budget.limit())
        if adapted is None:
            return None
        network = replace(network, periods={**adapted.network.periods, chosen: operation})
    merged = rate_network(case, without_idle_units(case, network))
    return merged if merged.feasible else None


def _least_added_area(model: Any, design: Rating) -> None:
    """Eq 1, for all periods in one model, since no variable is shared between them."""
    (chosen,) = design.periods
    model.period[chosen].deactivate()
    model.period[chosen].duty.fix()
    model.largest_area.deactivate()
    others = [(period, unit) for period, unit in model.working if period != chosen]
    sized = design.case.objective == "cost" or design.area is not None
    model.added_area = pyo.Var(others if sized else [], bounds=(0, None), initialize=0.0)

    @model.Constraint(model.added_area.index_set())
    def added_area_suffices(_: Any, period: str, unit: str) -> Any:
        needed = model.period[period].exchanger[unit].needed_area
        return model.added_area[period, unit] >= needed - (design.areas.get(unit) or 0.0)

    running = model.utility_cost if design.case.objective == "cost" else model.objective.expr
    weight = TIE_BREAK * (design.area or 1.0) / max(abs(design.objective), 1.0) if sized else 1.0
    model.objective.set_value(sum(model.added_area.values()) + weight * running)


def _with_end_utilities(structure: Superstructure, network: Network) -> Network:
    """The network with the hottest or coldest utility at the end of every stream that lacks it."""
    for name, kind in structure.kinds.items():
        offered = [m for m in structure.matches if name in m[:2] and m.stage != 1]
        if not offered:
            continue
        hot, cold, _ = (max if kind == "hot" else min)(offered, key=lambda match: match.stage)
        last = end_unit(network, name)
        if last is None or (last.hot, last.cold) != (hot, cold):
            unit = Unit(fresh_name("E", network.unit), hot=hot, cold=cold)
            network = with_end_unit(network, name, unit)
    return network
