"""One run of annealing: a job that any thread, process or machine can do on its own."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from idaes_hen.budget import Budget
from idaes_hen.search.design import Candidate
from idaes_hen.search.kernel.entry import kernel
from idaes_hen.search.kernel.moves import ODDS, ODDS_OF_SHELLS, ODDS_WITH_PERIODS
from idaes_hen.search.kernel.state import Accuracy
from idaes_hen.search.kernel.walker import Walker
from idaes_hen.search.pool import Groups
from idaes_hen.search.problem import Problem, Records
from idaes_hen.search.workspace import Workspace

# The fields of `Accuracy`.
SEARCHING = 1e-6, 1e-3, 3e-4, 40
POLISHING = (1e-12, 5e-7, 1e-7, 400), (1e-8, 1e-4, 1e-5, 100)
SLICE_SECONDS = 0.02


@dataclass(frozen=True, eq=False)
class Run:
    """Anneal the streams in `scope` from `start`; those that it does not serve get utilities.

    Units beyond `allowance` cost `surcharge` each, and `severity` scales what flaws cost. A group
    is kept for the pool if its cost less its streams' `duals` is below `pool_cutoff`.
    """

    scope: tuple[int, ...]
    start: Candidate
    steps: int = 0
    seed: int = 0
    hottest: float = 1.0
    coldest: float = 1.0
    splits: bool = True
    allowance: int = 0
    surcharge: float = 0.0
    severity: float = 1.0
    duals: Records | float = 0.0
    pool_cutoff: float = -math.inf
    accuracy: tuple[float, float, float, int] = SEARCHING


@dataclass(frozen=True, eq=False)
class Finds:
    """`best` may have flaws. `records` have none, and are the best of their sizes."""

    best: Candidate
    flawed: bool
    records: list[Candidate]
    groups: Groups
    steps: int
    structures: int


def _prepare(problem: Problem, run: Run) -> Workspace:
    allowed = problem if run.splits else problem.without_splits()
    space = Workspace(allowed, run.scope, run.start, run.steps)
    walker, solver = space.walker, space.walker.solver
    odds = ODDS if space.periods == 1 else ODDS_WITH_PERIODS
    if problem.hardware.most_series and problem.hardware.priced:
        odds = odds | ODDS_OF_SHELLS
    cumulative = np.cumsum([odds.get(kind, 0) for kind in range(max(odds) + 1)])
    walker.move_odds = space.memory.share(cumulative / cumulative[-1])
    walker.allowance, walker.surcharge = run.allowance, run.surcharge
    walker.temperature, walker.pool_cutoff = run.hottest, run.pool_cutoff
    walker.cooling = (run.coldest / run.hottest) ** (1 / max(run.steps, 1))
    space.standings["dual"][: problem.process_count] = run.duals
    solver.random.counter, solver.severity = run.seed, run.severity
    solver.accuracy = Accuracy(*run.accuracy)
    return space


def _walk(walker: Walker, run: Run, budget: Budget) -> int:
    """Return the steps done. They go in slices, between which the clock is read."""
    advance, done, left, stride = kernel(), 0, run.steps, 1
    advance(walker, 0)
    started, hurried = time.monotonic(), False
    while left > 0 and budget.left() > 0:
        stride = min(stride, left)
        advance(walker, stride)
        done, spent = done + stride, max(time.monotonic() - started, 1e-9)
        stride = int(min(1 + SLICE_SECONDS * done / spent, 2 * stride))
        affordable = budget.left() * done / spent if spent > SLICE_SECONDS else math.inf
        left = int(min(run.steps - done, affordable))
        hurried |= left < run.steps - done
        if hurried:
            walker.cooling = (run.coldest / walker.temperature) ** (1 / max(left, 1))
    return done


def anneal(problem: Problem, run: Run, budget: Budget) -> Finds:
    """Do a run. One that would miss the deadline cools faster, and ends in time."""
    space = _prepare(problem, run)
    walker = space.walker
    steps, records = _walk(walker, run, budget), space.contents(walker.records)
    return Finds(
        best=Candidate.joined([space.design(walker.best)]),
        flawed=walker.tally.flaws > 0,
        records=[records.only(np.array([index])).stock for index in range(len(records.counts))],
        groups=space.contents(walker.pool),
        steps=steps,
        structures=walker.structures,
    )


def polish(problem: Problem, design: Candidate) -> Candidate:
    """Solve a design as tightly as possible. A unit that proves infeasible is taken out."""
    everything, attempts = tuple(range(problem.process_count)), []
    for accuracy in POLISHING:
        run = Run(everything, design, accuracy=accuracy)
        attempts.append(anneal(problem, run, Budget()).best)
        if attempts[-1].cost < 1.001 * design.cost:
            return attempts[-1]
    return attempts[0] if attempts[0].cost < 1.001 * attempts[1].cost else attempts[1]
