"""A problem in which some units of a network must stay, in their order on their streams."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from types import SimpleNamespace
from typing import Any

import numpy as np

from idaes_hen.case.model import Case
from idaes_hen.network.model import Network
from idaes_hen.search.kernel.keeping import UNRELATED, relation
from idaes_hen.search.kernel.plant import COLD, HOT, match_code
from idaes_hen.search.problem import Problem
from idaes_hen.search.translate import from_network


def keeping(case: Case, problem: Problem, start: Network, names: Sequence[str]) -> Problem:
    """Their matches are required too, which makes runs propose them and gives each a duty."""
    problem = replace(problem, kept_names=tuple(names))
    design = from_network(case, problem, start)
    ends = design.units["ends"][np.argsort(design.units["kept"])[-len(names) :]]
    order = np.full((len(names), len(names), 2), UNRELATED, np.int64)
    for first, second in permutations(range(len(names)), 2):
        for side in (HOT, COLD):
            a, b = _end(ends[first, side]), _end(ends[second, side])
            if a.stream == b.stream < problem.process_count:
                order[first, second, side] = relation(a, b)
    codes = np.array([match_code(problem.nobody, *pair) for pair in ends["stream"].tolist()])
    required = np.union1d(problem.required, codes)
    return replace(problem, kept=codes, kept_order=order, required=required)


def _end(record: Any) -> Any:
    return SimpleNamespace(**dict(zip(record.dtype.names, record.tolist(), strict=True)))
