#!/usr/bin/env python3
"""Time the leak scan at exit beside LeakSanitizer's.

A figure is the time from the end of `main` to the end of the process, less that of the same program
with leak checking off, as the median of the rounds.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

SOURCE = Path(__file__).parent / "workloads" / "live_blocks.c"
COUNTS = (1_000_000, 10_000_000)
LINEAR_WITHIN = 1.5


def exit_seconds(program: Path, blocks: int, checks: bool) -> float:
    env = os.environ | {"LSAN_OPTIONS": f"detect_leaks={int(checks)}", "VIEWSAN_OPTIONS": ""}
    end_of_main = float(subprocess.check_output([program, str(blocks)], env=env))
    return time.clock_gettime(time.CLOCK_MONOTONIC) - end_of_main


def scan_seconds(program: Path, blocks: int) -> float:
    return exit_seconds(program, blocks, True) - exit_seconds(program, blocks, False)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-cc is")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()

    driver = str(args.bin / "viewsan-cc")
    clang = "clang-" + subprocess.check_output([driver, "-dumpversion"], text=True).split(".")[0]
    times: list[tuple[float, float]] = []
    with tempfile.TemporaryDirectory() as folder:
        lsan, ours = Path(folder, "lsan"), Path(folder, "viewsan")
        subprocess.check_call([clang, "-fsanitize=leak", "-O2", "-g", SOURCE, "-o", lsan])
        subprocess.check_call([driver, "-O2", "-g", SOURCE, "-o", ours])
        print(f"{'blocks':>10}{'LSan s':>9}{'viewsan s':>11}")
        for blocks in COUNTS:
            rounds = [[scan_seconds(p, blocks) for p in (lsan, ours)] for _ in range(args.rounds)]
            times.append((median(r[0] for r in rounds), median(r[1] for r in rounds)))
            print(f"{blocks:10}{times[-1][0]:9.3f}{times[-1][1]:11.3f}", flush=True)

    growth = times[1][1] / times[0][1]
    print(f"of LSan's time: {times[0][1] / times[0][0]:.2f}")
    print(f"ten times the blocks take {growth:.1f} times as long")
    return int(times[0][1] > times[0][0] or growth > LINEAR_WITHIN * COUNTS[1] / COUNTS[0])


if __name__ == "__main__":
    sys.exit(main())
