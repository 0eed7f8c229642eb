"""Running labellings with time, in bounded memory. One that runs out of room gives no bound.

An exact labelling is the last of a chain that goes to and fro, with ever more memory. Each gives
the next its completion bounds. The first either forgets what sensors need, where that is little
beside their room, or else stops half way, where the second can do without it.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.labeller import Cheapest, Left
from ceem_mc.models.routes.pricing.labels import STATION, routes_through
from ceem_mc.models.routes.pricing.network import Networks
from ceem_mc.models.routes.pricing.timed.enumeration import enumerate_routes, origin_of
from ceem_mc.models.routes.pricing.timed.labelling import CIRCLING, WHOLE, Workspace, label_paths
from ceem_mc.models.routes.pricing.timed.labels import BLOCK, LABEL, STEPS, Finished
from ceem_mc.models.routes.pricing.timed.network import Network, network_of, without_needs
from ceem_mc.models.routes.tuning import Beam, Tuning
from ceem_mc.problem.scaled import Bools

_NO_MARKS = np.zeros((0, 0), dtype=bool)
_NO_WAYS = Finished(
    np.zeros((0, 0), LABEL),
    np.zeros(0, np.int32),
    np.zeros((0, 0, 0)),
    np.zeros((0, 0, 0)),
    np.array([math.inf]),
)


class Labelled(NamedTuple):
    done: Finished
    work: Workspace
    is_whole: bool


class TimedLabeller:
    """Any thread may use it. A labelling's labels last until that thread's next but one."""

    def __init__(self, fleet: Fleet, tuning: Tuning) -> None:
        self.fleet, self.tuning = fleet, tuning
        self.stop, self._local = np.zeros(1, dtype=bool), threading.local()
        # For each station, the share of the period that is left where the first labelling stops.
        self._half_way = np.full(len(fleet.stations), 0.5)
        self.labels_made = 0

    def cheapest(
        self, networks: Networks, station: int, beam: Beam | None, limit: float
    ) -> Cheapest:
        is_brief = beam is not None and beam.labels < self.tuning.deep.labels
        if beam and is_brief:
            net = network_of(networks, station, None, backward=False)
            net = net._replace(blur=self._blur(networks, beam), is_hasty=True)
            done, work, is_whole = self._label(net, _NO_WAYS, math.inf)
        else:
            blur = self._blur(networks, beam) if beam else 0.0
            done, work, is_whole = self._label_in_chain(networks, station, limit, blur=blur)
        count = min(self.tuning.routes_a_station, int(np.count_nonzero(work.best_cost < math.inf)))
        ends = work.best_label[np.argsort(work.best_cost)[:count]], np.full(count, STATION)
        labels = done.labels.reshape(-1)
        paths = routes_through(labels["parent"], labels["sensor"], *ends[:: 1 if is_brief else -1])
        routes = self.fleet.routes(np.full(count, station), *paths)
        return Cheapest(routes, float(work.best_cost.min()), math.inf if is_whole else -math.inf)

    def fixed(self, networks: Networks, station: int, limit: float) -> Left | None:
        used = np.zeros((networks.scaled.sensors + 1, networks.scaled.sensors), dtype=bool)
        done, _, is_whole = self._label_in_chain(networks, station, limit, used=used)
        return Left(done.sizes > 0, used[:-1].T, done) if is_whole else None

    def enumerated(
        self, networks: Networks, station: int, ways: Finished, limit: float, room: int
    ) -> Routes | None:
        return enumerate_routes(networks, station, ways, limit, room, self.stop)

    def _blur(self, networks: Networks, beam: Beam) -> float:
        return max(self.tuning.blur * networks.typical_cost / beam.labels, 1e-300)

    def _label_in_chain(
        self,
        networks: Networks,
        station: int,
        limit: float,
        *,
        used: Bools = _NO_MARKS,
        blur: float = 0.0,
    ) -> Labelled:
        """The last labelling goes backward. Without a limit, nothing could be ruled out before."""
        scaled, tuning = networks.scaled, self.tuning
        counts_room = networks.duals.form.reward > 0 or self.fleet.must_work[station]
        needs_little = scaled.stops.to_save.sum() < tuning.share_of_rescues * scaled.most.sum()
        forgets_needs = bool(counts_room and needs_little and scaled.must_save)
        chain = tuning.timed_chain[forgets_needs:] if limit < math.inf else ()
        # To mark few arcs, the ways must be as strict as the labels that they finish.
        memories: list[int | None] = [*chain, *[None] * (2 if len(used) else 1)]
        ways, sizes = _NO_WAYS, list[int]()
        for left, recalled in reversed(list(enumerate(reversed(memories)))):
            net = network_of(networks, station, recalled, backward=left % 2 == 0)
            net = without_needs(net) if chain and forgets_needs and not sizes else net
            net = net if left else net._replace(blur=blur)
            is_half = len(chain) > 1 and not sizes and net.clock.pace > 0
            reach = self._half_way[station] * net.clock.period if is_half else -math.inf
            last = self._label(net, ways, limit, reach, _NO_MARKS if left else used)
            sizes.append(int(last.done.sizes.sum()))
            ways = last.done if last.is_whole else _NO_WAYS
        if len(chain) > 1 and not len(used):
            # The first two should share the work.
            shift = np.clip(0.03 * math.log((sizes[0] + 1) / (sizes[1] + 1)), -0.1, 0.1)
            self._half_way[station] = np.clip(self._half_way[station] + shift, 0, 1)
        return last

    def _label(
        self,
        net: Network,
        ways: Finished,
        limit: float,
        reach: float = -math.inf,
        used: Bools = _NO_MARKS,
    ) -> Labelled:
        self._local.turn = 1 - getattr(self._local, "turn", 0)
        while True:
            work, done = self._workspace(net, reach)
            ending = label_paths(net, work, done, ways, float(limit), used)
            self.labels_made += int(done.sizes.sum())
            if ending != CIRCLING:
                return Labelled(done, work, ending == WHOLE)
            net = net._replace(counts_stops=True)

    def _workspace(self, net: Network, reach: float) -> tuple[Workspace, Finished]:
        local, sensors = self._local, len(net.stop_cost)
        if not hasattr(local, "labels"):
            blocks, size = 1 + self.tuning.labels // (sensors * BLOCK), self.tuning.open_labels // 2
            local.labels = np.empty((2, sensors, blocks * BLOCK), LABEL)
            local.blocks = np.empty((2, sensors, blocks, 3))
            slots = np.arange(size, dtype=np.int32)
            local.waiting = np.empty(size, LABEL), np.empty(size, np.int32), slots, np.empty(size)
        best = np.full(sensors, math.inf), np.zeros(sensors, np.int64)
        done = Finished(
            local.labels[local.turn],
            np.zeros(sensors, np.int32),
            local.blocks[local.turn],
            np.full((sensors, STEPS, 2), math.inf),
            np.array([reach]),
        )
        return Workspace._make([*local.waiting, origin_of(net), *best, self.stop]), done
