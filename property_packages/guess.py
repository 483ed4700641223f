"""Giving a variable a first value without overriding a specification."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo


def offer(variable: Any, value: Any) -> None:
    """Set a variable to a number or to an expression's value, unless it is fixed."""
    if not variable.fixed:
        variable.set_value(float(pyo.value(value)), skip_validation=True)


def shared_value(expression: Any, known: dict[int, float]) -> float:
    """As Pyomo's `value`, but a part that occurs many times is computed once, and kept `known`."""
    if expression.__class__ in (float, int):
        return expression
    if (value := known.get(id(expression))) is None:
        if getattr(expression, "is_expression_type", bool)():
            value = expression._apply_operation([shared_value(x, known) for x in expression.args])
        else:
            value = pyo.value(expression)
        known[id(expression)] = value
    return value
