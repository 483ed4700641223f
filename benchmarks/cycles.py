"""Optimise seeded variations of six cycles from cold, and check each with CoolProp alone."""

from __future__ import annotations

import argparse
import random
import statistics
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from CoolProp.CoolProp import PropsSI
from pyomo.network import Arc

from benchmarks.cycle_models import CYCLES
from idaes_hen import HenError, initialize_flowsheet, solve_validated

APPROACH_TOLERANCE, ENERGY_TOLERANCE = 0.03, 1e-3  # K, and a share


def _fluid(state: Any) -> str:
    return str(state.params.component_list.first())


def _at(wanted: str, state: Any) -> float:
    p, h = state.pressure.value, state.enth_mol.value
    return float(PropsSI(wanted, "P", p, "Hmolar", h, _fluid(state)))


def _work(machine: Any) -> float:
    inlet = machine.control_volume.properties_in[0]
    p_out, flow = machine.outlet.pressure[0].value, inlet.flow_mol.value
    if machine.component("efficiency_pump") is not None:
        ideal = (p_out - inlet.pressure.value) / _at("Dmolar", inlet)
        return float(flow * ideal / machine.efficiency_pump[0].value)
    end = PropsSI("Hmolar", "P", p_out, "Smolar", _at("Smolar", inlet), _fluid(inlet))
    rise, efficiency = end - inlet.enth_mol.value, machine.efficiency_isentropic[0].value
    return float(flow * rise * (1 / efficiency if rise > 0 else efficiency))


def _approach(unit: Any) -> tuple[float, float]:
    """The closest approach on a grid that has the dew and bubble points; and the imbalance."""
    sides = [
        (unit.hot_outlet_state[0], unit.hot_inlet_state[0]),
        (unit.cold_inlet_state[0], unit.cold_outlet_state[0]),
    ]
    places = [*np.linspace(0, 1, 61)]
    for low, high in sides:
        p, (h_low, h_high) = low.pressure.value, (low.enth_mol.value, high.enth_mol.value)
        for vapor in (0, 1) if p < PropsSI("pcrit", _fluid(low)) else ():
            edge = PropsSI("Hmolar", "P", p, "Q", vapor, _fluid(low))
            places.append(np.clip((edge - h_low) / (h_high - h_low), 0, 1))
    rises = [high.enth_mol.value - low.enth_mol.value for low, high in sides]
    hot, cold = (
        PropsSI(
            "T",
            "P",
            x.pressure.value,
            "Hmolar",
            x.enth_mol.value + rise * np.array(places),
            _fluid(x),
        )
        for (x, _), rise in zip(sides, rises, strict=True)
    )
    given, taken = (x.flow_mol.value * rise for (x, _), rise in zip(sides, rises, strict=True))
    return float((hot - cold).min()), given / taken - 1


def faults_by_hand(model: Any) -> Iterator[str]:
    """Every arc, specified temperature, machine and exchanger, and the objective."""
    for arc in model.component_data_objects(Arc):
        for name in ("flow_mol", "pressure", "enth_mol"):
            ends = [pyo.value(port.vars[name][0]) for port in arc.ports]
            if not np.isclose(*ends, rtol=1e-6):
                yield f"{arc.name} changes {name}"
    for block in model.block_data_objects():
        fixed = getattr(block.component("temperature"), "fixed", False)
        if fixed and abs(_at("T", block) - block.temperature.value) > 0.01:
            yield f"{block.name} is at {_at('T', block):.3f} K"
    power = 0.0
    for unit in model.fs.component_data_objects(pyo.Block, descend_into=False):
        if unit.component("approach") is not None:
            approach, imbalance = _approach(unit)
            if (
                approach < unit.approach[0].value - APPROACH_TOLERANCE
                or abs(imbalance) > ENERGY_TOLERANCE
            ):
                yield f"{unit.name} has {approach:.3f} K and an imbalance of {imbalance:.1e}"
        elif (
            unit.component("work_fluid") is not None
            or unit.component("work_isentropic") is not None
        ):
            power += _work(unit)
    if not np.isclose(abs(power), pyo.value(model.objective), rtol=ENERGY_TOLERANCE):
        yield f"the power is {abs(power):.6g} W"


def _outcome(name: str, seed: int) -> tuple[str, str]:
    model = CYCLES[name](random.Random(seed))
    try:
        initialize_flowsheet(model.fs)
        solve_validated(model)
    except HenError as error:
        return "failed", str(error)
    faults = "; ".join(faults_by_hand(model))
    return "WRONG" if faults else "right", f"{pyo.value(model.objective) / 1e3:,.3f} kW {faults}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cycles", nargs="*", default=list(CYCLES), help=", ".join(CYCLES))
    parser.add_argument("--count", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="The first.")
    options, verdicts = parser.parse_args(), []
    for name in options.cycles:
        seconds = []
        for seed in range(options.seed, options.seed + options.count):
            start = time.process_time()
            verdict, details = _outcome(name, seed)
            seconds.append(time.process_time() - start)
            verdicts.append(verdict)
            print(f"{name} {seed:3} {seconds[-1]:5.1f} s  {verdict}  {details}", flush=True)
        right = verdicts[-options.count :].count("right")
        print(
            f"{name}: {right} of {options.count} right; median {statistics.median(seconds):.1f} s"
        )
    print(f"{verdicts.count('right')} of {len(verdicts)} right, {verdicts.count('WRONG')} wrong.")
    return int("WRONG" in verdicts or verdicts.count("right") < 0.95 * len(verdicts))


if __name__ == "__main__":
    sys.exit(main())
