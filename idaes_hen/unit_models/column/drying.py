"""Why a column has no solution: which tray runs dry, and whether a pumparound is to blame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idaes_hen.errors import ConvergenceError, InfeasibleError
from idaes_hen.unit_models.column.inside_out import InsideOut
from idaes_hen.unit_models.column.layout import MAIN, Stage, stage_name
from idaes_hen.unit_models.column.task import Figure

# As shares of the feed: a stage that is only just wet, and a flow that has failed.
JUST_WET, DRY = 2e-3, 5e-3
# Shares of a pumparound's duty, of the way to where a stage dries, and of the whole way.
SLIGHT, APPROACH, FIRST_STEP = 0.1, 0.7, 0.05
MOST_STEPS = 14

Duties = Mapping[Figure, float]


class DryTrayError(InfeasibleError):
    """A `stage` has no liquid, or no vapour; None stands for the reflux.

    If a `pumparound` is to blame, `share` is the most of its duty that it can take. If they are
    only too much `together`, that share is of every pumparound's duty.
    """

    def __init__(
        self,
        stage: Stage | None,
        phase: str = "liquid",
        pumparound: str = "",
        share: float = 0.0,
        together: bool = False,
    ) -> None:
        super().__init__(stage, phase, pumparound, share, together)
        self.stage, self.phase = stage, phase
        self.pumparound, self.share, self.together = pumparound, share, together

    def __str__(self) -> str:
        where = "The condenser" if self.stage is None else stage_name(self.stage).capitalize()
        remedy = "Add heat or steam below it, or draw less above it."
        if self.pumparound:
            which = "every pumparound" if self.together else f"pumparound {self.pumparound}"
            remedy = f"Lower the duty of {which} by over {100 * (1 - self.share):.1f} %."
        return f"{where} has no {self.phase} to pass on. {remedy}"


class _Reached(NamedTuple):
    """The last column that was solved, at this share of the way; its `stage` is the next to dry."""

    solver: InsideOut
    share: float
    stage: Stage | None


def _raise_duties(solver: InsideOut, wanted: Duties) -> _Reached:
    """Each step stops short of where the liquid flows, if they went on as they do, would fail."""
    start, stages = solver.task.specified, [*solver.layout.stages, None]
    share, step, wet, driest = 0.0, FIRST_STEP, solver.wetting(solver.profile), -1
    for _ in range(MOST_STEPS):
        ahead = min(share + step, 1.0)
        duties = {key: start[key] + ahead * (value - start[key]) for key, value in wanted.items()}
        trial = solver.respecified(start | duties)
        if not trial.solve():
            step /= 3
            continue
        now = trial.wetting(trial.profile)
        room = now / np.maximum((wet - now) / (ahead - share), 1e-12)
        solver, share, wet, driest = trial, ahead, now, int(room.argmin())
        if share == 1 or (wet[driest] < JUST_WET and share + room[driest] < 1):
            break
        step = APPROACH * float(room[driest])
    return _Reached(solver, share, stages[driest])


def _blamed(slight: InsideOut, wanted: Duties, together: _Reached) -> DryTrayError:
    """The largest pumparound below the dry stage, if easing that one alone will do."""
    draws, stage = slight.layout.draws, together.stage

    def blame(key: Figure) -> tuple[bool, float]:
        return stage is None or stage[0] != MAIN or draws[key[1]].source > stage, wanted[key]

    culprit, reached = max(wanted, key=blame), together
    if len(wanted) > 1:
        others = _raise_duties(slight, {k: x for k, x in wanted.items() if k != culprit})
        if others.share == 1:
            reached = _raise_duties(others.solver, {culprit: wanted[culprit]})
    share = SLIGHT + (1 - SLIGHT) * reached.share
    is_shared = len(wanted) > 1 and reached is together
    return DryTrayError(reached.stage, "liquid", culprit[1], share, is_shared)


def recover(failed: InsideOut) -> InsideOut:
    """Come at the specification from slight pumparounds, or raise the reason why that fails."""
    task = failed.task
    if wanted := {key: duty for key, duty in task.specified.items() if key[0] == "duty"}:
        eased = task.specified | {key: SLIGHT * duty for key, duty in wanted.items()}
        failed = InsideOut(replace(task, specified=eased), failed.t_feed)
        if failed.solve():
            reached = _raise_duties(failed, wanted)
            if reached.share == 1:
                return reached.solver
            raise _blamed(failed, wanted, reached)
    at = failed.profile
    liquid, vapor = failed.wetting(at), at.vapor.sum(axis=1) / failed.flow_scale
    if not min(liquid.min(), vapor.min()) < DRY:
        raise ConvergenceError(
            "No profile was found that meets its specification. Check that the duties and the "
            "products' flows suit the feed."
        )
    if liquid.min() < vapor.min():
        raise DryTrayError([*failed.layout.stages, None][int(liquid.argmin())])
    raise DryTrayError(failed.layout.stages[int(vapor.argmin())], "vapour")
