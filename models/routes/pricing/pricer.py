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
from ceem_mc.models.routes.columns import NO_ROUTES, Routes
from ceem_mc.models.routes.duals import Duals
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.labeller import Cheapest, Labeller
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
_WORK_A_JOB = 5e-4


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
        self.memory = Memory(fleet, tuning)
        kind = TimedLabeller if fleet.scaled.is_ordered else UntimedLabeller
        self.labeller: Labeller = kind(fleet, tuning, self.work)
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
        self.labeller.stop[0] = True
        self._threads.shutdown()

    def run_jobs(
        self, jobs: Sequence[Callable[[], Value]], deadline: Deadline, *, are_brief: bool = False
    ) -> list[Value]:
        """Unless they are brief, this thread only waits, to take Ctrl-C and stop the kernels."""
        self.labeller.stop[0] = deadline.expired

        def on_a_core(job: Callable[[], Value]) -> Value:
            with self._cores:
                return job()

        if are_brief:
            answers = [job() for job in jobs]
        else:
            running = [self._threads.submit(on_a_core, job) for job in jobs]
            while wait(running, timeout=0.02).not_done:
                self.labeller.stop[0] |= deadline.expired
            answers = [each.result() for each in running]
        self.work.add(_WORK_A_JOB * len(jobs))
        return answers

    def price(
        self, duals: Duals, region: Region, beam: Beam | None, known: Floats, deadline: Deadline
    ) -> Priced:
        """Without a beam it is exact. `known` is the cost of some route of each station."""
        self._calls += beam is not None
        is_wide = beam is None or self._calls % self.tuning.wide_every == 0
        networks = self._networks(duals, region, beam, is_wide)

        def cheapest(station: int) -> Cheapest:
            if self.labeller.stop[0]:
                return Cheapest(NO_ROUTES, -math.inf)
            limit = float(duals.loosened(known[station]))
            return self.labeller.cheapest(networks, station, beam, limit)

        with self.work.stopwatch.on("pricing" if beam else "exact-pricing"):
            is_small = self.fleet.scaled.sensors <= (self.tuning.large if beam else 9)
            jobs = [partial(cheapest, station) for station in range(len(known))]
            each, lowest = zip(*self.run_jobs(jobs, deadline, are_brief=is_small), strict=True)
        self.note_routes(Routes.joined(own[np.arange(len(own)) < 3] for own in each))
        routes = Routes.joined(each)
        if is_wide or self.fleet.scaled.is_ordered:
            self.note_edges(routes)
        found = np.minimum(known, duals.cheapest(routes))
        return Priced(routes, found, np.minimum(found, -math.inf if beam else lowest))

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
        if is_wide or beam not in self._cheap_edges:
            self._cheap_edges[beam] = cheapest_edges(duals, region, beam.arcs)
        is_dense = self._calls % (tuning.dense_every * tuning.wide_every) == 0
        if not is_wide and self._calls > tuning.wide_every and fleet.scaled.sensors > tuning.large:
            recent = self._last_seen >= self._calls - tuning.wide_every
            near = recent[:, fleet.by_distance[:, : tuning.near]].any(axis=2)
            region = replace(region, stops=region.stops & (recent | near))
        edges = self._cheap_edges[beam] | self._found_edges | is_dense
        return Networks(duals, region, self.memory, edges)
