"""From the search's designs to rated networks: polished on the exact curves, and checked."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

from idaes_hen.case.hardware import Unit, splits_on
from idaes_hen.case.model import Case
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.network.shells import in_shells, with_cheapest_shells
from idaes_hen.search.archive import Archive, SizeLimit
from idaes_hen.search.design import Candidate
from idaes_hen.search.problem import Problem
from idaes_hen.search.refusals import failure
from idaes_hen.search.runs import polish
from idaes_hen.search.translate import to_network

# Alternatives are offered from this many units below the best network's to this many above.
FEWER_UNITS, MORE_UNITS = 10, 2
# The others are left out if there is no time for them.
ALWAYS_RATED = 4


def finishing_seconds(problem: Problem) -> float:
    """A guess at how long `finish` takes."""
    size = problem.process_count * len(problem.weights)
    return 0.05 + 0.006 * size * (1 + problem.most_kinks / 100)


def _shortlist(archive: Archive) -> list[Candidate]:
    """The most wanted first."""
    best = archive.best()
    if best is None:
        return []
    count, goal = best.unit_count(archive.problem), archive.goal
    sizes = range(count - FEWER_UNITS, int(min(count + MORE_UNITS, goal.max_units)) + 1)
    chosen = [best, archive.best(SizeLimit(goal.max_units, splits=False))]
    for size in sorted(sizes, key=lambda size: abs(size - count)):
        both = (archive.designs.get((size, splits)) for splits in (False, True))
        chosen.append(min(filter(None, both), key=lambda design: design.cost, default=None))
    return list(dict.fromkeys(filter(None, chosen)))


def _ratings(case: Case, archive: Archive, start: Network | None, end: float) -> Iterator[Rating]:
    for rank, design in enumerate(_shortlist(archive)):
        if rank < ALWAYS_RATED or time.time() < end:
            polished = polish(archive.exact, design)
            if polished.missing_kept(archive.exact):
                polished = design
            yield rate_network(case, to_network(case, archive.exact, polished))
    if start is not None and all(unit.type == "exchanger" for unit in start.units):
        plain = tuple(Unit(unit.name, hot=unit.hot, cold=unit.cold) for unit in start.units)
        yield rate_network(case, with_cheapest_shells(case, replace(start, units=plain)))
        if case.exchanger_type == "shell_and_tube":
            pairs = zip(plain, start.units, strict=True)
            own = (
                in_shells(u, was.shell_passes, was.parallel) if case.has_shells(u) else u
                for u, was in pairs
            )
            yield rate_network(case, replace(start, units=tuple(own)))


def finish(
    case: Case, archive: Archive, start: Network | None, end: float
) -> tuple[Rating, dict[int, Rating], Rating | None]:
    """The best network, the best for each number of units, and the best without splits.

    `end` is the time at which to stop rating alternatives.
    """

    def rank(rating: Rating) -> tuple[float, int]:
        count = len(rating.network.units)
        return rating.objective + archive.problem.tie_break * count, count

    ranked = sorted((r for r in _ratings(case, archive, start, end) if r.feasible), key=rank)
    if not ranked:
        raise failure(case, archive)
    by_units = {len(rating.network.units): rating for rating in reversed(ranked)}
    unsplit = (r for r in ranked if not any(map(splits_on, r.network.paths.values())))
    return ranked[0], dict(sorted(by_units.items())), next(unsplit, None)
