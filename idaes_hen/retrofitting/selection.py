"""Two MILPs that pick each unit's choice: a faithful one, and a quick one for large plants."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from idaes_hen.linear import Terms
from idaes_hen.operation.design import KELVIN, Design, Planes, height
from idaes_hen.operation.layout import Node
from idaes_hen.operation.model import ON_THE_LIMIT, LinearModel, TrustRegion
from idaes_hen.operation.sides import TRUNK, Spot

_DOUBT = 0.12
_PAST_TARGET = 0.3  # how far a branch may be taken past its stream's target, in progress


class OpenModel(LinearModel):
    """The linear model with a binary for every choice. `nodes` is how far to branch on it."""

    nodes = 300

    def _pick_columns(self, unit: int) -> dict[int, int]:
        if len(self.layout.menus[unit]) == 1:
            return super()._pick_columns(unit)
        picked = {pick: self.program.binary() for pick in range(len(self.layout.menus[unit]))}
        self.program.row([(column, 1.0) for column in picked.values()], 1.0, 1.0)
        return picked

    def _overspend(self) -> int:
        """No gain makes up for passing a limit on money that has been kept so far."""
        return self.program.column(0.0, 0.0) if self.design.feasible else super()._overspend()

    def allow_changes(self, most: int) -> None:
        changed = [
            (column, 1.0)
            for menu, picked in zip(self.layout.menus, self.picked, strict=True)
            for pick, column in picked.items()
            if menu[pick].work
        ]
        self.program.row(changed, high=most)

    def _agreeing(self, picks: Sequence[int]) -> Terms:
        return [(picked[pick], 1.0) for picked, pick in zip(self.picked, picks, strict=True)]

    def allow_switches(self, most: int) -> None:
        """Limit how many units get another choice than the design gives them."""
        self.program.row(self._agreeing(self.design.point.picks), low=len(self.picked) - most)

    def exclude(self, picks: Sequence[int]) -> None:
        self.program.row(self._agreeing(picks), high=len(picks) - 1)


class ShiftModel(OpenModel):
    """Another choice shifts a capacity by what it would gain at the present temperatures.

    That is out by some percent where changes interact. With a `draw`, each gain is misjudged on
    purpose by about as much, which brings up the designs that this error hides.
    """

    nodes = 1000

    def __init__(
        self, design: Design, planes: Planes, region: TrustRegion, draw: Generator | None = None
    ) -> None:
        self._belief = [
            1 + draw.normal(0.0, _DOUBT, len(menu)) if draw else np.ones(len(menu))
            for menu in design.layout.menus
        ]
        super().__init__(design, planes, region)

    def _gains(self, k: int, spot: Spot) -> Terms:
        point, here = self.design.point, self._inputs(spot)
        present, now = point.picks[spot.unit], self.design.capacities[k]
        # The present choice's added area goes with it, and the shift must not count that loss.
        from_area = self.planes.of[k, present][-1][5] * point.added[spot.unit]
        gains = []
        for pick, picked in self.picked[spot.unit].items():
            if pick == present:
                continue
            if (spot.unit, pick) in self.area:
                capacity = self.program.column(-1.0)
                held = [self.share[TRUNK]] * len(here)
                self._define_planes(k, pick, [(capacity, 1.0)], held, picked)
                gains += [(capacity, 1.0), (picked, (from_area - now) / spot.ceiling)]
            else:
                then = height(self.planes.of[k, pick][-1], [*here, 0.0])
                gain = (then - now) * self._belief[spot.unit][pick] + from_area
                gains.append((picked, gain / spot.ceiling))
        return gains


class HullModel(OpenModel):
    """Each choice has its own copy of the unit's inputs: the convex hull of the choices.

    With constant heat capacities and no splits it is exact. Temperatures may move by `kelvin`.
    """

    def __init__(self, design: Design, planes: Planes, region: TrustRegion, kelvin: float) -> None:
        layout = design.layout
        self._steps = np.full(len(layout.nodes), np.inf)
        for site in (site for sites in layout.gaps.values() for site in sites.values()):
            span = np.ptp(layout.sides.isobars[site.curve].curve.temperature)
            self._steps[site.node] = kelvin / max(span, 1.0)
        super().__init__(design, planes, region)

    def _progress_bounds(self, number: int, node: Node) -> tuple[float, float]:
        if node.spot is None and not node.merges and not node.link:
            source = self.progress[node.source]
            return self.program.low[source], self.program.high[source]
        now, step = self.design.progress[number], self._steps[number]
        end = max(now, 1.0) + (0.0 if node.branch == TRUNK else _PAST_TARGET)
        return -min(step, now), min(step, end - now)

    def _least(self, terms: Terms) -> float:
        low, high = self.program.low, self.program.high
        return sum(factor * (low if factor > 0 else high)[column] for column, factor in terms)

    def _define_capacity(self, k: int, spot: Spot) -> None:
        program, picked = self.program, self.picked[spot.unit]
        (opening, gate), overload = self._opening(k, spot), self._overload(spot)
        weights, shut = list(picked.values()), []
        if (worst := opening + self._least(gate)) < -ON_THE_LIMIT:
            # The inlets may come too close, and the unit must then be wholly bypassed.
            shut = [program.binary()]
            weights = [program.column(0.0, 1.0) for _ in picked]
            for weight, column in zip(weights, picked.values(), strict=True):
                program.row([(weight, 1.0), (column, -1.0)], high=0.0)
            program.row([(column, 1.0) for column in (*weights, *shut)], 1.0, 1.0)
            program.row([*gate, (overload, 1 / KELVIN), (shut[0], -worst)], low=-opening)
        copies = [self._copies(column, weights + shut) for column in self._changes(spot)]
        duties = self._copies(self.duty[k], weights, whole=not shut)
        for n, pick in enumerate(picked):
            load = [(duties[n], 1.0), (overload, -1.0)]
            self._define_planes(k, pick, load, [copy[n] for copy in copies], weights[n])

    def _copies(self, column: int, weights: Sequence[int], whole: bool = True) -> list[int]:
        """Parts that sum to a column, each within its bounds times one of the weights."""
        program = self.program
        low, high = program.low[column], program.high[column]
        if (whole and len(weights) == 1) or low == high == 0:
            return [column] * len(weights)
        parts = [program.column(min(low, 0.0), high) for _ in weights]
        for part, weight in zip(parts, weights, strict=True):
            program.row([(part, 1.0), (weight, -high)], high=0.0)
            if low:
                program.row([(part, 1.0), (weight, -low)], low=0.0)
        program.row([(column, -1.0), *((part, 1.0) for part in parts)], 0.0, 0.0)
        return parts
