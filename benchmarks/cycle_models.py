"""Six cycles as a user would write them: public names only, and no starting values.

Each function takes a random generator, and returns a model with an objective.
"""

from __future__ import annotations

import functools
import random
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from CoolProp.CoolProp import PropsSI
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import (
    Compressor,
    EnergySplittingType,
    Flash,
    Heater,
    Mixer,
    MomentumMixingType,
    Pump,
    Separator,
)
from pyomo.network import Arc

from idaes_hen import Expander, MultiStreamHeatExchanger, Valve
from idaes_hen.property_packages import RealFluidParameterBlock


def flowsheet(fluid: str) -> tuple[Any, Any, dict[str, Any]]:
    model = pyo.ConcreteModel()
    model.fs = fs = FlowsheetBlock(dynamic=False)
    fs.fluid = RealFluidParameterBlock(components=[fluid])
    return model, fs, {"property_package": fs.fluid}


def exchanger(hot: Any, cold: Any) -> Any:
    return MultiStreamHeatExchanger(
        streams={
            "hot": {"kind": "hot", "property_package": hot},
            "cold": {"kind": "cold", "property_package": cold},
        }
    )


def join(fs: Any, *ports: Any) -> None:
    """Each outlet to the inlet after it."""
    for source, destination in list(pairwise(ports))[::2]:
        name = f"to_{destination.name.removeprefix('fs.').replace('.', '_')}"
        fs.add_component(name, Arc(source=source, destination=destination))


def through(*units: Any) -> list[Any]:
    return [port for unit in units for port in (unit.inlet, unit.outlet)]


def outlet(unit: Any) -> Any:
    return unit.control_volume.properties_out[0]


def feed(state: Any, flow: float | None, pressure: float, temperature: float) -> None:
    if flow is not None:
        state.flow_mol.fix(flow)
    state.mole_frac_comp.fix(1)
    state.pressure.fix(pressure)
    state.temperature.fix(temperature)


def rankine(fluid: str, sources: tuple[float, float], draw: random.Random) -> Any:
    """The most power from a stream of hot water, over flow, boiling pressure and superheat."""
    model, fs, on = flowsheet(fluid)
    fs.water = RealFluidParameterBlock(components=["water"], phase="liquid")
    fs.pump, fs.turbine, fs.condenser = Pump(**on), Expander(**on), Heater(**on)
    fs.boiler = boiler = exchanger(fs.water, fs.fluid)
    join(fs, boiler.cold_outlet, *through(fs.turbine, fs.condenser, fs.pump), boiler.cold_inlet)
    feed(boiler.hot_inlet_state[0], 10 ** draw.uniform(1, 3.5), 100e5, draw.uniform(*sources))
    outlet(fs.condenser).temperature.fix(draw.uniform(298, 318))
    outlet(fs.condenser).vapor_frac.fix(0)
    fs.pump.efficiency_pump.fix(draw.uniform(0.6, 0.85))
    fs.turbine.efficiency_isentropic.fix(draw.uniform(0.7, 0.9))
    fs.pump.outlet.pressure.setub(0.8 * PropsSI("pcrit", fluid))
    boiler.limit_approach(draw.uniform(3, 12))
    model.dry = pyo.Constraint(expr=boiler.cold_outlet_state[0].vapor_frac >= 0.999)
    power = -fs.pump.work_mechanical[0] - fs.turbine.work_mechanical[0]
    model.objective = pyo.Objective(expr=power, sense=pyo.maximize)
    return model


def supercritical_co2(draw: random.Random) -> Any:
    """The most power from a given heat, over flow and both pressures, with a recuperator."""
    model, fs, on = flowsheet("CO2")
    fs.compressor, fs.turbine = Compressor(**on), Expander(**on)
    fs.heater, fs.cooler = Heater(**on), Heater(**on)
    fs.recuperator = unit = exchanger(fs.fluid, fs.fluid)
    join(fs, unit.cold_outlet, *through(fs.heater, fs.turbine), unit.hot_inlet)
    join(fs, unit.hot_outlet, *through(fs.cooler, fs.compressor), unit.cold_inlet)
    outlet(fs.heater).temperature.fix(draw.uniform(700, 1000))
    outlet(fs.cooler).temperature.fix(draw.uniform(306, 325))
    fs.heater.heat_duty.fix(10 ** draw.uniform(6, 8))
    fs.compressor.efficiency_isentropic.fix(draw.uniform(0.75, 0.9))
    fs.turbine.efficiency_isentropic.fix(draw.uniform(0.85, 0.93))
    outlet(fs.compressor).pressure.bounds = (150e5, draw.uniform(200e5, 300e5))
    outlet(fs.turbine).pressure.bounds = (76e5, 120e5)
    unit.limit_approach(draw.uniform(5, 20))
    power = -fs.compressor.work_mechanical[0] - fs.turbine.work_mechanical[0]
    model.objective = pyo.Objective(expr=power, sense=pyo.maximize)
    return model


def claude(draw: random.Random) -> Any:
    """The least power for a flow of liquid nitrogen, over the expander's share and inlet."""
    model, fs, on = flowsheet("N2")
    fs.compressor, fs.cooler, fs.valve = Compressor(**on), Heater(**on), Valve(**on)
    fs.expander = Expander(**on)
    by_enthalpy = EnergySplittingType.equal_molar_enthalpy
    fs.splitter = Separator(outlet_list=["on", "off"], energy_split_basis=by_enthalpy, **on)
    fs.drum = Flash(has_heat_transfer=False, has_pressure_change=False, **on)
    fs.makeup, fs.rejoin = (
        Mixer(inlet_list=["main", "side"], momentum_mixing_type=MomentumMixingType.equality, **on)
        for _ in range(2)
    )
    dt_min = draw.uniform(2, 6)
    fs.warm, fs.middle, fs.cold = units = [exchanger(fs.fluid, fs.fluid) for _ in range(3)]
    join(fs, fs.makeup.outlet, *through(fs.compressor, fs.cooler), fs.warm.hot_inlet)
    join(fs, fs.warm.hot_outlet, fs.splitter.inlet, fs.splitter.on, fs.middle.hot_inlet)
    join(fs, fs.middle.hot_outlet, fs.cold.hot_inlet, fs.cold.hot_outlet, fs.valve.inlet)
    join(fs, fs.valve.outlet, fs.drum.inlet, fs.drum.vap_outlet, fs.cold.cold_inlet)
    join(fs, fs.splitter.off, *through(fs.expander), fs.rejoin.side)
    join(fs, fs.cold.cold_outlet, fs.rejoin.main, fs.rejoin.outlet, fs.middle.cold_inlet)
    join(fs, fs.middle.cold_outlet, fs.warm.cold_inlet, fs.warm.cold_outlet, fs.makeup.main)
    ambient = draw.uniform(285, 310)
    feed(fs.makeup.side_state[0], 10 ** draw.uniform(0, 2), draw.uniform(1.1e5, 2e5), ambient)
    outlet(fs.cooler).temperature.fix(ambient)
    fs.compressor.outlet.pressure.fix(draw.uniform(20e5, 60e5))
    fs.compressor.efficiency_isentropic.fix(draw.uniform(0.8, 0.9))
    fs.expander.efficiency_isentropic.fix(draw.uniform(0.7, 0.88))
    for unit in units:
        unit.limit_approach(dt_min)
    # The best design has little use for the last exchanger, but it is there.
    model.in_use = pyo.ConstraintList()
    for unit in units:
        model.in_use.add(unit.heat_duty[0] >= 0.01 * fs.warm.heat_duty[0])
    power = fs.compressor.work_mechanical[0] + fs.expander.work_mechanical[0]
    model.objective = pyo.Objective(expr=power)
    return model


def ammonia_heat_pump(draw: random.Random) -> Any:
    """The least power that heats a stream of water, over flow, pressure and subcooling."""
    model, fs, on = flowsheet("ammonia")
    fs.water = RealFluidParameterBlock(components=["water"], phase="liquid")
    fs.compressor, fs.valve, fs.evaporator = Compressor(**on), Valve(**on), Heater(**on)
    fs.condenser = unit = exchanger(fs.fluid, fs.water)
    join(fs, unit.hot_outlet, *through(fs.valve, fs.evaporator, fs.compressor), unit.hot_inlet)
    feed(unit.cold_inlet_state[0], 10 ** draw.uniform(1, 3.5), 5e5, draw.uniform(298, 318))
    unit.cold_outlet_state[0].temperature.fix(draw.uniform(330, 360))
    outlet(fs.evaporator).temperature.fix(draw.uniform(263, 288))
    outlet(fs.evaporator).vapor_frac.fix(1)
    fs.compressor.efficiency_isentropic.fix(draw.uniform(0.65, 0.85))
    unit.limit_approach(draw.uniform(2, 8))
    model.objective = pyo.Objective(expr=fs.compressor.work_mechanical[0])
    return model


CYCLES = {
    "rankine_r245fa": functools.partial(rankine, "R245fa", (380, 440)),
    "rankine_toluene": functools.partial(rankine, "toluene", (450, 560)),
    "rankine_water": functools.partial(rankine, "water", (450, 560)),
    "supercritical_co2": supercritical_co2,
    "claude": claude,
    "ammonia_heat_pump": ammonia_heat_pump,
}
