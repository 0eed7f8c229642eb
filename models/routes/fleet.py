"""The stations, and what their routes travel and spend.

Here a station is the chargers of one kind at one place. They share their columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ceem_mc.ground.compiled import kernel
from ceem_mc.models.routes.columns import Routes, Stops
from ceem_mc.models.totals import most_moving
from ceem_mc.problem import route_rules
from ceem_mc.problem.added.rows import Rows
from ceem_mc.problem.kinds import Kind
from ceem_mc.problem.metric import Metric
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.route_rules import Clock, Limits, Part
from ceem_mc.problem.scaled import Bools, Floats, Ints, Paths, Scaled


class Clusters(NamedTuple):
    """Sets of three sensors or more, and how far each is `apart` from the nearest other sensor."""

    members: Bools
    apart: Floats


class Legs(NamedTuple):
    """`out` and `home` have a row for each station. `between` has one for each sensor."""

    out: Floats
    between: Floats
    home: Floats

    def longest(self, far: float) -> float:
        """No true tour's sum is larger."""
        into = np.vstack([self.between, self.out])
        total = into.max(axis=0, where=into < far, initial=0.0).sum()
        return float(total + self.home.max(where=self.home < far, initial=0.0))


@dataclass(frozen=True)
class Fleet:
    """A route pays `out` and `home` at its station, its toll times `between` from stop to stop, and
    `at_stop` at each. Half of its launch is in `out` and half in `home`, so a tour can be turned.

    A star pays only that and `at_stop`, and takes its stops in the order of their indices.
    """

    scaled: Scaled
    stations: Sequence[Ints]
    _by_delay: dict[object, Ints] = field(default_factory=dict)

    @classmethod
    def of(cls, scaled: Scaled) -> "Fleet":
        return cls(scaled, scaled.twins)

    @cached_property
    def rows(self) -> Rows:
        """A user's, by station."""
        if added := self.scaled.added:
            return added.rows.of_chargers(self.first_chargers)
        return Rows.of([], 0, self.scaled.sensors, len(self.stations))

    @cached_property
    def row_sizes(self) -> Floats:
        return self.rows.sizes(most_moving(self.scaled), self.scaled.most_charging)

    def in_rows(self, routes: Routes) -> Floats:
        totals = np.array([routes.length, routes.spend, routes.saves])
        return self.rows.activity(routes.station, routes.first, routes.stops, totals)

    def costs(self, routes: Routes, form: LinearForm) -> Floats:
        """Each one's part of the linear form, and of a user's own objective."""
        own = self.in_rows(routes)[-1] if len(self.rows) > self.rows.count else 0.0
        return routes.in_form(form) - own

    @cached_property
    def _most(self) -> Floats:
        """It has one row for all stations, unless a user's constraints give each its own."""
        return np.atleast_2d(self.scaled.most_of(self.first_chargers))

    @cached_property
    def kinds(self) -> list[Kind]:
        """Each station's."""
        return [self.scaled.kind_of[charger] for charger in self.first_chargers]

    @cached_property
    def toll(self) -> Floats:
        return np.array([kind.toll for kind in self.kinds])

    @cached_property
    def must_work(self) -> Bools:
        """Without a floor, a station's chargers may stay home."""
        return np.array([kind.limits.floor > 0 for kind in self.kinds])

    @cached_property
    def most_spend(self) -> float:
        """Of any route."""
        return min(self.scaled.loosest.limits.budget, self.scaled.most_charging)

    @cached_property
    def launch(self) -> Floats:
        return self.scaled.launches[self.first_chargers]

    @cached_property
    def _returns(self) -> Bools:
        return np.array([kind.returns for kind in self.kinds])

    @cached_property
    def _limits(self) -> Floats:
        """A row for each of their fields."""
        return np.array(self.scaled.limits)[:, self.first_chargers]

    @cached_property
    def _clocks(self) -> Floats:
        return np.array(self.scaled.clocks)[:, self.first_chargers]

    def _legs_in(self, legs: Metric) -> Legs:
        scaled = self.scaled
        stations, sensors = scaled.sensors + self.first_chargers, scaled.sensor_sites
        home = np.ascontiguousarray(legs.block(sensors, stations).T) * self._returns[:, None]
        return Legs(legs.block(stations, sensors), legs.block(sensors, sensors), home)

    @cached_property
    def _lengths(self) -> Legs:
        return self._legs_in(self.scaled.ways)

    @cached_property
    def times(self) -> Legs:
        """A station's pace times these are seconds."""
        scaled = self.scaled
        return self._lengths if scaled.times is scaled.ways else self._legs_in(scaled.times)

    def _with_half_launch(self, lengths: Floats) -> Floats:
        return np.asarray(self.toll[:, None] * lengths + self.launch[:, None] / 2)

    @cached_property
    def out(self) -> Floats:
        return self._with_half_launch(self._lengths.out * (not self.scaled.star))

    @cached_property
    def home(self) -> Floats:
        return self._with_half_launch(self._lengths.home)

    @cached_property
    def between(self) -> Floats:
        return self._lengths.between * (not self.scaled.star)

    @cached_property
    def by_distance(self) -> Ints:
        """For each sensor, all from the nearest on."""
        return np.argsort(self.between, kind="stable")

    def by_delay(self, pace: float, at_stop: Floats, *, backward: bool) -> Ints:
        """The same by the seconds of the leg and of the stop."""
        if (key := (pace, backward, at_stop.tobytes())) not in self._by_delay:
            times = self.times.between.T if backward else self.times.between
            self._by_delay[key] = np.ascontiguousarray(np.argsort(pace * times + at_stop))
        return self._by_delay[key]

    @cached_property
    def at_stop(self) -> Floats:
        return np.asarray(self.toll[:, None] * self._lengths.out * self.scaled.star)

    @cached_property
    def longest_time(self) -> float:
        """In `times`, of any true tour's legs."""
        return self.times.longest(self.scaled.times.far)

    @cached_property
    def _least_left(self) -> Floats:
        """What each station's true routes have for charging, at the least."""
        scaled = self.scaled
        longest = self._lengths.longest(scaled.ways.far) if scaled.travel_in_budget else 0.0
        moving = self.launch + self.toll * longest
        return np.asarray(route_rules.left_after(Limits(*self._limits), moving))

    @cached_property
    def may_run_short(self) -> Bools:
        """Whether a station's true routes can need more than they have.

        If not, pricing with time lets paths with cycles do so, and need not compare needs.
        """
        return np.asarray(self.scaled.stops.to_save.sum() > self._least_left)

    @cached_property
    def fills_every_stop(self) -> Bools:
        """Whether a station's true routes have enough for all room, in pricing with time.

        A path with cycles is then rewarded for every visit, as a label and as a column alike.
        """
        is_instant = Clock(*self._clocks).dwell == 0
        return np.asarray(is_instant & (self.scaled.most.sum() <= self._least_left))

    @cached_property
    def clusters(self) -> Clusters:
        """By single linkage."""
        sensors = self.scaled.sensors
        members, apart = np.eye(2 * sensors - 1, sensors, dtype=bool), np.zeros(2 * sensors - 1)
        merges = linkage(squareform(self.between, checks=False)) if sensors > 2 else ()
        for merged, (one, other, distance, _) in enumerate(merges, sensors):
            parts = [int(one), int(other)]
            members[merged], apart[parts] = members[parts].any(axis=0), distance
        is_kept = (members.sum(axis=1) > 2) & ~members.all(axis=1)
        return Clusters(members[is_kept], apart[is_kept])

    @cached_property
    def short_leg(self) -> float:
        """How far a typical sensor's second nearest is."""
        return _second_nearest(self.between, self.scaled.ways)

    @cached_property
    def short_time(self) -> float:
        """The same in `times`."""
        return _second_nearest(self.times.between, self.scaled.times)

    @cached_property
    def first_chargers(self) -> Ints:
        return np.array([chargers[0] for chargers in self.stations])

    @cached_property
    def sizes(self) -> Floats:
        return np.array([len(chargers) for chargers in self.stations], dtype=float)

    def routes(self, station: Ints, first: Ints, stops: Stops) -> Routes:
        """It uses no table of distances, so it serves instances of any size."""
        scaled, bare = self.scaled, Routes(station, first, stops, *np.zeros((3, len(station))))
        arriving, home = self._legs(bare, scaled.ways)
        length = self.launch[station] + self.toll[station] * (bare.total(arriving) + home)
        whole, saves = self._whole(bare, length), bare.saves
        if scaled.is_timed:
            spend, saves, _ = self._in_time(bare, length)
        else:
            spend = route_rules.best_spend(Limits(*self._limits[:, station]), whole)
        if scaled.is_ordered:
            spend = np.where(self.fills_every_stop[station], whole.most, spend)
        return Routes(station, first, stops, length, np.asarray(spend), saves)

    def _legs(self, routes: Routes, legs: Metric) -> tuple[Floats, Floats]:
        """The leg to each stop, and each route's way home."""
        homes, stops = self.scaled.sensors + self.first_chargers[routes.station], routes.stops
        before = homes[routes.owner]
        if not self.scaled.star:
            inner = routes.followed
            before[inner + 1] = stops[inner]
        home = legs.legs(stops[routes.first[1:] - 1], homes) * self._returns[routes.station]
        return legs.legs(before, stops), home

    def _in_time(self, routes: Routes, length: Floats) -> Floats:
        scaled, figures = self.scaled, np.zeros((3, len(routes)))
        rules = self._limits, self._clocks, scaled.stops, self._most, scaled.must_save
        paths = routes.station, routes.first, routes.stops
        _walk_in_time(rules, paths, (length, *self._legs(routes, scaled.times)), figures)
        return figures

    def routes_of(self, paths: Paths) -> Routes:
        busy = [(s, paths[j]) for s, group in enumerate(self.stations) for j in group if paths[j]]
        ordered = [sorted(path) if self.scaled.star else path for _, path in busy]
        stations = np.array([station for station, _ in busy], dtype=np.int64)
        stops = np.array([stop for path in ordered for stop in path], dtype=np.int32)
        return self.routes(stations, np.cumsum([0, *map(len, ordered)]), stops)

    def paths_of(self, chosen: Routes) -> Paths:
        paths: list[list[int]] = [[] for _ in range(self.scaled.chargers)]
        for station, chargers in enumerate(self.stations):
            own = np.flatnonzero(chosen.station == station)
            for charger, route in zip(chargers, own, strict=False):
                paths[charger] = chosen.path(int(route))
        return paths

    def _whole(self, routes: Routes, length: Floats) -> Part:
        most = self._most[routes.station[routes.owner] % len(self._most), routes.stops]
        return Part(length, routes.total(most), routes.total(self.scaled.least[routes.stops]))

    def are_allowed(self, routes: Routes) -> Bools:
        """By the rules of a route, with a sensor counted at each visit."""
        if self.scaled.is_timed:
            return np.asarray(self._in_time(routes, routes.length)[2] == 0)
        limits = Limits(*self._limits[:, routes.station])
        return np.asarray(route_rules.close(limits, self._whole(routes, routes.length))[1] == 0)

    def are_true(self, routes: Routes) -> Bools:
        """Whether a route can be part of a plan, and not only of the relaxation."""
        return self.are_elementary(routes) & self.are_allowed(routes)

    def keep_own_rows(self, routes: Routes) -> Bools:
        """The user's rows that speak of one charger alone are rules of its route."""
        rows = self.rows
        is_binding = (rows.owners[:, None] == routes.station) & (self.sizes == 1)[routes.station]
        is_short = self.in_rows(routes)[: rows.count] < rows.side[: rows.count, None]
        return np.asarray(rows.withholding[routes.station] | ~(is_binding & is_short).any(axis=0))

    def are_elementary(self, routes: Routes) -> Bools:
        visits = np.unique(routes.owner * self.scaled.sensors + routes.stops)
        distinct = np.bincount(visits // self.scaled.sensors, minlength=len(routes))
        return np.asarray(distinct == routes.sizes)


def _second_nearest(between: Floats, legs: Metric) -> float:
    return float(np.median(np.minimum(np.sort(between, axis=1)[:, :3][:, -1], legs.diameter)))


@kernel
def _walk_in_time(
    rules: tuple[Floats, Floats, route_rules.Stops, Floats, bool],
    paths: tuple[Ints, Ints, Stops],
    legs: tuple[Floats, Floats, Floats],
    figures: Floats,
) -> None:
    """Fill in each route's spend, how many it saves, and by how much it misses its rules."""
    every_limits, clocks, shared, most, must_save = rules
    (station, first, stops), (length, arriving, home) = paths, legs
    for route in range(len(home)):
        limits = route_rules.limits_in(every_limits[:, station[route]])
        clock = route_rules.clock_in(clocks[:, station[route]])
        sensors = route_rules.Stops(most[station[route] % len(most)], *shared[1:])
        path = stops[first[route] : first[route + 1]]
        seconds = np.full(len(path) + 1, clock.pace * home[route])
        saves = np.zeros(len(path), np.bool_)
        for place in range(len(path)):
            seconds[place] = clock.pace * arriving[first[route] + place]
            saves[place] = sensors.deadline[path[place]] < np.inf
        if not must_save:
            saves = route_rules.most_saved(limits, clock, sensors, path, length[route], seconds)
        whole = route_rules.walked(clock, sensors, path, length[route], seconds, saves)
        spend, shortfall, lateness = route_rules.close_in_time(limits, clock, whole)
        figures[0, route], figures[2, route] = spend, shortfall + lateness
        for is_saved in saves:
            figures[1, route] += is_saved
