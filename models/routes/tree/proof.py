"""What is certain at a node. Only this file raises its bound, or takes routes out of its region.

Each step starts from a witness, and holds whichever duals and linear form that was made with.
So nothing that decides when to take a step, or with how much room, can make a bound false.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ceem_mc.ground.deadline import Deadline, OutOfTimeError
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.duals import Witness
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.fixing import fix_and_enumerate
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tree.pool import PoolSearch
from ceem_mc.problem.added.rows import SPEND
from ceem_mc.problem.objective import LinearForm, OwnObjective, just_below
from ceem_mc.problem.scaled import Floats

OnBound = Callable[[float], None]


def claimed_cost(bracket: RoundBracket) -> float:
    """What is proven once no node has a better plan. The second share is for rounding."""
    return just_below(bracket.cost, 2 * bracket.better)


def cutoff(bracket: RoundBracket, form: LinearForm) -> float:
    """The form is below this for any plan that is better than ours."""
    cost = bracket.cost
    if cost == math.inf and isinstance(bracket.objective, OwnObjective):
        return float(just_below(bracket.objective.costs[-1], -1e-6) + 1e-6)
    if cost == math.inf:
        moving = bracket.most_moving * (1 + 1e-6)
        return float(form.of(moving, 0.0, bracket.scaled.threatened.sum())) + 1e-6
    return bracket.objective.cutoff(form, just_below(cost, bracket.better), bracket.charging)


def _cost_of(fleet: Fleet, routes: Routes) -> float:
    """Of the plan that they make. It is infinite if that is empty, or breaks a user's row."""
    scaled, rows, charging = fleet.scaled, fleet.rows, routes.spend.sum()
    if charging <= scaled.negligible:
        return math.inf
    surplus = fleet.in_rows(routes).sum(axis=1) - rows.side
    best = np.bincount(routes.station, routes.spend, rows.chargers).astype(float)
    if (withheld := rows.withheld(surplus, best, charging - 1.01 * scaled.negligible)) is None:
        return math.inf
    if len(rows) > rows.count:
        return float(rows.on_total(SPEND)[-1] @ withheld - surplus[-1])
    dead = scaled.threatened.sum() - routes.saves.sum()
    return float(scaled.objective.cost(routes.length.sum(), charging - withheld.sum(), dead))


@dataclass
class NodeProof:
    """If an optimal plan that beats ours lies in the `region`, it costs `lowest_cost` or more.

    The `pool`, once known, has all of that plan's routes. `on_bound` is told each higher bound,
    and `witness` is the last that gave one.
    """

    bracket: RoundBracket
    region: Region
    pool: Routes | None
    lowest_cost: float
    on_bound: OnBound
    witness: Witness | None = None

    @property
    def closed(self) -> bool:
        return self.bracket.closed or self.lowest_cost >= claimed_cost(self.bracket)

    def record(self, witness: Witness) -> None:
        """Every comparison with a NaN is false, so one changes nothing."""
        form, bound = witness.duals.form, witness.bound
        is_empty = bound >= cutoff(self.bracket, form)
        lowest = math.inf if is_empty else self.bracket.cost_bound(form, bound)
        self.witness = witness if lowest > self.lowest_cost else self.witness
        self._raise_to(lowest)

    def _raise_to(self, lowest: float) -> None:
        if lowest > self.lowest_cost:
            self.lowest_cost = lowest
            self.on_bound(lowest)

    def _limits(self, witness: Witness) -> Floats:
        return witness.limits(cutoff(self.bracket, witness.duals.form))

    def fix(self, witness: Witness, pricer: Pricer, room: int, deadline: Deadline) -> None:
        """Drop the stops and edges that no better plan uses, and enumerate the rest if it fits."""
        limits = self._limits(witness)
        if np.isfinite(limits).all():
            self.region, self.pool = fix_and_enumerate(
                pricer, witness.duals, self.region, limits, room, deadline
            )

    def thin_pool(self, witness: Witness) -> None:
        if self.pool is not None:
            costs, limits = witness.duals.costs(self.pool), self._limits(witness)
            self.pool = self.pool[~(costs > limits[self.pool.station])]

    def search_pool(self, witness: Witness, steps: float, deadline: Deadline) -> None:
        """Offer each better plan in the pool. The node closes if that comes to an end."""
        bracket, duals = self.bracket, witness.duals

        def gap() -> float:
            # As each charger's route may be misstated, so may their sum.
            cheapest = duals.choices(witness.cheapest)
            widths = self._limits(witness) - cheapest
            return float(widths.max() + duals.fleet.sizes @ duals.error(widths + np.abs(cheapest)))

        if self.pool is None or not math.isfinite(gap()):
            return
        search = PoolSearch(witness, self.pool, self.region.required, gap())
        try:
            for routes in search.plans(steps, deadline):
                if (cost := _cost_of(duals.fleet, routes)) < just_below(
                    bracket.cost, bracket.better
                ):
                    bracket.offer_paths(duals.fleet.paths_of(routes))
                    if cost < just_below(bracket.cost, bracket.better):
                        # The evaluator does not agree, so nothing is certain.
                        return
                    search.gap = gap()
        except OutOfTimeError:
            return
        self._raise_to(math.inf)
