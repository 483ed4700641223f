"""The phases of least Gibbs energy at a temperature and pressure.

A phase is added for as long as the stability test finds one, and after each the Gibbs energy is
minimised: Michelsen, Fluid Phase Equilibria 9 (1982) 21, and Computers Chem. Engng 18 (1994) 545.
"""

from __future__ import annotations

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import Equation, NoRootError, Phase
from idaes_hen.fluids.stability import descent, new_phase
from idaes_hen.fluids.state import FluidState, Part, merged, state_of

MOST_ROUNDS = 8
MOST_SUBSTITUTIONS = 200
MOST_NEWTON_STEPS, FEW_STEPS = 40, 9
EQUAL_POTENTIALS = 2e-10
LARGEST_LN_K = 250.0
# A share of a substance that no balance notices, and an amount that is as good as none.
TRACE, NOTHING = 1e-10, 1e-280


def equilibrium(equation: Equation, z: Floats, p: float, t: float) -> FluidState:
    """A state that has passed the stability test; failing that, `NoRootError`."""
    parts = _start(equation, z, p, t)
    for _ in range(MOST_ROUNDS):
        phases = [phase for _, phase in parts]
        found = new_phase(equation, t, p, phases)
        if found is None:
            return state_of(equation, p, t, parts)
        ln_phi = np.array([*(phase.ln_phi for phase in phases), found.ln_phi])
        liquid = [*(phase.reduced_density > 1 for phase in phases), found.liquid]
        shares = np.array([*(share for share, _ in parts), 0.0])
        parts = _minimum(equation, z, p, t, ln_phi, liquid, shares)
    raise NoRootError(f"no stable phases at {t} K and {p} kPa")


def resettled(equation: Equation, z: Floats, p: float, t: float, near: FluidState) -> FluidState:
    """The phases of another state, in equilibrium at this one. Their stability is not tested."""
    moles = np.array([max(share, 1e-9) * phase.x for share, phase in near.parts])
    liquid = [phase.reduced_density > 1 for _, phase in near.parts]
    parts, converged = _newton(equation, p, t, moles * (z / moles.sum(0)), liquid, FEW_STEPS)
    if not converged or len(merged(parts)) < len(liquid):
        raise NoRootError(f"the phases change before {t} K")
    return state_of(equation, p, t, parts)


def _start(equation: Equation, z: Floats, p: float, t: float) -> list[Part]:
    try:
        feed: Phase | None = equation.stable_phase(t, p, z)
    except NoRootError:
        feed = None
    if feed is not None:
        return [(1.0, feed)]
    # A reference equation may have no density at all for a mixture that must split.
    ln_phi = np.array([equation.wilson(t, p), np.zeros(len(z))])
    return _minimum(equation, z, p, t, ln_phi, [True, False], np.array([0.5, 0.5]))


def _minimum(
    equation: Equation,
    z: Floats,
    p: float,
    t: float,
    ln_phi: Floats,
    liquid: list[bool],
    shares: Floats,
) -> list[Part]:
    """Substitution, which may also remove a phase, until Newton's method can finish."""
    patience = 1
    for sweep in range(MOST_SUBSTITUTIONS):
        affinity = np.exp(np.maximum(ln_phi.min(0) - ln_phi, -LARGEST_LN_K))
        shares = _two_shares(z, affinity) if len(shares) == 2 else _shares(z, affinity, shares)
        x = affinity * (z / (shares @ affinity))
        x /= x.sum(1)[:, None]
        if sweep >= 3 and shares.min() == 0:
            kept = shares > 0
            x, shares, ln_phi = x[kept], shares[kept], ln_phi[kept]
            liquid = np.array(liquid)[kept].tolist()
        if len(shares) == 1:
            return [(1.0, equation.stable_phase(t, p, z))]
        fresh, density = equation.fugacities(t, p, x, liquid)
        if not np.isfinite(density).all():
            raise NoRootError(f"a phase has no density at {t} K and {p} kPa")
        change, ln_phi, liquid = np.abs(fresh - ln_phi).max(), fresh, (density > 1).tolist()
        ready = sweep >= patience and (change < 0.2 or sweep >= patience + 8)
        if ready and shares.min() > 0 and len(shares) <= len(z):
            parts, converged = _newton(
                equation, p, t, shares[:, None] * x, liquid, MOST_NEWTON_STEPS
            )
            parts = merged(parts)
            if len(parts) == 1:
                return [(1.0, equation.stable_phase(t, p, z))]
            if converged and len(parts) == len(shares):
                return parts
            shares = np.array([share for share, _ in parts])
            ln_phi = np.array([phase.ln_phi for _, phase in parts])
            liquid, patience = [phase.reduced_density > 1 for _, phase in parts], sweep + 5
    raise NoRootError(f"the phases do not settle at {t} K and {p} kPa")


def _two_shares(z: Floats, affinity: Floats) -> Floats:
    """Rachford and Rice's equation, solved for the smaller phase so that a trace stays exact."""
    rows = list(zip(z.tolist(), *affinity.tolist(), strict=True))
    swapped = sum(own * (b - a) / (a + b) for own, a, b in rows) > 0
    terms = [(own, (a / b if swapped else b / a) - 1) for own, a, b in rows]
    share, low, high = 0.0, 0.0, 0.5
    if sum(own * k for own, k in terms) > 0:
        share = 0.25
        for _ in range(200):
            ratios = [(own, k / (1 + share * k)) for own, k in terms]
            excess = sum(own * ratio for own, ratio in ratios)
            low, high = (share, high) if excess > 0 else (low, share)
            step = excess / sum(own * ratio * ratio for own, ratio in ratios)
            if abs(step) < 1e-12 * share or high - low < 1e-14 * high:
                break
            share = share + step if low < share + step < high else (low + high) / 2
    return np.array([share, 1 - share] if swapped else [1 - share, share])


def _shares(z: Floats, affinity: Floats, shares: Floats) -> Floats:
    """Minimise the convex Σβ − Σ zᵢ ln Σ βₖ/φᵢₖ over amounts β that are not negative."""

    def cost(shares: Floats) -> float:
        return float(shares.sum() - z @ np.log(shares @ affinity + 1e-300))

    # Each substance needs some of the phase that suits it best, or the first step is huge.
    shares = np.maximum(shares, 1e-3)
    for _ in range(100):
        ratios = affinity / (shares @ affinity)
        gradient = 1 - ratios @ z
        free = (shares > 0) | (gradient < 0)
        if np.abs(gradient[free]).max() < 1e-12:
            break
        hessian = (ratios * z) @ ratios.T
        hessian += 1e-11 * np.diag(hessian.diagonal())
        while True:
            step, among = np.zeros_like(shares), hessian[np.ix_(free, free)]
            step[free] = descent(among, gradient[free], among.diagonal())
            if not (blocked := (shares == 0) & (step < 0)).any():
                break
            free &= ~blocked
        room = np.where(step < 0, shares / np.maximum(-step, 1e-300), np.inf)
        length, before = min(1.0, room.min()), cost(shares)
        while cost(trial := np.where(room <= length, 0.0, shares + length * step)) > before + 1e-13:
            length /= 2
        shares = trial
    return shares / shares.sum()


def _newton(
    equation: Equation, p: float, t: float, moles: Floats, liquid: list[bool], steps: int
) -> tuple[list[Part], bool]:
    """Minimise the Gibbs energy in the mole numbers, and say whether that converged.

    The phase that has most of a substance takes what the others leave, so traces stay exact.
    """
    (count, size), moles = moles.shape, np.maximum(moles, NOTHING)
    richest = moles.argmax(0) * size + np.arange(size)
    free = np.ones(moles.size, dtype=bool)
    free[richest] = False
    basis = np.eye(moles.size)[:, free]
    basis[np.tile(richest, count)[free], np.arange(basis.shape[1])] = -1
    lowest, step, curvature = np.inf, np.zeros_like(moles), np.zeros((moles.size, moles.size))
    parts: list[Part] = []
    before = moles
    for _ in range(steps):
        shares = moles.sum(1)
        x = moles / shares[:, None]
        found = [equation.slopes(t, p, x[k], liquid=liquid[k]) for k in range(count)]
        potentials = (np.log(x) + [each.phase.ln_phi for each in found]).ravel()
        gibbs = potentials @ moles.ravel()
        if gibbs > lowest + 1e-12 * (1 + abs(lowest)):
            step = step / 3
            moles = before + step
            continue
        lowest, gradient = gibbs, potentials @ basis
        parts = [(share, each.phase) for share, each in zip(shares.tolist(), found, strict=True)]
        gradient[(moles.ravel()[free] <= NOTHING) & (gradient > 0)] = 0.0
        if np.abs(gradient).max() < EQUAL_POTENTIALS:
            return parts, True
        if shares.min() < 1e-14:
            break
        for k, each in enumerate(found):
            own = slice(k * size, (k + 1) * size)
            curvature[own, own] = (each.by_moles - 1) / shares[k]
        ideal = 1 / moles.ravel()
        hessian = basis.T @ (curvature + np.diag(ideal)) @ basis
        step = (basis @ descent(hessian, gradient, ideal[free])).reshape(count, size)
        # Heavy oil in water must fall by hundreds of powers of ten, and may not hold the rest back.
        fades = (step < 0) & (moles < TRACE * moles.max(0))
        step *= 0.9 / max(0.9, -(step / moles)[~fades].min())
        faded = np.maximum(moles * np.exp(np.minimum(step / moles, 0.0)), NOTHING)
        before, moles = moles, np.where(fades, faded, moles + step)
        step = moles - before
    return parts, False
