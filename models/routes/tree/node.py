"""One node of the tree: raise its bound by pricing and cuts, until it closes or must be split."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.trace import is_traced
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import Cuts
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.duals import Certificate
from ceem_mc.models.routes.master.generation import Generator, first_duals
from ceem_mc.models.routes.master.lp import MasterLP, Solution
from ceem_mc.models.routes.master.recombination import Recombiner
from ceem_mc.models.routes.pricing.memory import MOST_NEIGHBOURS
from ceem_mc.models.routes.pricing.network import MOST_SUBSET_ROWS
from ceem_mc.models.routes.pricing.pricer import Effort, Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tree.bounding import Bounding, level_for
from ceem_mc.models.routes.tree.branching import Side, Trials
from ceem_mc.models.routes.tree.pacing import NEVER_FIXED, Fixing, Pacing
from ceem_mc.models.routes.tree.proof import NodeProof, cutoff
from ceem_mc.models.routes.tree.strengthening import strengthen
from ceem_mc.problem.scaled import Floats


@dataclass(frozen=True)
class Node:
    """The first three are a `NodeProof`'s. The next four start its column generation."""

    region: Region
    pool: Routes | None
    lowest_cost: float
    routes: Routes
    cuts: Cuts
    centre: Floats | None = None
    anchor: Floats | None = None
    fixed: Fixing = NEVER_FIXED

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        stops = len(self.routes.stops) + (len(self.pool.stops) if self.pool else 0)
        return self.region.edges.size + 8 * stops + 17 * self.cuts.members.size


class Point(NamedTuple):
    """Where the LP stands."""

    solution: Solution
    support: Support


class NodeSolver:
    """`on_bound` is told each new bound on the node's cost."""

    def __init__(
        self,
        node: Node,
        recombiner: Recombiner,
        pricer: Pricer,
        deadline: Deadline,
        on_bound: Callable[[float], None],
    ) -> None:
        self.bracket = bracket = recombiner.bracket
        self.pricer, self.recombiner, self.deadline = pricer, recombiner, deadline
        self.fleet, self.tuning, self.timed = pricer.fleet, pricer.tuning, pricer.stopwatch.on
        pool = node.pool and node.pool[node.region.admits(node.pool)]
        self.proof = NodeProof(bracket, node.region, pool, node.lowest_cost, on_bound)
        form = bracket.objective.linear_form(level_for(bracket.cost))
        master = MasterLP(self.fleet, node.region, form, bracket.typical_leg)
        master.add_cuts(node.cuts)
        master.add(node.routes[node.region.admits(node.routes) & pricer.memory.allows(node.routes)])
        centre = first_duals(master) if node.centre is None else node.centre
        self.generator = Generator(master, pricer, centre, pool, node.anchor)
        self.pacing = Pacing(self.tuning, bracket.scaled.sensors, master.leg, deadline, node.fixed)
        self.bounding = Bounding(self.generator, self.proof, self.pacing)
        # Our plan's cost as the round began, the LP's gap to it, and a lower level to price at.
        self._incumbent, self._gap, self._aim = bracket.cost, math.inf, math.inf
        # The only node, and so far from converging that its time is better spent elsewhere.
        self.is_hopeless = False

    @property
    def master(self) -> MasterLP:
        return self.generator.master

    def solve(self, rival: float = math.inf) -> list[Node] | None:
        """The nodes that take this one's place. None if it stays open, at its proof's bound.

        `rival` is the lowest bound of the nodes that wait.
        """
        if self.pacing.sensors > self.tuning.large and self.proof.pool is None:
            self.generator.is_boxed = True
            may_give_up = self.tuning.may_give_up and rival == math.inf
            self.is_hopeless = self._cut_in_haste(may_give_up) and may_give_up
            if self.is_hopeless:
                return None
            self.pacing.note_progress(gap_is_new=True)
        while not self.proof.closed and (point := self._generate_columns()):
            if self._improve_plan(point):
                continue
            self._review(point)
            if self._fix_by_reduced_costs():
                continue
            if children := self._give_way(rival) or self._split_early(point):
                return children
            if self._add_cuts(point) or self.generator.unbox():
                continue
            if not self.bounding.keeps_up_with(point.solution) or self._may_yet_enumerate:
                if not (point := self._price_to_the_end()):
                    break
                if self._improve_plan(point) or self._fix_by_reduced_costs(any_counts=True):
                    continue
            if children := self._branch(point):
                return children
            if not self._last_resort(point):
                break
        return [] if self.proof.closed else None

    def _cut_in_haste(self, may_give_up: bool) -> bool:
        """The first cuts are so far from holding that a rough LP finds them as well.

        True if pricing lags too far behind the LP to catch up in time.
        """
        tuning, generator, gaps = self.tuning, self.generator, [math.inf] * 3
        haste = this_round = self.deadline.part(tuning.hasty_share)
        if not len(self.master.cuts):
            if may_give_up and self.bracket.plan is not None:
                this_round = haste.part(tuning.first_round_share)
            for share in tuning.first_shares:
                generator.price(first_duals(self.master, share), Effort.QUICK, haste)
        while not haste.expired:
            self.bounding.follow_plan(self._aim)
            if not (point := self._point(self.bounding.converge_roughly(this_round))):
                break
            this_round = haste
            self._review(point)
            gaps.append(self._gap + point.solution.value - generator.estimate)
            if not 0 < gaps[-1] < (1 - tuning.hasty_gain) * gaps[-4]:
                return self._is_far_from_converging(gaps[-1], has_stalled=True)
            with self.timed("cuts"):
                strengthen(generator, point.support, point.solution, self.pacing, only_sets=True)
        was_first_round_slow = this_round is not haste and this_round.expired
        return was_first_round_slow or self._is_far_from_converging(gaps[-1], has_stalled=False)

    def _is_far_from_converging(self, estimated_gap: float, has_stalled: bool) -> bool:
        """One that stalled has time left, and may use it if it promises a better bound."""
        promised = self.bracket.cost_bound(self.master.form, self.generator.estimate)
        allowed = self.tuning.hopeless_lag * max(self._gap, 1e-9 * self.pacing.leg)
        is_promising = has_stalled and promised >= self.proof.lowest_cost
        return estimated_gap > allowed and not is_promising

    def _generate_columns(self) -> Point | None:
        self._incumbent = self.bracket.cost
        self.bounding.follow_plan(self._aim)
        return self._point(self.bounding.converge())

    @property
    def _may_yet_enumerate(self) -> bool:
        """If the bound caught up with the LP. That could spare a split."""
        worth_a_try = min(self.pacing.reach, self.tuning.last_fixing_step * self.pacing.fixed.gap)
        return self.proof.pool is None and self._gap < worth_a_try

    def _price_to_the_end(self) -> Point | None:
        """None also if pricing lacks the room to follow the LP."""
        point = self._point(self.bounding.price_exactly(thorough=True))
        return point if point and self.bounding.keeps_up_with(point.solution) else None

    def _point(self, solution: Solution | None) -> Point | None:
        """None if there is nothing more to do at this node."""
        self._log_round(solution)
        if solution is None or self.proof.closed:
            return None
        return Point(solution, Support.of(self.fleet, self.master.routes, solution.weights))

    def _improve_plan(self, point: Point) -> bool:
        """True also if the search has brought a better plan meanwhile."""
        routes = point.support.whole_routes()
        if routes is not None and self.fleet.are_true(routes).all():
            self.bracket.offer_paths(self.fleet.paths_of(routes))
        elif self.proof.pool is None:
            with self.timed("recombining"):
                self.recombiner.try_with(self.master.routes, self.deadline)
        return self._has_better_plan()

    def _has_better_plan(self) -> bool:
        if is_better := self.bracket.cost < self._incumbent:
            self.pacing.note_progress(gap_is_new=True)
        return is_better

    def _review(self, point: Point) -> None:
        """Far from a proof, the LP's own cost is the level that gives the better bound."""
        bracket, moving, charging = self.bracket, point.support.moving, point.support.charging
        ours = bracket.objective.linear_form(level_for(bracket.cost))
        value = point.solution.value + (self.master.form.reward - ours.reward) * charging
        self._gap = cutoff(bracket, ours) - value
        is_far = self._gap > self.pacing.reach and charging > 0 and self.proof.pool is None
        self._aim = bracket.objective.cost(moving, charging) if is_far else math.inf
        self.pacing.note_round(self._gap)

    def _fix_by_reduced_costs(self, *, any_counts: bool = False) -> bool:
        """True if the round must begin again: there is a new pool, a better plan, or a proof.

        With `any_counts`, also if only stops and edges were tried.
        """
        proof, certificate = self.proof, self.generator.certificate
        if certificate is None:
            return False
        if proof.pool is not None:
            proof.thin_pool(certificate)
            return self._use_pool(certificate)
        if not self.pacing.takes_turn_to_fix(self.bounding.cutoff - certificate.bound, any_counts):
            return False
        with self.timed("fixing"):
            proof.fix(certificate, self.pricer, self.pacing.fixed.room, self.deadline)
        room = self.pricer.room_for_subset_rows + self.tuning.subset_rows_after_fixing
        self.pricer.room_for_subset_rows = min(room, MOST_SUBSET_ROWS)
        if proof.pool is None:
            self.master.region = proof.region
            self.master.keep_routes(proof.region.admits(self.master.routes))
        else:
            self.generator.unbox()
            self.generator.master = self._master_over(proof.pool, certificate)
            self._use_pool(certificate)
        if begins_again := any_counts or proof.pool is not None:
            self.pacing.note_progress()
        return begins_again

    def _master_over(self, pool: Routes, certificate: Certificate) -> MasterLP:
        """Without labelling, subset rows need no limit on their memory."""
        master = MasterLP(self.fleet, self.proof.region, self.master.form, self.master.leg)
        master.add_cuts(self.master.cuts.with_whole_memories())
        duals = certificate.duals
        excess = duals.costs(pool) - duals.choices(certificate.cheapest)[pool.station]
        master.add(pool[np.argsort(excess)[: self.tuning.first_columns_from_pool]])
        return master

    def _use_pool(self, certificate: Certificate) -> bool:
        """True if that closed the node, or brought a better plan."""
        self.generator.pool = pool = self.proof.pool
        if pool is not None and len(pool) <= self.tuning.small_pool:
            with self.timed("pool"):
                self.proof.search_pool(certificate, self.tuning.pool_steps, self.deadline)
        return self.proof.closed or self._has_better_plan()

    def _add_cuts(self, point: Point) -> bool:
        with self.timed("cuts"):
            return self.pacing.cuts_still_pay and strengthen(
                self.generator, point.support, point.solution, self.pacing
            )

    def _give_way(self, rival: float) -> list[Node] | None:
        lead, rival_gap = self.proof.lowest_cost - rival, self.bracket.cost - rival
        if self.proof.pool is None and self.pacing.should_give_way(lead, rival_gap, self._gap):
            return self._children([Side(self.proof.region, Cuts.none(self.pacing.sensors))])
        return None

    def _split_early(self, point: Point) -> list[Node] | None:
        gap = self.bounding.cutoff - point.solution.value
        if self.proof.pool is not None or not self.pacing.takes_turn_to_split(gap):
            return None
        with self.timed("branching"):
            children = self._children(self._trials(point).decisive_split())
            # The trials have left their own solution in the LP.
            self.master.solve(self.deadline)
        return children

    def _branch(self, point: Point) -> list[Node] | None:
        with self.timed("branching"):
            return self._children(self._trials(point).best_split())

    def _trials(self, point: Point) -> Trials:
        value, limit = point.solution.value, self.bounding.cutoff
        return Trials(self.generator, point.support, value, limit, self.deadline)

    def _children(self, split: Sequence[Side] | None) -> list[Node] | None:
        generator, master = self.generator, self.master
        if split is None or (final := master.solve(self.deadline)) is None:
            return None
        routes = master.routes[np.argsort(final.reduced)[: generator.columns_to_keep(final)]]
        kept = ~master.slack_cuts()
        return [
            Node(
                side.region,
                self.proof.pool,
                self.proof.lowest_cost,
                routes,
                master.cuts[kept].joined([side.cuts]),
                *generator.centres_with(kept, side.cuts),
                self.pacing.fixed,
            )
            for side in split
        ]

    def _last_resort(self, point: Point) -> bool:
        """The LP has nothing fractional, and yet is no better plan. True if there is a way on."""
        memory, certificate = self.pricer.memory, self.generator.certificate
        if self.deadline.expired or certificate is None:
            return False
        self.pacing.note_progress(gap_is_new=True)
        if self.proof.pool is not None:
            with self.timed("pool"):
                self.proof.search_pool(certificate, math.inf, self.deadline)
            return False
        if memory.grow(point.support.routes, MOST_NEIGHBOURS):
            self.master.keep_routes(memory.allows(self.master.routes))
            return True
        self.pacing.forget_fixing()
        return self._fix_by_reduced_costs()

    def _log_round(self, solution: Solution | None) -> None:
        if not is_traced():
            return
        bracket, master, labeller = self.bracket, self.master, self.pricer.labeller
        lp = None
        if solution and not self.proof.closed:
            at_best = bracket.cost_bound(master.form, solution.value)
            lp = bracket.value_at(max(at_best, self.proof.lowest_cost))
        labels, labeller.labels_made = labeller.labels_made, 0
        bracket.trace(
            self.deadline,
            "round",
            lp=lp,
            columns=len(master.routes),
            cuts=len(master.cuts),
            subset_rows=master.cuts.subset_rows or None,
            labels=labels,
            pool=None if self.proof.pool is None else len(self.proof.pool),
            time=self.pricer.stopwatch.lap(),
        )
