"""Runs a real program once, and measures it."""

import hashlib
import os
import re
import shlex
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from builds import Failure, default_environment
from real_programs import Program

# Some of the programs have real races. The tools print each once, and go on. None starts a
# symbolizer, whose time and memory would count, or waits at exit for threads that still run.
OPTIONS: dict[str, dict[str, str]] = {
    "native": {},
    "tsan": {"TSAN_OPTIONS": "exitcode=0 symbolize=0 atexit_sleep_ms=0"},
    "asan": {"ASAN_OPTIONS": "exitcode=0 symbolize=0"},
    "viewsan": {"VIEWSAN_OPTIONS": "exitcode=0 external_symbolizer_path=/nonexistent"
                                   " exit_wait_ms=0"}}
TIME_LIMIT_SECONDS = 300
TIME_LIMIT = ["timeout", "--foreground", "--signal=KILL", str(TIME_LIMIT_SECONDS)]


class Sample(NamedTuple):
    wall: float
    processor: float
    peak_mib: float
    reports: int
    output_digest: str


class Launch(NamedTuple):
    program: Program
    build: str
    executable: Path
    folder: Path

    def command(self) -> list[str]:
        return [str(self.executable), *shlex.split(self.program.arguments)]

    def client_command(self) -> list[str]:
        return ["./client", *shlex.split(self.program.client_arguments)]

    def as_shell(self, wrapper: str) -> str:
        """The same run as one line for a shell, with the wrapper before the program."""
        options = [f"{name}={shlex.quote(value)}" for name, value in OPTIONS[self.build].items()]
        client = [f"({shlex.join(self.client_command())} &) &&"] if self.program.client else []
        words = [f"cd {shlex.quote(str(self.folder))} &&", *client, *options, wrapper,
                 shlex.join(self.command()), f">{self.build}.out 2>{self.build}.err"]
        return " ".join(filter(None, words))

    @contextmanager
    def started(self, usage: Path, out: IO[bytes],
                err: IO[bytes]) -> Iterator[subprocess.Popen[bytes]]:
        """No server outlives an interrupted benchmark, or a client that failed."""
        with subprocess.Popen(
                ["/usr/bin/time", "-f", "%U %S %M", "-o", usage, *TIME_LIMIT, *self.command()],
                cwd=self.folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err, process_group=0,
                env=default_environment() | OPTIONS[self.build]) as process:
            try:
                yield process
            finally:
                if process.returncode is None:
                    os.killpg(process.pid, signal.SIGKILL)

    def measure(self) -> Sample:
        """A client's processor time and memory are not counted."""
        output, errors, usage = (self.folder / f"{self.build}.{kind}"
                                 for kind in ("out", "err", "usage"))
        start = time.perf_counter()
        with output.open("wb") as out, errors.open("wb") as err, \
                self.started(usage, out, err) as process:
            if self.program.client and subprocess.call([*TIME_LIMIT, *self.client_command()],
                                                       cwd=self.folder, stdout=out) != 0:
                raise Failure(f"{self.program.name} failed its client: see {errors}")
            process.wait()
        wall = time.perf_counter() - start
        stable = re.findall(self.program.stable_output, output.read_bytes())
        if process.returncode != 0 or not stable:
            raise Failure(f"{self.program.name} failed with status {process.returncode}: "
                          f"see {errors}")
        user, system, peak_kib = map(float, usage.read_text().split())
        reports = re.findall(rb"^SUMMARY: \w+Sanitizer", errors.read_bytes(), re.MULTILINE)
        return Sample(wall, user + system, peak_kib / 1024, len(reports),
                      hashlib.sha256(b"\n".join(stable)).hexdigest())
