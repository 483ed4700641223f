"""A case as the plain arrays that the kernel reads and that travel to other machines."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idaes_hen.case.hardware import Unit
from idaes_hen.case.model import Case
from idaes_hen.case.rules import LOWEST_DESIGN_FT, Prices, most_branches, most_in_series
from idaes_hen.case.streams import Kind, Stream, Utility
from idaes_hen.curve import Curve
from idaes_hen.search.kernel import plant
from idaes_hen.search.kernel.structs import Memory, dtype

Records = NDArray[Any]
SIDES: dict[Kind, int] = {"hot": plant.HOT, "cold": plant.COLD}
ENDLESS_DUTY = 1e30
# The search sees curves with fewer pieces, within this share of the approach and this many K.
SKETCHY_SHARE, SKETCHY_KELVINS = 0.02, 0.2
TYPICAL_GAP = 20.0  # K
# Where cost is not the objective, a unit must save this share of all heat to be worth having.
TIE_BREAK = 1e-6


class DesignLimits(NamedTuple):
    """The fields of `kernel.plant.HardwareLimits`."""

    most_series: int
    least_ft: float
    shell_area: float
    priced: bool
    least_area: float
    most_branches: int
    least_fraction: float

    @classmethod
    def of(cls, case: Case) -> DesignLimits:
        return cls(
            most_in_series(case) if case.exchanger_type == "shell_and_tube" else 0,
            max(case.ft_min, LOWEST_DESIGN_FT),
            case.max_shell_area or math.inf,
            case.objective == "cost",
            case.min_area,
            int(min(most_branches(case), 2**31)),
            case.min_branch_fraction,
        )


def _no_codes() -> Records:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Problem:
    """`names` are by the kernel's numbers, and the arrays are those of `kernel.plant.CaseRecord`.

    `stream_cost` is roughly what a stream costs if a utility serves it. `tie_break` is the token
    cost of a unit, and zero where units have real costs. `simplified` means that curves have been.
    """

    names: tuple[str, ...]
    process_count: int
    streams: Records
    weights: Records
    courses: Records
    pieces: Records
    laws: Records
    forbidden: Records
    required: Records
    zones: bool
    splits: bool
    max_units: int | None
    stream_cost: float
    shortfall_price: float
    tie_break: float
    simplified: bool
    hardware: DesignLimits
    capacities: Records
    piped: Records
    piping: Records
    kept: Records = field(default_factory=_no_codes)
    kept_order: Records = field(default_factory=_no_codes)
    kept_names: tuple[str, ...] = ()

    @property
    def nobody(self) -> int:
        return len(self.names)

    @cached_property
    def most_kinks(self) -> int:
        return int((self.courses["last_piece"] - self.courses["first_piece"]).max())

    def without_splits(self) -> Problem:
        streams = self.streams.copy()
        streams["splits"] = False
        return replace(self, streams=streams, splits=False)

    def plant(self, memory: Memory) -> plant.CaseRecord:
        tables = ["streams", "weights", "courses", "pieces", "laws", "forbidden", "required"]
        tables += ["capacities", "piped", "piping", "kept", "kept_order"]
        return plant.CaseRecord(
            process_count=self.process_count,
            nobody=self.nobody,
            zones=self.zones,
            shortfall_price=self.shortfall_price,
            flaw_cost=self.stream_cost,
            hardware=plant.HardwareLimits(*self.hardware),
            **{name: memory.share(getattr(self, name).reshape(-1)) for name in tables},
        )


def _streams_by_period(case: Case) -> dict[tuple[str, Kind], list[Stream | None]]:
    """Each stream as it is in each period; None where it is absent."""
    found: dict[tuple[str, Kind], list[Stream | None]] = {}
    for index, period in enumerate(case.periods):
        for stream in period.streams:
            if stream.duty > 0:
                key = stream.name, stream.kind
                found.setdefault(key, [None] * len(case.periods))[index] = stream
    return found


def _pieces(curve: Curve, kind: Kind) -> list[tuple[float, ...]]:
    """In flow order. A missing film coefficient only occurs where area hardly counts."""
    flow = slice(None, None, -1 if kind == "hot" else 1)
    progress = np.abs(curve.enthalpy[flow] - curve.enthalpy[flow][0]) / curve.duty
    temperature, film = curve.temperature[flow], np.nan_to_num(curve.film[flow], nan=1.0)
    slope = np.diff(temperature) / np.diff(progress)
    return list(zip(progress[:-1], temperature[:-1], slope, 1 / film, strict=True))


def _is_capped(stream: Stream) -> bool:
    """Past its target a curve is known only if it is straight there, and not latent."""
    curved = stream.fluid is not None or len(stream.segments[-1].fcp) > 1
    return curved or not stream.curve.slope[0 if stream.kind == "hot" else -1]


class _Courses:
    """Collects the pieces of every curve in one table."""

    def __init__(self, case: Case, exact: bool) -> None:
        self.case, self.exact, self.simplified = case, exact, False
        self.pieces: list[tuple[float, ...]] = [(0.0, 0.0, 0.0, 0.0)]

    def of(self, side: Stream | Utility | None) -> tuple[Any, ...]:
        if side is None:
            return 0.0, 0.0, 0, 0, False, False
        margin, first = self.case.margin(side), len(self.pieces)
        if isinstance(side, Utility):
            self.pieces += _pieces(side.curve(), side.kind)
            return ENDLESS_DUTY, margin, first, first, False, False
        curve = side.curve
        if not self.exact and len(curve.film) > len(side.segments):
            curve = curve.simplified(np.clip(2 * margin * SKETCHY_SHARE, 0.02, SKETCHY_KELVINS))
            self.simplified |= len(curve.film) < len(side.curve.film)
        self.pieces += _pieces(curve, side.kind)
        return side.duty, margin, first, len(self.pieces) - 1, _is_capped(side), side.soft


def _laws(case: Case, tie_break: float, typical_area: float) -> list[tuple[float, float, float]]:
    if case.objective != "cost" or case.costs is None:
        # A slight concave cost of area empties units that are not needed.
        return [(tie_break, 0.3 * tie_break / typical_area**0.6, 0.6)] * 3
    laws = case.costs.exchanger, case.costs.heater, case.costs.cooler
    return [(w.annualization * w.fixed, w.annualization * w.coefficient, w.exponent) for w in laws]


def _match_codes(
    pairs: Sequence[tuple[str, str]], sides: Sequence[tuple[str, Kind]]
) -> Iterator[int]:
    number = {side: index for index, side in enumerate(sides)}
    for hot, cold in pairs:
        if (hot, "hot") in number and (cold, "cold") in number:
            yield plant.match_code(len(sides), number[hot, "hot"], number[cold, "cold"])


def _may_split(case: Case, versions: Sequence[Stream | None]) -> bool:
    """A stream at one temperature gains nothing from a split."""
    return most_branches(case) > 1 and any(s is not None and s.t_in != s.t_out for s in versions)


def _piping(case: Case, sides: Sequence[tuple[str, Kind]]) -> dict[int, float]:
    """The yearly cost that `match_costs` add, by match code in order."""
    found = {}
    for each in case.match_costs if case.objective == "cost" else ():
        law = case.cost_law(Unit("", hot=each.hot, cold=each.cold))
        for code in _match_codes([(each.hot, each.cold)], sides):
            found[code] = law.annualization * each.fixed
    return dict(sorted(found.items()))


def _capacities(case: Case, first: int) -> Iterator[tuple[int, float]]:
    """Those that the streams could use up. Utilities are numbered from `first`."""
    for number, utility in enumerate(case.utilities, first):
        served = (sum(s.duty for s in p.streams if s.kind != utility.kind) for p in case.periods)
        if utility.capacity is not None and utility.capacity < max(served):
            yield number, utility.capacity


def describe(case: Case, *, exact: bool = False) -> Problem:
    """The problem of a case that has passed `refusals.check_case`."""
    process, table = _streams_by_period(case), _Courses(case, exact)
    sides = [*process, *((utility.name, utility.kind) for utility in case.utilities)]
    streams = [
        (SIDES[kind], 0.0, _may_split(case, versions), case.streams[name].cost_factor)
        for (name, kind), versions in process.items()
    ]
    prices = Prices.of(case).utilities
    streams += [(SIDES[u.kind], prices[u.name], False, 1.0) for u in case.utilities]
    courses = [[table.of(stream) for stream in versions] for versions in process.values()]
    courses += [[table.of(utility)] * len(case.periods) for utility in case.utilities]
    courses += [[(ENDLESS_DUTY, 0.0, 0, 0, False, False)] * len(case.periods)]
    pieces = np.array(table.pieces, dtype(plant.Piece))

    duty = float(np.mean([max(s.duty for s in v if s is not None) for v in process.values()]))
    area = duty * 2 * float(pieces["resistance"][1:].mean()) / TYPICAL_GAP
    price = max((abs(price) for _, price, *_ in streams), default=0.0)
    tie_break = 0.0 if case.objective == "cost" else TIE_BREAK * len(process) * duty * (price or 1)
    laws = _laws(case, tie_break, area)
    capital = max(fixed + factor * math.pow(area, power) for fixed, factor, power in laws)
    piping = _piping(case, sides)
    capital = capital * max(factor for *_, factor in streams) + max(piping.values(), default=0.0)
    stream_cost = (capital + price * duty) or 1.0
    return Problem(
        names=tuple(name for name, _ in sides),
        process_count=len(process),
        streams=np.array([*streams, (plant.HOT, 0.0, False, 1.0)], dtype(plant.StreamRecord)),
        weights=np.array([period.weight for period in case.periods], float),
        courses=np.array(courses, dtype(plant.Course)),
        pieces=pieces,
        laws=np.array(laws, dtype(plant.Law)),
        forbidden=np.unique(np.fromiter(_match_codes(case.forbidden, sides), np.int64)),
        required=np.unique(np.fromiter(_match_codes(case.required, sides), np.int64)),
        zones=case.area_model == "zones",
        splits=most_branches(case) > 1,
        max_units=case.max_units,
        stream_cost=stream_cost,
        shortfall_price=2 * stream_cost / duty,
        tie_break=tie_break,
        simplified=table.simplified,
        hardware=DesignLimits.of(case),
        capacities=np.array([*_capacities(case, len(process))], dtype(plant.UtilityCapacity)),
        piped=np.array([*piping], np.int64),
        piping=np.array([*piping.values()], float),
    )
