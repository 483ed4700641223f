"""Synthesis for streams that `vary`: critical points become periods until the index reaches 1.

This is the scheme of Floudas and Grossmann, Comput. Chem. Eng. 11 (1987) 319. Where larger heaters
and coolers alone can serve a point they are enlarged instead, because each period slows the search.
"""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from idaes_hen.budget import Budget
from idaes_hen.case.model import Case, Period
from idaes_hen.case.rules import only_period
from idaes_hen.case.straying import DeviationBox, allowed_outlets, with_target
from idaes_hen.curve import Floats
from idaes_hen.errors import InfeasibleError
from idaes_hen.network.edits import unsized, with_units
from idaes_hen.network.model import Network
from idaes_hen.network.rating import rate_network
from idaes_hen.operation.flexibility.index import Explorer
from idaes_hen.operation.flexibility.trial import Operator
from idaes_hen.report.document import Fact, Report
from idaes_hen.search.driver import SHORTEST_SEARCH, default_time_limit
from idaes_hen.search.kernel.entry import prepare
from idaes_hen.studies.flexibility import first_failures
from idaes_hen.studies.flexibility.result import values_table
from idaes_hen.studies.network_result import NetworkResult, counted
from idaes_hen.studies.synthesize.keep import completed
from idaes_hen.targeting.buildable import check_buildable
from idaes_hen.targeting.utilities import check_reachable

_log = logging.getLogger(__name__)

MOST_ROUNDS, MOST_ENLARGEMENTS = 8, 12
# A point is designed for a little beyond where it lies, so that it holds with room for rounding.
OVERSHOOT, SPARE_AREA = 1.02, 1.005
# The plant is seldom at a critical point, so that its utilities hardly count there.
WEIGHT = 1e-4
# The shares of the time that is left, and of all the steps, that one search gets.
TIME_SHARE, STEPS_SHARE = 0.3, 0.25

Designer = Callable[[Case, dict[str, Any]], NetworkResult]
Point = tuple[DeviationBox, Floats]


@dataclass(frozen=True, repr=False, eq=False)
class FlexibleResult(NetworkResult):
    """A network whose stated areas also serve the critical points. `index` is None if unknown."""

    index: float | None = field(kw_only=True)
    points: list[Point] = field(kw_only=True)

    @property
    def ok(self) -> bool:
        return super().ok and (self.index or 0.0) >= 1

    def to_dict(self) -> dict[str, Any]:
        points = [box.values_at(point.tolist()) for box, point in self.points]
        return super().to_dict() | {
            "installed_tac": self.rating.installed_tac,
            "flexibility": {"index": self.index, "critical_points": points},
        }

    def _verdict(self) -> str:
        if self.index is None:
            return "Stopped before the network was shown to cope with the stated deviations."
        if not self.rating.feasible:
            return super()._verdict()
        verdict = f"with {counted(len(self.network.units), 'unit')}"
        if self.rating.case.objective == "cost" and self.rating.installed_tac is not None:
            verdict += f" and a total cost of {self.rating.installed_tac:,.0f} a year as installed"
        quality = "Flexible" if self.ok else "Not flexible enough"
        return f"{quality}: an index of {self.index:.3f}, {verdict}."

    def _report(self) -> Report:
        report = super()._report()
        facts = [
            Fact("Flexibility index", self.index, "", 3),
            Fact("Total cost with the areas installed", self.rating.installed_tac, "per year", 0),
        ]
        tables = [
            replace(table, detail=False) if table.key == "units" else table
            for table in report.tables
        ]
        for number, (box, point) in enumerate(self.points, 1):
            values = box.values_at(point.tolist())
            table = values_table(f"critical_{number}", f"Critical point {number}", values)
            tables.append(replace(table, detail=True))
        return replace(report, facts=[*facts, *report.facts], tables=tables)


def _targets_to_try(period: Period) -> Iterator[Period]:
    """As stated; then, within their tolerances, with the least heating and the least cooling."""
    yield period
    for furthest in ("hot", "cold") if any(s.tolerance for s in period.streams) else ():
        streams = (
            with_target(s, allowed_outlets(s)[s.kind == furthest]) if s.tolerance else s
            for s in period.streams
        )
        yield replace(period, streams=tuple(streams))


def _as_period(case: Case, point: Point, name: str) -> Period:
    """Raise `InfeasibleError` if no network could be operated there."""
    box, positions = point
    size = float(np.abs(positions).max())
    farthest = min(deviation.farthest for deviation in box.deviations)
    errors = []
    for factor in (min(OVERSHOOT, (1 + farthest / size) / 2), 1.0):
        strayed = replace(box.period_at((factor * positions).tolist()), name=name, weight=WEIGHT)
        for period in _targets_to_try(strayed):
            try:
                check_reachable(only_period(case, period))
                check_buildable(only_period(case, period), invent=False)
                return period
            except InfeasibleError as error:
                errors.append(error)
    values = box.values_at(positions.tolist())
    where = "; ".join(
        f"{stream} {key} {value:.6g}" for stream in values for key, value in values[stream].items()
    )
    raise InfeasibleError(f"{errors[-1]} That is within its `vary`, at {where}, in K and kW/K.")


def _enlarged(case: Case, network: Network, point: Point) -> Network | None:
    """With heaters and coolers large enough for a point, if that is all that it takes."""
    served = [unit for unit in network.units if case.role(unit) in ("heater", "cooler")]
    operator = Operator(case, with_units(network, *(replace(u, area=None) for u in served)))
    design = operator.attempt(point[0].period_at(point[1].tolist()))
    if not design.holds_targets:
        return None
    operations = operator.thriftiest(design).operations
    needed = rate_network(design.layout.case, replace(unsized(network), periods=operations)).areas
    sized = (unit for unit in served if unit.area is not None)
    larger = (
        replace(u, area=max(u.area or 0.0, SPARE_AREA * (needed[u.name] or 0.0))) for u in sized
    )
    return with_units(network, *larger)


def _covered(
    case: Case, network: Network, budget: Budget
) -> tuple[Network, float | None, list[Point]]:
    """The network with larger heaters and coolers, its index, and a point that needs more."""
    boxes = [box for box in map(DeviationBox.of, case.periods) if box.deviations]
    for box in boxes:
        for corner in Explorer(Operator(case, network), box).leading_corners():
            period = box.period_at(corner.tolist())
            if not (budget.expired or Operator(case, network).attempt(period).holds_targets):
                if (larger := _enlarged(case, network, (box, corner))) is None:
                    return network, None, [(box, corner)]
                network = larger
    for _ in range(MOST_ENLARGEMENTS):
        found = first_failures(Operator(case, network), budget, needed=1.0)
        worst = min(found, key=lambda each: each.index)
        if budget.expired or worst.index >= 1 or worst.point is None or not worst.point.any():
            return network, None if budget.expired else worst.index, []
        # Where the way out from the first failure is worst, which need not be its end.
        explorer, size = (
            Explorer(Operator(case, network), worst.box),
            np.abs(worst.point).max(),
        )
        way = [worst.point * each / size for each in np.linspace(min(size, 1.0), 1.0, 6)]
        point = worst.box, max(way, key=lambda each: explorer.design_at(each).missed)
        if (larger := _enlarged(case, network, point)) is None:
            break
        network = larger
    return network, None, [point]


def synthesize_flexible(case: Case, design: Designer, options: dict[str, Any]) -> NetworkResult:
    """`design` makes a network for any periods, with the options of `synthesize`."""
    seconds, steps = options["time_limit"], options["steps"]
    budget = Budget.of(seconds)
    budget.extend(prepare())
    points = [
        (box, corner)
        for box in map(DeviationBox.of, case.periods)
        for corner in Explorer(Operator(case, Network((), {}, {})), box).leading_corners()[:2]
        if corner.any()
    ]
    start, network = options["start"], Network((), {}, {})
    index: float | None = None
    with budget.stopping_on_interrupt(lambda: network.units):
        for _ in range(MOST_ROUNDS):
            _log.info("Designing for %s", counted(len(points), "critical point"))
            taken = [period.name for period in case.periods]
            names = (name for n in itertools.count(1) if (name := f"critical {n}") not in taken)
            added = tuple(_as_period(case, point, next(names)) for point in points)
            wider = replace(case, periods=case.periods + added)
            limit = budget.limit(TIME_SHARE)
            if limit is None and steps is None:
                limit = default_time_limit(wider) / 2
            own: dict[str, Any] = {"time_limit": limit and max(limit, SHORTEST_SEARCH)}
            own |= {"steps": steps and math.ceil(STEPS_SHARE * steps)}
            if start is not None:
                own["start"] = completed(wider, unsized(start))
            result = design(wider, options | own)
            start = result.network
            network = replace(start, periods={name: start.periods[name] for name in taken})
            network, index, lacking = _covered(case, network, budget)
            if not lacking or budget.expired:
                break
            points += lacking
        else:
            found = first_failures(Operator(case, network), budget)
            index = None if budget.expired else min(each.index for each in found)
    notes = [
        f"Designed for the stated streams and {counted(len(points), 'critical point')} of their "
        "deviations. The installed areas serve those too; the total annual cost is of the areas "
        "that the stated streams need.",
        *result.notes,
    ]
    if index is None:
        notes.append("The index is unknown. Allow more time, or run `flexibility` on this network.")
    run = {"run": result.run["run"] | {"interrupted": budget.interrupted}}
    return FlexibleResult(
        rate_network(case, network),
        notes=notes,
        run=run,
        highlight=result.highlight,
        index=index,
        points=points,
    )
