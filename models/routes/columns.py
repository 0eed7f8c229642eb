"""Many routes in a few flat arrays: the columns of the master."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Bools, Floats, Ints

Stops = NDArray[np.int32]


@dataclass(frozen=True)
class Routes:
    """Route r starts at station[r] and visits stops[first[r]:first[r + 1]], perhaps some twice.

    It `saves` so many threatened sensors.
    """

    station: Ints
    first: Ints
    stops: Stops
    length: Floats
    spend: Floats
    saves: Floats

    @classmethod
    def joined(cls, parts: Iterable["Routes"]) -> "Routes":
        every = [NO_ROUTES, *parts]
        station, sizes, stops, *figures = (
            np.concatenate([getattr(part, name) for part in every])
            for name in ("station", "sizes", "stops", "length", "spend", "saves")
        )
        return cls(station, np.append(0, np.cumsum(sizes)), stops, *figures)

    def __len__(self) -> int:
        return len(self.station)

    def __getitem__(self, chosen: Ints | Bools) -> "Routes":
        sizes = self.sizes[chosen]
        first = np.append(0, np.cumsum(sizes))
        places = np.arange(first[-1]) + np.repeat(self.first[:-1][chosen] - first[:-1], sizes)
        figures = self.length[chosen], self.spend[chosen], self.saves[chosen]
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

    def in_form(self, form: LinearForm) -> Floats:
        """Each one's part of it. With no routes at all, every threatened sensor would die."""
        return np.asarray(form.of(self.length, self.spend, -self.saves))

    def keys(self, *, ordered: bool) -> list[tuple[int, bytes]]:
        """Unless routes are `ordered`, the same for a route and its reverse."""
        paths = np.split(self.stops, self.first[1:-1])[: len(self)]
        spelt = (min(p.tobytes(), (p if ordered else p[::-1]).tobytes()) for p in paths)
        return list(zip(self.station.tolist(), spelt, strict=True))

    def distinct(self, *, ordered: bool) -> "Routes":
        """In the order in which they first appear."""
        places: dict[tuple[int, bytes], int] = {}
        for place, key in enumerate(self.keys(ordered=ordered)):
            places.setdefault(key, place)
        return self[np.array(list(places.values()), dtype=np.int64)]


NO_ROUTES = Routes(
    np.zeros(0, np.int64), np.zeros(1, np.int64), np.zeros(0, np.int32), *np.zeros((3, 0))
)
