"""Builds the real programs in the cache, and keeps each build until what it rests on changes."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from builds import CACHE, WORKLOADS, Failure, llvm_version
from debian import upstream_archive
from real_programs import Program

DRIVERS = WORKLOADS / "real"
FLAGS = "-O2 -g -w -pthread"
INPUT_PACKAGE = "sqlite3"


def digest(*parts: str | bytes) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@contextmanager
def locked(program: Program) -> Iterator[None]:
    """Two benchmarks at once would build and run in the same folders."""
    (CACHE / program.name).mkdir(parents=True, exist_ok=True)
    with (CACHE / program.name / "lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def cached(folder: Path, key: str, fill: Callable[[], None]) -> Path:
    """Makes the folder anew, unless it was last completed under the same key."""
    stamp = folder / "bench.key"
    if not stamp.exists() or stamp.read_text() != key:
        print(f"making {folder}", file=sys.stderr)
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        fill()
        stamp.write_text(key)
    return folder


def shell(script: str, folder: Path, **variables: str) -> None:
    log = folder / "bench.log"
    with log.open("w") as file:
        # The caller's CFLAGS, MAKEFLAGS and the like must not reach a build.
        done = subprocess.run(["bash", "-c", script], cwd=folder, stdout=file, stderr=file,
                              env={"PATH": os.environ["PATH"], **variables})
    if done.returncode != 0:
        raise Failure(f"a build failed: see {log}")


def own_source(name: str) -> bytes:
    return (DRIVERS / name).read_bytes() + (WORKLOADS / "workers.h").read_bytes()


def input_bytes(count: int) -> bytes:
    """Source code and test scripts, in the order of their archive."""
    with tarfile.open(upstream_archive(INPUT_PACKAGE)) as archive:
        files = (archive.extractfile(m) for m in archive if m.name.endswith((".c", ".h", ".test")))
        text = b"".join(file.read() for file in files if file)
    if len(text) < count:
        raise Failure(f"{INPUT_PACKAGE} has only {len(text)} bytes of text, not {count}")
    return text[:count]


class Builder:
    def __init__(self, bin_folder: Path, gcc: bool = False) -> None:
        self.bin_folder = bin_folder.resolve()
        self.llvm = llvm_version(self.bin_folder)
        self.gcc = gcc
        cc, cxx = ("gcc", "g++") if gcc else (f"clang-{self.llvm}", f"clang++-{self.llvm}")
        driver, cxx_driver = ("gcc", "g++") if gcc else ("cc", "c++")
        self.compilers = {
            "native": (cc, cxx),
            "tsan": (f"{cc} -fsanitize=thread", f"{cxx} -fsanitize=thread"),
            "asan": (f"{cc} -fsanitize=address", f"{cxx} -fsanitize=address"),
            "viewsan": (f"{self.bin_folder}/viewsan-{driver}",
                        f"{self.bin_folder}/viewsan-{cxx_driver}")}

    def source(self, program: Program) -> Path:
        folder = CACHE / program.name / "source"

        def fill() -> None:
            if program.package:
                subprocess.check_call(["tar", "-xf", upstream_archive(program.package),
                                       "--strip-components=1", "--no-same-owner"], cwd=folder)
            shell(program.configure, folder, CC=f"clang-{self.llvm}")

        return cached(folder, digest(program.configure, self.llvm), fill)

    def key(self, program: Program, build: str) -> str:
        """The runtime is a shared library, so it has no part in the key."""
        name = "gcc.specs" if self.gcc else f"plugin-{self.llvm}.so"
        plugin = self.bin_folder.parent / "lib" / "viewsan" / name
        return digest(program.configure, program.build, FLAGS, *self.compilers[build],
                      own_source(program.driver) if program.driver else b"",
                      plugin.read_bytes() if build == "viewsan" else b"")

    def executable(self, program: Program, build: str) -> Path:
        name = f"viewsan-{digest(str(self.bin_folder))}" if build == "viewsan" else build
        folder = CACHE / program.name / (f"gcc-{name}" if self.gcc else name)
        cc, cxx = self.compilers[build]

        def fill() -> None:
            shutil.copytree(self.source(program), folder, dirs_exist_ok=True)
            shell(program.build, folder, CC=cc, CXX=cxx, FLAGS=FLAGS,
                  DRIVER=str(DRIVERS / (program.driver or "")))

        return cached(folder, self.key(program, build), fill) / "program"

    def run_folder(self, program: Program) -> Path:
        """Holds the program's input and its client."""
        folder = CACHE / program.name / "run"

        def fill() -> None:
            if program.input_bytes:
                (folder / "input").write_bytes(input_bytes(program.input_bytes))
            if program.client:
                shell(f'$CXX {FLAGS} -std=c++20 "$CLIENT" -o client', folder,
                      CXX=self.compilers["native"][1], CLIENT=str(DRIVERS / program.client))

        client = own_source(program.client) if program.client else b""
        return cached(folder, digest(str(program.input_bytes), client), fill)
