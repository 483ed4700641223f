"""The area estimate of Cassanello et al., Eq 21-26, for numbers and Pyomo expressions alike."""

from __future__ import annotations

from typing import Any


def area_below(heat: Any, t_in: Any, t_out: Any) -> Any:
    """One term of Eq 21 or 22, written with heat so that it also holds for latent heat."""
    return heat * (t_in + t_out) / 2


def wide_end(area_between: Any, duty: Any, dt_min: Any) -> Any:
    """Eq 24: the long base of a trapezoid as large as the area between the composites (Eq 23)."""
    return 2 * area_between / duty - dt_min


def chen_mean(first: Any, second: Any) -> Any:
    """Eq 25: Chen's approximation of the log mean. It is also Eq 64 of the stage-wise MINLP."""
    return (first * second * (first + second) / 2) ** (1 / 3)


def estimated_ua(area_between: Any, duty: Any, dt_min: Any) -> Any:
    """Eq 26, times U. For the paper's table 1:

    >>> round(estimated_ua(10225.0, 250.0, 12.857), 3)
    7.554
    """
    return duty / chen_mean(dt_min, wide_end(area_between, duty, dt_min))
