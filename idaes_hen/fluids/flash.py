"""A fluid of fixed composition: flashes, dew and bubble points, and its heating curve."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from scipy.optimize import brentq

from idaes_hen.errors import ConvergenceError, InputError
from idaes_hen.fluids.equation import Equation, Matrix, NoRootError
from idaes_hen.fluids.equilibrium import Boundary, split_at
from idaes_hen.fluids.state import FluidState

HOTTEST = 3000.0
# A fluid that boils within this many kelvin is flashed as a pure one, by the lever rule.
NARROWEST_BOILING = 1e-5
UNITS = {"t": "K", "h": "kJ/kmol", "s": "kJ/(kmol K)", "vapor": "vapour fraction"}


class Flasher:
    """A fluid's equilibrium states. `composition` has the mole fractions, in the order of `kij`."""

    def __init__(
        self, composition: Mapping[str, float], equation: Equation, kij: Matrix | None
    ) -> None:
        self.composition = MappingProxyType(dict(composition))
        self.equation = equation
        self.kij = kij
        # The equation covers only the substances that are present.
        self.z = np.array([share for share in composition.values() if share > 0])
        self.molar_mass = float(self.z @ equation.molar_masses)
        self.pure = len(self.z) == 1
        # A little supercooling admits water at 0 °C; a mixture freezes below its components.
        self.t_min = float(equation.t_triple.min()) * (0.99 if self.pure else 0.9)
        self._boundaries = [Boundary(equation, self.z, vapor) for vapor in (0.0, 1.0)]
        self._saturation = functools.lru_cache(maxsize=512)(self._find_saturation)

    @property
    def properties(self) -> str:
        return self.equation.properties

    def __repr__(self) -> str:
        return f"Fluid({dict(self.composition)}, {self.properties!r})"

    def __str__(self) -> str:
        return "/".join(self.composition)

    def bubble_point(self, p: float) -> FluidState | None:
        """The saturated liquid, or None if there is none at this pressure."""
        return self._saturation(self._checked(p))[0]

    def dew_point(self, p: float) -> FluidState | None:
        """The saturated vapour, or None; of two retrograde dew points, the warmer."""
        return self._saturation(self._checked(p))[1]

    @functools.cached_property
    def condensing_pressures(self) -> tuple[float, float] | None:
        """The range of pressure in which there is a dew point; from zero for a mixture."""
        if not self.pure:
            highest = self._boundaries[1].highest_pressure()
            return None if highest is None else (0.0, highest)
        critical = float(self.equation.p_critical[0])
        frozen, melted = 1e-12 * critical, 0.9 * critical
        while melted > 1.01 * frozen:
            p = math.sqrt(frozen * melted)
            frozen, melted = (frozen, p) if self.dew_point(p) else (p, melted)
        return melted, critical

    def flash(
        self,
        p: float,
        *,
        t: float | None = None,
        h: float | None = None,
        s: float | None = None,
        vapor: float | None = None,
    ) -> FluidState:
        """The equilibrium state at a pressure and one of the other four."""
        offered = {"t": t, "h": h, "s": s, "vapor": vapor}
        given = [(key, float(value)) for key, value in offered.items() if value is not None]
        if len(given) != 1:
            raise TypeError("flash() takes exactly one of t, h, s and vapor")
        key, value = given[0]
        p = self._checked(p)
        if not math.isfinite(value):
            raise InputError(f"{self}: {key} is {value}. Give a finite number.")
        try:
            if key == "t":
                return self._at_temperature(p, value)
            return self._at_vapor(p, value) if key == "vapor" else self._at(p, key, value)
        except NoRootError as error:
            raise ConvergenceError(
                f"{self}: the {self.properties} model has no state at {p:g} kPa and "
                f"{value:g} {UNITS[key]}. Check that the fluid is not frozen there."
            ) from error

    def _checked(self, p: float) -> float:
        if not 0 < p < math.inf:
            raise InputError(f"{self}: the pressure is {p:g} kPa. Give a positive, absolute one.")
        return float(p)

    def _find_saturation(self, p: float) -> tuple[FluidState | None, FluidState | None]:
        if not self.pure:
            bubble, dew = (boundary.at(p) for boundary in self._boundaries)
            if bubble and dew and bubble.t > dew.t + NARROWEST_BOILING:
                return None, dew
            return bubble, dew
        if p >= self.equation.p_critical[0]:
            return None, None
        try:
            t = self.equation.boiling_point(p)
            if t < self.t_min:
                return None, None
            liquid, gas = (self.equation.phase(t, p, self.z, liquid=each) for each in (True, False))
        except NoRootError:
            return None, None
        return FluidState.split(p, t, 0.0, liquid, gas), FluidState.split(p, t, 1.0, liquid, gas)

    def single_phase(self, p: float, t: float, liquid: bool | None = None) -> FluidState:
        """The fluid as one phase, without asking whether it would split."""
        if liquid is None:
            return FluidState.single(p, t, self.equation.stable_phase(t, p, self.z))
        return FluidState.single(p, t, self.equation.phase(t, p, self.z, liquid=liquid), liquid)

    def _at_temperature(self, p: float, t: float) -> FluidState:
        if not self.t_min <= t <= HOTTEST:
            raise self._out_of_range(p, f"{t:g} K")
        if t > 1.05 * self.equation.t_critical.max():
            return self.single_phase(p, t)
        bubble, dew = self._saturation(p)
        if dew and t >= dew.t:
            return self.single_phase(p, t, liquid=False)
        if bubble and t <= bubble.t:
            return self.single_phase(p, t, liquid=True)
        if bubble and dew:
            share = (1 / t - 1 / bubble.t) / (1 / dew.t - 1 / bubble.t)
            ln_k = bubble.ln_k + share * (dew.ln_k - bubble.ln_k)
        elif edge := bubble or dew:
            ln_k = edge.ln_k + self.equation.wilson(t, p) - self.equation.wilson(edge.t, p)
        else:
            return self.single_phase(p, t)
        return split_at(self.equation, self.z, p, t, ln_k) or self.single_phase(p, t)

    def _at_vapor(self, p: float, vapor: float) -> FluidState:
        if not 0 <= vapor <= 1:
            raise InputError(f"{self}: the vapour fraction is {vapor:g}. Give one from 0 to 1.")
        bubble, dew = self._saturation(p)
        if edge := {0.0: bubble, 1.0: dew}.get(vapor):
            return edge
        if bubble and dew:
            return self._between(bubble, dew, "vapor", vapor)
        if dew and vapor > 0:
            state = self._beyond(dew, "vapor", vapor)
            if state is not None and state.saturated:
                return state
        raise InputError(
            f"{self} has no state with a vapour fraction of {vapor:g} at {p:g} kPa: it is "
            "supercritical there, or freezes first. Give a temperature instead."
        )

    def _at(self, p: float, key: str, value: float) -> FluidState:
        """The state of a given enthalpy or entropy; both rise with temperature."""
        bubble, dew = self._saturation(p)
        if bubble and dew and getattr(bubble, key) <= value <= getattr(dew, key):
            return self._between(bubble, dew, key, value)
        nearest = bubble if bubble and (not dew or value < getattr(bubble, key)) else dew
        start = nearest or self._at_temperature(p, 1.1 * float(self.z @ self.equation.t_critical))
        state = self._beyond(start, key, value)
        if state is None:
            raise self._out_of_range(p, f"{value:g} {UNITS[key]}")
        return state

    def _beyond(self, start: FluidState, key: str, value: float) -> FluidState | None:
        """Stride away from a state until the value is passed."""
        rising, stride = value > getattr(start, key), 0.03
        while start.t < HOTTEST if rising else start.t > self.t_min:
            t = min(max(start.t * math.exp(stride if rising else -stride), self.t_min), HOTTEST)
            state = self._at_temperature(start.p, t)
            if getattr(state, key) >= value if rising else getattr(state, key) <= value:
                return self._root(start, state, key, value)
            start, stride = state, min(2 * stride, 0.25 if rising else 0.12)
        return None

    def _between(self, bubble: FluidState, dew: FluidState, key: str, value: float) -> FluidState:
        if dew.t - bubble.t > NARROWEST_BOILING:
            return self._root(bubble, dew, key, value)
        span = getattr(dew, key) - getattr(bubble, key)
        vapor = (value - getattr(bubble, key)) / span if span else 0.0
        t = bubble.t + vapor * (dew.t - bubble.t)
        return FluidState.split(bubble.p, t, vapor, bubble.phases[0], dew.phases[1])

    def _root(self, one: FluidState, other: FluidState, key: str, value: float) -> FluidState:
        known = {one.t: one, other.t: other}

        def state_at(t: float) -> FluidState:
            if t not in known:
                known[t] = self._at_temperature(one.p, t)
            return known[t]

        def excess(t: float) -> float:
            return getattr(state_at(t), key) - value

        precision = max(1e-11 * abs(other.t - one.t), 1e-14)
        t = brentq(excess, one.t, other.t, xtol=precision, maxiter=200)
        if abs(excess(t)) > 1e-3 * abs(excess(other.t) - excess(one.t)):
            raise NoRootError(f"{key} jumps at {t} K, where no phase boundary was found")
        return state_at(t)

    def _out_of_range(self, p: float, state: str) -> InputError:
        return InputError(
            f"{self} at {p:g} kPa and {state} lies outside the model's range, from freezing at "
            f"{self.t_min:.1f} K to {HOTTEST:g} K. Check the value and its unit."
        )
