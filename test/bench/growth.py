#!/usr/bin/env python3
"""Checks that ViewSanitizer's memory, and its time per unit of work, stay level in a long run.

Each pattern in workloads/growth does the same work again and again on data of a fixed size, unless
it `keeps_all`. It runs at one length and at ten times that. A figure is the least of the rounds,
and time is processor time.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from builds import WORKLOADS, Failure, choose, default_environment, positive, run_main, table

SOURCES = WORKLOADS / "growth"
FACTOR = 10
LEVEL_MEMORY = 1.25
MEMORY_SLACK_MIB = 2
LEVEL_TIME = 1.5
TIME_LIMIT_SECONDS = 60
# The quarantine has a bound of its own, which these runs are too short to reach.
OPTIONS = {"VIEWSAN_OPTIONS": "quarantine_size_mb=0"}


class Pattern(NamedTuple):
    name: str
    length: int
    unit: str
    # Its data grows with its length, so only its time must stay level.
    keeps_all: bool = False


PATTERNS = (Pattern("atomic_loads", 1_000_000, "loads"),
            Pattern("atomic_flags", 3, "passes"),
            Pattern("unmapped_pieces", 200, "pieces"),
            Pattern("reloaded_library", 150, "loads"),
            Pattern("detached_threads", 2_000, "threads"),
            Pattern("many_readers", 3_000_000, "reads"),
            Pattern("many_releases", 4_000_000, "releases"),
            Pattern("nested_locks", 40_000, "locks", keeps_all=True))


class Cost(NamedTuple):
    peak_mib: float
    unit_ns: float


class Row(NamedTuple):
    pattern: Pattern
    # None for a run that failed, or took too long.
    short: Cost | None
    long: Cost | None

    def faults(self) -> list[str]:
        if self.short is None or self.long is None:
            return ["does not finish"]
        grows = {
            "memory": not self.pattern.keeps_all
            and self.long.peak_mib > LEVEL_MEMORY * self.short.peak_mib + MEMORY_SLACK_MIB,
            "time": self.long.unit_ns > LEVEL_TIME * self.short.unit_ns}
        return [f"{what} grows" for what in grows if grows[what]]

    def cells(self) -> list[str]:
        costs = (self.short, self.long)
        return [self.pattern.name, f"{self.pattern.length:,} {self.pattern.unit}",
                *(f"{cost.peak_mib:.0f}" if cost else "" for cost in costs),
                *(f"{cost.unit_ns:,.0f}" if cost else "" for cost in costs),
                ", ".join(self.faults()) or "level"]


def seconds_of_children() -> float:
    """Finer than the hundredths that `time` prints, which a short run could round to none."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(program: Path, length: int, rounds: int) -> Cost | None:
    costs = []
    for _ in range(rounds):
        before = seconds_of_children()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "timeout", "--foreground", "--signal=KILL",
             str(TIME_LIMIT_SECONDS), program, str(length)],
            cwd=program.parent, env=default_environment() | OPTIONS, capture_output=True, text=True)
        if done.returncode != 0:
            print(f"{program.name} {length}:\n{done.stderr}", file=sys.stderr)
            return None
        costs.append(Cost(int(done.stderr.split()[-1]) / 1024,
                          (seconds_of_children() - before) * 1e9 / length))
    return Cost(min(c.peak_mib for c in costs), min(c.unit_ns for c in costs))


def compare(bin_folder: Path, patterns: Iterable[Pattern], rounds: int) -> list[Row]:
    def build(name: str, output: Path, *flags: str) -> Path:
        subprocess.check_call([bin_folder / "viewsan-cc", "-O2", "-g", "-pthread", *flags,
                               SOURCES / f"{name}.c", "-o", output])
        return output

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for pattern in patterns:
            print(f"running {pattern.name}", file=sys.stderr)
            if pattern.name == "reloaded_library":
                build("library", Path(folder, "library.so"), "-O1", "-shared", "-fPIC")
            program = build(pattern.name, Path(folder, pattern.name))
            rows.append(Row(pattern, measure(program, pattern.length, rounds),
                            measure(program, FACTOR * pattern.length, rounds)))
    return rows


def describe(rows: list[Row]) -> str:
    return table(["Pattern", "N", "MiB at N", f"MiB at {FACTOR}N", "ns each at N",
                  f"ns each at {FACTOR}N", "Verdict"], map(Row.cells, rows))


def main() -> None:
    by_name = {pattern.name: pattern for pattern in PATTERNS}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="PATTERN", help=f"any of {', '.join(by_name)}; all by default")
    add("--bin", type=Path, default="build/bin", help="where viewsan-cc is")
    add("--rounds", type=positive, default=3, help="how often each length runs")
    args = parser.parse_intermixed_args()
    names = choose(parser, args.names, by_name)
    rows = compare(args.bin, [by_name[name] for name in names], args.rounds)
    print(describe(rows))
    if uneven := [row.pattern.name for row in rows if row.faults()]:
        raise Failure(f"not level: {', '.join(uneven)}")


if __name__ == "__main__":
    sys.exit(run_main(main))
