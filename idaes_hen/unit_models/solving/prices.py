"""What each limit that holds an optimum back costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from idaes_hen.solvers.in_process import Attempt
from idaes_hen.unit_models.solving.parts import Streams, unit_of

# A limit binds if it is this near, and a typical change of it moves the objective by this share.
NEAR, NOTICEABLE = 1e-4, 1e-6


def limit_prices(answer: Attempt, streams: Streams, cores: dict[str, Any]) -> dict[str, float]:
    """The objective's slope in each approach limit, inequality and bound that binds, by name."""
    program = answer.program
    model = program.model
    if not model.objectives:
        return {}
    slopes = program.sensitivities(answer.x, answer.duals[0])
    least = NOTICEABLE / abs(program.factors[-1])
    prices = {}
    for name, core in cores.items():
        approach = getattr(core, "approach", None)
        if approach is not None and approach.fixed and abs(slopes.get(approach, 0.0)) > 10 * least:
            prices[f"{name}.approach"] = slopes[approach]
    values = program.constraints(answer.x)
    for k in np.flatnonzero(np.minimum(values - program.low, program.high - values) < NEAR):
        row = model.rows[program.kept[k]]
        if not row.equality and unit_of(row) is None and abs(answer.duals[0][k]) > NOTICEABLE:
            prices[row.name] = slopes[row]
    leaves = program.leaves_at(answer.x)
    for side, bounds in (("lb", model.lower), ("ub", model.upper)):
        for k in np.flatnonzero(np.abs(leaves - bounds) < NEAR * model.sizes):
            variable = model.leaves[k]
            # That a fraction cannot be negative is no limit that anyone could relax.
            is_natural = bounds[k] == 0 and "frac" in variable.local_name
            if (
                not is_natural
                and streams.is_visible(variable)
                and abs(slopes[variable]) * model.sizes[k] > 10 * least
            ):
                port = streams.ports.get(variable.parent_block())
                is_one = port is not None and len(variable.parent_block().parent_component()) == 1
                name = f"{port.name}.{variable.local_name}" if is_one else variable.name
                prices[f"{name}.{side}"] = slopes[variable]
    return {name: float(price) for name, price in prices.items()}
