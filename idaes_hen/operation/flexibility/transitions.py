"""Whether a network can be operated on the way from one period to another."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from idaes_hen.case.straying import period_between, unlike_streams
from idaes_hen.operation.design import Design
from idaes_hen.operation.flexibility.trial import Operator

PARTS = 16


class Transition(NamedTuple):
    """`failures` are by share of the way. Nothing is tried if any streams are `unlike`."""

    first: str
    second: str
    unlike: list[str]
    failures: dict[float, Design]


def transitions(operator: Operator) -> Iterator[Transition]:
    """For every two periods, at even steps along the straight line between them."""
    for first, second in combinations(operator.case.periods, 2):
        unlike = unlike_streams(first, second)
        shares = [] if unlike else [part / PARTS for part in range(1, PARTS)]
        designs = {s: operator.attempt(period_between(first, second, s)) for s in shares}
        failures = {share: d for share, d in designs.items() if not d.holds_targets}
        yield Transition(first.name, second.name, unlike, failures)
