"""One lane of annealing: a plan under construction, its penalties, and a cooling."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.search import kernels
from ceem_mc.heuristics.search.state import Neighbourhood, new_state
from ceem_mc.problem.objective import just_below
from ceem_mc.problem.scaled import Paths, Scaled
from ceem_mc.problem.walks import passable, timed_routes

# Temperatures, in typical legs. Little but polish happens below the knee, so that part is brief.
# Lives are won at a higher one than legs are saved.
KNEE, KNEE_FOR_LIVES, COLD = 0.22, 4.0, 0.02
POLISHING = 0.18
# Penalties settle where about this many routes break a rule at any time, or else this share.
BROKEN_ROUTES, BROKEN_SHARE = 0.6, 0.04
RISE = 1.1
# While no feasible plan is nearly as good as the current one, they can rise by this factor in one
# cooling, however few its batches.
FIRST_RISE = 1e10
# Where travel is not the objective, it still steers. In typical legs, what a typical charge or a
# saved sensor is then worth, and a leg's time beyond the makespan that is aimed at.
CHARGE, LIFE, OVERTIME = 20.0, 150.0, 8.0
# That aim, as a share of the makespan so far.
AIM = 0.97


class Found(NamedTuple):
    """A feasible plan and its cost."""

    cost: float
    paths: Paths


class Lane:
    """Its cost is the objective's, plus `tie` × the inefficiency, which decides among equal plans.

    Under `deaths`, `thrift` turns on efficiency's reward, once no more lives are likely to be won.
    """

    def __init__(self, scaled: Scaled, neighbourhood: Neighbourhood, seed: list[int]) -> None:
        self.scaled = scaled
        self.rng = np.random.default_rng(seed)
        self.leg, first = _typical_leg(scaled, neighbourhood), int(self.rng.integers(2**62))
        self.state = self.whole = new_state(scaled, neighbourhood, first, self.leg)
        self.run = self.state.run[0]
        self.moves = 0
        charge = float(scaled.most.mean()) or 1.0
        self.state.routes["penalty"] = self.first_penalty = self.leg / charge
        terms, run = scaled.objective.terms, self.run
        seconds_a_leg = float(scaled.typical_paces.min()) * self.leg
        run["emphasis"] = CHARGE * self.leg / charge if terms.on_charging else 1.0
        run["prize"], run["most_thrift"] = terms.on_dead * LIFE * self.leg, 3 * self.leg / charge
        # Where deaths count, the time that a need takes is as dear as that of a leg.
        self.per_need = terms.on_dead * scaled.loosest.clock.dwell * self.leg / seconds_a_leg
        run["per_second_late"] = charge / seconds_a_leg
        run["per_second_over"] = terms.on_makespan * OVERTIME * self.leg / seconds_a_leg
        run["tie"] = 0.1 * terms.on_dead + 1e-8 * (
            terms.on_charging * charge + terms.on_makespan * seconds_a_leg
        )
        # Until there is a plan, a stop is taken to cost a typical leg and bring a typical charge.
        self.first_form = scaled.objective.linear_form(scaled.objective.cost(self.leg, charge))
        self.least_penalty = 0.1 * self.first_penalty
        self.raise_penalties(max(1, terms.on_charging * CHARGE, terms.on_dead * LIFE))

    def raise_penalties(self, factor: float) -> None:
        self.state.routes["penalty"] *= factor
        if added := self.state.added:
            added.penalty[:] *= factor

    @property
    def batch(self) -> int:
        size = len(self.state.focus)
        return min(max(200, 2 * size), max(5000, size // 5))

    def start_from(self, paths: Paths, deadline: Deadline, *, fill: bool) -> bool:
        """Load paths and add the required sensors; with `fill`, others too. False if cut short.

        Moves are then free to go anywhere, until `state` is narrowed to a part.
        """
        n, self.state = self.scaled.sensors, self.whole
        successors = np.zeros(len(self.state.nodes), np.int64)
        for charger, path in enumerate(passable(self.scaled, paths)):
            successors[[n + charger, *path]] = [*path, n + charger]
        if self.run["prize"] and self.scaled.is_timed:
            self._choose_whom_to_save(passable(self.scaled, paths))
        kernels.load(self.state, successors)
        self.run["cost"], self.run["reward"] = self.first_form.level, self.first_form.reward
        self.run["reward"] *= self.run["emphasis"]
        self.run["best_cost"], self.run["target"] = math.inf, 0.0
        for some in np.array_split(self.rng.permutation(n), 1 + n // 1000):
            if n > 1000 and fill and deadline.expired:
                return False
            kernels.insert_all(self.state, some, 2 * self.leg if fill else -math.inf)
        kernels.refresh(self.state)
        return True

    def _choose_whom_to_save(self, paths: Paths) -> None:
        nodes = self.state.nodes
        for route in timed_routes(self.scaled, paths):
            nodes["saves"][route.stops] = route.saves
        nodes["least"] = np.where(nodes["saves"], nodes["to_save"], nodes["to_rescue"])

    def _steer_aims(self, cooled: float) -> None:
        run = self.run
        run["target"] = AIM * min(run["cost"], run["best_cost"])
        run["thrift"] = run["on_dead"] * (cooled > 1 - POLISHING or run["best_cost"] < 1)
        run["per_need"] = self.per_need * (1 - run["thrift"])

    @property
    def is_behind(self) -> bool:
        """Whether no feasible plan is nearly as good as the current one."""
        share_in_focus = len(self.state.focus) / len(self.state.nodes)
        return bool(self.run["best_cost"] > just_below(self.run["cost"], -0.02 * share_in_focus))

    def steer_penalties(self, share_of_cooling: float) -> None:
        """After a batch, so that the plan is feasible part of the time."""
        is_behind = self.is_behind
        hurried = FIRST_RISE ** min(share_of_cooling, 1) if is_behind else 0
        fall = RISE ** -max(BROKEN_ROUTES / len(self.state.stations), BROKEN_SHARE)
        if is_behind and self.run["best_cost"] < math.inf:
            # Among many routes, others would break as fast as these are mended.
            fall = hurried**0.3
        kernels.steer_penalties(self.state, max(RISE, hurried), fall, self.least_penalty)

    def cool(
        self,
        hot: float,
        most_moves: float,
        progress: Callable[[], float],
        after_batch: Callable[["Lane"], None],
    ) -> list[Found]:
        """Anneal until `progress` reaches 1. Returns the start if feasible, and the best since."""
        start, cooled, ideal = self.best(), 0.0, self.scaled.ideal_cost
        has_aims = self.run["on_makespan"] or self.run["on_dead"]
        heats = np.log([hot, min(hot, KNEE_FOR_LIVES if self.run["on_dead"] else KNEE), COLD])
        while cooled < 1 and self.moves < most_moves and self.run["best_cost"] > ideal:
            batch = int(min(self.batch, most_moves - self.moves))
            heat = math.exp(np.interp(cooled, [0, 1 - POLISHING, 1], heats))
            if has_aims:
                self._steer_aims(cooled)
            kernels.anneal(self.state, batch, heat * self.leg, self.leg)
            kernels.refresh(self.state)
            self.moves += batch
            is_unimproved = start and self.run["best_cost"] >= just_below(start.cost, 1e-9)
            if is_unimproved and not cooled and not self.is_behind:
                # A plan that ends a little worse than the start may still have better routes.
                # A start that is far behind is kept, as it makes all the penalties rise.
                self.run["best_cost"] = math.inf
            after_batch(self)
            before, cooled = cooled, progress()
            self.steer_penalties(cooled - before)
        return [found for found in (start, self.best()) if found]

    def best(self) -> Found | None:
        if self.run["best_cost"] == math.inf:
            return None
        successors, n = self.state.best_next.tolist(), self.scaled.sensors
        paths: list[list[int]] = []
        for station in range(n, len(successors)):
            paths.append([])
            index = successors[station]
            while index < n:
                paths[-1].append(index)
                index = successors[index]
        return Found(float(self.run["best_cost"]), paths)


def _typical_leg(scaled: Scaled, neighbourhood: Neighbourhood) -> float:
    """The scale of a move's cost: the mean distance to the nearest few distinct places."""
    distance = neighbourhood.distance
    apart = (distance > 0) & (distance < scaled.metric.far)
    nearest = distance[apart & (np.cumsum(apart, axis=1) <= 3)]
    return float(nearest.mean()) if nearest.size else scaled.metric.side or 1.0


def nearest_feasible(scaled: Scaled, paths: Paths, deadline: Deadline, seed: int) -> Paths | None:
    """The first feasible paths that annealing meets as it warms up from the given ones."""
    lane = Lane(scaled.steering, Neighbourhood.of(scaled), [seed])
    if (scaled.least > scaled.most).any() or not lane.start_from(paths, deadline, fill=False):
        return None
    lane.raise_penalties(100)
    for heat in np.geomspace(0.08, 4000, 4000):
        if lane.run["best_cost"] < math.inf or deadline.expired:
            break
        kernels.anneal(lane.state, 10 + scaled.sensors // 2, heat * lane.leg, lane.leg)
        kernels.refresh(lane.state)
    return found.paths if (found := lane.best()) else None
