"""Utility loads under forbidden matches: the transshipment model of Papoulias and Grossmann (1983).

Streams that may meet the same partners are pooled, so the model grows only with the restrictions.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from idaes_hen.curve import Floats
from idaes_hen.linear import minimize
from idaes_hen.targeting.bands import Bands
from idaes_hen.targeting.cascade import heat_in
from idaes_hen.targeting.pieces import Indices, Pieces

TOLERANCE = 1e-10
EXACT: dict[str, Any] = {f"{side}_feasibility_tolerance": TOLERANCE for side in ("primal", "dual")}


@dataclass(frozen=True, eq=False)
class Pools:
    """The pool of each stream and utility, and the (hot, cold) pools that may exchange heat."""

    of_side: Indices
    hot: list[int]
    pairs: list[tuple[int, int]]

    @classmethod
    def of(cls, sides: Sequence[tuple[str, str]], forbidden: Iterable[tuple[str, str]]) -> Pools:
        """`sides` has the name and kind of each."""
        barred = defaultdict(set)
        for hot, cold in forbidden:
            barred[hot].add(cold)
            barred[cold].add(hot)
        numbers: dict[tuple[str, frozenset[str]], int] = {}
        member, of_side = {}, []
        for name, kind in sides:
            of_side.append(numbers.setdefault((kind, frozenset(barred[name])), len(numbers)))
            member[of_side[-1]] = name
        hot_pools = [number for (kind, _), number in numbers.items() if kind == "hot"]
        cold_pools = [number for (kind, _), number in numbers.items() if kind == "cold"]
        pairs = [
            (h, c) for h in hot_pools for c in cold_pools if member[c] not in barred[member[h]]
        ]
        return cls(np.array(of_side), hot_pools, pairs)


def restricted_loads(
    pools: Pools, process: Pieces, offers: Pieces, bands: Bands, cost: Floats, upper: Floats
) -> Floats | None:
    """The cheapest load of each of the `offers`, whose duties are 1; both are shifted."""
    pool_of = pools.of_side[process.owner]
    heat = np.array([heat_in(bands, process[pool_of == n]) for n in range(pools.of_side.max() + 1)])
    shares = np.array([heat_in(bands, offers[offers.owner == n]) for n in offers.owner])
    busy = (heat.sum(axis=0) + shares.sum(axis=0)) > 0
    heat, shares = heat[:, busy], shares[:, busy]
    count = heat.shape[1]
    band = np.arange(count)
    # A row balances one pool in one band. The columns are loads, matches and heat passed down.
    entries = [
        (pools.of_side[owner] * count + band, np.full(count, column), -shares[column])
        for column, owner in enumerate(offers.owner)
    ]
    columns, ones = len(offers), np.ones(count)
    for pair in pools.pairs:
        entries += [(pool * count + band, columns + band, ones) for pool in pair]
        columns += count
    for pool in pools.hot:
        passed = columns + band[:-1]
        entries.append((pool * count + band[1:], passed, ones[1:]))
        entries.append((pool * count + band[:-1], passed, -ones[1:]))
        columns += count - 1
    rows, cols, values = map(np.concatenate, zip(*entries, strict=True))
    extra = columns - len(offers)
    cost, upper = np.append(cost, np.zeros(extra)), np.append(upper, np.full(extra, np.inf))
    found = minimize(cost, (0.0, upper), (rows, cols, values), (heat.ravel(),) * 2, **EXACT)
    return None if found is None else found.values[: len(offers)]
