"""Find each station's cheapest routes, on as many threads as allowed."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self, TypeVar

import numpy as np

from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.duals import Duals
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.labeller import Labeller, Tools
from ceem_mc.models.routes.pricing.memory import Memory
from ceem_mc.models.routes.pricing.networks import Networks, cheapest_edges
from ceem_mc.models.routes.pricing.timed.labeller import TimedLabeller
from ceem_mc.models.routes.pricing.untimed.labeller import UntimedLabeller
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tuning import Beam, Tuning
from ceem_mc.models.routes.work import Work
from ceem_mc.problem.scaled import Bools, Floats

Value = TypeVar("Value")

# Setting a labelling up, and handling its routes.
_WORK_A_STATION = 5e-4
# In sensors. Threads would only slow such a pricing.
_BRIEFLY_EXACT = 9


class Priced(NamedTuple):
    """For each station, the cheapest route that was found, and a bound on the cheapest of all."""

    routes: Routes
    found: Floats
    lowest: Floats


class Pricer:
    """A station is priced once one of the `cores` is free."""

    def __init__(
        self, fleet: Fleet, tuning: Tuning, cores: Cores, work: Work | None = None
    ) -> None:
        self.fleet, self.tuning, self._cores, self.work = fleet, tuning, cores, work or Work()
        self.memory, self._tools = Memory(fleet, tuning), Tools(tuning.label_bytes, self.work)
        # It widens whenever exact pricing shows that it misses much.
        self.careful = tuning.careful
        self._threads = ThreadPoolExecutor(cores.count)
        # For beams: their calls, the last one at which each station had each sensor in a route,
        # their cheapest edges, and those that a look at all edges has found.
        self._calls, self._last_seen = 0, np.full(fleet.home.shape, -math.inf)
        self._cheap_edges: dict[Beam, Bools] = {}
        self._found_edges = np.zeros(fleet.between.shape, dtype=bool)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._tools.stop[0] = True
        self._threads.shutdown()

    def labeller(self, networks: Networks, station: int, limit: float) -> Labeller:
        kind = TimedLabeller if self.fleet.scaled.is_ordered else UntimedLabeller
        return kind(self._tools, networks, station, float(limit))

    def run_jobs(
        self, jobs: Sequence[Callable[[], Value]], deadline: Deadline, *, are_brief: bool = False
    ) -> list[Value | None]:
        """Unless they are brief, this thread only waits, to take Ctrl-C and stop the kernels."""
        stop = self._tools.stop
        stop[0] = deadline.expired

        def on_a_core(job: Callable[[], Value]) -> Value | None:
            with self._cores:
                return None if stop[0] else job()

        if are_brief:
            return [None if stop[0] else job() for job in jobs]
        running = [self._threads.submit(on_a_core, job) for job in jobs]
        while wait(running, timeout=0.02).not_done:
            stop[0] |= deadline.expired
        return [each.result() for each in running]

    def price(
        self, duals: Duals, region: Region, beam: Beam | None, known: Floats, deadline: Deadline
    ) -> Priced:
        """Without a beam it is exact. `known` is the cost of some route of each station."""
        self._calls += beam is not None
        is_wide = beam is None or self._calls % self.tuning.wide_every == 0
        networks = self._networks(duals, region, beam, is_wide)
        every = [self.labeller(networks, *each) for each in enumerate(duals.loosened(known))]
        are_brief = self.fleet.scaled.sensors <= (self.tuning.large if beam else _BRIEFLY_EXACT)
        # Where a row rewards travel, even a tiny instance can have millions of labels.
        are_brief &= bool(beam) or self.fleet.scaled.shorter_is_better
        run = partial(self.run_jobs, deadline=deadline, are_brief=are_brief)
        with self.work.stopwatch.on("pricing" if beam else "exact-pricing"):
            if beam:
                run([partial(each.by_beam, beam) for each in every])
            else:
                run([each.relax for each in every])
                # The nearer a bound is to its limit, the sooner the rest is done.
                run([each.exactly for each in sorted(every, key=lambda e: e.limit - e.lowest)])
        self.work.add(_WORK_A_STATION * len(every))
        routes = Routes.joined(by_station := [each.found for each in every])
        self.note_routes(Routes.joined(own[np.arange(len(own)) < 3] for own in by_station))
        if is_wide or self.fleet.scaled.is_ordered:
            self.note_edges(routes)
        found = np.minimum(known, duals.cheapest(routes))
        return Priced(routes, found, np.minimum(found, [each.lowest for each in every]))

    def note_routes(self, routes: Routes) -> None:
        self._last_seen[routes.station[routes.owner], routes.stops] = self._calls

    def note_edges(self, routes: Routes) -> None:
        tails, heads = routes.stops[routes.followed], routes.stops[routes.followed + 1]
        self._found_edges[tails, heads] = self._found_edges[heads, tails] = True

    def _networks(self, duals: Duals, region: Region, beam: Beam | None, is_wide: bool) -> Networks:
        """An edge that joins two clusters is seldom among a sensor's cheapest."""
        tuning, fleet = self.tuning, self.fleet
        if beam is None:
            return Networks(duals, region, self.memory)
        # With time, every edge would take ten times as long, and the careful beam has them all.
        is_dense = self._calls % (tuning.dense_every * tuning.wide_every) == 0
        if is_dense and not fleet.scaled.is_ordered:
            return Networks(duals, region, self.memory, np.ones_like(self._found_edges))
        if is_wide or beam not in self._cheap_edges:
            self._cheap_edges[beam] = cheapest_edges(duals, region, beam.arcs)
        if not is_wide and self._calls > tuning.wide_every and fleet.scaled.sensors > tuning.large:
            recent = self._last_seen >= self._calls - tuning.wide_every
            near = recent[:, fleet.by_distance[:, : tuning.near]].any(axis=2)
            region = replace(region, stops=region.stops & (recent | near))
        return Networks(duals, region, self.memory, self._cheap_edges[beam] | self._found_edges)
