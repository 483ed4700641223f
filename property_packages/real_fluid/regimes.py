"""What a real-fluid state may be: one phase, two, or whichever its conditions make it.

Each regime is a block with `vapor_fraction`, `phases` (liquid, vapour) and their `fractions`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, declare_custom_block

from idaes_hen.errors import InputError
from idaes_hen.fluids import Fluid, FluidState, make_fluid
from idaes_hen.property_packages.guess import offer
from idaes_hen.property_packages.real_fluid.phase import EquilibriumBlock, PhaseBlock

if TYPE_CHECKING:
    # The macros below define these names.
    OnePhase: Any = None
    TwoPhases: Any = None
    AnyPhase: Any = None
    SaturationPoint: Any = None

# Saturation is followed up to this share of the highest pressure at which it exists.
NEARLY_CRITICAL = 0.99
# Above that, the label turns from liquid to vapour over this share of the temperature.
LABEL_RANGE = 0.02
OVERSHOOT = 0.02
# How far a parked saturation point lies below the critical one, as shares of each.
PARKED_PRESSURE, PARKED_TEMPERATURE = 0.3, 0.055


def ramp(x: Any, width: Any) -> Any:
    """A smooth max(x, 0) that is exact at zero, so a vapour fraction can be fixed at 0 or 1."""
    return x * (1 + x / pyo.sqrt(x**2 + width**2)) / 2


@declare_custom_block("OnePhase")
class OnePhaseData(BlockData):
    def define(self, params: Any, t: Any, p: Any, z: Sequence[Any], kind: str) -> None:
        self.kind, self.phase = kind, PhaseBlock()
        self.phase.define(params, t, p, z, kind)
        self.vapor_fraction = 0.0 if kind == "liquid" else 1.0
        self.phases, self.fractions = [self.phase, self.phase], [z, z]

    def load(self, fluid: Fluid, state: FluidState) -> None:
        phase = state.phases[int(self.vapor_fraction)]
        if self.kind == "single" and state.saturated:
            # A fluid that should split lies on the isotherm's loop, at its overall density.
            overall = phase.reduced_density * state.density / phase.density
            phase = replace(phase, reduced_density=overall)
        self.phase.load(phase)


@declare_custom_block("TwoPhases")
class TwoPhasesData(BlockData):
    def define(self, params: Any, t: Any, p: Any, z: Sequence[Any], vapor_frac: Any) -> None:
        self.equilibrium = pair = EquilibriumBlock()
        pair.define(params, t, p, z, vapor_frac)
        self.phases, self.fractions = [pair.liquid, pair.vapor], pair.fractions

    def load(self, fluid: Fluid, state: FluidState) -> None:
        self.equilibrium.load(fluid, state)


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
        self.supercritical = pyo.Expression(expr=ramp(above, 1e-3) - ramp(above - 1, 1e-3))
        below = p * ramp(self.lowest_pressure / p - 1, 1e-5) if len(z) == 1 else 0
        # Further up it has no use, and is parked where its equations are well conditioned.
        self.parked = pyo.Expression(
            expr=ramp(above / 10 - 0.2, 1e-3) - ramp(above / 10 - 1.2, 1e-3)
        )
        excess = ramp(p / top - 1, 1e-5) + PARKED_PRESSURE * self.parked
        self.pressure = pyo.Expression(expr=p - top * excess + below)

    def define(self, params: Any, z: Sequence[Any], vapor: Any) -> None:
        self.temperature = pyo.Var(initialize=300.0, bounds=(params.t_bounds[0] / 2, None))
        self.equilibrium = EquilibriumBlock()
        self.equilibrium.define(params, self.temperature, self.pressure, z, vapor)

    def locate(self, fluid: Fluid) -> float:
        """Find where this composition condenses, and return `pressure` in kPa."""
        # The range changes slowly with composition, and is costly, so near neighbours share it.
        rounded = {name: float(f"{share:.2g}") for name, share in fluid.composition.items()}
        near = {name: share / sum(rounded.values()) for name, share in rounded.items()}
        neighbour = make_fluid(near, fluid.properties, kij=fluid.kij)
        if (pressures := neighbour.condensing_pressures) is None:
            raise _never_saturated(fluid)
        self.lowest_pressure = 1e3 * pressures[0]
        self.critical_ratio = pressures[1] / float(neighbour.z @ neighbour.equation.p_critical)
        return float(pyo.value(self.pressure)) / 1e3

    def load(self, fluid: Fluid, saturated: FluidState | None) -> None:
        if saturated is None:
            raise _never_saturated(fluid)
        offer(self.temperature, saturated.t)
        self.equilibrium.load(fluid, saturated)


def _never_saturated(fluid: Fluid) -> InputError:
    return InputError(
        f"{fluid} has no dew or bubble point near this state, so it cannot change phase there. "
        "Build the state with phase='vapor', 'liquid' or 'single'."
    )


@declare_custom_block("AnyPhase")
class AnyPhaseData(BlockData):
    """Phases appear and vanish with one variable, `quality`.

    From 0 to 1 it is the vapour fraction. Below, it is the liquid's subcooling, and above, 1 plus
    the vapour's superheat, each over the saturation temperature. An absent phase stays saturated,
    so both densities always exist. Above the critical pressure both are the same fluid.
    """

    def define(self, params: Any, t: Any, p: Any, z: Sequence[Any], vapor_frac: Any) -> None:
        self.quality = quality = pyo.Var(initialize=1.5)
        self.saturation = saturation = SaturationPoint()
        saturation.define_pressure(params, p, z)
        self.supercritical = above = pyo.Var(initialize=0.0)
        self.supercritical_definition = pyo.Constraint(expr=above == saturation.supercritical)
        saturation.define(params, z, vapor_frac + above * (1 - vapor_frac))
        melted, dried = ramp(quality, params.smoothing), ramp(quality - 1, params.smoothing)
        self.vapor_definition = pyo.Constraint(expr=vapor_frac == melted - dried)
        self.label_top = pyo.Expression(expr=1 + PARKED_TEMPERATURE * saturation.parked)
        level = self.label_top - LABEL_RANGE * above * (1 - vapor_frac)
        self.overall_temperature = pyo.Constraint(
            expr=t / saturation.temperature == level + quality - vapor_frac
        )
        self.temperature = pyo.Var(range(2), initialize=300.0, bounds=saturation.temperature.bounds)
        # These bounds never bind. They end a long Newton step just past a dew or bubble point.
        vapor_frac.bounds = (-OVERSHOOT, 1 + OVERSHOOT)
        self.shift = pyo.Var(range(2), initialize=0.0)
        self.shift[0].setub(OVERSHOOT)
        self.shift[1].setlb(-OVERSHOOT)
        shifts = (quality - melted, dried)
        self.shift_definition = pyo.Constraint(range(2), rule=lambda b, k: b.shift[k] == shifts[k])
        self.phase_temperature = pyo.Constraint(
            range(2),
            rule=lambda b, k: b.temperature[k] == saturation.temperature * (level + b.shift[k]),
        )
        self.fractions = [
            [own + above * (share - own) for own, share in zip(fractions, z, strict=True)]
            for fractions in saturation.equilibrium.fractions
        ]
        self._add_phases(params, p)

    def _add_phases(self, params: Any, p: Any) -> None:
        self.liquid, self.vapor = PhaseBlock(), PhaseBlock()
        self.phases = [self.liquid, self.vapor]
        for k, phase in enumerate(self.phases):
            phase.define(params, self.temperature[k], p, self.fractions[k], "single")
        # Below the critical pressure, neither may slip to the other's root.
        self.density_split = pyo.Param(initialize=1.0, mutable=True)
        freedom = 10 * self.supercritical
        self.liquid_root = pyo.Constraint(
            expr=self.liquid.reduced_density + freedom >= self.density_split
        )
        self.vapor_root = pyo.Constraint(
            expr=self.vapor.reduced_density - freedom <= self.density_split
        )

    def load(self, fluid: Fluid, state: FluidState) -> float:
        """Returns the vapour fraction, which above the critical pressure is only a label."""
        saturation = self.saturation
        p = saturation.locate(fluid)
        above = float(pyo.value(saturation.supercritical))
        offer(self.supercritical, above)
        edge: FluidState | None = state
        if above > 1e-6 or not state.saturated:
            edge = fluid.dew_point(p)
            if above < 0.5 and state.vapor == 0:
                edge = fluid.bubble_point(p)
        saturation.load(fluid, edge)
        self.density_split = saturation.equilibrium.vapor.reduced_density.ub
        t_edge, vapor = saturation.temperature.value, state.vapor
        top = float(pyo.value(self.label_top))
        if above > 1e-6:
            vapor = float(np.clip(1 + (state.t / t_edge - top) / (LABEL_RANGE * above), 0, 1))
        level = top - LABEL_RANGE * above * (1 - vapor)
        offer(self.quality, vapor + state.t / t_edge - level)
        for k, nearer in enumerate((min, max)):
            t = nearer(state.t, level * t_edge)
            offer(self.temperature[k], t)
            offer(self.shift[k], t / t_edge - level)
            shares = zip(self.fractions[k], fluid.composition.values(), strict=True)
            x = np.array([pyo.value(own) for own, share in shares if share]).clip(1e-300)
            self.phases[k].load(fluid.equation.phase(t, state.p, x / x.sum(), liquid=k == 0))
        return vapor
