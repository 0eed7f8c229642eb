"""Proofs with no search to lean on, against enumeration, on instances that strain the engine.

The tests take a sample. `python tests/straining.py FIRST COUNT` runs as many as you like.
"""

import itertools
import math
import random
import sys
from functools import partial
from unittest import mock

from ceem_mc import Charger, Instance, Rules, Sensor, scorer, solve
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.solving.proving import stages

from subsets import subset_optimum, subset_solution

# Seconds after which a solve counts as going round in circles.
PATIENCE = 120


def _network(rng, batteries, chargers, **settings):
    """Each battery is x, y, its capacity and its room."""
    return Instance(
        sensors=[Sensor(f"s{i}", x, y, c, c - room) for i, (x, y, c, room) in enumerate(batteries)],
        chargers=[Charger(f"c{j}", *_near(rng, 0, 0, 12)) for j in range(chargers)],
        **{"e_max": 100, "e_low": 10, "alpha": 1} | settings,
    )


def _near(rng, x, y, spread):
    return round(x + rng.uniform(-spread, spread), 1), round(y + rng.uniform(-spread, spread), 1)


def tiny_rescues(rng):
    """A path can circle among them for ever, and hardly add to its load."""
    chargers = rng.choice([1, 1, 1, 2])
    tiny = [
        (*_near(rng, 2, 2, 4), 10, rng.choice([0.01, 0.05]))
        for _ in range(rng.randint(9, 12) - chargers)
    ]
    large = [
        (*_near(rng, 0, 0, 15), 100, rng.choice([20, 50, 80]))
        for _ in range(rng.randint(2, 4 - chargers))
    ]
    return _network(rng, tiny + large, chargers, theta=rng.choice([0, 0, 0.2]))


def coincident_sites(rng):
    places = [_near(rng, 0, 0, 10) for _ in range(rng.randint(2, 5))]
    rooms = [0, 0.01, 5, 10, 10, 40, 45]
    batteries = [(*rng.choice(places), 50, rng.choice(rooms)) for _ in range(rng.randint(6, 11))]
    instance = _network(rng, batteries, rng.randint(1, 3), e_max=rng.choice([45, 60, 100, 300]))
    homes = [Charger(c.id, *rng.choice([*places, (0, 0), (0, 0)])) for c in instance.chargers]
    return instance.replace(
        chargers=homes, rules=rng.choice(Rules.all()), theta=rng.choice([0, 0.3])
    )


def unequal_loads(rng):
    """From 1 to 1,000,000, and the smallest are often rescues."""
    batteries = []
    for room in (
        1,
        1e6,
        *(10 ** rng.choice([0, 0.5, 1, 3, 5.5, 6]) for _ in range(rng.randint(5, 9))),
    ):
        batteries.append((*_near(rng, 0, 0, 15), room + rng.choice([0, 9, 20, 20]), room))
    settings = {"e_max": rng.choice([3e5, 9e5, 2e6]), "beta": rng.choice([0.1, 100, 1e4])}
    batteries = [(x, y, max(capacity, 10), room) for x, y, capacity, room in batteries]
    rules, theta = rng.choice(Rules.all()), rng.choice([0, 0, 0.3])
    return _network(rng, batteries, rng.randint(1, 3), rules=rules, theta=theta, **settings)


def exact_budget(rng):
    """e_max is just what some sensors take, with their travel where that counts."""
    spots = [(3 * rng.randint(0, 3), 4 * rng.randint(0, 3)) for _ in range(rng.randint(6, 11))]
    batteries = [(*spot, 50, rng.choice([5, 10, 15, 20, 45, 50])) for spot in spots]
    rules, some = rng.choice(Rules.all()), rng.sample(batteries, rng.randint(2, 5))
    walk = [(0, 0), *(battery[:2] for battery in some), (0, 0)]
    legs = [((0, 0), stop) for stop in walk] if rules.travel == "star" else itertools.pairwise(walk)
    room = sum(battery[3] for battery in some)
    e_max = room + rules.travel_in_budget * sum(itertools.starmap(math.dist, legs))
    instance = _network(rng, batteries, rng.randint(1, 3), e_max=e_max, rules=rules)
    homes = [Charger(c.id, *rng.choice([(0, 0), (0, 0), (3, 4)])) for c in instance.chargers]
    return instance.replace(chargers=homes, theta=rng.choice([0, room / e_max, 0.5]))


FAMILIES = (tiny_rescues, coincident_sites, unequal_loads, exact_budget)


# On the last three, pricing overstates if a layer that was cut short may dominate later ones.
SAMPLE = [*range(24), 532, 764, 896]


def straining_instance(seed):
    family = FAMILIES[seed % len(FAMILIES)]
    return family(random.Random(seed)).replace(name=f"{family.__name__}-{seed}")


def neighbours(instance, paths):
    """The plans that are one move of a sensor away."""
    for sensor in range(len(instance.sensors)):
        without = [[stop for stop in path if stop != sensor] for path in paths]
        yield without
        for j, path in enumerate(without):
            for place in range(len(path) + 1):
                yield [*without[:j], [*path[:place], sensor, *path[place:]], *without[j + 1 :]]


def nearly_optimal(instance, paths):
    """The best of the neighbours that are worse."""
    score, found = scorer(instance), neighbours(instance, paths)
    limit = score(paths)[0] - 2e-6
    worse = [each for each in found if score(each)[1] == 0 and score(each)[0] < limit]
    return max(worse, key=score, default=paths)


def disagreements(seed):
    """Solvers may ease the floor and the rescues, so an answer up to the eased optimum is right."""
    instance, found = straining_instance(seed), {}
    optimum, paths = subset_solution(instance)
    start = paths and nearly_optimal(instance, paths)
    ways = {"cold": (None, Tuning)} | ({"warm": (start, Tuning)} if start else {})
    if start and instance.name.startswith("tiny"):
        ways["warm, and free to circle"] = (
            start,
            partial(Tuning, light_load=0, first_neighbours=2),
        )
    for way, (start, tuning) in ways.items():
        method = "exact" if seed % 3 == 0 else "routes"
        with mock.patch.object(stages, "Tuning", tuning):
            result = solve(instance, method, PATIENCE, threads=1, start=start, search=False)
        if result.status == "infeasible":
            is_right = optimum is None
        else:
            is_right = result.status == "optimal" and result.bound >= (optimum or 0) - 1e-7
            if is_right and result.efficiency > (optimum or 0) + 1e-7:
                is_right = result.efficiency <= (subset_optimum(instance, 1e-6) or 0) + 1e-7
        if not is_right:
            found[way] = f"{result.status} {result.efficiency} ≤ {result.bound}, not {optimum}"
    return found


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    faults = 0
    for seed in range(first, first + count):
        for way, fault in disagreements(seed).items():
            faults += 1
            print(f"{straining_instance(seed).name}, {way}: {fault}", flush=True)
    print(f"{count} instances, {faults} disagreements")
    sys.exit(faults > 0)
