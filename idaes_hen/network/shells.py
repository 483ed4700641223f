"""How many shells a unit needs for its duties: in series for its FT, side by side for its area."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case
from idaes_hen.case.rules import AMPLE_FT, LOWEST_DESIGN_FT, most_in_series
from idaes_hen.network.edits import unsized, with_units
from idaes_hen.network.exchanger import ExchangerRating, correction_factor
from idaes_hen.network.model import Network
from idaes_hen.network.rating import FT_TOLERANCE, rate_network

_AREA_ROUNDING = 1e-4


def in_shells(unit: Unit, series: int, trains: int) -> Unit:
    """With two tube passes, unless it has more: FT is nearly the same for any even number."""
    return replace(unit, shell_passes=series, parallel=trains, tube_passes=max(unit.tube_passes, 2))


def _workable(
    case: Case, unit: Unit, loads: Sequence[ExchangerRating]
) -> Iterator[tuple[Unit, float]]:
    """Each number in series that keeps `ft_min`, with its trains; and the area that it needs."""
    for series in range(1, most_in_series(case) + 1):
        fts = [correction_factor(*load.terminals, series) for load in loads]
        if min(fts) < max(case.ft_min, LOWEST_DESIGN_FT) - FT_TOLERANCE / 2:
            continue
        area = max((load.area or 0.0) / ft for load, ft in zip(loads, fts, strict=True))
        room = series * (case.max_shell_area or math.inf) * (1 + _AREA_ROUNDING)
        trains = max(math.ceil(area / room), 1)
        yield in_shells(unit, series, trains), area
        if min(fts) > AMPLE_FT and trains == 1:
            return


def with_cheapest_shells(case: Case, network: Network) -> Network:
    """The network with the shells that do its duties for least, where the case asks for shells.

    A unit that no shells can serve gets the most that are allowed, and then fails its rating.
    """
    bought = [unit for unit in network.units if case.has_shells(unit)]
    if not bought:
        return network
    plain = with_units(unsized(network), *(replace(u, tube_passes=1, area=None) for u in bought))
    periods, fitted = rate_network(case, plain).periods.values(), []

    def expense(offer: tuple[Unit, float]) -> tuple[bool, float, int]:
        unit, area = offer
        too_small = area < case.min_area * (1 - _AREA_ROUNDING)
        return too_small, case.cost_law(unit).yearly(area), unit.shells

    for unit in bought:
        loads = [rated.exchangers[unit.name] for rated in periods if unit.name in rated.exchangers]
        offers = _workable(case, unit, loads) if loads else [(in_shells(unit, 1, 1), 0.0)]
        most = in_shells(unit, most_in_series(case), 1), 0.0
        fitted.append(min(offers, key=expense, default=most)[0])
    return with_units(network, *fitted)
