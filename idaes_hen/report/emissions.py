"""Fuel and CO2, as the headline figures of any report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from idaes_hen.report.document import Fact


def emission_facts(figures: Mapping[str, Any], suffix: str = "") -> list[Fact]:
    """For the keys `fuel` and `co2`, where there are such."""
    known = (("fuel", "Fuel fired", "kW"), ("co2", "CO2", "t per year"))
    return [
        Fact(label + suffix, figures[key], unit) for key, label, unit in known if key in figures
    ]
