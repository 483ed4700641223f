"""Solving the stage-wise MINLP: from nothing, from its MILP approximation, or from a network.

SCIP searches the superstructure and gives the bound. It is slow to size a choice of matches well,
so every choice, its own too, is also sized by the NLP solver.
"""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from idaes_hen.budget import Budget
from idaes_hen.formulations.isothermal.stagewise import (
    build_stagewise,
    read_duties,
    read_stagewise,
    start_match,
)
from idaes_hen.formulations.multiperiod.average_lmtd import average_lmtds
from idaes_hen.formulations.superstructure import Match, Superstructure
from idaes_hen.network.model import Network
from idaes_hen.solvers import solve_milp, solve_minlp, solve_nlp

logger = logging.getLogger(__name__)

GAP = 1e-4
MILP_GAP = 0.01  # closer would be wasted on an approximation
MILP_NODES = 500
LEAST_AREA = 1e-6  # m²; a cost law with an exponent below 1 has no slope at zero
MILP_SHARE = 0.7  # of a start's time; the rest is for sizing
# These take most of the time at the root, and help little once there is a design to beat.
WITH_A_DESIGN = {"propagating/obbt/freq": -1} | {
    f"heuristics/{name}/freq": -1 for name in ("mpec", "multistart", "nlpdiving", "undercover")
}


@dataclass(frozen=True)
class StagewiseSolution:
    """A solution of the MINLP. `objective` is the model's own figure, not the rating's."""

    network: Network
    objective: float


class StagewiseSolver:
    """Each call may add to `designs`. After `solve`, no design of this model beats `bound`."""

    def __init__(self, structure: Superstructure) -> None:
        self.structure = structure
        self.designs: list[StagewiseSolution] = []
        self.bound: float | None = None
        self.finished = False

    @property
    def best(self) -> StagewiseSolution | None:
        return min(self.designs, key=lambda design: design.objective, default=None)

    def start_from_milp(self, time_limit: float | None) -> None:
        """Choose the matches with average log means, and then size them with the true ones."""
        budget = Budget.of(time_limit)
        if not budget.expired:
            self._start_from(build_stagewise(self.structure, average_lmtds(self.structure)), budget)

    def start_from_network(self, network: Network, time_limit: float | None) -> None:
        """Start from the stage-wise design whose duties are nearest to those of any network.

        Heaters and coolers stay open, to take up what isothermal mixing cannot do.
        """
        budget, whole = Budget.of(time_limit), self.structure
        placed = whole.matches_of(network)
        kept = [
            m for m in whole.matches if m in placed.values() or not 1 <= m.stage <= whole.stages
        ]
        if budget.expired or not {m[:2] for m in kept}.issuperset(whole.case.required):
            return
        milp = build_stagewise(replace(whole, only=tuple(kept)), average_lmtds(whole))
        milp.miss, milp.misses = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
        for name, period in milp.period.items():
            given = network.periods[name].duties
            for match, duty in period.duty.items():
                wanted = sum(given.get(unit, 0.0) for unit in placed if placed[unit] == match)
                miss = milp.miss.add()
                milp.misses.add(miss >= duty - wanted)
                milp.misses.add(miss >= wanted - duty)
        milp.objective.set_value(sum(milp.miss.values()) + sum(milp.exists.values()))
        self._start_from(milp, budget)

    def solve(
        self,
        time_limit: float | None,
        *,
        nodes: int | None = None,
        good_enough: float | None = None,
    ) -> None:
        """Search the whole superstructure for a better design, or until one is `good_enough`."""
        budget, best, began = Budget.of(time_limit), self.best, time.monotonic()
        if budget.expired:
            return
        ceiling = math.inf if best is None else best.objective - GAP * abs(best.objective) - 1e-6
        model = _with_ceiling(build_stagewise(self.structure), ceiling)
        # Handing the model over takes about as long as building it, and SCIP does not count that.
        budget.extend(began - time.monotonic())
        if budget.expired:
            return
        options: dict[str, float] = {"limits/totalnodes": nodes or -1}
        if best is not None:
            options |= WITH_A_DESIGN
        if good_enough is not None:
            options["limits/primal"] = good_enough
        outcome = solve_minlp(model, time_limit=budget.limit(0.95), gap=GAP, options=options)
        exhausted = outcome.message == "provenInfeasible"
        self.finished = outcome.proved or exhausted
        bound = ceiling if exhausted else outcome.bound
        self.bound = None if bound is None or math.isinf(bound) else min(bound, ceiling)
        if outcome.solved:
            self._keep(model)
            self._size(model, budget)

    def _start_from(self, milp: Any, budget: Budget) -> None:
        if budget.expired:
            return
        if solve_milp(
            milp, time_limit=budget.limit(MILP_SHARE), gap=MILP_GAP, nodes=MILP_NODES
        ).solved:
            self._size(milp, budget)

    def _size(self, source: Any, budget: Budget) -> None:
        """Solve the NLP of a solution's binaries, and again without any unit left idle."""
        working = _working(source)
        while working and not budget.expired:
            model = build_stagewise(replace(self.structure, only=working))
            _take_over(model, source)
            if not solve_nlp(model, time_limit=budget.limit(), mu_init=1e-2).solved:
                return
            self._keep(model)
            if _working(model) == working:
                return
            source, working = model, _working(model)

    def _keep(self, model: Any) -> None:
        for area in model.area.values():
            area.set_value(max(area.value or 0.0, 0.0), skip_validation=True)
        objective = pyo.value(model.objective.expr)
        logger.debug("A stage-wise design, at %g by the model", objective)
        self.designs.append(StagewiseSolution(read_stagewise(model, self.structure), objective))


def _with_ceiling(model: Any, ceiling: float) -> Any:
    """As a variable, the objective can be bounded by the best design so far."""
    model.objective.deactivate()
    model.ceiling = pyo.Var(bounds=(None, ceiling))
    model.below_ceiling = pyo.Constraint(expr=model.objective.expr <= model.ceiling)
    model.least_ceiling = pyo.Objective(expr=model.ceiling)
    return model


def _working(model: Any) -> tuple[Match, ...]:
    return tuple(sorted({match for duties in read_duties(model).values() for match in duties}))


def _take_over(model: Any, source: Any) -> None:
    """Start a model at the values of a wider one, with its binaries fixed."""
    for variable in model.component_data_objects(pyo.Var):
        twin = pyo.ComponentUID(variable).find_component_on(source)
        variable.set_value(0.0 if twin is None else twin.value or 0.0, skip_validation=True)
    binaries = [v for v in model.component_data_objects(pyo.Var) if v.is_binary()]
    for variable in binaries:
        variable.fix(round(variable.value))
    for period in model.period.values():
        for block in period.match.values():
            start_match(block)
    for area in model.area.values():
        area.setlb(min(LEAST_AREA, area.ub))
        area.set_value(max(area.value, area.lb), skip_validation=True)
