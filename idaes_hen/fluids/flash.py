"""A fluid of fixed composition: its flashes, and its dew and bubble points."""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from collections.abc import Iterable, Mapping
from types import MappingProxyType

import numpy as np

from idaes_hen.errors import ConvergenceError, HenError, InputError, InputWarning
from idaes_hen.fluids.boundary import Boundary
from idaes_hen.fluids.equation import Equation, Matrix, NoRootError
from idaes_hen.fluids.isobar import HOTTEST, Isobar
from idaes_hen.fluids.ranges import doubts_about
from idaes_hen.fluids.state import FluidState

UNITS = {"t": "K", "h": "kJ/kmol", "s": "kJ/(kmol K)", "vapor": "vapour fraction"}
# Between these reduced densities, a mixture's density alone does not tell a liquid from a gas.
THINNEST_LIQUID, DENSEST_GAS = 0.8, 1.7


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
        self.lines = [Boundary(equation, self.z, vapor) for vapor in (0.0, 1.0)]
        self.isobar = functools.lru_cache(maxsize=512)(self._isobar)

    @property
    def properties(self) -> str:
        """The property model: `coolprop`, `srk` or `pr`."""
        return self.equation.properties

    def __repr__(self) -> str:
        return f"Fluid({dict(self.composition)}, {self.properties!r})"

    def __str__(self) -> str:
        names = list(self.composition)
        if len(names) > 12:
            return f"{names[0]} to {names[-1]} ({len(names)} components)"
        return "/".join(names)

    def _isobar(self, p: float) -> Isobar:
        if not 0 < p < math.inf:
            raise InputError(f"{self}: the pressure is {p:g} kPa. Give a positive, absolute one.")
        return Isobar(self.equation, self.z, float(p), self.t_min, self.lines)

    def bubble_point(self, p: float) -> FluidState | None:
        """The saturated liquid at `p` kPa, or None; of two bubble points, the warmer."""
        return self._edge(p, "bubble")

    def dew_point(self, p: float) -> FluidState | None:
        """The saturated vapour at `p` kPa, or None; of two retrograde dew points, the warmer."""
        return self._edge(p, "dew")

    def _edge(self, p: float, name: str) -> FluidState | None:
        try:
            return getattr(self.isobar(float(p)), name)
        except NoRootError as error:
            raise self._unsolved(p, f"its {name} point") from error

    @functools.cached_property
    def condensing_pressures(self) -> tuple[float, float] | None:
        """The range of pressure (kPa) in which there is a dew point; from zero for a mixture."""
        if not self.pure:
            highest = self.lines[1].end()
            return None if highest is None else (0.0, highest.p)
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
        warn: object = True,
    ) -> FluidState:
        """The stable state at a pressure and exactly one of `t`, `h`, `s` and `vapor`.

        Parameters
        ----------
        p : float
            Absolute pressure in kPa.
        t : float, optional
            Temperature in K.
        h : float, optional
            Enthalpy in kJ/kmol.
        s : float, optional
            Entropy in kJ/(kmol K).
        vapor : float, optional
            Molar vapour fraction. Of two states that have it, the warmer is returned.
        warn : bool
            Whether each of the state's `doubts` is issued as an `InputWarning`.

        Returns
        -------
        FluidState

        Raises
        ------
        InputError
            If there is no such state.
        ConvergenceError
            If no state passes the stability test.

        Examples
        --------
        >>> from idaes_hen.fluids import make_fluid
        >>> propane = make_fluid({"C3": 1.0}, "pr")
        >>> throttled = propane.flash(101.325, h=propane.flash(1500.0, t=300.0).h)
        >>> round(throttled.t), round(throttled.vapor, 1)
        (231, 0.4)
        """
        offered = {"t": t, "h": h, "s": s, "vapor": vapor}
        given = [(key, float(value)) for key, value in offered.items() if value is not None]
        if len(given) != 1:
            raise TypeError("flash() takes exactly one of t, h, s and vapor")
        state = self._labelled(self.solve(p, *given[0]))
        if warn:
            self.warn_about([state])
        return state

    def solve(
        self, p: float, key: str, value: float, near: Iterable[FluidState] = ()
    ) -> FluidState:
        """As `flash`, in silence, and from states `near` the answer if `key` is `h` or `s`."""
        isobar = self.isobar(float(p))
        if not math.isfinite(value):
            raise InputError(f"{self}: {key} is {value}. Give a finite number.")
        try:
            if key == "vapor":
                return self._at_vapor(isobar, value)
            if key == "t":
                state = isobar.at_temperature(value) if self.t_min <= value <= HOTTEST else None
            else:
                state = isobar.at(key, value, list(near))
        except NoRootError as error:
            raise self._unsolved(p, f"{value:g} {UNITS[key]}") from error
        if state is None:
            raise InputError(
                f"{self} at {p:g} kPa and {value:g} {UNITS[key]} lies outside the model's range, "
                f"from {'freezing at' if self.pure else 'a little below freezing at'} "
                f"{self.equation.t_triple.min():.1f} K to {HOTTEST:g} K. "
                "Check the value and its unit."
            )
        return state

    def flash_near(self, p: float, h: float, t: float) -> FluidState:
        """As `flash` at an enthalpy, but quicker if the state is near the temperature `t`."""
        near = []
        if not self.pure and self.t_min <= t <= HOTTEST:
            with contextlib.suppress(ConvergenceError):
                near.append(self.single_phase(p, t))
        state = self._labelled(self.solve(p, "h", h, near))
        self.warn_about([state])
        return state

    def doubts(self, *states: FluidState) -> list[str]:
        """Sentences on any solid, second liquid or extrapolated equation in these states."""
        found = (doubt for state in states for doubt in doubts_about(self.equation, state))
        return [f"{self}: {doubt}" for doubt in dict.fromkeys(found)]

    def warn_about(self, states: Iterable[FluidState]) -> None:
        """Issue the `doubts` about some states as warnings."""
        for doubt in self.doubts(*states):
            warnings.warn(doubt, InputWarning, stacklevel=1)

    def single_phase(self, p: float, t: float, liquid: bool | None = None) -> FluidState:
        """The fluid as one phase at `p` kPa and `t` K, without asking whether it would split."""
        try:
            if liquid is None:
                return FluidState.single(p, t, self.equation.stable_phase(t, p, self.z))
            return FluidState.single(p, t, self.equation.phase(t, p, self.z, liquid=liquid), liquid)
        except NoRootError as error:
            raise self._unsolved(p, f"{t:g} K") from error

    def is_named_by_vapor(self, state: FluidState) -> bool:
        """Whether a flash at its vapour fraction returns it; not so on a retrograde's cold side."""
        if not state.saturated or self.pure:
            return state.saturated
        try:
            return math.isclose(self.solve(state.p, "vapor", state.vapor).t, state.t, rel_tol=1e-5)
        except HenError:
            return False

    def _labelled(self, state: FluidState) -> FluidState:
        """Near the critical region, the side of the dew or bubble line names a single phase."""
        phase = state.phases[0]
        if self.pure or not THINNEST_LIQUID < phase.reduced_density < DENSEST_GAS:
            return state
        if len(state.parts) > 1:
            return state
        dense = phase.reduced_density > 1
        edge = self.lines[dense].at(state.p)
        if edge is not None and (state.t >= edge.t if dense else state.t <= edge.t):
            return FluidState.single(state.p, state.t, phase, liquid=not dense)
        return state

    def _at_vapor(self, isobar: Isobar, vapor: float) -> FluidState:
        if not 0 <= vapor <= 1:
            raise InputError(f"{self}: the vapour fraction is {vapor:g}. Give one from 0 to 1.")
        if (state := isobar.at_vapor(vapor)) is None:
            raise InputError(
                f"{self} has no state with a vapour fraction of {vapor:g} at {isobar.p:g} kPa: it "
                "is supercritical there, holds a gas that does not dissolve, or freezes first. "
                "Give a temperature instead."
            )
        return state

    def _unsolved(self, p: float, state: str) -> ConvergenceError:
        return ConvergenceError(
            f"{self}: the {self.properties} model has no stable state at {p:g} kPa and {state}. "
            "Check that the fluid is not frozen there, or try another property model."
        )
