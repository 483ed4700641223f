"""A fluid's states along one pressure: by temperature, enthalpy, entropy or vapour fraction."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from idaes_hen.curve import Floats
from idaes_hen.fluids.boundary import Boundary
from idaes_hen.fluids.continuation import one_phase, two_phases
from idaes_hen.fluids.equation import Equation, NoRootError
from idaes_hen.fluids.split import equilibrium
from idaes_hen.fluids.stability import new_phase
from idaes_hen.fluids.state import FluidState, lever, state_of

HOTTEST = 3000.0
SCAN_STEP = 0.04  # in ln T
# Two states this close in temperature, as a share of it, lie on one phase boundary.
SAME_TEMPERATURE = 1e-9


def has_two_phases(state: FluidState) -> bool:
    """Whether it is one liquid beside a gas."""
    return state.saturated and not state.other_liquids


class Isobar:
    """Every state that it returns has passed the stability test."""

    def __init__(
        self, equation: Equation, z: Floats, p: float, t_min: float, lines: Sequence[Boundary]
    ) -> None:
        self.equation, self.z, self.p, self.t_min, self._lines = equation, z, p, t_min, lines
        self.pure = len(z) == 1

    def at_temperature(self, t: float) -> FluidState:
        if not self.pure:
            return equilibrium(self.equation, self.z, self.p, t)
        if (boiling := self.dew) is None:
            return FluidState.single(self.p, t, self.equation.stable_phase(t, self.p, self.z))
        liquid = t < boiling.t
        phase = self.equation.phase(t, self.p, self.z, liquid=liquid)
        return FluidState.single(self.p, t, phase, liquid)

    def is_stable(self, state: FluidState) -> bool:
        if not (0 <= state.vapor <= 1 and self.t_min <= state.t <= HOTTEST):
            return False
        phases = [phase for _, phase in state.parts]
        if self.pure:
            return math.isclose(self.at_temperature(state.t).density, state.density, rel_tol=1e-6)
        return new_phase(self.equation, state.t, self.p, phases) is None

    @functools.cached_property
    def bubble(self) -> FluidState | None:
        return self._saturated(0)

    @functools.cached_property
    def dew(self) -> FluidState | None:
        return self._saturated(1)

    def _saturated(self, vapor: int) -> FluidState | None:
        if self.pure:
            return self._boiling(vapor)
        line = self._lines[vapor]
        state = line.at(self.p)
        if state is not None and self.is_stable(state):
            return state
        if state is None and line.ends_below(self.p):
            return None
        # No single liquid boils here, as with hydrogen in oil or beside free water.
        for cold, warm in reversed(list(pairwise(self.scan))):
            if (cold.vapor < 1 == warm.vapor) if vapor else (cold.vapor == 0 < warm.vapor):
                edge = self.edge(cold, warm, vapor)
                if edge is not None:
                    return edge
        return None

    def _boiling(self, vapor: int) -> FluidState | None:
        equation, p = self.equation, self.p
        if p >= equation.p_critical[0]:
            return None
        try:
            t = equation.boiling_point(p)
            if t < self.t_min:
                return None
            liquid, gas = (equation.phase(t, p, self.z, liquid=each) for each in (True, False))
        except NoRootError:
            return None
        return FluidState.split(p, t, vapor, liquid, gas)

    @functools.cached_property
    def scan(self) -> list[FluidState]:
        """States from freezing to above every critical temperature, coldest first."""
        states, top = [], 1.05 * self.equation.t_critical.max()
        for ln_t in np.arange(math.log(top), math.log(self.t_min), -SCAN_STEP).tolist():
            try:
                states.append(self.at_temperature(math.exp(ln_t)))
            except NoRootError:
                break
        return states[::-1]

    def edge(self, one: FluidState, other: FluidState, vapor: int) -> FluidState | None:
        """The state between two at which the gas (`vapor` 0) or the liquid (1) vanishes."""
        outside, inside = (one, other) if one.vapor == vapor and not one.saturated else (other, one)
        while abs(outside.t - inside.t) > SAME_TEMPERATURE * inside.t:
            if has_two_phases(inside) and len(outside.parts) == 1:
                found = self.continued(inside, "vapor", vapor)
                if found and (found.t - outside.t) * (found.t - inside.t) <= 0:
                    return found
            middle = self.at_temperature((outside.t + inside.t) / 2)
            if middle.vapor == vapor and not middle.saturated:
                outside = middle
            else:
                inside = middle
        state = lever(self.equation, outside, inside, 0.0)
        return state if state.saturated and abs(state.vapor - vapor) < 1e-9 else None

    def continued(self, near: FluidState, key: str, value: float) -> FluidState | None:
        """The state with the same phases as a known one, if there is such a state."""
        equation, z, p = self.equation, self.z, self.p
        if len(near.parts) == 1 and key != "vapor":
            found = one_phase(equation, z, p, key, value, near.t, near.phases[0].reduced_density > 1)
        elif has_two_phases(near) and not self.pure:
            found = two_phases(equation, z, p, key, value, (near.t, near.vapor, near.ln_k))
            if found and state_of(equation, p, found.t, found.parts).gas is not found.gas:
                return None
        else:
            return None
        return found if found and self.is_stable(found) else None

    def at_vapor(self, vapor: float) -> FluidState | None:
        """Of several states with one vapour fraction, the warmest."""
        if vapor in (0, 1):
            return self.dew if vapor else self.bubble
        bubble, dew = self.bubble, self.dew
        if bubble and dew and bubble.t <= dew.t * (1 + SAME_TEMPERATURE):
            return self._between(bubble, dew, "vapor", vapor)
        if self.pure:
            return None
        wet = [each for each in (*self.scan, bubble, dew) if each and each.saturated]
        for warm, cold in pairwise(sorted(wet, key=lambda state: -state.t)):
            if (warm.vapor - vapor) * (cold.vapor - vapor) <= 0:
                return self._root(cold, warm, "vapor", vapor)
        return None

    def at(self, key: str, value: float, near: Sequence[FluidState] = ()) -> FluidState | None:
        """The state of a given `h` or `s`, or None outside the range of temperature.

        `near` are states, perhaps at other pressures, that the answer may resemble.
        """
        if self.pure and self.bubble and self.dew:
            if getattr(self.bubble, key) <= value <= getattr(self.dew, key):
                return self._between(self.bubble, self.dew, key, value)
            edge = self.bubble if value < getattr(self.bubble, key) else self.dew
            phase = edge.phases[int(edge.vapor)]
            near = [*near, FluidState.single(self.p, edge.t, phase, edge is self.bubble)]
        for state in near:
            if found := self.continued(state, key, value):
                return found
        t = near[-1].t if near else 1.1 * float(self.z @ self.equation.t_critical)
        return self._searched(self.at_temperature(max(t, self.t_min)), key, value)

    def _searched(self, start: FluidState, key: str, value: float) -> FluidState | None:
        """Stride away from a state until the value is passed; both rise with temperature."""
        if found := self.continued(start, key, value):
            return found
        rising, stride = value > getattr(start, key), 0.03
        while start.t < HOTTEST if rising else start.t > self.t_min:
            t = min(max(start.t * math.exp(stride if rising else -stride), self.t_min), HOTTEST)
            state = self.at_temperature(t)
            if getattr(state, key) >= value if rising else getattr(state, key) <= value:
                return self._root(start, state, key, value)
            start, stride = state, min(2 * stride, 0.25 if rising else 0.12)
        return None

    def _between(self, bubble: FluidState, dew: FluidState, key: str, value: float) -> FluidState:
        span = getattr(dew, key) - getattr(bubble, key)
        share = (value - getattr(bubble, key)) / span if span else 0.0
        t = bubble.t + share * (dew.t - bubble.t)
        guess = FluidState.split(self.p, t, share, bubble.phases[0], dew.phases[1])
        if self.pure:
            return guess
        start = (t, share, bubble.ln_k + share * (dew.ln_k - bubble.ln_k))
        found = two_phases(self.equation, self.z, self.p, key, value, start)
        if found and found.ln_k @ dew.ln_k >= 0 and self.is_stable(found):
            return found
        return self._root(bubble, dew, key, value)

    def _root(self, one: FluidState, other: FluidState, key: str, value: float) -> FluidState:
        """Between two states: halve the interval until Newton's method can finish."""
        below, above = sorted((one, other), key=lambda state: getattr(state, key))
        fresh = [each for each in (below, above) if each.saturated]
        while abs(above.t - below.t) > SAME_TEMPERATURE * above.t:
            for state in fresh:
                found = self.continued(state, key, value)
                if found and (key != "vapor" or (found.t - below.t) * (found.t - above.t) <= 0):
                    return found
            if len(below.parts) == len(above.parts) and below.other_liquids and above.other_liquids:
                return self._interpolated(below, above, key, value)
            fresh = [self.at_temperature((below.t + above.t) / 2)]
            below, above = (fresh[0], above) if getattr(fresh[0], key) < value else (below, fresh[0])
        return self._levered(below, above, key, value)

    def _interpolated(
        self, below: FluidState, above: FluidState, key: str, value: float
    ) -> FluidState:
        """Brent's method, for more phases than `continued` handles."""
        known = {below.t: below, above.t: above}

        def excess(t: float) -> float:
            if t not in known:
                known[t] = self.at_temperature(t)
            return float(getattr(known[t], key) - value)

        root = brentq(excess, below.t, above.t, rtol=SAME_TEMPERATURE / 4, maxiter=200)
        nearest = sorted(known, key=lambda t: abs(t - root))
        if excess(root) == 0:
            return known[root]
        across = next(t for t in nearest if excess(t) * excess(root) <= 0)
        return self._levered(known[root], known[across], key, value)

    def _levered(self, one: FluidState, other: FluidState, key: str, value: float) -> FluidState:
        """At one temperature, two states can only differ in the amounts of their phases."""
        if abs(one.h - other.h - one.t * (one.s - other.s)) > 1e-5 * one.t:
            raise NoRootError(f"the Gibbs energy jumps at {one.t} K")
        span = getattr(other, key) - getattr(one, key)
        return lever(self.equation, one, other, (value - getattr(one, key)) / span if span else 0.0)
