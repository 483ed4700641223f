"""Solvers that come from pip alone: Ipopt or POUNCE (NLP), SCIP (MINLP) and HiGHS (MILP)."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import logging
import math
import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common import Executable
from pyomo.common.collections import ComponentSet
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.asl_sol_reader import ASLSolFileSolutionLoader, parse_asl_sol_file
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.plugins.nl_writer import NLWriter, set_pyomo_amplfunc_env

from idaes_hen import stopping
from idaes_hen.errors import ConvergenceError

# At IDAES's default of 1e-6 its own HeatExchanger fails to initialize with POUNCE.
NLP_TOLERANCE = 1e-8
# By the hundreds of the solver's code.
STATUSES = {0: "converged", 1: "converged", 2: "no feasible point", 4: "out of iterations"}
# After a failure POUNCE would by itself repeat the solve several times over.
POUNCE_RETRIES = (
    "mu_strategy_fallback",
    "dual_divergence_retry",
    "feral_increase_quality_retry",
    "feral_infeasibility_scaling_retry",
    "infeasibility_mu_strategy_retry",
    "infeasibility_perturbed_start_retry",
)

Options = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Outcome:
    """`solved` means that the model now holds a feasible point; only `proved` means optimal."""

    solved: bool
    message: str
    proved: bool = False
    bound: float | None = None


def _runs(executable: str | None) -> bool:
    if executable is None:
        return False
    try:
        return subprocess.run([executable, "-v"], capture_output=True, timeout=30).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


@functools.cache
def register_nlp_solver() -> str:
    """Make the name `ipopt` work for Pyomo and IDAES, and return the executable behind it.

    A working Ipopt is left as it is. Otherwise POUNCE, which takes the same options, stands in.
    """
    import idaes  # Its import puts the folder of IDAES's own binaries on the search path.

    ipopt = Executable("ipopt")
    ipopt.rehash()
    if _runs(ipopt.path()):
        return str(ipopt.path())
    package = importlib.util.find_spec("pounce")
    if package is None or package.origin is None:
        raise ConvergenceError("No NLP solver was found. Run: pip install pounce-solver")
    pounce = Path(package.origin).parent / "bin" / ("pounce.exe" if os.name == "nt" else "pounce")
    ipopt.set_path(str(pounce))
    # Pyomo would warn that it cannot read an Ipopt version from it, and then use it all the same.
    logging.getLogger("pyomo.contrib.solver.solvers.ipopt").addFilter(
        lambda record: "Failed parsing Ipopt version" not in record.getMessage()
    )
    idaes.cfg.ipopt.options.tol = NLP_TOLERANCE
    idaes.cfg.ipopt_v2.options.tol = NLP_TOLERANCE
    return str(pounce)


def _refuse_free_integers(model: Any) -> None:
    integers = ComponentSet(
        variable
        for variable in model.component_data_objects(pyo.Var)
        if not variable.is_continuous() and not variable.fixed
    )
    if not integers:
        return
    for row in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        for variable in identify_variables(row.expr, include_fixed=False):
            if variable in integers:
                raise ValueError(
                    f"{variable.name} is a free integer variable, which an NLP solver would relax "
                    "without saying so. Fix it, or use solve_minlp."
                )


def _run(problem: Path, options: Options, tee: bool) -> tuple[Outcome, Any]:
    answer = problem.with_suffix(".sol")
    answer.unlink(missing_ok=True)
    # Pyomo's own interface passes these in a file, whose path POUNCE splits at any space.
    settings = (f"{name}={value}" for name, value in options.items())
    command = [register_nlp_solver(), problem.name, "-AMPL", *settings]
    log = subprocess.run(command, cwd=problem.parent, capture_output=not tee, errors="replace")
    if not answer.exists():
        return Outcome(False, f"it ended with status {log.returncode}. {log.stderr or ''}"), None
    with answer.open(encoding="utf-8") as file:
        solution = parse_asl_sol_file(file)
    status = STATUSES.get(solution.solve_code // 100, "numerical trouble")
    return Outcome(solution.solve_code < 200, status), solution


def try_in_turn(
    model: Any, attempts: Sequence[Options], *, presolve: bool = False, tee: bool = False
) -> Outcome:
    """Try each set of Ipopt options from the same start, and load the last iterate either way.

    `presolve` eliminates linear equations, and applies the model's `scaling_factor`.
    """
    _refuse_free_integers(model)
    common: dict[str, Any] = {"tol": NLP_TOLERANCE, "max_iter": 500}
    if len(attempts) > 1 and Path(register_nlp_solver()).stem == "pounce":
        common |= dict.fromkeys(POUNCE_RETRIES, "no")
    steps = dict.fromkeys(("scale_model", "linear_presolve", "skip_trivial_constraints"), presolve)
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "model.nl")
        with problem.open("w", encoding="utf-8", newline="\n") as file:
            written = NLWriter().write(model, file, **steps)
        set_pyomo_amplfunc_env(written.external_function_libraries)
        for options in attempts:
            outcome, solution = _run(problem, common | options, tee)
            if outcome.solved:
                break
    if solution is not None and len(solution.primals):
        ASLSolFileSolutionLoader(solution, written, model).load_vars()
    return outcome


def solve_nlp(
    model: Any, *, time_limit: float | None = None, tee: bool = False, **options: Any
) -> Outcome:
    """Solve to a local optimum with Ipopt `options`. The last iterate is loaded either way."""
    if time_limit is not None:
        options["max_cpu_time"] = max(time_limit, 0.1)
    return try_in_turn(model, [options], tee=tee)


def _stoppable_scip() -> Any:
    """SCIP keeps Python from handling signals, except while it reports an event."""
    from pyscipopt import SCIP_EVENTTYPE as EVENT

    def look(scip: Any, _: Any) -> None:
        if stopping.requested():
            scip.interruptSolve()

    def create(*arguments: Any) -> Any:
        made = plain(*arguments)
        events = [EVENT.PRESOLVEROUND, EVENT.NODEFOCUSED, EVENT.LPEVENT, EVENT.ROWADDEDSEPA]
        made[0].attachEventHandlerCallback(look, events)
        return made

    solver = SolverFactory("scip_direct")
    plain, solver._create_solver_model = solver._create_solver_model, create
    return solver


def _solve_globally(name: str, model: Any, **config: Any) -> Outcome:
    is_scip = name == "scip_direct"
    with stopping.in_solver() if is_scip else contextlib.nullcontext():
        results = (_stoppable_scip() if is_scip else SolverFactory(name)).solve(
            model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **config
        )
        if results.termination_condition == TerminationCondition.interrupted:
            stopping.request()  # SCIP catches Ctrl-C itself.
    solved = results.solution_status in (SolutionStatus.feasible, SolutionStatus.optimal)
    if solved:
        results.solution_loader.load_vars()
    bound = results.objective_bound
    return Outcome(
        solved,
        results.termination_condition.name,
        proved=results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied,
        bound=bound if bound is not None and math.isfinite(bound) and abs(bound) < 1e19 else None,
    )


def solve_minlp(
    model: Any,
    *,
    time_limit: float | None = None,
    gap: float = 1e-6,
    warm_start: bool = False,
    options: dict[str, Any] | None = None,
) -> Outcome:
    """Solve a nonconvex MINLP with SCIP; `warm_start` offers it the integers' present values."""
    # SCIP overruns its time limit while Pyomo is capturing a long log.
    quiet = {"display/verblevel": 0} | (options or {})
    return _solve_globally(
        "scip_direct",
        model,
        time_limit=time_limit,
        rel_gap=gap,
        warmstart_discrete_vars=warm_start,
        solver_options=quiet,
    )


def solve_milp(
    model: Any, *, time_limit: float | None = None, gap: float = 1e-6, nodes: int | None = None
) -> Outcome:
    """Solve an LP or MILP with HiGHS; a limit on `nodes` gives the same answer on any machine."""
    options = {} if nodes is None else {"mip_max_nodes": nodes}
    return _solve_globally(
        "highs", model, time_limit=time_limit, rel_gap=gap, solver_options=options
    )
