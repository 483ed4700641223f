"""First values for the outlets of stock units, from their inlets. Real fluids need no solver."""

from __future__ import annotations

import logging
from typing import Any

import idaes.logger as idaeslog
import pyomo.environ as pyo
from idaes.core.util.exceptions import IdaesError
from idaes.models.unit_models.flash import FlashData
from idaes.models.unit_models.mixer import MixerData
from idaes.models.unit_models.pressure_changer import PressureChangerData
from idaes.models.unit_models.separator import SeparatorData, SplittingType
from pyomo.common.log import LoggingIntercept

from idaes_hen.property_packages.guess import offer
from idaes_hen.unit_models.column import TrayColumnData
from idaes_hen.unit_models.column.start import start_any_column
from idaes_hen.unit_models.let_down import copy_state, is_real_fluid
from idaes_hen.unit_models.starting.knowns import Knowns, fixed_for_now, fixed_thermals
from idaes_hen.unit_models.starting.layout import Junction
from idaes_hen.unit_models.streams.duties import states_behind

_log = logging.getLogger(__name__)

USUAL_RATIO, USUAL_EFFICIENCY = 3.0, 0.8
# A drum is there to separate, so until its recycle has settled it is given two phases.
USUAL_VAPOR = 0.8
MOST_FIRST_RISE = 5e3  # J/mol


def leave(inlet: Any, outlet: Any, pressure: float, **thermal: float) -> None:
    """A real fluid's outlet has the inlet's material. A specification overrides `thermal`."""
    copy_state(inlet, outlet, pressure)
    outlet.flash(**({} if fixed_thermals(outlet) else thermal))


def estimate_unit(junction: Junction, knowns: Knowns, *, is_first: bool) -> None:
    unit = junction.unit
    states = [
        x for port in (*junction.inlets, *junction.outlets) for x in states_behind(port).values()
    ]
    volume = unit.component("control_volume")
    is_plain = volume is not None and volume.component("properties_in") is not None
    if not junction.inlets or not junction.outlets:
        return
    if not states or not all(map(is_real_fluid, states)):
        _initialize(junction, knowns)
    elif isinstance(unit, TrayColumnData):
        for t in unit.flowsheet().time:
            start_any_column(unit, t)
    elif isinstance(unit, MixerData):
        for t in unit.flowsheet().time:
            _mix(junction, t, knowns)
    elif isinstance(unit, SeparatorData) and unit.config.split_basis == SplittingType.totalFlow:
        for t in unit.flowsheet().time:
            _split(junction, t)
    elif is_plain and volume.component("reactions") is None:
        for t in unit.flowsheet().time:
            _pass_through(unit, t, knowns, is_first)
        if isinstance(unit, FlashData) and not unit.config.ideal_separation:
            _initialize(junction, knowns)
    else:
        _initialize(junction, knowns)


def _initialize(junction: Junction, knowns: Knowns) -> None:
    """By the unit's own routine. That may fail for lack of a specification, and the solve go on."""
    unit = junction.unit
    for port in junction.outlets:
        for t, outlet in states_behind(port).items():
            inlet = states_behind(junction.inlets[0]).get(t)
            if inlet is not None and inlet.params is outlet.params:
                copy_state(inlet, outlet, _outlet_pressure(unit, inlet, outlet, knowns))
    own_routine(unit)


def own_routine(unit: Any) -> None:
    rows = [(x, x.active) for x in unit.component_data_objects((pyo.Constraint, pyo.Block))]
    with fixed_for_now(unit), LoggingIntercept(module="idaes"), LoggingIntercept(module="pyomo"):
        before = [(x, x.value) for x in unit.component_data_objects(pyo.Var)]
        try:
            unit.initialize(outlvl=idaeslog.ERROR)
        except (IdaesError, ValueError, AssertionError, RuntimeError, AttributeError) as error:
            _log.info("%s keeps a rough estimate: %s", unit.name, error)
            for variable, value in before:
                variable.set_value(value, skip_validation=True)
        finally:
            for row, was_active in rows:
                row._active = was_active


def _outlet_pressure(unit: Any, inlet: Any, outlet: Any, knowns: Knowns) -> float:
    ratio = 1.0
    if isinstance(unit, PressureChangerData):
        ratio = USUAL_RATIO if unit.config.compressor else 1 / USUAL_RATIO
    return knowns.pressure(outlet.pressure, ratio * inlet.pressure.value)


def _given(unit: Any, name: str, t: float) -> float | None:
    variable = unit.component(name)
    return variable[t].value if variable is not None and variable[t].fixed else None


def _pass_through(unit: Any, t: float, knowns: Knowns, is_first: bool) -> None:
    """A heater, a drum, a valve or a machine."""
    volume = unit.control_volume
    inlet, outlet = volume.properties_in[t], volume.properties_out[t]
    pressure, flow = _outlet_pressure(unit, inlet, outlet, knowns), inlet.flow_mol.value
    if hasattr(unit, "estimate_states"):
        unit.estimate_states(t, pressure)
    energy = _given(volume, "heat", t) or _given(volume, "work", t)
    rise = energy / flow if energy and flow else _machine_rise(unit, t, pressure)
    if is_first and energy:
        # The flow may still be a mere default.
        rise = min(max(rise, -MOST_FIRST_RISE), MOST_FIRST_RISE)
    if not hasattr(unit, "estimate_states") or energy or fixed_thermals(outlet):
        leave(inlet, outlet, pressure, h=inlet.enth_mol.value + rise)
    if volume.component("heat") is not None and not volume.heat[t].fixed:
        _respect_bounds(outlet)
    is_drum = isinstance(unit, FlashData) and outlet.kind == "any" and not fixed_thermals(outlet)
    if is_drum and is_first and not 0.01 < outlet.vapor_frac.value < 0.99:
        outlet.flash(vapor=USUAL_VAPOR)
    for name in ("work", "heat"):
        if volume.component(name) is not None:
            offer(volume.component(name)[t], flow * (outlet.enth_mol - inlet.enth_mol))
    if volume.component("deltaP") is not None:
        offer(volume.deltaP[t], outlet.pressure - inlet.pressure)
    if unit.component("ratioP") is not None:
        offer(unit.ratioP[t], outlet.pressure / inlet.pressure)


def _respect_bounds(outlet: Any) -> None:
    """A heater without a specification goes as far as its outlet's bounds make it."""
    if outlet.kind != "unresolved" and not fixed_thermals(outlet):
        (low, high), t = outlet.temperature.bounds, outlet.temperature.value
        if not (low or 0) <= t <= (high or t):
            outlet.flash(t=low if t < (low or 0) else high)


def _machine_rise(unit: Any, t: float, pressure: float) -> float:
    """The enthalpy that a stock machine adds, in J/mol."""
    inlet = unit.control_volume.properties_in[t]
    if unit.component("work_fluid") is not None:
        ideal = (pressure - inlet.pressure.value) / pyo.value(inlet.dens_mol)
        offer(unit.work_fluid[t], ideal * inlet.flow_mol.value)
        efficiency = _given(unit, "efficiency_pump", t) or USUAL_EFFICIENCY
    elif unit.component("properties_isentropic") is not None:
        state = unit.properties_isentropic[t]
        if not hasattr(unit, "estimate_states"):
            leave(
                inlet,
                state,
                pressure,
                s=inlet.fluid().flash(inlet.pressure.value / 1e3, h=inlet.enth_mol.value).s,
            )
        ideal = state.enth_mol.value - inlet.enth_mol.value
        offer(unit.work_isentropic[t], ideal * inlet.flow_mol.value)
        efficiency = _given(unit, "efficiency_isentropic", t) or USUAL_EFFICIENCY
    else:
        return 0.0
    return float(ideal / efficiency if unit.config.compressor else ideal * efficiency)


def _mix(junction: Junction, t: float, knowns: Knowns) -> None:
    unit, outlet = junction.unit, states_behind(junction.outlets[0])[t]
    inlets = [states_behind(port)[t] for port in junction.inlets]
    flows = [max(inlet.flow_mol.value, 1e-12) for inlet in inlets]

    def mean(values: list[float]) -> float:
        return sum(flow * value for flow, value in zip(flows, values, strict=True)) / sum(flows)

    offer(outlet.flow_mol, sum(flows))
    for name, share in outlet.mole_frac_comp.items():
        offer(share, mean([inlet.mole_frac_comp[name].value for inlet in inlets]))
    lowest = min(inlet.pressure.value for inlet in inlets)
    is_lowest = unit.component("minimum_pressure") is not None
    offer(outlet.pressure, lowest if is_lowest else knowns.pressure(outlet.pressure, lowest))
    for variable in unit.minimum_pressure[t, :] if is_lowest else ():
        offer(variable, lowest)
    enthalpy = mean([inlet.enth_mol.value for inlet in inlets])
    outlet.flash(**({} if fixed_thermals(outlet) else {"h": enthalpy}))


def _split(junction: Junction, t: float) -> None:
    """Outlets with a fixed flow or share get that, and the others share what is left."""
    inlet = states_behind(junction.inlets[0])[t]
    outlets = {port.local_name: states_behind(port)[t] for port in junction.outlets}
    fractions = {name: junction.unit.split_fraction[t, name] for name in outlets}
    shares = {
        name: min(outlet.flow_mol.value / (inlet.flow_mol.value or 1), 1.0)
        for name, outlet in outlets.items()
        if outlet.flow_mol.fixed
    } | {name: x.value for name, x in fractions.items() if x.fixed}
    left = max(1 - sum(shares.values()), 0.0) / max(len(outlets) - len(shares), 1)
    even = {
        name: min(max(left, x.lb or 0.0), x.ub or 1.0)
        for name, x in fractions.items()
        if name not in shares
    }
    shares |= {name: share for name, share in even.items() if share != left}
    left = max(1 - sum(shares.values()), 0.0) / max(len(outlets) - len(shares), 1)
    for name, outlet in outlets.items():
        offer(fractions[name], shares.get(name, left))
        leave(inlet, outlet, inlet.pressure.value, h=inlet.enth_mol.value)
        offer(outlet.flow_mol, inlet.flow_mol * fractions[name])
