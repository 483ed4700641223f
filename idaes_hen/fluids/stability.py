"""The tangent-plane test of Michelsen, Fluid Phase Equilibria 9 (1982) 1.

Phases whose chemical potentials are dᵢ = ln xᵢφᵢ are stable if no other composition w has a
negative distance Σ wᵢ (ln wᵢφᵢ(w) − dᵢ) from their tangent plane.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import Equation, NoRootError, Phase

# A distance in units of RT that rounding cannot explain.
UNSTABLE = -2e-9
SUBSTITUTIONS = 7
MOST_NEWTON_STEPS = 40
LEAST_LOG = -600.0


class NewPhase(NamedTuple):
    """A phase that would lower the Gibbs energy."""

    ln_phi: Floats
    liquid: bool


def descent(hessian: Floats, gradient: Floats, scale: Floats | float = 1.0) -> Floats:
    """Newton's step, with as much of `scale` added to the diagonal as makes it go downhill."""
    _, step, failed = dposv(hessian, -gradient)
    shift = 1e-10
    while failed:
        if shift > 1e8:
            raise NoRootError("the Hessian of the Gibbs energy is not finite")
        _, step, failed = dposv(hessian + shift * scale * np.eye(len(gradient)), -gradient)
        shift *= 5
    return np.asarray(step)


def _trials(
    equation: Equation, t: float, p: float, ln_x: Floats, potentials: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Logarithms of the compositions to start from, and which start as liquids."""
    ln_k = np.maximum(equation.wilson(t, p), -100.0)
    light, heavy = ln_x[0], ln_x[-1]
    gases = [potentials, heavy + ln_k, light + ln_k / 3]
    liquids = [light - ln_k, heavy - ln_k / 3]
    if len(ln_x) == 1 and t > 1.05 * equation.t_critical.max():
        # No substance can condense, so a lighter and a heavier trial are enough.
        return np.vstack([gases[1], liquids[0]]), np.array([False, True])
    if len(ln_x) > 1:
        liquids.append(np.logaddexp(light, heavy))
    # A second liquid is most easily found from the pure substances that can condense.
    pure = -12.0 * (1 - np.eye(len(ln_k)))[t < 1.3 * equation.t_critical]
    starts = np.vstack([*gases, *liquids, pure])
    return starts, np.arange(len(starts)) >= len(gases)


def new_phase(equation: Equation, t: float, p: float, phases: Sequence[Phase]) -> NewPhase | None:
    """None if the phases, which must be in equilibrium with each other, are stable."""
    phases = sorted(phases, key=lambda phase: phase.reduced_density)
    known = np.log(np.array([[*each.x.tolist(), each.reduced_density] for each in phases]) + 1e-300)
    richest = known[:, :-1].argmax(0), np.arange(known.shape[1] - 1)
    potentials = (known[:, :-1] + np.array([each.ln_phi for each in phases]))[richest]
    ln_w, liquid = _trials(equation, t, p, known[:, :-1], potentials)
    was_off = np.zeros(len(ln_w))
    for sweep in range(SUBSTITUTIONS):
        ln_x = np.maximum(ln_w - np.logaddexp.reduce(ln_w, 1)[:, None], LEAST_LOG)
        x = np.exp(ln_x)
        ln_phi, density = equation.fugacities(t, p, x, liquid.tolist(), rough=True)
        ln_w = potentials - ln_phi
        excess = ln_x - ln_w
        distance = (x * excess).sum(1)
        alive = np.isfinite(distance) & equation.is_sound(t, x, density)
        lowest = np.where(alive, distance, np.inf)
        # The first sweeps only bring the trials near enough to tell which is best.
        if sweep >= 2 and lowest.min() < UNSTABLE:
            best = lowest.argmin()
            return NewPhase(ln_phi[best], bool(density[best] > 1))
        if sweep:
            place = np.concatenate((ln_x, np.log(density)[:, None]), axis=1)
            off = np.abs(place[:, None] - known).max(2).min(1)
            # A trial that closes in on a known phase this fast is far from any critical point.
            trivial = (off < 0.05) & (off < 0.5 * was_off) | (off < 1e-5)
            settled = np.abs(excess - distance[:, None]).max(1) < 0.05 * np.minimum(distance, 0.5)
            twins = np.abs(place[:, None] - place).max(2) < 0.1 * np.minimum(off, 1.0)
            repeated = np.tril(twins & alive, -1).any(1)
            alive &= ~(repeated | (trivial | settled) & (distance >= UNSTABLE))
            was_off = off
        if not alive.any():
            return None
        ln_w, liquid, was_off = ln_w[alive], liquid[alive], was_off[alive]
    visited = list(known)
    for start, dense in zip(ln_w, liquid.tolist(), strict=True):
        try:
            if found := _minimised(equation, t, p, potentials, start, dense, visited):
                return found
        except NoRootError:
            continue
    return None


def _minimised(
    equation: Equation,
    t: float,
    p: float,
    potentials: Floats,
    ln_w: Floats,
    liquid: bool,
    visited: list[Floats],
) -> NewPhase | None:
    """Newton's method in the variables 2√W, for a trial that substitution moves too slowly."""
    lowest, step, minima = np.inf, np.zeros_like(ln_w), np.array(visited)
    for _ in range(MOST_NEWTON_STEPS):
        w = np.exp(np.clip(ln_w, LEAST_LOG, 100.0))
        total = w.sum()
        phase, by_moles, _ = equation.slopes(t, p, w / total, liquid=liquid)
        excess = ln_w + phase.ln_phi - potentials
        modified = float(1 + w @ (excess - 1))
        if modified > lowest + 1e-13:
            step = step / 3
            ln_w = ln_w - 2 * step
            continue
        lowest, root = modified, np.sqrt(w)
        hessian = root[:, None] * by_moles * (root / total) + np.eye(len(w))
        step = descent(hessian, root * excess) / root
        size = np.abs(step).max()
        place = np.append(ln_w - np.log(total), np.log(phase.reduced_density))
        if lowest < UNSTABLE:
            if size < 1e-3:
                break
        elif size < 1e-7 or size * size < 1e-3 * lowest:
            visited.append(place)
            return None
        elif _heads_for(minima, place, step):
            return None
        step *= min(1.0, 1.5 / max(size, 1e-300))
        ln_w = ln_w + step
    if lowest < UNSTABLE and equation.is_sound(t, phase.x, np.array(phase.reduced_density)):
        return NewPhase(phase.ln_phi, phase.reduced_density > 1)
    return None


def _heads_for(minima: Floats, place: Floats, step: Floats) -> bool:
    """Whether a step ends on a known minimum, and not on another root of its composition."""
    miss = np.abs(place[:-1] + step - minima[:, :-1]).max(1)
    near = np.abs(place - minima).max(1) < 0.1
    return bool((near & (miss < 0.1 * np.abs(step).max())).any())
