#!/usr/bin/env python3
"""Counts the executions that each strategy needs to find bugs: those in the explored test
programs, and harder ones."""

import argparse
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

from builds import PARTS, Failure, default_environment, run_main, table

ROOT = Path(__file__).parents[2]
STRATEGIES: dict[str, list[str]] = {
    "The default": [], "`surw`": ["--strategy", "surw"], "`pct`": ["--strategy", "pct"],
    "`random`": ["--strategy", "random"]}
NUMBERS = {"The default": 0, "`random`": 1, "`pct`": 2, "`surw`": 4}  # In viewsan::Strategy.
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


def search_hard_bugs(bin_folder: Path) -> list[list[list[int | None]]]:
    """By bug, strategy and seed. They are explored inside one process."""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "program")
        subprocess.run([bin_folder / "viewsan-c++", "-std=c++20", "-O1", PARTS / "hard_bugs.cpp",
                        "-o", program], check=True)
        outputs = [subprocess.run([program, str(NUMBERS[name]), str(len(SEEDS)), str(RUNS)],
                                  capture_output=True, text=True, check=True,
                                  env=default_environment()).stdout for name in STRATEGIES]
    return [[[int(count) or None for count in line.split()[1:]] for line in lines]
            for lines in zip(*(output.splitlines() for output in outputs))]


def print_results(results: list[list[list[int | None]]]) -> None:
    rows = []
    for name, by_bug in zip(STRATEGIES, zip(*results)):
        counts = [count for by_seed in by_bug for count in by_seed]
        rows.append([name, f"{sum(map(bool, counts))} of {len(counts)}",
                     f"{geometric_mean(count or RUNS for count in counts):.1f}"])
    print(f"{len(results)} bugs, {len(SEEDS)} seeds")
    print(table(["Strategy", f"Found within {RUNS:,}", "Executions, geometric mean"], rows),
          flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    bin_folder = parser.parse_args().bin
    print_results(search_hard_bugs(bin_folder))
    with ThreadPoolExecutor(2) as pool:
        print_results(list(pool.map(lambda bug: search(bin_folder, *bug), find_bugs())))


if __name__ == "__main__":
    sys.exit(run_main(main))
