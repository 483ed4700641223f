"""The symbols of the grid and flowsheet diagrams, on axes measured in inches."""

from __future__ import annotations

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse, FancyBboxPatch, Patch, Polygon

from idaes_hen.report.canvas import INK

Shape = Literal["box", "vessel", "circle", "expander", "compressor", "valve", "furnace"]

# Corners for flow from left to right, in half widths and half heights.
_OUTLINES = {
    "box": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    "expander": [(-1, -0.5), (1, -1), (1, 1), (-1, 0.5)],
    "compressor": [(-1, -1), (1, -0.5), (1, 0.5), (-1, 1)],
    "valve": [(-1, -0.7), (1, 0.7), (1, -0.7), (-1, 0.7)],
    "furnace": [
        (-1, -1),
        (1, -1),
        (1, 0.3),
        (0.3, 0.7),
        (0.3, 1),
        (-0.3, 1),
        (-0.3, 0.7),
        (-1, 0.3),
    ],
}


def draw_symbol(
    axes: Axes,
    shape: Shape,
    x: float,
    y: float,
    width: float,
    height: float,
    *,
    fill: str = "white",
    edge: str = INK,
) -> None:
    """A negative `width` mirrors the symbol, for flow from right to left."""
    patch: Patch
    if shape == "circle":
        patch = Ellipse((x, y), abs(width), height)
    elif shape == "vessel":
        rounded = f"round,pad=0,rounding_size={min(abs(width), height) / 2.2}"
        patch = FancyBboxPatch((x - abs(width) / 2, y - height / 2), abs(width), height, rounded)
    else:
        patch = Polygon(np.array(_OUTLINES[shape]) * (width / 2, height / 2) + (x, y))
    patch.set(facecolor=fill, edgecolor=edge, linewidth=1.0, zorder=4)
    axes.add_artist(patch)


def draw_arrow(
    axes: Axes, start: tuple[float, float], tip: tuple[float, float], colour: str
) -> None:
    """Only the head, pointing from `start` to `tip`."""
    along = np.subtract(tip, start)
    along = 0.09 * along / max(float(np.hypot(*along)), 1e-9)
    across = 0.42 * np.array([-along[1], along[0]])
    corners = np.array([(0, 0), across - along, -across - along]) + tip
    axes.add_artist(Polygon(corners, color=colour, linewidth=0.5, zorder=5))
