"""Optima by going through every subset of the sensors, for up to about 15 of them."""

import functools
import math

import numpy as np


def subset_optimum(instance, ease=0.0):
    """The best efficiency, or None. `ease` is as in `enumerated_optimum`."""
    return subset_solution(instance, ease)[0]


def subset_solution(instance, ease=0.0):
    """The best efficiency and its paths, by Held and Karp's tours and Dinkelbach's steps."""
    rules, sensors, n = instance.rules, instance.sensors, len(instance.sensors)
    k = instance.alpha if rules.loss == "charger" else 1
    member = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    urgent = np.array([rules.rescue and s.remaining <= instance.e_low for s in sensors])
    room = np.array([k * (s.capacity - s.remaining) for s in sensors])
    negligible = 1e-6 * min(instance.e_max, room.sum())
    room[room <= negligible] = 0
    need = urgent * np.minimum(room, [k * (instance.e_low - s.remaining) for s in sensors])
    floor = instance.theta * instance.e_max - ease * 1e6 * negligible
    least = np.maximum(member @ need * (1 - ease), floor)
    tours = [Tours(instance, charger, member) for charger in instance.chargers]
    choices = []
    for each in tours:
        moving = instance.beta * each.length
        spend = np.minimum(member @ room, instance.e_max - rules.travel_in_budget * moving)
        allowed = spend >= np.maximum(least, 0) - 1e-12 * instance.e_max
        choices.append((spend, np.where(allowed, moving, np.inf)))
    price, best = 1e12, (None, None)
    while sets := _best_sets(choices, price, member[:, urgent].all(axis=1) & (member @ room > 0)):
        charging, moving = np.sum(
            [(s[own], m[own]) for (s, m), own in zip(choices, sets, strict=True)], 0
        )
        if charging <= negligible or moving / charging >= price * (1 - 1e-13):
            break
        price = moving / charging
        best = 1 / (1 + price), [each.order(own) for each, own in zip(tours, sets, strict=True)]
    return best


class Tours:
    def __init__(self, instance, charger, member):
        points = np.array([complex(s.x, s.y) for s in instance.sensors])
        self.reach = abs(points - complex(charger.x, charger.y))
        self.legs = abs(points[:, None] - points)
        n, sizes = len(points), member.sum(axis=1)
        # The shortest way through each set that ends at each of its sensors.
        self.ending = np.full((2**n, n), np.inf)
        self.ending[1 << np.arange(n), np.arange(n)] = self.reach
        for size in range(2, n + 1):
            for last in range(n):
                sets = np.flatnonzero((sizes == size) & (member[:, last] == 1))
                self.ending[sets, last] = (self.ending[sets ^ (1 << last)] + self.legs[last]).min(1)
        self.length = np.append(0, (self.ending + self.reach).min(axis=1)[1:])
        if instance.rules.travel == "star":
            self.length = member @ self.reach

    def order(self, visited):
        path, onward = [], self.reach
        while visited:
            path.append(int((self.ending[visited] + onward).argmin()))
            visited, onward = visited ^ (1 << path[-1]), self.legs[path[-1]]
        return path


@functools.cache
def _halves(count):
    """Each set with each of its subsets, in the order of the sets, and where each set begins."""
    whole = part = np.zeros(1, np.int32)
    for bit in 1 << np.arange(int(math.log2(count)), dtype=np.int32):
        whole, part = np.r_[whole, whole | bit, whole | bit], np.r_[part, part, part | bit]
    order = np.argsort(whole, kind="stable")
    return part[order], (whole ^ part)[order], np.searchsorted(whole[order], np.arange(count + 1))


def _best_sets(choices, price, is_plan):
    """The disjoint sets, one for each charger, with the least moving − price × charging."""
    costs = [moving - price * spend for spend, moving in choices]
    totals = costs[:1]
    for cost in costs[1:]:
        own, rest, first = _halves(len(cost))
        totals.append(np.minimum.reduceat(cost[own] + totals[-1][rest], first[:-1]))
    final = np.where(is_plan, totals.pop(), np.inf)
    if final.min() == np.inf:
        return None
    left, sets = int(final.argmin()), []
    for cost in costs[:0:-1]:
        ways = slice(first[left], first[left + 1])
        sets.append(int(own[ways][(cost[own[ways]] + totals.pop()[rest[ways]]).argmin()]))
        left ^= sets[-1]
    return [left, *sets[::-1]]
