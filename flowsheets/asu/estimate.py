"""A first value for every variable of the air separation unit, from flashes and no solver.

The estimate follows the air through the plant. It does not close the balances; the solver does.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.flowsheets.asu import inputs as given
from idaes_hen.flowsheets.asu.inputs import AsuInputs
from idaes_hen.flowsheets.asu.layout import (
    BOOSTER_STAGES,
    MAIN_STAGES,
    port_state,
    stream_state,
)
from idaes_hen.fluids.names import AIR
from idaes_hen.property_packages.guess import offer
from idaes_hen.unit_models.column.overflow import estimate_column
from idaes_hen.unit_models.let_down import copy_state, estimate

# Shares of the air, and of the condensed nitrogen.
BOOSTED_AIR, TURBINE_AIR = 0.28, 0.3
REFLUX_TO_LOW_COLUMN = 0.45
# Recovery against purity: beyond 96 %, argon must be boiled off, and takes oxygen with it.
RECOVERY = {0.96: 0.96, 0.98: 0.92, 0.99: 0.8, 0.995: 0.65}
RECOVERY_WITH_NITROGEN = 0.995


def estimate_plant(fs: Any, inputs: AsuInputs, purity: float) -> None:
    fs.air.properties[0].flash()
    _compress(fs, inputs)
    _cool_air(fs)
    _high_column(fs)
    recovery = float(np.interp(purity, list(RECOVERY), list(RECOVERY.values())))
    if inputs.admits_nitrogen:
        recovery = RECOVERY_WITH_NITROGEN
    _low_column(fs, 1e3 * inputs.feed_flow * recovery * AIR["Oxygen"] / purity)
    _warm_products(fs, inputs)
    for exchanger in (fs.subcooler, fs.mhex):
        core = exchanger.cores[0]
        core.start_from([path.passage() for path in core.paths])


def _feed(unit: Any, port: str = "inlet") -> Any:
    """Bring the stream to a port along its arc, and return the state there."""
    (arc,) = unit.component(port).sources(active=None)
    source, state = port_state(arc.source), port_state(arc.destination)
    copy_state(source, state, source.pressure.value)
    state.flash()
    return state


def _leave(inlet: Any, outlet: Any, pressure: float | None = None, **thermal: float) -> None:
    copy_state(inlet, outlet, pressure or inlet.pressure.value)
    outlet.flash(**({} if outlet.component("temperature").fixed else thermal))


def _pass_through(unit: Any, pressure: float | None = None, **thermal: float) -> None:
    """A unit of one control volume, whose inlet has its values."""
    volume = unit.control_volume
    inlet, outlet = volume.properties_in[0], volume.properties_out[0]
    _leave(inlet, outlet, pressure, **thermal)
    energy = volume.work if volume.component("work") is not None else volume.heat
    offer(energy[0], inlet.flow_mol * (outlet.enth_mol - inlet.enth_mol))
    if volume.component("deltaP") is not None:
        offer(volume.deltaP[0], outlet.pressure - inlet.pressure)
    if unit.component("ratioP") is not None:
        offer(unit.ratioP[0], outlet.pressure / inlet.pressure)


def _split(splitter: Any, share: float) -> None:
    """`share` goes to the second outlet, unless that is fixed."""
    inlet, (first, second) = _feed(splitter), splitter.config.outlet_list
    offer(splitter.split_fraction[0, second], share)
    offer(splitter.split_fraction[0, first], 1 - splitter.split_fraction[0, second])
    for name in (first, second):
        outlet = port_state(splitter.component(name))
        copy_state(inlet, outlet, inlet.pressure.value)
        offer(outlet.flow_mol, inlet.flow_mol * splitter.split_fraction[0, name])


def _stage(fs: Any, name: str, delivered: float) -> None:
    """A compressor and its cooler, which delivers at this pressure."""
    compressor, cooler = fs.component(name), fs.component(f"{name}_cooler")
    inlet, ideal = _feed(compressor), compressor.properties_isentropic[0]
    pressure = delivered / given.COOLER_PRESSURE_RATIO
    _leave(inlet, ideal, pressure, s=pyo.value(inlet.entr_mol))
    rise = ideal.enth_mol.value - inlet.enth_mol.value
    offer(compressor.work_isentropic[0], inlet.flow_mol * rise)
    _pass_through(
        compressor,
        pressure,
        h=inlet.enth_mol.value + rise / compressor.efficiency_isentropic[0].value,
    )
    _feed(cooler)
    _pass_through(cooler, delivered)


def _compress(fs: Any, inputs: AsuInputs) -> None:
    def pressures(*arcs: str) -> list[float]:
        return [stream_state(fs, arc).pressure.value for arc in arcs]

    main = pressures("main_2_in", "main_3_in", "main_air_warm")
    boosted = pressures("booster_2_in", "turbine_air_warm", "boosted_air_warm")
    for name, pressure in zip(MAIN_STAGES, main, strict=True):
        _stage(fs, name, pressure)
    _split(fs.air_splitter, BOOSTED_AIR + TURBINE_AIR)
    for name, pressure in zip(BOOSTER_STAGES, boosted, strict=True):
        if name == BOOSTER_STAGES[-1]:
            _split(fs.booster_splitter, BOOSTED_AIR / (BOOSTED_AIR + TURBINE_AIR))
        _stage(fs, name, pressure)


def _exchange(exchanger: Any, name: str, t_out: float) -> None:
    outlet = exchanger.component(f"{name}_outlet_state")[0]
    _leave(_feed(exchanger, f"{name}_inlet"), outlet, t=t_out)


def _let_down(unit: Any, pressure: float) -> None:
    offer(unit.ratioP[0], pressure / _feed(unit).pressure.value)
    estimate(unit)


def _tray_pressure(column: Any, feed: str) -> float:
    drop = (column.config.feeds[feed] - 1) * column.tray_pressure_drop[0].value
    return float(column.top_pressure[0].value + drop)


def _cool_air(fs: Any) -> None:
    air, column = stream_state(fs, "main_air_warm"), fs.high_column
    t_dew = air.fluid().flash(air.pressure.value / 1e3, vapor=1).t
    _exchange(fs.mhex, "main_air", t_dew + 2)
    _exchange(fs.mhex, "turbine_air", t_dew + 60)
    _exchange(fs.mhex, "boosted_air", t_dew + 2)
    rise = (column.trays.last() - 1) * column.tray_pressure_drop[0]
    offer(column.top_pressure[0], air.pressure - rise)
    _let_down(fs.expander, air.pressure.value)
    _let_down(fs.liquid_air_valve, _tray_pressure(column, "liquid_air"))


def _high_column(fs: Any) -> None:
    column = fs.high_column
    fed = {name: _feed(column, f"{name}_inlet") for name in ("main_air", "turbine_air")}
    _feed(column, "liquid_air_inlet")
    reflux = column.reflux_inlet_state[0]
    reflux.flow_mol = (1 - REFLUX_TO_LOW_COLUMN) * sum(x.flow_mol.value for x in fed.values())
    reflux.pressure = column.top_pressure[0].value
    reflux.mole_frac_comp.set_values({"Nitrogen": 0.99, "Argon": 0.003, "Oxygen": 0.007})
    reflux.flash(vapor=0)
    for _ in range(2):
        estimate_column(column, 0)
        _feed(fs.condenser)
        _pass_through(fs.condenser, vapor=0)
        _split(fs.reflux_splitter, REFLUX_TO_LOW_COLUMN)
        _feed(column, "reflux_inlet")


def _low_column(fs: Any, product: float) -> None:
    column = fs.low_column
    for name in ("reflux", "crude_oxygen"):
        _exchange(fs.subcooler, name, 90.0)
    for name in given.LOW_FEEDS:
        _let_down(fs.component(f"{name}_valve"), _tray_pressure(column, name))
        _feed(column, f"{name}_inlet")
    estimate_column(column, 0, bottoms=product)
    offer(column.heat[0, given.LOW_TRAYS], -fs.condenser.heat_duty[0])


def _warm_products(fs: Any, inputs: AsuInputs) -> None:
    waste = _feed(fs.subcooler, "waste_inlet")
    subcooled = [path.block.heat for path in fs.subcooler.cores[0].paths if path.kind == "hot"]
    gained = pyo.value(sum(subcooled) / waste.flow_mol)
    _leave(waste, fs.subcooler.waste_outlet_state[0], h=waste.enth_mol.value + gained)
    liquid = _feed(fs.pump)
    work = (1e3 * inputs.product_pressure - liquid.pressure.value) / pyo.value(liquid.dens_mol)
    _pass_through(fs.pump, h=liquid.enth_mol.value + work / fs.pump.efficiency_pump[0].value)
    offer(fs.pump.work_fluid[0], work * liquid.flow_mol)
    for name in ("waste", "oxygen"):
        _exchange(fs.mhex, name, inputs.t_cooled - fs.mhex.approach[0].value - 1)
        _feed(fs.component(name))
