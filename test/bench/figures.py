#!/usr/bin/env python3
"""Measures the tables of docs/speed.md, and rewrites them.

A table stands between the comments `<!-- NAME -->` and `<!-- end -->`. The plot and the README's
headline are rewritten with the table `real`. Nothing is written until all have been measured.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import costs
import exit_scan
import growth
import instructions
import overhead
import real
from builds import WORKLOADS, Bench, Failure, choose, positive, run_main
from real_builds import Builder
from real_programs import PROGRAMS

README = Path(__file__).parents[2] / "README.md"
PAGE = README.parent / "docs" / "speed.md"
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
            f"{platform.freedesktop_os_release()['PRETTY_NAME']} and clang {bench.llvm}.")


@cache
def real_rows(bench: Bench) -> list[real.Row]:
    builder = Builder(bench.bin_folder)
    return [real.compare(builder, program, bench.rounds) for program in PROGRAMS]


def headline(rows: list[real.Row]) -> str:
    mean, worst = real.summarise(rows)
    best = min(row.ratios().wall for row in rows)
    return (f"With every check on, {len(rows)} [real programs](docs/speed.md#real-programs) take "
            f"{mean.wall_of_both:.2f} times the time of a\nThreadSanitizer run and an "
            f"AddressSanitizer run together, in {mean.memory_of_larger:.2f} times the memory of "
            f"the larger.\nAgainst ThreadSanitizer alone that is {mean.wall:.2f} times the time, "
            f"from {best:.2f} to {worst.wall:.2f}, and {mean.memory:.2f} times the memory.\n"
            "The means are geometric.")


def plot(rows: list[real.Row]) -> str:
    data = "".join(f"{r.name} {r.ratios().wall:.2f} {r.ratios().memory:.2f}\n" for r in rows)
    return subprocess.check_output(["gnuplot"], input=f"$ratios << END\n{data}END{PLOT}", text=True)


def built_workloads(folder: Path, bench: Bench) -> list[Path]:
    sources = overhead.find_sources([folder])
    bench.build_all(sources)
    return sources


def describe_workloads(folder: Path, bench: Bench) -> str:
    sources = built_workloads(folder, bench)
    return overhead.describe([overhead.compare(bench, source, "1") for source in sources])


def describe_fixed_costs(bench: Bench) -> str:
    compiling = costs.compare_compiling(bench, built_workloads(WORKLOADS, bench))
    return costs.describe("Cost", [costs.compare_start(bench), *compiling])


Table = Callable[[Bench], str]


def with_rounds(table: Table) -> Table:
    """Tables are measured at different times, so each says how."""
    return lambda bench: f"{table(bench)}\n\nRounds: {bench.rounds}."


TABLES: dict[str, Table] = {
    "real": with_rounds(lambda bench: real.describe(real_rows(bench))),
    "workloads": with_rounds(partial(describe_workloads, WORKLOADS)),
    "everyday": with_rounds(partial(describe_workloads, WORKLOADS / "everyday")),
    "hard": with_rounds(partial(describe_workloads, WORKLOADS / "hard")),
    "growth": with_rounds(lambda bench: growth.describe(
        growth.compare(bench.bin_folder, growth.PATTERNS, bench.rounds))),
    "instructions": lambda bench: instructions.describe(bench, instructions.OPERATIONS),
    "operations": with_rounds(
        lambda bench: costs.describe("Operation, ns", costs.compare_operations(bench))),
    "fixed": with_rounds(describe_fixed_costs),
    "scan": with_rounds(lambda bench: exit_scan.describe(exit_scan.compare(bench)))}


def place_of(name: str, page: Path) -> re.Match[str]:
    found = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", page.read_text(), re.DOTALL)
    if found is None:
        raise Failure(f"{page} has no place for the figures called '{name}'")
    return found


def rewrite(name: str, page: Path, text: str) -> None:
    place = place_of(name, page)
    page.write_text(f"{place.string[:place.start(1)]}{text}\n\n{place.string[place.end(1):]}")


def publish(bench: Bench, names: list[str]) -> None:
    place_of("headline", README)
    for name in ("machine", *names):
        place_of(name, PAGE)
    texts = {"machine": describe_machine(bench)} | {name: TABLES[name](bench) for name in names}
    print(*texts.values(), sep="\n\n")
    for name, text in texts.items():
        rewrite(name, PAGE, text)
    if "real" in names:
        rewrite("headline", README, headline(real_rows(bench)))
        PAGE.with_suffix(".svg").write_text(plot(real_rows(bench)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}; all by default")
    add("--bin", type=Path, default="build/bin", help="where viewsan-c++ is")
    add("--rounds", type=positive, default=5, help="how often each program runs")
    args = parser.parse_intermixed_args()
    names = choose(parser, args.names, TABLES)
    with tempfile.TemporaryDirectory() as folder:
        publish(Bench(args.bin, Path(folder), args.rounds), names)


if __name__ == "__main__":
    sys.exit(run_main(main))
