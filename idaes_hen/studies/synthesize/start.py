"""What a synthesis owes to the network that it starts from."""

from __future__ import annotations

from dataclasses import replace

from idaes_hen.case.hardware import Unit
from idaes_hen.case.rules import Prices
from idaes_hen.errors import InfeasibleError
from idaes_hen.network.edits import largest_duties, with_units, without_idle_units
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.operation.tune import Tuner
from idaes_hen.studies.network_result import NetworkResult

INTERNALS = ("u", "shell_passes", "tube_passes", "enhanced", "fouling")


def _built_alike(network: Network, start: Network) -> Network:
    """Each exchanger gets the internals of the start's unit of nearest duty on its match."""
    now, then, units = largest_duties(network), largest_duties(start), []
    for unit in (network.unit[name] for name in now):
        peers = [
            u for u in map(start.unit.__getitem__, then) if (u.hot, u.cold) == (unit.hot, unit.cold)
        ]
        like = min(peers, key=lambda peer: abs(then[peer.name] - now[unit.name]), default=unit)
        units.append(replace(unit, **{key: getattr(like, key) for key in INTERNALS}))
    return with_units(network, *units)


def _is_plain(unit: Unit) -> bool:
    return (unit.u, unit.tube_passes, unit.fouling) == (None, 1, 0.0)


def with_its_hardware(result: NetworkResult, start: Network) -> NetworkResult:
    """The search knows only clean counter-current units, and machines of one stage.

    So its networks are built as the start is, tuned again, and set against the start itself.
    """
    case, plain = result.rating.case, all(map(_is_plain, start.units))
    if plain and not case.changes_pressure:
        return result
    start = with_units(start, *(replace(unit, area=None) for unit in start.units))

    def tuned(network: Network) -> Rating:
        tuner = Tuner(case, Prices.of(case), network.periods, iterations=300)
        ratings = (
            rate_network(case, n)
            for n in (network, without_idle_units(case, tuner(network).network))
        )
        return min(ratings, key=lambda rating: rating.objective)

    found = {"": result.rating, **result.alternatives}
    if not plain:
        found = {label: tuned(_built_alike(r.network, start)) for label, r in found.items()}
    best = min([*found.values(), tuned(start)], key=lambda rating: rating.objective)
    if not best.feasible:
        raise InfeasibleError(
            f"{case.name}: with the start's shells and tube passes, no network was found. "
            f"{best.faults[0]}. Give the start more shells in series, or leave it out."
        )
    alternatives = {
        label: found[label]
        for label, old in result.alternatives.items()
        if found[label].feasible and len(found[label].network.units) == len(old.network.units)
    }
    notes = [] if plain else ["Matches that the start has keep its passes, U and fouling."]
    return replace(result, rating=best, alternatives=alternatives, notes=[*result.notes, *notes])
