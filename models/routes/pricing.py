"""List a station's routes of low reduced cost, in bounded memory.

Whatever does not fit is dropped, worst bound first, and the lowest bound dropped is reported. So
a narrow search is a heuristic, a wide one is exact, and either gives a valid bound.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes import labelling
from ceem_mc.models.routes.columns import Columns, Fleet, new_columns
from ceem_mc.problem.scaled import Floats, Ints, distances

_PARENTS_BETWEEN_POLLS = 50_000


@dataclass(frozen=True)
class Effort:
    """Sensors remembered and grid steps in the completion bounds; labels kept for each length."""

    memory: int
    grid: int
    width: int


@dataclass(frozen=True)
class Listing:
    """Every route that costs less than `complete_below` is among `columns`."""

    columns: Columns
    costs: Floats
    complete_below: float

    @property
    def lowest(self) -> float:
        return float(self.costs.min(initial=self.complete_below))


class Pricer:
    def __init__(self, fleet: Fleet, effort: Effort) -> None:
        self.fleet, self.effort = fleet, effort
        scaled = fleet.scaled
        n = scaled.sensors
        self._between = distances(scaled.sensor_xy, scaled.sensor_xy)
        np.fill_diagonal(self._between, math.inf)
        # A star's order does not matter, so its paths run upwards and cannot loop.
        memory = 0 if scaled.star else min(effort.memory, n - 1)
        self._watched = np.ascontiguousarray(np.argsort(self._between, kind="stable")[:, :memory])
        self._moves = labelling.memory_moves(self._watched)
        self._table = np.empty((effort.grid + 1, n, 2**memory + 1))
        self._networks = [self._network(int(chargers[0])) for chargers in fleet.stations]

    def _network(self, charger: int) -> labelling.Network:
        scaled = self.fleet.scaled
        n, reach = scaled.sensors, scaled.station_distances()[charger]
        legs = np.zeros((n + 1, n + 1))
        legs[n, :n] = reach
        if scaled.star:
            legs[:n, :n] = np.where(np.arange(n)[:, None] < np.arange(n), reach, math.inf)
        else:
            legs[:n, :n], legs[:n, n] = self._between, reach
        limits = scaled.budget, scaled.floor, scaled.rounding, float(scaled.travel_in_budget)
        return labelling.Network(legs, scaled.most, scaled.least, scaled.required, *limits)

    def routes(
        self, station: int, duals: Floats, price: float, limit: float, most: int, deadline: Deadline
    ) -> Listing:
        """At most `most` routes with length − price × spend − Σ duals ≤ limit."""
        net = self._networks[station]
        n = len(duals)
        columns, costs = new_columns(0, n), np.zeros(0)
        if deadline.expired:
            return Listing(columns, costs, -math.inf)
        labelling.completion_bounds(self._table, net, self._moves, duals, price)
        labels = np.zeros(1, labelling.LABEL)
        labels["last"] = n
        trail: list[tuple[NDArray[np.int32], NDArray[np.int8]]] = []
        complete_below = limit
        while len(labels):
            labels, dropped = self._next_level(labels, net, duals, price, limit, deadline)
            complete_below = min(complete_below, dropped)
            trail.append((labels["parent"].copy(), labels["last"].astype(np.int8)))
            length = labels["length"] + net.legs[labels["last"], n]
            spend = np.clip(self.fleet.scaled.left_after(length), 0, labels["most"])
            cost = length - price * spend - labels["prize"]
            ends = np.flatnonzero((cost <= limit) & (spend >= net.floor - net.rounding))
            ends = _cheapest_of_each_set(ends, labels["visited"][ends], cost[ends])
            found = new_columns(len(ends), n)
            found["station"], found["visited"] = station, labels["visited"][ends]
            found["length"], found["spend"] = length[ends], spend[ends]
            _trace_paths(found, ends, trail)
            columns, costs = np.concatenate([columns, found]), np.concatenate([costs, cost[ends]])
            if len(costs) > most:
                order = np.argpartition(costs, most)
                limit = float(costs[order[most]])
                complete_below = min(complete_below, limit)
                columns, costs = columns[order[:most]], costs[order[:most]]
        return Listing(columns, costs, complete_below)

    def _next_level(
        self,
        parents: NDArray[Any],
        net: labelling.Network,
        duals: Floats,
        price: float,
        limit: float,
        deadline: Deadline,
    ) -> tuple[NDArray[Any], float]:
        """The paths that are one stop longer, and the lowest bound among those left out."""
        n, width = len(duals), self.effort.width
        room = min(len(parents) * n, 3 * width // 2) + n
        children = np.empty(room, labelling.LABEL)
        slots = np.full(1 << (2 * room).bit_length(), -1, np.int32)
        dropped, done, count = math.inf, 0, 0
        # Bounds and costs are summed in different orders.
        limit += 1e-9 * (1 + abs(limit)) if math.isfinite(limit) else 0.0
        while done < len(parents):
            if deadline.expired:
                return children[:0], -math.inf
            span = done, min(len(parents), done + _PARENTS_BETWEEN_POLLS)
            bounds = self._table, self._watched, duals, price, limit
            done, count = labelling.extend(parents, span, children, count, slots, net, *bounds)
            if count > width and (done < span[1] or done == len(parents)):
                order = np.argpartition(children["bound"][:count], width)
                dropped = limit = float(children["bound"][order[width]])
                children[:width], count = children[order[:width]], width
                labelling.index_labels(children, count, slots)
        return children[:count], dropped


def _cheapest_of_each_set(labels: Ints, visited: Ints, cost: Floats) -> Ints:
    order = np.argsort(cost, kind="stable")
    return labels[order[np.unique(visited[order], return_index=True)[1]]]


def _trace_paths(
    columns: Columns, labels: Ints, trail: list[tuple[NDArray[np.int32], NDArray[np.int8]]]
) -> None:
    if not len(labels):
        return
    for place in reversed(range(len(trail))):
        parent, last = trail[place]
        columns["path"][:, place] = last[labels]
        labels = parent[labels].astype(np.int64)
