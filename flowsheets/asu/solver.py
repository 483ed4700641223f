"""Solving the whole plant: scaled, with its linear equations eliminated, from a good start."""

from __future__ import annotations

import contextlib
import logging
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.asl_sol_reader import (
    ASLSolFileData,
    ASLSolFileSolutionLoader,
    parse_asl_sol_file,
)
from pyomo.repn.plugins.nl_writer import NLWriter

from idaes_hen.solvers import Outcome, register_nlp_solver

_log = logging.getLogger(__name__)

# The plant has some 1,500 bounds that never bind. The usual barrier would let them outweigh the
# objective and drag a good start far away.
OPTIONS = {
    "tol": 1e-7,
    "max_iter": 150,
    "bound_push": 1e-7,
    "bound_frac": 1e-7,
    "nlp_scaling_max_gradient": 10,
}
# Each set of options is tried in turn, from the same start.
FAR_START: tuple[dict[str, Any], ...] = (
    {"mu_init": 1e-5},
    {"mu_init": 1e-4, "nlp_scaling_max_gradient": 100},
    {"mu_strategy": "adaptive", "max_iter": 200},
)
NEAR_START = ({"mu_init": 1e-7}, *FAR_START)
# By the hundreds of the solver's code.
STATUSES = {0: "converged", 1: "converged", 2: "no feasible point", 4: "out of iterations"}
# After a failure POUNCE would by itself repeat the solve several times over.
SINGLE_ATTEMPT = dict.fromkeys(
    (
        "mu_strategy_fallback",
        "dual_divergence_retry",
        "feral_increase_quality_retry",
        "feral_infeasibility_scaling_retry",
        "infeasibility_mu_strategy_retry",
        "infeasibility_perturbed_start_retry",
    ),
    "no",
)


def _scaling_factor(variable: Any, flow: float) -> float:
    """By its units; `flow` is the air's, in mol/s."""
    units = str(variable.get_units())
    if units in ("Pa", "kg/m/s**2"):
        return 1 / max(abs(variable.value), 1e5)
    if variable.parent_component().local_name == "temperature":
        return 0.1
    per_power = 1e-3 / flow
    known = {"mol/s": 1 / flow, "J/mol": 1e-3, "W": per_power, "kg*m**2/s**3": per_power}
    return known.get(units, 1.0)


@contextlib.contextmanager
def _scaled(model: Any) -> Iterator[None]:
    flow = model.fs.air.properties[0].flow_mol.value
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for variable in model.component_data_objects(pyo.Var):
        model.scaling_factor[variable] = _scaling_factor(variable, flow)
    try:
        yield
    finally:
        model.del_component("scaling_factor")


def _attempt(problem: Path, options: dict[str, Any]) -> tuple[Outcome, ASLSolFileData | None]:
    executable = register_nlp_solver()
    options = OPTIONS | (SINGLE_ATTEMPT if Path(executable).stem == "pounce" else {}) | options
    answer = problem.with_suffix(".sol")
    answer.unlink(missing_ok=True)
    # Pyomo's own interface passes these in a file, whose path POUNCE splits at any space.
    command = [executable, problem.name, "-AMPL", *(f"{k}={x}" for k, x in options.items())]
    log = subprocess.run(command, cwd=problem.parent, capture_output=True, errors="replace")
    _log.debug("%s%s", log.stdout, log.stderr)
    if not answer.exists():
        return Outcome(False, f"it ended with status {log.returncode} and no answer"), None
    with answer.open(encoding="utf-8") as file:
        solution = parse_asl_sol_file(file)
    iterations = re.findall(r"Number of Iterations\.*: (\d+)", log.stdout) or ["no"]
    status = STATUSES.get(solution.solve_code // 100, "numerical trouble")
    message = f"{status} after {iterations[-1]} iterations"
    return Outcome(solution.solve_code < 200, message), solution


class PlantSolver:
    """Finds a local optimum. After its first success it only has to follow small refinements."""

    def __init__(self) -> None:
        self._attempts = FAR_START

    def __call__(self, model: Any) -> Outcome:
        """The last iterate is loaded either way."""
        with tempfile.TemporaryDirectory() as folder:
            problem = Path(folder, "plant.nl")
            with _scaled(model), problem.open("w", encoding="utf-8", newline="\n") as file:
                written = NLWriter().write(model, file, scale_model=True, linear_presolve=True)
            for options in self._attempts:
                outcome, solution = _attempt(problem, options)
                _log.info("Solver: %s", outcome.message)
                if outcome.solved:
                    self._attempts = NEAR_START
                    break
        if solution is not None and len(solution.primals):
            ASLSolFileSolutionLoader(solution, written, model).load_vars()
        return outcome
