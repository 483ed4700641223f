"""Small flowsheets around a multistream exchanger, and an independent rating."""

import numpy as np
import pyomo.environ as pyo
from CoolProp.CoolProp import PropsSI
from idaes.core import FlowsheetBlock

from idaes_hen import MultiStreamHeatExchanger
from idaes_hen.property_packages import HeatCapacityParameterBlock


def flowsheet(**options):
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False, **options)
    return model, model.fs


def inlet(unit, name, time=0):
    return unit.component(f"{name}_inlet_state")[time]


def outlet(unit, name, time=0):
    return unit.component(f"{name}_outlet_state")[time]


def fix(state, **values):
    for name, value in values.items():
        variable = state.component(name)
        for index, each in value.items() if isinstance(value, dict) else [(None, value)]:
            variable[index].fix(each)


def simple_exchanger(streams, unit_name="mhex", time_set=(0,), **options):
    """`streams` maps a name to its kind, heat capacity flow (kW/K) and inlet temperature."""
    model, fs = flowsheet(time_set=list(time_set))
    fs.oil = HeatCapacityParameterBlock(cp_mol=1000.0)
    config = {name: {"kind": s[0], "property_package": fs.oil} for name, s in streams.items()}
    unit = MultiStreamHeatExchanger(streams=config, **options)
    fs.add_component(unit_name, unit)
    for name, (_, fcp, t_in) in streams.items():
        for time in fs.time:
            fix(inlet(unit, name, time), flow_mol=fcp, temperature=t_in, pressure=1e5)
    return model, unit


def _points(stream, count=300):
    """Heat from the cold end (kW) and temperature, of a pure fluid or a constant heat capacity."""
    if "fluid" not in stream:
        return np.array([0, stream["duty"]]), np.sort([stream["t_in"], stream["t_out"]])
    (fluid,) = stream["fluid"]
    ends = []
    for end in ("in", "out"):
        p, t, vapor = 1e3 * stream[f"p_{end}"], stream[f"t_{end}"], stream[f"vapor_{end}"]
        boils = p < PropsSI("pcrit", fluid) and abs(PropsSI("T", "P", p, "Q", 0, fluid) - t) < 1e-4
        ends.append((PropsSI("Hmolar", "P", p, *(("Q", vapor) if boils else ("T", t)), fluid), p))
    (h_low, _), (h_high, _) = ends = sorted(ends)
    h = np.linspace(h_low, h_high, count)
    for vapor in (0, 1) if max(p for _, p in ends) < PropsSI("pcrit", fluid) else ():
        saturated = h_low
        for _ in range(6):
            p = np.interp(saturated, *np.transpose(ends))
            saturated = PropsSI("Hmolar", "P", p, "Q", vapor, fluid)
        h = np.union1d(h, np.clip(saturated, h_low, h_high))
    t = PropsSI("T", "P", np.interp(h, *np.transpose(ends)), "Hmolar", h, fluid)
    return stream["flow_mol"] * (h - h_low), t


def coolprop_rating(hot, cold):
    """Both duties (kW), the approach (K) and UA (kW/K) of two streams from a result's JSON."""
    (q_hot, t_hot), (q_cold, t_cold) = _points(hot), _points(cold)
    places = np.unique([*q_hot / q_hot[-1], *q_cold / q_cold[-1], *np.linspace(0, 1, 4001)])
    gaps = np.interp(places * q_hot[-1], q_hot, t_hot)
    gaps -= np.interp(places * q_cold[-1], q_cold, t_cold)
    return q_hot[-1], q_cold[-1], gaps.min(), q_hot[-1] * np.trapezoid(1 / gaps, places)
