"""Units and the piping between them, shared by networks and by a case's existing plant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

UnitType = Literal["exchanger", "expander", "compressor", "valve"]


@dataclass(frozen=True, slots=True)
class Unit:
    """An exchanger between `hot` and `cold`, or a machine or valve on `stream`.

    `u` (kW/m²K) replaces the streams' film coefficients; `fouling` (m²K/kW) adds to either.
    It has `shell_passes` shells in series, and `parallel` such trains side by side.
    """

    name: str
    type: UnitType = "exchanger"
    hot: str = ""
    cold: str = ""
    stream: str = ""
    area: float | None = None
    u: float | None = None
    shell_passes: int = 1
    tube_passes: int = 1
    enhanced: bool = False
    fouling: float = 0.0
    parallel: int = 1

    @property
    def shells(self) -> int:
        return self.shell_passes * self.parallel


@dataclass(frozen=True, slots=True)
class Split:
    """Parallel branches that mix again by enthalpy. An empty branch is a bypass."""

    name: str
    branches: tuple[Route, ...]


# The units (by name) and splits that a stream meets between its supply and its target.
Route = tuple[str | Split, ...]


def steps_on(route: Route) -> Iterator[str | Split]:
    """Every unit name and split on a route, those inside splits too, in flow order."""
    for step in route:
        yield step
        if isinstance(step, Split):
            for branch in step.branches:
                yield from steps_on(branch)


def units_on(route: Route) -> list[str]:
    return [step for step in steps_on(route) if isinstance(step, str)]


def splits_on(route: Route) -> list[Split]:
    return [step for step in steps_on(route) if isinstance(step, Split)]


def substituted(
    route: Route, units: Mapping[str, Route], splits: Mapping[str, str] | None = None
) -> Route:
    """The route with these units replaced by other steps or none, and these splits renamed."""
    steps: list[str | Split] = []
    for step in route:
        if isinstance(step, Split):
            branches = tuple(substituted(branch, units, splits) for branch in step.branches)
            steps.append(Split((splits or {}).get(step.name, step.name), branches))
        else:
            steps += units.get(step, (step,))
    return tuple(steps)


def route_to_list(route: Route) -> list[Any]:
    return [
        step
        if isinstance(step, str)
        else {"split": step.name, "branches": [route_to_list(branch) for branch in step.branches]}
        for step in route
    ]
