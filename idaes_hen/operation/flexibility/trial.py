"""Whether a network as built can hold its targets with one set of streams."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from idaes_hen.case.model import Case, Period
from idaes_hen.case.rules import Prices, only_period
from idaes_hen.case.straying import allowed_outlets, with_target
from idaes_hen.case.streams import Stream
from idaes_hen.network.model import Network, Operation
from idaes_hen.operation.choice import Choice
from idaes_hen.operation.design import Design
from idaes_hen.operation.goal import Goal
from idaes_hen.operation.layout import Layout, Outlet
from idaes_hen.operation.model import Anchor
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.operation.sides import Sides
from idaes_hen.operation.simulation.control import CHANGE, LEAST_SHARE, TIE_BREAK
from idaes_hen.operation.simulation.plant import planned_operation


def _slack(outlet: Outlet, stated: Stream) -> float:
    """The part of its way to the farthest outlet allowed that a stream may leave undone."""
    if stated.soft or stated.tolerance is None:
        return outlet.slack
    curve, nearest = outlet.stream.curve, allowed_outlets(stated)[0]
    heat = curve.enthalpy_at(nearest, upper=stated.kind == "hot")
    return abs(heat - outlet.stream.target) / curve.duty


class Operator:
    """Sets bypasses, splits and utilities, within the case's limits. A unit without area has none.

    It remembers the last operation that held, as one more start for the next streams.
    """

    def __init__(self, case: Case, network: Network) -> None:
        self.case, self.network = replace(case, existing=None, required=()), network
        self.trials = 0
        self._last: Operation | None = None

    def _layout(self, period: Period) -> Layout:
        widest = (
            with_target(s, allowed_outlets(s)[1]) if s.tolerance else s for s in period.streams
        )
        case = only_period(self.case, replace(period, streams=tuple(widest)))
        sides = Sides(case, 0.0, {period.name: planned_operation(self.network, period)})
        menus = [(Choice(unit),) for unit in self.network.units]
        layout = Layout(sides, menus, self.network.paths, LEAST_SHARE)
        pairs = zip(layout.outlets, period.streams, strict=True)
        layout.outlets = [outlet._replace(slack=_slack(outlet, stated)) for outlet, stated in pairs]
        return layout

    def _starts(self, period: Period) -> Iterator[Operation]:
        planned = planned_operation(self.network, period)
        yield planned
        if self._last is not None:
            fractions = {**planned.fractions, **self._last.fractions}
            yield replace(planned, duties=self._last.duties, fractions=fractions)
        even = {name: (1 / len(each),) * len(each) for name, each in planned.fractions.items()}
        yield replace(planned, duties={}, fractions=even)

    def attempt(self, period: Period, *, thorough: bool = True) -> Design:
        """An operation that holds the targets, or the nearest. If `thorough`, from more starts."""
        layout, designs = self._layout(period), []
        free = Prices("hot_utility", dict.fromkeys(self.case.utility, 0.0), 0.0)
        goal = Goal.of(layout.case, free)
        self.trials += 1
        for start in self._starts(period):
            point = layout.point({period.name: start})
            anchor = Anchor(point.duties, np.full(len(point.duties), 1e-3 * CHANGE * goal.per_kw))
            designs.append(Optimiser(layout, goal).reach_targets(point, anchor))
            if designs[-1].holds_targets:
                self._last = designs[-1].operations[period.name]
                return designs[-1]
            if not thorough:
                break
        return min(designs, key=lambda design: design.rank)

    def thriftiest(self, held: Design) -> Design:
        """The operation of least running cost near one that holds its targets."""
        goal = Goal.of(held.layout.case, Prices.of(self.case, tie_break=TIE_BREAK))
        found = Optimiser(held.layout, goal).settle(held.point)
        return found if found.holds_targets else held
