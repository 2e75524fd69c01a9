#!/usr/bin/env python3
"""Times workloads natively, under ThreadSanitizer and under ViewSanitizer, side by side.

Each workload is one race-free .cpp file that prints a checksum. All three builds use the same
clang and `-O2 -g`. Runs are interleaved; a figure is the median of the rounds. ViewSanitizer runs
with its default options, and must print the native checksum and exit 0.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

from builds import BUILDS, WORKLOADS, Bench, Failure, Run, measure, positive, run_main, table


class Cost(NamedTuple):
    seconds: float
    peak_mib: float


class Row(NamedTuple):
    name: str
    native: Cost
    tsan: Cost
    viewsan: Cost

    def time_ratio(self) -> float:
        return self.viewsan.seconds / self.tsan.seconds

    def memory_ratio(self) -> float:
        return self.viewsan.peak_mib / self.tsan.peak_mib

    def cells(self) -> list[str]:
        base = self.native.seconds
        return [self.name, f"{base:.2f}", f"{self.tsan.seconds / base:.1f}",
                f"{self.viewsan.seconds / base:.1f}", f"{self.time_ratio():.2f}",
                f"{self.tsan.peak_mib:.0f}", f"{self.viewsan.peak_mib:.0f}"]


class Summary(NamedTuple):
    mean: float
    worst: float
    memory: float


def median_cost(runs: list[Run]) -> Cost:
    return Cost(median(r.seconds for r in runs), median(r.peak_mib for r in runs))


def compare(bench: Bench, source: Path, scale: str) -> Row:
    print(f"timing {source.stem} at scale {scale}", file=sys.stderr)
    programs = {build: bench.program(source, build) for build in BUILDS}
    runs: dict[str, list[Run]] = {build: [] for build in BUILDS}
    for _ in range(bench.rounds):
        for build in BUILDS:
            runs[build].append(measure(programs[build], scale))
        # ThreadSanitizer may report: it does not understand the fences of some workloads.
        if any(runs[build][-1].output != runs["native"][0].output for build in BUILDS):
            raise Failure(f"{source.stem}: the builds print different checksums")
        if status := runs["viewsan"][-1].status:
            raise Failure(f"{source.stem}: exit {status} under ViewSanitizer")
    return Row(source.stem, *map(median_cost, runs.values()))


def summarise(rows: list[Row]) -> Summary:
    times = [row.time_ratio() for row in rows]
    return Summary(geometric_mean(times), max(times),
                   geometric_mean(row.memory_ratio() for row in rows))


def tabulate(rows: list[Row]) -> str:
    heading = ["Workload", "Native, s", "TSan, × native", "ViewSanitizer, × native",
               "Of TSan's time", "TSan, MiB", "ViewSanitizer, MiB"]
    return table(heading, map(Row.cells, rows))


def describe(rows: list[Row]) -> str:
    mean, worst, memory = summarise(rows)
    return (f"{tabulate(rows)}\n\n"
            f"Of ThreadSanitizer's time: {mean:.2f} as a geometric mean, {worst:.2f} at worst.\n"
            f"Of its memory: {memory:.2f} as a geometric mean, "
            f"{max(map(Row.memory_ratio, rows)):.2f} at worst.")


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
    add("--rounds", type=positive, default=3, help="how often each program runs")
    add("--scale", default="1", help="multiplies the work")
    add("--mean", type=float, default=1.0, help="fail above this mean time ratio to TSan")
    add("--worst", type=float, default=math.inf, help="fail if any time ratio is above this")
    add("--memory", type=float, default=math.inf, help="fail above this mean memory ratio")
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    sources = find_sources(args.paths)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(args.bin, Path(folder), args.rounds)
        bench.build_all(sources)
        rows = [compare(bench, source, args.scale) for source in sources]
    print(describe(rows))
    for name, ratio in summarise(rows)._asdict().items():
        if ratio > getattr(args, name):
            raise Failure(f"{ratio:.2f} is above --{name} {getattr(args, name)}")


if __name__ == "__main__":
    sys.exit(run_main(main))
