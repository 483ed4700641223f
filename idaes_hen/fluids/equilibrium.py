"""Vapour-liquid equilibrium of a mixture: the split at a temperature, and the phase boundary."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq, root
from scipy.special import logsumexp

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import Equation, NoRootError, Phase
from idaes_hen.fluids.state import FluidState

# Two phases whose densities are closer than this ratio are the same root found twice.
DISTINCT = 1.02
# K-values this close to 1, as logarithms, mean the same.
TRIVIAL = 1e-3
MOST_SUBSTITUTIONS = 240
LARGEST_LN_K = 200.0
HIGHEST_PRESSURE = 5e4  # kPa; the dew line of a moist gas never ends


def _phases(
    equation: Equation, z: Floats, p: float, t: float, vapor: float, ln_k: Floats
) -> tuple[Phase, Phase, float]:
    """Both phases for trial K-values, and the logarithm of Σy/Σx, which is zero at a solution."""
    k = np.exp(np.clip(ln_k, -LARGEST_LN_K, LARGEST_LN_K))
    x = z / (1 - vapor + vapor * k)
    y = k * x
    return (
        equation.phase(t, p, x / x.sum(), liquid=True),
        equation.phase(t, p, y / y.sum(), liquid=False),
        math.log(y.sum() / x.sum()),
    )


def _rachford_rice(z: Floats, ln_k: Floats) -> float:
    """The vapour fraction for given K-values, held between 0 and 1."""
    k = np.exp(np.clip(ln_k, -LARGEST_LN_K, LARGEST_LN_K))

    def excess(vapor: float) -> float:
        return float(z @ ((k - 1) / (1 - vapor + vapor * k)))

    if excess(0.0) <= 0:
        return 0.0
    return 1.0 if excess(1.0) >= 0 else brentq(excess, 0.0, 1.0, xtol=1e-14, maxiter=400)


def split_at(
    equation: Equation, z: Floats, p: float, t: float, ln_k: Floats, tolerance: float = 1e-10
) -> FluidState | None:
    """Two phases by successive substitution from `ln_k`, or None if the mixture stays one."""

    def trial(ln_k: Floats) -> FluidState:
        vapor = _rachford_rice(z, ln_k)
        return FluidState.split(p, t, vapor, *_phases(equation, z, p, t, vapor, ln_k)[:2])

    for iteration in range(1, MOST_SUBSTITUTIONS + 1):
        state = trial(ln_k)
        if np.abs(state.ln_k - ln_k).max() < tolerance:
            break
        ln_k = state.ln_k
        # Near the critical region substitution crawls, so a quasi-Newton method tries to finish.
        if iteration % 12 == 0:
            found = root(lambda k: trial(k).ln_k - k, ln_k, options={"xtol": 1e-12, "maxfev": 40})
            size = np.abs(found.x).max()
            if size < TRIVIAL and state.vapor in (0, 1) and iteration > 12:
                return None
            if np.abs(found.fun).max() < 1e-10 and size > np.abs(ln_k).max() / 3:
                ln_k = found.x
    return state if 0 < state.vapor < 1 and np.abs(ln_k).max() > TRIVIAL else None


class Boundary:
    """A mixture's bubble line (`vapor` 0) or dew line (`vapor` 1).

    A point is solved from Wilson's estimate where that is safe. Nearer the critical region the
    line is followed up from a low pressure, so that it is known where it ends.
    """

    def __init__(self, equation: Equation, z: Floats, vapor: float) -> None:
        self._equation, self._z, self._vapor = equation, z, vapor
        self._safe_pressure = 0.5 * float(z @ equation.p_critical)
        self._traced: list[FluidState] = []
        self._stride = 0.2

    def at(self, p: float) -> FluidState | None:
        if p <= self._safe_pressure and (state := self._from_wilson(p)):
            return state
        self._trace_up_to(p)
        if not self._traced or p > self._traced[-1].p:
            return None if self._traced else self._from_wilson(p)
        above = next(index for index, state in enumerate(self._traced) if state.p >= p)
        return self._continued(self._traced[: above + 1][-2:], p)

    def highest_pressure(self) -> float | None:
        self._trace_up_to(HIGHEST_PRESSURE)
        return self._traced[-1].p if self._traced else None

    def _trace_up_to(self, p: float) -> None:
        if not self._traced and self._stride:
            starts = (self._from_wilson(self._safe_pressure * share) for share in (1, 0.5, 0.1))
            first = next(filter(None, starts), None)
            self._traced, self._stride = ([first], self._stride) if first else ([], 0.0)
        while self._stride > 1e-4 and self._traced[-1].p < p:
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
            return float(logsumexp(sign * equation.wilson(t, p), b=self._z))

        low, high = 0.1 * equation.t_critical.min(), 2 * equation.t_critical.max()
        if excess(low) * excess(high) > 0:
            return None
        t = brentq(excess, low, high, xtol=1e-2)
        return self._solve(p, t, equation.wilson(t, p), substitutions=20)

    def _solve(self, p: float, t: float, ln_k: Floats, substitutions: int) -> FluidState | None:
        equation, z, vapor = self._equation, self._z, self._vapor

        def residual(unknowns: Floats) -> Floats:
            trial = t * math.exp(min(max(unknowns[-1] - 1, -0.2), 0.2))
            liquid, gas, excess = _phases(equation, z, p, trial, vapor, unknowns[:-1])
            return np.append(liquid.ln_phi - gas.ln_phi - unknowns[:-1], excess)

        try:
            t, ln_k = self._substitute(p, t, ln_k, substitutions)
            found = root(residual, np.append(ln_k, 1.0), options={"xtol": 1e-12, "maxfev": 60})
            if not np.abs(found.fun).max() < 1e-8 or abs(found.x[-1] - 1) > 0.2:
                return None
            t *= math.exp(found.x[-1] - 1)
            liquid, gas, _ = _phases(equation, z, p, t, vapor, found.x[:-1])
        except NoRootError:
            return None
        if liquid.reduced_density < DISTINCT * gas.reduced_density or self._frozen(t, liquid):
            return None
        return FluidState.split(p, t, vapor, liquid, gas)

    def _substitute(self, p: float, t: float, ln_k: Floats, count: int) -> tuple[float, Floats]:
        """Improve a rough estimate, taking the K-values' slope in temperature from Wilson."""
        equation, z, sign = self._equation, self._z, 1 - 2 * self._vapor
        for _ in range(count):
            liquid, gas, _ = _phases(equation, z, p, t, self._vapor, ln_k)
            if liquid.reduced_density < DISTINCT * gas.reduced_density:
                t *= 1.01 if gas.reduced_density > 1 else 0.99
                continue
            fresh = liquid.ln_phi - gas.ln_phi
            slopes = (equation.wilson(t * 1.001, p) - equation.wilson(t, p)) / 0.001
            excess = sign * float(logsumexp(sign * fresh, b=z))
            incipient = liquid.x if self._vapor else gas.x
            change = min(max(-excess / float(incipient @ slopes), -0.05), 0.05)
            settled = abs(change) < 1e-3 and np.abs(fresh - ln_k).max() < 0.05
            t, ln_k = t * (1 + change), fresh + slopes * change
            if settled:
                break
        return t, ln_k

    def _frozen(self, t: float, liquid: Phase) -> bool:
        """Whether the liquid is far too cold to exist, as at the bubble point of a moist gas."""
        triple = self._equation.t_triple
        if self._vapor and self._equation.properties != "coolprop":
            # A cubic equation, unlike a reference one, stays well-behaved below a triple point.
            return bool(t < 0.9 * triple.min())
        return t < max(0.8 * float(liquid.x @ triple), 0.45 * triple[liquid.x > 1e-4].max())
