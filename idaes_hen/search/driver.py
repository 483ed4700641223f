"""The network search: runs of annealing on any number of workers, and their polished results."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass, field, replace
from typing import Any

from idaes_hen import stopping
from idaes_hen.budget import Budget
from idaes_hen.case.model import Case
from idaes_hen.errors import ConvergenceError, InputError
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating
from idaes_hen.network.structure import check_structure
from idaes_hen.search.archive import Archive
from idaes_hen.search.executors import POLL_SECONDS, Lookout, open_executor, worker_count
from idaes_hen.search.finish import finish, finishing_seconds
from idaes_hen.search.keep import keeping
from idaes_hen.search.kernel.entry import prepare
from idaes_hen.search.planner import Job, RunPlanner
from idaes_hen.search.problem import describe
from idaes_hen.search.refusals import check_case
from idaes_hen.search.translate import from_network

_logger = logging.getLogger(__name__)

# A search by steps keeps at most this many runs in flight, whatever the number of workers.
REPEATABLE_WINDOW = 8
# How long to wait for runs that are late, or that were told to stop.
GRACE_SECONDS = 0.5
SHORTEST_SEARCH, CLOSING_SECONDS = 0.2, 0.15


@dataclass(frozen=True, slots=True)
class Progress:
    """`done` runs from 0 to 1. `best` is the search's own figure for the objective."""

    done: float
    seconds: float
    best: float | None


@dataclass(frozen=True)
class SearchOutcome:
    """Every network here is feasible. `history` has the seconds and objective of each new best.

    `seconds` leave out `compile_seconds`. A structure is a proposal that could be balanced.
    """

    best: Rating
    by_units: dict[int, Rating]
    without_splits: Rating | None
    steps: int = 0
    structures: int = 0
    seconds: float = 0.0
    compile_seconds: float = 0.0
    workers: int = 1
    interrupted: bool = False
    history: list[tuple[float, float]] = field(default_factory=list)


def default_time_limit(case: Case) -> float:
    """A second for each stream in each period, from 5 to 60."""
    return float(min(max(sum(len(period.streams) for period in case.periods), 5), 60))


def check_budget(time_limit: float | None, steps: int | None, seed: int) -> None:
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"The time limit is {time_limit}. Give a positive number of seconds.")
    if steps is not None and steps < 1:
        raise InputError(f"The number of steps is {steps}. Give 1 or more.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give 0 or more.")


@dataclass
class _Dispatcher:
    """Keeps the workers busy with the planner's jobs until the steps or the time run out."""

    planner: RunPlanner
    lookout: Lookout
    workers: int
    steps: int | None
    started: float
    budget: Budget
    progress: Callable[[Progress], None] | None
    pending: dict[Future[Any], Job] = field(default_factory=dict)
    history: list[tuple[float, float]] = field(default_factory=list)
    absorbed: int = 0

    def run(self) -> bool:
        """Return whether the search was cut short."""
        try:
            with self.budget.stopping_on_interrupt(self._salvage):
                self._work()
            return self.budget.interrupted
        except BrokenExecutor as error:
            if not self._salvage():
                raise _lost(error) from None
            _logger.warning("%s The search ends here.", error)
            return True
        finally:
            self.budget.stop()
            for future in self.pending:
                future.cancel()

    def _salvage(self) -> bool:
        self._collect_the_rest()
        return self.planner.archive.best() is not None

    def _work(self) -> None:
        while not self.budget.expired or not self.absorbed:
            while len(self.pending) < self._window() and self.planner.steps_left > 0:
                job = self.planner.next_job()
                self.pending[self.lookout.submit(job.work, self.budget)] = job
            if not self.pending:
                break
            # Only results taken in the order of their jobs make a search repeat exactly.
            awaited = list(self.pending)[: None if self.steps is None else 1]
            wait(awaited, POLL_SECONDS, FIRST_COMPLETED)
            for future in awaited:
                if future.done():
                    self._absorb(future)
            self.lookout.check()
            self._report()
        self._collect_the_rest()
        self._cover_once_more()

    def _cover_once_more(self) -> None:
        """The groups of the last runs have not been tried with the others yet."""
        best = self.planner.archive.best()
        if best is not None and not self.budget.interrupted:
            job = self.planner.partition(best)
            job.absorb(job.work(replace(self.budget, end=self.budget.end + CLOSING_SECONDS)))
            self._note_best()

    def _window(self) -> int:
        return self.workers if self.steps is None else min(1 + self.absorbed, REPEATABLE_WINDOW)

    def _absorb(self, future: Future[Any]) -> None:
        self.pending.pop(future).absorb(self.lookout.result(future))
        self.absorbed += 1
        self._note_best()

    def _note_best(self) -> None:
        best = self.planner.archive.best()
        if best is not None and (not self.history or best.cost < self.history[-1][1]):
            self.history.append((time.time() - self.started, best.cost))

    def _collect_the_rest(self) -> None:
        wait(self.pending, GRACE_SECONDS)
        for future in list(self.pending):
            if future.done() and not future.cancelled() and future.exception() is None:
                self._absorb(future)

    def _report(self) -> None:
        if self.progress is not None:
            seconds = time.time() - self.started
            by_time = seconds / (self.budget.end - self.started)
            done = min(max(by_time, self.planner.steps / (self.steps or math.inf)), 1.0)
            self.progress(Progress(done, seconds, self.history[-1][1] if self.history else None))


def _prepare_workers(executor: Executor | None, workers: int) -> float:
    """Have the kernel ready here and on the workers; return the seconds spent compiling."""
    seconds = prepare()
    if executor is None:
        return seconds
    lookout = Lookout(executor)
    try:
        futures = [lookout.submit(prepare) for _ in range(workers)]
        lookout.check()
        while wait(futures, POLL_SECONDS).not_done:
            lookout.check()
        return seconds + float(max(map(lookout.result, futures)))
    except BrokenExecutor as error:
        raise _lost(error) from None


def _lost(error: BrokenExecutor) -> ConvergenceError:
    return ConvergenceError(f"{error} No network had been found yet. Start them, and search again.")


@stopping.stoppable()
def search(
    case: Case,
    *,
    time_limit: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    start: Network | None = None,
    keep: Sequence[str] = (),
    progress: Callable[[Progress], None] | None = None,
) -> SearchOutcome:
    """The best networks found for a case's objective, within `time_limit` seconds or `steps`.

    With `steps` alone, a `seed` repeats exactly on any number of `workers`. Those are threads,
    unless an `executor` is given. The result is no worse than a feasible `start`, and has those
    of its units that are named in `keep`. Ctrl-C ends the search early, with the best so far. Every
    unit is priced as new: a case with an `existing` network is refused, as is one that changes
    pressures. Raises `InfeasibleError` if no network is found.
    """
    started = time.time()
    check_budget(time_limit, steps, seed)
    check_case(case)
    if start is not None:
        check_structure(case, start)
    workers, problem = worker_count(workers), describe(case)
    exact = describe(case, exact=True) if problem.simplified else problem
    if start is not None and keep:
        problem, exact = (keeping(case, each, start, keep) for each in (problem, exact))
    archive = Archive(problem, exact)
    first = None if start is None else from_network(case, problem, start)
    planner = RunPlanner(archive, seed, steps or math.inf, first)
    compile_seconds = _prepare_workers(executor, workers)
    started += compile_seconds
    limit = time_limit or (math.inf if steps else default_time_limit(case))
    end = started + limit - min(CLOSING_SECONDS + finishing_seconds(archive.exact), 0.2 * limit)
    budget = Budget(max(end, time.time() + SHORTEST_SEARCH))
    with open_executor(executor, workers) as pool:
        dispatcher = _Dispatcher(planner, Lookout(pool), workers, steps, started, budget, progress)
        interrupted = dispatcher.run()
    return SearchOutcome(
        *finish(case, archive, start, max(started + limit, time.time() + SHORTEST_SEARCH)),
        steps=planner.steps,
        structures=planner.structures,
        seconds=time.time() - started,
        compile_seconds=compile_seconds,
        workers=workers,
        interrupted=interrupted,
        history=dispatcher.history,
    )
