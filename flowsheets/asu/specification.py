"""The air separation unit's fixed values, couplings, limits, decisions and objective."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from idaes_hen.flowsheets.asu import inputs as given
from idaes_hen.flowsheets.asu.inputs import AsuInputs
from idaes_hen.flowsheets.asu.layout import STAGES, stream_state
from idaes_hen.fluids.names import AIR

KELVIN, KILOPASCAL = pyo.units.K, 1e3
POWER_UNITS = pyo.units.kWh / pyo.units.metric_ton
# Air is one phase above this temperature (K), and also above this pressure (kPa).
AIR_NEVER_CONDENSES = 135.0, 4000.0
LEAST_SHARE = 0.02
# The solver meets a limit only to its tolerance, and the product must never be off its purity.
PURITY_MARGIN = 1e-8


@dataclass(frozen=True)
class Decision:
    """A variable that the base design fixes and the optimiser chooses. Values are in `unit`."""

    label: str
    variable: Any
    base: float
    bounds: tuple[float, float]
    unit: str
    in_si: float

    @property
    def value(self) -> float:
        return float(self.variable.value / self.in_si)

    def hold_at_base(self) -> None:
        self.variable.bounds = tuple(bound * self.in_si for bound in self.bounds)
        self.variable.fix(self.base * self.in_si)


def decisions(fs: Any) -> list[Decision]:
    """The base design has the three air pressures of Cassanello et al., and usual values else."""

    def pressure(label: str, arc: str, base: float, bounds: tuple[float, float]) -> Decision:
        return Decision(label, stream_state(fs, arc).pressure, base, bounds, "kPa", KILOPASCAL)

    def temperature(label: str, arc: str, base: float, bounds: tuple[float, float]) -> Decision:
        return Decision(label, stream_state(fs, arc).temperature, base, bounds, "K", 1.0)

    warm_enough, dense_enough = AIR_NEVER_CONDENSES
    return [
        pressure("Main air", "main_air_warm", 610, (400, 900)),
        pressure("Turbine air", "turbine_air_warm", 4000, (1000, 9000)),
        pressure("Boosted air", "boosted_air_warm", 6350, (dense_enough, 12000)),
        pressure("After main stage 1", "main_2_in", 185, (110, 400)),
        pressure("After main stage 2", "main_3_in", 335, (150, 600)),
        pressure("After booster stage 1", "booster_2_in", 1560, (600, 4000)),
        temperature("Expander inlet", "turbine_air_cold", 165, (warm_enough, 260)),
        temperature("Subcooled reflux", "reflux_cold", 86, (75, 105)),
        temperature("Subcooled crude oxygen", "crude_oxygen_cold", 97, (75, 110)),
    ]


def specify(fs: Any, inputs: AsuInputs) -> None:
    _fix_feed_and_machines(fs, inputs)
    _couple_columns(fs, inputs)
    _add_limits(fs, inputs)
    for decision in decisions(fs):
        decision.hold_at_base()
    _add_objective(fs)


def _fix_feed_and_machines(fs: Any, inputs: AsuInputs) -> None:
    air = fs.air.properties[0]
    air.flow_mol.fix(1e3 * inputs.feed_flow)
    air.temperature.fix(inputs.t_ambient)
    air.pressure.fix(KILOPASCAL * given.AMBIENT_PRESSURE)
    for name, share in AIR.items():
        air.mole_frac_comp[name].fix(share)
    for stage in STAGES:
        fs.component(stage).efficiency_isentropic.fix(given.COMPRESSOR_EFFICIENCY)
        fs.component(stage).ratioP.setlb(1.0)
        fs.component(f"{stage}_cooler").control_volume.properties_out[0].temperature.fix(
            inputs.t_cooled
        )

    @fs.Constraint(STAGES)
    def cooler_pressure(b: Any, stage: str) -> Any:
        cooler = b.component(f"{stage}_cooler")
        return cooler.outlet.pressure[0] == given.COOLER_PRESSURE_RATIO * cooler.inlet.pressure[0]

    fs.expander.efficiency_isentropic.fix(given.EXPANDER_EFFICIENCY)
    fs.pump.efficiency_pump.fix(given.PUMP_EFFICIENCY)
    fs.pump.outlet.pressure.fix(KILOPASCAL * inputs.product_pressure)


def _couple_columns(fs: Any, inputs: AsuInputs) -> None:
    high, low = fs.high_column, fs.low_column
    for column in (high, low):
        column.tray_pressure_drop.fix(KILOPASCAL * given.TRAY_DROP)
    low.top_pressure.fix(KILOPASCAL * given.LOW_PRESSURE)
    low.heat[0, given.LOW_FEEDS["crude_oxygen"]].fix(1e3 * given.HEAT_LEAK * inputs.feed_flow)
    fs.feed_pressure = pyo.ConstraintList()
    for column in (high, low):
        for name, tray in column.config.feeds.items():
            # The high column's reflux falls from its condenser, at the pressure of its top.
            if (column, name) != (high, "reflux"):
                fed = column.component(f"{name}_inlet").pressure[0]
                fs.feed_pressure.add(fed == column.tray[0, tray].pressure)
    condensate = fs.condenser.control_volume.properties_out[0]
    condensate.vapor_frac.fix(0)
    reboiler_duty, sump = low.heat[0, given.LOW_TRAYS], low.tray[0, given.LOW_TRAYS]
    reboiler_duty.unfix()
    fs.condenser_reboiler = pyo.Constraint(expr=reboiler_duty == -fs.condenser.heat_duty[0])
    fs.reboiler_approach = pyo.Expression(expr=condensate.temperature - sump.temperature)


def _add_limits(fs: Any, inputs: AsuInputs) -> None:
    oxygen, main_air = fs.oxygen.properties[0], stream_state(fs, "main_air_cold")
    fs.purity = pyo.Var(initialize=inputs.purity)
    fs.purity.fix()
    # In per cent, which weighs it like the limits in K.
    excess = 100 * (oxygen.mole_frac_comp["Oxygen"] - fs.purity - PURITY_MARGIN)
    fs.purity_exact = pyo.Constraint(expr=excess == 0)
    fs.purity_limit = pyo.Constraint(expr=excess >= 0)
    hold_purity(fs, exactly=inputs.admits_nitrogen)
    fed = fs.air.properties[0].flow_mol * AIR["Oxygen"]
    fs.recovery = pyo.Expression(expr=oxygen.flow_mol * oxygen.mole_frac_comp["Oxygen"] / fed)
    fs.recovery_limit = pyo.Constraint(expr=fs.recovery >= given.LEAST_RECOVERY)
    fs.reboiler_limit = pyo.Constraint(
        expr=fs.reboiler_approach >= given.REBOILER_APPROACH * KELVIN
    )
    fs.main_air_stays_dry = pyo.Constraint(expr=main_air.temperature >= main_air.temperature_dew)
    exhaust = stream_state(fs, "expanded_air")
    fs.exhaust_limit = pyo.Constraint(expr=exhaust.regime.quality >= given.LEAST_EXPANDER_VAPOR)
    for exchanger in (fs.mhex, fs.subcooler):
        exchanger.limit_approach(given.EXCHANGER_APPROACH)
    products = [stream_state(fs, f"{name}_out").temperature for name in ("oxygen", "waste")]
    fs.one_product_temperature = pyo.Constraint(expr=products[0] == products[1])
    fs.heat_flows_one_way = pyo.ConstraintList()
    for name in ("reflux", "crude_oxygen"):
        warm, cold = (stream_state(fs, f"{name}_{end}") for end in ("warm", "cold"))
        fs.heat_flows_one_way.add(cold.enth_mol <= warm.enth_mol - 5 * pyo.units.J / pyo.units.mol)
    for splitter in (fs.air_splitter, fs.booster_splitter, fs.reflux_splitter):
        splitter.split_fraction.setlb(LEAST_SHARE)


def hold_purity(fs: Any, *, exactly: bool) -> None:
    """Nitrogen in the oxygen lowers its boiling point, and so the air's pressure.

    From a purer base design the optimiser would come to rest without any, in a worse optimum.
    """
    fs.purity_exact.activate() if exactly else fs.purity_exact.deactivate()
    fs.purity_limit.deactivate() if exactly else fs.purity_limit.activate()


def _add_objective(fs: Any) -> None:
    driven = [*map(fs.component, STAGES), fs.pump]
    recovered = given.GENERATOR_EFFICIENCY * fs.expander.work_mechanical[0]
    fs.power = pyo.Expression(expr=sum(unit.work_mechanical[0] for unit in driven) + recovered)
    oxygen = fs.oxygen.properties[0]
    contained = oxygen.flow_mol * oxygen.mole_frac_comp["Oxygen"] * fs.properties.mw_comp["Oxygen"]
    fs.oxygen_flow = pyo.Expression(expr=contained)
    fs.specific_power = pyo.Expression(expr=pyo.units.convert(fs.power / contained, POWER_UNITS))
    fs.base_specific_power = pyo.Param(initialize=0.0, mutable=True, doc="Zero until solved")
    fs.objective = pyo.Objective(expr=fs.specific_power)
