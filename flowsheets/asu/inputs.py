"""What the user chooses about the air separation unit, and what is assumed."""

from __future__ import annotations

import math
from dataclasses import dataclass

from idaes_hen.errors import InputError

PROPERTY_MODELS = ("coolprop", "srk", "pr")
COMPONENTS = ("Nitrogen", "Argon", "Oxygen")

# Pressures are in kPa and temperature differences in K.
AMBIENT_PRESSURE = 101.325
LOW_PRESSURE = 130.0
TRAY_DROP = 0.3
COOLER_PRESSURE_RATIO = 0.98
COOLER_APPROACH = 5.0
EXCHANGER_APPROACH = 3.0
REBOILER_APPROACH = 1.5
COMPRESSOR_EFFICIENCY = 0.85
EXPANDER_EFFICIENCY = 0.85
PUMP_EFFICIENCY = 0.75
GENERATOR_EFFICIENCY = 0.95
LEAST_EXPANDER_VAPOR = 0.9
LEAST_RECOVERY = 0.5
HEAT_LEAK = 20.0  # kJ per kmol of air
HEAT_TRANSFER_COEFFICIENT = 1.0  # kW/m²K

HIGH_TRAYS, LOW_TRAYS = 15, 30
HIGH_FEEDS = {"reflux": 1, "liquid_air": 11, "main_air": HIGH_TRAYS, "turbine_air": HIGH_TRAYS}
LOW_FEEDS = {"reflux": 1, "crude_oxygen": 14}

# The least, the greatest and the unit of each number.
RANGES = {
    "feed_flow": (1e-4, 1e3, "kmol/s"),
    "t_ambient": (230.0, 330.0, "K"),
    "purity": (0.8, 1.0, "as a mole fraction"),
    "product_pressure": (200.0, 20000.0, "kPa"),
}


@dataclass(frozen=True, kw_only=True)
class AsuInputs:
    """Air flow in kmol/s, temperature in K, oxygen's least mole fraction, pressure in kPa."""

    properties: str = "coolprop"
    feed_flow: float = 0.8
    t_ambient: float = 293.15
    purity: float = 0.95
    product_pressure: float = 8500.0

    def __post_init__(self) -> None:
        if self.properties not in PROPERTY_MODELS:
            raise InputError(
                f"Unknown property model {self.properties!r}. "
                f"Choose from: {', '.join(PROPERTY_MODELS)}."
            )
        for name, (low, high, unit) in RANGES.items():
            value = getattr(self, name)
            if not isinstance(value, int | float) or math.isnan(value) or not low <= value <= high:
                raise InputError(f"{name} is {value!r}. Give it from {low:g} to {high:g} {unit}.")

    @property
    def admits_nitrogen(self) -> bool:
        """Whether the purity leaves room for nitrogen beside all the air's argon (95.8 %)."""
        return self.purity < 0.954

    @property
    def t_cooled(self) -> float:
        return self.t_ambient + COOLER_APPROACH
