"""A fluid's states along one pressure: by temperature, enthalpy, entropy or vapour fraction."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

from idaes_hen.curve import Floats
from idaes_hen.fluids.boundary import Boundary
from idaes_hen.fluids.continuation import (
    one_phase,
    several_phases,
    splits_the_other_way,
    three_phase_ends,
    two_phases,
)
from idaes_hen.fluids.equation import Equation, NoRootError
from idaes_hen.fluids.split import equilibrium
from idaes_hen.fluids.stability import new_phase
from idaes_hen.fluids.state import FluidState, lever, state_of

HOTTEST = 3000.0
SCAN_STEP = 0.04  # in ln T
# Two states this close in temperature, as a share of it, lie on one phase boundary.
SAME_TEMPERATURE = 1e-9
REMEMBERED = 64


def has_two_phases(state: FluidState) -> bool:
    """Whether it is one liquid beside a gas."""
    return state.saturated and not state.other_liquids


class Isobar:
    """Every state that it returns has passed the stability test, apart from `untested`."""

    def __init__(
        self, equation: Equation, z: Floats, p: float, t_min: float, lines: Sequence[Boundary]
    ) -> None:
        self.equation, self.z, self.p, self.t_min, self._lines = equation, z, p, t_min, lines
        self.pure = len(z) == 1
        self._scanned: dict[int, FluidState] = {}
        self._recent: deque[FluidState] = deque(maxlen=REMEMBERED)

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
        if (
            state is None
            and line.ends_below(self.p)
            and (not vapor or self._lines[0].ends_below(self.p))
        ):
            return None
        if state is not None and not self.is_stable(state):
            state = None
        if state is not None and not splits_the_other_way(self.equation, state):
            return state
        # The line is no guide for hydrogen in oil, beside free water, or at the critical point.
        for warm, cold in pairwise(self.scan()):
            outside, inside = (warm, cold) if vapor else (cold, warm)
            if edge := self.edge(outside, inside, vapor):
                return edge
        return state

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

    def scan(self) -> Iterator[FluidState]:
        """States from above every critical temperature down to where a liquid would be solid."""
        triple, top = self.equation.t_triple, 1.05 * float(self.equation.t_critical.max())
        for step in range(int(math.log(top / self.t_min) / SCAN_STEP) + 1):
            t = top * math.exp(-SCAN_STEP * step)
            try:
                state = self._scanned.get(step) or self.at_temperature(t)
            except NoRootError:
                return
            self._scanned[step] = state
            if any(x.reduced_density > 1 and t < 0.85 * x.x @ triple for _, x in state.parts):
                return
            yield state

    def edge(self, outside: FluidState, inside: FluidState, vapor: int) -> FluidState | None:
        """The bubble (`vapor` 0) or dew point (1) between two states, if there is one.

        `outside` must be the one without gas, or without liquid.
        """
        wet = inside.saturated

        def is_outside(state: FluidState) -> bool:
            # Beside two phases, the label of a single one near the critical point says nothing.
            return not state.saturated and (state.vapor == vapor or (wet and len(state.parts) == 1))

        if not is_outside(outside) or is_outside(inside):
            return None
        while abs(outside.t - inside.t) > SAME_TEMPERATURE * inside.t:
            for fraction in (vapor, 1 - vapor) if has_two_phases(inside) else ():
                found = self.continued(inside, "vapor", fraction)
                between = found and (found.t - outside.t) * (found.t - inside.t) <= 0
                if between and (fraction == vapor or len(outside.parts) == 1):
                    return found if fraction == vapor else None
            if (ends := self._three_phase_ends(outside, inside)) and ends[1].saturated:
                outside, inside = ends
                break
            middle = self.at_temperature((outside.t + inside.t) / 2)
            outside, inside = (middle, inside) if is_outside(middle) else (outside, middle)
        state = lever(self.equation, outside, inside, 0.0)
        appears = len(state.parts) > len(outside.parts)
        return state if appears and state.saturated and state.vapor == vapor else None

    def continued(self, near: FluidState, key: str, value: float) -> FluidState | None:
        """The state with the same phases as a known one, if there is such a state."""
        found = self.untested(near, key, value)
        return found if found and self.is_stable(found) else None

    def untested(self, near: FluidState, key: str, value: float) -> FluidState | None:
        """As `continued`, for a caller who knows that the phases stay."""
        equation, z, p = self.equation, self.z, self.p
        if len(near.parts) == 1 and key != "vapor":
            found = one_phase(
                equation, z, p, key, value, near.t, near.phases[0].reduced_density > 1
            )
        elif has_two_phases(near) and not self.pure:
            found = two_phases(equation, z, p, key, value, (near.t, near.vapor, near.ln_k))
            if found and state_of(equation, p, found.t, found.parts).gas is not found.gas:
                return None
        elif 1 < len(near.parts) <= len(z) and (near.saturated or key != "vapor"):
            found = several_phases(equation, z, p, key, value, near)
        else:
            return None
        return found

    def at_vapor(self, vapor: float) -> FluidState | None:
        """Of several states with one vapour fraction, the warmest."""
        if vapor in (0, 1):
            return self.dew if vapor else self.bubble
        bubble, dew = self.bubble, self.dew
        if bubble and dew and bubble.t <= dew.t * (1 + SAME_TEMPERATURE):
            return self._between(bubble, dew, "vapor", vapor)
        if self.pure:
            return None
        states = sorted(filter(None, (*self.scan(), bubble, dew)), key=lambda state: -state.t)
        for warm, cold in pairwise(states):
            if found := self._crossing(warm, cold, vapor, halvings=12):
                return found
        return None

    def _crossing(
        self, warm: FluidState, cold: FluidState, vapor: float, halvings: int
    ) -> FluidState | None:
        """The vapour fraction may be reached only just before a phase vanishes."""
        if warm.saturated and cold.saturated:
            passed = (warm.vapor - vapor) * (cold.vapor - vapor) <= 0
            return self._root(cold, warm, "vapor", vapor) if passed else None
        if not (halvings and (warm.saturated or cold.saturated)):
            return None
        middle = self.at_temperature((warm.t + cold.t) / 2)
        found = self._crossing(warm, middle, vapor, halvings - 1)
        return found or self._crossing(middle, cold, vapor, halvings - 1)

    def at(self, key: str, value: float, near: Sequence[FluidState] = ()) -> FluidState | None:
        """The state of a given `h` or `s`, or None outside the range of temperature.

        `near` are states, perhaps at other pressures, that the answer may resemble. Without any,
        it starts from the nearest that it has found lately.
        """
        recent = sorted(self._recent.copy(), key=lambda state: abs(getattr(state, key) - value))
        if recent and math.isclose(getattr(recent[0], key), value, rel_tol=1e-12):
            return recent[0]
        if (found := self._from(near or recent[:1], key, value)) is not None:
            self._recent.append(found)
        return found

    def _from(self, near: Sequence[FluidState], key: str, value: float) -> FluidState | None:
        if self.pure and self.bubble and self.dew:
            if getattr(self.bubble, key) <= value <= getattr(self.dew, key):
                return self._between(self.bubble, self.dew, key, value)
            edge = self.bubble if value < getattr(self.bubble, key) else self.dew
            phase = edge.phases[int(edge.vapor)]
            near = [*near, FluidState.single(self.p, edge.t, phase, edge is self.bubble)]
        for state in near:
            if found := self.continued(state, key, value):
                return found
        # A state of three phases may sit just where a flash at its temperature is undecided.
        t = 0.999 * near[-1].t if near else 1.1 * float(self.z @ self.equation.t_critical)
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
        fresh = [each for each in (below, above) if len(each.parts) > 1]
        while abs(above.t - below.t) > SAME_TEMPERATURE * above.t:
            for state in fresh:
                found = self.continued(state, key, value)
                if found and (key != "vapor" or (found.t - below.t) * (found.t - above.t) <= 0):
                    return found
            if ends := self._three_phase_ends(below, above):
                if getattr(ends[0], key) <= value <= getattr(ends[1], key):
                    return self._levered(*ends, key, value)
                if value < getattr(ends[0], key):
                    above = ends[0]
                else:
                    below = ends[1]
            fresh = [self.at_temperature((below.t + above.t) / 2)]
            below, above = (
                (fresh[0], above) if getattr(fresh[0], key) < value else (below, fresh[0])
            )
        return self._levered(below, above, key, value)

    def _three_phase_ends(
        self, one: FluidState, other: FluidState
    ) -> tuple[FluidState, FluidState] | None:
        if not (len(self.z) == len(one.parts) == len(other.parts) == 2):
            return None
        ends = three_phase_ends(self.equation, self.z, one, other)
        return ends if ends and self.is_stable(ends[0]) else None

    def _levered(self, one: FluidState, other: FluidState, key: str, value: float) -> FluidState:
        """At one temperature, two states can only differ in the amounts of their phases."""
        if abs(one.reduced_gibbs - other.reduced_gibbs) > 1e-6:
            raise NoRootError(f"the Gibbs energy jumps at {one.t} K")
        span = getattr(other, key) - getattr(one, key)
        return lever(self.equation, one, other, (value - getattr(one, key)) / span if span else 0.0)
