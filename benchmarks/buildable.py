"""The search with shells, beside a counter-current design that gets its shells afterwards.

    python benchmarks/buildable.py [--steps-factor F] [--seeds N] [CASE ...]

Budgets are in steps, on one worker, and times are CPU seconds.
"""

from __future__ import annotations

import argparse
import time
import warnings

from idaes_hen import load_case, rate, synthesize
from idaes_hen.network.shells import with_cheapest_shells

STEPS = {"aromatics_shells": 1_200_000, "crude_shells": 150_000}
# In K, of the designs that are converted. The crude train's coolers allow no more than 7.
APPROACHES = {"aromatics_shells": (5, 10, 15, 20), "crude_shells": (5,)}


def timed(case, steps, seed):
    """The result, its CPU seconds, and the structures that it tried in each."""
    before = time.process_time()
    result = synthesize(case, steps=steps, seed=seed, workers=1)
    seconds = time.process_time() - before
    return result, seconds, result.run["run"]["structures"] / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(STEPS))
    parser.add_argument("--steps-factor", type=float, default=1.0)
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    synthesize("isothermal_1", steps=10)
    print("| Case | Design | Cost | Units | Shells | CPU s | Structures a second |")
    for name in options.cases or STEPS:
        case, steps = load_case(name), int(options.steps_factor * STEPS[name])
        for dt_min in APPROACHES[name]:
            plain = load_case(case, exchanger_type="counter_current", dt_min=dt_min)
            found, *speed = timed(plain, steps // 4, 0)
            converted = rate(case, with_cheapest_shells(case, found.rating.network))
            show(name, f"converted from {dt_min} K", converted, *speed)
        for seed in range(options.seeds):
            show(name, f"searched, seed {seed}", *timed(case, steps, seed))


def show(name, design, result, seconds, speed) -> None:
    summary = result.summary
    cost = f"{summary['tac']:,.0f}" if result.ok else "breaks a limit"
    figures = f"{summary['units']} | {summary['shells']} | {seconds:.1f} | {speed:,.0f}"
    print(f"| {name} | {design} | {cost} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
