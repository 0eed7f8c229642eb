"""One node of the tree: raise its bound by pricing and cuts, until it closes or must be split."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bracket import CLOSED, Bracket, most_moving
from ceem_mc.models.routes.branching import Side, Trials
from ceem_mc.models.routes.closing import Recombiner, best_choice
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts import TRIPLE, Cuts
from ceem_mc.models.routes.generation import Generator, first_duals
from ceem_mc.models.routes.labelling import MOST_TRIPLES
from ceem_mc.models.routes.memory import MOST_NEIGHBOURS
from ceem_mc.models.routes.narrowing import narrow
from ceem_mc.models.routes.pricing import CAREFUL, DEEP, EXACT, QUICK, Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.relaxation import MasterLP, Solution
from ceem_mc.models.routes.separation import Support
from ceem_mc.models.routes.strengthening import shed_triples, strengthen
from ceem_mc.problem.scaled import Floats

# A pool up to this size goes to the MIP solver.
EASY_MIP = 400
# Elimination is tried within this many typical legs of the ceiling, and whenever the gap has
# shrunk by this factor since.
NARROWING_GAP, NARROWING_STEP = 1.0, 0.7
FIRST_LISTED, MOST_LISTED = 60_000, 1_000_000
# Cutting ends after so many rounds in a row that each close less than this share of the gap.
POOR_ROUNDS, POOR_GAIN = 3, 0.02
GOOD_GAIN = 0.12
# Exact pricing gets this share of a node's time, and all of it for about so many last calls.
EXACT_SHARE, LAST_EXACT_CALLS = 0.4, 25
# The seconds beyond which an exact pricing is worth sparing.
SLOW_EXACT = 0.4
# So few are never the cause of crowding.
FEW_TRIPLES = 10
# In seconds of one node.
FIRST_EARLY_SPLIT = 0.7
# With more sensors, two nodes gain less than one does in the same time.
MOST_SPLIT_EARLY = 120
# A node gives way once it has closed this share of the gap that a waiting one still has.
LEAD = 0.15


@dataclass(frozen=True)
class Node:
    """If an optimal plan that beats ours lies in the region, its ratio is `lowest_ratio` or more.

    `routes`, `cuts` and `centre` start its master. `pool`, once known, has all its useful routes.
    """

    lowest_ratio: float
    region: Region
    routes: Routes
    cuts: Cuts
    centre: Floats | None = None
    pool: Routes | None = None

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        listed = len(self.routes.stops) + (len(self.pool.stops) if self.pool else 0)
        return self.region.edges.size + 8 * listed + 9 * self.cuts.members.size


def price_and_ceiling(bracket: Bracket, aim: float = math.inf) -> tuple[float, float]:
    """Any better plan has moving − price × charging below the ceiling.

    The price is our plan's ratio, or `aim` if that is lower.
    """
    ratio = bracket.ratio
    if ratio == math.inf:
        return 0.0, 1.01 * most_moving(bracket.scaled) + 1e-6
    if aim < ratio:
        return aim, (ratio - aim) * bracket.most_charging
    return ratio, -0.1 * CLOSED * ratio * bracket.least_charging


class NodeSolver:
    """`on_bound` is told each new bound on the node's ratio."""

    def __init__(
        self,
        node: Node,
        recombiner: Recombiner,
        pricer: Pricer,
        deadline: Deadline,
        on_bound: Callable[[float], None],
    ) -> None:
        self.bracket = bracket = recombiner.bracket
        self.pricer, self.fleet, self.recombiner = pricer, pricer.fleet, recombiner
        self.lowest_ratio, self.on_bound, self.deadline = node.lowest_ratio, on_bound, deadline
        price, self.ceiling = price_and_ceiling(bracket)
        self.master = master = MasterLP(self.fleet, node.region, price, bracket.typical_leg)
        master.add_cuts(node.cuts)
        master.add(node.routes[node.region.admits(node.routes) & pricer.memory.allows(node.routes)])
        pool = node.pool and node.pool[node.region.admits(node.pool)]
        centre = first_duals(master) if node.centre is None else node.centre
        self.generator = Generator(master, pricer, centre, pool)
        self.narrowed_at, self.aim, self.incumbent = math.inf, math.inf, bracket.ratio
        self.began, self.exact_seconds, self.last_exact = deadline.elapsed, 0.0, 0.0
        self.next_early_split = FIRST_EARLY_SPLIT

    @property
    def closed(self) -> bool:
        return (
            self.lowest_ratio == math.inf
            or self.bracket.closed
            or self.lowest_ratio >= self.bracket.ratio * (1 - 0.2 * CLOSED)
        )

    @property
    def _reach(self) -> float:
        """The gap within which elimination is worth its time."""
        if self.fleet.scaled.sensors <= 15:
            return math.inf
        return NARROWING_GAP * self.master.leg * (1 if self.last_exact > 0.05 else 3)

    def solve(self, rival: float = math.inf) -> list[Node] | None:
        """The nodes that take this one's place. None if it stays open, at `lowest_ratio`.

        `rival` is the lowest bound of the nodes that wait.
        """
        poor_rounds, least_gap = 0, math.inf
        while not self.closed:
            solution = self._converge()
            if self.closed:
                break
            if solution is None:
                return None
            support = Support.of(self.fleet, self.master.routes, solution.weights)
            if self._found_better_plan(support):
                poor_rounds, least_gap = 0, math.inf
                continue
            gap = self._take_aim(support, solution)
            gained, leapt = (least_gap - gap > share * gap for share in (POOR_GAIN, GOOD_GAIN))
            poor_rounds, least_gap = 0 if gained else poor_rounds + 1, min(least_gap, gap)
            if self._narrow():
                poor_rounds = 0
            elif children := self._give_way(rival, gap) or self._split_early(support, solution):
                return children
            elif not (poor_rounds < POOR_ROUNDS and self._strengthen(support, solution, leapt)):
                if not self._is_certified_near(solution.value):
                    solution = self._certify_exactly(thoroughly=True)
                    if self.closed:
                        break
                    if not (solution and self._is_certified_near(solution.value)):
                        return None
                    support = Support.of(self.fleet, self.master.routes, solution.weights)
                    # Only an elimination at a smaller gap is progress. Any other would repeat.
                    before = self.narrowed_at
                    has_changed = self._found_better_plan(support) or self._narrow()
                    if has_changed or self.narrowed_at < before:
                        poor_rounds = 0
                        continue
                children = self._children(self._trials(support, solution).best_split())
                if children is not None or not self._last_resort(support):
                    return [] if self.closed else children
                poor_rounds, least_gap = 0, math.inf
        return []

    def _take_aim(self, support: Support, solution: Solution) -> float:
        """The LP's gap at our plan's ratio. If it is wide, the LP's own gives a better bound."""
        spend, length = (
            float(support.weights @ each) for each in (support.routes.spend, support.routes.length)
        )
        price, ceiling = price_and_ceiling(self.bracket)
        gap = ceiling - solution.value + (price - self.master.price) * spend
        is_far = gap > self._reach and spend > 0 and self.generator.pool is None
        self.aim = length / spend if is_far else math.inf
        return gap

    def _reprice(self) -> bool:
        """Follow our plan and the aim. True if the price has changed."""
        self.incumbent, old = self.bracket.ratio, self.master.price
        price, self.ceiling = price_and_ceiling(self.bracket, self.aim)
        if price != old:
            self.master.set_price(price)
            self.generator.certificate, self.generator.estimate = None, -math.inf
        return price != old

    def _converge(self) -> Solution | None:
        """Cheaply first. Exact pricing, which alone gives a bound, gets a share of the time."""
        generator, deadline = self.generator, self.deadline
        self._reprice()
        generator.certificate = None
        if generator.pool is not None:
            solution = generator.converge(EXACT, self.ceiling, 0.003, deadline)
        else:
            # The centre must be priced exactly before the time is up, also if the LP is far off.
            spare = deadline.remaining - 4 * self.last_exact if self.last_exact else 0.0
            rough = deadline.part(0.5, at_least=spare)
            if self.fleet.scaled.sensors > 20:
                generator.converge(QUICK, self.ceiling, 0.03, rough)
            solution = generator.converge(CAREFUL, self.ceiling, 0.02, rough)
            if solution and self.last_exact > SLOW_EXACT and self._triples:
                solution = generator.converge(DEEP, self.ceiling, 0.1, rough)
            affordable = self.exact_seconds <= EXACT_SHARE * (deadline.elapsed - self.began)
            ending = solution is None or deadline.remaining < LAST_EXACT_CALLS * self.last_exact
            looks_closed = solution is not None and solution.value >= self.ceiling
            is_due = (affordable or ending) and not self._would_gain_little(solution)
            if is_due or looks_closed or generator.estimate >= self.ceiling:
                solution = self._certify_exactly(thoroughly=ending or looks_closed)
        self._record()
        propped_up = solution and solution.uses_stand_ins and not self.closed
        return self._converge() if propped_up and self.master.raise_stand_ins() else solution

    def _would_gain_little(self, solution: Solution | None) -> bool:
        """Even the LP's own value is no better than the bound that we have, so cuts come first."""
        if solution is None or not SLOW_EXACT < self.last_exact < self.deadline.remaining / 8:
            return False
        best = self.bracket.ratio_bound(self.master.price, solution.value)
        return best - self.lowest_ratio < 0.1 * (self.bracket.ratio - self.lowest_ratio)

    def _is_certified_near(self, value: float) -> bool:
        """If not, pricing lacks the room to follow the LP, and a split would gain nothing."""
        certificate = self.generator.certificate
        allowed = 0.5 * max(self.ceiling - value, 0.0) + 1e-5 * self.master.leg
        return certificate is not None and min(value, self.ceiling) - certificate.bound <= allowed

    def _certify_exactly(self, *, thoroughly: bool = False) -> Solution | None:
        generator, deadline, began = self.generator, self.deadline, self.deadline.elapsed
        generator.restart(EXACT, deadline)
        self.last_exact = deadline.elapsed - began
        # The last few per cent of the gap take as many rounds as the rest.
        is_costly = SLOW_EXACT < self.last_exact < deadline.remaining / 10
        slack = 0.1 if is_costly or not thoroughly else 0.02
        rounds = math.inf if thoroughly else 1 / (self.last_exact + 0.01)
        solution = generator.converge(
            EXACT, self.ceiling, slack, deadline, rounds - 1, restart=False, until=self._is_crowded
        )
        self.exact_seconds += deadline.elapsed - began
        self._record()
        if solution and self._is_crowded() and shed_triples(generator, solution):
            generator.converge(DEEP, self.ceiling, 0.1, deadline.part(0.5))
            return self._certify_exactly(thoroughly=thoroughly)
        return solution

    def _is_crowded(self) -> bool:
        """Exact pricing has lost labels, so its bound lags its routes, and triples are to blame."""
        generator = self.generator
        bound = generator.certificate.bound if generator.certificate else -math.inf
        lags = generator.estimate - bound > 0.1 * abs(self.ceiling - generator.estimate)
        is_open = bound < self.ceiling and generator.pool is None and not self.deadline.expired
        return lags and is_open and self._triples > FEW_TRIPLES

    @property
    def _triples(self) -> int:
        return int(np.count_nonzero(self.master.cuts.kind == TRIPLE))

    def _record(self) -> None:
        if certificate := self.generator.certificate:
            self._raise_bound(certificate.bound)

    def _raise_bound(self, value: float) -> None:
        is_open = value < self.ceiling
        lowest = self.bracket.ratio_bound(self.master.price, value) if is_open else math.inf
        if lowest > self.lowest_ratio:
            self.lowest_ratio = lowest
            self.on_bound(lowest)

    def _found_better_plan(self, support: Support) -> bool:
        """Ours, or one that the search has brought meanwhile."""
        if (support.weights > 1 - 1e-6).all() and self.fleet.are_true(support.routes).all():
            self.bracket.offer_paths(self.fleet.paths_of(support.routes))
        elif self.generator.pool is None:
            self.recombiner.try_with(self.master.routes, self.deadline)
        return self.bracket.ratio < self.incumbent

    def _narrow(self) -> bool:
        """Drop what the gap rules out. True if the node was changed beyond its columns."""
        generator, certificate = self.generator, self.generator.certificate
        if certificate is None:
            return False
        gap, limits = self.ceiling - certificate.bound, certificate.limits(self.ceiling)
        if generator.pool is not None:
            excess = certificate.prices.costs(generator.pool) - limits[generator.pool.station]
            generator.pool = generator.pool[excess <= 1e-9 * self.master.leg]
            if len(generator.pool) <= EASY_MIP:
                self._choose_from(generator.pool)
            return self.closed
        if gap > min(NARROWING_STEP * self.narrowed_at, self._reach):
            return False
        self.narrowed_at = gap
        most = MOST_LISTED if self.deadline.elapsed > 3 else FIRST_LISTED
        region, pool = narrow(
            self.pricer, certificate.prices, self.master.region, limits, most, self.deadline
        )
        self.master.region = region
        # Fewer arcs leave room for more triples.
        self.pricer.most_triples = min(MOST_TRIPLES, self.pricer.most_triples + 10)
        if pool is None:
            self.master.keep_routes(region.admits(self.master.routes))
            return False
        master = MasterLP(self.fleet, region, self.master.price, self.master.leg)
        master.add_cuts(self.master.cuts.with_whole_memories())
        excess = certificate.prices.costs(pool) - limits[pool.station]
        master.add(pool[np.argsort(excess)[:600]])
        self.master, self.generator = master, Generator(master, self.pricer, generator.centre, pool)
        if len(pool) <= EASY_MIP:
            self._choose_from(pool)
        return True

    def _choose_from(self, pool: Routes) -> None:
        bound = best_choice(self.bracket, self.fleet, pool, self.master.price, self.deadline)
        self.aim = math.inf
        if self._reprice():
            # Dinkelbach's next step, at the ratio of the plan that this one has found.
            self._choose_from(pool)
        else:
            self._raise_bound(bound)

    def _strengthen(self, support: Support, solution: Solution, gaining: bool) -> bool:
        affordable = self.last_exact < 0.7 + 0.02 * self.deadline.elapsed
        return strengthen(
            self.generator,
            support,
            solution,
            self.deadline,
            gaining=gaining,
            affords_triples=affordable,
        )

    def _trials(self, support: Support, solution: Solution) -> Trials:
        return Trials(self.generator, support, solution.value, self.ceiling, self.deadline)

    def _give_way(self, rival: float, gap: float) -> list[Node] | None:
        """Far from closing and well ahead of a waiting node, it no longer raises the bound."""
        is_ahead = self.lowest_ratio - rival > LEAD * (self.bracket.ratio - rival)
        is_old = self.deadline.elapsed - self.began > max(FIRST_EARLY_SPLIT, 0.1 * self.began)
        if not (is_ahead and is_old and gap >= self._reach and self.generator.pool is None):
            return None
        return self._children([Side(self.master.region, Cuts.none(self.fleet.scaled.sensors))])

    def _split_early(self, support: Support, solution: Solution) -> list[Node] | None:
        """Tried each time that the node's age has doubled, so that a quick proof never waits."""
        age = self.deadline.elapsed - self.began
        is_suited = self.generator.pool is None and self.fleet.scaled.sensors <= MOST_SPLIT_EARLY
        # Beside a gap that the LP believes small, any split would seem decisive.
        is_suited &= self.ceiling - solution.value > NARROWING_GAP * self.master.leg / 2
        if age < self.next_early_split or not is_suited:
            return None
        self.next_early_split = 2 * age
        children = self._children(self._trials(support, solution).decisive_split())
        # The trials have left their own solution in the LP.
        self.master.solve(self.deadline)
        return children

    def _children(self, split: Sequence[Side] | None) -> list[Node] | None:
        generator, master = self.generator, self.master
        if split is None or (final := master.solve(self.deadline)) is None:
            return None
        routes = master.routes[np.argsort(final.reduced)[: 2 * len(final.duals) + 200]]
        kept = ~master.slack_cuts()
        return [
            Node(
                self.lowest_ratio,
                side.region,
                routes,
                master.cuts[kept].joined([side.cuts]),
                generator.centre_with(kept, len(side.cuts)),
                generator.pool,
            )
            for side in split
        ]

    def _last_resort(self, support: Support) -> bool:
        """The LP has nothing fractional, and yet is no better plan. True if there is a way on."""
        if self.deadline.expired:
            return False
        if self.generator.pool is not None:
            self._choose_from(self.generator.pool)
            return False
        if self.pricer.memory.grow(support.routes, MOST_NEIGHBOURS):
            self.master.keep_routes(self.pricer.memory.allows(self.master.routes))
            return True
        self.narrowed_at = math.inf
        return self._narrow()
