"""K-values and enthalpies that depend on temperature alone, fitted to each stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import GAS_CONSTANT
from idaes_hen.unit_models.column.drum import WATER_K, DrumState, settle_drum
from idaes_hen.unit_models.column.task import ColumnTask

STEP = 0.5  # K


@dataclass(frozen=True)
class SimpleDrum:
    """Its K-values, and the partial molar enthalpies of its oil.

    Free water has no K-value here. It makes up the share `steam` of any gas, and only a share of
    it is `kept` by the oil.
    """

    k: Floats
    kept: Floats
    steam: float
    enthalpy: Floats
    state: DrumState | None = None

    def condensed(self, gas_to_oil: Floats) -> Floats:
        """The share of each component of the overhead that ends in the oil."""
        return self.kept / (1 + self.k * gas_to_oil)


@dataclass(frozen=True)
class SimpleProperties:
    """By stage and component, at the temperatures `t`: ln K with T ∂ln K/∂T, and each phase's
    partial molar enthalpies with their slopes. `cooling` is by pumparound, in J/(mol K).
    """

    t: Floats
    ln_k: Floats
    ln_k_slope: Floats
    liquid: tuple[Floats, Floats]
    vapor: tuple[Floats, Floats]
    cooling: Floats
    drum: SimpleDrum

    def k_values(self, t: Floats) -> Floats:
        ln_k = self.ln_k + self.ln_k_slope * (1 - self.t / t)[..., None]
        return np.exp(ln_k.clip(-80, 30))

    def enthalpy(self, t: Floats, flows: Floats, is_liquid: bool) -> Floats:
        h, cp = self.liquid if is_liquid else self.vapor
        return (flows * h).sum(-1) + (t - self.t) * (flows * cp).sum(-1)


class PropertyFitter:
    def __init__(self, task: ColumnTask) -> None:
        self.task, self.equation = task, task.equation
        grid, each = np.geomspace(*task.t_bounds, 40), range(task.fed.shape[1])
        heats = [[self.equation.ideal_gas(i, t)[0] for i in each] for t in grid.tolist()]
        self.ideal = CubicSpline(grid, heats)
        layout = task.layout
        loops = layout.named("pumparound")
        self.sources = [layout.stages.index(layout.draws[name].source) for name in loops]

    def _latent(self, t: Floats) -> Floats:
        """Pitzer's heat of vaporisation, as in Poling, Prausnitz and O'Connell, eq. 7-9.5."""
        critical = self.equation.t_critical
        acentric = np.array([each.acentric for each in self.equation.substances])
        below = (1 - t[:, None] / critical).clip(0)
        return GAS_CONSTANT * critical * (7.08 * below**0.354 + 10.95 * acentric * below**0.456)

    def estimated(self, t: Floats) -> SimpleProperties:
        """From Wilson's K-values, which need no compositions."""
        task = self.task
        ln_k, warmer = (
            np.array([self.equation.wilson(*x) for x in zip(own, task.pressures, strict=True)])
            for own in (t, t + STEP)
        )
        slope = (warmer - ln_k) * (t[:, None] + STEP) / STEP
        if task.steam is not None:
            ln_k[:, task.steam], slope[:, task.steam] = np.log(WATER_K), 0
        h, cp, latent = self.ideal(t), self.ideal(t, 1), self._latent(t)
        liquid = h - latent, cp + (self._latent(t - 20) - self._latent(t + 20)) / 40
        drum = self._estimated_drum(task.t_drum or float(t[0]))
        return SimpleProperties(t, ln_k, slope, liquid, (h, cp), liquid[1][self.sources], drum)

    def _estimated_drum(self, t: float) -> SimpleDrum:
        k, water = np.exp(self.equation.wilson(t, self.task.p_drum)), self.task.decanted
        kept, steam = np.ones(len(k)), 0.0
        if water is not None:
            steam, k[water], kept[water] = min(k[water], 0.5), 0.0, 0.0
        return SimpleDrum(k, kept, steam, self.ideal(t) - self._latent(np.array([t]))[0])

    def _fitted_drum(self, overhead: Floats) -> SimpleDrum:
        task, kept, steam = self.task, np.ones(len(overhead)), 0.0
        if not task.layout.condenser:
            return SimpleDrum(0 * kept, kept, steam, 0 * kept)
        state = settle_drum(self.equation, overhead, task.t_drum, task.p_drum, task.decanted)
        k, x = np.exp(state.oil.ln_phi - state.gas.ln_phi), state.oil.x
        if (water := task.decanted) is not None and state.shares[2] > 0:
            steam, k[water] = k[water] * x[water], 0.0
            kept[water] = state.shares[0] * x[water] / overhead[water]
        return SimpleDrum(k, kept, steam, self._partial(state.t, task.p_drum, x, True)[2], state)

    def _partial(
        self, t: float, p: float, x: Floats, liquid: bool
    ) -> tuple[Floats, Floats, Floats]:
        """ln φ, T ∂ln φ/∂T and the partial molar enthalpies, h° − RT² ∂ln φ/∂T."""
        found = self.equation.slopes(t, p, x, liquid=liquid)
        h = self.ideal(t) - GAS_CONSTANT * t * found.by_log_t
        return found.phase.ln_phi, found.by_log_t, h + (found.phase.h - h @ x)

    def fitted(
        self, t: Floats, x: Floats, y: Floats, drops: Floats, overhead: Floats
    ) -> SimpleProperties:
        """To the equation of state, at these temperatures and mole fractions."""
        task, phases = self.task, []
        for fractions, is_liquid in ((x, True), (y, False)):
            here, warmer = (
                np.array(
                    [
                        self._partial(*each, is_liquid)
                        for each in zip(own.tolist(), task.pressures, fractions, strict=True)
                    ]
                ).transpose(1, 0, 2)
                for own in (t, t + STEP)
            )
            phases.append((*here, (warmer[2] - here[2]) / STEP))
        liquid, vapor = phases
        cooling = [
            (liquid[2][k] - self._partial(t[k] - drop, task.pressures[k], x[k], True)[2]) / drop
            for k, drop in zip(self.sources, drops.tolist(), strict=True)
        ]
        return SimpleProperties(
            t,
            liquid[0] - vapor[0],
            liquid[1] - vapor[1],
            liquid[2:],
            vapor[2:],
            np.reshape(cooling, (-1, len(overhead))),
            self._fitted_drum(overhead),
        )
