"""Small changes to a network of one period. Each leaves the balances for `tune` to mend."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from idaes_hen.case.hardware import Route, Split, Unit, UnitType, splits_on, steps_on, units_on
from idaes_hen.network.model import Network, Operation
from idaes_hen.work.evaluate import Place

PREFIXES = {"exchanger": "E", "expander": "X", "compressor": "K", "valve": "V"}
NEW_BRANCH_SHARE = 0.1


def _operation(network: Network) -> Operation:
    return next(iter(network.periods.values()))


def _operated(network: Network, **changes: object) -> Network:
    ((period, operation),) = network.periods.items()
    return replace(network, periods={period: replace(operation, **changes)})  # type: ignore[arg-type]


def _fresh(prefix: str, taken: Collection[str]) -> str:
    return next(name for n in itertools.count(1) if (name := f"{prefix}{n}") not in taken)


def _rerouted(network: Network, place: Place, change: Callable[[Route], Route]) -> Network:
    """The network with `change` applied to the run of steps that holds a place."""

    def visit(route: Route, within: tuple[str | None, int]) -> Route:
        if within == (place.split, place.branch):
            return change(route)
        return tuple(
            Split(s.name, tuple(visit(b, (s.name, n)) for n, b in enumerate(s.branches)))
            if isinstance(s, Split)
            else s
            for s in route
        )

    route = visit(network.paths.get(place.stream, ()), (None, 0))
    return replace(network, paths={**network.paths, place.stream: route})


def runs(network: Network) -> Iterator[tuple[Place, Route]]:
    """Each path and each branch, with the place at which it starts."""
    for stream, route in network.paths.items():
        yield Place(stream, None, 0, 0), route
        for split in splits_on(route):
            for number, branch in enumerate(split.branches):
                yield Place(stream, split.name, number, 0), branch


def without_units(network: Network, names: Collection[str]) -> Network:
    """Remove units, then the branches that they leave empty, and the splits left with one."""
    operation, fractions = _operation(network), {}

    def pruned(route: Route) -> Route:
        steps: list[str | Split] = []
        for step in route:
            if not isinstance(step, Split):
                steps += [] if step in names else [step]
                continue
            branches = zip(map(pruned, step.branches), operation.fractions[step.name], strict=True)
            kept = [(branch, share) for branch, share in branches if branch]
            if len(kept) > 1:
                total = sum(share for _, share in kept)
                fractions[step.name] = tuple(share / total for _, share in kept)
                steps.append(Split(step.name, tuple(branch for branch, _ in kept)))
            elif kept:
                steps += kept[0][0]
        return tuple(steps)

    paths = {stream: pruned(route) for stream, route in network.paths.items()}
    units = tuple(unit for unit in network.units if unit.name not in names)
    return _operated(
        replace(network, units=units, paths=paths),
        duties={name: q for name, q in operation.duties.items() if name not in names},
        fractions=fractions,
        pressures={name: p for name, p in operation.pressures.items() if name not in names},
    )


def with_exchanger(
    network: Network, hot: Place, cold: Place, duty: float, beside: Collection[Place] = ()
) -> Network:
    """Add an exchanger at two places; a utility's place is only its name.

    At a place that is `beside`, it goes on a new branch beside the exchanger that follows.
    """
    unit = Unit(_fresh("E", network.unit), hot=hot.stream, cold=cold.stream)
    network = replace(network, units=(*network.units, unit))
    network = _operated(network, duties={**_operation(network).duties, unit.name: duty})
    for place in (hot, cold):
        if place.stream in network.paths:
            network = _inserted(network, place, unit.name, place in beside)
    return network


def _inserted(network: Network, place: Place, name: str, beside: bool) -> Network:
    operation, at = _operation(network), place.position
    fractions = dict(operation.fractions)

    def change(route: Route) -> Route:
        following = route[at : at + 1]
        if not (beside and following and all(u in operation.duties for u in units_on(following))):
            return (*route[:at], name, *route[at:])
        split = following[0]
        if not isinstance(split, Split):
            split = Split(_fresh("S", fractions), (following,))
        shares = fractions.get(split.name, (1.0,))
        fractions[split.name] = (*(s * (1 - NEW_BRANCH_SHARE) for s in shares), NEW_BRANCH_SHARE)
        return (*route[:at], Split(split.name, (*split.branches, (name,))), *route[at + 1 :])

    return _operated(_rerouted(network, place, change), fractions=fractions)


def swapped(network: Network, place: Place) -> Network:
    """The two steps that follow a place, in the other order."""
    at = place.position
    return _rerouted(network, place, lambda r: (*r[:at], r[at + 1], r[at], *r[at + 2 :]))


def retyped(network: Network, name: str, kind: UnitType) -> Network:
    units = tuple(replace(u, type=kind) if u.name == name else u for u in network.units)
    return replace(network, units=units)


def renumbered(network: Network, last: Callable[[Unit], bool]) -> Network:
    """Units and splits named in the order of the paths; units that are `last` follow the others."""
    steps = [step for route in network.paths.values() for step in steps_on(route)]
    order = dict.fromkeys(step for step in steps if isinstance(step, str))
    units = sorted((network.unit[name] for name in order), key=last)
    names: dict[str, str] = {}
    for unit in units:
        names[unit.name] = _fresh(PREFIXES[unit.type], names.values())
    splits = {s.name: f"S{n}" for n, s in enumerate((s for s in steps if isinstance(s, Split)), 1)}

    def renamed(route: Route) -> Route:
        return tuple(
            Split(splits[s.name], tuple(map(renamed, s.branches)))
            if isinstance(s, Split)
            else names[s]
            for s in route
        )

    operation = _operation(network)
    units.sort(key=lambda unit: unit.type == "exchanger")
    return _operated(
        replace(
            network,
            units=tuple(replace(unit, name=names[unit.name]) for unit in units),
            paths={stream: renamed(route) for stream, route in network.paths.items()},
        ),
        duties={names[u.name]: operation.duties[u.name] for u in units if u.type == "exchanger"},
        fractions={splits[name]: shares for name, shares in operation.fractions.items()},
        pressures={names[name]: pressure for name, pressure in operation.pressures.items()},
    )
