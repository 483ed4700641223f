"""What a flowsheet's specifications settle before any unit is computed, and its free pressures."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from idaes_hen.errors import HenError, InputError
from idaes_hen.solvers.graph import UnsupportedExpressionError
from idaes_hen.solvers.presolve import Substitution
from idaes_hen.solvers.program import ModelRows
from idaes_hen.unit_models.let_down import is_real_fluid
from idaes_hen.unit_models.solving.parts import Streams
from idaes_hen.unit_models.starting.layout import FlowsheetGraph
from idaes_hen.unit_models.streams.duties import states_behind

THERMAL = ("temperature", "enth_mol", "vapor_frac")
# What a package's pressure is before anyone sets it, and the bound that is no user's.
DEFAULT_PRESSURE, LEAST_PRESSURE = 101325.0, 1.0


def fixed_thermals(state: Any) -> dict[str, float]:
    found = {name: state.component(name) for name in THERMAL}
    return {
        name: x.value for name, x in found.items() if x is not None and getattr(x, "fixed", False)
    }


@contextlib.contextmanager
def fixed_for_now(model: Any) -> Iterator[None]:
    """Whatever is fixed or freed inside is as it was afterwards."""
    before = [(x, x.fixed, x.value) for x in model.component_data_objects(pyo.Var)]
    try:
        yield
    finally:
        for variable, was_fixed, value in before:
            variable.fixed = was_fixed
            if was_fixed:
                variable.set_value(value, skip_validation=True)


class Knowns:
    """Fixes what linear equations settle. Use it within `fixed_for_now`."""

    def __init__(self, layout: FlowsheetGraph) -> None:
        self._layout = layout
        self._place = ComponentMap()
        self._chosen: dict[int, float] = {}
        self._guessed = ComponentMap(
            (x, x.value)
            for x in Streams(layout.model).variables("pressure")
            if x.value not in (None, DEFAULT_PRESSURE)
        )
        self._share_specifications()
        with contextlib.suppress(UnsupportedExpressionError):
            self._follow_linear_equations()
            if self._fix_saturation_pressures():
                self._follow_linear_equations()

    def _pairs(self) -> Iterator[tuple[Any, Any]]:
        for inlet in self._layout.ports.values():
            if (source := self._layout.source(inlet)) is not None:
                before, after = states_behind(source), states_behind(inlet)
                yield from ((before[t], after[t]) for t in before if t in after)

    def _share_specifications(self) -> None:
        """A temperature or vapour fraction holds at both ends of an arc."""
        for before, after in self._pairs():
            for name, value in fixed_thermals(after).items():
                if (own := before.component(name)) is not None and own.ctype is pyo.Var:
                    own.fix(value, skip_validation=True)

    def _follow_linear_equations(self) -> None:
        self._rows = rows = ModelRows(self._layout.model)
        self._map = Substitution(rows.values, rows.free)
        self._map.eliminate(rows.tape, rows.values, rows.equations.tolist())
        self._place = ComponentMap((rows.leaves[k], k) for k in rows.variables)
        for k in np.flatnonzero(rows.free & (self._map.source < 0)).tolist():
            rows.leaves[k].fix(float(self._map.offset[k]), skip_validation=True)

    def _fix_saturation_pressures(self) -> bool:
        """A temperature with a vapour fraction settles the pressure."""
        found = False
        for port in self._layout.ports.values():
            for state in states_behind(port).values():
                given = fixed_thermals(state)
                if (
                    is_real_fluid(state)
                    and not state.pressure.fixed
                    and {"temperature", "vapor_frac"} <= set(given)
                ):
                    self.guess_material(port, state)
                    p = saturation_pressure(state, given["temperature"], given["vapor_frac"])
                    if p is None:
                        raise InputError(
                            f"{port.name} is specified as saturated at {given['temperature']:g} K, "
                            f"where {state.fluid()} cannot boil. Change that temperature."
                        )
                    state.pressure.fix(p)
                    found = True
        return found

    def guess_material(self, port: Any, state: Any) -> None:
        """Give a state's free flows and fractions the nearest values that are specified."""
        time = next(t for t, own in states_behind(port).items() if own is state)
        near = [
            x
            for x in (states_behind(p).get(time) for p in self._layout.neighbours(port))
            if x is not None
        ]
        for name, variables in state.define_state_vars().items():
            if variables.local_name in (*THERMAL, "pressure"):
                continue
            others = [x.define_state_vars()[name] for x in near if x.params is state.params]
            given = next((x for x in others if all(v.fixed for v in x.values())), None)
            given = next((x for x in others if _is_guessed(x)), None) if given is None else given
            for index, variable in variables.items():
                value = variable.value if given is None else given[index].value
                if not variable.fixed and value is not None:
                    variable.set_value(self._within(variable, value), skip_validation=True)
        if is_real_fluid(state):
            state.complete()
            free = [x for x in state.mole_frac_comp.values() if not x.fixed]
            rest = 1 - sum(x.value for x in state.mole_frac_comp.values() if x.fixed)
            total = sum(x.value for x in free)
            for variable in free if total > 0 else ():
                variable.set_value(variable.value * max(rest, 0) / total, skip_validation=True)

    def _members(self, variable: Any) -> Any:
        """The variables that move with this one, and their rate and offset in it."""
        k, tied = self._place[variable], self._map
        members = np.flatnonzero(tied.source == tied.source[k])
        rate = tied.rate[members] / tied.rate[k]
        return members, rate, tied.offset[members] - rate * tied.offset[k]

    def bounds(self, variable: Any) -> tuple[float, float]:
        """Its own, and those of the variables that are tied to it."""
        if variable not in self._place or variable.fixed:
            low, high = variable.bounds
            return -math.inf if low is None else low, math.inf if high is None else high
        members, rate, offset = self._members(variable)
        ends = [(x[members] - offset) / rate for x in (self._rows.lower, self._rows.upper)]
        return float(np.minimum(*ends).max()), float(np.maximum(*ends).min())

    def _within(self, variable: Any, value: float) -> float:
        low, high = self.bounds(variable)
        return min(max(value, low), high)

    def is_open(self, pressure: Any) -> bool:
        """Whether a pressure is ours to choose."""
        return not pressure.fixed and pressure in self._place and not self._users_guess(pressure)

    def _users_guess(self, pressure: Any) -> float | None:
        members, rate, offset = self._members(pressure)
        for k, own_rate, own_offset in zip(members.tolist(), rate, offset, strict=True):
            if (value := self._guessed.get(self._rows.leaves[k])) is not None:
                return float((value - own_offset) / own_rate)
        return None

    def pressure(self, variable: Any, guess: float) -> float:
        """Its specified or chosen value. Else the middle of its bounds, or else the guess."""
        if variable.fixed or variable not in self._place:
            return float(variable.value if variable.fixed else guess)
        k = self._place[variable]
        if int(self._map.source[k]) not in self._chosen:
            low, high = self.bounds(variable)
            is_bounded = low > LEAST_PRESSURE and high < math.inf
            middle = math.sqrt(low * high) if is_bounded else guess
            self.choose(variable, self._users_guess(variable) or middle)
        return float(
            self._chosen[int(self._map.source[k])] * self._map.rate[k] + self._map.offset[k]
        )

    def choose(self, variable: Any, value: float) -> None:
        k, value = self._place[variable], self._within(variable, value)
        self._chosen[int(self._map.source[k])] = (value - self._map.offset[k]) / self._map.rate[k]


def _is_guessed(variables: Any) -> bool:
    """Whether someone has changed them from a package's default: one, or all equal."""
    values = [variable.value for variable in variables.values()]
    return None not in values and (len(set(values)) > 1 if len(values) > 1 else values != [1.0])


def saturation_pressure(state: Any, t: float, vapor: float) -> float | None:
    """In Pa; None if the fluid is not saturated at that temperature."""
    from scipy.optimize import brentq

    fluid = state.fluid()
    if fluid.condensing_pressures is None:
        return None
    low, high = np.log(np.multiply(fluid.condensing_pressures, (1.001, 0.99)))
    with contextlib.suppress(HenError, ValueError):
        ln_p = brentq(lambda x: fluid.flash(math.exp(x), vapor=vapor).t - t, low, high, xtol=1e-9)
        return 1e3 * math.exp(ln_p)
    return None
