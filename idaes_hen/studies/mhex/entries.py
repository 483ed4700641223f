"""A multistream exchanger's streams and fluids as JSON."""

from __future__ import annotations

from typing import Any

from idaes_hen.fluids import Fluid
from idaes_hen.network.multistream import MultistreamPassage


def stream_entry(passage: MultistreamPassage) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "name": passage.name,
        "kind": passage.kind,
        "flow_mol": passage.flow_mol,
        "t_in": passage.t_in,
        "t_out": passage.t_out,
        "duty": passage.duty,
    }
    if real := passage.real:
        entry["fluid"] = dict(real.fluid.composition)
        entry |= {"p_in": real.inlet.p, "p_out": real.outlet.p}
        entry |= {"vapor_in": real.inlet.vapor, "vapor_out": real.outlet.vapor}
        if real.fluid.kij is not None:
            entry["kij"] = [list(row) for row in real.fluid.kij]
    return entry


def interactions(fluids: list[Fluid]) -> dict[str, Any]:
    """One matrix for the cubic equations of all streams, in the order that `components` gives."""
    pairs = {
        (one, other): value
        for fluid in fluids
        for one, row in zip(fluid.composition, fluid.kij or (), strict=False)
        for other, value in zip(fluid.composition, row, strict=True)
    }
    names = list(dict.fromkeys(one for one, _ in pairs))
    matrix = [[pairs.get((one, other), 0.0) for other in names] for one in names]
    return {"components": names, "kij": matrix} if names else {}
