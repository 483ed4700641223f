"""What a real-fluid state may be: one phase, two, or whichever its conditions make it.

Each regime is a block with `vapor_fraction`, `phases` (liquid, vapour) and their `fractions`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, declare_custom_block

from idaes_hen.fluids import Fluid, FluidState
from idaes_hen.property_packages.guess import offer
from idaes_hen.property_packages.real_fluid.phase import EquilibriumBlock, PhaseBlock
from idaes_hen.property_packages.real_fluid.saturation import (
    PARKED_TEMPERATURE,
    Envelope,
    SaturationPoint,
    envelope_around,
    ramp,
    refuse_second_liquid,
    rise,
)

if TYPE_CHECKING:
    # The macros below define these names.
    OnePhase: Any = None
    TwoPhases: Any = None
    AnyPhase: Any = None

# Above the critical region, the label turns from liquid to vapour over this share of T.
LABEL_RANGE = 0.02
OVERSHOOT = 0.02
# Below a retrograde dew point, the liquid becomes the fluid itself over this share of T.
MERGING_RANGE = 0.002
# In the retrograde region, two phases differ in density by this ratio, unless they start closer.
# Nearer to each other, any two would nearly satisfy the equations.
DISTINCT = 1.05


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
        refuse_second_liquid(fluid, state)
        self.equilibrium.load(fluid, state)


@declare_custom_block("AnyPhase")
class AnyPhaseData(BlockData):
    """Phases appear and vanish with one variable, `quality`.

    From 0 to 1 it is the vapour fraction. Below, it is the liquid's subcooling, and above, 1 plus
    the vapour's superheat, each over the saturation temperature. An absent phase stays saturated,
    so both densities always exist. Above the critical pressure both are the same fluid.

    At the colder of two retrograde dew points, and at the bubble point of hydrogen in oil, the
    single phase lies on the other side. `load` sets the parameters that turn those sides round;
    while they are zero, their terms never reach the solver.
    """

    def define(self, params: Any, t: Any, p: Any, z: Sequence[Any], vapor_frac: Any) -> None:
        self.quality = quality = pyo.Var(initialize=1.5)
        self.saturation = saturation = SaturationPoint()
        saturation.define_pressure(params, p, z)
        self.supercritical = above = pyo.Var(initialize=0.0)
        self.retrograde = pyo.Param(initialize=0.0, mutable=True)
        self.boils_when_cooled = pyo.Param(initialize=0.0, mutable=True)
        # The colder dew point lies above this pressure and below this temperature.
        self.retrograde_pressure = pyo.Param(initialize=1.0, mutable=True)
        self.retrograde_temperature = pyo.Param(initialize=1.0, mutable=True)
        self.relabelled = pyo.Expression(expr=0.0)
        vapor = vapor_frac + self.retrograde * self.relabelled
        saturation.define(params, z, vapor + above * (1 - vapor))
        melted, dried = ramp(quality, params.smoothing), ramp(quality - 1, params.smoothing)
        colder = self.retrograde * (
            rise(1e3 * (p / self.retrograde_pressure - 1) + 1, 1e-4)
            * rise(10 * (self.retrograde_temperature - saturation.temperature), 1e-4)
        )
        merged = colder * rise(dried / MERGING_RANGE, 1e-3)
        self.relabelled.set_value(colder * rise((dried - MERGING_RANGE) / LABEL_RANGE, 1e-4))
        self.supercritical_definition = pyo.Constraint(
            expr=above == saturation.supercritical + merged
        )
        self.vapor_definition = pyo.Constraint(expr=vapor == melted - dried)
        self.label_top = pyo.Expression(expr=1 + PARKED_TEMPERATURE * saturation.parked)
        level = self.label_top - LABEL_RANGE * above * (1 - vapor)
        self.shift = shift = pyo.Var(range(2), initialize=0.0)
        turns = (2 * self.boils_when_cooled * shift[0], 2 * colder * shift[1])
        beyond = t / saturation.temperature - level
        if len(z) == 1:
            # Zero at every solution. Without it, a solver that must take a pure fluid through its
            # boiling point at a given temperature finds no slope in the vapour fraction.
            beyond += ramp(beyond, 1e-5) * (1 - vapor) - ramp(-beyond, 1e-5) * vapor
        self.overall_temperature = pyo.Constraint(expr=beyond == quality - vapor - sum(turns))
        self.temperature = pyo.Var(range(2), initialize=300.0, bounds=saturation.temperature.bounds)
        # These bounds never bind. They end a long Newton step just past a dew or bubble point.
        vapor_frac.bounds = (-OVERSHOOT, 1 + OVERSHOOT)
        shift[0].setub(OVERSHOOT)
        shift[1].setlb(-OVERSHOOT)
        shifts = (quality - melted, dried)
        self.shift_definition = pyo.Constraint(range(2), rule=lambda b, k: shift[k] == shifts[k])
        offsets = (shift[0] - turns[0] - merged * shift[1], shift[1] - turns[1])
        self.phase_temperature = pyo.Constraint(
            range(2),
            rule=lambda b, k: b.temperature[k] == saturation.temperature * (level + offsets[k]),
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
        freedom, pair = 10 * self.supercritical, self.saturation.equilibrium
        self.liquid_root = pyo.Constraint(
            expr=self.liquid.reduced_density + freedom + 10 * self.retrograde >= self.density_split
        )
        # Between two dew points both densities move far, and only their order is held.
        self.density_ratio = pyo.Param(initialize=DISTINCT, mutable=True)
        in_order = self.density_ratio * pair.vapor.reduced_density - pair.liquid.reduced_density
        self.vapor_root = pyo.Constraint(
            expr=(1 - self.retrograde) * (self.vapor.reduced_density - freedom)
            + self.retrograde * (in_order + self.density_split)
            <= self.density_split
        )

    def _envelope(self, fluid: Fluid, state: FluidState) -> Envelope:
        """Set the parameters for the surroundings of a state."""
        self.saturation.locate(fluid)
        top = float(pyo.value(self.saturation.critical_ratio) * fluid.z @ fluid.equation.p_critical)
        envelope = Envelope(None, top) if fluid.pure else envelope_around(fluid, state, top)
        self.retrograde = float(envelope.retrograde is not None)
        self.boils_when_cooled = float(envelope.boils_when_cooled)
        if envelope.retrograde is not None:
            self.retrograde_pressure = 1e3 * envelope.retrograde[0]
            self.retrograde_temperature = envelope.retrograde[1]
        return envelope

    def load(self, fluid: Fluid, state: FluidState) -> float:
        """Returns the vapour fraction, which above the critical pressure is only a label."""
        refuse_second_liquid(fluid, state)
        saturation, envelope = self.saturation, self._envelope(fluid, state)
        p, edge = saturation.end_at(envelope.top, fluid), envelope.edge
        above = float(pyo.value(saturation.supercritical))
        if edge is None:
            edge = state if state.saturated and above <= 1e-6 else fluid.dew_point(p)
            if above < 0.5 and state.vapor == 0:
                edge = fluid.bubble_point(p)
        saturation.load(fluid, edge)
        assert edge is not None
        pair = saturation.equilibrium
        self.density_split = pair.vapor.reduced_density.ub
        if envelope.retrograde is not None:
            ratio = pair.liquid.reduced_density.value / pair.vapor.reduced_density.value
            self.density_ratio = min(DISTINCT, math.sqrt(ratio))
            pair.liquid.reduced_density.setlb(0.5)
            pair.vapor.reduced_density.setub(3.0)
        t_edge, top = saturation.temperature.value, float(pyo.value(self.label_top))
        vapor = state.vapor if envelope.edge is None else edge.vapor
        if above > 1e-6:
            vapor = float(np.clip(1 + (state.t / t_edge - top) / (LABEL_RANGE * above), 0, 1))
        beyond = state.t / t_edge - top + LABEL_RANGE * above * (1 - vapor)
        if envelope.edge is not None:
            beyond = math.copysign(beyond, vapor - 0.5)
        offer(self.quality, vapor + beyond)
        offer(self.shift[0], min(beyond, 0.0))
        offer(self.shift[1], max(beyond, 0.0))
        offer(self.supercritical, self.supercritical_definition.expr.args[1])
        self._load_phases(fluid, state, vapor, beyond)
        return vapor - float(pyo.value(self.relabelled))

    def _load_phases(self, fluid: Fluid, state: FluidState, vapor: float, beyond: float) -> None:
        level = pyo.value(self.label_top - LABEL_RANGE * self.supercritical * (1 - vapor))
        saturated = level * self.saturation.temperature.value
        for k, phase in enumerate(self.phases):
            share = float((beyond > 0) == k)
            if pyo.value(self.retrograde) and beyond > 0 and k == 0:
                share = self.supercritical.value
            t = saturated + share * (state.t - saturated)
            offer(self.temperature[k], t)
            shares = zip(self.fractions[k], fluid.composition.values(), strict=True)
            x = np.array([pyo.value(own) for own, present in shares if present]).clip(1e-300)
            phase.load(fluid.equation.phase(t, state.p, x / x.sum(), liquid=k == 0))
