"""Which run to do next, and what to make of its finds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from idaes_hen.search.archive import Archive, Goal
from idaes_hen.search.design import Design
from idaes_hen.search.pool import Column, Cover, Pool, cover
from idaes_hen.search.runs import TUNE, Deadline, Finds, Run, anneal


@dataclass(frozen=True)
class Job:
    """`work` is for any worker; its result goes to `absorb`, back in the driver."""

    work: Callable[[Deadline], Any]
    absorb: Callable[[Any], None]


class Planner:
    """Its plans depend only on the seed and on the results absorbed so far, never on the clock."""

    def __init__(self, archive: Archive, seed: int, steps: float, start: Design | None) -> None:
        self.archive, self.problem, self.pool = archive, archive.problem, Pool(archive.problem)
        self.random = np.random.default_rng(seed)
        self.everything = tuple(range(self.problem.process_count))
        self.steps_left, self.start = steps, start
        self.planned: Counter[str] = Counter()
        self.next_partition: float = 0
        self.severity = 1.0
        self.steps = self.structures = 0

    def next_job(self) -> Job:
        best = self.archive.best()
        if best is not None and self.planned.total() >= self.next_partition:
            return self._partition(best)
        if self.start is not None:
            start, self.start = self.start, None
            return self._job("rework", self.archive.goal, self.everything, start, 0)
        activity = self._neglected_activity() if best is not None else "first"
        goal = self._goal(activity, best)
        base = self.archive.closest(goal)
        count = len(self.everything)
        if (
            base is None
            or activity == "restart"
            or (activity == "first" and self.random.random() < 0.3)
        ):
            least = TUNE["rsteps"] * count
            steps = (
                np.clip(0.04 * self.planned.total(), least, 10 * least)
                if base is not None
                else 200 * count
            )
            return self._job(activity, goal, self.everything, None, steps)
        scope = self._union(base)
        warm = self.random.random() < TUNE["warm"]
        steps = TUNE["usteps"] * len(scope) * min(len(scope), 25)
        return self._job(activity, goal, scope, base, steps, warm)

    def _neglected_activity(self) -> str:
        shares = {
            "rework": 0.9 - TUNE["restart"],
            "restart": TUNE["restart"],
            "fewer": TUNE["side"],
        }
        if self.problem.splits:
            shares["unsplit"] = TUNE["side"]
        return min(
            shares,
            key=lambda name: (self.planned[name] + 100 * len(self.everything)) / shares[name],
        )

    def _goal(self, activity: str, best: Design | None) -> Goal:
        goal = self.archive.goal
        if activity == "unsplit":
            return Goal(goal.max_units, splits=False)
        if activity == "fewer" and best is not None:
            fewer = best.unit_count(self.problem) - self.random.geometric(0.4)
            return Goal(max(fewer, 0), goal.splits)
        return goal

    def _union(self, base: Design) -> tuple[int, ...]:
        """The streams of a few groups, which can be redesigned without touching the others."""
        groups, size = base.groups(self.problem), self.random.integers(TUNE["ulo"], TUNE["uhi"])
        scope: list[int] = []
        for index in self.random.permutation(len(groups)):
            if len(scope) < size:
                scope += groups[index]
        return tuple(scope)

    def _between(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def _cost_per_stream(self) -> float:
        best = self.archive.closest(Goal())
        if best is None or best is self.archive.nearest:
            return 0.3 * self.problem.stream_cost
        spent = float(np.abs(best.units["cost"]).sum()) / len(self.everything)
        return max(spent, (0.03 if self.problem.tie_break else 1e-6) * self.problem.stream_cost)

    def _job(
        self,
        activity: str,
        goal: Goal,
        scope: tuple[int, ...],
        base: Design | None,
        steps: float,
        warm: bool = True,
    ) -> Job:
        steps = int(min(steps, self.steps_left))
        self.steps_left -= steps
        self.planned[activity] += steps
        start = rest = Design.blank(self.problem)
        if base is not None:
            inside = base.serving(scope)
            start, rest = base.part(inside) if warm else start, base.part(~inside)
        scale = self._cost_per_stream()
        temperature = scale * self._between(TUNE["lo"], TUNE["hi"])
        allowance, surcharge = 0, 0.0
        if goal.max_units < math.inf:
            allowance = int(goal.max_units) - rest.unit_count(self.problem)
            surcharge = scale * self._between(0.03, 3.0) * self.severity
        elif self.problem.tie_break:
            temperature *= self._between(0.03, 1.0)
            surcharge = temperature * self._between(0.1, 1.0)
        run = Run(
            scope,
            start,
            steps,
            seed=int(self.random.integers(2**62)),
            temperature=temperature,
            splits=goal.splits,
            allowance=allowance,
            surcharge=surcharge,
            severity=self.severity,
            duals=self.pool.duals,
            pool_cutoff=self.pool.cutoff,
        )
        return Job(partial(anneal, self.problem, run), partial(self._absorb_finds, run, goal, rest))

    def _absorb_finds(self, run: Run, goal: Goal, rest: Design, finds: Finds) -> None:
        self.steps += finds.steps
        self.structures += finds.structures
        self.pool.add_finds(finds)
        rests = [rest]
        leader = self.archive.closest(goal)
        if leader is not None and len(rest.units):
            # The best may have changed elsewhere while this run was under way.
            inside = leader.serving(run.scope)
            if leader.part(inside).process_streams(self.problem) == set(run.scope):
                rests.append(leader.part(~inside))
        for others in rests[: 1 if len(rests) > 1 and rests[1].cost == rest.cost else 2]:
            for found in (finds.best, *finds.records):
                self.archive.offer(Design.joined([found, others]))
        if goal == self.archive.goal:
            failed = self.archive.best() is None or finds.best.shortfalls(self.problem)
            self.severity = float(np.clip(self.severity * (2.0 if failed else 0.9), 1.0, 1e3))

    def _partition(self, best: Design) -> Job:
        partition, columns = self.pool.partition(best)
        self.next_partition = math.inf
        return Job(partial(cover, partition), partial(self._absorb_cover, columns))

    def _absorb_cover(self, columns: list[Column], found: Cover | None) -> None:
        effort = len(columns) / 4 + (found.iterations if found else 0) + 200
        self.next_partition = self.planned.total() + TUNE["part"] * effort
        if found is not None:
            self.pool.learn(found, columns)
            if found.chosen:
                self.archive.offer(Design.joined([columns[i].design for i in found.chosen]))
