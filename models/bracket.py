"""The best plan and the best bound so far. Every exact method narrows one of these.

Methods minimise the ratio moving/charging; efficiency is 1 / (1 + ratio).
"""

import math
import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from ceem_mc.ground.errors import SolverError
from ceem_mc.models.infeasibility import searched_cause, travel_cause
from ceem_mc.problem import Instance, Plan, evaluate
from ceem_mc.problem.amounts import paths_of, plan_from_paths
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.result import OPTIMALITY_TOLERANCE
from ceem_mc.problem.scaled import Paths, Scaled

# A method stops once the bound on the ratio is this close, as a share of the ratio.
CLOSED = 1e-7


class Bracket:
    """With `free_amounts` false, constraints that we do not know may limit the amounts."""

    def __init__(self, instance: Instance, *, free_amounts: bool = True) -> None:
        self.instance = instance
        self.scaled = Scaled.of(instance)
        self.free_amounts = free_amounts
        self.plan: Plan | None = None
        # Feasible ones, also if they were not the best: their routes may serve in another.
        self.recent_plans: deque[Plan] = deque(maxlen=50)
        self.ratio = math.inf
        self.lowest_ratio = 0.0
        self.message = ""
        # Told the efficiency of each better plan, and each tighter bound.
        self.on_plan: Callable[[float], None] = lambda efficiency: None
        self.on_bound: Callable[[float], None] = lambda bound: None
        self._infeasibility: str | None = None
        self._moving = 0.0
        self._lock = threading.Lock()

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan if the evaluator accepts it and it is the best yet."""
        if plan is None:
            return
        result = evaluate(self.instance, plan)
        if not (result.feasible and result.charging_energy):
            return
        ratio = (result.moving_energy or 0.0) / result.charging_energy
        with self._lock:
            self.recent_plans.append(plan)
            if ratio < self.ratio * (1 - 1e-12):
                self.plan, self.ratio = plan, ratio
                self._moving = ratio * result.charging_energy / self.scaled.unit
                self.on_plan(result.efficiency or 0.0)

    def offer_paths(self, paths: Paths) -> None:
        self.offer(plan_from_paths(self.scaled, paths))

    @property
    def paths(self) -> Paths | None:
        return None if self.plan is None else paths_of(self.instance, self.plan)

    @property
    def recent_paths(self) -> list[Paths]:
        with self._lock:
            plans = [*filter(None, [self.plan]), *self.recent_plans]
        return [paths_of(self.instance, plan) for plan in plans]

    def certify(self, price: float, lowest_value: float) -> None:
        """Record that moving − price × charging ≥ lowest_value in any plan better than ours."""
        self.certify_ratio(self.ratio_bound(price, lowest_value))

    def ratio_bound(self, price: float, lowest_value: float) -> float:
        charging = self.least_charging if lowest_value < 0 else self.most_charging
        return price + lowest_value / charging

    def certify_ratio(self, lowest: float) -> None:
        if lowest > self.lowest_ratio:
            self.lowest_ratio = lowest
            self.on_bound(1 / (1 + lowest))
        if self.plan is None and (cause := travel_cause(self.instance, self.lowest_ratio)):
            self.certify_infeasible(cause)

    def certify_infeasible(self, cause: str | None = None) -> None:
        """Record that there is no plan. The proof, and its first cause, can never be undone."""
        self._infeasibility = self._infeasibility or cause or searched_cause(self.scaled)

    @property
    def infeasible(self) -> bool:
        return self._infeasibility is not None

    @property
    def closed(self) -> bool:
        return self.infeasible or self.lowest_ratio >= self.ratio * (1 - CLOSED)

    @property
    def price(self) -> float:
        """The best guess at the optimal ratio. It is above zero, so that charging always pays."""
        if self.plan is not None:
            return self.ratio
        return self.lowest_ratio or (most_moving(self.scaled) or 1.0) / (self.most_charging or 1.0)

    @property
    def objective_weight(self) -> float:
        """Lifts moving − price × charging to where HiGHS's absolute tolerances are negligible.

        A bound's error is divided by the least charging, so that must weigh enough too.
        """
        moving = self._moving or most_moving(self.scaled) or 1.0
        if self.plan is None or self.ratio == 0:
            return 1000 / moving
        return max(1000 / moving, 100 / (self.ratio * self.least_charging))

    @property
    def typical_leg(self) -> float:
        """Of our plan; without one, a rough upper estimate."""
        return (self._moving or most_moving(self.scaled) or 1.0) / self.scaled.sensors

    @property
    def most_charging(self) -> float:
        scaled = self.scaled
        return min(float(scaled.most.sum()), scaled.chargers * scaled.budget)

    @property
    def most_useful_moving(self) -> float:
        """No feasible plan that matches ours travels more. It is infinite if nothing limits it."""
        scaled = self.scaled
        affordable = scaled.chargers * scaled.budget if scaled.travel_in_budget else math.inf
        matching = math.inf if self.plan is None else self.ratio * self.most_charging
        return min(affordable, matching)

    @property
    def least_charging(self) -> float:
        """What the optimal plan charges at least."""
        scaled = self.scaled
        takers = scaled.most > 0
        # Some route fills a sensor or empties its charger.
        emptied = scaled.budget / (1 + self.ratio) if scaled.travel_in_budget else scaled.budget
        filled = np.minimum(scaled.most[takers], emptied) * self.free_amounts
        # To match our plan's ratio, it charges enough for the trip to that sensor.
        worth = 1 / self.ratio if self.ratio else 0.0
        trips = scaled.station_reach[takers] * scaled.legs_per_trip
        return max(
            required_charging(scaled),
            float(np.maximum(filled, worth * trips).min(initial=self.most_charging)),
            worth * least_moving(scaled),
        )

    def outcome(self) -> Outcome:
        bound = 1 / (1 + self.lowest_ratio)
        if self.plan is None:
            if self._infeasibility:
                return Outcome(infeasible=True, message=self._infeasibility)
            return Outcome(bound=bound, message=self.message)
        efficiency = 1 / (1 + self.ratio)
        if self.infeasible or efficiency > bound + OPTIMALITY_TOLERANCE:
            claim = "infeasibility" if self.infeasible else f"a bound of {bound:.9f}"
            raise SolverError(
                f"the solver claims {claim}, but a checked plan reaches {efficiency:.9f}"
            )
        return Outcome(
            self.plan, max(bound, efficiency), message="" if self.closed else self.message
        )


def required_charging(scaled: Scaled) -> float:
    """What the floor, the rescues and the `empty` rule force on every plan."""
    return max(scaled.chargers * scaled.floor, float(scaled.least.sum()), scaled.negligible)


def least_moving(scaled: Scaled) -> float:
    """Every plan reaches its farthest rescue, and some sensor that can take a charge."""
    reach = scaled.station_reach * scaled.legs_per_trip
    nearest = reach[scaled.most > 0].min(initial=reach.max())
    return float(max(nearest, reach[scaled.required].max(initial=0.0)))


def most_moving(scaled: Scaled) -> float:
    """No plan that visits each sensor at most once travels more."""
    reach = scaled.station_distances()
    farthest = reach.max(axis=0, where=reach < scaled.metric.far, initial=0.0)
    return float(np.sum(farthest)) * scaled.legs_per_trip
