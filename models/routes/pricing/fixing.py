"""Reduced-cost fixing: what is left of a region once its routes must cost at most a limit."""

import threading
from dataclasses import replace
from functools import partial

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.duals import Duals
from ceem_mc.models.routes.pricing.networks import Networks
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Floats


def fix_and_enumerate(
    pricer: Pricer, duals: Duals, region: Region, limits: Floats, room: int, deadline: Deadline
) -> tuple[Region, Routes | None]:
    """The part of the region that routes within the limits use, and all those, if they fit.

    Two stations go first, as one that does not fit spares the rest. A station whose labelling was
    spared, or may have lost such a route, keeps all that it had. With no room, it only fixes.
    """
    left = replace(region, stops=region.stops.copy(), edges=region.edges.copy())
    networks, narrowed = (Networks(duals, each, pricer.memory) for each in (region, left))

    def routes_of(station: int) -> Routes | None:
        labeller = pricer.labeller(networks, station, limits[station])
        if not (used := labeller.fix()):
            return None
        left.stops[station] &= used[0]
        left.edges[station] &= used[1]
        with memory_for_two:
            return labeller.enumerated(narrowed, room) if room else None

    pool, stations, memory_for_two = list[Routes](), range(len(limits)), threading.Semaphore(2)
    for wave in (stations[:2], stations[2:]) if room else [stations]:
        for routes in pricer.run_jobs([partial(routes_of, each) for each in wave], deadline):
            if routes is None or sum(map(len, pool)) >= room:
                return left, None
            pool.append(routes[duals.fleet.keep_own_rows(routes)] if duals.fleet.rows else routes)
    return left, Routes.joined(pool)
