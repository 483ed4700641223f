"""An area by time that IDAES's costing can read, although that expects a single number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import IndexedExpression


def _largest(areas: Sequence[Any]) -> Any:
    if len(areas) == 1:
        return areas[0]
    one, other = _largest(areas[::2]), _largest(areas[1::2])
    return (one + other + abs(one - other)) / 2


class AreaByTime(IndexedExpression):
    """Where its units are converted, it stands for its largest member: the area to be bought."""

    def get_units(self) -> Any:
        return pyo.units.m**2

    def __rmul__(self, factor: Any) -> Any:
        return factor * _largest(list(self.values()))
