"""What each exchanger may become, and the goal by which to choose."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from idaes_hen.case.existing import Option, Scope
from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case
from idaes_hen.case.rules import Prices
from idaes_hen.errors import InputError
from idaes_hen.network.rating import Rating
from idaes_hen.operation.choice import Choice, Menu
from idaes_hen.operation.goal import Goal, by_load

_TYPICAL_AREA = 100.0  # m²


def as_it_stands(case: Case, unit: Unit) -> Choice | None:
    """The unit left alone, or None if its options do not allow that."""
    existing = case.existing
    if existing is None or not existing.binds_to_options(unit.name):
        return Choice(unit)
    u = unit.u or 0.0
    highest = [
        min(option.u_max, u)
        for option in existing.options[unit.name]
        if option.has_internals_of(unit) and option.u_min <= u and option.area in (None, unit.area)
    ]
    return Choice(replace(unit, u=max(highest))) if highest else None


def _rebuilt(unit: Unit, option: Option) -> Choice:
    after = replace(
        unit,
        u=option.u_max,
        area=option.area or unit.area,
        tube_passes=option.tube_passes,
        shell_passes=option.shell_passes,
        enhanced=option.enhanced,
    )
    work = {
        "u": True,
        "enhance": after.enhanced and not unit.enhanced,
        "passes": (after.tube_passes, after.shell_passes) != (unit.tube_passes, unit.shell_passes),
        "area": after.area != unit.area,
    }
    return Choice(after, frozenset(k for k in work if work[k]), option.u_min, option.cost)


def every_choice(case: Case, unit: Unit) -> Iterator[Choice]:
    """Left alone first, then its options, then each of those with added area."""
    assert case.existing is not None
    alone = as_it_stands(case, unit)
    forms = [alone] if alone else []
    forms += [_rebuilt(unit, option) for option in case.existing.options.get(unit.name, ())]
    yield from forms
    if room := case.existing.max_added_area.get(unit.name):
        # The match is piped already.
        whole = replace(case, match_costs=()).cost_law(unit) if case.costs else None
        law = case.existing.scope.added_area or whole
        yield from (replace(form, work=form.work | {"area"}, room=room, law=law) for form in forms)


def menu(case: Case, unit: Unit) -> Menu:
    """The choices that no other outdoes, the least disruption first."""
    kept: list[Choice] = []
    for choice in every_choice(case, unit):
        if not any(other.outdoes(choice) for other in kept):
            kept = [other for other in kept if not choice.outdoes(other)] + [choice]
    return tuple(sorted(kept, key=lambda choice: (choice.disruption, choice.investment())))


def _move_cost(case: Case, unit: Unit, hot: str, cold: str) -> float | None:
    """A unit that is repiped to another stream pays for its new match too."""
    assert case.existing is not None
    scope = case.existing.scope
    if (unit.hot, unit.cold) == (hot, cold):
        return scope.move_cost
    cost = scope.move_cost if scope.repipe_cost is None else scope.repipe_cost
    match = sum(each.fixed for each in case.match_costs if (each.hot, each.cold) == (hot, cold))
    return (match or None) if cost is None else cost + match


def moved(case: Case, choice: Choice, hot: str, cold: str) -> Choice:
    """The same form of a unit after it has been piped in elsewhere, with what that costs."""
    cost = _move_cost(case, choice.unit, hot, cold)
    total = (choice.cost or None) if cost is None else cost + (choice.cost or 0.0)
    unit = replace(choice.unit, hot=hot, cold=cold)
    return replace(choice, unit=unit, work=choice.work | {"move"}, cost=total)


def make_goal(case: Case, scope: Scope, menus: Sequence[Menu], standing: Rating) -> Goal:
    """What a retrofit minimises, and may spend, for a plant that is `standing` as rated."""
    used = {side for menu in menus for side in (menu[0].unit.hot, menu[0].unit.cold)}
    money, aim = Prices.of(case, "cost", used=used), Prices.of(case, used=used)
    if scope.payback is not None and money.objective != "cost":
        unpriced = next(u.name for u in case.utilities if u.name in used and u.price is None)
        raise InputError(f"{case.name}: a payback time needs a price for {unpriced}. Give one.")
    goal = Goal.of(case, aim if any(by_load(aim).values()) else Prices.of(case, "hot_utility"))
    if goal.figure == "cost" and scope.budget is None and scope.payback is None:
        capital = case.costs.exchanger.annualization if case.costs else 1.0
        goal = replace(goal, figure="yearly_cost", capital=capital)
    elif goal.figure == "cost":
        goal = replace(goal, figure="utility_cost")
    if money.objective == "cost":
        running_cost = money.value(standing.loads, standing.work)
        goal = replace(goal, prices=by_load(money), running_cost=running_cost)
    costs = [choice.investment(choice.room) for menu in menus for choice in menu]
    if case.costs and scope.new_units:
        law = case.costs.exchanger
        costs.append(law.fixed + law.coefficient * _TYPICAL_AREA**law.exponent)
    piping = scope.move_cost, scope.repipe_cost, scope.bypass_cost, scope.split_cost
    typical = max([*costs, *(cost or 0.0 for cost in piping)]) or 1.0
    return replace(goal, typical_cost=typical, budget=scope.budget, payback=scope.payback)
