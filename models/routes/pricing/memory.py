"""How much of a true route's rules pricing keeps. It keeps more wherever the LP breaks one."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.problem.scaled import Bools, Floats

# A label's mask has a bit for each.
MOST_NEIGHBOURS = 24


class Recall(NamedTuple):
    """neighbours[i] lists whom i remembers, and bit[i, u] is u's bit in a mask at i.

    The station comes after the sensors. It remembers none, and none remembers it.
    """

    neighbours: NDArray[np.int32]
    bit: NDArray[np.uint32]


class Memory:
    """`remembers[i, u]`: a path at i knows that it has visited u. `counts_rescues`: paths add up
    what their rescues need, which multiplies the labels and seldom matters.
    """

    def __init__(self, fleet: Fleet, tuning: Tuning) -> None:
        self.fleet, self.tuning, scaled = fleet, tuning, fleet.scaled
        sensors = scaled.sensors
        self.remembers = np.zeros((sensors, sensors), dtype=bool)
        if not scaled.star:
            is_other = scaled.worth_a_visit & ~np.eye(sensors, dtype=bool)
            apart = np.where(is_other, fleet.between, np.inf)
            count = min(tuning.first_neighbours, MOST_NEIGHBOURS)
            self._remember_nearest(apart, count)
            is_light = scaled.most < tuning.light_load * scaled.most.max()
            knows = is_light[:, None] | (sensors <= tuning.tiny)
            among_light = np.where(is_light & knows & ~self.remembers, apart, np.inf)
            more = min(tuning.usual_neighbours, MOST_NEIGHBOURS) - count
            self._remember_nearest(among_light, more)
        needs_much = scaled.least.sum() > tuning.share_of_rescues * scaled.most.sum()
        self.counts_rescues = bool(scaled.is_ordered or needs_much)
        self._tabulate()

    def _remember_nearest(self, apart: Floats, count: int) -> None:
        nearest = np.argsort(apart, axis=1, kind="stable")[:, : max(count, 0)]
        owners = np.arange(len(apart))[:, None]
        self.remembers[owners, nearest] |= apart[owners, nearest] < np.inf

    def _tabulate(self) -> None:
        """Each sensor's list is by distance, so that its first few are a smaller memory."""
        sizes = self.remembers.sum(axis=1)
        apart = np.where(self.remembers, self.fleet.between, np.inf)
        nearest = np.argsort(apart, axis=1, kind="stable")[:, : max(1, sizes.max())]
        is_filled = np.arange(nearest.shape[1]) < sizes[:, None]
        self.neighbours = np.where(is_filled, nearest, -1).astype(np.int32)
        self._recalls: dict[int | None, Recall] = {}
        self._overlaps: dict[int | None, Bools] = {}

    def recall(self, nearest: int | None) -> Recall:
        """The tables of a memory that is cut to so many of each sensor's nearest."""
        if nearest not in self._recalls:
            owner, place = np.nonzero(self.neighbours[:, :nearest] >= 0)
            bit = np.zeros(np.add(self.remembers.shape, 1), np.uint32)
            bit[owner, self.neighbours[owner, place]] = 1 << place
            self._recalls[nearest] = Recall(self.neighbours, bit)
        return self._recalls[nearest]

    def overlap(self, nearest: int | None) -> Bools:
        """[i, j]: whether a path from i may bring j a bit, in that memory."""
        if nearest not in self._overlaps:
            bit = self.recall(nearest).bit[:-1, :-1]
            known = sparse.csr_array((bit > 0) | np.eye(len(bit), dtype=bool))
            self._overlaps[nearest] = (known @ known.T).toarray()
        return self._overlaps[nearest]

    def _cycles(self, routes: Routes) -> list[tuple[int, int, np.ndarray]]:
        """Each return to a sensor: the route, that sensor, and the stops between."""
        owner, stops = routes.owner, routes.stops
        order = np.lexsort((stops, owner))
        before, after = order[:-1], order[1:]
        again = (owner[before] == owner[after]) & (stops[before] == stops[after])
        pairs = zip(before[again].tolist(), after[again].tolist(), strict=True)
        return [(int(owner[a]), int(stops[a]), stops[a + 1 : b]) for a, b in pairs]

    def allows(self, routes: Routes) -> Bools:
        allowed = self.fleet.are_allowed(routes) | (not self.counts_rescues)
        for route, sensor, between in self._cycles(routes):
            allowed[route] &= not self.remembers[between, sensor].all()
        return allowed

    def grow(self, routes: Routes, neighbours: int, longest: float = math.inf) -> bool:
        """Rule out some of these routes' cycles, shortest first. False if nothing could change."""
        elementary = routes[self.fleet.are_elementary(routes)]
        grown = not (self.counts_rescues or self.fleet.are_allowed(elementary).all())
        self.counts_rescues |= grown
        sizes, closed = self.remembers.sum(axis=1), 0
        for _, sensor, between in sorted(self._cycles(routes), key=lambda cycle: len(cycle[2])):
            learners = np.unique(between[~self.remembers[between, sensor]])
            fits = len(learners) and sizes[learners].max() < min(neighbours, MOST_NEIGHBOURS)
            if fits and len(between) <= longest and closed < 60 + len(sizes) // 2:
                self.remembers[learners, sensor] = True
                sizes[learners] += 1
                closed += 1
        self._tabulate()
        return bool(grown or closed)
