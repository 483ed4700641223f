"""Process streams and utilities, in K, kW, kPa and kmol/s."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.polynomial import Polynomial

from idaes_hen.case.property_model import Components, Interactions, PropertyModel, stream_doubts
from idaes_hen.curve import Curve, Floats
from idaes_hen.errors import InputWarning

if TYPE_CHECKING:
    from idaes_hen.case.petroleum import Petroleum
    from idaes_hen.fluids import Fluid, FluidState

Kind = Literal["hot", "cold"]

# How far a chord may stray from a polynomial heat capacity's true curve, in K.
POLYNOMIAL_TOLERANCE = 2e-4
MOST_POLYNOMIAL_PIECES = 2000


@dataclass(frozen=True, slots=True)
class Segment:
    """One stretch of a stream, with either a `duty` or a heat capacity flow `fcp`.

    `fcp` holds the coefficients of a polynomial in T (K); a single one is a constant. Latent heat
    is a `duty` whose `t_out` equals the temperature at which the segment starts.
    """

    t_out: float
    duty: float | None = None
    fcp: tuple[float, ...] = ()
    h: float | None = None

    @property
    def straight(self) -> bool:
        return self.duty is not None or len(self.fcp) == 1

    def heat(self, t_in: float) -> float:
        """The duty of the whole segment."""
        if self.duty is not None:
            return self.duty
        if len(self.fcp) == 1:
            return self.fcp[0] * abs(self.t_out - t_in)
        return float(self.pieces(t_in)[1].sum())

    def pieces(self, t_in: float) -> tuple[Floats, Floats]:
        """The outlet temperature and the heat of each straight piece, in flow order."""
        if self.straight:
            return np.array([self.t_out]), np.array([self.heat(t_in)])
        capacity = Polynomial(self.fcp)
        probes = np.linspace(t_in, self.t_out, 65)
        bend = np.abs(capacity.deriv()(probes) / capacity(probes)).max()
        needed = abs(self.t_out - t_in) * math.sqrt(bend / (8 * POLYNOMIAL_TOLERANCE))
        count = min(max(math.ceil(needed), 1), MOST_POLYNOMIAL_PIECES)
        grid = np.linspace(t_in, self.t_out, count + 1)
        return grid[1:], np.abs(np.diff(capacity.integ()(grid)))


@dataclass(frozen=True, slots=True)
class RealFluid:
    """What a stream is made of. A vapour fraction, where given, fixes that end's state."""

    composition: Mapping[str, float]
    flow_mol: float
    p_in: float
    properties: str = "coolprop"
    vapor_in: float | None = None
    vapor_out: float | None = None
    components: Components = field(default_factory=dict)
    kij: Interactions = ()
    petroleum: Petroleum | None = None

    def make(self) -> Fluid:
        return PropertyModel(self.properties, self.components, self.kij).fluid(self.composition)

    def state(self, p: float, t: float, vapor: float | None) -> FluidState:
        """An end of the stream. Any doubts about it are among the case's notes."""
        return self.make().flash(p, t=t if vapor is None else None, vapor=vapor, warn=False)


@dataclass(frozen=True, slots=True)
class PressureChange:
    """A change of pressure that the network must make; the last three describe an ideal gas."""

    p_in: float
    p_out: float
    efficiency: float = 1.0
    kappa: float | None = None
    joule_thomson: float = 0.0


@dataclass(frozen=True, slots=True)
class Variation:
    """How far a stream may stray, down and up: in K, in kW/K, and as a share of its flow."""

    t_in: tuple[float, float] = (0.0, 0.0)
    fcp: tuple[float, float] = (0.0, 0.0)
    flow: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Stream:
    """A process stream. One with a `fluid` has a single segment, which only states `t_out`."""

    name: str
    kind: Kind
    t_in: float
    segments: tuple[Segment, ...]
    h: float | None = None
    dt_cont: float | None = None
    soft: bool = False
    fluid: RealFluid | None = None
    pressure: PressureChange | None = None
    cost_factor: float = 1.0
    vary: Variation | None = None
    tolerance: tuple[float, float] | None = None

    @property
    def t_out(self) -> float:
        return self.segments[-1].t_out

    @property
    def straight(self) -> bool:
        """Whether it is one straight piece, which needs no curve to describe it."""
        return self.fluid is None and len(self.segments) == 1 and self.segments[0].straight

    @property
    def duty(self) -> float:
        """The heat between supply and target temperature, at the supply pressure."""
        if self.straight:
            return self.segments[0].heat(self.t_in)
        return 0.0 if self._only_changes_pressure else self.curve.duty

    @property
    def _only_changes_pressure(self) -> bool:
        return self.pressure is not None and self.t_in == self.t_out

    @property
    def supply(self) -> float:
        """Where on its curve the stream starts."""
        return self.duty if self.kind == "hot" else 0.0

    @property
    def target(self) -> float:
        """Where on its curve the stream must end."""
        return 0.0 if self.kind == "hot" else self.duty

    @cached_property
    def curve(self) -> Curve:
        """From supply to target temperature at the supply pressure; enthalpy starts at zero.

        A gas that only changes pressure has no duty; its curve is the 100 K above its supply.
        """
        if self._only_changes_pressure:
            stretch = replace(self.segments[0], t_out=self.t_in + 100)
            real = self.fluid and replace(self.fluid, vapor_out=None)
            return replace(self, kind="cold", segments=(stretch,), fluid=real).curve
        if self.fluid is not None:
            return self._fluid_curve(self.fluid)
        temperatures, heats, films = [self.t_in], list[float](), list[float]()
        for segment in self.segments:
            outlets, duties = segment.pieces(temperatures[-1])
            film = self.h if segment.h is None else segment.h
            temperatures += outlets[duties > 0].tolist()
            heats += duties[duties > 0].tolist()
            films += [math.nan if film is None else film] * (len(heats) - len(films))
        if self.kind == "hot":
            temperatures, heats, films = temperatures[::-1], heats[::-1], films[::-1]
        return Curve.through(np.cumsum([0.0, *heats]), temperatures, films)

    def _fluid_curve(self, real: RealFluid) -> Curve:
        fluid, start = real.make(), real.state(real.p_in, self.t_in, real.vapor_in)
        # After a change of pressure, a vapour fraction belongs to the other pressure.
        end = real.state(real.p_in, self.t_out, None if self.pressure else real.vapor_out)
        molar, noted = fluid.curve(start, end, warn=False), fluid.doubts(start, end)
        doubts = fluid.doubts(*fluid.states_between(start, end))
        for doubt in stream_doubts(self.name, (each for each in doubts if each not in noted)):
            warnings.warn(doubt, InputWarning, stacklevel=1)
        enthalpy = (molar.enthalpy - molar.enthalpy[0]) * real.flow_mol
        return Curve.through(enthalpy, molar.temperature, self.h)


@dataclass(frozen=True, slots=True)
class Utility:
    """Heating or cooling on demand, at `price` per kW delivered and year, up to `capacity` kW.

    `efficiency` is heat delivered over fuel fired, and `co2` is in tonnes per MWh of that fuel.
    """

    name: str
    kind: Kind
    t_in: float
    t_out: float
    h: float | None = None
    price: float | None = None
    dt_cont: float | None = None
    capacity: float | None = None
    efficiency: float | None = None
    co2: float | None = None

    def fuel(self, load: float) -> float:
        """The kW fired for a load."""
        return load / (self.efficiency or 1.0)

    def tonnes(self, load: float, hours: float) -> float:
        """Of CO2, for a load in kW that lasts so many hours."""
        return (self.co2 or 0.0) * self.fuel(load) * hours / 1e3

    def curve(self, duty: float = 1.0) -> Curve:
        return Curve.through([0.0, duty], sorted((self.t_in, self.t_out)), self.h)

    def exergy_factor(self, t_ambient: float) -> float:
        """Exergy spent per kW of load: the Carnot factor at the log-mean temperature."""
        mean = self.t_in
        if self.t_in != self.t_out:
            mean = (self.t_in - self.t_out) / math.log(self.t_in / self.t_out)
        return abs(1 - t_ambient / mean)
