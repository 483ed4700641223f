"""`initialize_flowsheet`: a solved start for a whole flowsheet, from its specifications alone."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import FlowsheetBlockData
from pyomo.common.collections import ComponentSet
from pyomo.network import Arc

from idaes_hen.budget import Budget
from idaes_hen.errors import ConvergenceError, InputError
from idaes_hen.solvers.graph import UnsupportedExpressionError
from idaes_hen.solvers.program import ModelRows, row_factors
from idaes_hen.solvers.rank import null_space, pivots
from idaes_hen.solvers.scaling import typical_sizes
from idaes_hen.unit_models.solving.parts import Values, trial_states
from idaes_hen.unit_models.solving.progress import shown_progress
from idaes_hen.unit_models.solving.runner import Runner, temporary_block
from idaes_hen.unit_models.solving.single import check_model, solve_once
from idaes_hen.unit_models.starting.layout import FlowsheetGraph
from idaes_hen.unit_models.starting.sweep import estimate_flowsheet

_log = logging.getLogger(__name__)


def initialize_flowsheet(
    flowsheet: Any, *, time_limit: float | None = None, tee: bool = False, progress: bool = False
) -> None:
    """Give every variable a value that meets the equations, from the specifications alone.

    It follows the streams through recycles and closed loops, guesses the flows, pressures and
    compositions that are free, and then solves all equations together. The objective is ignored:
    what is free stays as near its guess as the limits allow. Call `solve_validated` next.

    Arcs are expanded. In a closed loop one material balance for each component repeats the
    others, and is deactivated. Nothing is fixed or unfixed.

    Parameters
    ----------
    flowsheet : FlowsheetBlock
        A flowsheet, or the model that holds it. Constraints and bounds anywhere in that model
        count. A value given to a free flow, pressure or composition is taken as its guess.
    time_limit : float, optional
        In s.
    tee : bool, default False
        Whether to print the solver's own log.
    progress : bool, default False
        Whether to print a line for each step.

    Raises
    ------
    ConvergenceError
        If the specifications are too many or out of reach. The message says which.

    Examples
    --------
    A gas is heated to 500 K, and warms its own feed to within 20 K of that.

    >>> import pyomo.environ as pyo
    >>> from idaes.core import FlowsheetBlock
    >>> from idaes.models.unit_models import Heater
    >>> from idaes_hen import MultiStreamHeatExchanger
    >>> from idaes_hen.property_packages import HeatCapacityParameterBlock
    >>> model = pyo.ConcreteModel()
    >>> model.fs = fs = FlowsheetBlock(dynamic=False)
    >>> fs.gas = HeatCapacityParameterBlock(cp_mol=30)
    >>> streams = {kind: {"kind": kind, "property_package": fs.gas} for kind in ("hot", "cold")}
    >>> fs.unit = MultiStreamHeatExchanger(streams=streams)
    >>> fs.heater = Heater(property_package=fs.gas)
    >>> fs.warm = Arc(source=fs.unit.cold_outlet, destination=fs.heater.inlet)
    >>> fs.hot = Arc(source=fs.heater.outlet, destination=fs.unit.hot_inlet)
    >>> fs.unit.cold_inlet.flow_mol.fix(10)
    >>> fs.unit.cold_inlet.temperature.fix(300)
    >>> fs.unit.cold_inlet.pressure.fix(1e5)
    >>> fs.heater.outlet.temperature.fix(500)
    >>> fs.unit.approach.fix(20)
    >>> initialize_flowsheet(fs)
    >>> round(fs.heater.heat_duty[0].value, -1)
    6000.0
    """
    blocks: Any = getattr(flowsheet, "block_data_objects", list)()
    if not any(isinstance(block, FlowsheetBlockData) for block in blocks):
        raise InputError("Give initialize_flowsheet an IDAES flowsheet, such as model.fs.")
    model, budget = flowsheet.model(), Budget.of(time_limit)
    if any(arc.expanded_block is None for arc in model.component_data_objects(Arc, active=True)):
        pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    check_model(model)
    start = Values(model)
    try:
        with shown_progress(progress):
            layout = FlowsheetGraph(model)
            estimate_flowsheet(layout, budget)
            _log.info("Solving the flowsheet near its estimate")
            with trial_states():
                _solve_nearby(Runner(model, budget, tee))
            _open_closed_loops(layout)
    except (KeyboardInterrupt, ConvergenceError):
        start.restore()
        raise


def _solve_nearby(runner: Runner) -> None:
    model = runner.model
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    streams = [x for x in runner.streams.variables("") if not x.fixed and x.value is not None]
    sizes = typical_sizes(streams, np.array([x.value for x in streams]))
    with temporary_block(model, objectives) as block:
        moves = ((x - x.value) / size for x, size in zip(streams, sizes.tolist(), strict=True))
        block.distance = pyo.Objective(expr=sum(move**2 for move in moves))
        solve_once(runner, results=False)
    runner.refresh()


def _open_closed_loops(layout: FlowsheetGraph) -> None:
    """Deactivate the arcs' equations that follow from the others, whatever is fixed."""
    if not layout.has_closed_loop():
        return
    try:
        rows = ModelRows(layout.model)
    except UnsupportedExpressionError:
        return
    matrix = rows.jacobian(np.array(rows.variables, dtype=np.intp))[1]
    matrix = (matrix * row_factors(matrix)[:, None]).tocsr()[rows.equations]
    arcs = ComponentSet(arc.expanded_block for arc in layout.arcs)
    equations = [rows.rows[k] for k in rows.equations]
    # With the flows still equal, the mole fractions that an arc no longer passes must sum to 1.
    first = {
        layout.circuit(layout.inlet_of(arc)): arc.expanded_block for arc in reversed(layout.arcs)
    }
    liking = [
        (1.0 if "frac" in row.local_name else 1e-3) if row.parent_block() in arcs else 1e-7
        for row in equations
    ]
    # One arc of each circuit is enough.
    liking = [
        x * (30 if row.parent_block() in first.values() else 1)
        for x, row in zip(liking, equations, strict=True)
    ]
    for k in pivots(null_space(matrix.T.tocsr()), np.array(liking)):
        if equations[k].parent_block() in arcs:
            _log.debug("Deactivating %s, which a closed loop repeats", equations[k].name)
            equations[k].deactivate()
