"""How much of a true route's rules pricing keeps. It keeps more wherever the LP breaks one."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ceem_mc.models.routes.columns import Fleet, Routes
from ceem_mc.problem.scaled import Bools

FIRST_NEIGHBOURS, MOST_NEIGHBOURS = 8, 24
# Routes with more stops than this begin with half the memory, as each neighbour costs them more.
_SHORT_ROUTE = 12
_CYCLES_A_ROUND = 60


class Recall(NamedTuple):
    """bit[u, i] is u's bit in a mask at i. overlap[i, j]: a path from i may bring j a bit."""

    bit: NDArray[np.uint32]
    overlap: Bools


class Memory:
    """`remembers[i, u]`: a path at i knows that it has visited u. `counts_rescues`: paths add up
    what their rescues need, which multiplies the labels and seldom matters.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, scaled = fleet, fleet.scaled
        sensors = scaled.sensors
        self.remembers = np.zeros((sensors, sensors), dtype=bool)
        if not scaled.star:
            apart = np.where(
                scaled.worth_a_visit & ~np.eye(sensors, dtype=bool), fleet.between, np.inf
            )
            count = FIRST_NEIGHBOURS // (1 if sensors <= _SHORT_ROUTE * scaled.chargers else 2)
            nearest = np.argsort(apart, axis=1, kind="stable")[:, :count]
            np.put_along_axis(self.remembers, nearest, True, axis=1)
            self.remembers &= apart < np.inf
        self.counts_rescues = bool(scaled.least.sum() > 0.5 * scaled.most.sum())
        self._tabulate()

    def _tabulate(self) -> None:
        """Each sensor's list is by distance, so that its first few are a smaller memory."""
        sizes = self.remembers.sum(axis=1)
        apart = np.where(self.remembers, self.fleet.between, np.inf)
        nearest = np.argsort(apart, axis=1, kind="stable")[:, : max(1, sizes.max())]
        self.lists = np.where(np.arange(nearest.shape[1]) < sizes[:, None], nearest, -1).astype(
            np.int32
        )
        self._recalls: dict[int, Recall] = {}

    def recall(self, most: int = MOST_NEIGHBOURS) -> Recall:
        """The tables of a memory that is cut to each sensor's `most` nearest."""
        if most not in self._recalls:
            sensors, (owner, place) = len(self.lists), np.nonzero(self.lists[:, :most] >= 0)
            bit = np.zeros((sensors, sensors), np.uint32)
            bit[self.lists[owner, place], owner] = 1 << place
            known = sparse.csr_array((bit > 0) | np.eye(sensors, dtype=bool))
            self._recalls[most] = Recall(bit, (known.T @ known).toarray())
        return self._recalls[most]

    def _cycles(self, routes: Routes) -> list[tuple[int, int, np.ndarray]]:
        """Each return to a sensor: the route, that sensor, and the stops between."""
        owner, stops = routes.owner, routes.stops
        order = np.lexsort((stops, owner))
        before, after = order[:-1], order[1:]
        again = (owner[before] == owner[after]) & (stops[before] == stops[after])
        pairs = zip(before[again].tolist(), after[again].tolist(), strict=True)
        return [(int(owner[a]), int(stops[a]), stops[a + 1 : b]) for a, b in pairs]

    def allows(self, routes: Routes) -> Bools:
        allowed = ~(self.fleet.overdrawn(routes) & self.counts_rescues)
        for route, sensor, between in self._cycles(routes):
            allowed[route] &= not self.remembers[between, sensor].all()
        return allowed

    def grow(self, routes: Routes, most: int, longest: float = math.inf) -> bool:
        """Rule out some of these routes' cycles, shortest first. False if nothing could change."""
        grown = (
            not self.counts_rescues
            and self.fleet.overdrawn(routes[self.fleet.are_elementary(routes)]).any()
        )
        self.counts_rescues |= bool(grown)
        sizes, closed = self.remembers.sum(axis=1), 0
        for _, sensor, between in sorted(self._cycles(routes), key=lambda cycle: len(cycle[2])):
            learners = np.unique(between[~self.remembers[between, sensor]])
            fits = len(learners) and sizes[learners].max() < min(most, MOST_NEIGHBOURS)
            if fits and len(between) <= longest and closed < _CYCLES_A_ROUND + len(sizes) // 2:
                self.remembers[learners, sensor] = True
                sizes[learners] += 1
                closed += 1
        self._tabulate()
        return bool(grown or closed)
