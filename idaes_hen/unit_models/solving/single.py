"""One solve of a flowsheet, by whichever solver can do it, with its answer checked."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from idaes.core.util.exceptions import InitializationError
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import identify_variables
from pyomo.network import Arc

from idaes_hen.errors import ConvergenceError, HenError, InputError
from idaes_hen.solvers import KEEP_THE_START, Outcome, free_integer, try_in_turn, worst_row
from idaes_hen.solvers.graph import UnsupportedExpressionError
from idaes_hen.solvers.in_process import CONTRADICTION, Attempt
from idaes_hen.unit_models.solving.diagnosis import explain, too_few
from idaes_hen.unit_models.solving.parts import Streams, Values
from idaes_hen.unit_models.solving.results_only import compute_results, without_results
from idaes_hen.unit_models.solving.runner import Runner

_log = logging.getLogger(__name__)


def check_model(model: Any, *, allow_integers: bool = False) -> None:
    """Refuse what a solver would pass over in silence."""
    if not isinstance(model, BlockData):
        raise InputError("Give a Pyomo model, or an IDAES flowsheet such as model.fs.")
    for arc in model.component_data_objects(Arc, active=True):
        if arc.expanded_block is None:
            raise InputError(
                f"{arc.name} is not expanded, so it joins nothing. Call initialize_flowsheet, or "
                'TransformationFactory("network.expand_arcs").apply_to(model).'
            )
    for variable in model.component_data_objects(pyo.Var, active=True):
        if variable.fixed and variable.value is None and _is_read(model, variable):
            name = Streams(model).describe(variable)
            raise InputError(f"In this model, {name} is fixed, but has no value. Give it one.")
    objectives = [x.name for x in model.component_data_objects(pyo.Objective, active=True)]
    if len(objectives) > 1:
        raise InputError(f"{' and '.join(objectives)} are all active. Deactivate all but one.")
    if not allow_integers and (integer := free_integer(model)) is not None:
        raise InputError(
            f"{integer.name} is a free integer variable, which an NLP solver would relax without "
            'saying so. Fix it, or pass solve=SolverFactory("scip_direct").solve.'
        )


def _is_read(model: Any, variable: Any) -> bool:
    rows = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    return any(x is variable for row in rows for x in identify_variables(row.expr))


def solve_once(
    runner: Runner, solve: Callable[[Any], Any] | None = None, *, results: bool = True
) -> None:
    """Raises `ConvergenceError` with the reason. Without `results`, unused areas stay stale."""
    if solve is None:
        try:
            return _solve_in_process(runner, results)
        except UnsupportedExpressionError as error:
            _log.info("The model needs the solver's executable, for its %s", error)
    _solve_outside(runner, solve or (lambda _: _run_executable(runner)))


def _solve_in_process(runner: Runner, results: bool) -> None:
    with without_results(runner) as unfinished:
        attempt = runner.solve()
        is_hopeless = attempt.message == CONTRADICTION
        if not attempt.solved and not is_hopeless and _restart_exchangers(runner, unfinished):
            attempt = runner.solve()
        if not attempt.solved:
            reason = explain(runner, attempt)
            raise ConvergenceError(f"The solver stopped: {attempt.message}. {reason}".strip())
        _judge(runner, attempt)
    for core in unfinished if results else ():
        compute_results(runner, core)


def _judge(runner: Runner, attempt: Attempt) -> None:
    program = attempt.program
    if (collapse := runner.collapse()) and runner.is_idle():
        raise ConvergenceError(
            f"The optimum is no process: {collapse}, also when approached in small steps. The "
            "objective pays for doing nothing. Fix a flow or a duty, or give one a lower bound."
        )
    runner.doubts = [f"At this solution {collapse}."] if collapse else []
    if program.freedom > 0 and not program.model.objectives:
        runner.doubts.append(too_few(runner.model, runner.streams, program.freedom))


def _restart_exchangers(runner: Runner, unfinished: list[Any]) -> bool:
    """An exact area is hard to follow far across a phase change, but easy to initialize anew."""
    cores = [x for x in runner.cores.values() if x.has_exact_area and x not in unfinished]
    start = Values(runner.model)
    try:
        for unit in {id(core.unit): core.unit for core in cores}.values():
            _log.info("Initializing %s again", unit.name)
            unit.initialize()
    except InitializationError:
        start.restore()
        return False
    return bool(cores)


def _run_executable(runner: Runner) -> Outcome:
    limit = runner.budget.limit()
    common = KEEP_THE_START | {"max_iter": 200} | ({"max_cpu_time": limit} if limit else {})
    attempts = [common | x | runner.options for x in ({}, {"mu_strategy": "adaptive"})]
    return try_in_turn(runner.model, attempts, tee=runner.tee)


def _verdict(answer: Any) -> tuple[bool, str]:
    """Of whatever a user's own solve returns."""
    if isinstance(answer, Outcome):
        return answer.solved, answer.message
    if hasattr(answer, "solver") or hasattr(answer, "termination_condition"):
        status = getattr(answer, "solver", answer).termination_condition
        return bool(pyo.check_optimal_termination(answer)), str(getattr(status, "name", status))
    return answer is None or bool(answer), "it reported a failure"


def _solve_outside(runner: Runner, solve: Callable[[Any], Any]) -> None:
    runner.check_budget()
    start = Values(runner.model)
    solved, message = _verdict(solve(runner.model))
    if not solved and any(core.has_exact_area for core in runner.cores.values()):
        failed = Values(runner.model)
        start.restore()
        if _restart_exchangers(runner, []):
            solved, message = _verdict(solve(runner.model))
        else:
            failed.restore()
    if solved and (broken := worst_row(runner.model)) is not None:
        solved, message = False, broken
    if solved and (collapse := runner.collapse()) and runner.is_idle():
        solved, message = False, collapse
    if not solved:
        runner.check_budget()
        faults = []
        # The solver's last point may be no state at all.
        with contextlib.suppress(HenError, ValueError):
            for name, core in runner.cores.items():
                faults += [f"{name}: {fault}" for fault in core.validate().faults()]
        raise ConvergenceError(" ".join([f"The solver stopped: {message}.", *faults]))
