#!/usr/bin/env python3
"""Times exploration on one core: of a function, and of a whole program beside bare forks of it."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from builds import PARTS, Bench, Failure, default_environment, run_main, table

FUNCTION_RUNS = 100_000
PROGRAM_RUNS = 2000
FEWEST_PER_SECOND = 20_000
LEAST_SHARE_OF_FORKS = 0.5


def processor_time() -> float:
    times = os.times()
    return times.children_user + times.children_system


def rate(count: int, *command: str | Path) -> float:
    start = processor_time()
    subprocess.run(command, env=default_environment(), check=True, capture_output=True)
    return count / (processor_time() - start)


def compare(bench: Bench) -> None:
    native, checked = (bench.program(PARTS / "three_threads.cpp", build)
                       for build in ("native", "viewsan"))
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    runs = str(PROGRAM_RUNS)
    rounds = [(rate(FUNCTION_RUNS, checked, "function", str(FUNCTION_RUNS)),
               rate(PROGRAM_RUNS, bench.bin_folder / "viewsan", "explore", "--runs", runs, "--",
                    checked),
               rate(PROGRAM_RUNS, checked, "fork", runs),
               rate(PROGRAM_RUNS, native, "fork", runs)) for _ in range(bench.rounds)]
    rates = [median(column) for column in zip(*rounds)]
    names = ["`viewsan::explore`", "`viewsan explore`", "Bare forks of the same binary",
             "Bare forks of a native build"]
    print(table(["Three threads", "Executions a processor second"],
                ([name, f"{each:,.0f}"] for name, each in zip(names, rates))))
    function, program, forks, _ = rates
    if function < FEWEST_PER_SECOND:
        raise Failure(f"a function is explored fewer than {FEWEST_PER_SECOND} times a second")
    if program < LEAST_SHARE_OF_FORKS * forks:
        raise Failure(f"a program is explored at {program / forks:.2f} of the rate of bare forks")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    with tempfile.TemporaryDirectory() as folder:
        compare(Bench(parser.parse_args().bin, Path(folder), rounds=3))


if __name__ == "__main__":
    sys.exit(run_main(main))
