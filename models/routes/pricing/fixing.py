"""Reduced-cost fixing: what is left of a region once its routes must cost at most a limit."""

import threading
from dataclasses import replace
from functools import partial

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.duals import Certificate
from ceem_mc.models.routes.pricing.network import Networks
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Floats


def fix_and_enumerate(
    pricer: Pricer,
    certificate: Certificate,
    region: Region,
    limits: Floats,
    room: int,
    deadline: Deadline,
) -> tuple[Region, Routes | None]:
    """The part of the region that routes within the limits use, and all those, if they fit.

    A station whose labelling may have lost such a route keeps all that it had.
    """
    duals, tuning = certificate.duals, pricer.tuning
    halfway = (duals.choices(certificate.cheapest) + limits) / 2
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
        if overflowed.is_set() or not room:
            overflowed.set()
            return None
        networks_left = Networks(duals, left, pricer.memory)
        enumerated = partial(labeller.enumerated, networks_left, station, kept.ways)
        # An overflow takes long, and half the gap foretells it.
        is_hopeful = room <= tuning.first_enumerated or (
            enumerated(float(halfway[station]), int(room * tuning.share_at_half_gap)) is not None
        )
        routes = enumerated(limit, room) if is_hopeful else None
        sizes.append(len(routes or ()))
        if routes is None or sum(sizes) > room:
            overflowed.set()
        return routes

    found = pricer.for_each_station(fix_station, deadline)
    return left, None if overflowed.is_set() else Routes.joined(filter(None, found))
