"""Go through every plan that a pool of routes allows within a gap. It trusts no solver.

Under a witness's duals, a plan exceeds the bound by the sum of what its parts do: each route
over its station's cheapest, each charger that stays home, and each sensor that is left out. None of
these is negative, so a choice is dropped once they pass the gap. The order is that of Knuth's
Algorithm X: the sensor with the fewest options is decided first.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from ceem_mc.ground.deadline import Deadline, OutOfTimeError
from ceem_mc.models.routes.columns import Routes, Stops
from ceem_mc.models.routes.duals import Witness
from ceem_mc.problem.scaled import Bools, Ints


def _as_bits(owners: Ints | Stops, members: Ints, count: int) -> list[int]:
    """For each of `count` owners, a number with a bit for each of its members."""
    table = np.zeros((count, members.max(initial=0) // 8 + 1), np.uint8)
    np.bitwise_or.at(table, (owners, members // 8), (1 << members % 8).astype(np.uint8))
    return [int.from_bytes(row.tobytes(), "little") for row in table]


class PoolSearch:
    """Routes are numbered from the least excess up, and a set of them is the bits of a number.

    `gap` may be lowered while plans are being taken.
    """

    def __init__(self, witness: Witness, pool: Routes, required: Bools, gap: float) -> None:
        duals, fleet = witness.duals, witness.duals.fleet
        cheapest = duals.choices(witness.cheapest)
        excess = duals.costs(pool) - cheapest[pool.station]
        order = np.argsort(excess, kind="stable")
        self.routes, self.gap = pool[order], gap
        self._excess: list[float] = np.maximum(excess[order], 0.0).tolist()
        self._at_home: list[float] = np.where(
            fleet.must_work, math.inf, duals.at_home - cheapest
        ).tolist()
        self._left_out: list[float] = np.where(required, math.inf, -duals.of_sensors).tolist()
        self._visiting = _as_bits(self.routes.stops, self.routes.owner, len(required))
        self._from_station = _as_bits(self.routes.station, np.arange(len(pool)), len(cheapest))
        self._chargers = [len(chargers) for chargers in fleet.stations]
        self._steps, self._deadline = math.inf, Deadline()

    def plans(self, steps: float, deadline: Deadline) -> Iterator[Routes]:
        """Raises OutOfTimeError if the steps or the time run out before the plans do."""
        self._steps, self._deadline = steps, deadline
        every, sensors = (1 << len(self.routes)) - 1, list(range(len(self._left_out)))
        for chosen in self._complete(every, sensors, self._chargers, 0.0):
            yield self.routes[np.array(chosen, dtype=np.int64)]

    def _complete(
        self, routes: int, sensors: list[int], free: list[int], excess: float
    ) -> Iterator[list[int]]:
        """Each way to give the `free` chargers of each station some of these routes."""
        while True:
            self._steps -= 1
            if self._steps < 0 or self._deadline.expired:
                raise OutOfTimeError
            routes &= (1 << bisect_right(self._excess, self.gap - excess)) - 1
            excess += sum(self._left_out[i] for i in sensors if not routes & self._visiting[i])
            sensors = [i for i in sensors if routes & self._visiting[i]]
            if excess + self._least_for(free, routes) > self.gap:
                return
            if not sensors:
                yield []
                return
            sensor = self._most_constrained(sensors, routes, self.gap - excess)
            options = routes & self._visiting[sensor]
            while options:
                route, options = _lowest_bit(options), options & (options - 1)
                for rest in self._complete_with(route, routes, sensors, free, excess):
                    yield [route, *rest]
            # What remains is to leave that sensor out.
            routes &= ~self._visiting[sensor]

    def _complete_with(
        self, route: int, routes: int, sensors: list[int], free: list[int], excess: float
    ) -> Iterator[list[int]]:
        stops, station = self.routes.path(route), int(self.routes.station[route])
        free = [count - (each == station) for each, count in enumerate(free)]
        clashing = 0 if free[station] else self._from_station[station]
        for stop in stops:
            clashing |= self._visiting[stop]
        sensors = [i for i in sensors if i not in stops]
        return self._complete(routes & ~clashing, sensors, free, excess + self._excess[route])

    def _least_for(self, free: list[int], routes: int) -> float:
        total = 0.0
        for count, own, at_home in zip(free, self._from_station, self._at_home, strict=True):
            if count:
                cheapest = self._excess[_lowest_bit(routes & own)] if routes & own else math.inf
                total += count * min(cheapest, at_home)
        return total

    def _most_constrained(self, sensors: list[int], routes: int, slack: float) -> int:
        visiting, alone = self._visiting, self._left_out
        return min(sensors, key=lambda i: (routes & visiting[i]).bit_count() + (alone[i] <= slack))


def _lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1
