"""Pricing where the order of stops matters: a chain of labellings, each guided by the one before.

Deadlines are the same whoever sets out, so one backward labelling of a relaxation serves all
stations of a kind whose ways home cost the same. It gives each a bound and some routes. Unless
those meet, the station then gets a forward labelling of its own. If a labelling runs out of room or
of time, the bound before it stands.
"""

import math
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.pricing.labeller import NO_MARKS, Labeller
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
# The labels of a beam's margin, which among ties could be far more, and their blur in legs.
_IN_MARGIN, _BLUR_IN_MARGIN = 60_000, 0.02
# The blur and the memory of a relaxation that is tried when a finer one does not fit.
_COARSEST = 1.0, 0


class Labelled(NamedTuple):
    """Each sensor has the cost and the last label of the best route that ends there."""

    net: Network
    labels: Labels
    best_cost: Floats
    best_label: Ints
    is_whole: bool

    def ways(self) -> Ways | None:
        return Ways.of(self.net, self.labels) if self.is_whole else None


class TimedLabeller(Labeller):
    # What a step leaves for the next: forward ways from `relax`, or backward ones from `fix`.
    _ways: Ways | None = None

    def by_beam(self, beam: Beam) -> None:
        networks, station, leg = self.networks, self.station, self.networks.typical_cost
        hasty: dict[str, Any] = {"blur": beam.blur * leg, "is_hasty": True}
        if len(self._peers) == 1 and not beam.margin:
            self._take_best(self._label(own_network(networks, station)._replace(**hasty)))
            return

        def backward() -> Ways | None:
            net = relaxation(networks, self._peers, None, floored=True, backward=True)
            return self._label(net._replace(**hasty)).ways()

        if not (ways := networks.once(self._peers, backward)):
            return
        cheapest = self._along(ways).min()
        if beam.margin or not len(self.found):
            self.limit = min(self._least_found, cheapest + leg) + beam.margin * leg
            every_edge = Networks(networks.duals, networks.region, networks.memory)
            net = own_network(every_edge, station)._replace(blur=_BLUR_IN_MARGIN * leg)
            self._take_best(self._label(net, ways, room=_IN_MARGIN))

    def relax(self) -> None:
        ways = self._back_and_forth(self._begins_floored) if self._has_own_chain else None
        if ways and ways.labels.nbytes * len(self.fleet.stations) < self.tuning.open_bytes:
            self._ways = ways

    def exactly(self) -> None:
        for floored in (True,) if self._begins_floored else (False, True):
            if ways := self._relaxed(floored):
                self.raise_bound(self._along(ways))
            if self._is_settled:
                return
            self.limit = min(self.limit, float(self.networks.duals.loosened(self._least_found)))
            done = self._label(own_network(self.networks, self.station, floored=floored), ways)
            self._take_best(done)
            if done.is_whole:
                self.raise_bound(done.best_cost)
            if self._is_settled:
                return

    def fix(self) -> tuple[Bools, Bools] | None:
        """To mark few arcs, the ways must be as strict as the labels that they finish."""
        own, sensors = partial(own_network, self.networks, self.station), self.scaled.sensors
        if not (forward := self._label(own(), self._relaxed(floored=True)).ways()):
            return None
        used = np.zeros((sensors + 1, sensors), dtype=bool)
        self._ways = back = self._label(own(backward=True), forward, used).ways()
        return back and (np.isin(np.arange(sensors), back.labels["sensor"]), used[:-1].T)

    def enumerated(self, networks: Networks, room: int) -> Routes | None:
        net, scaled = own_network(networks, self.station), self.scaled
        paths = self.paths_from(origin_of(net), room)
        # The pool outlasts these duals, so it asks the objective: at level 0 they reward no spend.
        enough = math.inf if scaled.values_charging else scaled.negligible
        merge_ties = not networks.region.order_matters
        count = enumerate_paths(net, cast(Ways, self._ways), paths, self.limit, merge_ties, enough)
        self.tools.work.add_labels(made := room if count < 0 else count, made * _NANOSECONDS[0])
        if count < 0:
            return None
        ends = 1 + np.flatnonzero(paths.home[1:count] <= self.limit)
        routes = self.routes(paths.labels, ends, STATION)
        return needed_routes(routes, paths, ends, merge_ties, enough)

    @cached_property
    def _peers(self) -> tuple[int, ...]:
        return peers_of(self.networks, self.station)

    @property
    def _has_own_chain(self) -> bool:
        return self.scaled.sensors > self.tuning.large and len(self._peers) == 1

    @property
    def _begins_floored(self) -> bool:
        """A floor keeps many labels apart, and seldom matters where charging pays or travel is
        free. So there it comes in only if the best route without it falls short.
        """
        form = self.networks.duals.form_at(self.station)
        return bool(not self.fleet.must_work[self.station] or (form.travel and not form.reward))

    @property
    def _least_found(self) -> float:
        return float(self.networks.duals.cheapest(self.found)[self.station])

    @property
    def _is_settled(self) -> bool:
        """No route can beat both the limit and the best that was found, but by rounding."""
        best, loosened = min(self.limit, self._least_found), self.networks.duals.loosened
        return bool(self.lowest > -math.inf and best <= loosened(self.lowest))

    def _relaxed(self, floored: bool) -> Ways | None:
        """Backward ways that finish each of the station's routes within the limit."""
        blur, memory = self.tuning.blurs[-1], self.tuning.short_memory
        if not self._has_own_chain:
            first = partial(self._blurred, floored, blur, memory, None, backward=True)
            return self.networks.once((self._peers, floored), first)
        forward, self._ways = self._ways or self._back_and_forth(floored), None
        return self._blurred(floored, blur, memory, forward, backward=True)

    def _back_and_forth(self, floored: bool) -> Ways | None:
        (back, forth, _), memory = self.tuning.blurs, self.tuning.short_memory
        first = self._blurred(floored, back, memory // 2, None, backward=True)
        return self._blurred(floored, forth, memory, first, backward=False)

    def _blurred(
        self, floored: bool, legs: float, recalled: int, guide: Ways | None, *, backward: bool
    ) -> Ways | None:
        """A relaxation's. Out of room without a guide, it tries a wide blur and no memory."""
        net = relaxation(self.networks, self._peers, recalled, floored, backward)
        done = self._label(net.blurred(legs * self.networks.typical_cost), guide)
        if not (done.is_whole or guide) and (legs, recalled) != _COARSEST:
            return self._blurred(floored, *_COARSEST, None, backward=backward)
        if done.is_whole and self._has_own_chain:
            self.raise_bound(done.best_cost)
        return done.ways()

    def _along(self, ways: Ways) -> Floats:
        """The cost of the best way from each first stop. It takes those that keep its own rules."""
        fleet, networks, station = self.fleet, self.networks, self.station
        costs, chosen = np.empty(self.scaled.sensors), np.zeros(self.scaled.sensors, np.int64)
        out, seconds = fleet.out[station], ways.clock.pace * fleet.times.out[station]
        best_ways(ways, out, seconds, costs, chosen)
        travel = networks.duals.form_at(station).travel
        costs += np.where(networks.region.stops[station], travel * out, np.inf)
        routes = self.routes(ways.labels, STATION, chosen[self.best(costs)])
        is_own = networks.region.admits(routes) & networks.memory.allows(routes)
        self.found = Routes.joined([routes[is_own], self.found])
        return costs

    def _take_best(self, done: Labelled) -> None:
        routes = self.routes(done.labels, done.best_label[self.best(done.best_cost)], STATION)
        if self.fleet.must_work[self.station] and not done.net.limits.floor:
            routes = routes[self.fleet.are_allowed(routes)]
        self.found = Routes.joined([routes, self.found])

    def _label(
        self, net: Network, ways: Ways | None = None, used: Bools = NO_MARKS, room: int = 2**31
    ) -> Labelled:
        """Without `ways`, the limit rules nothing out."""
        tools, sensors = self.tools, self.scaled.sensors
        labels, waiting = tools.room(LABEL, "labels")[:room], tools.room(LABEL, "waiting")
        labels[:1], best = origin_of(net), (np.full(sensors, math.inf), np.zeros(sensors, np.int64))
        space = labels, np.zeros(1, LABEL), Buckets.within(waiting), Table.of(net)
        guide = ways or Ways.of(net, np.zeros(0, LABEL))
        work = Workspace(*space, guide, float(self.limit), used, *best, tools.stop)
        ending, size = label_paths(net, work, trusts := net.has_only_time and not len(used))
        tools.work.add_labels(size, size * _NANOSECONDS[net.is_hasty or trusts])
        if ending == CIRCLING:
            return self._label(net._replace(counts_stops=True), ways, used, room)
        return Labelled(net, labels[:size].copy(), *best, ending == WHOLE)
