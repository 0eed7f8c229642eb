"""An instance's legs in the solvers' units, in which a length is an energy near one."""

import math
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.errors import InputError
from ceem_mc.problem.distances import shortest_paths
from ceem_mc.problem.instance import Instance
from ceem_mc.problem.metric import Coordinates, Floats, Metric, Table

# Positions up to here lose no digits that matter by being centred and scaled.
_ORDINARY_EXTENT = 1e3
# Squares of positions up to here do not overflow.
_WIDEST_EXTENT = 1e140


class Frame(NamedTuple):
    """The first three are `Scaled`'s. A length is the energy that it takes at `beta`, the fleet's
    least, in multiples of `unit`.
    """

    metric: Metric
    ways: Metric
    times: Metric
    unit: float
    beta: float


def frame_of(instance: Instance, unit: float) -> Frame:
    """Its unit is the given one, or within a factor of two of that."""
    arrays, matrix = instance.arrays(), instance.matrix
    points, beta, durations = arrays.coordinates, float(arrays.beta.min()), arrays.duration
    sizes = np.abs(points) if matrix is None else matrix.direct[matrix.direct < math.inf]
    if not float(sizes.max() * arrays.beta.max() + arrays.launch.max()) / unit <= _WIDEST_EXTENT:
        raise InputError(
            f"beta × distance is over {_WIDEST_EXTENT:g} times the energy that can be charged, "
            "which no method can compute with; check the units"
        )
    if matrix is None and (durations is None or durations.max() < math.inf):
        metric, unit = _plane(points, len(instance.sensors), beta, unit)
        ways = metric
    else:
        metric, ways = _tables(instance, beta, unit)
    return Frame(metric, ways, ways if durations is None else Table(durations, points), unit, beta)


def _plane(points: Floats, sensors: int, beta: float, unit: float) -> tuple[Metric, float]:
    scale = beta / unit
    centred = (points - points[:sensors].mean(axis=0)) * scale
    if np.abs(centred).max() <= _ORDINARY_EXTENT:
        return Coordinates(centred), unit
    # Rounding here would blur short legs. Scaling by a power of two rounds nothing.
    scale = 2.0 ** math.ceil(math.log2(scale))
    return Coordinates(points * scale), beta / scale


def _tables(instance: Instance, beta: float, unit: float) -> tuple[Metric, Metric]:
    arrays, sensors, matrix = instance.arrays(), len(instance.sensors), instance.matrix
    legs, is_star = arrays.distance * (beta / unit), instance.rules.travel == "star"
    if arrays.duration is not None:
        # What takes for ever is no way.
        legs[arrays.duration == math.inf] = math.inf
    if is_star:
        # It pays the way out, whichever way round the leg is asked for.
        legs[:sensors, sensors:] = legs[sensors:, :sensors].T
    dearest = float(arrays.beta.max()) / beta, float(arrays.launch.max()) / unit
    ways = Table(legs, arrays.coordinates, *dearest)
    if ways.is_symmetric and not instance.is_one_way:
        return ways, ways
    if is_star:
        either_way = shortest_paths(np.minimum(legs, legs.T))
    else:
        either_way = (arrays.distance if matrix is None else matrix.either_way) * (beta / unit)
    return Table(either_way, ways.points, *dearest), ways
