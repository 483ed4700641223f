"""What a user must be told about a state: a solid, a second liquid, or an equation overstretched.

The sentences hold no temperature, so that Python shows each of them once in a long calculation.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from idaes_hen.fluids.catalogue import listed_fluids
from idaes_hen.fluids.equation import GAS_CONSTANT, Equation, NoRootError, Substance
from idaes_hen.fluids.state import FluidState

# Water at 0 °C is a liquid, though it melts 0.003 K higher.
SUPERCOOLING = 0.05  # K
# Where none is known: a typical slope of the melting line, and Walden's entropy of fusion.
MELTING_SLOPE = 2e-4  # K/kPa
FUSION_ENTROPY = 56.5  # kJ/(kmol K)
# Less of a substance than this cannot spoil the enthalpy by leaving its range.
TRACE = 1e-3


def melting_point(substance: Substance, p: float) -> float:
    listed = listed_fluids().get(substance.cas)
    line = [(0.0, substance.t_triple), *(listed.melting_line if listed else ())]
    if p > line[-1][0]:
        return line[-1][1] + MELTING_SLOPE * (p - line[-1][0])
    pressures, temperatures = np.transpose(line)
    return float(np.interp(p, pressures, temperatures))


@functools.cache
def _fusion(substance: Substance) -> float:
    if listed := listed_fluids().get(substance.cas):
        known = listed.fusion
    else:
        from chemicals import Hfus

        known = Hfus(substance.cas)
    return known or FUSION_ENTROPY * substance.t_triple


def _freezes(equation: Equation, index: int, state: FluidState) -> bool:
    """Whether a substance's fugacity is above that of its pure solid.

    That is the liquid's times exp(−ΔH/R (1/T − 1/Tm)), with the heat of fusion ΔH.
    """
    substance, t = equation.substances[index], state.t
    if not substance.cas or t > 1.02 * substance.t_triple + 1 + 3 * MELTING_SLOPE * state.p:
        return False
    melting = melting_point(substance, state.p) - SUPERCOOLING
    if t >= melting:
        return False
    phase = max((phase for _, phase in state.parts), key=lambda phase: phase.x[index])
    try:
        liquid = equation.pure_liquid(index, t, state.p)
    except NoRootError:
        return True
    solid = liquid - _fusion(substance) / GAS_CONSTANT * (1 / t - 1 / melting)
    return bool(math.log(phase.x[index] + 1e-300) + phase.ln_phi[index] > solid)


def _overstretched(equation: Equation, substance: Substance, state: FluidState) -> str | None:
    reference = equation.kij is None
    source = "reference equation" if reference else "ideal-gas heat capacity"
    low, high = substance.t_range
    if state.t > high:
        side = f"ends at {high:,.0f} K"
    elif state.p > substance.p_max:
        side = f"ends at {substance.p_max:,.0f} kPa"
    # The mixing rules are fitted with each equation carried on below its triple point.
    elif state.t < low and (not reference or substance.t_triple < low):
        side = f"starts at {low:,.0f} K"
    else:
        return None
    other = "'pr'" if reference else "another source"
    return (
        f"the {source} of {substance.name} {side}, and is extrapolated here. "
        f"Check the result against {other}."
    )


def doubts_about(equation: Equation, state: FluidState) -> list[str]:
    doubts, z = [], np.sum([share * phase.x for share, phase in state.parts], axis=0)
    for index, (substance, share) in enumerate(zip(equation.substances, z, strict=True)):
        if _freezes(equation, index, state):
            doubts.append(
                f"{substance.name} would freeze here (its triple point is {substance.t_triple:.1f} "
                "K), but solids are not modelled and it is kept fluid. Check the temperature, or "
                "remove it from the fluid."
            )
        if share >= TRACE and (doubt := _overstretched(equation, substance, state)):
            doubts.append(doubt)
    for _, phase in state.other_liquids:
        main = equation.substances[int(phase.x.argmax())].name
        doubts.append(
            f"a second liquid forms, richest in {main}. Its heat is counted, but how much each "
            "liquid dissolves of the other is rough."
        )
    return doubts
