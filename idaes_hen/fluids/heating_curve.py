"""A fluid's temperature-enthalpy curve, refined until it meets a tolerance."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from idaes_hen.curve import Curve
from idaes_hen.errors import InputError
from idaes_hen.fluids.equation import NoRootError
from idaes_hen.fluids.equilibrium import split_at
from idaes_hen.fluids.flash import Flasher
from idaes_hen.fluids.state import FluidState

DEEPEST = 7


def heating_curve(fluid: Flasher, start: FluidState, end: FluidState, tolerance: float) -> Curve:
    if not tolerance > 0:
        raise InputError(f"The curve's tolerance is {tolerance:g} K. Give a positive one.")
    if start.h == end.h:
        raise InputError(f"{fluid}: both ends are the same state, so it takes or gives no heat.")
    path = _Path(fluid, *sorted((start, end), key=lambda state: state.h))
    enthalpy, temperature = [path.low.h], [path.low.t]
    for low, high in pairwise([path.low, *path.saturation_points(), path.high]):
        states = [low, *path.refined(low, high, tolerance)]
        fine = Curve.through([state.h for state in states], [state.t for state in states])
        # The probes leave about a ninth of the tolerance; the rest is spent on fewer pieces.
        section = fine.simplified(0.75 * tolerance)
        enthalpy += section.enthalpy[1:].tolist()
        temperature += section.temperature[1:].tolist()
    level = start.p == end.p
    return Curve.through(enthalpy, np.maximum.accumulate(temperature) if level else temperature)


class _Path:
    """The states between two ends, with pressure linear in enthalpy."""

    def __init__(self, fluid: Flasher, low: FluidState, high: FluidState) -> None:
        self.fluid, self.low, self.high = fluid, low, high

    def pressure(self, h: float) -> float:
        return float(np.interp(h, (self.low.h, self.high.h), (self.low.p, self.high.p)))

    def saturation_points(self) -> list[FluidState]:
        """The bubble and dew points that lie strictly inside."""
        points, margin = [], 1e-9 * (self.high.h - self.low.h)
        for find in (self.fluid.bubble_point, self.fluid.dew_point):
            state = find(min(self.low.p, self.high.p))
            for _ in range(50):
                if state is None or abs(self.pressure(state.h) - state.p) < 1e-9 * state.p:
                    break
                state = find(self.pressure(state.h))
            if state is not None and self.low.h + margin < state.h < self.high.h - margin:
                points.append(state)
        return sorted(points, key=lambda state: state.h)

    def refined(
        self, low: FluidState, high: FluidState, tolerance: float, depth: int = 0
    ) -> list[FluidState]:
        """States after `low` up to `high`. Probing the thirds also finds an S-shaped stretch."""
        thirds = [self._state(low, high, share) for share in (1 / 3, 2 / 3)]
        chord = np.interp([state.h for state in thirds], (low.h, high.h), (low.t, high.t))
        miss = np.abs(chord - [state.t for state in thirds]).max()
        if depth == DEEPEST or (miss <= tolerance and (depth > 0 or high.t - low.t < 1)):
            return [*thirds, high]
        return [
            state
            for one, other in pairwise([low, *thirds, high])
            for state in self.refined(one, other, tolerance, depth + 1)
        ]

    def _state(self, low: FluidState, high: FluidState, share: float) -> FluidState:
        """A state about `share` of the way from `low` to `high`."""
        fluid = self.fluid
        h, t = low.h + share * (high.h - low.h), low.t + share * (high.t - low.t)
        if self.low.p == self.high.p:
            # A flash at a temperature is the cheapest, and any point on the curve will do.
            state = self._at_temperature(t, low, high, share) if high.t - low.t > 1e-3 else low
            return state if low.h < state.h < high.h else fluid.flash(low.p, h=h)
        one_phase = not (low.saturated or high.saturated) and low.vapor == high.vapor
        return (one_phase and self._newton(h, t, low)) or fluid.flash(self.pressure(h), h=h)

    def _at_temperature(
        self, t: float, low: FluidState, high: FluidState, share: float
    ) -> FluidState:
        """Between two wet states, their K-values are a far better start than a flash has."""
        fluid, split = self.fluid, None
        if low.saturated and high.saturated:
            ln_k = low.ln_k + share * (high.ln_k - low.ln_k)
            split = split_at(fluid.equation, fluid.z, low.p, t, ln_k, tolerance=1e-7)
        return split or fluid.flash(low.p, t=t)

    def _newton(self, h: float, t: float, like: FluidState) -> FluidState | None:
        """A single phase of given enthalpy, which spares finding the saturation at its pressure."""
        for _ in range(6):
            try:
                state = self.fluid.single_phase(self.pressure(h), t, liquid=like.vapor == 0)
            except NoRootError:
                break
            step = (h - state.h) / state.phases[0].cp
            if abs(step) < 1e-7:
                return state
            t += min(max(step, -0.05 * t), 0.05 * t)
        return None
