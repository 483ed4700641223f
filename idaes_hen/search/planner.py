"""Which run to do next, and what to make of its finds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np

from idaes_hen.budget import Budget
from idaes_hen.search.archive import Archive, SizeLimit
from idaes_hen.search.design import Candidate
from idaes_hen.search.pool import Cover, Groups, cover
from idaes_hen.search.problem import Records
from idaes_hen.search.runs import Finds, Run, anneal
from idaes_hen.search.schedule import Scales, log_uniform

RESTART_SHARE, ALTERNATIVE_SHARE = 0.4, 0.06
# Steps per stream of a restart, and per pair of streams of a rework.
RESTART_STEPS, REWORK_STEPS = 1000, 40
# A restart takes this share of all steps so far, if that is more.
RESTART_GROWTH = 0.04
REWORK_SIZES = 9, 22  # streams
WARM_CHANCE, ADAPT_CHANCE = 0.4, 0.3
STEPS_PER_COVER_EFFORT = 4


class Activity(Enum):
    REWORK = auto()  # a few groups of the best network
    RESTART = auto()  # everything, from utilities alone
    FEWER_UNITS = auto()
    NO_SPLITS = auto()


@dataclass(frozen=True)
class Job:
    """`work` is for any worker; its result goes to `absorb`, back in the driver."""

    work: Callable[[Budget], Any]
    absorb: Callable[[Any], None]


@dataclass(frozen=True, eq=False)
class RunPlan:
    """Anneal `scope` from `start`, and leave the `rest` of a network as it is."""

    scope: tuple[int, ...]
    start: Candidate
    rest: Candidate
    steps: float


class RunPlanner:
    """Its jobs depend only on the seed and on the results absorbed so far, never on the clock."""

    def __init__(self, archive: Archive, seed: int, steps: float, start: Candidate | None) -> None:
        self.archive, self.problem = archive, archive.problem
        self.random = np.random.default_rng(seed)
        self.everything = tuple(range(self.problem.process_count))
        self.blank = Candidate.blank(self.problem)
        self.steps_left, self.start = steps, start
        self.skeleton = self.blank if start is None else start.part(start.units["kept"] > 0)
        self.planned: Counter[Activity] = Counter()
        self.pool: list[Groups] = []
        self.duals: Records | float = 0.0
        self.pool_cutoff, self.next_partition = math.inf, 0.0
        self.severity = 1.0
        self.steps = self.structures = 0

    def next_job(self) -> Job:
        best, goal = self.archive.best(), self.archive.goal
        if self.start is not None:
            plan, self.start = RunPlan(self.everything, self.start, self.blank, 0), None
            return self._job(Activity.REWORK, goal, plan)
        if best is not None and self.planned.total() >= self.next_partition:
            return self.partition(best)
        activity = self._neglected_activity(best is not None)
        if activity is Activity.NO_SPLITS:
            goal = SizeLimit(goal.max_units, splits=False)
        elif activity is Activity.FEWER_UNITS and best is not None:
            fewer = best.unit_count(self.problem) - self.random.geometric(0.35)
            goal = SizeLimit(max(fewer, 0), goal.splits)
        base = self.archive.closest(goal)
        if base is None or activity is Activity.RESTART:
            return self._job(activity, goal, self._restart(first=base is None))
        if goal != self.archive.goal and best is not None and self.random.random() < ADAPT_CHANCE:
            return self._job(activity, goal, self._adapt(best))
        return self._job(activity, goal, self._rework(base))

    def _neglected_activity(self, alternatives: bool) -> Activity:
        # The larger a plant, the less likely a fresh start is to catch up.
        restart = RESTART_SHARE * min(1.0, 40 / len(self.everything)) ** 2
        shares = {Activity.REWORK: 1 - restart - 2 * ALTERNATIVE_SHARE, Activity.RESTART: restart}
        if alternatives:
            shares[Activity.FEWER_UNITS] = ALTERNATIVE_SHARE
        if alternatives and self.problem.splits:
            shares[Activity.NO_SPLITS] = ALTERNATIVE_SHARE
        head_start = 30 * len(self.everything)
        return min(shares, key=lambda name: (self.planned[name] + head_start) / shares[name])

    def _restart(self, first: bool) -> RunPlan:
        """The first is short, for an early answer. Later ones grow with the search."""
        least = RESTART_STEPS * len(self.everything)
        grown = min(max(RESTART_GROWTH * self.planned.total(), least), 10 * least)
        steps = 0.2 * least if first else grown
        return RunPlan(self.everything, self.skeleton, self.blank, steps)

    def _adapt(self, best: Candidate) -> RunPlan:
        """Make an alternative out of the best network."""
        return RunPlan(self.everything, best, self.blank, 200 * len(self.everything))

    def _rework(self, base: Candidate) -> RunPlan:
        groups, size = base.groups(self.problem), self.random.integers(*REWORK_SIZES)
        scope: list[int] = []
        for index in self.random.permutation(len(groups)):
            if len(scope) < size:
                scope += groups[index]
        inside, warm = base.serving(scope), self.random.random() < WARM_CHANCE
        start = base.part(inside) if warm else self._skeleton_of(scope)
        steps = REWORK_STEPS * len(scope) * min(len(scope), 25)
        return RunPlan(tuple(scope), start, base.part(~inside), steps)

    def _skeleton_of(self, scope: list[int]) -> Candidate:
        """The kept units that lie wholly among some streams."""
        if not len(self.skeleton.units):
            return self.blank
        return self.skeleton.part(~self.skeleton.serving(set(self.everything) - set(scope)))

    def _job(self, activity: Activity, goal: SizeLimit, plan: RunPlan) -> Job:
        steps = int(min(plan.steps, self.steps_left))
        self.steps_left -= steps
        self.planned[activity] += steps
        scales = Scales.of(self.problem, self.archive.best(SizeLimit()))
        warm = bool((plan.start.units["kept"] == 0).any())
        hottest, coldest = scales.temperatures(self.random, warm)
        allowance, surcharge = 0, 0.0
        if goal.max_units < math.inf:
            allowance = int(goal.max_units) - plan.rest.unit_count(self.problem)
            surcharge = scales.stream * log_uniform(self.random, 0.03, 3.0) * self.severity
        elif self.problem.tie_break:
            surcharge = coldest * log_uniform(self.random, 3.0, 30.0)
        run = Run(
            plan.scope,
            plan.start,
            steps,
            seed=int(self.random.integers(2**62)),
            hottest=hottest,
            coldest=coldest,
            splits=goal.splits,
            allowance=allowance,
            surcharge=surcharge,
            severity=self.severity,
            duals=self.duals,
            pool_cutoff=self.pool_cutoff,
        )
        absorb = partial(self._absorb_finds, run, goal, plan.rest)
        return Job(partial(anneal, self.problem, run), absorb)

    def _complements(self, run: Run, goal: SizeLimit, rest: Candidate) -> list[Candidate]:
        """What a run's finds can be joined with: the best may have changed while it was away."""
        leader = self.archive.closest(goal)
        if leader is not None and len(rest.units):
            inside = leader.serving(run.scope)
            fits = leader.part(inside).process_streams(self.problem) == set(run.scope)
            if fits and leader.part(~inside).cost != rest.cost:
                return [leader.part(~inside), rest]
        return [rest]

    def _absorb_finds(self, run: Run, goal: SizeLimit, rest: Candidate, finds: Finds) -> None:
        self.steps += finds.steps
        self.structures += finds.structures
        self.pool.append(finds.groups)
        for others in self._complements(run, goal, rest):
            for found in (finds.best, *finds.records):
                self.archive.offer(Candidate.joined([found, others]))
        if goal == self.archive.goal:
            # Flaws must cost enough to be mended, but not so much that no run can pass through.
            failed = self.archive.best() is None or finds.flawed
            self.severity = float(np.clip(self.severity * (2.0 if failed else 0.9), 1.0, 1e3))

    def partition(self, best: Candidate) -> Job:
        """The job of beating a design with the groups in the pool."""
        batches, self.pool, self.next_partition = self.pool, [], math.inf
        return Job(partial(cover, self.problem, batches, best), self._absorb_cover)

    def _absorb_cover(self, found: Cover) -> None:
        self.next_partition = self.planned.total() + STEPS_PER_COVER_EFFORT * found.effort
        self.pool.append(found.kept)
        self.duals, self.pool_cutoff = found.duals, found.cutoff
        if found.design is not None:
            self.archive.offer(found.design)
