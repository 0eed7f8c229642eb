"""Routes as columns. Chargers that share a station share their columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ceem_mc.problem.scaled import Bools, Floats, Ints, Paths, Scaled

Stops = NDArray[np.int32]


@dataclass(frozen=True)
class Routes:
    """Route r starts at station[r] and visits stops[first[r]:first[r + 1]], perhaps some twice."""

    station: Ints
    first: Ints
    stops: Stops
    length: Floats
    spend: Floats

    @classmethod
    def joined(cls, parts: Iterable["Routes"]) -> "Routes":
        every = [NO_ROUTES, *parts]
        station, sizes, stops, length, spend = (
            np.concatenate([getattr(part, name) for part in every])
            for name in ("station", "sizes", "stops", "length", "spend")
        )
        return cls(station, np.append(0, np.cumsum(sizes)), stops, length, spend)

    def __len__(self) -> int:
        return len(self.station)

    def __getitem__(self, chosen: Ints | Bools) -> "Routes":
        sizes = self.sizes[chosen]
        first = np.append(0, np.cumsum(sizes))
        places = np.arange(first[-1]) + np.repeat(self.first[:-1][chosen] - first[:-1], sizes)
        figures = self.length[chosen], self.spend[chosen]
        return Routes(self.station[chosen], first, self.stops[places], *figures)

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.first)

    @property
    def owner(self) -> Ints:
        """The route of each stop."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @property
    def followed(self) -> Ints:
        """The places in `stops` that are not a route's last."""
        return np.delete(np.arange(len(self.stops)), self.first[1:] - 1)

    def path(self, route: int) -> list[int]:
        return list(self.stops[self.first[route] : self.first[route + 1]].tolist())

    def total(self, at_stops: NDArray[np.generic]) -> Floats:
        return np.add.reduceat(at_stops, self.first[:-1], dtype=float) if len(self) else np.zeros(0)

    def keys(self) -> list[tuple[int, bytes]]:
        """The same for a route and its reverse."""
        paths = np.split(self.stops, self.first[1:-1])[: len(self)]
        spelt = (min(path.tobytes(), path[::-1].tobytes()) for path in paths)
        return list(zip(self.station.tolist(), spelt, strict=True))

    def distinct(self) -> "Routes":
        """In the order in which they first appear."""
        places: dict[tuple[int, bytes], int] = {}
        for place, key in enumerate(self.keys()):
            places.setdefault(key, place)
        return self[np.array(list(places.values()), dtype=np.int64)]


NO_ROUTES = Routes(
    np.zeros(0, np.int64), np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0), np.zeros(0)
)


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
        spend = np.clip(self.scaled.left_after(length), 0, bare.total(self.scaled.most[stops]))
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

    def overdrawn(self, routes: Routes) -> Bools:
        """Whether a route's rescues need more than it has left."""
        scaled = self.scaled
        needed = routes.total(scaled.least[routes.stops])
        return np.asarray(needed > scaled.left_after(routes.length) + scaled.rounding)

    def are_true(self, routes: Routes) -> Bools:
        """Whether a route can be part of a plan, and not only of the relaxation."""
        return self.are_elementary(routes) & ~self.overdrawn(routes)

    def are_elementary(self, routes: Routes) -> Bools:
        visits = np.unique(routes.owner * self.scaled.sensors + routes.stops)
        distinct = np.bincount(visits // self.scaled.sensors, minlength=len(routes))
        return np.asarray(distinct == routes.sizes)
