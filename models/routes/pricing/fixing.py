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
    labeller, networks = pricer.labeller, Networks(duals, region, pricer.memory)
    jobs = [partial(labeller.fixed, networks, *each) for each in enumerate(limits.tolist())]
    left = replace(region, stops=region.stops.copy(), edges=region.edges.copy())
    for station, own in enumerate(kept := pricer.run_jobs(jobs, deadline)):
        if own:
            left.stops[station] &= own.stops
            left.edges[station] &= own.edges
    pool, networks = list[Routes](), Networks(duals, left, pricer.memory)
    # One at a time, as the first that does not fit spares the rest.
    for station, own in enumerate(kept):
        if not (own and room > sum(map(len, pool))):
            return left, None
        job = partial(labeller.enumerated, networks, station, own.ways, limits[station], room)
        if (routes := pricer.run_jobs([job], deadline)[0]) is None:
            return left, None
        pool.append(routes)
    return left, Routes.joined(pool)
