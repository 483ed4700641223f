"""A multistream exchanger's UA from its streams' pieces: exact, or by the trapezoid estimate."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.curve import Floats
from idaes_hen.formulations.pinch_location import Profile
from idaes_hen.formulations.trapezoid import area_below, chen_mean, wide_end
from idaes_hen.network.multistream import MultistreamRating

ZONES = 30
# Wider than for the pinch: an integral forgives it, and latent heat then stays easy to invert.
WIDTH = 0.1  # K
LEAST_DIFFERENCE = 1e-3  # K


def add_exact_area(block: Any, profiles: Sequence[Profile], duty: Any) -> Any:
    """Return ∫ dq / ΔT by the midpoint rule; both composites' temperatures are variables."""
    zones = range(ZONES)
    block.edge = pyo.Param(range(ZONES + 1), initialize=lambda _, k: k / ZONES, mutable=True)
    block.temperature = pyo.Var(("hot", "cold"), zones, initialize=300.0)
    block.difference = pyo.Var(zones, initialize=10.0, bounds=(LEAST_DIFFERENCE, None))

    @block.Constraint(("hot", "cold"), zones)
    def on_composite(b: Any, kind: str, k: int) -> Any:
        level = b.temperature[kind, k]
        above = sum(p.heat_above(level, WIDTH) for p in profiles if p.kind == kind)
        return above == duty * (1 - (b.edge[k] + b.edge[k + 1]) / 2)

    @block.Constraint(zones)
    def driving_force(b: Any, k: int) -> Any:
        return b.difference[k] == b.temperature["hot", k] - b.temperature["cold", k]

    return duty * sum((block.edge[k + 1] - block.edge[k]) / block.difference[k] for k in zones)


def _middles(block: Any, rating: MultistreamRating) -> tuple[Floats, Floats, Floats]:
    """Each zone's width, and both temperatures in its middle."""
    edges = np.array([edge.value for edge in block.edge.values()])
    middles = (edges[1:] + edges[:-1]) / 2
    places, t_hot, t_cold = rating.profile()
    return np.diff(edges), np.interp(middles, places, t_hot), np.interp(middles, places, t_cold)


def zone_sum(block: Any, rating: MultistreamRating) -> float:
    """What the midpoint rule would give for these composites without smoothing, in kW/K."""
    widths, t_hot, t_cold = _middles(block, rating)
    return rating.duty * float((widths / np.maximum(t_hot - t_cold, LEAST_DIFFERENCE)).sum())


def space_zones(block: Any, rating: MultistreamRating) -> None:
    """Make the zones narrow where the composites are close, and start from those composites."""
    places, t_hot, t_cold = rating.profile()
    fine = np.linspace(0, 1, 2001)
    difference = np.interp((fine[1:] + fine[:-1]) / 2, places, t_hot - t_cold)
    effort = np.cumsum([0, *np.maximum(difference, WIDTH) ** -0.75])
    edges = np.interp(np.linspace(0, effort[-1], ZONES + 1), effort, fine)
    block.edge.store_values(dict(enumerate(edges.tolist())))
    _, t_hot, t_cold = _middles(block, rating)
    for k, (hot, cold) in enumerate(zip(t_hot.tolist(), t_cold.tolist(), strict=True)):
        block.temperature["hot", k], block.temperature["cold", k] = hot, cold
        block.difference[k] = max(hot - cold, LEAST_DIFFERENCE)


def add_area_estimate(block: Any, profiles: Sequence[Profile], duty: Any, approach: Any) -> Any:
    """Return the estimate of ∫ dq / ΔT, Eq 21-26."""
    between = sum(  # Eq 23
        (1 if profile.kind == "hot" else -1) * area_below(heat, *ends)
        for profile in profiles
        for heat, ends in zip(profile.heats, pairwise(profile.temperatures), strict=True)
    )
    block.dt_end = pyo.Var([0], initialize=10.0, bounds=(LEAST_DIFFERENCE, None))
    block.dt_end_equation = pyo.Constraint(
        [0], rule=lambda b, k: b.dt_end[k] == wide_end(between, duty, approach)
    )
    return duty / chen_mean(approach, block.dt_end[0])
