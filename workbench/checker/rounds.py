"""The tree of a round's certificate, its cuts, and the bound at each leaf.

Take any plan, and leave out each stop that is repeated, or at a sensor that another charger
charges, or at one that has no room and is neither required nor threatened. Legs are shortest paths,
so it keeps its rules and is no worse. It is such plans that the tree divides.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .pricing import Pricer, Prices
from .problem import DOWN, UP, Problem
from .reading import Bools, Entry, Floats, RefusalError

DEEPEST, MOST_CUTS, MOST_SUBSET_ROWS = 2_000, 2_000, 64
# The linear form is travel × moving − reward × charging + prize × deaths. Under efficiency the
# reward is the leaf's level. Under makespan each leaf must show that it has no plan.
Weights = tuple[int, float, int]
_WEIGHTS = {"travel": (1, 0, 0), "charge": (0, 1, 0), "deaths": (0, 0, 1), "makespan": (1, 0, 0)}


class Row(NamedTuple):
    """Over the routes of some chargers: sign × entries into a set + Σ visit × visits ≥ side."""

    chargers: Bools
    members: Bools
    sign: int
    side: int
    visit: Floats | float = 0.0


class Side(NamedTuple):
    """Of a split. On the second, the chargers visit the sensor, the edge is travelled, or they
    enter the set more often than the row that was `asked` allows.
    """

    asked: Row
    kind: str
    is_second: bool = False


class Leaf:
    """The plans on each of the sides in its `path`, and the duals that it has for them."""

    def __init__(self, p: Problem, is_lean: bool, path: list[Side], line: Entry) -> None:
        self.problem, self.is_lean, self.required = p, is_lean, p.required.copy()
        useful = p.required | p.threatened | (p.room > 0) & (not is_lean)
        self.open = np.tile(useful, (p.chargers, 1))
        self.barred, self.rows = list[Any](), list[Row]()
        for side in path:
            self._keep_to(*side)
        self.is_priced = bool(line.fields)
        if self.is_priced:
            self._read_duals(line)

    def _keep_to(self, asked: Row, kind: str, is_second: bool) -> None:
        self.required |= asked.members & is_second & (kind != "entries")
        if kind == "visit":
            self.open[np.ix_(asked.chargers != is_second, asked.members)] = False
        elif kind == "entries":
            self.rows.append(asked._replace(sign=1, side=1 - asked.side) if is_second else asked)
        elif is_second:
            # Its ends are visited once more than the pair is entered.
            self.rows.append(asked._replace(side=1, visit=asked.members.astype(float)))
        else:
            self.barred.append(np.flatnonzero(asked.members))

    def _read_duals(self, line: Entry) -> None:
        p, cuts = self.problem, line.entries("cuts", MOST_CUTS)
        self.level, self.cheapest = line.number("level", 0), line.numbers("cheapest", p.chargers)
        self.u = line.numbers("sensors", p.sensors)
        line.require((self.u[~self.required] <= 0).all(), "only a required sensor has a prize")
        self.v = np.append(
            line.numbers("splits", len(self.rows), 0), [c.number("dual", 0) for c in cuts]
        )
        self.rows += map(self._cut, cuts)
        # At most one route visits two of a subset row's sensors. Such a pair counts only if the
        # route keeps to the edges in the row's memory between the two.
        self.penalty, self.member = np.zeros(MOST_SUBSET_ROWS), np.zeros(p.sensors + 1, np.uint64)
        self.linked = np.zeros((p.sensors + 1,) * 2, np.uint64)
        for row, cut in enumerate(line.entries("subset-rows", MOST_SUBSET_ROWS)):
            self.member[cut.indices("sensors", p.sensors, 3)] |= (bit := np.uint64(1 << row))
            for edge in cut.each("memory", p.sensors**2):
                ends = edge.indices("memory", p.sensors, 2)
                self.linked[ends, ends[::-1]] |= bit
            self.penalty[row] = cut.number("dual", 0)

    def _cut(self, cut: Entry) -> Row:
        """A cut names its sets. Its side follows from the instance."""
        p, kind = self.problem, cut.word("cut", ("connectivity", "capacity", "floor"))
        members, chargers = cut.subset("sensors", p.sensors), cut.subset("chargers", p.chargers)
        if kind == "connectivity":
            # A route that visits the key has entered the set.
            cut.require(members[key := cut.index("key", p.sensors)], "a key must be in its set")
            return Row(chargers, members, 1, 0, -1.0 * (np.arange(p.sensors) == key))
        if kind == "capacity":
            # It takes so many of the largest chargers to carry the set's needs.
            cut.require(chargers.all(), "a capacity cut counts all chargers")
            carried = np.cumsum([0.0, *np.sort(p.budget)[::-1]]) * UP
            return Row(chargers, members, 1, int((carried < p.need[members].sum()).sum()))
        # The other sensors have room for the floors of only so many.
        cut.require(chargers.any() and p.floor[chargers].all(), "a floor cut needs floors")
        floors = np.minimum(p.room[~members] / p.floor[chargers].min(), 1.0).sum()
        return Row(chargers, members, 1, int(chargers.sum()) - int(floors * UP))

    def _on_grain(self, weights: Weights) -> tuple[float, Floats, Floats, Floats]:
        """A power of two, and the duals as whole multiples of it. No path's sum of such costs is
        large enough to be rounded.
        """
        p, (travel, reward, prize) = self.problem, weights
        step = abs(self.u).max() + 2 * self.v.sum() + self.penalty.sum() + prize + 1e-100
        size = (p.sensors + 2) * step + 2 * travel * p.most_moving.max() + reward * p.budget.max()
        grain = 2.0 ** (math.frexp(size)[1] - 51)
        u, v, penalty = (np.trunc(d / grain) * grain for d in (self.u, self.v, self.penalty))
        return grain, u, v, penalty

    def prices(self, charger: int, weights: Weights) -> Prices:
        """A route costs its part of the linear form, less the duals of the rows that it is in."""
        p, (travel, reward, prize) = self.problem, weights
        (grain, u, v, penalty), moving = self._on_grain(weights), p.moving(charger)
        arcs = np.floor(moving / grain) * grain if travel else np.where(moving < np.inf, 0, np.inf)
        stops = np.where(self.open[charger], -u, np.inf)
        own = [(row, dual) for row, dual in zip(self.rows, v, strict=True) if row.chargers[charger]]
        inside = np.array([[*row.members, 0] for row, _ in own], float).reshape(-1, p.sensors + 1)
        arcs -= ((1 - inside.T) * [row.sign * dual for row, dual in own]) @ inside
        stops -= sum(dual * row.visit for row, dual in own)
        for ends in self.barred:
            arcs[ends, ends[::-1]] = np.inf
        may_pass = ~p.must_save & (p.required | (not self.is_lean))
        stops = np.where([may_pass, p.threatened], [stops, stops - prize], np.inf).ravel()
        # For each byte of a label's subset rows, and each of its values, the penalties' sum.
        by_byte = penalty.reshape(8, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
        return Prices(arcs, stops, (self.member, self.linked, by_byte), float(reward), grain)

    def lowest_form(self, weights: Weights, pricer: Pricer, each: Any) -> Fraction | None:
        """Adding up the rows, it is at least Σ dual × side + each charger's cheapest route. None if
        that is more than any plan has.
        """
        p, (travel, _, prize), (_, u, v, penalty) = self.problem, weights, self._on_grain(weights)

        def cheapest(charger: int) -> float:
            at_home = np.inf if p.floor[charger] else 0.0
            limit = min(self.cheapest[charger], at_home)
            return min(pricer.cheapest(charger, self.prices(charger, weights), limit), at_home)

        routes = list(each(cheapest, range(p.chargers)))
        all_dead = prize * int(p.threatened.sum())
        total = sum(map(Fraction, [*u, *-penalty, *np.maximum(routes, -1e300)]), Fraction(all_dead))
        total += sum(Fraction(dual) * row.side for dual, row in zip(v, self.rows, strict=True))
        return None if total > travel * p.most_moving.sum() + all_dead else total

    def lowest_cost(self, claim: Fraction | None, pricer: Pricer, each: Any) -> Fraction | None:
        """Of its plans that cost less than the claim. None if there are none."""
        p = self.problem
        most = Fraction(min(np.minimum(p.room, p.budget.max()).sum(), p.budget.sum()) * UP)
        ideal = -most if p.objective == "charge" else Fraction()
        # No plan charges nothing, but a lean one may stand for one that charges more.
        if not (self.is_lean or (self.open & (p.room > 0)).any()):
            return None
        if not self.is_priced:
            return ideal
        lowest = self.lowest_form(_WEIGHTS.get(p.objective, (1, self.level, 0)), pricer, each)
        if lowest is None or p.objective == "makespan":
            return None if lowest is None else ideal
        if p.objective == "efficiency":
            # Its cost is moving / charging, which is level + form / charging. A plan charges its
            # floors and needs, and to beat the claim, enough to be worth the shortest trip.
            least = Fraction(max(p.floor.sum(), p.need.sum(), p.negligible * DOWN))
            least = max(least, Fraction(p.shortest_trip) / claim if claim else least)
            lowest = Fraction(self.level) + lowest / (least if lowest < 0 else most)
        return max(Fraction(math.ceil(lowest)) if p.objective == "deaths" else lowest, ideal)


def leaves(p: Problem, header: Entry, lines: Iterator[Entry]) -> Iterator[Leaf]:
    """The lines are a binary tree in preorder, so each plan is in one of these.

    Without a reward or a floor, a plan can also leave out each stop that is not required and saves
    nobody. The tree may then be `lean`.
    """
    is_lean, path = header.word("lean", (True, False)), list[Side]()
    may_be_lean = p.objective in ("travel", "deaths", "makespan") and not p.floor.any()
    header.require(may_be_lean or not is_lean, "it cannot be lean, as charging counts here")
    everyone = np.ones(p.chargers, bool)
    for line in lines:
        if "split" in line.fields:
            line.require(len(path) < DEEPEST, f"a tree is at most {DEEPEST:,} deep")
            kind = line.word("split", ("visit", "edge", "entries"))
            members = line.subset("sensors", p.sensors, {"visit": 1, "edge": 2}.get(kind))
            chargers = everyone if kind == "edge" else line.subset("chargers", p.chargers)
            most = line.index("most", p.sensors + 1) if kind == "entries" else 0
            path.append(Side(Row(chargers, members, -1, -most), kind))
            continue
        yield Leaf(p, is_lean, path, line)
        while path and path[-1].is_second:
            path.pop()
        if not path:
            line.require(next(lines, None) is None, "the tree ends here, but the file does not")
            return
        path[-1] = path[-1]._replace(is_second=True)
    raise RefusalError("the file ends before its leaves cover all plans")
