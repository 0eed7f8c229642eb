"""Column generation: solve the master LP over all routes without listing them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts import Prices
from ceem_mc.models.routes.pricing import CAREFUL, EXACT, Effort, Priced, Pricer
from ceem_mc.models.routes.relaxation import MasterLP, Solution
from ceem_mc.problem.scaled import Bools, Floats

SMOOTHING = 0.85
_ROUTES_FROM_POOL = 60


@dataclass(frozen=True)
class Certificate:
    """No plan in the region has moving − price × charging below `bound`, and no route of a station
    costs less than its `cheapest`.
    """

    prices: Prices
    cheapest: Floats
    bound: float

    def limits(self, ceiling: float) -> Floats:
        """A plan's value is at least the bound plus any one route's excess over the cheapest."""
        return self.prices.choices(self.cheapest) + (ceiling - self.bound)


class Generator:
    """Prices at a mix of the LP's duals and the best so far, the `centre` (Wentges, 1997).

    With a `pool` of all useful routes, it looks through that and needs no labelling.
    """

    def __init__(
        self, master: MasterLP, pricer: Pricer, centre: Floats, pool: Routes | None
    ) -> None:
        self.master, self.pricer, self.centre, self.pool = master, pricer, centre, pool
        self.certificate: Certificate | None = None
        self.estimate = -math.inf
        self.rounds = 0

    def price(self, duals: Floats, effort: Effort, deadline: Deadline) -> Priced:
        master = self.master
        prices = master.prices(duals)
        if self.pool is None:
            known = _cheapest(prices, master.routes[master.region.admits(master.routes)])[1]
            first = CAREFUL if effort == EXACT else effort
            priced = self.pricer.price(prices, master.region, first, known, deadline)
            if effort == EXACT:
                # The better the routes to beat, the more a guide rules out.
                rest = self.pricer.price(prices, master.region, EXACT, priced.found, deadline)
                priced = replace(rest, routes=Routes.joined([priced.routes, rest.routes]))
        else:
            priced = _look_through(prices, self.pool)
        bound, estimate = prices.bound(priced.lowest), prices.bound(priced.found)
        if bound > (self.certificate.bound if self.certificate else -math.inf):
            self.certificate = Certificate(prices, priced.lowest, bound)
        if estimate > self.estimate and not deadline.expired:
            self.centre, self.estimate = duals, estimate
        self.rounds += 1
        return priced

    def centre_with(self, kept_cuts: Bools, new_cuts: int) -> Floats:
        kept = np.append(np.ones(self.master.rows.size, dtype=bool), kept_cuts)
        return np.append(self.centre[kept], np.zeros(new_cuts))

    def restart(self, effort: Effort, deadline: Deadline) -> None:
        """Value the centre afresh, as the master or the effort has changed."""
        self.estimate = -math.inf
        self.master.add(self.price(self.centre, effort, deadline).routes)

    def converge(
        self,
        effort: Effort,
        ceiling: float,
        slack: float,
        deadline: Deadline,
        most_rounds: float = math.inf,
        *,
        restart: bool = True,
        until: Callable[[], bool] = lambda: False,
    ) -> Solution | None:
        """Until the estimate reaches the ceiling, or trails the LP by `slack` of the LP's gap."""
        master, last_round = self.master, self.rounds + most_rounds
        if restart:
            self.restart(effort, deadline)
        smoothing = SMOOTHING if self.pool is None else 0.3
        while solution := master.solve(deadline):
            tolerance = 2e-7 * master.leg
            enough = max(slack * (ceiling - solution.value) if slack else 0.0, 1e-3 * tolerance)
            is_near = self.estimate >= min(ceiling, solution.value - enough)
            if is_near or self.rounds >= last_round or until():
                return solution
            self.pricer.note_routes(master.routes[solution.weights > 1e-6])
            if not master.on_trial:
                self._thin_out(solution)
            own, stations = master.prices(solution.duals), solution.duals[master.rows["station"]]
            # A mix that finds no column is still a better centre. The next one is nearer the LP's.
            for mix in (smoothing, smoothing**3, smoothing**8, 0.0):
                duals = mix * self.centre + (1 - mix) * solution.duals
                found = self.price(duals, effort, deadline).routes
                if master.add(found[own.costs(found) - stations[found.station] < -tolerance]):
                    break
                if self.estimate >= min(ceiling, solution.value - enough) or mix == 0:
                    return master.solve(deadline)
        return None

    def _thin_out(self, solution: Solution) -> None:
        wanted = 2 * len(solution.duals) + 200
        if len(solution.reduced) > 2 * wanted:
            dearest = max(np.partition(solution.reduced, wanted)[wanted], 1e-6 * self.master.leg)
            self.master.keep_routes(solution.reduced <= dearest)


def _cheapest(prices: Prices, routes: Routes) -> tuple[Floats, Floats]:
    """Each route's cost, and each station's least."""
    costs, cheapest = prices.costs(routes), np.full(len(prices.fleet.stations), math.inf)
    np.minimum.at(cheapest, routes.station, costs)
    return costs, cheapest


def _look_through(prices: Prices, pool: Routes) -> Priced:
    costs, cheapest = _cheapest(prices, pool)
    excess, count = costs - cheapest[pool.station], _ROUTES_FROM_POOL * len(cheapest)
    best = np.argpartition(excess, count)[:count] if len(pool) > count else np.arange(len(pool))
    return Priced(pool[best], cheapest, cheapest)


def first_duals(master: MasterLP) -> Floats:
    """Each sensor is priced at its two shortest legs, less what charging it is worth.

    In a star it is priced at its second nearest station. At its nearest, all subsets would tie.
    """
    fleet, scaled = master.fleet, master.fleet.scaled
    apart = fleet.between + np.diag(np.full(scaled.sensors, np.inf))
    legs = np.sort(np.vstack([apart, fleet.home, fleet.home]), axis=0)[:2].mean(axis=0)
    beyond = fleet.at_stop.max() + master.price * scaled.most * scaled.star
    second = np.sort(np.vstack([fleet.at_stop, beyond]), axis=0)[1]
    # A leg with no way says nothing of a sensor's worth.
    travel = np.minimum(legs + second, 2 * scaled.metric.diameter + master.price * scaled.most)
    duals = master.rows.vector(sensor=travel - master.price * scaled.most)
    return np.append(duals, np.zeros(len(master.cuts)))
