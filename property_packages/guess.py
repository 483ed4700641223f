"""Giving a variable a first value without overriding a specification."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo


def offer(variable: Any, value: Any) -> None:
    """Set a variable to a number or to an expression's value, unless it is fixed."""
    if not variable.fixed:
        variable.set_value(float(pyo.value(value)), skip_validation=True)
