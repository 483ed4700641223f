"""How the search's speed, memory and result change with the size and kind of a case.

Run `python benchmarks/search_scaling.py speed` (half a minute), or `plant STREAMS SECONDS`.
It needs a Unix, which reports a process's peak memory.
"""

from __future__ import annotations

import argparse
import math
import random
import resource
import sys
import time
from typing import Any

from idaes_hen.case.load import load_case
from idaes_hen.case.model import Case
from idaes_hen.search.driver import search
from idaes_hen.targeting.targets import targets_of

KINDS = ("constant CP", "three pieces", "CP(T)", "three periods")


def random_stream(number: int, kind: str, period: int) -> dict[str, Any]:
    """Even numbers are hot. A number has the same temperatures and duty in every kind."""
    draw = random.Random(number)
    low = draw.uniform(305, 520)
    t_in, t_out = sorted((low, min(low + draw.uniform(30, 200), 640)), reverse=number % 2 == 0)
    fcp = 5 * 20 ** draw.random() * (1 + 0.2 * math.sin(number) * period)
    middle, heat = (t_in + t_out) / 2, fcp * abs(t_out - t_in)
    stream: dict[str, Any] = {"name": f"S{number}", "t_in": t_in, "h": draw.uniform(0.5, 2)}
    if kind == "three pieces":
        pieces = ((middle, 0.3), (middle, 0.4), (t_out, 0.3))
        return stream | {"segments": [{"t_out": t, "duty": share * heat} for t, share in pieces]}
    return stream | {"t_out": t_out, "fcp": [fcp / 2, fcp / 2 / middle] if kind == "CP(T)" else fcp}


def random_plant(count: int, kind: str = KINDS[0]) -> Case:
    periods = [
        {"name": f"P{p}", "weight": 1, "streams": [random_stream(n, kind, p) for n in range(count)]}
        for p in range(3 if kind == "three periods" else 1)
    ]
    utilities = [
        {"name": "HU", "kind": "hot", "t_in": 680, "t_out": 680, "h": 2.0, "price": 100},
        {"name": "CU", "kind": "cold", "t_in": 283, "t_out": 293, "h": 1.5, "price": 10},
    ]
    cost = {"fixed": 8000, "area": 800, "exponent": 0.8}
    return load_case({"dt_min": 10, "periods": periods, "utilities": utilities, "cost": cost})


def speed() -> None:
    search(random_plant(2), steps=1)
    rates = []
    for kind in KINDS:
        case, started = random_plant(12, kind), time.process_time()
        outcome = search(case, time_limit=7, workers=1)
        rates.append(outcome.structures / (time.process_time() - started))
        print(f"{kind:14} {rates[-1]:8,.0f} structures per CPU second {rates[-1] / rates[0]:6.2f}")


def plant(count: int, seconds: float) -> None:
    case = random_plant(count)
    outcome, target = search(case, time_limit=seconds), targets_of(case).tac
    best, peak = outcome.best.objective, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{best:,.0f} a year with {len(outcome.best.network.units)} units")
    print(f"{best / (target or math.nan):.3f} of the cost target")
    print(f"{peak / 1024 ** (2 if sys.platform == 'darwin' else 1):,.0f} MB at the peak")
    for share in (1 / 60, 1 / 6, 1 / 2):
        then = min(
            (cost for at, cost in outcome.history if at <= share * seconds), default=math.inf
        )
        print(f"{100 * (then / best - 1):.2f} % dearer after {share * seconds:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("speed", "plant"))
    parser.add_argument("streams", type=int, nargs="?", default=200)
    parser.add_argument("seconds", type=float, nargs="?", default=300.0)
    options = parser.parse_args()
    if options.what == "speed":
        speed()
    else:
        plant(options.streams, options.seconds)


if __name__ == "__main__":
    main()
