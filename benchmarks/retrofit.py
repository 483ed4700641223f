"""Retrofits of the case of Pan, Bulatov and Smith and of a crude train of 27 exchangers.

Run `python benchmarks/retrofit.py`. Every plan is simulated, and the run fails if one falls short.
"""

from __future__ import annotations

import sys
import time
import tomllib
from typing import Any

from idaes_hen import load_case, retrofit
from idaes_hen.case.examples import example_text


def without_enhancement() -> dict[str, Any]:
    case = tomllib.loads(example_text("retrofit"))
    for unit in case["existing"]["units"]:
        unit["options"] = [o for o in unit.get("options", []) if not o.get("enhanced")]
    return case


RUNS: dict[str, tuple[Any, dict[str, Any]]] = {
    "paper": ("retrofit", {}),
    "paper, iterative method": ("retrofit", {"method": "iterative"}),
    "paper, 15 K": (load_case("retrofit", dt_min=15), {}),
    "paper, 20 K": (load_case("retrofit", dt_min=20), {}),
    "paper, FT from 0.75": (load_case("retrofit", ft_min=0.75), {}),
    "paper, no enhancement": (without_enhancement(), {}),
    "paper, by zones": (load_case("retrofit", area_model="zones"), {}),
    "paper, one new unit": ("retrofit", {"new_units": 1}),
    "crude, options only": ("crude_retrofit", {"new_units": 0}),
    "crude, and one new unit": ("crude_retrofit", {}),
    "crude, budget 600,000": ("crude_retrofit", {"new_units": 0, "budget": 600_000}),
    "crude, payback 0.75 years": ("crude_retrofit", {"new_units": 0, "payback": 0.75}),
}


def main() -> int:
    print(
        f"{'':26}{'changes':>8}{'hot kW':>10}{'simulated':>10}{'optimal':>8}{'investment':>11}"
        f"{'saving':>11}{'wall s':>8}{'CPU s':>7}"
    )
    passed = True
    for label, (case, options) in RUNS.items():
        wall, cpu = time.perf_counter(), time.process_time()
        result = retrofit(case, time_limit=None, **options)
        found = result.to_dict()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        plan, passed = found["plan"], passed and result.ok
        optimal = "yes" if found["objective"]["optimal"] else ""
        money = (f"{plan[key]:,.0f}" if plan[key] else "" for key in ("investment", "saving"))
        print(
            f"{label:26}{plan['count']:8}{plan['hot_utility']:10,.1f}"
            f"{plan['simulated_hot_utility']:10,.1f}{optimal:>8}"
            f"{''.join(f'{text:>11}' for text in money)}{wall:8.1f}{cpu:7.1f}",
            flush=True,
        )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
