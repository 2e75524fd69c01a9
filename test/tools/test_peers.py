"""The surface of the installed TSan, LSan and ASan, and the tools that are built around them."""

import re
import unittest
from pathlib import Path

from harness import BUILD, CC, LLVM, ToolTest

CLANG = f"clang-{LLVM}"
PEERS = {"thread": "TSAN_OPTIONS", "leak": "LSAN_OPTIONS", "address": "ASAN_OPTIONS"}
HEADERS = ["tsan_interface", "tsan_interface_atomic", "lsan_interface", "asan_interface",
           "common_interface_defs", "allocator_interface"]
# A fuzzer defines these, and libFuzzer calls them from wrappers of its own.
NOT_OURS = "__sanitizer_weak_hook_"

TARGET = """
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

volatile int shared;
char* volatile block;

static void* write_shared(void* unused) { return shared = 1, unused; }

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const char fault = size > 0 && data[0] == *getenv("FAULT") ? data[0] : 0;
  pthread_t thread;
  pthread_create(&thread, 0, write_shared, 0);
  if (fault == 'R') shared = 2;
  pthread_join(thread, 0);
  block = malloc(8);
  if (fault != 'L') free(block);
  if (fault == 'U') *block = 1;
  block = 0;
  return 0;
}
"""


class Surface(ToolTest):
    def test_every_option_is_decided(self) -> None:
        self.succeed(CC, "main.c", "-o", "ours")
        for sanitizer, variable in PEERS.items():
            self.succeed(CLANG, f"-fsanitize={sanitizer}", "main.c", "-o", "peer")
            text = self.attempt("./peer", stdin="", **{variable: "help=1:detect_leaks=0"}).stderr
            keys = re.findall(r"^\t(\w+)$", text, re.M)
            self.assertGreater(len(keys), 50, text)
            # A key without a value is an error if we honour it, and a warning if it is unknown.
            answer = self.attempt("./ours", stdin="", **{variable: ":".join([*keys, "new"])}).stderr
            self.assertEqual(re.findall(r"unknown option '(\w+)'", answer), ["new"], sanitizer)

    def test_every_function_is_defined_or_called(self) -> None:
        self.write("all.c", "".join(f"#include <sanitizer/{name}.h>\n" for name in HEADERS))
        declared = set(re.findall(r"\b(__(?:[alt]san|sanitizer)_\w+)\s*\(",
                                  self.succeed(CLANG, "-E", "all.c").stdout))
        self.assertGreater(len(declared), 150)
        symbols = self.succeed(f"llvm-nm-{LLVM}", "--dynamic", "--just-symbol-name",
                               BUILD / "lib/viewsan/libviewsan.so").stdout.split()
        self.assertEqual(sorted(name for name in declared.difference(symbols)
                                if not name.startswith(NOT_OURS)), [])


class LibFuzzer(ToolTest):
    def fuzz(self, fault: str, *flags: str) -> tuple[int, str, list[Path]]:
        (self.folder / fault).mkdir()
        for number, seed in enumerate(["a", "R.", "U..", "L...", "z...."]):
            self.write(f"corpus/{number}", seed)
        result = self.attempt("./fuzzer", "-runs=0", f"-artifact_prefix={fault}/", *flags, "corpus",
                              FAULT=fault)
        return result.returncode, result.stderr, list((self.folder / fault).iterdir())

    def test_the_input_that_caused_a_report_is_saved(self) -> None:
        self.succeed(CC, "-O1", "-fsanitize=fuzzer", self.write("target.c", TARGET), "-o", "fuzzer")
        status, output, saved = self.fuzz("N")
        self.assertEqual((status, saved), (0, []), output)
        for fault, kind, flags in (("R", "data-race", []), ("L", "leak", []),
                                   ("U", "use-after-free", ["-close_fd_mask=2"])):
            with self.subTest(kind):
                status, output, saved = self.fuzz(fault, *flags)
                self.assertEqual(status, 66, output)
                self.assertEqual(re.findall(r"SUMMARY: ViewSanitizer: (\S+)", output), [kind])
                self.assertEqual([file.read_text()[0] for file in saved], [fault], output)


class CTest(ToolTest):
    def test_memcheck_lists_the_defects(self) -> None:
        self.write("twice.c", "#include <stdlib.h>\n"
                   "int main(void) { void* block = malloc(1); free(block); free(block); }\n")
        self.succeed(CC, "twice.c", "-o", "twice")
        self.write("CTestTestfile.cmake", 'add_test(twice "./twice")\n')
        for style in ("ThreadSanitizer", "AddressSanitizer"):
            self.write("DartConfiguration.tcl",
                       f"BuildDirectory: {self.folder}\nMemoryCheckType: {style}\n")
            self.assertIn("bad-free - 1", self.attempt("ctest", "-T", "memcheck").stdout, style)


if __name__ == "__main__":
    unittest.main()
