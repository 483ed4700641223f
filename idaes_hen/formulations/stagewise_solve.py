"""Solving the stage-wise MINLP: from nothing, from its MILP approximation, or from a network.

SCIP searches the superstructure and gives the bound. It is slow to size a choice of matches well,
so every choice, its own too, is also sized by the NLP solver.
"""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.util.subsystems import TemporarySubsystemManager

from idaes_hen.formulations.average_lmtd import average_lmtds
from idaes_hen.formulations.stagewise import (
    NEGLIGIBLE_SHARE,
    build_stagewise,
    read_stagewise,
    start_match,
)
from idaes_hen.formulations.superstructure import Superstructure
from idaes_hen.network.model import Network
from idaes_hen.solvers import solve_milp, solve_minlp, solve_nlp

logger = logging.getLogger(__name__)

GAP = 1e-4
MILP_GAP = 0.01  # closer would be wasted on an approximation
MILP_NODES = 500
LEAST_AREA = 1e-6  # m²; a cost law with an exponent below 1 has no slope at zero
SIZING_SHARE = 0.15  # of a step's time
# These take most of the time at the root, and help little once there is a design to beat.
WITH_A_DESIGN = {"propagating/obbt/freq": -1} | {
    f"heuristics/{name}/freq": -1 for name in ("mpec", "multistart", "nlpdiving", "undercover")
}


class Clock:
    """The time left of a limit in seconds, which may be None."""

    def __init__(self, limit: float | None) -> None:
        self._end = None if limit is None else time.monotonic() + limit

    def left(self, share: float = 1.0) -> float | None:
        return None if self._end is None else max(self._end - time.monotonic(), 0.0) * share

    def extend(self, seconds: float) -> None:
        self._end = self._end and self._end + seconds

    @property
    def expired(self) -> bool:
        return self.left() == 0


@dataclass(frozen=True)
class Design:
    """A solution of the MINLP. `objective` is the model's own figure, not the rating's."""

    network: Network
    objective: float


class StagewiseSolver:
    """Each call may add to `designs`. After `solve`, no design of this model beats `bound`."""

    def __init__(self, structure: Superstructure) -> None:
        self.structure = structure
        self.model = model = build_stagewise(structure)
        self.designs: list[Design] = []
        self.bound: float | None = None
        self.finished = False
        # As a variable, the objective can be bounded by the best design so far.
        model.objective.deactivate()
        model.ceiling = pyo.Var()
        model.below_ceiling = pyo.Constraint(expr=model.objective.expr <= model.ceiling)
        model.least_ceiling = pyo.Objective(expr=model.ceiling)

    @property
    def best(self) -> Design | None:
        return min(self.designs, key=lambda design: design.objective, default=None)

    def start_from_milp(self, time_limit: float | None) -> None:
        """Choose the matches with average log means, and then size them with the true ones."""
        clock = Clock(time_limit)
        self._start_from(build_stagewise(self.structure, average_lmtds(self.structure)), clock)

    def start_from_network(self, network: Network, time_limit: float | None) -> None:
        """Start from the stage-wise design whose duties are nearest to those of any network."""
        clock, structure = Clock(time_limit), self.structure
        milp = build_stagewise(structure, average_lmtds(structure))
        placed = structure.matches_of(network)
        for match in structure.matches:
            if match not in placed.values() and 1 <= match.stage <= structure.stages:
                milp.exists[match].fix(0)
        milp.miss, milp.misses = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
        for name, period in milp.period.items():
            given = network.periods[name].duties
            for match, duty in period.duty.items():
                wanted = sum(given.get(unit, 0.0) for unit in placed if placed[unit] == match)
                miss = milp.miss.add()
                milp.misses.add(miss >= duty - wanted)
                milp.misses.add(miss >= wanted - duty)
        milp.objective.set_value(sum(milp.miss.values()) + sum(milp.exists.values()))
        self._start_from(milp, clock)

    def solve(
        self,
        time_limit: float | None,
        *,
        nodes: int | None = None,
        good_enough: float | None = None,
    ) -> None:
        """Search the whole superstructure for a better design, or until one is `good_enough`."""
        clock, best = Clock(time_limit), self.best
        if clock.expired:
            return
        ceiling = math.inf if best is None else best.objective - GAP * abs(best.objective) - 1e-6
        options: dict[str, float] = {"limits/totalnodes": nodes or -1}
        if best is not None:
            options |= WITH_A_DESIGN
        if good_enough is not None:
            options["limits/primal"] = good_enough
        self.model.ceiling.setub(ceiling)
        outcome = solve_minlp(
            self.model, time_limit=clock.left(1 - SIZING_SHARE), gap=GAP, options=options
        )
        self.model.ceiling.setub(None)
        exhausted = outcome.message == "provenInfeasible"
        self.finished = outcome.proved or exhausted
        bound = ceiling if exhausted else outcome.bound
        self.bound = None if bound is None or math.isinf(bound) else min(bound, ceiling)
        if outcome.solved:
            self._keep()
            self._size(clock)

    def _start_from(self, milp: Any, clock: Clock) -> None:
        if clock.expired:
            return
        limit = clock.left(1 - 2 * SIZING_SHARE)
        if not solve_milp(milp, time_limit=limit, gap=MILP_GAP, nodes=MILP_NODES).solved:
            return
        for source in milp.component_data_objects(pyo.Var):
            twin = pyo.ComponentUID(source).find_component_on(self.model)
            if twin is not None:
                twin.set_value(source.value or 0.0, skip_validation=True)
        self._size(clock)

    def _size(self, clock: Clock) -> None:
        """Solve the NLP of the present binaries, and again without any unit that it leaves idle."""
        model = self.model
        self._close_idle_matches()
        while not clock.expired:
            closed = [match for match in model.matches if model.exists[match].value < 0.5]
            fixed, unused = self._settle(closed)
            for match, area in model.area.items():
                area.setlb(min(LEAST_AREA * model.exists[match].value, area.ub))
            with TemporarySubsystemManager(to_fix=fixed, to_deactivate=unused):
                solved = solve_nlp(model, time_limit=clock.left(), mu_init=1e-2).solved
            model.area.setlb(0)
            if solved:
                self._keep()
            if not solved or not self._close_idle_matches():
                return

    def _settle(self, closed: list[Any]) -> tuple[list[Any], list[Any]]:
        """Give every variable a value; return those to fix, and the rows of the closed matches."""
        model = self.model
        fixed = [v for v in model.component_data_objects(pyo.Var) if v.is_binary()]
        for variable in fixed:
            variable.set_value(round(variable.value or 0))
        idle, unused = [model.area[match] for match in closed], []
        for period in model.period.values():
            for match in period.matches:
                start_match(period.match[match])
            here = [match for match in closed if match in period.matches]
            idle += [period.duty[match] for match in here]
            unused += [period.match[match] for match in here]
        for variable in idle:
            variable.set_value(0.0, skip_validation=True)
        for area in model.area.values():
            area.set_value(max(area.value or 0.0, 0.0), skip_validation=True)
        model.ceiling.set_value(pyo.value(model.objective.expr))
        return fixed + idle, unused

    def _close_idle_matches(self) -> bool:
        model = self.model
        working = {
            match
            for period in model.period.values()
            for match, duty in period.duty.items()
            if duty.value > NEGLIGIBLE_SHARE * duty.ub
        }
        idle = [z for match, z in model.exists.items() if z.value > 0.5 and match not in working]
        for exists in idle:
            exists.set_value(0)
        return bool(idle)

    def _keep(self) -> None:
        for area in self.model.area.values():
            area.set_value(max(area.value or 0.0, 0.0), skip_validation=True)
        objective = pyo.value(self.model.objective.expr)
        logger.debug("A stage-wise design, at %g by the model", objective)
        self.designs.append(Design(read_stagewise(self.model, self.structure), objective))
