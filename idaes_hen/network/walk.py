"""Following every stream of one period along its path."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from idaes_hen.case.hardware import Route, Split, Unit
from idaes_hen.case.streams import Stream
from idaes_hen.curve import Curve
from idaes_hen.errors import HenError, InputError
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.pressure import State, change_pressure, moved, supply_state

BALANCE_TOLERANCE = 1e-5  # of a stream's duty


@dataclass(frozen=True, slots=True)
class Passage:
    """A `share` of a stream's flow going through one unit, and the power (kW) it delivers."""

    inlet: State
    outlet: State
    share: float
    power: float = 0.0

    def profile(self, duty: float) -> Curve:
        """Temperature against duty inside an exchanger, cold end first."""
        curve = self.outlet.curve
        low, high = sorted((self.inlet.enthalpy, self.outlet.enthalpy))
        if high == low:
            return Curve.through([0, duty], [self.inlet.temperature] * 2, curve.film_at(low))
        return curve.between(low, high).scaled(duty / (high - low))


@dataclass
class Walk:
    """`passages` are by (unit, stream), `mixed` states by split and `outlets` by stream."""

    network: Network
    operation: Operation
    passages: dict[tuple[str, str], Passage] = field(default_factory=dict)
    mixed: dict[str, State] = field(default_factory=dict)
    outlets: dict[str, State] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    def follow(self, stream: Stream) -> State:
        route = self.network.paths.get(stream.name, ())
        self.outlets[stream.name] = self._along(route, stream, supply_state(stream), 1.0)
        return self.outlets[stream.name]

    def _along(self, route: Route, stream: Stream, state: State, share: float) -> State:
        for step in route:
            if isinstance(step, Split):
                state = self.mixed[step.name] = self._split(step, stream, state, share)
                continue
            unit = self.network.unit[step]
            through = self._exchange if unit.type == "exchanger" else self._change_pressure
            passage = self.passages[step, stream.name] = through(unit, stream, state, share)
            state = passage.outlet
        return state

    def _split(self, split: Split, stream: Stream, inlet: State, share: float) -> State:
        fractions = self.operation.fractions[split.name]
        if min(fractions) < 0 or abs(sum(fractions) - 1) > 1e-6:
            self.faults.append(f"{split.name}: its fractions {list(fractions)} are not shares of 1")
        ends = [
            (fraction, self._along(branch, stream, inlet, share * fraction))
            for fraction, branch in zip(fractions, split.branches, strict=True)
        ]
        pressures = [end.pressure for fraction, end in ends if fraction > 0 and end.pressure]
        if pressures and max(pressures) - min(pressures) > 1e-6 * max(pressures):
            self.faults.append(f"{split.name}: its branches mix at different pressures {pressures}")
        _, largest = max(ends, key=lambda branch: branch[0])
        return self._moved(split.name, stream, largest, sum(f * end.enthalpy for f, end in ends))

    def _moved(self, where: str, stream: Stream, state: State, enthalpy: float) -> State:
        try:
            return moved(stream, state, enthalpy)
        except HenError as error:
            self.faults.append(f"{where}: {error}")
            return replace(state, enthalpy=enthalpy)

    def _exchange(self, unit: Unit, stream: Stream, inlet: State, share: float) -> Passage:
        duty = self.operation.duties.get(unit.name, 0.0)
        if duty < 0:
            self.faults.append(f"{unit.name}: its duty of {duty:g} kW is negative")
        elif duty > 0 and share <= 0:
            self.faults.append(
                f"{unit.name}: {duty:g} kW on a branch of {stream.name} with no flow"
            )
        change = duty / share if duty > 0 and share > 0 else 0.0
        enthalpy = inlet.enthalpy + (-change if unit.hot == stream.name else change)
        outlet = self._moved(unit.name, stream, inlet, enthalpy)
        curve = outlet.curve
        overshoot = max(curve.enthalpy[0] - enthalpy, enthalpy - curve.enthalpy[-1])
        if overshoot > BALANCE_TOLERANCE * curve.duty and not curve.slope[curve.piece_at(enthalpy)]:
            self.faults.append(
                f"{unit.name}: moves more latent heat than its branch of {stream.name} holds"
            )
        return Passage(inlet, outlet, share)

    def _change_pressure(self, unit: Unit, stream: Stream, inlet: State, share: float) -> Passage:
        p_in, p_out = inlet.pressure, self.operation.pressures[unit.name]
        if p_in is None:
            raise InputError(
                f"{unit.name}: give its stream {stream.name} a p_in and another p_out."
            )
        if p_out != p_in and (p_out > p_in) != (unit.type == "compressor"):
            self.faults.append(f"{unit.name}: no {unit.type} goes from {p_in:g} to {p_out:g} kPa")
        try:
            outlet, power = change_pressure(stream, unit.type, inlet, p_out)
        except HenError as error:
            self.faults.append(f"{unit.name}: {error}")
            outlet, power = replace(inlet, pressure=p_out), 0.0
        return Passage(inlet, outlet, share, share * power)
