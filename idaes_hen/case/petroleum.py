"""An oil, with the assays that it was made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from idaes_hen.fluids.petroleum.assay import Assay
    from idaes_hen.fluids.petroleum.oil import LumpedOil


@dataclass(frozen=True)
class Petroleum:
    """`keys` read back to the same oil under any temperature unit. `assays` have their shares."""

    oil: LumpedOil
    assays: tuple[tuple[float, Assay], ...]
    keys: Mapping[str, Any]
    doubts: tuple[str, ...]

    def __str__(self) -> str:
        oil, pseudo = self.oil, len(self.oil.own_substances)
        text = (
            f"petroleum of {oil.density:.1f} kg/m³ and {oil.density * oil.molar_volume:.0f} "
            f"kg/kmol, as {len(oil.components) - pseudo} light ends and {pseudo} pseudo-components"
        )
        spans = [(x.tbp[0][0], x.tbp[-1][0]) for _, x in self.assays]
        partial = [f"{low:g} to {high:g} %" for low, high in spans if (low, high) != (0, 100)]
        return text + (f"; its curve is extended from {', '.join(partial)}" if partial else "")
