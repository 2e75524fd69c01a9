"""The costs of single operations, of starting and of compiling, beside ThreadSanitizer's."""

import subprocess
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from builds import PARTS, PEERS, Bench, default_environment, table

OPERATIONS = {"lock": "Lock hand-over", "acquire": "Acquire load", "read": "Shared read",
              "first-reads": "First shared reads"}
THREAD_COUNTS = (2, 16, 256, 2000)
STARTS = 100


class Comparison(NamedTuple):
    name: str
    tsan: float
    viewsan: float

    def cells(self) -> list[str]:
        return [self.name, f"{self.tsan:.1f}", f"{self.viewsan:.1f}",
                f"{self.viewsan / self.tsan:.2f}"]


def operation_ns(kind: str, threads: int, program: Path) -> float:
    return float(subprocess.check_output([program, kind, str(threads)], env=default_environment()))


def start_ms(program: Path) -> float:
    def once() -> float:
        start = time.perf_counter()
        subprocess.check_call([program], env=default_environment())
        return 1000 * (time.perf_counter() - start)

    return median(once() for _ in range(STARTS))


def compare_operations(bench: Bench) -> list[Comparison]:
    source = PARTS / "operations.cpp"
    return [Comparison(f"{name}, {threads:,} threads",
                       *bench.side_by_side(source, partial(operation_ns, kind, threads)))
            for kind, name in OPERATIONS.items() for threads in THREAD_COUNTS]


def compare_start(bench: Bench) -> Comparison:
    return Comparison("Start and exit of an empty program, ms",
                      *bench.side_by_side(PARTS / "empty.cpp", start_ms))


def compare_compiling(bench: Bench, sources: list[Path]) -> list[Comparison]:
    """For sources that have been built: all together, and the one with the worst ratio.

    The worst of single measurements is biased upwards, so that one is compiled again.
    """
    seconds = bench.compile_seconds
    totals = (sum(seconds[source, build] for source in sources) for build in PEERS)
    worst = max(sources, key=lambda source: seconds[source, "viewsan"] / seconds[source, "tsan"])
    rounds = [[bench.compile(worst, build) for build in PEERS] for _ in range(bench.rounds)]
    tsan, viewsan = (median(column) for column in zip(*rounds))
    return [Comparison("Compiling all the workloads once, s", *totals),
            Comparison(f"Compiling `{worst.stem}`, the worst ratio, s", tsan, viewsan)]


def describe(subject: str, comparisons: list[Comparison]) -> str:
    return table([subject, "TSan", "ViewSanitizer", "Ratio"], map(Comparison.cells, comparisons))
