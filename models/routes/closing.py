"""Close the gap over a listed pool of routes: cuts, reduced-cost fixing, then the MIP."""

import math

import numpy as np

from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.routes.columns import Columns, Fleet, distinct
from ceem_mc.models.routes.relaxation import MasterLP, with_idle
from ceem_mc.problem.scaled import Floats

# HiGHS is quick below the first size. Above the second, it overruns its time limit.
EASY_MIP, LARGEST_MIP = 500, 10_000
_COLUMNS_PER_ROUND, _CUTS_PER_ROUND, _MOST_CUTS = 300, 40, 800


class Pool:
    """Holds all the routes of every plan with moving − price × charging below `ceiling`."""

    def __init__(
        self, bracket: Bracket, fleet: Fleet, columns: Columns, price: float, ceiling: float
    ) -> None:
        self.bracket, self.fleet, self.price = bracket, fleet, price
        self.columns, self.ceiling = columns, ceiling
        # A plan that uses a column has at least this value.
        self._values: Floats = np.full(len(columns), -math.inf)

    def tighten(self, deadline: Deadline) -> None:
        """Raise the LP bound with subset-row cuts, and drop the routes that it rules out."""
        master = MasterLP(self.fleet, self.price)
        if paths := self.bracket.paths:
            master.add(self.fleet.columns_of(paths))
        while len(self.columns) > EASY_MIP and (duals := master.solve(deadline)):
            costs, station = duals.costs(self.columns, self.price), self.columns["station"]
            reduced = costs - master.station_duals[station]
            best = np.argsort(reduced)[:_COLUMNS_PER_ROUND]
            added = master.add(self.columns[best[reduced[best] < -1e-9 * np.abs(costs).max()]])
            cheapest = np.full(len(self.fleet.stations), math.inf)
            np.minimum.at(cheapest, station, costs)
            cheapest = with_idle(self.fleet, cheapest)
            bound = duals.bound(self.fleet, cheapest)
            self.bracket.certify(self.price, min(bound, self.ceiling))
            self._values = np.maximum(self._values, bound + costs - cheapest[station])
            self._keep_below(self.ceiling)
            if not added:
                triples = master.violated_triples(_CUTS_PER_ROUND)
                if not len(triples) or len(master.triples) > _MOST_CUTS:
                    return
                master.add_triples(triples)

    def _keep_below(self, ceiling: float) -> None:
        keep = self._values < ceiling
        self.columns, self._values, self.ceiling = self.columns[keep], self._values[keep], ceiling

    def solve(self, deadline: Deadline) -> float:
        """Offer the pool's best plan, and return a bound on every plan's value."""
        if len(self.columns) > LARGEST_MIP:
            self._keep_below(float(np.partition(self._values, LARGEST_MIP)[LARGEST_MIP]))
        return min(
            self.ceiling, best_choice(self.bracket, self.fleet, self.columns, self.price, deadline)
        )


def best_choice(
    bracket: Bracket, fleet: Fleet, columns: Columns, price: float, deadline: Deadline
) -> float:
    """Offer the best plan made of these columns, and return a bound on such plans' value."""
    if not len(columns):
        return math.inf
    paths = bracket.paths
    own = fleet.columns_of(paths) if paths else columns[:0]
    columns = np.concatenate([own, distinct(columns)])
    if deadline.expired:
        return -math.inf
    # Importing Pyomo takes a second, and the LP often closes the gap without it.
    with loading():
        from ceem_mc.models.routes.master import master_model
        from ceem_mc.models.solver.persistent import PersistentModel

    model = master_model(fleet, columns, price)
    weight = model.weight.value = bracket.objective_weight
    for route, variable in model.use.items():
        variable.value = int(route < len(own))
    answer = PersistentModel(model).solve(deadline, start=paths is not None)
    if answer.values is not None:
        chosen = np.array([variable.value > 0.5 for variable in model.use.values()])
        bracket.offer_paths(fleet.paths_of(columns[chosen]))
    return answer.bound / weight
