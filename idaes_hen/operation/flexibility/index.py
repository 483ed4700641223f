"""The flexibility index of Swaney and Grossmann, AIChE J. 31 (1985) 621.

It is the largest multiple of the stated deviations within which every point can be operated. So it
is the least size of any failing point, where a point's size is its largest position. Each failure
that is found lowers the index, by bisection along the line from the nominal point.

With constant heat capacities and only temperatures straying, the conditions are linear, and the
corners decide. A flow multiplies a temperature, so with flows the worst point may lie anywhere
(Grossmann and Floudas, Comput. Chem. Eng. 11 (1987) 675), and the inside is sampled too.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from idaes_hen.budget import Budget
from idaes_hen.case.straying import DeviationBox
from idaes_hen.curve import Floats
from idaes_hen.operation.design import Design
from idaes_hen.operation.flexibility.trial import Operator

LARGEST_INDEX = 8.0
RESOLUTION = 5e-4
LADDER = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, LARGEST_INDEX)
# All corners are tried with up to so many deviations, or with more if they can give a proof.
# Beyond that, so many are drawn at random.
MOST_FOR_ALL_CORNERS, MOST_FOR_A_PROOF, RANDOM_CORNERS = 6, 8, 48
SAMPLES = 64  # a power of two, as Sobol's sequence asks
CLIMBS, MOST_PASSES = 3, 4
# Climbs start from failures this far beyond the index.
BEYOND = (1.1, 1.5)
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class FirstFailure:
    """Where a network first fails: at `point`, just beyond the `index`, as `design` shows.

    Both are None if nothing fails up to the largest index looked at. If it is `proved`, no point
    within the index fails. It fails there even without the deviations numbered in `bystanders`.
    """

    box: DeviationBox
    index: float
    point: Floats | None
    design: Design | None
    proved: bool
    bystanders: tuple[int, ...] = ()


class Explorer:
    """Looks for the failing point of one period that is nearest to its nominal one.

    It stops as soon as the index is known to be less than what is `needed`.
    """

    def __init__(
        self,
        operator: Operator,
        box: DeviationBox,
        budget: Budget | None = None,
        needed: float = 0.0,
    ) -> None:
        self.operator, self.box, self.budget = operator, box, budget or Budget()
        self.needed, each = needed, box.deviations
        self.low = np.array([-1.0 if d.down else 0.0 for d in each])
        self.high = np.array([1.0 if d.up else 0.0 for d in each])
        self.is_flow = np.array([d.key != "t_in" for d in each], bool)
        self.is_hot = np.array([d.stream.kind == "hot" for d in each], bool)
        self.largest = min([LARGEST_INDEX, *(0.999 * d.farthest for d in each)])
        self.index, self._random = self.largest, np.random.default_rng(0)
        self._failure: tuple[Floats, Design] | None = None
        self._known: dict[tuple[bytes, bool], Design] = {}

    @property
    def _is_over(self) -> bool:
        return self.index == 0 or self.index < self.needed or self.budget.expired

    @property
    def _is_linear(self) -> bool:
        case, streams = self.operator.case, self.box.period.streams
        curved = any(not stream.straight or stream.pressure for stream in streams)
        served = (unit for unit in self.operator.network.units if case.role(unit) != "exchanger")
        return not (self.is_flow.any() or curved or any(unit.tube_passes > 1 for unit in served))

    def design_at(self, point: Floats, *, thorough: bool = True) -> Design:
        key = (point + 0.0).tobytes(), thorough
        if key not in self._known:
            self._known[key] = self.operator.attempt(
                self.box.period_at(point.tolist()), thorough=thorough
            )
        return self._known[key]

    def _corner(self, is_high: NDArray[np.bool_]) -> Floats:
        return np.where(is_high, self.high, self.low)

    def leading_corners(self) -> list[Floats]:
        """The one that needs most heating, and most cooling; then those that need most area."""
        poor = self.is_flow & ~self.is_hot
        close = self.is_flow | ~self.is_hot
        wide = self.is_flow | self.is_hot
        return [self._corner(is_high) for is_high in (poor, ~poor, close, wide, ~close, ~wide)]

    def _corners(self) -> list[Floats]:
        count = len(self.low)
        if count > (MOST_FOR_A_PROOF if self._is_linear else MOST_FOR_ALL_CORNERS):
            return list(self._corner(self._random.random((RANDOM_CORNERS, count)) < 0.5))
        return list(self._corner(np.array([*itertools.product((False, True), repeat=count)])))

    def _inner_points(self) -> Iterator[Floats]:
        """Evenly spread, most with their temperatures at an extreme; and along some edges."""
        count = SAMPLES if self.is_flow.any() else min(4 * 2 ** len(self.low), SAMPLES)
        spread = qmc.Sobol(len(self.low), seed=int(self._random.integers(2**31))).random(count)
        for number, shares in enumerate(spread):
            point = self.low + shares * (self.high - self.low)
            is_snapped = number % 4 and self.is_flow.any()
            yield np.where(self.is_flow, point, self._corner(shares > 0.5)) if is_snapped else point
        if self._failure is not None and self._failure[0].any():
            worst = self._failure[0] / np.abs(self._failure[0]).max()
            for axis in np.flatnonzero(self.is_flow).tolist():
                yield from self._along(worst, axis, 9)

    def _along(self, point: Floats, axis: int, count: int) -> Iterator[Floats]:
        for position in np.linspace(self.low[axis], self.high[axis], count):
            if abs(position - point[axis]) > _ROUNDING:
                yield np.concatenate([point[:axis], [position], point[axis + 1 :]])

    def _bisect(self, point: Floats) -> None:
        """Lower the index to where the way to a failing point first fails."""
        high = float(np.abs(point).max())
        direction, low = point / high, 0.0
        self._failure = point, self.design_at(point)
        # An index of exactly 1, or of 0, is common, and must not be lost to rounding.
        first = [size for size in (1.0, RESOLUTION) if size < high]
        while high - low > RESOLUTION * max(low, 1.0) * (1 + _ROUNDING):
            size = first.pop(0) if first else (low + high) / 2
            if size <= low:
                continue
            design = self.design_at(size * direction)
            if design.holds_targets:
                low = size
            else:
                high, self._failure = size, (size * direction, design)
        self.index = low

    def _try(self, directions: Iterable[Floats], size: float | None = None) -> None:
        """Each at the index as it is by then, or at a smaller `size`."""
        for direction in directions:
            if self._is_over:
                return
            point = direction * min(self.index, size or self.index)
            if not self.design_at(point).holds_targets:
                self._bisect(point)

    def _shortfall(self, point: Floats) -> float:
        design = self.design_at(point, thorough=False)
        return 0.0 if design.holds_targets else design.merit

    def _climbed(self, direction: Floats, size: float) -> Floats:
        """From a direction that fails at a size, move one deviation at a time to miss by more."""
        for axis in range(len(direction)):
            if self.budget.expired:
                break
            others = self._along(direction, axis, 3 if self.is_flow[axis] else 2)
            direction = max([direction, *others], key=lambda each: self._shortfall(size * each))
        return direction

    def _climb(self, corners: list[Floats]) -> None:
        """From corners that fail a little further out, and for different reasons."""
        reasons: set[int] = set()
        for factor in BEYOND:
            size = min(factor * self.index, self.largest)
            for corner in corners:
                if len(reasons) == CLIMBS or self._is_over:
                    return
                design = self.design_at(size * corner, thorough=False)
                reason = int(np.abs(design.misses).argmax())
                if not design.holds_targets and reason not in reasons:
                    reasons.add(reason)
                    self._try([self._climbed(corner, size)])

    def _is_convex(self, corners: list[Floats]) -> bool:
        """Whether any mean of the corners' operations holds the targets at that mean of them.

        That needs linear conditions, the same fractions, and the same units wholly bypassed.
        """
        if not self._is_linear or len(self.low) > MOST_FOR_A_PROOF or self._is_over:
            return False
        designs = [self.design_at(self.index * corner) for corner in corners]
        is_open = np.all([design.openings[0] > -_ROUNDING for design in designs], axis=0)
        is_idle = np.all([design.point.duties == 0 for design in designs], axis=0)
        same_splits = np.ptp([design.point.shares for design in designs], axis=0).max() < _ROUNDING
        held = all(design.holds_targets for design in designs)
        return bool(held and same_splits and (is_open | is_idle).all())

    def run(self) -> FirstFailure:
        nominal = self.design_at(0 * self.low)
        if not nominal.holds_targets:
            return FirstFailure(self.box, 0.0, 0 * self.low, nominal, False)
        if not self.box.deviations:
            return FirstFailure(self.box, self.index, None, None, True)
        for size in LADDER:
            if size / 2 < self.index:
                self._try(self.leading_corners(), size)
        proved = False
        for _ in range(MOST_PASSES):
            corners = self._corners()
            if len(self.low) > MOST_FOR_ALL_CORNERS or self.is_flow.any():
                self._climb([*self.leading_corners(), *corners])
            before = self.index
            self._try(corners)
            if self.index == 0 or (proved := self._is_convex(corners)):
                break
            self._try(self._inner_points())
            if self.index == before or self._is_over:
                break
        point, design = self._failure or (None, None)
        proved = proved or self.index == 0
        return FirstFailure(self.box, self.index, point, design, proved, self._bystanders())

    def _bystanders(self) -> tuple[int, ...]:
        if self._failure is None or self._is_over:
            return ()
        point, found = self._failure[0], []
        for axis in np.flatnonzero(point).tolist():
            without = np.where(np.arange(len(point)) == axis, 0.0, point)
            if not self.design_at(without, thorough=False).holds_targets:
                point = without
                found.append(axis)
        return tuple(found)
