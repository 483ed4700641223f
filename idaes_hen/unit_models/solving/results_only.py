"""Keeping the equations that nothing uses out of a solve, and meeting them afterwards.

An exchanger's area, and even its approach, may be mere results. Their equations are the hardest
in a flowsheet, and would otherwise decide whether it converges.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from idaes_hen.solvers.graph import graph_of
from idaes_hen.solvers.program import ModelRows, ScaledProgram
from idaes_hen.solvers.tape import Tape
from idaes_hen.unit_models.solving.runner import Runner


def _in_use(model: Any) -> ComponentSet:
    graph = graph_of(model)
    rows = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    return ComponentSet(Tape(graph, graph.roots(rows)).leaves[1:])


@contextlib.contextmanager
def without_results(runner: Runner) -> Iterator[list[Any]]:
    """Yields the exchanger cores of which some equations are set aside."""
    aside: list[tuple[Any, list[Any]]] = []
    try:
        # The area's equations read the approach's, so they go first.
        for stage in ("area_part", "approach_part"):
            parts = [(x, getattr(x, stage)()) for x in runner.cores.values() if hasattr(x, stage)]
            parts = [(core, part) for core, part in parts if part is not None]
            for core, (_, rows) in parts:
                aside.append((core, rows))
                for row in rows:
                    row.deactivate()
            used = _in_use(runner.model) if parts else ComponentSet()
            for _, (variables, rows) in parts:
                if any(variable in used for variable in variables):
                    aside = [each for each in aside if each[1] is not rows]
                    for row in rows:
                        row.activate()
        yield list({id(core): core for core, _ in aside}.values())
    finally:
        for _, rows in aside:
            for row in rows:
                row.activate()


def compute_results(runner: Runner, core: Any) -> None:
    """From the true curves, and then by the block's own equations with the streams held."""
    assert runner.answer is not None
    solved = runner.answer.program.model
    held = [solved.leaves[k] for k in solved.variables if solved.free[k]]
    core.start_results()
    try:
        for variable in held:
            variable.fix()
        # If this fails, the values from the true curves stay, and the re-rating judges them.
        runner.attempt(ScaledProgram(ModelRows(core.block)), {"max_iter": 30})
    finally:
        for variable in held:
            variable.unfix()
