"""Small random traces of locks and accesses, all their reorderings, and a program for each."""

import random
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

LOCKS = VARIABLES = 2


class Event(NamedTuple):
    thread: int
    action: str  # lock, unlock, read or write
    target: int


Trace = list[Event]
Pair = tuple[int, int]  # Two positions in a trace, the earlier one first.


def random_thread(chance: random.Random, thread: int) -> Trace:
    """Locks nest in one order, so no reordering deadlocks. No access is a mere repeat."""
    events: Trace = []
    outside = list(range(VARIABLES))
    for _ in range(chance.randint(2, 4)):
        locks = [lock for lock in range(LOCKS) if chance.random() < 0.5]
        unused = list(range(VARIABLES)) if locks else outside
        accesses = []
        if unused and chance.random() < 0.6:
            variable = unused.pop(chance.randrange(len(unused)))
            accesses = [Event(thread, chance.choice(["read", "write"]), variable)]
        events += [*(Event(thread, "lock", lock) for lock in locks), *accesses,
                   *(Event(thread, "unlock", lock) for lock in reversed(locks))]
        if locks:
            outside = list(range(VARIABLES))
    return events


def held(events: Trace) -> set[int]:
    """The locks that are held after these events of one thread."""
    return {lock for lock in range(LOCKS)
            if sum(e.action in ("lock", "unlock") and e.target == lock for e in events) % 2}


def enabled(threads: list[Trace], done: tuple[int, ...]) -> list[int]:
    taken = set().union(*(held(events[:count]) for events, count in zip(threads, done)))
    return [thread for thread, (events, count) in enumerate(zip(threads, done))
            if count < len(events)
            and not (events[count].action == "lock" and events[count].target in taken)]


def after_step(done: tuple[int, ...], thread: int) -> tuple[int, ...]:
    return tuple(count + (each == thread) for each, count in enumerate(done))


def random_trace(chance: random.Random) -> Trace:
    threads = [random_thread(chance, thread) for thread in range(chance.randint(2, 3))]
    trace: Trace = []
    done = (0,) * len(threads)
    while ready := enabled(threads, done):
        goes_on = trace and trace[-1].thread in ready and chance.random() < 0.7
        thread = trace[-1].thread if goes_on else chance.choice(ready)
        trace.append(threads[thread][done[thread]])
        done = after_step(done, thread)
    return trace


def conflicts(trace: Trace) -> set[Pair]:
    return {(i, j) for (i, a), (j, b) in combinations(enumerate(trace), 2)
            if a.thread != b.thread and a.target == b.target
            and {a.action, b.action} in ({"write"}, {"read", "write"})}


def observed_races(trace: Trace) -> set[Pair]:
    """The conflicts that happens-before leaves unordered."""
    before: list[set[int]] = []
    for event in trace:
        direct = [i for i, other in enumerate(trace[:len(before)]) if other.thread == event.thread
                  or (other.action, event.action, other.target) == ("unlock", "lock", event.target)]
        before.append(set(direct).union(*(before[i] for i in direct)))
    return {(i, j) for i, j in conflicts(trace) if i not in before[j]}


def possible_races(trace: Trace) -> set[Pair]:
    """The conflicts that some reordering brings side by side."""
    count = 1 + max(event.thread for event in trace)
    positions = [[i for i, e in enumerate(trace) if e.thread == thread] for thread in range(count)]
    threads = [[trace[i] for i in own] for own in positions]
    start = (0,) * count
    reached, open_states = {start}, [start]
    side_by_side: set[Pair] = set()
    while open_states:
        done = open_states.pop()
        ready = enabled(threads, done)
        side_by_side.update(combinations(sorted(positions[t][done[t]] for t in ready), 2))
        fresh = {after_step(done, thread) for thread in ready} - reached
        reached |= fresh
        open_states += fresh
    return side_by_side & conflicts(trace)


def is_on_record(trace: Trace, pair: Pair) -> bool:
    """Whether no write, and no read by its own thread, has replaced the first access."""
    first = trace[pair[0]]
    return not any(event.target == first.target and (event.action == "write" or event == first)
                   for event in trace[pair[0] + 1:pair[1]])


def quiet_traces(seed: int) -> Iterator[Trace]:
    """Those with a conflict, in which a plain run finds no race."""
    chance = random.Random(seed)
    while True:
        trace = random_trace(chance)
        if conflicts(trace) and not observed_races(trace):
            yield trace


PRELUDE = """
#define _GNU_SOURCE
#include <pthread.h>
#include "luck.h"

static int turn, has_paused, ids[3];

// After a pause the threads go on in any order.
__attribute__((noinline)) static void await(int position) {
  while (peek(&turn) != position && !peek(&has_paused)) {
    for (int i = 0; i < 3; ++i) if (is_paused(peek(&ids[i]))) poke(&has_paused, 1);
    usleep(50);
  }
}
__attribute__((noinline)) static void done(int position) { poke(&turn, position + 1); }
__attribute__((noinline)) static void begin(int thread) { poke(&ids[thread], gettid()); }

static void run(void* (*const* bodies)(void*)) {
  pthread_t threads[3];
  poke(&turn, 0);
  poke(&has_paused, 0);
  for (int i = 0; i < 3; ++i) pthread_create(&threads[i], NULL, bodies[i], NULL);
  for (int i = 0; i < 3; ++i) pthread_join(threads[i], NULL);
}
"""


def program_for(traces: list[Trace]) -> str:
    """Runs the traces that its arguments name. Access I of trace N is the function access_N_I."""
    lines = [PRELUDE]
    for n, trace in enumerate(traces):
        lines.append(f"pthread_mutex_t locks{n}[{LOCKS}]; volatile long data{n}[{VARIABLES}];")
        bodies = [f"begin({thread});" for thread in range(3)]
        for i, (thread, action, target) in enumerate(trace):
            statement = f"pthread_mutex_{action}(&locks{n}[{target}]);"
            if action in ("read", "write"):
                access = f"data{n}[{target}] = 1" if action == "write" else f"data{n}[{target}]"
                statement = f"access_{n}_{i}();"
                lines.append(f"__attribute__((noinline)) long {statement[:-1]} "
                             f"{{ return {access}; }}")
            bodies[thread] += f" await({i}); {statement} done({i});"
        lines += [f"void* body{n}_{thread}(void* none) {{ {body} return none; }}"
                  for thread, body in enumerate(bodies)]
    table = ", ".join(f"{{body{n}_0, body{n}_1, body{n}_2}}" for n in range(len(traces)))
    return "\n".join([*lines, f"static void* (*const traces[][3])(void*) = {{{table}}};",
                      "int main(int count, char** words) {",
                      "  for (int i = 1; i < count; ++i) run(traces[atoi(words[i])]);", "}\n"])
