"""Find each station's cheapest routes, in bounded memory and on as many threads as allowed.

Labels that do not fit are dropped, and the least that a dropped one could have cost is reported. So
an exact pricing gives a valid bound also when it runs out of room.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes import labelling
from ceem_mc.models.routes.columns import NO_ROUTES, Fleet, Routes
from ceem_mc.models.routes.cuts import Prices
from ceem_mc.models.routes.labelling import LABEL, MOST_TRIPLES, STATION, Guide, Network, Workspace
from ceem_mc.models.routes.memory import MOST_NEIGHBOURS, Memory
from ceem_mc.models.routes.networks import RING, Networks
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Bools, Floats

Value = TypeVar("Value")
# On each thread, at 64 bytes a label: those of one labelling, and those open at once.
MOST_LABELS, MOST_OPEN_LABELS = 3_000_000, 3_000_000
ROUTES_A_STATION = 12
_ARCHIVE = 24
# Exact labelling has many labels, which finer layers keep apart.
FINEST = 2
# The memories of the relaxations that may go before an exact labelling, each guiding the next.
_CHAINS = ((4,), (3, 7), (), (4, 8, 11))
_FIRST_LABELS_A_SENSOR = 500
# A quick labelling keeps near the routes of so many rounds, except in every few.
_RECENT_ROUNDS, _WIDE_EVERY = 15, 5


class Effort(NamedTuple):
    """Arcs for each sensor (None for all), and labels for each sensor and layer."""

    degree: int | None
    width: int


QUICK, CAREFUL, EXACT = Effort(7, 2), Effort(13, 5), Effort(None, 4096)
# Triples keep labels apart, and then the careful labelling misses much of what the exact one finds.
DEEP = Effort(100, 20)


@dataclass(frozen=True)
class Priced:
    """For each station, the cheapest route that was found, and a bound on the cheapest of all."""

    routes: Routes
    found: Floats
    lowest: Floats


class Labelled(NamedTuple):
    net: Network
    work: Workspace
    size: int
    lost: float

    def guide(self) -> Guide:
        return labelling.make_guide(
            self.net, self.work.labels[: self.size], self.work.sensor_of[: self.size]
        )


class Pricer:
    """A station is priced once one of the `cores` is free."""

    def __init__(self, fleet: Fleet, cores: threading.Semaphore) -> None:
        self.fleet, self.memory, self._cores = fleet, Memory(fleet), cores
        self._rounds, self._last_seen = 0, np.full(fleet.home.shape, -math.inf)
        first = _FIRST_LABELS_A_SENSOR * fleet.scaled.sensors + 10_000
        self._labels_needed = np.full((len(fleet.stations), len(_CHAINS)), float(first))
        # Buckets widen only when they must, as wide ones are slow to map and to cache.
        self._width = 50
        # As many as exact labelling has room for. It falls whenever labels are lost.
        self.most_triples = MOST_TRIPLES
        self._pool = ThreadPoolExecutor(2)
        self.stop, self._local = np.zeros(1, dtype=bool), threading.local()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = True
        self._pool.shutdown()

    def for_each_station(
        self, work: Callable[[int], Value], deadline: Deadline, *, is_brief: bool = False
    ) -> list[Value]:
        """Unless the work is brief, this thread only waits, to take Ctrl-C and stop the kernels."""
        self.stop[0] = deadline.expired
        if is_brief or self.fleet.scaled.sensors <= 12:
            return [work(station) for station in range(len(self.fleet.stations))]

        def on_a_core(station: int) -> Value:
            with self._cores:
                return work(station)

        running = [
            self._pool.submit(on_a_core, station) for station in range(len(self.fleet.stations))
        ]
        while wait(running, timeout=0.02).not_done:
            self.stop[0] |= deadline.expired
        return [each.result() for each in running]

    def label(
        self,
        net: Network,
        effort: Effort,
        limit: float,
        guide: Guide | None,
        used: Bools | None = None,
        most: float = math.inf,
    ) -> Labelled:
        """The labels last until this thread's next labelling."""
        sensors = len(net.most)
        if not hasattr(self._local, "labels"):
            self._local.labels = np.empty(MOST_LABELS, LABEL)
            self._local.sensor_of = np.empty(MOST_LABELS, np.int32)
            self._local.ring = np.empty(max(MOST_OPEN_LABELS, FINEST * RING * sensors), LABEL)
        slots = RING * net.look_ahead
        widest = min(effort.width, len(self._local.ring) // (slots * sensors))
        width = max(1, min(self._width, widest))
        work = Workspace(
            ring=self._local.ring[: slots * sensors * width].reshape(slots, sensors, width),
            sizes=np.zeros((slots, sensors), np.int32),
            admission=np.full((slots, sensors), math.inf),
            archive=np.empty((sensors, min(2 * width, _ARCHIVE)), LABEL),
            archived=np.zeros(sensors, np.int32),
            labels=self._local.labels[: int(min(most, MOST_LABELS))],
            sensor_of=self._local.sensor_of,
            spare=np.zeros(2, LABEL),
            rival=np.empty(sensors, np.float32),
            best_cost=np.full(sensors, math.inf),
            best_label=np.zeros(sensors, np.int64),
            best_way_home=np.full(sensors, STATION),
            crowded=np.zeros(1, dtype=bool),
            stop=self.stop,
        )
        if guide is None:
            nothing = np.zeros((0, 0), np.int64), np.zeros(0, LABEL), np.zeros((0, 0, 0))
            guide, limit = Guide(np.full((net.layers, sensors), -math.inf), *nothing), math.inf
        rounds = min(sensors, 20 + sensors // 10) if effort == QUICK else sensors
        marks = np.zeros((0, 0), dtype=bool) if used is None else used
        if used is not None:
            # An arc may serve a route within the limit although another arrival is better.
            net = net._replace(forgetful=np.zeros((0, 0), np.float32))
        size, lost = labelling.label_paths(net, work, guide, loosened(limit, net), rounds, marks)
        if width < widest and work.crowded[0] and not self.stop[0]:
            self._width = max(self._width, 4 * width)
            return self.label(net, effort, limit, guide, used, most)
        return Labelled(net, work, size, lost)

    def label_exactly(
        self, networks: Networks, station: int, limit: float, *, halved: bool
    ) -> Labelled:
        """Memory and tolls multiply labels, and a guide helps only if it is tight. So the chain
        that last needed the fewest labels goes first, until it needs far more than the next.
        """
        needs = self._labels_needed[station]
        if self.fleet.scaled.star:
            return self._follow(networks, station, (), limit, halved, math.inf)[0]
        while True:
            chain, second = np.argsort(needs, kind="stable")[:2]
            allowed = (3 if halved else 8) * needs[second] + 2 * EXACT.width
            done, made = self._follow(networks, station, _CHAINS[chain], limit, halved, allowed)
            fitted = made + done.work.ring.shape[2] <= allowed
            if halved or not fitted:
                needs[chain] = made if fitted else 2 * allowed
            if fitted or self.stop[0]:
                return done

    def _follow(
        self,
        networks: Networks,
        station: int,
        chain: tuple[int, ...],
        limit: float,
        halved: bool,
        allowed: float,
    ) -> tuple[Labelled, int]:
        """The last labelling, and how many labels they all made."""
        guide, made = None, 0
        for recalled in chain or [MOST_NEIGHBOURS] * bool(len(networks.prices.tolls)):
            net = networks.of(station, recalled=recalled, backward=True)
            rough = self.label(net, EXACT, limit, guide, most=allowed - made)
            made += rough.size
            if rough.lost > limit and rough.size:
                guide = rough.guide()
        done = self.label(
            networks.of(station, halved=halved), EXACT, limit, guide, most=allowed - made
        )
        return done, made + done.size

    def price(
        self, prices: Prices, region: Region, effort: Effort, known: Floats, deadline: Deadline
    ) -> Priced:
        """`known` is the cost of some route of each station, which is all that must be beaten."""
        if effort == QUICK:
            region = self._near_recent_routes(region)
        networks = Networks(
            prices, region, self.memory, effort.degree, FINEST if effort == EXACT else 1
        )

        def cheapest(station: int) -> tuple[Routes, float, float]:
            if self.stop[0]:
                return NO_ROUTES, known[station], -math.inf
            if effort == EXACT:
                done = self.label_exactly(networks, station, known[station], halved=True)
            else:
                done = self.label(networks.of(station, halved=True), effort, math.inf, None)
            if done.net.cap < done.net.budget:
                margin = done.net.price * float(done.net.most.mean())
                labelling.join(done.net, done.work, done.guide(), done.size, margin)
            costs = done.work.best_cost
            best = np.argsort(costs)[: min(ROUTES_A_STATION, np.count_nonzero(costs < math.inf))]
            paths = labelling.trace(
                done.work.labels["parent"],
                done.work.sensor_of,
                done.work.best_label[best],
                done.work.best_way_home[best],
            )
            found = min(float(costs.min()), known[station])
            is_complete = effort.degree is None and not self.stop[0]
            lowest = min(found, done.lost) if is_complete else -math.inf
            return self.fleet.routes(np.full(len(best), station), *paths), found, lowest

        is_brief = effort != EXACT and self.fleet.home.size * effort.width <= 600
        routes, found, lowest = zip(
            *self.for_each_station(cheapest, deadline, is_brief=is_brief), strict=True
        )
        every = Routes.joined(routes)
        self.note_routes(every)
        return Priced(every, np.array(found), np.array(lowest))

    def note_routes(self, routes: Routes) -> None:
        self._last_seen[routes.station[routes.owner], routes.stops] = self._rounds

    def _near_recent_routes(self, region: Region) -> Region:
        self._rounds += 1
        if self._rounds % _WIDE_EVERY == 1 or self.fleet.scaled.star:
            return region
        recent = self._last_seen >= self._rounds - _RECENT_ROUNDS
        near = (recent[:, self.memory.lists[:, :4]]).any(axis=2)
        return replace(region, stops=region.stops & (recent | near))


def loosened(limit: float, net: Network) -> float:
    """Costs and their bounds are summed in different orders."""
    return (
        limit + 1e-11 * (abs(limit) + net.price * min(net.budget, float(net.most.sum()))) + 1e-300
    )
