"""The stations, and what their routes travel and spend. Chargers at one station share columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ceem_mc.ground.compiled import kernel
from ceem_mc.models.routes.columns import Routes, Stops
from ceem_mc.problem import route_rules
from ceem_mc.problem.route_rules import (
    Clock,
    Limits,
    Part,
    best_spend,
    close,
    close_in_time,
    left_after,
    most_saved,
    walked,
)
from ceem_mc.problem.scaled import Bools, Floats, Ints, Paths, Scaled


class Clusters(NamedTuple):
    """Sets of three sensors or more, and how far each is `apart` from the nearest other sensor."""

    members: Bools
    apart: Floats


@dataclass(frozen=True)
class Fleet:
    """The chargers at each distinct station, and what their routes travel.

    A route pays `out` and `home` at its station, `between` two stops, and `at_stop` at each.
    A star has only the last, and takes its stops in the order of their indices.
    """

    scaled: Scaled
    stations: Sequence[Ints]

    @classmethod
    def of(cls, scaled: Scaled) -> "Fleet":
        station = scaled.ways.places(scaled.station_sites)
        return cls(scaled, [np.flatnonzero(station == each) for each in range(station.max() + 1)])

    @cached_property
    def out(self) -> Floats:
        return self._reach * (not self.scaled.star)

    @cached_property
    def home(self) -> Floats:
        scaled = self.scaled
        back = scaled.ways.block(scaled.sensor_sites, scaled.sensors + self.first_chargers)
        return np.ascontiguousarray(back.T) * (not scaled.star)

    @cached_property
    def longest_route(self) -> float:
        """No true tour is longer."""
        legs = np.vstack([self.between, self.out])
        far = self.scaled.ways.far
        longest = legs.max(axis=0, where=legs < far, initial=0.0).sum()
        return float(longest + self.home.max(where=self.home < far, initial=0.0))

    @cached_property
    def fills_every_stop(self) -> bool:
        """Whether no true route can run short, where pricing with time makes use of that.

        A path with cycles is then rewarded for every visit, as a label and as a column alike.
        """
        scaled = self.scaled
        if not scaled.is_ordered or scaled.clock.dwell or scaled.most.sum() > scaled.budget:
            return False
        return not scaled.travel_in_budget or bool(
            scaled.most.sum() <= left_after(scaled.limits, self.longest_route)
        )

    @cached_property
    def between(self) -> Floats:
        sensors = self.scaled.sensor_sites
        return self.scaled.ways.block(sensors, sensors) * (not self.scaled.star)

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
        nearest = np.sort(self.between, axis=1)[:, :3][:, -1]
        return float(np.median(np.minimum(nearest, self.scaled.ways.diameter)))

    @cached_property
    def at_stop(self) -> Floats:
        return self._reach * self.scaled.star

    @cached_property
    def first_chargers(self) -> Ints:
        return np.array([chargers[0] for chargers in self.stations])

    @cached_property
    def _reach(self) -> Floats:
        scaled = self.scaled
        return scaled.ways.block(scaled.sensors + self.first_chargers, scaled.sensor_sites)

    @cached_property
    def sizes(self) -> Floats:
        return np.array([len(chargers) for chargers in self.stations], dtype=float)

    def routes(self, station: Ints, first: Ints, stops: Stops) -> Routes:
        """It uses no table of distances, so it serves instances of any size."""
        bare = Routes(station, first, stops, *np.zeros((3, len(station))))
        arriving, home = self._legs(bare)
        length = bare.total(arriving) + home
        whole, saves = self._whole(bare, length), bare.saves
        if self.scaled.is_timed:
            spend, saves, _ = self._in_time(bare)
        else:
            spend = best_spend(self.scaled.limits, whole)
        spend = whole.most if self.fills_every_stop else spend
        return Routes(station, first, stops, length, np.asarray(spend), saves)

    def _legs(self, routes: Routes) -> tuple[Floats, Floats]:
        """The leg to each stop, and each route's way home."""
        scaled, stops = self.scaled, routes.stops
        homes = scaled.sensors + self.first_chargers[routes.station]
        before = homes[routes.owner]
        if scaled.star:
            return scaled.ways.legs(before, stops), np.zeros(len(routes))
        inner = routes.followed
        before[inner + 1] = stops[inner]
        return scaled.ways.legs(before, stops), scaled.ways.legs(stops[routes.first[1:] - 1], homes)

    def _in_time(self, routes: Routes) -> Floats:
        scaled, figures = self.scaled, np.zeros((3, len(routes)))
        rules = scaled.limits, scaled.clock, scaled.stops, scaled.must_save
        _walk_in_time(*rules, routes.first, routes.stops, *self._legs(routes), figures)
        return figures

    def routes_of(self, paths: Paths) -> Routes:
        busy = [(s, paths[j]) for s, group in enumerate(self.stations) for j in group if paths[j]]
        ordered = [sorted(path) if self.scaled.star else path for _, path in busy]
        return self.routes(
            np.array([station for station, _ in busy], dtype=np.int64),
            np.cumsum([0, *map(len, ordered)]),
            np.array([stop for path in ordered for stop in path], dtype=np.int32),
        )

    def paths_of(self, chosen: Routes) -> Paths:
        paths: list[list[int]] = [[] for _ in range(self.scaled.chargers)]
        for station, chargers in enumerate(self.stations):
            own = np.flatnonzero(chosen.station == station)
            for charger, route in zip(chargers, own, strict=False):
                paths[charger] = chosen.path(int(route))
        return paths

    def _whole(self, routes: Routes, length: Floats) -> Part:
        most, least = self.scaled.most[routes.stops], self.scaled.least[routes.stops]
        return Part(length, routes.total(most), routes.total(least))

    def are_allowed(self, routes: Routes) -> Bools:
        """By the rules of a route, with a sensor counted at each visit."""
        if self.scaled.is_timed:
            return np.asarray(self._in_time(routes)[2] == 0)
        _, shortfall = close(self.scaled.limits, self._whole(routes, routes.length))
        return np.asarray(shortfall == 0)

    def are_true(self, routes: Routes) -> Bools:
        """Whether a route can be part of a plan, and not only of the relaxation."""
        return self.are_elementary(routes) & self.are_allowed(routes)

    def are_elementary(self, routes: Routes) -> Bools:
        visits = np.unique(routes.owner * self.scaled.sensors + routes.stops)
        distinct = np.bincount(visits // self.scaled.sensors, minlength=len(routes))
        return np.asarray(distinct == routes.sizes)


@kernel
def _walk_in_time(
    limits: Limits,
    clock: Clock,
    sensors: route_rules.Stops,
    must_save: bool,
    first: Ints,
    stops: Stops,
    arriving: Floats,
    home: Floats,
    figures: Floats,
) -> None:
    """Fill in each route's spend, how many it saves, and by how much it misses its rules."""
    for route in range(len(home)):
        path = stops[first[route] : first[route + 1]]
        legs, saves = np.full(len(path) + 1, home[route]), np.zeros(len(path), np.bool_)
        for place in range(len(path)):
            legs[place] = arriving[first[route] + place]
            saves[place] = sensors.deadline[path[place]] < np.inf
        if not must_save:
            saves = most_saved(limits, clock, sensors, path, legs)
        spend, shortfall, lateness = close_in_time(
            limits, clock, walked(clock, sensors, path, legs, saves)
        )
        figures[0, route], figures[2, route] = spend, shortfall + lateness
        for is_saved in saves:
            figures[1, route] += is_saved
