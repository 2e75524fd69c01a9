"""`viewsan report --format sarif`, by the rules of SARIF 2.1.0 and of code scanning."""

import json
import re
import unittest
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from findings import Json, ReportTest, explored, finding, frame, leak, not_linearizable, race, step


def members(value: Any) -> Iterator[tuple[str, Any]]:
    """Every member of every object, at any depth."""
    if isinstance(value, dict):
        yield from value.items()
        value = list(value.values())
    for inner in value if isinstance(value, list) else []:
        yield from members(inner)


def place(location: Json) -> tuple[str, int]:
    physical = location["physicalLocation"]
    return physical["artifactLocation"]["uri"], physical["region"]["startLine"]


class Sarif(ReportTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("src/a.cpp", "")

    def results(self, *findings: Json, baseline: bool = False) -> list[Json]:
        options = ["--baseline", "base"] if baseline else []
        log = json.loads(
            self.report("--format", "sarif", *options, self.reports("run", *findings)).stdout)
        self.assertEqual(log["version"], "2.1.0")
        (run,) = log["runs"]
        self.assertEqual(run["originalUriBaseIds"]["%SRCROOT%"]["uri"], self.folder.as_uri() + "/")
        for result in run["results"]:
            self.check(result, run["tool"]["driver"]["rules"][result["ruleIndex"]])
        return list(run["results"])

    def check(self, result: Json, rule: Json) -> None:
        self.assertEqual(rule["id"], result["ruleId"])
        for key in ("shortDescription", "fullDescription", "help"):
            self.assertTrue(rule[key]["text"])
        self.assertRegex(result["partialFingerprints"]["viewsan/v1"], "^[0-9a-f]{16}$")
        self.assertNotIn("primaryLocationLineHash", result["partialFingerprints"])
        self.assertLessEqual(len(result["message"]["text"]), 1024)
        self.assertEqual(len(result["locations"]), 1)
        links = re.findall(r"(?<!\\)\]\((\d+)\)", result["message"]["text"])
        self.assertEqual(links, [str(each["id"]) for each in result.get("relatedLocations", [])])
        for key, value in members(result):
            self.assertNotIn(value, (None, [], {}, ""), key)
            if key == "text":
                self.assertNotRegex(value.replace("{{", "").replace("}}", ""), "[{}]")
            elif key == "artifactLocation":
                self.assertRegex(value["uri"], r"^[\w.~%/-]+$" if "uriBaseId" in value
                                 else r"^file:///[\w.~%/-]+$")
                self.assertNotRegex(value["uri"], r"^/|(^|/)\.\./")
            elif key == "region":
                self.assertTrue(1 <= value["startLine"] == value["endLine"])
                self.assertTrue(1 <= value["startColumn"] <= value["endColumn"])

    def test_a_clean_run_has_an_empty_list_of_results(self) -> None:
        self.assertEqual(self.results(), [])

    def test_both_accesses_are_thread_flows_from_the_outermost_call(self) -> None:
        finding = race(missing_edge={"observation": "T1 held 'm'.", "advice": "Hold it here too."})
        library = frame("std::invoke", 9, file="/usr/include/c++/12/functional")
        finding["steps"][1]["stack"] += [library, frame("worker()", 8)]
        (result,) = self.results(finding)
        self.assertEqual([[place(each["location"]) for each in flow["locations"]]
                          for flow in result["codeFlows"][0]["threadFlows"]],
                         [[("src/a.cpp", 20)], [("src/a.cpp", 8), ("src/a.cpp", 5)]])
        self.assertIn("Missing edge: T1 held 'm'. Hold it here too.", result["message"]["text"])

    def test_a_race_is_placed_alike_whichever_thread_came_first(self) -> None:
        swapped = race()
        swapped["steps"].reverse()
        self.assertEqual(*(self.results(each)[0]["locations"] for each in (race(), swapped)))

    def test_a_finding_in_a_library_is_placed_at_the_projects_call(self) -> None:
        (result,) = self.results(leak(frame("grow", 4, file="/opt/lib/z.c"), frame("main", 30)))
        self.assertEqual(place(result["locations"][0]), ("src/a.cpp", 30))

    def test_findings_without_a_place_in_the_project(self) -> None:
        results = self.results(finding("crash", "crash"), finding("deadlock", "d", step("Wait", 1)),
                               leak(frame("", 0, file="")), leak(frame("f", 1, file="/opt/x/b.c")),
                               leak(frame("g", 1, file="../../up.c")))
        self.assertEqual(len(results), 5)

    def test_names_are_neither_links_nor_placeholders(self) -> None:
        name = "src/größe #1?.cpp"
        self.write(name, '"ö" x;')
        site = frame("f", 1, '"ö" x;', file=f"/ci/{name}") | {"column": 6}
        (result,) = self.results(finding("crash", "on 'a[1](2)' {0}", step("Read", 1, site)))
        self.assertTrue(result["message"]["text"].startswith(r"On 'a\[1\](2)' {{0}}."))
        self.assertEqual(unquote(place(result["locations"][0])[0]), name)
        region = result["locations"][0]["physicalLocation"]["region"]
        self.assertEqual((region["startColumn"], region["endColumn"]), (5, 7))

    def test_a_long_message_loses_whole_lines(self) -> None:
        steps = [step("Locked " + "x" * 90, thread, frame("f", 1)) for thread in range(20)]
        (result,) = self.results(finding("lock-order", "{[" * 900, *steps, notes=["y" * 2000]))
        self.assertRegex(result["message"]["text"], r"\(\d\)\.\nThe text and HTML reports say more")

    def test_schedules_and_timelines(self) -> None:
        crash, history = self.results(explored(), not_linearizable())
        self.assertEqual({flow["id"]: [each["executionOrder"] for each in flow["locations"]]
                          for flow in crash["codeFlows"][1]["threadFlows"]},
                         {"the main thread": [1, 9, 10], "T1": [2]})
        self.assertIn("Replay token: v1-abc", crash["message"]["text"])
        self.assertIn("pop() -> 7 by T1 fits nowhere", history["message"]["text"])

    def test_a_baseline_marks_results_and_drops_none(self) -> None:
        self.output("--write-baseline", "base", self.reports("old", race()))
        results = self.results(race(), leak(), baseline=True)
        self.assertEqual([each["baselineState"] for each in results], ["unchanged", "new"])


if __name__ == "__main__":
    unittest.main()
