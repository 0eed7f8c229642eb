"""The evaluator's own geometry. It shares nothing with the solvers' `Metric`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.sites import Charger, Sensor

if TYPE_CHECKING:
    from ceem_mc.problem.distances import DistanceMatrix, Matrix

Site = Sensor | Charger
Measure = Callable[[Site, Site], float]
# A search that takes more steps leaves a landmark, to guide later ones.
_LONG_SEARCH, _MOST_LANDMARKS = 100, 16


def leg_measure(instance: Instance) -> Measure:
    """The length of a leg between two of the instance's sites; infinite if there is no way."""
    return _straight if instance.matrix is None else _measure_in(instance, instance.matrix)


def time_measure(instance: Instance) -> Measure | None:
    """The same for its seconds, if the instance has durations."""
    matrix = instance.time_matrix
    return None if matrix is None else _measure_in(instance, matrix)


def _measure_in(instance: Instance, matrix: "DistanceMatrix") -> Measure:
    sites: list[Site] = [*instance.sensors, *instance.chargers]
    index = {site: number for number, site in enumerate(sites)}
    return lambda one, other: _through(matrix, index[one], index[other])


def _straight(one: Site, other: Site) -> float:
    return math.hypot(one.x - other.x, one.y - other.y, (one.z or 0.0) - (other.z or 0.0))


def _through(matrix: "DistanceMatrix", start: int, end: int) -> float:
    """A* search with landmarks (Goldberg and Harrelson, 2005).

    For any site L, d(v, end) >= d(v, L) - d(end, L), and d(v, end) >= d(L, end) - d(L, v).
    """
    import numpy as np

    if (start, end) not in matrix.known_legs:
        ahead, short_of_rounding = np.zeros(len(matrix)), 1 - 1e-9
        # Where neither has a way, the difference is NaN, which fmax passes over.
        with np.errstate(invalid="ignore"):
            for inward, outward in matrix.landmarks:
                ahead = np.fmax(ahead, short_of_rounding * inward - inward[end])
                ahead = np.fmax(ahead, short_of_rounding * outward[end] - outward)
        reached, steps = _search(matrix.direct, start, end, ahead)
        matrix.known_legs[start, end] = float(reached[end])
        if steps > _LONG_SEARCH and len(matrix.landmarks) < _MOST_LANDMARKS:
            inward, outward = (_search(each, end)[0] for each in (matrix.direct.T, matrix.direct))
            matrix.landmarks.append((inward, outward))
    return matrix.known_legs[start, end]


def _search(
    direct: "Matrix", start: int, end: int | None = None, ahead: "Matrix | float" = 0.0
) -> tuple["Matrix", int]:
    """Lengths from `start` that are final at `end`, or everywhere, and the number of steps.

    `ahead` is at most the rest of the way from each site.
    """
    import numpy as np

    reached, left_at = direct[start].copy(), np.full(len(direct), np.inf)
    steps = 0
    while True:
        promise = np.where(reached < left_at, reached + ahead, np.inf)
        site = promise.argmin()
        if promise[site] >= (np.inf if end is None else reached[end]):
            return reached, steps
        left_at[site], steps = reached[site], steps + 1
        np.minimum(reached, reached[site] + direct[site], out=reached)
