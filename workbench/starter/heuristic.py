"""A heuristic to build on: a sweep around each station, improved by random moves.

Try it:      ceem-mc validate heuristic.py:plan
Measure it:  ceem-mc bench study study.toml --out out
"""

import random
from collections.abc import Iterator

import numpy as np

import ceem_mc


def plan(instance: ceem_mc.Instance, moves: int = 2000) -> Iterator[list[list[int]]]:
    """Yield ever better plans, each as one list of sensor indices for each charger.

    The workbench works out the best amounts of energy, and seeds `random` for each run.
    """
    arrays, score = instance.arrays(), ceem_mc.scorer(instance)
    sensors = len(arrays.most)
    sign = 1 if instance.objective in ("efficiency", "charge") else -1

    def rank(routes: list[list[int]]) -> tuple[float, float]:
        # The shortfall is 0 for a feasible plan, so feasibility comes first.
        value, shortfall = score(routes)
        return -shortfall, sign * value

    nearest_station = arrays.distance[:sensors, sensors:].argmin(axis=1)
    best = []
    for charger, station in enumerate(arrays.station_xy):
        own = np.flatnonzero(nearest_station == charger)
        across, up = (arrays.sensor_xy[own] - station).T
        # Sensors with a deadline go first, the most urgent leading.
        best.append(own[np.lexsort((np.arctan2(up, across), arrays.deadline[own]))].tolist())
    yield best

    for _ in range(moves):
        # Take one or two sensors out, and put each back anywhere, or leave it out.
        chosen = random.sample(range(sensors), min(sensors, random.randint(1, 2)))
        routes = [[stop for stop in route if stop not in chosen] for route in best]
        for sensor in chosen:
            route = random.choice([*routes, []])
            route.insert(random.randint(0, len(route)), sensor)
        if rank(routes) > rank(best):
            best = routes
            yield best
