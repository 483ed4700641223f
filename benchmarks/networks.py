"""The search on published problems, beside the plain stage-wise MINLP in SCIP at equal time.

Run `python benchmarks/networks.py`; it takes 11 minutes. `--help` lists the options. Each best
network is saved in best_networks/, unless the one there is better, for `idaes-hen rate`.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
import time
from pathlib import Path

from idaes_hen.budget import Budget
from idaes_hen.case.load import load_case
from idaes_hen.case.model import Case
from idaes_hen.network.rating import Rating
from idaes_hen.search.driver import SearchOutcome, search
from idaes_hen.studies.network_result import NetworkResult
from idaes_hen.studies.synthesize.stagewise import run_stagewise

CASES = (
    "04sp_yee_grossmann_650k",
    "04sp_yee_grossmann_443k",
    "06sp_yee_grossmann",
    "07sp_colberg_morari",
    "09sp_aromatics",
    "10sp1",
    "10sp_ahmad_fixed",
    "15sp_bjork_pettersson",
    "16sp_aromatics_khorasany",
    "20sp_luo",
    "39sp_bjork_pettersson",
)
HEADINGS = (
    "Case",
    "Record",
    "Median",
    "To record",
    "Worst seed",
    "Best seed",
    "Record reached (s)",
    "Structures per CPU s",
    "MINLP",
)


def seconds_to_reach(outcome: SearchOutcome, cost: float) -> float:
    return next((seconds for seconds, best in outcome.history if best <= cost), math.inf)


def minlp_cost(case: Case, time_limit: float) -> str:
    run = run_stagewise(case, Budget.of(time_limit), nodes=None, start=None, initialize=False)
    return "none found" if run.best is None else f"{run.best.objective:,.0f}"


def save_if_better(rating: Rating, path: Path) -> None:
    known = json.loads(path.read_text())["summary"]["tac"] if path.exists() else math.inf
    if rating.objective < known - 0.01:
        path.parent.mkdir(exist_ok=True)
        NetworkResult(rating).save(path)


def row(name: str, options: argparse.Namespace) -> list[str]:
    case, started = load_case(name, splits=options.splits), time.process_time()
    outcomes = [
        search(case, time_limit=options.time_limit, seed=seed, workers=options.workers)
        for seed in range(options.seeds)
    ]
    speed = sum(outcome.structures for outcome in outcomes) / (time.process_time() - started)
    best = min((outcome.best for outcome in outcomes), key=lambda rating: rating.objective)
    save_if_better(best, options.folder / f"{case.name}{'' if case.splits else '-no_splits'}.json")
    record, costs = case.record["tac"], [outcome.best.objective for outcome in outcomes]
    median = statistics.median(costs)
    reached = statistics.median(seconds_to_reach(outcome, record) for outcome in outcomes)
    return [
        case.name,
        f"{record:,.0f}",
        f"{median:,.0f}",
        f"{100 * (median / record - 1):+.2f} %",
        f"{max(costs):,.0f}",
        f"{min(costs):,.0f}",
        f"{reached:.1f}" if reached < math.inf else "no",
        f"{round(speed, -3):,.0f}",
        minlp_cost(case, options.time_limit) if options.minlp else "not run",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="examples that have a record")
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for each run")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, help="threads; by default one per core")
    parser.add_argument("--no-splits", dest="splits", action="store_false")
    parser.add_argument("--no-minlp", dest="minlp", action="store_false")
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent / "best_networks")
    options = parser.parse_args()
    print(f"| {' | '.join(HEADINGS)} |\n|---{'|--:' * (len(HEADINGS) - 1)}|")
    for name in options.cases:
        print(f"| {' | '.join(row(name, options))} |", flush=True)


if __name__ == "__main__":
    main()
