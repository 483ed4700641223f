"""What Ctrl-C and SIGTERM do to a long piece of work.

Work that has no answer yet ends at once, by `KeyboardInterrupt`. Work that is `improving` an answer
sees every `Budget` expire, and is interrupted only if it is slow to notice. Checking and saving the
answer afterwards are left to finish, unless the user insists.
"""

from __future__ import annotations

import _thread
import contextlib
import logging
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

_logger = logging.getLogger(__name__)

# Seconds after a signal, until work that ignores its budget is interrupted, and until another
# signal ends everything. A terminal and a parent process may both pass on the same one.
PATIENCE, INSISTENCE = 1.5, 3.0


@dataclass
class _Scope:
    """One study in progress: in how many `improving` blocks it is, and whether any has ended."""

    improving: int = 0
    finishing: bool = False


@dataclass
class _Request:
    number: int
    time: float = field(default_factory=time.monotonic)
    overdue: bool = False
    waived: bool = False


_scopes: list[_Scope] = []
_requests: list[_Request] = []


def requested() -> int:
    """The signal that has asked the work to stop, or 0."""
    return next((request.number for request in _requests if not request.waived), 0)


def _is_main() -> bool:
    return threading.current_thread() is threading.main_thread()


def request(number: int = signal.SIGINT) -> None:
    """Note a signal that something else has caught."""
    if _scopes and not _requests:
        _requests.append(_Request(number))


def _on_signal(number: int, _: object) -> None:
    scope = _scopes[-1] if _scopes else _Scope()
    if not _requests:
        request(number)
        if not (scope.improving or scope.finishing):
            raise KeyboardInterrupt
        # `threading` takes locks that the interrupted code may hold.
        _thread.start_new_thread(_remind, (_requests[0],))
    elif _requests[0].overdue:
        _requests[0].overdue = False
        if scope.improving and not (scope.finishing or _requests[0].waived):
            raise KeyboardInterrupt
    elif time.monotonic() > _requests[0].time + INSISTENCE:
        raise KeyboardInterrupt


def _remind(pending: _Request) -> None:
    time.sleep(PATIENCE)
    if _requests[:1] != [pending]:
        return
    _logger.warning("Stopping with the best so far. Another Ctrl-C would abandon it.")
    if any(scope.improving for scope in _scopes[-1:]):
        pending.overdue = True
        if hasattr(signal, "pthread_kill"):  # Only this also ends a wait for a solver's process.
            signal.pthread_kill(threading.main_thread().ident or 0, pending.number)
        else:
            _thread.interrupt_main()


@contextlib.contextmanager
def stoppable(*, own_process: bool = False) -> Iterator[None]:
    """Around a study, or as its decorator. SIGTERM is caught only in an `own_process`.

    A program's own handlers stay as they are.
    """
    if not _is_main():
        yield
        return
    defaults = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    numbers = [n for n in list(defaults)[: 1 + own_process] if signal.getsignal(n) == defaults[n]]
    _scopes.append(_Scope())
    try:
        for number in numbers:
            signal.signal(number, _on_signal)
        yield
    finally:
        _scopes.pop()
        if not _scopes:
            _requests.clear()
        for number in numbers:
            signal.signal(number, defaults[number])  # type: ignore[arg-type]


def _scope() -> _Scope:
    return _scopes[-1] if _scopes and _is_main() else _Scope()


@contextlib.contextmanager
def improving() -> Iterator[None]:
    """Around work that watches its budget. What follows it in the study counts as finishing."""
    scope = _scope()
    scope.improving, scope.finishing = scope.improving + 1, False
    try:
        yield
    finally:
        scope.finishing = scope.improving == 1
        scope.improving -= 1


def finishing() -> None:
    """From here to the end of the study or command, a signal lets the work finish."""
    _scope().finishing = True


@contextlib.contextmanager
def in_solver() -> Iterator[None]:
    """Around compiled code that asks for `requested`, and that no exception may pass through."""
    scope, before = _scope(), requested()
    was_finishing, scope.finishing = scope.finishing, True
    try:
        yield
    finally:
        scope.finishing = was_finishing
    if requested() and not (before or scope.improving or scope.finishing) and _is_main():
        raise KeyboardInterrupt


@contextlib.contextmanager
def waived() -> Iterator[None]:
    """Let budgets run, for the short piece of work that makes a stopped answer whole."""
    pending = _requests[:] if _is_main() else []
    for each in pending:
        each.waived = True
    try:
        yield
    finally:
        for each in pending:
            each.waived = False
