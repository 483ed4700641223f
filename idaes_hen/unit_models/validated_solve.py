"""Solve a flowsheet until its multistream exchangers hold when re-rated."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo
from idaes.core.util.exceptions import InitializationError

from idaes_hen.errors import ConvergenceError, HenError
from idaes_hen.solvers import Outcome, solve_nlp

# By default a solver pushes its start off the bounds, which ruins the density of a thin vapour.
KEEP_THE_START: dict[str, Any] = {"bound_push": 1e-8, "bound_frac": 1e-8, "mu_init": 1e-3}

_log = logging.getLogger(__name__)


def _solve(model: Any) -> Outcome:
    return solve_nlp(model, max_iter=200, **KEEP_THE_START)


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


def _solve_or_restart(model: Any, solve: Callable[[Any], Outcome], cores: Iterable[Any]) -> Outcome:
    """An exact area is hard to follow far across a phase change, but easy to initialize anew."""
    fragile = list({id(core.unit): core.unit for core in cores if core.has_exact_area}.values())
    start = [(v, v.value) for v in model.component_data_objects(pyo.Var)] if fragile else []
    outcome = solve(model)
    if outcome.solved or not fragile:
        return outcome
    _log.info("The solver stopped (%s). Initializing the exchangers again", outcome.message)
    for variable, value in start:
        variable.set_value(value, skip_validation=True)
    try:
        for unit in fragile:
            unit.initialize()
    except InitializationError as error:
        raise ConvergenceError(f"The solver stopped: {outcome.message}. {error}") from None
    return solve(model)


def solve_validated(
    model: Any, *, solve: Callable[[Any], Outcome] = _solve, rounds: int = 6
) -> dict[str, Any]:
    """Solve, re-rate, refine and solve again, until each block agrees with its re-rating.

    Parameters
    ----------
    model : Block
        An initialized Pyomo model, with or without an objective.
    solve : callable, optional
        Takes the model, and replaces the default NLP solve.
    rounds : int, default 6
        The most solves, between which the blocks' break points are moved.

    Returns
    -------
    dict
        The validation of each active `MultiStreamHeatExchanger` and `HeatIntegration`, by name,
        in K, kW and m².

    Raises
    ------
    ConvergenceError
        If the solver stops or a block fails its re-rating. It names the streams at fault.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from idaes.core import FlowsheetBlock
    >>> from idaes_hen.property_packages import HeatCapacityParameterBlock
    >>> from idaes_hen import MultiStreamHeatExchanger
    >>> model = pyo.ConcreteModel()
    >>> model.fs = fs = FlowsheetBlock(dynamic=False)
    >>> fs.gas = HeatCapacityParameterBlock(cp_mol=30)
    >>> streams = {kind: {"kind": kind, "property_package": fs.gas} for kind in ("hot", "cold")}
    >>> fs.unit = unit = MultiStreamHeatExchanger(streams=streams)
    >>> for port, temperature in ((unit.hot_inlet, 500), (unit.cold_inlet, 300)):
    ...     port.flow_mol.fix(10)
    ...     port.temperature.fix(temperature)
    ...     port.pressure.fix(1e5)
    >>> unit.approach.fix(10)
    >>> unit.initialize()
    >>> round(solve_validated(model)["fs.unit"].duty, 1)
    57.0
    """
    cores = _cores(model)
    for rounds_left in reversed(range(rounds)):
        outcome = _solve_or_restart(model, solve, cores.values())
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
