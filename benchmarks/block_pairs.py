"""`RealFluidParameterBlock` beside CoolProp, for every binary pair that CoolProp can mix."""

from __future__ import annotations

import math
from collections.abc import Iterator

import CoolProp.CoolProp as coolprop
import numpy as np
import pyomo.environ as pyo

from idaes_hen.fluids.catalogue import listed_fluids
from idaes_hen.property_packages import RealFluidParameterBlock

X = (0.37, 0.63)
# Temperature over the reducing one, and reduced density: a liquid, a dense fluid and a gas.
STATES = ((0.8, 2.6), (1.15, 1.1), (1.4, 0.05))


def pairs() -> Iterator[tuple[str, str]]:
    """CoolProp also lists pairs of fluids that it has no equation for."""
    listed = listed_fluids()
    for entry in coolprop.get_global_param_string("mixture_binary_pairs_list").split(","):
        one, other = entry.split("&")
        if one in listed and other in listed:
            yield listed[one].name, listed[other].name


def misses(pair: tuple[str, str]) -> tuple[float, float, float]:
    """The largest errors in enthalpy (J/mol), entropy (J/(mol K)) and ln fugacity."""
    model = pyo.ConcreteModel()
    model.fluid = RealFluidParameterBlock(components=list(pair), phase="single")
    model.states = model.fluid.build_state_block([0], defined_state=True)
    state, phase = model.states[0], model.states[0].regime.phase
    expected = coolprop.AbstractState("HEOS", "&".join(pair))
    expected.specify_phase(coolprop.iphase_gas)
    expected.set_mole_fractions(X)
    state.mole_frac_comp.set_values(dict(zip(pair, X, strict=True)))
    found = []
    for warmth, delta in STATES:
        t = max(warmth * expected.T_reducing(), model.fluid.t_bounds[0])
        expected.update(coolprop.DmolarT_INPUTS, delta * expected.rhomolar_reducing(), t)
        state.temperature = t
        phase.set_density(delta)
        ideal = math.log(pyo.value(phase.density) * expected.gas_constant() * t)
        ln_f = [pyo.value(phase.potential[i]) + ideal + math.log(x) for i, x in enumerate(X)]
        found.append(
            (
                pyo.value(phase.enthalpy) - expected.hmolar(),
                pyo.value(phase.entropy) - expected.smolar(),
                max(abs(own - math.log(expected.fugacity(i))) for i, own in enumerate(ln_f)),
            )
        )
    return tuple(np.abs(found).max(0).tolist())


def main() -> None:
    found = {pair: misses(pair) for pair in pairs()}
    print(f"{len(found)} pairs")
    for k, name in enumerate(("enthalpy, J/mol", "entropy, J/(mol K)", "ln fugacity")):
        worst = sorted(found, key=lambda pair: -found[pair][k])[:3]
        print(f"largest errors in {name}:", *(f"{found[x][k]:.2g} for {x}" for x in worst))


if __name__ == "__main__":
    main()
