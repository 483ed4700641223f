"""Solving the whole plant: scaled, with its linear equations eliminated, from a good start."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from idaes_hen.solvers import Outcome, try_in_turn

# The plant has some 1,500 bounds that never bind. The usual barrier would let them outweigh the
# objective and drag a good start far away.
OPTIONS = {
    "tol": 1e-7,
    "max_iter": 150,
    "bound_push": 1e-7,
    "bound_frac": 1e-7,
    "nlp_scaling_max_gradient": 10,
}
# Each set of options is tried in turn, from the same start.
FAR_START: tuple[dict[str, Any], ...] = (
    {"mu_init": 1e-5},
    {"mu_init": 1e-4, "nlp_scaling_max_gradient": 100},
    {"mu_strategy": "adaptive", "max_iter": 200},
)
NEAR_START = ({"mu_init": 1e-7}, *FAR_START)


def _scaling_factor(variable: Any, flow: float) -> float:
    """By its units; `flow` is the air's, in mol/s."""
    units = str(variable.get_units())
    if units in ("Pa", "kg/m/s**2"):
        return 1 / max(abs(variable.value), 1e5)
    if variable.parent_component().local_name == "temperature":
        return 0.1
    per_power = 1e-3 / flow
    known = {"mol/s": 1 / flow, "J/mol": 1e-3, "W": per_power, "kg*m**2/s**3": per_power}
    return known.get(units, 1.0)


class PlantSolver:
    """Finds a local optimum. After its first success it only has to follow small refinements."""

    def __init__(self) -> None:
        self._attempts = FAR_START

    def __call__(self, model: Any) -> Outcome:
        """The last iterate is loaded either way."""
        flow = model.fs.air.properties[0].flow_mol.value
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        for variable in model.component_data_objects(pyo.Var):
            model.scaling_factor[variable] = _scaling_factor(variable, flow)
        try:
            outcome = try_in_turn(model, [OPTIONS | x for x in self._attempts], presolve=True)
        finally:
            model.del_component("scaling_factor")
        if outcome.solved:
            self._attempts = NEAR_START
        return outcome
