"""A multistream exchanger to design: streams whose flows and end states may be ranges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from idaes_hen.case.streams import Kind


@dataclass(frozen=True, slots=True)
class Range:
    """Bounds on a design variable; a plain number has equal bounds."""

    low: float
    high: float

    @property
    def fixed(self) -> bool:
        return self.low == self.high


@dataclass(frozen=True, slots=True)
class MhexSegment:
    """One stretch, per kmol: `cp_mol` (kJ/kmol K, a polynomial in T) or a `latent` heat."""

    t_out: Range
    cp_mol: tuple[float, ...] = ()
    latent: float = 0.0


@dataclass(frozen=True)
class MhexStream:
    """Either `segments`, or a `fluid` with a temperature or vapour fraction at each end.

    A stream given by `fcp` or `duty` alone has a nominal flow of 1 kmol/s.
    """

    name: str
    kind: Kind
    flow_mol: Range
    t_in: Range | None = None
    segments: tuple[MhexSegment, ...] = ()
    fluid: Mapping[str, float] | None = None
    t_out: Range | None = None
    vapor_in: float | None = None
    vapor_out: float | None = None
    p_in: float | None = None
    p_out: float | None = None


@dataclass(frozen=True, slots=True)
class FlowSum:
    streams: tuple[str, ...]
    total: float


@dataclass(frozen=True)
class Mhex:
    """`u` is the overall coefficient in kW/m²K."""

    streams: tuple[MhexStream, ...]
    u: float
    flow_sums: tuple[FlowSum, ...] = ()
