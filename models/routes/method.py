"""The `routes` method: a tree of regions, searched lowest bound first."""

import heapq
import itertools
import math
from threading import Semaphore

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bracket import CLOSED, Bracket
from ceem_mc.models.routes.closing import Recombiner
from ceem_mc.models.routes.columns import Fleet, Routes
from ceem_mc.models.routes.cuts import Cuts
from ceem_mc.models.routes.nodes import Node, NodeSolver
from ceem_mc.models.routes.pricing import CAREFUL, QUICK, Pricer
from ceem_mc.models.routes.region import Region

MOST_OPEN_BYTES = 1_200_000_000


def _root(bracket: Bracket, fleet: Fleet) -> Node:
    routes = Routes.joined(map(fleet.routes_of, bracket.recent_paths))
    return Node(bracket.lowest_ratio, Region.whole(fleet), routes, Cuts.none(fleet.scaled.sensors))


def solve_by_routes(bracket: Bracket, deadline: Deadline, cores: Semaphore | None = None) -> None:
    fleet, order = Fleet.of(bracket.scaled), itertools.count()
    waiting = [(0.0, next(order), _root(bracket, fleet))]
    recombiner = Recombiner(bracket, fleet)
    # The lowest bound among the nodes that could be neither closed nor split.
    stuck = math.inf

    def certify(current: float) -> None:
        lowest = min(current, stuck, waiting[0][0] if waiting else math.inf)
        lowest = min(lowest, bracket.ratio * (1 - 0.2 * CLOSED))
        if lowest < math.inf:
            bracket.certify_ratio(lowest)

    with Pricer(fleet, cores or Semaphore()) as pricer:
        while waiting and not (bracket.closed or deadline.expired):
            if sum(node.size for _, _, node in waiting) > MOST_OPEN_BYTES:
                bracket.message = "the search tree has outgrown its memory"
                return
            solver = NodeSolver(heapq.heappop(waiting)[2], recombiner, pricer, deadline, certify)
            children = solver.solve(waiting[0][0] if waiting else math.inf)
            if children is None:
                stuck = min(stuck, solver.lowest_ratio)
            for child in children or ():
                heapq.heappush(waiting, (child.lowest_ratio, next(order), child))
            certify(math.inf)
    if not waiting and stuck == math.inf and bracket.plan is None:
        bracket.certify_infeasible()
    elif not (deadline.expired or bracket.closed):
        bracket.message = "there are too many routes near the optimum to tell them apart"


def generated_routes(bracket: Bracket, fleet: Fleet, deadline: Deadline) -> tuple[Routes, float]:
    """The true routes that column generation ends with, and the price that it ran at."""
    with Pricer(fleet, Semaphore()) as pricer:
        solver = NodeSolver(
            _root(bracket, fleet), Recombiner(bracket, fleet), pricer, deadline, lambda bound: None
        )
        for effort in (QUICK, CAREFUL):
            solver.generator.converge(effort, math.inf, 0.0, deadline)
    routes = Routes.joined([_root(bracket, fleet).routes, solver.master.routes]).distinct()
    return routes[fleet.are_true(routes)], solver.master.price
