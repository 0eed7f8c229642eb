"""The bound of continuous operation: knapsack rows that the survivors of any schedule fit into.

docs/continuous.md has the argument for each term. A charger's seconds are weighed by its power.
"""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from .problem import DOWN, UP, Problem
from .reading import Entry, Floats

MOST_ROWS, MOST_CUTS = 500, 2_000


class Workload:
    """Of the threatened sensors that a charger can reach in time. The others are `lost`."""

    def __init__(self, p: Problem) -> None:
        n, self.problem, self.grace = p.sensors, p, 1e-6 * p.horizon
        self.tolls, power = p.beta * p.pays_travel, p.power[:, None]
        out, back = p.pace[:, None] * p.times[n:, :n], p.pace[:, None] * p.times[:n, n:].T
        trip = np.where(p.pays_travel, p.lengths[n:, :n] + p.lengths[:n, n:].T, 0.0)
        give = p.budget[:, None] * UP - p.beta[:, None] * trip
        serves, back = (give > 0) & (out < np.inf), np.where(back < np.inf, back, 0.0)
        is_reached = (serves & (out + p.service * DOWN <= p.deadline + self.grace)).any(axis=0)
        is_due = (p.deadline + self.grace < p.horizon) | (p.deadline < 0)
        self.sites = np.flatnonzero(is_open := is_due & is_reached & (p.deadline >= 0))
        self.lost = np.maximum(p.deadline[is_due & ~is_open], 0.0)
        self.give = np.where(serves, give, 0.0).max(axis=0)[is_open]
        # What a unit of energy costs in trips from a station. A charger's last need not end.
        haul = np.divide(power * (out + back), give, out=np.full(out.shape, np.inf), where=serves)
        self.haul = haul.min(axis=0)[is_open]
        self.last_ways = (power * back * (serves & is_open)).max(axis=1).sum() * UP**2
        self.service, self.refill = p.power.min() * p.service[is_open], p.power.min() / p.refill
        self.lengths = self._with_one_station(p.lengths)
        self.costs = (p.power * p.pace).min() * self._with_one_station(p.times)

    def _with_one_station(self, table: Floats) -> Floats:
        n = self.problem.sensors
        table = np.vstack([table[self.sites], table[n:].min(axis=0)])
        table = np.column_stack([table[:, self.sites], table[:, n:].min(axis=1)])
        np.fill_diagonal(table, np.inf)
        return table

    def row(self, line: Entry, until: float) -> tuple[Floats, float]:
        """What each sensor asks of the fleet by some second, if it lives, and what that supplies.

        The line's weights say what a unit of the fleet's time is worth, one of energy taken on at a
        station, and one of the energy that a trip can carry.
        """
        p, own, second = self.problem, self.sites, line.number("by", 0)
        time, refills = line.number("time", 0), line.number("refills", 0)
        line.require(second <= until and refills <= time, "by or refills is too large")
        uncovered = np.maximum(second - self.grace - p.deadline[own], 0.0)
        need = p.loss * p.rate[own] * uncovered * DOWN
        fewest = np.ceil(need / self.give * DOWN)
        work = need * (time + refills * self.refill)
        supply = time * p.power.sum() * second + refills * self.refill * p.budget.sum()
        if line.word("row", ("trips", "legs")) == "trips":
            work += time * (fewest * self.service + need * self.haul)
            return work, supply + time * self.last_ways
        stay, further, starts = self._stays(line, time, refills, need)
        # With s stays, chargers idle for excess − s × relief. The cost is convex in s.
        excess = p.power.min() * uncovered * DOWN**2 - need * UP**2
        relief = p.power.min() * (p.span[own] / p.rate[own] + self.grace) * UP + self.service * UP
        enough = np.ceil(excess / relief)
        stays = np.maximum([fewest, enough - 2, enough - 1, enough, enough + 1], fewest)
        paid = stays * stay + time * np.maximum(excess - stays * relief * UP, 0.0)
        return work + further + paid.min(axis=0), supply + p.chargers * starts

    def _stays(
        self, line: Entry, time: float, refills: float, need: Floats
    ) -> tuple[Floats, Floats, float]:
        """The least that a stay costs, what a survivor adds beside, and a charger's first trip.

        Legs pay the `leaving` weight of their start and get that of their end, as no more leave a
        site than enter it. A cut pays a survivor's share to each leg into its set.
        """
        p, own, battery = self.problem, self.sites, line.number("battery", 0)
        line.fields.setdefault("leaving", [0] * (p.sensors + 1))
        leaving = line.numbers("leaving", p.sensors + 1, 0)[[*own, -1]]
        # A leg that takes all of the fleet's time is never finished.
        usable = self.costs <= p.power.sum() * p.horizon * UP
        costs, lengths = (np.where(usable, each, 0.0) for each in (self.costs, self.lengths))
        pays = time * costs + (battery + refills * self.refill) * self.tolls.min() * lengths
        falls, further = np.subtract.outer(leaving, leaving), battery * need
        pays, gets = pays + time * np.append(self.service, 0.0) + falls.clip(0), (-falls).clip(0)
        gets[-1] += battery * p.budget.max()
        for cut in line.entries("cuts", MOST_CUTS):
            members, key = cut.subset("sensors", p.sensors), cut.index("key", p.sensors)
            cut.require(members[key], "a cut's key must be in its set")
            inside = np.append(members[own], False)
            gets[np.ix_(~inside, inside)] += (dual := cut.number("dual", 0))
            further += dual * ((own == key) & (need > 0))
        stay = np.where(usable, pays * DOWN - gets * UP, 1e200).min(axis=0)
        line.require((stay >= 0).all(), "its weights reward a leg")
        return stay[:-1], further, float(leaving[-1])


def lowest_cost(p: Problem, lines: Iterable[Entry], claimed: float) -> Fraction:
    """The rows add up to one, which takes no more survivors than its smallest terms."""
    workload, until = Workload(p), claimed if p.objective == "lifetime" else p.horizon
    asked, supplied = np.zeros(len(workload.sites)), 0.0
    for count, line in enumerate(lines):
        line.require(count < MOST_ROWS, f"there are at most {MOST_ROWS} rows")
        work, supply = workload.row(line, until)
        asked, supplied = asked + work, supplied + supply
    deaths = int((np.sort(asked).cumsum() * DOWN**2 > supplied * UP).sum())
    if p.objective == "deaths":
        return Fraction(len(workload.lost) + deaths)
    return -Fraction(min(*workload.lost, p.horizon, until if deaths else np.inf))
