"""The master's added rows.

A row on a set S of sensors says: entry × (times that routes enter S) + Σ visit[i] × (visits to i)
≥ side. Its dual is spread over stops and arcs, so pricing does not feel it. It counts the routes of
some stations, or of all.

A subset-row cut says that at most one route visits two of its three sensors (Jepsen et al., 2008).
A route counts a pair only if it keeps to the edges in the cut's memory between the two (Pecin,
Contardo, Desaulniers and Uchoa, 2017), which weakens the row and keeps it valid. It is stored as
−pairs ≥ −1.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import kernel
from ceem_mc.models.routes.columns import Routes, Stops
from ceem_mc.problem.scaled import Bools, Floats, Ints

CONNECTIVITY, CAPACITY, FLOOR, BRANCH, SUBSET_ROW = range(5)
# A cut has a bit for each station that it counts. Beyond so many, stations share a bit.
EVERY_STATION, _STATION_BITS = -1, 62
# A memory has a word for each sensor, with bit j % LINKS for an edge to sensor j. It holds the
# edges that both their ends name, and so perhaps a few more than were meant, which does no harm.
Words = NDArray[np.uint64]
LINKS, EVERY_EDGE = 64, np.uint64(2**64 - 1)


def memory_of(sensors: int, tails: Ints | Stops, heads: Ints | Stops) -> Words:
    memory, ends = np.zeros(sensors, np.uint64), np.append(tails, heads).astype(np.int64)
    bits = np.uint64(1) << (np.append(heads, tails) % LINKS).astype(np.uint64)
    np.bitwise_or.at(memory, ends, bits)
    return memory


def edges_in(memory: Words) -> Ints:
    """A row for each, with the lower sensor first."""
    links = (np.arange(len(memory)) % LINKS).astype(np.uint64)
    names = memory[:, None] >> links & np.uint64(1) > 0
    return np.argwhere(np.triu(names & names.T, 1))


def station_bits(stations: Ints | int) -> Ints:
    return np.asarray(1 << np.asarray(stations, np.int64) % _STATION_BITS)


@dataclass(frozen=True)
class Cuts:
    """Only a subset row has a `memory`. Its `members` are its three sensors."""

    kind: Ints
    members: Bools
    visit: Floats
    entry: Floats
    side: Floats
    stations: Ints
    memory: Words

    @classmethod
    def none(cls, sensors: int) -> "Cuts":
        return cls.one(BRANCH, np.zeros(sensors, dtype=bool), 0, 0, 0)[np.zeros(0, np.int64)]

    @classmethod
    def one(cls, kind: int, members: Bools, entry: float, side: float, stations: int) -> "Cuts":
        visit, (kinds, bits) = np.zeros((1, len(members))), np.array([[kind], [stations]])
        entries, sides = np.array([[entry], [side]], dtype=float)
        return cls(kinds, members[None], visit, entries, sides, bits, visit.astype(np.uint64))

    @classmethod
    def connectivity(cls, members: Bools, key: int, stations: int = EVERY_STATION) -> "Cuts":
        """A set is entered if `key`, one of its sensors, is visited. Each route keeps this."""
        (cut := cls.one(CONNECTIVITY, members, 1, 0, stations)).visit[0, key] = -1
        return cut

    @classmethod
    def capacity(cls, members: Bools, chargers: float) -> "Cuts":
        """A set is entered by as many chargers as its rescues need."""
        return cls.one(CAPACITY, members, 1, chargers, EVERY_STATION)

    @classmethod
    def floor(cls, members: Bools, stations: int, leaving: float) -> "Cuts":
        """So many of these stations' chargers leave a set, which cannot fill all their floors."""
        return cls.one(FLOOR, ~members, 1, leaving, stations)

    @classmethod
    def edge(cls, sensors: int, ends: Sequence[int]) -> "Cuts":
        """An edge is travelled: its ends are visited more often than the pair is entered."""
        cut = cls.one(BRANCH, np.isin(np.arange(sensors), ends), -1, 1, EVERY_STATION)
        return replace(cut, visit=cut.members.astype(float))

    @classmethod
    def entries(
        cls, members: Bools, sign: int, count: int, stations: int = EVERY_STATION
    ) -> "Cuts":
        """A set is entered at least `count` times, or with a `sign` of −1 at most that often."""
        return cls.one(BRANCH, members, sign, sign * count, stations)

    @classmethod
    def subset_row(cls, three: Sequence[int], memory: Words) -> "Cuts":
        members = np.isin(np.arange(len(memory)), three)
        return replace(cls.one(SUBSET_ROW, members, 0, -1, EVERY_STATION), memory=memory[None])

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, chosen: Bools | Ints) -> "Cuts":
        return Cuts(*(values[chosen] for values in vars(self).values()))

    def joined(self, others: Iterable["Cuts"]) -> "Cuts":
        fields = zip(*(vars(each).values() for each in (self, *others)), strict=True)
        return Cuts(*map(np.concatenate, fields))

    @property
    def subset_rows(self) -> int:
        return int(np.count_nonzero(self.kind == SUBSET_ROW))

    def with_whole_memories(self) -> "Cuts":
        return replace(self, memory=self.memory | EVERY_EDGE * (self.kind == SUBSET_ROW)[:, None])

    def same_rows(self, others: "Cuts") -> Bools:
        """For each cut and each of the others, whether they are subset rows on the same sensors."""
        shared = self.members.astype(np.float32) @ others.members.T.astype(np.float32)
        are_rows = np.outer(self.kind == SUBSET_ROW, others.kind == SUBSET_ROW)
        return np.asarray(are_rows & (shared == 3))

    def coefficients(self, routes: Routes) -> Floats:
        """A row for each cut, and a column for each route."""
        rows = self.kind, self.members, self.visit, self.entry, self.memory
        return _coefficients(rows, self.counts(routes.station), routes.first, routes.stops)

    def counts(self, stations: Ints) -> Bools:
        """For each cut and each of these stations, whether it counts that one's routes."""
        return np.asarray(self.stations[:, None] & station_bits(stations) != 0)


@kernel
def _coefficients(
    rows: tuple[Ints, Bools, Floats, Floats, Words], counts: Bools, first: Ints, stops: Stops
) -> Floats:
    kind, members, visit, entry, memory = rows
    matrix = np.zeros((len(kind), len(first) - 1))
    for cut in range(len(kind)):
        for route in range(len(first) - 1):
            if not counts[cut, route]:
                continue
            total, state, before = 0.0, False, stops[first[route]]
            for place in range(first[route], first[route + 1]):
                stop = stops[place]
                if kind[cut] == SUBSET_ROW:
                    if state:
                        there = memory[cut, before] >> np.uint64(stop % LINKS)
                        back = memory[cut, stop] >> np.uint64(before % LINKS)
                        state = there & back & np.uint64(1) != 0
                    if members[cut, stop]:
                        total, state = total - state, not state
                elif members[cut, stop]:
                    total, state = total + visit[cut, stop] + entry[cut] * (not state), True
                else:
                    state = False
                before = stop
            matrix[cut, route] = total
    return matrix
