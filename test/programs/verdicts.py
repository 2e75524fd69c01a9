#!/usr/bin/env python3
"""Builds and runs programs whose right verdict is known, and checks ViewSanitizer's against it.

docs/building.md describes the `// case:` lines that declare the verdicts.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cases import Case, FormatError, Outcome, find_faults, read_cases

RUN_TIMEOUT_S = 60
FULL_RUN_TIMEOUT_S = 600
BUILD_TIMEOUT_S = 300
NOTHING_TO_RUN = 77  # CTest shows this status as a skipped test.
BRIEF_RUNS = 200
QUICK_LEVEL = "-O1"
OTHER_LEVELS = ("-O0", "-O2")
# Stands for %S in VIEWSAN_OPTIONS, where a space or a colon in the real path would end the value.
SOURCE_LINK = "source-folder"


@dataclass
class Run:
    case: Case
    level: str | None  # None when the case names its own.
    llvm: str | None  # None for the drivers' default.
    is_brief: bool = False

    def __str__(self) -> str:
        setting = [self.level, self.llvm and f"LLVM {self.llvm}"]
        name = f"{self.case.source.parent.name}/{self.case.source.name} [{self.case.spec}]"
        return " ".join([name, *filter(None, setting)])


def plan_runs(case: Case, suite: str, versions: list[str | None]) -> Iterator[Run]:
    names_level = any(flag.startswith("-O") for flag in case.flags)
    first = Run(case, None if names_level else QUICK_LEVEL, versions[0])
    # A search that finds nothing runs to its end, so the quick suite makes a short one.
    is_long = case.explore and case.runs is None and case.verdicts == [frozenset()]
    if suite == "quick" and not case.full:
        yield replace(first, is_brief=is_long)
    elif suite == "all" or (suite == "rest" and (case.full or is_long)):
        yield first
    if suite == "quick" or case.full:
        return
    if not names_level:
        yield from (Run(case, level, first.llvm) for level in OTHER_LEVELS)
    # Debian installs the headers of one libc++ at a time, and older compilers cannot read them.
    if "-stdlib=libc++" not in case.flags and not case.gcc:
        yield from (Run(case, first.level, llvm) for llvm in versions[1:])


def can_run(case: Case) -> bool:
    features = {flag.removeprefix("-m") for flag in case.flags if flag.startswith("-mavx")}
    return features <= set(Path("/proc/cpuinfo").read_text().split())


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


def newest_llvm(bin_folder: Path) -> str:
    plugins = bin_folder.parent.glob("lib/viewsan/plugin-*.so")
    return max(plugin.stem.removeprefix("plugin-") for plugin in plugins)


def build_commands(run: Run, bin_folder: Path) -> list[list[str]]:
    def command(source: Path, checked: bool, *flags: str) -> list[str]:
        is_c = source.suffix == ".c"
        driver, standard = ("viewsan-cc", "gnu17") if is_c else ("viewsan-c++", "c++20")
        if run.case.gcc:
            driver = "viewsan-gcc" if is_c else "viewsan-g++"
        compiler = (str(bin_folder / driver) if checked else
                    f"{'clang' if is_c else 'clang++'}-{run.llvm or newest_llvm(bin_folder)}")
        return [compiler, f"-std={standard}", *filter(None, [run.level]), "-g", "-pthread",
                str(source), *flags]

    folder = run.case.source.parent
    flags = [flag.replace("%S", str(folder)) for flag in run.case.flags]
    libraries = [command(folder / path, checked, "-shared", "-fPIC", "-o", f"lib{path.stem}.so")
                 for path, checked in run.case.libraries]
    if libraries:
        flags += ["-L.", "-Wl,-rpath,$ORIGIN"]
    return [*libraries, command(run.case.source, True, *flags, "-o", "program")]


class Builder:
    """Builds a program once for all the cases that differ only in how it is run."""

    def __init__(self, bin_folder: Path, scratch: Path) -> None:
        self.bin_folder = bin_folder
        self.scratch = scratch
        self.built: dict[str, tuple[Path, Outcome]] = {}

    def build(self, run: Run) -> tuple[Path, Outcome]:
        commands = build_commands(run, self.bin_folder)
        key = repr((commands, run.llvm))
        if key not in self.built:
            folder = Path(tempfile.mkdtemp(dir=self.scratch))
            variables = {"VIEWSAN_CLANG": f"clang-{run.llvm}"} if run.llvm else {}
            for command in commands:
                outcome = execute(command, folder, variables, BUILD_TIMEOUT_S)
                if outcome.status != 0:
                    break
            self.built[key] = folder, outcome
        return self.built[key]


def start(run: Run, built: Path, bin_folder: Path) -> Outcome:
    case = run.case
    variables = {"VIEWSAN_OPTIONS": ":".join(case.options).replace("%S", SOURCE_LINK)}
    for name, value in case.environment.items():
        variables[name] = value.replace("%S", str(case.source.parent))
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(built, folder, dirs_exist_ok=True)
        Path(folder, SOURCE_LINK).symlink_to(case.source.parent)
        timeout = FULL_RUN_TIMEOUT_S if case.full else RUN_TIMEOUT_S
        command = ["./program"]
        if case.explore or case.provoke:
            mode, usual_runs = ("explore", 2000) if case.explore else ("provoke", 5)
            usual_runs = BRIEF_RUNS if run.is_brief else usual_runs
            runs = usual_runs if case.runs is None else case.runs
            command = [str(bin_folder / "viewsan"), mode, "--runs", str(runs), "--", *command]
        return execute(command, Path(folder), variables, timeout)


def passes(run: Run, builder: Builder) -> bool:
    built, outcome = builder.build(run)
    faults = ["does not build"]
    if outcome.status == 0:
        outcome = start(run, built, builder.bin_folder)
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
    parser.add_argument("--match", default="", metavar="REGEX", help="only the runs so named")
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
    runs = [run for run in runs if re.search(args.match, str(run))]
    with tempfile.TemporaryDirectory() as scratch:
        builder = Builder(args.bin.resolve(), Path(scratch))
        tally = Counter(passes(run, builder) if can_run(run.case) else None for run in runs)
    print(f"{tally[True]} passed, {tally[False]} failed, {tally[None]} skipped")
    if tally[False]:
        return 1
    return 0 if tally[True] else NOTHING_TO_RUN


if __name__ == "__main__":
    sys.exit(main())
