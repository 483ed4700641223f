"""A mixture's bubble and dew lines, for one liquid and one gas."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq

from idaes_hen.curve import Floats
from idaes_hen.fluids.continuation import two_phases
from idaes_hen.fluids.equation import Equation, NoRootError
from idaes_hen.fluids.state import FluidState

# Two phases whose densities are closer than this ratio are the same root found twice.
DISTINCT = 1.02
NEAR_THE_END = 0.003  # a stride in ln p, which shortens each time that a step fails
HIGHEST_PRESSURE = 5e4  # kPa; the dew line of a moist gas never ends


class Boundary:
    """A mixture's bubble line (`vapor` 0) or dew line (`vapor` 1).

    A point is solved from Wilson's estimate where that is safe. Nearer the critical region the
    line is followed up from a low pressure, so that it is known where it ends.
    """

    def __init__(self, equation: Equation, z: Floats, vapor: float) -> None:
        self._equation, self._z, self._vapor = equation, z, vapor
        self._ln_z = np.log(z)
        self._safe_pressure = 0.5 * float(z @ equation.p_critical)
        self._traced: list[FluidState] = []
        self._stride = 0.2

    def at(self, p: float) -> FluidState | None:
        if p <= self._safe_pressure and (state := self._from_wilson(p)):
            return state
        self._trace_up_to(p, give_up=True)
        if not self._traced or p > self._traced[-1].p:
            return None if self._traced else self._from_wilson(p)
        above = next(index for index, state in enumerate(self._traced) if state.p >= p)
        return self._continued(self._traced[: above + 1][-2:], p)

    def ends_below(self, p: float) -> bool:
        """Whether the line was followed to its end, and that lies well below this pressure."""
        return bool(self._traced) and 1.03 * self._traced[-1].p < p

    def end(self) -> FluidState | None:
        """The point of highest pressure that the line can be followed to."""
        self._trace_up_to(HIGHEST_PRESSURE)
        return self._traced[-1] if self._traced else None

    def _trace_up_to(self, p: float, *, give_up: bool = False) -> None:
        """With `give_up`, the end is not sought closely if it lies far below that pressure."""
        if not self._traced and self._stride:
            starts = (self._from_wilson(self._safe_pressure * share) for share in (1, 0.5, 0.1))
            first = next(filter(None, starts), None)
            self._traced, self._stride = ([first], self._stride) if first else ([], 0.0)
        while self._stride > 1e-4 and self._traced[-1].p < p:
            if give_up and self._stride < NEAR_THE_END and p > 1.1 * self._traced[-1].p:
                return
            state = self._continued(self._traced[-2:], self._traced[-1].p * math.exp(self._stride))
            if state is None:
                self._stride /= 3
            else:
                self._traced.append(state)

    def _continued(self, known: list[FluidState], p: float) -> FluidState | None:
        """Solve from the straight line through one or two known points."""
        first, last = known[0], known[-1]
        if first is last:
            return self._solve(p, last.t, last.ln_k, substitutions=20)
        along = math.log(p / first.p) / math.log(last.p / first.p)
        t = first.t * (last.t / first.t) ** along
        return self._solve(p, t, first.ln_k + along * (last.ln_k - first.ln_k), substitutions=0)

    def _from_wilson(self, p: float) -> FluidState | None:
        equation, sign = self._equation, 1 - 2 * self._vapor

        def excess(t: float) -> float:
            return float(np.logaddexp.reduce(sign * equation.wilson(t, p) + self._ln_z))

        low, high = 0.1 * equation.t_critical.min(), 2 * equation.t_critical.max()
        if excess(low) * excess(high) > 0:
            return None
        t = brentq(excess, low, high, xtol=1e-2)
        return self._solve(p, t, equation.wilson(t, p), substitutions=20)

    def _solve(self, p: float, t: float, ln_k: Floats, substitutions: int) -> FluidState | None:
        try:
            t, ln_k = self._substitute(p, t, ln_k, substitutions)
        except NoRootError:
            return None
        state = two_phases(self._equation, self._z, p, "vapor", self._vapor, (t, self._vapor, ln_k))
        if state is None or abs(math.log(state.t / t)) > 0.2:
            return None
        liquid, gas = state.phases
        if liquid.reduced_density < DISTINCT * gas.reduced_density or self._frozen(state):
            return None
        return state

    def _substitute(self, p: float, t: float, ln_k: Floats, count: int) -> tuple[float, Floats]:
        """Improve a rough estimate, taking the K-values' slope in temperature from Wilson."""
        equation, sign = self._equation, 1 - 2 * self._vapor
        for _ in range(count):
            ln_w = self._ln_z + sign * ln_k
            incipient = np.exp(ln_w - np.logaddexp.reduce(ln_w))
            x = np.array([incipient, self._z] if self._vapor else [self._z, incipient])
            ln_phi, (dense, light) = equation.fugacities(t, p, x, (True, False))
            if not math.isfinite(dense + light):
                raise NoRootError(f"no density at {t} K and {p} kPa")
            if dense < DISTINCT * light:
                t *= 1.01 if light > 1 else 0.99
                continue
            fresh = ln_phi[0] - ln_phi[1]
            slopes = (equation.wilson(t * 1.001, p) - equation.wilson(t, p)) / 0.001
            excess = sign * float(np.logaddexp.reduce(sign * fresh + self._ln_z))
            change = min(max(-excess / float(incipient @ slopes), -0.05), 0.05)
            settled = abs(change) < 1e-3 and np.abs(fresh - ln_k).max() < 0.05
            t, ln_k = t * (1 + change), fresh + slopes * change
            if settled:
                break
        return t, ln_k

    def _frozen(self, state: FluidState) -> bool:
        """Whether the liquid is far too cold to exist, as at the bubble point of a moist gas."""
        equation, liquid = self._equation, state.phases[0]
        if state.t < 0.9 * equation.t_triple.min():
            return True
        if not self._vapor and state.t < 0.45 * equation.t_triple[liquid.x > 1e-4].max():
            return True
        return not equation.is_sound(state.t, liquid.x, np.array(liquid.reduced_density))
