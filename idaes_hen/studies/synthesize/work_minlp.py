"""Solving the enhanced stage-wise superstructure, from its easiest restriction to the whole."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from idaes_hen.formulations.expansion.stages import WorkStages
from idaes_hen.formulations.expansion.stagewise import build_work_stagewise, read_work_stagewise
from idaes_hen.solvers import Outcome, solve_milp, solve_minlp
from idaes_hen.work.improve import Improver

_log = logging.getLogger(__name__)

GAP = 1e-4


def solve_superstructure(improver: Improver) -> tuple[list[str], dict[str, Any]]:
    """Leave the networks found with the improver; return notes, and keys for the JSON."""
    case = improver.tuner.case
    whole = WorkStages.of(case)
    lumped = replace(whole, lumped=True)
    _log.info("Solving with isothermal mixing, and machines between the stages")
    _solve(improver, lumped, share=0.6, linear=True)
    if case.objective == "cost" and not whole.lumped:
        _solve(improver, lumped, share=0.5)
    _log.info("Solving the whole superstructure")
    outcome, cutoff = _solve(improver, whole, share=0.9)
    bound = cutoff if outcome.message == "provenInfeasible" else outcome.bound
    notes = [
        f"Best found in the enhanced stage-wise superstructure of {whole.stages} stages; its "
        "duties were then tuned, and needless units removed."
    ]
    if bound is not None and math.isfinite(bound):
        bound = min(bound, cutoff, improver.best.value if improver.best else math.inf)
        notes.append(
            f"The solver proved that this superstructure holds nothing below {bound:,.2f}."
        )
    return notes, {"stages": whole.stages, "bound": bound}


def _solve(
    improver: Improver, structure: WorkStages, *, share: float, linear: bool = False
) -> tuple[Outcome, float]:
    """Spend a share of the time left on beating a cutoff, which is returned too."""
    budget, best = improver.budget, improver.best
    cutoff = math.inf if best is None else best.value - GAP * (abs(best.value) + improver.scale)
    if best is not None and improver.seconds_left < 1:
        return Outcome(False, "maxTimeLimit"), cutoff
    model = build_work_stagewise(structure, linear=linear)
    if best is not None and not model.objective.expr.is_fixed():
        model.cutoff = pyo.Constraint(expr=model.objective.expr <= cutoff)
    seconds = max(share * improver.seconds_left, 1.0) if math.isfinite(budget.end) else None
    nodes = int(budget.steps) if math.isfinite(budget.steps) else None
    if linear:
        outcome = solve_milp(model, time_limit=seconds, gap=GAP, nodes=nodes)
    else:
        options = {} if nodes is None else {"limits/totalnodes": nodes}
        outcome = solve_minlp(model, time_limit=seconds, gap=GAP, options=options)
    if outcome.solved and (design := improver.tuned(read_work_stagewise(model, structure))):
        design = improver.without_needless(design)
        _log.info(f"Found {design.value:,.2f}, with {len(design.network.units)} units")
    return outcome, cutoff
