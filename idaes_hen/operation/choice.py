"""One form that a unit may take, and what it costs to get there."""

from __future__ import annotations

import math
from dataclasses import dataclass

from idaes_hen.case.costs import CostLaw
from idaes_hen.case.hardware import Unit

# Between equal savings a modification counts 1, and these come on top of it.
_DISRUPTION = {"new": 0.6, "move": 0.5, "enhance": 0.3, "area": 0.1, "passes": 0.04, "u": 0.0}
_DISRUPTION["split"] = 0.4
SPARE_AREA = 2e-3  # the part of an area that may lie idle without a bypass worth naming


@dataclass(frozen=True)
class Choice:
    """One form of an exchanger. `unit` has the highest U of that form, and no added area yet.

    `work` says what is done to get there, in the words of `_DISRUPTION`. Up to `room` m² may be
    added, at the cost that `law` gives. A cost of None is one that the case does not state.
    `most_duty` (kW) caps what it moves, whatever its area.

    It pays `bypass_cost` if some period leaves area spare, or `removal_cost` if that is less and it
    is always idle. It can be built to move less, down to a `least_use` of its area, with no bypass.
    """

    unit: Unit
    work: frozenset[str] = frozenset()
    u_min: float = 0.0
    cost: float | None = 0.0
    room: float = 0.0
    law: CostLaw | None = None
    most_duty: float = math.inf
    bypass_cost: float = 0.0
    removal_cost: float = math.inf
    least_use: float = 1.0

    @property
    def disruption(self) -> float:
        return 1 + sum(_DISRUPTION[kind] for kind in self.work) if self.work else 0.0

    @property
    def priced(self) -> bool:
        return self.cost is not None and (self.law is not None or not self.room)

    def investment(self, added: float = 0.0) -> float:
        """What is paid once, as far as the case states it."""
        law = self.law if self.room else None
        for_area = law.fixed + law.coefficient * added**law.exponent if law else 0.0
        return (self.cost or 0.0) + for_area

    def outdoes(self, other: Choice) -> bool:
        """Whether this moves at least as much heat anywhere, for no more money or disruption."""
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
            and self.disruption <= other.disruption
        )


Menu = tuple[Choice, ...]
