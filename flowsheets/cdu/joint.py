"""The joint optimum: moving the columns with the network's equations, and searching, in turn."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from idaes_hen.budget import Budget
from idaes_hen.case.model import Case
from idaes_hen.case.rules import Prices
from idaes_hen.curve import Floats
from idaes_hen.errors import ConvergenceError, InfeasibleError
from idaes_hen.flowsheets.cdu.freedom import ColumnFreedom
from idaes_hen.flowsheets.cdu.plant import CrudeUnit
from idaes_hen.flowsheets.cdu.state import CduState, read_state
from idaes_hen.flowsheets.cdu.step import JointStep
from idaes_hen.flowsheets.cdu.streams import case_of
from idaes_hen.network.edits import unsized
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.operation.goal import Goal
from idaes_hen.operation.layout import Layout
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.operation.sides import Sides
from idaes_hen.retrofitting import survey
from idaes_hen.studies.synthesize import synthesize

_log = logging.getLogger(__name__)

MOST_STEPS, LONG_STEPS = 14, 6
# Shares of the objective: what a round must gain to earn another, and what a step must.
PAYS, SETTLED = 3e-3, 1e-4


@dataclass(frozen=True)
class UnitDesign:
    """The unit on each crude, and a network rated on their curves."""

    plant: CrudeUnit
    states: Mapping[str, CduState]
    rating: Rating

    @property
    def steam_cost(self) -> float:
        price, periods = self.plant.column.steam_price, self.rating.case.periods
        return sum(period.weight * self.states[period.name].steam_cost(price) for period in periods)

    @property
    def tac(self) -> float | None:
        """With exchangers that are there already, only what they cost to run."""
        cost = self.rating.utility_cost if self.rating.case.existing else self.rating.tac
        return None if cost is None else cost + self.steam_cost

    @property
    def faults(self) -> list[str]:
        return [*(x for state in self.states.values() for x in state.faults), *self.rating.faults]

    @property
    def objective(self) -> float:
        figure = self.rating.hot_utility if self.rating.case.existing else self.tac
        return np.inf if self.faults or figure is None else figure


def operated(case: Case, network: Network | None) -> Rating:
    """The existing exchangers, with their splits and bypasses set for the least hot utility."""
    if network is None:
        built = survey.with_coefficients(case, survey.stated_network(case))[0]
        network = survey.open_loop(case, built).network
    layout = Layout.of(
        Sides(case, operations=network.periods).redrawn(), network.units, network.paths
    )
    optimiser = Optimiser(layout, Goal.of(case, Prices.of(case, "hot_utility")))
    design = optimiser.settle(layout.point(network.periods))
    return rate_network(case, replace(network, periods=design.operations))


def _values(columns: Mapping[str, ColumnFreedom]) -> dict[str, Floats]:
    return {name: column.system.values() for name, column in columns.items()}


def _restore(columns: Mapping[str, ColumnFreedom], values: Mapping[str, Floats]) -> None:
    for name, column in columns.items():
        column.system.store(values[name])


class JointOptimiser:
    """`search` holds the options of each network search. The models end at the `best` design.

    It has `stalled` if its last round ended with no design at all, rather than with no better one.
    """

    def __init__(self, models: Sequence[Any], search: Mapping[str, Any]) -> None:
        self.plant, self.search, self.budget = models[0].fs.plant, search, Budget()
        self.models = {model.fs.crude.name: model for model in models}
        self.rounds = self.searches = 0
        self.stalled = False
        self.best: UnitDesign | None = None
        self.base: UnitDesign | None = None

    def _designed(
        self, start: Network | None, states: Mapping[str, CduState] | None = None, seed: int = 0
    ) -> UnitDesign:
        states = states or {name: read_state(model) for name, model in self.models.items()}
        case = case_of(self.plant, {name: state.streams for name, state in states.items()})
        if case.existing:
            return UnitDesign(self.plant, states, operated(case, start))
        options = {**self.search, "seed": self.search["seed"] + seed}
        found = synthesize(case, start=start and unsized(start), **options)
        return UnitDesign(self.plant, states, rate_network(case, found.network))

    def run(self, most_rounds: int) -> tuple[UnitDesign, UnitDesign]:
        """The design of the column as specified, and the best."""
        _log.info("Finding the best network for the column as specified")
        self.base = self.best = self._designed(None)
        is_built = self.base.rating.case.existing is not None
        columns = {name: ColumnFreedom(model, is_built) for name, model in self.models.items()}
        # A search is random, so one round that does not pay says little.
        patience, idle = 1 if is_built else 2, 0
        with self.budget.stopping_on_interrupt(lambda: True):
            while self.rounds < most_rounds and idle < patience and not self.budget.expired:
                kept, before = _values(columns), self.best.objective
                found = self._round(self.best, columns)
                self.stalled = found is None and not self.budget.expired
                if found is not None and found.objective < before:
                    self.best = found
                else:
                    _restore(columns, kept)
                idle = 0 if self.best.objective < (1 - PAYS) * before else idle + 1
                if found is None:
                    break
            if not is_built:
                self._search_the_base_as_long()
        if self.base.objective < self.best.objective:
            self.best = self.base
            _restore(columns, {name: column.start for name, column in columns.items()})
        return self.base, self.best

    def _search_the_base_as_long(self) -> None:
        """Else the joint optimum would be credited with what a longer search finds."""
        for number in range(1, self.searches + 1):
            if self.budget.expired or self.base is None:
                return
            _log.info("Searching on for the column as specified, %d of %d", number, self.searches)
            again = self._designed(self.base.rating.network, self.base.states, number)
            self.base = min(self.base, again, key=lambda design: design.objective)

    def _round(self, design: UnitDesign, columns: Mapping[str, ColumnFreedom]) -> UnitDesign | None:
        self.rounds += 1
        _log.info("Round %d: moving the column with the network", self.rounds)
        rating = design.rating
        worth = rating.hot_utility if rating.case.existing else design.tac
        network = rating.network if rating.case.existing else unsized(rating.network)
        step = JointStep(rating.case, network, columns, worth or 1.0)
        if (moved := self._descend(step, columns)) is None or self.budget.expired:
            return None
        self.searches += 1
        with contextlib.suppress(InfeasibleError, ConvergenceError):
            found = self._designed(moved, seed=self.searches)
            unit = "kW of hot utility" if rating.case.existing else "a year"
            _log.info("Round %d: %s %s", self.rounds, f"{found.objective:,.0f}", unit)
            return found
        return None

    def _descend(self, step: JointStep, columns: Mapping[str, ColumnFreedom]) -> Network | None:
        """Steps in a trust region. The columns end at the last point that holds every limit."""
        reach = {name: np.ones(len(column.settings)) for name, column in columns.items()}
        last = {name: 0 * each for name, each in reach.items()}
        kept = _values(columns)
        network, merit = None, np.inf
        for number in range(MOST_STEPS):
            if self.budget.expired or (steps := step.solve(reach, self.budget)) is None:
                break
            went = {name: column.move(steps[name]) for name, column in columns.items()}
            worst = max(column.limits().max() for column in columns.values())
            _log.debug("Step %d: merit %.5f, worst limit %.3f", number + 1, step.merit, worst)
            if all(went.values()) and worst <= 0:
                network = step.operated()
                kept = _values(columns)
                if abs(merit - step.merit) < SETTLED:
                    break
            merit = step.merit
            for name, own in steps.items():
                # A setting that turns back has passed its best, and gets less room.
                reach[name] = np.where(own * last[name] < 0, reach[name] / 2, reach[name])
                if not went[name]:
                    reach[name] = np.minimum(reach[name], np.abs(own).max()) / 3
                elif number >= LONG_STEPS:
                    reach[name] *= 0.6
            last = steps
            step.follow_columns()
        _restore(columns, kept)
        return network
