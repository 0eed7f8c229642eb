"""Pricing without time. A tour is labelled to half of its budget, and two paths are joined."""

import math
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.pricing.labeller import NO_MARKS, Labeller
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
    # What a step leaves for the next: a guide from `relax`, or the ways home from `fix`.
    _ways: Ways | None = None

    def by_beam(self, beam: Beam) -> None:
        self._in_halves(beam)

    def relax(self) -> None:
        """Where routes are full, a short memory lets paths circle among rescues for ever. So there
        the guide waits until subset rows come, or until labels run out of room.
        """
        scaled, has_rows = self.scaled, len(self.networks.duals.subset_rows.penalty) > 0
        is_ample = scaled.most.sum() <= scaled.limits.budget.sum()
        if has_rows or (is_ample and not scaled.star):
            self._ways = self._guide()

    def exactly(self) -> None:
        if (done := self._in_halves(None)).is_whole and not self.tools.stop[0]:
            self.raise_bound(done.work.best_cost)
        elif not self._ways:
            self._guide()

    def fix(self) -> tuple[Bools, Bools] | None:
        own, star = partial(network_of, self.networks, self.station), self.scaled.star
        if not (forward := self._label(own(), self._guide())).is_whole:
            return None
        used = np.zeros((self.scaled.sensors + 1, self.scaled.sensors), dtype=bool)
        net = own(backward=True) if star else forward.net
        if not (back := self._label(net, forward.lasting_ways(), used=used)).is_whole:
            return None
        self._ways, arcs = back.lasting_ways(), used[:-1]
        return used.max(axis=0), arcs | arcs.T if star else arcs & arcs.T

    def enumerated(self, networks: Networks, room: int) -> Routes | None:
        net = network_of(networks, self.station, backward=True)
        paths, ways = self.paths_from(origin_of(net), room), cast(Ways, self._ways)
        made, ends = needed_paths(networks, self.station, net, ways, paths, self.limit)
        self.tools.work.add_labels(made, 1000 * made)
        if ends is None:
            return None
        routes = self.routes(paths.labels, ends, STATION)
        # A tour that ties with its own reverse is needed only once.
        is_forward = routes.stops[routes.first[:-1]] <= routes.stops[routes.first[1:] - 1]
        return routes[is_forward] if networks.region.order_matters else routes

    def _in_halves(self, beam: Beam | None) -> Labelled:
        whole = network_of(self.networks, self.station)
        done = self._label(net := whole if self.scaled.star else halved(whole), self._ways, beam)
        costs, ends = done.work.best_cost, done.work.ends
        if net is not whole and not self.tools.stop[0]:
            margin = _JOINED_WITHIN[not beam] * self.networks.typical_cost
            join(net, done.ways(), costs, ends, min(self.limit, costs.min()) + margin, margin)
        self.found = self.routes(done.work.labels, *ends[:, self.best(costs)])
        return done

    def _guide(self) -> Ways | None:
        """Completion bounds from a labelling with a short memory.

        A large tour's is itself guided by a shorter memory. Out of room, it tries again with none.
        """
        short, guide = self.tuning.short_memory, None
        is_chained = self.scaled.sensors > self.tuning.large and not self.scaled.star
        for recalled in (short // 2, short, 0) if is_chained else (short, 0):
            if recalled or not guide:
                net = network_of(self.networks, self.station, recalled, backward=True)
                if (done := self._label(net, guide)).is_whole:
                    guide = Ways.within(done.ways().bound)
                    self.raise_bound(done.work.best_cost)
        return guide

    def _label(
        self, net: Network, ways: Ways | None, beam: Beam | None = None, used: Bools = NO_MARKS
    ) -> Labelled:
        shape = net.loads.top + 1, (sensors := len(net.sensors.most))
        work = Workspace(
            labels=self.tools.room(LABEL, "labels"),
            first=np.full(shape, NONE, np.int32),
            front=np.zeros(sensors, FRONT),
            state=np.zeros(1, STATE),
            best_cost=np.full(sensors, math.inf),
            ends=np.full((2, sensors), STATION),
            ways=ways or Ways.within(np.full(shape, -math.inf)),
            limit=self.limit,
            beam=np.zeros(beam.labels if beam else 0),
            used=used,
            stop=self.tools.stop,
        )
        work.labels[:1] = origin_of(net)
        # The quick beam does not follow a path that circles among rescues to its end.
        passes = min(sensors, 20 + sensors // 10) if beam and not beam.margin else sensors
        is_whole = label_paths(net, work, passes)
        made, compared = work.state[["count", "compared"]].item()
        self.tools.work.add_labels(made, 130 * made + 3 * compared)
        return Labelled(net, work, is_whole)
