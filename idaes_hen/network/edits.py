"""Small changes to a network's piping. None of them mends the balances."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Container, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from idaes_hen.case.hardware import Route, Split, Unit, splits_on, steps_on, substituted, units_on
from idaes_hen.case.model import Case
from idaes_hen.network.model import Network, Operation

PREFIXES = {"exchanger": "E", "expander": "X", "compressor": "K", "valve": "V"}
NEW_BRANCH_SHARE = 0.1
IDLE = 1e-7  # of the largest duty
Paths = Mapping[str, Route]


class Place(NamedTuple):
    """Before step `position` of a stream's path, or of one `branch` of a `split` on it."""

    stream: str
    split: str | None = None
    branch: int = 0
    position: int = 0


def fresh_name(prefix: str, taken: Container[str | None]) -> str:
    return next(name for n in itertools.count(1) if (name := f"{prefix}{n}") not in taken)


def _operated(network: Network, change: Callable[[Operation], Operation]) -> Network:
    return replace(network, periods={name: change(op) for name, op in network.periods.items()})


def rerouted(paths: Paths, place: Place, count: int, steps: Callable[[Route], Route]) -> Paths:
    """The paths with the `count` steps after a place turned into other `steps`."""

    def visit(route: Route, within: tuple[str | None, int]) -> Route:
        if within == (place.split, place.branch):
            first, last = place.position, place.position + count
            return (*route[:first], *steps(route[first:last]), *route[last:])
        return tuple(
            Split(s.name, tuple(visit(b, (s.name, n)) for n, b in enumerate(s.branches)))
            if isinstance(s, Split)
            else s
            for s in route
        )

    return {**paths, place.stream: visit(paths.get(place.stream, ()), (None, 0))}


def piped_in(paths: Paths, name: str, *places: Place) -> Paths:
    """The paths with a unit at these places, and no longer where it was."""
    # No unit has an empty name, so it can hold the place while the positions are still right.
    for place in places:
        paths = rerouted(paths, place, 0, lambda _: ("",))
    return {stream: substituted(route, {name: (), "": (name,)}) for stream, route in paths.items()}


def runs(network: Network) -> Iterator[tuple[Place, Route]]:
    """Each path and each branch, with the place at which it starts."""
    for stream, route in network.paths.items():
        yield Place(stream), route
        for split in splits_on(route):
            for number, branch in enumerate(split.branches):
                yield Place(stream, split.name, number), branch


def without_units(network: Network, names: Collection[str]) -> Network:
    """Remove units, then the branches that are empty, and the splits left with one."""
    kept: dict[str, list[int]] = {}

    def pruned(route: Route) -> Route:
        steps: list[str | Split] = []
        for step in route:
            if not isinstance(step, Split):
                steps += [] if step in names else [step]
                continue
            branches = {n: left for n, b in enumerate(step.branches) if (left := pruned(b))}
            if len(branches) > 1:
                kept[step.name] = list(branches)
                steps.append(Split(step.name, tuple(branches.values())))
            else:
                steps += itertools.chain(*branches.values())
        return tuple(steps)

    def operated(operation: Operation) -> Operation:
        shares = {
            s: [f[n] + 1e-300 for n in kept[s]] for s, f in operation.fractions.items() if s in kept
        }
        return Operation(
            {name: duty for name, duty in operation.duties.items() if name not in names},
            {split: tuple(share / sum(each) for share in each) for split, each in shares.items()},
            {name: p for name, p in operation.pressures.items() if name not in names},
        )

    paths = {stream: pruned(route) for stream, route in network.paths.items()}
    units = tuple(unit for unit in network.units if unit.name not in names)
    return _operated(replace(network, units=units, paths=paths), operated)


def largest_duties(network: Network) -> dict[str, float]:
    """By exchanger, over the periods."""
    names, periods = (u.name for u in network.units if u.type == "exchanger"), network.periods
    return {name: max(op.duties.get(name, 0.0) for op in periods.values()) for name in names}


def without_idle_units(case: Case, network: Network) -> Network:
    """The network less every exchanger that never has a duty, unless its match is required."""
    most = largest_duties(network)
    least = IDLE * max(most.values(), default=0.0)
    idle = (network.unit[name] for name, duty in most.items() if duty <= least)
    return without_units(network, [u.name for u in idle if (u.hot, u.cold) not in case.required])


def end_unit(network: Network, stream: str) -> Unit | None:
    route = network.paths.get(stream, ())
    return network.unit[route[-1]] if route and isinstance(route[-1], str) else None


def with_end_unit(network: Network, stream: str, unit: Unit) -> Network:
    paths = {**network.paths, stream: (*network.paths.get(stream, ()), unit.name)}
    return replace(network, units=(*network.units, unit), paths=paths)


def with_exchanger(
    network: Network, hot: Place, cold: Place, duties: Mapping[str, float], beside: Container[Place]
) -> Network:
    """Add an exchanger with its `duties` by period. A utility's place is only its name.

    At a place that is `beside`, it goes on a new branch beside the exchanger that follows.
    """
    unit = Unit(fresh_name("E", network.unit), hot=hot.stream, cold=cold.stream)
    periods = {
        name: replace(operation, duties={**operation.duties, unit.name: duties.get(name, 0.0)})
        for name, operation in network.periods.items()
    }
    network = replace(network, units=(*network.units, unit), periods=periods)
    for place in (hot, cold):
        if place.stream in network.paths:
            network = _inserted(network, place, unit.name, place in beside)
    return network


def _inserted(network: Network, place: Place, name: str, beside: bool) -> Network:
    following = dict(runs(network))[place._replace(position=0)][place.position :][:1]
    if not (beside and following and not any(network.unit[u].stream for u in units_on(following))):
        return replace(network, paths=piped_in(network.paths, name, place))
    old = following[0]
    if not isinstance(old, Split):
        old = Split(fresh_name("S", [place.split for place, _ in runs(network)]), (following,))
    split, even = (
        Split(old.name, (*old.branches, (name,))),
        [1 / len(old.branches)] * len(old.branches),
    )

    def operated(operation: Operation) -> Operation:
        rest = (share * (1 - NEW_BRANCH_SHARE) for share in operation.fractions.get(old.name, even))
        fractions = {**operation.fractions, split.name: (*rest, NEW_BRANCH_SHARE)}
        return replace(operation, fractions=fractions)

    paths = rerouted(network.paths, place, 1, lambda _: (split,))
    return _operated(replace(network, paths=paths), operated)


def with_units(network: Network, *changed: Unit) -> Network:
    """The network with these in place of the units that have their names."""
    return replace(network, units=tuple({**network.unit, **{u.name: u for u in changed}}.values()))


def renumbered(network: Network, last: Callable[[Unit], bool]) -> Network:
    """Units and splits named in the order of the paths; units that are `last` follow the others."""
    steps = [step for route in network.paths.values() for step in steps_on(route)]
    order = dict.fromkeys(step for step in steps if isinstance(step, str))
    units = sorted((network.unit[name] for name in order), key=last)
    names: dict[str, str] = {}
    for unit in units:
        names[unit.name] = fresh_name(PREFIXES[unit.type], names.values())
    splits = {s.name: f"S{n}" for n, s in enumerate((s for s in steps if isinstance(s, Split)), 1)}

    def operated(operation: Operation) -> Operation:
        return Operation(
            {new: operation.duties[old] for old, new in names.items() if old in operation.duties},
            {splits[name]: shares for name, shares in operation.fractions.items()},
            {names[name]: pressure for name, pressure in operation.pressures.items()},
        )

    units.sort(key=lambda unit: unit.type == "exchanger")
    renamed = {old: (new,) for old, new in names.items()}
    paths = {stream: substituted(route, renamed, splits) for stream, route in network.paths.items()}
    named = tuple(replace(unit, name=names[unit.name]) for unit in units)
    return _operated(replace(network, units=named, paths=paths), operated)
