"""How hot a run starts and ends, in terms of a case's own costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idaes_hen.search.design import Candidate
from idaes_hen.search.kernel.plant import EXCHANGER
from idaes_hen.search.problem import Problem


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True, slots=True)
class Scales:
    """What an average `stream` costs, and what one more `unit` adds for the same duty."""

    stream: float
    unit: float

    @classmethod
    def of(cls, problem: Problem, best: Candidate | None) -> Scales:
        """From the best network so far, or else from a guess."""
        fixed, _, exponent = problem.laws[EXCHANGER].tolist()
        if best is None or not best.unit_count(problem):
            return cls(0.3 * problem.stream_cost, 0.02 * problem.stream_cost)
        stream = float(np.abs(best.units["cost"]).sum()) / problem.process_count
        stream = max(stream, (0.03 if problem.tie_break else 1e-6) * problem.stream_cost)
        between = best.units["cost"][best.streams.max(axis=1) < problem.process_count]
        area_cost = float(between.mean()) - fixed if len(between) else 0.0
        # Two units of half the area cost this much more than one.
        unit = fixed + area_cost * max(2 ** (1 - exponent) - 1, 0.0)
        return cls(stream, max(unit, 1e-3 * stream))

    def temperatures(self, random: np.random.Generator, warm: bool) -> tuple[float, float]:
        """No one schedule suits every case, so each run draws its own.

        A `warm` start, from a good network, may stay cool enough to keep most of it.
        """
        highest = max(3 * self.unit, 0.08 * self.stream)
        hottest = log_uniform(random, (0.1 if warm else 0.4) * self.unit, highest)
        return hottest, min(hottest / 10, log_uniform(random, 0.03, 0.15) * self.unit)
