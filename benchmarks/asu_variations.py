"""Optimise the air separation unit from cold for seeded variations of its inputs."""

from __future__ import annotations

import argparse
import os
import random
import sys
import time

from idaes_hen.errors import HenError
from idaes_hen.flowsheets import asu

RANGES = {
    "feed_flow": (0.2, 5.0),
    "t_ambient": (263.0, 318.0),
    "purity": (0.90, 0.995),
    "product_pressure": (1000.0, 12000.0),
}


def variations(count: int, seed: int) -> list[dict[str, float]]:
    generator = random.Random(seed)
    return [{name: generator.uniform(*ends) for name, ends in RANGES.items()} for _ in range(count)]


def _cpu() -> float:
    """Of this process and of the solver."""
    return sum(os.times()[:4])


def _outcome(properties: str, inputs: dict[str, float]) -> tuple[bool, str]:
    try:
        result = asu.run(properties=properties, **inputs)
    except HenError as error:
        return False, f"FAILED: {error}"
    base = result.base_specific_power
    figures = f"{base:7.1f} {result.specific_power:7.1f} {result.mhex.min_approach:8.3f}"
    passed = result.ok and result.specific_power < base
    return passed, figures if passed else f"{figures} FAILED: {result.plant.faults()}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--properties", choices=["coolprop", "srk", "pr"], default="coolprop")
    parser.add_argument("--count", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(" kmol/s       K  purity     kPa   wall    CPU    base    best approach")
    passes = 0
    for inputs in variations(options.count, options.seed):
        wall, cpu = time.monotonic(), _cpu()
        passed, figures = _outcome(options.properties, inputs)
        passes += passed
        given = "{:7.2f} {:7.1f} {:7.4f} {:7.0f}".format(*inputs.values())
        print(f"{given} {time.monotonic() - wall:6.1f} {_cpu() - cpu:6.1f} {figures}", flush=True)
    print(f"{passes} of {options.count} converged, held when re-rated and beat their base design.")
    return int(passes < options.count)


if __name__ == "__main__":
    sys.exit(main())
