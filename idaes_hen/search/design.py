"""A network in the kernel's own records, as the driver keeps and combines it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from idaes_hen.search.kernel.net import Load, UnitRecord
from idaes_hen.search.kernel.plant import COLD, HOT, match_code
from idaes_hen.search.kernel.structs import dtype
from idaes_hen.search.problem import Problem, Records

UNIT, LOAD = dtype(UnitRecord), dtype(Load)


def _concatenate(arrays: Sequence[Records], record: np.dtype[Any]) -> Records:
    """As raw bytes, which is many times faster than field by field."""
    return np.concatenate([array.view(f"V{record.itemsize}") for array in arrays]).view(record)


@dataclass(frozen=True, eq=False)
class Candidate:
    """`loads` has a row per unit and a column per period. It may serve only some streams."""

    units: Records
    loads: Records

    @classmethod
    def blank(cls, problem: Problem, count: int = 0) -> Candidate:
        return cls(np.zeros(count, UNIT), np.zeros((count, len(problem.weights)), LOAD))

    @classmethod
    def joined(cls, parts: Sequence[Candidate]) -> Candidate:
        units = _concatenate([part.units for part in parts], UNIT)
        return cls(units, _concatenate([part.loads for part in parts], LOAD))

    @cached_property
    def cost(self) -> float:
        return float(self.units["cost"].sum())

    @property
    def streams(self) -> Records:
        """The hot and the cold stream of each unit."""
        return self.units["ends"]["stream"]

    def part(self, chosen: Records | slice) -> Candidate:
        units, loads = (array.view(f"V{array.itemsize}") for array in (self.units, self.loads))
        return Candidate(units[chosen].view(UNIT), loads[chosen].view(LOAD))

    def serving(self, streams: Iterable[int]) -> Records:
        """Which units have an end on one of the streams."""
        found = np.isin(self.streams, list(streams))
        return found[:, HOT] | found[:, COLD]

    def is_hardware(self, problem: Problem) -> Records:
        return self.streams.max(axis=1) < problem.nobody

    def unit_count(self, problem: Problem) -> int:
        return int(self.is_hardware(problem).sum())

    def has_splits(self, problem: Problem) -> bool:
        ends = self.units["ends"][self.is_hardware(problem)]
        return bool((ends["branch"][ends["stream"] < problem.process_count] > 0).any())

    def process_streams(self, problem: Problem) -> frozenset[int]:
        return frozenset(s for s in self.streams.ravel().tolist() if s < problem.process_count)

    def groups(self, problem: Problem) -> list[list[int]]:
        """The sets of process streams that exchangers join, or that share a limited utility."""
        if len(problem.capacities):
            return [list(range(problem.process_count))]
        group = {stream: [stream] for stream in range(problem.process_count)}
        for hot, cold in self.streams.tolist():
            if hot in group and cold in group and group[hot] is not group[cold]:
                group[hot] += group[cold]
                group |= dict.fromkeys(group[cold], group[hot])
        return [members for stream, members in group.items() if members[0] == stream]

    def shortfalls(self, problem: Problem) -> list[tuple[int, int, float]]:
        """The stream, period and share of its duty, wherever a hard target is missed."""
        found = []
        for unit in np.flatnonzero(~self.is_hardware(problem)):
            stream = int(self.streams[unit].min())
            courses, duties = problem.courses[stream], self.loads["duty"][unit]
            for period in np.flatnonzero((duties > 0) & ~courses["soft"]):
                found.append((stream, int(period), duties[period] / courses["duty"][period]))
        return found

    def missing_matches(self, problem: Problem) -> list[int]:
        if not len(problem.required):
            return []
        codes = match_code(problem.nobody, self.streams[:, HOT], self.streams[:, COLD])  # type: ignore[arg-type]
        return np.setdiff1d(problem.required, codes).tolist()

    def missing_kept(self, problem: Problem) -> list[str]:
        held = set(self.units["kept"].tolist()) if problem.kept_names else ()
        return [name for number, name in enumerate(problem.kept_names, 1) if number not in held]

    def flaws(self, problem: Problem) -> float:
        """Zero for a network that serves every stream and has every required or kept unit."""
        short = sum(1 + share for _, _, share in self.shortfalls(problem))
        return short + len(self.missing_matches(problem)) + len(self.missing_kept(problem))
