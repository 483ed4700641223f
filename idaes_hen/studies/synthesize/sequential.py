"""Tangnanthanakan and Siemanond's three steps: design for one period, adapt to the rest, merge."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any

from idaes_hen import stopping
from idaes_hen.budget import Budget
from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case
from idaes_hen.case.rules import only_period
from idaes_hen.errors import InfeasibleError
from idaes_hen.formulations.superstructure import Superstructure
from idaes_hen.network.edits import end_unit, fresh_name, with_end_unit, without_idle_units
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.operation.tune import Tuner
from idaes_hen.search.driver import search
from idaes_hen.search.kernel.entry import prepare
from idaes_hen.search.refusals import check_case
from idaes_hen.studies.network_result import NetworkResult
from idaes_hen.studies.synthesize.stagewise import CUT_SHORT, after_a_search, default_limit

logger = logging.getLogger(__name__)

DESIGN_SHARE = 0.8  # of the time for one period
# Eq 1 is indifferent among operations that need no more area, so the case's objective decides.
TIE_BREAK = 1e-3
CLOSING_SECONDS = 2.0  # to adapt a design after Ctrl-C


def synthesize_sequential(case: Case, time_limit: float | None, **options: Any) -> NetworkResult:
    """Try each period as the one to design for, and return the best of the merged networks."""
    check_case(case)
    budget = Budget.of(default_limit(case, time_limit, options["steps"]))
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
            seconds = max(limit, 0.1) if (limit := own.limit(DESIGN_SHARE)) is not None else None
            # Step 1: the stage-wise MINLP for this period, started from the search.
            found, minlp = after_a_search(only_period(case, period), seconds, **options)
            if design := minlp.best or (found if isinstance(found, Rating) else None):
                unmerged = {period.name: design}
                merge(period.name, design, own)
            if budget.interrupted:
                break
            if period.name not in candidates:
                notes.append(
                    f"Designing for {period.name} gave no network that serves every period."
                )
    run = {"method": "sequential", "seed": options["seed"], "interrupted": budget.interrupted}
    if budget.interrupted:
        notes.append(CUT_SHORT)
    if budget.interrupted and not candidates:
        with stopping.waived():
            for name, design in unmerged.items():
                merge(name, design, Budget.of(CLOSING_SECONDS))
            if not candidates:
                options["steps"] = None
                short = search(case, time_limit=CLOSING_SECONDS / 2, **options)
                notes.append("No period's design was ready, so this one is from a short search.")
                return NetworkResult(short.best, notes=notes, run={"run": run})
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


def adapt(
    case: Case, design: Rating, budget: Budget, *, add_utilities: bool = False
) -> Rating | None:
    """Steps 2 and 3: run a design in every other period, and give each unit its largest area.

    The paper adds no unit. `add_utilities` lets a stream end in a heater or cooler if it must.
    """
    ((chosen, operation),) = design.network.periods.items()
    structure, network, periods = Superstructure(case, 1), design.network, {}
    if add_utilities:
        network = _with_end_utilities(structure, network)
    installed = {name: area for name, area in design.areas.items() if area}
    per_price = TIE_BREAK * (design.area or 1.0) / max(abs(design.objective), 1.0)
    for period in case.periods:
        periods[period.name] = operation
        if period.name == chosen:
            continue
        able = (u.name for u in network.units if (u.hot, u.cold) in structure.pairs[period.name])
        start = replace(operation, duties={name: operation.duties.get(name, 0.0) for name in able})
        # Eq 1: an area costs nothing up to what is installed.
        alone = replace(only_period(case, period), required=())
        tuner = Tuner.for_least_area(alone, per_price, budget=budget)
        periods |= tuner(replace(network, periods={period.name: start}), installed).network.periods
    merged = rate_network(case, without_idle_units(case, replace(network, periods=periods)))
    return merged if merged.feasible else None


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
