"""The result of a flash."""

from __future__ import annotations

from dataclasses import dataclass, field

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import Phase


@dataclass(frozen=True, slots=True)
class FluidState:
    """An equilibrium state in kPa, K, kJ/kmol and kJ/(kmol K).

    `vapor` is the molar vapour fraction. Above the critical region it is 0 for a fluid denser
    than at its critical point, and otherwise 1. A saturated state has both `liquid` and `gas`,
    one of them perhaps only incipient; any other has one.
    """

    p: float
    t: float
    h: float
    s: float
    vapor: float
    liquid: Phase | None = field(default=None, repr=False, compare=False)
    gas: Phase | None = field(default=None, repr=False, compare=False)

    @classmethod
    def single(cls, p: float, t: float, phase: Phase, liquid: bool | None = None) -> FluidState:
        if phase.reduced_density > 1 if liquid is None else liquid:
            return cls(p, t, phase.h, phase.s, 0.0, liquid=phase)
        return cls(p, t, phase.h, phase.s, 1.0, gas=phase)

    @classmethod
    def split(cls, p: float, t: float, vapor: float, liquid: Phase, gas: Phase) -> FluidState:
        h = (1 - vapor) * liquid.h + vapor * gas.h
        s = (1 - vapor) * liquid.s + vapor * gas.s
        return cls(p, float(t), float(h), float(s), float(vapor), liquid, gas)

    @property
    def saturated(self) -> bool:
        """Whether the state lies in the two-phase region or on its edge."""
        return self.liquid is not None and self.gas is not None

    @property
    def phases(self) -> tuple[Phase, Phase]:
        """The liquid and the gas; a single phase stands for both."""
        liquid, gas = self.liquid or self.gas, self.gas or self.liquid
        assert liquid is not None
        assert gas is not None
        return liquid, gas

    @property
    def ln_k(self) -> Floats:
        liquid, gas = self.phases
        return liquid.ln_phi - gas.ln_phi

    @property
    def density(self) -> float:
        """In kmol/m³."""
        liquid, gas = self.phases
        return 1 / ((1 - self.vapor) / liquid.density + self.vapor / gas.density)
