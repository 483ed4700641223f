"""Between the kernel's designs and the networks that everything else knows."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from idaes_hen.case.hardware import Route, Split, Unit, units_on
from idaes_hen.case.model import Case
from idaes_hen.case.rules import raised_to
from idaes_hen.network.model import Network, Operation
from idaes_hen.network.shells import in_shells
from idaes_hen.search.design import Candidate
from idaes_hen.search.kernel.plant import COLD, HOT, match_code
from idaes_hen.search.problem import Problem, Records

# A unit's number, and the side of it that a stream passes.
EndAt = tuple[int, int]


def _in_reading_order(problem: Problem, design: Candidate) -> Candidate:
    """Exchangers, then heaters, then coolers, each along their streams."""
    design = design.part(design.is_hardware(problem))
    is_utility = design.streams >= problem.process_count
    ends = design.units["ends"][np.arange(len(is_utility)), is_utility[:, HOT].astype(int)]
    role = is_utility[:, HOT] + 2 * is_utility[:, COLD]
    return design.part(
        np.lexsort((*(ends[k] for k in ("place", "branch", "step", "stream")), role))
    )


def _steps(problem: Problem, design: Candidate) -> Iterator[tuple[int, list[list[EndAt]]]]:
    """Each step of each stream in flow order, as its branches."""
    ends = sorted(
        (*key, (unit, side))
        for unit, pair in enumerate(design.units["ends"].tolist())
        for side, key in enumerate(pair)
        if key[0] < problem.process_count
    )
    for (stream, _), step in itertools.groupby(ends, key=lambda end: end[:2]):
        branches = itertools.groupby(step, key=lambda end: end[2])
        yield stream, [[end[-1] for end in branch] for _, branch in branches]


def _fractions(design: Candidate, branches: Sequence[Sequence[EndAt]], least: float) -> Records:
    """By period and branch. A split that is idle in a period divides evenly."""
    duties, weights = design.loads["duty"], design.loads["ports"]["weight"]
    flows = np.array([sum(duties[u] * weights[u, :, side] for u, side in b) for b in branches]).T
    flows[flows.sum(axis=1) == 0] = 1.0
    working = 1 - least * (flows == 0).sum(axis=1, keepdims=True)
    fractions = working * flows / flows.sum(axis=1, keepdims=True)
    return raised_to(least, fractions) if least else fractions


def _units(problem: Problem, design: Candidate) -> Iterator[Unit]:
    """Kept units have their own names, and the others the first that are free."""
    taken = set(problem.kept_names)
    numbered = (name for n in itertools.count(1) if (name := f"E{n}") not in taken)
    for (hot, cold), record in zip(design.streams.tolist(), design.units, strict=True):
        name = problem.kept_names[record["kept"] - 1] if record["kept"] else next(numbered)
        unit = Unit(name, hot=problem.names[hot], cold=problem.names[cold])
        if record["series"]:
            unit = in_shells(unit, int(record["series"]), int(record["trains"]))
        yield unit


def _without_service_to_soft_streams(problem: Problem, design: Candidate) -> Candidate:
    """A unit that one period needs may idle in another, where its stream is soft.

    The stream then stays nearer its supply temperature, which harms no other unit.
    """
    hot, cold = design.streams.T
    serves = (design.streams.max(axis=1) >= problem.process_count) & ~np.isin(
        match_code(problem.nobody, hot, cold), problem.required
    )
    loads = design.loads.copy()
    loads["duty"][serves[:, None] & problem.courses["soft"][design.streams.min(axis=1)]] = 0.0
    return Candidate(design.units, loads).part(loads["duty"].any(axis=1) | ~serves)


def to_network(case: Case, problem: Problem, design: Candidate) -> Network:
    design = _in_reading_order(problem, _without_service_to_soft_streams(problem, design))
    units = tuple(_units(problem, design))
    names = [unit.name for unit in units]
    paths: dict[str, Route] = dict.fromkeys(case.streams, ())
    fractions: dict[str, Records] = {}
    for stream, branches in _steps(problem, design):
        routes = tuple(tuple(names[unit] for unit, _ in branch) for branch in branches)
        step: Route = routes[0]
        if len(routes) > 1:
            split = f"S{len(fractions) + 1}"
            step = (Split(split, routes),)
            fractions[split] = _fractions(design, branches, case.min_branch_fraction)
        paths[problem.names[stream]] += step
    periods = {
        period.name: Operation(
            dict(zip(names, design.loads["duty"][:, index].tolist(), strict=True)),
            {split: tuple(shares[index].tolist()) for split, shares in fractions.items()},
        )
        for index, period in enumerate(case.periods)
    }
    return Network(units, paths, periods)


def _flat_branches(
    split: Split, operations: Sequence[Operation], flow: Records
) -> Iterator[tuple[list[str], Records]]:
    """The units and the flow, by period, of each branch. Designs have no splits within splits."""
    for index, branch in enumerate(split.branches):
        even = [1 / len(split.branches)] * len(split.branches)
        share = flow * [
            operation.fractions.get(split.name, even)[index] for operation in operations
        ]
        if len(branch) == 1 and isinstance(branch[0], Split):
            yield from _flat_branches(branch[0], operations, share)
        else:
            yield units_on(branch), share


def _place_ends(
    design: Candidate, route: Route, ends: dict[str, EndAt], operations: Sequence[Operation]
) -> None:
    whole = np.ones(len(operations))
    for step, item in enumerate(route):
        branches = (
            _flat_branches(item, operations, whole)
            if isinstance(item, Split)
            else [([item], whole)]
        )
        for branch, (names, flow) in enumerate(branches):
            members = [ends[name] for name in names if name in ends]
            duty = sum(design.loads["duty"][unit] for unit, _ in members)
            for place, (unit, side) in enumerate(members):
                end = design.units["ends"][unit, side]
                end["step"], end["branch"], end["place"] = step, branch, place
                weight = np.maximum(flow, 1e-6) / np.where(duty > 0, duty, 1.0)
                design.loads["ports"]["weight"][unit, :, side] = weight


def from_network(case: Case, problem: Problem, network: Network) -> Candidate:
    """An unsolved design, as near to the network as the case allows."""
    sides = problem.streams["side"].tolist()
    number = {(name, sides[index]): index for index, name in enumerate(problem.names)}
    pairs = {
        unit.name: (number[unit.hot, HOT], number[unit.cold, COLD])
        for unit in network.units
        if (unit.hot, HOT) in number and (unit.cold, COLD) in number
    }
    pairs = {
        name: pair
        for name, pair in pairs.items()
        if min(pair) < problem.process_count
        and match_code(problem.nobody, *pair) not in problem.forbidden
    }
    operations = [network.periods[period.name] for period in case.periods]
    design = Candidate.blank(problem, len(pairs))
    design.loads["ports"]["weight"] = 1.0
    for unit, (name, pair) in enumerate(pairs.items()):
        design.streams[unit], given = pair, network.unit[name]
        if case.has_shells(given) and given.tube_passes > 1:
            design.units["series"][unit] = min(given.shell_passes, problem.hardware.most_series)
            design.units["trains"][unit] = given.parallel
        if name in problem.kept_names:
            design.units["kept"][unit] = problem.kept_names.index(name) + 1
        design.loads["duty"][unit] = [max(o.duties.get(name, 0.0), 0.0) for o in operations]
    for stream, name in enumerate(problem.names[: problem.process_count]):
        side = sides[stream]
        ends = {n: (unit, side) for unit, (n, p) in enumerate(pairs.items()) if p[side] == stream}
        _place_ends(design, network.paths.get(name, ()), ends, operations)
    return design
