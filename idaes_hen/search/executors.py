"""Where searches and sweeps run: local threads or processes, any executor, or a Dask cluster."""

from __future__ import annotations

import contextlib
import math
import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

from idaes_hen.errors import InputError

CONNECT_TIMEOUT = 10.0  # s
CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def _usable_cores() -> int:
    """A container may see many more cores than it is given time on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, CPU_QUOTA.read_text().split())
    except (OSError, ValueError):
        return cores or 1
    return min(cores or 1, math.ceil(quota / period))


def worker_count(workers: int | None = None) -> int:
    """`workers`, or by default every core that this process may use."""
    if workers is None:
        return _usable_cores()
    if workers < 1:
        raise InputError(f"The number of workers is {workers}. Give 1 or more.")
    return workers


@contextlib.contextmanager
def open_executor(
    executor: Executor | None = None, workers: int | None = None, *, processes: bool = False
) -> Iterator[Executor]:
    """The caller's `executor`, which stays open, or else a local pool that is closed afterwards.

    Threads suit the search, which releases the GIL, and need no `__main__` guard in a script.
    Pyomo models need `processes`.
    """
    if executor is not None:
        yield executor
        return
    count = worker_count(workers)
    pool = (
        ProcessPoolExecutor(count, mp_context=multiprocessing.get_context("spawn"))
        if processes
        else ThreadPoolExecutor(count, thread_name_prefix="idaes-hen")
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def connect(
    scheduler: str | None, workers: int | None = None
) -> Iterator[tuple[Executor | None, int | None]]:
    """An executor on the Dask scheduler at an address, and how many tasks to keep it busy with.

    That is `workers` if given, and otherwise the cluster's threads. Without an address the
    executor is None, so the pair can be handed on as it is. Dask reruns a lost worker's tasks.
    """
    if scheduler is None:
        yield None, workers
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Run: pip install "dask[distributed]"') from None
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler` "
            "and give the address that it prints."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(
                f"The scheduler at {scheduler} has no workers. Start some with `dask worker`."
            )
        yield client.get_executor(pure=False), threads if workers is None else workers
