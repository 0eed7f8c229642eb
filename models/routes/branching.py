"""Splitting a region in two, on a sensor's visit, on its station, or on an edge."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.cuts import Cuts
from ceem_mc.models.routes.generation import Generator
from ceem_mc.models.routes.pricing import QUICK
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.separation import Support
from ceem_mc.problem.scaled import Floats

# Splits of each kind that the LP alone tries, and of all kinds that then get rounds of pricing.
OF_EACH_KIND, FINALISTS, TRIAL_ROUNDS = 6, 4, 8


class Side(NamedTuple):
    region: Region
    cuts: Cuts


Split = tuple[Side, Side]


def _most_fractional(values: Floats) -> Iterator[tuple[int, ...]]:
    doubt = np.minimum(values, 1 - values).ravel()
    for place in np.argsort(-doubt, kind="stable")[
        : min(OF_EACH_KIND, np.count_nonzero(doubt > 1e-5))
    ]:
        yield tuple(map(int, np.unravel_index(place, values.shape)))


def splits(support: Support, region: Region) -> Iterator[Split]:
    """Every plan in the region lies on one side of each, and the LP's solution on neither."""
    sensors, stations = len(support.visits), np.arange(len(support.served))
    none = Cuts.none(sensors)
    scaled = support.fleet.scaled
    undecided = _most_fractional(support.visits)
    if support.weights @ support.routes.spend <= scaled.negligible:
        # The LP charges nothing, which no plan may. Some sensor must be decided on all the same.
        free = np.flatnonzero(region.stops.any(axis=0) & ~region.required)
        undecided = ((int(sensor),) for sensor in free[np.argsort(-scaled.most[free])][:1])
    for (sensor,) in undecided:
        yield (
            Side(region.without_stop(slice(None), sensor), none),
            Side(region.requiring(sensor), none),
        )
    for station, sensor in _most_fractional(support.served) if len(stations) > 1 else ():
        only = region.without_stop(stations != station, sensor).requiring(sensor)
        yield Side(region.without_stop(station, sensor), none), Side(only, none)
    for ends in _most_fractional(np.triu(support.edges, 1)):
        through = replace(region.requiring(*ends), order_matters=True)
        yield Side(region.without_edge(*ends), none), Side(through, Cuts.edge(sensors, ends))


def best_split(
    generator: Generator, support: Support, value: float, ceiling: float, deadline: Deadline
) -> Split | None:
    """Strong branching: the split whose sides raise the LP the most, by the product of the two."""
    master, gap = generator.master, max(ceiling - value, 1e-9)

    def gain(side: Side, rounds: int) -> float:
        with master.trial(side.region, side.cuts):
            if rounds:
                centre = np.append(generator.centre, np.zeros(len(side.cuts)))
                pool = generator.pool and generator.pool[side.region.admits(generator.pool)]
                trial = Generator(master, generator.pricer, centre, pool)
                solution = trial.converge(QUICK, ceiling, 0.1, deadline, rounds)
            else:
                solution = master.solve(deadline)
        return min(max(solution.value - value if solution else 0.0, 1e-4 * gap), gap)

    candidates = list(splits(support, master.region))
    for rounds, count in ((0, FINALISTS), (TRIAL_ROUNDS, 1)):
        if len(candidates) > count:
            candidates.sort(key=lambda split: -gain(split[0], rounds) * gain(split[1], rounds))
        candidates = candidates[:count]
    return candidates[0] if candidates else None
