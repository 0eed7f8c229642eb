"""The stations, and what their routes travel and spend. Chargers at one station share columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ceem_mc.models.routes.columns import Routes, Stops
from ceem_mc.problem.route_rules import Part, best_spend, close
from ceem_mc.problem.scaled import Bools, Floats, Ints, Paths, Scaled


@dataclass(frozen=True)
class Fleet:
    """The chargers at each distinct station, and what their routes travel.

    A route pays `home` to and from its station, `between` from stop to stop, and `at_stop` at each.
    A star has only the last, and takes its stops in the order of their indices.
    """

    scaled: Scaled
    stations: Sequence[Ints]

    @classmethod
    def of(cls, scaled: Scaled) -> "Fleet":
        station = scaled.metric.places(scaled.station_sites)
        return cls(scaled, [np.flatnonzero(station == each) for each in range(station.max() + 1)])

    @cached_property
    def home(self) -> Floats:
        return self._reach * (not self.scaled.star)

    @cached_property
    def between(self) -> Floats:
        sensors = self.scaled.sensor_sites
        return self.scaled.metric.block(sensors, sensors) * (not self.scaled.star)

    @cached_property
    def at_stop(self) -> Floats:
        return self._reach * self.scaled.star

    @cached_property
    def first_chargers(self) -> Ints:
        return np.array([chargers[0] for chargers in self.stations])

    @cached_property
    def _reach(self) -> Floats:
        scaled = self.scaled
        return scaled.metric.block(scaled.sensors + self.first_chargers, scaled.sensor_sites)

    @cached_property
    def sizes(self) -> Floats:
        return np.array([len(chargers) for chargers in self.stations], dtype=float)

    def routes(self, station: Ints, first: Ints, stops: Stops) -> Routes:
        """It uses no table of distances, so it serves instances of any size."""
        bare = Routes(station, first, stops, np.zeros(0), np.zeros(0))
        metric, homes = self.scaled.metric, self.scaled.sensors + self.first_chargers[station]
        after = homes[bare.owner]
        if not self.scaled.star:
            inner = bare.followed
            after[inner] = stops[inner + 1]
        length = bare.total(metric.legs(stops, after))
        if not self.scaled.star:
            length += metric.legs(stops[first[:-1]], homes)
        spend = best_spend(self.scaled.limits, self._whole(bare, length))
        return Routes(station, first, stops, length, spend)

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
        _, shortfall = close(self.scaled.limits, self._whole(routes, routes.length))
        return np.asarray(shortfall == 0)

    def are_true(self, routes: Routes) -> Bools:
        """Whether a route can be part of a plan, and not only of the relaxation."""
        return self.are_elementary(routes) & self.are_allowed(routes)

    def are_elementary(self, routes: Routes) -> Bools:
        visits = np.unique(routes.owner * self.scaled.sensors + routes.stops)
        distinct = np.bincount(visits // self.scaled.sensors, minlength=len(routes))
        return np.asarray(distinct == routes.sizes)
