"""Instances and independent answers that many tests share."""

import functools
import itertools
import math
import random
import subprocess
import sys
from dataclasses import replace

import pytest

import ceem_mc
from ceem_mc.problem import Charger, Instance, Rules, Sensor


def yard(**changes):
    """One sensor 5 away that takes 50: efficiency 50 / (50 + 10)."""
    return Instance(
        name="yard",
        sensors=[Sensor("s1", 3, 4, 50, 10)],
        chargers=[Charger("c1", 0, 0)],
        e_max=100,
        e_low=15,
        theta=0.5,
    ).replace(**changes)


def random_instance(seed, sensors=6, chargers=None, rules=None):
    """A small instance, often awkward. Successive seeds cycle through the 16 rule sets."""
    rng = random.Random(seed)
    rules = rules or Rules.all()[seed % 16]
    fleet = chargers or rng.randint(1, 3)
    on_grid = rng.random() < 0.25

    def point():
        if on_grid:
            return 10.0 * rng.randint(0, 2), 10.0 * rng.randint(0, 2)
        return rng.uniform(0, 30), rng.uniform(0, 30)

    network = []
    for number in range(sensors):
        capacity = rng.choice([40, 50, 100])
        remaining = rng.choice([0, 15, capacity, *[rng.uniform(0, 0.8 * capacity)] * 12])
        network.append(Sensor(f"s{number}", *point(), capacity, remaining))
    homes = [point()] * fleet if rng.random() < 0.3 else [point() for _ in range(fleet)]
    instance = Instance(
        name=f"random-{seed}",
        sensors=network,
        chargers=[Charger(f"c{number}", *home) for number, home in enumerate(homes)],
        e_max=1,
        e_low=15,
        beta=rng.choice([0.2, 0.5, 1.0]),
        theta=rng.choice([0, 0, 0.3, 0.6, 0.9]),
        rules=rules,
    )
    return instance.replace(e_max=max(10, instance.demand * rng.uniform(0.4, 1.3) / fleet))


def leg_table(instance, key="distances"):
    """Each leg's length by its two sites, with Floyd and Warshall's loops for a matrix."""
    sites, rows = [*instance.sensors, *instance.chargers], getattr(instance, key)
    if rows is None:
        at = {site: (site.x, site.y, site.z or 0) for site in sites}
        return {(a, b): math.dist(at[a], at[b]) for a in sites for b in sites}
    entries = (math.inf if entry is None else entry for row in rows for entry in row)
    legs = dict(zip(itertools.product(sites, sites), entries, strict=True))
    for via, a, b in itertools.product(sites, repeat=3):
        legs[a, b] = min(legs[a, b], legs[a, via] + legs[via, b])
    return legs


def with_geometry(instance, seed):
    """With heights, or with roads: whole numbers that often tie, are 0, or leave islands."""
    rng, count = random.Random(seed), len(instance.points)
    if rng.random() < 0.25:
        return instance.replace(
            sensors=[replace(s, z=rng.choice([None, 0, 10, 17.5])) for s in instance.sensors],
            chargers=[replace(c, z=rng.choice([None, 10])) for c in instance.chargers],
        )
    rows, density = [[None] * count for _ in range(count)], rng.choice([0.3, 0.6, 1])
    island = [rng.random() < 0.4 for _ in range(count)] if rng.random() < 0.5 else [0] * count
    island[-2:] = [0, max(island)]
    for a, b in itertools.combinations(range(count), 2):
        if island[a] == island[b] and rng.random() < density:
            rows[a][b] = rows[b][a] = rng.choice([0, 5, 5, 10, *range(1, 40, 4)])
    return instance.replace(distances=rows)


@functools.cache
def enumerated_optimum(instance, ease=0.0):
    """The best efficiency over every assignment and order, or None. For up to 7 sensors.

    `ease` lowers theta by that much, and each rescue by that share.
    """
    rules, sensors = instance.rules, instance.sensors
    k = instance.alpha if rules.loss == "charger" else 1
    urgent = {s for s in sensors if rules.rescue and s.remaining <= instance.e_low}
    if any(s.capacity < instance.e_low for s in urgent):
        return None
    room = {s: k * (s.capacity - s.remaining) for s in sensors}
    negligible = 1e-6 * min(instance.e_max, sum(room.values()))
    room = {s: value if value > negligible else 0 for s, value in room.items()}
    need = {s: min(room[s], k * (instance.e_low - s.remaining)) * (1 - ease) for s in urgent}
    floor, tie = instance.theta * instance.e_max - ease * 1e6 * negligible, 1e-13 * instance.e_max
    legs = leg_table(instance)

    def best_route(charger, served):
        if rules.travel == "star":
            length = sum(legs[charger, sensor] for sensor in served)
        else:
            length = min(
                sum(legs[leg] for leg in itertools.pairwise([charger, *order, charger]))
                for order in itertools.permutations(served)
            )
        if length == math.inf:
            return None
        moving = instance.beta * length
        left = instance.e_max - (moving if rules.travel_in_budget else 0)
        spend = min(left if abs(left) > tie else 0, sum(room[s] for s in served))
        short = max(sum(need.get(s, 0) for s in served), floor) - spend
        # Beside a vast e_max, a tie could be a whole floor.
        return (spend, moving) if short <= min(tie, negligible / 4) else None

    known, best = {}, None
    fleet = range(len(instance.chargers))
    for owners in itertools.product(
        *([*fleet] if s in urgent else [*fleet, None] for s in sensors)
    ):
        routes = []
        for j in fleet:
            key = (j, tuple(i for i, owner in enumerate(owners) if owner == j))
            if key not in known:
                known[key] = best_route(instance.chargers[j], [sensors[i] for i in key[1]])
            routes.append(known[key])
        if None not in routes:
            charging, moving = map(sum, zip(*routes, strict=True))
            if charging > negligible:
                best = max(best or 0, charging / (charging + moving))
    return best


needs_unix = pytest.mark.skipif(sys.platform == "win32", reason="needs a Unix system")


def run_cli(*arguments, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "ceem_mc", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def costly_floor():
    """Each charger must travel far for a little charge."""
    places = [(29, 26.8, 12.7), (10.8, 5, 6.7), (2, 9, 24.5), (0.1, 20.3, 14.2)]
    return yard(
        sensors=[Sensor(f"s{i}", x, y, 50, level) for i, (x, y, level) in enumerate(places)],
        chargers=[Charger(f"c{j}", 0, 0) for j in range(4)],
        e_max=12,
        e_low=0.5,
        theta=1,
    )


def worked_schedule_case(**changes):
    """The sensor is 50 s away, dies at 100 s, and lives 1000 s on a full battery."""
    return ceem_mc.Instance(
        name="worked",
        sensors=[ceem_mc.Sensor("s1", 30, 40, 100, 10, rate=0.1)],
        chargers=[ceem_mc.Charger("c1", 0, 0)],
        e_max=100,
        e_low=15,
        alpha=1,
        timing=ceem_mc.Timing(power=2.1, horizon=2000),
        operation="continuous",
    ).replace(**changes)
