"""What the tests of `viewsan report` share: findings as JSON, and programs that make real ones."""

import json
from pathlib import Path
from typing import Any

from harness import CC, CXX, VIEWSAN, Result, ToolTest, Word

Json = dict[str, Any]


def frame(function: str, line: int, code: str = "", file: str = "/ci/app/src/a.cpp") -> Json:
    place = {"function": function, "file": file, "line": line, "column": 3}
    quote = {"code": code} if code else {}
    return place | {"module": "/ci/app/a.out", "offset": line * 16} | quote


def step(action: str, thread: int, *stack: Json, name: str = "") -> Json:
    return {"action": action, "thread": {"id": thread, "name": name, "started_at": []},
            "stack": list(stack), "callers_dropped": False}


def finding(kind: str, headline: str, *steps: Json, **more: Any) -> Json:
    return {"version": 1, "kind": kind, "headline": headline, "steps": list(steps), "sites": 1,
            "history": [], "notes": []} | more


def race(first: Json | None = None, second: Json | None = None, **more: Any) -> Json:
    return finding("data-race", "data race on 'x' (4 bytes, global)",
                   step("Read", 0, first or frame("main", 20, "return x;")),
                   step("Write that it has not seen,", 1, second or frame("f()", 5, "x = 1;")),
                   sites=2) | more


def leak(*stack: Json) -> Json:
    return finding("leak", "leak of 4 bytes in 1 heap block, no longer reachable",
                   step("Allocated", 0, *(stack or [frame("main", 30, "new int;")])))


def explored() -> Json:
    """A stale read, with steps left out before it."""
    def at(number: int, thread: int, action: str, **more: Any) -> Json:
        site = [frame("f()", number)]
        return {"number": number, "thread": thread, "action": action, "site": site} | more

    steps = [at(1, 0, "start T1"), at(2, 1, "store 'ready' (release) = 1"),
             at(9, 0, "load 'ready' (acquire) = 1", learns_from=2),
             at(10, 0, "load 'x' (relaxed) = 0", remark="stale: the latest is 1")]
    return finding("crash", "crash: SIGABRT", step("Raised", 0, frame("main", 40, "assert(x);")),
                   schedule={"token": "v1-abc", "steps": steps})


def not_linearizable() -> Json:
    calls = [{"thread": 1, "text": "push(1)", "called": 0, "returned": 2, "rank": 1},
             {"thread": 2, "text": "push(2)", "called": 1},
             {"thread": 1, "text": "pop() -> 7", "called": 3, "returned": 4, "fits_nowhere": True}]
    return finding("not-linearizable", "history that is not linearizable",
                   step("Checked", 0, frame("main", 50, "history.check();")), timeline=calls)


def lines(*findings: Json) -> str:
    return "".join(json.dumps(each, separators=(",", ":")) + "\n" for each in findings)


class ReportTest(ToolTest):
    def reports(self, name: str, *findings: Json) -> Path:
        return self.write(name, lines(*findings))

    def report(self, *arguments: Word, stdin: str = "") -> Result:
        return self.attempt(VIEWSAN, "report", *arguments, stdin=stdin)

    def output(self, *arguments: Word) -> str:
        return self.succeed(VIEWSAN, "report", *arguments).stdout

    def build(self, source: Word, *flags: str) -> Path:
        program = self.folder / Path(source).with_suffix("").name
        compiler: list[Word] = [CC] if Path(source).suffix == ".c" else [CXX, "-std=c++20"]
        self.succeed(*compiler, "-g", *flags, source, "-o", program)
        return program

    def record(self, *command: Word, into: str = "reports", **variables: str) -> Result:
        (self.folder / into).mkdir(exist_ok=True)
        return self.attempt(*command, stdin="", **variables,
                            VIEWSAN_OPTIONS=f"json_path={into}/run")

    def recorded(self, folder: str = "reports") -> list[Json]:
        files = sorted((self.folder / folder).iterdir())
        return [json.loads(line) for file in files for line in file.read_text().splitlines()]
