"""Builds a program natively, with ThreadSanitizer and with ViewSanitizer, and measures runs."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from statistics import median
from typing import NamedTuple

WORKLOADS = Path(__file__).parent / "workloads"
PARTS = WORKLOADS / "parts"
INCLUDE = Path(__file__).parents[2] / "include"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "viewsan-bench").resolve()
PEERS = ("tsan", "viewsan")
BUILDS = ("native", *PEERS)


class Failure(Exception):
    pass


class Run(NamedTuple):
    seconds: float
    peak_mib: float
    status: int
    output: bytes


def default_environment() -> dict[str, str]:
    return {k: v for k, v in os.environ.items() if k not in ("VIEWSAN_OPTIONS", "TSAN_OPTIONS")}


def llvm_version(bin_folder: Path) -> str:
    version = subprocess.check_output([bin_folder / "viewsan-c++", "-dumpversion"], text=True)
    return version.split(".")[0]


def measure(program: Path, *arguments: str) -> Run:
    start = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", program, *arguments], capture_output=True,
                          env=default_environment())
    return Run(time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024, done.returncode,
               done.stdout)


def processor_seconds(command: list[str]) -> float:
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    if status != 0:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return float(usage.ru_utime + usage.ru_stime)


class Bench:
    """Builds each program once, and remembers the processor time that took."""

    def __init__(self, bin_folder: Path, folder: Path, rounds: int) -> None:
        self.bin_folder = bin_folder
        self.folder = folder
        self.rounds = rounds
        driver = str(bin_folder / "viewsan-c++")
        self.llvm = llvm_version(bin_folder)
        clang = f"clang++-{self.llvm}"
        self.compilers = {"native": [clang], "tsan": [clang, "-fsanitize=thread"],
                          "viewsan": [driver]}
        self.compile_seconds: dict[tuple[Path, str], float] = {}

    def compile(self, source: Path, build: str) -> float:
        return processor_seconds(
            [*self.compilers[build], "-std=c++20", "-O2", "-g", "-w", "-pthread", str(source),
             f"-I{INCLUDE}", "-o", str(self.folder / f"{source.stem}.{build}")])

    def program(self, source: Path, build: str) -> Path:
        if (source, build) not in self.compile_seconds:
            self.compile_seconds[source, build] = self.compile(source, build)
        return self.folder / f"{source.stem}.{build}"

    def build_all(self, sources: Iterable[Path]) -> None:
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            list(pool.map(lambda job: self.program(*job), product(sources, BUILDS)))

    def side_by_side(self, source: Path, figure: Callable[[Path], float]) -> tuple[float, float]:
        """The median figure under ThreadSanitizer and under ViewSanitizer, taking turns."""
        programs = [self.program(source, build) for build in PEERS]
        tsan, ours = zip(*([figure(each) for each in programs] for _ in range(self.rounds)))
        return median(tsan), median(ours)


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, padded so that it reads well in a terminal too."""
    cells = [list(heading), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def choose(parser: argparse.ArgumentParser, names: list[str], known: Collection[str]) -> list[str]:
    """The names given, or all. argparse's `choices` would refuse an empty list."""
    for name in names:
        if name not in known:
            parser.error(f"there is no '{name}'; choose from {', '.join(known)}")
    return names or list(known)


def run_main(main: Callable[[], None]) -> int:
    try:
        main()
    except (Failure, OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0
