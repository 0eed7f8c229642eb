"""The best plan and the best bound so far. Every exact method narrows one of these.

Methods minimise the ratio moving/charging; efficiency is 1 / (1 + ratio).
"""

import math
import threading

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
# Where only the `empty` rule keeps charging above zero, the models ask for this much.
SOMETHING = 1e-6


class Bracket:
    """With `free_amounts` false, constraints that we do not know may limit the amounts."""

    def __init__(self, instance: Instance, *, free_amounts: bool = True) -> None:
        self.instance = instance
        self.scaled = Scaled.of(instance)
        self.free_amounts = free_amounts
        self.plan: Plan | None = None
        self.ratio = math.inf
        self.lowest_ratio = 0.0
        self.infeasible = False
        self.message = ""
        self._cause = ""
        self._moving = 0.0
        self._lock = threading.Lock()

    def offer(self, plan: Plan | None) -> bool:
        """Keep a plan if the evaluator accepts it and it is the best yet."""
        if plan is None:
            return False
        result = evaluate(self.instance, plan)
        if not (result.feasible and result.charging_energy):
            return False
        ratio = (result.moving_energy or 0.0) / result.charging_energy
        with self._lock:
            better = ratio < self.ratio * (1 - 1e-12)
            if better:
                self.plan, self.ratio = plan, ratio
                self._moving = ratio * result.charging_energy / self.scaled.unit
        return better

    def offer_paths(self, paths: Paths) -> bool:
        return self.offer(plan_from_paths(self.instance, paths))

    @property
    def paths(self) -> Paths | None:
        return None if self.plan is None else paths_of(self.instance, self.plan)

    def certify(self, price: float, lowest_value: float) -> None:
        """Record that moving − price × charging ≥ lowest_value in any plan better than ours."""
        charging = self.least_charging if lowest_value < 0 else self.most_charging
        self.certify_ratio(price + lowest_value / charging)

    def certify_ratio(self, lowest: float) -> None:
        if lowest > self.lowest_ratio:
            self.lowest_ratio = lowest
        if self.plan is None and (cause := travel_cause(self.instance, self.lowest_ratio)):
            self.infeasible, self._cause = True, cause

    @property
    def closed(self) -> bool:
        return self.infeasible or self.lowest_ratio >= self.ratio * (1 - CLOSED)

    @property
    def price(self) -> float:
        """The best guess at the optimal ratio."""
        return self.lowest_ratio if self.plan is None else self.ratio

    @property
    def objective_weight(self) -> float:
        """Scales a plan's moving energy to about 1000, since HiGHS's tolerances are absolute."""
        return 1000 / (self._moving or most_moving(self.scaled) or 1.0)

    @property
    def most_charging(self) -> float:
        scaled = self.scaled
        return min(float(scaled.most.sum()), scaled.chargers * scaled.budget)

    @property
    def least_charging(self) -> float:
        """What the optimal plan charges at least."""
        scaled = self.scaled
        smallest = float(scaled.most[scaled.most > 0].min(initial=scaled.budget))
        # Some route fills a sensor or empties its charger.
        emptied = scaled.budget / (1 + self.ratio) if scaled.travel_in_budget else scaled.budget
        return max(
            required_charging(scaled),
            min(smallest, emptied) if self.free_amounts else 0.0,
            least_moving(scaled) / self.ratio if self.ratio else 0.0,
        )

    def outcome(self) -> Outcome:
        bound = 1 / (1 + self.lowest_ratio)
        if self.plan is None:
            if self.infeasible:
                cause = self._cause or searched_cause(self.instance)
                return Outcome(infeasible=True, message=cause)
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
    something = float(scaled.most[scaled.most > 0].min(initial=SOMETHING))
    return max(scaled.chargers * scaled.floor, float(scaled.least.sum()), something)


def least_moving(scaled: Scaled) -> float:
    """Every plan reaches its farthest rescue, and some sensor that can take a charge."""
    reach = scaled.station_reach * (1 if scaled.star else 2)
    nearest = reach[scaled.most > 0].min(initial=reach.max())
    return float(max(nearest, reach[scaled.required].max(initial=0.0)))


def most_moving(scaled: Scaled) -> float:
    """No plan that visits each sensor at most once travels more."""
    return float(np.sum(scaled.station_distances().max(axis=0))) * (1 if scaled.star else 2)
