"""What the tests of the tools share. CTest sets the two variables that describe the build."""

import os
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["TEST_BUILD_DIR"]).resolve()
LLVM_VERSIONS = os.environ["TEST_LLVM_VERSIONS"].split()
LLVM = LLVM_VERSIONS[0]
CC, CXX, VIEWSAN = (BUILD / "bin" / name for name in ("viewsan-cc", "viewsan-c++", "viewsan"))

Word = str | Path
Result = subprocess.CompletedProcess[str]


class ToolTest(unittest.TestCase):
    """Runs each test in a folder of its own, with a space in its path and a main.c in it."""

    folder_prefix = "viewsan test "
    timeout = 120

    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix=self.folder_prefix)).resolve()
        self.addCleanup(shutil.rmtree, self.folder)
        self.write("main.c", "int main(void) { return 0; }\n")

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def script(self, name: str, body: str) -> Path:
        path = self.write(name, f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return path

    def copy_of_build(self, name: str) -> Path:
        prefix = self.folder / name
        for part in ("bin", "lib/viewsan", "include"):
            shutil.copytree(BUILD / part, prefix / part)
        return prefix

    def attempt(self, *command: Word, stdin: str = "", **variables: str) -> Result:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("VIEWSAN_")}
        return subprocess.run(command, cwd=self.folder, env=inherited | variables, input=stdin,
                              text=True, capture_output=True, timeout=self.timeout)

    def succeed(self, *command: Word, stdin: str = "", **variables: str) -> Result:
        result = self.attempt(*command, stdin=stdin, **variables)
        self.assert_passed(result)
        return result

    def assert_passed(self, result: Result) -> None:
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)

    def assert_refused(self, result: Result, message: str) -> None:
        self.assertGreater(result.returncode, 0)
        self.assertRegex(result.stderr, message)

    def jobs(self, *command: Word, **variables: str) -> list[list[str]]:
        """The commands that clang would run."""
        lines = self.succeed(*command, "-###", **variables).stderr.splitlines()
        return [shlex.split(line) for line in lines if line.startswith(' "')]

    def first_library(self, binary: str) -> str:
        table = self.succeed(f"llvm-readelf-{LLVM}", "--dynamic", binary).stdout
        return table.partition("Shared library: [")[2].partition("]")[0]
