"""How `idaes-hen target` scales with the number of streams, from a cold start each time.

Run `python benchmarks/targeting.py`. It needs a Unix, which reports a child's CPU time and memory.
"""

from __future__ import annotations

import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

SIZES = (4, 1_000, 10_000, 30_000, 100_000)
REPEATS = 3


class Run(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def table(streams: int) -> str:
    """Random streams with distinct temperatures, and utilities, so that every target is found."""
    draw = random.Random(streams)
    rows = ["name,type,t_in (°C),t_out (°C),fcp (kW/K),h (kW/m²K),price"]
    for number in range(streams):
        low = draw.uniform(40, 300)
        ends = sorted((low, low + draw.uniform(5, 100)), reverse=number % 2 == 0)
        fcp, film = draw.uniform(1, 50), draw.uniform(0.2, 2)
        rows.append(f"S{number},,{ends[0]:.4f},{ends[1]:.4f},{fcp:.2f},{film:.2f},")
    rows += ["HP,HU,450,450,,5,120", "LP,HU,250,250,,5,80", "CW,CU,15,25,,2,10"]
    return "\n".join(rows)


def run(path: Path) -> Run:
    command = [sys.executable, "-m", "idaes_hen", "target", str(path), "--dt-min", "10"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Run(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, kilobytes / 1024)


def main() -> None:
    best = {}
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            path = Path(folder, f"{size}.csv")
            path.write_text(table(size), encoding="utf-8")
            best[size] = Run(*map(min, zip(*(run(path) for _ in range(REPEATS)), strict=True)))
    small = best[SIZES[0]]
    print(f"{'streams':>8} {'wall s':>7} {'CPU s':>7} {'CPU / smallest':>15} {'peak MB':>8}")
    for size, (wall, cpu, megabytes) in best.items():
        print(f"{size:8,} {wall:7.2f} {cpu:7.2f} {cpu / small.cpu:15.2f} {megabytes:8.0f}")
    few, many = best[10_000], best[100_000]
    print(
        "From 10,000 to 100,000 streams, beyond the start-up: "
        f"CPU x{(many.cpu - small.cpu) / (few.cpu - small.cpu):.1f}, "
        f"memory x{(many.megabytes - small.megabytes) / (few.megabytes - small.megabytes):.1f}; "
        f"n log n would be x{10 * math.log(100_000) / math.log(10_000):.1f}."
    )


if __name__ == "__main__":
    main()
