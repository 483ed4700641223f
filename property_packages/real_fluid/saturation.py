"""A dew or bubble point that exists at any pressure, and the one that a state is measured from."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, declare_custom_block

from idaes_hen.errors import InputError
from idaes_hen.fluids import Fluid, FluidState, make_fluid
from idaes_hen.fluids.continuation import splits_the_other_way
from idaes_hen.property_packages.guess import offer
from idaes_hen.property_packages.real_fluid.phase import EquilibriumBlock

if TYPE_CHECKING:
    # The macro below defines this name.
    SaturationPoint: Any = None

# Saturation is followed up to this share of the highest pressure at which it exists.
NEARLY_CRITICAL = 0.99
# How far a parked saturation point lies below the critical one, as shares of each.
PARKED_PRESSURE, PARKED_TEMPERATURE = 0.3, 0.055
# A pressure this many times another is clear of the rounded corner there.
CLEAR = 1.03
# Where two phases seem never to end; a higher figure would blur the corner at low pressures.
NO_TOP = 1e5  # kPa
# A single phase may lie this far inside its dew or bubble point, by rounding.
ON_THE_EDGE = 1e-3  # K


def ramp(x: Any, width: Any) -> Any:
    """A smooth max(x, 0) that is exact at zero, so a vapour fraction can be fixed at 0 or 1."""
    return x * (1 + x / pyo.sqrt(x**2 + width**2)) / 2


def rise(x: Any, width: Any) -> Any:
    """A smooth mid(0, x, 1)."""
    return ramp(x, width) - ramp(x - 1, width)


@declare_custom_block("SaturationPoint")
class SaturationPointData(BlockData):
    """Equilibrium at the pressure nearest to `p` at which it exists, and at its own `temperature`.

    `supercritical` rises from 0 to 1 over the last hundredth of the pressures that condense.
    """

    def define_pressure(self, params: Any, p: Any, z: Sequence[Any]) -> None:
        critical = (1e3 * params.equation.p_critical).tolist()
        self.lowest_pressure = pyo.Param(initialize=0.0, mutable=True)
        self.critical_ratio = pyo.Param(initialize=1.0, mutable=True)
        self._mean_critical = sum(share * own for share, own in zip(z, critical, strict=True))
        top = NEARLY_CRITICAL * self.critical_ratio * self._mean_critical
        above = (p / top - 1) * NEARLY_CRITICAL / (1 - NEARLY_CRITICAL)
        self.supercritical = pyo.Expression(expr=rise(above, 1e-3))
        below = p * ramp(self.lowest_pressure / p - 1, 1e-5) if len(z) == 1 else 0
        # Further up it has no use, and is parked where its equations are well conditioned.
        self.parked = pyo.Expression(expr=rise(above / 10 - 0.2, 1e-3))
        excess = ramp(p / top - 1, 1e-5) + PARKED_PRESSURE * self.parked
        self.pressure = pyo.Expression(expr=p - top * excess + below)

    def define(self, params: Any, z: Sequence[Any], vapor: Any) -> None:
        self.temperature = pyo.Var(initialize=300.0, bounds=(params.t_bounds[0] / 2, None))
        self.equilibrium = EquilibriumBlock()
        self.equilibrium.define(params, self.temperature, self.pressure, z, vapor)

    def locate(self, fluid: Fluid) -> float:
        """Find where this composition condenses, and return `pressure` in kPa."""
        near = neighbour(fluid)
        if (pressures := near.condensing_pressures) is None:
            raise _never_saturated(fluid)
        self.lowest_pressure = 1e3 * pressures[0]
        return self.end_at(pressures[1], near)

    def end_at(self, top: float, fluid: Fluid) -> float:
        """Let saturation end at `top`, and return `pressure`; both are in kPa."""
        self.critical_ratio = top / float(fluid.z @ fluid.equation.p_critical)
        return float(pyo.value(self.pressure)) / 1e3

    def follow(self, fluid: Fluid, p: float, find: Callable[[float], FluidState | None]) -> None:
        """Load the dew or bubble point that `find` gives, at `p` kPa itself if there is one."""
        nearest = self.locate(fluid)
        if not fluid.pure and nearest < 0.9999 * p and find(p) is not None:
            nearest = self.end_at(CLEAR * p, fluid)
        self.load(fluid, find(nearest))

    def load(self, fluid: Fluid, saturated: FluidState | None) -> None:
        if saturated is None:
            raise _never_saturated(fluid)
        refuse_second_liquid(fluid, saturated)
        offer(self.temperature, saturated.t)
        self.equilibrium.load(fluid, saturated)


def neighbour(fluid: Fluid) -> Fluid:
    """Dew and bubble lines change slowly with composition, and are costly, so they are shared."""
    rounded = {name: float(f"{share:.2g}") for name, share in fluid.composition.items()}
    near = {name: share / sum(rounded.values()) for name, share in rounded.items()}
    return make_fluid(near, fluid.properties, kij=fluid.kij, components=fluid.components)


def refuse_second_liquid(fluid: Fluid, state: FluidState) -> None:
    if state.other_liquids:
        main = fluid.equation.substances[int(state.other_liquids[-1][1].x.argmax())].name
        raise InputError(
            f"{fluid} forms a second liquid, richest in {main}, at {state.t:.2f} K and "
            f"{state.p:g} kPa, and a state holds only one. Carry that liquid in its own stream."
        )


def _never_saturated(fluid: Fluid) -> InputError:
    return InputError(
        f"{fluid} has no dew or bubble point near this state, so it cannot change phase there. "
        "Build the state with phase='vapor', 'liquid' or 'single'."
    )


class Envelope(NamedTuple):
    """How a mixture's region of two phases lies around a state.

    `edge` is the saturated state to measure from, and None above the region. Two phases exist up
    to `top` kPa. `retrograde` has the critical pressure and the temperature of the cricondenbar,
    if the state's isobar has two dew points; with a temperature of zero, it only marks a dense gas.
    """

    edge: FluidState | None
    top: float
    retrograde: tuple[float, float] | None = None
    boils_when_cooled: bool = False


def envelope_around(fluid: Fluid, state: FluidState, dew_top: float) -> Envelope:
    """`dew_top` is roughly where the dew line ends."""
    p, bubble_end = state.p, neighbour(fluid).lines[0].end()
    # A dissolved gas carries the bubble line past the dew line's end, or leaves none to follow.
    top = max(NO_TOP, 2 * p) if bubble_end is None else max(dew_top, bubble_end.p)
    edge = state if state.saturated else _nearest_edge(fluid, state, top)
    # A bubble point would make a liquid of a gas that lies far above it in temperature.
    if edge is None or (edge.vapor == 0 and state.vapor == 1):
        own_end = fluid.lines[1].end() if p < 1.1 * dew_top else None
        return Envelope(None, min(own_end.p if own_end else dew_top, p))
    # With a gas this dense, no fixed density keeps the phases apart as the state moves.
    retrograde = (p, 0.0) if edge.phases[1].reduced_density > 0.9 else None
    if bubble_end is not None and p > 0.9 * bubble_end.p:
        critical, highest = (line.end() for line in fluid.lines)
        if critical and highest and critical.p < min(p, highest.p):
            retrograde = (critical.p, highest.t)
    reversed_here = splits_the_other_way(fluid.equation, edge)
    if reversed_here and edge.vapor == 1 and (retrograde is None or retrograde[1] < edge.t + 0.5):
        retrograde = (p / CLEAR, edge.t + 1.0)
    return Envelope(edge, max(top, CLEAR * p), retrograde, reversed_here and edge.vapor < 0.5)


def _nearest_edge(fluid: Fluid, state: FluidState, top: float) -> FluidState | None:
    if state.p > 1.1 * top:
        return None
    isobar = fluid.isobar(state.p)
    for name in ("dew", "bubble") if state.vapor else ("bubble", "dew"):
        edge = getattr(isobar, name)
        if edge is not None and (state.t - edge.t) * (1 if name == "dew" else -1) >= -ON_THE_EDGE:
            return edge
    wet = [each for each in isobar.scan() if each.saturated]
    if isobar.dew is not None:
        wet.append(isobar.at_temperature(0.9999 * isobar.dew.t))
    inside = min(wet, key=lambda each: abs(math.log(each.t / state.t)), default=None)
    return inside and (isobar.edge(state, inside, 1) or isobar.edge(state, inside, 0))
