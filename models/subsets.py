"""A proof for a dozen sensors, by dynamic programming over their subsets. It needs no compiler.

A set of sensors is a number with a bit for each. Without timing, its best route is its shortest
(Held and Karp, 1962), and the fleet's best plan is a choice of disjoint sets.
"""

import math

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.problem.route_rules import Part, close
from ceem_mc.problem.scaled import Bools, Floats, Ints, Scaled

# Each charger between the first and the last goes through 3 ** sensors pairs of sets.
_MOST_SENSORS, _MOST_PAIRS = 13, 4_000_000


def suits_subsets(scaled: Scaled) -> bool:
    if scaled.is_timed or scaled.added or scaled.sensors > _MOST_SENSORS:
        return False
    return bool((scaled.chargers - 2) * 3**scaled.sensors <= _MOST_PAIRS)


def solve_by_subsets(bracket: RoundBracket, deadline: Deadline) -> None:
    """Each step finds the plan that is least in the linear form of the best so far.

    It leaves the bracket open if that plan charges nothing, which only the evaluator looks at.
    """
    scaled, sensors = bracket.scaled, bracket.scaled.sensors
    members = (np.arange(2**sensors)[:, None] >> np.arange(sensors)) & 1 > 0
    routes = [_Routes(scaled, charger, members) for charger in range(scaled.chargers)]
    pairs = _disjoint_pairs(sensors if scaled.chargers > 2 else 0)
    while not (bracket.closed or deadline.expired):
        form, before = bracket.form, bracket.cost
        costs = [np.where(r.is_allowed, form.of(r.length, r.spend), math.inf) for r in routes]
        lowest, chosen = _best_partition(costs, scaled.required, pairs)
        if lowest == math.inf:
            bracket.certify_infeasible()
            return
        bracket.offer_paths(
            [own.path(visited) for own, visited in zip(routes, chosen, strict=True)]
        )
        terms = sum(
            form.travel * own.length[visited] + form.reward * own.spend[visited]
            for own, visited in zip(routes, chosen, strict=True)
        )
        bracket.certify(form, lowest - 1e-13 * terms)
        if bracket.cost == before:
            return


class _Routes:
    """One charger's best route for each set."""

    def __init__(self, scaled: Scaled, charger: int, members: Bools) -> None:
        sensors, station = scaled.sensor_sites, np.array([scaled.sensors + charger])
        kind, out = scaled.kind_of[charger], scaled.ways.block(station, sensors)[0]
        out = np.where(scaled.can_reach(charger, sensors) & scaled.worth_a_visit, out, math.inf)
        self._between = scaled.ways.block(sensors, sensors)
        self._home = scaled.ways.block(sensors, station)[:, 0] * kind.returns
        self._is_star, self._members = scaled.star, members
        is_barred = members @ np.isinf(out)
        if scaled.star:
            length = members @ np.where(out < math.inf, out, 0.0)
        else:
            self._ending = _shortest_paths(out, self._between, members)
            length = np.where(is_barred, 0.0, (self._ending + self._home).min(axis=1))
        self.length = kind.moving(length)
        self.length[0] = 0.0
        whole = Part(self.length, members @ scaled.most, members @ scaled.least)
        self.spend, shortfall = close(kind.limits, whole)
        self.is_allowed = (shortfall == 0) & ~is_barred

    def path(self, visited: int) -> list[int]:
        if self._is_star:
            return list(np.flatnonzero(self._members[visited]).tolist())
        path, onward = [], self._home
        while visited:
            path.append(last := int((self._ending[visited] + onward).argmin()))
            visited, onward = visited ^ 1 << last, self._between[:, last]
        return path[::-1]


def _shortest_paths(out: Floats, between: Floats, members: Bools) -> Floats:
    """For each set and each of its sensors, from the station through the set to that sensor."""
    ending, sizes = np.full(members.shape, math.inf), members.sum(axis=1)
    sensors = np.arange(len(out))
    ending[1 << sensors, sensors] = out
    for size in range(2, len(out) + 1):
        sets, last = np.nonzero(members & (sizes == size)[:, None])
        ending[sets, last] = (ending[sets ^ 1 << last] + between.T[last]).min(axis=1)
    return ending


def _disjoint_pairs(sensors: int) -> tuple[Ints, Ints, Ints]:
    """Every way to split every set in two, set by set, and where each set's ways begin."""
    one = other = np.zeros(1, np.int16)
    for bit in (1 << sensor for sensor in range(sensors)):
        one, other = np.hstack([one, one | bit, one]), np.hstack([other, other, other | bit])
    order = np.argsort(one | other, kind="stable")
    first = np.searchsorted((one | other)[order], np.arange(2**sensors))
    return one[order].astype(np.int64), other[order].astype(np.int64), first


def _best_partition(
    costs: list[Floats], required: Bools, pairs: tuple[Ints, Ints, Ints]
) -> tuple[float, list[int]]:
    """The least sum of a set for each charger, where all that is required is in exactly one."""
    sets, (one, other, first) = np.arange(len(costs[0])), pairs
    optional = int((1 << np.flatnonzero(~required)).sum())
    # within[k][s]: the least for chargers 0 to k, if they visit all of s but for optional sensors.
    within = [costs[0].copy()]
    for bit in 1 << np.flatnonzero(~required):
        within[0] = np.minimum(within[0], within[0][sets & ~bit])
    for cost in costs[1:-1]:
        within.append(np.minimum.reduceat(within[-1][one] + cost[other], first))
    left, chosen = int(sets[-1]), []
    for charger in reversed(range(len(costs))):
        own = sets[sets & left == sets]
        rest = (
            within[charger - 1][left ^ own] if charger else _cost_of_leaving(left ^ own, optional)
        )
        chosen.append(int(own[(totals := costs[charger][own] + rest).argmin()]))
        if totals.min() == math.inf:
            return math.inf, []
        left ^= chosen[-1]
    chosen.reverse()
    return math.fsum(cost[visited] for cost, visited in zip(costs, chosen, strict=True)), chosen


def _cost_of_leaving(unvisited: Ints, optional: int) -> Floats:
    """Sensors may go without a visit at no cost, unless one of them is required."""
    return np.where(unvisited & ~optional, math.inf, 0.0)
