"""What the user chooses about the LNG plant."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from idaes_hen.errors import InputError

PROPERTY_MODELS = ("coolprop", "srk", "pr")
GAS = {"Nitrogen": 2.8, "Methane": 89.7, "Ethane": 5.5, "Propane": 1.8, "n-Butane": 0.1}
# The least, the greatest and the unit of each number.
RANGES = {
    "feed_flow": (1e-4, 1e3, "kmol/s"),
    "feed_pressure": (200.0, 15000.0, "kPa"),
    "t_feed": (200.0, 350.0, "K"),
    "t_lng": (95.0, 250.0, "K"),
    "t_cooler": (230.0, 350.0, "K"),
    "p_high_min": (200.0, 10000.0, "kPa"),
    "p_high_max": (200.0, 10000.0, "kPa"),
    "p_low_min": (10.0, 3000.0, "kPa"),
    "efficiency": (0.3, 1.0, "as a share"),
    "dt_min": (0.1, 30.0, "K"),
    "pressure_drop": (0.0, 500.0, "kPa"),
}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


@dataclass(frozen=True, kw_only=True)
class LngInputs:
    """In kmol/s, kPa and K. `gas` is normalised; `build` describes each."""

    properties: str = "coolprop"
    feed_flow: float = 1.0
    feed_pressure: float = 5500.0
    t_feed: float = 298.15
    t_lng: float = 118.15
    gas: Mapping[str, float] = field(default_factory=GAS.copy)
    refrigerant: Sequence[str] = tuple(GAS)
    p_high_min: float = 1000.0
    p_high_max: float = 5000.0
    p_low_min: float = 101.0
    efficiency: float = 0.8
    t_cooler: float = 298.15
    dt_min: float = 1.2
    pressure_drop: float = 0.0

    def __post_init__(self) -> None:
        if self.properties not in PROPERTY_MODELS:
            raise InputError(
                f"Unknown property model {self.properties!r}. "
                f"Choose from: {', '.join(PROPERTY_MODELS)}."
            )
        for name, (low, high, unit) in RANGES.items():
            if not _is_number(value := getattr(self, name)) or not low <= value <= high:
                raise InputError(f"{name} is {value!r}. Give it from {low:g} to {high:g} {unit}.")
        for lower, higher in (
            ("t_lng", "t_feed"),
            ("t_lng", "t_cooler"),
            ("p_low_min", "p_high_max"),
            ("pressure_drop", "feed_pressure"),
        ):
            if getattr(self, lower) >= getattr(self, higher):
                raise InputError(f"{lower} must be below {higher}. Change one of them.")
        if self.p_high_min > self.p_high_max:
            raise InputError("p_high_min is above p_high_max. Change one of them.")
        amounts = list(self.gas.values()) if isinstance(self.gas, Mapping) else []
        if not all(_is_number(x) and x >= 0 for x in amounts) or not any(amounts):
            raise InputError("Give gas as the amount of each substance, none of them negative.")
        if isinstance(self.refrigerant, str) or len(self.refrigerant) < 2:
            raise InputError("Give refrigerant as a list of at least two substances.")
        total = sum(amounts)
        object.__setattr__(self, "gas", {name: x / total for name, x in self.gas.items() if x})
