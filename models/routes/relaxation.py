"""The master problem's LP, and the bound that any duals give."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bracket import most_moving
from ceem_mc.models.routes.columns import Columns, Fleet, collected, incidence, new_columns
from ceem_mc.models.solver.arrays import GrowingLP
from ceem_mc.models.solver.blocks import Blocks
from ceem_mc.problem.scaled import Bools, Floats, Ints


def covers_two(columns: Columns, triples: Ints | np.int64) -> Bools:
    """Whether a route visits two sensors of a triple. A plan has at most one that does."""
    return np.asarray(np.bitwise_count(columns["visited"] & triples) >= 2)


@dataclass(frozen=True)
class Duals:
    """Prizes for sensors, and tolls on triples, with the signs that make them a valid bound."""

    prizes: Floats
    triples: Ints
    tolls: Floats

    def costs(self, columns: Columns, price: float) -> Floats:
        costs = columns["length"] - price * columns["spend"] - collected(columns, self.prizes)
        for triple, toll in zip(self.triples, self.tolls, strict=True):
            costs += toll * covers_two(columns, triple)
        return np.asarray(costs)

    def bound(self, fleet: Fleet, cheapest: Floats) -> float:
        """The least value of any plan, given each station's `cheapest` choice."""
        return float(self.prizes.sum() - self.tolls.sum() + fleet.sizes @ cheapest)


def with_idle(fleet: Fleet, cheapest_route: Floats) -> Floats:
    """Without a floor, a charger can also stay home for nothing."""
    return cheapest_route if fleet.scaled.floor > 0 else np.minimum(cheapest_route, 0.0)


class MasterLP:
    """Triples follow the named rows, and routes follow a stand-in column for each named row."""

    def __init__(self, fleet: Fleet, price: float) -> None:
        scaled = fleet.scaled
        self.fleet, self.price = fleet, price
        self.columns = new_columns(0, scaled.sensors)
        self.triples: Ints = np.zeros(0, np.int64)
        self.weights: Floats = np.zeros(0)
        self.station_duals: Floats = np.zeros(len(fleet.stations))
        self.value = math.inf
        self._known: set[tuple[int, int, float]] = set()
        self._lp = GrowingLP()
        reach = most_moving(scaled) or 1.0
        self._unit = reach / scaled.sensors
        self._rows = rows = Blocks(sensor=scaled.sensors, station=len(fleet.stations))
        self._columns = Blocks(stand_in=rows.size)
        upper = rows.vector(sensor=1, station=fleet.sizes)
        exact = rows.vector(sensor=scaled.required, station=scaled.floor > 0)
        self._lp.add_rows(np.where(exact, upper, -np.inf), upper, sparse.csr_array((rows.size, 0)))
        # Dear stand-ins keep the LP feasible. They never enter a bound.
        dear = np.full(rows.size, 100.0 * scaled.sensors)
        self._lp.add_columns(dear, 0, np.inf, sparse.eye_array(rows.size))

    def add(self, columns: Columns) -> int:
        """Add the columns that are new, and return how many."""
        keys = list(
            zip(*(columns[f].tolist() for f in ("station", "visited", "length")), strict=True)
        )
        columns = columns[np.array([key not in self._known for key in keys], dtype=bool)]
        self._known.update(keys)
        rows = [
            incidence(columns, self.fleet.scaled.sensors),
            columns["station"] == np.arange(len(self.fleet.stations))[:, None],
            covers_two(columns, self.triples[:, None]),
        ]
        cost = (columns["length"] - self.price * columns["spend"]) / self._unit
        self._lp.add_columns(cost, 0, np.inf, sparse.csc_array(np.vstack(rows), dtype=float))
        self.columns = np.concatenate([self.columns, columns])
        return len(columns)

    def add_triples(self, triples: Ints) -> None:
        padding = np.zeros((len(triples), self._columns.size), dtype=bool)
        rows = np.hstack([padding, covers_two(self.columns, triples[:, None])])
        self._lp.add_rows(-np.inf, 1, sparse.csr_array(rows, dtype=float))
        self.triples = np.concatenate([self.triples, triples])

    def solve(self, deadline: Deadline) -> Duals | None:
        answer = self._lp.solve(deadline)
        if answer.values is None or answer.duals is None:
            return None
        self.value, self.weights = answer.bound * self._unit, answer.values[self._columns.rest]
        duals, rows = answer.duals * self._unit, self._rows
        prizes, tolls = duals[rows["sensor"]], duals[rows.rest]
        self.station_duals = duals[rows["station"]]
        prizes = np.where(self.fleet.scaled.required, prizes, np.minimum(prizes, 0.0))
        return Duals(prizes, self.triples[tolls < 0], -tolls[tolls < 0])

    def violated_triples(self, most: int) -> Ints:
        """Subset-row cuts that the last solution breaks, with no sensor in too many of them."""
        n, used = self.fleet.scaled.sensors, self.weights > 1e-6
        members = np.array(list(itertools.combinations(range(n), 3)), dtype=np.int64).reshape(-1, 3)
        triples = (1 << members).sum(axis=1)
        load = covers_two(self.columns[used], triples[:, None]) @ self.weights[used]
        chosen: list[int] = []
        uses = np.zeros(n)
        for index in np.argsort(-load)[: np.count_nonzero(load > 1.02)]:
            if len(chosen) < most and uses[members[index]].max() < 1 + 4 * most / n:
                uses[members[index]] += 1
                chosen.append(index)
        return np.asarray(triples[np.array(chosen, dtype=np.int64)])
