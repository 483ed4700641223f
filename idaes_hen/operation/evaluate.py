"""A layout's balances, limits and objective, at one point and at others very near it.

Every figure has one column for each point, so that one pass gives all finite differences.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from idaes_hen.case.rules import Prices
from idaes_hen.curve import Floats
from idaes_hen.operation.layout import Layout

# A cost law with an exponent below 1 has no slope at size zero.
SIZE_SHIFT = 1e-3
PROBE = 1e-7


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
    """Only the services that are `running` have a duty. `owners` has the unit of each row of needs.

    A kink close to a pinched end would state that end's condition twice, so the approach inside
    an exchanger may fall short by `leeway` K.
    """

    def __init__(self, layout: Layout, prices: Prices, running: list[int], leeway: float) -> None:
        self.layout, self.prices, self.running, self.leeway = layout, prices, running, leeway
        services, periods = [layout.services[k] for k in running], layout.case.periods
        units = [layout.units[service.unit] for service in services]
        batch = layout.sides.exchangers(services, units)
        self._probed, self._conditions = batch.repeated(6), batch.conditions
        self._steps = np.full((5, len(services)), PROBE)
        self._steps[4] *= batch.ceiling
        self._offsets = np.eye(5, 6, 1)[:, :, None] * self._steps[:, None]
        sites = [each.hot for each in services] + [each.cold for each in services]
        self._nodes, self._branches = [s.node for s in sites], [s.branch for s in sites]
        price = prices.utilities.get
        self._heat_prices = np.array([price(u.hot, 0.0) + price(u.cold, 0.0) for u in units])
        self._heat_prices *= [periods[service.period].weight for service in services]
        self.costs = layout.case.costs if prices.objective == "cost" else None
        case, owners = layout.case, [s.unit for s in services]
        self._sized = bool(self.costs or case.min_area or case.max_shell_area)
        self._laws = [case.cost_law(unit) for unit in layout.units] if self.costs else []
        self.owners = owners + [stage.unit for stage in layout.stages] if self._sized else []

    def __call__(self, duties: Floats, shares: Floats) -> Evaluation:
        """`duties` are those of the running services."""
        layout, count = self.layout, shares.shape[1]
        every = np.zeros((len(layout.services), count))
        every[self.running] = duties
        progress = layout.walk(every, shares)
        cost, powers = self._heat_prices @ duties, []
        for stage in layout.stages:
            powers.append(stage.power(progress, shares))
            cost = cost - layout.case.periods[stage.period].weight * self.prices.power * powers[-1]
        misses, spare_heat = [], self._spare_heat(progress, shares)
        spare_heat += [capacity - every[users].sum(axis=0) for capacity, users in layout.supplies]
        for _, stream, node, slack in layout.outlets:
            short, whole = 1 - progress[node], layout.nodes[node].duty
            if stream.soft:
                spare_heat += [whole * short, whole * (slack - short)]
            else:
                misses.append(whole * short)
        inputs = np.vstack([np.array(progress)[self._nodes], shares[self._branches], duties])
        gaps, areas = self._rate(inputs.reshape(5, len(duties), count))
        needs = [*areas, *np.abs(powers)] if self._sized else []
        figures = misses, spare_heat, gaps, needs
        return Evaluation(cost, *(np.reshape(rows, (-1, count)) for rows in figures))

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

    def _rate(self, inputs: Floats) -> tuple[Any, Any]:
        """An exchanger has only five `inputs`, so its slopes along them give every column."""
        _, services, _ = inputs.shape
        if not services:
            return [], []
        steps, probes = self._steps, inputs[:, None, :, 0] + self._offsets
        *inlets, duties = probes.reshape(5, -1)
        found = self._probed.needs(duties.clip(1e-12), np.array(inlets), self.leeway, self._sized)
        found = found.reshape(-1, 6, services)
        slopes = (found[:, 1:] - found[:, :1]) / steps
        found = found[:, 0, :, None] + np.einsum("fis,isc->fsc", slopes, inputs - inputs[..., :1])
        return found[:-1][self._conditions], found[-1]

    def capital(self, sizes: Mapping[int, Floats]) -> Any:
        """The yearly cost of the units, by number, at these sizes."""
        total = np.zeros(1)
        for number, law in enumerate(self._laws):
            size = (np.maximum(sizes.get(number, 0.0), 0.0) + SIZE_SHIFT) ** law.exponent
            total = total + law.annualization * (law.fixed + law.coefficient * size)
        return total
