"""The best plan and the best bound so far. Every method that gives a bound narrows one of these."""

import math
import threading
from collections import deque
from collections.abc import Callable

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import SolverError
from ceem_mc.ground.trace import is_traced, trace
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.objective import just_below
from ceem_mc.problem.outcome import Outcome


class Bracket:
    """Both ends are costs, of which less is better. Here that is the value, or else minus it."""

    def __init__(self, instance: Instance, lowest_cost: float) -> None:
        self.instance, self.objective = instance, instance.aim
        # The evaluator's, of our plan.
        self.result: Result | None = None
        self.plan: Plan | None = None
        # Feasible ones, also if they were not the best: their routes may serve in another.
        self.recent_plans: deque[Plan] = deque(maxlen=50)
        self.cost, self.lowest_cost = math.inf, lowest_cost
        self.message = ""
        # Told each better plan as it was scored, and each tighter bound on the value.
        self.on_plan: Callable[[Result], None] = lambda result: None
        self.on_bound: Callable[[float], None] = lambda bound: None
        self.infeasible = False
        self._lock = threading.Lock()

    def cost_of(self, result: Result) -> float:
        return float(self.objective.lead(0.0, result.value))

    def value_at(self, cost: float) -> float:
        return self.objective.value_at(cost, 1.0)

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan if the evaluator accepts it and it is the best yet, or else as good and more
        efficient.
        """
        if plan is None or not (result := evaluate(self.instance, plan)).feasible:
            return
        cost = self.cost_of(result)
        with self._lock:
            self.recent_plans.append(plan)
            ours = (self.result and self.result.efficiency) or 0.0
            is_tie = (
                cost <= just_below(self.cost, -1e-12) and (result.efficiency or 0) > ours + 1e-9
            )
            if cost < just_below(self.cost, 1e-12) or is_tie:
                self.plan, self.result, self.cost = plan, result, min(cost, self.cost)
                self.on_plan(result)

    def certify_cost(self, lowest: float) -> None:
        """A NaN certifies nothing."""
        if (lowest := self.objective.rounded_up(lowest)) > self.lowest_cost:
            self.lowest_cost = lowest
            self.on_bound(self.value_at(lowest))

    @property
    def closed(self) -> bool:
        return self.infeasible or self.lowest_cost >= just_below(
            self.cost, self.objective.resolution
        )

    def trace(self, deadline: Deadline, step: str, **details: object) -> None:
        if is_traced():
            plan = self.value_at(self.cost) if self.plan else None
            bound = None if self.infeasible else self.value_at(min(self.lowest_cost, self.cost))
            trace(deadline, step, plan, bound, **details)

    @property
    def is_contradicted(self) -> bool:
        """Whether our plan is one that was proven not to exist."""
        value, bound = self.value_at(self.cost), self.value_at(self.lowest_cost)
        return self.plan is not None and (self.infeasible or self.objective.beats(value, bound))

    def outcome(self) -> Outcome:
        bound = self.value_at(self.lowest_cost)
        if self.plan is None:
            return Outcome(bound=bound, message=self.message)
        value = self.value_at(self.cost)
        if self.is_contradicted:
            claim = "infeasibility" if self.infeasible else f"a bound of {bound:.9f}"
            raise SolverError(f"the solver claims {claim}, but a checked plan reaches {value:.9f}")
        message = "" if self.closed else self.message
        return Outcome(self.plan, self.objective.best(bound, value), message=message)
