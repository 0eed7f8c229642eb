"""An instance as solvers see it: arrays in units near one, whatever the user's units were."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ceem_mc.ground.errors import InputError
from ceem_mc.problem import route_rules
from ceem_mc.problem.distances import shortest_paths
from ceem_mc.problem.evaluator import ENERGY_TOLERANCE, energy_tolerance
from ceem_mc.problem.instance import Instance
from ceem_mc.problem.metric import Coordinates, Metric, Table
from ceem_mc.problem.metric import Floats as Floats
from ceem_mc.problem.metric import Ints as Ints
from ceem_mc.problem.objective import OBJECTIVES, Objective
from ceem_mc.problem.result import Result
from ceem_mc.problem.route_rules import Clock, Limits, Part, Stops, Stretch
from ceem_mc.problem.timing import Timing

Bools = NDArray[np.bool_]
# For each charger in the instance's order, the indices of its sensors in visiting order.
Paths = Sequence[Sequence[int]]


# What solvers take off the floor and the rescues, as a share.
EASE = ENERGY_TOLERANCE / 4
# Limits in time are stretched by this factor, so that ties stay ties.
_ON_TIME = 1 + 1e-11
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

    `ways` has the true legs. `metric` is symmetric, and never longer: it serves bounds and
    neighbour lists. They are the same unless distances differ by direction. Times stay in seconds.
    """

    instance: Instance
    objective: Objective
    unit: float
    metric: Metric
    ways: Metric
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
    def of(cls, instance: Instance) -> "Scaled":
        arrays, rules, negligible = instance.arrays(), instance.rules, energy_tolerance(instance)
        full_room, need = arrays.most, arrays.least
        metric, ways, unit = _frame(instance, min(instance.e_max, float(full_room.sum())))
        objective, sites = OBJECTIVES[instance.objective], np.arange(len(metric.points))
        is_reached = ways.far == math.inf or _has_ways(
            ways, sites[len(need) :, None], sites[: len(need)]
        ).any(axis=0)
        floor = instance.theta * instance.e_max
        # A makespan grows with the floor, so there the ease must be small beside the floor itself.
        ease = EASE * floor if objective.terms.on_makespan else negligible / 4
        room = np.where((full_room > negligible) & is_reached, full_room, 0.0)
        # A battery that is negligibly too small for e_low is rescued by being filled.
        need = np.where(need <= full_room + negligible / 2, np.minimum(need, room), need)
        longest_route = (len(room) + 1) * ways.diameter
        usable = full_room.sum() / unit + rules.travel_in_budget * longest_route
        return cls(
            instance=instance,
            objective=objective,
            unit=unit,
            metric=metric,
            ways=ways,
            room=room,
            need=need,
            most=np.minimum(room, instance.e_max) / unit,
            least=need * (1 - EASE) / unit,
            required=arrays.required.copy(),
            budget=min(instance.e_max / unit, float(usable) * (1 + EASE)),
            floor=max(0.0, floor - ease) / unit,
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
    def clock(self) -> Clock:
        timing, beta = self.instance.clock or Timing(), self.instance.beta
        dwell = self.unit / (timing.power or math.inf)
        return Clock(self.unit / beta / timing.speed, dwell, (timing.period or math.inf) * _ON_TIME)

    @cached_property
    def stops(self) -> Stops:
        arrays = self.instance.arrays()
        to_save = np.maximum(self.least, arrays.to_save * (1 - EASE) / self.unit)
        # The evaluator takes a sensor with no room as saved if it lacks next to nothing.
        to_save = np.where(arrays.to_save <= self.negligible * self.unit, self.least, to_save)
        return Stops(
            self.most, self.least, arrays.service.copy(), arrays.deadline * _ON_TIME, to_save
        )

    @cached_property
    def threatened(self) -> Bools:
        return self.instance.arrays().deadline < math.inf

    @property
    def must_save(self) -> bool:
        """Whether a threatened sensor's death breaks a rule, or is only counted."""
        return not self.objective.terms.on_dead

    @cached_property
    def is_timed(self) -> bool:
        """Whether a rule or the objective looks at the clock."""
        has_limit = self.clock.period < math.inf or self.threatened.any()
        return bool(has_limit or self.objective.terms.on_makespan)

    @property
    def is_ordered(self) -> bool:
        """Whether routes are `Stretch`es, which cannot be turned round."""
        return self.is_timed or (self.ways is not self.metric and not self.star)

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
        return self.required | (self.most > 0) | self.threatened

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
        return _has_ways(self.ways, self.station_sites[np.asarray(charger)], sensor)

    @property
    def unreachable(self) -> Ints:
        if self.ways.far == math.inf:
            return np.zeros(0, dtype=np.int64)
        return np.flatnonzero(
            ~self.can_reach(np.arange(self.chargers)[:, None], self.sensor_sites).any(axis=0)
        )

    def station_distances(self) -> Floats:
        """A row for each charger, a column for each sensor: the mean of the ways out and back."""
        stations, sensors = self.station_sites, self.sensor_sites
        out = self.ways.block(stations, sensors)
        if self.ways is self.metric:
            return out
        back = self.ways.block(sensors, stations).T
        return np.where(np.maximum(out, back) < self.ways.far, (out + back) / 2, self.ways.far)

    @cached_property
    def station_reach(self) -> Floats:
        """No leg between a sensor and a station is shorter."""
        return (self.ways if self.star else self.metric).reach(
            self.sensor_sites, self.station_sites
        )

    def travel(self, charger: int, path: Sequence[int]) -> float:
        """A tour pays for a repeated stop again, and a star does not."""
        station = self.sensors + charger
        if self.star:
            return float(self.ways.legs(distinct(path), station).sum())
        walk = np.array([station, *path, station])
        return float(self.ways.legs(walk[:-1], walk[1:]).sum())

    def passable(self, paths: Paths) -> list[list[int]]:
        """Without the stops that their charger has no way to."""
        return [list(compress(path, self.can_reach(j, path))) for j, path in enumerate(paths)]

    def route(self, charger: int, path: Sequence[int]) -> Part:
        stops = distinct(path)
        return Part(self.travel(charger, path), self.most[stops].sum(), self.least[stops].sum())

    def timed_route(self, charger: int, path: Sequence[int]) -> "TimedRoute":
        """A repeated stop only adds to the leg after it."""
        station, stops = self.sensors + charger, np.array(distinct(path), dtype=np.int64)
        walk = np.array([station, *path, station])
        firsts = np.sort(np.unique(walk[1:], return_index=True)[1])
        legs = np.add.reduceat(self.ways.legs(walk[:-1], walk[1:]), np.append(0, firsts[:-1] + 1))
        saves = self.threatened[stops]
        route = route_rules.walked(self.clock, self.stops, stops, legs, saves)
        has_room = (self.stops.to_save[stops] <= self.most[stops]).all()
        is_allowed = has_room and not any(
            route_rules.close_in_time(self.limits, self.clock, route)[1:]
        )
        if not is_allowed and saves.any():
            wanted = self.stops
            if self.must_save:
                # It breaks a rule in any case. It should break as few as it can.
                wanted = wanted._replace(least=np.where(self.threatened, 0.0, self.least))
            saves = route_rules.most_saved(self.limits, self.clock, wanted, stops, legs)
            route = route_rules.walked(self.clock, self.stops, stops, legs, saves)
        return TimedRoute(stops, legs, saves, route)

    def cost_of(self, result: Result) -> float:
        """From the evaluator's totals. It is infinite if the plan charges nothing."""
        moving, charging = (result.moving_energy or 0.0), (result.charging_energy or 0.0)
        if not result.efficiency:
            return math.inf
        makespan = max(route.seconds or 0.0 for route in result.routes)
        return float(
            self.objective.cost(
                moving / self.unit, charging / self.unit, len(result.dead), makespan
            )
        )

    def allows(self, paths: Paths) -> bool:
        """Whether solvers count these as a plan. Each sensor must be on one path at most."""
        routes = Part(*np.transpose([self.route(*each) for each in enumerate(paths)]))
        spends, shortfalls = route_rules.close(self.limits, routes)
        if self.is_timed:
            timed = [self.timed_route(*each) for each in enumerate(paths)]
            ends = [
                route_rules.close_in_time(self.limits, self.clock, each.whole) for each in timed
            ]
            spends, shortfalls, lateness = np.transpose(ends)
            unsaved = self.threatened.sum() - sum(each.saves.sum() for each in timed)
            shortfalls += lateness + unsaved * self.must_save
        has_ways = all(self.can_reach(*each).all() for each in enumerate(paths))
        rescued = self.required[[stop for path in paths for stop in distinct(path)]].sum()
        is_whole = rescued == self.required.sum() and spends.sum() > self.negligible
        return bool(has_ways and is_whole and not shortfalls.any())


class TimedRoute(NamedTuple):
    """Distinct `stops`, the `legs` before each and home, and at which it `saves` the sensor."""

    stops: Ints
    legs: Floats
    saves: Bools
    whole: Stretch


def _has_ways(ways: Metric, station: ArrayLike, sensor: ArrayLike) -> Bools:
    if ways.far == math.inf:
        return np.ones(np.broadcast_shapes(np.shape(station), np.shape(sensor)), dtype=bool)
    return np.asarray(np.maximum(ways.legs(station, sensor), ways.legs(sensor, station)) < ways.far)


def distinct(path: Sequence[int]) -> list[int]:
    return list(dict.fromkeys(path))


def _frame(instance: Instance, typical_energy: float) -> tuple[Metric, Metric, float]:
    """The scaled metric and ways, and the unit of energy."""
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
        legs, sensors = matrix.shortest * scale, len(instance.sensors)
        if instance.rules.travel == "star":
            # It pays the way out, whichever way round the leg is asked for.
            legs[:sensors, sensors:] = legs[sensors:, :sensors].T
        ways = Table(legs, points)
        if not matrix.is_one_way:
            return ways, ways, unit
        if instance.rules.travel == "star":
            return Table(shortest_paths(np.minimum(legs, legs.T)), points), ways, unit
        return Table(matrix.either_way * scale, points), ways, unit
    centred = (points - points[: len(instance.sensors)].mean(axis=0)) * scale
    if np.abs(centred).max() <= _ORDINARY_EXTENT:
        return (plane := Coordinates(centred)), plane, unit
    # Rounding here would blur short legs. Scaling by a power of two rounds nothing.
    scale = 2.0 ** math.ceil(math.log2(scale))
    return (plane := Coordinates(points * scale)), plane, instance.beta / scale
