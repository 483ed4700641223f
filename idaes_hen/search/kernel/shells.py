"""Shell-and-tube units: their FT, the limits on it and on their area, and how many shells to buy.

For n shells in series, let w = span / n and y = skew / n, from `Terminals`. Underwood's formula for
one shell pass, which `network.exchanger.correction_factor` has in other terms, then becomes

    FT = w / artanh(x),  with  x = w · tanh(y) / y.

FT ceases to exist at x = 1. The limit FT ≥ F is therefore kept as tanh(w / F) / x ≥ 1, which can be
worked out anywhere. The counts stay fixed within a step, so that each step is of a smooth problem.
"""

from __future__ import annotations

import math

from idaes_hen.case.rules import AMPLE_FT
from idaes_hen.search.kernel.linking import compiled, inlined
from idaes_hen.search.kernel.net import load_of
from idaes_hen.search.kernel.state import (
    PER_CENT,
    ROWS_PER_UNIT,
    Solver,
    Terminals,
    Weights,
    new_limit,
)

# Where there is no FT, or hardly one, the area is worked out with this.
WORST_FT = 0.3
# An area is held to its shells' only once it is this near. A long step may then earn another shell.
NEAR_LIMIT = 0.5


@inlined
def _blend(target: Weights, a: float, u: Weights, b: float, v: Weights) -> None:
    target.first, target.second = a * u.first + b * v.first, a * u.second + b * v.second
    target.third, target.fourth = a * u.third + b * v.third, a * u.fourth + b * v.fourth


@inlined
def _tanh_ratio(y: float) -> tuple[float, float]:
    """tanh(y) / y, and the slope of its logarithm."""
    if abs(y) < 1e-3:
        return 1 - y * y / 3, -2 * y / 3
    tanh = 1 - 2 / (math.exp(2 * y) + 1)
    return tanh / y, 1 / tanh - tanh - 1 / y


@inlined
def _ft(w: float, x: float) -> float:
    if x < 1e-4:
        return 1.0
    return max(2 * w / math.log((1 + x) / (1 - x)), WORST_FT) if x < 1 else WORST_FT


@compiled
def _ft_with(ends: Terminals, series: int) -> float:
    if not ends.mixed:
        return 1.0
    w = ends.span / series
    return _ft(w, w * _tanh_ratio(ends.skew / series)[0])


@compiled
def limit_area(solver: Solver, period: int, unit: int, bound: float, sign: float) -> None:
    """Keep an area above a bound, or with a `sign` of -1 below it."""
    exchange, duty = solver.periods[period].exchanges[unit], load_of(solver.net, unit, period).duty
    scale = sign * PER_CENT / bound
    slack = scale * (exchange.area_per_duty * duty - bound)
    limit = new_limit(solver, period, ROWS_PER_UNIT * unit, slack)
    _blend(limit.weights, scale * duty, exchange.slope, 0.0, exchange.slope)
    limit.by_duty = scale * exchange.area_per_duty
    exchange.violation = max(exchange.violation, -slack)


@compiled
def _divide_by_ft(solver: Solver, period: int, unit: int, held: bool) -> None:
    """Enlarge a counter-current area and its derivatives. If `held`, FT is limited too."""
    exchange, series = solver.periods[period].exchanges[unit], solver.net.units[unit].series
    ends = exchange.terminals
    w, (ratio, by_y) = ends.span / series, _tanh_ratio(ends.skew / series)
    x, by_skew = w * ratio, by_y / series
    ft, least = _ft(w, x), solver.plant.hardware.least_ft
    if held:
        reach, by_reach = _tanh_ratio(w / least)
        room = PER_CENT * reach / (least * ratio)
        limit = new_limit(solver, period, ROWS_PER_UNIT * unit, room - PER_CENT)
        by_span = room * by_reach * w / least
        _blend(limit.weights, by_span, ends.by_span, -room * by_skew, ends.by_skew)
        exchange.violation = max(exchange.violation, -limit.slack)
    larger = 1 / ft
    for index in range(exchange.first_zone, solver.zone_count):
        zone = solver.zones[index]
        zone.aa, zone.ab, zone.bb = larger * zone.aa, larger * zone.ab, larger * zone.bb
        zone.push_a, zone.push_b = larger * zone.push_a, larger * zone.push_b
    exchange.area_per_duty *= larger
    _blend(exchange.slope, larger, exchange.slope, 0.0, exchange.slope)
    if WORST_FT < ft < 1:
        # One more zone has the slopes of the area and of -ln FT, whose curvature is a fit.
        zone, by_x = solver.zones[solver.zone_count], ft * ratio / (1 - x * x)
        solver.zone_count += 1
        zone.a = exchange.slope
        _blend(zone.b, by_x - 1, ends.by_span, by_x * by_skew, ends.by_skew)
        zone.aa, zone.ab, zone.bb = 0.0, 1.0, exchange.area_per_duty * (2 + 1.5 / (1.01 - ft))
        zone.push_a = zone.push_b = 0.0
        _blend(exchange.slope, 1.0, zone.a, exchange.area_per_duty, zone.b)


@inlined
def _is_loose(solver: Solver, unit: int) -> bool:
    record = solver.net.units[unit]
    return solver.loose and record.fresh and not (record.pinned or record.floored)


@compiled
def rate_shells(solver: Solver, period: int, unit: int) -> None:
    """Turn a unit that has just been rated as counter-current into its shells."""
    exchange, record = solver.periods[period].exchanges[unit], solver.net.units[unit]
    hardware, duty = solver.plant.hardware, load_of(solver.net, unit, period).duty
    exchange.terminals.area = exchange.area_per_duty * duty
    if record.series == 0 or exchange.terminals.crossed:
        return
    held = not _is_loose(solver, unit)
    if exchange.terminals.mixed:
        _divide_by_ft(solver, period, unit, held or record.series == hardware.most_series)
    room = record.series * record.trains * hardware.shell_area
    if held and exchange.area_per_duty * duty > NEAR_LIMIT * room:
        limit_area(solver, period, unit, room, -1.0)


@compiled
def price_shells(solver: Solver, unit: int) -> None:
    record, sizing = solver.net.units[unit], solver.sizings[unit]
    count = record.series * record.trains
    factor = math.exp((1 - sizing.law.exponent) * math.log(count)) if count > 1 else 1.0
    sizing.law.coefficient = sizing.one_shell * factor


@compiled
def _needs(solver: Solver, unit: int, series: int) -> tuple[float, float]:
    """The largest area and the lowest FT of any period, with so many shells in series."""
    area, lowest = 0.0, 1.0
    for period in range(solver.net.periods):
        if load_of(solver.net, unit, period).duty > 0:
            ends = solver.periods[period].exchanges[unit].terminals
            ft = _ft_with(ends, series)
            area, lowest = max(area, ends.area / ft), min(lowest, ft)
    return area, lowest


@compiled
def _cheapest(solver: Solver, unit: int, plain: float, to_beat: float) -> tuple[int, int]:
    """The shells in series and the trains that do a unit's duties for less than `to_beat`.

    That is the logarithm of a cost over the law's coefficient. `plain` is the area with an FT of 1.
    """
    record, hardware = solver.net.units[unit], solver.plant.hardware
    exponent, best = solver.sizings[unit].law.exponent, (record.series, record.trains)
    first = max(record.series - 1, 1) if record.trains == 1 else 1
    least = exponent * math.log(plain)
    for series in range(first, hardware.most_series + 1):
        if exponent < 1 and least + (1 - exponent) * math.log(series) >= to_beat:
            break
        if series == record.series and record.trains == 1 and to_beat < math.inf:
            if plain >= AMPLE_FT * _needs(solver, unit, series)[0]:
                break
            continue
        area, ft = _needs(solver, unit, series)
        last_resort = series == hardware.most_series and to_beat == math.inf
        if ft < hardware.least_ft and not last_resort:
            continue
        trains = max(math.ceil(area / (series * hardware.shell_area)), 1)
        score = exponent * math.log(area) + (1 - exponent) * math.log(series * trains)
        if score < to_beat:
            to_beat, best = score, (series, trains)
        if ft > AMPLE_FT and trains == 1:
            break
    return best


@compiled
def _choose(solver: Solver, unit: int, leniency: float) -> bool:
    record, hardware = solver.net.units[unit], solver.plant.hardware
    plain = area = 0.0
    lowest = 1.0
    for period in range(solver.net.periods):
        exchange, duty = (
            solver.periods[period].exchanges[unit],
            load_of(solver.net, unit, period).duty,
        )
        if duty > 0:
            if exchange.terminals.crossed:
                return False
            own = exchange.area_per_duty * duty
            plain, area = max(plain, exchange.terminals.area), max(area, own)
            lowest = min(lowest, exchange.terminals.area / own)
    count, spare = record.series * record.trains, 1 + leniency / PER_CENT
    fits = count > 0 and area <= spare * count * hardware.shell_area
    serves = fits and lowest * spare >= hardware.least_ft
    if plain == 0 or (record.pinned and count > 0) or (serves and record.floored):
        return False
    exponent, to_beat = solver.sizings[unit].law.exponent, math.inf
    if serves:
        # A second shell adds at least this share to the cost, and saves at most the loss by FT.
        if count == 1 and 1 + math.log(2) * (1 / exponent - 1) > 1 / lowest:
            return False
        to_beat = exponent * math.log(area) + (1 - exponent) * math.log(count) - 1e-9
    series, trains = _cheapest(solver, unit, plain, to_beat)
    if series == record.series and trains == record.trains:
        return False
    record.series, record.trains = series, trains
    price_shells(solver, unit)
    return True


@compiled
def choose_shells(solver: Solver, leniency: float) -> bool:
    """Give each evaluated unit the cheapest shells for its present duties; True if any changed."""
    changed = False
    for unit in range(solver.net.count if solver.plant.hardware.most_series else 0):
        if solver.sizings[unit].has_shells:
            changed |= _choose(solver, unit, 0.0 if _is_loose(solver, unit) else leniency)
    return changed
