"""The pictures of a rated network. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from idaes_hen.curve import Curve
from idaes_hen.network.rating import PeriodRating, Rating
from idaes_hen.report.document import Picture
from idaes_hen.targeting.composite import composite

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PROFILES_PER_PICTURE = 16
_OBJECTIVES = {
    "cost": "Total annual cost",
    "exergy": "Exergy (kW)",
    "hot_utility": "Hot utility (kW)",
}


def _grid(
    rating: Rating, period: str, pinches: Sequence[float], highlight: Collection[str]
) -> Figure:
    from idaes_hen.report.grid import grid_diagram

    return grid_diagram(rating, period, pinches, highlight)


def _phase_changes(
    rated: PeriodRating, unit: str, side: str, profile: Curve
) -> Iterator[tuple[str, float]]:
    """The bubble and dew points inside one side of an exchanger, each with its place in kW."""
    level = profile.slope == 0
    for point in range(1, len(level)):
        if level[point] != level[point - 1]:
            yield "bubble" if level[point] else "dew", float(profile.enthalpy[point])
    real = next((stream.fluid for stream in rated.period.streams if stream.name == side), None)
    if real is not None and len(real.composition) > 1:
        fluid = real.make()
        pressure = rated.passages[unit, side].inlet.pressure or real.p_in
        for label, find in (("bubble", fluid.bubble_point), ("dew", fluid.dew_point)):
            state = find(pressure)
            if state and profile.temperature[0] < state.t < profile.temperature[-1]:
                yield label, profile.enthalpy_at(state.t)


def _profiles(rating: Rating, period: str, names: Sequence[str]) -> Figure:
    from idaes_hen.report.plots import Mark, Panel, exchanger_profiles

    rated, panels = rating.periods[period], []
    for name in names:
        unit, exchanger = rating.network.unit[name], rated.exchangers[name]
        marks = [
            Mark(label, duty, float(profile.temperature_at(duty)))
            for side, profile in ((unit.hot, exchanger.hot), (unit.cold, exchanger.cold))
            for label, duty in _phase_changes(rated, name, side, profile)
        ]
        title = f"{name}: {unit.hot} to {unit.cold}"
        panels.append(Panel(title, exchanger.hot, exchanger.cold, marks))
    return exchanger_profiles(panels, temperature_unit=rating.case.temperature_unit)


def _driving_force(rating: Rating, period: str, matches: Sequence[str]) -> Figure:
    from idaes_hen.report.plots import driving_force

    rated = rating.periods[period]
    working = {name: rated.exchangers[name] for name in matches}
    hot, cold = (
        composite([stream.curve for stream in rated.period.streams if stream.kind == kind])
        for kind in ("hot", "cold")
    )
    return driving_force(
        hot,
        cold,
        cold_utility=hot.duty - sum(exchanger.duty for exchanger in working.values()),
        matches={name: (exchanger.hot, exchanger.cold) for name, exchanger in working.items()},
        dt_min=rating.case.dt_min,
        temperature_unit=rating.case.temperature_unit,
    )


def _cost_against_units(rating: Rating, best: Mapping[int, float]) -> Figure:
    from idaes_hen.report.plots import line_chart

    counts = sorted(best)
    return line_chart(
        {"Best found for each number of units": (counts, [best[count] for count in counts])},
        x_label="Number of units",
        y_label=_OBJECTIVES[rating.case.objective],
        best=(len(rating.network.units), rating.objective),
        best_label="This network",
    )


def network_pictures(
    rating: Rating,
    pinches: Mapping[str, Sequence[float]],
    alternatives: Collection[Rating],
    highlight: Collection[str],
) -> Iterator[Picture]:
    """`pinches` are shifted temperatures, by period."""
    case, periods = rating.case, rating.periods
    suffixes = {p: (f"_{p}", f", {p}") if len(periods) > 1 else ("", "") for p in periods}
    for period, (key, title) in suffixes.items():
        draw = partial(_grid, rating, period, pinches.get(period, ()), highlight)
        yield Picture(f"grid{key}", f"Grid diagram{title}", draw, zoomable=True)
    worst_first = sorted((rating, *alternatives), key=lambda other: -other.objective)
    best = {len(other.network.units): other.objective for other in worst_first if other.feasible}
    if len(best) > 1:
        draw = partial(_cost_against_units, rating, best)
        yield Picture("units", "The price of fewer units", draw)
    for period, (key, title) in suffixes.items():
        working = list(periods[period].exchangers)
        matches = [name for name in working if case.role(rating.network.unit[name]) == "exchanger"]
        kinds = {stream.kind for stream in periods[period].period.streams}
        if matches and len(kinds) == 2 and not case.changes_pressure:
            draw = partial(_driving_force, rating, period, matches)
            yield Picture(f"driving_force{key}", f"Driving force{title}", draw)
        for page, start in enumerate(range(0, len(working), PROFILES_PER_PICTURE), start=1):
            yield Picture(
                f"exchangers{key}" + (f"_{page}" if start else ""),
                f"Inside the exchangers{title}" + (", continued" if start else ""),
                partial(_profiles, rating, period, working[start:][:PROFILES_PER_PICTURE]),
            )
