"""Synthesis by the stage-wise MINLP, for one period or for several at once."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Any

from idaes_hen.budget import Budget
from idaes_hen.case.model import Case
from idaes_hen.errors import InfeasibleError
from idaes_hen.formulations.isothermal.solve import StagewiseSolver
from idaes_hen.formulations.superstructure import Superstructure, stages_of
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.operation.tune import Tuner
from idaes_hen.search.driver import default_time_limit, search
from idaes_hen.search.refusals import check_case
from idaes_hen.studies.network_result import NetworkResult

logger = logging.getLogger(__name__)

# Shares of the time that is left when each step begins.
SEARCH_SHARE, START_SHARE, ONLY_START_SHARE, POLISH_SHARE = 0.35, 0.25, 0.6, 0.1
STEPS_PER_NODE = 1000  # a budget in steps gives SCIP one node for this many
CUT_SHORT = "It was interrupted, so this is only the best so far."
FROM_SEARCH, FROM_MODEL = "search", "stage-wise MINLP"


@dataclass(frozen=True)
class StagewiseRun:
    """`best` is the model's best design as rated on the true curves, if one passes."""

    solver: StagewiseSolver
    best: Rating | None
    interrupted: bool

    def facts(self) -> dict[str, Any]:
        solver, design = self.solver, self.solver.best
        return {
            "stages": solver.structure.stages,
            "model_objective": design and design.objective,
            "model_bound": solver.bound,
            "model_proved": solver.finished and design is not None,
        }

    def notes(self) -> list[str]:
        solver, design = self.solver, self.solver.best
        model = f"the stage-wise model of {solver.structure.stages} stages"
        if design is None:
            found = "has no solution" if solver.finished else "gave no design within the budget"
            notes = [f"{model.capitalize()} {found}."]
        else:
            best = "optimum" if solver.finished else "best design found"
            notes = [f"By its own formulas, the {best} of {model} is at {design.objective:,.0f}."]
        if solver.bound is not None:
            notes.append(
                f"SCIP's lower bound is {solver.bound:,.0f}. It holds for that model (isothermal "
                "mixing, utilities at the ends, approximate log means and mean film coefficients), "
                "not for every network."
            )
        if solver.structure.simplified:
            names = ", ".join(solver.structure.simplified)
            notes.append(
                f"The model uses coarser curves for {names}; the rating uses the true ones."
            )
        return notes


def polish(case: Case, network: Network, budget: Budget) -> Rating | None:
    """The better of a design as it is, and with its operation tuned on the true curves."""
    found, tuner = [rate_network(case, network)], Tuner(case, budget=budget)
    while network.units and not budget.expired:
        found += tuner.rated(before := network)
        if len((network := found[-1].network).units) == len(before.units):
            break
    return min((r for r in reversed(found) if r.feasible), key=lambda r: r.objective, default=None)


def run_stagewise(
    case: Case, budget: Budget, *, nodes: int | None, start: Network | None, initialize: bool
) -> StagewiseRun:
    """Solve the MINLP from a `start`, from the MILP of average log means, from both or neither."""
    depth = max(stages_of(case, start).values(), default=1) if start else 1
    solver = StagewiseSolver(Superstructure.of(case, least_stages=depth))
    logger.info("The superstructure has %d matches.", len(solver.structure.matches))
    first, polished = None, []
    with budget.stopping_on_interrupt(lambda: True):
        if start is not None:
            solver.start_from_network(start, budget.limit(START_SHARE))
        if initialize:
            solver.start_from_milp(budget.limit(START_SHARE if solver.best else ONLY_START_SHARE))
        # Polishing before the long step means that there is an answer however that step ends.
        if first := solver.best:
            polished.append(polish(case, first.network, budget.part(START_SHARE)))
        if not budget.expired:
            logger.info("Solving it.")
        solver.solve(budget.limit(1 - POLISH_SHARE), nodes=nodes)
        if solver.best is not None and solver.best is not first:
            polished.append(polish(case, solver.best.network, budget))
    if solver.best is not None and budget.interrupted:
        polished.append(polish(case, solver.best.network, budget))
    ratings = [rating for rating in polished if rating is not None]
    best = min(ratings, key=lambda rating: rating.objective, default=None)
    return StagewiseRun(solver, best, budget.interrupted)


def default_limit(case: Case, time_limit: float | None, steps: int | None) -> float | None:
    return time_limit or (None if steps else min(3 * default_time_limit(case), 120.0))


def after_a_search(
    case: Case, time_limit: float | None, **options: Any
) -> tuple[Rating | InfeasibleError, StagewiseRun]:
    """The search's best, or why it has none; and the MINLP from there, in the time that is left."""
    check_case(case)
    budget, steps = Budget.of(time_limit), options["steps"]
    found: Rating | InfeasibleError
    try:
        outcome = search(case, time_limit=time_limit and time_limit * SEARCH_SHARE, **options)
        found, start = outcome.best, outcome.best.network
        budget.extend(outcome.compile_seconds)
        if outcome.interrupted:
            budget.stop()
    except InfeasibleError as failure:
        found, start = failure, None
        budget = Budget.of(time_limit and time_limit * (1 - SEARCH_SHARE))
    nodes = steps and max(int(steps / STEPS_PER_NODE), 1)
    return found, run_stagewise(case, budget, nodes=nodes, start=start, initialize=True)


def synthesize_minlp(case: Case, time_limit: float | None, **options: Any) -> NetworkResult:
    """The better of the search's network and the MINLP's, with SCIP's bound for the latter."""
    found, run = after_a_search(case, default_limit(case, time_limit, options["steps"]), **options)
    named = {FROM_MODEL: run.best, FROM_SEARCH: found}
    ratings = {label: rating for label, rating in named.items() if isinstance(rating, Rating)}
    if isinstance(found, InfeasibleError) and not ratings:
        raise found
    winner = min(ratings, key=lambda label: round(ratings[label].objective, 2))
    facts = {"method": "minlp", "seed": options["seed"], "found_by": winner} | run.facts()
    facts["interrupted"] = run.interrupted
    notes = [f"This network is the best found, and comes from the {winner}.", *run.notes()]
    if run.interrupted:
        notes.append(CUT_SHORT)
    return NetworkResult(ratings[winner], notes=notes, run={"run": facts}, alternatives=ratings)
