"""Charts from plain data. Temperatures come in K and are drawn in `temperature_unit`."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import ArrayLike

from idaes_hen.curve import Curve, Floats
from idaes_hen.report.canvas import ACCENT, COLD, HOT, INK, MUTED, Drawing, chart, styled
from idaes_hen.report.display import from_kelvin, printable, unit_symbol
from idaes_hen.report.document import TEMPERATURE

_SERIES_COLOURS = (COLD, HOT, ACCENT, "#1d7a46", "#7a4fa3", MUTED)
_PANELS_ACROSS = 4


class Mark(NamedTuple):
    """A labelled point, such as a dew point: `duty` in kW along the axis, `temperature` in K."""

    label: str
    duty: float
    temperature: float


class Panel(NamedTuple):
    """One exchanger among several; both curves run from its cold end."""

    title: str
    hot: Curve
    cold: Curve
    marks: Sequence[Mark] = ()


class UtilityLine(NamedTuple):
    """A utility's load (kW) between two shifted temperatures (K)."""

    name: str
    kind: str
    load: float
    t_low: float
    t_high: float


def _degrees(label: str, temperature_unit: str) -> str:
    return f"{label} ({unit_symbol(TEMPERATURE, temperature_unit)})"


def _draw_curve(axes: Axes, curve: Curve, colour: str, label: str, temperature_unit: str) -> None:
    shown = from_kelvin(curve.temperature, temperature_unit)
    axes.plot(curve.enthalpy, shown, color=colour, label=label)


def _note(axes: Axes, text: str, x: float, y: float, colour: str = INK, rise: float = 0) -> None:
    """Label a point, on whichever side has more room."""
    left, right = axes.get_xlim()
    to_left = x > left + 0.7 * (right - left)
    axes.annotate(
        printable(text),
        (x, y),
        xytext=(-7 if to_left else 7, rise),
        textcoords="offset points",
        ha="right" if to_left else "left",
        va="center",
        color=colour,
        fontsize=8,
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8},
    )


def _facing(hot: Curve, cold: Curve) -> tuple[Floats, Floats, Floats]:
    """Duties, and both temperatures there, wherever the two curves face each other."""
    low, high = max(hot.enthalpy[0], cold.enthalpy[0]), min(hot.enthalpy[-1], cold.enthalpy[-1])
    if high <= low:
        return np.empty(0), np.empty(0), np.empty(0)
    grid = np.unique(np.clip(np.concatenate((hot.enthalpy, cold.enthalpy)), low, high))
    # A composite curve jumps where no stream covers a range, so look just to each side.
    nudge = 1e-9 * np.diff(grid)
    duty = np.column_stack((grid[:-1] + nudge, grid[1:] - nudge)).ravel()
    t_hot, t_cold = (np.interp(duty, curve.enthalpy, curve.temperature) for curve in (hot, cold))
    return duty, t_hot, t_cold


def _mark_closest(axes: Axes, hot: Curve, cold: Curve, temperature_unit: str) -> float | None:
    """Draw the closest approach, shade any cross, and return the approach in K."""
    duty, t_hot, t_cold = _facing(hot, cold)
    if not len(duty):
        return None
    upper, lower = from_kelvin(t_hot, temperature_unit), from_kelvin(t_cold, temperature_unit)
    closest = int(np.argmin(t_hot - t_cold))
    approach = float(t_hot[closest] - t_cold[closest])
    if approach < 0:
        crossed = (t_hot < t_cold).tolist()
        axes.fill_between(
            duty, upper, lower, where=crossed, interpolate=True, color=HOT, alpha=0.25, lw=0
        )
    axes.plot(
        [duty[closest]] * 2,
        [upper[closest], lower[closest]],
        color=ACCENT,
        marker="o",
        markersize=3.5,
        label=f"{'Temperature cross' if approach < 0 else 'Closest approach'}, {approach:z.2f} K",
    )
    return approach


@styled
def composite_curves(
    hot: Curve | None,
    cold: Curve | None,
    *,
    hot_utility: float = 0.0,
    cold_utility: float = 0.0,
    temperature_unit: str = "K",
) -> Figure:
    """Both curves count enthalpy from zero; the cold one is drawn `cold_utility` to the right."""
    figure, axes = chart("Heat flow (kW)", _degrees("Temperature", temperature_unit))
    if hot is not None:
        _draw_curve(axes, hot, HOT, "Hot composite", temperature_unit)
    if cold is not None:
        cold = Curve(cold.enthalpy + cold_utility, cold.temperature, cold.film)
        _draw_curve(axes, cold, COLD, "Cold composite", temperature_unit)
    if hot is not None and cold is not None:
        _mark_closest(axes, hot, cold, temperature_unit)
    if cold is not None and hot_utility > 0:
        end, label = cold.enthalpy[-1], f"Hot utility, {hot_utility:,.1f} kW"
        axes.axvspan(end - hot_utility, end, color=HOT, alpha=0.1, lw=0, label=label)
    if cold_utility > 0:
        label = f"Cold utility, {cold_utility:,.1f} kW"
        axes.axvspan(0, cold_utility, color=COLD, alpha=0.1, lw=0, label=label)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def grand_composite(
    heat: ArrayLike,
    shifted: ArrayLike,
    *,
    utilities: Sequence[UtilityLine] = (),
    pinches: Sequence[float] = (),
    temperature_unit: str = "K",
) -> Figure:
    """The cascade's heat flow at each `shifted` temperature, with utilities stacked outwards."""
    figure, axes = chart("Net heat flow (kW)", _degrees("Shifted temperature", temperature_unit))
    axes.plot(heat, from_kelvin(np.asarray(shifted, dtype=float), temperature_unit), color=INK)
    for kind, palette, outwards in (("hot", "YlOrRd", 1), ("cold", "GnBu", -1)):
        in_use = [line for line in utilities if line.kind == kind and line.load > 0]
        in_use.sort(key=lambda line: outwards * line.t_low)
        start = 0.0
        for place, line in enumerate(in_use, start=1):
            ends = from_kelvin(np.array([line.t_low, line.t_high][::outwards]), temperature_unit)
            colour = colormaps[palette](0.25 + 0.6 * place / len(in_use))
            label = f" {printable(line.name)}, {line.load:,.1f} kW"
            loads = [start, start + line.load]
            axes.plot(loads, ends, color=colour, lw=3, solid_capstyle="butt", label=label)
            start += line.load
    for pinch in from_kelvin(np.asarray(pinches, dtype=float), temperature_unit):
        axes.plot(0, pinch, "o", color=ACCENT, clip_on=False, zorder=5)
        axes.axhline(pinch, color=ACCENT, lw=0.8, ls="--")
    axes.set_xlim(left=0)
    axes.margins(y=0.08)
    if any(line.load > 0 for line in utilities):
        figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def driving_force(
    hot: Curve,
    cold: Curve,
    *,
    cold_utility: float = 0.0,
    matches: Mapping[str, tuple[Curve, Curve]] | None = None,
    dt_min: float | None = None,
    temperature_unit: str = "K",
) -> Figure:
    """Temperature difference between the composites, and inside each of the `matches`."""
    x_label = _degrees("Cold temperature", temperature_unit)
    figure, axes = chart(x_label, "Temperature difference (K)")
    _, t_hot, t_cold = _facing(
        hot, Curve(cold.enthalpy + cold_utility, cold.temperature, cold.film)
    )
    axes.plot(from_kelvin(t_cold, temperature_unit), t_hot - t_cold, color=INK, label="Composites")
    for place, (name, sides) in enumerate((matches or {}).items()):
        _, t_hot, t_cold = _facing(*sides)
        x, y = from_kelvin(t_cold, temperature_unit), t_hot - t_cold
        label = None if place else "Exchangers"
        axes.plot(x, y, color=COLD, lw=1, marker=".", markevery=[0, -1], label=label)
        if len(matches or {}) <= 12:
            middle = (x[0] + x[-1]) / 2
            _note(axes, name, middle, float(np.interp(middle, x, y)), COLD, 4)
    if dt_min is not None:
        axes.axhline(dt_min, color=ACCENT, ls="--", lw=1, label=f"Least approach, {dt_min:g} K")
    axes.set_ylim(bottom=min(0.0, axes.get_ylim()[0]))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def exchanger_profile(
    hot: Curve,
    cold: Curve,
    *,
    marks: Sequence[Mark] = (),
    dt_min: float | None = None,
    temperature_unit: str = "K",
) -> Figure:
    """Temperature against duty from the cold end, above the difference between the two sides."""
    figure = Drawing(figsize=(7.5, 6), layout="constrained")
    axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    axes.set_ylabel(_degrees("Temperature", temperature_unit))
    below.set(xlabel="Duty from the cold end (kW)", ylabel="Difference (K)")
    _draw_curve(axes, hot, HOT, "Hot side", temperature_unit)
    _draw_curve(axes, cold, COLD, "Cold side", temperature_unit)
    _mark_closest(axes, hot, cold, temperature_unit)
    # Dew and bubble points crowd together, so their names go in the legend.
    for place, mark in enumerate(marks):
        shown = from_kelvin(mark.temperature, temperature_unit)
        label = (
            f" {printable(mark.label)}, {shown:.1f} {unit_symbol(TEMPERATURE, temperature_unit)}"
        )
        shape = "^vsDP<>X"[place % 8]
        axes.plot(mark.duty, shown, shape, color=INK, markerfacecolor="white", ms=6, label=label)
    duty, t_hot, t_cold = _facing(hot, cold)
    below.plot(duty, t_hot - t_cold, color=INK)
    below.axhline(0, color=MUTED, lw=0.8)
    if dt_min is not None:
        below.axhline(dt_min, color=ACCENT, ls="--", lw=1, label=f"Least approach, {dt_min:g} K")
    figure.legend(loc="outside upper center", ncols=3, fontsize=8)
    return figure


@styled
def exchanger_profiles(panels: Sequence[Panel], *, temperature_unit: str = "K") -> Figure:
    """A small chart for each exchanger."""
    across = min(len(panels), _PANELS_ACROSS)
    down = math.ceil(len(panels) / across)
    figure = Drawing(figsize=(2.6 * across + 0.6, 2.2 * down + 0.4), layout="constrained")
    for place, (title, hot, cold, marks) in enumerate(panels, start=1):
        axes = figure.add_subplot(down, across, place, ymargin=0.12)
        _draw_curve(axes, hot, HOT, "", temperature_unit)
        _draw_curve(axes, cold, COLD, "", temperature_unit)
        approach = _mark_closest(axes, hot, cold, temperature_unit) or 0.0
        for label, duty, temperature in marks:
            shown = from_kelvin(temperature, temperature_unit)
            on_top = 2 * temperature > hot.temperature_at(duty) + cold.temperature_at(duty)
            axes.plot(duty, shown, "o", color=INK, markerfacecolor="white", ms=4)
            _note(axes, label, duty, shown, MUTED, 7 if on_top else -7)
        heading = f"{textwrap.fill(printable(title), 34)}\nclosest {approach:z.2f} K"
        axes.set_title(heading, fontsize=8, color=HOT if approach <= 0 else INK)
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=7)
    figure.supxlabel("Duty from the cold end (kW)", fontsize=9)
    figure.supylabel(_degrees("Temperature", temperature_unit), fontsize=9)
    return figure


@styled
def line_chart(
    series: Mapping[str, tuple[ArrayLike, ArrayLike]],
    *,
    x_label: str,
    y_label: str,
    best: tuple[float, float] | None = None,
    best_label: str = "Best found",
) -> Figure:
    """(x, y) lines by name, such as cost against dt_min or against the number of units."""
    figure, axes = chart(printable(x_label), printable(y_label))
    whole_numbers = True
    for place, (name, points) in enumerate(series.items()):
        x, y = (np.asarray(values, dtype=float) for values in points)
        whole_numbers &= bool((x == np.round(x)).all())
        colour = _SERIES_COLOURS[place % len(_SERIES_COLOURS)]
        # The space keeps a name that starts with an underscore in the legend.
        axes.plot(x, y, color=colour, marker="o", markersize=3.5, label=f" {printable(name)}")
    if best is not None:
        axes.plot(*best, "o", ms=11, color=ACCENT, markerfacecolor="none", mew=2, label=best_label)
    if whole_numbers:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    figure.legend(loc="outside upper center", ncols=4)
    return figure
