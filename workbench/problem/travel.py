"""The evaluator's own geometry. It shares nothing with the solvers' `Metric`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.sites import Charger, Sensor

if TYPE_CHECKING:
    from ceem_mc.problem.distances import DistanceMatrix

Site = Sensor | Charger


def leg_measure(instance: Instance) -> Callable[[Site, Site], float]:
    """The length of a leg between two of the instance's sites; infinite if there is no way."""
    matrix = instance.matrix
    if matrix is None:
        return _straight
    sites: list[Site] = [*instance.sensors, *instance.chargers]
    index = {site: number for number, site in enumerate(sites)}
    return lambda one, other: _through(matrix, index[one], index[other])


def _straight(one: Site, other: Site) -> float:
    return math.hypot(one.x - other.x, one.y - other.y, (one.z or 0.0) - (other.z or 0.0))


def _through(matrix: "DistanceMatrix", start: int, end: int) -> float:
    """Dijkstra's algorithm, which stops at `end`: most legs join near sites."""
    import numpy as np

    if (start, end) not in matrix.known_legs:
        reached, waiting = matrix.direct[start].copy(), np.ones(len(matrix), dtype=bool)
        while True:
            open_lengths = np.where(waiting, reached, np.inf)
            site = open_lengths.argmin()
            if open_lengths[site] >= reached[end]:
                break
            waiting[site] = False
            np.minimum(reached, reached[site] + matrix.direct[site], out=reached)
        matrix.known_legs[start, end] = float(reached[end])
    return matrix.known_legs[start, end]
