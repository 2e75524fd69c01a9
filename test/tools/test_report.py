"""`viewsan report`: what it reads, what it folds, and its baselines."""

import gzip
import json
import re
import unittest

from findings import Json, ReportTest, finding, frame, leak, lines, race, step
from harness import VIEWSAN


class Reading(ReportTest):
    def test_folders_files_and_standard_input_are_merged(self) -> None:
        self.reports("runs/a/run.1", race(), leak())
        self.reports("runs/run.2", race())
        self.write("runs/.DS_Store", "not a report")
        result = self.report("runs", "./runs/run.2", "-", stdin=lines(race()))
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertIn("3 reports in 3 files\n", result.stdout)
        self.assertTrue(result.stdout.endswith(": 2 findings from 4 reports in 3 files\n"))

    def test_an_empty_folder_is_a_clean_run(self) -> None:
        (self.folder / "runs").mkdir()
        self.assertEqual(self.output("runs"),
                         "ViewSanitizer: 0 findings from 0 reports in 0 files\n")
        self.assert_refused(self.report("runs/*"), "No such file.*name its folder")

    def test_a_report_cut_anywhere_is_named_and_skipped(self) -> None:
        whole = json.dumps(finding("crash", "größe \"1\"\x01", extra=[True, None, -1.5e3]),
                           separators=(",", ":"), ensure_ascii=False).encode()
        (self.folder / "runs").mkdir()
        for size in range(1, len(whole)):
            (self.folder / f"runs/last.{size}").write_bytes(lines(race()).encode() + whole[:size])
            (self.folder / f"runs/only.{size}").write_bytes(whole[:size])
        result = self.report("runs")
        self.assertEqual(result.returncode, 0, result.stderr)
        for place in (r"last\.\d+:2", r"only\.\d+:1"):
            self.assertEqual(len(re.findall(place + ": skipped a truncated report", result.stderr)),
                             len(whole) - 1)
        self.assertIn(f"1 finding from {len(whole) - 1} reports", result.stdout)

    def test_what_follows_a_truncated_report_on_its_line_is_kept(self) -> None:
        for text in (lines(race())[:99] + lines(leak()), lines(leak()) + "\0" * 9):
            result = self.report(self.write("run", text))
            self.assertIn("skipped a truncated report", result.stderr)
            self.assertIn("SUMMARY: ViewSanitizer: leak", result.stdout)

    def test_files_as_other_programs_save_them(self) -> None:
        text = lines(race(), leak())
        expected = self.output(self.write("run", text))
        for saved in (text.encode("utf-8-sig"), text.encode("utf-16"), text.strip().encode(),
                      text.replace("\n", "\r\n\r\n").encode(), text.replace("\n", "\r").encode(),
                      f"{json.dumps(race(), sort_keys=True)}\n{lines(leak())}".encode()):
            (self.folder / "run").write_bytes(saved)
            self.assertEqual(self.output("run"), expected)

    def test_bad_files_are_refused_with_the_cause_and_no_output(self) -> None:
        edge = {"events": [], "edges": [{"type": "lock", "from": 0, "to": 1}]}
        cases: list[tuple[str | bytes, str]] = [
            (lines(race(), {"version": 2}), "bad:2: this report has version 2.*reads version 1"),
            ("WARNING: ViewSanitizer: data race\n", "bad is not a report file.*json_path"),
            ('{"version":"2.1.0","runs":[]}', "not a report file"),
            ('{"version":7,"name":"something else"}', "version 7"),
            (json.dumps(race(), indent=2), "one JSON object on one line"),
            (gzip.compress(lines(race()).encode()), "Unpack it first"),
            (bytes(100), "not a report file"),
            ("[" * 100_000, "not a report file"),
            (lines(race()) + "oops\n" + lines(leak()), "bad:2: this line is damaged"),
            (lines(race(kind="\x1bnew")), r"\.kind is '\\x1bnew', which this viewsan does not"),
            (lines(race(frame("f", -1))), r"\.steps\[0\]\.stack\[0\]\.line should be a whole"),
            (lines(race(frame("f", 2**31))), r"\.line is too large"),
            (lines(race(steps=[{}])), r"\.steps\[0\]\.action is missing"),
            (lines(race(steps=[], history=[{"type": "initial-value", "seen": True}])), "a step"),
            (lines(race(lanes=edge)), r"\.lanes\.edges\[0\] should lead from an event"),
        ]
        for content, message in cases:
            with self.subTest(message):
                data = content.encode() if isinstance(content, str) else content
                (self.folder / "bad").write_bytes(data)
                result = self.report(self.reports("good", leak()), "bad")
                self.assertEqual((result.returncode, result.stdout), (1, ""))
                self.assertRegex(result.stderr, message)

    def test_bad_arguments_and_a_full_disk(self) -> None:
        good = self.reports("good", leak())
        self.assert_refused(self.report(), "FILE is required")
        self.assert_refused(self.report("--format", "pdf", good), "pdf not in")
        self.assert_refused(self.report("--source-root", "nowhere", good), "no folder nowhere")
        self.assert_refused(self.attempt("sh", "-c", '"$0" report good >/dev/full', VIEWSAN),
                            "cannot write to standard output: No space left")


class Folding(ReportTest):
    def fingerprints(self, *findings: Json) -> list[str]:
        return re.findall(r"Fingerprint (\w+)", self.output(self.reports("run", *findings)))

    def test_fingerprints_are_the_ones_that_stored_baselines_hold(self) -> None:
        self.assertEqual(self.fingerprints(race(), leak()),
                         ["fbf0bede83011b1a", "3b55ce44ca87913b"])

    def test_one_race_however_it_was_built_and_met(self) -> None:
        swapped = race()
        swapped["steps"].reverse()
        names = ["f", "ns::(anonymous namespace)::f(int, char (*)[3])", "f.cold", "f[abi:cxx11]()",
                 "std::pair<int, int> Box<a<b>>::f<int (*)()>(X&&) const &"]
        self.assertEqual(len(self.fingerprints(
            race(), swapped, race(headline="data race on 'y'", **{"global": "y"}),
            race(frame("main", 99, "return  x ; // größe", file="/home/b/a.cpp")),
            *(race(second=frame(name, 5, "x = 1;")) for name in names))), 1)

    def test_a_lambda_keeps_its_fingerprint_when_it_is_renumbered(self) -> None:
        names = ["main::$_0::operator()() const", "main::$_3::operator()() const", "operator()",
                 "g(int)::'lambda0'(int)::operator()(int) const", "g()::{lambda()#2}::operator()()"]
        self.assertEqual(len(self.fingerprints(*(race(frame(n, 5, "++x;")) for n in names))), 1)

    def test_different_findings_stay_apart(self) -> None:
        wrapper = frame("xmalloc", 3, "return malloc(n);")
        findings = [
            race(), race(kind="use-after-free"), race(frame("main", 21, "return y;")),
            race(frame("other", 20, "return x;")), race(frame("main", 20, "return x;", "b.cpp")),
            race(frame("main", 1), **{"global": "x"}), race(frame("main", 2), **{"global": "y"}),
            leak(wrapper, frame("f", 8, "a = xmalloc(1);")),
            leak(wrapper, frame("f", 9, "b = xmalloc(1);")),
            leak(frame("", 0, file="")), leak(frame("", 0, file="") | {"offset": 7}),
            finding("crash", "crash: SIGSEGV"), finding("crash", "crash: SIGFPE"),
        ]
        self.assertEqual(len(self.fingerprints(*findings)), len(findings))

    def test_addresses_do_not_part_findings_without_stacks(self) -> None:
        crashes = [finding("crash", f"crash at {at}", step("Got", 0)) for at in ("0x7fe", "0x1")]
        self.assertEqual(len(self.fingerprints(*crashes)), 1)

    def test_the_report_of_the_present_source_is_shown_and_the_other_is_named(self) -> None:
        self.write("src/a.cpp", "\nnew int;\n")
        old, present = leak(), leak(frame("main", 2, "new int;"))
        for findings in ([old, present], [present, old]):
            text = self.output(self.reports("run", *findings))
            self.assertIn("leak src/a.cpp:2 in main\n", text)
            self.assertIn("Also reported at src/a.cpp:30\n", text)

    def test_places_in_sentences_are_this_checkouts_too(self) -> None:
        self.write("src/a.cpp", "")
        sentence = "T1 took it (at {0}src/a.cpp:3, {0}b.h:4), not at /opt/ci/app/c.h:5."
        theirs = sentence.format("/ci/app/")
        text = self.output(self.reports("run", race(
            notes=[theirs], missing_edge={"observation": theirs, "advice": ""})))
        self.assertEqual(text.count(sentence.format("")), 2, text)

    def test_a_run_without_sources_is_completed_from_the_checkout(self) -> None:
        self.write("src/a.cpp", "\nnew int;\n")
        self.assertEqual(len(self.fingerprints(leak(), leak(frame("main", 2)))), 1)

    def test_a_librarys_file_is_not_taken_for_the_projects_of_that_name(self) -> None:
        self.write("app/util.c", "int ours;\nint more;\n")
        for text, place in (("int theirs;\n", "/lib/util.c"), ("\nint ours;\n", " util.c")):
            site = frame("f", 1, file=str(self.write("lib/util.c", text)))
            self.assertIn(f"{place}:1 in f\n",
                          self.output("--source-root", "app", self.reports("run", leak(site))))

    def test_the_source_root_is_the_top_of_the_checkout(self) -> None:
        self.write("app/.git/HEAD", "")
        self.write("app/src/a.cpp", "")
        self.reports("app/build/run", leak())
        text = self.succeed("sh", "-c", 'cd app/build && "$0" report run', VIEWSAN).stdout
        self.assertIn("leak src/a.cpp:30", text)
        self.assertIn("leak a.cpp:30", self.output("--source-root", "app/src", "app/build/run"))


def field_race(one: str, other: str, offset: int = 8, allocation: str = "new Job;") -> Json:
    result = race(frame("f", 1, one), frame("g", 2, other),
                  headline=f"data race on 4 bytes at offset {offset} of a heap block of 64 bytes")
    result["steps"].append(step("Allocated", 0, frame("make", 3, allocation)))
    return result


def exit_failure(program: str, status: int) -> Json:
    return finding("crash", f"crash: exit with status {status}",
                   notes=[f"The program is {program}."])


class Variables(ReportTest):
    def count_new(self, *findings: Json) -> int:
        text = self.report("--baseline", "base", self.reports("run", *findings)).stdout
        return int(re.findall(r"(\d+) new", text)[0])

    def test_the_list_comes_first_and_a_field_has_one_report(self) -> None:
        self.reports("run", field_race("a", "b"), field_race("c", "d"), field_race("e", "f", 12),
                     field_race("g", "b", 72), leak())
        listed = self.output("run").partition("\n\n")[0].splitlines()
        self.assertEqual(len(listed), 6, listed)
        self.assertEqual([line.endswith(": 3 findings") for line in listed].count(True), 1, listed)
        self.assertRegex(listed[-1], r"^  3\. leak of 4 bytes.*: /ci/app/src/a.cpp:30 in main$")
        self.assertEqual(self.output("run").count("WARNING"), 3)
        self.assertEqual(self.output("--full", "run").count("WARNING"), 5)

    def test_a_baseline_knows_other_pairs_on_a_field_but_no_other_field(self) -> None:
        self.output("--write-baseline", "base", self.reports("old", field_race("a", "b")))
        self.assertEqual(self.count_new(field_race("a", "c"), field_race("d", "b", 72)), 0)
        self.assertEqual(self.count_new(field_race("c", "d")), 1)
        self.assertEqual(self.count_new(field_race("a", "c", allocation="new Queue;")), 1)

    def test_a_baseline_knows_a_global_but_not_its_namesake(self) -> None:
        def on(name: str, file: str, code: str) -> Json:
            return race(frame("f", 1, code, file), frame("g", 2, code, file), **{"global": name})

        self.output("--write-baseline", "base", self.reports("old", on("x", "a.c", "x = 1;")))
        self.assertEqual(self.count_new(on("x", "a.c", "++x;")), 0)
        self.assertEqual(self.count_new(on("x", "b.c", "++x;"), on("y", "a.c", "++y;")), 2)

    def test_a_line_that_is_only_a_fingerprint_accepts_just_that(self) -> None:
        text = self.output(self.reports("old", field_race("a", "b")))
        self.write("base", "viewsan-baseline 1\n" + re.findall(r"Fingerprint (\w+)", text)[0])
        self.assertEqual(self.count_new(field_race("a", "b"), field_race("a", "c")), 1)

    def test_an_exit_status_is_told_by_its_program(self) -> None:
        self.output("--write-baseline", "base", self.reports("old", exit_failure("one", 1)))
        self.assertEqual(self.count_new(exit_failure("one", 1)), 0)
        self.assertEqual(self.count_new(exit_failure("one", 2), exit_failure("other", 1)), 2)
        unnamed = exit_failure("one", 1) | {"notes": []}
        self.output("--write-baseline", "base", self.reports("old", unnamed))
        self.assertEqual(self.count_new(exit_failure("one", 1)), 0)


class Baselines(ReportTest):
    def setUp(self) -> None:
        super().setUp()
        self.output("--write-baseline", "base", self.reports("old", race()))
        self.base = (self.folder / "base").read_text()

    def test_only_new_findings_are_shown_and_fail(self) -> None:
        moved = race(frame("main", 77, "return x;", file="/elsewhere/a.cpp"))
        self.assertIn("0 new, 1 in the baseline\n",
                      self.output("--baseline", "base", self.reports("run", moved)))
        result = self.report("--baseline", "base", self.reports("run", moved, leak()))
        self.assertEqual(result.returncode, 66)
        self.assertEqual(re.findall(r"SUMMARY: \w+: (\S+)", result.stdout), ["leak"])
        for name in ("sarif", "html"):
            result = self.report("--format", name, "--baseline", "base", "run")
            self.assertEqual(result.returncode, 66)
            self.assertIn("1 new, 1 in the baseline", result.stderr)

    def test_findings_that_are_gone_are_counted(self) -> None:
        self.assertIn("which lists 1 more", self.output("--baseline", "base", self.reports("run")))

    def test_moved_lines_leave_the_file_as_it_was(self) -> None:
        moved = race(frame("main", 1, "return x;"))
        self.output("--write-baseline", "base", self.reports("run", moved))
        self.assertEqual((self.folder / "base").read_text(), self.base)

    def test_baselines_can_be_joined_annotated_and_saved_on_windows(self) -> None:
        self.output("--write-baseline", "more", self.reports("run", leak()))
        text = "# ours\n" + self.base + "\n" + (self.folder / "more").read_text()
        for encoding in ("utf-8-sig", "utf-16"):
            (self.folder / "base").write_text(text, encoding, newline="\r\n")
            self.assertIn("0 new, 2 in the", self.output("--baseline", "base", "old", "run"))

    def test_bad_baselines_are_refused(self) -> None:
        for text, message in (("viewsan-baseline 2\n", "base:1: this baseline has version 2"),
                              ("viewsan-baseline\n", "expected 'viewsan-baseline 1'"),
                              (self.base + "<<<<<<< HEAD\n", "base:4: expected a fingerprint"),
                              ("", "not a baseline"), (lines(race()), "not a baseline")):
            self.assert_refused(self.report("--baseline", self.write("base", text), "old"), message)

    def test_writing_one_destroys_nothing(self) -> None:
        self.assert_refused(self.report("--write-baseline", "old", "old"), "leaves it alone")
        self.assertEqual((self.folder / "old").read_text(), lines(race()))
        self.assert_refused(self.report("--write-baseline", "base", "main.c"), "not a report")
        self.assertEqual((self.folder / "base").read_text(), self.base)
        self.assert_refused(self.report("--write-baseline", "no/base", "old"), "cannot write no/")

    def test_findings_without_their_source_get_a_warning(self) -> None:
        result = self.report("--baseline", "base", self.reports("run", leak(frame("main", 2))))
        self.assertIn("the source of 1 finding was found neither", result.stderr)


if __name__ == "__main__":
    unittest.main()
