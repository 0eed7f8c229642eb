"""A heuristic: the best plan that HiGHS can make of given routes. No bound comes from here."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.columns import NO_ROUTES, Routes
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.master.lp import incidence, row_limits, withholding
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.models.routes.work import Work
from ceem_mc.models.solver.arrays import GrowingLP
from ceem_mc.problem.objective import LinearForm
from ceem_mc.problem.scaled import Floats, Paths, Scaled

# It is told how much work it may do, and offers its plans to the bracket.
Search = Callable[[float], None]
# The work that an integer program is taken to cost beside its simplex iterations, and its nodes.
_SETUP, _MOST_NODES = 0.1, 200


def recombined(scaled: Scaled, plans: Sequence[Paths], deadline: Deadline) -> Paths:
    """The best plan made of these feasible plans' routes, by the linear form of the first."""
    fleet, objective = Fleet.of(scaled), scaled.objective
    own = fleet.routes_of(plans[0])
    routes = Routes.joined(map(fleet.routes_of, plans)).distinct(ordered=scaled.is_ordered)
    moving, charging = own.length.sum(), own.spend.sum()
    form = objective.linear_form(objective.cost(moving, charging))
    if not (size := form.travel * moving or form.reward * charging or form.prize):
        return plans[0]
    # Beyond these, a cost says no more about the choice, and may be too large for HiGHS.
    cost = 1000 * np.clip(_costs(fleet, routes, form) / size, -1e6, 1e6)
    if not form.travel:
        # Among equal plans, the shorter is the more efficient.
        cost[: len(routes)] += 1e-3 * routes.length / (moving or 1.0)
    return _partition(fleet, routes, cost, len(own), deadline, Work()) or plans[0]


class Planner:
    """Seeks better plans in shares of the work: among the master's routes and the search's, and by
    a `search` that takes turns with the proof.
    """

    def __init__(
        self, bracket: RoundBracket, fleet: Fleet, tuning: Tuning, work: Work, search: Search | None
    ) -> None:
        self.bracket, self.fleet, self.tuning, self.work = bracket, fleet, tuning, work
        self._search, self._recombined, self._searched_at = search, 0.0, 1.0

    def take_turn(self, routes: Routes, deadline: Deadline) -> None:
        began, share = self.work.done, self.tuning.recombining
        # Without a plan nothing can be ruled out, so it begins at once and gets more.
        allowed = share * began if self.bracket.plan else share * (3 * began + 5)
        if self._recombined + _SETUP <= allowed:
            self._offer_best_of(routes, deadline)
            self._recombined += self.work.done - began
        if self._search and began >= 2 * self._searched_at:
            self._search(self.tuning.searching * (began - self._searched_at))
            self._searched_at = began

    def _offer_best_of(self, routes: Routes, deadline: Deadline) -> None:
        bracket, fleet = self.bracket, self.fleet
        seen = Routes.joined([routes, *map(fleet.routes_of, bracket.recent_paths)])
        # A route that alone travels more than a better plan can is of no use, and may cost hugely.
        is_useful = fleet.are_true(seen) & (seen.length <= bracket.most_useful_moving * (1 + 1e-9))
        if is_useful.any():
            own = fleet.routes_of(paths) if (paths := bracket.paths) else NO_ROUTES
            routes = Routes.joined([own, seen[is_useful]])
            cost = bracket.objective_weight * _costs(fleet, routes, bracket.form)
            cost, brief = np.clip(cost, -1e11, 1e11), deadline.part(0.1)
            if chosen := _partition(fleet, routes, cost, len(own), brief, self.work):
                bracket.offer_paths(chosen)


def _costs(fleet: Fleet, routes: Routes, form: LinearForm) -> Floats:
    return np.append(fleet.costs(routes, form), withholding(fleet, form)[0])


def _partition(
    fleet: Fleet, routes: Routes, cost: Floats, known: int, deadline: Deadline, work: Work
) -> Paths | None:
    """The cheapest plan found. The first `known` routes, if any, are a plan."""
    scaled, mip = fleet.scaled, GrowingLP()
    # The rule `empty`, in shares of what is negligible, since that much is near HiGHS's tolerance.
    charges = sparse.csr_array(np.minimum(routes.spend / scaled.negligible, 1.0)[None])
    lower, upper = row_limits(fleet, scaled.required)
    no_columns = sparse.csr_array((len(lower) + 1, 0))
    mip.add_rows(np.append(lower, 1), np.append(upper, np.inf), no_columns)
    mip.add_columns(cost[: len(routes)], 0, 1, sparse.vstack([incidence(fleet, routes), charges]))
    withheld = withholding(fleet, scaled.objective.linear_form(0.0))[1]
    mip.add_columns(cost[len(routes) :], 0, fleet.most_spend, withheld)
    start = (np.arange(len(cost)) < known).astype(float) if known else None
    # Its bound is not used, so there is none to refute.
    values = mip.solve_in_integers(
        len(routes), deadline, start, math.inf, mip_max_nodes=_MOST_NODES
    ).values
    work.add(_SETUP)
    work.add_simplex(mip.iterations, 3 * mip.rows)
    return None if values is None else fleet.paths_of(routes[values[: len(routes)] > 0.5])
