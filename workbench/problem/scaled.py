"""An instance as solvers see it: arrays in units near one, whatever the user's units were."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ceem_mc.problem.added.statement import amended
from ceem_mc.problem.evaluator import energy_tolerance
from ceem_mc.problem.frame import frame_of
from ceem_mc.problem.instance import Instance
from ceem_mc.problem.kinds import EASE as EASE
from ceem_mc.problem.kinds import STRETCH, Kind, kinds_of, loosest
from ceem_mc.problem.metric import Floats as Floats
from ceem_mc.problem.metric import Ints as Ints
from ceem_mc.problem.metric import Metric
from ceem_mc.problem.objective import Objective, OwnObjective
from ceem_mc.problem.result import Result
from ceem_mc.problem.route_rules import Clock, Limits, Stops

if TYPE_CHECKING:
    from ceem_mc.problem.added.intake import Added

Bools = NDArray[np.bool_]
# For each charger in the instance's order, the indices of its sensors in visiting order.
Paths = Sequence[Sequence[int]]
# Of a kind and a sensor. So many take about a second.
_MOST_PAIRS = 5_000_000


@dataclass(frozen=True, eq=False)
class Scaled:
    """Energies in multiples of `unit`, with a metric in which distance is moving energy.

    `route_rules` says which routes each of the `kinds` may take. A plan is allowed if its routes
    are, it visits all that is `required`, and it spends more than `negligible`. Floors and `least`
    are already eased, so that a theta typed to seven digits cannot make an instance infeasible.
    `most` and budgets are cut to what can be used. `room` and `need` are the uncut `most` and
    uneased `least`, in the user's units. A sensor that no station can reach has no room.

    `ways` has the true legs. `metric` is symmetric, and never longer: it serves bounds and
    neighbour lists. They are the same unless distances differ by direction. A leg takes a kind's
    pace times its entry in `times`, which has the durations or else is `ways`.

    A user's additions narrow all this, and `added` has what else of them routes can take. `most`
    and `room` are then the largest that any charger has.
    """

    instance: Instance
    objective: Objective
    unit: float
    metric: Metric
    ways: Metric
    times: Metric
    kinds: Sequence[Kind]
    room: Floats
    need: Floats
    most: Floats
    least: Floats
    required: Bools
    negligible: float
    star: bool
    travel_in_budget: bool
    added: "Added | None" = None

    @classmethod
    def of(cls, instance: Instance) -> "Scaled":
        if not instance.additions:
            return cls._plain(instance)
        from ceem_mc.problem.added.intake import with_additions

        return with_additions(cls._plain(instance), instance.additions)

    @classmethod
    def _plain(cls, instance: Instance) -> "Scaled":
        arrays, rules, negligible = instance.arrays(), instance.rules, energy_tolerance(instance)
        full_room, need, e_max = arrays.most, arrays.least, float(arrays.e_max.max())
        frame = frame_of(instance, min(e_max, float(full_room.sum())) or e_max)
        unit, star = frame.unit, rules.travel == "star"
        sensors, stations = np.split(np.arange(len(frame.ways.points)), [len(need)])
        is_reached = frame.ways.far == math.inf or _has_ways(
            frame.ways, stations[:, None], sensors, arrays.returns[:, None] & (not star)
        ).any(axis=0)
        room = np.where((full_room > negligible) & is_reached, full_room, 0.0)
        # A battery that is negligibly too small for e_low is rescued by being filled.
        need = np.where(need <= full_room + negligible / 2, np.minimum(need, room), need)
        return cls(
            instance=instance,
            objective=instance.aim,
            unit=unit,
            metric=frame.metric,
            ways=frame.ways,
            times=frame.times,
            kinds=kinds_of(instance, frame, negligible),
            room=room,
            need=need,
            most=np.minimum(room, e_max) / unit,
            least=need * (1 - EASE) / unit,
            required=arrays.required.copy(),
            negligible=negligible / unit,
            star=star,
            travel_in_budget=rules.travel_in_budget,
        )

    @cached_property
    def kind_of(self) -> list[Kind]:
        """Each charger's."""
        by_charger = {charger: kind for kind in self.kinds for charger in kind.chargers.tolist()}
        return [by_charger[charger] for charger in range(self.chargers)]

    @cached_property
    def twins(self) -> list[Ints]:
        """The groups of chargers that can swap routes: of one kind, and at one place."""
        place = self.ways.places(self.station_sites)
        if self.times is not self.ways:
            place = place * self.chargers + self.times.places(self.station_sites)
        if self.added:
            place = place * self.chargers + self.added.peers
        return [
            kind.chargers[place[kind.chargers] == each]
            for kind in self.kinds
            for each in np.unique(place[kind.chargers])
        ]

    @cached_property
    def station_of(self) -> Ints:
        """For each charger, which group of `twins` it is in."""
        stations = np.empty(self.chargers, np.int64)
        for station, chargers in enumerate(self.twins):
            stations[chargers] = station
        return stations

    def most_of(self, charger: int | Ints) -> Floats:
        return (
            np.minimum(self.most, self.added.room[charger] / self.unit) if self.added else self.most
        )

    def stops_of(self, charger: int) -> Stops:
        return self.stops._replace(most=self.most_of(charger))

    @property
    def hard(self) -> Mapping[str, str]:
        """The additions that only the Pyomo model takes, and why."""
        return self.added.hard if self.added else {}

    @property
    def stops_may_go(self) -> bool:
        """Whether a route can always leave out a stop that brings nothing."""
        return not self.added or self.added.stops_may_go

    @property
    def shorter_is_better(self) -> bool:
        return not self.added or self.added.shorter_is_better

    @property
    def values_charging(self) -> bool:
        """If not, a plan need only charge more than nothing."""
        return self.objective.values_charging or bool(self.added and self.added.weighs_spend)

    @cached_property
    def steering(self) -> "Scaled":
        """For heuristics, which know only the instance's own objective."""
        is_replaced = self.instance.additions and self.instance.additions.objective
        is_known = self.must_save and not isinstance(self.objective, OwnObjective)
        return (
            Scaled.of(amended(self.instance, objective=None))
            if is_replaced and not is_known
            else self
        )

    @cached_property
    def loosest(self) -> Kind:
        return loosest(self.kinds)

    @property
    def few_kinds(self) -> Sequence[Kind]:
        """For bounds that go through every sensor with each kind."""
        return self.kinds if len(self.kinds) * self.sensors <= _MOST_PAIRS else [self.loosest]

    @cached_property
    def limits(self) -> Limits:
        """With an entry for each charger."""
        return Limits(*np.transpose([kind.limits for kind in self.kind_of]))

    @cached_property
    def clocks(self) -> Clock:
        """With an entry for each charger."""
        return Clock(*np.transpose([kind.clock for kind in self.kind_of]))

    @cached_property
    def launches(self) -> Floats:
        """Each charger's."""
        return np.array([kind.launch for kind in self.kind_of])

    @property
    def typical_paces(self) -> Floats:
        """The seconds that a unit of length takes each charger. With durations, only roughly."""
        ratio = (self.times.diameter or 1.0) / (self.ways.diameter or 1.0)
        return np.asarray(self.clocks.pace * ratio)

    @property
    def has_floor(self) -> bool:
        return any(kind.limits.floor > 0 for kind in self.kinds)

    def stated_limits(self, charger: int) -> Limits:
        """Neither eased nor cut, in the user's units. They go with `room` and `need`."""
        e_max, own = self.instance.equipment[charger].e_max, self.kind_of[charger].limits
        floor, rounding = self.instance.theta * e_max, own.rounding * self.unit
        return Limits(e_max, floor, own.travel_in_budget, rounding, own.longest * self.unit)

    @cached_property
    def stops(self) -> Stops:
        arrays = self.instance.arrays()
        to_save = np.maximum(self.least, arrays.to_save * (1 - EASE) / self.unit)
        # The evaluator takes a sensor with no room as saved if it lacks next to nothing.
        to_save = np.where(arrays.to_save <= self.negligible * self.unit, self.least, to_save)
        return Stops(
            self.most, self.least, arrays.service.copy(), arrays.deadline * STRETCH, to_save
        )

    @cached_property
    def threatened(self) -> Bools:
        return self.instance.arrays().deadline < math.inf

    @property
    def must_save(self) -> bool:
        """Whether a threatened sensor's death breaks a rule, or is only counted."""
        return self.instance.objective != "deaths"

    @cached_property
    def is_timed(self) -> bool:
        """Whether a rule or the objective looks at the clock."""
        has_period = any(kind.clock.period < math.inf for kind in self.kinds)
        return bool(has_period or self.threatened.any() or self.objective.terms.on_makespan)

    @property
    def is_ordered(self) -> bool:
        """Whether routes are `Stretch`es, which cannot be turned round."""
        is_one_way = self.ways is not self.metric or not self.loosest.returns
        return self.is_timed or (is_one_way and not self.star)

    @cached_property
    def most_charging(self) -> float:
        """Of any plan."""
        return min(float(self.most.sum()), float(self.limits.budget.sum()))

    @property
    def ideal_cost(self) -> float:
        """Of a plan that would charge the most without moving."""
        if isinstance(self.objective, OwnObjective):
            return float(self.objective.costs[0])
        return float(self.objective.cost(0.0, self.most_charging or 1.0))

    @property
    def worth_a_visit(self) -> Bools:
        """A stop at any other sensor can only lengthen a route."""
        return self.required | (self.most > 0) | self.threatened | (not self.stops_may_go)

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
        chargers = np.asarray(charger)
        returns = self.instance.arrays().returns[chargers] & (not self.star)
        return _has_ways(self.ways, self.station_sites[chargers], sensor, returns)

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

    def trips(self, kind: Kind, legs: Metric) -> Floats:
        """For each sensor, the least sum of these `legs` on any route of that kind through it."""
        stations, sensors = self.sensors + kind.chargers, self.sensor_sites
        if legs.is_symmetric:
            return legs.reach(sensors, stations) * (1 + kind.returns)
        return np.asarray(out_and_back(kind, legs, stations, sensors).min(axis=0))

    @cached_property
    def least_trips(self) -> Floats:
        """For each sensor, the least moving energy of any route through it."""
        own = (kind.moving(self.trips(kind, self.ways)) for kind in self.few_kinds)
        return np.asarray(functools.reduce(np.minimum, own))

    def cost_of(self, result: Result) -> float:
        """From the evaluator's totals. It is infinite if the plan charges nothing."""
        moving, charging = (result.moving_energy or 0.0), (result.charging_energy or 0.0)
        if not result.efficiency:
            return math.inf
        if isinstance(self.objective, OwnObjective):
            return float(self.objective.cost_at(result.value))
        makespan = max(route.seconds or 0.0 for route in result.routes)
        return float(
            self.objective.cost(
                moving / self.unit, charging / self.unit, len(result.dead), makespan
            )
        )


def out_and_back(kind: Kind, legs: Metric, stations: Ints, sensors: Ints) -> Floats:
    """For each station and sensor, the legs of the route that has only that stop."""
    return np.asarray(
        legs.block(stations, sensors) + kind.returns * legs.block(sensors, stations).T
    )


def _has_ways(ways: Metric, station: ArrayLike, sensor: ArrayLike, returns: Bools) -> Bools:
    if ways.far == math.inf:
        return np.ones(np.broadcast_shapes(np.shape(station), np.shape(sensor)), dtype=bool)
    out, back = ways.legs(station, sensor), returns * ways.legs(sensor, station)
    return np.asarray(np.maximum(out, back) < ways.far)
