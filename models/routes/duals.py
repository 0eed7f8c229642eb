"""What any duals make a route cost, and the Lagrangian bound that follows.

Give each sensor a dual u, at most 0 unless it must be visited, and each cut a dual v ≥ 0. Adding up
the rows shows that the objective's linear form is, for every plan,

    at least  Σ u + Σ v × side + Σ cost(route) − Σ u over the sensors that it leaves out,
    cost(route) = form(length, spend, −saved) − Σ prize[stop] + Σ on_arc[arc] + Σ penalty × pairs.

A prize is u plus the stop's part in the cuts on sets that count the route's station, and a
penalty is a subset row's v. Where deaths count, the constant also has one for each threatened
sensor.

A user's rows are cuts too. Their duals also fall on a route's length, spend and saves, so each
station has its own form, and on a charger's leaving at all. A route may spend less than its best,
so the reward is never below 0.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ceem_mc.ground.compiled import inlined_kernel, kernel
from ceem_mc.models.routes.columns import Routes, Stops
from ceem_mc.models.routes.cuts.rows import LINKS, SUBSET_ROW, Cuts, Words
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Bools, Floats, Ints

# Sums of larger duals could overflow.
_LARGEST_DUAL = 1e250


class SubsetRows(NamedTuple):
    """For each sensor, a bit for each cut that it is in. `remembering` reads the `memory`."""

    member: Words
    memory: Words
    penalty: Floats

    @classmethod
    def of(cls, rows: Cuts, penalty: Floats) -> "SubsetRows":
        member = _as_words(rows.members)
        memory = np.zeros((len(member) if len(rows) else 0, LINKS, member.shape[1]), np.uint64)
        if len(rows):
            _sort_by_edge(rows.memory, memory)
        return cls(member, memory, penalty)


class SetCuts(NamedTuple):
    """For each sensor, a bit for each set that it is in. For each station, one for each cut that
    counts its routes.
    """

    member: Words
    counted: Words
    per_entry: Floats


def _as_words(table: Bools) -> Words:
    """For each sensor, a bit for each row of the table. Labels take three words."""
    padded = np.zeros((table.shape[1], 64 * max(3, -(-len(table) // 64))), dtype=bool)
    padded[:, : len(table)] = table.T
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


@dataclass(frozen=True)
class Duals:
    """`prize` has a row for each station. `size` is at least the sum of all that a route collects,
    or that makes up the `constant`.
    """

    fleet: Fleet
    form: LinearForm
    of_sensors: Floats
    cuts: Cuts
    of_cuts: Floats
    constant: float
    prize: Floats
    set_cuts: SetCuts
    subset_rows: SubsetRows
    size: float
    # For each station: its travel, reward and prize, and the cost of a charger that stays home.
    weights: Floats
    at_home: Floats
    on_added_arcs: Floats | None

    @classmethod
    def of(
        cls, fleet: Fleet, form: LinearForm, required: Bools, cuts: Cuts, values: Floats
    ) -> Self:
        """From any numbers at all, the sensors', the user's rows' and then the cuts'. One that has
        the wrong sign, or is no number, becomes 0.
        """
        u, v = np.split(np.where(np.abs(values) < _LARGEST_DUAL, values, 0.0), [len(required)])
        u, added = np.where(required, u, np.minimum(u, 0.0)), fleet.rows
        w, v = np.split(np.maximum(v, 0.0), [added.count])
        worth = added.worth(w := np.append(w, np.ones(len(added) - added.count)))
        at_home, *totals = worth.totals.T
        weights = np.array(
            [form.travel - totals[0], form.reward + totals[1], form.prize + totals[2]]
        )
        weights[1] = np.maximum(weights[1], 0.0)
        is_row = cuts.kind == SUBSET_ROW
        sets, rows = np.flatnonzero((v > 0) & ~is_row), np.flatnonzero((v > 0) & is_row)
        inside, counted = cuts.members[sets], cuts.counts(np.arange(len(fleet.stations)))[sets]
        # A stop in a set counts as an entry, and an arc within the set takes that back.
        per_entry, scaled = v[sets] * cuts.entry[sets], fleet.scaled
        collected = np.abs(u).sum() + v @ np.abs(cuts.side) + 3 * v[sets] @ inside.sum(axis=1)
        collected += w @ fleet.row_sizes if len(added) else 0.0
        all_dead = form.prize * scaled.threatened.sum()
        in_sets = counted.T @ (v[sets, None] * cuts.visit[sets] + per_entry[:, None] * inside)
        return cls(
            fleet,
            form,
            of_sensors=u,
            cuts=cuts,
            of_cuts=v,
            constant=float(
                u.sum() + v @ cuts.side + all_dead + w @ added.side - fleet.sizes @ at_home
            ),
            prize=u + in_sets + worth.visits,
            set_cuts=SetCuts(_as_words(inside), _as_words(counted), per_entry),
            subset_rows=SubsetRows.of(cuts[rows], v[rows]),
            size=float(collected + all_dead + form.reward * fleet.most_spend),
            weights=weights,
            at_home=at_home,
            on_added_arcs=worth.arcs,
        )

    def form_at(self, station: Ints | int) -> LinearForm:
        travel, reward, prize = self.weights[:, station]
        return self.form._replace(travel=travel, reward=reward, prize=prize)

    def on_arcs(self, stations: Ints | int, tails: Ints | Stops, heads: Ints | Stops) -> Floats:
        own = self._on_added(stations, tails, heads)
        if not len(self.set_cuts.per_entry):
            return np.zeros(len(tails)) + own
        ends = np.empty((3, len(tails)), np.int32)
        ends[0], ends[1], ends[2] = stations, tails, heads
        return _on_arcs(self.set_cuts, ends) + own

    def _on_added(self, *arcs: Ints | Stops | int) -> Floats | float:
        return 0.0 if self.on_added_arcs is None else -self.on_added_arcs[arcs]

    def costs(self, routes: Routes) -> Floats:
        paths = routes.station, routes.first, routes.stops
        dues = _dues(self.prize, self.set_cuts, self.subset_rows, *paths)
        if self.on_added_arcs is not None:
            owner, stops, inner = routes.owner, routes.stops, routes.followed
            on_arcs = self._on_added(routes.station[owner[inner]], stops[inner], stops[inner + 1])
            np.add.at(dues, owner[inner], on_arcs)
        return routes.in_form(self.form_at(routes.station)) + dues

    def cheapest(self, routes: Routes, costs: Floats | None = None) -> Floats:
        """Each station's least cost among these routes."""
        least = np.full(len(self.fleet.stations), math.inf)
        np.minimum.at(least, routes.station, self.costs(routes) if costs is None else costs)
        return least

    def error(self, cost: Floats | float) -> Floats:
        """How far floating point can misstate a route that costs about this much.

        A sum of k terms is off by at most k × machine epsilon × the sum of their sizes. Artificial
        columns can push duals to millions of legs, and this then outgrows any fixed tolerance.
        """
        terms = self.fleet.scaled.sensors + len(self.set_cuts.per_entry) + len(self.fleet.rows) + 16
        return np.asarray(terms * math.ulp(1.0) * (2 * self.size + np.abs(cost)))

    def loosened(self, limit: Floats | float) -> Floats:
        """No route within the limit is worked out to cost more, and no route that ties with one."""
        reward = self.form.reward * self.fleet.most_spend + self.form.prize
        return np.asarray(limit + self.error(limit) + 1e-11 * (np.abs(limit) + reward) + 1e-300)

    def choices(self, cheapest_route: Floats) -> Floats:
        """Each station's cheapest. Without a floor, a charger can also stay home."""
        return np.minimum(cheapest_route, np.where(self.fleet.must_work, math.inf, self.at_home))

    def estimate(self, cheapest_route: Floats) -> float:
        """The bound as it would be without rounding, if no routes were cheaper than these."""
        choices = self.choices(cheapest_route)
        if np.isposinf(choices).any():
            return math.inf
        return self.constant + float(self.fleet.sizes @ choices)


@dataclass(frozen=True)
class Witness:
    """No route of a station costs less than its `cheapest`, so no plan in the region that was
    priced has a form below `bound`.
    """

    duals: Duals
    cheapest: Floats

    @property
    def bound(self) -> float:
        duals = self.duals
        estimate = duals.estimate(self.cheapest)
        if not math.isfinite(estimate):
            return math.inf if estimate > 0 else -math.inf
        errors = duals.error(0.0) + duals.fleet.sizes @ duals.error(duals.choices(self.cheapest))
        return estimate - float(errors)

    def limits(self, cutoff: float) -> Floats:
        """What a route of each station may cost in a plan below the cutoff.

        A plan's form is at least the bound plus any one route's excess over the cheapest.
        """
        return self.duals.loosened(self.duals.choices(self.cheapest) + (cutoff - self.bound))


@inlined_kernel
def add_bits(total: float, values: Floats, bits: Any, word: int) -> float:
    """With the values that have a bit in this word."""
    while bits:
        total += values[np.uint64(64 * word) + trailing_zeros(bits)]
        bits &= bits - np.uint64(1)
    return total


@inlined_kernel
def _on_arc(cuts: SetCuts, station: Any, tail: int, head: int) -> float:
    total = 0.0
    for word in range(-(-len(cuts.per_entry) // 64)):
        within = cuts.counted[station, word] & cuts.member[tail, word] & cuts.member[head, word]
        total = add_bits(total, cuts.per_entry, within, word)
    return total


@kernel
def _on_arcs(cuts: SetCuts, ends: Stops) -> Floats:
    dues = np.zeros(ends.shape[1])
    for arc in range(len(dues)):
        dues[arc] = _on_arc(cuts, np.int64(ends[0, arc]), ends[1, arc], ends[2, arc])
    return dues


@kernel
def _sort_by_edge(by_row: Words, by_edge: Words) -> None:
    for row in range(len(by_row)):
        bit = np.uint64(1) << np.uint64(row & 63)
        for sensor in range(by_row.shape[1]):
            links = by_row[row, sensor]
            while links:
                by_edge[sensor, trailing_zeros(links), row >> 6] |= bit
                links &= links - np.uint64(1)


@inlined_kernel
def remembering(rows: SubsetRows, one: int, other: int, word: int) -> Any:
    """A bit for each row that has the edge between two sensors in its memory."""
    i, j, last = np.uint64(one), np.uint64(other), np.uint64(LINKS - 1)
    return rows.memory[i, j & last, word] & rows.memory[j, i & last, word]


@kernel
def _dues(
    prize: Floats, cuts: SetCuts, rows: SubsetRows, station: Ints, first: Ints, stops: Stops
) -> Floats:
    """What the duals add to each route's cost."""
    dues = np.zeros(len(station))
    for route in range(len(dues)):
        begin, end, total = first[route], first[route + 1], 0.0
        for place in range(begin, end):
            total -= prize[station[route], stops[place]]
            if place > begin:
                total += _on_arc(cuts, station[route], stops[place - 1], stops[place])
        for word in range(-(-len(rows.penalty) // 64)):
            odd = rows.member[stops[begin], word]
            for place in range(begin + 1, end):
                odd &= remembering(rows, stops[place - 1], stops[place], word)
                total = add_bits(total, rows.penalty, odd & rows.member[stops[place], word], word)
                odd ^= rows.member[stops[place], word]
        dues[route] = total
    return dues
