"""Reduced-cost fixing: what is left of a region once its routes must cost at most a limit."""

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

    A station whose labelling may have lost such a route keeps all that it had.
    """
    labellers = pricer.labellers(Networks(duals, region, pricer.memory), limits)
    left = replace(region, stops=region.stops.copy(), edges=region.edges.copy())
    for station, own in enumerate(used := pricer.run_jobs([e.fix for e in labellers], deadline)):
        if own:
            left.stops[station] &= own[0]
            left.edges[station] &= own[1]
    pool, networks = list[Routes](), Networks(duals, left, pricer.memory)
    # One at a time, as the first that does not fit spares the rest.
    for labeller in labellers if all(used) else ():
        routes = pricer.run_jobs([partial(labeller.enumerated, networks, room)], deadline)[0]
        if routes is None or sum(map(len, pool)) >= room:
            break
        pool.append(routes)
    return left, Routes.joined(pool) if len(pool) == len(labellers) else None
