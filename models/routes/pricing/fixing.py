"""Reduced-cost fixing: what is left of a region once its routes must cost at most a limit."""

import threading
from dataclasses import replace

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.duals import Duals
from ceem_mc.models.routes.pricing.network import Networks
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Floats


def fix_and_enumerate(
    pricer: Pricer, duals: Duals, region: Region, limits: Floats, room: int, deadline: Deadline
) -> tuple[Region, Routes | None]:
    """The part of the region that routes within the limits use, and all those, if they fit.

    A station whose labelling may have lost such a route keeps all that it had.
    """
    labeller, networks = pricer.labeller, Networks(duals, region, pricer.memory)
    left = replace(region, stops=region.stops.copy(), edges=region.edges.copy())
    overflowed, sizes = threading.Event(), list[int]()

    def fix_station(station: int) -> Routes | None:
        limit = float(limits[station])
        if (kept := labeller.fixed(networks, station, limit)) is None:
            overflowed.set()
            return None
        left.stops[station] &= kept.stops
        left.edges[station] &= kept.edges
        if overflowed.is_set():
            return None
        networks_left = Networks(duals, left, pricer.memory)
        routes = labeller.enumerated(networks_left, station, kept.ways, limit, room)
        sizes.append(len(routes or ()))
        if routes is None or sum(sizes) > room:
            overflowed.set()
        return routes

    found = pricer.for_each_station(fix_station, deadline)
    return left, None if overflowed.is_set() else Routes.joined(filter(None, found))
