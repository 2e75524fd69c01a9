"""The runtime's wrappers, against what the installed C library and ThreadSanitizer export."""

import re
import subprocess
import unittest
from pathlib import Path

from harness import BUILD, LLVM

# What turns the name of a form into that of its original.
MARKS = [
    (r"^__isoc\d\d_", ""),
    (r"^__(.+)_(chk|2)$", r"\1"),
    (r"64(v?)", ""),
    (r"_unlocked$", ""),
    (r"_l$", ""),
    (r"^wcs", "str"),
    (r"^wcp", "stp"),
    (r"^wmem", "mem"),
    (r"w(printf|scanf)$", r"\1"),
    (r"(get|put)w(c|s|char)$", r"\1\2"),
]

# Why each of ThreadSanitizer's other functions has no wrapper.
UNWRAPPED = {
    "It touches none of the program's memory":
        "abort mlock munlock munlockall sigblock sigsetmask (set|end)(pw|gr)ent",
    "The runtime follows it by other means": "fork (sig)?longjmp sigaltstack sem_open",
    "Its result lies in a buffer for each thread": "strerror",
    "The program's own callback makes the accesses": "argp_parse bsearch dl_iterate_phdr",
    "It works on memory that the program's inline code touches as well": r"_obstack_\w+",
    "A wrapper's frame would change its result": "backtrace",
    "It belongs to glibc's own heap, which is not in use":
        "__libc_memalign mcheck mcheck_pedantic mprobe",
    "It is too rare to pay for":
        "capget capset dn_comp dn_expand getusershell ptrace textdomain __res_iclose",
}


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, text=True, capture_output=True).stdout


def functions_of(library: Path) -> set[str]:
    """Those that a program can be linked against, which leaves out the old versions."""
    table = output(f"llvm-nm-{LLVM}", "--dynamic", "--defined-only", library)
    return set(re.findall(r" [TWi] (\w+)(?:@@GLIBC_2\S+)?$", table, re.MULTILINE))


def installed(option: str) -> Path:
    return Path(output(f"clang-{LLVM}", option).strip())


def originals_of(name: str) -> set[str]:
    names = {name}
    for pattern, replacement in MARKS:
        names |= {re.sub(pattern, replacement, each) for each in names}
    return names


def unwrapped_forms(exported: set[str], wrapped: set[str]) -> list[str]:
    return sorted(name for name in exported - wrapped if originals_of(name) & wrapped)


class Wrappers(unittest.TestCase):
    maxDiff = None

    def setUp(self) -> None:
        self.wrapped = functions_of(next((BUILD / "lib").rglob("libviewsan.so")))
        self.libc = functions_of(installed("-print-file-name=libc.so.6"))

    def test_every_form_of_a_wrapped_function_is_wrapped(self) -> None:
        self.assertEqual(unwrapped_forms(self.libc, self.wrapped), [])

    def test_a_missing_form_is_found(self) -> None:
        for form in ("__read_chk", "__open64_2", "preadv64v2", "fgetws_unlocked", "wcstol_l",
                     "__isoc99_vswscanf", "__wmemcpy_chk"):
            with self.subTest(form):
                self.assertEqual(unwrapped_forms(self.libc, self.wrapped - {form}), [form])

    def test_each_function_of_thread_sanitizer_is_wrapped_or_has_a_reason(self) -> None:
        archive = next(installed("-print-resource-dir").glob("lib/*/libclang_rt.tsan[-.]*a"))
        names = set(re.findall(r" __interceptor_(?!trampoline)(\w+)$",
                               output(f"llvm-nm-{LLVM}", "--defined-only", archive), re.MULTILINE))
        self.assertIn("strlen", names)
        excused = re.compile("|".join(UNWRAPPED.values()).replace(" ", "|"))
        left = (names & self.libc) - self.wrapped
        self.assertEqual(sorted(name for name in left if not excused.fullmatch(name)), [])


if __name__ == "__main__":
    unittest.main()
