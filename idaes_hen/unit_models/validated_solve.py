"""Solve a flowsheet until its multistream exchangers hold when re-rated."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from typing import Any

from idaes_hen.errors import ConvergenceError, HenError
from idaes_hen.solvers import Outcome, solve_nlp

_log = logging.getLogger(__name__)


def _cores(model: Any) -> dict[str, Any]:
    """What can be validated and refined, by its unit's name, and time if there are several."""
    found = {}
    for block in model.block_data_objects(active=True):
        cores = vars(block).get("cores", {})
        for time, core in cores.items():
            found[block.name if len(cores) == 1 else f"{block.name}[{time:g}]"] = core
    return found


def _faults(validations: dict[str, Any]) -> str:
    return " ".join(f"{name}: {x}" for name, each in validations.items() for x in each.faults())


def solve_validated(
    model: Any, *, solve: Callable[[Any], Outcome] = solve_nlp, rounds: int = 6
) -> dict[str, Any]:
    """Solve, re-rate, refine and solve again, until each block agrees with its re-rating.

    This covers every active `MultiStreamHeatExchanger` and `HeatIntegration` in `model`, and
    returns their validations by name. `ConvergenceError` says where they fail, if they do.
    """
    cores = _cores(model)
    for rounds_left in reversed(range(rounds)):
        outcome = solve(model)
        if not outcome.solved:
            faults = ""
            # The solver's last point may be no state at all.
            with contextlib.suppress(HenError, ValueError):
                faults = _faults({name: core.validate() for name, core in cores.items()})
            raise ConvergenceError(f"The solver stopped: {outcome.message}. {faults}".strip())
        validations = {name: core.validate() for name, core in cores.items()}
        for name, validation in validations.items():
            _log.info("%s re-rated: %s", name, validation)
        refined = [name for name in cores if rounds_left and cores[name].refine(validations[name])]
        if not refined:
            break
    if faults := _faults(validations):
        raise ConvergenceError(f"After {rounds} rounds of refinement, {faults}")
    return validations
