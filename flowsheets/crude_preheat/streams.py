"""The refinery's streams with rigorous properties, each matched to its published duty."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy.constants import zero_Celsius
from scipy.optimize import brentq

from idaes_hen.case.load import load_case
from idaes_hen.case.model import Case, Period
from idaes_hen.case.streams import Segment, Stream
from idaes_hen.flowsheets.crude_preheat.assay import Oil, gravity_at, liquid_heat_capacity

RAW, DESALTED, FLASHED = "C1", "C2", "C3"
PUMP_AROUNDS = ("H1", "H2", "H3")
SERVICES = {
    "H1": "top pump-around",
    "H2": "middle pump-around",
    "H3": "bottom pump-around",
    "H4": "naphtha",
    "H5": "kerosene",
    "H6": "diesel",
    "H7": "gas oil",
    "H8": "residue",
    RAW: "raw crude",
    DESALTED: "desalted crude",
    FLASHED: "flashed crude",
}
# The paper gives no assay. These are assumed: per cent by mass of each cut, lightest first.
ASSAYS = {
    "light": (5.0, 8.0, 9.0, 10.0, 11.0, 11.0, 10.0, 16.0, 20.0),
    "medium": (3.5, 6.0, 7.0, 8.0, 9.0, 9.5, 9.5, 18.5, 29.0),
    "heavy": (2.5, 4.0, 5.0, 6.0, 7.0, 8.0, 8.5, 19.0, 40.0),
}
# The mean boiling point (°C) that sets each hot stream's gravity; also assumed.
BOILING_POINTS = {
    **{"H1": 200, "H2": 275, "H3": 340},
    **{"H4": 100, "H5": 205, "H6": 280, "H7": 345, "H8": 500},
}
BOILING_DEGREE = 2  # of the polynomial in T that adds vaporisation to the heat capacity


@dataclass(frozen=True)
class Crude:
    """One period's streams, and what matching them to the paper implied.

    Flows are in kg/s, pressures in kPa and vapour fractions by mass.
    """

    streams: Mapping[str, Stream]
    flows: Mapping[str, float]
    gravity: float
    preflash_pressure: float
    preflash_vapor: float
    furnace_pressure: float
    furnace_vapor: float


def _heat(capacity: Polynomial, stream: Stream) -> float:
    enthalpy = capacity.integ()
    return float(abs(enthalpy(stream.t_out) - enthalpy(stream.t_in)))


def _segment(t_out: float, capacity: Polynomial) -> Segment:
    return Segment(t_out, fcp=tuple(map(float, capacity.coef)))


def _preflash(oil: Oil, t_feed: float, t_drum: float) -> float:
    """The pressure (Pa) at which liquid crude cools adiabatically to the drum's temperature."""
    enthalpy = liquid_heat_capacity(oil.gravity).integ()
    released, highest = enthalpy(t_feed) - enthalpy(t_drum), oil.bubble_pressure(t_drum)
    return float(
        brentq(lambda p: oil.boiled(t_drum, p).heat - released, highest / 4, highest, xtol=1.0)
    )


def _boiling(published: Stream, oil: Oil, flow: float) -> tuple[Stream, float]:
    """The flashed crude at the one pressure (Pa) at which it takes up its published duty."""
    liquid, t_out = liquid_heat_capacity(oil.gravity), published.t_out
    latent = published.duty / flow - _heat(liquid, published)
    limits = oil.bubble_pressure(published.t_in + 1), oil.bubble_pressure(t_out - 1)
    pressure = brentq(lambda p: oil.boiled(t_out, p).heat - latent, *limits, xtol=1.0)
    bubble = oil.bubble_point(pressure)
    shares = np.linspace(0, 1, 9)[1:-1]
    heats = np.array([oil.boiled(bubble + x * (t_out - bubble), pressure).heat for x in shares])
    # A chord, plus bulges that vanish at both ends, keeps the duty exact.
    bulges = np.column_stack([shares**n * (1 - shares) for n in range(1, BOILING_DEGREE + 1)])
    weights = np.linalg.lstsq(bulges, heats - latent * shares)[0]
    x = Polynomial([-bubble, 1.0]) / (t_out - bubble)
    taken_up = latent * x + x * (1 - x) * Polynomial(weights)(x)
    segments = _segment(bubble, flow * liquid), _segment(t_out, flow * (liquid + taken_up.deriv()))
    return replace(published, segments=segments), pressure


def _match(period: Period) -> Crude:
    published = {stream.name: stream for stream in period.streams}
    oil = Oil(np.array(ASSAYS[period.name]))
    gravities = {name: gravity_at(zero_Celsius + t) for name, t in BOILING_POINTS.items()}
    streams, flows = {}, {}
    for name, gravity in gravities.items():
        capacity = liquid_heat_capacity(gravity)
        flows[name] = published[name].duty / _heat(capacity, published[name])
        segment = _segment(published[name].t_out, flows[name] * capacity)
        streams[name] = replace(published[name], segments=(segment,))
    # One flow passes the desalter, so the two crude streams are matched by their sum.
    capacity, crudes = liquid_heat_capacity(oil.gravity), (published[RAW], published[DESALTED])
    flow = sum(s.duty for s in crudes) / sum(_heat(capacity, s) for s in crudes)
    for stream in crudes:
        flows[stream.name] = flow
        streams[stream.name] = replace(stream, segments=(_segment(stream.t_out, flow * capacity),))
    drum_pressure = _preflash(oil, published[DESALTED].t_out, published[FLASHED].t_in)
    drum = oil.boiled(published[FLASHED].t_in, drum_pressure)
    flows[FLASHED] = flow * (1 - drum.vapor)
    streams[FLASHED], pressure = _boiling(published[FLASHED], drum.liquid, flows[FLASHED])
    furnace = drum.liquid.boiled(published[FLASHED].t_out, pressure)
    return Crude(
        streams, flows, oil.gravity, drum_pressure / 1e3, drum.vapor, pressure / 1e3, furnace.vapor
    )


@functools.cache
def published_case() -> Case:
    """The paper's table 2, with constant heat capacities."""
    return load_case("crude_preheat")


@functools.cache
def crudes() -> Mapping[str, Crude]:
    return {period.name: _match(period) for period in published_case().periods}


@dataclass(frozen=True)
class Process:
    """What one crude leaves free: the desalter (K), and each pump-around's relative flow."""

    desalter: float
    circulation: Mapping[str, float]


def _adjusted(stream: Stream, process: Process) -> Stream:
    if stream.name == DESALTED:
        return replace(stream, t_in=process.desalter)
    if stream.name == RAW:
        return replace(stream, segments=(replace(stream.segments[0], t_out=process.desalter),))
    return scaled(stream, process.circulation.get(stream.name, 1.0))


def scaled(stream: Stream, factor: float) -> Stream:
    """One of these streams at `factor` times its flow."""
    segments = (replace(s, fcp=tuple(factor * c for c in s.fcp)) for s in stream.segments)
    return replace(stream, segments=tuple(segments))


def rigorous_case(processes: Mapping[str, Process] | None = None) -> Case:
    """The paper's case, with heat capacities and boiling ranges from each crude's assay.

    Parameters
    ----------
    processes : dict, optional
        Conditions by crude that replace the paper's, as in a result's `process`: the `desalter`
        in K, and each pump-around's `circulation` as a share of the paper's.

    Returns
    -------
    Case
        With a period for each crude.

    Examples
    --------
    >>> len(rigorous_case().periods)
    3
    """
    case, periods = published_case(), []
    for period in case.periods:
        streams = [crudes()[period.name].streams[stream.name] for stream in period.streams]
        if processes is not None:
            streams = [_adjusted(stream, processes[period.name]) for stream in streams]
        periods.append(replace(period, streams=tuple(streams)))
    return replace(case, periods=tuple(periods), record={})
