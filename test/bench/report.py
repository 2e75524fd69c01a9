#!/usr/bin/env python3
"""Time `viewsan report` on many findings.

Each report is the real race of examples/race.cpp, with all its frames and lanes, under another
function's name. A figure is the processor time and the peak memory of one run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FILES = 1000


def real_report(bin_folder: Path, folder: Path) -> str:
    program = folder / "race"
    subprocess.check_call([bin_folder / "viewsan-c++", "-std=c++20", "-g", "-O1",
                           ROOT / "examples/race.cpp", "-o", program])
    subprocess.run([program], env=os.environ | {"VIEWSAN_OPTIONS": f"json_path={folder}/seed"},
                   capture_output=True)
    return next(folder.glob("seed.*")).read_text().splitlines(keepends=True)[0]


def write_reports(folder: Path, report: str, count: int, distinct: int) -> None:
    folder.mkdir(exist_ok=True)
    for file in range(FILES):
        (folder / f"run.{file}").write_text("".join(
            report.replace('"function":"main"', f'"function":"test_{number % distinct}"')
            for number in range(file, count, FILES)))


def measure(command: list[str | Path], output: Path) -> tuple[float, int]:
    """Seconds and MiB."""
    with output.open("w") as file, subprocess.Popen(command, stdout=file,
                                                    stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan is")
    parser.add_argument("--reports", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=30, help="fail if a run takes longer")
    args = parser.parse_args()

    slowest = 0.0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs, output = folder / "runs", folder / "output"
        report = real_report(args.bin, folder)
        print(f"{args.reports} reports of {len(report)} bytes in {FILES} files")
        print(f"{'findings':>9}{'format':>8}{'seconds':>9}{'MiB':>6}")
        for distinct in (min(100, args.reports), args.reports):
            write_reports(runs, report, args.reports, distinct)
            for form in ("text", "sarif", "html"):
                seconds, memory = measure([args.bin / "viewsan", "report", "--format", form,
                                           "--source-root", ROOT, runs], output)
                if form == "text" and f": {distinct} findings from" not in output.read_text()[-99:]:
                    sys.exit(f"the reports did not fold into {distinct} findings")
                slowest = max(slowest, seconds)
                print(f"{distinct:9}{form:>8}{seconds:9.1f}{memory:6}", flush=True)
    return int(slowest > args.seconds)


if __name__ == "__main__":
    sys.exit(main())
