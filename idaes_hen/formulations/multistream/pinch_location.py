"""Pinch location as a smooth NLP, after Duran and Grossmann, with no division by a span.

Heat is a share of a nominal duty and temperatures are plain numbers in K, so that every row is
well scaled. The variables that this module adds are all explicit: `evaluate` sets them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from idaes_hen.case.streams import Kind
from idaes_hen.formulations.smooth_curve import ramp

# A typical exchanger passes its duty in this many kelvin, which makes a surplus read like one.
TYPICAL_SPAN = 100.0
# The rounding of corners on which no optimum comes to rest.
SHARP = 1e-3
DEFAULT_WIDTH = 0.3  # K


@dataclass(frozen=True, eq=False)
class Profile:
    """A stream as straight pieces, in flow order: n + 1 temperatures and n heats."""

    kind: Kind
    temperatures: Sequence[Any]
    heats: Sequence[Any]

    def heat_above(self, level: Any, width: float) -> Any:
        """Σ q·(max(a, 0) − max(b, 0)) / (a − b), with a and b a piece's ends less the level.

        With max(x, 0) rounded to (x + √(x² + width²)) / 2 the quotient cancels, so the same
        expression serves latent heat and a phase that has vanished.
        """
        ends = [(t - level, ((t - level) ** 2 + width**2) ** 0.5) for t in self.temperatures]
        return sum(
            heat * (1 + (a + b) / (root_a + root_b)) / 2
            for heat, ((a, root_a), (b, root_b)) in zip(self.heats, pairwise(ends), strict=True)
        )


def define(block: Any, name: str, expressions: Iterable[Any], **options: Any) -> list[Any]:
    """Add the variables `name`, each set equal to one of the expressions by `name_equation`."""
    terms = list(expressions)
    variable = pyo.Var(range(len(terms)), initialize=1.0, **options)
    block.add_component(name, variable)
    rows = pyo.Constraint(range(len(terms)), rule=lambda _, k: variable[k] == terms[k])
    block.add_component(f"{name}_equation", rows)
    return list(variable.values())


def evaluate(block: Any) -> None:
    """Compute what `define` added to this block, in the order in which it was added."""
    for variable in block.component_objects(pyo.Var, descend_into=False):
        for k, row in (block.component(f"{variable.local_name}_equation") or {}).items():
            variable[k].set_value(pyo.value(row.expr.args[1]), skip_validation=True)


def _extreme(block: Any, name: str, terms: Sequence[Any], sign: int, width: float) -> Any:
    """The smooth maximum (`sign` 1) or minimum (−1), in rounds of pairs so that it stays sparse."""
    number = 0
    while len(terms) > 1:
        number += 1
        pairs = zip(terms[::2], terms[1::2], strict=False)
        winners = (a + sign * ramp(sign * (b - a), width) for a, b in pairs)
        bye = terms[-1:] if len(terms) % 2 else []
        terms = [*define(block, f"{name}_{number}", winners), *bye]
    return terms[0]


def _surplus(
    profiles: Sequence[Profile], owner: Profile, piece: int, approach: Any, width: float
) -> Any:
    """Eq 4-7 at the inlet of one piece: heat given above it, less heat taken above it."""
    hot_level = owner.temperatures[piece] + (approach if owner.kind == "cold" else 0)
    cold_level = owner.temperatures[piece] - (approach if owner.kind == "hot" else 0)
    own = sum(owner.heats[:piece]) if owner.kind == "hot" else -sum(owner.heats[piece:])
    others = [profile for profile in profiles if profile is not owner]
    given = sum(p.heat_above(hot_level, width) for p in others if p.kind == "hot")
    taken = sum(p.heat_above(cold_level, width) for p in others if p.kind == "cold")
    return TYPICAL_SPAN * (own + given - taken)


def last_positive(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function turns negative. Bisection minds neither steps nor level parts."""
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (middle, high) if falling(middle) >= 0 else (low, middle)
    return low


def present_values(profiles: Sequence[Profile]) -> list[Profile]:
    """The profiles as numbers, with the cold side's heat scaled to agree with the hot side's."""
    heats = [[max(pyo.value(q), 0.0) for q in p.heats] for p in profiles]
    totals = {"hot": 1e-300, "cold": 1e-300}
    for profile, own in zip(profiles, heats, strict=True):
        totals[profile.kind] += sum(own)
    return [
        Profile(
            p.kind,
            [pyo.value(t) for t in p.temperatures],
            [q * totals["hot"] / totals[p.kind] for q in own],
        )
        for p, own in zip(profiles, heats, strict=True)
    ]


def _is_first_inlet(profiles: Sequence[Profile], owner: Profile, piece: int) -> bool:
    """Whether a candidate is at an end of the exchanger, which is left to `terminal`."""
    inlets = [p.temperatures[0] for p in profiles if p.kind == owner.kind]
    end = max(inlets) if owner.kind == "hot" else min(inlets)
    return bool(abs(owner.temperatures[piece] - end) < SHARP)


class PinchLocation:
    """Adds `surplus` to a block: one for each piece's inlet, which is a pinch candidate.

    The sub-block `limit` keeps the composites at least `approach` apart. In its place, `touching`
    keeps them exactly that far apart. Newton's method cycles on corners that are rounded by less
    than about 0.1 K, so `width` is generous and `calibrate` takes its error out again.
    """

    def __init__(
        self, block: Any, profiles: Sequence[Profile], approach: Any, width: float
    ) -> None:
        self.block, self._profiles, self._width = block, profiles, width
        self._candidates = [(i, k) for i, p in enumerate(profiles) for k in range(len(p.heats))]
        index = range(len(self._candidates))
        block.shift = pyo.Param(index, initialize=0.0, mutable=True)
        block.allowance = pyo.Param(index, initialize=width / 2, mutable=True)
        self._approaches = [approach - block.shift[n] for n in index]
        surpluses = (
            _surplus(profiles, profiles[i], k, self._approaches[n], width) + block.allowance[n]
            for n, (i, k) in enumerate(self._candidates)
        )
        define(block, "surplus", surpluses)

    def _ends(self, kind: Kind, end: int) -> list[Any]:
        return [p.temperatures[end] for p in self._profiles if p.kind == kind]

    def add_limit(self, approach: Any, streams: Sequence[Profile]) -> None:
        """Eq 4. At the two ends, where outlets often tie, `streams` are held without smoothing."""
        self.block.limit = limit = pyo.Block()
        surplus = self.block.surplus
        limit.no_deficit = pyo.Constraint(surplus.index_set(), rule=lambda _, n: surplus[n] >= 0)
        warmest = _extreme(limit, "warmest_inlet", self._ends("hot", 0), 1, SHARP)
        coldest = _extreme(limit, "coldest_inlet", self._ends("cold", 0), -1, SHARP)

        @limit.Constraint(range(len(streams)))
        def terminal(_: Any, i: int) -> Any:
            outlet = streams[i].temperatures[-1]
            return (outlet - coldest if streams[i].kind == "hot" else warmest - outlet) >= approach

    def add_touching(self) -> None:
        """The least surplus is zero."""
        self.block.touching = block = pyo.Block()
        self._outlets = {
            "hot": _extreme(block, "coldest_outlet", self._ends("hot", -1), -1, self._width),
            "cold": _extreme(block, "warmest_outlet", self._ends("cold", -1), 1, self._width),
        }
        margins = [
            self.block.surplus[n] + ramp(self._overhang(n) - approach, self._width)
            for n, approach in enumerate(self._approaches)
        ]
        least = _extreme(block, "least", define(block, "margin", margins), -1, SHARP)
        block.pinched = pyo.Constraint(expr=least == 0)

    def _overhang(self, n: int) -> Any:
        """How far a candidate lies beyond the other side's last outlet.

        There the surplus no longer depends on the approach. Extending the composites, as Watson
        et al. do, brings that back.
        """
        i, k = self._candidates[n]
        inlet = self._profiles[i].temperatures[k]
        is_hot = self._profiles[i].kind == "hot"
        return inlet - self._outlets["cold"] if is_hot else self._outlets["hot"] - inlet

    @property
    def _touches(self) -> bool:
        touching = self.block.component("touching")
        return touching is not None and bool(touching.active)

    def calibrate(self) -> None:
        """Shift each candidate so that, at the present point, smoothing does not move its pinch."""
        if self._touches:
            self.evaluate()
        profiles = present_values(self._profiles)
        for n in range(len(self._candidates)):
            self.block.shift[n], self.block.allowance[n] = self._corrections(profiles, n)
        self.evaluate()

    def _corrections(self, profiles: Sequence[Profile], n: int) -> tuple[float, float]:
        i, k = self._candidates[n]
        owner, width = profiles[i], self._width
        levels = [t for profile in profiles for t in profile.temperatures]
        span = max(levels) - min(levels) + TYPICAL_SPAN

        def surplus(approach: float, width: float) -> float:
            return float(_surplus(profiles, owner, k, approach, width))

        def widest(margin: Callable[[float], float]) -> float:
            return last_positive(margin, -span, span)

        true = widest(lambda a: surplus(a, 1e-9) + 1e-7)
        if self._touches:
            overhang = pyo.value(self._overhang(n))
            return true - widest(lambda a: surplus(a, width) + ramp(overhang - a, width)), 0
        # At an end the surplus is zero at best, and smoothing would make that a deficit.
        allowance = max(width / 2 - surplus(-span, 1e-9), 0.0)
        shift = true - widest(lambda a: surplus(a, width) + allowance)
        return shift + (width if _is_first_inlet(profiles, owner, k) else 0), allowance

    def calibrate_heat(self, true: Sequence[Profile] = ()) -> None:
        """As `calibrate`, but correcting each surplus: the better way where utilities fill it.

        `true` has finer profiles for the first streams, and takes out their pieces' error too.
        """
        self.evaluate()
        profiles = present_values(self._profiles)
        finest = [*true, *profiles[len(true) :]]
        for n, (i, k) in enumerate(self._candidates):
            approach, owner = pyo.value(self._approaches[n]) - 1e-6, profiles[i]
            sharp = _surplus([*finest[:i], *finest[i + 1 :]], owner, k, approach, 1e-9)
            smooth = _surplus(profiles, owner, k, approach, self._width)
            spare = self._width if _is_first_inlet(profiles, profiles[i], k) else 1e-5
            self.block.allowance[n] = sharp - smooth + spare
        self.evaluate()

    def evaluate(self) -> None:
        for block in self.block.block_data_objects():
            evaluate(block)

    def is_pinched(self) -> bool:
        """Whether the approach holds the present solution back."""
        rows = self.block.limit.component_data_objects(pyo.Constraint)
        return self._touches or any(row.slack() < SHARP for row in rows if not row.equality)
