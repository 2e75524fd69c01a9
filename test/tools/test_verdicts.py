"""The runner of test/programs, over a compiler whose programs are shell scripts."""

import sys
import unittest

from harness import ROOT, ToolTest

RACE = "echo 'SUMMARY: ViewSanitizer: data-race a.cpp:2 in f'; "
LEAK = "echo 'SUMMARY: ViewSanitizer: leak a.cpp:9 in f'; "
CRASH = "echo 'SUMMARY: ViewSanitizer: crash a.cpp:9 in f'; "


class Verdicts(ToolTest):
    def judge(self, text, program="", *options):
        self.script("bin/viewsan-c++", 'here=$(dirname "$0"); cp "$here/program" .\n'
                                       'echo "$VIEWSAN_CLANG $*" >> "$here/log"')
        self.script("bin/program", program)
        self.write("a.cpp", f"// case: {text}\n")
        runner = ROOT / "test/programs/verdicts.py"
        return self.attempt(sys.executable, "-B", runner, "--bin", "bin", "a.cpp", *options)

    def accepts(self, text, program, *options):
        result = self.judge(text, program, *options)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return result

    def rejects(self, text, program, fault):
        result = self.judge(text, program)
        self.assertEqual(result.returncode, 1)
        self.assertIn(f": {fault}", result.stdout)

    def test_clean_means_no_report_and_status_zero(self):
        self.accepts("clean", "")
        self.rejects("clean", RACE, "unexpected data-race")
        self.rejects("clean", "exit 3", "exit 3 instead of 0")

    def test_kinds_must_be_the_listed_ones(self):
        self.accepts("data-race|leak", LEAK + "exit 66")
        self.accepts("data-race+leak", RACE + LEAK + "exit 66")
        self.rejects("data-race", "", "missed data-race")
        self.rejects("data-race+leak", RACE + "exit 66", "missed leak")
        self.rejects("data-race", RACE + LEAK + "exit 66", "unexpected leak")

    def test_status(self):
        self.rejects("data-race", RACE, "exit 0 instead of 66")
        self.accepts("data-race exit=0", RACE)
        self.rejects("data-race exit=5", RACE + "exit 66", "exit 66 instead of 5")
        self.accepts("crash", CRASH + "kill -TERM $$")
        self.rejects("data-race", RACE + "kill -TERM $$", "exit -15")

    def test_marked_lines_must_be_named(self):
        self.accepts("data-race here\nf(); // HERE", RACE + "exit 66")
        self.rejects("data-race here\n\nf(); // HERE", RACE + "exit 66", "line 3 is not named")

    def test_patterns(self):
        self.accepts("clean\n// expect: ^b+$\n// reject: c", "echo a; echo bb")
        self.rejects("clean\n// expect: b", "echo a", "nothing matches 'b'")
        self.rejects("clean\n// reject: a", "echo a", "output matches 'a'")

    def test_options_variables_and_flags_arrive(self):
        self.accepts("clean a=%S/main.c env:NAME=%S/main.c -I%S",
                     'test -f "${VIEWSAN_OPTIONS#a=}" && test -f "$NAME"')
        self.assertIn(f"-I{self.folder} ", (self.folder / "bin/log").read_text())

    def test_suites_share_out_the_runs(self):
        text = "clean\n// case: clean -O3\n// case: clean full"
        for suite, count in (("quick", 2), ("rest", 5), ("all", 7)):
            result = self.accepts(text, "", "--suite", suite, "--llvm", "22", "19")
            self.assertIn(f"\n{count} passed", result.stdout)
        log = (self.folder / "bin/log").read_text()
        self.assertRegex(log, "clang-22 .* -O0 ")
        self.assertRegex(log, "clang-19 .* -O1 ")

    def test_nothing_to_run_is_not_a_pass(self):
        self.assertEqual(self.judge("clean full").returncode, 77)

    def test_a_case_can_be_explored(self):
        self.script("bin/viewsan", 'test "$*" = "explore --runs 7 -- ./program"')
        self.accepts("clean explore runs=7", "exit 1")

    def test_malformed_cases_are_named(self):
        for text, message in (("race", "1: 'race' is not a kind"), ("clean hree", "unknown word"),
                              ("leak here", "needs a line"), ("clean\n// expect: (", "a.cpp:2: "),
                              ("clean\n\n// reject: a", "directly below")):
            with self.subTest(text):
                self.assert_refused(self.judge(text), message)


if __name__ == "__main__":
    unittest.main()
