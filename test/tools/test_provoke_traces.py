"""The pairs of `viewsan provoke`, against all reorderings of small random traces.

TEST_TRACES and TEST_SEED select a larger or another sample.
"""

import bisect
import json
import os
import unittest
from itertools import islice

from harness import CC, LLVM, ROOT, VIEWSAN, ToolTest
from reorderings import is_on_record, possible_races, program_for, quiet_traces

COUNT = int(os.environ.get("TEST_TRACES", "40"))
SEED = int(os.environ.get("TEST_SEED", "1"))


class RandomTraces(ToolTest):
    timeout = 600

    def pairs_after(self, *arguments):
        """All the pairs and the confirmed ones, as (trace, position, position)."""
        self.attempt(VIEWSAN, "provoke", "--pairs", "pairs.json", *arguments,
                     VIEWSAN_OPTIONS="external_symbolizer_path=/nonexistent")
        table = self.succeed(f"llvm-nm-{LLVM}", "--numeric-sort", "--defined-only", "program")
        symbols = [line.split() for line in table.stdout.splitlines()]
        starts = [int(symbol[0], 16) for symbol in symbols]
        pairs, confirmed = set(), set()
        for pair in json.loads((self.folder / "pairs.json").read_text())["pairs"]:
            first, second = (symbols[bisect.bisect(starts, pair[side][1]) - 1][2].split("_")
                             for side in ("first", "second"))
            if first[0] == second[0] == "access":
                found = (int(first[1]), *sorted([int(first[2]), int(second[2])]))
                pairs.add(found)
                if pair["confirmed"]:
                    confirmed.add(found)
        return pairs, confirmed

    def test_pairs_are_the_races_of_other_orders(self):
        traces = list(islice(quiet_traces(SEED), COUNT))
        self.write("main.c", program_for(traces))
        self.succeed(CC, "-O1", "-pthread", "-I", ROOT / "test/programs/provoke/support", "main.c",
                     "-o", "program")
        numbers = [str(n) for n in range(COUNT)]
        hidden = {(n, *pair) for n, trace in enumerate(traces) for pair in possible_races(trace)}
        on_record = {race for race in hidden if is_on_record(traces[race[0]], race[1:])}
        self.assertTrue(on_record)

        pairs, confirmed = self.pairs_after("--runs", "1", "--longest-pause", "0", "--",
                                            "env", "KEEP_ORDER=1", "./program", *numbers)
        self.assertEqual(on_record - pairs, set(), "races of other orders that make no pair")
        at_stake, covered = ({(n, traces[n][i].target) for n, i, _ in races}
                             for races in (hidden, pairs))
        self.assertEqual(at_stake - covered, set(), "variables that can race and have no pair")
        self.assertEqual(pairs - hidden, set(), "pairs that race in no order")
        self.assertEqual(confirmed, set())

        (self.folder / "pairs.json").unlink()
        _, confirmed = self.pairs_after("--keep-going", "--", "sh", "-c",
                                        'for n; do ./program "$n"; done', "sh", *numbers)
        self.assertTrue(confirmed)
        self.assertEqual(confirmed - hidden, set())
        racy, found = ({race[0] for race in races} for races in (hidden, confirmed))
        print(f"{COUNT} traces have {len(hidden)} hidden races: {len(pairs)} made a pair, and "
              f"{len(confirmed)} were confirmed. {len(found)} of the {len(racy)} traces that have "
              "one got a report.")


if __name__ == "__main__":
    unittest.main()
