"""The best plan among given routes, by a MIP."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.routes.columns import NO_ROUTES, Fleet, Routes
from ceem_mc.models.routes.relaxation import incidence, row_limits
from ceem_mc.models.solver.arrays import GrowingLP
from ceem_mc.problem.scaled import Floats, Paths, Scaled


def best_choice(
    bracket: Bracket, fleet: Fleet, routes: Routes, price: float, deadline: Deadline
) -> float:
    """Offer the best plan made of these routes, and return a bound on such plans' value."""
    if not len(routes):
        return math.inf
    paths, weight = bracket.paths, bracket.objective_weight
    own = fleet.routes_of(paths) if paths else NO_ROUTES
    # A route that alone travels more than a better plan can is of no use, and its cost may be huge.
    routes = Routes.joined([own, routes[routes.length <= bracket.most_useful_moving * (1 + 1e-9)]])
    cost = weight * (routes.length - price * routes.spend)
    chosen, bound = _partition(fleet, routes, cost, len(own), deadline)
    if chosen is not None:
        bracket.offer_paths(chosen)
    return bound / weight


def recombined(scaled: Scaled, plans: Sequence[Paths], deadline: Deadline) -> Paths:
    """The best plan made of these feasible plans' routes, at the ratio of the first."""
    fleet = Fleet.of(scaled)
    own, routes = fleet.routes_of(plans[0]), Routes.joined(map(fleet.routes_of, plans)).distinct()
    moving, charging = own.length.sum(), own.spend.sum()
    if not moving:
        return plans[0]
    # Beyond these, a cost says no more about the choice, and may be too large for HiGHS.
    cost = 1000 * np.clip(routes.length / moving - routes.spend / charging, -1e6, 1e6)
    return _partition(fleet, routes, cost, len(own), deadline)[0] or plans[0]


def _partition(
    fleet: Fleet, routes: Routes, cost: Floats, known: int, deadline: Deadline
) -> tuple[Paths | None, float]:
    """The cheapest plan, and a bound on its cost. The first `known` routes, if any, are a plan."""
    scaled, mip = fleet.scaled, GrowingLP()
    # The rule `empty`, in shares of what is negligible, since that much is near HiGHS's tolerance.
    charges = sparse.csr_array(np.minimum(routes.spend / scaled.negligible, 1.0)[None])
    lower, upper = row_limits(fleet, scaled.required)
    mip.add_rows(
        np.append(lower, 1), np.append(upper, np.inf), sparse.csr_array((len(lower) + 1, 0))
    )
    mip.add_columns(cost, 0, 1, sparse.vstack([incidence(fleet, routes), charges]))
    start = (np.arange(len(routes)) < known).astype(float) if known else None
    answer = mip.solve_in_integers(
        deadline, start, float(cost[:known].sum()) if known else math.inf
    )
    chosen = None if answer.values is None else fleet.paths_of(routes[answer.values > 0.5])
    return chosen, answer.bound


class Recombiner:
    """Seeks a better plan among the master's routes and the search's, in a share of the time."""

    def __init__(self, bracket: Bracket, fleet: Fleet) -> None:
        self.bracket, self.fleet, self._spent = bracket, fleet, 0.0

    def try_with(self, routes: Routes, deadline: Deadline) -> None:
        bracket, began = self.bracket, deadline.elapsed
        allowed = (0.06 * began if bracket.plan else 0.2 * began + 0.3) - self._spent
        if allowed >= 0.2:
            seen = Routes.joined([routes, *map(self.fleet.routes_of, bracket.recent_paths)])
            true = seen[self.fleet.are_true(seen)]
            best_choice(bracket, self.fleet, true, bracket.price, deadline.part(at_most=allowed))
            self._spent += deadline.elapsed - began
