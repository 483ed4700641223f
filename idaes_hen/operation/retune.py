"""The best duties and fractions of a network whose piping is given, with shells to suit them."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from idaes_hen.budget import Budget
from idaes_hen.case.model import Case
from idaes_hen.case.rules import Prices
from idaes_hen.network.edits import unsized, with_units
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.network.shells import with_cheapest_shells
from idaes_hen.operation.goal import Goal
from idaes_hen.operation.layout import Layout
from idaes_hen.operation.optimise import Optimiser
from idaes_hen.operation.tune import Tuner

MOST_REFITS = 4
TIE_BREAK = 1e-3


def retuned(case: Case, network: Network, refit: Collection[str], budget: Budget) -> Rating:
    """A local optimum, or else the network with the fewest faults. Every unit stays, without area.

    The units named in `refit` get the shells that suit their duties; the others keep theirs.
    """
    network, found = unsized(network), list[Rating]()
    tuner = Tuner(case, operations=network.periods, budget=budget)

    def fitted(network: Network) -> Network:
        cheapest = with_cheapest_shells(case, network).unit if refit else {}
        return with_units(network, *(cheapest[name] for name in refit))

    for start in _starts(tuner, network, refit):
        current = fitted(start)
        found.append(rate_network(case, current))
        for _ in range(MOST_REFITS):
            tuned = tuner(current).network
            current = fitted(tuned)
            found += [rate_network(case, each) for each in (tuned, current)]
            if current.units == tuned.units or budget.expired:
                break
        if budget.expired or any(rating.feasible for rating in found):
            break
    return min(reversed(found), key=lambda rating: (rating.objective, len(rating.faults)))


def _starts(tuner: Tuner, network: Network, refit: Collection[str]) -> Iterator[Network]:
    """Shells can be chosen only for duties that counter-current units could do."""
    case = replace(tuner.case, exchanger_type="counter_current")
    plain = with_units(network, *(replace(network.unit[name], tube_passes=1) for name in refit))
    roomy = Tuner(case, operations=network.periods, budget=tuner.budget) if refit else tuner
    if refit and not rate_network(case, plain).feasible:
        yield replace(network, periods=roomy(plain).network.periods)
    else:
        yield network
    # Linear programs find a way to the targets from further off.
    layout = Layout.of(roomy.sides, plain.units, plain.paths)
    goal = Goal.of(case, Prices.of(case, tie_break=TIE_BREAK))
    settled = Optimiser(layout, goal).settle(layout.point(plain.periods))
    yield replace(network, periods=settled.operations)
