"""A given network on a case's curves, as an NLP in its duties, split fractions and areas.

    model = build_fixed_network(case, network)   # starts at the network's own operation
    model.area["E1"].fix(120)                    # or any other specification or objective
    solve_nlp(model)
    rate_network(case, read_network(model, network))

`equations` lists the components. This module adds `objective`, and `on_curve` and `target`
to each stream. Kinks are rounded, so every answer must be rated again; `optimize_operation` does
that, and mends what the rounding missed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from idaes_hen.budget import Budget
from idaes_hen.case.model import Case
from idaes_hen.case.streams import Stream
from idaes_hen.formulations.costs import objective_of
from idaes_hen.formulations.network.equations import (
    Flow,
    Operating,
    define_network,
    read_operation,
    start_from_temperatures,
)
from idaes_hen.formulations.smooth_curve import SmoothCurve
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.solvers import solve_nlp

PIECES_PER_BEND = 4
# In K. Blunt kinks let the solver pass them; sharp ones then give the true optimum.
ROUNDINGS = (0.05, 5e-4)
MOST_CORRECTIONS = 3
NEAR: dict[str, Any] = {"mu_init": 1e-3, "bound_push": 1e-6, "max_iter": 300}


def build_fixed_network(case: Case, network: Network, *, rounding: float = 0.01) -> Any:
    """The model of least cost (or the case's other objective) that holds every target."""
    curves = {
        (period.name, stream.name): SmoothCurve(stream.curve, rounding)
        for period in case.periods
        for stream in period.streams
    }
    periods = {
        period.name: Operating(
            period.weight,
            {s.name: _flow(case, s, curves[period.name, s.name]) for s in period.streams},
            network.periods[period.name],
        )
        for period in case.periods
    }
    model = pyo.ConcreteModel()
    define_network(model, case, network, periods, sharpness=rounding / 100)
    for period in case.periods:
        for stream in period.streams:
            block = model.period[period.name].stream[stream.name]
            _define_curve(block, curves[period.name, stream.name])
            _define_target(block, stream)
    start_from_temperatures(model)
    if case.objective != "cost":
        model.largest_area.deactivate()
    model.objective = pyo.Objective(expr=objective_of(case, model))
    return model


def _flow(case: Case, stream: Stream, smooth: SmoothCurve) -> Flow:
    films = [region.film for region in smooth.regions]
    pieces = PIECES_PER_BEND if smooth.bends else 1
    return Flow(stream.supply, case.margin(stream), films, smooth.kinks, pieces, smooth.limits)


def _define_curve(block: Any, smooth: SmoothCurve) -> None:
    for point in block.points:
        block.temperature[point].set_value(smooth.temperature(pyo.value(block.enthalpy[point])))

    @block.Constraint(block.points)
    def on_curve(_: Any, point: int) -> Any:
        return block.temperature[point] == smooth.temperature(block.enthalpy[point])


def _define_target(block: Any, stream: Stream) -> None:
    if block.outlet_point == 0:
        return  # No unit serves it; the rating says whether that will do.
    outlet = block.outlet_enthalpy
    block.target = pyo.Constraint(
        expr=(0.0, outlet, stream.duty) if stream.soft else outlet == stream.target
    )


def read_network(model: Any, network: Network) -> Network:
    """The network with the model's duties and fractions, and no stated areas."""
    return Network(
        tuple(replace(unit, area=None) for unit in network.units),
        network.paths,
        {name: read_operation(period) for name, period in model.period.items()},
    )


def optimize_operation(
    case: Case,
    network: Network,
    *,
    specify: Callable[[Any], None] | None = None,
    time_limit: float | None = None,
) -> Rating | None:
    """The network with locally best duties and fractions, or None if none passes the rating.

    `specify` may change each model before it is solved, for example its objective.
    """
    budget = Budget.of(time_limit)
    straight = all(len(s.curve.film) == 1 for period in case.periods for s in period.streams)
    best = None
    for rounding in ROUNDINGS[-1:] if straight else ROUNDINGS:
        model = build_fixed_network(case, network, rounding=rounding)
        if specify is not None:
            specify(model)
        for _ in range(MOST_CORRECTIONS):
            if budget.expired or not solve_nlp(model, time_limit=budget.limit(), **NEAR).solved:
                break
            network = read_network(model, network)
            rating = rate_network(case, network)
            if rating.feasible:
                best = rating
            if rating.feasible or not _widen_approaches(model, rating):
                break
    return best


def _widen_approaches(model: Any, rating: Rating) -> bool:
    """Ask for more approach wherever the rating found too little; whether there was any."""
    widened = False
    for key, name in model.working:
        rated, block = rating.periods[key].exchangers.get(name), model.period[key].exchanger[name]
        if rated is not None:
            missed = min(gap.value for gap in block.gap.values()) - rated.approach
            if missed > 5e-4 and rated.approach < block.least_gap.value:
                block.least_gap.value += missed
                widened = True
    return widened
