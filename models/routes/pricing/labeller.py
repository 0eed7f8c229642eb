"""What pricing asks of a labeller, and what the two kinds share. Any thread may use one."""

import threading
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, cast

import numpy as np

from ceem_mc.models.routes.columns import NO_ROUTES, Routes
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.labels import Labels, routes_through
from ceem_mc.models.routes.pricing.networks import Networks
from ceem_mc.models.routes.tuning import Beam, Tuning
from ceem_mc.models.routes.work import Work
from ceem_mc.problem.scaled import Bools, Floats, Ints

NO_MARKS = np.zeros((0, 0), dtype=bool)


class Cheapest(NamedTuple):
    """Some cheap routes. Unless a beam found them, no route costs less than `lowest`."""

    routes: Routes
    lowest: float


class Left(NamedTuple):
    """What routes within a limit use, and the `ways` that complete them."""

    stops: Bools
    edges: Bools
    ways: Any


class Labeller(ABC):
    """Setting `stop` ends its kernels."""

    def __init__(self, fleet: Fleet, tuning: Tuning, work: Work) -> None:
        self.fleet, self.tuning, self.work = fleet, tuning, work
        self.stop, self._local = np.zeros(1, dtype=bool), threading.local()

    @abstractmethod
    def cheapest(
        self, networks: Networks, station: int, beam: Beam | None, limit: float
    ) -> Cheapest:
        """Without a beam it is exact, for routes within the limit."""

    @abstractmethod
    def fixed(self, networks: Networks, station: int, limit: float) -> Left | None:
        """None if a route within the limit may have been lost."""

    @abstractmethod
    def enumerated(
        self, networks: Networks, station: int, ways: Any, limit: float, room: int
    ) -> Routes | None:
        """None if the routes within the limit have more paths than there is room for."""

    def room(self, label: np.dtype[Any], name: str) -> Labels:
        """This thread's own."""
        if not hasattr(self._local, name):
            setattr(
                self._local, name, np.empty(self.tuning.label_bytes // label.itemsize + 2, label)
            )
        return cast(Labels, getattr(self._local, name))

    def best(self, costs: Floats) -> Ints:
        count = min(self.tuning.routes_a_station, np.count_nonzero(costs < np.inf))
        return np.argsort(costs)[:count]

    def routes(self, station: int, labels: Labels, ends: Ints, ways: Ints) -> Routes:
        """Out to each of the `ends`, and back from its way home."""
        if not len(ends):
            return NO_ROUTES
        paths = routes_through(labels["parent"], labels["sensor"], ends.copy(), ways.copy())
        return self.fleet.routes(np.full(len(ends), station), *paths)
