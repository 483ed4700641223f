"""Whole commands, here and in a released commit: CPU time and peak memory, start-up included.

python -m benchmarks.commands [--commit 73bc32c] [--repeat 3] [COMMAND ...]
"""

from __future__ import annotations

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.against_release import ROOT, options_with_checkout

LNG_EXCHANGER = ROOT / "tests" / "fluids" / "cases" / "lng_mhex.toml"
# Each is measured against a command that the release has: the same one, or the ASU.
COMMANDS = {
    "asu": ("flowsheet asu", None),
    "asu-srk": ("flowsheet asu --properties srk", None),
    "lng-srk": ("flowsheet lng --properties srk", "flowsheet asu"),
    "lng": ("flowsheet lng", "flowsheet asu"),
    "mhex": (f"mhex {shlex.quote(str(LNG_EXCHANGER))}", None),
    "compile": ("synthesize isothermal_1 --steps 10", None),
}


def measured(folder: Path, words: str, compiles: bool) -> tuple[float, float]:
    """CPU seconds and MB."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
        if compiles:
            environment["NUMBA_CACHE_DIR"] = cache
        command = [sys.executable, "-m", "idaes_hen", *shlex.split(words)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=folder, env=environment, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"idaes-hen {words} failed in {folder}.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    with options_with_checkout(__doc__, COMMANDS) as options:
        print("| Command | Released, CPU s | Now, CPU s | Ratio | Now, MB |\n|---|---|---|---|---|")
        released: dict[str, list[float]] = {}
        for name in options.jobs or COMMANDS:
            (words, rival), runs = COMMANDS[name], []
            before = released.setdefault(rival or words, [])
            for _ in range(options.repeat):
                if len(before) < options.repeat:
                    before.append(measured(options.checkout, rival or words, name == "compile")[0])
                runs.append(measured(ROOT, words, name == "compile"))
            then, (now, memory) = (
                statistics.median(before),
                map(statistics.median, zip(*runs, strict=True)),
            )
            print(
                f"| {name} | {then:.1f} | {now:.1f} | {now / then:.2f} | {memory:.0f} |", flush=True
            )


if __name__ == "__main__":
    main()
