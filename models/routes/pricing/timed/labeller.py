"""Pricing where the order of stops matters: a chain of labellings, each guided by the one before.

Deadlines are the same whoever sets out, so one backward labelling of a relaxation serves all
stations of a kind whose ways home cost the same. It gives each a bound and some routes. Unless
those meet, the station then gets a forward labelling of its own. If that runs out of room or of
time, the first bound stands.
"""

import math
from typing import NamedTuple

import numpy as np

from ceem_mc.models.routes.columns import NO_ROUTES, Routes
from ceem_mc.models.routes.pricing.elementary import Paths
from ceem_mc.models.routes.pricing.labeller import NO_MARKS, Cheapest, Labeller, Left
from ceem_mc.models.routes.pricing.labels import STATION, Labels
from ceem_mc.models.routes.pricing.networks import Networks
from ceem_mc.models.routes.pricing.timed.buckets import Buckets
from ceem_mc.models.routes.pricing.timed.dominance import Table
from ceem_mc.models.routes.pricing.timed.enumeration import enumerate_paths, needed_routes
from ceem_mc.models.routes.pricing.timed.labelling import CIRCLING, WHOLE, Workspace, label_paths
from ceem_mc.models.routes.pricing.timed.labels import LABEL, origin_of
from ceem_mc.models.routes.pricing.timed.network import Network, own_network, peers_of, relaxation
from ceem_mc.models.routes.pricing.timed.ways import Ways, best_ways
from ceem_mc.models.routes.tuning import Beam
from ceem_mc.problem.scaled import Bools, Floats, Ints

# What a label takes, about: where dominance needs a search, and where a look-up settles it.
_NANOSECONDS = 4000, 800
# Among ties, a beam's margin could take in far more.
_IN_MARGIN = 60_000


class Labelled(NamedTuple):
    """Each sensor has the cost and the last label of the best route that ends there."""

    net: Network
    labels: Labels
    best_cost: Floats
    best_label: Ints
    is_whole: bool

    def ways(self) -> Ways | None:
        return Ways.of(self.net, self.labels) if self.is_whole else None


def _found(networks: Networks, routes: Routes) -> float:
    return float(networks.duals.costs(routes).min(initial=math.inf))


def _is_settled(networks: Networks, cheapest: Cheapest, limit: float) -> bool:
    """No route can beat both the limit and the best that was found, but by rounding."""
    routes, lowest = cheapest
    best = min(limit, _found(networks, routes))
    return bool(lowest > -math.inf and best <= networks.duals.loosened(lowest))


class TimedLabeller(Labeller):
    def cheapest(
        self, networks: Networks, station: int, beam: Beam | None, limit: float
    ) -> Cheapest:
        """A floor keeps many labels apart, and seldom matters where charging pays or travel is
        free. So there it comes in only if the best route without it falls short.
        """
        form, has_floor = networks.duals.form, self.fleet.must_work[station]
        if beam:
            return Cheapest(self._by_beam(networks, station, beam), -math.inf)
        if not has_floor or (form.travel and not form.reward):
            return self._exactly(networks, station, limit, floored=True)
        loose = self._exactly(networks, station, limit, floored=False)
        if _is_settled(networks, loose, limit):
            return loose
        strict = self._exactly(networks, station, limit, floored=True)
        return strict._replace(lowest=max(strict.lowest, loose.lowest))

    def fixed(self, networks: Networks, station: int, limit: float) -> Left | None:
        """To mark few arcs, the ways must be as strict as the labels that they finish."""
        sensors, relaxed = networks.scaled.sensors, self._relaxed(networks, station, limit, True)
        forward = self._label(own_network(networks, station), relaxed, limit)
        if not forward.is_whole:
            return None
        net = own_network(networks, station, backward=True)
        used = np.zeros((sensors + 1, sensors), dtype=bool)
        back = self._label(net, forward.ways(), limit, used)
        stops = np.isin(np.arange(sensors), back.labels["sensor"])
        return Left(stops, used[:-1].T, back.ways()) if back.is_whole else None

    def enumerated(
        self, networks: Networks, station: int, ways: Ways, limit: float, room: int
    ) -> Routes | None:
        net, scaled = own_network(networks, station), networks.scaled
        paths = Paths.of(origin_of(net), room, self.stop)
        # The pool outlasts these duals, so it asks the objective: at level 0 they reward no spend.
        enough = math.inf if scaled.objective.values_charging else scaled.negligible
        merge_ties = not networks.region.order_matters
        count = enumerate_paths(net, ways, paths, float(limit), merge_ties, enough)
        self.work.add_labels(made := room if count < 0 else count, made * _NANOSECONDS[0])
        if count < 0:
            return None
        ends = 1 + np.flatnonzero(paths.home[1:count] <= limit)
        routes = self.routes(station, paths.labels, ends, np.full(len(ends), STATION))
        return needed_routes(routes, paths, ends, merge_ties, enough)

    def _by_beam(self, networks: Networks, station: int, beam: Beam) -> Routes:
        peers, leg = peers_of(networks, station), networks.typical_cost

        if len(peers) == 1 and not beam.margin:
            net = own_network(networks, station)._replace(blur=beam.blur * leg, is_hasty=True)
            return self._best_routes(station, self._label(net, None))

        def backward() -> Ways | None:
            net = relaxation(networks, peers, None, floored=True, backward=True)
            return self._label(net._replace(blur=beam.blur * leg, is_hasty=True), None).ways()

        if not (ways := networks.once(peers, backward)):
            return NO_ROUTES
        first, lowest = self._along(ways, networks, station)
        if len(first) and not beam.margin:
            return first
        # This one has every edge.
        limit = min(_found(networks, first), lowest + leg) + beam.margin * leg
        net = own_network(Networks(networks.duals, networks.region, networks.memory), station)
        done = self._label(net._replace(blur=leg / 50, most_labels=_IN_MARGIN), ways, limit)
        return Routes.joined([self._best_routes(station, done), first])

    def _exactly(self, networks: Networks, station: int, limit: float, floored: bool) -> Cheapest:
        ways, first = self._relaxed(networks, station, limit, floored), Cheapest(NO_ROUTES, -np.inf)
        if ways:
            routes, lowest = self._along(ways, networks, station)
            if _is_settled(networks, first := Cheapest(routes, min(lowest, limit)), limit):
                return first
        limit = min(limit, float(networks.duals.loosened(_found(networks, first.routes))))
        done = self._label(own_network(networks, station, floored=floored), ways, limit)
        own = self._best_routes(station, done)
        routes = Routes.joined([own if floored else own[self.fleet.are_allowed(own)], first.routes])
        return Cheapest(routes, min(limit, *done.best_cost) if done.is_whole else first.lowest)

    def _relaxed(
        self, networks: Networks, station: int, limit: float, floored: bool
    ) -> Ways | None:
        """Backward ways that finish each of the station's routes within the limit.

        Out of room, the first of a chain tries again with no memory and a wide blur.
        """
        peers, tuning = peers_of(networks, station), self.tuning
        is_chained = len(peers) == 1 and networks.scaled.sensors > tuning.large
        blurs = tuning.blurs if is_chained else tuning.blurs[-1:]

        def labelled(blur: float, recalled: int, backward: bool, guide: Ways | None) -> Ways | None:
            net = relaxation(networks, peers, recalled, floored, backward)
            return self._label(net.blurred(blur * networks.typical_cost), guide, limit).ways()

        def first() -> Ways | None:
            ways = labelled(blurs[0], tuning.short_memory // (1 + is_chained), True, None)
            return ways or labelled(8 * blurs[0], 0, True, None)

        ways = networks.once((peers, floored), first)
        for there, back in zip(blurs[1::2], blurs[2::2], strict=True):
            forward = ways and labelled(there, tuning.short_memory, False, ways)
            ways = (forward and labelled(back, tuning.short_memory, True, forward)) or ways
        return ways

    def _along(self, ways: Ways, networks: Networks, station: int) -> Cheapest:
        """The best ways that keep the station's own rules, and the cost of the best of all."""
        fleet, duals, sensors = self.fleet, networks.duals, networks.scaled.sensors
        costs, chosen = np.empty(sensors), np.zeros(sensors, np.int64)
        out, seconds = fleet.out[station], ways.clock.pace * fleet.times.out[station]
        best_ways(ways, out, seconds, costs, chosen)
        costs = np.where(networks.region.stops[station], costs + duals.form.travel * out, math.inf)
        starts = chosen[self.best(costs)]
        routes = self.routes(station, ways.labels, np.full(len(starts), STATION), starts)
        is_own = networks.region.admits(routes) & networks.memory.allows(routes)
        return Cheapest(routes[is_own], costs.min())

    def _best_routes(self, station: int, done: Labelled) -> Routes:
        ends = done.best_label[self.best(done.best_cost)]
        return self.routes(station, done.labels, ends, np.full(len(ends), STATION))

    def _label(
        self, net: Network, ways: Ways | None, limit: float = math.inf, used: Bools = NO_MARKS
    ) -> Labelled:
        sensors, labels = len(net.sensors.cost), self.room(LABEL, "labels")[: net.most_labels]
        labels[:1], waiting = origin_of(net), Buckets.within(self.room(LABEL, "waiting"))
        best = np.full(sensors, math.inf), np.zeros(sensors, np.int64)
        aim = ways or Ways.of(net, np.zeros(0, LABEL)), float(limit), used
        work = Workspace(labels, np.zeros(1, LABEL), waiting, Table.of(net), *aim, *best, self.stop)
        ending, size = label_paths(net, work, trusts := net.has_only_time and not len(used))
        self.work.add_labels(size, size * _NANOSECONDS[net.is_hasty or trusts])
        if ending == CIRCLING:
            return self._label(net._replace(counts_stops=True), ways, limit, used)
        return Labelled(net, labels[:size].copy(), *best, ending == WHOLE)
