"""Reading the plant's streams, trays and balances off its model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.curve import Floats
from idaes_hen.flowsheets.asu import inputs as given
from idaes_hen.flowsheets.asu.inputs import COMPONENTS, AsuInputs
from idaes_hen.flowsheets.asu.layout import ARCS, STAGES, stream_state
from idaes_hen.flowsheets.asu.rating import (
    PASSAGES,
    ModelFigures,
    PlantRating,
    PlantSettings,
    PlantStream,
    Tray,
)


def read_plant(fs: Any, inputs: AsuInputs) -> PlantRating:
    air = fs.air.properties[0]
    inputs = replace(
        inputs,
        feed_flow=air.flow_mol.value / 1e3,
        t_ambient=air.temperature.value,
        purity=fs.purity.value,
        product_pressure=fs.pump.outlet.pressure[0].value / 1e3,
    )
    states = {name: stream_state(fs, name) for name, _, _ in ARCS}
    streams = {
        name: PlantStream.of(
            s.flow_mol.value / 1e3,
            s.fluid(),
            s.pressure.value / 1e3,
            s.enth_mol.value,
            getattr(s.component("temperature"), "value", 0.0),
        )
        for name, s in states.items()
    }
    arriving = {destination: name for name, _, destination in ARCS}
    leaving = {source: name for name, source, _ in ARCS}
    machines = {
        name: (arriving[f"{name}.inlet"], leaving[f"{name}.outlet"])
        for name in (*STAGES, "pump", "expander")
    }
    duties = {name: fs.component(name).heat_duty[0].value / 1e3 for name in PASSAGES}
    figures = ModelFigures(*_worst_balances(fs), pyo.value(fs.power) / 1e3, duties)
    return PlantRating(inputs, streams, machines, _trays(fs), _settings(fs), figures)


def _limit(constraint: Any) -> float:
    """The least value that a constraint allows; zero if the user has switched it off."""
    return float(constraint.lb or 0.0) if constraint.active else 0.0


def _settings(fs: Any) -> PlantSettings:
    efficiencies = {
        name: fs.component(name).efficiency_isentropic[0].value for name in (*STAGES, "expander")
    } | {"pump": fs.pump.efficiency_pump[0].value}
    units = {name: fs.component(name) for name in PASSAGES}
    approaches = {name: max(unit.approach[0].value, 0.0) for name, unit in units.items()}
    approaches["reboiler"] = _limit(fs.reboiler_limit)
    coefficients = {
        name: x.overall_heat_transfer_coefficient.value / 1e3 for name, x in units.items()
    }
    assumptions = _assumptions(fs, efficiencies, coefficients)
    return PlantSettings(efficiencies, approaches, coefficients, assumptions)


def _span(values: Iterable[float], factor: float = 1.0, sign: str = "") -> str:
    """One figure, or the least and the greatest."""
    each = sorted(factor * value for value in values)
    return " to ".join(dict.fromkeys(f"{x:z.4g}{sign}" for x in (each[0], each[-1])))


def _assumptions(
    fs: Any, efficiencies: dict[str, float], coefficients: dict[str, float]
) -> list[str]:
    air, columns = fs.air.properties[0], (fs.high_column, fs.low_column)
    coolers = [fs.component(f"{stage}_cooler").control_volume for stage in STAGES]
    above = [x.properties_out[0].temperature.value - air.temperature.value for x in coolers]
    lost = [-x.deltaP[0].value / x.properties_in[0].pressure.value for x in coolers]
    leak = fs.low_column.heat[0, given.LOW_FEEDS["crude_oxygen"]].value / air.flow_mol.value
    return [
        f"Dry air of N₂, Ar and O₂ enters at {air.pressure.value / 1e3:g} kPa; purifying it costs "
        "nothing.",
        f"Isentropic efficiencies are {_span(map(efficiencies.__getitem__, STAGES), 100, '%')} for "
        f"each compressor stage and {100 * efficiencies['expander']:.4g}% for the expander, of "
        f"whose work {given.GENERATOR_EFFICIENCY:.0%} is recovered. The pump's efficiency is "
        f"{100 * efficiencies['pump']:.4g}%.",
        f"At least {_limit(fs.exhaust_limit):.0%} of the expander's exhaust is vapour.",
        f"Each cooler leaves the air {_span(above)} K above ambient and loses "
        f"{_span(lost, 100, '%')} of its pressure.",
        f"The columns have {given.HIGH_TRAYS} and {given.LOW_TRAYS} equilibrium stages that lose "
        f"{_span((x.tray_pressure_drop[0].value for x in columns), 1e-3)} kPa each. The waste "
        f"nitrogen leaves at {fs.low_column.top_pressure[0].value / 1e3:g} kPa.",
        f"{leak:g} kJ per kmol of air leaks into the low-pressure column.",
        f"The exchangers lose no pressure, and have U = {_span(coefficients.values())} kW/m²K.",
    ]


def _trays(fs: Any) -> list[Tray]:
    return [
        Tray(
            label,
            k,
            tray.pressure.value / 1e3,
            tray.temperature.value,
            liquid=pyo.value(tray.flow_mol_phase["Liq"]) / 1e3,
            vapor=pyo.value(tray.flow_mol_phase["Vap"]) / 1e3,
            x={j: max(pyo.value(tray.mole_frac_phase_comp["Liq", j]), 0.0) for j in COMPONENTS},
        )
        for label, column in (("high", fs.high_column), ("low", fs.low_column))
        for (_, k), tray in column.tray.items()
    ]


def _carried(state: Any) -> Floats:
    """The flow of each component, and last of enthalpy."""
    per_mole = [*(state.mole_frac_comp[j].value for j in COMPONENTS), state.enth_mol.value]
    return state.flow_mol.value * np.array(per_mole)


def _energy_added(unit: Any) -> float:
    volume = unit.component("control_volume")
    owner = unit if volume is None else volume
    terms = (owner.component(name) for name in ("heat", "work"))
    return float(sum(x.value for term in terms if term is not None for x in term.values()))


def _worst_balances(fs: Any) -> tuple[float, float]:
    """Over every unit and the whole plant, as shares of each component's feed and of the power."""
    surplus: dict[str, Floats] = defaultdict(lambda: np.zeros(len(COMPONENTS) + 1))
    for name, source, destination in ARCS:
        carried = _carried(stream_state(fs, name))
        surplus[source.split(".")[0]] -= carried
        surplus[destination.split(".")[0]] += carried
    feed = -surplus["air"]
    units = {name: x for name, x in surplus.items() if name not in ("air", "oxygen", "waste")}
    for name, excess in units.items():
        excess[-1] += _energy_added(fs.component(name))
    each = np.array(list(units.values()))
    misses = np.abs([*each, each.sum(axis=0)]).max(axis=0)
    return float((misses[:-1] / feed[:-1]).max()), float(misses[-1] / pyo.value(fs.power))
