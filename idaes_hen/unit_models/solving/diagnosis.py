"""Why a flowsheet does not solve: which specification is too many, too few or out of reach."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from idaes_hen.errors import HenError
from idaes_hen.solvers.in_process import Attempt
from idaes_hen.solvers.program import MOST_VIOLATION, ModelRows, ScaledProgram, row_factors
from idaes_hen.solvers.rank import null_space, pivots
from idaes_hen.solvers.scaling import quantity
from idaes_hen.unit_models.solving.parts import Streams, Values, shown, unit_of
from idaes_hen.unit_models.solving.prices import limit_prices
from idaes_hen.unit_models.solving.runner import OutOfTimeError, Runner, temporary_block

_log = logging.getLogger(__name__)

MOST_NAMED = 8
# What it weighs to give up a specification. A feed is what a user is least free to change.
FEED_WEIGHT, APPROACH_WEIGHT, FLOW_WEIGHT = 100.0, 3.0, 10.0
LEAST_APPROACH = 0.1  # K


def _listed(items: Sequence[str]) -> str:
    more = f"; and {len(items) - MOST_NAMED} more" if len(items) > MOST_NAMED else ""
    return "; ".join(items[:MOST_NAMED]) + more


def _is_users(row: Any) -> bool:
    return unit_of(row) is None and not row.parent_block().local_name.endswith("_expanded")


def _equations(rows: ModelRows) -> tuple[Any, Any, Any, Any]:
    """The scaled misses of the equations, their slopes in free and fixed variables, and those."""
    variables = np.array(rows.variables, dtype=np.intp)
    values, matrix = rows.jacobian(variables)
    factors, free = row_factors(matrix)[rows.equations], rows.free[variables]
    matrix = (sparse.diags_array(factors) @ matrix[rows.equations]).tocsc()
    misses = np.nan_to_num(factors * (values[rows.equations] - rows.low[rows.equations]))
    return misses, matrix[:, free].tocsr(), matrix[:, ~free], variables


def too_many(model: Any, streams: Streams) -> str | None:
    """A combination of equations that no free variable affects, and that does not hold."""
    rows = ModelRows(model)
    misses, free, fixed, variables = _equations(rows)
    space = null_space(free.T.tocsr())
    combination = space @ (space.T @ misses)
    if np.linalg.norm(combination) < MOST_VIOLATION / 10:
        return None
    combination /= np.abs(combination).max()
    effects = np.abs(fixed.T @ combination)
    held = variables[~rows.free[variables]]
    named = [
        f"{streams.describe(rows.leaves[held[k]])}, fixed at "
        f"{shown(rows.leaves[held[k]], rows.values[held[k]])}"
        for k in np.argsort(-effects, kind="stable")
        if effects[k] > 1e-4 * effects.max() and streams.is_visible(rows.leaves[held[k]])
    ]
    involved = [rows.rows[k] for k in rows.equations[np.abs(combination) > 1e-4]]
    named = [f"the constraint {row.name}" for row in involved if _is_users(row)] + named
    units = dict.fromkeys(unit.name for unit in map(unit_of, involved) if unit is not None)
    where = f" around {', '.join(list(units)[:MOST_NAMED])}" if units else ""
    return (
        f"There are too many specifications{where}. These cannot all hold: {_listed(named)}. "
        "Unfix or correct one of them."
    )


def too_few(model: Any, streams: Streams, freedom: int) -> str:
    """Variables that move without breaking any equation."""
    rows = ModelRows(model)
    _, free, _, variables = _equations(rows)
    leaves = [rows.leaves[k] for k in variables[rows.free[variables]]]
    liking = {"flow": 30.0, "pressure": 10.0, "temperature": 1.0}
    preference = np.array(
        [
            liking.get(quantity(x.parent_component())[0], 0.1) if streams.is_visible(x) else 1e-6
            for x in leaves
        ]
    )
    named = [streams.describe(leaves[k]) for k in pivots(null_space(free), preference)]
    return (
        f"The flowsheet has {freedom} specification{'s' * (freedom > 1)} too few and no objective, "
        f"so its solution is one of many. Add an objective, or fix for example: {_listed(named)}."
    )


def _broken_bounds(program: ScaledProgram, streams: Streams) -> str | None:
    """A bound or inequality that fixed values alone break."""
    rows, leaves = program.model, program.leaves_at(program.start)
    outside = np.maximum(rows.lower - leaves, leaves - rows.upper) / rows.sizes
    if outside.max() < MOST_VIOLATION:
        return None
    k = int(outside.argmax())
    variable, bound = rows.leaves[k], np.clip(leaves[k], rows.lower[k], rows.upper[k])
    return (
        f"Other specifications put {streams.describe(variable)} at {shown(variable, leaves[k])}, "
        f"beyond its bound of {shown(variable, bound)}. Change them, or that bound."
    )


def _weight(variable: Any, streams: Streams) -> float | None:
    """None for what is not a specification to give way, such as an efficiency or a composition."""
    name, label = variable.parent_component().local_name, quantity(variable.parent_component())[0]
    if not streams.is_visible(variable) or not (label or name in ("vapor_frac", "ua")):
        return None
    port = streams.ports.get(variable.parent_block())
    if port is not None and not port.sources(active=None):
        is_inlet = "inlet" in port.local_name and not port.dests(active=None)
        if is_inlet or (not hasattr(unit_of(port), "inlet") and port.local_name == "outlet"):
            return FEED_WEIGHT
    return (
        APPROACH_WEIGHT
        if name == "approach"
        else FLOW_WEIGHT
        if label in ("flow", "pressure")
        else 1.0
    )


@contextlib.contextmanager
def _elastic(runner: Runner) -> Iterator[list[tuple[Any, float, Any]]]:
    """Let each specification give way at a price. Yields each with its value and its give."""
    rows, streams = ModelRows(runner.model), runner.streams
    factors = row_factors(rows.jacobian(np.array(rows.variables, dtype=np.intp))[1])
    limits = {k: row for k, row in enumerate(rows.rows) if _is_users(row)}
    fixed = [k for k in rows.variables if not rows.free[k] and _weight(rows.leaves[k], streams)]
    with temporary_block(runner.model, [*limits.values(), *rows.objectives]) as block:
        block.give, block.rows = pyo.VarList(bounds=(0, None), initialize=0), pyo.ConstraintList()
        found, cost = [], 0
        for k in [*fixed, *(~k for k in limits)]:
            up, down = block.give.add(), block.give.add()
            if k >= 0:
                part, value = rows.leaves[k], float(rows.values[k])
                block.rows.add(part == value + float(rows.sizes[k]) * (up - down))
                if part.parent_component().local_name == "approach":
                    down.setub(max(value - LEAST_APPROACH, 0) / rows.sizes[k])
            else:
                part, value = limits[~k], 0.0
                block.rows.add((part.lb, part.body + (down - up) / float(factors[~k]), part.ub))
            cost += ((k >= 0 and _weight(part, streams)) or 1.0) * (up + down)
            found.append((part, value, up - down))
        block.cost = pyo.Objective(expr=cost)
        try:
            for k in fixed:
                rows.leaves[k].unfix()
            yield found
        finally:
            for k in fixed:
                rows.leaves[k].fix(float(rows.values[k]), skip_validation=True)


def out_of_reach(runner: Runner) -> str | None:
    """The least change of the specifications with which the flowsheet solves."""
    _log.info("Looking for the specification that is out of reach")
    streams, lines = runner.streams, []
    with _elastic(runner) as specifications:
        runner.answer = None
        for _ in range(2):
            if not (attempt := runner.solve()).solved:
                break
            lines = [
                _shortfall(part, value, streams)
                for part, value, give in specifications
                if abs(pyo.value(give)) > 1e-4
            ]
            bounds = [x for x in limit_prices(attempt, streams, {}) if x.endswith((".lb", ".ub"))]
            bounds = [name for name in bounds if "solver_aid" not in name]
            pinches = _pinches(runner)
            runner.refresh()
    if not lines:
        return None
    held = f" These bounds bind there: {_listed(bounds)}." if bounds else ""
    return (
        f"A specification is out of reach. In the nearest design found, {_listed(lines)}."
        f"{pinches}{held} Relax that specification, or free a flow or a pressure."
    )


def _shortfall(part: Any, value: float, streams: Streams) -> str:
    if part.ctype is pyo.Var:
        return f"{streams.describe(part)} is {shown(part, part.value)}, not {shown(part, value)}"
    return f"the constraint {part.name} is missed by {abs(part.slack()):.4g}"


def _pinches(runner: Runner) -> str:
    found = ""
    for name, core in runner.cores.items():
        with contextlib.suppress(HenError):
            if getattr(core, "approach", None) is not None and core.is_pinched():
                found += f" {name} is pinched {core.validate().where()}."
    return found


def explain(runner: Runner, failure: Attempt) -> str:
    """The reason for a failed attempt, and what to try. The model is left as it is."""
    model, streams, program = runner.model, runner.streams, failure.program
    start = Values(model)
    try:
        program.store(failure.x if len(program.repeated) else program.start)
        reason = too_many(model, streams) or _broken_bounds(program, streams)
        start.restore()
        if reason := reason or _runaway(failure, streams):
            return reason
        misses = _present_misses(runner)
        return (out_of_reach(runner) or _worst(runner)) + misses
    except OutOfTimeError:
        return ""
    finally:
        start.restore()


def _present_misses(runner: Runner) -> str:
    """Of the exchangers whose balances close as they stand."""
    found = ""
    for name, core in runner.cores.items():
        with contextlib.suppress(HenError):
            if core.started_duty() and abs((check := core.validate()).rating.imbalance) < 1e-3:
                found += "".join(f" {name}, as it stands: {x}" for x in check.faults()[:1])
    return found


def _runaway(failure: Attempt, streams: Streams) -> str | None:
    program = failure.program
    rows = program.model
    moves = np.abs(program.leaves_at(failure.x) - rows.values) / rows.sizes
    moves[[k for k in rows.variables if not streams.is_visible(rows.leaves[k])]] = 0
    if not rows.objectives or not moves.max() > 1e4 or program.violation(program.start) > 1e-2:
        return None
    name = streams.describe(rows.leaves[int(moves.argmax())])
    return f"The objective improves without end as {name} runs away. Fix or bound a flow or a duty."


def _worst(runner: Runner) -> str:
    rows = ModelRows(runner.model)
    row = rows.rows[int(rows.violations().argmax())]
    unit = unit_of(row)
    return (
        f"At the start, the equations were furthest from holding in {(unit or row).name}. "
        "Call initialize_flowsheet first, and bound the flows and pressures that are free."
    )
