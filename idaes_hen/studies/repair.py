"""Checking a design on other, usually more rigorous, stream data, and mending it at least cost."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from typing import Any

from idaes_hen.case.hardware import Unit
from idaes_hen.case.load import CaseSource, load_case
from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream, Utility
from idaes_hen.errors import InfeasibleError, InputError
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.report.document import Column, Fact, Report, Table
from idaes_hen.studies.network_result import NetworkResult, NetworkSource
from idaes_hen.studies.simulate import Fouling, SimulationResult, misses_table, simulate

logger = logging.getLogger(__name__)

# A unit with no duty at the start stays bypassed, so an idle heater or cooler is given this much.
SEED_DUTY = 1e-3  # of its stream's duty
LEAST_CHANGE = 1e-3  # of an area


@dataclass(frozen=True, slots=True)
class AreaChange:
    """`change` is larger, smaller, new or removed. Areas are in m²."""

    unit: str
    change: str
    hot: str
    cold: str
    area_before: float | None
    area_after: float | None


@dataclass(frozen=True, repr=False, eq=False)
class RepairResult(NetworkResult):
    """The repaired network. `before` is the simulation of the design as it was given."""

    before: SimulationResult = field(kw_only=True)

    @property
    def changes(self) -> list[AreaChange]:
        changes, designed = [], self.before.network.unit
        for unit in self.network.units:
            was, area = designed[unit.name].area if unit.name in designed else None, unit.area
            if unit.name not in designed:
                changes.append(AreaChange(unit.name, "new", unit.hot, unit.cold, None, area))
            elif was is not None and area is not None and abs(area - was) > LEAST_CHANGE * was:
                word = "larger" if area > was else "smaller"
                changes.append(AreaChange(unit.name, word, unit.hot, unit.cold, was, area))
        removed = (unit for unit in designed.values() if unit.name not in self.rating.network.unit)
        return changes + [
            AreaChange(u.name, "removed", u.hot, u.cold, u.area, None) for u in removed
        ]

    @property
    def installed_tac(self) -> float | None:
        return _installed_cost(self.rating)

    def to_dict(self) -> dict[str, Any]:
        before = {
            "worst_target_miss": self.before.worst_target_miss,
            "misses": [asdict(miss) for miss in self.before.misses],
            "faults": self.before.rating.faults,
        }
        return super().to_dict() | {
            "installed_tac": self.installed_tac,
            "before": before,
            "changes": [asdict(change) for change in self.changes],
        }

    def _verdict(self) -> str:
        if self.before.ok:
            return "Nothing to repair: the design holds every target with the areas that it has."
        counts = Counter(change.change for change in self.changes)
        done = ", ".join(f"{number} {word}" for word, number in counts.items())
        return f"Repaired ({done or 'no unit changed'}). {super()._verdict()}"

    def _changes_table(self) -> Table:
        columns = [
            Column("unit", "Unit"),
            Column("change", "Change"),
            Column("hot", "Hot"),
            Column("cold", "Cold"),
            Column("area_before", "Area before", "m²"),
            Column("area_after", "Area after", "m²"),
        ]
        rows = [list(asdict(change).values()) for change in self.changes]
        return Table("changes", "The repair", columns, rows)

    def _report(self) -> Report:
        report = super()._report()
        own = [misses_table(self.before.misses, "Missed before the repair"), self._changes_table()]
        facts = [
            Fact("Worst target miss before", self.before.worst_target_miss, "K", 2),
            Fact("Total cost with the areas installed", self.installed_tac, "per year", 0),
        ]
        return replace(
            report,
            facts=[*facts, *report.facts],
            tables=[*(table for table in own if table.rows), *report.tables],
        )


def repair(
    case: CaseSource, network: NetworkSource, *, fouling: Fouling = None, keep_areas: bool = False
) -> RepairResult:
    """Simulate a design with its areas fixed on `case`, and mend whatever targets it misses.

    Exchangers are resized or, if idle, removed, and a stream may get a heater or cooler at its
    end, for the least total annual cost found. With `keep_areas` no exchanger gets smaller, as in
    a plant that is already built. A design that needs no repair is returned as it is.
    """
    case = load_case(case)
    before = simulate(case, network, fouling=fouling)
    rating, notes = before.rating, list(before.notes)
    if not before.ok:
        rating = _cheapest_repair(before, keep_areas)
        notes = ["The repair is the cheapest found among new areas and end heaters or coolers."]
    result = RepairResult(rating, f"Repair of a network for {case.name}", notes, before=before)
    return replace(result, highlight=[change.unit for change in result.changes])


def _installed_cost(rating: Rating) -> float | None:
    """The total annual cost, paying for the area that each unit has, not only what it needs."""
    case, total = rating.case, rating.tac
    if total is None or case.costs is None:
        return None
    for unit in rating.network.units:
        if unit.area is not None:
            paid = case.costs.law(case.role(unit)).yearly(unit.area)
            total += paid - (rating.unit_cost(unit) or 0.0)
    return total


def _check_repairable(case: Case, network: Network) -> None:
    if case.costs is None or any(utility.price is None for utility in case.utilities):
        raise InputError(
            f"{case.name}: a repair at least cost needs a [cost] table and utility prices."
        )
    for unit in network.units:
        if unit.type != "exchanger" or unit.tube_passes > 1:
            raise InputError(
                f"{unit.name}: a repair covers counter-current exchangers only. Use `retrofit` "
                "for several tube passes, or `synthesize` for machines and valves."
            )


def _cheapest_repair(before: SimulationResult, keep_areas: bool) -> Rating:
    """Try with no new unit and with one for each stream off target, then drop the needless."""
    case, network = before.rating.case, before.rating.network
    _check_repairable(case, network)
    spares = dict(_spare_units(case, network))
    tried: dict[frozenset[str], tuple[float, Rating | None]] = {}

    def cost(streams: frozenset[str]) -> float:
        if streams not in tried:
            logger.info("Repairing with new units on: %s", ", ".join(sorted(streams)) or "none")
            added = [unit for stream, unit in spares.items() if stream in streams]
            found = _resize(case, _finished(before, added), keep_areas)
            price = _installed_cost(found) if found else None
            tried[streams] = (math.inf if price is None else price), found
        return tried[streams][0]

    streams = frozenset(miss.stream for miss in before.misses if miss.stream in spares)
    if min(cost(frozenset()), cost(streams)) == math.inf:
        streams = frozenset(spares)
    for stream in sorted(streams):
        streams = min(streams, streams - {stream}, key=cost)
    best = min(tried, key=cost)
    if (rating := tried[best][1]) is None:
        raise InfeasibleError(
            f"No repair was found for: {before.rating.faults[0]}. Resizing and end heaters or "
            "coolers do not mend it; add a utility that can, or synthesize a new network."
        )
    return rating


def _can_finish(case: Case, utility: Utility, stream: Stream) -> bool:
    """Whether the utility can deliver the stream's last kW, in every period."""
    pair = (stream.name, utility.name) if stream.kind == "hot" else (utility.name, stream.name)
    if utility.kind == stream.kind or pair in case.forbidden or utility.h is None:
        return False
    sign = 1 if utility.kind == "hot" else -1
    return all(
        sign * (utility.t_in - s.t_out) >= case.margin(utility) + case.margin(s) - 1e-6
        for period in case.periods
        for s in period.streams
        if s.name == stream.name
    )


def _end_unit(network: Network, stream: str) -> Unit | None:
    route = network.paths.get(stream, ())
    return network.unit[route[-1]] if route and isinstance(route[-1], str) else None


def _spare_units(case: Case, network: Network) -> Iterator[tuple[str, Unit]]:
    """For each stream that ends without one, a unit on the cheapest utility that can finish it."""
    names = (name for n in count(1) if (name := f"N{n}") not in network.unit)
    for stream in case.streams.values():
        able = {u.name: u.price or 0.0 for u in case.utilities if _can_finish(case, u, stream)}
        last = _end_unit(network, stream.name)
        if able and not stream.soft and not (last and {last.hot, last.cold} & able.keys()):
            sides = (stream.name, min(able, key=able.__getitem__))
            hot, cold = sides if stream.kind == "hot" else sides[::-1]
            yield stream.name, Unit(next(names), hot=hot, cold=cold)


def _finished(before: SimulationResult, added: Sequence[Unit]) -> Network:
    """The simulated network with new end units, and each end unit taking up its stream's miss."""
    case, network = before.rating.case, before.rating.network
    paths = dict(network.paths)
    for unit in added:
        served = unit.cold if unit.hot in case.utility else unit.hot
        paths[served] = (*paths.get(served, ()), unit.name)
    network = replace(network, units=(*network.units, *added), paths=paths)
    short = {(miss.period, miss.stream): abs(miss.heat) for miss in before.misses}
    periods = {}
    for period in case.periods:
        duties = dict(network.periods[period.name].duties)
        for stream in period.streams:
            last = _end_unit(network, stream.name)
            utility = last and case.utility.get(last.hot, case.utility.get(last.cold))
            if last and utility and _can_finish(case, utility, stream):
                duty = duties.get(last.name, 0.0) + short.get((period.name, stream.name), 0.0)
                room = (
                    abs(utility.t_out - stream.t_out) - case.margin(utility) - case.margin(stream)
                )
                duties[last.name] = duty or (SEED_DUTY * stream.duty if room > 0 else 0.0)
        periods[period.name] = replace(network.periods[period.name], duties=duties)
    return replace(network, periods=periods)


def _resize(case: Case, start: Network, keep_areas: bool) -> Rating | None:
    """The cheaper of the start itself and its optimised operation, with the areas to install."""
    from idaes_hen.formulations.network.fixed import optimize_operation
    from idaes_hen.studies.synthesize.stagewise import without_idle_units

    least = {unit.name: (unit.area or 0.0) if keep_areas else 0.0 for unit in start.units}

    def keep(model: Any) -> None:
        for name, area in least.items():
            model.area[name].setlb(area)
            model.area[name].set_value(max(area, model.area[name].value))

    def installed(rating: Rating) -> Rating:
        units = tuple(
            replace(unit, area=max(least[unit.name], rating.areas[unit.name] or 0.0))
            for unit in rating.network.units
        )
        return rate_network(case, replace(rating.network, units=units))

    unsized = replace(start, units=tuple(replace(unit, area=None) for unit in start.units))
    found = [
        rate_network(case, unsized),
        optimize_operation(replace(case, objective="cost"), unsized, specify=keep),
    ]
    if not keep_areas:
        found += [rate_network(case, without_idle_units(case, r.network)) for r in found if r]
    feasible = [installed(r) for r in found if r and r.feasible and r.tac is not None]
    return min(feasible, key=lambda rating: _installed_cost(rating) or 0.0, default=None)
