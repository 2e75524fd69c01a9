"""viewsan-cc and viewsan-c++, over the real clang."""

import re
import unittest

from harness import BUILD, CC, CXX, LLVM, LLVM_VERSIONS, ToolTest

RUNTIME = "libviewsan.so"


class Compiling(ToolTest):
    def test_defines_the_macro_and_finds_the_headers(self):
        source = "#include <viewsan/contract.hpp>\nstatic_assert(__VIEWSAN__ == 1);\n"
        self.succeed(CXX, "-std=c++20", "-fsyntax-only", "-x", "c++", "-", stdin=source)

    def test_loads_the_plugin_in_both_ways(self):
        [job] = self.jobs(CC, "-c", "main.c")
        plugin = f"{BUILD}/lib/viewsan/plugin-{LLVM}.so"
        self.assertIn(f"-fpass-plugin={plugin}", job)
        self.assertEqual(job[job.index("-load") + 1], plugin)

    def test_adds_line_tables_but_obeys_a_g_option(self):
        for flags, kinds in (([], ["line-tables-only"]), (["-g"], ["constructor"]), (["-g0"], [])):
            with self.subTest(flags):
                [job] = self.jobs(CC, *flags, "-c", "main.c")
                self.assertEqual([w.split("=")[1] for w in job if "-debug-info-kind" in w], kinds)

    def test_no_step_warns_of_unused_arguments(self):
        self.write("plain.s", "nop\n")
        self.write("preprocessed.S", "nop\n")
        for step in ("-c main.c", "main.o", "-c plain.s", "-c preprocessed.S", "-S main.c",
                     "-E main.c -o main.i", "-c main.i", "-M main.c", "-fsyntax-only main.c"):
            with self.subTest(step):
                self.assertEqual(self.succeed(CC, "-Werror", *step.split()).stderr, "")

    def test_passes_on_the_errors_of_clang(self):
        self.assert_refused(self.attempt(CC, "absent.c"), "no such file.*absent.c")
        self.assert_refused(self.attempt(CC), "no input files")
        self.assert_refused(self.attempt(CC, "-fsanitize=thread", "main.c", "-o"), "is missing")


class Linking(ToolTest):
    def test_runtime_comes_first_even_when_not_needed(self):
        self.succeed(CXX, "-Wl,--as-needed", "-lm", "-x", "c++", "main.c")
        self.assertEqual(self.first_library("a.out"), RUNTIME)
        self.succeed("./a.out")

    def test_shared_library_gets_the_runtime(self):
        self.succeed(CC, "-shared", "-fPIC", "-Wl,-z,defs", "main.c", "-o", "lib.so")
        self.assertEqual(self.first_library("lib.so"), RUNTIME)

    def test_source_from_standard_input(self):
        self.succeed(CC, "-x", "c", "-", stdin="int main(void) { return 7; }")
        self.assertEqual(self.attempt("./a.out").returncode, 7)

    def test_program_whose_only_input_is_a_library(self):
        self.succeed(CC, "-c", "main.c")
        self.succeed(f"llvm-ar-{LLVM}", "rc", "libmain.a", "main.o")
        self.succeed(CC, "-L.", "-lmain")
        self.assertEqual(self.first_library("a.out"), RUNTIME)

    def test_no_runtime_for_a_relocatable_object(self):
        for flags in (["-r"], ["-nostdlib", "-Wl,-r"], ["-nostdlib", "-Xlinker", "-r"]):
            with self.subTest(flags):
                self.assertNotIn(RUNTIME, str(self.jobs(CC, "main.c", *flags)))

    def test_header_is_precompiled_and_not_linked(self):
        self.write("header.h", "int f(void);\n")
        for arguments in (["header.h"], ["-x", "c-header", "main.c"], ["-xc-header", "main.c"]):
            with self.subTest(arguments):
                self.assertEqual(len(self.jobs(CC, *arguments, "-I", ".", "-o", "out.pch")), 1)

    def test_value_of_an_option_is_not_taken_for_an_option(self):
        self.assertIn(RUNTIME, str(self.jobs(CC, "main.c", "-Xlinker", "-E")))

    def test_queries_answer_as_clang_does(self):
        for query in ("--version", "-v", "-dumpversion", "-print-search-dirs", "-v -I ."):
            with self.subTest(query):
                ours, clangs = (self.succeed(cc, *query.split()) for cc in (CC, f"clang-{LLVM}"))
                self.assertEqual((ours.stdout, ours.stderr), (clangs.stdout, clangs.stderr))

    def test_object_for_another_version_of_the_runtime_is_refused(self):
        code = self.succeed(CC, "-S", "-emit-llvm", "main.c", "-o", "-").stdout
        self.write("old.ll", re.sub(r"@__viewsan_init\(i32 \d+", "@__viewsan_init(i32 0", code))
        self.succeed(CC, "old.ll")
        self.assert_refused(self.attempt("./a.out"), "built for version 0 .* Build it again")

    def test_static_executable_is_refused(self):
        for flag in ("-static", "-static-pie"):
            self.assert_refused(self.attempt(CC, flag, "main.c"), f"{flag} is not supported")


class ResponseFiles(ToolTest):
    def test_nested_and_quoted_words_are_read(self):
        self.write("inner file", "'-c'\n")
        self.write("outer", 'main.c @inner\\ file -o "an object"')
        self.assertEqual(self.succeed(CC, "-Werror", "@outer").stderr, "")
        self.assertTrue((self.folder / "an object").exists())
        self.write("inner file", '"-sta"tic')
        self.assert_refused(self.attempt(CC, "@outer"), "-static is not supported")

    def test_quoted_text_is_one_word(self):
        self.write("words", 'main.c "-DTEXT=a -c b"')
        self.assertIn(RUNTIME, str(self.jobs(CC, "@words")))

    def test_cycle_is_refused(self):
        self.write("loop", "@loop")
        self.assert_refused(self.attempt(CC, "@loop"), "loop includes itself")


class Sanitizers(ToolTest):
    def test_those_that_own_malloc_are_refused(self):
        for name in ("hwaddress", "memory", "scudo", "safe-stack"):
            result = self.attempt(CC, f"-fsanitize=undefined,{name}", "-c", "main.c")
            self.assert_refused(result, f"-fsanitize={name} cannot be combined")

    def test_one_that_is_switched_off_again_is_accepted(self):
        for name in ("memory", "all"):
            self.jobs(CC, "-fsanitize=memory", f"-fno-sanitize={name}", "main.c")

    def test_thread_reaches_the_front_end_only_when_asked_for(self):
        source = "__has_feature(thread_sanitizer)"
        for flags, answer in (([], "0"), (["-fsanitize=thread"], "1"),
                              (["-fsanitize=thread", "-fno-sanitize=thread"], "0")):
            with self.subTest(flags):
                result = self.succeed(CC, "-Werror", *flags, "-E", "-P", "-", stdin=source)
                self.assertEqual(result.stdout.strip(), answer)

    def test_runtime_of_tsan_is_never_linked_but_that_of_ubsan_is(self):
        self.write("flags", "-fsanitize=undefined,thread")
        compiler, linker = self.jobs(CC, "@flags", "main.c")
        self.assertIn("-fsanitize=thread", compiler)
        self.assertNotIn("clang_rt.tsan", str(linker))
        self.assertIn("clang_rt.ubsan", str(linker))

    def test_ignorelist_reaches_the_plugin(self):
        self.write("a list", "fun:main\n")
        for flag in ("-fsanitize-ignorelist", "-fsanitize-blacklist"):
            with self.subTest(flag):
                [job] = self.jobs(CC, "-Werror", f"{flag}=a list", "-c", "main.c")
                self.assertEqual(job[job.index("-viewsan-ignorelist=a list") - 1], "-mllvm")

    def test_ignorelist_does_not_reach_the_assembler(self):
        self.write("list", "fun:main\n")
        self.write("plain.s", "nop\n")
        flags = ["-fsanitize=thread", "-fsanitize-ignorelist=list"]
        self.succeed(CC, "-Werror", *flags, "-c", "plain.s")


class ChoosingClang(ToolTest):
    def test_version_picks_the_plugin(self):
        for version in LLVM_VERSIONS:
            [job] = self.jobs(CC, "-c", "main.c", VIEWSAN_CLANG=f"clang-{version}")
            self.assertIn(f"-fpass-plugin={BUILD}/lib/viewsan/plugin-{version}.so", job)

    def test_driver_decides_the_language(self):
        self.assertIn("-lstdc++", self.jobs(CXX, "main.c", VIEWSAN_CLANG=f"clang-{LLVM}")[-1])
        self.assertNotIn("-lstdc++", self.jobs(CC, "main.c", VIEWSAN_CLANG=f"clang++-{LLVM}")[-1])

    def test_version_without_a_plugin_is_refused(self):
        clang = self.script("clang", "echo 'Vendor clang version 7.0.1'")
        result = self.attempt(CC, "main.c", VIEWSAN_CLANG=str(clang))
        self.assert_refused(result, f"no plugin for LLVM 7 .*it has: .*{LLVM}")

    def test_other_compiler_is_refused(self):
        compiler = self.script("gcc", "echo 'gcc (Debian 12.2.0) 12.2.0'")
        self.assert_refused(self.attempt(CC, "main.c", VIEWSAN_CLANG=str(compiler)), "is not clang")

    def test_missing_compiler_is_named(self):
        self.assert_refused(self.attempt(CC, "main.c", VIEWSAN_CLANG="./absent"), "run './absent'")
        self.assert_refused(self.attempt(CC, "main.c", PATH="."), f"install clang-{LLVM}")

    def test_default_clang_is_started_once(self):
        self.script(f"clang-{LLVM}", "echo started >> log")
        self.succeed(CC, "main.c", PATH=str(self.folder))
        self.assertEqual((self.folder / "log").read_text(), "started\n")

    def test_default_is_the_first_that_is_installed(self):
        for version in reversed(LLVM_VERSIONS):
            self.script(f"clang-{version}", 'echo "$@"')
            result = self.succeed(CC, "main.c", PATH=f"/absent:{self.folder}")
            self.assertIn(f"plugin-{version}.so", result.stdout)


class Locating(ToolTest):
    def test_moved_tree_works_through_a_link(self):
        prefix = self.copy_of_build("moved, with a comma")
        (self.folder / "cc").symlink_to(prefix / "bin/viewsan-cc")
        self.succeed("./cc", "main.c")
        self.assertIn(f"{prefix}/lib/viewsan/{RUNTIME}", self.succeed("ldd", "a.out").stdout)

    def test_missing_runtime_is_named(self):
        prefix = self.copy_of_build("broken")
        (prefix / "lib/viewsan" / RUNTIME).unlink()
        result = self.attempt(prefix / "bin/viewsan-cc", "main.c")
        self.assert_refused(result, f"{RUNTIME} is missing")


if __name__ == "__main__":
    unittest.main()
