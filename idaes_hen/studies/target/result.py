"""The targets of a case, as a result."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from typing import Any

from idaes_hen.report.document import Report
from idaes_hen.studies.result import Result
from idaes_hen.studies.target.report import target_report
from idaes_hen.targeting.energy import Pinch
from idaes_hen.targeting.targets import Targets, scan_dt_min


class TargetResult(Result):
    """Energy, area, unit and cost targets.

    With several periods, utilities are averaged by weight and hardware is the most that any needs.

    Attributes
    ----------
    hot_utility, cold_utility : float
        In kW.
    pinches : tuple
        Each has `hot`, `cold` and `shifted` temperatures in K.
    area, tac : float or None
        In m², and money a year; None without film coefficients or costs.
    units : int
        The fewest units that reach the energy target.

    Examples
    --------
    >>> from idaes_hen import target
    >>> [(pinch.hot, pinch.cold) for pinch in target("04sp_yee_grossmann_650k").pinches]
    [(590.0, 580.0)]
    """

    def __init__(self, targets: Targets, *, scan: bool = True) -> None:
        self.case = targets.case
        self._targets, self._scans = targets, scan

    @property
    def hot_utility(self) -> float:
        return self._targets.hot_utility

    @property
    def cold_utility(self) -> float:
        return self._targets.cold_utility

    @property
    def pinches(self) -> tuple[Pinch, ...]:
        """Those of every period, each with `hot`, `cold` and `shifted` in K."""
        every = (pinch for each in self._targets.periods for pinch in each.energy.pinches)
        return tuple(dict.fromkeys(every))

    @property
    def area(self) -> float | None:
        return self._targets.capital.area

    @property
    def units(self) -> int:
        return self._targets.capital.units

    @property
    def tac(self) -> float | None:
        return self._targets.tac

    @cached_property
    def _scan(self) -> list[Targets]:
        return scan_dt_min(self._targets) if self._scans else []

    def to_dict(self) -> dict[str, Any]:
        targets = self._targets
        data = {"name": self.case.name, **_figures(targets), "utilities": targets.loads}
        data["pinches"] = [asdict(pinch) for pinch in self.pinches]
        if len(targets.periods) > 1:
            data["periods"] = {
                each.period.name: {
                    "weight": each.period.weight,
                    "hot_utility": each.hot_utility,
                    "cold_utility": each.cold_utility,
                    "pinches": [asdict(pinch) for pinch in each.energy.pinches],
                    "utilities": each.loads.named,
                    **asdict(each.capital),
                }
                for each in targets.periods
            }
        data["dt_min_scan"] = [_figures(point) for point in self._scan]
        return data | {"notes": list(self._report().assumptions)}

    def _report(self) -> Report:
        return self._document

    @cached_property
    def _document(self) -> Report:
        return target_report(self._targets, self._scan)


def _figures(targets: Targets) -> dict[str, Any]:
    return {
        "dt_min": targets.case.dt_min,
        "hot_utility": targets.hot_utility,
        "cold_utility": targets.cold_utility,
        **asdict(targets.capital),
        "utility_cost": targets.utility_cost,
        "capital_cost": targets.capital_cost,
        "tac": targets.tac,
        **targets.emissions,
    }
