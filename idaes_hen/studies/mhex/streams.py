"""A case's multistream-exchanger streams as curves: open for design, and exact once designed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from idaes_hen.case.mhex import Mhex, MhexStream, Range
from idaes_hen.case.model import Case
from idaes_hen.case.property_model import PropertyModel
from idaes_hen.case.streams import Segment, Stream
from idaes_hen.curve import Curve
from idaes_hen.errors import InputError
from idaes_hen.fluids import FluidState
from idaes_hen.formulations.multistream.linear_multi_m import OpenStream
from idaes_hen.network.multistream import (
    CURVE_TOLERANCE,
    FluidEnds,
    MultistreamPassage,
    fluid_passage,
)

SAME_ENTHALPY = 1e-4  # kJ/kmol


class SegmentedStream:
    """A stream given by heat capacities and latent heats, whose curve is exact."""

    loses_pressure = False

    def __init__(self, spec: MhexStream) -> None:
        assert spec.t_in is not None
        hot, t_in, t_out = spec.kind == "hot", spec.t_in, spec.segments[-1].t_out
        curve = self._widest_curve(spec, t_in.high if hot else t_in.low)
        warm, cold = (t_in, t_out) if hot else (t_out, t_in)
        # At a boiling point, a range's inner bound leaves the latent heat in the stream.
        at_warm_end = Range(curve.enthalpy_at(warm.low, upper=True), curve.duty)
        at_cold_end = Range(0.0, curve.enthalpy_at(cold.high))
        ends = (at_warm_end, at_cold_end) if hot else (at_cold_end, at_warm_end)
        self.open = OpenStream(spec.name, spec.kind, curve, spec.flow_mol, *ends)

    @staticmethod
    def _widest_curve(spec: MhexStream, t_in: float) -> Curve:
        segments = tuple(
            Segment(
                segment.t_out.low if spec.kind == "hot" else segment.t_out.high,
                None if segment.cp_mol else segment.latent,
                segment.cp_mol,
            )
            for segment in spec.segments
        )
        curve = Stream(spec.name, spec.kind, t_in, segments).curve
        if curve.duty == 0:
            raise InputError("it can neither give nor take heat. Widen its ends, or remove it.")
        return curve

    def passage(self, flow: float, h_in: float, h_out: float) -> MultistreamPassage:
        passage = self.open.passage(flow, h_in, h_out)
        curve = passage.curve
        latent = np.flatnonzero((np.diff(curve.temperature) == 0) & (np.diff(curve.enthalpy) > 0))
        if not len(latent):
            return passage
        bubble, dew = curve.enthalpy[[latent[0], latent[-1] + 1]].tolist()
        return replace(passage, saturation={"bubble": bubble, "dew": dew})

    def follow(self, h_in: float, h_out: float) -> None:
        """The curve does not depend on where the stream ends."""


class FluidStream:
    """A real fluid. Pressure falls in step with enthalpy, so its curve depends on its ends."""

    def __init__(self, spec: MhexStream, model: PropertyModel) -> None:
        assert spec.fluid is not None
        assert spec.p_in is not None
        self.spec, self.fluid = spec, model.fluid(spec.fluid)
        self.inlets = self._limits(spec.p_in, spec.t_in, spec.vapor_in)
        self.outlets = self._limits(spec.p_out or spec.p_in, spec.t_out, spec.vapor_out)
        self.loses_pressure = self.inlets[0].p != self.outlets[0].p
        hot = spec.kind == "hot"
        self._widest = self.inlets[hot], self.outlets[not hot]
        if (self._widest[0].h - self._widest[1].h) * (1 if hot else -1) <= SAME_ENTHALPY:
            raise InputError(
                f"it is {spec.kind}, but cannot {'give' if hot else 'take'} heat between its two "
                "ends. Check its kind, temperatures and vapour fractions."
            )
        self.open = self._opened(self._widest)

    def _limits(
        self, p: float, t: Range | None, vapor: float | None
    ) -> tuple[FluidState, FluidState]:
        if t is None:
            state = self.fluid.flash(p, vapor=vapor, warn=False)
            return state, state
        # A range may reach below the freezing point, as long as some of it lies above.
        coldest = min(max(t.low, self.fluid.t_min), t.high)
        return self.fluid.flash(p, t=coldest, warn=False), self.fluid.flash(p, t=t.high, warn=False)

    def _opened(self, way: Sequence[FluidState]) -> OpenStream:
        """The stream on the curve through some states, in flow order."""
        states = way[::-1] if self.spec.kind == "hot" else way
        enthalpy, temperature = [states[0].h], [states[0].t]
        for low, high in pairwise(states):
            if high.h - low.h > SAME_ENTHALPY:
                stretch = self.fluid.curve(low, high, CURVE_TOLERANCE, warn=False)
                enthalpy += stretch.enthalpy[1:].tolist()
                temperature += stretch.temperature[1:].tolist()
        self._datum = enthalpy[0]
        curve = Curve.through(np.subtract(enthalpy, self._datum), temperature)
        h_in, h_out = (
            Range(*(min(max(end.h - self._datum, 0.0), curve.duty) for end in limits))
            for limits in (self.inlets, self.outlets)
        )
        return OpenStream(self.spec.name, self.spec.kind, curve, self.spec.flow_mol, h_in, h_out)

    def _state(self, limits: Sequence[FluidState], enthalpy: float) -> FluidState:
        """A limit or a saturated state is taken as it is, not as a flash rounds it."""
        h, p = enthalpy + self._datum, limits[0].p
        for limit in limits:
            if abs(limit.h - h) <= SAME_ENTHALPY:
                return limit
        state = self.fluid.flash(p, h=h, warn=False)
        for shift in (-SAME_ENTHALPY, SAME_ENTHALPY):
            if self.fluid.solve(p, "h", h + shift, [state]).saturated != state.saturated:
                edges = filter(None, (self.fluid.bubble_point(p), self.fluid.dew_point(p)))
                return next((x for x in edges if abs(x.h - h) <= SAME_ENTHALPY), state)
        return state

    def _ends(self, h_in: float, h_out: float) -> FluidEnds:
        return FluidEnds(
            self.fluid, self._state(self.inlets, h_in), self._state(self.outlets, h_out)
        )

    def passage(self, flow: float, h_in: float, h_out: float) -> MultistreamPassage:
        return fluid_passage(self.spec.name, self.spec.kind, flow, self._ends(h_in, h_out))

    def follow(self, h_in: float, h_out: float) -> None:
        """Redraw the curve so that the whole pressure drop lies between these ends."""
        if self.loses_pressure and abs(h_in - h_out) > SAME_ENTHALPY:
            ends = self._ends(h_in, h_out)
            self.open = self._opened([self._widest[0], ends.inlet, ends.outlet, self._widest[1]])

    def passage_like(self, designed: MultistreamPassage) -> MultistreamPassage:
        """This fluid at another design's flow and end temperatures."""
        assert designed.flow_mol is not None
        inlet, outlet = (
            limits[0] if vapor is not None else self.fluid.flash(limits[0].p, t=t, warn=False)
            for limits, vapor, t in (
                (self.inlets, self.spec.vapor_in, designed.t_in),
                (self.outlets, self.spec.vapor_out, designed.t_out),
            )
        )
        real = FluidEnds(self.fluid, inlet, outlet)
        return fluid_passage(designed.name, designed.kind, designed.flow_mol, real)


DesignStream = SegmentedStream | FluidStream


def design_stream(spec: MhexStream, model: PropertyModel, case_name: str) -> DesignStream:
    try:
        return SegmentedStream(spec) if spec.fluid is None else FluidStream(spec, model)
    except InputError as error:
        raise InputError(f"{case_name}: stream {spec.name!r}: {error}") from None


def mhex_of(case: Case) -> Mhex:
    if case.mhex is None:
        raise InputError(
            f"{case.name} describes no multistream exchanger. Add an [mhex] table with its u "
            "(kW/m²K) to a TOML case; `idaes-hen examples asu_mhex` copies one out."
        )
    for kind in ("hot", "cold"):
        if not any(s.kind == kind and s.flow_mol.high > 0 for s in case.mhex.streams):
            raise InputError(f"{case.name} has no {kind} stream. An exchanger needs one.")
    return case.mhex
