"""The scripts, over stand-ins for the package tools and for CMake."""

import os
import unittest

from harness import CC, CXX, ROOT, ToolTest


class ScriptTest(ToolTest):
    def setUp(self):
        super().setUp()
        self.script("mocks/dpkg-query", "echo installed")
        self.script("mocks/sudo", 'exec "$@"')
        for tool in ("apt-get", "cmake"):
            self.script(f"mocks/{tool}", f'echo "$*" | tee -a {tool}.log')

    def start(self, script, *arguments, stdin=""):
        return self.attempt(ROOT / "scripts" / script, *arguments, stdin=stdin,
                            PATH=f"{self.folder}/mocks:{os.environ['PATH']}",
                            VIEWSAN_BUILD_DIR="a build")

    def log(self, tool):
        path = self.folder / f"{tool}.log"
        return path.read_text() if path.exists() else ""


class Build(ScriptTest):
    def lack(self, package):
        self.script("mocks/dpkg-query", f'case "$*" in *{package}) ;; *) echo installed ;; esac')

    def test_leaves_apt_alone_when_nothing_is_missing(self):
        self.assertEqual(self.start("build").returncode, 0)
        self.assertEqual(self.log("apt-get"), "")

    def test_updates_and_installs_only_what_is_missing(self):
        self.lack("libfmt-dev")
        self.assertEqual(self.start("build").returncode, 0)
        self.assertRegex(self.log("apt-get"), r"update\n.* install (--\S+ )*libfmt-dev\n$")

    def test_says_what_to_install_when_it_cannot(self):
        self.lack("libfmt-dev")
        self.script("mocks/apt-get", "exit 100")
        self.assert_refused(self.start("build"), "apt-get install libfmt-dev")
        self.assertEqual(self.log("cmake"), "")

    def offer(self, installed, installable):
        self.script("mocks/dpkg-query", f'case "$*" in *" clang-{installed}") echo installed ;;'
                                        ' *" clang-"*) ;; *) echo installed ;; esac')
        self.script("mocks/apt-cache", f'case "$*" in *clang-{installable}) echo Candidate: 1 ;;'
                                       ' *) echo "Candidate: (none)" ;; esac')

    def test_uses_the_clang_that_is_there(self):
        self.offer(installed=18, installable=22)
        self.assertEqual(self.start("build").returncode, 0)
        self.assertIn("-DVIEWSAN_LLVM_VERSIONS=18 ", self.log("cmake"))
        self.assertEqual(self.log("apt-get"), "")

    def test_installs_a_clang_when_that_which_is_there_is_too_old(self):
        self.offer(installed=14, installable=20)
        self.assertEqual(self.start("build").returncode, 0)
        self.assertRegex(self.log("apt-get"), r"install .* clang-20\n$")

    def test_says_when_no_clang_will_do(self):
        self.offer(installed=14, installable=16)
        self.assert_refused(self.start("build"), "clang 18 to 22 is needed")

    def test_adds_a_supported_llvm(self):
        self.start("build", "--llvm", "19")
        self.assertIn("-DVIEWSAN_LLVM_VERSIONS=22;19", self.log("cmake"))
        self.assert_refused(self.start("build", "--llvm", "7"), "LLVM 7 is not supported")


class Run(ScriptTest):
    def setUp(self):
        super().setUp()
        (self.folder / "a build/bin").mkdir(parents=True)
        for driver in (CC, CXX):
            (self.folder / "a build/bin" / driver.name).symlink_to(driver)

    def test_program_gets_the_flags_the_streams_and_the_status(self):
        self.write("an echo.c", "#include <stdio.h>\nint main() { putchar(getchar()); return N; }")
        result = self.start("run", "an echo.c", "-DN=5", stdin="x")
        self.assertEqual((result.returncode, result.stdout, result.stderr), (5, "x", ""))

    def test_cxx_is_cxx20(self):
        self.write("new.cpp", "static_assert(__cplusplus == 202002); int main() {}")
        self.assertEqual(self.start("run", "new.cpp").returncode, 0)

    def test_failed_build_shows_its_output(self):
        self.script("mocks/cmake", "echo the cause; exit 1")
        self.assert_refused(self.start("run", "main.c"), "the cause\n.*did not build")

    def test_bad_files_are_named(self):
        self.assert_refused(self.start("run"), "no file given")
        self.assert_refused(self.start("run", "absent.c"), "no file 'absent.c'")
        self.assert_refused(self.start("run", "notes.txt"), "'notes.txt' is not a C or C")


if __name__ == "__main__":
    unittest.main()
