#!/usr/bin/env python3
"""Builds and runs programs whose right verdict is known, and checks ViewSanitizer's against it.

docs/building.md describes the `// case:` lines that declare the verdicts.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cases import Case, FormatError, Outcome, find_faults, read_cases

RUN_TIMEOUT_S = 60
BUILD_TIMEOUT_S = 300
NOTHING_TO_RUN = 77  # CTest shows this status as a skipped test.
QUICK_LEVEL = "-O1"
ALL_LEVELS = (QUICK_LEVEL, "-O0", "-O2")
# Stands for %S in VIEWSAN_OPTIONS, where a space or a colon in the real path would end the value.
SOURCE_LINK = "source-folder"


@dataclass
class Run:
    case: Case
    level: str | None  # None when the case names its own.
    llvm: str | None  # None for the drivers' default.

    def __str__(self) -> str:
        setting = [self.level, self.llvm and f"LLVM {self.llvm}"]
        name = f"{self.case.source.parent.name}/{self.case.source.name} [{self.case.spec}]"
        return " ".join([name, *filter(None, setting)])


def plan_runs(case: Case, suite: str, versions: list[str | None]) -> Iterator[Run]:
    names_level = any(flag.startswith("-O") for flag in case.flags)
    for llvm in versions:
        for level in [None] if names_level else ALL_LEVELS:
            is_quick = not case.full and llvm == versions[0] and level in (None, QUICK_LEVEL)
            if suite in ("all", "quick" if is_quick else "rest"):
                yield Run(case, level, llvm)


def can_run(case: Case) -> bool:
    features = {flag.removeprefix("-m") for flag in case.flags if flag.startswith("-mavx")}
    return not case.explore and features <= set(Path("/proc/cpuinfo").read_text().split())


def execute(command: list[str], folder: Path, variables: dict[str, str], timeout: int) -> Outcome:
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("VIEWSAN_")}
    with subprocess.Popen(
        command, cwd=folder, env=inherited | variables, text=True, errors="replace",
        start_new_session=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as child:
        try:
            output = child.communicate(timeout=timeout)[0]
            return Outcome(child.returncode, output)
        except subprocess.TimeoutExpired:
            os.killpg(child.pid, signal.SIGKILL)
            return Outcome(None, child.communicate()[0])


def build(run: Run, bin_folder: Path, folder: Path) -> Outcome:
    source = run.case.source
    is_c = source.suffix == ".c"
    driver, standard = ("viewsan-cc", "gnu17") if is_c else ("viewsan-c++", "c++20")
    flags = [flag.replace("%S", str(source.parent)) for flag in run.case.flags]
    command = [str(bin_folder / driver), f"-std={standard}", *filter(None, [run.level]), "-g",
               "-pthread", str(source), *flags, "-o", "program"]
    variables = {"VIEWSAN_CLANG": f"clang-{run.llvm}"} if run.llvm else {}
    return execute(command, folder, variables, BUILD_TIMEOUT_S)


def start(case: Case, folder: Path) -> Outcome:
    (folder / SOURCE_LINK).symlink_to(case.source.parent)
    variables = {"VIEWSAN_OPTIONS": ":".join(case.options).replace("%S", SOURCE_LINK)}
    for name, value in case.environment.items():
        variables[name] = value.replace("%S", str(case.source.parent))
    return execute(["./program"], folder, variables, RUN_TIMEOUT_S)


def passes(run: Run, bin_folder: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        outcome = build(run, bin_folder, Path(folder))
        faults = ["does not build"]
        if outcome.status == 0:
            outcome = start(run.case, Path(folder))
            faults = find_faults(run.case, outcome)
    print(f"FAIL {run}: {'; '.join(faults)}\n{outcome.output}" if faults else f"ok   {run}",
          flush=True)
    return not faults


def find_sources(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    sources = [source for source in sorted(path.rglob("*")) if source.suffix in (".c", ".cpp")
               and "support" not in source.relative_to(path).parts]
    if not sources:
        raise FormatError(f"{path}: no C or C++ programs")
    return sources


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="programs, or folders of them")
    parser.add_argument("--bin", type=Path, default="build/bin", help="where the drivers are")
    parser.add_argument(
        "--suite", choices=["quick", "rest", "all"], default="quick",
        help="quick: at -O1 with the first LLVM, without the cases marked full; rest: all others")
    parser.add_argument("--llvm", nargs="+", default=[None], metavar="N", help="versions to use")
    args = parser.parse_args()
    if not (args.bin / "viewsan-c++").exists():
        parser.error(f"there is no viewsan-c++ in {args.bin}; run scripts/build or give --bin")
    return args


def main() -> int:
    args = parse_arguments()
    try:
        sources = [source for path in args.paths for source in find_sources(path.resolve())]
        cases = [case for source in sources for case in read_cases(source)]
    except (FormatError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    runs = [run for case in cases for run in plan_runs(case, args.suite, args.llvm)]
    tally = Counter(passes(run, args.bin.resolve()) if can_run(run.case) else None for run in runs)
    print(f"{tally[True]} passed, {tally[False]} failed, {tally[None]} skipped")
    if tally[False]:
        return 1
    return 0 if tally[True] else NOTHING_TO_RUN


if __name__ == "__main__":
    sys.exit(main())
