"""Which exchangers keep the plant from recovering more heat."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from idaes_hen.case.existing import Scope
from idaes_hen.case.hardware import Unit
from idaes_hen.operation.design import Design
from idaes_hen.operation.layout import Layout
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.retrofitting.choices import make_goal
from idaes_hen.retrofitting.plant import Plant

MORE_AREA = 0.1
_AT_CAPACITY = 1e-4  # of a ceiling
_NO_PRICE = 1e-5  # dearest kW per kW


class Bottleneck(NamedTuple):
    """`gain` is the hot utility (kW) that `MORE_AREA` in this unit alone would save.

    A unit that `pinches` would limit recovery even if every area were unlimited.
    """

    unit: str
    limit: str
    gain: float | None
    pinches: bool


class Bottlenecks(NamedTuple):
    """`network_pinch` is the least hot utility found for this piping with unlimited areas."""

    units: list[Bottleneck]
    network_pinch: float | None


def limits_of(design: Design, unit: int) -> list[str]:
    """What holds a unit back, in any period."""
    spare = (design.capacities - design.point.duties) / design.layout.ceilings
    at_limit = [
        design.limits[k] if design.openings[0, k] > 1e-3 else "approach"
        for k, spot in enumerate(design.layout.spots)
        if spot.unit == unit and (spare[k] < _AT_CAPACITY or design.openings[0, k] <= 1e-3)
    ]
    return [limit for limit in dict.fromkeys(at_limit) if limit != "latent heat"]


def find_bottlenecks(plant: Plant) -> Bottlenecks:
    case = replace(plant.case, objective="hot_utility")
    sides, goal = plant.sides(), make_goal(case, Scope(), [], plant.standing)

    def operated(units: Sequence[Unit], start: Design, *, splits: bool = True) -> Design:
        layout = Layout.of(sides, units, plant.existing.paths)
        return Optimiser(layout, goal).settle(start.point, splits=splits)

    def priced(design: Design) -> set[int]:
        model, solution = Optimiser(design.layout, goal).linearise(design)
        if solution is None:
            return set()
        spots = zip(design.layout.spots, model.capacity_prices(solution), strict=True)
        return {spot.unit for spot, price in spots if price > _NO_PRICE * goal.per_kw}

    held = operated(plant.units, plant.closed)
    unlimited = operated([replace(u, area=None, tube_passes=1) for u in plant.units], held)
    binding, pinching, found = priced(held), priced(unlimited), []
    for number, unit in enumerate(plant.units):
        limits, gain = limits_of(held, number), 0.0 if held.feasible else None
        if held.feasible and number in binding and unit.area is not None:
            larger = replace(unit, area=unit.area * (1 + MORE_AREA))
            units = [larger if other is unit else other for other in plant.units]
            after = operated(units, held, splits=False)
            gain = max(goal.value(held.loads, 0.0) - goal.value(after.loads, 0.0), 0.0)
        pinches = number in pinching and "approach" in limits_of(unlimited, number)
        if (limits and number in binding) or pinches:
            found.append(Bottleneck(unit.name, ", ".join(limits), gain, pinches))
    found.sort(key=lambda bottleneck: -(bottleneck.gain or 0.0))
    return Bottlenecks(found, goal.value(unlimited.loads, 0.0) if unlimited.feasible else None)
