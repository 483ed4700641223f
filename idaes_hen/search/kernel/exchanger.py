"""One unit in one period: its area zone by zone, its limits, and their derivatives.

A position x runs from the hot inlet (0) to the hot outlet (1). Between two kinks both sides are
straight, so a unit of two straight lines is one zone and costs one logarithm.
"""

from __future__ import annotations

import math

from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.net import Load, load_of
from idaes_hen.search.kernel.plant import (
    COLD,
    HOT,
    ON_KINK,
    course_of,
    needed_gap,
    piece_at,
    temperature_on,
)
from idaes_hen.search.kernel.state import (
    PER_CENT,
    ROWS_PER_UNIT,
    Solver,
    UnitState,
    Weights,
    new_limit,
)

# Where a point in a unit is, and the slopes of its hot and cold curve there.
Point = tuple[float, float, float]
# A gap below this share of the one needed is crossed, and is steered to at least this many K.
CROSSED_SHARE, REPAIR_GAP = 0.5, 8.0
# A side that changes by less than this many K is at one temperature, and its FT is 1.
LEVEL = 1e-7


@inlined
def _set_gap_weights(weights: Weights, point: Point) -> None:
    """How the temperature gap at a point follows the unit's four progresses."""
    x, hot_slope, cold_slope = point
    weights.first, weights.second = hot_slope * (1 - x), hot_slope * x
    weights.third, weights.fourth = -cold_slope * x, -cold_slope * (1 - x)


@inlined
def _add_gap_weights(weights: Weights, factor: float, point: Point) -> None:
    x, hot_slope, cold_slope = point
    weights.first += factor * hot_slope * (1 - x)
    weights.second += factor * hot_slope * x
    weights.third -= factor * cold_slope * x
    weights.fourth -= factor * cold_slope * (1 - x)


@inlined
def _limit_gap(
    solver: Solver, period: int, unit: int, point: Point, gap: float, need: float
) -> None:
    """Keep a gap at `need` or more. With a need of zero it is no approach, but progress left."""
    limit = new_limit(solver, period, ROWS_PER_UNIT * unit, gap - need)
    _set_gap_weights(limit.weights, point)
    limit.approach = gap if need > 0 else math.inf
    exchange = solver.periods[period].exchanges[unit]
    exchange.violation = max(exchange.violation, need - gap)
    solver.crossed |= need > 0 and gap < CROSSED_SHARE * need


@inlined
def _inverse_log_mean(a: float, b: float) -> tuple[float, float, float, float]:
    """ln(a / b) / (a - b), and its derivatives by a, by b and by both."""
    if abs(a - b) < 1e-3 * a:
        inverse = 2 / (a + b)
        skew, half_square = 0.5 * (a - b) * inverse, 0.5 * inverse * inverse
        return (
            inverse * (1 + skew * skew / 3),
            -half_square * (1 - 2 * skew / 3 + skew * skew),
            -half_square * (1 + 2 * skew / 3 + skew * skew),
            inverse * inverse * inverse / 3,
        )
    per_difference = 1 / (a - b)
    value = math.log(a / b) * per_difference
    by_a, by_b = (1 / a - value) * per_difference, (value - 1 / b) * per_difference
    return value, by_a, by_b, (by_a - by_b) * per_difference


@compiled
def _usable(gap: float, need: float) -> float:
    """A crossed unit has no area, so it is modelled around a gap at which it would have one."""
    return gap if gap >= CROSSED_SHARE * need else max(need, REPAIR_GAP)


@compiled
def _add_zone(
    solver: Solver,
    exchange: UnitState,
    points: tuple[Point, Point],
    gaps: tuple[float, float],
    need: float,
    resistance: float,
) -> None:
    """`resistance` is 1/U times the zone's share of the duty."""
    a, b = _usable(gaps[0], need), _usable(gaps[1], need)
    value, by_a, by_b, by_both = _inverse_log_mean(a, b)
    exchange.area_per_duty += resistance * value
    _add_gap_weights(exchange.slope, resistance * by_a, points[0])
    _add_gap_weights(exchange.slope, resistance * by_b, points[1])
    zone = solver.zones[solver.zone_count]
    solver.zone_count += 1
    _set_gap_weights(zone.a, points[0])
    _set_gap_weights(zone.b, points[1])
    zone.ab = resistance * by_both
    zone.aa = -resistance * (2 * by_a + b * by_both) / a
    zone.bb = -resistance * (2 * by_b + a * by_both) / b
    zone.push_a, zone.push_b = zone.aa * (gaps[0] - a), zone.bb * (gaps[1] - b)


@inlined
def _gap_at(solver: Solver, load: Load, hot_piece: int, cold_piece: int, x: float) -> float:
    hot, cold, pieces = load.ports[HOT], load.ports[COLD], solver.plant.pieces
    warm = temperature_on(pieces[hot_piece], hot.start + x * (hot.end - hot.start))
    return warm - temperature_on(pieces[cold_piece], cold.end - x * (cold.end - cold.start))


@compiled
def _cross_kinks(
    solver: Solver,
    period: int,
    unit: int,
    first: tuple[int, int],
    last: tuple[int, int],
    need: float,
) -> None:
    """Go from the `first` hot and cold piece to the `last`, adding zones and inner limits."""
    load, pieces = load_of(solver.net, unit, period), solver.plant.pieces
    exchange = solver.periods[period].exchanges[unit]
    hot, cold = load.ports[HOT], load.ports[COLD]
    drop, rise = hot.end - hot.start, cold.end - cold.start
    i, j = first
    x, gap = 0.0, _gap_at(solver, load, i, j, 0.0)
    while True:
        hot_slope, cold_slope = pieces[i].slope, pieces[j].slope
        resistance = pieces[i].resistance + pieces[j].resistance
        hot_kink = (pieces[i + 1].start - hot.start) / drop if i < last[HOT] else math.inf
        cold_kink = (cold.end - pieces[j].start) / rise if j > last[COLD] else math.inf
        next_x = min(min(hot_kink, cold_kink), 1.0)
        next_gap = _gap_at(solver, load, i, j, next_x)
        if solver.plant.zones:
            points = (x, hot_slope, cold_slope), (next_x, hot_slope, cold_slope)
            _add_zone(solver, exchange, points, (gap, next_gap), need, resistance * (next_x - x))
        if i == last[HOT] and j == last[COLD]:
            return
        x, gap = next_x, next_gap
        # A kink keeps its own temperature and slides along the other side.
        if hot_kink <= cold_kink:
            i += 1
            kink, shift = (x, -cold_slope * rise / drop, cold_slope), (x, -1 / drop, 0.0)
        else:
            j -= 1
            kink, shift = (x, hot_slope, -hot_slope * drop / rise), (x, 0.0, -1 / rise)
        if pieces[i].slope > hot_slope or pieces[j].slope > cold_slope:
            _limit_gap(solver, period, unit, kink, gap, need)
        if solver.plant.zones:
            jump = resistance - pieces[i].resistance - pieces[j].resistance
            _add_gap_weights(exchange.slope, jump / _usable(gap, need), shift)


@compiled
def _note_terminals(
    exchange: UnitState,
    points: tuple[Point, Point],
    gaps: tuple[float, float],
    drop: float,
    need: float,
) -> None:
    """`points` and `gaps` are of the two ends, and `drop` is the hot side's, in K."""
    ends, (warm, cool) = exchange.terminals, gaps
    rise = drop - warm + cool
    ends.crossed = min(warm, cool) < CROSSED_SHARE * need
    ends.mixed = min(drop, rise) > LEVEL and not ends.crossed
    if not ends.mixed:
        return
    value, by_warm, by_cool, _ = _inverse_log_mean(warm, cool)
    square = drop * drop + rise * rise
    ends.span, ends.skew = 0.5 * math.sqrt(square) * value, 0.5 * (warm - cool) * value
    _set_gap_weights(ends.by_span, (0.0, 0.0, 0.0))
    _set_gap_weights(ends.by_skew, (0.0, 0.0, 0.0))
    # The drop and the rise are differences between the two ends, each of one side alone.
    for point, by_gap, sign, gap in (
        (points[0], by_warm, 1.0, warm),
        (points[1], by_cool, -1.0, cool),
    ):
        x, hot_slope, cold_slope = point
        by_hot, by_cold = (
            by_gap / value + sign * drop / square,
            by_gap / value - sign * rise / square,
        )
        _add_gap_weights(ends.by_span, 1.0, (x, by_hot * hot_slope, by_cold * cold_slope))
        _add_gap_weights(ends.by_skew, 0.5 * sign / gap, point)


@compiled
def rate_unit(solver: Solver, period: int, unit: int) -> None:
    plant, load = solver.plant, load_of(solver.net, unit, period)
    exchange, ends = solver.periods[period].exchanges[unit], solver.net.units[unit].ends
    hot_course = course_of(plant, ends[HOT].stream, period)
    cold_course = course_of(plant, ends[COLD].stream, period)
    hot, cold, need = load.ports[HOT], load.ports[COLD], needed_gap(hot_course, cold_course)
    hot_in = piece_at(plant, hot_course, hot.start + ON_KINK)
    hot_out = max(piece_at(plant, hot_course, hot.end - ON_KINK), hot_in)
    cold_in = piece_at(plant, cold_course, cold.start + ON_KINK)
    cold_out = max(piece_at(plant, cold_course, cold.end - ON_KINK), cold_in)
    warm_end = (0.0, plant.pieces[hot_in].slope, plant.pieces[cold_out].slope)
    cold_end = (1.0, plant.pieces[hot_out].slope, plant.pieces[cold_in].slope)
    gaps = (
        _gap_at(solver, load, hot_in, cold_out, 0.0),
        _gap_at(solver, load, hot_out, cold_in, 1.0),
    )
    _limit_gap(solver, period, unit, warm_end, gaps[0], need)
    _limit_gap(solver, period, unit, cold_end, gaps[1], need)
    if hot_course.capped:
        _limit_gap(solver, period, unit, (1.0, -PER_CENT, 0.0), PER_CENT * (1 - hot.end), 0.0)
    if cold_course.capped:
        _limit_gap(solver, period, unit, (0.0, 0.0, PER_CENT), PER_CENT * (1 - cold.end), 0.0)
    _set_gap_weights(exchange.slope, (0.0, 0.0, 0.0))
    straight = hot_in == hot_out and cold_in == cold_out
    if not straight:
        _cross_kinks(solver, period, unit, (hot_in, cold_out), (hot_out, cold_in), need)
    if straight or not plant.zones:
        hot_middle = plant.pieces[piece_at(plant, hot_course, 0.5 * (hot.start + hot.end))]
        cold_middle = plant.pieces[piece_at(plant, cold_course, 0.5 * (cold.start + cold.end))]
        resistance = hot_middle.resistance + cold_middle.resistance
        _add_zone(solver, exchange, (warm_end, cold_end), gaps, need, resistance)
    if solver.sizings[unit].has_shells:
        drop = temperature_on(plant.pieces[hot_in], hot.start)
        drop -= temperature_on(plant.pieces[hot_out], hot.end)
        _note_terminals(exchange, (warm_end, cold_end), gaps, drop, need)
