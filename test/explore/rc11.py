"""Lists the executions of a small program that RC11's axioms allow, by trying every graph.

The axioms are those of "Repairing Sequential Consistency in C/C++11" (Lahav, Vafeiadis, Kang, Hur
and Dreyer, 2017), with C++20's release sequences. This shares no code or method with the explorer.

A program is threads separated by `|`, of statements separated by `;`:

    load PLACE ORDER            store PLACE ORDER VALUE     fence - ORDER
    add PLACE ORDER VALUE       swap PLACE ORDER VALUE      cas PLACE ORDER NEW EXPECTED ORDER

Its outcome is the values read, in the order of the text, and then the last value of each place.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

PLACES = "xyz"
ACQUIRING = ("acq", "acq_rel", "sc")
RELEASING = ("rel", "acq_rel", "sc")

Outcome = tuple[int, ...]
Pair = tuple[int, int]


class Relation:
    """Holds each event's successors as the bits of a number."""

    def __init__(self, rows: Iterable[int]) -> None:
        self.rows = list(rows)

    def __or__(self, other: "Relation") -> "Relation":
        return Relation(a | b for a, b in zip(self.rows, other.rows))

    def __and__(self, other: "Relation") -> "Relation":
        return Relation(a & b for a, b in zip(self.rows, other.rows))

    def __sub__(self, other: "Relation") -> "Relation":
        return Relation(a & ~b for a, b in zip(self.rows, other.rows))

    def __matmul__(self, other: "Relation") -> "Relation":
        return Relation(map(other.image, self.rows))

    def __bool__(self) -> bool:
        return any(self.rows)

    def image(self, events: int) -> int:
        result = 0
        while events:
            result |= self.rows[(events & -events).bit_length() - 1]
            events &= events - 1
        return result

    def closure(self) -> "Relation":
        rows = self.rows
        for middle in range(len(rows)):
            onward = rows[middle]
            if onward:
                rows = [row | onward if row >> middle & 1 else row for row in rows]
        return Relation(rows)

    def is_irreflexive(self) -> bool:
        return not any(row >> event & 1 for event, row in enumerate(self.rows))

    def is_acyclic(self) -> bool:
        return self.closure().is_irreflexive()


@dataclass(frozen=True)
class Event:
    thread: int  # Negative for an initial write.
    kind: str  # R, W or F. An update is an R and then a W.
    place: str
    order: str
    value: int = 0
    is_update: bool = False  # On the W.
    adds: bool = False
    demand: tuple[int, bool] | None = None  # A value that the R must, or must not, return.


def variants_of(thread: int, statement: str) -> list[list[Event]]:
    name, place, order, *rest = statement.split()
    if name in ("load", "fence"):
        return [[Event(thread, "R" if name == "load" else "F", place, order)]]
    write = Event(thread, "W", place, order, int(rest[0]), name != "store", name == "add")
    if name == "store":
        return [[write]]
    if name != "cas":
        return [[Event(thread, "R", place, order), write]]
    return [[Event(thread, "R", place, order, demand=(int(rest[1]), True)), write],
            [Event(thread, "R", place, rest[2], demand=(int(rest[1]), False))]]


class Skeleton:
    """The events of a program, once it is settled which of its CASes succeed."""

    def __init__(self, events: list[Event]) -> None:
        self.events = events
        numbered = list(enumerate(events))
        self.reads = [i for i, e in numbered if e.kind == "R"]
        self.writes = {place: [i for i, e in numbered if e.kind == "W" and e.place == place]
                       for place in PLACES}
        pairs = list(itertools.product(numbered, repeat=2))
        self.sb = self.relation((i, j) for (i, a), (j, b) in pairs
                                if b.thread >= 0 and i < j and a.thread in (-1, b.thread))
        self.same_place = self.relation((i, j) for (i, a), (j, b) in pairs
                                        if a.place == b.place and a.kind != "F")
        self.rmw = self.relation((i - 1, i) for i, e in numbered if e.is_update)
        self.identity = self.only(lambda e: True)
        fence = self.only(lambda e: e.kind == "F")
        self.release = (self.only(lambda e: e.kind != "R" and e.order in RELEASING)
                        @ (self.identity | fence @ self.sb) @ self.only(lambda e: e.kind == "W"))
        self.acquire = ((self.identity | self.sb @ fence)
                        @ self.only(lambda e: e.kind != "W" and e.order in ACQUIRING))
        self.sc = self.only(lambda e: e.order == "sc")
        self.sc_fence = self.sc & fence

    def relation(self, pairs: Iterable[Pair]) -> Relation:
        rows = [0] * len(self.events)
        for source, target in pairs:
            rows[source] |= 1 << target
        return Relation(rows)

    def only(self, holds: Callable[[Event], bool]) -> Relation:
        return self.relation((i, i) for i, event in enumerate(self.events) if holds(event))

    def value(self, number: int, sources: dict[int, int]) -> int:
        event = self.events[number]
        if event.kind == "R":
            return self.value(sources[number], sources)
        return event.value + (self.value(number - 1, sources) if event.adds else 0)

    def meets_demands(self, sources: dict[int, int]) -> bool:
        return all((self.value(read, sources) == demand[0]) == demand[1]
                   for read in self.reads if (demand := self.events[read].demand))

    def is_sequential(self, hb: Relation, mo_rb: Relation, eco: Relation) -> bool:
        elsewhere = self.sb - self.same_place
        scb = self.sb | elsewhere @ hb @ elsewhere | hb & self.same_place | mo_rb
        base = (self.sc | self.sc_fence @ hb) @ scb @ (self.sc | hb @ self.sc_fence)
        return (base | self.sc_fence @ (hb | hb @ eco @ hb) @ self.sc_fence).is_acyclic()

    def outcomes_with(self, sources: dict[int, int]) -> Iterator[Outcome]:
        rf = self.relation((write, read) for read, write in sources.items())
        if not (self.sb | rf).is_acyclic() or not self.meets_demands(sources):
            return
        sequence = self.identity | (rf @ self.rmw).closure()
        hb = (self.sb | self.release @ sequence @ rf @ self.acquire).closure()
        inverse = self.relation(sources.items())
        for orders in itertools.product(*(itertools.permutations(w) for w in self.writes.values())):
            if any(hb.rows[b] >> a & 1 for order in orders for a, b in itertools.pairwise(order)):
                continue  # The axiom of coherence would refuse it too, only more slowly.
            mo = self.relation(p for order in orders for p in itertools.combinations(order, 2))
            rb = inverse @ mo
            eco = (rf | mo | rb).closure()
            if ((hb @ (self.identity | eco)).is_irreflexive() and not self.rmw & (rb @ mo)
                    and self.is_sequential(hb, mo | rb, eco)):
                shown = [*self.reads, *(order[-1] for order in orders)]
                yield tuple(self.value(event, sources) for event in shown)

    def outcomes(self) -> Iterator[Outcome]:
        choices = [self.writes[self.events[read].place] for read in self.reads]
        for sources in itertools.product(*choices):
            yield from self.outcomes_with(dict(zip(self.reads, sources)))


def executions(program: str) -> Counter[Outcome]:
    """How many allowed graphs have each outcome."""
    variants = [variants_of(thread, statement) for thread, text in enumerate(program.split("|"))
                for statement in text.split(";")]
    initial = [Event(-1, "W", place, "rlx") for place in PLACES]
    found: Counter[Outcome] = Counter()
    for chosen in itertools.product(*variants):
        found.update(Skeleton([*initial, *itertools.chain(*chosen)]).outcomes())
    return found
