"""`viewsan explore` and `viewsan replay`, as a user runs them."""

import json
import os
import pty
import re
import shlex
import signal
import subprocess
import time
import unittest
from pathlib import Path

from harness import CC, CXX, LLVM, VIEWSAN, ToolTest

SOURCE = Path(__file__).with_name("bugs.c")
ORDERS = 90  # Of six tickets among three threads: 6! / 2^3.

FUNCTION = """
#include <atomic>
#include <cassert>
#include <cstdio>
#include <thread>
#include <viewsan/explore.hpp>
int main(int, char** argv) {
  const auto body = [] {
    std::atomic<int> count = 0;
    std::thread other([&] { count = count + 1; });
    count = count + 1;
    other.join();
    assert(count == 2);
  };
  const auto result = viewsan::explore(body, {.replay = argv[1] ? argv[1] : ""});
  std::printf("%d '%s'\\n", int(result.executions), result.failure.c_str());
}
"""


def schedule_in(result):
    return re.findall(r"^ +\d+ +(?:T\d+|main): .*", result.stderr, re.M)


class Commands(ToolTest):
    def setUp(self):
        super().setUp()
        self.succeed(CC, "-g", "-O1", SOURCE, "-o", "my bugs")

    def explore(self, *words, options="", **variables):
        return self.attempt(VIEWSAN, "explore", *options.split(), "--", "./my bugs", *words,
                            **variables)

    def replay_line(self, found):
        self.assertEqual(found.returncode, 66, found.stderr)
        return [VIEWSAN, *shlex.split(re.search(r"^viewsan (replay .*)", found.stderr, re.M)[1])]

    def count(self, result):
        return sum(map(int, re.findall(r"ViewSanitizer: (\d+) execution", result.stderr)))

    def test_failures_replay_every_time(self):
        for name, kind in (("weak", "crash"), ("deadlock", "deadlock"), ("race", "data-race")):
            with self.subTest(name):
                found = self.explore(name)
                command = self.replay_line(found)
                self.assertGreater(len(schedule_in(found)), 5)
                for number in range(100):
                    again = self.attempt(*command, PADDING="x" * number * 7)
                    self.assertEqual(again.returncode, 66)
                    self.assertIn(f"SUMMARY: ViewSanitizer: {kind}", again.stderr)
                    self.assertEqual(schedule_in(again), schedule_in(found))

    def test_each_strategy_finds_and_shrinks(self):
        for options in ("", "--strategy random", "--strategy pct", "--strategy exhaustive",
                        "--strategy surw", "--preemptions 1", "--jobs 2"):
            with self.subTest(options):
                found = self.explore("weak", options=options)
                self.assertEqual(found.returncode, 66)
                self.assertRegex(found.stderr,
                                 r"load 'data' \(relaxed\) = 0 .*bugs.c:\d+.*misses the 42 of step")
                self.assertEqual(found.stderr.count("stale"), 1)
                self.assertEqual(re.findall(r"saw \d+|the end", found.stdout + found.stderr),
                                 ["saw 0"])

    def test_cosmo_has_no_stale_reads(self):
        self.assert_passed(
            self.explore("weak", options="--strategy exhaustive", VIEWSAN_OPTIONS="model=cosmo"))

    def test_json_has_only_the_failure_that_is_shown(self):
        found = self.explore("race", VIEWSAN_OPTIONS="json_path=found.jsonl")
        lines = [line for path in self.folder.glob("found.jsonl*")
                 for line in path.read_text().splitlines()]
        self.assertEqual([json.loads(line)["schedule"]["token"] for line in lines],
                         [self.replay_line(found)[2]])

    def replay_under_gdb(self, name, question):
        command = self.replay_line(self.explore(name))
        return self.attempt(*command[:4], "gdb", "-batch", "-ex", "set breakpoint pending on",
                            "-ex", "break viewsan_on_failure", "-ex", "run", "-ex", question,
                            "--args", *command[4:])

    def test_replay_under_gdb(self):
        result = self.replay_under_gdb("race", "backtrace")
        self.assertIn("SUMMARY: ViewSanitizer: data-race", result.stderr)
        self.assertRegex(result.stdout, r"(?s)viewsan_on_failure.* race \(role=")

    def test_gdb_shows_the_stacks_of_waiting_threads(self):
        result = self.replay_under_gdb("deadlock", "thread apply all backtrace")
        for function in ("main", "deadlock"):
            self.assertRegex(result.stdout, rf" {function} \(.*bugs.c:\d+")

    def test_keep_going_shows_each_failure_once(self):
        for options in ("--runs 100", "--strategy exhaustive --jobs 2"):
            found = self.explore("two", options="--keep-going " + options)
            self.assertEqual(found.returncode, 66)
            self.assertEqual(len(set(re.findall(r"SUMMARY: .*", found.stderr))), 2, found.stderr)
            self.assertEqual(found.stderr.count("viewsan replay"), 2)
            self.assertIn("and 2 distinct failures", found.stderr)

    def test_hold_up_is_named_and_replayed(self):
        clean = self.explore("late", options="--runs 50")
        self.assertIn("held up for at most 900 ms", clean.stderr)
        again = self.attempt(*self.replay_line(self.explore("late", options="--hold-up 3000")))
        self.assertEqual(again.returncode, 66)
        self.assertNotIn("diverged", again.stderr)

    def test_time_ends_a_search(self):
        result = self.explore("clean", options="--time 0.5")
        self.assertRegex(result.stderr, r"and no failure\. They are a sample")

    def test_interrupted_shrinking_shows_a_long_token_in_a_file(self):
        # The first execution passes, and the next that does so is one of the shrinking.
        ends = self.write("ends", "")
        with subprocess.Popen([VIEWSAN, "explore", "--strategy", "random", "--", "./my bugs",
                               "tangled", "ends"], cwd=self.folder, stderr=subprocess.PIPE,
                              text=True) as search:
            while search.poll() is None and ends.read_text().count("\n") < 2:
                time.sleep(0.01)
            search.send_signal(signal.SIGINT)
            found = subprocess.CompletedProcess([], 0, "", search.communicate()[1])
        found.returncode = search.returncode
        command = self.replay_line(found)
        self.assertLessEqual(len(schedule_in(found)), 40)
        self.assertRegex(command[2], r"^@.*/viewsan-\w+\.token$")
        token = Path(command[2][1:])
        token.write_bytes(b"\xef\xbb\xbf" + token.read_bytes().replace(b"\n", b"\r\n"))
        again = self.attempt(*command[:2], "--full-schedule", *command[2:])
        self.assertEqual(again.returncode, 66)
        self.assertGreater(len(schedule_in(again)), 1000)
        token.unlink()
        self.assert_refused(self.attempt(*command), "cannot read the replay token in")

    def test_bad_tokens_are_named(self):
        token = self.replay_line(self.explore("weak"))[2]
        for bad, message in ((token[:-3], "damaged or cut short"), ("v9" + token[2:], "version 9"),
                             (token.replace("1-", "1-00"), "damaged"), ("weak", "no replay token")):
            self.assert_refused(self.attempt(VIEWSAN, "replay", bad, "--", "./my bugs", "weak"),
                                message)

    def test_changed_binary_is_named(self):
        command = self.replay_line(self.explore("weak"))
        self.succeed(CC, "-g", "-O0", SOURCE, "-o", "my bugs")
        self.assert_refused(self.attempt(*command), "has been built again")

    def test_divergence_is_named(self):
        trigger = self.write("trigger", "")
        command = self.replay_line(self.explore("outside"))
        trigger.unlink()
        self.assert_refused(self.attempt(*command), "the replay diverged: it ended without")
        self.assert_refused(self.explore("random", options="--strategy exhaustive"),
                            "calls getrandom")

    def test_summary_says_what_cut_the_search(self):
        for options, message in (
                ("--runs 30", "30 executions .* sample, with seed 1"),
                ("--strategy exhaustive", f"{ORDERS} executions .* The search is complete\\."),
                ("--strategy exhaustive --runs 5", "not complete: --runs 5 cut it"),
                ("--preemptions 1", "within these bounds: at most 1 preemption"),
                ("--runs 2 --steps 5", "2 executions did not end within 5 steps")):
            result = self.explore("clean", options=options)
            self.assert_passed(result)
            self.assertRegex(result.stderr, message)
            self.assertEqual(result.stdout, "")

    def test_shards_and_jobs_split_without_overlap(self):
        for options, total in (("--strategy exhaustive", ORDERS), ("--runs 101", 101),
                               ("--strategy exhaustive --jobs 2", ORDERS)):
            with self.subTest(options):
                self.write("whole", ""), self.write("parts", "")
                self.explore("clean", "whole", options=options)
                result = self.succeed("parallel", "--will-cite", "--quote", VIEWSAN, "explore",
                                      *options.split(), "--shard", "{}/3", "--", "./my bugs",
                                      "clean", "parts", ":::", "1", "2", "3")
                self.assertEqual(self.count(result), total)
                self.assertNotIn(": 0 executions", result.stderr)
                self.assertEqual(*(set((self.folder / name).read_text().split())
                                   for name in ("whole", "parts")))

    def test_progress_and_interruption_on_a_terminal(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        with subprocess.Popen([VIEWSAN, "explore", "--runs", "0", "--jobs", "2", "--", "./my bugs",
                               "clean"], cwd=self.folder, stderr=terminal,
                              start_new_session=True) as search:
            os.close(terminal)
            self.assertRegex(os.read(screen, 1000), rb"\d+ executions? in")
            search.send_signal(signal.SIGINT)
        self.assertEqual(search.returncode, 130)
        shown = b""
        while b"\n" not in shown:
            shown += os.read(screen, 1000)
        self.assertIn(b"The search was interrupted", shown)
        self.assertEqual(self.attempt("pgrep", "--session", str(search.pid)).stdout, "")

    def test_refusals(self):
        self.succeed(f"clang-{LLVM}", "main.c", "-o", "plain")
        for words, message in (("-- ./plain", "not built with ViewSanitizer"),
                               ("-- ./missing", "there is no program"),
                               ("--shard 4/3 -- ./plain", "is not I/N"),
                               ("--strategy best -- ./plain", "exhaustive"),
                               ("--strategy pct --preemptions 1 -- ./plain", "only the exh")):
            self.assert_refused(self.attempt(VIEWSAN, "explore", *words.split()), message)

    def test_a_function_replays_by_command_and_by_option(self):
        self.write("function.cpp", FUNCTION)
        self.succeed(CXX, "-std=c++20", "-g", "function.cpp", "-o", "function")
        found = self.attempt("./function")
        command = self.replay_line(found)
        for again in (self.attempt(*command), self.attempt("./function", command[2])):
            self.assertEqual((again.returncode, again.stdout), (66, "1 'crash'\n"))
            # A program that explores a function itself starts with its addresses randomised.
            self.assertEqual(*(re.sub(r"0x\w+", "", "\n".join(schedule_in(each)))
                               for each in (again, found)))

    def test_a_function_runs_once_without_the_plugin(self):
        self.write("once.cpp", "#include <viewsan/explore.hpp>\nint main() { int runs = 0;\n"
                               "return viewsan::explore([&] { ++runs; }).executions + runs; }")
        self.succeed(f"clang++-{LLVM}", "-I", CC.parents[1] / "include", "once.cpp")
        self.assertEqual(self.attempt("./a.out").returncode, 2)


if __name__ == "__main__":
    unittest.main()
