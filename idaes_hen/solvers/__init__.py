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
from collections.abc import Iterator, Sequence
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
from idaes_hen.solvers.graph import UnsupportedExpressionError
from idaes_hen.solvers.program import ModelRows

# At IDAES's default of 1e-6 its own HeatExchanger fails to initialize with POUNCE.
NLP_TOLERANCE = 1e-8
# What a solver calls solved may miss a scaled equation by this much.
CLAIMED_VIOLATION = 1e-5
# By default a solver pushes its start off the bounds, which ruins the density of a thin vapour.
KEEP_THE_START: dict[str, Any] = {"bound_push": 1e-8, "bound_frac": 1e-8, "mu_init": 1e-3}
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


def _has_ma57(executable: str) -> bool:
    """Ipopt loads it only when it first needs it, so nothing short of a solve will tell."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0.0)
    model.square = pyo.Objective(expr=(model.x - 1) ** 2)
    with _written(model) as (problem, _):
        return _run(executable, problem, {"linear_solver": "ma57"}, tee=False)[0].solved


@functools.cache
def register_nlp_solver() -> str:
    """Make the name `ipopt` work for Pyomo and IDAES, and return the executable behind it.

    A working Ipopt is left as it is. Otherwise POUNCE, which takes the same options, stands in.
    """
    import idaes  # Its import puts the folder of IDAES's own binaries on the search path.

    ipopt = Executable("ipopt")
    ipopt.rehash()
    if _runs(ipopt.path()):
        options = idaes.cfg.ipopt_v2.options
        if options.linear_solver == "ma57" and not _has_ma57(ipopt.path()):
            # IDAES's own build has it, and its initializers ask for it. Others have only MUMPS.
            options.linear_solver = "mumps"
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


def free_integer(model: Any) -> Any:
    """An integer variable that is free and in use, if there is one."""
    integers = ComponentSet(
        variable
        for variable in model.component_data_objects(pyo.Var)
        if not variable.is_continuous() and not variable.fixed
    )
    rows = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    used = (x for row in rows for x in identify_variables(row.expr, include_fixed=False))
    return next((x for x in used if x in integers), None) if integers else None


def worst_row(model: Any) -> str | None:
    """Says which constraint does not hold, whatever a solver has claimed."""
    try:
        rows = ModelRows(model)
        constraints, misses = rows.rows, rows.violations().tolist()
    except UnsupportedExpressionError:
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        misses = [-row.slack() / _size(row) for row in constraints]
    if max(misses, default=0.0) <= CLAIMED_VIOLATION:
        return None
    return f"{constraints[misses.index(max(misses))].name} does not hold"


def _size(row: Any) -> float:
    return max(1.0, *(abs(variable.value or 0.0) for variable in identify_variables(row.expr)))


@contextlib.contextmanager
def _written(model: Any) -> Iterator[tuple[Path, Any]]:
    steps = dict.fromkeys(("scale_model", "linear_presolve", "skip_trivial_constraints"), False)
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "model.nl")
        with problem.open("w", encoding="utf-8", newline="\n") as file:
            written = NLWriter().write(model, file, **steps)
        set_pyomo_amplfunc_env(written.external_function_libraries)
        yield problem, written


def _run(executable: str, problem: Path, options: Options, tee: bool) -> tuple[Outcome, Any]:
    answer = problem.with_suffix(".sol")
    answer.unlink(missing_ok=True)
    # Pyomo's own interface passes these in a file, whose path POUNCE splits at any space.
    settings = (f"{name}={value}" for name, value in options.items())
    command = [executable, problem.name, "-AMPL", *settings]
    log = subprocess.run(command, cwd=problem.parent, capture_output=not tee, errors="replace")
    if not answer.exists():
        return Outcome(False, f"it ended with status {log.returncode}. {log.stderr or ''}"), None
    with answer.open(encoding="utf-8") as file:
        solution = parse_asl_sol_file(file)
    status = STATUSES.get(solution.solve_code // 100, "numerical trouble")
    return Outcome(solution.solve_code < 200, status), solution


def try_in_turn(model: Any, attempts: Sequence[Options], *, tee: bool = False) -> Outcome:
    """Try each set of Ipopt options from the same start, and load the last iterate either way."""
    if (integer := free_integer(model)) is not None:
        raise ValueError(
            f"{integer.name} is a free integer variable, which an NLP solver would relax without "
            "saying so. Fix it, or use solve_minlp."
        )
    common: dict[str, Any] = {"tol": NLP_TOLERANCE, "max_iter": 500}
    if len(attempts) > 1 and Path(register_nlp_solver()).stem == "pounce":
        common |= dict.fromkeys(POUNCE_RETRIES, "no")
    with _written(model) as (problem, written):
        for options in attempts:
            outcome, solution = _run(register_nlp_solver(), problem, common | options, tee)
            if solution is not None and len(solution.primals):
                ASLSolFileSolutionLoader(solution, written, model).load_vars()
            # The "acceptable level" allows a violation of 0.01.
            is_doubtful = outcome.solved and "acceptable" in solution.message.lower()
            if is_doubtful and (broken := worst_row(model)) is not None:
                outcome = Outcome(False, broken)
            if outcome.solved:
                break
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
