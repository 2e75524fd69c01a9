#!/usr/bin/env python3
"""Measures every figure of docs/speed.md, and rewrites its tables and its plot.

A figure stands between the comments `<!-- NAME -->` and `<!-- end -->`. Nothing is written until
all have been measured.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import costs
import exit_scan
import overhead
from builds import WORKLOADS, Bench, Failure, run_main

PAGE = Path(__file__).parents[2] / "docs" / "speed.md"
SECTIONS = ("machine", "workloads", "hard", "operations", "fixed", "scan")
PLOT = """
set terminal svg size 760,340 font "sans-serif,13" background "white"
set style data histograms
set style fill solid noborder
set border 3
set tics nomirror
set xtics scale 0
set grid ytics linecolor "#dddddd" linetype 1
set key above
set yrange [0:*]
set ylabel "Share of ThreadSanitizer's (lower is better)"
set arrow from graph 0, first 1 to graph 1, first 1 nohead dashtype 2 front
plot $ratios using 2:xtic(1) title "Time" linecolor "#1f6fb2", \\
     $ratios using 3 title "Peak memory" linecolor "#e0a030"
"""


def describe_machine(bench: Bench) -> str:
    processor = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (f"Measured on {len(os.sched_getaffinity(0))} cores of an "
            f"{processor[1] if processor else 'x86-64 processor'}, with "
            f"{platform.freedesktop_os_release()['PRETTY_NAME']} and clang {bench.llvm}.\n"
            f"A figure is the median of {bench.rounds} rounds.")


def plot(rows: list[overhead.Row]) -> str:
    data = "".join(f"{r.name} {r.time_ratio():.2f} {r.memory_ratio():.2f}\n" for r in rows)
    return subprocess.check_output(["gnuplot"], input=f"$ratios << END\n{data}END{PLOT}", text=True)


def place_of(name: str, page: str) -> tuple[int, int]:
    found = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
    if found is None:
        raise Failure(f"{PAGE} has no place for the figures called '{name}'")
    return found.span(1)


def publish(bench: Bench) -> None:
    page = PAGE.read_text()
    for name in SECTIONS:
        place_of(name, page)
    sources = overhead.find_sources([WORKLOADS])
    hard = overhead.find_sources([WORKLOADS / "hard"])
    bench.build_all(sources + hard)
    rows = [overhead.compare(bench, source, "1") for source in sources]
    texts = [
        describe_machine(bench),
        overhead.describe(rows),
        overhead.tabulate([overhead.compare(bench, source, "1") for source in hard]),
        costs.describe("Operation, ns", costs.compare_operations(bench)),
        costs.describe("Cost", [costs.compare_start(bench),
                                *costs.compare_compiling(bench, sources)]),
        exit_scan.describe(exit_scan.compare(bench)),
    ]
    print(*texts, sep="\n\n")
    for name, text in zip(SECTIONS, texts, strict=True):
        begin, end = place_of(name, page)
        page = f"{page[:begin]}{text}\n\n{page[end:]}"
    PAGE.with_suffix(".svg").write_text(plot(rows))
    PAGE.write_text(page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    parser.add_argument("--rounds", type=int, default=7, help="how often each program runs")
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    with tempfile.TemporaryDirectory() as folder:
        publish(Bench(args.bin, Path(folder), args.rounds))


if __name__ == "__main__":
    sys.exit(run_main(main))
