"""What a retrofit pays for bypasses and removals, and how it does without them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from idaes_hen.budget import Budget
from idaes_hen.case.hardware import units_on
from idaes_hen.operation.choice import SPARE_AREA, Choice
from idaes_hen.operation.design import Design, Held
from idaes_hen.operation.layout import OperatingPoint
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.retrofitting.plant import Plant, target_misses

_LEAST_KEPT = 0.01  # of an added area


def implied_bypasses(plant: Plant) -> list[str]:
    """The exchangers that the plant could not run without a bypass on, as it stands."""
    case, network, found = plant.case, plant.standing.network, []
    exchangers = [unit for unit in network.units if case.role(unit) == "exchanger"]
    for rated in plant.standing.periods.values():
        running = {stream.name for stream in rated.period.streams}
        for unit in (unit for unit in exchangers if {unit.hot, unit.cold} <= running):
            needed = rated.exchangers[unit.name].area if unit.name in rated.exchangers else 0.0
            if (needed or 0.0) < (1 - SPARE_AREA) * (unit.area or 0.0):
                found.append(unit.name)
    names = {unit.name for unit in exchangers}
    for miss in (miss for miss in target_misses(plant.standing) if miss.short < 0):
        found += [name for name in units_on(network.paths[miss.stream]) if name in names][-1:]
    return [name for name in dict.fromkeys(found) if name not in plant.existing.bypassed]


def bypass_cost(plant: Plant, name: str) -> float:
    """Of giving a unit a bypass; nothing if it has one."""
    cost = plant.existing.scope.bypass_cost or 0.0
    return 0.0 if cost and name in (*plant.existing.bypassed, *implied_bypasses(plant)) else cost


def charged(plant: Plant, choice: Choice) -> Choice:
    """The choice with what it pays for moving less than it could. A utility is throttled."""
    unit = choice.unit
    if plant.case.role(unit) != "exchanger" or not (cost := bypass_cost(plant, unit.name)):
        return choice
    least_use = 1.0
    if "u" in choice.work and unit.u:
        stated = plant.standing.network.unit[unit.name].u or 0.0
        least_use = max(choice.u_min, min(stated, unit.u)) / unit.u
    removal = plant.existing.removal_costs.get(unit.name, math.inf)
    return replace(choice, bypass_cost=cost, removal_cost=removal, least_use=least_use)


def _savings(design: Design) -> Iterator[Held]:
    """Each way to be rid of the bypasses: of all at once, and then of one."""
    full, idle = design.held
    bypassed = [unit for unit, (kind, _) in design.charges.items() if kind == "bypass"]
    if len(bypassed) > 1:
        yield Held(full.union(bypassed), idle)
    for unit in bypassed:
        yield Held(full | {unit}, idle)
        if design.choices[unit].removal_cost < design.choices[unit].bypass_cost:
            yield Held(full, idle | {unit})


def _trimmed(design: Design, held: Held) -> OperatingPoint:
    """With no more area added than every period uses: a unit that is far too large has no slope."""
    added = design.point.added.copy()
    for unit in held.full & design.charges.keys():
        least = design.needed_areas[unit].min() - (design.choices[unit].unit.area or 0.0)
        added[unit] = np.clip(least, _LEAST_KEPT * added[unit], added[unit])
    return replace(design.point, added=added)


def with_fewer_bypasses(design: Design, budget: Budget) -> Design:
    """Linear programs see no fixed charge, so each saving is imposed on them and then judged."""
    while not budget.expired:
        trials = (
            Optimiser(design.layout, design.goal, held).settle(_trimmed(design, held))
            for held in _savings(design)
            if not budget.expired
        )
        cheaper = (each for each in trials if each.piping < design.piping)
        if (better := next((each for each in cheaper if each.rank < design.rank), None)) is None:
            break
        design = better
    return design
