"""A multistream exchanger's UA from its streams' pieces: exact, or by the trapezoid estimate."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.formulations.multistream.pinch_location import Profile, last_positive, present_values
from idaes_hen.formulations.multistream.trapezoid import area_below, chen_mean, wide_end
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


def space_zones(block: Any, rating: MultistreamRating) -> None:
    """Make the zones narrow where the composites are close."""
    places, t_hot, t_cold = rating.profile()
    fine = np.linspace(0, 1, 2001)
    difference = np.interp((fine[1:] + fine[:-1]) / 2, places, t_hot - t_cold)
    effort = np.cumsum([0, *np.maximum(difference, WIDTH) ** -0.75])
    edges = np.interp(np.linspace(0, effort[-1], ZONES + 1), effort, fine)
    block.edge.store_values(dict(enumerate(edges.tolist())))


def _level(side: Sequence[Profile], place: float) -> float:
    """The temperature of a smoothed composite, at a share of its heat from the cold end."""
    above = (1 - place) * sum(heat for profile in side for heat in profile.heats)
    levels = [t for profile in side for t in profile.temperatures]

    def excess(level: float) -> float:
        return float(sum(profile.heat_above(level, WIDTH) for profile in side) - above)

    return last_positive(excess, min(levels) - 100 * WIDTH, max(levels) + 100 * WIDTH)


def evaluate_exact_area(block: Any, profiles: Sequence[Profile]) -> None:
    """Put the zones' temperatures on the present composites."""
    numbers = present_values(profiles)
    for kind, k in block.temperature:
        middle = (block.edge[k].value + block.edge[k + 1].value) / 2
        block.temperature[kind, k] = _level([p for p in numbers if p.kind == kind], middle)
    for k, difference in block.difference.items():
        gap = block.temperature["hot", k].value - block.temperature["cold", k].value
        difference.set_value(max(gap, LEAST_DIFFERENCE))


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
