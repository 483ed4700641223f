"""CoolProp's reference equations of state.

CoolProp evaluates them at a temperature and density. The density and the phase split are found
here, because its own mixture flashes are slow and fail near the critical region.
"""

from __future__ import annotations

import atexit
import functools
import math
import threading

import CoolProp.CoolProp as coolprop
import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.errors import InputError
from idaes_hen.fluids.equation import REFERENCE_PRESSURE, Equation, NoRootError, Phase, Substance
from idaes_hen.fluids.names import plain_name, squeezed, unknown_substance

# Steps in reduced density are short enough not to jump the unstable stretch of an isotherm and
# land on one of the spurious loops that these equations have inside the two-phase region.
LONGEST_STEP = 0.25
DENSE_START = 3.2


def fluid_names() -> list[str]:
    return coolprop.get_global_param_string("FluidsList").split(",")


@functools.cache
def _names_by_alias() -> dict[str, str]:
    table = {}
    for name in fluid_names():
        aliases = [*coolprop.get_aliases(name), coolprop.get_fluid_param_string(name, "CAS")]
        table.update({squeezed(alias): name for alias in aliases})
    return table | {squeezed(name): name for name in fluid_names()}


def coolprop_name(name: str) -> str | None:
    key, table = squeezed(plain_name(name)), _names_by_alias()
    return table.get(key) or table.get(f"n{key}")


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


@functools.cache
def find_substance(name: str) -> Substance:
    known = coolprop_name(name)
    if known is None:
        remedy = "The property models 'srk' and 'pr' know more substances than 'coolprop'."
        raise unknown_substance(name, fluid_names(), remedy)
    if coolprop.get_fluid_param_string(known, "pure") != "true":
        raise InputError(f"{name!r} is a mixture. Name its components instead.")
    state = coolprop.AbstractState("HEOS", known)
    return Substance(
        known,
        coolprop.get_fluid_param_string(known, "CAS"),
        state.molar_mass() * 1e3,
        state.T_critical(),
        state.p_critical() / 1e3,
        state.acentric_factor(),
        state.Ttriple(),
    )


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

    def phase(self, t: float, p: float, x: Floats, *, liquid: bool) -> Phase:
        state = _evaluator(self._names)
        try:
            state.set_mole_fractions(x.tolist())
            delta = self._root(t, p, liquid) or self._root(t, p, not liquid)
            if delta is not None:
                phi = [state.fugacity_coefficient(index) for index in range(len(x))]
                ln_phi = np.array([math.log(each) for each in phi])
                h, s, cp = state.hmolar(), state.smolar(), state.cpmolar()
                if math.isfinite(h + s + ln_phi.sum()):
                    return Phase(x, state.rhomolar() / 1e3, delta, h, s, cp, ln_phi)
        except ValueError as error:
            raise NoRootError(str(error)) from error
        raise NoRootError(f"no density at {t} K and {p} kPa")

    def _root(self, t: float, p: float, liquid: bool) -> float | None:
        """Walk along the isotherm from one end to the first root; None if it turns back before.

        CoolProp's state is left at the root.
        """
        state = _evaluator(self._names)
        reducing = state.rhomolar_reducing()
        ideal = p * 1e3 / (state.gas_constant() * t * reducing)
        if t > 1.1 * state.T_reducing():
            delta, longest = min(ideal, 2.0), 1.0
        else:
            delta, longest = DENSE_START if liquid else min(ideal, 0.1), LONGEST_STEP
        low, high = 0.0, math.inf
        for _ in range(100):
            state.update(coolprop.DmolarT_INPUTS, delta * reducing, t)
            first = delta * state.dalphar_dDelta()
            excess = delta * (1 + first) - ideal
            slope = 1 + 2 * first + delta**2 * state.d2alphar_dDelta2()
            if slope <= 0:
                return None
            step = -excess / slope
            if abs(step) < 1e-13 * delta or high - low < 1e-13 * delta:
                return delta
            low, high = (low, delta) if excess > 0 else (delta, high)
            delta += min(max(step, -longest), longest)
            if not low < delta < high:
                delta = (low + high) / 2
        return None

    def boiling_point(self, p: float) -> float:
        state = coolprop.AbstractState("HEOS", self.substances[0].name)
        try:
            state.update(coolprop.PQ_INPUTS, p * 1e3, 0.0)
        except ValueError as error:
            raise NoRootError(str(error)) from error
        return float(state.T())

    def ideal_gas(self, index: int, t: float) -> tuple[float, float]:
        state = _evaluator(self.substances[index].name)
        gas_constant = state.gas_constant()
        state.update(coolprop.DmolarT_INPUTS, REFERENCE_PRESSURE * 1e3 / (gas_constant * t), t)
        energy = state.tau() * state.dalpha0_dTau()
        return gas_constant * t * (1 + energy), gas_constant * (energy - state.alpha0())
