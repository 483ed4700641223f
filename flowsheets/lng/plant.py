"""The PRICO cycle as an IDAES flowsheet. It needs no starting values."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Compressor, Heater
from pyomo.network import Arc

from idaes_hen import MultiStreamHeatExchanger, Valve
from idaes_hen.flowsheets.lng.inputs import LngInputs
from idaes_hen.property_packages import RealFluidParameterBlock

KILO = 1e3  # The model is in Pa, mol/s and W.
PIECES = 14


def lay_out(given: LngInputs) -> Any:
    model = pyo.ConcreteModel("LNG plant")
    model.fs = fs = FlowsheetBlock(dynamic=False)
    options = {"eos": given.properties, "state_vars": "FPhx", "temperature_bounds": (70, 700)}
    fs.gas = RealFluidParameterBlock(components=list(given.gas), **options)
    fs.refrigerant = RealFluidParameterBlock(components=list(given.refrigerant), **options)

    fs.compressor = Compressor(
        property_package=fs.refrigerant, property_package_args={"phase": "vapor"}
    )
    fs.cooler = Heater(property_package=fs.refrigerant)
    fs.valve = Valve(property_package=fs.refrigerant)
    each = {"pieces": PIECES, "has_pressure_change": True}
    fs.mhex = MultiStreamHeatExchanger(
        streams={
            "gas": {"kind": "hot", "property_package": fs.gas, **each},
            "warm": {"kind": "hot", "property_package": fs.refrigerant, **each},
            "cold": {"kind": "cold", "property_package": fs.refrigerant, **each},
        },
        area_model=None,  # Nothing here depends on the area, and the re-rating gives UA.
    )
    fs.compressed = Arc(source=fs.compressor.outlet, destination=fs.cooler.inlet)
    fs.cooled = Arc(source=fs.cooler.outlet, destination=fs.mhex.warm_inlet)
    fs.subcooled = Arc(source=fs.mhex.warm_outlet, destination=fs.valve.inlet)
    fs.let_down = Arc(source=fs.valve.outlet, destination=fs.mhex.cold_inlet)
    fs.suction = Arc(source=fs.mhex.cold_outlet, destination=fs.compressor.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    return model


def specify(fs: Any, given: LngInputs) -> None:
    """The refrigerant's flow, composition, pressures and coldest temperature stay free."""
    feed = fs.mhex.gas_inlet_state[0]
    feed.flow_mol.fix(KILO * given.feed_flow)
    feed.pressure.fix(KILO * given.feed_pressure)
    feed.temperature.fix(given.t_feed)
    for name, share in given.gas.items():
        feed.mole_frac_comp[name].fix(share)
    fs.mhex.gas_outlet_state[0].temperature.fix(given.t_lng)
    for change in (fs.mhex.gas_deltaP, fs.mhex.warm_deltaP, fs.mhex.cold_deltaP):
        change.fix(-KILO * given.pressure_drop)
    fs.mhex.limit_approach(given.dt_min)

    fs.compressor.efficiency_isentropic.fix(given.efficiency)
    fs.compressor.outlet.pressure[0].bounds = (KILO * given.p_high_min, KILO * given.p_high_max)
    fs.compressor.inlet.pressure.setlb(KILO * given.p_low_min)
    fs.cooler.control_volume.properties_out[0].temperature.fix(given.t_cooler)
    suction = fs.mhex.cold_outlet_state[0]
    fs.dry_suction = pyo.Constraint(expr=suction.temperature >= suction.temperature_dew)
    fs.power = pyo.Objective(expr=fs.compressor.work_mechanical[0] / KILO)
