"""A network's exchangers as stock IDAES `HeatExchanger` and `Heater` blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.models.unit_models import Heater, HeatExchanger

from idaes_hen.case.hardware import Unit
from idaes_hen.curve import Floats
from idaes_hen.formulations.network.mean_difference import smooth_ft, smooth_log_mean
from idaes_hen.studies.export.states import Export

ZONE_TOLERANCE = 0.01  # K, between a stream's curve and the chord of a zone


def add_heaters(export: Export, units: Sequence[Unit]) -> None:
    """`fs.heater[name]`, for coolers too, with the duty fixed."""
    served = {u.name: u.cold if u.hot in export.case.utility else u.hot for u in units}
    options = {name: {"property_package": export.packages[s]} for name, s in served.items()}
    for name, block in export.add("heater", Heater, options).items():
        stream, duty = served[name], 1e3 * export.rated.exchangers[name].duty
        block.heat_duty.fix(duty if export.network.unit[name].cold == stream else -duty)
        export.start_passage(block.control_volume, name, stream)
        export.ports[name, stream] = block.inlet, block.outlet


def add_exchangers(export: Export, units: Sequence[Unit]) -> None:
    """`fs.exchanger[name]`, with area and U fixed, or the duty where no area is known."""
    options = {
        unit.name: {
            "hot_side": {"property_package": export.packages[unit.hot]},
            "cold_side": {"property_package": export.packages[unit.cold]},
            "delta_temperature_callback": partial(_define_mean_difference, export, unit),
        }
        for unit in units
    }
    for name, block in export.add("exchanger", HeatExchanger, options).items():
        unit, rated = export.network.unit[name], export.rated.exchangers[name]
        for side, stream, sign in (("hot_side", unit.hot, -1), ("cold_side", unit.cold, 1)):
            export.start_passage(block.component(side), name, stream)
            block.component(side).heat[0].set_value(sign * 1e3 * rated.duty)
            export.ports[name, stream] = tuple(
                block.component(f"{side}_{end}") for end in ("inlet", "outlet")
            )
        hot_in, hot_out, cold_in, cold_out = rated.terminals
        block.delta_temperature_in[0].set_value(hot_in - cold_out)
        block.delta_temperature_out[0].set_value(hot_out - cold_in)
        if rated.area is None:
            block.heat_transfer_equation.deactivate()
            block.heat_duty.fix()
        else:
            whole = unit.area is not None and abs(rated.area - unit.area) < 1e-5 * unit.area
            block.area.fix(unit.area if whole else rated.area)


def _zones(export: Export, unit: Unit) -> tuple[Floats, Floats]:
    """Where zones meet, as shares of the duty from the cold end, and each zone's resistance."""
    rated, edges = export.rated.exchangers[unit.name], np.array([0.0, 1.0])
    if export.case.area_model == "zones" and rated.area is not None:
        curves = (curve.simplified(ZONE_TOLERANCE) for curve in (rated.hot, rated.cold))
        edges = np.union1d(*(np.round(curve.enthalpy / rated.duty, 8) for curve in curves))
    middles = rated.duty * (edges[1:] + edges[:-1]) / 2
    films = 1 / rated.hot.film_at(middles) + 1 / rated.cold.film_at(middles)
    clean = np.full(len(middles), 1 / unit.u) if unit.u else np.nan_to_num(films, nan=1.0)
    return edges, clean + unit.fouling


def _define_inside(export: Export, unit: Unit, block: Any, side: str, edges: Floats) -> Any:
    """The states of one side where its zones meet."""
    stream, volume = getattr(unit, side), block.component(f"{side}_side")
    inlet, outlet = volume.properties_in[0], volume.properties_out[0]
    passed = (1 - edges if side == "hot" else edges).tolist()
    volume.inside = export.packages[stream].build_state_block(block.inside, defined_state=True)
    volume.inside_balance = pyo.ConstraintList()
    for n, state in volume.inside.items():
        enthalpy = inlet.enth_mol + passed[n] * (outlet.enth_mol - inlet.enth_mol)
        volume.inside_balance.add(state.enth_mol == enthalpy)
        for name, variable in state.define_state_vars().items():
            for key in variable if name not in ("enth_mol", "temperature") else ():
                volume.inside_balance.add(variable[key] == inlet.component(name)[key])
    passage = export.rated.passages[unit.name, stream]
    start, change = passage.inlet.enthalpy, passage.outlet.enthalpy - passage.inlet.enthalpy
    points = [replace(passage.outlet, enthalpy=start + passed[n] * change) for n in block.inside]
    export.start(volume.inside, stream, points, passage.share)
    return volume.inside


def _define_mean_difference(export: Export, unit: Unit, block: Any) -> None:
    """The zones' log means in series, times FT: the callback that `HeatExchanger` asks for."""
    (edges, resistances), rated = _zones(export, unit), export.rated.exchangers[unit.name]
    gaps = [block.delta_temperature_out[0], block.delta_temperature_in[0]]
    if len(edges) > 2:
        block.inside = pyo.RangeSet(len(edges) - 2)
        hot, cold = (_define_inside(export, unit, block, side, edges) for side in ("hot", "cold"))
        heat = rated.duty * edges
        start = rated.hot.temperature_at(heat) - rated.cold.temperature_at(heat)
        block.gap = pyo.Var(block.inside, initialize=lambda _, n: start[n], units=pyo.units.K)
        block.gap_equation = pyo.Constraint(
            block.inside, rule=lambda _, n: block.gap[n] == hot[n].temperature - cold[n].temperature
        )
        gaps[1:1] = block.gap.values()
    weights = (np.diff(edges) * resistances).tolist()
    block.overall_heat_transfer_coefficient.fix(1e3 / sum(weights))
    mean = sum(weights) / sum(
        weight / smooth_log_mean(*ends)
        for weight, ends in zip(weights, pairwise(gaps), strict=True)
    )
    if unit.tube_passes > 1:
        changes = (
            side.properties_out[0].temperature - side.properties_in[0].temperature
            for side in (block.hot_side, block.cold_side)
        )
        figures = (figure / pyo.units.K for figure in (gaps[-1], gaps[0], *changes))
        block.correction_factor = pyo.Expression(expr=smooth_ft(unit.shell_passes, *figures))
        mean = mean * block.correction_factor
    block.delta_temperature = pyo.Expression(block.flowsheet().time, initialize=mean)
