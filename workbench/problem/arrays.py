"""An instance as read-only NumPy arrays, in the user's units."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.errors import InputError

if TYPE_CHECKING:
    from ceem_mc.problem.instance import Instance

# The matrix then takes 3.2 GB.
MOST_SITES_IN_MATRIX = 20_000


def _frozen(values: Any) -> Any:
    array = np.ascontiguousarray(values)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Arrays:
    """`most` and `least` are what a charger may and must spend on a sensor that it visits.

    `required` marks the sensors that every plan must visit.
    """

    sensor_xy: NDArray[np.float64]
    station_xy: NDArray[np.float64]
    most: NDArray[np.float64]
    least: NDArray[np.float64]
    required: NDArray[np.bool_]

    @classmethod
    def of(cls, instance: "Instance") -> "Arrays":
        capacity, remaining = np.array([(s.capacity, s.remaining) for s in instance.sensors]).T
        points, k = np.array(instance.points), instance.loss_factor
        required = (remaining <= instance.e_low) & instance.rules.rescue
        return cls(
            sensor_xy=_frozen(points[: len(capacity)].copy()),
            station_xy=_frozen(points[len(capacity) :].copy()),
            most=_frozen(k * (capacity - remaining)),
            least=_frozen(np.where(required, k * (instance.e_low - remaining), 0.0)),
            required=_frozen(required),
        )

    @cached_property
    def distance(self) -> NDArray[np.float64]:
        """Between all sites, sensors first and then stations. It is made on first use."""
        x, y = np.vstack([self.sensor_xy, self.station_xy]).T
        if len(x) > MOST_SITES_IN_MATRIX:
            raise InputError(
                f"a distance matrix is made for at most {MOST_SITES_IN_MATRIX:,} sites, and this "
                f"instance has {len(x):,}; work from sensor_xy and station_xy"
            )
        matrix = np.empty((len(x), len(x)))
        for site, row in enumerate(matrix):
            np.hypot(x - x[site], y - y[site], out=row)
        return _frozen(matrix)  # type: ignore[no-any-return]
