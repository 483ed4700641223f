"""Whether solved states are the stable ones. Their equations alone cannot tell."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from idaes_hen.errors import HenError

SAME_TEMPERATURE = 0.02  # K
SAME_VAPOR_FRACTION = 2e-3


def state_doubts(state: Any) -> list[str]:
    """The flash is at the state's enthalpy, which also settles a pure fluid that boils."""
    if state.kind == "unresolved" or not state.flow_mol.value or state.enth_mol.value is None:
        return []
    try:
        fluid = state.fluid()
        stable = fluid.flash(state.pressure.value / 1e3, h=state.enth_mol.value, warn=False)
    except HenError as error:
        return [f"{state.name}: {error}"]
    doubts, t, vapor = fluid.doubts(stable), state.temperature.value, pyo.value(state.vapor_frac)
    # The vapour fraction of a single phase is only a label.
    splits = SAME_VAPOR_FRACTION < stable.vapor < 1 - SAME_VAPOR_FRACTION
    if abs(t - stable.t) > SAME_TEMPERATURE or (
        splits and abs(vapor - stable.vapor) > SAME_VAPOR_FRACTION
    ):
        remedy = "Initialize it here, and solve again"
        doubts.append(
            f"it has {t:.2f} K and a vapour fraction of {vapor:z.3f}, but the stable state of this "
            f"enthalpy has {stable.t:.2f} K and {stable.vapor:.3f}. "
            + (f"{remedy}." if state.kind == "any" else "Build it with phase='any'.")
        )
    return [f"{state.name}: {doubt}" for doubt in doubts]
