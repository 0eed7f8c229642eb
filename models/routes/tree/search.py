"""The `routes` method: a tree of regions, searched lowest bound first."""

import heapq
import itertools
import math
from dataclasses import replace

from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.certificates.ledger import Ledger
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.master.recombination import Planner, Search
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tree.node import Node, NodeSolver
from ceem_mc.models.routes.tree.proof import claimed_cost
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.models.routes.work import Work
from ceem_mc.problem.objective import LinearForm


def root_of(bracket: RoundBracket, fleet: Fleet) -> Node:
    routes = Routes.joined(map(fleet.routes_of, bracket.recent_paths))
    no_cuts = Cuts.none(fleet.scaled.sensors)
    return Node(_useful_region(bracket, fleet), None, bracket.lowest_cost, routes, no_cuts)


def _useful_region(bracket: RoundBracket, fleet: Fleet) -> Region:
    """Without a reward or a floor, a stop that neither rescues nor saves serves only to charge
    something at all. Leaving it out makes no leg longer.
    """
    scaled, whole = bracket.scaled, Region.whole(fleet)
    to_save = scaled.stops.to_save[scaled.threatened]
    # A plan with fewer deaths than ours saves someone.
    saves_someone = (
        bracket.objective.terms.on_dead and bracket.plan and (to_save > scaled.negligible).all()
    )
    charges_anyway = scaled.least.sum() > scaled.negligible or saves_someone
    if scaled.values_charging or scaled.has_floor or not (charges_anyway and scaled.stops_may_go):
        return whole
    stops = whole.stops & (scaled.required | scaled.threatened)
    must_save = whole.must_save | (scaled.threatened & ~scaled.required)
    return replace(whole, stops=stops, must_save=must_save)


def solve_by_routes(
    bracket: RoundBracket,
    deadline: Deadline,
    most_work: float = math.inf,
    *,
    tuning: Tuning | None = None,
    cores: Cores | None = None,
    search: Search | None = None,
    ledger: Ledger | None = None,
) -> None:
    tuning, deadline = tuning or Tuning(), deadline.part()
    work = Work(most_work, deadline)
    fleet, order = Fleet.of(bracket.scaled), itertools.count(1)
    waiting = [(bracket.lowest_cost, next(order), root := root_of(bracket, fleet))]
    planner = Planner(bracket, fleet, tuning, work, search)
    # The lowest bound among the nodes that could be neither closed nor split.
    stuck = math.inf

    def lowest_waiting() -> float:
        return waiting[0][0] if waiting else math.inf

    def certify(current: float) -> None:
        if (lowest := min(current, stuck, lowest_waiting(), claimed_cost(bracket))) < math.inf:
            bracket.certify_cost(lowest)

    with Pricer(fleet, tuning, cores or Cores(), work) as pricer:
        if ledger:
            ledger.begin(pricer.memory, root.region)
        while waiting and not (bracket.closed or deadline.expired):
            held = sum(node.size for _, _, node in waiting)
            if held > tuning.open_bytes or (ledger and ledger.is_full):
                bracket.message = "the search tree has outgrown its memory"
                return
            _, number, node = heapq.heappop(waiting)
            if ledger and ledger.closes_as_empty(node):
                certify(math.inf)
                continue
            solver = NodeSolver(node, planner, pricer, deadline, certify)
            children = solver.solve(lowest_waiting())
            if ledger:
                ledger.note(node, solver.proof.witness, children)
            if children is None:
                stuck = min(stuck, solver.proof.lowest_cost)
            for child in children or ():
                heapq.heappush(waiting, (child.lowest_cost, next(order), child))
            certify(math.inf)
            end = "open" if children is None else ("closed", "waits", "split")[len(children)]
            time = work.stopwatch.lap()
            bracket.trace(deadline, "node", number=number, end=end, waiting=len(waiting), time=time)
    if not waiting and stuck == math.inf and bracket.plan is None:
        bracket.certify_infeasible()
    elif not (deadline.expired or bracket.closed):
        bracket.message = "there are more routes to compare than fit in memory"


def generated_routes(
    bracket: RoundBracket, fleet: Fleet, deadline: Deadline
) -> tuple[Routes, LinearForm]:
    """The true routes that column generation ends with, and the linear form that it ran on."""
    root, tuning = root_of(bracket, fleet), Tuning()
    with Pricer(fleet, tuning, Cores()) as pricer:
        planner = Planner(bracket, fleet, tuning, pricer.work, None)
        generator = NodeSolver(root, planner, pricer, deadline, lambda bound: None).generator
        generator.unbox()
        for beam in (tuning.quick, tuning.careful):
            generator.restart(beam, deadline)
            generator.converge(beam, math.inf, 0.0, deadline, math.inf)
    routes = Routes.joined([root.routes, generator.master.routes])
    routes = routes.distinct(ordered=fleet.scaled.is_ordered)
    return routes[fleet.are_true(routes)], generator.master.form
