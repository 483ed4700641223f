"""Every target of a case, ahead of any design."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from idaes_hen.case.buying import emissions
from idaes_hen.case.model import Case, Period
from idaes_hen.errors import InfeasibleError
from idaes_hen.targeting.capital import CapitalTarget, capital_target
from idaes_hen.targeting.energy import EnergyTarget, energy_target
from idaes_hen.targeting.utilities import Loads, utility_loads, why_forbidden_uncounted

# The scan of dt_min repeats every target this often, so it is left out of large cases.
SCAN_STEPS = 20
LARGEST_SCANNED = 3000


@dataclass(frozen=True)
class PeriodTargets:
    """`hot_utility` and `cold_utility` count forbidden matches unless `uncounted` says why not."""

    period: Period
    energy: EnergyTarget
    hot_utility: float
    cold_utility: float
    loads: Loads
    capital: CapitalTarget
    uncounted: str = ""


@dataclass(frozen=True)
class Targets:
    """Utilities are averaged over the periods by weight; hardware is the most that any needs."""

    case: Case
    periods: tuple[PeriodTargets, ...]

    @property
    def hot_utility(self) -> float:
        return sum(each.period.weight * each.hot_utility for each in self.periods)

    @property
    def cold_utility(self) -> float:
        return sum(each.period.weight * each.cold_utility for each in self.periods)

    @property
    def loads(self) -> dict[str, float]:
        return {
            name: sum(each.period.weight * each.loads.named.get(name, 0.0) for each in self.periods)
            for name in self.case.utility
        }

    @property
    def capital(self) -> CapitalTarget:
        each = [period.capital for period in self.periods]
        areas = [one.area for one in each if one.area is not None]
        shells = [one.shells for one in each if one.shells is not None]
        return CapitalTarget(
            max(areas) if len(areas) == len(each) else None,
            max(one.units for one in each),
            max(one.fewest_units for one in each),
            max(shells) if len(shells) == len(each) else None,
        )

    @property
    def utility_cost(self) -> float | None:
        case, loads = self.case, self.loads
        used = [(loads[u.name], case.price(u)) for u in case.utilities if loads[u.name]]
        if any(each.loads.unnamed for each in self.periods) or any(p is None for _, p in used):
            return None
        return float(sum(load * (price or 0.0) for load, price in used))

    @property
    def capital_cost(self) -> float | None:
        """The area shared equally among the units (Linnhoff and Ahmad, 1990), or the shells."""
        capital = self.capital
        if self.case.costs is None or capital.area is None:
            return None
        law, units = self.case.costs.exchanger, max(capital.units, 1)
        if self.case.exchanger_type == "shell_and_tube" and capital.shells:
            law = law.in_shells(capital.shells / units)
        return capital.units * law.yearly(capital.area / units)

    @property
    def emissions(self) -> dict[str, float]:
        return emissions(self.case, self.loads)

    @property
    def tac(self) -> float | None:
        running, capital = self.utility_cost, self.capital_cost
        return None if running is None or capital is None else running + capital


def targets_of(case: Case) -> Targets:
    return Targets(case, tuple(_period_targets(case, period) for period in case.periods))


def _period_targets(case: Case, period: Period) -> PeriodTargets:
    energy = energy_target(case, period)
    uncounted = why_forbidden_uncounted(case, period, energy) if case.forbidden else ""
    unserved = replace(case, utilities=())
    least = energy.hot_utility, energy.cold_utility
    if case.forbidden and not uncounted:
        ideal = utility_loads(unserved, period, energy)
        least = ideal.total("hot"), ideal.total("cold")
    try:
        loads = utility_loads(case, period, energy)
    except InfeasibleError as error:
        if not case.changes_pressure:
            raise InfeasibleError(
                f"{error} In all, the process needs {least[0]:,.1f} kW of heating "
                f"and {least[1]:,.1f} kW of cooling."
            ) from None
        # Work may reach temperatures that the utilities cannot.
        loads = utility_loads(unserved, period, energy)
    capital = capital_target(energy.pieces + loads.pieces, case)
    return PeriodTargets(period, energy, *least, loads, capital, uncounted)


def scan_dt_min(targets: Targets) -> list[Targets]:
    """The targets at round values of dt_min around the case's own, where they can be met."""
    case = targets.case
    follows = any(s.dt_cont is None for period in case.periods for s in period.streams)
    size = sum(len(each.energy.pieces) for each in targets.periods)
    if case.dt_min is None or not follows or size > LARGEST_SCANNED:
        return []
    levels = np.concatenate([each.energy.cascade.bands.levels for each in targets.periods])
    widest = max(2 * case.dt_min, float(np.ptp(levels)) / 8, 2.0)
    steps = (digit * 10.0**power for power in range(-1, 5) for digit in (1, 2, 5))
    step = next(step for step in steps if step * SCAN_STEPS >= widest)
    scan = [targets]
    for dt_min in {round(step * n, 6) for n in range(1, SCAN_STEPS + 1)} - {case.dt_min}:
        with contextlib.suppress(InfeasibleError):
            scan.append(targets_of(replace(case, dt_min=dt_min)))
    return sorted(scan, key=lambda each: each.case.dt_min or 0.0)
