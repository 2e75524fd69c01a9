#!/usr/bin/env python3
"""Shows that the pass's optimisations change no verdict on seeded random programs.

A program is many scenes, each with memory of its own. In a scene one thread runs random loops,
branches, accesses and synchronisation, and the other probes single bytes, each on its own line.
The threads run one after the other, ordered only by what the scene releases and acquires, so the
probes that race are fixed. They must be the same with the optimisations on and off.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SCENES = 40
PROBES = 12
PROBED_BYTES = 64
TIMEOUT_S = 300
PRELUDE = """\
#include <pthread.h>
#include <sched.h>
#include <string.h>
#define TYPE(name, type, alignment) typedef type __attribute__((may_alias, aligned(alignment))) name
TYPE(u8, char, 1); TYPE(u16, short, 2); TYPE(u32, int, 4); TYPE(u64, long, 8);
TYPE(loose32, int, 1); TYPE(loose64, long, 1);
#define SCENE __attribute__((noinline)) void
#define BLANK __asm__ volatile("# a comment")
#define RELEASE __atomic_store_n(flag, 1, __ATOMIC_RELEASE)
#define ACQUIRE sum += __atomic_load_n(flag, __ATOMIC_ACQUIRE)
#define RELEASE_BY_FENCE __atomic_thread_fence(__ATOMIC_RELEASE), __atomic_store_n(flag, 1, 0)
#define ACQUIRE_BY_FENCE sum += __atomic_load_n(flag, 0), __atomic_thread_fence(__ATOMIC_ACQUIRE)
#define RELEASE_BY_CALL release(flag)
#define ACQUIRE_BY_CALL acquire(flag)
static SCENE release(int* flag) { RELEASE; }
static SCENE acquire(int* flag) { int sum = 0; ACQUIRE; }
_Thread_local volatile long result;
int first_is_done;""".splitlines()
MAIN = """\
// In a thread of its own, or the second side's fences would acquire all that the first did.
void* wait_for_first(void* unused) {
  while (!__atomic_load_n(&first_is_done, __ATOMIC_RELAXED)) sched_yield();
  return 0;
}
int main(void) {
  pthread_t thread, waiter;
  pthread_create(&thread, 0, first, 0);
  pthread_create(&waiter, 0, wait_for_first, 0);
  pthread_join(waiter, 0);
  second(0);
  pthread_join(thread, 0);
}""".splitlines()


class Writer:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.lines = list(PRELUDE)
        self.probe_lines: set[int] = set()

    def place(self, counters: str, kind: str) -> str:
        pick = self.random.choice
        terms = [pick(["0", c, c, c, f"2 * {c}", f"3 * {c}", f"(8 - {c})", f"{c} * n"])
                 for c in counters]
        return f"(({kind}*)p)[{' + '.join([*terms, str(self.random.randrange(4))])}]"

    def accesses(self, counters: str) -> str:
        kind = self.random.choice(["u8", "u16", "u32", "u32", "u64", "loose32", "loose64"])
        one, other = self.place(counters, kind), self.place(counters, kind)
        near = self.random.choice([1, 1, 2])
        return self.random.choice([
            f"sum += {one};", f"{one} = sum;", f"{one} += 1;",
            f"{one} = {other} + 1; BLANK;",
            f"sum += {one} * (&{one})[{near}];", f"{one} = n, (&{one})[{near}] = m;",
            f"sum += {one}; SYNC; sum += {one};", f"{one} = n; SYNC; {one} = m;",
            f"sum += {one}; if (sum % 3 == m % 3) {one} = n;",
            f"if (m & 1 || sum % 3) (({kind}*)p)[cursor++] = n;",
            f"for (long k = 0; k + (({kind}*)p)[k] % 2 < n; ++k) if (k == m) SYNC;",
            f"for (long k = n; k > (({kind}*)p)[k] % 2 && k > 1;) (({kind}*)p)[k-- + 2] = m;",
            f"memset(&{one}, m, {self.random.choice(['n', '3', '16'])});",
        ])

    def unrolled(self) -> list[str]:
        """A loop with a line for each element, which runs twice over much the same bytes."""
        pick = self.random.choice
        kind, shift = pick(["u16", "u16", "u32", "loose32"]), pick(["0", "r", "1 - r", "r * m"])
        step = pick(["sum += AT; BLANK;", "AT = m; BLANK;"])
        return ["for (long r = 0; r < 1 + (n > 0); ++r) {", "for (long k = 0; k < n; ++k) {",
                *(step.replace("AT", f"(({kind}*)p)[{shift} + 4 * k + {i}]") for i in range(4)),
                "}", pick(["", "if (r == 0) SYNC;"]), "}"]

    def statement(self, counters: str, depth: int) -> list[str]:
        pick = self.random.choice
        roll = self.random.randrange(100 if depth < 3 else 50)
        if roll < 4:
            return self.unrolled()
        if roll < 42:
            return [self.accesses(counters)]
        if roll < 46:
            return [pick(["SYNC;", "if (--m == 2) SYNC;"])]
        if roll < 50 and counters:
            return [f"if ({counters[-1]} == m) {pick(['break', 'continue'])};"]
        if roll < 62 or len(counters) == 2:
            condition = pick(["n & 1", "m < 3", "sum & 1", *(f"{c} % 3" for c in counters)])
            return [f"if ({condition}) {{", *self.block(counters, depth + 1), "} else {",
                    *self.block(counters, depth + 1), "}"]
        c, end = "ij"[len(counters)], pick(["n", "n", "n", "5", *counters])
        head = pick([f"{c} = 0; {c} < {end}; ++{c}", f"{c} = 1; {c} <= {end}; {c} += 2",
                     f"{c} = 0; {c} < {end}; ++{c}", f"{c} = {end}; {c} > 0; --{c}"])
        return [f"for (long {head}) {{", *self.block(counters + c, depth + 1), "}"]

    def block(self, counters: str, depth: int) -> list[str]:
        return [line for _ in range(self.random.randint(1, 2 if depth else 4))
                for line in self.statement(counters, depth)]

    def probes(self) -> list[str]:
        lines = [self.random.choice(["sum += PROBE;", "PROBE = 7;"]).replace(
            "PROBE", f"((volatile char*)p)[{byte}]")
            for byte in self.random.sample(range(PROBED_BYTES), PROBES)]
        lines.insert(self.random.randint(0, PROBES), "SYNC;")
        return lines

    def function(self, name: str, verb: str, body: list[str]) -> None:
        self.lines.append(f"SCENE {name}(char* p, int* flag, long n, long m) {{")
        self.lines.append("unsigned long sum = 0; unsigned char cursor = 0;")
        for line in body:
            way = self.random.choice(["", "_BY_FENCE", "_BY_CALL"])
            self.lines.append(line.replace("SYNC", verb + way))
            if "volatile" in line:
                self.probe_lines.add(len(self.lines))
        self.lines.append("result = sum; }")

    def program(self) -> str:
        self.lines.append(f"_Alignas(16) char memory[{SCENES}][2048]; int flags[{SCENES}];")
        for scene in range(SCENES):
            bodies = self.random.sample([self.block("", 0), self.probes()], 2)
            self.function(f"first{scene}", "RELEASE", bodies[0])
            self.function(f"second{scene}", "ACQUIRE", bodies[1])
        for side in ("first", "second"):
            self.lines.append(f"void* {side}(void* unused) {{")
            self.lines += [f"{side}{scene}(memory[{scene}], &flags[{scene}], "
                           f"{self.random.randint(0, 8)}, {self.random.randint(0, 6)});"
                           for scene in range(SCENES)]
            self.lines.append("__atomic_store_n(&first_is_done, 1, __ATOMIC_RELAXED); return 0; }")
        return "\n".join([*self.lines, *MAIN, ""])


def reported_lines(compiler: Path, source: Path, level: str, optimise: bool) -> set[int]:
    program = source.with_suffix("")
    subprocess.check_call([compiler, level, "-gline-tables-only", "-w", "-pthread", "-mllvm",
                           f"-viewsan-optimize={int(optimise)}", source, "-o", program])
    done = subprocess.run([program], capture_output=True, text=True, timeout=TIMEOUT_S,
                          env=os.environ | {"VIEWSAN_OPTIONS": ""})
    if set(re.findall(r"SUMMARY: ViewSanitizer: (\S+)", done.stderr)) != {"data-race"}:
        sys.exit(f"expected races and nothing else, but got:\n{done.stderr[-2000:]}")
    return {int(line) for line in re.findall(rf"{source.name}:(\d+)", done.stderr)}


def compare(compiler: Path, folder: Path, seed: int) -> float:
    """Returns the share of the probes that race."""
    writer = Writer(seed)
    source = folder / "scenes.c"
    source.write_text(writer.program())
    level = ("-O1", "-O2", "-O3")[seed % 3]
    plain, optimised = (reported_lines(compiler, source, level, optimise) & writer.probe_lines
                        for optimise in (False, True))
    print(f"seed {seed}, {level}: {len(plain)} of {len(writer.probe_lines)} probes race")
    if plain != optimised:
        sys.exit(f"the optimisations lost the races on lines {sorted(plain - optimised)} and "
                 f"invented those on {sorted(optimised - plain)}; --print {seed} shows the program")
    return len(plain) / len(writer.probe_lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-cc is")
    parser.add_argument("--seeds", type=int, nargs=2, default=(1, 2), metavar=("FIRST", "LAST"))
    parser.add_argument("--print", type=int, metavar="SEED", help="only print that program")
    args = parser.parse_args()
    if args.print is not None:
        print(Writer(args.print).program(), end="")
        return
    with tempfile.TemporaryDirectory() as folder:
        shares = [compare(args.bin / "viewsan-cc", Path(folder), seed)
                  for seed in range(args.seeds[0], args.seeds[1] + 1)]
    if not 0.1 < sum(shares) / len(shares) < 0.7:
        sys.exit("the verdicts are too one-sided for their agreement to mean much")


if __name__ == "__main__":
    main()
