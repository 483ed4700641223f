"""Design a heat exchanger network."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from idaes_hen import stopping
from idaes_hen.case.load import CaseSource, load_case
from idaes_hen.case.model import Case
from idaes_hen.errors import InputError
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating
from idaes_hen.studies.network_result import NetworkResult, NetworkSource, as_network

if TYPE_CHECKING:
    from idaes_hen.search.driver import Progress, SearchOutcome

METHODS = ("search", "minlp", "sequential")
WITHOUT_SPLITS = "no splits"


@stopping.stoppable()
def synthesize(
    case: CaseSource,
    *,
    method: str = "search",
    time_limit: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    start: NetworkSource | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> NetworkResult:
    """The best network found for a case, checked and costed, with alternatives to it.

    `method` is `search`, or `minlp` or `sequential` for the published stage-wise methods. The
    budget is `time_limit` seconds, or `steps`, with which a `seed` repeats exactly. The search
    runs on `workers` threads (by default one per core) or on an `executor`, may `start` from a
    network, and calls `progress` with an object that has `done`, `seconds` and `best`.

    Raises `InfeasibleError` if there is no network, or none was found.

    >>> result = synthesize("isothermal_1", steps=2000)
    >>> round(result.summary["tac"]), result.summary["units"]
    (142585, 4)
    """
    began = time.monotonic()
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from: {', '.join(METHODS)}.")
    from idaes_hen.search.driver import SHORTEST_SEARCH, check_budget, search

    check_budget(time_limit, steps, seed)
    if method != "search":  # Loading Pyomo counts against the limit.
        import_module("idaes_hen.studies.synthesize.stagewise")
    loaded = load_case(case)
    network = None if start is None else as_network(start)
    if loaded.existing:
        note = "The case's existing network is set aside: every unit is new."
        loaded = replace(loaded, existing=None, notes=(note, *loaded.notes))
    if time_limit is not None:
        time_limit = max(time_limit - (time.monotonic() - began), SHORTEST_SEARCH)
    budget: dict[str, Any] = {
        "time_limit": time_limit,
        "steps": steps,
        "seed": seed,
        "workers": workers,
    }
    if method != "search" or loaded.changes_pressure:
        result = _by_another_method(loaded, method, executor, network, budget)
    else:
        outcome = search(loaded, executor=executor, start=network, progress=progress, **budget)
        result = _result(outcome, seed, timed=time_limit is not None or steps is None)
    if network is None:
        return result
    from idaes_hen.studies.synthesize.start import with_its_hardware

    return with_its_hardware(result, network)


def _by_another_method(
    case: Case,
    method: str,
    executor: Executor | None,
    start: Network | None,
    budget: dict[str, Any],
) -> NetworkResult:
    which = "A case that changes pressure" if case.changes_pressure else f"The {method} method"
    if executor is not None:
        raise InputError(f"{which} runs on this machine only. Leave out the executor or scheduler.")
    if case.changes_pressure:
        from idaes_hen.studies.synthesize.work import synthesize_work

        return synthesize_work(case, method=method, start=start, **budget)
    if method == "minlp":
        from idaes_hen.studies.synthesize.stagewise import synthesize_minlp

        return synthesize_minlp(case, start=start, **budget)
    if start is not None:
        raise InputError(f"{which} cannot start from a given network. Leave out the start.")
    from idaes_hen.studies.synthesize.sequential import synthesize_sequential

    return synthesize_sequential(case, **budget)


def _alternatives(outcome: SearchOutcome) -> dict[str, Rating]:
    labelled = {f"{n} {'unit' if n == 1 else 'units'}": r for n, r in outcome.by_units.items()}
    if outcome.without_splits is not None and outcome.best.case.splits:
        labelled[WITHOUT_SPLITS] = outcome.without_splits
    return labelled


def _result(outcome: SearchOutcome, seed: int, timed: bool) -> NetworkResult:
    """A search by steps reports no time, so that its whole output repeats."""
    run: dict[str, Any] = {"method": "search", "seed": seed, "steps": outcome.steps}
    run |= {"structures": outcome.structures, "interrupted": outcome.interrupted}
    note = f"The best of {outcome.structures:,} structures that the search tried with seed {seed}"
    if timed:
        run |= {"seconds": outcome.seconds, "workers": outcome.workers}
        note += f" in {outcome.seconds:.1f} s"
    note += ", until it was interrupted" * outcome.interrupted + "; a better one may exist."
    return NetworkResult(
        outcome.best, notes=(note,), run={"run": run}, alternatives=_alternatives(outcome)
    )
