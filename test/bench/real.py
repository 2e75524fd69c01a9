#!/usr/bin/env python3
"""Times real programs natively, under ThreadSanitizer, AddressSanitizer and ViewSanitizer.

They are fetched from Debian and built in ${XDG_CACHE_HOME:-~/.cache}/viewsan-bench, all with the
same clang and `-O2 -g`. The builds run in turn, and must give the same output. A figure is the
median of the rounds.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, median, median_high
from typing import NamedTuple

from builds import CACHE, Failure, choose, positive, run_main, table
from real_builds import Builder, digest, locked
from real_programs import PROGRAMS, Program
from real_runs import OPTIONS, Launch, Sample

BUILDS = ("native", "tsan", "asan", "viewsan")


class Ratios(NamedTuple):
    """Of ThreadSanitizer's, and then of the two peers' times together and their larger memory."""
    wall: float
    processor: float
    memory: float
    wall_of_both: float
    memory_of_larger: float

    def cells(self) -> list[str]:
        return [f"{ratio:.2f}" for ratio in self]


class Row(NamedTuple):
    name: str
    native: Sample
    tsan: Sample
    asan: Sample
    viewsan: Sample

    def ratios(self) -> Ratios:
        return Ratios(self.viewsan.wall / self.tsan.wall,
                      self.viewsan.processor / self.tsan.processor,
                      self.viewsan.peak_mib / self.tsan.peak_mib,
                      self.viewsan.wall / (self.tsan.wall + self.asan.wall),
                      self.viewsan.peak_mib / max(self.tsan.peak_mib, self.asan.peak_mib))

    def cells(self) -> list[str]:
        samples = (self.native, self.tsan, self.asan, self.viewsan)
        return [self.name,
                " / ".join(f"{s.wall:.2f}" for s in samples),
                " / ".join(f"{s.peak_mib:.0f}" for s in samples),
                *self.ratios().cells(), " / ".join(str(s.reports) for s in samples[1:])]


def launch(builder: Builder, program: Program, build: str) -> Launch:
    return Launch(program, build, builder.executable(program, build), builder.run_folder(program))


def median_sample(samples: list[Sample]) -> Sample:
    return Sample(median(s.wall for s in samples), median(s.processor for s in samples),
                  median(s.peak_mib for s in samples), median_high(s.reports for s in samples),
                  samples[0].output_digest)


def baseline_file(builder: Builder, program: Program) -> Path:
    """Holds the last figures of the other builds for just this work."""
    key = digest(repr(program), builder.key(program, "tsan"), repr(OPTIONS))
    return CACHE / program.name / f"baseline-{key}.json"


def compare(builder: Builder, program: Program, rounds: int, reuse: bool = False) -> Row:
    baseline = baseline_file(builder, program)
    reuse = reuse and baseline.exists()
    runs: dict[str, list[Sample]] = {build: [] for build in BUILDS}
    if reuse:
        runs |= {b: [Sample(*s)] for b, s in zip(BUILDS, json.loads(baseline.read_text()))}
    with locked(program):
        launches = [launch(builder, program, b) for b in (["viewsan"] if reuse else BUILDS)]
        print(f"timing {program.name}", file=sys.stderr)
        for each in launches * rounds:
            runs[each.build].append(each.measure())
            if runs[each.build][-1].output_digest != runs["native"][0].output_digest:
                raise Failure(f"{each.folder}/{each.build}.out differs from the native output")
    row = Row(program.name, *map(median_sample, runs.values()))
    baseline.write_text(json.dumps([row.native, row.tsan, row.asan]))
    return row


def summarise(rows: Sequence[Row]) -> tuple[Ratios, Ratios]:
    """The geometric means, and the worst."""
    columns = list(zip(*map(Row.ratios, rows)))
    return Ratios(*map(geometric_mean, columns)), Ratios(*(max(each) for each in columns))


def describe(rows: Sequence[Row]) -> str:
    heading = ["Program", "Wall time, s", "Peak memory, MiB", "Time of TSan's",
               "Processor time of TSan's", "Memory of TSan's", "Time of both peers'",
               "Memory of the larger", "Reports"]
    summary = [[name, "", "", *ratios.cells(), ""]
               for name, ratios in zip(("Geometric mean", "Worst"), summarise(rows))]
    return (f"{table(heading, [*map(Row.cells, rows), *summary])}\n\n"
            "Times and memory are native / TSan / ASan / ViewSanitizer. Reports are of the last "
            "three.")


def main() -> None:
    by_name = {program.name: program for program in PROGRAMS}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="PROGRAM", help=f"any of {', '.join(by_name)}; all by default")
    add("--bin", type=Path, default="build/bin", help="where viewsan-cc is")
    add("--rounds", type=positive, default=3, help="how often each build runs")
    add("--gcc", action="store_true", help="build all three with GCC")
    add("--only-viewsan", action="store_true",
        help="reuse the last figures of the other builds, where there are any")
    add("--command", action="store_true",
        help="time nothing: build, and print each ViewSanitizer run as a line for a shell")
    add("--under", default="", metavar="WORDS",
        help="with --command: put these before the program, such as 'perf record'")
    args = parser.parse_intermixed_args()
    names = choose(parser, args.names, by_name)
    if args.under and not args.command:
        parser.error("--under needs --command")
    programs = [by_name[name] for name in names]
    builder = Builder(args.bin, args.gcc)
    if args.command:
        for program in programs:
            with locked(program):
                print(launch(builder, program, "viewsan").as_shell(args.under))
    else:
        print(describe([compare(builder, program, args.rounds, args.only_viewsan)
                        for program in programs]))


if __name__ == "__main__":
    sys.exit(run_main(main))
