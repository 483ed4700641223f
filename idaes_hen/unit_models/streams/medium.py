"""What a stream's path needs from its property package, whichever package that is."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import idaes.logger as idaeslog
import numpy as np
import pyomo.environ as pyo
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from pyomo.common.log import LoggingIntercept

from idaes_hen.case.streams import Kind
from idaes_hen.curve import Curve, Floats
from idaes_hen.network.multistream import MultistreamPassage
from idaes_hen.property_packages.guess import offer
from idaes_hen.solvers import solve_nlp
from idaes_hen.solvers.graph import UnsupportedExpressionError
from idaes_hen.solvers.newton import Follower

SATURATION = ("bubble", "dew")
THERMAL = ("enth_mol", "enth_mass", "temperature")
FIRST_SAMPLES = 17
MOST_BATCHES = 12
CURVE_TOLERANCE = 0.005  # K


def in_units(quantity: Any, units: Any) -> float:
    return float(pyo.value(pyo.units.convert(quantity, units)))


def kelvin(state: Any) -> Any:
    """A state's temperature as a plain number or expression."""
    return pyo.units.convert(state.temperature, pyo.units.K) / pyo.units.K


def total_enthalpy_flow(state: Any) -> Any:
    total = sum(state.get_enthalpy_flow_terms(phase) for phase in state.phase_list)
    return pyo.units.convert(total, pyo.units.W)


class Medium:
    """A stream of any IDAES property package, known through its `inlet` state.

    Its `thermal` state variable, an enthalpy or else temperature, changes along the stream, and so
    may pressure. The other state variables are `carried` through unchanged.
    """

    default_pieces = 8

    def __init__(self, inlet: Any) -> None:
        self.inlet = inlet
        names = {variable.local_name for variable in inlet.define_state_vars().values()}
        thermal = [name for name in THERMAL if name in names]
        splits_phases = any("phase" in name or "vapor" in name for name in names)
        in_equilibrium = getattr(inlet.params.config, "phases_in_equilibrium", None)
        if not thermal or "pressure" not in names or (splits_phases and in_equilibrium):
            raise ConfigurationError(
                f"{inlet.name}: the state variables {sorted(names)} do not describe a stream that "
                "is heated or cooled. Use total flows with pressure and temperature or enthalpy."
            )
        self.thermal_name = thermal[0]
        self._carried = sorted(names - {self.thermal_name, "pressure"})

    def build_states(self, index: Any) -> Any:
        """More states of this stream, built as its inlet was."""
        config = self.inlet.config
        arguments = {key: config[key] for key in config if key != "parameters"}
        return self.inlet.params.build_state_block(index, **arguments | {"defined_state": True})

    def thermal(self, state: Any) -> Any:
        return state.component(self.thermal_name)

    def carried(self, state: Any) -> list[Any]:
        return [each for name in self._carried for each in state.component(name).values()]

    def enthalpy_flow(self, state: Any) -> Any:
        return total_enthalpy_flow(state)

    def flow_mol(self) -> float | None:
        """In kmol/s, if the package knows it."""
        flow = self.inlet.component("flow_mol")
        return None if flow is None else in_units(flow, pyo.units.kmol / pyo.units.s)

    def constant_fcp(self) -> Any:
        """The heat capacity flow in W/K, if the package is known to have just one."""
        return None

    def boils_at_one_temperature(self) -> bool:
        return len(self.inlet.component_list) == 1 and len(self.inlet.phase_list) > 1

    def past_saturation(self, state: Any, point: str) -> Any:
        """Zero at the `dew` or `bubble` point and about 1 per K; None if there is none."""
        temperature = state.component(f"temperature_{point}")
        if temperature is None or len(temperature) != 1 or len(state.component_list) == 1:
            return None
        (only,) = temperature.values()
        return pyo.units.convert(state.temperature - only, pyo.units.K) / pyo.units.K

    def is_specified(self, state: Any) -> bool:
        """Whether a fixed variable says how warm a state is."""
        return bool(self.thermal(state).fixed or getattr(state.temperature, "fixed", False))

    def fix_inlet(self) -> None:
        specified = self.is_specified(self.inlet)
        for variable in self.inlet.define_state_vars().values():
            if not (specified and variable.local_name in THERMAL):
                variable.fix()

    def settle(self, state: Any) -> None:
        """Initialize an end of the stream, at its fixed temperature or its state variables."""
        thermal, pressure = self.thermal(state), state.pressure.value
        if self.is_specified(state) and not thermal.fixed:
            thermal.set_value(self.thermal_at(pyo.value(kelvin(state)), pressure))
        self.load([state], [thermal.value], [pressure])

    def load(
        self, states: Sequence[Any], thermals: Sequence[float], pressures: Sequence[float]
    ) -> None:
        """Initialize states at the inlet's flows and these conditions. What is fixed stays."""
        for state, source in zip(states, self._solved(thermals, pressures), strict=True):
            for given in source.component_data_objects(pyo.Var):
                name = given.getname(fully_qualified=True, relative_to=source)
                if given.value is not None and (own := state.find_component(name)) is not None:
                    offer(own, given.value)

    def assign(self, state: Any, thermal: float, pressure: float) -> None:
        for own, given in zip(self.carried(state), self.carried(self.inlet), strict=True):
            offer(own, given.value)
        offer(self.thermal(state), thermal)
        offer(state.pressure, pressure)

    def _scratch(self, thermal: float, pressure: float) -> Any:
        """A state in a model of its own, where nothing that a user has fixed is in the way."""
        model = pyo.ConcreteModel()
        model.states = self.build_states([0])
        # Properties that are built on demand must exist before they are initialized.
        self.enthalpy_flow(model.states[0])
        self._initialize(model, thermal, pressure)
        return model

    def _initialize(self, model: Any, thermal: float, pressure: float) -> None:
        self.assign(model.states[0], thermal, pressure)
        # Some stock packages report their progress whatever the output level.
        with LoggingIntercept(module="idaes.init"):
            model.states.initialize(outlvl=idaeslog.ERROR)

    def _solved(self, thermals: Iterable[float], pressures: Iterable[float]) -> Iterator[Any]:
        """A state at each condition in turn, to be read before the next is asked for.

        Each starts from the last, because a stock package's own routine takes a second for one.
        """
        model = follower = None
        for thermal, pressure in zip(thermals, pressures, strict=True):
            if model is None:
                model = self._scratch(thermal, pressure)
                follower = self._follower(model)
            else:
                self.assign(model.states[0], thermal, pressure)
                if follower is None or not follower.follow():
                    self._initialize(model, thermal, pressure)
            yield model.states[0]

    def _follower(self, model: Any) -> Follower | None:
        state = model.states[0]
        try:
            return Follower(model, [*self.carried(state), self.thermal(state), state.pressure])
        except UnsupportedExpressionError:
            return None

    def thermal_at(self, temperature: float, pressure: float) -> float:
        """The thermal variable at a temperature in K."""
        state = self.inlet
        own = temperature / in_units(pyo.units.get_units(state.temperature), pyo.units.K)
        if self.thermal_name == "temperature":
            return own
        model = self._scratch(self.thermal(state).value, pressure)
        state = model.states[0]
        for variable in (*self.carried(state), state.pressure):
            variable.fix()
        model.target = pyo.Constraint(expr=state.temperature == own)
        if not solve_nlp(model).solved:
            raise InitializationError(f"{self.inlet.name}: found no state at {temperature:g} K.")
        return float(self.thermal(state).value)

    def _sample(self, shares: Floats, places: Floats, thermal: float, pressure: float) -> Floats:
        """Rows of share, enthalpy flow (kW), temperature, and distance past each saturation."""
        start, p_in = self.thermal(self.inlet).value, self.inlet.pressure.value
        states = self._solved(start + shares * (thermal - start), p_in + places * (pressure - p_in))
        rows = []
        for share, state in zip(shares, states, strict=True):
            past = [self.past_saturation(state, point) for point in SATURATION]
            found = (self.enthalpy_flow(state) / 1e3, kelvin(state), *past)
            rows.append([share, *(np.nan if x is None else pyo.value(x) for x in found)])
        return np.array(rows)

    def passage(self, name: str, kind: Kind, thermal: float, pressure: float) -> MultistreamPassage:
        """The curve from the inlet to that end, by the package's own equations."""
        shares = np.linspace(0, 1, FIRST_SAMPLES)
        rows = self._sample(shares, shares, thermal, pressure)
        duty = rows[-1, 1] - rows[0, 1]
        if abs(duty) < 1e-9:
            return MultistreamPassage(name, kind, Curve.through([0, 0], np.sort(rows[[0, -1], 2])))
        if pressure != self.inlet.pressure.value:
            rows = self._sample(shares, (rows[:, 1] - rows[0, 1]) / duty, thermal, pressure)
        for _ in range(MOST_BATCHES):
            if not len(shares := _wanted(rows)):
                break
            places = (np.interp(shares, rows[:, 0], rows[:, 1]) - rows[0, 1]) / duty
            rows = np.vstack((rows, self._sample(shares, places, thermal, pressure)))
            rows = rows[rows[:, 0].argsort()]
        _, heat, temperature, *past = (rows if duty > 0 else rows[::-1]).T
        saturation = {
            point: float(np.interp(0, distance, heat - heat[0]))
            for point, distance in zip(SATURATION, past, strict=True)
            if distance[0] < 0 < distance[-1]
        }
        curve = Curve.through(heat - heat[0], temperature)
        return MultistreamPassage(name, kind, curve, self.flow_mol(), saturation)

    def passage_to(self, name: str, kind: Kind, outlet: Any) -> MultistreamPassage:
        return self.passage(name, kind, self.thermal(outlet).value, outlet.pressure.value)

    def thermals_along(self, passage: MultistreamPassage, positions: Floats, end: float) -> Floats:
        """The thermal variable at shares of a passage's heat; `end` is that at its outlet."""
        start = self.thermal(self.inlet).value
        if self.thermal_name != "temperature":
            return start + positions * (end - start)
        heat = passage.duty * (1 - positions if passage.kind == "hot" else positions)
        return passage.temperature_at(heat) * start / passage.t_in


def _wanted(rows: Floats) -> Floats:
    """Where to sample next: at a saturation point, and beside any point where the curve bends."""
    shares, heat, temperature, *past = rows.T
    saturated, roots = np.zeros(len(rows), dtype=bool), []
    for distance in past:
        on_it = np.abs(distance) < CURVE_TOLERANCE / 10
        saturated |= on_it
        for k in np.flatnonzero(distance[1:] * distance[:-1] < 0) if not on_it.any() else ():
            part = distance[k] / (distance[k] - distance[k + 1])
            roots.append(shares[k] + part * (shares[k + 1] - shares[k]))
    along = (heat[1:-1] - heat[:-2]) / (heat[2:] - heat[:-2])
    miss = temperature[:-2] + along * (temperature[2:] - temperature[:-2]) - temperature[1:-1]
    # Halving a piece quarters its error.
    bends = np.pad((np.abs(miss) > 4 * CURVE_TOLERANCE) & ~saturated[1:-1], 1)
    middles = ((shares[1:] + shares[:-1]) / 2)[bends[1:] | bends[:-1]]
    return np.unique(roots) if roots else middles
