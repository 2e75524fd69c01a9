"""Compares what exploration shows with known litmus results, and with RC11's axioms."""

import itertools
import json
import math
import os
import random
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

import rc11

HERE = Path(__file__).parent
PROGRAM_COUNT = int(os.environ.get("TEST_PROGRAM_COUNT", 150))
DEFAULT, RANDOM, PCT, EXHAUSTIVE = range(4)

SB = "store x {0} 1; {2}load y {1} | store y {0} 1; {2}load x {1}"
MP = "store x rlx 1; {2}store y {0} 1 | load y {1}; {3}load x rlx"
TWO_WRITES = "store x {0} 1; {1}store y {0} 2 | store y {0} 1; {1}store x {0} 2"
IRIW = "store x {0} 1 | store y {0} 1 | load x {1}; {2}load y {1} | load y {1}; {2}load x {1}"
WRC = "store x rlx 1 | load x rlx; {2}store y {0} 1 | load y {1}; {3}load x rlx"
SEQUENCE = "store x rlx 1; store y rel 1{} load y acq; load x rlx"
SC, ACQ_REL, ACQ, REL = (f"fence - {order}; " for order in ("sc", "acq_rel", "acq", "rel"))


def bits(count, *without):
    return set(itertools.product((0, 1), repeat=count)) - set(without)


# Each has all the combinations of values that its reads may return.
READS = [
    (SB.format("rlx", "rlx", ""), bits(2)),
    (SB.format("rel", "acq", ""), bits(2)),
    (SB.format("sc", "acq", ""), bits(2)),
    (SB.format("rlx", "rlx", ACQ_REL), bits(2)),
    (SB.format("sc", "sc", ""), bits(2, (0, 0))),
    (SB.format("rlx", "rlx", SC), bits(2, (0, 0))),
    ("store x sc 1; load y sc | store y rlx 1; fence - sc; load x rlx", bits(2, (0, 0))),
    (MP.format("rlx", "rlx", "", ""), bits(2)),
    (MP.format("rel", "rlx", "", ""), bits(2)),
    (MP.format("rlx", "acq", "", ""), bits(2)),
    (MP.format("rlx", "rlx", ACQ, REL), bits(2)),
    (MP.format("rel", "acq", "", ""), bits(2, (1, 0))),
    (MP.format("rlx", "acq", REL, ""), bits(2, (1, 0))),
    (MP.format("rel", "rlx", "", ACQ), bits(2, (1, 0))),
    (MP.format("rlx", "rlx", REL, ACQ), bits(2, (1, 0))),
    (IRIW.format("rlx", "rlx", ""), bits(4)),
    (IRIW.format("rel", "acq", ACQ_REL), bits(4)),
    (IRIW.format("sc", "sc", ""), bits(4, (1, 0, 1, 0))),
    (IRIW.format("rlx", "rlx", SC), bits(4, (1, 0, 1, 0))),
    (WRC.format("rlx", "rlx", "", ""), bits(3)),
    (WRC.format("rel", "acq", "", ""), bits(3, (1, 1, 0))),
    (WRC.format("rlx", "rlx", REL, ACQ), bits(3, (1, 1, 0))),
    # Load buffering.
    ("load x rlx; store y rlx 1 | load y rlx; store x rlx 1", bits(2, (1, 1))),
    ("store x rlx 1 | load x rlx; load x rlx", bits(2, (1, 0))),
    # An update continues a release sequence, and the same thread's next store does not.
    (SEQUENCE.format(" | cas y rlx 2 1 rlx |"),
     {(seen, y, x) for seen in (0, 1) for y, x in ((0, 0), (0, 1), (1, 1))} | {(1, 2, 1)}),
    (SEQUENCE.format("; store y rlx 2 |"), {(0, 0), (0, 1), (1, 1), (2, 0), (2, 1)}),
]

# Each has the reads and then the last values of x and y.
WRITES = [
    (TWO_WRITES.format("rlx", ""), {(1, 1), (1, 2), (2, 1), (2, 2)}),
    (TWO_WRITES.format("rel", ""), {(1, 1), (1, 2), (2, 1), (2, 2)}),
    (TWO_WRITES.format("sc", ""), {(1, 2), (2, 1), (2, 2)}),
    (TWO_WRITES.format("rlx", SC), {(1, 2), (2, 1), (2, 2)}),
    ("store x rlx 1; store x rlx 2 | load y rlx", {(0, 2, 0)}),
    ("store x rlx 1; load x rlx | store x rlx 2", {(1, 1, 0), (1, 2, 0), (2, 2, 0)}),
    ("load x rlx; store x rlx 1 | store x rlx 2", {(0, 1, 0), (0, 2, 0), (2, 1, 0)}),
    ("add x rlx 1 | store x rlx 5", {(0, 5, 0), (5, 6, 0)}),
]

COUNTS = [
    (SB.format("rlx", "rlx", ""), 4),
    (MP.format("rel", "acq", "", ""), 3),
    (TWO_WRITES.format("rlx", ""), 4),
    *((" | ".join(["add x rlx 1"] * n), math.factorial(n)) for n in range(2, 7)),
    *(("store x rlx 1" + " | load x rlx" * n, 2 ** n) for n in range(1, 9)),
]


def random_program(seed):
    dice = random.Random(seed)
    places = dice.choice(["x", "xy", "xy", "xy", "xyz"])
    strength = dice.choice([0, 0.3, 0.6, 0.9])
    values = itertools.count(1)

    def order(*weaker):
        return "sc" if dice.random() < strength else dice.choice(weaker)

    def access():
        place, update = dice.choice(places), order("rlx", "acq", "rel", "acq_rel")
        return dice.choices([
            f"load {place} {order('rlx', 'acq')}",
            f"store {place} {order('rlx', 'rel')} {next(values)}",
            f"{dice.choice(['add', 'swap'])} {place} {update} 10",
            f"cas {place} {update} 20 {dice.choice([0, 0, 1, 2, 10])} {order('rlx', 'acq')}",
        ], [5, 5, 1, 1])[0]

    def thread(length):
        fences = [f"; fence - {order('acq', 'rel', 'acq_rel', 'sc')}; ", "; ", "; "]
        return access() + "".join(dice.choice(fences) + access() for _ in range(length - 1))

    shapes = [(2, 2), (2, 3), (3, 3), (1, 2, 2), (2, 2, 2), (2, 3, 1), (2, 1, 1, 2)]
    return " | ".join(map(thread, dice.choice(shapes)))


class MemoryModel(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.interpreter = Path(folder.name, "interpreter")
        subprocess.run([Path(os.environ["TEST_BUILD_DIR"], "bin/viewsan-c++"), "-std=c++20", "-O1",
                        HERE / "interpreter.cpp", "-o", cls.interpreter], check=True)
        cls.programs = [random_program(seed) for seed in range(PROGRAM_COUNT)]
        cls.allowed = [rc11.executions(program) for program in cls.programs]

    def explore(self, programs, strategy=EXHAUSTIVE, runs=0, preemptions=-1, options=""):
        lines = subprocess.check_output(
            [self.interpreter, *map(str, (strategy, runs, preemptions))], text=True,
            input="\n".join(programs), env={"VIEWSAN_OPTIONS": options}).splitlines()
        self.assertEqual(len(lines), len(programs))
        results = [json.loads(line) for line in lines]
        return [each | {"outcomes": set(map(tuple, each["outcomes"]))} for each in results]

    def check_table(self, table, shown, **search):
        results = self.explore([program for program, _ in table], **search)
        for (program, expected), result in zip(table, results):
            with self.subTest(program, **search):
                self.assertEqual({each[shown] for each in result["outcomes"]}, expected)
                self.assertEqual({each[shown] for each in rc11.executions(program)}, expected)

    def test_litmus_outcomes(self):
        for search in ({}, {"preemptions": 2}, {"strategy": DEFAULT, "runs": 3000}):
            self.check_table(READS, slice(-3), **search)
            self.check_table(WRITES, slice(-1), **search)

    def test_litmus_counts(self):
        results = self.explore([program for program, _ in COUNTS])
        self.assertEqual([each["executions"] for each in results], [count for _, count in COUNTS])

    def test_exhaustive_search_runs_each_allowed_graph_once(self):
        for program, allowed, result in zip(self.programs, self.allowed,
                                            self.explore(self.programs)):
            with self.subTest(program):
                self.assertEqual(result, {"outcomes": set(allowed), "complete": 1,
                                          "executions": allowed.total()})

    def test_samples_show_nothing_forbidden(self):
        for strategy in (DEFAULT, RANDOM, PCT):
            results = self.explore(self.programs, strategy, runs=100)
            for program, allowed, result in zip(self.programs, self.allowed, results):
                with self.subTest(program, strategy=strategy):
                    self.assertLessEqual(result["outcomes"], set(allowed))

    def test_cosmo_is_sequentially_consistent(self):
        programs = self.programs[:PROGRAM_COUNT // 3]
        for program, result in zip(programs, self.explore(programs, options="model=cosmo")):
            with self.subTest(program):
                strong = re.sub(r"rlx|acq_rel|acq|rel", "sc", program)
                self.assertEqual(result["outcomes"], set(rc11.executions(strong)))


if __name__ == "__main__":
    unittest.main()
