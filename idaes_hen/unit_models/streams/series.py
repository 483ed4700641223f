"""Streams that pass through several heaters, coolers or exchangers one after the other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
from pyomo.network import Arc

from idaes_hen.curve import Curve
from idaes_hen.network.multistream import MultistreamPassage
from idaes_hen.unit_models.streams.duties import states_behind


def _links(flowsheet: Any) -> set[tuple[int, int]]:
    """The pairs of states at the two ends of an arc."""
    return {
        (id(source), id(destination))
        for arc in flowsheet.model().component_data_objects(Arc)
        if arc.directed
        and (arc.active or (arc.expanded_block is not None and arc.expanded_block.active))
        for source in states_behind(arc.source).values()
        for destination in states_behind(arc.destination).values()
    }


def series(
    flowsheet: Any, passages: Sequence[MultistreamPassage], ends: Mapping[str, tuple[Any, Any]]
) -> list[list[MultistreamPassage]]:
    """The passages in runs of one kind. `ends` has each plain unit's states, idle ones' too."""
    links, by_name = _links(flowsheet), {passage.name: passage for passage in passages}
    after = {
        name: other
        for name, (_, outlet) in ends.items()
        for other, (inlet, _) in ends.items()
        if (id(outlet), id(inlet)) in links
    }
    graph = nx.DiGraph()
    graph.add_nodes_from(by_name)
    for name, passage in by_name.items():
        following, passed = after.get(name), set()
        while following is not None and following not in by_name and following not in passed:
            passed.add(following)
            following = after.get(following)
        if following in by_name and by_name[following].kind == passage.kind:
            graph.add_edge(name, following)
    firsts = [name for name in by_name if not graph.in_degree(name)]
    return [[by_name[name] for name in nx.dfs_preorder_nodes(graph, first)] for first in firsts]


def as_one(run: Sequence[MultistreamPassage]) -> MultistreamPassage:
    first, last = run[0], run[-1]
    if first is last:
        return first
    rising = run if first.kind == "cold" else run[::-1]
    starts = np.cumsum([0, *(passage.duty for passage in rising)])
    heat = np.concatenate(
        [p.curve.enthalpy + start for p, start in zip(rising, starts, strict=False)]
    )
    levels = np.concatenate([passage.curve.temperature for passage in rising])
    # Two units share the point between them.
    is_new = np.diff(heat, prepend=-1) > 0
    curve = Curve.through(heat[is_new], levels[is_new])
    real = first.real and last.real and replace(first.real, outlet=last.real.outlet)
    return MultistreamPassage(first.name, first.kind, curve, first.flow_mol, real=real)
