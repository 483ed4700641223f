"""Reading the plant's streams, trays and balances off its model."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.curve import Floats
from idaes_hen.flowsheets.asu.inputs import COMPONENTS, AsuInputs
from idaes_hen.flowsheets.asu.layout import ARCS, STAGES, stream_state
from idaes_hen.flowsheets.asu.rating import PASSAGES, ModelFigures, PlantRating, PlantStream, Tray


def read_plant(fs: Any, inputs: AsuInputs) -> PlantRating:
    states = {name: stream_state(fs, name) for name, _, _ in ARCS}
    streams = {
        name: PlantStream.of(
            s.flow_mol.value / 1e3, s.fluid(), s.pressure.value / 1e3, s.enth_mol.value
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
    return PlantRating(inputs, streams, machines, _trays(fs), figures)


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
