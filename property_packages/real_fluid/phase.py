"""The parts of a real-fluid state: one homogeneous phase, and two phases in equilibrium.

Inside these blocks every quantity is a plain number in SI units, and of order one if a variable.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, declare_custom_block

from idaes_hen.fluids import Fluid, FluidState, Phase
from idaes_hen.fluids.equation import REFERENCE_PRESSURE
from idaes_hen.property_packages.guess import shared_value

if TYPE_CHECKING:
    # The macros below define these names.
    PhaseBlock: Any = None
    EquilibriumBlock: Any = None

# The equations keep these positive. A bound at zero would make the solver start by pushing a
# thin vapour, or a trace, far from its value.
LEAST_DENSITY = -0.02
FRACTION_BOUNDS = (-0.05, 1.05)
TYPICAL_DENSITY = 0.01
TYPICAL_VOLUME = 5e-4  # m³/mol


@declare_custom_block("PhaseBlock")
class PhaseBlockData(BlockData):
    """A phase with its `reduced_density` as a variable, bounded to select the root."""

    def define(self, params: Any, t: Any, p: Any, x: Sequence[Any], kind: str) -> None:
        algebra, ideal_gas = params.algebra, params.ideal_gas
        self._explicit: list[str] = []
        low = 1.0 if kind == "liquid" else LEAST_DENSITY
        high = 1.0 if kind == "vapor" else algebra.highest_density
        start = {"liquid": 2.5}.get(kind, 0.01)
        self.reduced_density = delta = pyo.Var(initialize=start, bounds=(low, high))
        volume = algebra.volume(x)
        if algebra.names_its_sums:
            volume = TYPICAL_VOLUME * self._variable("relative_volume", volume / TYPICAL_VOLUME)
        self.volume = pyo.Expression(expr=volume)
        self.density = pyo.Expression(expr=delta / self.volume)
        rt = algebra.gas_constant * t
        residual = algebra.residual(t, delta, x, volume, self._variable)
        z = self._variable("compressibility", residual.compressibility)
        self.equation_of_state = pyo.Constraint(
            expr=(delta * z - p * self.volume / rt) / TYPICAL_DENSITY == 0
        )
        place = self._variable("temperature_place", ideal_gas.place(t))
        self.enthalpy = pyo.Expression(
            expr=ideal_gas.enthalpy(t, place, x) + rt * (residual.energy + z - 1)
        )
        # Half the logarithm of the square is finite at zero, and harmless just below it.
        mixing = sum(share * pyo.log(share**2 + 1e-24) / 2 for share in x)
        compression = pyo.log(self.density * rt / (1e3 * REFERENCE_PRESSURE))
        self.entropy = pyo.Expression(
            expr=ideal_gas.entropy(place, x)
            + algebra.gas_constant * (residual.energy - residual.helmholtz - compression - mixing)
        )
        self.potential = pyo.Expression(range(len(x)), initialize=residual.potentials(z))

    def _variable(self, name: str, expression: Any) -> Any:
        variable = pyo.Var(initialize=1.0)
        self.add_component(name, variable)
        self.add_component(f"{name}_definition", pyo.Constraint(expr=variable == expression))
        self._explicit.append(name)
        return variable

    def load(self, phase: Phase) -> None:
        """Take the backend's density, at the temperature and composition already set."""
        self.set_density(phase.reduced_density)

    def set_density(self, reduced_density: float) -> None:
        """Give every variable the value that follows from this one."""
        self.reduced_density.set_value(reduced_density, skip_validation=True)
        known: dict[int, float] = {}
        for name in self._explicit:
            variable, expression = self.component(f"{name}_definition").expr.args
            variable.set_value(shared_value(expression, known), skip_validation=True)


@declare_custom_block("EquilibriumBlock")
class EquilibriumBlockData(BlockData):
    """A liquid `x` and a vapour `y` that make up `z`; one equation more than it has variables."""

    def define(self, params: Any, t: Any, p: Any, z: Sequence[Any], vapor: Any) -> None:
        each = range(len(z))
        x: Sequence[Any] = [1.0]
        y: Sequence[Any] = [1.0]
        if len(z) > 1:
            self.x = pyo.Var(each, initialize=1 / len(z), bounds=FRACTION_BOUNDS)
            self.y = pyo.Var(each, initialize=1 / len(z), bounds=FRACTION_BOUNDS)
            x, y = list(self.x.values()), list(self.y.values())
        self.fractions = (x, y)
        self.liquid, self.vapor = PhaseBlock(), PhaseBlock()
        self.liquid.define(params, t, p, x, "liquid")
        self.vapor.define(params, t, p, y, "vapor")
        denser = pyo.log(self.liquid.density / self.vapor.density)
        ln_k = [denser + self.liquid.potential[i] - self.vapor.potential[i] for i in each]
        if len(z) == 1:
            self.equal_fugacity = pyo.Constraint(expr=ln_k[0] == 0)
            return
        self.ln_k = pyo.Var(each, initialize=0.0)
        self.equal_fugacity = pyo.Constraint(each, rule=lambda b, i: b.ln_k[i] == ln_k[i])
        self.partition = pyo.Constraint(each, rule=lambda b, i: y[i] == pyo.exp(b.ln_k[i]) * x[i])
        self.balance = pyo.Constraint(each, rule=lambda _, i: z[i] == x[i] + vapor * (y[i] - x[i]))
        self.summation = pyo.Constraint(expr=sum(y) == sum(x))

    def load(self, fluid: Fluid, state: FluidState) -> None:
        """Take a saturated state of the backend, whose temperature and pressure are already set."""
        liquid, gas = state.phases
        is_mixture = len(fluid.composition) > 1
        for phase, fractions in zip((liquid, gas), self.fractions, strict=True):
            present = iter(phase.x.tolist())
            for variable, share in zip(fractions, fluid.composition.values(), strict=True):
                if is_mixture:
                    variable.set_value(next(present) if share else 0.0)
        # Near a mixture's critical point both densities may lie on one side of 1.
        split = 1.0
        if not 1.1 * gas.reduced_density < 1 < liquid.reduced_density / 1.1:
            split = (liquid.reduced_density + gas.reduced_density) / 2
        self.liquid.reduced_density.setlb(split)
        self.vapor.reduced_density.setub(split)
        self.liquid.load(liquid)
        self.vapor.load(gas)
        present = iter(state.ln_k.tolist())
        for i, share in enumerate(fluid.composition.values() if is_mixture else ()):
            absent = self.equal_fugacity[i].expr.args[1]
            self.ln_k[i].set_value(next(present) if share else pyo.value(absent))
