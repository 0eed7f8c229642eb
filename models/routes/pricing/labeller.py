"""What pricing asks of a labeller, and what the two kinds share."""

import math
import threading
from abc import ABC, abstractmethod
from typing import Any, cast

import numpy as np

from ceem_mc.models.routes.columns import NO_ROUTES, Routes
from ceem_mc.models.routes.pricing.elementary import Paths
from ceem_mc.models.routes.pricing.labels import Labels, routes_through
from ceem_mc.models.routes.pricing.networks import Networks
from ceem_mc.models.routes.tuning import Beam
from ceem_mc.models.routes.work import Work
from ceem_mc.problem.scaled import Bools, Floats, Ints

NO_MARKS = np.zeros((0, 0), dtype=bool)


class Tools:
    """What all labellers of a solve use. Setting `stop` ends their kernels."""

    def __init__(self, label_bytes: int, work: Work) -> None:
        self.work, self.stop = work, np.zeros(1, dtype=bool)
        self._bytes, self._rooms = label_bytes, threading.local()

    def room(self, label: np.dtype[Any], name: str) -> Labels:
        """This thread's own."""
        if name not in (rooms := vars(self._rooms)):
            rooms[name] = np.empty(self._bytes // label.itemsize + 2, label)
        return cast(Labels, rooms[name])


class Labeller(ABC):
    """For one station's routes that cost no more than a `limit`. Any thread may take its next step.

    It has `found` some cheap ones, and no route at all costs less than `lowest`.
    """

    def __init__(self, tools: Tools, networks: Networks, station: int, limit: float) -> None:
        self.tools, self.networks, self.station, self.limit = tools, networks, station, limit
        self.fleet, self.scaled, self.tuning = networks.fleet, networks.scaled, networks.tuning
        self.found, self.lowest = NO_ROUTES, -math.inf

    @abstractmethod
    def by_beam(self, beam: Beam) -> None: ...

    @abstractmethod
    def relax(self) -> None:
        """Begin an exact pricing, with a bound that stands if the rest is stopped."""

    @abstractmethod
    def exactly(self) -> None: ...

    @abstractmethod
    def fix(self) -> tuple[Bools, Bools] | None:
        """The stops and edges of the routes within the limit. None if one may have been lost."""

    @abstractmethod
    def enumerated(self, networks: Networks, room: int) -> Routes | None:
        """Those routes, in what `fix` has left. None if they have more paths than fit the room."""

    def raise_bound(self, cheapest: Floats) -> None:
        """By a labelling that has lost no route within the limit."""
        self.lowest = max(self.lowest, min(self.limit, float(cheapest.min())))

    def paths_from(self, origin: Labels, room: int) -> Paths:
        return Paths.of(origin, room, self.tools.stop, self.scaled.shorter_is_better)

    def best(self, costs: Floats) -> Ints:
        count = min(self.tuning.routes_a_station, np.count_nonzero(costs < np.inf))
        return np.argsort(costs)[:count]

    def routes(self, labels: Labels, ends: Ints | int, ways: Ints | int) -> Routes:
        """Out to each of the `ends`, and back from its way home."""
        ends, ways = np.array(np.broadcast_arrays(ends, ways))
        if not len(ends):
            return NO_ROUTES
        paths = routes_through(labels["parent"], labels["sensor"], ends, ways)
        return self.fleet.routes(np.full(len(ends), self.station), *paths)
