"""The drivers for GCC. What its checks find is in test/programs/systems/gcc.cpp."""

import os
import unittest

from harness import BUILD, CC, LLVM, ToolTest

GCC, GXX = BUILD / "bin/viewsan-gcc", BUILD / "bin/viewsan-g++"

RACER = """
#include <pthread.h>
int shared;
void write_shared(void);
static void* run(void* unused) { write_shared(); return unused; }
int main(void) {
  pthread_t other;
  pthread_create(&other, 0, run, 0);
  write_shared();
  return pthread_join(other, 0);
}
"""
WRITER = """
#include <string.h>
extern int shared;
void write_shared(void) { memset(&shared, 1, 3); }
"""


class Drivers(ToolTest):
    def libraries(self, binary):
        return self.succeed(f"llvm-readelf-{LLVM}", "--dynamic", binary).stdout

    def test_the_runtime_stands_in_for_the_sanitizers_that_are_asked_for(self):
        for flags in ([], ["-fsanitize=thread"], ["-fsanitize=address"], ["-fsanitize=leak"]):
            with self.subTest(flags):
                self.succeed(GCC, "-Werror", *flags, "main.c")
                self.assertEqual(self.first_library("a.out"), "libviewsan.so")
                self.assertNotRegex(self.libraries("a.out"), "lib[tal]san")

    def test_undefined_behaviour_is_still_checked(self):
        self.write("shift.c", "int main(int count, char** words) { return 0 << (count + 40); }")
        self.succeed(GCC, "-fsanitize=address,undefined", "shift.c")
        self.assertIn("shift exponent", self.attempt("./a.out").stderr)

    def test_objects_from_both_compilers_make_one_program(self):
        self.write("racer.c", RACER)
        self.write("writer.c", WRITER)
        for caller, callee in ((CC, GCC), (GCC, CC)):
            with self.subTest(caller.name):
                self.succeed(callee, "-O1", "-c", "writer.c")
                self.succeed(caller, "-O1", "racer.c", "writer.o")
                result = self.attempt("./a.out")
                self.assertEqual(result.returncode, 66)
                self.assertRegex(result.stderr, r"data race on 'shared'(.|\n)*writer.c:4")
                self.assertNotRegex(result.stderr, r"(racer.c:\d+).*\n.*#\d.*\1")

    def test_preprocessed_source_is_checked_too(self):
        self.write("writer.c", WRITER)
        self.succeed(GCC, "-E", "writer.c", "-o", "writer.i")
        self.assertIn("__tsan_func_entry", self.succeed(GCC, "-S", "writer.i", "-o", "-").stdout)

    def test_queries_go_through(self):
        self.assertEqual(self.succeed(GXX, "--version").stdout,
                         self.succeed("g++", "--version").stdout)

    def test_another_gcc_can_be_named(self):
        self.script("cross-g++-99", 'echo "chosen $*"')
        self.assertEqual(self.succeed(GXX, "-v", VIEWSAN_GCC="./cross-gcc-99").stdout,
                         "chosen -v\n")
        self.assert_refused(self.attempt(GCC, "-v", VIEWSAN_GCC="clang"), "'clang'.* is not gcc")
        self.assert_refused(self.attempt(GCC, "-v", VIEWSAN_GCC="gcc-0"), "cannot run gcc-0")

    def test_a_driver_does_not_start_itself(self):
        (self.folder / "gcc").symlink_to(GCC)
        self.assert_refused(self.attempt(GCC, "main.c", PATH=f"{self.folder}:{os.environ['PATH']}"),
                            "is this driver")

    def test_a_static_link_is_refused(self):
        self.assert_refused(self.attempt(GCC, "-static", "main.c"), "-static is not supported")

    def test_openmp_without_libomp_says_what_to_install(self):
        self.script("bare-gcc", 'echo "${1#*=}"')
        self.assert_refused(self.attempt(GCC, "-fopenmp", "main.c", VIEWSAN_GCC="./bare-gcc"),
                            "Install libomp-dev")


if __name__ == "__main__":
    unittest.main()
