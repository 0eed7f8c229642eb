"""Pricing without time. A tour is labelled to half of its budget, and two paths are joined."""

import math
from typing import NamedTuple

import numpy as np

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.pricing.elementary import Paths
from ceem_mc.models.routes.pricing.labeller import NO_MARKS, Cheapest, Labeller, Left
from ceem_mc.models.routes.pricing.labels import NONE, STATION
from ceem_mc.models.routes.pricing.networks import Networks
from ceem_mc.models.routes.pricing.untimed.enumeration import needed_paths
from ceem_mc.models.routes.pricing.untimed.labelling import FRONT, STATE, Workspace, label_paths
from ceem_mc.models.routes.pricing.untimed.labels import LABEL, origin_of
from ceem_mc.models.routes.pricing.untimed.network import Network, halved, network_of
from ceem_mc.models.routes.pricing.untimed.ways import Ways, join
from ceem_mc.models.routes.tuning import Beam
from ceem_mc.problem.scaled import Bools

# In legs above the best route: for a beam, and among the many labels of exact pricing.
_JOINED_WITHIN = 0.5, 0.15


class Labelled(NamedTuple):
    """Its labels last until the thread's next labelling."""

    net: Network
    work: Workspace
    is_whole: bool

    def ways(self) -> Ways:
        return Ways.of(self.net, self.work.labels[: self.work.state["count"][0]], self.work.first)

    def lasting_ways(self) -> Ways:
        return (ways := self.ways())._replace(labels=ways.labels.copy())


class UntimedLabeller(Labeller):
    def cheapest(
        self, networks: Networks, station: int, beam: Beam | None, limit: float
    ) -> Cheapest:
        guide, lowest = None, -math.inf
        if not beam and self._is_worth_guiding(networks):
            guide, lowest = self._guide(networks, station)
        whole = network_of(networks, station)
        net = whole if networks.scaled.star else halved(whole)
        done = self._label(net, guide, limit, beam)
        costs, ends = done.work.best_cost, done.work.ends
        if net is not whole and not self.stop[0]:
            margin = _JOINED_WITHIN[not beam] * networks.typical_cost
            join(net, done.ways(), costs, ends, min(limit, costs.min()) + margin, margin)
        routes = self.routes(station, done.work.labels, *ends[:, self.best(costs)])
        if done.is_whole and not self.stop[0]:
            return Cheapest(routes, min(limit, costs.min()))
        return Cheapest(routes, lowest if guide or beam else self._guide(networks, station)[1])

    def fixed(self, networks: Networks, station: int, limit: float) -> Left | None:
        guide, sensors = self._guide(networks, station)[0], networks.scaled.sensors
        forward = self._label(network_of(networks, station), guide, limit)
        if not forward.is_whole:
            return None
        net = network_of(networks, station, backward=True)
        used = np.zeros((sensors + 1, sensors), dtype=bool)
        back = self._label(net, forward.lasting_ways(), limit, used=used)
        edges = used[:-1] | used[:-1].T if networks.scaled.star else used[:-1] & used[:-1].T
        return Left(used.max(axis=0), edges, back.lasting_ways()) if back.is_whole else None

    def enumerated(
        self, networks: Networks, station: int, ways: Ways, limit: float, room: int
    ) -> Routes | None:
        net = network_of(networks, station, backward=True)
        paths = Paths.of(origin_of(net), room, self.stop)
        made, ends = needed_paths(networks, station, net, ways, paths, limit)
        self.work.add_labels(made, 1000 * made)
        if ends is None:
            return None
        routes = self.routes(station, paths.labels, ends, np.full(len(ends), STATION))
        # A tour that ties with its own reverse is needed only once.
        is_forward = routes.stops[routes.first[:-1]] <= routes.stops[routes.first[1:] - 1]
        return routes[is_forward] if networks.region.order_matters else routes

    def _is_worth_guiding(self, networks: Networks) -> bool:
        """Where routes are full, a short memory lets paths circle among rescues for ever."""
        scaled, has_rows = networks.scaled, len(networks.duals.subset_rows.penalty) > 0
        return has_rows or not (scaled.star or scaled.most.sum() > scaled.limits.budget.sum())

    def _guide(self, networks: Networks, station: int) -> tuple[Ways | None, float]:
        """Completion bounds from a labelling with a short memory, and its bound on any route.

        Out of room, it tries again with none.
        """
        for recalled in (self.tuning.short_memory, 0):
            net = network_of(networks, station, recalled, backward=True)
            if (done := self._label(net, None, math.inf)).is_whole:
                return Ways.within(done.ways().bound), done.work.best_cost.min()
        return None, -math.inf

    def _label(
        self,
        net: Network,
        ways: Ways | None,
        limit: float,
        beam: Beam | None = None,
        used: Bools = NO_MARKS,
    ) -> Labelled:
        shape = net.loads.top + 1, (sensors := len(net.sensors.most))
        work = Workspace(
            labels=self.room(LABEL, "labels"),
            first=np.full(shape, NONE, np.int32),
            front=np.zeros(sensors, FRONT),
            state=np.zeros(1, STATE),
            best_cost=np.full(sensors, math.inf),
            ends=np.full((2, sensors), STATION),
            ways=ways or Ways.within(np.full(shape, -math.inf)),
            limit=float(limit),
            beam=np.zeros(beam.labels if beam else 0),
            used=used,
            stop=self.stop,
        )
        work.labels[:1] = origin_of(net)
        # The quick beam does not follow a path that circles among rescues to its end.
        passes = min(sensors, 20 + sensors // 10) if beam is self.tuning.quick else sensors
        is_whole = label_paths(net, work, passes)
        made, compared = work.state[["count", "compared"]].item()
        self.work.add_labels(made, 130 * made + 3 * compared)
        return Labelled(net, work, is_whole)
