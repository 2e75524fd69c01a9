"""The JSON of real runs: its schema, its lanes, and what `viewsan report` makes of it."""

import json
import re
import signal
import unittest
from typing import Any

import jsonschema
from findings import Json, ReportTest, explored, not_linearizable, race
from harness import ROOT

PROGRAMS = ROOT / "test/programs"
SCHEMA = json.loads((ROOT / "docs/report.schema.json").read_text())


def closed(schema: Any) -> Any:
    """The published schema allows further keys. Our own reports must have none."""
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    return inner | {"additionalProperties": False} if schema.get("type") == "object" else inner


VALIDATOR = jsonschema.Draft202012Validator(closed(SCHEMA))


def edges_of(finding: Json) -> list[str]:
    def name(index: int) -> str:
        event = finding["lanes"]["events"][index]
        words = [f"T{event['thread']}", event["action"] or "access", event.get("remark")]
        return " ".join(filter(None, words))

    return [f"{edge['type']}: {name(edge['from'])} > {name(edge['to'])}"
            for edge in finding["lanes"]["edges"]]


class Runs(ReportTest):
    def assert_json_says_it_all(self, printed: str, folder: str) -> None:
        for finding in self.recorded(folder):
            VALIDATOR.validate(finding)
        whole_report = re.compile(r"^WARNING: View.*?^SUMMARY: [^\n]*", re.M | re.S)
        self.assertRegex(printed, whole_report)
        self.assertCountEqual(whole_report.findall(self.output("--source-root", ".", folder)),
                              whole_report.findall(printed))

    def test_the_schema_is_one_and_refuses_what_the_reader_does(self) -> None:
        jsonschema.Draft202012Validator.check_schema(SCHEMA)
        for finding in (race(), explored(), not_linearizable()):
            VALIDATOR.validate(finding)
        for bad in (race(version=2), race(kind="new"), race(steps=[{}]), race(sites=-1)):
            self.assertFalse(VALIDATOR.is_valid(bad))
            self.assertEqual(self.report(self.reports("bad", bad)).returncode, 1)

    def test_three_runs_from_three_checkouts_are_one_sarif_result(self) -> None:
        source = ("#include <pthread.h>\nint count;\n"
                  "void* add(void* unused) {\n  ++count;\n  return unused;\n}\n"
                  "int main(void) {\n  pthread_t thread;\n  pthread_create(&thread, 0, add, 0);\n"
                  "  count = 7;\n  return pthread_join(thread, 0);\n}\n")
        for moved, (checkout, level) in enumerate([("a", "-O0"), ("b", "-O2"), ("c d", "-O1")]):
            file = self.write(f"{checkout}/src/count.c", "\n" * moved + source)
            program = self.build(file, level)
            self.assertEqual(self.record(program).returncode, 66)
        log = json.loads(self.output("--format", "sarif", "--source-root", "b", "reports"))
        (result,) = log["runs"][0]["results"]
        self.assertEqual((result["ruleId"], result["occurrenceCount"]), ("data-race", 3))
        sites = [flow["locations"][-1]["location"]["physicalLocation"]
                 for flow in result["codeFlows"][0]["threadFlows"]]
        self.assertCountEqual(
            [(site["artifactLocation"]["uri"], site["region"]["startLine"]) for site in sites],
            [("src/count.c", 5), ("src/count.c", 11)])

    def test_lanes_have_the_edges_that_exist_and_the_one_that_does_not(self) -> None:
        program = self.build(PROGRAMS / "reports/races.c", "-O1")
        bare = "missing: T1 access > T0 access"
        expected = {
            "history": [bare],
            "very_old": [bare],
            "flag_before_write": [bare],
            "lock_released_before": [bare],
            "both_relaxed": ["missing: T1 Store 'ready' (relaxed) > T0 Load 'ready' (relaxed)"],
            "lock_not_taken": ["missing: T1 access holding 'mutex' > T0 access without 'mutex'"],
            "early_unlock": ["lock: T1 Unlock 'mutex' > T0 Lock 'mutex'", bare],
            "early_release": ["atomic: T1 Store 'ready' (release) > T0 Load 'ready' (acquire)",
                              bare],
            "early_and_relayed": ["view: T1 Store 'ready' (release) > T0 access", bare],
        }
        expected = {run: ["start: T0 Start T1 > T1 Begin", *rest] for run, rest in expected.items()}
        expected["release_the_other_way"] = [
            "atomic: T0 Store 'ready' (release) > T1 Load 'ready' (acquire)", bare]
        for run, edges in expected.items():
            with self.subTest(run):
                self.assert_json_says_it_all(self.record(program, into=run, RUN=run).stderr, run)
                self.assertEqual([edges_of(each) for each in self.recorded(run)], [edges])

        with self.subTest("a report outlives a kill"):
            result = self.record(program, RUN="killed")
            self.assertEqual(result.returncode, -signal.SIGKILL)
            self.assert_json_says_it_all(result.stderr, "reports")

    def test_other_kinds_and_a_crash(self) -> None:
        program = self.build(self.write("faults.c", """
            #include <pthread.h>
            #include <stdlib.h>
            #include <unistd.h>
            pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;
            void both(pthread_mutex_t* first, pthread_mutex_t* second) {
              pthread_mutex_lock(first), pthread_mutex_lock(second);
              pthread_mutex_unlock(first), pthread_mutex_unlock(second);
            }
            void* reversed(void* unused) { return both(&b, &a), unused; }
            int main(int count, char** words) {
              char* block = malloc(8);
              free(block);
              block[0] = 1;
              free(block);
              const int file = dup(0);
              close(file);
              close(file);
              pthread_t thread;
              both(&a, &b), pthread_create(&thread, 0, reversed, 0), pthread_join(thread, 0);
              pthread_mutex_unlock(&a);
              if (count > 1) abort();
              return !malloc(5);
            }"""))
        kinds = ["use-after-free", "bad-free", "fd-misuse", "lock-order", "lock-misuse"]
        for last, arguments in (("leak", []), ("crash", ["crash"])):
            self.assert_json_says_it_all(self.record(program, *arguments, into=last).stderr, last)
            self.assertCountEqual([each["kind"] for each in self.recorded(last)], [*kinds, last])


if __name__ == "__main__":
    unittest.main()
