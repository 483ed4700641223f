"""CoolProp's reference equations of state.

CoolProp evaluates them at a temperature and density. The density and the phase split are found
here, because its own mixture flashes are slow and fail near the critical region.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import math
import threading
from collections.abc import Sequence

import CoolProp.CoolProp as coolprop
import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.errors import InputError
from idaes_hen.fluids.catalogue import listed_fluids
from idaes_hen.fluids.equation import (
    REFERENCE_PRESSURE,
    Equation,
    NoRootError,
    Phase,
    PhaseSlopes,
    Substance,
)
from idaes_hen.fluids.names import listed_fluid, refuse_mixture

# Steps in reduced density are short enough not to jump the unstable stretch of an isotherm and
# land on one of the spurious loops that these equations have inside the two-phase region.
LONGEST_STEP = 0.25
DENSE_START = 3.2
# CoolProp's mixing rules divide by sums of mole fractions.
LEAST_FRACTION = 1e-60
NUDGE = 1e-6
# How well a density is found, as a share of it.
EXACT, ROUGH = 1e-13, 1e-6


def fluid_names() -> list[str]:
    return coolprop.get_global_param_string("FluidsList").split(",")


def blend(name: str) -> dict[str, float] | None:
    """The mole fractions of a refrigerant blend such as R410A."""
    blends = coolprop.get_global_param_string("predefined_mixtures").split(",")
    if f"{name.upper()}.mix" not in blends:
        return None
    try:
        state = coolprop.AbstractState("HEOS", f"{name.upper()}.mix")
    except ValueError:
        return None
    return dict(zip(state.fluid_names(), state.get_mole_fractions(), strict=True))


def _coolprop_name(name: str) -> str:
    refuse_mixture(name)
    if listed := listed_fluid(name):
        return listed.name
    # A later CoolProp may have fluids that the catalogue has not.
    if name in fluid_names():
        return name
    from idaes_hen.fluids.lookup import cas_number

    if listed := listed_fluids().get(cas_number(name)):
        return listed.name
    raise InputError(
        f"CoolProp has no reference equation for {name!r}. Use the property model 'pr' or 'srk'."
    )


@functools.cache
def reference_substance(name: str) -> Substance:
    known = _coolprop_name(name)
    if known not in fluid_names():
        raise InputError(f"This version of CoolProp lacks {name!r}. Upgrade it, or use 'pr'.")
    state, cas = (
        coolprop.AbstractState("HEOS", known),
        coolprop.get_fluid_param_string(known, "CAS"),
    )
    listed = listed_fluids().get(cas)
    return Substance(
        known,
        cas,
        state.molar_mass() * 1e3,
        state.T_critical(),
        state.p_critical() / 1e3,
        state.acentric_factor(),
        listed.t_triple if listed else state.Ttriple(),
        (state.Ttriple(), state.Tmax()),
        state.pmax() / 1e3,
    )


def _dense_start(cold: float) -> float:
    """Denser than a saturated liquid by Guggenheim's rule; `cold` is 1 − T/Tc."""
    cold = max(cold, 0.1)
    return min(1.4 + 1.75 * math.cbrt(cold) + 0.75 * cold, DENSE_START)


def _evaluator(names: str) -> coolprop.AbstractState:
    """A state changes with every use, so each thread has its own."""
    return _state_of_thread(names, threading.get_ident())


@functools.lru_cache(maxsize=512)
def _state_of_thread(names: str, thread: int) -> coolprop.AbstractState:
    state = coolprop.AbstractState("HEOS", names)
    # With any phase imposed, CoolProp evaluates the equation without looking for a split.
    state.specify_phase(coolprop.iphase_gas)
    return state


# CoolProp prints a long complaint about any state that outlives the interpreter.
atexit.register(_state_of_thread.cache_clear)


class ReferenceEquation(Equation):
    """Multiparameter Helmholtz equations, mixed as in GERG-2008, on CoolProp's datum."""

    def __init__(self, substances: tuple[Substance, ...]) -> None:
        super().__init__("coolprop", substances, None)
        names = [each.name for each in substances]
        self._names = "&".join(names)
        try:
            _evaluator(self._names)
        except ValueError:
            raise InputError(
                f"CoolProp has no mixing parameters for some pair of {', '.join(names)}. "
                "Use the property model 'pr' or 'srk'."
            ) from None

    def _settle(
        self, t: float, p: float, x: Floats, liquid: bool, tolerance: float = EXACT
    ) -> tuple[Floats, float]:
        """Leave CoolProp's state at a root, and return its ln φ and reduced density."""
        state, shares = _evaluator(self._names), [max(own, LEAST_FRACTION) for own in x.tolist()]
        try:
            state.set_mole_fractions(shares)
            root = self._root(t, p, liquid, tolerance) or self._root(t, p, not liquid, tolerance)
            if root is not None:
                delta, excess = root
                # This takes what is left of the error in pressure out of the Gibbs energy.
                shift = math.log(1e3 * p) + (0.0 if tolerance == EXACT else excess / delta)
                ln_phi = [math.log(state.fugacity(i) / own) - shift for i, own in enumerate(shares)]
                if math.isfinite(sum(ln_phi)):
                    return np.array(ln_phi), delta
        except ValueError as error:
            raise NoRootError(str(error)) from error
        raise NoRootError(f"no density at {t} K and {p} kPa")

    def _ln_fugacities(self, x: Floats) -> Floats:
        """ln(f/x). CoolProp's φ divides by a pressure that, in a liquid, is mostly rounding."""
        state = _evaluator(self._names)
        return np.array([math.log(state.fugacity(i) / own) for i, own in enumerate(x.tolist())])

    def phase(self, t: float, p: float, x: Floats, *, liquid: bool) -> Phase:
        ln_phi, delta = self._settle(t, p, x, liquid)
        state = _evaluator(self._names)
        h, s, cp = state.hmolar(), state.smolar(), state.cpmolar()
        if not math.isfinite(h + s):
            raise NoRootError(f"no enthalpy at {t} K and {p} kPa")
        return Phase(x, state.rhomolar() / 1e3, delta, h, s, cp, ln_phi)

    def fugacities(
        self, t: float, p: float, x: Floats, liquid: Sequence[bool], *, rough: bool = False
    ) -> tuple[Floats, Floats]:
        ln_phi, delta = np.full(x.shape, math.nan), np.full(len(x), math.nan)
        for row, dense in enumerate(liquid):
            with contextlib.suppress(NoRootError):
                ln_phi[row], delta[row] = self._settle(
                    t, p, x[row], dense, ROUGH if rough else EXACT
                )
        return ln_phi, delta

    def slopes(self, t: float, p: float, x: Floats, *, liquid: bool) -> PhaseSlopes:
        """By differences at constant volume, which need no search for a density."""
        phase, state = self.phase(t, p, x, liquid=liquid), _evaluator(self._names)
        x, density, pressure = np.maximum(x, LEAST_FRACTION), state.rhomolar(), state.p()
        base, rt = phase.ln_phi + math.log(1e3 * p), state.gas_constant() * t

        def moved(moles: Floats, t: float) -> tuple[Floats, float]:
            total = float(moles.sum())
            state.set_mole_fractions((moles / total).tolist())
            state.update(coolprop.DmolarT_INPUTS, density * total, t)
            change = self._ln_fugacities(moles / total) - base
            return change / NUDGE, (state.p() - pressure) / (NUDGE * density * rt)

        try:
            by_t, push_by_t = moved(x, t * (1 + NUDGE))
            columns = [moved(moles, t) for moles in x + NUDGE * np.eye(len(x))]
        except ValueError as error:
            raise NoRootError(str(error)) from error
        at_volume, pushes = (np.array(each) for each in zip(*columns, strict=True))
        volumes = pushes / (x @ pushes)
        by_moles = (at_volume + at_volume.T) / 2 - np.outer(volumes, pushes)
        return PhaseSlopes(phase, by_moles, by_t - volumes * push_by_t)

    def is_sound(self, t: float, x: Floats, reduced_density: Floats) -> Floats | bool:
        """Far below its triple point, a reference equation's liquid is an artefact."""
        lowest = np.maximum(0.8 * x @ self.t_triple, 0.45 * ((x > 0.02) * self.t_triple).max(-1))
        return (t >= lowest) | (reduced_density < 1)

    def pure_liquid(self, index: int, t: float, p: float) -> float:
        """Below the equation's range, by van 't Hoff's equation from where that ends."""
        substance = self.substances[index]
        start = max(t, substance.t_range[0])
        edge = ReferenceEquation((substance,)).slopes(start, p, np.ones(1), liquid=True)
        return float(edge.phase.ln_phi[0] + edge.by_log_t[0] * (1 - start / t))

    def _root(
        self, t: float, p: float, liquid: bool, tolerance: float
    ) -> tuple[float, float] | None:
        """Walk along the isotherm from one end to the first root; None if it turns back before.

        Returns the reduced density, at which CoolProp's state is left, and by how much the
        reduced pressure is too high there. The steps are Halley's.
        """
        state = _evaluator(self._names)
        reducing = state.rhomolar_reducing()
        ideal = p * 1e3 / (state.gas_constant() * t * reducing)
        cold = 1 - t / state.T_reducing()
        if cold < -0.1:
            delta, longest = min(ideal, 2.0), 1.0
        else:
            delta, longest = _dense_start(cold) if liquid else min(ideal, 0.1), LONGEST_STEP
        low, high = 0.0, math.inf
        for _ in range(100):
            state.update(coolprop.DmolarT_INPUTS, delta * reducing, t)
            first, second = state.dalphar_dDelta(), state.d2alphar_dDelta2()
            excess = delta * (1 + delta * first) - ideal
            slope = 1 + delta * (2 * first + delta * second)
            if slope <= 0:
                return None
            step = -excess / slope
            if abs(step) < tolerance * delta or high - low < EXACT * delta:
                return delta, excess
            low, high = (low, delta) if excess > 0 else (delta, high)
            bend = 2 * first + delta * (4 * second + delta * state.d3alphar_dDelta3())
            step /= min(max(1 + step * bend / (2 * slope), 0.5), 2.0)
            delta += min(max(step, -longest), longest)
            if not low < delta < high:
                delta = (low + high) / 2
        return None

    def boiling_point(self, p: float) -> float:
        state = coolprop.AbstractState("HEOS", self.substances[0].name)
        try:
            state.update(coolprop.PQ_INPUTS, p * 1e3, 0.0)
        except ValueError:
            return super().boiling_point(p)
        return float(state.T())

    def ideal_gas(self, index: int, t: float) -> tuple[float, float]:
        """As it is in this mixture, for CoolProp reduces some fluids differently on their own."""
        state = _evaluator(self._names)
        alone = np.maximum(np.eye(len(self.substances))[index], LEAST_FRACTION)
        state.set_mole_fractions(alone.tolist())
        gas_constant = state.gas_constant()
        state.update(coolprop.DmolarT_INPUTS, REFERENCE_PRESSURE * 1e3 / (gas_constant * t), t)
        energy = state.tau() * state.dalpha0_dTau()
        return gas_constant * t * (1 + energy), gas_constant * (energy - state.alpha0())
