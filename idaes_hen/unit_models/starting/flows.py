"""The size of a circuit whose flow is not given, from a duty or a product that is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from idaes_hen.solvers.graph import UnsupportedExpressionError
from idaes_hen.solvers.program import ModelRows
from idaes_hen.solvers.scaling import quantity
from idaes_hen.unit_models.solving.parts import unit_of


def grow_to_specification(model: Any, blocks: Sequence[Any]) -> float | None:
    """Scale the free flows and duties in these blocks, and return the factor.

    A balance holds at any scale. A row that asks for one scale has a fixed size in it.
    """
    try:
        rows = ModelRows(model)
    except UnsupportedExpressionError:
        return None
    growing = ComponentSet(
        variable
        for block in blocks
        for variables in block.component_objects(pyo.Var)
        if quantity(variables)[0] in ("flow", "power")
        for variable in variables.values()
        if not variable.fixed and variable.value
    )
    grows = np.array([False, *(leaf in growing for leaf in rows.leaves[1:])])
    none, once, twice = (
        rows.tape.values(np.where(grows, factor, 1) * rows.values)[rows.tape.roots[:-1]]
        for factor in (1e-12, 1, 2)
    )
    with np.errstate(all="ignore"):
        wanted = -none / (once - none)
        is_linear = np.isclose(twice - once, once - none, rtol=1e-6, atol=0)
    factors = [
        wanted[k]
        for k in np.flatnonzero(is_linear & (wanted > 1e-7) & (wanted < 1e9))
        if not hasattr(unit_of(rows.rows[k]), "cores")
        and (rows.rows[k].equality or not rows.low[k] <= once[k] <= rows.high[k])
    ]
    if not factors:
        return None
    factor = float(max(factors, key=lambda x: abs(np.log(x))))
    for variable in growing:
        variable.set_value(factor * variable.value, skip_validation=True)
    return factor
