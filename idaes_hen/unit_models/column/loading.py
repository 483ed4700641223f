"""Starting any column by the inside-out method, or saying which tray runs dry, and why."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.errors import ConvergenceError, HenError, InfeasibleError
from idaes_hen.fluids import FluidState
from idaes_hen.fluids.equation import NoRootError
from idaes_hen.property_packages.guess import offer, shared_value
from idaes_hen.unit_models.column.equations import ColumnEquations
from idaes_hen.unit_models.column.inside_out import LEAST_LIQUID, InsideOut
from idaes_hen.unit_models.column.layout import Stage, stage_name
from idaes_hen.unit_models.column.task import read_task

# As shares of the feed: a stage that is only just wet, and a flow that has failed.
JUST_WET, DRY = 2e-3, 5e-3


class DryTrayError(InfeasibleError):
    """A `stage` has no liquid, or no vapour; None stands for the reflux.

    If a `pumparound` is to blame, `limit` is the most heat that it can take, in W.
    """

    def __init__(
        self, stage: Stage | None, phase: str = "liquid", pumparound: str = "", limit: float = 0.0
    ) -> None:
        super().__init__(stage, phase, pumparound, limit)
        self.stage, self.phase, self.pumparound, self.limit = stage, phase, pumparound, limit

    def __str__(self) -> str:
        where = "The condenser" if self.stage is None else stage_name(self.stage).capitalize()
        remedy = "Add heat or steam below it, or draw less above it."
        if self.pumparound:
            remedy = f"Keep the duty of pumparound {self.pumparound} below {self.limit:.4g} W."
        return f"{where} has no {self.phase} to pass on. {remedy}"


def start_column(column: Any, t: float, *, counts_gas: bool = False) -> None:
    """Give every free variable a value that all but meets the equations. See `ColumnTask`."""
    task = replace(read_task(column, t), counts_gas=counts_gas)
    feeds = [
        (x, k) for k, stage in enumerate(task.layout.stages) for x in column.feeds_of(t, stage)
    ]
    feed, k = max(feeds, key=lambda pair: pair[0].flow_mol.value * pair[0].fluid().molar_mass)
    t_feed = feed.fluid().flash(task.pressures[k], h=feed.enth_mol.value, warn=False).t
    solver = InsideOut(task, t_feed)
    if not _solves(solver):
        raise _failure(solver)
    solver.refit()
    _load(column, t, solver)


def _solves(solver: InsideOut) -> bool:
    with contextlib.suppress(NoRootError, np.linalg.LinAlgError, ValueError):
        return solver.solve()
    return False


def _driest(solver: InsideOut) -> tuple[Stage | None, float]:
    wetting = solver.wetting(solver.profile)
    return [*solver.layout.stages, None][int(wetting.argmin())], float(wetting.min())


def _overloaded_pumparound(solver: InsideOut) -> DryTrayError | None:
    """Each in turn, largest first, takes the duty that leaves the driest stage only just wet."""
    task = solver.task
    duties = {name: duty for (kind, name), duty in task.specified.items() if kind == "duty"}
    for name in sorted(duties, key=duties.__getitem__, reverse=True):
        others = {key: value for key, value in task.specified.items() if key != ("duty", name)}
        trial = solver.respecified(others | {LEAST_LIQUID: JUST_WET})
        with contextlib.suppress(HenError):
            is_solved = _solves(trial)
            limit = float(trial.figure(trial.profile, ("duty", name)))
            if is_solved and limit < duties[name]:
                return DryTrayError(_driest(trial)[0], "liquid", name, limit)
    return None


def _failure(solver: InsideOut) -> HenError:
    if (overloaded := _overloaded_pumparound(solver)) is not None:
        return overloaded
    (stage, liquid), vapor = _driest(solver), solver.profile.vapor.sum(axis=1) / solver.flow_scale
    if min(liquid, vapor.min()) > DRY:
        return ConvergenceError(
            "No profile was found that meets its specification. Check that the duties and the "
            "products' flows suit the feed."
        )
    if liquid < vapor.min():
        return DryTrayError(stage)
    return DryTrayError(solver.layout.stages[int(vapor.argmin())], "vapour")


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
