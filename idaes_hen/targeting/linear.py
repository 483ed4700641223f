"""Small linear programs, given to HiGHS as arrays because Pyomo is slow to load."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from idaes_hen.curve import Floats
from idaes_hen.errors import ConvergenceError

TOLERANCE = 1e-10


def minimize(
    cost: Floats,
    upper: Floats,
    entries: tuple[ArrayLike, ArrayLike, ArrayLike],
    row_low: Floats,
    row_high: Floats,
) -> Floats | None:
    """The cheapest 0 ≤ x ≤ `upper` within the rows' bounds, or None if there is none.

    `entries` are the matrix's rows, columns and values.
    """
    import highspy

    rows, columns, values = map(np.asarray, entries)
    order = np.argsort(columns, kind="stable")
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(cost), len(row_low)
    program.col_cost_, program.col_lower_, program.col_upper_ = cost, np.zeros(len(cost)), upper
    program.row_lower_, program.row_upper_ = row_low, row_high
    program.a_matrix_.start_ = np.searchsorted(columns[order], np.arange(len(cost) + 1))
    program.a_matrix_.index_, program.a_matrix_.value_ = rows[order], values[order]
    solver = highspy.Highs()
    solver.silent()
    for option in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
        solver.setOptionValue(option, TOLERANCE)
    solver.passModel(program)
    solver.run()
    status, known = solver.getModelStatus(), highspy.HighsModelStatus
    if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
        return None
    if status != known.kOptimal:
        raise ConvergenceError(f"The utility loads were not found: HiGHS says {status.name}.")
    return np.maximum(solver.getSolution().col_value, 0.0)
