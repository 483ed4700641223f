"""The process around the preheat train: desalter, preflash drum and the column's pump-arounds.

Each time point of the flowsheet is one crude, with property packages of its own.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.network import Arc, Port
from scipy.constants import zero_Celsius

from idaes_hen.flowsheets.crude_preheat.streams import (
    DESALTED,
    FLASHED,
    PUMP_AROUNDS,
    RAW,
    Crude,
    Process,
    crudes,
    scaled,
)
from idaes_hen.property_packages import HeatCapacityParameterBlock

DESALTER_WINDOW = (zero_Celsius + 120, zero_Celsius + 140)
CIRCULATION_LIMITS = (0.85, 1.15)  # of each pump-around's published duty
LIQUID_PRESSURE = 1.5e6  # Pa; no enthalpy depends on it

KG_PER_S = pyo.units.kg / pyo.units.s


def crude_by_time(fs: Any) -> dict[Any, Crude]:
    return dict(zip(fs.time, crudes().values(), strict=True))


def define_properties(fs: Any) -> dict[str, dict[str, Any]]:
    """Add `fs.properties[stream, crude]`, and return the network's `streams` option."""
    options: dict[tuple[str, str], dict[str, Any]] = {}
    for label, crude in crudes().items():
        for name, stream in crude.streams.items():
            per_kg = scaled(stream, 1 / crude.flows[name])
            options[name, label] = (
                {"stream": per_kg, "basis": "mass"}
                if name == FLASHED
                else {"cp_mass": [1e3 * c for c in per_kg.segments[0].fcp]}
            )
    fs.properties = HeatCapacityParameterBlock(list(options), initialize=options)
    labels = dict(zip(fs.time, crudes(), strict=True))
    return {
        name: {"property_package": {t: fs.properties[name, label] for t, label in labels.items()}}
        for name, _ in options
    }


def _define_stream(block: Any, name: str, time: Any) -> Any:
    """A port with the state variables of the heat capacity package."""
    port = Port()
    block.add_component(name, port)
    for key, units in (
        ("flow_mass", KG_PER_S),
        ("temperature", pyo.units.K),
        ("pressure", pyo.units.Pa),
    ):
        variable = pyo.Var(time, initialize=1.0, units=units)
        block.add_component(f"{name}_{key}", variable)
        port.add(variable, key)
    return port


def _define_desalter(fs: Any) -> None:
    """The crude passes at one temperature; the wash water's heat is left out, as in the paper."""
    fs.desalter = desalter = pyo.Block()
    crude = _define_stream(desalter, "crude", fs.time)
    for temperature in crude.temperature.values():
        temperature.bounds = DESALTER_WINDOW
    desalter.inlet, desalter.outlet = Port(extends=crude), Port(extends=crude)


def _define_preflash(fs: Any) -> None:
    """An adiabatic flash. Its feed temperature is a specification, so its split is known."""
    fs.preflash = drum = pyo.Block()
    inlet, liquid = _define_stream(drum, "inlet", fs.time), _define_stream(drum, "liquid", fs.time)
    by_time = crude_by_time(fs)

    @drum.Expression(fs.time)
    def vapor_flow(_: Any, t: Any) -> Any:
        return by_time[t].preflash_vapor * inlet.flow_mass[t]

    @drum.Constraint(fs.time)
    def material_balance(_: Any, t: Any) -> Any:
        return liquid.flow_mass[t] == inlet.flow_mass[t] - drum.vapor_flow[t]

    for t, crude in by_time.items():
        inlet.temperature[t].fix(crude.streams[DESALTED].t_out)
        liquid.temperature[t].fix(crude.streams[FLASHED].t_in)
        liquid.pressure[t].fix(1e3 * crude.furnace_pressure)


def _define_column(fs: Any) -> None:
    """The pump-arounds keep their temperatures and their total duty; their flows may change."""
    fs.column = column = pyo.Block()
    by_time = crude_by_time(fs)
    column.circulation = pyo.Var(fs.time, PUMP_AROUNDS, initialize=1.0, bounds=CIRCULATION_LIMITS)

    @column.Constraint(fs.time, PUMP_AROUNDS)
    def draw(_: Any, t: Any, name: str) -> Any:
        flow = column.circulation[t, name] * by_time[t].flows[name] * KG_PER_S
        return fs.hen.component(f"{name}_inlet").flow_mass[t] == flow

    @column.Constraint(fs.time)
    def heat_removed(_: Any, t: Any) -> Any:
        duties = {name: by_time[t].streams[name].duty for name in PUMP_AROUNDS}
        total = sum(duties.values())
        return sum(column.circulation[t, name] * duty / total for name, duty in duties.items()) == 1


def _specify_streams(fs: Any) -> None:
    """Fix what enters and leaves the flowsheet, and start the rest at the paper's conditions."""
    for t, crude in crude_by_time(fs).items():
        for name, stream in crude.streams.items():
            inlet, outlet = (fs.hen.component(f"{name}_{end}") for end in ("inlet", "outlet"))
            pressure = 1e3 * crude.furnace_pressure if name == FLASHED else LIQUID_PRESSURE
            for port, temperature in ((inlet, stream.t_in), (outlet, stream.t_out)):
                port.flow_mass[t].set_value(crude.flows[name])
                port.temperature[t].set_value(temperature)
                port.pressure[t].set_value(pressure)
            if name not in (DESALTED, FLASHED):
                inlet.temperature[t].fix()
                inlet.pressure[t].fix()
                inlet.flow_mass[t].fixed = name not in PUMP_AROUNDS
            outlet.temperature[t].fixed = name not in (RAW, DESALTED)


def define_process(fs: Any) -> None:
    """Build the process around `fs.hen`, fixed at the paper's conditions."""
    _define_desalter(fs)
    _define_preflash(fs)
    _define_column(fs)
    _specify_streams(fs)
    hen = fs.hen
    links = {
        "raw_crude": (f"{RAW}_outlet", fs.desalter.inlet),
        "desalted_crude": (f"{DESALTED}_inlet", fs.desalter.outlet),
        "preflash_feed": (f"{DESALTED}_outlet", fs.preflash.inlet),
        "flashed_crude": (f"{FLASHED}_inlet", fs.preflash.liquid),
    }
    for name, (own, vessel) in links.items():
        port = hen.component(own)
        source, destination = (port, vessel) if own.endswith("outlet") else (vessel, port)
        fs.add_component(name, Arc(source=source, destination=destination))
        for key, variable in vessel.vars.items():
            for t in fs.time:
                variable[t].set_value(port.vars[key][t].value)
    pyo.TransformationFactory("network.expand_arcs").apply_to(fs.model())
    fix_process(fs)


def fix_process(fs: Any) -> None:
    """Hold the desalter and the pump-arounds where they are."""
    fs.desalter.inlet.temperature.fix()
    fs.column.circulation.fix()
    fs.column.heat_removed.deactivate()


def free_process(fs: Any) -> None:
    fs.desalter.inlet.temperature.unfix()
    fs.column.circulation.unfix()
    fs.column.heat_removed.activate()


def read_process(fs: Any) -> Mapping[str, Process]:
    """The present conditions, by crude."""

    def within_bounds(variable: Any) -> float:
        return float(min(max(variable.value, variable.lb), variable.ub))

    return {
        label: Process(
            within_bounds(fs.desalter.inlet.temperature[t]),
            {name: within_bounds(fs.column.circulation[t, name]) for name in PUMP_AROUNDS},
        )
        for t, label in zip(fs.time, crudes(), strict=True)
    }
