"""Reads the `// case:` lines of a program, and judges a run against them.

docs/building.md describes the format.
"""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

REPORT_STATUS = 66
KINDS = frozenset({
    "data-race", "use-after-free", "bad-free", "leak", "fd-misuse", "lock-misuse", "lock-order",
    "deadlock", "livelock", "crash", "permission", "not-linearizable", "signal-unsafe",
    "out-of-bounds", "use-after-scope",
})


class FormatError(Exception):
    pass


@dataclass
class Case:
    source: Path
    spec: str
    # Each set is one acceptable verdict: the kinds that must all be reported.
    verdicts: list[frozenset[str]]
    explore: bool = False
    provoke: bool = False
    runs: int | None = None
    full: bool = False
    gcc: bool = False
    status: int | None = None
    named_lines: list[int] = field(default_factory=list)
    options: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    # Sources of shared libraries, each with whether the pass sees it.
    libraries: list[tuple[Path, bool]] = field(default_factory=list)
    environment: dict[str, str] = field(default_factory=dict)
    expected: list[re.Pattern[str]] = field(default_factory=list)
    rejected: list[re.Pattern[str]] = field(default_factory=list)


@dataclass
class Outcome:
    status: int | None  # Negative for a signal, None for a timeout.
    output: str

    def kinds(self) -> set[str]:
        # The program may have left a line unfinished when the report began.
        return set(re.findall(r"SUMMARY: ViewSanitizer: ([a-z-]+)", self.output))


def read_cases(source: Path) -> list[Case]:
    lines = source.read_text().splitlines()
    marks = [number for number, line in enumerate(lines, 1) if line.rstrip().endswith("// HERE")]
    cases: list[Case] = []
    below_case = False
    for number, line in enumerate(lines, 1):
        directive = re.match(r"\s*//\s*(case|expect|reject):(.*)", line)
        try:
            if directive and directive[1] == "case":
                cases.append(parse_case(source, directive[2].strip(), marks))
            elif directive and below_case:
                add_pattern(cases[-1], directive[1], directive[2].strip())
            elif directive:
                raise ValueError(f"'{directive[1]}' must stand directly below a case")
        except (ValueError, re.error) as error:
            raise FormatError(f"{source}:{number}: {error}") from error
        below_case = directive is not None
    if not cases:
        raise FormatError(f"{source}: no '// case:' line; a file without one belongs in support/")
    return cases


def parse_case(source: Path, spec: str, marks: list[int]) -> Case:
    verdict, *words = shlex.split(spec) or [""]
    case = Case(source, spec, parse_verdicts(verdict))
    for word in words:
        add_word(case, word, marks)
    return case


def parse_verdicts(text: str) -> list[frozenset[str]]:
    if text == "clean":
        return [frozenset()]
    verdicts = [frozenset(choice.split("+")) for choice in text.split("|")]
    if unknown := frozenset().union(*verdicts) - KINDS:
        raise ValueError(f"'{min(unknown)}' is not a kind of report")
    return verdicts


def add_word(case: Case, word: str, marks: list[int]) -> None:
    name, equals, value = word.partition("=")
    if word == "explore":
        case.explore = True
    elif word == "provoke":
        case.provoke = True
    elif word == "full":
        case.full = True
    elif word == "gcc":
        case.gcc = True
    elif word == "here":
        if not marks:
            raise ValueError("'here' needs a line that ends in '// HERE'")
        case.named_lines = marks
    elif word.startswith(("-", "%S")):
        case.flags.append(word)
    elif not equals:
        raise ValueError(f"unknown word '{word}'")
    elif name == "runs":
        case.runs = int(value)
    elif name == "exit":
        case.status = int(value)
    elif name in ("library", "plain-library"):
        case.libraries.append((Path(value), name == "library"))
    elif name.startswith("env:"):
        case.environment[name.removeprefix("env:")] = value
    else:
        case.options.append(word)


def add_pattern(case: Case, directive: str, pattern: str) -> None:
    if not pattern:
        raise ValueError(f"'{directive}' needs a pattern")
    (case.expected if directive == "expect" else case.rejected).append(re.compile(pattern, re.M))


def find_faults(case: Case, outcome: Outcome) -> list[str]:
    """Says what is wrong with the outcome; an empty list is a pass."""
    if outcome.status is None:
        return ["timed out"]
    return verdict_faults(case, outcome) + status_faults(case, outcome) + text_faults(case, outcome)


def verdict_faults(case: Case, outcome: Outcome) -> list[str]:
    kinds = outcome.kinds()
    faults = [f"unexpected {kind}" for kind in sorted(kinds.difference(*case.verdicts))]
    if not any(verdict <= kinds for verdict in case.verdicts):
        missing = " or ".join(" and ".join(sorted(verdict - kinds)) for verdict in case.verdicts)
        faults.append(f"missed {missing}")
    return faults


def status_faults(case: Case, outcome: Outcome) -> list[str]:
    kinds = outcome.kinds()
    if case.status is None and "crash" in kinds and (outcome.status or 0) < 0:
        return []
    usual = REPORT_STATUS if kinds else 0
    status = usual if case.status is None else case.status
    return [] if outcome.status == status else [f"exit {outcome.status} instead of {status}"]


def text_faults(case: Case, outcome: Outcome) -> list[str]:
    text, name = outcome.output, re.escape(case.source.name)
    return [
        *(f"line {n} is not named" for n in case.named_lines
          if not re.search(rf"{name}:{n}\b", text)),
        *(f"nothing matches '{p.pattern}'" for p in case.expected if not p.search(text)),
        *(f"output matches '{p.pattern}'" for p in case.rejected if p.search(text)),
    ]
