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
from typing import NamedTuple

from builds import PARTS, Bench, Failure, run_main, table

COUNTS = (1_000_000, 10_000_000)
LINEAR_WITHIN = 1.5


class Scan(NamedTuple):
    blocks: int
    lsan: float
    viewsan: float


def exit_seconds(program: Path, blocks: int, checks: bool) -> float:
    env = os.environ | {"LSAN_OPTIONS": f"detect_leaks={int(checks)}", "VIEWSAN_OPTIONS": ""}
    end_of_main = float(subprocess.check_output([program, str(blocks)], env=env))
    return time.clock_gettime(time.CLOCK_MONOTONIC) - end_of_main


def scan_seconds(program: Path, blocks: int) -> float:
    return exit_seconds(program, blocks, True) - exit_seconds(program, blocks, False)


def compare(bench: Bench) -> list[Scan]:
    source = PARTS / "live_blocks.c"
    lsan, ours = bench.folder / "live_blocks.lsan", bench.folder / "live_blocks.viewsan"
    subprocess.check_call([f"clang-{bench.llvm}", "-fsanitize=leak", "-O2", "-g", source,
                           "-o", lsan])
    subprocess.check_call([bench.bin_folder / "viewsan-cc", "-O2", "-g", source, "-o", ours])
    scans = []
    for blocks in COUNTS:
        rounds = [[scan_seconds(p, blocks) for p in (lsan, ours)] for _ in range(bench.rounds)]
        scans.append(Scan(blocks, median(r[0] for r in rounds), median(r[1] for r in rounds)))
    return scans


def describe(scans: list[Scan]) -> str:
    return table(["Blocks", "LeakSanitizer, s", "ViewSanitizer, s"],
                 ([f"{s.blocks:,}", f"{s.lsan:.3f}", f"{s.viewsan:.3f}"] for s in scans))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-cc is")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        few, many = compare(Bench(args.bin, Path(folder), args.rounds))
    print(describe([few, many]))
    if few.viewsan > few.lsan:
        raise Failure("the scan is slower than LeakSanitizer's")
    if many.viewsan / few.viewsan > LINEAR_WITHIN * many.blocks / few.blocks:
        raise Failure("the scan's time grows faster than the heap")


if __name__ == "__main__":
    sys.exit(run_main(main))
