"""One run of annealing: a job that any thread, process or machine can do on its own."""

from __future__ import annotations

import json
import math
import os
import time
from dataclasses import dataclass

import numpy as np

from idaes_hen.search.design import Design
from idaes_hen.search.kernel.entry import kernel
from idaes_hen.search.kernel.state import Accuracy
from idaes_hen.search.problem import Problem, Records
from idaes_hen.search.workspace import Workspace

TUNE = dict(
    k0=3.0,
    k1=0.9,
    k2=0.8,
    k3=1e-6,
    k4=10,
    k5=2,
    k6=4,
    k7=0.5,
    k8=5,
    k9=0.1,
    k10=0.2,
    k11=0.03,
    k12=0,
    k13=0,
    k14=0,
    k15=0,
    o0=4,
    o1=0.12,
    o2=0.5,
    o3=0.1,
    o4=0.2,
    o5=0.05,
    o6=0,
    o7=0,
    split=0.3,
    ratio=25,
    gain=1e-6,
    viol=1e-3,
    smooth=3e-4,
    iters=40,
    moves=[2, 1, 1, 3, 3, 1, 3, 3, 0.5, 2, 2, 1, 0.5],
    lo=0.003,
    hi=0.12,
    restart=0.4,
    warm=0.5,
    usteps=40,
    rsteps=1000,
    ulo=6,
    uhi=14,
    side=0.06,
    part=10,
) | json.loads(os.environ.get("TUNE", "{}"))
STATS = np.zeros(80, np.int64)
SLICE_SECONDS = 0.02
# Searches of this process that have been told to stop.
stopped: set[str] = set()


@dataclass(frozen=True)
class Deadline:
    """`time` is by the calendar clock, the only one that machines share."""

    search: str
    time: float = math.inf

    def seconds_left(self) -> float:
        return 0.0 if self.search in stopped else self.time - time.time()


@dataclass(frozen=True, eq=False)
class Run:
    """Anneal the streams in `scope` from `start`; those that it does not serve get utilities.

    Units beyond `allowance` cost `surcharge` each, and `severity` scales what flaws cost. A group
    is kept for the pool if its cost less its streams' `duals` is below `pool_cutoff`.
    """

    scope: tuple[int, ...]
    start: Design
    steps: int = 0
    seed: int = 0
    temperature: float = 1.0
    splits: bool = True
    allowance: int = 0
    surcharge: float = 0.0
    severity: float = 1.0
    duals: Records | float = 0.0
    pool_cutoff: float = -math.inf
    polish: bool = False


@dataclass(frozen=True, eq=False)
class Finds:
    """`best` may have flaws. `records` have none, and are the best of their sizes."""

    best: Design
    records: list[Design]
    pool_entries: Records
    pool_stock: Design
    steps: int
    structures: int


def _prepare(problem: Problem, run: Run) -> Workspace:
    space = Workspace(problem, run.scope, run.start, run.steps)
    walker, solver = space.walker, space.walker.solver
    odds = np.array(TUNE["moves"], float)
    if space.periods == 1:
        odds[-2:] = 0
    walker.move_odds = space.memory.share(np.cumsum(odds) / np.cumsum(odds)[-1])
    walker.odds = space.memory.share(np.array([TUNE[f"o{i}"] for i in range(8)], float))
    walker.stats = space.memory.zeros(int, 80)
    solver.knobs[:] = [TUNE[f"k{i}"] for i in range(16)]
    walker.split_chance = TUNE["split"] if run.splits else 0.0
    walker.allowance, walker.surcharge = run.allowance, run.surcharge
    walker.temperature, walker.pool_cutoff = run.temperature, run.pool_cutoff
    walker.cooling = TUNE["ratio"] ** (-1 / max(run.steps, 1))
    space.standings["dual"][: problem.process_count] = run.duals
    solver.dice.throws, solver.severity = run.seed, run.severity
    solver.accuracy = (
        Accuracy(1e-12, 5e-7, 1e-7, 400)
        if run.polish
        else Accuracy(TUNE["gain"], TUNE["viol"], TUNE["smooth"], TUNE["iters"])
    )
    return space


def anneal(problem: Problem, run: Run, deadline: Deadline) -> Finds:
    """Do a run. One that would miss the deadline cools faster, and ends in time."""
    advance, space = kernel(), _prepare(problem, run)
    walker, done, planned, stride = space.walker, 0, run.steps, 1
    advance(walker, 0)
    started = time.monotonic()
    while done < planned and deadline.seconds_left() > 0:
        stride, before = min(stride, planned - done), time.monotonic()
        advance(walker, stride)
        done, now = done + stride, time.monotonic()
        stride = max(1, int(stride * min(SLICE_SECONDS / max(now - before, 1e-9), 8)))
        affordable = deadline.seconds_left() * done / max(now - started, 1e-9)
        planned = (
            done + int(min(run.steps - done, affordable))
            if now - started > SLICE_SECONDS
            else planned
        )
        if planned < run.steps:
            coldest = run.temperature / TUNE["ratio"]
            walker.cooling = (coldest / walker.temperature) ** (1 / max(planned - done, 1))
    entries, stock = space.contents(walker.records)
    records = [stock.part(slice(e["start"], e["start"] + e["count"])) for e in entries]
    best = Design.joined([space.design(walker.best)])
    STATS[:] += space.memory.view(walker.stats)
    STATS[-5:] += [
        walker.structures,
        walker.solves,
        walker.solver.iterations,
        walker.solver.evaluations,
        walker.accepted,
    ]
    return Finds(best, records, *space.contents(walker.pool), done, walker.structures)


def polish(problem: Problem, design: Design) -> Design:
    """Solve a design as tightly as possible. A group that proves infeasible gets utilities."""
    run = Run(tuple(range(problem.process_count)), design, polish=True)
    return anneal(problem, run, Deadline("")).best
