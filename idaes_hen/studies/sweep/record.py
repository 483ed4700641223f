"""A sweep's finished points, in a file from which it can go on."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from idaes_hen.case.model import Case
from idaes_hen.case.write import case_to_dict
from idaes_hen.errors import InputError
from idaes_hen.output_file import check_writable
from idaes_hen.studies.sweep.result import SweepPoint, SweepResult

logger = logging.getLogger(__name__)

# Saving takes at most this share of a sweep's time.
SAVING_SHARE = 0.05


def _text(data: Any) -> str:
    return re.sub(" at 0x[0-9a-f]+", "", json.dumps(data, sort_keys=True, default=repr))


def fingerprint_of(study: Any, case: Case | None, options: Mapping[str, Any]) -> str:
    """The same for two sweeps whose points mean the same."""
    name = getattr(study, "__qualname__", study)
    place = name != "run" or study.__module__  # Every flowsheet has a `run`.
    fixed = {key: value for key, value in options.items() if key != "workers"}
    text = _text([name, place, case and case_to_dict(case), fixed])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class SweepRecord:
    """Reads the points that an earlier run finished, and keeps the file up to date."""

    def __init__(self, path: str | os.PathLike[str], fingerprint: str) -> None:
        if Path(path).suffix.lower() != ".json":
            raise InputError(f"{path}: a sweep goes on from a .json file. End its name so.")
        check_writable(path)
        self.path, self._next_save = path, 0.0
        self._earlier = self._read(fingerprint) if os.path.exists(path) else {}

    def _read(self, fingerprint: str) -> dict[str, Any]:
        try:
            saved = json.loads(Path(self.path).read_bytes())
            done = {_text(p["values"]): dict(p["result"]) for p in saved["points"] if p["ok"]}
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{self.path}: it is not a saved sweep. Name another file.") from None
        if saved.get("fingerprint") != fingerprint:
            raise InputError(
                f"{self.path}: it is a sweep of another case or study, or with other options. "
                "Repeat those, or name another file."
            )
        return done

    def finished(self, grid: list[dict[str, Any]]) -> dict[int, SweepPoint]:
        """The points of the grid that need not be run, by their numbers."""
        done = {
            number: SweepPoint(values, self._earlier[key])
            for number, values in enumerate(grid)
            if (key := _text(values)) in self._earlier
        }
        if others := len(self._earlier.keys() - map(_text, grid)):
            raise InputError(
                f"{self.path}: {others} of its finished points are not among these values, and "
                "would be lost. Include them, or name another file."
            )
        logger.info("%d of %d points are already in %s.", len(done), len(grid), self.path)
        return done

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def save(self, result: SweepResult) -> None:
        """A file that goes bad must not end the sweep."""
        began = time.monotonic()
        try:
            result.save(self.path)
        except InputError as error:
            logger.warning("%s", error)
        self._next_save = began + (time.monotonic() - began) / SAVING_SHARE
