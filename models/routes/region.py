"""A part of the plans: what branching and reduced-cost fixing have left open."""

from dataclasses import dataclass, replace

import numpy as np

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.problem.scaled import Bools


@dataclass(frozen=True)
class Region:
    """`stops` and `edges` say what each station's routes may use. `required` must be visited.

    A route that stops at a sensor in `must_save` saves it.
    """

    required: Bools
    stops: Bools
    edges: Bools
    must_save: Bools
    # Whether a branch or a user has told apart routes that visit the same sensors in another order.
    order_matters: bool = False

    @classmethod
    def whole(cls, fleet: Fleet) -> "Region":
        scaled, stations = fleet.scaled, len(fleet.stations)
        edges = np.tile(~np.eye(scaled.sensors, dtype=bool), (stations, 1, 1))
        has_way = scaled.can_reach(fleet.first_chargers[:, None], scaled.sensor_sites)
        must_save = scaled.threatened & scaled.must_save
        stops = has_way & scaled.worth_a_visit
        if added := scaled.added:
            stops &= added.stops[fleet.first_chargers]
            for station, charger in enumerate(fleet.first_chargers):
                edges[station, *added.barred_arcs[added.barred_arcs[:, 0] == charger, 1:].T] = False
        return cls(scaled.required, stops, edges, must_save, not scaled.shorter_is_better)

    def admits(self, routes: Routes) -> Bools:
        station, stops, inner = routes.station[routes.owner], routes.stops, routes.followed
        barred = ~self.stops[station, stops]
        barred[inner] |= ~self.edges[station[inner], stops[inner], stops[inner + 1]]
        return np.asarray(routes.total(barred) == 0)

    def requiring(self, *sensors: int) -> "Region":
        named = np.isin(np.arange(len(self.required)), sensors)
        return replace(self, required=self.required | named)

    def without_stop(self, stations: Bools | int | slice, sensor: int) -> "Region":
        stops = self.stops.copy()
        stops[stations, sensor] = False
        return replace(self, stops=stops)

    def without_edge(self, one: int, other: int) -> "Region":
        edges = self.edges.copy()
        edges[:, one, other] = edges[:, other, one] = False
        return replace(self, edges=edges, order_matters=True)
