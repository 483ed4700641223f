"""A condenser's drum, with an oil, any gas that is left, and any free water."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, declare_custom_block
from scipy.optimize import brentq

from idaes_hen.curve import Curve, Floats
from idaes_hen.errors import ConvergenceError, InfeasibleError
from idaes_hen.fluids import Equation, Phase
from idaes_hen.property_packages.guess import offer
from idaes_hen.property_packages.real_fluid.phase import FRACTION_BOUNDS, PhaseBlock

if TYPE_CHECKING:
    # The macro below defines this name.
    Drum: Any = None

MOST_SUBSTITUTIONS = 200
WIDEST_STEP = 8.0  # K
# Where nothing better is known, water is this much more volatile than its share of an oil.
WATER_K = 200.0


def one_vanishes(a: Any, b: Any) -> Any:
    """Zero if neither is negative and one is zero: Fischer and Burmeister's function."""
    return a + b - pyo.sqrt(a**2 + b**2 + 1e-14)


class DrumState(NamedTuple):
    """`shares` of the moles are oil, gas and water. A gas that is absent is the oil's first bubble.

    That has the pressure p·exp(−subcooling).
    """

    t: float
    shares: tuple[float, float, float]
    subcooling: float
    oil: Phase
    gas: Phase
    water: Phase | None

    @property
    def h(self) -> float:
        phases = zip(self.shares, (self.oil, self.gas, self.water), strict=True)
        return sum(share * phase.h for share, phase in phases if phase)


def _split(
    z: Floats, k: Floats, water: int | None, solubility: float
) -> tuple[float, float, Floats]:
    """The shares of gas and of free water, and the oil's fractions, at given K-values."""

    def at(gas: float) -> tuple[float, Floats]:
        free = 0.0
        if water is not None:
            free = max(z[water] - solubility * (1 + gas * (k[water] - 1)), 0.0) / (1 - solubility)
        x = z / (max(1 - gas - free, 1e-12) + gas * k)
        if free:
            x[water] = solubility
        return free, x

    def excess(gas: float) -> float:
        return float(at(gas)[1] @ (k - 1))

    gas = 0.0
    if excess(0.0) > 0:
        # With free water, the oil is gone before the gas is everything.
        most = 1.0
        if water is not None and solubility * k[water] < min(z[water], 1):
            most = (1 - z[water]) / (1 - solubility * k[water])
        gas = most if excess(most) >= 0 else brentq(excess, 0, most, xtol=1e-14)
    free, x = at(gas)
    return gas, free, x / x.sum()


def flash_drum(equation: Equation, z: Floats, t: float, p: float, water: int | None) -> DrumState:
    """By successive substitution, at `p` kPa. The component `water` may form a pure liquid."""
    pure = None if water is None else equation.phase(t, p, np.eye(len(z))[water], liquid=True)
    k, solubility = np.exp(equation.wilson(t, p)), 0.0
    if water is not None:
        k[water], solubility = WATER_K, min(k[water] / WATER_K, 0.5)
    for _ in range(MOST_SUBSTITUTIONS):
        gas, free, x = _split(z, k, water, solubility)
        subcooling = 0.0 if gas else -math.log(k @ x)
        oil = equation.phase(t, p, x, liquid=True)
        vapor = equation.phase(t, p * math.exp(-subcooling), k * x / (k @ x), liquid=False)
        before, k = k, np.exp(oil.ln_phi - vapor.ln_phi)
        if pure is not None:
            solubility = min(math.exp(pure.ln_phi[water] - oil.ln_phi[water]), 0.5)
        if np.abs(np.log(k / before)).max() < 1e-9:
            return DrumState(t, (1 - gas - free, gas, free), subcooling, oil, vapor, pure)
    raise ConvergenceError(f"The condenser has no equilibrium at {t:.1f} K and {p:g} kPa.")


def settle_drum(
    equation: Equation, z: Floats, t: float | None, p: float, water: int | None
) -> DrumState:
    """At a temperature, or else at the oil's bubble point."""
    if t is None:

        def boiling(t: float) -> float:
            state = flash_drum(equation, z, t, p, water)
            return state.shares[1] - state.subcooling

        def estimated(t: float) -> float:
            return float(np.exp(equation.wilson(t, p)) @ z - 1)

        low = high = brentq(estimated, 2.0, 2 * equation.t_critical.max())
        while boiling(low) > 0:
            low *= 0.98
        while boiling(high) < 0:
            high *= 1.02
        t = brentq(boiling, low, high, xtol=1e-9)
    state = flash_drum(equation, z, t, p, water)
    if state.shares[0] < 1e-6:
        raise InfeasibleError(
            f"Nothing condenses for a reflux at {t:.1f} K and {p:g} kPa. Make the condenser colder."
        )
    return state


def condensing_curve(
    flash: Callable[[float], DrumState], t_cold: float, h_warm: float, tolerance: float
) -> Curve:
    """Temperature against molar enthalpy, from a drum up to the enthalpy of what enters it."""
    heat = functools.cache(lambda t: flash(t).h)
    grid = [t_cold]
    while heat(grid[-1]) < h_warm:
        grid.append(grid[-1] + WIDEST_STEP)
    grid[-1] = brentq(lambda t: heat(t) - h_warm, *grid[-2:], xtol=1e-8)
    at = 0
    while at + 1 < len(grid):
        low, high = grid[at : at + 2]
        middle = (low + high) / 2
        chord = np.interp(heat(middle), [heat(low), heat(high)], [low, high])
        grid.insert(at + 1, middle)
        if abs(chord - middle) < tolerance / 2:
            at += 2
    return Curve.through([heat(t) for t in grid], grid).simplified(tolerance / 2)


@declare_custom_block("Drum")
class DrumData(BlockData):
    """As `DrumState`, in plain numbers and SI units. A total condenser is at its bubble point."""

    def define(
        self, params: Any, t: Any, p: Any, z: Sequence[Any], water: int | None, is_total: bool
    ) -> None:
        each = range(len(z))
        self.x = x = pyo.Var(each, initialize=1 / len(z), bounds=FRACTION_BOUNDS)
        self.y = y = pyo.Var(each, initialize=1 / len(z), bounds=FRACTION_BOUNDS)
        self.ln_k = pyo.Var(each, initialize=0.0)
        self.share = share = pyo.Var(["oil", "gas", "water"], initialize=0.0)
        self.subcooling = pyo.Var(initialize=0.0)
        self.oil, self.gas = oil, gas = PhaseBlock(), PhaseBlock()
        oil.define(params, t, p, list(x.values()), "liquid")
        gas.define(params, t, p * pyo.exp(-self.subcooling), list(y.values()), "vapor")
        denser = pyo.log(oil.density / gas.density)
        self.equal_fugacity = pyo.Constraint(
            each, rule=lambda b, i: b.ln_k[i] == denser + oil.potential[i] - gas.potential[i]
        )
        self.partition = pyo.Constraint(each, rule=lambda b, i: y[i] == pyo.exp(b.ln_k[i]) * x[i])
        self.summation = pyo.Constraint(range(2), rule=lambda _, k: sum((x, y)[k].values()) == 1)

        @self.Constraint(each)
        def balance(_: Any, i: int) -> Any:
            free = share["water"] if i == water else 0
            return z[i] == share["oil"] * x[i] + share["gas"] * y[i] + free

        if is_total:
            self.no_gas = pyo.Constraint(expr=share["gas"] == 0)
            self.at_bubble_point = pyo.Constraint(expr=self.subcooling == 0)
        else:
            self.gas_or_subcooled = pyo.Constraint(
                expr=one_vanishes(share["gas"], self.subcooling) == 0
            )
        enthalpy = share["oil"] * oil.enthalpy + share["gas"] * gas.enthalpy
        if water is None:
            self.no_water = pyo.Constraint(expr=share["water"] == 0)
        else:
            self.water = pure = PhaseBlock()
            pure.define(params, t, p, [float(i == water) for i in each], "liquid")
            push = pyo.exp(oil.potential[water] - pure.potential[water])
            activity = x[water] * oil.density / pure.density * push
            self.water_or_unsaturated = pyo.Constraint(
                expr=one_vanishes(share["water"], 1 - activity) == 0
            )
            enthalpy += share["water"] * pure.enthalpy
        self.enthalpy = pyo.Expression(expr=enthalpy)

    def load(self, state: DrumState) -> None:
        ln_k = state.oil.ln_phi - state.gas.ln_phi + state.subcooling
        for variables, values in (
            (self.x, state.oil.x),
            (self.y, state.gas.x),
            (self.ln_k, ln_k),
            (self.share, state.shares),
            (self.subcooling, [state.subcooling]),
        ):
            for variable, value in zip(variables.values(), values, strict=True):
                offer(variable, float(value))
        self.oil.load(state.oil)
        self.gas.load(state.gas)
        if state.water is not None:
            self.water.load(state.water)
