"""`viewsan flags`, and the plugin loader that its output names."""

import itertools
import shlex
import unittest

from harness import BUILD, LLVM, LLVM_VERSIONS, VIEWSAN, ToolTest

CLANG = f"clang-{LLVM}"


class FlagsTest(ToolTest):
    def flags(self, *options, viewsan=VIEWSAN):
        return shlex.split(self.succeed(viewsan, "flags", *options).stdout)


class Flags(FlagsTest):
    def test_link_flags_work_after_a_language_and_as_needed(self):
        self.succeed(CLANG, "-Wl,--as-needed", "-x", "c", "main.c", *self.flags("--link"))
        self.assertEqual(self.first_library("a.out"), "libviewsan.so")

    def test_both_together_suit_every_step(self):
        flags = self.flags("--compile", "--link")
        self.succeed(CLANG, "-Werror", *flags, "-c", "main.c")
        self.succeed(CLANG, "-Werror", *flags, "main.o")
        self.succeed("./a.out")

    def test_line_tables_never_downgrade_a_g_option(self):
        flags = self.flags("--compile")
        for line, kind in ((flags, "line-tables-only"), (["-g", *flags], "constructor"),
                           ([*flags, "-g"], "constructor")):
            [job] = self.jobs(CLANG, *line, "-c", "main.c")
            self.assertIn(f"-debug-info-kind={kind}", job)

    def test_awkward_paths_are_escaped(self):
        viewsan = self.copy_of_build("it's (moved)") / "bin/viewsan"
        flags = self.succeed(viewsan, "flags", "--compile", "--link").stdout
        self.succeed("sh", "-c", f"{CLANG} main.c {flags}")
        self.succeed("./a.out")

    def test_llvm_option_checks_for_the_plugin(self):
        self.assertEqual(self.flags("--compile", "--llvm", LLVM), self.flags("--compile"))
        result = self.attempt(VIEWSAN, "flags", "--compile", "--llvm", "7")
        self.assert_refused(result, "no plugin for LLVM 7")


class Loader(FlagsTest):
    def test_refuses_a_clang_that_has_no_plugin(self):
        prefix = self.copy_of_build("copy")
        (prefix / f"lib/viewsan/plugin-{LLVM}.so").unlink()
        flags = self.flags("--compile", viewsan=prefix / "bin/viewsan")
        result = self.attempt(CLANG, *flags, "-c", "main.c")
        self.assert_refused(result, f"viewsan: error: there is no plugin for LLVM {LLVM}")

    def test_same_flags_instrument_with_every_clang(self):
        self.write("store.c", "void store(int* p) { *p = 1; }\n")
        for version in LLVM_VERSIONS:
            with self.subTest(version):
                result = self.succeed(f"clang-{version}", *self.flags("--compile"), "-S", "store.c",
                                      "-o", "-")
                self.assertIn("__viewsan_write4", result.stdout)

    @unittest.skipIf(len(LLVM_VERSIONS) < 2, "needs two versions of LLVM")
    def test_plugin_of_another_version_is_refused(self):
        for host, plugin in itertools.permutations(LLVM_VERSIONS, 2):
            for option in ("-fplugin", "-fpass-plugin"):
                with self.subTest(host=host, plugin=plugin, option=option):
                    flag = f"{option}={BUILD}/lib/viewsan/plugin-{plugin}.so"
                    self.assert_refused(self.attempt(f"clang-{host}", flag, "-c", "main.c"),
                                        f"plugin-{plugin}.so does not fit .* LLVM {host}")


class CommandLine(ToolTest):
    def test_help_and_version(self):
        self.assertIn("flags", self.succeed(VIEWSAN, "--help").stdout)
        self.assertIn("--compile", self.succeed(VIEWSAN, "flags", "--help").stdout)
        self.assertRegex(self.succeed(VIEWSAN, "--version").stdout, r"^viewsan \d+\.\d+\.\d+\n$")

    def test_mistakes_are_named(self):
        self.assert_refused(self.attempt(VIEWSAN), "subcommand is required")
        self.assert_refused(self.attempt(VIEWSAN, "flgas"), "flgas")
        self.assert_refused(self.attempt(VIEWSAN, "flags"), "--compile or --link")
        self.assert_refused(self.attempt(VIEWSAN, "flags", "--link", "--llvm", "new"), "--llvm")


if __name__ == "__main__":
    unittest.main()
