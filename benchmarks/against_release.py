"""This checkout beside a released commit: the result of each job, and its CPU time.

    python benchmarks/against_release.py [--commit 73bc32c] [JOB ...]

Each job has a budget in steps and runs in a fresh process, after a small job has loaded the code.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[1]
NETWORKS = sorted(p.stem for p in (ROOT / "idaes_hen/case/examples").glob("[0-9]*.toml"))
CRUDE_TRAIN = ROOT / "benchmarks" / "best_networks" / "crude_preheat.json"
JOBS = {
    **{name: f"synthesize({name!r}, steps=200_000, workers=1).summary['tac']" for name in NETWORKS},
    "expansion": "synthesize('expansion', steps=200_000, workers=1).summary['exergy']",
    "nitrogen": "synthesize('expansion_nitrogen', steps=30_000, workers=1).summary['exergy']",
    "retrofit": "retrofit('retrofit', time_limit=None).summary['hot_utility']",
    "new-unit": "retrofit('retrofit', new_units=1, time_limit=None).summary['hot_utility']",
    "iterative": "retrofit('retrofit', method='iterative', time_limit=None).summary['hot_utility']",
    "crude-retrofit": "retrofit('crude_retrofit', new_units=0, time_limit=None).plan['saving']",
    "sequential": "synthesize('vgo_hydrotreater', method='sequential', steps=3000).summary['tac']",
    "minlp": "synthesize('isothermal_4', method='minlp', steps=3000).summary['tac']",
    "repair": f"repair('crude_preheat', {str(CRUDE_TRAIN)!r}, fouling=0.1).summary['tac']",
    "target": "sum(target('39sp_bjork_pettersson', dt_min=dt).tac for dt in range(1, 21))",
}
PROGRAM = """
import os, warnings
from idaes_hen import repair, retrofit, synthesize, target
warnings.simplefilter("ignore")
synthesize("isothermal_1", steps=10)
before = sum(os.times()[:4])
result = {job}
print(result, sum(os.times()[:4]) - before)
"""


def run(folder: Path, job: str) -> tuple[float, float]:
    command = [sys.executable, "-c", PROGRAM.format(job=job)]
    environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    output = subprocess.check_output(command, cwd=folder, env=environment)
    result, seconds = map(float, output.split()[-2:])
    return result, seconds


@contextlib.contextmanager
def options_with_checkout(description: str | None, jobs: Iterable[str]) -> Iterator[Any]:
    """The command line's options. Their `checkout` is made for the while, if none is given."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(jobs))
    parser.add_argument("--commit", default="73bc32c")
    parser.add_argument("--checkout", type=Path, help="of that commit, if you have one")
    parser.add_argument("--repeat", type=int, default=1, help="runs, of which the median counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.checkout is None:
            subprocess.run(["git", "clone", "-q", str(ROOT), folder], check=True)
            subprocess.run(["git", "checkout", "-q", options.commit], cwd=folder, check=True)
            options.checkout = Path(folder)
        yield options


def main() -> None:
    with options_with_checkout(__doc__, JOBS) as options:
        print("| Job | Released | Now | Released, CPU s | Time now over then |")
        print("|---|---|---|---|---|")
        for name in options.jobs or JOBS:
            folders = (options.checkout, ROOT)
            # Side by side, so that whatever else disturbs the machine meets both alike.
            with ThreadPoolExecutor(2) as pool:
                both = [JOBS[name]] * 2
                runs = [list(pool.map(run, folders, both)) for _ in range(options.repeat)]
            (then, slow), (now, quick) = np.median(runs, axis=0)
            figures = f"{then:,.2f} | {now:,.2f} | {slow:.1f} | {quick / slow:.2f}"
            print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
