"""An instance as solvers see it: arrays in units near one, whatever the user's units were."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ceem_mc.problem.evaluator import ENERGY_TOLERANCE
from ceem_mc.problem.instance import Instance

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# For each charger in the instance's order, the indices of its sensors in visiting order.
Paths = Sequence[Sequence[int]]


@dataclass(frozen=True, eq=False)
class Scaled:
    """Energies in multiples of `unit`, with positions scaled so that distance is moving energy.

    A route's best spend is min(Σ most, budget − its travel if that counts), and the route is
    allowed if that reaches max(floor, Σ least). `floor` and `least` are already eased by part of
    the evaluator's tolerance, so that rounding cannot make an instance infeasible: compare exactly.
    `most` and `budget` are cut to what can be used, so neither is ever huge.
    """

    unit: float
    sensor_xy: Floats
    station_xy: Floats
    most: Floats
    least: Floats
    required: Bools
    budget: float
    floor: float
    star: bool
    travel_in_budget: bool

    @classmethod
    def of(cls, instance: Instance) -> "Scaled":
        table = np.array([(s.x, s.y, s.capacity, s.remaining) for s in instance.sensors])
        stations = np.array([(c.x, c.y) for c in instance.chargers])
        k, rules = instance.loss_factor, instance.rules
        most = k * (table[:, 2] - table[:, 3])
        required = (table[:, 3] <= instance.e_low) & rules.rescue
        least = np.where(required, k * (instance.e_low - table[:, 3]), 0.0)
        unit = min(instance.e_max, float(most.sum())) or instance.e_max
        origin = table[:, :2].mean(axis=0)
        sensor_xy = (table[:, :2] - origin) * (instance.beta / unit)
        station_xy = (stations - origin) * (instance.beta / unit)
        diameter = float(np.hypot(*np.ptp(np.vstack([sensor_xy, station_xy]), axis=0)))
        usable = most.sum() / unit + rules.travel_in_budget * (len(most) + 1) * diameter
        ease = ENERGY_TOLERANCE / 4
        return cls(
            unit=unit,
            sensor_xy=sensor_xy,
            station_xy=station_xy,
            most=np.minimum(most, instance.e_max) / unit,
            least=least * (1 - ease) / unit,
            required=required,
            budget=min(instance.e_max / unit, float(usable) * (1 + ease)),
            floor=max(0.0, instance.theta - ease) * instance.e_max / unit,
            star=rules.travel == "star",
            travel_in_budget=rules.travel_in_budget,
        )

    @property
    def sensors(self) -> int:
        return len(self.sensor_xy)

    @property
    def chargers(self) -> int:
        return len(self.station_xy)

    def station_distances(self) -> Floats:
        """One row for each charger, one column for each sensor."""
        return distances(self.station_xy, self.sensor_xy)

    @cached_property
    def station_reach(self) -> Floats:
        """Each sensor's distance to the nearest station."""
        return nearest_distances(self.sensor_xy, self.station_xy)

    def travel(self, charger: int, path: Sequence[int] | Ints) -> float:
        station = self.station_xy[charger]
        stops = self.sensor_xy[np.asarray(path, dtype=np.int64)]
        legs = stops - station if self.star else np.diff([station, *stops, station], axis=0)
        return float(np.hypot(legs[:, 0], legs[:, 1]).sum())

    def best_spend(self, charger: int, path: Sequence[int] | Ints) -> float:
        room = self.budget - (self.travel(charger, path) if self.travel_in_budget else 0.0)
        return min(float(self.most[np.asarray(path, dtype=np.int64)].sum()), room)


def nearest_distances(origins: Floats, targets: Floats) -> Floats:
    return np.asarray(KDTree(np.unique(targets, axis=0)).query(origins)[0])


def distances(origins: Floats, targets: Floats) -> Floats:
    across = origins[:, None, 0] - targets[None, :, 0]
    return np.asarray(np.hypot(across, origins[:, None, 1] - targets[None, :, 1]))
