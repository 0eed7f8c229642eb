"""The front of deaths against travel, by trying every plan. The tests take a sample.

`python tests/fronts.py FIRST COUNT` compares any number of instances.
"""

import itertools
import math
import sys

import pytest

from ceem_mc import front, solve

import timed


def instance_for(seed):
    """Most have a front of two points or more. Every tenth has any, or none."""
    for turn in itertools.count(10_000 * seed):
        instance = timed.timed_instance(turn, 4 + seed % 3).replace(objective="deaths")
        if instance.threatened and (seed % 10 == 0 or len(enumerated_front(instance)) > 1):
            break
    return instance


def _routes(instance, charger):
    negligible = 1e-6 * min(instance.e_max, instance.demand)
    return {
        (stops, saved, spend > negligible, moving)
        for stops, routes in timed.routes_by_set(instance, charger, 0.0).items()
        for (moving, spend, saved, *_), _ in routes
    }


def enumerated_front(instance):
    """From the fewest deaths on: each number of them, and the least travel with no more."""
    plans = {(frozenset(), 0, False): 0.0}
    for charger in instance.chargers:
        grown = {}
        for stops, saved, charges, travel in _routes(instance, charger):
            for (visited, before, has_charged), so_far in plans.items():
                if visited.isdisjoint(stops):
                    key = visited | stops, before + saved, has_charged or charges
                    grown[key] = min(grown.get(key, math.inf), so_far + travel)
        plans = grown
    low = {i for i, sensor in enumerate(instance.sensors) if sensor.remaining <= instance.e_low}
    rescues = low if instance.rules.rescue else set()
    points = sorted(
        (len(instance.threatened) - saved, travel)
        for (visited, saved, charges), travel in plans.items()
        if charges and rescues <= visited
    )
    kept = []
    for dead, travel in points:
        if not kept or (travel < kept[-1][1] * (1 - 1e-6) and dead > kept[-1][0]):
            kept.append((dead, travel))
    return kept


def disagreement(seed):
    instance = instance_for(seed)
    wanted = enumerated_front(instance)
    results = front(instance, "deaths", "travel", time_limit=600)
    if not wanted:
        return "" if [each.status for each in results] == ["infeasible"] else f"{results} for none"
    found = [(len(each.dead), each.moving_energy, each.status) for each in results]
    # The tie among the plans with the fewest deaths is the front's first point.
    fewest = solve(instance, "exact")
    found.append((fewest.value, fewest.moving_energy, fewest.status))
    wanted = [
        (dead, pytest.approx(travel, rel=2e-6), "optimal") for dead, travel in [*wanted, wanted[0]]
    ]
    return "" if found == wanted else f"{found} for {wanted}"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    faults = [
        (seed, fault) for seed in range(first, first + count) if (fault := disagreement(seed))
    ]
    sizes = [len(enumerated_front(instance_for(seed))) for seed in range(first, first + count)]
    print(*faults, f"{count} instances, {sum(sizes)} points, {len(faults)} disagreements", sep="\n")
    sys.exit(len(faults) > 0)
