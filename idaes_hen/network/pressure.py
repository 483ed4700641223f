"""A stream's state along its path, and what an expander, compressor or valve does to it."""

from __future__ import annotations

from dataclasses import dataclass

from idaes_hen.case.hardware import Unit
from idaes_hen.case.streams import Stream
from idaes_hen.curve import Curve
from idaes_hen.errors import InputError


@dataclass(frozen=True, slots=True)
class State:
    """A point on the `curve` of the stream's whole flow, at a pressure (kPa) if it has one."""

    curve: Curve
    enthalpy: float
    pressure: float | None = None

    @property
    def temperature(self) -> float:
        return float(self.curve.temperature_at(self.enthalpy))


def supply_state(stream: Stream) -> State:
    return State(stream.curve, stream.supply, stream.pressure.p_in if stream.pressure else None)


def target_state(stream: Stream) -> State:
    return State(stream.curve, stream.target, stream.pressure.p_out if stream.pressure else None)


def change_pressure(stream: Stream, unit: Unit, inlet: State, p_out: float) -> tuple[State, float]:
    """The outlet state, and the power (kW) that the stream's whole flow would deliver."""
    gas = stream.pressure
    if gas is None or gas.kappa is None or inlet.pressure is None:
        raise InputError(f"{unit.name}: give its stream {stream.name} p_in, p_out and kappa.")
    t_in = inlet.temperature
    if unit.type == "valve":
        t_out = t_in + gas.joule_thomson * (p_out - inlet.pressure) / 1e3
    else:
        efficiency = gas.efficiency if unit.type == "expander" else 1 / gas.efficiency
        t_out = t_in * (p_out / inlet.pressure) ** (efficiency * (gas.kappa - 1) / gas.kappa)
    change = (t_out - t_in) / float(inlet.curve.slope[0])
    power = 0.0 if unit.type == "valve" else -change
    return State(inlet.curve, inlet.enthalpy + change, p_out), power
