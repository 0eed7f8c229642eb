"""The master's added rows, and what any duals make a route cost.

A row on a set S of sensors says: entry × (times that routes enter S) + Σ visit[i] × (visits to i)
≥ side. Its dual is spread over stops and arcs, so pricing does not feel it.

A triple's row says that at most one route visits two of its three sensors (Jepsen et al., 2008).
A route counts a pair only if it stays within the triple's memory between the two (Pecin et al.,
2017), which weakens the row and keeps it valid. It is stored as −pairs ≥ −1.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ceem_mc.ground.compiled import kernel
from ceem_mc.models.routes.columns import Fleet, Routes, Stops
from ceem_mc.problem.scaled import Bools, Floats, Ints

SET, BRANCH, TRIPLE = range(3)
Words = NDArray[np.uint64]


@dataclass(frozen=True)
class Cuts:
    """For a triple, `members` is its memory, and `visit` is 1 at its three sensors."""

    kind: Ints
    members: Bools
    visit: Floats
    entry: Floats
    side: Floats

    @classmethod
    def none(cls, sensors: int) -> "Cuts":
        table, column = np.zeros((0, sensors)), np.zeros(0)
        return cls(column.astype(np.int64), table.astype(bool), table, column, column)

    @classmethod
    def one(
        cls,
        kind: int,
        members: Bools,
        *,
        marked: Sequence[int],
        visit: float,
        entry: float,
        side: float,
    ) -> "Cuts":
        visits = np.zeros((1, len(members)))
        visits[0, list(marked)] = visit
        return cls(np.array([kind]), members[None], visits, np.array([entry]), np.array([side]))

    @classmethod
    def connectivity(cls, members: Bools, key: int) -> "Cuts":
        """A set is entered if `key`, one of its sensors, is visited."""
        return cls.one(SET, members, marked=[key], visit=-1.0, entry=1.0, side=0.0)

    @classmethod
    def capacity(cls, members: Bools, chargers: float) -> "Cuts":
        """A set is entered by as many chargers as its rescues need."""
        return cls.one(SET, members, marked=[], visit=0.0, entry=1.0, side=float(chargers))

    @classmethod
    def edge(cls, sensors: int, ends: Sequence[int]) -> "Cuts":
        """An edge is travelled: its ends are visited more often than the pair is entered."""
        members = np.isin(np.arange(sensors), ends)
        return cls.one(BRANCH, members, marked=ends, visit=1.0, entry=-1.0, side=1.0)

    @classmethod
    def entries(cls, members: Bools, sign: int, count: int) -> "Cuts":
        """A set is entered at least `count` times, or with a `sign` of −1 at most that often."""
        return cls.one(
            BRANCH, members, marked=[], visit=0, entry=float(sign), side=float(sign * count)
        )

    @classmethod
    def triple(cls, three: Sequence[int], memory: Bools) -> "Cuts":
        return cls.one(TRIPLE, memory, marked=three, visit=1.0, entry=0.0, side=-1.0)

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, chosen: Bools | Ints) -> "Cuts":
        return Cuts(*(values[chosen] for values in vars(self).values()))

    def joined(self, others: Iterable["Cuts"]) -> "Cuts":
        fields = zip(*(vars(each).values() for each in (self, *others)), strict=True)
        return Cuts(*map(np.concatenate, fields))

    def with_whole_memories(self) -> "Cuts":
        members = self.members | (self.kind == TRIPLE)[:, None]
        return Cuts(self.kind, members, self.visit, self.entry, self.side)

    def coefficients(self, routes: Routes) -> Floats:
        """A row for each cut, and a column for each route."""
        return _coefficients(
            self.kind, self.members, self.visit, self.entry, routes.first, routes.stops
        )


@kernel
def _coefficients(
    kind: Ints, members: Bools, visit: Floats, entry: Floats, first: Ints, stops: Stops
) -> Floats:
    matrix = np.zeros((len(kind), len(first) - 1))
    for cut in range(len(kind)):
        for route in range(len(first) - 1):
            total, state = 0.0, False
            for place in range(first[route], first[route + 1]):
                stop = stops[place]
                if not members[cut, stop]:
                    state = False
                elif kind[cut] != TRIPLE:
                    total, state = total + visit[cut, stop] + entry[cut] * (not state), True
                elif visit[cut, stop]:
                    total, state = total - state, not state
            matrix[cut, route] = total
    return matrix


def _as_words(table: Bools) -> Words:
    """For each sensor, a bit for each row of the table. Labels take three words."""
    padded = np.zeros((table.shape[1], 64 * max(3, -(-len(table) // 64))), dtype=bool)
    padded[:, : len(table)] = table.T
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


@dataclass(frozen=True)
class Prices:
    """Under duals of the right signs, every plan has

    moving − price × charging ≥ constant + Σ cost(route),
    cost(route) = length − price × spend − Σ prize[stop] + Σ on_arc[arc] + Σ toll × pairs.
    """

    fleet: Fleet
    price: float
    constant: float
    prize: Floats
    on_arc: Floats
    in_triple: Words
    in_memory: Words
    tolls: Floats

    @classmethod
    def of(cls, fleet: Fleet, price: float, sensors: Floats, cuts: Cuts, duals: Floats) -> "Prices":
        is_triple = cuts.kind == TRIPLE
        sets, triples = (np.flatnonzero((duals > 0) & (is_triple == k)) for k in (False, True))
        inside = cuts.members[sets].astype(float)
        # A stop in a set counts as an entry, and an arc within the set takes that back.
        per_entry = duals[sets] * cuts.entry[sets]
        return cls(
            fleet,
            price,
            float(sensors.sum() + duals @ cuts.side),
            sensors + duals[sets] @ cuts.visit[sets] + per_entry @ inside,
            (inside.T * per_entry) @ inside,
            _as_words(cuts.visit[triples] > 0),
            _as_words(cuts.members[triples]),
            duals[triples],
        )

    def costs(self, routes: Routes) -> Floats:
        tables = self.prize, self.on_arc, self.in_triple, self.in_memory, self.tolls
        return (
            routes.length - self.price * routes.spend + _dues(*tables, routes.first, routes.stops)
        )

    def choices(self, cheapest_route: Floats) -> Floats:
        """Each station's cheapest. Without a floor, a charger can also stay home for nothing."""
        return cheapest_route if self.fleet.scaled.floor > 0 else np.minimum(cheapest_route, 0.0)

    def bound(self, cheapest_route: Floats) -> float:
        """The Lagrangian bound, given no more than each station's cheapest route."""
        choices = self.choices(cheapest_route)
        return (
            np.inf
            if np.isposinf(choices).any()
            else self.constant + float(self.fleet.sizes @ choices)
        )


@kernel
def _dues(
    prize: Floats,
    on_arc: Floats,
    in_triple: Words,
    in_memory: Words,
    tolls: Floats,
    first: Ints,
    stops: Stops,
) -> Floats:
    dues = np.zeros(len(first) - 1)
    for route in range(len(dues)):
        begin, end, total = first[route], first[route + 1], 0.0
        for place in range(begin, end):
            total += (on_arc[stops[place - 1], stops[place]] if place > begin else 0) - prize[
                stops[place]
            ]
        for word in range(-(-len(tolls) // 64)):
            odd = np.uint64(0)
            for place in range(begin, end):
                odd &= in_memory[stops[place], word]
                paired = odd & in_triple[stops[place], word]
                odd ^= in_triple[stops[place], word]
                while paired:
                    total += tolls[64 * word + np.int64(trailing_zeros(paired))]
                    paired &= paired - np.uint64(1)
        dues[route] = total
    return dues
