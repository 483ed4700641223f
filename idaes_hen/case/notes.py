"""Telling the user how their input was understood."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from idaes_hen.errors import InputWarning


class Notes(list[str]):
    """Sentences for `Case.notes`, each kept once."""

    def add(self, message: str) -> None:
        if message not in self:
            self.append(message)

    def doubt(self, message: str) -> None:
        """Warn now, and keep the message for the report."""
        if message not in self:
            self.append(message)
            warnings.warn(message, InputWarning, stacklevel=2)


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    listed = list(dict.fromkeys(map(str, names)))
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more
