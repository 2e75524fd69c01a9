#!/usr/bin/env python3
"""Times workloads natively, under ThreadSanitizer and under ViewSanitizer, side by side.

Each workload is one race-free .cpp file that prints a checksum. All three builds use the same
clang and `-O2 -g`. Runs are interleaved; a figure is the median of the rounds. ViewSanitizer runs
with its default options, and must print the native checksum and exit 0.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

WORKLOADS = Path(__file__).parent / "workloads"
HEADING = (f"{'':10}{'native s':>9}{'TSan x':>8}{'viewsan x':>10}{'of TSan':>9}"
           "   MiB: native TSan viewsan")


class Failure(Exception):
    pass


class Cost(NamedTuple):
    seconds: float
    peak_mib: float


class Run(NamedTuple):
    cost: Cost
    status: int
    output: bytes


class Row(NamedTuple):
    native: Cost
    tsan: Cost
    viewsan: Cost

    def time_ratio(self) -> float:
        return self.viewsan.seconds / self.tsan.seconds

    def memory_ratio(self) -> float:
        return self.viewsan.peak_mib / self.tsan.peak_mib

    def columns(self) -> str:
        base = self.native.seconds
        return (f"{base:9.2f}{self.tsan.seconds / base:8.1f}{self.viewsan.seconds / base:10.1f}"
                f"{self.time_ratio():9.2f}{self.native.peak_mib:14.0f}{self.tsan.peak_mib:5.0f}"
                f"{self.viewsan.peak_mib:8.0f}")


def find_compilers(driver: Path) -> dict[str, list[str]]:
    version = subprocess.check_output([driver, "-dumpversion"], text=True).split(".")[0]
    clang = f"clang++-{version}"
    return {"native": [clang], "tsan": [clang, "-fsanitize=thread"], "viewsan": [str(driver)]}


def program(folder: Path, source: Path, build: str) -> Path:
    return folder / f"{source.stem}.{build}"


def build_all(sources: list[Path], driver: Path, folder: Path) -> None:
    compilers = find_compilers(driver)
    commands = [[*compiler, "-std=c++20", "-O2", "-g", "-w", "-pthread", str(source),
                 "-o", str(program(folder, source, build))]
                for source in sources for build, compiler in compilers.items()]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(subprocess.check_call, commands))


def measure(executable: Path, scale: str) -> Run:
    env = {k: v for k, v in os.environ.items() if k not in ("VIEWSAN_OPTIONS", "TSAN_OPTIONS")}
    start = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", executable, scale], capture_output=True,
                          env=env)
    cost = Cost(time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024)
    return Run(cost, done.returncode, done.stdout)


def median_cost(runs: list[Run]) -> Cost:
    return Cost(median(r.cost.seconds for r in runs), median(r.cost.peak_mib for r in runs))


def compare(source: Path, folder: Path, rounds: int, scale: str) -> Row:
    runs: dict[str, list[Run]] = {build: [] for build in Row._fields}
    for _ in range(rounds):
        for build in runs:
            runs[build].append(measure(program(folder, source, build), scale))
        # ThreadSanitizer may report: it does not understand the fences of some workloads.
        if any(runs[build][-1].output != runs["native"][0].output for build in runs):
            raise Failure(f"{source.stem}: the builds print different checksums")
        if status := runs["viewsan"][-1].status:
            raise Failure(f"{source.stem}: exit {status} under ViewSanitizer")
    return Row(*map(median_cost, runs.values()))


def compare_all(sources: list[Path], args: argparse.Namespace) -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        build_all(sources, args.bin / "viewsan-c++", Path(folder))
        print(HEADING)
        for source in sources:
            rows.append(compare(source, Path(folder), args.rounds, args.scale))
            print(f"{source.stem:10}{rows[-1].columns()}", flush=True)
    return rows


def check_limits(rows: list[Row], args: argparse.Namespace) -> None:
    times = [row.time_ratio() for row in rows]
    mean, worst = geometric_mean(times), max(times)
    memory = geometric_mean(row.memory_ratio() for row in rows)
    print(f"of TSan's time: mean {mean:.2f}, worst {worst:.2f}; of its memory: mean {memory:.2f}")
    for name, ratio in (("mean", mean), ("worst", worst), ("memory", memory)):
        if ratio > getattr(args, name):
            raise Failure(f"{ratio:.2f} is above --{name} {getattr(args, name)}")


def find_sources(paths: list[Path]) -> list[Path]:
    sources = []
    for path in paths:
        found = [path] if path.is_file() else sorted(path.glob("*.cpp"))
        if not found:
            raise Failure(f"{path} is neither a workload nor a folder of them")
        sources += found
    return sources


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("paths", nargs="*", type=Path, default=[WORKLOADS], help="workloads, or folders of them")
    add("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    add("--rounds", type=int, default=3, help="how often each program runs")
    add("--scale", default="1", help="multiplies the work")
    add("--mean", type=float, default=1.0, help="fail above this mean time ratio to TSan")
    add("--worst", type=float, default=math.inf, help="fail if any time ratio is above this")
    add("--memory", type=float, default=math.inf, help="fail above this mean memory ratio")
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    return args


def main() -> int:
    args = parse_arguments()
    try:
        check_limits(compare_all(find_sources(args.paths), args), args)
    except (Failure, OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
