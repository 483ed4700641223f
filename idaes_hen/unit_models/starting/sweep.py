"""Estimating a flowsheet unit by unit, again and again, until its recycles have all but settled."""

from __future__ import annotations

import contextlib
import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core.util.exceptions import InitializationError

from idaes_hen.budget import Budget
from idaes_hen.errors import ConvergenceError, HenError
from idaes_hen.property_packages.guess import offer
from idaes_hen.solvers.scaling import typical_sizes
from idaes_hen.unit_models.let_down import copy_state, is_real_fluid
from idaes_hen.unit_models.mhex.initializer import guess_outlets
from idaes_hen.unit_models.solving.parts import Streams, cores_of, trial_states, unit_of
from idaes_hen.unit_models.starting.exchangers import Side, choose_pressures, flow_factor
from idaes_hen.unit_models.starting.flows import grow_to_specification
from idaes_hen.unit_models.starting.knowns import Knowns, fixed_for_now, fixed_thermals
from idaes_hen.unit_models.starting.layout import FlowsheetGraph, Junction
from idaes_hen.unit_models.starting.units import estimate_unit, own_routine
from idaes_hen.unit_models.streams.duties import states_behind
from idaes_hen.unit_models.streams.media import medium_of

_log = logging.getLogger(__name__)

MOST_SWEEPS, GUESSING_SWEEPS = 9, 4
# In typical sizes, such as 10 K.
SETTLED = 0.05


def estimate_flowsheet(layout: FlowsheetGraph, budget: Budget) -> None:
    """Leaves a value in every variable. The balances need not close; a solver closes them."""
    with fixed_for_now(layout.model), trial_states():
        sweeper = _Sweeper(layout)
        streams = Streams(layout.model).variables("")
        before = np.full(len(streams), np.inf)
        for number in range(MOST_SWEEPS):
            if budget.expired:
                break
            _log.info("Estimating the streams, sweep %d", number + 1)
            sweeper.sweep(number)
            now = np.array([variable.value or 0.0 for variable in streams])
            moved = (np.abs(now - before) / typical_sizes(streams, now)).max(initial=0.0)
            if not sweeper.has_new_guesses and (
                moved < SETTLED or (number and not sweeper.has_tears)
            ):
                break
            before = now
    for core in cores_of(layout.model).values():
        with contextlib.suppress(HenError, InitializationError), trial_states():
            core.start()


def _knowledge(port: Any) -> float:
    """How good a place an outlet is to tear."""
    return sum(
        4 * bool(fixed_thermals(x))
        + sum(
            v.fixed for v in (x.pressure, getattr(x, "flow_mol", x.pressure)) if v.ctype is pyo.Var
        )
        for x in states_behind(port).values()
    )


def _flows(state: Any) -> list[Any]:
    variables = state.define_state_vars().values()
    return [x for each in variables if each.local_name.startswith("flow") for x in each.values()]


class _Sweeper:
    def __init__(self, layout: FlowsheetGraph) -> None:
        self._layout, self._knowns = layout, Knowns(layout)
        self._steps = layout.order(_knowledge)
        self.has_tears = any(torn is not None for _, torn in self._steps)
        self.has_new_guesses = False
        self._number = 0
        self._visited: set[int] = set()
        self._sized: set[tuple[int, float]] = set()
        # The circuits whose flow is no one's choice but ours.
        self._unsized = {layout.circuit(port) for port in layout.ports.values()}
        for port in layout.ports.values():
            for state in states_behind(port).values():
                if any(flow.fixed or flow.value not in (None, 1.0) for flow in _flows(state)) and (
                    is_real_fluid(state) or any(flow.fixed for flow in _flows(state))
                ):
                    self._unsized.discard(layout.circuit(port))
        self._free_circuits = set(self._unsized)

    def sweep(self, number: int) -> None:
        self._number, self.has_new_guesses, self._sized = number, False, set()
        for unit, torn in self._steps:
            try:
                self._step(unit, torn)
            except (HenError, InitializationError) as error:
                # An early sweep may pass through states that a later one leaves behind.
                _log.info("%s: %s", unit.name, error)
                self.has_new_guesses = True
                if number == MOST_SWEEPS - 1:
                    raise ConvergenceError(f"{unit.name} could not be estimated. {error}") from None

        if number < GUESSING_SWEEPS:
            self._size_circuits()

    def _size_circuits(self) -> None:
        """Those that no exchanger has sized. Other circuits may then be sized by them."""
        layout = self._layout
        for circuit in self._free_circuits - {circuit for circuit, _ in self._sized}:
            ports = list(layout.neighbours(layout.ports[circuit]))
            blocks = [state for port in ports for state in states_behind(port).values()]
            blocks += [x for x in map(unit_of, ports) if len(layout.junctions[id(x)]) == 1]
            if (factor := grow_to_specification(layout.model, blocks)) is not None:
                self._unsized.discard(circuit)
                self.has_new_guesses |= abs(factor - 1) > SETTLED

    def _step(self, unit: Any, torn: Junction | None) -> None:
        junctions = self._layout.junctions[id(unit)]
        if torn is not None:
            self._tear(torn)
            return
        for junction in junctions:
            for port in junction.inlets or junction.outlets:
                self._arrive(port)
        if len(junctions) > 1:
            self._exchange(unit)
        else:
            estimate_unit(junctions[0], self._knowns, is_first=self._number == 0)
        self._visited.update(id(port) for junction in junctions for port in junction.outlets)

    def _arrive(self, port: Any) -> None:
        """Give an inlet the values of its source, or complete a feed."""
        source = self._layout.source(port)
        if source is not None and id(source) in self._visited:
            for name, members in port.vars.items():
                for index, member in members.items():
                    if member.is_variable_type():
                        offer(member, source.vars[name][index])
            for state in states_behind(port).values():
                if is_real_fluid(state):
                    state.flash()
        else:
            self._invent(port)

    def _invent(self, port: Any) -> None:
        """Values for a port that nothing upstream has reached."""
        for state in states_behind(port).values():
            if id(port) not in self._visited:
                self._knowns.guess_material(port, state)
            guess = state.pressure.value or 101325.0
            offer(state.pressure, self._knowns.pressure(state.pressure, guess))
            if is_real_fluid(state):
                is_open = not fixed_thermals(state) and id(port) not in self._visited
                state.flash(**({"t": state.params.t_ambient} if is_open else {}))
        self._visited.add(id(port))

    def _is_reached(self, port: Any) -> bool:
        source = self._layout.source(port)
        return source is None or id(source) in self._visited

    def _tear(self, junction: Junction) -> None:
        """Guess a junction's outlets before all of its unit's inlets are known."""
        reached = [port for port in junction.inlets if self._is_reached(port)]
        is_exchanger = len(self._layout.junctions[id(junction.unit)]) > 1
        if is_exchanger and reached:
            self._arrive(reached[0])
            for t in junction.unit.flowsheet().time:
                self._pass(junction, t)
        elif self._number and not is_exchanger:
            self._step(junction.unit, None)
        elif reached:
            self._arrive(reached[0])
            for port in junction.outlets:
                for t, outlet in states_behind(port).items():
                    inlet = states_behind(reached[0])[t]
                    copy_state(
                        inlet, outlet, self._knowns.pressure(outlet.pressure, inlet.pressure.value)
                    )
                    if is_real_fluid(outlet):
                        outlet.flash()
        else:
            for port in junction.outlets:
                self._invent(port)
        self._visited.update(map(id, junction.outlets))

    def _sides(self, unit: Any, t: float) -> list[Side]:
        sides = []
        for junction in self._layout.junctions[id(unit)]:
            inlet, outlet = (states_behind(x[0])[t] for x in (junction.inlets, junction.outlets))
            name = junction.inlets[0].local_name.removesuffix("_inlet")
            kind = unit.config.streams[name].kind if hasattr(unit, "cores") else name[:-5]
            sides.append(Side(name, kind, medium_of(inlet), outlet))
        return sides

    def _prepare(self, side: Side) -> None:
        """Settle the inlet, and as much of the outlet as needs no other stream."""
        if not is_real_fluid(side.inlet):
            side.medium.settle(side.inlet)
        pressure = self._knowns.pressure(side.outlet.pressure, side.inlet.pressure.value)
        thermal = side.medium.thermal(side.outlet if self._number else side.inlet).value
        side.medium.assign(side.outlet, thermal, pressure)
        if side.is_specified:
            side.medium.settle(side.outlet)

    def _pass(self, junction: Junction, t: float) -> None:
        """A torn stream leaves as it last did; at first, like its neighbours or as it came."""
        junctions = self._layout.junctions[id(junction.unit)]
        sides = self._sides(junction.unit, t)
        side = sides[junctions.index(junction)]
        self._prepare(side)
        if side.is_specified:
            return
        beside = [x.t_fixed for x in sides if x.kind == side.kind and x.t_fixed is not None]
        if beside and not self._number:
            side.leave_at_temperature(min(beside) if side.kind == "hot" else max(beside))
            # Else a loop that is at first too weak would warm up until it did nothing.
            side.outlet.temperature.fix()
        else:
            side.leave_at(side.medium.thermal(side.outlet).value)

    def _exchange(self, unit: Any) -> None:
        for t in unit.flowsheet().time:
            sides = self._sides(unit, t)
            for side in sides:
                self._prepare(side)
            core = unit.cores[t] if hasattr(unit, "cores") else None
            duty = unit.heat_duty[t].value if unit.heat_duty[t].fixed else None
            if self._number < GUESSING_SWEEPS:
                approach = core.approach.value if core and core.approach.fixed else None
                self.has_new_guesses |= choose_pressures(sides, self._knowns, approach)
                self._choose_flow(unit, t, sides, duty)
            try:
                known = {
                    x.name: x.medium.passage_to(x.name, x.kind, x.outlet)
                    for x in sides
                    if x.is_specified
                }
                guess_outlets(sides, known, duty, core)
            except HenError:
                for side in sides:
                    if not side.is_specified:
                        side.leave_at(side.medium.thermal(side.inlet).value)
        if not hasattr(unit, "cores"):
            own_routine(unit)

    def _choose_flow(self, unit: Any, t: float, sides: list[Side], duty: float | None) -> None:
        """Scale one circuit of free flow, so that this exchanger balances."""
        layout = self._layout
        circuits = [layout.circuit(x.inlets[0]) for x in layout.junctions[id(unit)]]
        is_sized = [x not in self._unsized or (x, t) in self._sized for x in circuits]
        if all(is_sized) or (not any(is_sized) and duty is None):
            return
        port = layout.junctions[id(unit)][is_sized.index(False)].inlets[0]
        circuit = layout.circuit(port)
        free = [side for side, own in zip(sides, circuits, strict=True) if own == circuit]
        if (factor := flow_factor(sides, free, duty)) is None:
            return
        self._sized.add((circuit, t))
        self.has_new_guesses |= abs(factor - 1) > SETTLED
        for neighbour in layout.neighbours(port):
            for flow in (
                _flows(states_behind(neighbour)[t]) if t in states_behind(neighbour) else ()
            ):
                offer(flow, factor * (flow.value or 0.0))
        if duty is not None:
            self._choose_flow(unit, t, sides, duty)
