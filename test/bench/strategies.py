#!/usr/bin/env python3
"""Counts the executions that each strategy needs to find the bugs in the explored test programs."""

import argparse
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

from builds import Failure, default_environment, run_main, table

ROOT = Path(__file__).parents[2]
STRATEGIES: dict[str, list[str]] = {
    "The default": [], "`pct`": ["--strategy", "pct"], "`random`": ["--strategy", "random"]}
SEEDS = range(1, 6)
RUNS = 2000
REPORT_STATUS = 66


def find_bugs() -> list[tuple[Path, list[str]]]:
    """The explored cases that have a report and need nothing but compiler flags."""
    case = re.compile(r"^// case: (?!clean)\S+ (?:full )?explore((?: here| full| -\S+)*)$", re.M)
    return [(source, re.findall(r" (-\S+)", words))
            for folder in ("test/programs/explore", "examples")
            for source in sorted((ROOT / folder).rglob("*.cpp"))
            for words in case.findall(source.read_text())]


def executions_needed(bin_folder: Path, program: Path, options: list[str]) -> int | None:
    done = subprocess.run([bin_folder / "viewsan", "explore", "--runs", str(RUNS), *options, "--",
                           program], capture_output=True, text=True, env=default_environment())
    count = re.search(r"ViewSanitizer: (\d+) execution", done.stderr)
    if count is None:
        raise Failure(f"the exploration gave no summary:\n{done.stderr}")
    return int(count[1]) if done.returncode == REPORT_STATUS else None


def search(bin_folder: Path, source: Path, flags: list[str]) -> list[list[int | None]]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program")
        subprocess.run([bin_folder / "viewsan-c++", "-std=c++20", "-O1", "-pthread", source, *flags,
                        "-o", program], check=True)
        return [[executions_needed(bin_folder, program, [*options, "--seed", str(seed)])
                 for seed in SEEDS] for options in STRATEGIES.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    bin_folder = parser.parse_args().bin
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda bug: search(bin_folder, *bug), find_bugs()))
    rows = []
    for name, by_bug in zip(STRATEGIES, zip(*results)):
        counts = [count for by_seed in by_bug for count in by_seed]
        rows.append([name, f"{sum(map(bool, counts))} of {len(counts)}",
                     f"{geometric_mean(count or RUNS for count in counts):.1f}"])
    print(f"{len(results)} bugs, {len(SEEDS)} seeds")
    print(table(["Strategy", f"Found within {RUNS:,}", "Executions, geometric mean"], rows))


if __name__ == "__main__":
    sys.exit(run_main(main))
