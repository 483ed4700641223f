"""The plant as it stands, and what a retrofit may do to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from idaes_hen.case.hardware import Route, Unit


@dataclass(frozen=True, slots=True)
class Option:
    """One way to build an exchanger's internals, and the range of U (kW/m²K) that it allows."""

    tube_passes: int
    u_min: float
    u_max: float
    shell_passes: int = 1
    enhanced: bool = False


@dataclass(frozen=True)
class Existing:
    """`options` are by unit name, and `fractions` by split name."""

    units: tuple[Unit, ...]
    paths: Mapping[str, Route]
    options: Mapping[str, tuple[Option, ...]] = field(default_factory=dict)
    fractions: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
