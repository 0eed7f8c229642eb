"""The `routes` method: generate columns, list those within the gap, and choose among them."""

import math

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bracket import CLOSED, Bracket, most_moving
from ceem_mc.models.routes.closing import Pool, best_choice
from ceem_mc.models.routes.columns import Columns, Fleet
from ceem_mc.models.routes.generation import Certificate, generate_columns
from ceem_mc.models.routes.pricing import Effort, Pricer

# Memory is bounded by these: labels of one length, and routes over all stations.
QUICK_LISTING = Effort(memory=6, grid=192, width=50_000)
FULL_LISTING = Effort(memory=9, grid=1024, width=4_000_000)
MOST_ROUTES = 4_000_000


def solve_by_routes(bracket: Bracket, deadline: Deadline) -> None:
    """Dinkelbach steps on the route master. From the search's plan, one is nearly always enough."""
    fleet = Fleet.of(bracket.scaled)
    while not (bracket.closed or deadline.expired):
        ratio = bracket.ratio
        _step(bracket, fleet, deadline)
        if bracket.ratio == ratio:
            if not deadline.expired:
                bracket.message = "there are too many routes near the optimum to list them all"
            return


def _price_and_ceiling(bracket: Bracket) -> tuple[float, float]:
    """Any better plan has moving − price × charging below the ceiling."""
    if bracket.plan is None:
        return 0.0, 1.01 * most_moving(bracket.scaled) + 1e-6
    return bracket.ratio, -0.1 * CLOSED * bracket.ratio * bracket.least_charging


def _step(bracket: Bracket, fleet: Fleet, deadline: Deadline) -> None:
    ratio, (price, ceiling) = bracket.ratio, _price_and_ceiling(bracket)
    certificate, seen = generate_columns(bracket, fleet, price, ceiling, deadline)
    bound = certificate.bound
    if bound < ceiling and bracket.plan is None:
        best_choice(bracket, fleet, seen, price, deadline.part(0.2, at_most=5))
    if bracket.closed or bracket.ratio < ratio:
        return
    if -math.inf < bound < ceiling:
        pool = _routes_within_gap(bracket, fleet, certificate, price, ceiling, deadline)
        pool.tighten(deadline.part(0.7))
        bound = max(bound, pool.solve(deadline))
    bracket.certify(price, min(bound, ceiling))
    if bracket.plan is None and bound >= ceiling:
        bracket.certify_infeasible()


def _routes_within_gap(
    bracket: Bracket,
    fleet: Fleet,
    certificate: Certificate,
    price: float,
    ceiling: float,
    deadline: Deadline,
) -> Pool:
    """A plan's value is at least the bound plus any one route's excess over the cheapest."""
    pricer = Pricer(fleet, QUICK_LISTING)
    found, share = [], MOST_ROUTES // len(fleet.stations)
    for station, cheapest in enumerate(certificate.cheapest):
        limit = cheapest + ceiling - certificate.bound
        listing = pricer.routes(station, certificate.prizes, price, limit, share, deadline)
        if listing.complete_below < limit and pricer.effort == QUICK_LISTING:
            pricer = Pricer(fleet, FULL_LISTING)
            listing = pricer.routes(station, certificate.prizes, price, limit, share, deadline)
        if listing.complete_below < limit:
            ceiling = certificate.bound + listing.complete_below - cheapest
        found.append(listing.columns)
    return Pool(bracket, fleet, np.concatenate(found), price, ceiling)


def generated_columns(bracket: Bracket, fleet: Fleet, deadline: Deadline) -> tuple[Columns, float]:
    """The columns that generation ends with, and the price that it ran at."""
    price, _ = _price_and_ceiling(bracket)
    return generate_columns(bracket, fleet, price, math.inf, deadline)[1], price
