"""The runtime's layers, in the order that runtime/CMakeLists.txt gives and CTest hands on."""

import os
import re
import unittest
from collections.abc import Iterator
from pathlib import Path, PurePath

from harness import ROOT, ToolTest

RUNTIME = ROOT / "runtime"
LAYERS = os.environ["TEST_RUNTIME_LAYERS"].split()

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
PROCESSOR_CODE = re.compile(
    r"\b(asm|__asm|__asm__|__builtin_ia32_\w+|_mm\d*_\w+|uc_mcontext)\b"
    r"|intrin\.h|cpuid\.h|platform/x86\.h|\barch/\w+/")
SYMBOL_LABEL = re.compile(r'\) asm\("__\w+"\);')  # It names a function, and is no instruction.
GLIBC_INTERNALS = re.compile(r"\b(__data|_IO_[a-z]\w+|_fileno)\b")


def code_lines(root: Path) -> Iterator[tuple[str, int, str]]:
    for path in sorted(root.rglob("*")):
        if path.suffix in (".cpp", ".hpp", ".def"):
            for number, line in enumerate(path.read_text().splitlines(), 1):
                yield path.relative_to(root).as_posix(), number, line.partition("//")[0]


def layer_of(path: str) -> str:
    """A file's folder. Only a processor's folder belongs to the layer around it."""
    return "arch" if path.startswith("arch/") else PurePath(path).parent.as_posix()


def bad_includes(root: Path) -> list[str]:
    found = []
    for path, number, line in code_lines(root):
        match = INCLUDE.match(line)
        if match is None:
            continue
        for folder in ((root / path).parent, root):
            target = (folder / match[1]).resolve()
            if not target.is_file() or not target.is_relative_to(root):
                continue
            own, other = layer_of(path), layer_of(target.relative_to(root).as_posix())
            if own in LAYERS and other in LAYERS[LAYERS.index(own) + 1:]:
                found.append(f"{path}:{number}: {own} includes {other}")
    return found


def unlisted_folders(root: Path) -> set[str]:
    return {layer_of(path) for path, _, _ in code_lines(root)} - set(LAYERS)


def stray_processor_code(root: Path) -> list[str]:
    return [f"{path}:{number}" for path, number, line in code_lines(root)
            if layer_of(path) != "arch" and PROCESSOR_CODE.search(SYMBOL_LABEL.sub("", line))]


def stray_glibc_internals(root: Path) -> list[str]:
    return [f"{path}:{number}" for path, number, line in code_lines(root)
            if layer_of(path) != "libc" and GLIBC_INTERNALS.search(line)]


class Runtime(unittest.TestCase):
    maxDiff = None

    def test_every_folder_is_a_layer(self) -> None:
        self.assertEqual(unlisted_folders(RUNTIME), set())

    def test_every_layer_has_code(self) -> None:
        self.assertEqual(set(LAYERS) - {layer_of(path) for path, _, _ in code_lines(RUNTIME)},
                         set())

    def test_no_include_goes_up(self) -> None:
        self.assertEqual(bad_includes(RUNTIME), [])

    def test_processor_code_is_in_arch(self) -> None:
        self.assertEqual(stray_processor_code(RUNTIME), [])

    def test_glibc_internals_are_in_libc(self) -> None:
        self.assertEqual(stray_glibc_internals(RUNTIME), [])


class PlantedFaults(ToolTest):
    def test_an_include_that_goes_up_is_found_however_it_is_spelled(self) -> None:
        self.write("base/low.hpp", "#include <vector>\n")
        self.write("checks/high.hpp", '#include "base/low.hpp"\n')
        self.assertEqual(bad_includes(self.folder), [])
        for name in ('"checks/high.hpp"', "<checks/high.hpp>", '"../checks/high.hpp"'):
            with self.subTest(name):
                self.write("base/low.hpp", f"#pragma once\n#include {name}\n")
                self.assertEqual(bad_includes(self.folder),
                                 ["base/low.hpp:2: base includes checks"])

    def test_a_folder_that_is_not_listed_is_found(self) -> None:
        self.write("arch/x86_64/listed.cpp", "int a;\n")
        self.write("checks/more/unlisted.cpp", "int b;\n")
        self.assertEqual(unlisted_folders(self.folder), {"checks/more"})

    def test_processor_code_outside_arch_is_found(self) -> None:
        for code in ('asm volatile("pause");', "__builtin_ia32_pause();", "_mm_pause();",
                     "#include <immintrin.h>", '#include "arch/x86_64/instructions.hpp"'):
            with self.subTest(code):
                self.write("arch/x86_64/home.hpp", code)
                self.write("base/stray.hpp", f"// {code}\n{code}\n")
                self.assertEqual(stray_processor_code(self.folder), ["base/stray.hpp:2"])

    def test_glibc_internals_outside_libc_are_found(self) -> None:
        for code in ("mutex->__data.__lock = 0;", "stream->_IO_read_ptr++;"):
            with self.subTest(code):
                self.write("libc/home.hpp", code)
                self.write("intercept/stray.cpp", code)
                self.assertEqual(stray_glibc_internals(self.folder), ["intercept/stray.cpp:1"])


if __name__ == "__main__":
    unittest.main()
