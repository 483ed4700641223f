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

from idaes_hen.errors import ConvergenceError
from idaes_hen.flowsheets.crude_preheat_process import (
    define_process,
    define_properties,
    fix_process,
    free_process,
    read_process,
)
from idaes_hen.flowsheets.crude_preheat_result import CrudePreheatResult
from idaes_hen.flowsheets.crude_preheat_streams import published_case, rigorous_case
from idaes_hen.formulations.fixed_network import optimize_operation
from idaes_hen.network.model import Network
from idaes_hen.network.rating import Rating, rate_network
from idaes_hen.solvers import solve_nlp
from idaes_hen.studies.network_result import NetworkResult, NetworkSource, as_network
from idaes_hen.studies.simulate import SimulationResult, simulate
from idaes_hen.unit_models.hen import HeatExchangerNetwork

__all__ = ["build", "initialize", "optimize", "run", "validate"]

logger = logging.getLogger(__name__)

SEARCH_SECONDS = 60.0
COST_SCALE = 1e-3
# The first suits a start near the optimum; the second finds its way from further off.
SOLVER_OPTIONS: tuple[dict[str, Any], ...] = (
    {"mu_init": 1e-3, "bound_push": 1e-6},
    {"mu_strategy": "adaptive"},
)
SOLVER_SECONDS = 30.0


def _find_structure(time_limit: float = SEARCH_SECONDS, **options: Any) -> Network:
    from idaes_hen.search.driver import search

    logger.info("Searching for a structure at the paper's process conditions")
    return search(rigorous_case(), time_limit=time_limit, **options).best.network


def build(network: NetworkSource | None = None) -> Any:
    """The flowsheet, with a time point for each crude and the process fixed as in the paper.

    `network` gives the structure of `fs.hen` and its start. Without one, a minute's search does.
    """
    structure = _find_structure() if network is None else as_network(network)
    model = pyo.ConcreteModel(name="crude_preheat")
    model.fs = fs = FlowsheetBlock(dynamic=False, time_set=range(len(published_case().periods)))
    streams = define_properties(fs)
    fs.hen = HeatExchangerNetwork(streams=streams, network=structure, case=published_case())
    define_process(fs)
    model.objective = pyo.Objective(expr=COST_SCALE * fs.hen.total_cost)
    return model


def initialize(model: Any) -> None:
    """Find an operation of the network that meets every target at the present process."""
    model.fs.hen.default_initializer().initialize(model.fs.hen)


def optimize(model: Any, *, process: bool = True) -> NetworkResult:
    """Minimise the total annual cost, and return the design as rated.

    With `process=False` the desalter and the pump-arounds stay as they are.
    """
    (free_process if process else fix_process)(model.fs)
    start = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    for options in SOLVER_OPTIONS:
        outcome = solve_nlp(model, time_limit=SOLVER_SECONDS, **options)
        if outcome.solved:
            return NetworkResult(_rated(model))
        for variable, value in start:
            variable.set_value(value, skip_validation=True)
    raise ConvergenceError(
        f"The crude preheat flowsheet did not solve ({outcome.message}). Try another --seed."
    )


def _rated(model: Any) -> Rating:
    """The block's zones are coarser than the rating's, so a hair's miss is mended on the curves."""
    case, network = rigorous_case(read_process(model.fs)), model.fs.hen.to_network()
    rating = rate_network(case, network)
    mended = rating if rating.feasible else optimize_operation(case, network)
    if mended is None:
        raise ConvergenceError(f"The optimised train fails its rating: {rating.faults[0]}.")
    return mended


def validate(model: Any) -> SimulationResult:
    """Size the present design, and simulate it with those areas fixed for every crude."""
    rating = _rated(model)
    return simulate(rating.case, rating.sized_network())


def run(
    *,
    network: NetworkSource | None = None,
    search_time: float = SEARCH_SECONDS,
    seed: int = 0,
    workers: int | None = None,
) -> CrudePreheatResult:
    """Design the train with the process fixed, then with it free, and check the second design.

    `search_time` (s), `seed` and `workers` are for the search, which a given `network` replaces.
    """
    if network is None:
        network = _find_structure(search_time, seed=seed, workers=workers)
    logger.info("Building the flowsheet")
    model = build(network)
    initialize(model)
    published = read_process(model.fs)
    logger.info("Optimising the network with the process fixed")
    sequential = optimize(model, process=False).rating
    logger.info("Optimising the process and the network together, from %.0f a year", sequential.tac)
    simultaneous = optimize(model).rating
    logger.info("Simulating the design with its areas fixed")
    return CrudePreheatResult(
        simultaneous,
        "Crude preheat train",
        sequential=NetworkResult(sequential),
        simulated=simulate(simultaneous.case, simultaneous.sized_network()),
        process=read_process(model.fs),
        published_process=published,
    )
