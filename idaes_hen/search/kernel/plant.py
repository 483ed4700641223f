"""The problem as compiled code sees it.

Process streams are numbered first, then utilities, then NOBODY: a stand-in for the duty that a
stream is left with. That is free for a soft stream and dear for any other. A stream's `progress`
runs from 0 at its supply to 1 at its target, in proportion to enthalpy.
"""

from __future__ import annotations

from idaes_hen.case.rules import LEAST_APPROACH
from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.structs import Struct, Table, struct

HOT, COLD = 0, 1
EXCHANGER, HEATER, COOLER = 0, 1, 2
# Progress this close to a kink counts as on it.
ON_KINK = 1e-12


@struct
class Piece(Struct):
    """A straight piece of a curve; `slope` is in K per unit of progress."""

    start: float
    temperature: float
    slope: float
    resistance: float


@struct
class Course(Struct):
    """A stream or utility in one period. No branch of a `capped` stream may pass its target."""

    duty: float
    margin: float
    first_piece: int
    last_piece: int
    capped: bool
    soft: bool


@struct
class StreamRecord(Struct):
    side: int
    price: float
    splits: bool
    cost_factor: float


@struct
class Law(Struct):
    fixed: float
    coefficient: float
    exponent: float


@struct
class HardwareLimits(Struct):
    """`most_series` is 0 for counter-current units. Unless `priced`, shells are all but free."""

    most_series: int
    least_ft: float
    shell_area: float
    priced: bool
    least_area: float
    most_branches: int
    least_fraction: float


@struct
class UtilityCapacity(Struct):
    utility: int
    most: float


@struct
class CaseRecord(Struct):
    """`forbidden`, `required`, `piped` and `kept` hold the `match_code` of pairs.

    The first three are in order, and `piping` has the yearly cost of each that is `piped`.
    `kept_order` has the `relation` of every two kept units, on the hot side and on the cold.
    """

    process_count: int
    nobody: int
    streams: Table[StreamRecord]
    weights: Table[float]
    courses: Table[Course]
    pieces: Table[Piece]
    laws: Table[Law]
    forbidden: Table[int]
    required: Table[int]
    zones: bool
    shortfall_price: float
    flaw_cost: float
    hardware: HardwareLimits
    capacities: Table[UtilityCapacity]
    piped: Table[int]
    piping: Table[float]
    kept: Table[int]
    kept_order: Table[int]


@compiled
def course_of(plant: CaseRecord, stream: int, period: int) -> Course:
    return plant.courses[stream * len(plant.weights) + period]


@compiled
def needed_gap(first: Course, second: Course) -> float:
    return max(first.margin + second.margin, LEAST_APPROACH)


@inlined
def piece_at(plant: CaseRecord, course: Course, progress: float) -> int:
    piece = course.first_piece
    while piece < course.last_piece and plant.pieces[piece + 1].start <= progress:
        piece += 1
    return piece


@compiled
def temperature_on(piece: Piece, progress: float) -> float:
    return piece.temperature + piece.slope * (progress - piece.start)


@compiled
def temperature_at(plant: CaseRecord, course: Course, progress: float) -> float:
    return temperature_on(plant.pieces[piece_at(plant, course, progress)], progress)


@compiled
def progress_until(plant: CaseRecord, course: Course, side: int, temperature: float) -> float:
    """How far a stream gets, up to its target, without passing a temperature."""
    onwards = 1.0 if side == COLD else -1.0
    reached = 1.0
    for index in range(course.last_piece, course.first_piece - 1, -1):
        piece = plant.pieces[index]
        if (temperature - piece.temperature) * onwards >= 0:
            if piece.slope == 0:
                return reached
            return min(reached, piece.start + (temperature - piece.temperature) / piece.slope)
        reached = piece.start
    return 0.0


@compiled
def match_code(nobody: int, hot: int, cold: int) -> int:
    return hot * (nobody + 1) + cold


@compiled
def position_in(codes: Table[int], code: int) -> int:
    """-1 if the code is not listed."""
    low, high = 0, len(codes)
    while low < high:
        middle = (low + high) >> 1
        if codes[middle] < code:
            low = middle + 1
        else:
            high = middle
    return low if low < len(codes) and codes[low] == code else -1


@compiled
def may_match(plant: CaseRecord, hot: int, cold: int) -> bool:
    if min(hot, cold) >= plant.process_count:
        return False
    return position_in(plant.forbidden, match_code(plant.nobody, hot, cold)) < 0
