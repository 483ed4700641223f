"""What each exchanger may become."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from idaes_hen.case.costs import CostLaw
from idaes_hen.case.existing import Option
from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case

# Between equal savings a modification counts 1, and these come on top of it.
_FUSS = {"new": 0.6, "move": 0.5, "enhance": 0.3, "area": 0.1, "passes": 0.04, "u": 0.0}


@dataclass(frozen=True)
class Choice:
    """One form of an exchanger. `unit` has the highest U of that form, and no added area yet.

    `work` says what is done to get there, in the words of `_FUSS`. Up to `room` m² may be added,
    at the cost that `law` gives. A cost of None is one that the case does not state.
    """

    unit: Unit
    work: frozenset[str] = frozenset()
    u_min: float = 0.0
    cost: float | None = 0.0
    room: float = 0.0
    law: CostLaw | None = None

    @property
    def fuss(self) -> float:
        return 1 + sum(_FUSS[kind] for kind in self.work) if self.work else 0.0

    @property
    def priced(self) -> bool:
        return self.cost is not None and (self.law is not None or not self.room)

    def investment(self, added: float = 0.0) -> float:
        """What is paid once, as far as the case states it."""
        law = self.law if self.room else None
        for_area = law.fixed + law.coefficient * added**law.exponent if law else 0.0
        return (self.cost or 0.0) + for_area

    def outdoes(self, other: Choice) -> bool:
        """Whether this moves at least as much heat anywhere, for no more money or fuss."""
        mine, theirs = self.unit, other.unit
        flows_as_well = mine.tube_passes == 1 or (
            theirs.tube_passes > 1 and mine.shell_passes >= theirs.shell_passes
        )
        return (
            flows_as_well
            and (mine.u or 0.0) >= (theirs.u or 0.0)
            and (mine.area or math.inf) >= (theirs.area or math.inf)
            and self.room == other.room
            and self.investment() <= other.investment()
            and self.fuss <= other.fuss
        )


Menu = tuple[Choice, ...]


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
        whole = case.costs.law(case.role(unit)) if case.costs else None
        law = case.existing.scope.added_area or whole
        yield from (replace(form, work=form.work | {"area"}, room=room, law=law) for form in forms)


def menu(case: Case, unit: Unit) -> Menu:
    """The choices that no other outdoes, the least fuss first."""
    kept: list[Choice] = []
    for choice in every_choice(case, unit):
        if not any(other.outdoes(choice) for other in kept):
            kept = [other for other in kept if not choice.outdoes(other)] + [choice]
    return tuple(sorted(kept, key=lambda choice: (choice.fuss, choice.investment())))


def moved(choice: Choice, hot: str, cold: str, cost: float | None) -> Choice:
    """The same form of a unit after it has been piped in elsewhere, at a further `cost`."""
    total = (choice.cost or None) if cost is None else cost + (choice.cost or 0.0)
    unit = replace(choice.unit, hot=hot, cold=cold)
    return replace(choice, unit=unit, work=choice.work | {"move"}, cost=total)
