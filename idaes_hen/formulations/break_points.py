"""Where to cut a heating curve into a given number of straight pieces."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.network.multistream import MultistreamPassage, MultistreamRating

# A chord's error counts as a share of the room above the closest approach, plus this much.
ROOM_AT_PINCH = 0.3  # K
# Among equally good cuts of a straight line, this prefers the even one.
EVENNESS = 1e-6


class Cutter:
    """Chooses the cuts of one stream. A position is a share of its heat, from its inlet."""

    def __init__(self, passage: MultistreamPassage, rating: MultistreamRating) -> None:
        self._passage = passage
        marks = self.position_of(np.array([*passage.saturation.values()]))
        corners = self.position_of(passage.curve.simplified(0.004).enthalpy)
        grid = np.unique(np.concatenate((corners, marks, np.linspace(0, 1, 41))).clip(0, 1))
        self._grid = grid[np.diff(grid, prepend=-1) > 1e-7]
        enthalpy = self.enthalpy_at(self._grid)
        self._temperature = passage.temperature_at(enthalpy)
        places, t_hot, t_cold = rating.profile()
        gaps = np.interp(rating.place_of(passage, enthalpy), places, t_hot - t_cold)
        room = np.maximum(gaps - rating.approach, 0) + ROOM_AT_PINCH
        self._weights = np.gradient(self._grid) / room**2

    def position_of(self, enthalpy: Floats) -> Floats:
        share = enthalpy / self._passage.duty
        return 1 - share if self._passage.kind == "hot" else share

    def enthalpy_at(self, position: Floats) -> Floats:
        return self._passage.duty * (1 - position if self._passage.kind == "hot" else position)

    def error(self, cuts: Floats) -> float:
        """The weighted square error of the chords between these positions, ends included."""
        at_cuts = self._passage.temperature_at(self.enthalpy_at(cuts))
        misses = np.interp(self._grid, cuts, at_cuts) - self._temperature
        return float(self._weights @ misses**2 + EVENNESS * (np.diff(cuts) ** 2).sum())

    def _chord_errors(self, required: Sequence[float]) -> Floats:
        """The error of the chord from each point to each later one."""
        x, t = self._grid, self._temperature
        errors = np.full((len(x), len(x)), np.inf)
        stops = sorted({*(int(np.abs(x - position).argmin()) for position in required), len(x) - 1})
        for i in range(len(x) - 1):
            later = slice(i + 1, next(stop for stop in stops if stop > i) + 1)
            run, rise, weights = x[later] - x[i], t[later] - t[i], self._weights[later]
            slope = rise / run
            sums = [np.cumsum(weights * term) for term in (run**2, run * rise, rise**2)]
            errors[i, later] = (
                slope**2 * sums[0] - 2 * slope * sums[1] + sums[2] + EVENNESS * run**2
            )
        return errors

    def best(self, pieces: int, required: Sequence[float] = (), gap: float = 0.0) -> Floats:
        """The cuts of least error, by dynamic programming; `required` ones are among them.

        No other cut lies within `gap` of those, or of an end.
        """
        errors = self._chord_errors(required)
        distances = np.abs(self._grid[:, None] - [0, 1, *required])
        crowded = distances.min(axis=1) < gap
        crowded[distances.argmin(axis=0)] = False
        errors[:, crowded] = np.inf
        least, choices = errors[0], []
        for _ in range(pieces - 1):
            totals = least[:, None] + errors
            choices.append(totals.argmin(axis=0))
            least = totals.min(axis=0)
        points = [len(self._grid) - 1]
        for choice in reversed(choices):
            points.append(int(choice[points[-1]]))
        return np.array([0.0, *self._grid[points[:0:-1]], 1.0])
