"""A layout's balances, limits and objective, for many sets of duties and shares at once.

Every figure has one column for each set, so that one pass gives all finite differences.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from idaes_hen.case.rules import Prices
from idaes_hen.curve import Floats
from idaes_hen.operation.capacity import Exchangers
from idaes_hen.operation.layout import Layout

# A cost law with an exponent below 1 has no slope at size zero.
SIZE_SHIFT = 1e-3


class Evaluation(NamedTuple):
    """`misses` (kW) must be zero; `spare_heat` (kW) and `spare_gaps` (K) may not be negative.

    `needs` has a row for each period in which a unit works: its area, or its power.
    """

    running_cost: Floats
    misses: Floats
    spare_heat: Floats
    spare_gaps: Floats
    needs: Floats


class Evaluator:
    """Only the spots that are `running` have a duty. `owners` has the unit of each row of needs.

    A kink close to a pinched end would state that end's condition twice, so the approach inside
    an exchanger may fall short by `leeway` K.
    """

    def __init__(
        self, layout: Layout, prices: Prices, running: Sequence[int], leeway: float
    ) -> None:
        self.layout, self.prices, self.running, self.leeway = layout, prices, running, leeway
        spots, periods = [layout.spots[k] for k in running], layout.case.periods
        units = [layout.units[spot.unit] for spot in spots]
        self._batches = {1: layout.sides.exchangers(spots, units)}
        self._nodes = [spot.hot.node for spot in spots] + [spot.cold.node for spot in spots]
        self._branches = [spot.hot.branch for spot in spots] + [spot.cold.branch for spot in spots]
        price = prices.utilities.get
        self._heat_prices = np.array([price(u.hot, 0.0) + price(u.cold, 0.0) for u in units])
        self._heat_prices *= [periods[spot.period].weight for spot in spots]
        self.sized = prices.objective == "cost" and layout.case.costs is not None
        self.owners = [each.unit for each in (*spots, *layout.stages)] if self.sized else []  # type: ignore[attr-defined]

    def _batch(self, count: int) -> Exchangers:
        if count not in self._batches:
            self._batches[count] = self._batches[1].repeated(count)
        return self._batches[count]

    def __call__(self, duties: Floats, shares: Floats) -> Evaluation:
        """`duties` are those of the running spots."""
        layout, count = self.layout, shares.shape[1]
        every = np.zeros((len(layout.spots), count))
        every[self.running] = duties
        progress = layout.walk(every, shares)  # type: ignore[arg-type]
        cost, powers = self._heat_prices @ duties, []
        for stage in layout.stages:
            powers.append(stage.power(progress, shares))  # type: ignore[arg-type]
            cost = cost - layout.case.periods[stage.period].weight * self.prices.power * powers[-1]
        misses, spare_heat = [], self._spare_heat(progress, shares)
        for _, stream, node, slack in layout.outlets:
            short, whole = 1 - progress[node], layout.nodes[node].duty
            if stream.soft:
                spare_heat += [whole * short, whole * (slack - short)]
            else:
                misses.append(whole * short)
        gaps, areas = self._rate(duties, np.array(progress)[self._nodes], shares[self._branches])
        needs = [*areas, *np.abs(powers)] if self.sized else []
        return Evaluation(
            cost, *(np.reshape(x, (-1, count)) for x in (misses, spare_heat, gaps, needs))
        )

    def _spare_heat(self, progress: Sequence[Floats], shares: Floats) -> list[Floats]:
        """Machines keep to their tables, and branches to where their curves are known."""
        spare = []
        for stage in self.layout.stages:
            if machine := stage.link.machine:
                inlet, _ = stage.enthalpies(progress)
                spare += [inlet - machine.lowest, machine.highest - inlet]
        for fork in self.layout.forks:
            for end in fork.ends:
                medium = self.layout.sides.isobars[end.curve].medium
                real, heat = getattr(medium.source, "fluid", None), shares[fork.parent] * end.duty
                if real or self.layout.sides.curves.ends_level[end.curve]:
                    spare.append(heat * (1 - progress[end.node]))
                if real and medium.machines:
                    spare.append(heat * progress[end.node])
        return spare

    def _rate(self, duties: Floats, inlets: Floats, shares: Floats) -> tuple[Any, Any]:
        if not len(duties):
            return [], []
        spots, count = duties.shape
        inputs = np.concatenate([inlets, shares]).reshape(4, spots, count).transpose(0, 2, 1)
        batch, flat = self._batch(count), np.maximum(duties.T.ravel(), 1e-12)
        margins, areas = batch.needs(flat, inputs.reshape(4, -1), self.leeway, sized=self.sized)
        margins = margins.reshape(-1, count, spots).transpose(0, 2, 1)
        return margins[self._batches[1].conditions], areas.reshape(count, spots).T

    def capital(self, sizes: Mapping[int, Floats]) -> Any:
        """The yearly cost of the units, by number, at these sizes."""
        case, total = self.layout.case, np.zeros(1)
        for number, unit in enumerate(self.layout.units if case.costs and self.sized else ()):
            law = case.costs.law(case.role(unit))  # type: ignore[union-attr]
            size = (np.maximum(sizes.get(number, 0.0), 0.0) + SIZE_SHIFT) ** law.exponent
            total = total + law.annualization * (law.fixed + law.coefficient * size)
        return total
