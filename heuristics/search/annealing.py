"""The schedule around the kernels: construction, cooling, restarts and two lanes."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.search import kernels
from ceem_mc.heuristics.search.state import Neighbourhood, new_state
from ceem_mc.problem import Plan
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.scaled import Paths, Scaled

# Lanes are fixed in number, so that the number of threads cannot change a result.
LANES = 2
# Temperatures, in typical legs.
HOT, COLD = 4.0, 0.08
# Penalties settle where about this many routes break a rule at any time.
BROKEN_ROUTES = 0.7
RISE = 1.1
# Until a plan is feasible, they can rise by this factor in one cooling, however few its batches.
FIRST_RISE = 1e10
# Moves in one cooling, per square of the number of sensors. More time buys restarts.
ROUND = 30
# How far the cooling has gone when a lane begins from a given plan, which full heat would melt.
WARM_START = 0.6
# The share of the time that may go on showing plans to whoever watches.
SHOWING = 0.015


class Lane:
    """One annealing run after another, keeping the best feasible plan of them all."""

    def __init__(self, scaled: Scaled, neighbourhood: Neighbourhood, seed: list[int]) -> None:
        self.scaled = scaled
        self.rng = np.random.default_rng(seed)
        self.state = new_state(scaled, neighbourhood, int(self.rng.integers(2**62)))
        self.run = self.state.run[0]
        self.batch = min(max(200, 2 * scaled.sensors), 5000)
        self.moves = 0
        self.leg = _typical_leg(scaled, neighbourhood)
        self.price = self.leg / (float(scaled.most.mean()) or 1.0)
        self.state.routes["penalty"] = self.price

    def start_from(self, paths: Paths, deadline: Deadline, *, fill: bool) -> bool:
        """Load paths and add the required sensors; with `fill`, others too. False if cut short."""
        n = self.scaled.sensors
        successors = np.zeros(len(self.state.nodes), np.int64)
        for charger, path in enumerate(paths):
            successors[[n + charger, *path]] = [*path, n + charger]
        kernels.load(self.state, successors)
        self.run["ratio"] = self.price
        for some in np.array_split(self.rng.permutation(n), 1 + n // 1000):
            if n > 1000 and fill and deadline.expired:
                return False
            kernels.insert_all(self.state, some, 2 * self.leg if fill else -math.inf)
        kernels.refresh(self.state)
        return True

    def steer_penalties(self, share_of_cooling: float) -> None:
        """After a batch, so that the plan is feasible part of the time."""
        hurried = (
            FIRST_RISE ** min(share_of_cooling, 1) if self.run["best_ratio"] == math.inf else 0
        )
        fall = RISE ** (-BROKEN_ROUTES / self.scaled.chargers)
        kernels.steer_penalties(self.state, max(RISE, hurried), fall, 0.1 * self.price)

    def improve(
        self,
        deadline: Deadline,
        iterations: int | None,
        start: Paths | None,
        after_batch: Callable[["Lane"], None],
    ) -> None:
        """Cool from hot to cold over the whole allowance, or in rounds if that is plenty."""
        began, seconds = deadline.elapsed, deadline.remaining
        round_moves = 2000 + ROUND * self.scaled.sensors**2

        def used() -> float:
            timed = (deadline.elapsed - began) / seconds if seconds else 1.0
            if iterations is None:
                return timed
            # The clock has no say unless the iterations look unlikely to finish.
            return max(self.moves / iterations, 5 * timed - 4)

        idle: Paths = [[]] * self.scaled.chargers
        while self.start_from(start or idle, deadline, fill=not start):
            hot, start = HOT * (COLD / HOT) ** (WARM_START if start else 0), None
            used_before, moves_before, cooled = used(), self.moves, 0.0
            while cooled < 1:
                if deadline.expired or used() >= 1 or self.run["best_ratio"] == 0:
                    return
                batch = int(min(self.batch, (iterations or math.inf) - self.moves))
                kernels.anneal(self.state, batch, hot * (COLD / hot) ** cooled * self.leg, self.leg)
                self.moves += batch
                after_batch(self)
                before, cooled = (
                    cooled,
                    max(
                        (used() - used_before) / (1 - used_before),
                        (self.moves - moves_before) / round_moves,
                    ),
                )
                self.steer_penalties(cooled - before)

    def best_paths(self) -> Paths | None:
        if self.run["best_ratio"] == math.inf:
            return None
        successors, n = self.state.best_next.tolist(), self.scaled.sensors
        paths: list[list[int]] = []
        for station in range(n, len(successors)):
            paths.append([])
            index = successors[station]
            while index < n:
                paths[-1].append(index)
                index = successors[index]
        return paths


def _typical_leg(scaled: Scaled, neighbourhood: Neighbourhood) -> float:
    """The scale of a move's cost: the mean distance to the nearest few distinct places."""
    distance = neighbourhood.distance
    apart = distance > 0
    nearest = distance[apart & (np.cumsum(apart, axis=1) <= 3)]
    spread = float(np.ptp(np.vstack([scaled.sensor_xy, scaled.station_xy])))
    return float(nearest.mean()) if nearest.size else spread or 1.0


class _Window:
    """Shows the lanes' best plan as it improves, as often as a small share of the time allows."""

    def __init__(self, show: Callable[[Plan], None] | None, deadline: Deadline, size: int) -> None:
        self.show, self.deadline, self.ratio = show, deadline, math.inf
        # Starting in debt keeps a large plan from being shown in a short run.
        self.spent = 1e-5 * size - 0.005

    def __call__(self, lane: Lane) -> None:
        if self.show is None or lane.run["best_ratio"] >= self.ratio:
            return
        began = self.deadline.elapsed
        if self.spent <= SHOWING * began and (paths := lane.best_paths()):
            self.ratio = float(lane.run["best_ratio"])
            self.show(plan_from_paths(lane.scaled, paths))
            self.spent += self.deadline.elapsed - began


def search(
    scaled: Scaled,
    deadline: Deadline,
    *,
    seed: int = 0,
    iterations: int | None = None,
    threads: int = LANES,
    start: Paths | None = None,
    show: Callable[[Plan], None] | None = None,
) -> Plan | None:
    """The best feasible plan found. With `iterations` (moves per lane) a seed repeats exactly.

    The first lane begins from `start`, which need not be feasible.
    """
    if (scaled.least > scaled.most).any():
        return None
    neighbourhood = Neighbourhood.of(scaled)
    count = LANES if iterations is not None else min(threads, LANES)
    lanes = [Lane(scaled, neighbourhood, [seed, lane]) for lane in range(count)]
    ours = deadline.part()
    window = _Window(show, ours, scaled.sensors)
    with ThreadPoolExecutor(min(threads, count)) as pool:
        runs = [
            pool.submit(lane.improve, ours, iterations, start if lane is lanes[0] else None, window)
            for lane in lanes
        ]
        try:
            for run in as_completed(runs):
                run.result()
        finally:
            ours.stop()
    paths = min(lanes, key=lambda lane: float(lane.run["best_ratio"])).best_paths()
    return None if paths is None else plan_from_paths(scaled, paths)


def nearest_feasible(scaled: Scaled, paths: Paths, deadline: Deadline, seed: int) -> Paths | None:
    """The first feasible paths that annealing meets as it warms up from the given ones."""
    lane = Lane(scaled, Neighbourhood.of(scaled), [seed])
    if (scaled.least > scaled.most).any() or not lane.start_from(paths, deadline, fill=False):
        return None
    lane.state.routes["penalty"] = 100 * lane.price
    for heat in np.geomspace(COLD, 1000 * HOT, 4000):
        if lane.run["best_ratio"] < math.inf or deadline.expired:
            break
        kernels.anneal(lane.state, 10 + scaled.sensors // 2, heat * lane.leg, lane.leg)
    return lane.best_paths()
