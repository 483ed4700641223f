"""Starting any column: its specification is solved inside-out, and loaded into the block."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from idaes_hen.curve import Floats
from idaes_hen.fluids import FluidState
from idaes_hen.property_packages.guess import offer, shared_value
from idaes_hen.unit_models.column.drying import recover
from idaes_hen.unit_models.column.equations import ColumnEquations
from idaes_hen.unit_models.column.inside_out import InsideOut
from idaes_hen.unit_models.column.task import read_task


def start_column(column: Any, t: float, *, counts_gas: bool = False) -> None:
    """Give every free variable a value that all but meets the equations. See `ColumnTask`."""
    task = replace(read_task(column, t), counts_gas=counts_gas)
    feeds = [
        (x, k) for k, stage in enumerate(task.layout.stages) for x in column.feeds_of(t, stage)
    ]
    feed, k = max(feeds, key=lambda pair: pair[0].flow_mol.value * pair[0].fluid().molar_mass)
    t_feed = feed.fluid().flash(task.pressures[k], h=feed.enth_mol.value, warn=False).t
    solver = InsideOut(task, t_feed)
    if not solver.solve():
        solver = recover(solver)
    solver.refit()
    _load(column, t, solver)


def load_saturated(state: Any, t: float, p: float, liquid: Floats, vapor: Floats) -> None:
    """A state of two phases with these flows of each component, at `p` kPa."""
    package, total = state.params, float(liquid.sum() + vapor.sum())
    z = (liquid + vapor) / total
    for variable, share in zip(state.mole_frac_comp.values(), z.tolist(), strict=True):
        offer(variable, share)
    offer(state.flow_mol, total)
    offer(state.pressure, 1e3 * p)
    phases = [
        package.equation.phase(t, p, flows / flows.sum(), liquid=flows is liquid)
        for flows in (liquid, vapor)
    ]
    # Traces must count as present, as they do in the phases.
    fluid = package.fluid(dict(zip(package.names, z.clip(1e-13), strict=True)))
    state.load(fluid, FluidState.split(p, t, vapor.sum() / total, *phases))


def _load(column: Any, t: float, solver: InsideOut) -> None:
    at, layout, heat = solver.profile, solver.layout, solver.heat_needed(solver.profile)
    whole = {"Liq": at.liquid.copy(), "Vap": at.vapor.copy()}
    for (name, draw), ratio in zip(layout.draws.items(), at.ratios.tolist(), strict=False):
        k = solver.place[draw.source]
        whole[draw.phase][k] += ratio * (at.liquid if draw.phase == "Liq" else at.vapor)[k]
        offer(column.draw_flow[t, name], float(solver.figure(at, ("draw", name))))
    for stage, k in solver.place.items():
        conditions = float(at.t[k]), float(solver.task.pressures[k])
        load_saturated(column.stage(t, stage), *conditions, whole["Liq"][k], whole["Vap"][k])
        if (variable := column.heat_of(t, stage)) is not None:
            offer(variable, float(heat[k]))
    for name in solver.loops:
        offer(column.pumparound_duty[t, name], float(solver.figure(at, ("duty", name))))
        offer(column.pumparound_drop[t, name], float(solver.figure(at, ("drop", name))))
    if (drum := solver.properties.drum.state) is not None:
        offer(column.condenser_temperature[t], drum.t)
        offer(column.reflux_ratio[t], float(at.ratios[-1]))
        column.drum[t].load(drum)
    for pairs in ColumnEquations(column).definitions(t).values():
        for variable, expression in pairs:
            offer(variable, shared_value(expression, {}))
    for name in solver.loops:
        cooled = column.pumparound_return[t, name]
        fluid = cooled.fluid()
        conditions = cooled.pressure.value / 1e3, cooled.temperature.value
        cooled.load(fluid, fluid.single_phase(*conditions, liquid=True))
