"""What the solver of one structure keeps between its stages.

Each period has its own free variables, and `rows` of derivatives with respect to them: five per
unit (the progress of its hot side in and out, of its cold side in and out, and its duty), then
one per branch (its fraction), and one per utility with a capacity (its load).
"""

from __future__ import annotations

import math

from idaes_hen.search.kernel.linking import compiled
from idaes_hen.search.kernel.net import Net
from idaes_hen.search.kernel.plant import CaseRecord, Law
from idaes_hen.search.kernel.random import RandomState
from idaes_hen.search.kernel.structs import Struct, Table, struct, tail

ROWS_PER_UNIT, DUTY_ROW = 5, 4
# What a stop on a path opens.
NOTHING, BRANCH, STEP, STREAM = 0, 1, 2, 3
UNDIVIDED = 0
# Duties, fractions and progress enter limits in per cent, to be of a size with kelvins.
PER_CENT = 100.0
# A duty below this share of its smaller stream's is none.
NEGLIGIBLE = 1e-8


@struct
class TreeNode(Struct):
    """A stream in a spanning forest, with the unit (`link`) that joins it to its `parent`."""

    parent: int
    link: int
    unmet: float
    first_end: int


@struct
class Stop(Struct):
    """An end on a path. Branches are numbered through all splits from 1."""

    end: int
    opens: int
    branch: int


@struct
class Weights(Struct):
    """A sum of four rows in a row; usually the four progresses of a unit."""

    first: float
    second: float
    third: float
    fourth: float


@struct
class Limit(Struct):
    """`slack` plus the change of `weights`, applied from `row` on, may not be negative.

    `approach` is the temperature gap that it guards, or infinite if it guards something else.
    `by_duty` is the weight of the unit's fifth row, in a limit on its area.
    """

    period: int
    row: int
    weights: Weights
    slack: float
    approach: float
    by_duty: float


@struct
class Zone(Struct):
    """A stretch of a unit between two temperature gaps, a and b, and how its area curves.

    A crossed gap is modelled around another; its `push` is what the difference adds to the slope.
    """

    a: Weights
    b: Weights
    aa: float
    ab: float
    bb: float
    push_a: float
    push_b: float


@struct
class Terminals(Struct):
    """What shells must know of a counter-current unit. It is `mixed` if FT applies to it.

    `span` is √(drop² + rise²) over twice the log mean, and `skew` half the logarithm of the ratio
    of the end gaps. `by_span` has the slopes of the logarithm of the first.
    """

    crossed: bool
    mixed: bool
    area: float
    span: float
    skew: float
    by_span: Weights
    by_skew: Weights


@struct
class UnitState(Struct):
    """A unit in one period. Its area is its duty times `area_per_duty`, which has the `slope`.

    `size` is the smaller of its streams' duties, and `origin` its duty before the last step.
    A `barred` unit stays out of the forest. `penalty` is the price of its `violation` of limits.
    """

    size: float
    least_duty: float
    price: float
    origin: float
    barred: bool
    in_forest: bool
    change: float
    area_per_duty: float
    slope: Weights
    first_zone: int
    end_zone: int
    share: float
    violation: float
    multiplier: float
    penalty: float
    terminals: Terminals


@struct
class Branch(Struct):
    fraction: float
    origin: float
    duty: float


@struct
class PeriodState(Struct):
    """Its variables are `width` from `offset` on. `change` and `pull` have one entry per row."""

    offset: int
    width: int
    stride: int
    exchanges: Table[UnitState]
    branches: Table[Branch]
    rows: Table[float]
    change: Table[float]
    pull: Table[float]


@struct
class Sizing(Struct):
    """A unit's cost law, its smoothed cost of area, and that cost at the largest area.

    `one_shell` is the law's coefficient before it is shared among shells.
    """

    law: Law
    one_shell: float
    has_shells: bool
    smoothed: float
    capital: float
    periods_at_work: int


@struct
class QuadraticProgram(Struct):
    """A quadratic program. Of its Hessian only the lower half counts."""

    size: int
    stride: int
    inverse_diagonal: Table[float]
    gradient: Table[float]
    hessian: Table[float]
    scales: Table[float]
    step: Table[float]
    convex: bool
    limit_count: int
    limits: Table[Limit]
    active_count: int
    active: Table[int]
    multipliers: Table[float]
    normals: Table[float]
    basis: Table[float]
    triangle: Table[float]
    lengths: Table[float]
    whitened: Table[float]
    trade: Table[float]


@struct
class Accuracy(Struct):
    """When a solve may stop: relative gain, violation in K, and relative doubt about areas."""

    gain: float
    violation: float
    smoothing: float
    iterations: int


@struct
class Solver(Struct):
    """Optimises `net`, the whole network of the first `member_count` of `members`.

    It is `crossed` while an approach is too small for its area to mean anything. `least_cost`
    estimates the cost from below, and `magnitude` is the sum of all its parts without their signs.
    A unit keeps its shells while it breaks their limits by at most `leniency` per cent. While the
    solver is `loose`, a fresh unit is not held to those limits, and gets the shells that it needs.
    """

    plant: CaseRecord
    random: RandomState
    accuracy: Accuracy
    severity: float
    net: Net
    member_count: int
    members: Table[int]
    nodes: Table[TreeNode]
    order: Table[int]
    priorities: Table[float]
    next_end: Table[int]
    stop_count: int
    stops: Table[Stop]
    branch_count: int
    split_starts: Table[int]
    periods: Table[PeriodState]
    sizings: Table[Sizing]
    zone_count: int
    zones: Table[Zone]
    program: QuadraticProgram
    spare: Table[float]
    smoothing: float
    damping: float
    crossed: bool
    violation: float
    smoothed_cost: float
    cost: float
    least_cost: float
    magnitude: float
    leniency: float
    loose: bool


@compiled
def row_of(period: PeriodState, row: int) -> Table[float]:
    return tail(period.rows, row * period.stride)


@compiled
def spare_row(solver: Solver, number: int) -> Table[float]:
    return tail(solver.spare, number * solver.program.stride)


@compiled
def branch_row(solver: Solver, branch: int) -> int:
    return ROWS_PER_UNIT * solver.net.count + branch


@compiled
def row_count(solver: Solver) -> int:
    return branch_row(solver, solver.branch_count) + len(solver.plant.capacities)


@compiled
def new_limit(solver: Solver, period: int, row: int, slack: float) -> Limit:
    limit = solver.program.limits[solver.program.limit_count]
    solver.program.limit_count += 1
    limit.period, limit.row, limit.slack = period, row, slack
    limit.approach, limit.by_duty = math.inf, 0.0
    return limit
