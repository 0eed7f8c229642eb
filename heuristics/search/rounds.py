"""The search's schedule: rounds of ever longer coolings, whose routes are recombined.

After the first rounds most coolings reheat the best plan (thermal cycling): at first the whole of
it, which settles who serves which region, and later more often a few routes at a time. They differ
from it in separate places, and set partitioning takes the better routes in each.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.trace import trace
from ceem_mc.heuristics.search.annealing import Found, Lane
from ceem_mc.heuristics.search.bisection import balanced_paths
from ceem_mc.heuristics.search.parts import has_parts, part_of
from ceem_mc.heuristics.search.state import Neighbourhood
from ceem_mc.problem import Plan
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.objective import just_below
from ceem_mc.problem.scaled import Paths, Scaled

# The best plan that can be made of these plans' routes. The first is the one to beat.
Recombine = Callable[[Scaled, Sequence[Paths], Deadline], Paths]

# Under a limit on moves there are two lanes, so that the number of threads cannot change a result.
# Otherwise each thread has one.
LANES, MOST_LANES = 2, 32
# Temperatures, in typical legs: for a given plan, which more would melt, and for a balanced one.
WARM, BALANCED = 0.4, 1.2
FRESH_ROUNDS, FRESH_SHARE = 2, 0.15
# The share of rounds that go to parts: what each round adds to it, and the most.
PARTS_RISE, MOST_PARTS = 0.14, 0.8
PART_STOPS = (50, 220)
# A part's result may be worse by about this share, at first, and still be gone on from.
TOLERANCE = 6e-4
# Beyond so many sensors under a floor, one lane begins from a balanced plan.
VAST = 10_000
POOLED_PLANS, MOVES_BETWEEN_RECOMBINING = 50, 100_000
# Shares of the time: for showing plans to whoever watches, and for one recombination.
SHOWING, RECOMBINING = 0.015, 0.015


def search(
    scaled: Scaled,
    deadline: Deadline,
    *,
    seed: int = 0,
    iterations: int | None = None,
    threads: int = LANES,
    start: Paths | None = None,
    show: Callable[[Plan], None] | None = None,
    recombine: Recombine | None = None,
) -> Plan | None:
    """The best feasible plan found. With `iterations` (moves per lane) a seed repeats exactly.

    The first lane begins from `start`, which need not be feasible.
    """
    if (scaled.least > scaled.most).any():
        return None
    neighbourhood = Neighbourhood.of(scaled)
    count = LANES if iterations is not None else min(threads, MOST_LANES)
    lanes = [Lane(scaled.steering, neighbourhood, [seed, lane]) for lane in range(count)]
    # Building and checking a vast plan takes a second or two, which must come out of the limit.
    checking = 2e-5 * max(0, scaled.sensors - VAST)
    ours = deadline.part(at_most=max(0.0, deadline.remaining - checking))
    rounds = _Rounds(lanes, ours, iterations, show, recombine)
    with ThreadPoolExecutor(min(threads, count)) as pool:
        try:
            rounds.run(pool, start)
        finally:
            rounds.deadline.stop()
    return rounds.best and plan_from_paths(scaled, rounds.best.paths)


class _Cooling(NamedTuple):
    """In typical legs, the temperatures of a fresh start and of the mildest reheat."""

    hot: float
    least_reheat: float
    patience: float

    @classmethod
    def of(cls, scaled: Scaled) -> "_Cooling":
        """Passing a region to another station takes great heat, as do prizes and deadlines.

        Where there is only travel to save and chargers share their stations, that heat is wasted.
        """
        if scaled.objective.terms.on_dead:
            return cls(hot=30.0, least_reheat=8.0, patience=1)
        stations = scaled.metric.places(scaled.station_sites).max() + 1
        is_plain = scaled.objective.terms.on_moving and not scaled.threatened.any()
        if is_plain and stations <= max(1, scaled.chargers / 2):
            return cls(hot=1.5, least_reheat=0.35, patience=3)
        return cls(hot=12.0, least_reheat=0.7, patience=1)

    def reheat(self, lane: Lane) -> float:
        return _between(lane, self.hot, self.least_reheat)

    def moves(self, number: int, nodes: int) -> float:
        """For one cooling of so many nodes, in the round of this number."""
        return (2000 + nodes * (100 + nodes / 8)) * (self.patience + number / 3)


def _between(lane: Lane, one: float, other: float) -> float:
    """Drawn evenly on a logarithmic scale."""
    return float(one * (other / one) ** lane.rng.random())


class _Rounds:
    def __init__(
        self,
        lanes: list[Lane],
        deadline: Deadline,
        iterations: int | None,
        show: Callable[[Plan], None] | None,
        recombine: Recombine | None,
    ) -> None:
        self.lanes, self.deadline, self.iterations = lanes, deadline, iterations
        self.scaled = lanes[0].scaled
        self.is_vast = self.scaled.sensors > VAST and self.scaled.has_floor
        self.cooling = _Cooling.of(self.scaled)
        self.recombine = recombine if self.scaled.chargers > 1 else None
        self.window = _Window(show, deadline, self.scaled.sensors)
        self.best: Found | None = None
        self.plans: deque[Paths] = deque(maxlen=max(POOLED_PLANS, 4 * len(lanes)))

    def used(self, lane: Lane) -> float:
        """The share of the allowance that has gone."""
        if self.deadline.expired:
            return 1.0
        timed = self.deadline.elapsed / self.deadline.limit
        if self.iterations is None:
            return timed / (1 - RECOMBINING)
        # The clock has no say unless the iterations look unlikely to finish.
        return max(lane.moves / self.iterations, 5 * timed - 4)

    def run(self, pool: ThreadPoolExecutor, start: Paths | None) -> None:
        n, first, recombined_at = self.scaled.sensors, self.lanes[0], 0
        for number in itertools.count():
            moves, used = self.cooling.moves(number, n), self.used(first)
            if first.moves and 1.5 * moves * used / first.moves > 1 - used:
                # It is the last, and takes all that is left.
                moves = math.inf
            one_round = partial(self._round, number=number, moves=moves, given=start)
            running = [pool.submit(one_round, lane) for lane in self.lanes]
            while wait(running, timeout=0.05).not_done:
                # On Windows, Ctrl-C cannot break into a wait.
                pass
            for found in (each.result() for each in running):
                self.plans.extend(each.paths for each in found[1:] or found)
                self.best = min(filter(None, [self.best, *found]), default=None)
            cost = self.best.cost if self.best else math.inf
            ending = self.used(first) >= 1 or cost <= self.scaled.ideal_cost
            if first.moves - recombined_at * (not ending) >= MOVES_BETWEEN_RECOMBINING:
                self._recombine()
                recombined_at = first.moves
            value = self.best and self.scaled.objective.value_at(self.best.cost, self.scaled.unit)
            trace(self.deadline, "search", value, moves=first.moves)
            if ending:
                return

    def _round(self, lane: Lane, number: int, moves: float, given: Paths | None) -> list[Found]:
        """The feasible plans that it met, after any that it began from."""
        start, hot = None, self.cooling.hot
        if number == 0 and lane is self.lanes[0] and given:
            start, hot = given, WARM
        elif number == 0 and lane is self.lanes[-1] and self.is_vast and self.used(lane) < 1:
            start, hot = balanced_paths(self.scaled), BALANCED
        elif number >= FRESH_ROUNDS and self.best:
            share = min(PARTS_RISE * (number - 1), MOST_PARTS) if moves < math.inf else 1
            if has_parts(self.scaled) and lane.rng.random() < share:
                return [self.best, *self._cool_parts(lane, self.best, moves, number)]
            if lane.rng.random() > FRESH_SHARE:
                start, hot = self.best.paths, self.cooling.reheat(lane)
        if not lane.start_from(start or [[]] * self.scaled.chargers, self.deadline, fill=not start):
            return []
        return self._cool(lane, hot, moves)

    def _cool_parts(self, lane: Lane, current: Found, moves: float, number: int) -> Iterator[Found]:
        end = lane.moves + moves
        while lane.moves < end and (used := self.used(lane)) < 1:
            lane.start_from(current.paths, self.deadline, fill=False)
            lane.state = part_of(lane.state, self.scaled, _between(lane, *PART_STOPS), lane.rng)
            # Cut to fit, so that the other lanes do not wait for it.
            own = min(self.cooling.moves(number, len(lane.state.focus)), end - lane.moves)
            for found in self._cool(lane, self.cooling.reheat(lane), own)[1:]:
                yield found
                if found.cost <= self.scaled.ideal_cost:
                    return
                leeway = TOLERANCE * (1 - used) * lane.rng.exponential()
                if found.cost < just_below(current.cost, -leeway):
                    current = found

    def _cool(self, lane: Lane, hot: float, moves: float) -> list[Found]:
        used, moved = self.used(lane), lane.moves

        def progress() -> float:
            return max((self.used(lane) - used) / (1 - used), (lane.moves - moved) / moves)

        most_moves = (self.iterations or math.inf) if used < 1 else 0
        return lane.cool(hot, most_moves, progress, self.window)

    def _recombine(self) -> None:
        if self.recombine is None or self.best is None:
            return
        # A limit in seconds would keep a seed from repeating.
        seconds = math.inf if self.iterations else 0.05 + RECOMBINING * self.deadline.elapsed
        plans, lane = [self.best.paths, *self.plans], self.lanes[0]
        paths = self.recombine(self.scaled, plans, self.deadline.part(at_most=seconds))
        lane.start_from(paths, self.deadline, fill=False)
        self.best = min(self.best, lane.best() or self.best)
        self.window(lane)


class _Window:
    """Shows the lanes' best plan as it improves, as often as a small share of the time allows."""

    def __init__(self, show: Callable[[Plan], None] | None, deadline: Deadline, size: int) -> None:
        self.show, self.deadline, self.cost = show, deadline, math.inf
        # Starting in debt keeps a large plan from being shown in a short run.
        self.spent = 1e-5 * size - 0.005

    def __call__(self, lane: Lane) -> None:
        if self.show is None or lane.run["best_cost"] >= self.cost:
            return
        began = self.deadline.elapsed
        if self.spent <= SHOWING * began and (found := lane.best()):
            self.cost = found.cost
            self.show(plan_from_paths(lane.scaled, found.paths))
            self.spent += self.deadline.elapsed - began
