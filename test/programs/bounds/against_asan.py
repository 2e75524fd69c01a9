#!/usr/bin/env python3
"""Gives random programs to AddressSanitizer and to ViewSanitizer, and compares their verdicts.

A program has many scenes, and a run plays one. Each makes an object, and accesses it either rightly
or with one fault. ViewSanitizer must report nothing in a right run, and every fault that
AddressSanitizer reports.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

SCENES = 30
TIMEOUT_S = 60
TYPES = ("char", "short", "int", "long")
KINDS = {"overflow": "out-of-bounds", "underflow": "out-of-bounds",
         "use-after-free": "use-after-free", "use-after-scope": "use-after-scope",
         "use-after-return": "use-after-scope"}

PRELUDE = """
#include <alloca.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define APART __attribute__((noinline))
volatile long sink, zero;
int bad;
void* volatile escaped;
char elsewhere[40000];
APART void* hidden(const void* pointer) { return escaped = (void*)pointer, escaped; }
"""

# Each leaves `p` pointing at `n` elements of type `T`.
OBJECTS = {
    "heap": "T* p = calloc(N, sizeof(T));",
    "resized": "T* p = realloc(hidden(calloc(N + 3, sizeof(T))), N * sizeof(T));",
    "local": "T p[N]; memset(p, 0, sizeof p);",
    "array": "T p[N + zero]; memset(p, 0, sizeof p);",
    "alloca": "T* p = memset(alloca(N * sizeof(T) + zero), 0, N * sizeof(T));",
    "global": "static T p[N] = {1};",
    "constant": "static const T p[N] = {1, };",
}

# Each touches the elements of `q` from `from` up to `to`, or at least the one at `at`.
READS = (
    "sink = q[at];",
    "long sum = 0; for (long i = from; i < to; ++i) sum += q[i]; sink = sum;",
    "long i = to; while (i-- > from && q[i] != 77) {} sink = i;",
    "memcpy(elsewhere, q + from, (to - from) * sizeof(T));",
    "sink = memcmp(elsewhere, q + from, (to - from) * sizeof(T));",
    "sink = __atomic_load_n(q + at, __ATOMIC_ACQUIRE);",
)
WRITES = (
    "q[at] = 5; sink = q[zero];",
    "for (long i = from; i < to; ++i) q[i] += i; sink = q[zero];",
    "for (long i = from; i < to && elsewhere[i - from] == 0; ++i) q[i] = 3; sink = q[zero];",
    "memset(q + from, 0, (to - from) * sizeof(T)); sink = q[zero];",
    "memmove(q + from, elsewhere, (to - from) * sizeof(T)); sink = q[zero];",
    "__atomic_fetch_add(q + at, 1, __ATOMIC_RELAXED); sink = q[zero];",
)


def scene(number: int, chance: random.Random) -> str:
    kind = chance.choice(list(OBJECTS))
    count = chance.choice([chance.randint(1, 9), chance.randint(10, 70), chance.randint(71, 3000)])
    access = chance.choice(READS if kind == "constant" else READS + WRITES)
    on_heap = kind in ("heap", "resized")
    fault = chance.choice(["after", "after", "before",
                           "after" if kind in ("global", "constant") else "late"])
    stray = f"bad * {chance.choice([1, 1, 2, chance.randint(1, 12)])}"
    first, end = {"after": ("0", f"N + {stray}"), "before": (f"-{stray}", "N"),
                  "late": ("0", "N")}[fault]
    limits = (f"long from = {first} + zero, to = {end} + zero, "
              f"at = {'from' if fault == 'before' else 'to - 1'};")
    use = f"{{ {limits} {access} }}"
    make, release = OBJECTS[kind], "free(p);" if on_heap else ""
    helper = ""
    if fault != "late":
        view = f"T* q = (T*){chance.choice(['p', 'hidden(p)'])};"
        body = f"{make} {view} {use} {release}"
    elif kind == "alloca" or chance.random() < 0.5:
        helper = f"APART T* make{number}(void) {{ {make} T* q = hidden(p); {release} return q; }}"
        body = f"T* q = make{number}(); if (!bad) q = hidden(elsewhere); {use}"
    else:
        body = f"T* q; {{ {make} q = hidden(p); {release} }} if (!bad) q = hidden(elsewhere); {use}"
    return (f"#define T {chance.choice(TYPES)}\n#define N {count}\n{helper}\n"
            f"APART void scene{number}(void) {{ {body} }}\n#undef T\n#undef N\n")


def program(seed: int) -> str:
    chance = random.Random(seed)
    scenes = "".join(scene(number, chance) for number in range(SCENES))
    table = ", ".join(f"scene{number}" for number in range(SCENES))
    return (f"{PRELUDE}{scenes}void (*const scenes[])(void) = {{{table}}};\n"
            "int main(int argc, char** argv) {\n  bad = argc > 1;\n"
            f"  for (int i = 0; i < {SCENES}; ++i)\n"
            "    if (!bad || i == atoi(argv[1])) scenes[i](), memset(elsewhere, 0, 40000);\n}\n")


def first_report(executable: Path, *arguments: str) -> str | None:
    done = subprocess.run(
        [executable, *arguments], capture_output=True, text=True, timeout=TIMEOUT_S,
        env=os.environ | {"ASAN_OPTIONS": "symbolize=0:detect_leaks=0", "VIEWSAN_OPTIONS":
                          "halt_on_error=1:external_symbolizer_path=/nonexistent"})
    found = re.search(r"SUMMARY: \w+Sanitizer: (\S+)", done.stderr)
    return found[1] if found else None if done.returncode == 0 else f"status {done.returncode}"


def compare(driver: Path, folder: Path, seed: int) -> tuple[int, int]:
    """Returns how many faults AddressSanitizer and ViewSanitizer report."""
    source, peer, ours = folder / "scenes.c", folder / "peer", folder / "ours"
    source.write_text(program(seed))
    flags = [("-O0", "-O1", "-O2")[seed % 3], "-gline-tables-only", "-w", str(source), "-o"]
    version = subprocess.check_output([driver, "-dumpversion"], text=True).split(".")[0]
    subprocess.check_call([f"clang-{version}", "-fsanitize=address", *flags, peer])
    subprocess.check_call([driver, *flags, ours])
    for executable in (peer, ours):
        if report := first_report(executable):
            sys.exit(f"seed {seed}: {executable.name} gave {report} in the right run")
    verdicts = [(first_report(peer, str(n)), first_report(ours, str(n))) for n in range(SCENES)]
    for number, (theirs, own) in enumerate(verdicts):
        kinds = {kind for end, kind in KINDS.items() if theirs and theirs.endswith(end)}
        if theirs and own not in (kinds or KINDS.values()):
            sys.exit(f"seed {seed}, scene {number}: AddressSanitizer gave {theirs} and "
                     f"ViewSanitizer {own}; --print {seed} shows the program")
    return sum(bool(theirs) for theirs, _ in verdicts), sum(bool(own) for _, own in verdicts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default="build/bin", help="where viewsan-cc is")
    parser.add_argument("--seeds", type=int, nargs=2, default=(1, 2), metavar=("FIRST", "LAST"))
    parser.add_argument("--print", type=int, metavar="SEED", help="only print that program")
    args = parser.parse_args()
    if args.print is not None:
        print(program(args.print), end="")
        return
    with tempfile.TemporaryDirectory() as folder:
        counts = [compare(args.bin / "viewsan-cc", Path(folder), seed)
                  for seed in range(args.seeds[0], args.seeds[1] + 1)]
    theirs, own = map(sum, zip(*counts))
    print(f"of {SCENES * len(counts)} faults, AddressSanitizer found {theirs}, ViewSanitizer {own}")
    if theirs < SCENES * len(counts) / 2:
        sys.exit("AddressSanitizer found too few for the agreement to mean much")


if __name__ == "__main__":
    main()
