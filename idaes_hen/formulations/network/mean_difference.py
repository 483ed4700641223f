"""An exchanger's mean temperature difference as smooth Pyomo expressions."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from idaes_hen.operation.effectiveness import shell_span


def smooth_log_mean(first: Any, second: Any) -> Any:
    """The log mean to 1e-6 of itself, written so that it is smooth where both are equal."""
    half_log = pyo.sqrt(pyo.log(first / second) ** 2 / 4 + 1e-6)
    return (first + second) / 2 * pyo.tanh(half_log) / half_log


def smooth_ft(shells: int, warm: Any, cool: Any, drop: Any, rise: Any, span: Any = None) -> Any:
    """FT of shells in series with an even number of tube passes, smooth at equal CPs.

    All shells share the first one's FT. Its mean difference is s / ln((e + s) / (e − s)), with s
    and e from `shell_span` (Underwood's form for one shell pass). `span` may be a variable that
    stands for s / e, whose bounds keep the logarithm defined.

    >>> round(smooth_ft(1, 45.0, 45.0, 40.0, 40.0), 3)
    0.851
    """
    root, ends = shell_span(shells, warm, cool, drop, rise)
    span = root / ends if span is None else span
    return span * ends / pyo.log((1 + span) / (1 - span)) / smooth_log_mean(warm, ends - warm)
