"""Pricing with time at 20 sensors, against every route. Deadlines keep the routes few.

That size reaches what seven sensors cannot: far arcs that are put off, several stations that share
a labelling though their stops, arcs and ways home differ, and labellings that run out of room.

The tests take a sample. `python tests/sharing.py FIRST COUNT` runs more.
"""

import math
import random
import sys
from dataclasses import replace

import numpy as np

from ceem_mc import Charger, Instance, Rules, Sensor, Timing
from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.problem.scaled import Scaled

from shortcuts import pricing_fault, random_duals

SENSORS, HORIZON, MOST_ROUTES = 20, 100, 30_000


def instance_of(seed):
    """Whole numbers make ties in time. Some sensors share a place, and some a deadline."""
    rng = random.Random(f"sharing {seed}")
    side, deadlines = rng.choice([8, 25]), rng.choice([range(8, 34), [12, 22, 30]])

    def place():
        return rng.randint(0, side), rng.randint(0, side)

    def sensor(number):
        rate, service = rng.choice([0.02, 0.1, 0.2]), rng.choice([0, 0, 3]) + 30 // side
        remaining = rate * rng.choice(deadlines)
        return Sensor(
            f"s{number}", *place(), rng.choice([22, 40]), remaining, rate=rate, service=service
        )

    own = [{}, {}, {"speed": 0.7}, {"range": 30}, {"returns": False}]
    timing = Timing(power=rng.choice([4, 30]), period=rng.choice([None, 40]), horizon=HORIZON)
    instance = Instance(
        sensors=[sensor(number) for number in range(SENSORS)],
        chargers=[
            Charger(f"c{j}", *place(), **kind) for j, kind in enumerate(rng.choices(own, k=2) * 2)
        ],
        rules=Rules(rescue=False, travel_in_budget=rng.random() < 0.3),
        e_max=rng.choice([22, 30, 45, 1000]),
        e_low=0,
        alpha=1,
        theta=0,
        timing=timing,
        objective=rng.choice(["deaths", "deaths", "deaths", "charge", "travel", "efficiency"]),
    )
    if rng.random() < 0.7:
        return instance
    legs = instance.arrays().distance.tolist()
    return instance.replace(
        distances=[[round(leg * rng.uniform(1, 2)) for leg in row] for row in legs]
    )


def saving_routes(fleet):
    """All that save each of their stops, or None if they are many. The start of one is another."""
    stations = range(len(fleet.stations))
    walks = [(s,) for s in range(len(fleet.stations))]
    found = []
    while walks:
        walks = [(*w, stop) for w in walks for stop in range(SENSORS) if stop not in w[1:]]
        table = np.array(walks)
        first = np.arange(len(walks) + 1) * (table.shape[1] - 1)
        routes = fleet.routes(table[:, 0].copy(), first, table[:, 1:].ravel().astype(np.int32))
        is_true = fleet.are_allowed(routes) & (routes.saves == routes.sizes)
        walks = list(map(tuple, table[is_true].tolist()))
        found.append(routes[is_true])
        if len(walks) * len(stations) > MOST_ROUTES:
            return None
    return Routes.joined(found)


def random_region(rng, fleet):
    whole, share = Region.whole(fleet), rng.choice([1, 0.8])
    stops, edges = (each & (rng.random(each.shape) < share) for each in (whole.stops, whole.edges))
    return replace(whole, stops=stops, edges=edges, must_save=fleet.scaled.threatened)


def bound_fault(fleet, region, every, rng):
    """With room and a whole memory the bound is the cheapest route. With less, it is no higher."""
    duals = random_duals(rng, fleet, rng.choice([0, 8]))
    cheapest = np.full(len(fleet.stations), math.inf)
    np.minimum.at(cheapest, every.station, duals.costs(every))
    for labels in (300, 3000, 30_000, 1_000_000):
        shared = {"short_memory": int(rng.integers(10)), "blurs": tuple(rng.choice([0, 0.1, 2], 3))}
        tuning = Tuning(
            first_neighbours=64, label_bytes=128 * labels, large=rng.choice([0, 60]), **shared
        )
        with Pricer(fleet, tuning, Cores()) as pricer:
            known = cheapest + rng.choice([1e-3, math.inf])
            priced = pricer.price(duals, region, None, known, Deadline())
        lowest = priced.lowest
        if (lowest > duals.loosened(cheapest)).any():
            return f"with {labels} labels, pricing gives {lowest}, but routes cost {cheapest}"
    # It may also come upon a route that leaves a stop unsaved.
    cheapest = np.minimum(cheapest, priced.found)
    return None if np.allclose(lowest, cheapest) else f"pricing gives {lowest}, not {cheapest}"


def faults(seed):
    """None if the instance has too many routes to tell."""
    fleet, rng = Fleet.of(Scaled.of(instance_of(seed))), np.random.default_rng(seed)
    if not (routes := saving_routes(fleet)):
        return None
    found = []
    for _ in range(3):
        region = random_region(rng, fleet)
        if len(every := routes[region.admits(routes)]):
            found += [
                pricing_fault(fleet, region, every, rng),
                bound_fault(fleet, region, every, rng),
            ]
    return [fault for fault in found if fault]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    found = {seed: faults(seed) for seed in range(first, first + count)}
    for seed in filter(found.get, found):
        print(f"seed {seed}: {'; '.join(found[seed])}")
    wrong, told = sum(map(bool, found.values())), sum(each is not None for each in found.values())
    print(f"{count} instances, {told} enumerated, {wrong} with faults")
    sys.exit(wrong > 0)
