"""A stream's way through the stages, after Ponce-Ortega, Jiménez-Gutiérrez and Grossmann (2008).

The paper's three types of stream are curves of one sloping piece, of one level piece, and of
several pieces, so one set of equations serves them all. `filled[k, n]` is the heat of piece n that
the stream holds at location k, and the binary `above[k, n]` says that it holds all of it. For a hot
stream that condenses (pieces 0, 1, 2) the paper's binaries of stage k are y1 = above[k+1, 1] and
y2 = 1 - above[k, 0]; y3 is y2 at the cooler, and y5, y4 and y6 are the same for a cold stream.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.streams import Stream
from idaes_hen.curve import Curve


def mean_film(curve: Curve) -> float:
    """Eq 69 and 72: the film coefficients, weighted by the heat of their pieces."""
    return float(np.average(curve.film, weights=np.diff(curve.enthalpy)))


def latent_piece(curve: Curve) -> int | None:
    """The piece in which a stream of HPS3 or CPS3 changes phase; the largest, if it has several."""
    latent = np.where(curve.slope == 0, np.diff(curve.enthalpy), 0.0)
    return int(latent.argmax()) if latent.any() and curve.slope.any() else None


def define_stream(block: Any, stream: Stream, locations: range, stage_duty: dict[int, Any]) -> None:
    curve = stream.curve
    widths, slopes = np.diff(curve.enthalpy).tolist(), curve.slope.tolist()
    pieces, stages = range(len(widths)), locations[:-1]
    block.filled = pyo.Var(locations, pieces, bounds=lambda _, k, n: (0, widths[n]))
    block.above = pyo.Var(locations, pieces[:-1], domain=pyo.Binary)

    @block.Expression(locations)
    def enthalpy(_: Any, k: int) -> Any:
        return sum(block.filled[k, n] for n in pieces)

    @block.Expression(locations)
    def temperature(_: Any, k: int) -> Any:
        """Eq 14 and 16 for a level curve, at every location."""
        rise = sum(slopes[n] * block.filled[k, n] for n in pieces if slopes[n])
        return float(curve.temperature[0]) + rise

    @block.Constraint(stages)
    def stage_balance(_: Any, k: int) -> Any:
        """Eq 7–10, and Eq 19–22 in a utility's stage."""
        return block.enthalpy[k] - block.enthalpy[k + 1] == stage_duty[k]

    _define_ends(block, stream, locations)
    if len(pieces) > 1:
        _define_disjunctions(block, locations, widths)


def _define_ends(block: Any, stream: Stream, locations: range) -> None:
    inlet, outlet = locations[0], locations[-1]
    if stream.kind == "cold":
        inlet, outlet = outlet, inlet
    # Eq 11–12. The bounds of `filled` are Eq 17–18.
    block.supply = pyo.Constraint(expr=block.enthalpy[inlet] == stream.supply)
    if not stream.soft:
        # Eq 1–6 and 23–24.
        block.overall_balance = pyo.Constraint(expr=block.enthalpy[outlet] == stream.target)


def _define_disjunctions(block: Any, locations: range, widths: list[float]) -> None:
    pieces = range(len(widths))

    @block.Constraint(locations, pieces[:-1])
    def piece_is_complete(_: Any, k: int, n: int) -> Any:
        """Eq 26, 29, 32 and 37; for a cold stream Eq 42, 46, 49, 51 and 54."""
        return block.filled[k, n] >= widths[n] * block.above[k, n]

    @block.Constraint(locations, pieces[:-1])
    def next_piece_waits(_: Any, k: int, n: int) -> Any:
        """Eq 27, 31, 34, 36 and 39; for a cold stream Eq 41, 44, 47 and 52."""
        return block.filled[k, n + 1] <= widths[n + 1] * block.above[k, n]

    @block.Constraint(locations[:-1], pieces)
    def monotonic(_: Any, k: int, n: int) -> Any:
        """Eq 13 and 15, and no negative latent heat."""
        return block.filled[k, n] >= block.filled[k + 1, n]

    @block.Constraint(locations[:-1], pieces[:-1])
    def phases_in_order(_: Any, k: int, n: int) -> Any:
        return block.above[k, n] >= block.above[k + 1, n]


@dataclass(frozen=True)
class MatchSide:
    """One side of a match: a stream in its `stage`, or a utility, which has no `block`."""

    curve: Curve
    stage: int
    block: Any = None

    def temperature(self, location: int) -> Any:
        if self.block is None or not self.curve.slope.any():
            return float(self.curve.temperature[-1 if location == self.stage else 0])
        return self.block.temperature[location]

    @property
    def span(self) -> tuple[Any, Any]:
        """Where the cold and the warm end lie on the curve, from 0 to 1."""
        if self.block is None:
            return 0.0, 1.0
        enthalpy, duty = self.block.enthalpy, self.curve.duty
        return enthalpy[self.stage + 1] / duty, enthalpy[self.stage] / duty

    def wholly_above(self, piece: int) -> Any:
        """y1, y5 or y6, if `piece` is the latent one."""
        last = len(self.curve.film) - 1
        return self.block.above[self.stage + 1, piece] if piece < last else 0

    def wholly_below(self, piece: int) -> Any:
        """y2, y3 or y4, if `piece` is the latent one."""
        return 1 - self.block.above[self.stage, piece - 1] if piece > 0 else 0

    def holds_kink(self, piece: int) -> Any:
        """Whether the warm end of `piece` lies within the stage."""
        return self.block.above[self.stage, piece] - self.block.above[self.stage + 1, piece]

    def resistance(self) -> Any:
        """Eq 67–68 and 70–71, for 1/h: a superheated or subcooled stage has its own coefficient."""
        films, sensible = self.curve.film.tolist(), self.curve.slope > 0
        mean = 1 / mean_film(self.curve)
        changes = np.flatnonzero(np.diff(films)).tolist()
        if not changes:
            return mean
        subcooled = self.wholly_below(changes[0] + 1) if sensible[0] else 0
        superheated = self.wholly_above(changes[-1]) if sensible[-1] else 0
        return mean + (1 / films[0] - mean) * subcooled + (1 / films[-1] - mean) * superheated
