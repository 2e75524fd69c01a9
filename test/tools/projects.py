"""A user's small project, with a race in its library and a leak in its program."""

from pathlib import Path

from harness import LLVM, Result, ToolTest, Word

LIBRARY = """\
static int count;
void bump(void) { count++; }
int total(void) { return count; }
"""

PROGRAM = """\
#include <pthread.h>
#include <viewsan/viewsan.h>

extern "C" void bump();
static_assert(VIEWSAN_ENABLED, "");
int* volatile block;

void* work(void*) {
  block = new int;
  block = nullptr;
  bump();
  return nullptr;
}

int main(int argc, char**) {
  if (argc > 1) bump();
  pthread_t thread;
  pthread_create(&thread, nullptr, work, nullptr);
  if (argc == 1) bump();
  pthread_join(thread, nullptr);
}
"""

CMAKE_LISTS = """\
cmake_minimum_required(VERSION 3.25)
project(Counter C CXX)
{get}
add_compile_options(-Wall -Werror)
add_library(counter counter.c)
add_executable(app app.cpp)
target_link_libraries(app PRIVATE counter)
{use}
"""

INSTRUMENT = """\
viewsan_instrument(counter app)
enable_testing()
viewsan_add_exploration(NAME explored COMMAND app OPTIONS --runs 20)
"""


class ProjectTest(ToolTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("counter.c", LIBRARY)
        self.write("app.cpp", PROGRAM)

    def configure(self, get: str, *settings: Word, use: str = INSTRUMENT, cc: Word = "",
                  cxx: Word = "", build: str = "build") -> Result:
        self.write("CMakeLists.txt", CMAKE_LISTS.format(get=get, use=use))
        return self.attempt("cmake", "-G", "Ninja", "-B", build, *settings,
                            CC=str(cc or f"clang-{LLVM}"), CXX=str(cxx or f"clang++-{LLVM}"))

    def build_with_package(self, prefix: Path, *settings: Word, llvm: str = LLVM) -> str:
        """Returns the build folder."""
        build = f"build-{llvm}"
        self.assert_passed(self.configure(
            "find_package(ViewSan 0.1 REQUIRED)", f"-DCMAKE_PREFIX_PATH={prefix}", *settings,
            cc=f"clang-{llvm}", cxx=f"clang++-{llvm}", build=build))
        self.succeed("cmake", "--build", build)
        return build

    def assert_finds_both(self, program: Word) -> None:
        result = self.attempt(program)
        self.assertEqual(result.returncode, 66, result.stderr)
        self.assertRegex(result.stderr, r"SUMMARY: ViewSanitizer: data-race .*counter.c:2 in bump")
        self.assertRegex(result.stderr, r"SUMMARY: ViewSanitizer: leak .*app.cpp:9 in work")
        ordered = self.attempt(program, "ordered", VIEWSAN_OPTIONS="leaks=off")
        self.assertEqual((ordered.returncode, ordered.stderr), (0, ""))

    def assert_exploration_fails(self, build: str) -> None:
        result = self.attempt("ctest", "--test-dir", build, "--output-on-failure")
        self.assertRegex(result.stdout, r"explored \.+\*+Failed")
        self.assertIn("viewsan replay ", result.stdout)
