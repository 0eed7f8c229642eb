"""An instance as solvers see it: arrays in units near one, whatever the user's units were."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ceem_mc.ground.errors import InputError
from ceem_mc.problem import route_rules
from ceem_mc.problem.evaluator import ENERGY_TOLERANCE, negligible_energy
from ceem_mc.problem.instance import Instance
from ceem_mc.problem.metric import Coordinates, Metric, Table
from ceem_mc.problem.metric import Floats as Floats
from ceem_mc.problem.metric import Ints as Ints
from ceem_mc.problem.objective import EFFICIENCY, Objective
from ceem_mc.problem.result import Result
from ceem_mc.problem.route_rules import Limits, Part

Bools = NDArray[np.bool_]
# For each charger in the instance's order, the indices of its sensors in visiting order.
Paths = Sequence[Sequence[int]]


# What solvers take off the floor and the rescues, as a share.
EASE = ENERGY_TOLERANCE / 4
# Positions up to here lose no digits that matter by being centred and scaled.
_ORDINARY_EXTENT = 1e3
# Squares of positions up to here do not overflow.
_WIDEST_EXTENT = 1e140


@dataclass(frozen=True, eq=False)
class Scaled:
    """Energies in multiples of `unit`, with a metric in which distance is moving energy.

    `route_rules` says which routes are allowed. A plan is allowed if its routes are, it visits all
    that is `required`, and it spends more than `negligible`. `floor` and `least` are already eased,
    so that a theta typed to seven digits cannot make an instance infeasible. `most` and `budget`
    are cut to what can be used. `room` and `need` are the uncut `most` and uneased `least`, in the
    user's units. A sensor that no station can reach has no room.
    """

    instance: Instance
    objective: Objective
    unit: float
    metric: Metric
    room: Floats
    need: Floats
    most: Floats
    least: Floats
    required: Bools
    budget: float
    floor: float
    negligible: float
    star: bool
    travel_in_budget: bool

    @classmethod
    def of(cls, instance: Instance, objective: Objective = EFFICIENCY) -> "Scaled":
        arrays, rules, negligible = instance.arrays(), instance.rules, negligible_energy(instance)
        full_room, need = arrays.most, arrays.least
        metric, unit = _frame(instance, min(instance.e_max, float(full_room.sum())))
        is_reached = np.isin(metric.island[: len(need)], metric.island[len(need) :])
        room = np.where((full_room > negligible) & is_reached, full_room, 0.0)
        # A battery that is negligibly too small for e_low is rescued by being filled.
        need = np.where(need <= full_room + negligible / 2, np.minimum(need, room), need)
        longest_route = (len(room) + 1) * metric.diameter
        usable = full_room.sum() / unit + rules.travel_in_budget * longest_route
        return cls(
            instance=instance,
            objective=objective,
            unit=unit,
            metric=metric,
            room=room,
            need=need,
            most=np.minimum(room, instance.e_max) / unit,
            least=need * (1 - EASE) / unit,
            required=arrays.required.copy(),
            budget=min(instance.e_max / unit, float(usable) * (1 + EASE)),
            floor=max(0.0, instance.theta - EASE) * instance.e_max / unit,
            negligible=negligible / unit,
            star=rules.travel == "star",
            travel_in_budget=rules.travel_in_budget,
        )

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.budget, self.floor, float(self.travel_in_budget), 1e-11 * self.budget)

    @property
    def stated_limits(self) -> Limits:
        """Neither eased nor cut, in the user's units. They go with `room` and `need`."""
        e_max, rounding = self.instance.e_max, self.limits.rounding * self.unit
        return Limits(e_max, self.instance.theta * e_max, float(self.travel_in_budget), rounding)

    @cached_property
    def most_charging(self) -> float:
        """Of any plan."""
        return min(float(self.most.sum()), self.chargers * self.budget)

    @property
    def ideal_cost(self) -> float:
        """Of a plan that would charge the most without moving."""
        return float(self.objective.cost(0.0, self.most_charging or 1.0))

    @property
    def legs_per_trip(self) -> int:
        """How often a charger pays for the way to a lone sensor: out only, or out and back."""
        return 1 if self.star else 2

    @property
    def worth_a_visit(self) -> Bools:
        """A stop at any other sensor can only lengthen a route."""
        return self.required | (self.most > 0)

    @property
    def sensors(self) -> int:
        return len(self.most)

    @property
    def chargers(self) -> int:
        return len(self.instance.chargers)

    @cached_property
    def sensor_sites(self) -> Ints:
        return np.arange(self.sensors)

    @cached_property
    def station_sites(self) -> Ints:
        return self.sensors + np.arange(self.chargers)

    def can_reach(self, charger: ArrayLike, sensor: ArrayLike) -> Bools:
        """Whether there is any way. The arguments broadcast."""
        island, sensors = self.metric.island, np.asarray(sensor, dtype=np.int64)
        return np.asarray(island[self.station_sites[np.asarray(charger)]] == island[sensors])

    @property
    def unreachable(self) -> Ints:
        if self.metric.far == math.inf:
            return np.zeros(0, dtype=np.int64)
        return np.flatnonzero(self.station_reach >= self.metric.far)

    def station_distances(self) -> Floats:
        """One row for each charger, one column for each sensor."""
        return self.metric.block(self.station_sites, self.sensor_sites)

    @cached_property
    def station_reach(self) -> Floats:
        """Each sensor's distance to the nearest station."""
        return self.metric.reach(self.sensor_sites, self.station_sites)

    def travel(self, charger: int, path: Sequence[int]) -> float:
        """A tour pays for a repeated stop again, and a star does not."""
        station = self.sensors + charger
        if self.star:
            return float(self.metric.legs(distinct(path), station).sum())
        walk = np.array([station, *path, station])
        return float(self.metric.legs(walk[1:], walk[:-1]).sum())

    def passable(self, paths: Paths) -> list[list[int]]:
        """Without the stops that their charger has no way to."""
        return [list(compress(path, self.can_reach(j, path))) for j, path in enumerate(paths)]

    def route(self, charger: int, path: Sequence[int]) -> Part:
        stops = distinct(path)
        return Part(self.travel(charger, path), self.most[stops].sum(), self.least[stops].sum())

    def cost_of(self, result: Result) -> float:
        """From the evaluator's totals. It is infinite if the plan charges nothing."""
        moving, charging = (result.moving_energy or 0.0), (result.charging_energy or 0.0)
        if not result.efficiency:
            return math.inf
        return float(self.objective.cost(moving / self.unit, charging / self.unit))

    def allows(self, paths: Paths) -> bool:
        """Whether solvers count these as a plan. Each sensor must be on one path at most."""
        routes = Part(*np.transpose([self.route(*each) for each in enumerate(paths)]))
        spends, shortfalls = route_rules.close(self.limits, routes)
        has_ways = all(self.can_reach(*each).all() for each in enumerate(paths))
        rescued = self.required[[stop for path in paths for stop in distinct(path)]].sum()
        is_whole = rescued == self.required.sum() and spends.sum() > self.negligible
        return bool(has_ways and is_whole and not shortfalls.any())


def distinct(path: Sequence[int]) -> list[int]:
    return list(dict.fromkeys(path))


def _frame(instance: Instance, typical_energy: float) -> tuple[Metric, float]:
    """The scaled metric, and the unit of energy."""
    points, matrix = instance.arrays().coordinates, instance.matrix
    unit = typical_energy or instance.e_max
    scale = instance.beta / unit
    sizes = np.abs(points) if matrix is None else matrix.direct[matrix.direct < math.inf]
    if not float(sizes.max()) * scale <= _WIDEST_EXTENT:
        raise InputError(
            f"beta × distance is over {_WIDEST_EXTENT:g} times the energy that can be charged, "
            "which no method can compute with; check the units"
        )
    if matrix is not None:
        return Table(matrix.shortest * scale, points), unit
    centred = (points - points[: len(instance.sensors)].mean(axis=0)) * scale
    if np.abs(centred).max() <= _ORDINARY_EXTENT:
        return Coordinates(centred), unit
    # Rounding here would blur short legs. Scaling by a power of two rounds nothing.
    scale = 2.0 ** math.ceil(math.log2(scale))
    return Coordinates(points * scale), instance.beta / scale
