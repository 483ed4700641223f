"""Time and memory of `simulate` against the number of streams, each size in a fresh process."""

from __future__ import annotations

import resource
import subprocess
import sys
import time

SIZES = (200, 600, 2000)
UTILITIES = [
    {"name": "HU", "kind": "hot", "t_in": 900, "h": 1, "price": 100},
    {"name": "CU", "kind": "cold", "t_in": 280, "h": 1, "price": 10},
]


def plant(count: int, chained: bool) -> tuple[dict, dict]:
    """Pairs of streams. If they are `chained`, each hot stream also heats the next pair's feed."""
    streams, units, paths = [], [], {}
    for n in range(count // 2):
        streams += [
            {"name": f"H{n}", "t_in": 480 + n % 40, "t_out": 350, "fcp": 10 + n % 3, "h": 1},
            {"name": f"C{n}", "t_in": 300, "t_out": 450 + n % 20, "fcp": 12, "h": 1},
        ]
        units += [
            {"name": f"E{n}", "hot": f"H{n}", "cold": f"C{n}", "area": 20},
            {"name": f"K{n}", "hot": f"H{n}", "cold": "CU"},
            {"name": f"F{n}", "hot": "HU", "cold": f"C{n}"},
        ]
        paths |= {f"H{n}": [f"E{n}", f"K{n}"], f"C{n}": [f"E{n}", f"F{n}"]}
        if chained and n:
            units.append({"name": f"L{n}", "hot": f"H{n - 1}", "cold": f"C{n}", "area": 3})
            paths[f"H{n - 1}"].insert(1, f"L{n}")
            paths[f"C{n}"].insert(0, f"L{n}")
    case = {"dt_min": 10, "streams": streams, "utilities": UTILITIES}
    return case, {"units": units, "paths": paths, "periods": {}}


def measure(count: int, chained: bool) -> None:
    from idaes_hen import simulate

    simulate(*plant(4, chained)).to_json()
    before, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    result = simulate(*plant(count, chained))
    assert result.ok
    result.to_json()
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    print(time.process_time() - started, grown / 1024)


def main() -> None:
    print("| Network | Streams | CPU s | Added MB | Time a stream, against 200 |")
    print("|---|---|---|---|---|")
    for kind in ("pairs", "chain"):
        first = None
        for count in SIZES:
            output = subprocess.check_output([sys.executable, __file__, str(count), kind])
            seconds, megabytes = map(float, output.split())
            first = first or seconds / count
            ratio = seconds / count / first
            print(f"| {kind} | {count:,} | {seconds:.1f} | {megabytes:.0f} | {ratio:.2f} |")


if __name__ == "__main__":
    measure(int(sys.argv[1]), sys.argv[2] == "chain") if sys.argv[1:] else main()
