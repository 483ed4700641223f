"""A crude preheat train for three crudes, optimised together with the process around it.

The streams are those of Tangnanthanakan and Siemanond (2014), on rigorous properties.

    model = build()        # searches for a structure, unless it is given a network
    initialize(model)
    sequential = optimize(model, process=False)
    simultaneous = optimize(model)
    print(validate(model))
"""

from __future__ import annotations

import logging
from typing import Any

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.exceptions import ConfigurationError, InitializationError

from idaes_hen.errors import ConvergenceError, InputError
from idaes_hen.flowsheets.crude_preheat.process import (
    define_process,
    define_properties,
    fix_process,
    free_process,
    read_process,
)
from idaes_hen.flowsheets.crude_preheat.result import CrudePreheatResult
from idaes_hen.flowsheets.crude_preheat.streams import published_case, rigorous_case
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.network.structure import check_structure
from idaes_hen.solvers import try_in_turn
from idaes_hen.studies.network_result import NetworkResult, NetworkSource, as_network
from idaes_hen.studies.simulate import SimulationResult, simulate
from idaes_hen.unit_models.hen import HeatExchangerNetwork

__all__ = ["build", "initialize", "optimize", "rigorous_case", "run", "validate"]

logger = logging.getLogger(__name__)

SEARCH_SECONDS = 45.0
MOST_STRUCTURES = 3
COST_SCALE = 1e-3
MOST_CORRECTIONS = 4
# The first suits a start near the optimum; the second finds its way from further off.
SOLVER_OPTIONS: tuple[dict[str, Any], ...] = (
    {"mu_init": 1e-3, "bound_push": 1e-6, "max_iter": 150},
    {"mu_strategy": "adaptive", "max_iter": 150},
)


def _find_structures(
    search_time: float | None = None, steps: int | None = None, **options: Any
) -> list[Network]:
    """The best found, and behind it the next best with other numbers of units."""
    from idaes_hen.search.driver import search

    logger.info("Searching for a structure at the paper's process conditions")
    if search_time is None and steps is None:
        search_time = SEARCH_SECONDS
    found = search(rigorous_case(), time_limit=search_time, steps=steps, **options)
    count = len(found.best.network.units)
    others = [rating for units, rating in found.by_units.items() if units != count]
    ranked = [found.best, *sorted(others, key=lambda rating: rating.objective)]
    return [rating.network for rating in ranked[:MOST_STRUCTURES]]


def build(network: NetworkSource | None = None) -> Any:
    """The flowsheet, with a time point for each crude and the process fixed as in the paper.

    `network` gives the structure of `fs.hen` and its start. Without one, a search of 45 s does.
    """
    structure = _find_structures()[0] if network is None else as_network(network)
    check_structure(published_case(), structure)
    model = pyo.ConcreteModel(name="crude_preheat")
    model.fs = fs = FlowsheetBlock(dynamic=False, time_set=range(len(published_case().periods)))
    streams = define_properties(fs)
    try:
        fs.hen = HeatExchangerNetwork(streams=streams, network=structure, case=published_case())
    except ConfigurationError as error:
        raise InputError(str(error)) from error
    define_process(fs)
    model.objective = pyo.Objective(expr=COST_SCALE * fs.hen.total_cost)
    return model


def initialize(model: Any) -> None:
    """Find an operation of the network that meets every target at the present process."""
    try:
        model.fs.hen.default_initializer().initialize(model.fs.hen)
    except InitializationError as error:
        raise ConvergenceError(str(error)) from error


def optimize(model: Any, *, process: bool = True) -> NetworkResult:
    """Minimise the total annual cost, and return the design as rated.

    With `process=False` the desalter and the pump-arounds stay as they are.
    """
    (free_process if process else fix_process)(model.fs)
    for _ in range(MOST_CORRECTIONS):
        if not (outcome := try_in_turn(model, SOLVER_OPTIONS)).solved:
            raise ConvergenceError(f"The crude preheat train did not solve: {outcome.message}.")
        rating = _rated(model)
        if rating.feasible:
            return NetworkResult(rating)
        _widen_approaches(model.fs, rating)
    raise ConvergenceError(f"The optimised train fails its rating: {rating.faults[0]}.")


def _rated(model: Any) -> Rating:
    return rate_network(rigorous_case(read_process(model.fs)), model.fs.hen.to_network())


def _widen_approaches(fs: Any, rating: Rating) -> None:
    """The block has fewer zones than the rating, so it may overlook a little of an approach."""
    for t, rated in zip(fs.time, rating.periods.values(), strict=True):
        for name, block in fs.hen.equations.period[t].exchanger.items():
            if name in rated.exchangers:
                overlooked = (
                    min(gap.value for gap in block.gap.values()) - rated.exchangers[name].approach
                )
                block.least_gap.value = (rating.case.dt_min or 0.0) + max(overlooked, 0.0)


def validate(model: Any) -> SimulationResult:
    """Size the present design, and simulate it with those areas fixed for every crude."""
    rating = _rated(model)
    return simulate(rating.case, rating.sized_network())


def run(
    *,
    network: NetworkSource | None = None,
    search_time: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> CrudePreheatResult:
    """Design the train with the process fixed, then with it free, and check the second design.

    The search runs for `search_time` seconds or a number of `steps`. A `network` replaces it.
    """
    if network is None:
        *first, last = _find_structures(search_time, steps, seed=seed, workers=workers)
    elif (search_time, steps, seed, workers) == (None, None, 0, None):
        first, last = [], as_network(network)
    else:
        raise InputError("A given network replaces the search. Leave out the search's options.")
    for structure in first:
        try:
            return _design(structure)
        except ConvergenceError as error:
            logger.info("%s Trying the next best structure.", error)
    return _design(last)


def _design(structure: Network) -> CrudePreheatResult:
    logger.info("Building the flowsheet with %d units", len(structure.units))
    model = build(structure)
    initialize(model)
    published = read_process(model.fs)
    logger.info("Optimising the network with the process fixed")
    sequential = optimize(model, process=False)
    logger.info("Optimising the process and the network together")
    simultaneous = optimize(model).rating
    logger.info("Simulating the design with its areas fixed")
    return CrudePreheatResult(
        simultaneous,
        "Crude preheat train",
        sequential=sequential,
        simulated=validate(model),
        process=read_process(model.fs),
        published_process=published,
    )
