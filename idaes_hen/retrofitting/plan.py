"""From a design to a plan: the hardware, each change with its cost, and the bypasses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from idaes_hen.case.hardware import Unit, splits_on, substituted
from idaes_hen.case.model import Case
from idaes_hen.network.exchanger import ExchangerRating, rate_exchanger
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.operation.choice import SPARE_AREA, Choice
from idaes_hen.operation.design import Design
from idaes_hen.operation.goal import Goal, loads_of
from idaes_hen.operation.layout import Layout
from idaes_hen.operation.model import Anchor
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.operation.simulation import finishers
from idaes_hen.operation.simulation.bypass import as_piped, find_bypasses
from idaes_hen.retrofitting import survey
from idaes_hen.retrofitting.choices import every_choice, moved
from idaes_hen.retrofitting.piping import bypass_cost
from idaes_hen.retrofitting.plant import Plant

_USE_WHAT_IS_THERE = 1e-4  # dearest kW per kW through an unchanged exchanger
_ROUNDING = 1e-5


class Change(NamedTuple):
    """`before` is None for a new unit, and `cost` is None where the case states none."""

    before: Unit | None
    after: Unit
    work: frozenset[str]
    cost: float | None
    description: str


class PlannedBypass(NamedTuple):
    """The `fraction` of a `stream` that is led round a unit, whose U then seems to be `u`."""

    period: str
    unit: str
    stream: str
    fraction: float
    u: float | None


class PipingCharge(NamedTuple):
    """For the `work` of giving a unit a `bypass`, or of its `removal`."""

    unit: str
    work: str
    cost: float


@dataclass(frozen=True)
class Plan:
    rating: Rating
    changes: tuple[Change, ...]
    goal: Goal
    piping: tuple[PipingCharge, ...] = ()

    @property
    def spent(self) -> float:
        return sum(change.cost or 0.0 for change in self.changes) + sum(
            each.cost for each in self.piping
        )

    @property
    def investment(self) -> float | None:
        return None if any(change.cost is None for change in self.changes) else self.spent

    @property
    def value(self) -> float:
        """The figure that the goal minimises."""
        return self.goal.value(loads_of(self.rating), self.spent)

    @property
    def saving(self) -> float | None:
        return self.goal.saving(loads_of(self.rating))

    @property
    def payback(self) -> float | None:
        """In years."""
        saving, investment = self.saving, self.investment
        return investment / saving if investment and saving and saving > 0 else None

    @cached_property
    def bypasses(self) -> list[PlannedBypass]:
        case, network, found = self.rating.case, self.rating.network, []
        for period in case.periods:
            rated = self.rating.periods[period.name].exchangers
            for name, bypass in find_bypasses(case, network, period).items():
                unit = network.unit[name]
                used = (rated[name].area or 0.0) / (unit.area or 1.0) if name in rated else 0.0
                if used < 1 - SPARE_AREA:
                    u = unit.u and used and _u_for(unit, used)
                    found.append(
                        PlannedBypass(period.name, name, bypass.stream, bypass.fraction, u)
                    )
        return found

    @cached_property
    def simulated_loads(self) -> dict[str, float]:
        """The utilities when the planned hardware is run open loop, its bypasses piped in."""
        case, network = self.rating.case, self.rating.network
        loads = dict.fromkeys(case.utility, 0.0)
        for period in case.periods:
            alone = replace(case, periods=(period,), required=(), splits=True)
            piped = as_piped(case, network, period)
            last = finishers(alone, piped)
            throttled = {
                name: duty
                for name, duty in piped.periods[period.name].duties.items()
                if case.role(piped.unit[name]) != "exchanger" and name not in last
            }
            rated = survey.open_loop(alone, piped, {period.name: throttled})
            loads = {name: load + rated.loads[name] for name, load in loads.items()}
        return loads


def _u_for(unit: Unit, used: float) -> float:
    """The U at which a unit would need all its area, where it now needs the part `used`."""
    return 1 / ((1 / (unit.u or 1.0) + unit.fouling) / used - unit.fouling)


def polished(design: Design) -> Design:
    """The design on the exact curves, with no bypass open that gains nothing."""
    coarse = design.layout
    layout = Layout(coarse.sides.redrawn(0.0), coarse.menus, coarse.paths)
    unchanged = [not c.work and coarse.case.role(c.unit) == "exchanger" for c in design.choices]
    bonus = [_USE_WHAT_IS_THERE * design.goal.per_kw * unchanged[s.unit] for s in layout.services]
    anchor = Anchor(layout.ceilings, np.array(bonus))
    return Optimiser(layout, design.goal, design.held).settle(design.point, anchor)


def _part_used(case: Case, unit: Unit, loads: Sequence[ExchangerRating]) -> float | None:
    """The largest part of its area that a unit needs for these duties; None if FT forbids."""
    rated = [rate_exchanger(load.hot, load.cold, unit, case.area_model) for load in loads]
    if any(r.area is None or r.ft < case.ft_min - _ROUNDING for r in rated):
        return None
    return max((r.area or 0.0 for r in rated), default=0.0) / (unit.area or 1.0)


def _built(choice: Choice, added: float) -> Unit:
    area = choice.unit.area
    return replace(choice.unit, area=area + added) if area is not None and added else choice.unit


def _mildest(
    case: Case, stated: Unit, picked: Choice, added: float, loads: Sequence[ExchangerRating]
) -> Choice:
    """Of the choices that do these duties for no more money or disruption, the least drastic."""
    others = list(every_choice(case, stated))
    if "move" in picked.work:
        others = [moved(case, other, picked.unit.hot, picked.unit.cold) for other in others]
    enough = [
        other
        for other in others
        if other.room in (0.0, picked.room)
        and other.disruption <= picked.disruption
        and other.investment(added) <= picked.investment(added)
        and (used := _part_used(case, _built(other, added * bool(other.room)), loads)) is not None
        and used <= 1 + _ROUNDING
    ]
    return min(
        [*enough, picked],
        key=lambda c: (c.disruption, c.investment(added), c.unit.u or 0.0, c.unit.tube_passes),
    )


def _finished(
    case: Case, stated: Unit, choice: Choice, added: float, loads: Sequence[ExchangerRating]
) -> Unit:
    """A rebuilt unit gets the U that its duties need, within what its option allows."""
    unit = _built(choice, added)
    if unit.area is None:
        return replace(unit, area=stated.area)
    used = _part_used(case, unit, loads)
    if "u" not in choice.work or unit.u is None or used is None:
        return unit
    least = max(choice.u_min, min(stated.u or 0.0, unit.u))
    return replace(unit, u=min(max(_u_for(unit, used) if used else 0.0, least), unit.u))


def _place(network: Network, name: str, stream: str) -> str:
    """Where a unit sits, by the step before it on its own branch."""
    trunk = network.paths[stream]
    routes = [(stream, trunk)] + [
        (f"{stream} (branch {number} of {split.name})", branch)
        for split in splits_on(trunk)
        for number, branch in enumerate(split.branches, start=1)
    ]
    where, route = next((where, route) for where, route in routes if name in route)
    if route[0] == name:
        return f"first on {where}"
    step = route[route.index(name) - 1]
    return f"after {step if isinstance(step, str) else step.name} on {where}"


def _description(before: Unit | None, after: Unit, work: frozenset[str], net: Network) -> str:
    def parts() -> Iterator[str]:
        if before is None or "move" in work:
            size = f" of {after.area:,.{0 if after.area >= 10 else 1}f} m²" if after.area else ""
            what = "move" if before else f"new exchanger{size}"
            places = (_place(net, after.name, stream) for stream in (after.hot, after.cold))
            yield f"{what}: {', '.join(places)}"
        if "split" in work:
            yield "with a new split"
        if before is None:
            return
        if after.enhanced != before.enhanced:
            yield "enhance" if after.enhanced else "remove the enhancement"
        if after.tube_passes != before.tube_passes:
            yield f"tube passes {before.tube_passes} → {after.tube_passes}"
        if after.shell_passes != before.shell_passes:
            yield f"shells {before.shell_passes} → {after.shell_passes}"
        if after.area != before.area:
            yield f"area {before.area:,.0f} → {after.area:,.0f} m²"
        if "u" in work and after.u and before.u and abs(after.u / before.u - 1) > _ROUNDING:
            yield f"U {before.u:.3f} → {after.u:.3f} kW/m²K"

    return "; ".join(parts())


def make_plan(plant: Plant, design: Design, case: Case) -> Plan:
    """`case` is the plant's, or one that lets some streams stop short."""
    additions = design.point.added.tolist()
    units = list(map(_built, design.choices, additions))
    network = Network(tuple(units), design.layout.paths, design.operations)
    first, stated = rate_network(case, network), plant.standing.network.unit
    choices: dict[str, tuple[Choice, float]] = {}
    for number, (choice, added) in enumerate(zip(design.choices, additions, strict=True)):
        name = choice.unit.name
        if choice.unit.stream:
            continue
        if name in stated:
            loads = [p.exchangers[name] for p in first.periods.values() if name in p.exchangers]
            choice = _mildest(case, stated[name], choice, added, loads)
            added *= bool(choice.room)
            units[number] = _finished(case, stated[name], choice, added, loads)
        elif choice.unit.area is None:
            units[number] = replace(choice.unit, area=first.areas[name])
        choices[name] = choice, added
    network = replace(network, units=tuple(units))
    changes = []
    for name, (choice, added) in choices.items():
        if choice.work:
            before, after = stated.get(name), network.unit[name]
            cost = choice.investment(added) if choice.priced else None
            description = _description(before, after, choice.work, network)
            changes.append(Change(before, after, choice.work, cost, description))
    removals = [
        PipingCharge(design.layout.names[unit], work, cost)
        for unit, (work, cost) in design.charges.items()
        if work == "removal"
    ]
    network = _without(network, {each.unit for each in removals})
    changes = [change for change in changes if change.after.name in network.unit]
    plan = Plan(rate_network(case, network), tuple(changes), design.goal)
    if not plant.existing.scope.bypass_cost:
        return plan
    costs = {each.unit: bypass_cost(plant, each.unit) for each in plan.bypasses}
    bypasses = [PipingCharge(name, "bypass", cost) for name, cost in costs.items() if cost]
    return replace(plan, piping=(*bypasses, *removals))


def _without(network: Network, names: set[str]) -> Network:
    """The piping stays where a unit is taken out, and so does any split."""
    gone = dict.fromkeys(names, ())
    periods = {
        name: replace(
            op, duties={unit: duty for unit, duty in op.duties.items() if unit not in gone}
        )
        for name, op in network.periods.items()
    }
    paths = {stream: substituted(route, gone) for stream, route in network.paths.items()}
    return Network(tuple(unit for unit in network.units if unit.name not in gone), paths, periods)
