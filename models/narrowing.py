"""Few edges for a Pyomo model: those on which a plan can cost less than a ceiling.

They follow from reduced costs at the root of `routes`, which is a relaxation whatever was added. A
model on those edges then finds the optimum, or shows that it is no lower than the ceiling.
"""

import math
from collections.abc import Iterator

from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.master.recombination import Planner
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.tree.node import NodeSolver
from ceem_mc.models.routes.tree.proof import claimed_cost
from ceem_mc.models.routes.tree.search import root_of
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.problem import Plan
from ceem_mc.problem.scaled import Bools

# How far each ceiling in turn is above the bound, as a share of it.
_WIDTHS = (0.005, 0.01, 0.02, 0.05, 0.15)
# Of the time that is left, for the root.
_SHARE = 0.4


class Below(RoundBracket):
    """The plans that cost less than a ceiling. What it learns goes to the `whole` bracket too."""

    def __init__(self, whole: RoundBracket, ceiling: float) -> None:
        super().__init__(whole.scaled)
        self.whole, self.cost, self.lowest_cost = whole, ceiling, whole.lowest_cost
        self.recent_plans.extend(whole.recent_plans)
        if ceiling >= whole.cost:
            self.plan, self.result = whole.plan, whole.result

    def offer(self, plan: Plan | None) -> None:
        self.whole.offer(plan)
        super().offer(plan)

    def certify_cost(self, lowest: float) -> None:
        if self.cost < math.inf:
            lowest = min(lowest, claimed_cost(self))
        if lowest == math.inf:
            self.whole.certify_infeasible()
        else:
            self.whole.certify_cost(lowest)
        self.lowest_cost, self.infeasible = self.whole.lowest_cost, self.whole.infeasible

    def certify_infeasible(self, cause: str = "") -> None:
        self.certify_cost(math.inf)


def narrowings(
    bracket: RoundBracket, deadline: Deadline, cores: Cores
) -> Iterator[tuple[RoundBracket, tuple[Bools, Bools] | None]]:
    """Ever higher ceilings, each with its stops and edges, for as long as the bracket is open."""
    highest = Below(bracket, bracket.cost)
    widest = _edges(highest, deadline, cores)
    for width in _WIDTHS:
        lowest = bracket.lowest_cost
        ceiling = lowest + max(width * abs(lowest), bracket.objective.terms.on_dead)
        ceiling = bracket.objective.rounded_up(ceiling)
        if bracket.closed or deadline.expired or not lowest < ceiling < bracket.cost:
            break
        edges = _edges(part := Below(bracket, ceiling), deadline, cores)
        if not part.closed:
            yield part, edges
    if not (bracket.closed or deadline.expired) and bracket.cost < highest.cost:
        widest = _edges(Below(bracket, bracket.cost), deadline, cores)
    if not (bracket.closed or deadline.expired):
        yield (Below(bracket, bracket.cost), widest) if bracket.plan else (bracket, None)


def _edges(part: Below, deadline: Deadline, cores: Cores) -> tuple[Bools, Bools]:
    fleet, tuning = Fleet.of(part.scaled), Tuning()
    with Pricer(fleet, tuning, cores) as pricer:
        planner, brief = Planner(part, fleet, tuning, pricer.work, None), deadline.part(_SHARE)
        root = NodeSolver(root_of(part, fleet), planner, pricer, brief, part.certify_cost)
        root.narrow()
    station_of = part.scaled.station_of
    return root.proof.region.stops[station_of], root.proof.region.edges[station_of]
