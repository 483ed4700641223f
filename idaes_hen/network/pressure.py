"""A stream's state along its path, and what an expander, compressor or valve does to it.

An ideal gas keeps one straight curve. A real fluid has a curve for each pressure, all on the
enthalpy datum of its supply, and each is drawn as far as the network takes the stream.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from idaes_hen.case.hardware import UnitType
from idaes_hen.case.streams import PressureChange, RealFluid, Stream
from idaes_hen.curve import Curve
from idaes_hen.errors import HenError, InfeasibleError

if TYPE_CHECKING:
    from idaes_hen.fluids import FluidState

LARGEST_STEP = 1.25  # pressure ratio of one step along a polytropic path
LEAST_SPAN = 20.0  # K, of a real fluid's first curve, whose duty scales the balance's tolerance


@dataclass(frozen=True, slots=True)
class State:
    """A point on the `curve` of the stream's whole flow, at a pressure (kPa) if it has one."""

    curve: Curve
    enthalpy: float
    pressure: float | None = None

    @property
    def temperature(self) -> float:
        return float(self.curve.temperature_at(self.enthalpy))


class RealFlow:
    """Translates between the molar states of a fluid and the enthalpy flows of its stream."""

    def __init__(self, stream: Stream, real: RealFluid) -> None:
        self.stream, self.real = stream, real
        self.fluid = real.make()
        supply = self.end_state(real.p_in, stream.t_in, real.vapor_in)
        self.datum = supply.h - stream.supply / real.flow_mol

    def end_state(self, pressure: float, t: float, vapor: float | None) -> FluidState:
        return self.real.state(pressure, t, vapor)

    def enthalpy(self, state: FluidState) -> float:
        return (state.h - self.datum) * self.real.flow_mol

    def flash(self, pressure: float, enthalpy: float) -> FluidState:
        return self.fluid.flash(pressure, h=self.datum + enthalpy / self.real.flow_mol)

    def curve(self, start: FluidState, end: FluidState) -> Curve:
        molar = self.fluid.curve(start, end)
        enthalpy = (molar.enthalpy - self.datum) * self.real.flow_mol
        return Curve.through(enthalpy, molar.temperature, self.stream.h)

    def nearest(self, pressure: float, wanted: float, safe: float) -> FluidState:
        """The state at a temperature, or failing that at one on the way to a `safe` one."""
        for t in np.linspace(max(wanted, self.fluid.t_min * 1.011), safe, 8)[:-1]:
            try:
                return self.fluid.flash(pressure, t=t, warn=False)
            except HenError:
                continue
        return self.fluid.flash(pressure, t=safe)

    def polytropic(self, inlet: FluidState, p_out: float, factor: float) -> FluidState:
        """The end of the path dh = `factor` v dp, on which T ds = (`factor` - 1) v dp."""

        def entropy_slope(state: FluidState) -> float:
            return (factor - 1) * state.p / (state.density * state.t)

        entropy, slope = inlet.s, entropy_slope(inlet)
        steps = math.ceil(abs(math.log(p_out / inlet.p)) / math.log(LARGEST_STEP))
        pressures = np.geomspace(inlet.p, p_out, steps + 1) if factor != 1 else ()
        for start, end in pairwise(pressures):
            step = math.log(end / start)
            middle = self.fluid.flash(math.sqrt(start * end), s=entropy + slope * step / 2)
            slope = entropy_slope(middle)
            entropy += slope * step
        return self.fluid.flash(p_out, s=entropy)


def real_flow(stream: Stream) -> RealFlow | None:
    """None unless the stream is a real fluid that changes pressure."""
    return RealFlow(stream, stream.fluid) if stream.fluid and stream.pressure else None


def isobar(stream: Stream, pressure: float, t_low: float, t_high: float) -> Curve:
    """The curve between two temperatures at one pressure, as far as the fluid exists."""
    flow = real_flow(stream)
    if flow is None:
        ends = np.array([t_low, t_high])
        enthalpy = stream.supply + (ends - stream.t_in) / stream.curve.slope[0]
        return Curve.through(enthalpy, ends, stream.curve.film[0])
    safe = max(stream.t_in, stream.t_out)
    return flow.curve(*(flow.nearest(pressure, t, safe) for t in (t_low, t_high)))


def _state_at(stream: Stream, pressure: float, enthalpy: float) -> State:
    if stream.fluid is None:
        return State(stream.curve, enthalpy, pressure)
    low, high = sorted((stream.t_in, stream.t_out))
    curve = isobar(stream, pressure, low, max(high, low + LEAST_SPAN))
    return moved(stream, State(curve, enthalpy, pressure), enthalpy)


def moved(stream: Stream, state: State, enthalpy: float) -> State:
    """Another enthalpy at the same pressure, on a curve that covers all that the state's does."""
    curve, end = state.curve, 0 if enthalpy < state.curve.enthalpy[0] else -1
    beyond = max(curve.enthalpy[0] - enthalpy, enthalpy - curve.enthalpy[-1])
    flow = real_flow(stream) if beyond > 1e-6 * curve.duty else None
    if flow is None or state.pressure is None:
        return replace(state, enthalpy=enthalpy)
    near, far = (flow.flash(state.pressure, h) for h in (curve.enthalpy[end], enthalpy))
    if far.saturated and flow.fluid.pure:
        # A curve that ends level would be read as having no more latent heat.
        far = flow.fluid.flash(far.p, t=far.t + (-0.1 if end == 0 else 0.1))
    more = flow.curve(near, far)
    low, high = (more, curve) if end == 0 else (curve, more)
    temperature = np.maximum.accumulate(np.append(low.temperature, high.temperature[1:]))
    joined = Curve.through(np.append(low.enthalpy, high.enthalpy[1:]), temperature, stream.h)
    return State(joined, enthalpy, state.pressure)


def supply_state(stream: Stream) -> State:
    if stream.pressure is None:
        return State(stream.curve, stream.supply)
    return _state_at(stream, stream.pressure.p_in, stream.supply)


def target_state(stream: Stream) -> State:
    if stream.pressure is None:
        return State(stream.curve, stream.target)
    p_out, flow = stream.pressure.p_out, real_flow(stream)
    if flow is None:
        return _state_at(stream, p_out, stream.target)
    end = flow.end_state(p_out, stream.t_out, flow.real.vapor_out)
    return _state_at(stream, p_out, flow.enthalpy(end))


def dry_from(stream: Stream) -> float:
    """The least enthalpy at which the stream holds no liquid at its supply pressure."""
    flow = real_flow(stream)
    dew = flow.fluid.dew_point(flow.real.p_in) if flow else None
    return flow.enthalpy(dew) if flow and dew else -math.inf


def machine_kinds(change: PressureChange) -> tuple[UnitType, ...]:
    return ("compressor",) if change.p_out > change.p_in else ("expander", "valve")


def _work_factor(change: PressureChange, kind: UnitType) -> float:
    """Actual over reversible enthalpy change of each small step."""
    return change.efficiency if kind == "expander" else 1 / change.efficiency


def ideal_outlet(
    change: PressureChange, kind: UnitType, p_in: float, p_out: float
) -> tuple[float, float]:
    """An ideal gas leaves at `ratio * t_in + offset`: Eq 7 (valve) and 8 of Yang et al."""
    if kind == "valve":
        return 1.0, change.joule_thomson * (p_out - p_in) / 1e3
    assert change.kappa is not None
    return (p_out / p_in) ** (_work_factor(change, kind) * (change.kappa - 1) / change.kappa), 0.0


def outlet_enthalpy(
    stream: Stream, kind: UnitType, p_in: float, p_out: float, enthalpy: float
) -> float:
    """The enthalpy flow with which a stream that changes pressure leaves a machine or valve."""
    assert stream.pressure is not None
    flow = real_flow(stream)
    if flow is not None:
        if kind == "valve":
            return enthalpy
        factor = _work_factor(stream.pressure, kind)
        return flow.enthalpy(flow.polytropic(flow.flash(p_in, enthalpy), p_out, factor))
    t_in = float(stream.curve.temperature_at(enthalpy))
    ratio, offset = ideal_outlet(stream.pressure, kind, p_in, p_out)
    if min(t_in, ratio * t_in + offset) <= 0:
        raise InfeasibleError(f"{stream.name} would be below absolute zero.")
    return enthalpy + (ratio * t_in + offset - t_in) / float(stream.curve.slope[0])


def change_pressure(
    stream: Stream, kind: UnitType, inlet: State, p_out: float
) -> tuple[State, float]:
    """The outlet state, and the power (kW) that the stream's whole flow would deliver."""
    assert inlet.pressure is not None
    enthalpy = outlet_enthalpy(stream, kind, inlet.pressure, p_out, inlet.enthalpy)
    return _state_at(stream, p_out, enthalpy), 0.0 if kind == "valve" else inlet.enthalpy - enthalpy
