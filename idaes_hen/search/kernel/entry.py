"""The kernel's one entry point, compiled on first use and then loaded from disk."""

from __future__ import annotations

import functools
import hashlib
import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from idaes_hen.case import rules
from idaes_hen.search.kernel.anneal import anneal
from idaes_hen.search.kernel.linking import OPTIONS
from idaes_hen.search.kernel.walker import Walker

_logger = logging.getLogger(__name__)
_lock = threading.Lock()


class _Announcer(event.Listener):
    """Says so if numba starts to compile, which it does not when its cache serves."""

    started: float | None = None

    def on_start(self, _: Any) -> None:
        if self.started is None:
            self.started = time.monotonic()
            _logger.warning("Compiling the search. This happens once, and takes under a minute.")

    def on_end(self, _: Any) -> None:
        pass


@functools.cache
def _dispatcher() -> Any:
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(rules.__file__)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    # numba's cache notices a change only in the file of the function itself, but it goes by name.
    anneal.__qualname__ = f"anneal_{digest[:12]}" + "_checked" * bool(numba.config.BOUNDSCHECK)
    try:
        return numba.njit(anneal, nogil=True, cache=True, **OPTIONS)
    except RuntimeError:
        _logger.warning("No folder can hold the compiled search. Set NUMBA_CACHE_DIR to one.")
        return numba.njit(anneal, nogil=True, **OPTIONS)


def prepare() -> float:
    """Load or compile the kernel; return the seconds spent compiling."""
    announcer = _Announcer()
    with _lock:
        if not _dispatcher().signatures:
            with event.install_listener("numba:compile", announcer):
                _dispatcher().compile((numba.typeof(Walker()), numba.int64))
    return 0.0 if announcer.started is None else time.monotonic() - announcer.started


def kernel() -> Callable[[Walker, int], None]:
    """`anneal`, compiled. It releases the GIL."""
    prepare()
    return _dispatcher()
