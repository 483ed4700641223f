"""How long a piece of work may go on."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from idaes_hen import stopping


@dataclass
class Budget:
    """Ends at a time, after a number of `steps`, when it is stopped, or on Ctrl-C or SIGTERM.

    `end` is by the calendar clock, the only one that machines share. A part of a budget stops
    with the whole, and the whole with any part.

    >>> budget = Budget.of(None)
    >>> with budget.part(0.5).stopping_on_interrupt(lambda: True):
    ...     raise KeyboardInterrupt
    >>> budget.interrupted, budget.left()
    (True, 0.0)
    """

    end: float = math.inf
    steps: float = math.inf
    used: int = 0
    _stops: list[bool] = field(default_factory=list)

    @classmethod
    def of(cls, seconds: float | None, steps: int | None = None) -> Budget:
        """Starting now. None means no limit."""
        return cls(math.inf if seconds is None else time.time() + seconds, steps or math.inf)

    def left(self) -> float:
        """Seconds, which may be infinite."""
        return 0.0 if self.interrupted else max(self.end - time.time(), 0.0)

    def limit(self, share: float = 1.0) -> float | None:
        """A share of the seconds left, as a solver takes it: None for no limit."""
        return share * left if math.isfinite(left := self.left()) else None

    def part(self, share: float = 1.0, most: float = math.inf) -> Budget:
        """A share of the time that is left, and at `most` so many seconds."""
        return replace(self, end=time.time() + min(share * self.left(), most))

    def extend(self, seconds: float) -> None:
        self.end += seconds

    @property
    def expired(self) -> bool:
        return self.left() == 0

    @property
    def interrupted(self) -> bool:
        return bool(self._stops or stopping.requested())

    def stop(self) -> None:
        self._stops.append(True)

    @contextlib.contextmanager
    def stopping_on_interrupt(self, has_answer: Callable[[], object]) -> Iterator[None]:
        """A signal stops the budget and ends the block. It goes on up if there is no answer yet."""
        try:
            with stopping.improving():
                yield
        except KeyboardInterrupt:
            stopping.request()
            self.stop()
            if not has_answer():
                raise
        else:
            if stopping.requested() and not has_answer():
                raise KeyboardInterrupt
