"""Utility targeting at one time: its equations, its exact check, and its refinement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from idaes_hen.case.model import BASE_PERIOD, Case, Period
from idaes_hen.case.streams import Utility
from idaes_hen.errors import InfeasibleError
from idaes_hen.formulations.multistream.pinch_location import TYPICAL_SPAN, PinchLocation, Profile
from idaes_hen.network.multistream import MultistreamPassage, MultistreamRating
from idaes_hen.network.multistream.check import DUTY_TOLERANCE
from idaes_hen.property_packages.guess import offer
from idaes_hen.targeting.energy import Pinch, energy_target
from idaes_hen.targeting.utilities import utility_loads
from idaes_hen.unit_models.streams.duties import as_stream
from idaes_hen.unit_models.streams.path import StreamPath

# As a share of the nominal duty.
AGREEMENT = 1e-4


@dataclass(frozen=True)
class UtilityValidation:
    """The model's utility `loads` beside the cheapest `exact_loads` of its true curves, in kW."""

    loads: Mapping[str, float]
    exact_loads: Mapping[str, float]
    pinches: tuple[Pinch, ...]
    case: Case
    passages: tuple[MultistreamPassage, ...]

    def __str__(self) -> str:
        return ", ".join(f"{name} {load:,.1f} kW" for name, load in self.exact_loads.items())

    def __repr__(self) -> str:
        return f"<UtilityValidation: {self}>"

    @property
    def holds(self) -> bool:
        return not self.faults()

    def excess(self) -> list[str]:
        """Loads that are safe, but dearer than need be."""
        if self._saving(self.exact_loads, self.loads):
            return [f"The model uses {self._claimed()}, but its streams need only {self}."]
        return []

    def _claimed(self) -> str:
        return ", ".join(f"{name} {load:,.1f} kW" for name, load in self.loads.items())

    def faults(self) -> list[str]:
        """The model may not claim less heating, or a lower cost, than the true curves allow."""
        if self._saving(self.loads, self.exact_loads):
            return [f"The model uses {self._claimed()}, but its streams need {self}."]
        return []

    def _saving(self, loads: Mapping[str, float], others: Mapping[str, float]) -> bool:
        """Whether `loads` have noticeably less heating, or a lower cost."""
        utilities = self.case.utilities
        sides = [sum(p.duty for p in self.passages if p.kind == kind) for kind in ("hot", "cold")]
        allowed = DUTY_TOLERANCE * max(sides)
        prices = [utility.price or 0.0 for utility in utilities]
        saved = [others[u.name] - loads[u.name] for u in utilities]
        cheaper = sum(price * load for price, load in zip(prices, saved, strict=True))
        less_heat = sum(load for u, load in zip(utilities, saved, strict=True) if u.kind == "hot")
        return less_heat > allowed or cheaper > allowed * max(prices)


class TargetingCore:
    """Builds on `unit.inside[t]`. A utility is one more stream, whose heat is free."""

    has_exact_area = False

    def __init__(self, unit: Any, t: float, paths: Sequence[StreamPath], settings: Case) -> None:
        self.block, self.paths, self._settings = unit.inside[t], paths, settings
        self._loads = {u.name: unit.utility_duty[t, u.name] for u in settings.utilities}
        block, dt_min = self.block, settings.dt_min
        streams = [path.profile for path in paths]
        profiles = [*streams, *map(self._profile, settings.utilities)]
        block.energy_balance = pyo.Constraint(
            expr=sum((1 if p.kind == "hot" else -1) * sum(p.heats) for p in profiles) == 0
        )
        # A heater that cooled would stand on the wrong side of the approach.
        block.direction = pyo.Constraint(
            range(len(paths)), rule=lambda _, i: paths[i].block.share[0] >= 0
        )
        block.pinch = pyo.Block()
        self.pinch = PinchLocation(block.pinch, profiles, dt_min, unit.config.smoothing)
        self.pinch.add_limit(dt_min, streams)

    def _shifted(self, utility: Utility) -> Utility:
        """The utility as if its share of the approach were the usual half."""
        extra = self._settings.margin(utility) - (self._settings.dt_min or 0.0) / 2
        shift = -extra if utility.kind == "hot" else extra
        return replace(utility, t_in=utility.t_in + shift, t_out=utility.t_out + shift)

    def _profile(self, utility: Utility) -> Profile:
        shifted, load = self._shifted(utility), self._loads[utility.name]
        return Profile(
            utility.kind, [shifted.t_in, shifted.t_out], [load / self.block.nominal_duty]
        )

    def validate(self) -> UtilityValidation:
        passages = tuple(path.passage() for path in self.paths)
        period = Period(BASE_PERIOD, 1.0, tuple(as_stream(p) for p in passages if p.duty > 0))
        case = replace(self._settings, periods=(period,))
        if not period.streams:
            raise InfeasibleError(f"{case.name}: no heater or cooler has a duty. Solve them first.")
        energy = energy_target(case, period)
        exact = utility_loads(case, period, energy, invent=False).named
        loads = {name: load.value / 1e3 for name, load in self._loads.items()}
        return UtilityValidation(loads, exact, energy.pinches, case, passages)

    def _cut(self, validation: UtilityValidation, *, afresh: bool) -> None:
        served = [
            MultistreamPassage(
                u.name, u.kind, self._shifted(u).curve(validation.exact_loads[u.name])
            )
            for u in self._settings.utilities
        ]
        rating = MultistreamRating([*validation.passages, *served])
        for path, passage in zip(self.paths, validation.passages, strict=True):
            path.cut(passage, rating, afresh=afresh)

    def started_duty(self) -> float:
        """Always zero: unlike an exchanger, it may end with no duty at all."""
        return 0.0

    def start(self) -> None:
        """Give every variable inside a value, from the units' present states."""
        validation = self.validate()
        self.block.nominal_duty = 1e3 * max(
            sum(p.duty for p in validation.passages if p.kind == kind) for kind in ("hot", "cold")
        )
        for name, load in validation.exact_loads.items():
            offer(self._loads[name], 1e3 * load)
        self._cut(validation, afresh=True)
        self.pinch.calibrate_heat()

    def refine(self, validation: UtilityValidation) -> bool:
        """Move the break points and calibrate; True if that changes what binds the utilities."""
        surplus = self.block.pinch.surplus
        before = [each.value for each in surplus.values()]
        is_cautious = bool(self.doubts(validation))
        self._cut(validation, afresh=False)
        self.pinch.calibrate_heat(self._true_profiles(validation) if is_cautious else ())
        tolerance = AGREEMENT * TYPICAL_SPAN
        return (
            is_cautious
            or not validation.holds
            or any(
                min(old, new.value) < tolerance < abs(new.value - old)
                for old, new in zip(before, surplus.values(), strict=True)
            )
        )

    def doubts(self, validation: UtilityValidation) -> list[str]:
        """An excess of utilities, if the straight pieces are what asks for it."""
        least = min(surplus.value for surplus in self.block.pinch.surplus.values())
        return validation.excess() if least < AGREEMENT * TYPICAL_SPAN else []

    def _true_profiles(self, validation: UtilityValidation) -> list[Profile]:
        nominal = self.block.nominal_duty.value / 1e3
        return [
            Profile(
                p.kind, p.curve.temperature.tolist(), (np.diff(p.curve.enthalpy) / nominal).tolist()
            )
            for p in validation.passages
        ]
