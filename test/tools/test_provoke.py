"""The command `viewsan provoke`. What it finds is tested in test/programs/provoke."""

import json
import re
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import CC, ROOT, VIEWSAN, ToolTest

SOURCE = """
#include "one_by_one.h"
#include <errno.h>
#include <semaphore.h>
#include <time.h>

static pthread_mutex_t logger = PTHREAD_MUTEX_INITIALIZER;
static void log_line(void) { pthread_mutex_lock(&logger); pthread_mutex_unlock(&logger); }

static volatile int total;
static void add(void) { log_line(); total = 1; log_line(); }
LUCKY(race, , add(), add())

// The receiver comes late for the first letter, which makes the pauses at the sender long.
static sem_t posted, wanted;
static volatile int letter;
static void send_letters(void) {
  for (int i = 0; i < 2; ++i) { sem_wait(&wanted); letter = i; sem_post(&posted); }
}
SCENARIO(deadline) {
  sem_init(&posted, 0, 0);
  sem_init(&wanted, 0, 1);
  const pthread_t sender = start(send_letters);
  usleep(900000);
  for (int i = 0; i < 2; ++i) {
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    ++end.tv_sec;
    CHECK(sem_timedwait(&posted, &end) == 0 && letter == i);
    sem_post(&wanted);
  }
  join(sender);
}

SCENARIO(echo) { const int letter = getchar(); if (letter != EOF) putchar(letter); }
SCENARIO(linger) { puts("ready"); pause(); }
"""


class Provoke(ToolTest):
    @classmethod
    def setUpClass(cls):
        cls.built = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.built)
        (cls.built / "main.c").write_text(SOURCE)
        subprocess.run([CC, "-g", "-O1", "-pthread", "-I", ROOT / "test/programs/provoke/support",
                        "main.c", "-o", "program"], cwd=cls.built, check=True)

    def setUp(self):
        super().setUp()
        shutil.copy(self.built / "program", self.folder)

    def provoke(self, *options, command=("./program",), run="race", **variables):
        return self.attempt(VIEWSAN, "provoke", *options, "--", *command, RUN=run, **variables)

    def find_pair(self):
        """Returns the warnings."""
        result = self.provoke("--runs", "1", "--longest-pause", "0", "--pairs", "pairs.json",
                              KEEP_ORDER="1")
        self.assert_passed(result)
        self.assertIn("1 run and 1 pair: 0 tried, 0 confirmed, 1 left. 0 pauses", result.stderr)
        return "".join(re.findall("viewsan: warning: .*", result.stderr))

    def assert_confirmed(self, result, status=66):
        self.assertEqual(result.returncode, status, result.stdout + result.stderr)
        self.assertRegex(result.stdout + result.stderr, r"Provoked: T\d was paused .*main.c:\d+")
        self.assertRegex(result.stderr, r"\d+ tried, 1 confirmed")

    def test_a_report_under_ctest_gives_66(self):
        self.write("CTestTestfile.cmake", 'add_test(race "./program")\nadd_test(other "true")\n')
        self.assert_confirmed(self.provoke("--runs", "40", command=["ctest", "-j2", "-V"]))

    def test_a_report_gives_66_even_if_the_command_hides_it(self):
        self.assert_confirmed(self.provoke("--runs", "40", command=["sh", "-c", "./program; :"]))

    def test_exitcode_is_honoured(self):
        self.assert_confirmed(self.provoke("--runs", "40", VIEWSAN_OPTIONS="exitcode=7"), 7)

    def test_without_a_report_the_status_is_the_commands(self):
        result = self.provoke(command=["sh", "-c", "./program; exit 3"], run="echo")
        self.assertEqual(result.returncode, 3)
        self.assertIn("5 runs and 0 pairs", result.stderr)

    def test_a_suppressed_race_is_not_confirmed(self):
        self.write("known.supp", "race:total\n")
        result = self.provoke(VIEWSAN_OPTIONS="suppressions=known.supp")
        self.assert_passed(result)
        self.assertRegex(result.stderr, r"5 runs and .*: [1-9] tried, 0 confirmed")

    def test_pauses_leave_a_timed_wait_its_time(self):
        result = self.provoke("--runs", "1", "--longest-pause", "5000", run="deadline")
        self.assert_passed(result)
        self.assertRegex(result.stderr, r"[1-9] pauses? took")

    def test_kept_pairs_are_tried_in_the_first_run(self):
        self.assertEqual(self.find_pair(), "")
        result = self.provoke("--runs", "1", "--pairs", "pairs.json")
        self.assertRegex(result.stderr, r"1 run and .*: [1-9] tried")

    def test_a_confirmed_pair_fails_the_next_command_too(self):
        for _ in range(2):
            self.assert_confirmed(self.provoke("--runs", "40", "--pairs", "pairs.json"))

    def test_a_file_that_an_editor_saved_is_read(self):
        self.find_pair()
        file = self.folder / "pairs.json"
        text = json.dumps(json.loads(file.read_text()), indent=2)
        file.write_text(text, encoding="utf-8-sig", newline="\r\n")
        self.assertEqual(self.find_pair(), "")

    def test_the_pairs_of_a_changed_program_are_stale(self):
        self.find_pair()
        with (self.folder / "program").open("ab") as program:
            program.write(b"more")
        self.assertRegex(self.find_pair(), r"pairs.json is stale: '.*/program' has changed")
        self.assertEqual(self.find_pair(), "")

    def test_a_damaged_file_is_named_and_written_anew(self):
        self.find_pair()
        whole = (self.folder / "pairs.json").read_text()
        for text in (whole[:-20], whole.replace('"program":0', '"program":9'),
                     whole.replace('"race"', '"other"'), whole.replace('"attempts":0', '"a":0'),
                     whole.replace('"attempts":0', '"attempts":-1')):
            with self.subTest(text):
                self.write("pairs.json", text)
                self.assertIn("pairs.json is damaged", self.find_pair())
        self.assertEqual(self.find_pair(), "")

    def test_a_file_that_is_not_ours_is_left_alone(self):
        for text, warning in (("int main() {}\n", "is not a file of pairs"),
                              ('{"format": "viewsan-pairs", "version": 2}', "has version 2")):
            file = self.write("pairs.json", text)
            self.assertIn(f"pairs.json {warning}", self.find_pair())
            self.assertEqual(file.read_text(), text)

    def test_each_run_reads_a_file_of_input_from_its_start(self):
        self.write("input", "xyz")
        result = self.succeed("sh", "-c", '"$0" provoke --runs 3 -- ./program <input', VIEWSAN,
                              RUN="echo")
        self.assertEqual(result.stdout, "xxx")

    def test_a_signal_reaches_the_command_and_ends_the_runs(self):
        with subprocess.Popen(["env", "RUN=linger", VIEWSAN, "provoke", "--", "./program"],
                              cwd=self.folder, text=True, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as child:
            self.assertEqual(child.stdout.readline(), "ready\n")
            child.terminate()
            self.assertIn("1 run and", child.communicate(timeout=self.timeout)[1])
        self.assertEqual(child.returncode, 128 + signal.SIGTERM)

    def test_bad_requests_are_refused(self):
        self.assert_refused(self.provoke(command=["./missing"]), "cannot run './missing'")
        self.assert_refused(self.provoke(command=["true"]), "built with ViewSanitizer")
        self.assert_refused(self.provoke("--runs", "0"), "--runs")
        self.assert_refused(self.provoke("--pairs", "no/pairs.json"), "cannot write no/pairs.json")
        self.assert_refused(self.provoke("--pairs", "."), "is not a file")

    def test_a_process_without_its_board_runs_plainly(self):
        result = self.succeed("./program", RUN="echo", VIEWSAN_PROVOKE="main.c", stdin="x")
        self.assertIn("this process is not provoked", result.stderr)


if __name__ == "__main__":
    unittest.main()
