#!/usr/bin/env python3
"""Counts the user-space instructions of single operations, beside ThreadSanitizer's.

Each is repeated in a loop that is single-stepped under ptrace. A figure is one turn of that loop.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from builds import BUILDS, PARTS, Bench, choose, default_environment, run_main, table

STEPPER = Path(__file__).parent / "single_step.cpp"
MARKED = PARTS / "marked.cpp"
OPERATIONS = {
    "read-hit": "Hit: read",
    "write-hit": "Hit: write",
    "own-read": "Miss: read of own memory after a release",
    "own-write": "Miss: write to own memory after a release",
    "first-write": "Miss: first access, a write",
    "part": "Miss: write to one byte of a word after a release",
    "handed-over": "Miss: write to memory that was handed over",
    "shared-read": "Miss: shared read after a release",
    "relaxed-load": "Relaxed load",
    "acquire-load": "Acquire load",
    "release-store": "Release store",
    "update": "`acq_rel` update",
    "lock": "Lock and unlock",
    "malloc": "`malloc` and `free`"}


def count(bench: Bench, operation: str, build: str) -> float:
    output = subprocess.check_output(
        [bench.program(STEPPER, "native"), bench.program(MARKED, build), operation],
        env=default_environment(), text=True)
    counts = {unit: int(number) for number, unit in re.findall(r"(\d+) (\w+)", output)}
    return counts["instructions"] / counts["repeats"]


def describe(bench: Bench, operations: Iterable[str]) -> str:
    rows = []
    for operation in operations:
        native, tsan, ours = (count(bench, operation, build) for build in BUILDS)
        rows.append([OPERATIONS[operation], f"{native:.0f}", f"{tsan:.0f}", f"{ours:.0f}",
                     f"{ours / tsan:.2f}"])
    return table(["Instructions", "Native", "TSan", "ViewSanitizer", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="OPERATION",
                        help=f"any of {', '.join(OPERATIONS)}; all by default")
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    args = parser.parse_intermixed_args()
    names = choose(parser, args.names, OPERATIONS)
    with tempfile.TemporaryDirectory() as folder:
        print(describe(Bench(args.bin, Path(folder), rounds=1), names))


if __name__ == "__main__":
    sys.exit(run_main(main))
