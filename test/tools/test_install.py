"""The installed tree, after it has been moved: its CMake package, pkg-config file and manuals."""

import shlex
import shutil
import tempfile
import unittest
from pathlib import Path

from harness import BUILD, LLVM, ROOT, VIEWSAN, ToolTest
from projects import ProjectTest

SCRATCH = Path(tempfile.mkdtemp(prefix="viewsan-")).resolve()
PREFIX = SCRATCH / "moved here"


def setUpModule():
    unittest.addModuleCleanup(shutil.rmtree, SCRATCH)
    tools = ToolTest()
    tools.folder = SCRATCH
    tools.succeed("cmake", "--install", BUILD, "--prefix", SCRATCH / "first", "--strip")
    (SCRATCH / "first").rename(PREFIX)


class Tree(ProjectTest):
    def test_nothing_leads_out_of_it(self):
        for path in PREFIX.rglob("*"):
            with self.subTest(path):
                self.assertTrue(path.resolve(strict=True).is_relative_to(PREFIX))
                if path.is_file():
                    for folder in (BUILD, ROOT, SCRATCH):
                        self.assertFalse(bytes(folder) + b"/" in path.read_bytes(), folder)

    def test_drivers(self):
        self.succeed(PREFIX / "bin/viewsan-cc", "-c", "counter.c")
        self.succeed(PREFIX / "bin/viewsan-c++", "app.cpp", "counter.o")
        self.assert_finds_both("./a.out")

    def test_pkg_config(self):
        compiling, linking = (
            shlex.split(self.succeed("pkg-config", option, "viewsan",
                                     PKG_CONFIG_PATH=str(PREFIX / "lib/pkgconfig")).stdout)
            for option in ("--cflags", "--libs"))
        self.succeed(f"clang-{LLVM}", "-Werror", *compiling, "-c", "counter.c")
        self.succeed(f"clang++-{LLVM}", "-Werror", *compiling, "-c", "app.cpp")
        self.succeed(f"clang++-{LLVM}", "-Werror", *compiling, "app.o", "counter.o", *linking)
        self.assert_finds_both("./a.out")


class CMakePackage(ProjectTest):
    def refusal(self, use, **compilers):
        result = self.configure("find_package(ViewSan REQUIRED)", f"-DCMAKE_PREFIX_PATH={PREFIX}",
                                use=use, **compilers)
        self.assertNotEqual(result.returncode, 0)
        return " ".join(result.stderr.split())

    def test_finds_a_race_and_a_leak(self):
        build = self.build_with_package(PREFIX)
        self.assert_finds_both(f"{build}/app")
        self.assert_exploration_fails(build)

    def test_gcc_is_refused(self):
        self.assertRegex(self.refusal("viewsan_instrument(app)", cc="gcc", cxx="g++"),
                         rf"the CXX compiler is GNU .* a plugin for clang {LLVM}")

    def test_mistakes_are_named(self):
        for use, message in (
            ("viewsan_instrument(absent)", "there is no target 'absent'"),
            ("add_library(h INTERFACE)\nviewsan_instrument(h)", "compiles nothing for that target"),
            ("viewsan_add_exploration(COMMAND app)", "usage: viewsan_add_exploration(NAME"),
        ):
            self.assertIn(message, self.refusal(use))


class Manuals(ToolTest):
    def complete(self, line):
        script = ('source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _viewsan;'
                  'echo "${COMPREPLY[*]}"')
        return self.succeed("bash", "-c", script, "bash",
                            PREFIX / "share/bash-completion/completions/viewsan",
                            PREFIX / "bin/viewsan", *line.split(" ")).stdout.split()

    def test_completion(self):
        self.assertCountEqual(self.complete(""),
                              ["flags", "explore", "provoke", "replay", "report"])
        self.assertEqual(self.complete("flags --co"), ["--compile"])
        self.assertCountEqual(self.complete("report --format "), ["text", "sarif", "html"])
        self.assertEqual(self.complete("explore --strategy p"), ["pct"])
        self.assertEqual(self.complete("explore -- ./program --r"), [])

    def test_help_has_examples_and_the_man_page_has_every_option(self):
        page = self.succeed("man", "--warnings", "-M", PREFIX / "share/man", "viewsan-cc",
                            MANWIDTH="200")
        self.assertEqual(page.stderr, "")
        for command in self.complete(""):
            with self.subTest(command):
                self.assertIn("Example", self.succeed(VIEWSAN, command, "--help").stdout)
                self.assertIn(f"viewsan {command}", page.stdout)
                for option in self.complete(f"{command} --"):
                    self.assertIn(option, page.stdout)


if __name__ == "__main__":
    unittest.main()
