"""The air separation unit's blocks, and the arcs that join them."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from idaes.models.unit_models import (
    Compressor,
    EnergySplittingType,
    Feed,
    Heater,
    Product,
    Pump,
    Separator,
)
from pyomo.network import Arc

from idaes_hen.flowsheets.asu import inputs as given
from idaes_hen.flowsheets.asu.inputs import AsuInputs
from idaes_hen.property_packages import RealFluidParameterBlock
from idaes_hen.unit_models.column import TrayColumn
from idaes_hen.unit_models.expander import Expander
from idaes_hen.unit_models.mhex import MultiStreamHeatExchanger
from idaes_hen.unit_models.valve import Valve

MAIN_STAGES = ("main_1", "main_2", "main_3")
BOOSTER_STAGES = ("booster_1", "booster_2", "booster_3")
STAGES = (*MAIN_STAGES, *BOOSTER_STAGES)
SPLITTERS = {
    "air_splitter": ("main", "booster"),
    "booster_splitter": ("turbine", "boosted"),
    "reflux_splitter": ("high", "low"),
}
VALVES = ("liquid_air_valve", "crude_oxygen_valve", "reflux_valve")
# Above this pressure (kPa) oxygen is supercritical, or so nearly that one phase follows its
# boiling within about 0.1 K, which the exchanger's refinement then corrects.
OXYGEN_CRITICAL = 4700.0

# Each arc's name, source and destination.
ARCS = (
    ("air_in", "air.outlet", "main_1.inlet"),
    *((f"{stage}_out", f"{stage}.outlet", f"{stage}_cooler.inlet") for stage in STAGES),
    ("main_2_in", "main_1_cooler.outlet", "main_2.inlet"),
    ("main_3_in", "main_2_cooler.outlet", "main_3.inlet"),
    ("compressed_air", "main_3_cooler.outlet", "air_splitter.inlet"),
    ("booster_1_in", "air_splitter.booster", "booster_1.inlet"),
    ("booster_2_in", "booster_1_cooler.outlet", "booster_2.inlet"),
    ("medium_air", "booster_2_cooler.outlet", "booster_splitter.inlet"),
    ("booster_3_in", "booster_splitter.boosted", "booster_3.inlet"),
    ("main_air_warm", "air_splitter.main", "mhex.main_air_inlet"),
    ("turbine_air_warm", "booster_splitter.turbine", "mhex.turbine_air_inlet"),
    ("boosted_air_warm", "booster_3_cooler.outlet", "mhex.boosted_air_inlet"),
    ("main_air_cold", "mhex.main_air_outlet", "high_column.main_air_inlet"),
    ("turbine_air_cold", "mhex.turbine_air_outlet", "expander.inlet"),
    ("expanded_air", "expander.outlet", "high_column.turbine_air_inlet"),
    ("boosted_air_cold", "mhex.boosted_air_outlet", "liquid_air_valve.inlet"),
    ("liquid_air", "liquid_air_valve.outlet", "high_column.liquid_air_inlet"),
    ("nitrogen_vapor", "high_column.top_outlet", "condenser.inlet"),
    ("nitrogen_liquid", "condenser.outlet", "reflux_splitter.inlet"),
    ("reflux_high", "reflux_splitter.high", "high_column.reflux_inlet"),
    ("reflux_warm", "reflux_splitter.low", "subcooler.reflux_inlet"),
    ("reflux_cold", "subcooler.reflux_outlet", "reflux_valve.inlet"),
    ("reflux_low", "reflux_valve.outlet", "low_column.reflux_inlet"),
    ("crude_oxygen_warm", "high_column.bottom_outlet", "subcooler.crude_oxygen_inlet"),
    ("crude_oxygen_cold", "subcooler.crude_oxygen_outlet", "crude_oxygen_valve.inlet"),
    ("crude_oxygen_low", "crude_oxygen_valve.outlet", "low_column.crude_oxygen_inlet"),
    ("waste_top", "low_column.top_outlet", "subcooler.waste_inlet"),
    ("waste_cold", "subcooler.waste_outlet", "mhex.waste_inlet"),
    ("waste_out", "mhex.waste_outlet", "waste.inlet"),
    ("liquid_oxygen", "low_column.bottom_outlet", "pump.inlet"),
    ("pumped_oxygen", "pump.outlet", "mhex.oxygen_inlet"),
    ("oxygen_out", "mhex.oxygen_outlet", "oxygen.inlet"),
)


def lay_out(fs: Any, inputs: AsuInputs) -> None:
    fs.properties = RealFluidParameterBlock(
        components=list(given.COMPONENTS),
        eos=inputs.properties,
        state_vars="FPhx",
        temperature_bounds=(60, 700),
    )
    _add_machines(fs)
    _add_exchangers(fs, inputs)
    _add_columns(fs)
    for name, source, destination in ARCS:
        ports = {"source": fs.find_component(source), "destination": fs.find_component(destination)}
        fs.add_component(name, Arc(**ports))
    pyo.TransformationFactory("network.expand_arcs").apply_to(fs)


def _on(fs: Any, phase: str) -> dict[str, Any]:
    """Each state gets only the equations that its phases need."""
    return {"property_package": fs.properties, "property_package_args": {"phase": phase}}


def _add_machines(fs: Any) -> None:
    fs.air = Feed(**_on(fs, "vapor"))
    fs.oxygen, fs.waste = Product(**_on(fs, "unresolved")), Product(**_on(fs, "unresolved"))
    for stage in STAGES:
        fs.add_component(stage, Compressor(**_on(fs, "vapor")))
        fs.add_component(f"{stage}_cooler", Heater(has_pressure_change=True, **_on(fs, "vapor")))
    # The inlet is too warm to condense, and its pressure has to pass air's critical one smoothly.
    fs.expander = Expander(
        property_package=fs.properties, property_package_args={"inlet_phase": "single"}
    )
    fs.pump = Pump(**_on(fs, "liquid"))
    for name in VALVES:
        fs.add_component(name, Valve(**_on(fs, "unresolved")))
    by_enthalpy = {"energy_split_basis": EnergySplittingType.equal_molar_enthalpy}
    for name, outlets in SPLITTERS.items():
        splitter = Separator(outlet_list=list(outlets), **by_enthalpy, **_on(fs, "unresolved"))
        fs.add_component(name, splitter)


def _add_exchangers(fs: Any, inputs: AsuInputs) -> None:
    def stream(kind: str, phase: str, pieces: int) -> dict[str, Any]:
        return {"kind": kind, "pieces": pieces, **_on(fs, phase)}

    options = {
        "area_model": None,
        "overall_heat_transfer_coefficient": 1e3 * given.HEAT_TRANSFER_COEFFICIENT,
    }
    boils = inputs.product_pressure < OXYGEN_CRITICAL
    fs.mhex = MultiStreamHeatExchanger(
        streams={
            "main_air": stream("hot", "vapor", 3),
            "turbine_air": stream("hot", "single", 6),
            "boosted_air": stream("hot", "single", 10),
            "waste": stream("cold", "vapor", 2),
            "oxygen": stream("cold", "any" if boils else "single", 12),
        },
        **options,
    )
    fs.subcooler = MultiStreamHeatExchanger(
        streams={
            "reflux": stream("hot", "liquid", 2),
            "crude_oxygen": stream("hot", "liquid", 1),
            "waste": stream("cold", "vapor", 1),
        },
        **options,
    )


def _add_columns(fs: Any) -> None:
    package = {"property_package": fs.properties}
    fs.high_column = TrayColumn(trays=given.HIGH_TRAYS, feeds=given.HIGH_FEEDS, **package)
    fs.low_column = TrayColumn(trays=given.LOW_TRAYS, feeds=given.LOW_FEEDS, **package)
    fs.condenser = Heater(**_on(fs, "saturated"))


def port_state(port: Any) -> Any:
    """The state block behind a port."""
    return port.flow_mol[0].parent_block()


def stream_state(fs: Any, arc: str) -> Any:
    return port_state(fs.component(arc).source)
