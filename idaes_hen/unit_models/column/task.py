"""A column's feeds and specifications as plain numbers, in K, kPa, mol/s and W."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.errors import InputError
from idaes_hen.fluids import Equation
from idaes_hen.fluids.state import WATER
from idaes_hen.unit_models.column.layout import ColumnLayout

# What is specified, and of which product, draw or stage.
Figure = tuple[str, Any]
REFLUX: Figure = ("reflux", None)


@dataclass(frozen=True)
class ColumnTask:
    """`fed` is by stage and component. `heat` is NaN where it is free.

    `decanted` is the component that leaves the drum as a liquid of its own, and `steam` is water
    wherever it stands beside oils that it does not mix with. With `counts_gas`, the distillate's
    specified volume includes the gas from the drum.
    """

    layout: ColumnLayout
    equation: Equation
    t_bounds: tuple[float, float]
    pressures: Floats
    fed: Floats
    fed_enthalpy: Floats
    heat: Floats
    specified: dict[Figure, float]
    volumes: Floats
    t_drum: float | None
    p_drum: float
    decanted: int | None
    steam: int | None
    counts_gas: bool = False


def read_task(column: Any, t: float) -> ColumnTask:
    layout, package = column.layout, column.config.property_package
    fed = np.zeros((len(layout.stages), len(package.names)))
    enthalpy, heat = np.zeros((2, len(layout.stages)))
    for k, stage in enumerate(layout.stages):
        for state in column.feeds_of(t, stage):
            fractions = np.array([z.value for z in state.mole_frac_comp.values()]).clip(0)
            fed[k] += state.flow_mol.value * fractions
            enthalpy[k] += state.flow_mol.value * state.enth_mol.value
        if (variable := column.heat_of(t, stage)) is not None:
            heat[k] = variable.value if variable.fixed else np.nan
    if not fed.sum() > 0:
        raise InputError("Its feeds have no flow.")
    steps = np.array([layout.steps_down(stage) for stage in layout.stages])
    pressures = (column.top_pressure[t].value + steps * column.tray_pressure_drop[t].value) / 1e3
    t_drum, p_drum = None, pressures[0]
    if layout.condenser:
        p_drum -= column.condenser_pressure_drop[t].value / 1e3
    if layout.condenser == "partial":
        t_drum = column.condenser_temperature[t].value
    substances, steam = package.equation.substances, column.water_index
    if steam is None and any(each.cp for each in substances):
        steam = next((k for k, each in enumerate(substances) if each.cas == WATER), None)
    volumes = np.array([column.config.standard_volumes.get(name, 0.0) for name in package.names])
    return ColumnTask(
        layout,
        package.equation,
        package.t_bounds,
        pressures,
        fed,
        enthalpy,
        heat,
        _specified(column, t, int(np.isnan(heat).sum())),
        volumes,
        t_drum,
        float(p_drum),
        column.water_index,
        steam,
    )


def _specified(column: Any, t: float, free_heats: int) -> dict[Figure, float]:
    layout, loops = column.layout, column.layout.named("pumparound")
    variables: dict[Figure, Any] = {
        ("draw", name): column.draw_flow[t, name] for name in layout.draws
    }
    for name in dict.fromkeys([*layout.liquid_products, *layout.named("side draw")]):
        variables["flow", name] = flow = column.outlet(t, name).flow_mol
        if flow.fixed and name in layout.named("side draw"):
            # A flowsheet's start fixes whatever equals a fixed variable.
            del variables["draw", name]
    for name in layout.liquid_products if column.config.standard_volumes else ():
        variables["volume", name] = column.product_volume[t, name]
    for name in loops:
        variables["duty", name] = column.pumparound_duty[t, name]
        variables["drop", name] = column.pumparound_drop[t, name]
    for stage in layout.stages:
        variables["temperature", stage] = column.stage(t, stage).temperature
    if layout.condenser:
        variables[REFLUX] = column.reflux_ratio[t]
        variables["condenser", None] = column.condenser_duty[t]
    else:
        variables["flow", "top"] = column.outlet(t, "top").flow_mol
    fixed = {figure: x for figure, x in variables.items() if x.fixed}
    for variable in fixed.values():
        if not variable.value > 0:
            raise InputError(f"{variable.name} is {variable.value:g}. Fix it above zero.")
    needed = free_heats + len(layout.draws) + len(loops) + bool(layout.condenser)
    if len(fixed) != needed:
        raise InputError(
            f"It starts from {needed} specifications, and has {len(fixed)}. Fix them among the "
            "products' flows, draw_flow, the pumparounds' duties and drops, reflux_ratio, "
            "condenser_duty and the trays' temperatures. Others can replace them afterwards."
        )
    return {figure: variable.value for figure, variable in fixed.items()}
