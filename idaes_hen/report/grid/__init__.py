"""The grid diagram of a network."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from matplotlib.figure import Figure

from idaes_hen.case.hardware import Split, Unit, splits_on, units_on
from idaes_hen.case.streams import Stream
from idaes_hen.network.pinch import heat_across_pinch
from idaes_hen.network.rating import Rating
from idaes_hen.report import canvas
from idaes_hen.report.canvas import ACCENT, COLD, HOT, INK, MUTED, styled, text_width
from idaes_hen.report.display import from_kelvin, printable, unit_symbol
from idaes_hen.report.document import TEMPERATURE
from idaes_hen.report.grid.layout import GridStop, lay_out
from idaes_hen.report.symbols import draw_arrow, draw_symbol

SMALL, LARGE = 7.0, 8.5  # points
SYMBOL = 0.27  # inches
LINE = 0.125  # inches per line of small text
LONGEST_NAME = 40
_TINTS = {"heater": canvas.HOT_TINT, "cooler": canvas.COLD_TINT}


def _name(text: str) -> str:
    text = " ".join(printable(text).split())
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…"


def _kilowatts(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _fits_in_symbol(unit: Unit) -> bool:
    return unit.type != "valve" and text_width(unit.name, SMALL - 0.5) <= SYMBOL * 0.85


class _Grid:
    """One period of a network on a sheet whose y axis points down."""

    def __init__(
        self, rating: Rating, period: str, pinches: Sequence[float], highlight: Collection[str]
    ) -> None:
        self.rating, self.rated, self.highlight = rating, rating.periods[period], highlight
        self.operation = rating.network.periods[period]
        self.pinches = sorted(pinches, reverse=True)
        self.layout = lay_out(rating, period, pinches)
        self.present = {stream.name: stream for stream in self.rated.period.streams}
        self.crossing = {
            name
            for pinch in pinches
            for name, heat in heat_across_pinch(rating, period, pinch).items()
            if heat > 1e-3 * self.rated.exchangers[name].duty
        }
        self.captions = {unit.name: self._caption(unit) for unit in rating.network.units}
        lines = max((caption.count("\n") + 1 for caption in self.captions.values()), default=1)
        self.pitch = SYMBOL + LINE * lines + 0.08
        widths = [0.62] * self.layout.columns
        for stop in self.layout.stops:
            if stop.role == "unit":
                needed = text_width(self.captions[stop.name], SMALL) + 0.1
                widths[stop.column] = max(widths[stop.column], needed)
        self.centres = [0.25 + sum(widths[:k]) + width / 2 for k, width in enumerate(widths)]
        self.width = max(sum(widths) + 0.5, 2.0)
        self.bottom = self.layout.lanes * self.pitch
        names = max(text_width(_name(name), LARGE) * 1.15 for name in self.layout.stream_lanes)
        self.left = -0.75 - names
        self.key = self._key()
        right = max(self.width + 0.7, self.left + text_width(self.key, SMALL) * 0.92)
        foot = self.bottom + 0.1 + LINE * (self.key.count("\n") + 1)
        top = -0.55 - LINE * min(len(pinches), 2)
        self.figure, self.axes = canvas.sheet(self.left - 0.1, right, foot, top)

    def _caption(self, unit: Unit) -> str:
        lines = [] if _fits_in_symbol(unit) else [_name(unit.name)]
        if unit.type == "exchanger":
            duty = self.operation.duties.get(unit.name, 0.0)
            lines.append(_kilowatts(duty) if duty > 0 else "idle")
            utilities = self.rating.case.utility
            for used in (utilities[side] for side in (unit.hot, unit.cold) if side in utilities):
                if sum(other.kind == used.kind for other in utilities.values()) > 1:
                    lines.append(_name(used.name))
        elif passage := self.rated.passages.get((unit.name, unit.stream)):
            lines += [f"{_kilowatts(abs(passage.power))} kW"] * (unit.type != "valve")
            lines.append(f"{passage.outlet.pressure:,.0f} kPa")
        return "\n".join(lines)

    def _key(self) -> str:
        degrees = unit_symbol(TEMPERATURE, self.rating.case.temperature_unit)
        lines = [f"Temperatures in {degrees}, duties in kW. Red: heater. Blue: cooler."]
        if self.crossing:
            lines.append("Orange outline: moves heat across the pinch.")
        if self.highlight:
            lines.append("Yellow: changed or new.")
        return "\n".join(lines)

    def _text(self, x: float, y: float, text: str, **style: Any) -> None:
        usual: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": SMALL, "zorder": 6}
        self.axes.text(x, y, text, **usual | style)

    def _degrees(self, kelvin: float) -> str:
        return f"{from_kelvin(kelvin, self.rating.case.temperature_unit):z.1f}"

    def _colour(self, stream: Stream) -> str:
        return MUTED if stream.name not in self.present else HOT if stream.kind == "hot" else COLD

    def _downstream_label(self, stop: GridStop, lane: int, text: str, **style: Any) -> None:
        """Each gap between columns has room for one label per lane."""
        onward = 1 if stop.stream.kind == "hot" else -1
        x = self.centres[stop.column] + onward * 0.31
        self._text(x, lane * self.pitch - 0.11, text, **style)

    def _extent(self, stream: Stream) -> tuple[float, float]:
        """A stream that does not reach a pinch stays on its own side of it."""
        xs = [self.centres[s.column] for s in self.layout.stops if s.stream.name == stream.name]
        shift = self.rating.case.margin(stream) * (-1 if stream.kind == "hot" else 1)
        low, high = sorted((stream.t_in + shift, stream.t_out + shift))
        left, right = 0.0, self.width
        for pinch, column in zip(self.pinches, self.layout.pinch_columns, strict=True):
            at = self.centres[column]
            if low < pinch - 1e-6 and high <= pinch + 1e-6 and all(x > at for x in xs):
                left = max(left, at)
            elif high > pinch + 1e-6 and low >= pinch - 1e-6 and all(x < at for x in xs):
                right = min(right, at)
        return left, right

    def draw_stream(self, stream: Stream) -> None:
        y, colour = self.layout.stream_lanes[stream.name] * self.pitch, self._colour(stream)
        ends = [(x, y) for x in self._extent(stream)]
        self.axes.plot([0, self.width], [y, y], color=colour, lw=0.5, ls=":", alpha=0.5)
        self.axes.plot(*zip(*ends, strict=True), color=colour, solid_capstyle="butt")
        start, tip = ends if stream.kind == "hot" else ends[::-1]
        draw_arrow(self.axes, start, tip, colour)
        name = _name(stream.name)
        self._text(self.left, y, name, ha="left", fontsize=LARGE, weight="bold", color=colour)
        labels = ["absent", ""]
        if stream.name in self.present:
            outlet = self.rated.outlets[stream.name].temperature
            labels = [self._degrees(stream.t_in), self._degrees(outlet)]
        left, right = labels if stream.kind == "hot" else labels[::-1]
        self._text(-0.08, y, left, ha="right", fontsize=LARGE, color=colour)
        self._text(self.width + 0.08, y, right, ha="left", fontsize=LARGE, color=colour)

    def draw_split(self, opened: GridStop, closed: GridStop, split: Split) -> None:
        colour, route = self._colour(opened.stream), self.rating.network.paths[opened.stream.name]
        xs = [self.centres[stop.column] for stop in (opened, opened, closed, closed)]
        top = opened.lanes[0] * self.pitch
        for lane in opened.lanes[1:]:
            self.axes.plot(xs, [top, lane * self.pitch, lane * self.pitch, top], color=colour)
        self.axes.plot(xs[1:3], [top, top], "o", color=colour, markersize=3.5)
        if opened.stream.name not in self.present:
            return
        for lane, fraction in zip(opened.lanes, self.operation.fractions[split.name], strict=True):
            self._downstream_label(opened, lane, f"{fraction:.0%}", color=MUTED, style="italic")
        if split is not route[-1]:
            mixed = self._degrees(self.rated.mixed[split.name].temperature)
            self._downstream_label(closed, closed.lanes[0], mixed, color=colour)

    def draw_unit(self, unit: Unit, stops: Sequence[GridStop]) -> None:
        points = [(self.centres[stop.column], stop.lanes[0] * self.pitch) for stop in stops]
        idle = unit.type == "exchanger" and unit.name not in self.rated.exchangers
        edge = MUTED if idle else ACCENT if unit.name in self.crossing else INK
        fill = _TINTS.get(self.rating.case.role(unit), "white")
        if unit.name in self.highlight:
            fill = canvas.ACCENT_TINT
        (x_top, y_top), (x_low, y_low) = points[0], points[-1]
        # Ends in different columns are joined by a line that steps sideways between two lanes.
        step = y_top + SYMBOL / 2 + 0.06
        xs, ys = [x_top, x_top, x_low, x_low], [y_top, step, step, y_low]
        if len(stops) == 2:
            self.axes.plot(xs, ys, color=edge, lw=1, ls="--" if idle else "-", zorder=3)
        for stop, (x, y) in zip(stops, points, strict=True):
            width = SYMBOL if stop.stream.kind == "hot" else -SYMBOL
            shape = "circle" if unit.type == "exchanger" else unit.type
            draw_symbol(self.axes, shape, x, y, width, SYMBOL, fill=fill, edge=edge)
            if _fits_in_symbol(unit):
                self._text(x, y + 0.005, _name(unit.name), fontsize=SMALL - 0.5)
            passage = self.rated.passages.get((unit.name, stop.stream.name))
            if passage and unit.name != self.rating.network.paths[stop.stream.name][-1]:
                outlet = self._degrees(passage.outlet.temperature)
                self._downstream_label(stop, stop.lanes[0], outlet, color=self._colour(stop.stream))
        self._text(x_low, y_low + SYMBOL / 2 + 0.03, self.captions[unit.name], va="top")

    def draw_pinches(self) -> None:
        case = self.rating.case
        uniform = all(stream.dt_cont is None for stream in self.present.values())
        for place, column in enumerate(self.layout.pinch_columns):
            x, shifted = self.centres[column], self.pinches[place]
            label = f"Pinch\n{self._degrees(shifted)} shifted"
            if uniform and case.dt_min is not None:
                hot, cold = (self._degrees(shifted + s * case.dt_min / 2) for s in (1, -1))
                label = f"Pinch\n{hot} / {cold}"
            top = -0.22 - 2 * LINE * (place % 2)
            self.axes.plot([x, x], [top, self.bottom - 0.15], color=ACCENT, ls="--", lw=1.2)
            self._text(x, top - 0.02, label, va="bottom", color=INK)

    def draw(self) -> Figure:
        network, stops = self.rating.network, self.layout.stops
        for name in self.layout.stream_lanes:
            self.draw_stream(self.present.get(name) or self.rating.case.streams[name])
            for split in splits_on(network.paths.get(name, ())):
                opened, closed = (s for s in stops if s.role != "unit" and s.name == split.name)
                self.draw_split(opened, closed, split)
        for name in dict.fromkeys(n for route in network.paths.values() for n in units_on(route)):
            ends = [stop for stop in stops if stop.role == "unit" and stop.name == name]
            self.draw_unit(network.unit[name], ends)
        self.draw_pinches()
        self._text(self.left, self.bottom, self.key, ha="left", va="top", color=MUTED)
        return self.figure


@styled
def grid_diagram(
    rating: Rating,
    period: str | None = None,
    pinches: Sequence[float] = (),
    highlight: Collection[str] = (),
) -> Figure:
    """One `period` (by default the first), with `pinches` as shifted temperatures in K.

    A unit stands on the side of a pinch where its mean temperature lies. The units named in
    `highlight` are shown as changed.
    """
    return _Grid(rating, period or next(iter(rating.periods)), pinches, highlight).draw()
