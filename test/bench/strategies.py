#!/usr/bin/env python3
"""Counts the executions that each strategy needs to find bugs that few schedules show."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from builds import PARTS, default_environment, run_main, table

STRATEGIES = {"The default": 0, "`surw`": 4, "`pct`": 2, "`random`": 1}  # As viewsan::Strategy.
SEEDS = 5
RUNS = 2000


def executions_needed(program: Path, strategy: int) -> list[int]:
    """For each bug and seed. A miss is 0."""
    output = subprocess.run([program, str(strategy), str(SEEDS), str(RUNS)], capture_output=True,
                            text=True, check=True, env=default_environment()).stdout
    return [int(count) for line in output.splitlines() for count in line.split()[1:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    compiler = parser.parse_args().bin / "viewsan-c++"
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program")
        subprocess.run([compiler, "-std=c++20", "-O1", PARTS / "hard_bugs.cpp", "-o", program],
                       check=True)
        for name, strategy in STRATEGIES.items():
            counts = executions_needed(program, strategy)
            rows.append([name, f"{sum(map(bool, counts))} of {len(counts)}",
                         f"{geometric_mean(count or RUNS for count in counts):.0f}"])
    print(table(["Strategy", f"Found within {RUNS:,}", "Executions, geometric mean"], rows))


if __name__ == "__main__":
    sys.exit(run_main(main))
