"""The master's fractional solution, summed up by station, sensor and edge."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.problem.scaled import Floats


@dataclass(frozen=True)
class Support:
    """The routes that the LP uses, with their weights, and what those add up to."""

    fleet: Fleet
    routes: Routes
    weights: Floats

    @classmethod
    def of(cls, fleet: Fleet, routes: Routes, weights: Floats) -> "Support":
        return cls(fleet, routes[weights > 1e-7], weights[weights > 1e-7])

    def at_station(self, station: int) -> "Support":
        own = self.routes.station == station
        return Support(self.fleet, self.routes[own], self.weights[own])

    @cached_property
    def served(self) -> Floats:
        """For each station and sensor, how much that station visits it."""
        routes, table = self.routes, np.zeros((len(self.fleet.stations), self.fleet.scaled.sensors))
        np.add.at(table, (routes.station[routes.owner], routes.stops), self.weights[routes.owner])
        return table

    @cached_property
    def visits(self) -> Floats:
        return np.asarray(self.served.sum(axis=0))

    @cached_property
    def edges(self) -> Floats:
        """How much each edge between sensors is travelled, either way."""
        stops, inner = self.routes.stops, self.routes.followed
        table = np.zeros(self.fleet.between.shape)
        np.add.at(table, (stops[inner], stops[inner + 1]), self.weights[self.routes.owner[inner]])
        return table + table.T

    def whole_routes(self) -> Routes | None:
        """None if the LP is fractional. A route that is flown half each way counts as whole."""
        weights: Counter[tuple[int, bytes]] = Counter()
        for key, weight in zip(self.routes.keys(ordered=False), self.weights, strict=True):
            weights[key] += weight
        is_whole = all(weight > 1 - 1e-6 for weight in weights.values())
        return self.routes.distinct(ordered=False) if is_whole else None

    def violation(self, cuts: Cuts) -> Floats:
        return cuts.side - cuts.coefficients(self.routes) @ self.weights

    @property
    def moving(self) -> float:
        return float(self.weights @ self.routes.length)

    @property
    def charging(self) -> float:
        return float(self.weights @ self.routes.spend)
