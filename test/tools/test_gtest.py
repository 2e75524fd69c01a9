"""<viewsan/gtest.hpp>, as GoogleTest's own output and XML show it."""

import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from harness import CXX, ROOT, ToolTest

SOURCE = ROOT / "test/programs/support/googletest.cpp"
FLAGS = ["-std=c++20", "-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{ROOT}/include", SOURCE,
         "-lgtest_main", "-lgtest"]
PROGRAM = Path(tempfile.mkdtemp(prefix="viewsan-")) / "program"


def setUpModule():
    unittest.addModuleCleanup(shutil.rmtree, PROGRAM.parent)
    subprocess.run([CXX, *FLAGS, "-o", PROGRAM], check=True)


class GoogleTest(ToolTest):
    def run_tests(self, names, program=PROGRAM, **variables):
        """Returns the result, and the text of the failures of each test."""
        result = self.attempt(program, f"--gtest_filter={names}", "--gtest_output=xml", **variables)
        cases = ElementTree.parse(self.folder / "test_detail.xml").iter("testcase")
        return result, {f"{case.get('classname')}.{case.get('name')}":
                        [failure.text for failure in case.iter("failure")] for case in cases}

    def test_report_fails_its_own_test_and_no_other(self):
        race = r"googletest.cpp:1[67]\n.*SUMMARY: ViewSanitizer: data-race"
        expected = {
            "Fails.ByARace": race,
            "Fails.ByTheSameRaceAgain": race,
            "Fails.ByALostBlock": r"googletest.cpp:22\n.*leak of 4 bytes",
            "Fails.ByAnOpenDescriptor": r"leak of 1 descriptor",
            "Fails.ByASecondClose": r"SUMMARY: ViewSanitizer: fd-misuse",
            "Fails.WithoutTheExpectedReport": r"of kind data-race, and there was none",
            "Fails.ByAnotherKindOfReport": race,
            "Fails.ByAnUnknownKind": r"'race' is not a kind",
            "RacyTearDown.Fails": race,
        }
        result, failures = self.run_tests("-Explored*")
        self.assertEqual(result.returncode, 66)
        self.assertCountEqual([name for name in failures if failures[name]], expected)
        for name, pattern in expected.items():
            with self.subTest(name):
                self.assertRegex("".join(failures[name]), f"(?s){pattern}")
                self.assertIn(f"[  FAILED  ] {name} (", result.stdout)

    def test_expected_reports_leave_the_run_clean(self):
        for options in ("", "halt_on_error=1"):
            result, failures = self.run_tests("*Passes.*", VIEWSAN_OPTIONS=options)
            self.assert_passed(result)
            self.assertEqual(len(failures), 6)
            self.assertNotIn("WARNING: ViewSanitizer", result.stderr)

    def test_suppressed_report_fails_no_test(self):
        self.write("known", "race:^count$\n")
        self.assert_passed(self.run_tests("Fails.ByARace", VIEWSAN_OPTIONS="suppressions=known")[0])

    def test_explored_failure_is_shown_once_and_replays(self):
        result, failures = self.run_tests("Explored*")
        self.assertCountEqual([name for name in failures if failures[name]],
                              ["ExploredFails.ByALostUpdate", "ExploredFails.ByARace",
                               "ExploredFixture.FailsInTearDown"])
        self.assertIn("in TearDown", failures["ExploredFixture.FailsInTearDown"][0])
        self.assertIn("ViewSanitizer: data-race", "".join(failures["ExploredFails.ByARace"]))
        (text,) = failures["ExploredFails.ByALostUpdate"]
        self.assertEqual(text.count("Which is: 1\n"), 1, text)
        output = result.stdout + result.stderr
        self.assertEqual(len(re.findall(r"WARNING: .* failed expectation: .*add_twice", output)), 1)
        self.assertRegex(output, r"SUMMARY: .* crash \S*googletest.cpp:\d+ in .*ByALostUpdate")
        self.assertNotRegex(output, "enter initialiser|SIGABRT")
        token, name = re.search(r"VIEWSAN_REPLAY=(\S+) .* --gtest_filter=(\S+)", text).groups()
        self.assertIn("Which is: 1\n", self.run_tests(name, VIEWSAN_REPLAY=token)[1][name][0])
        self.assertIn('"executions" value="1"', (self.folder / "test_detail.xml").read_text())

    def test_builds_and_passes_without_viewsan(self):
        self.succeed("g++", *FLAGS)
        self.assert_passed(self.run_tests("*Passes.*", program="./a.out")[0])


if __name__ == "__main__":
    unittest.main()
