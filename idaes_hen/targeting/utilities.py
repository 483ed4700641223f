"""The load of each of several utilities, at least cost."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from idaes_hen.case.model import Case, Period
from idaes_hen.case.notes import some
from idaes_hen.case.rules import Prices
from idaes_hen.case.streams import Kind, Stream, Utility
from idaes_hen.curve import Floats
from idaes_hen.errors import InfeasibleError
from idaes_hen.linear import entries_of, minimize
from idaes_hen.targeting.bands import Bands
from idaes_hen.targeting.cascade import NEGLIGIBLE, heat_in, sum_above
from idaes_hen.targeting.energy import EnergyTarget, energy_target
from idaes_hen.targeting.pieces import Pieces, utility_pieces
from idaes_hen.targeting.reach import out_of_reach
from idaes_hen.targeting.transshipment import EXACT, TOLERANCE, Pools, restricted_loads

KINDS: tuple[Kind, Kind] = ("hot", "cold")
# This share of the total duty may go unserved, as it may when a network is rated.
SLACK = 2e-6
# Beyond this many pools times pieces, the transshipment model is too slow to wait for.
LARGEST_RESTRICTED = 30_000
_TIE_BREAK = 1e-6
_LAST_RESORT = 1e4


@dataclass(frozen=True)
class Loads:
    """kW by utility name, and by kind where the case has no utility of a kind that it needs.

    `pieces` are all of those, to balance the streams' pieces.
    """

    named: dict[str, float]
    unnamed: dict[Kind, float]
    pieces: Pieces

    def total(self, kind: Kind) -> float:
        return float(self.pieces.duty[self.pieces.hot == (kind == "hot")].sum())


def check_reachable(case: Case) -> None:
    """Raise `InfeasibleError`, naming a stream and a temperature, if no network can exist.

    Work changes temperatures too, so a case that changes pressure is not judged.
    """
    if not case.changes_pressure:
        for period in case.periods:
            utility_loads(case, period, energy_target(case, period), invent=False)


def why_forbidden_uncounted(case: Case, period: Period, energy: EnergyTarget) -> str:
    """The reason that the loads cannot honour the forbidden matches; empty if they can."""
    if any(stream.soft for stream in period.streams):
        return "the case also has soft streams"
    restricted = len({name for pair in case.forbidden for name in pair})
    too_large = (restricted // 2 + 1) ** 2 * len(energy.pieces) > LARGEST_RESTRICTED
    return "the case is too large" if too_large else ""


def utility_loads(
    case: Case, period: Period, energy: EnergyTarget, *, invent: bool = True
) -> Loads:
    """The cheapest loads. With `invent`, a kind that the case lacks is there at any temperature."""
    process, total = energy.pieces, max(float(energy.pieces.duty.sum()), NEGLIGIBLE)
    offered = {utility.kind for utility in case.utilities}
    free = [invent and kind not in offered for kind in KINDS]
    for kind, is_free in zip(KINDS, free, strict=True):
        checked = len(process) and not is_free
        if checked and (problem := out_of_reach(case, period, process, kind, SLACK * total)):
            raise _refusal(case, period, problem)
    utilities = (*case.utilities, *_ideal_utilities(energy))
    offers = utility_pieces(case, utilities, np.ones(len(utilities)), len(period.streams))
    cost = np.append(
        _merit_order(case), [_TIE_BREAK if is_free else _LAST_RESORT for is_free in free]
    )
    capacities = [(utility.capacity or np.inf) / total for utility in case.utilities]
    upper = np.append(capacities, [np.inf if is_free else SLACK for is_free in free])
    restricted = bool(case.forbidden) and not why_forbidden_uncounted(case, period, energy)
    scaled, shifted = replace(process.shifted(), duty=process.duty / total), offers.shifted()
    bands = Bands.at(scaled.low, scaled.high, shifted.low, shifted.high)
    if restricted:
        sides: list[Stream | Utility] = [*period.streams, *utilities]
        pools = Pools.of([(side.name, side.kind) for side in sides], case.forbidden)
        shares = restricted_loads(pools, scaled, shifted, bands, cost, upper)
    elif case.utilities:
        shares = _cheapest_loads(scaled, shifted, bands, cost, upper)
    else:
        shares = np.array([energy.hot_utility, energy.cold_utility]) / total
    if shares is None:
        lacking = _lacking_capacity(case, period, energy, invent)
        raise _refusal(case, period, lacking or _obstacle(restricted))
    loads = np.where(shares > 10 * TOLERANCE, shares * total, 0.0)
    loads[-2:] *= free
    named = dict(zip(case.utility, loads[:-2].tolist(), strict=True))
    unnamed = {kind: float(load) for kind, load in zip(KINDS, loads[-2:], strict=True) if load}
    return Loads(named, unnamed, replace(offers, duty=loads)[loads > 0])


def _refusal(case: Case, period: Period, problem: str) -> InfeasibleError:
    within = f", period {period.name}" if len(case.periods) > 1 else ""
    return InfeasibleError(f"{case.name}{within}: {problem}")


def _lacking_capacity(case: Case, period: Period, energy: EnergyTarget, invent: bool) -> str:
    """Which capacity falls short, found by offering more of each at a price; empty if none does."""
    spares = {u.name: f"\0{u.name}" for u in case.utilities if u.capacity}
    if not spares:
        return ""
    offered = [replace(u, price=0.0) for u in case.utilities]
    offered += [replace(case.utility[n], name=spares[n], capacity=None, price=1.0) for n in spares]
    barred = tuple((spares.get(hot, hot), spares.get(cold, cold)) for hot, cold in case.forbidden)
    eased = replace(case, utilities=tuple(offered), forbidden=case.forbidden + barred)
    eased = replace(eased, objective="cost", co2_price=0.0)
    loads = utility_loads(eased, period, energy, invent=invent).named
    utility = case.utility[max(spares, key=lambda name: loads[spares[name]])]
    sign, capacity = 1 if utility.kind == "hot" else -1, utility.capacity or 0.0
    served = (s for s in period.streams if s.kind != utility.kind and not s.soft)
    reached = [s for s in served if sign * (utility.t_in - s.t_in) > 0]
    needy = some((s.name for s in sorted(reached, key=lambda s: -sign * s.t_out)), 3)
    return (
        f"with all the heat recovered that can be, finishing {needy} takes "
        f"{capacity + loads[spares[utility.name]]:,.1f} kW of {utility.name}, but its capacity is "
        f"{capacity:,.1f} kW. Raise that, lower dt_min, or add a utility."
    )


def _obstacle(restricted: bool) -> str:
    if restricted:
        return (
            "with these forbidden matches no loads of the utilities finish every stream. "
            "Allow a match, or add a utility."
        )
    return (
        "a utility that is needed cannot reach its outlet temperature against any stream. "
        "Bring its t_out closer to its t_in."
    )


def _ideal_utilities(energy: EnergyTarget) -> list[Utility]:
    """One of each kind, just beyond every stream."""
    levels = energy.cascade.bands.levels
    ends = float(levels[-1]) + 1, float(levels[0]) - 1
    return [Utility("", kind, t, t, dt_cont=0.0) for kind, t in zip(KINDS, ends, strict=True)]


def _merit_order(case: Case) -> Floats:
    """What a kW of each utility counts, at most about 1. The milder of two equals comes first."""
    utilities, worth = case.utilities, np.array([*Prices.of(case).utilities.values()])
    severity = np.array([(u.t_in + u.t_out) * (1 if u.kind == "hot" else -1) for u in utilities])
    rank = (1 + np.argsort(np.argsort(severity))) / max(len(utilities), 1)
    return worth / (worth.max(initial=0.0) or 1.0) + _TIE_BREAK * rank


def _cheapest_loads(
    process: Pieces, offers: Pieces, bands: Bands, cost: Floats, upper: Floats
) -> Floats | None:
    """No heat may flow up the cascade, and none may leave its foot.

    Few of the edges bind, so they are added one at a time, the most violated first.
    """
    surplus = sum_above(
        heat_in(bands, process[process.hot]) - heat_in(bands, process[~process.hot])
    )
    effect = np.column_stack(
        [sum_above(heat_in(bands, offers[offers.owner == n])) for n in offers.owner]
    )
    effect *= np.where(offers.hot, 1.0, -1.0)
    edges = [0]
    while True:
        most = np.append(-surplus[0], np.full(len(edges) - 1, np.inf))
        entries = entries_of(effect[edges])
        found = minimize(cost, (0.0, upper), entries, (-surplus[edges], most), **EXACT)
        if found is None:
            return None
        loads = found.values
        flow = surplus + effect @ loads
        worst = int(flow.argmin())
        if flow[worst] > -TOLERANCE or worst in edges:
            return loads
        edges.append(worst)
