"""The flowsheet of one crude: its blocks, its arcs and its specification."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Heater
from pyomo.common.gc_manager import PauseGC
from pyomo.network import Arc

from idaes_hen.errors import InputError
from idaes_hen.flowsheets.cdu.keys import SideDrawSpec, StripperSpec
from idaes_hen.flowsheets.cdu.plant import T_BOUNDS, CrudeFeed, CrudeUnit
from idaes_hen.property_packages import RealFluidParameterBlock
from idaes_hen.unit_models.column import TrayColumn

WATER = "Water"
# The usual figure for water in a hydrocarbon phase: Søreide and Whitson, Fluid Phase Equilibria 77
# (1992) 217.
WATER_KIJ = 0.5
KILO, HOUR = 1e3, 3600.0
# A desalter of no stated pressure has the first of these, in kPa, that keeps the crude liquid.
DESALTER_PRESSURES = range(1000, 6000, 250)


def build_flowsheet(plant: CrudeUnit, crude: CrudeFeed) -> Any:
    # Searching the growing model for garbage would take a third of the time.
    with PauseGC():
        return _flowsheet(plant, crude)


def _flowsheet(plant: CrudeUnit, crude: CrudeFeed) -> Any:
    model = pyo.ConcreteModel(name=plant.name)
    model.fs = fs = FlowsheetBlock(dynamic=False)
    fs.plant, fs.crude, oil = plant, crude, crude.petroleum.oil
    fs.oil = RealFluidParameterBlock(
        components=dict.fromkeys([*oil.composition, WATER]) | oil.own_substances,
        eos="pr",
        kij=[[WATER, name, WATER_KIJ] for name in oil.composition],
        state_vars="FPhx",
        temperature_bounds=T_BOUNDS,
    )
    _add_column(fs)
    _add_preheat(fs)
    for key, product in plant.products.items():
        if product.t_out is not None:
            cooler = _heater(fs, f"{key}_cooler", "liquid", product.t_out)
            _connect(fs, key, fs.column.component(f"{key}_outlet"), cooler.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    return model


def _connect(fs: Any, name: str, source: Any, destination: Any) -> None:
    fs.add_component(name, Arc(source=source, destination=destination))


def _heater(fs: Any, name: str, phase: str, t: float, p: float | None = None) -> Any:
    """Its outlet has the temperature `t`, and the pressure `p` kPa or else its inlet's."""
    unit = Heater(
        property_package=fs.oil,
        property_package_args={"phase": phase, "inlet_phase": "unresolved"},
        has_pressure_change=p is not None,
    )
    fs.add_component(name, unit)
    unit.control_volume.properties_out[0].temperature.fix(t)
    if p is not None:
        unit.outlet.pressure.fix(KILO * p)
    return unit


def _feed(
    fs: Any, port: Any, flow: float, composition: dict[str, float], p: float, t: float
) -> None:
    port.flow_mol.fix(KILO * flow)
    port.pressure.fix(KILO * p)
    port.enth_mol.fix(fs.oil.fluid(composition).flash(p, t=t, warn=False).h)
    for name in fs.oil.names:
        port.mole_frac_comp[0, name].fix(composition.get(name, 0.0))


def _desalter_pressure(fs: Any) -> float:
    plant, fluid = fs.plant, fs.oil.fluid(fs.crude.petroleum.oil.composition)
    stated, t = plant.desalter.pressure, plant.desalter.t
    liquid = (p for p in DESALTER_PRESSURES if not fluid.flash(p, t=t, warn=False).vapor)
    if stated and not fluid.flash(stated, t=t, warn=False).vapor:
        return float(stated)
    enough = next(liquid, None)
    if stated or enough is None:
        remedy = f"Lower t, or give a pressure of {enough} kPa." if enough else "Lower t."
        raise InputError(f"[desalter]: the crude would boil in it at {plant.degrees(t)}. {remedy}")
    return enough


def _add_preheat(fs: Any) -> None:
    """The crude's heaters stand for the train, which the network then fills with exchangers."""
    plant, crude, column = fs.plant, fs.crude, fs.plant.column
    p_feed, chain = column.pressure_at(column.feed_stage), []
    if desalter := plant.desalter:
        p = _desalter_pressure(fs)
        chain.append(_heater(fs, "cold_train", "liquid", desalter.t, p))
        chain.append(_heater(fs, "desalter", "liquid", desalter.t - desalter.t_drop))
    if preflash := plant.preflash:
        p = preflash.pressure or p_feed
        chain.append(_heater(fs, "warm_train", "saturated", preflash.t, p))
        fs.preflash = TrayColumn(property_package=fs.oil, trays=1, feeds={"crude": 1})
        fs.preflash.top_pressure.fix(KILO * p)
        chain.append(fs.preflash)
    chain += [_heater(fs, "furnace", "saturated", column.t_feed, p_feed), fs.column]
    oil, p_in = crude.petroleum.oil, chain[0].outlet.pressure[0].value / KILO
    flow = crude.spec.flow / HOUR / oil.molar_volume
    _feed(fs, chain[0].inlet, flow, oil.composition, p_in, crude.spec.t_in)
    for unit, following in pairwise(chain):
        source = unit.component("outlet") or unit.bottom_outlet
        destination = following.component("inlet") or following.crude_inlet
        _connect(fs, f"to_{following.local_name}", source, destination)
    if preflash:
        _connect(fs, "preflash_vapor", fs.preflash.top_outlet, fs.column.vapor_inlet)


def steam_flows(plant: CrudeUnit) -> dict[str, float]:
    """In kmol/s, by the column's inlet."""
    flows = {"steam": plant.column.steam} | {
        f"{k}_steam": x.steam for k, x in plant.strippers.items()
    }
    return {name: flow for name, flow in flows.items() if flow}


def _add_column(fs: Any) -> None:
    plant, spec, oil = fs.plant, fs.plant.column, fs.crude.petroleum.oil
    feeds = {"crude": spec.feed_stage}
    if spec.steam:
        feeds["steam"] = spec.stages
    if plant.preflash:
        feeds["vapor"] = plant.preflash.vapor_stage or spec.feed_stage
    volumes = dict(zip(oil.composition, (oil.molar_volumes / KILO).tolist(), strict=True))
    fs.column = column = TrayColumn(
        property_package=fs.oil,
        trays=spec.stages,
        feeds=feeds,
        side_draws={
            key: {"draw": x.draw}
            for key, x in plant.products.items()
            if isinstance(x, SideDrawSpec) and not isinstance(x, StripperSpec)
        },
        strippers={
            key: {"draw": x.draw, "return": x.returns, "trays": x.stages}
            | {"steam": bool(x.steam), "efficiency": x.efficiency}
            for key, x in plant.strippers.items()
        },
        pumparounds={
            k: {"draw": x.draw, "return": x.returns} for k, x in plant.pumparounds.items()
        },
        condenser="partial",
        free_water=WATER if steam_flows(plant) else None,
        efficiency={k: spec.efficiency for k in range(1, spec.stages + 1) if k != spec.feed_stage},
        standard_volumes=volumes | {WATER: 0.0},
    )
    column.top_pressure.fix(KILO * spec.pressure)
    column.tray_pressure_drop.fix(KILO * spec.pressure_drop)
    column.condenser_temperature.fix(spec.t_condenser)
    for key, volume in fs.crude.volumes.items():
        column.product_volume[0, key].fix(volume / HOUR)
    for key, stripper in plant.strippers.items():
        column.stripper_heat[0, key].fix(KILO * (stripper.reboiler or 0.0))
    for key, pumparound in plant.pumparounds.items():
        column.pumparound_duty[0, key].fix(KILO * pumparound.duty)
        column.pumparound_drop[0, key].fix(pumparound.dt)
    for name, flow in steam_flows(plant).items():
        p = spec.pressure_at(column.layout.steps_down(column.layout.feeds[name]) + 1)
        boiling = fs.oil.fluid({WATER: 1.0}).dew_point(p)
        if boiling is None or spec.t_steam <= boiling.t:
            raise InputError(
                f"[column]: t_steam: at {p:g} kPa, water of {plant.degrees(spec.t_steam)} is no "
                "steam. Raise it."
            )
        _feed(fs, column.component(f"{name}_inlet"), flow, {WATER: 1.0}, p, spec.t_steam)
