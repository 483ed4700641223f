"""What the flowsheet heats and cools: each stream's curve, and all of them as a case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.load import case_from_keys
from idaes_hen.case.model import Case
from idaes_hen.case.streams import Kind
from idaes_hen.curve import Curve, Floats
from idaes_hen.errors import InfeasibleError
from idaes_hen.flowsheets.cdu.layout import KILO
from idaes_hen.flowsheets.cdu.plant import CONDENSER, CRUDE_STREAMS, CrudeUnit
from idaes_hen.flowsheets.cdu.readout import values_of
from idaes_hen.unit_models.column.drum import condensing_curve, flash_drum

CURVE_TOLERANCE = 0.03  # K
LIQUID_POINTS = 49


@dataclass(frozen=True)
class HeatStream:
    """`state` is what flows: at its warm end, unless it is a liquid. `duty` is in W.

    `t_cold` and `t_warm` are variables that move as those ends do. The crude has none, since its
    curve stays where it is.
    """

    name: str
    kind: Kind
    h: float | None
    state: Any
    duty: Any
    t_cold: Any = None
    t_warm: Any = None
    is_liquid: bool = False

    def ends(self) -> Floats:
        """The two temperatures, and the duty in kW."""
        temperatures = (0.0 if t is None else t.value for t in (self.t_cold, self.t_warm))
        return np.array([*temperatures, pyo.value(self.duty) / KILO])


def heat_streams(fs: Any) -> list[HeatStream]:
    plant, column, streams = fs.plant, fs.column, []
    trains = ("cold_train", "warm_train", "furnace")
    names = CRUDE_STREAMS if plant.desalter else CRUDE_STREAMS[::2]
    for name, unit in zip(names, filter(None, map(fs.component, trains)), strict=False):
        outlet = unit.control_volume.properties_out[0]
        streams.append(HeatStream(name, "cold", fs.crude.spec.h, outlet, unit.heat_duty[0]))
    for key, stripper in plant.strippers.items():
        if stripper.reboiler:
            last = column.stripper_tray[0, key, stripper.stages]
            above = (key, stripper.stages - 1) if stripper.stages > 1 else ("main", stripper.draw)
            ends = column.stage(0, above).temperature, last.temperature
            name, duty = f"{stripper.name} reboiler", column.stripper_heat[0, key]
            streams.append(HeatStream(name, "cold", stripper.h, last, duty, *ends))
    ends = column.condenser_temperature[0], column.tray[0, 1].temperature
    h = plant.products["distillate"].h
    streams.append(
        HeatStream(CONDENSER, "hot", h, column.overhead[0], column.condenser_duty[0], *ends)
    )
    for key, each in plant.pumparounds.items():
        cooled, duty = column.pumparound_return[0, key], column.pumparound_duty[0, key]
        ends = cooled.temperature, column.tray[0, each.draw].temperature
        streams.append(HeatStream(each.name, "hot", each.h, cooled, duty, *ends, is_liquid=True))
    for key, product in plant.products.items():
        if (cooler := fs.component(f"{key}_cooler")) is not None:
            cooled = cooler.control_volume.properties_out[0]
            ends, duty = (cooled.temperature, _leaves_at(column, key)), -cooler.heat_duty[0]
            streams.append(HeatStream(product.name, "hot", product.h, cooled, duty, *ends, True))
    return streams


def _leaves_at(column: Any, key: str) -> Any:
    if key == "distillate":
        return column.condenser_temperature[0]
    layout = column.layout
    return column.stage(0, layout.ends.get(key) or layout.draws[key].source).temperature


def trace(stream: HeatStream) -> Curve:
    """By flashes outside the model, at the model's flow, composition and pressure."""
    state = stream.state
    fluid, p, flow = state.fluid(), state.pressure.value / KILO, state.flow_mol.value / KILO
    if stream.is_liquid:
        grid = np.linspace(stream.t_cold.value, stream.t_warm.value, LIQUID_POINTS).tolist()
        heats = [fluid.single_phase(p, t, liquid=True).h for t in grid]
        molar = Curve.through(heats, grid).simplified(CURVE_TOLERANCE)
    elif stream.name == CONDENSER:
        z = values_of(state.mole_frac_comp.values()).clip(1e-100)
        water = state.parent_block().water_index
        flash = partial(flash_drum, state.params.equation, z, p=p, water=water)
        molar = condensing_curve(flash, stream.t_cold.value, state.enth_mol.value, CURVE_TOLERANCE)
    else:
        warm = fluid.flash(p, h=state.enth_mol.value, warn=False)
        cold = fluid.flash(p, h=warm.h - pyo.value(stream.duty) / KILO / flow, warn=False)
        molar = fluid.curve(cold, warm, CURVE_TOLERANCE, warn=False)
    return Curve.through(flow * (molar.enthalpy - molar.enthalpy[0]), molar.temperature)


def check_directions(plant: CrudeUnit, streams: list[HeatStream]) -> None:
    for stream in streams:
        if stream.kind == "hot" and stream.t_warm.value <= stream.t_cold.value + 1e-6:
            warm, cold = (plant.degrees(t.value) for t in (stream.t_warm, stream.t_cold))
            key = "t_condenser" if stream.name == CONDENSER else "t_out"
            raise InfeasibleError(
                f"[column]: {stream.name}: it leaves the column at {warm}, which is below its "
                f"{key} of {cold}. Lower that."
            )
        if not pyo.value(stream.duty) > 0:
            raise InfeasibleError(
                f"{stream.name} would need cooling. Raise the temperature after it."
            )


def stream_keys(stream: HeatStream, curve: Curve, h: float | None) -> dict[str, Any]:
    heats = curve.enthalpy if len(curve.enthalpy) > 2 else np.linspace(0, curve.duty, 3)
    heats = heats[::-1] if stream.kind == "hot" else heats
    t_in, *outlets = (f"{t!r} K" for t in curve.temperature_at(heats).tolist())
    duties = np.abs(np.diff(heats)).tolist()
    segments = [{"t_out": t, "duty": duty} for t, duty in zip(outlets, duties, strict=True)]
    keys = {"name": stream.name, "kind": stream.kind, "t_in": t_in, "segments": segments}
    return keys | ({"h": film} if (film := stream.h or h) else {})


def case_of(plant: CrudeUnit, streams: Mapping[str, list[dict[str, Any]]]) -> Case:
    """From each crude's streams, by its name."""
    weights = {crude.name: crude.spec.weight for crude in plant.crudes}
    periods = [{"name": name, "weight": weights[name], "streams": x} for name, x in streams.items()]
    keys = {"name": plant.name, "temperature_unit": plant.temperature_unit, **plant.case_keys}
    return case_from_keys(keys | {"periods": periods}, plant.folder)
