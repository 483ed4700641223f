"""Newton's method from a state that is nearly right. The caller tests the answer's stability."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.lapack import dgesv

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import GAS_CONSTANT, Equation, NoRootError
from idaes_hen.fluids.split import resettled
from idaes_hen.fluids.state import FluidState, are_alike, merged

MOST_STEPS = 14
LONGEST_STEP = 0.08  # in ln T
CONVERGED = 2e-10
LARGEST_LN_K = 250.0


def one_phase(
    equation: Equation, z: Floats, p: float, key: str, value: float, t: float, liquid: bool
) -> FluidState | None:
    """The single phase whose `h` or `s` has a value, from the temperature `t`."""
    for _ in range(2 * MOST_STEPS):
        try:
            phase = equation.phase(t, p, z, liquid=liquid)
        except NoRootError:
            break
        step = (value - getattr(phase, key)) / (phase.cp * t if key == "h" else phase.cp)
        if abs(step) < 1e-12:
            return FluidState.single(p, t, phase)
        t *= 1 + min(max(step, -3 * LONGEST_STEP), 3 * LONGEST_STEP)
    return None


def several_phases(
    equation: Equation, z: Floats, p: float, key: str, value: float, near: FluidState
) -> FluidState | None:
    """The state with two liquids whose `vapor`, `h` or `s` has a value, by the secant method."""
    try:
        last = near if near.p == p else resettled(equation, z, p, near.t, near)
        step = 1e-5 * math.copysign(last.t, value - getattr(last, key))
        for _ in range(MOST_STEPS):
            state = resettled(equation, z, p, last.t + step, last)
            change = getattr(state, key) - getattr(last, key)
            step *= (value - getattr(state, key)) / change if change else math.inf
            if abs(step) < 1e-11 * state.t:
                return state
            last, step = state, min(max(step, -LONGEST_STEP * state.t), LONGEST_STEP * state.t)
    except NoRootError:
        pass
    return None


def three_phase_ends(
    equation: Equation, z: Floats, one: FluidState, other: FluidState
) -> tuple[FluidState, FluidState] | None:
    """Two states of a binary, with different pairs of phases, moved to where they coexist.

    Water and one oil boil together at that temperature, as a pure fluid does at its own.
    """
    p, (low, high) = one.p, sorted((one.t, other.t))
    try:
        t = (other.h - one.h) / (other.s - one.s)
        for _ in range(MOST_STEPS):
            if not low - 0.1 <= t <= high + 0.1:
                break
            one, other = (resettled(equation, z, p, t, each) for each in (one, other))
            if len(merged([*one.parts, *other.parts])) < 3:
                break
            excess = other.reduced_gibbs - one.reduced_gibbs
            if abs(excess) < 1e-11:
                return one, other
            t += excess * GAS_CONSTANT * t**2 / (other.h - one.h)
    except (NoRootError, ZeroDivisionError):
        pass
    return None


def splits_the_other_way(equation: Equation, edge: FluidState) -> bool:
    """Whether a dew point condenses when it is heated, or a bubble point boils when cooled."""
    liquid, gas = edge.phases
    by_log_t = [
        equation.slopes(edge.t, edge.p, phase.x, liquid=phase is liquid).by_log_t
        for phase in (liquid, gas)
    ]
    return bool((liquid if edge.vapor > 0.5 else gas).x @ (by_log_t[0] - by_log_t[1]) < 0)


def two_phases(
    equation: Equation,
    z: Floats,
    p: float,
    key: str,
    value: float,
    start: tuple[float, float, Floats],
) -> FluidState | None:
    """The liquid and gas whose `vapor`, `h` or `s` has a value.

    `start` has the temperature, the vapour fraction and ln K. The vapour fraction of the answer
    lies outside 0 to 1 if the value belongs to a single phase.
    """
    t, vapor, ln_k = start
    vapor, size = value if key == "vapor" else vapor, len(z)
    jacobian, residual = np.zeros((size + 2, size + 2)), np.zeros(size + 2)
    for _ in range(MOST_STEPS):
        k = np.exp(np.clip(ln_k, -LARGEST_LN_K, LARGEST_LN_K))
        spread = 1 - vapor + vapor * k
        if not spread.min() > 0:
            break
        x = z / spread
        y = k * x
        sum_x, sum_y = float(x.sum()), float(y.sum())
        try:
            liquid = equation.slopes(t, p, x / sum_x, liquid=True)
            gas = equation.slopes(t, p, y / sum_y, liquid=False)
        except NoRootError:
            break
        if are_alike(liquid.phase, gas.phase):
            break
        state = FluidState.split(p, t, vapor, liquid.phase, gas.phase)
        shared, gap = y / spread, (k - 1) / spread
        of_liquid, of_gas = liquid.by_moles / sum_x, gas.by_moles / sum_y
        residual[:size], residual[size] = ln_k - state.ln_k, math.log(sum_y / sum_x)
        jacobian[:size, :size] = np.eye(size) + ((1 - vapor) * of_gas + vapor * of_liquid) * shared
        jacobian[:size, size] = gas.by_log_t - liquid.by_log_t
        jacobian[:size, -1] = of_liquid @ (x * gap) - of_gas @ (y * gap)
        jacobian[size, :size] = shared * ((1 - vapor) / sum_y + vapor / sum_x)
        jacobian[size, -1] = (x / sum_x - y / sum_y) @ gap
        if key == "vapor":
            jacobian[-1, -1] = 1.0
        else:
            # Each substance's heat of evaporation, over RT, is the slope of its ln K in ln T.
            latent = -jacobian[:size, size] * shared
            wet, dry = (1 - vapor) * sum_x, vapor * sum_y
            total = wet * getattr(liquid.phase, key) + dry * getattr(gas.phase, key)
            residual[-1] = (total - value) / (GAS_CONSTANT * t if key == "h" else GAS_CONSTANT)
            jacobian[-1, :size] = vapor * (1 - vapor) * latent
            jacobian[-1, size] = (wet * liquid.phase.cp + dry * gas.phase.cp) / GAS_CONSTANT
            jacobian[-1, -1] = latent.sum()
        if np.abs(residual).max() < CONVERGED:
            return state
        *_, step, failed = dgesv(jacobian, -residual)
        if failed or not np.isfinite(step).all():
            break
        step /= max(1.0, abs(step[size]) / LONGEST_STEP, abs(step[-1]) / 0.5)
        ln_k, t = ln_k + step[:size], t * math.exp(step[size])
        vapor = value if key == "vapor" else vapor + float(step[-1])
    return None
