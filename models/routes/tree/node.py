"""One node of the tree: raise its bound by pricing and cuts, until it closes or must be split."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.trace import is_traced
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.duals import Witness
from ceem_mc.models.routes.master.generation import Generator, first_duals
from ceem_mc.models.routes.master.lp import MasterLP, Solution
from ceem_mc.models.routes.master.recombination import Planner
from ceem_mc.models.routes.pricing.memory import MOST_NEIGHBOURS
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tree.bounding import Bounding, form_for
from ceem_mc.models.routes.tree.branching import Question, Side, Split, best_split, decisive_split
from ceem_mc.models.routes.tree.pacing import Pacing
from ceem_mc.models.routes.tree.proof import NodeProof, OnBound, cutoff
from ceem_mc.models.routes.tree.strengthening import strengthen
from ceem_mc.problem.scaled import Floats

_FIRST_COLUMNS_FROM_POOL = 600
# As shares of the LP's travel, and of the time before the first bound.
_LOWEST_AIM, _ROUGH_SHARE = 0.1, 0.55


@dataclass(frozen=True)
class Node:
    """The first three are a `NodeProof`'s. The next start its column generation and pacing.

    `place` has a 0 or a 1 for the side of each split above it, and `question` is the last one's.
    """

    region: Region
    pool: Routes | None
    lowest_cost: float
    routes: Routes
    cuts: Cuts
    pacing: Pacing | None = None
    centre: Floats | None = None
    place: str = ""
    question: Question | None = None

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        stops = len(self.routes.stops) + (len(self.pool.stops) if self.pool else 0)
        return self.region.edges.size + 8 * stops + 17 * self.cuts.members.size


class Point(NamedTuple):
    """Where the LP stands."""

    support: Support
    solution: Solution


class NodeSolver:
    def __init__(
        self, node: Node, planner: Planner, pricer: Pricer, deadline: Deadline, on_bound: OnBound
    ) -> None:
        self.pricer, self.planner, self.deadline = pricer, planner, deadline
        self.fleet, self.tuning, self.timed = pricer.fleet, pricer.tuning, pricer.work.stopwatch.on
        self.bracket, self._is_root = planner.bracket, node.centre is None
        self._place = node.place
        bracket, region, sensors = self.bracket, node.region, self.fleet.scaled.sensors
        pool = node.pool and node.pool[region.admits(node.pool)]
        self.proof = NodeProof(bracket, region, pool, node.lowest_cost, on_bound)
        master = MasterLP(self.fleet, region, form_for(bracket), bracket.typical_leg)
        master.add_cuts(node.cuts)
        master.add(node.routes[region.admits(node.routes) & pricer.memory.allows(node.routes)])
        centre = first_duals(master) if node.centre is None else node.centre
        self.generator = Generator(master, pricer, centre, pool)
        pacing = node.pacing or Pacing(self.tuning, sensors, master.leg, pricer.work, deadline)
        self.pacing = replace(pacing, leg=master.leg)
        self.bounding = Bounding(self.generator, self.proof, self.pacing)
        # Our plan's cost as the round began, and a lower level to price at.
        self._incumbent, self._aim = bracket.cost, math.inf

    @property
    def master(self) -> MasterLP:
        return self.generator.master

    def solve(self, rival: float) -> list[Node] | None:
        """The nodes that take this one's place. None if it stays open, at its proof's bound.

        `rival` is the lowest bound of the nodes that wait.
        """
        if self.generator.is_boxed and self._is_root:
            self._cut_roughly()
        is_last = False
        while point := self._generate_columns(to_the_end=is_last):
            if self._improve_plan(point):
                is_last = False
            elif sides := self._leave_early(point, rival):
                return self._children(sides)
            elif self._fix_by_reduced_costs() or self._add_cuts(point) or self.generator.unbox():
                is_last = False
            elif not (is_last or self._is_ripe(point)):
                is_last = True
            elif not self.bounding.keeps_up_with(point.solution):
                # Pricing lacks the room to follow the LP.
                break
            elif split := self._best_split(point):
                return self._children(split)
            elif not self._last_resort(point):
                break
        return [] if self.proof.closed else None

    def narrow(self) -> None:
        """Only cut, for as long as that pays, and then fix by reduced costs."""
        is_last = False
        while (point := self._generate_columns(to_the_end=is_last)) and not is_last:
            is_last = not (self._add_cuts(point) or self.generator.unbox())
        if self.generator.witness and not self.proof.closed:
            self.proof.fix(self.generator.witness, self.pricer, 0, self.deadline)

    def _cut_roughly(self) -> None:
        """The first cuts are so far from holding that a rough LP finds them as well."""
        generator, haste = self.generator, self.pacing.for_beams().part(_ROUGH_SHARE)
        self.pricer.note_edges(self.master.routes)
        for share in (0.4, 0.6, 0.8, 1.0, 1.3):
            generator.price(first_duals(self.master, share), self.tuning.quick, self.deadline)
        while not haste.expired:
            self.bounding.follow_plan(self._aim)
            point = self._point(self.bounding.converge_roughly(), is_rough=True)
            if not (point and self._add_cuts(point)):
                break
        self.pacing.start_afresh()

    def _generate_columns(self, *, to_the_end: bool) -> Point | None:
        if self.proof.closed:
            return None
        self._incumbent = self.bracket.cost
        self.bounding.follow_plan(self._aim)
        return self._point(self.bounding.converge(to_the_end=to_the_end))

    def _point(self, solution: Solution | None, *, is_rough: bool = False) -> Point | None:
        """None if there is nothing more to do at this node."""
        self._log_round(solution)
        if solution is None or self.proof.closed:
            return None
        support = Support.of(self.fleet, self.master.routes, solution.weights)
        ours, form = form_for(self.bracket), self.master.form
        at_our_level = solution.value + (form.reward - ours.reward) * support.charging
        gap = cutoff(self.bracket, ours) - at_our_level
        lag = max(solution.value - self.generator.estimate, 0.0)
        is_far = gap + lag > self.pacing.reach and self.proof.pool is None
        self._aim = self._next_level(support, lag) if is_far else math.inf
        self.pacing.note_round(gap + lag * is_rough)
        return Point(support, solution)

    def _next_level(self, support: Support, lag: float) -> float:
        """Far from a proof, the level that gives the best bound is that bound's own. What a bound
        lacks of its level is divided by the least charging, so too low a guess is the safer.
        """
        if min(support.charging, support.moving) <= 0:
            return math.inf
        doubt = self.pacing.is_lagging * max(1 - self.bracket.charging.least / support.charging, 0)
        below = min(2 * lag / support.moving + _LOWEST_AIM * doubt, _LOWEST_AIM)
        return float(self.bracket.objective.cost(support.moving * (1 - below), support.charging))

    def _improve_plan(self, point: Point) -> bool:
        """True also if the search has brought a better plan meanwhile."""
        routes = point.support.whole_routes()
        if routes is not None and self.fleet.are_true(routes).all():
            self.bracket.offer_paths(self.fleet.paths_of(routes))
        elif self.proof.pool is None:
            with self.timed("plans"):
                self.planner.take_turn(self.master.routes, self.deadline)
        return self._has_better_plan()

    def _has_better_plan(self) -> bool:
        if is_better := self.bracket.cost < self._incumbent:
            self.pacing.start_afresh()
        return is_better

    def _fix_by_reduced_costs(self) -> bool:
        """True if the round must begin again: there is a new pool, a better plan, or a proof."""
        proof, witness = self.proof, self.generator.witness
        if witness is None or not self.bracket.takes_shortcuts:
            return False
        if proof.pool is not None:
            proof.thin_pool(witness)
            return self._use_pool(witness)
        if not self.pacing.takes_turn_to_fix(self.bounding.cutoff - witness.bound):
            return False
        with self.timed("fixing"):
            proof.fix(witness, self.pricer, self.pacing.room, self.deadline)
        if proof.pool is None:
            self.master.region = proof.region
            self.master.keep_routes(proof.region.admits(self.master.routes))
            return False
        self.generator.unbox()
        self.generator.master = self._master_over(proof.pool, witness)
        self._use_pool(witness)
        self.pacing.start_afresh()
        return True

    def _master_over(self, pool: Routes, witness: Witness) -> MasterLP:
        """Without labelling, subset rows need no limit on their memory."""
        master = MasterLP(self.fleet, self.proof.region, self.master.form, self.master.leg)
        master.add_cuts(self.master.cuts.with_whole_memories())
        duals = witness.duals
        excess = duals.costs(pool) - duals.choices(witness.cheapest)[pool.station]
        master.add(pool[np.argsort(excess)[:_FIRST_COLUMNS_FROM_POOL]])
        return master

    def _use_pool(self, witness: Witness) -> bool:
        """True if that closed the node, or brought a better plan."""
        self.generator.pool = pool = self.proof.pool
        if pool is not None and len(pool) <= self.tuning.small_pool:
            with self.timed("pool"):
                self.proof.search_pool(witness, self.tuning.pool_steps, self.deadline)
        return self.proof.closed or self._has_better_plan()

    def _add_cuts(self, point: Point) -> bool:
        with self.timed("cuts"):
            return self.pacing.cuts_still_pay and strengthen(self.generator, *point, self.pacing)

    def _leave_early(self, point: Point, rival: float) -> Sequence[Side] | None:
        """To wait while others hold the bound down, or to be split decisively."""
        proof, pacing, gap = self.proof, self.pacing, self.bounding.cutoff - point.solution.value
        if proof.pool is not None or not pacing.is_far_from_closing(gap):
            return None
        if proof.lowest_cost - rival > self.tuning.lead * (self.bracket.cost - rival):
            return [Side(proof.region, Cuts.none(pacing.sensors))]
        if not (self.bounding.keeps_up_with(point.solution) and pacing.has_time_for_long_step):
            return None
        stake = self.tuning.decisive * gap / (self.master.form.travel or 1e-300)
        return decisive_split(point.support, proof.region, stake)

    def _is_ripe(self, point: Point) -> bool:
        """For a split. Near the cutoff, a bound that caught up with the LP could spare that."""
        is_near = self.bounding.cutoff - point.solution.value < self.pacing.reach
        may_yet_enumerate = is_near and self.proof.pool is None
        return self.bounding.keeps_up_with(point.solution) and not may_yet_enumerate

    def _best_split(self, point: Point) -> Split | None:
        with self.timed("branching"):
            values = point.solution.value, self.bounding.cutoff
            return best_split(self.generator, point.support, *values, self.deadline)

    def _children(self, split: Sequence[Side]) -> list[Node] | None:
        generator, master, proof = self.generator, self.master, self.proof
        if (final := generator.solve(self.deadline)) is None:
            return None
        routes = master.routes[np.argsort(final.reduced)[: generator.columns_to_keep(final)]]
        parent = Node(proof.region, proof.pool, proof.lowest_cost, routes, master.cuts, self.pacing)
        kept, children = ~master.slack_cuts(), []
        for side, (region, own, question) in enumerate(split):
            cuts, centre = master.cuts[kept].joined([own]), generator.centre_with(kept, own)
            place = self._place + str(side) * (len(split) > 1)
            child = replace(parent, region=region, cuts=cuts, centre=centre)
            children.append(replace(child, place=place, question=question))
        return children

    def _last_resort(self, point: Point) -> bool:
        """The LP has nothing fractional, and yet is no better plan. True if there is a way on."""
        memory, witness = self.pricer.memory, self.generator.witness
        if self.deadline.expired or witness is None:
            return False
        self.pacing.start_afresh()
        if self.proof.pool is not None:
            with self.timed("pool"):
                self.proof.search_pool(witness, math.inf, self.deadline)
            return False
        if memory.grow(point.support.routes, MOST_NEIGHBOURS):
            self.master.keep_routes(memory.allows(self.master.routes))
            return True
        self.pacing.fixed_gap = math.inf
        return self._fix_by_reduced_costs()

    def _log_round(self, solution: Solution | None) -> None:
        if not is_traced():
            return
        bracket, master, lp = self.bracket, self.master, None
        if solution and not self.proof.closed:
            at_best = bracket.cost_bound(master.form, solution.value)
            lp = bracket.value_at(max(at_best, self.proof.lowest_cost))
        work = self.pricer.work
        labels, work.labels = work.labels, 0
        bracket.trace(
            self.deadline,
            "round",
            lp=lp,
            columns=len(master.routes),
            cuts=len(master.cuts),
            subset_rows=master.cuts.subset_rows or None,
            labels=labels,
            pool=None if self.proof.pool is None else len(self.proof.pool),
            work=round(work.done, 2),
            time=work.stopwatch.lap(),
        )
