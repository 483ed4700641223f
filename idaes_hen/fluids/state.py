"""The result of a flash."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.fluids.equation import Equation, Phase

WATER = "7732-18-5"
# Beside another phase, one this dense and below its pseudo-critical temperature is a liquid.
LIQUID_LIKE = 1.5
SAME_PHASE = 1e-4

Part = tuple[float, Phase]


@dataclass(frozen=True, slots=True)
class FluidState:
    """An equilibrium state, as `Fluid.flash` returns it.

    Attributes
    ----------
    p : float
        Pressure in kPa.
    t : float
        Temperature in K.
    h : float
        Enthalpy in kJ/kmol.
    s : float
        Entropy in kJ/(kmol K).
    vapor : float
        The molar vapour fraction. Above the critical region it is 0 for a fluid denser than at
        its critical point, and otherwise 1.
    liquid, gas : Phase or None
        A saturated state has both, one of them perhaps only incipient; any other has one.
    other_liquids : tuple of (float, Phase)
        Any further liquid, such as free water, with its share of all the moles.

    Examples
    --------
    >>> from idaes_hen.fluids import make_fluid
    >>> state = make_fluid({"H2": 0.3, "C10": 0.7}, "pr").flash(8000.0, t=300.0)
    >>> state.saturated, round(state.vapor, 3)
    (True, 0.237)
    """

    p: float
    t: float
    h: float
    s: float
    vapor: float
    liquid: Phase | None = field(default=None, repr=False, compare=False)
    gas: Phase | None = field(default=None, repr=False, compare=False)
    other_liquids: tuple[Part, ...] = field(default=(), repr=False, compare=False)

    @classmethod
    def single(cls, p: float, t: float, phase: Phase, liquid: bool | None = None) -> FluidState:
        """One phase at `p` kPa and `t` K; by default its density says whether it is a liquid."""
        if phase.reduced_density > 1 if liquid is None else liquid:
            return cls(p, t, phase.h, phase.s, 0.0, liquid=phase)
        return cls(p, t, phase.h, phase.s, 1.0, gas=phase)

    @classmethod
    def split(cls, p: float, t: float, vapor: float, liquid: Phase, gas: Phase) -> FluidState:
        """A liquid and a gas at `p` kPa and `t` K, with the molar vapour fraction `vapor`."""
        h = (1 - vapor) * liquid.h + vapor * gas.h
        s = (1 - vapor) * liquid.s + vapor * gas.s
        return cls(p, float(t), float(h), float(s), float(vapor), liquid, gas)

    @property
    def parts(self) -> list[Part]:
        """Every phase with its share of the moles: the liquids, and then the gas."""
        main = max(1 - self.vapor - sum(share for share, _ in self.other_liquids), 0.0)
        parts = [(main, self.liquid), *self.other_liquids, (self.vapor, self.gas)]
        return [(share, phase) for share, phase in parts if phase is not None]

    @property
    def saturated(self) -> bool:
        """Whether it has both a liquid and a gas, or lies on the edge of having both."""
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
        """The logarithms of y/x between `gas` and `liquid`."""
        liquid, gas = self.phases
        return liquid.ln_phi - gas.ln_phi

    @property
    def reduced_gibbs(self) -> float:
        """Σ z ln(f/p): the Gibbs energy over RT, less that of the unmixed ideal gases."""
        return float(sum(n * x.x @ (np.log(x.x + 1e-300) + x.ln_phi) for n, x in self.parts))

    @property
    def density(self) -> float:
        """Of all phases together, in kmol/m³."""
        return 1 / sum(share / phase.density for share, phase in self.parts)


def state_of(equation: Equation, p: float, t: float, parts: Sequence[Part]) -> FluidState:
    """Name the phases: at most one is the gas, and the heaviest liquid comes last."""
    if len(parts) == 1:
        return FluidState.single(p, t, parts[0][1])
    h, s = (float(sum(share * getattr(x, key) for share, x in parts)) for key in ("h", "s"))
    liquids = sorted(parts, key=lambda part: part[1].reduced_density)
    vapor, gas = 0.0, None
    lightest = liquids[0][1]
    if lightest.reduced_density < LIQUID_LIKE or t > lightest.x @ equation.t_critical:
        vapor, gas = liquids.pop(0)
    if len(liquids) > 1:
        water = np.array([each.cas == WATER for each in equation.substances])

        def sinks(part: Part) -> tuple[bool, float]:
            return part[1].x @ water > 0.9, part[1].density * (part[1].x @ equation.molar_masses)

        liquids.sort(key=sinks)
    return FluidState(p, float(t), h, s, float(vapor), liquids[0][1], gas, tuple(liquids[1:]))


def are_alike(one: Phase, other: Phase) -> bool:
    """Whether two phases are one, found twice."""
    same_density = abs(one.density / other.density - 1) < SAME_PHASE
    return same_density and bool(np.abs(one.x - other.x).max() < SAME_PHASE)


def merged(parts: Iterable[Part]) -> list[Part]:
    kept: list[Part] = []
    for share, phase in parts:
        twin = next((k for k, (_, other) in enumerate(kept) if are_alike(phase, other)), None)
        if twin is None:
            kept.append((share, phase))
        else:
            kept[twin] = (kept[twin][0] + share, kept[twin][1])
    return kept


def lever(equation: Equation, one: FluidState, other: FluidState, share: float) -> FluidState:
    """Between two states at one temperature, as where water and an oil boil together."""
    parts = [((1 - share) * own, phase) for own, phase in one.parts]
    parts += [(share * own, phase) for own, phase in other.parts]
    return state_of(equation, one.p, one.t + share * (other.t - one.t), merged(parts))
