"""The best plan and the best bound so far, as costs. Every exact method narrows one of these."""

import math
import threading
from collections import deque
from collections.abc import Callable

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import SolverError
from ceem_mc.ground.trace import is_traced, trace
from ceem_mc.models.conflict import conflict
from ceem_mc.models.infeasibility import travel_cause
from ceem_mc.models.totals import least_charging, most_moving, moving_in_time
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.amounts import paths_of, plan_from_paths
from ceem_mc.problem.objective import Charging, LinearForm, just_below
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.scaled import Paths, Scaled


class Bracket:
    """With `free_amounts` false, constraints that we do not know may limit the amounts."""

    def __init__(self, problem: Instance | Scaled, *, free_amounts: bool = True) -> None:
        self.scaled = problem if isinstance(problem, Scaled) else Scaled.of(problem)
        self.instance, self.objective = self.scaled.instance, self.scaled.objective
        self.free_amounts = free_amounts
        self.plan: Plan | None = None
        # Feasible ones, also if they were not the best: their routes may serve in another.
        self.recent_plans: deque[Plan] = deque(maxlen=50)
        self.cost = math.inf
        self.lowest_cost = self.scaled.ideal_cost
        self.message = ""
        # Told each better plan as it was scored, and each tighter bound on the value.
        self.on_plan: Callable[[Result], None] = lambda result: None
        self.on_bound: Callable[[float], None] = lambda bound: None
        # Whether it is proven that there is no plan, and why, if that is known.
        self.infeasible, self.cause = False, ""
        self._moving = self._efficiency = 0.0
        self._lock = threading.Lock()

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan if the evaluator accepts it and it is the best yet, or else as good and more
        efficient.
        """
        if plan is None:
            return
        result = evaluate(self.instance, plan)
        if not result.feasible:
            return
        cost, efficiency = self.scaled.cost_of(result), result.efficiency or 0.0
        with self._lock:
            self.recent_plans.append(plan)
            is_tie = cost <= just_below(self.cost, -1e-12) and efficiency > self._efficiency + 1e-9
            if cost < just_below(self.cost, 1e-12) or is_tie:
                self.plan, self.cost, self._efficiency = plan, min(cost, self.cost), efficiency
                self._moving = (result.moving_energy or 0.0) / self.scaled.unit
                self.on_plan(result)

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

    def certify(self, form: LinearForm, lowest: float) -> None:
        """Record that the form is at least `lowest` for any plan that is better than ours."""
        self.certify_cost(self.cost_bound(form, lowest))

    def cost_bound(self, form: LinearForm, lowest: float) -> float:
        return self.objective.lowest_cost(form, lowest, self.charging)

    def certify_cost(self, lowest: float) -> None:
        """A NaN certifies nothing."""
        if (lowest := self.objective.rounded_up(lowest)) > self.lowest_cost:
            self.lowest_cost = lowest
            self.on_bound(self.value_at(lowest))
        if self.plan is None and (cause := travel_cause(self.scaled, self.lowest_cost)):
            self.certify_infeasible(cause)

    def certify_infeasible(self, cause: str = "") -> None:
        """Record that there is no plan. The proof, and its first cause, can never be undone."""
        self.infeasible, self.cause = True, self.cause or cause

    @property
    def closed(self) -> bool:
        return self.infeasible or self.lowest_cost >= just_below(
            self.cost, self.objective.resolution
        )

    @property
    def charging(self) -> Charging:
        """What the optimal plan charges."""
        ours = self._own_form()
        least = least_charging(
            self.scaled, ours, free_amounts=self.free_amounts and not self.scaled.is_timed
        )
        return Charging(least, self.scaled.most_charging)

    @property
    def most_useful_moving(self) -> float:
        """No feasible plan that matches ours travels more. It is infinite if nothing limits it."""
        scaled, ours = self.scaled, self._own_form()
        affordable = float(scaled.limits.budget.sum()) if scaled.travel_in_budget else math.inf
        if scaled.is_timed:
            affordable = min(affordable, moving_in_time(scaled))
        return min(affordable, ours.most_moving(scaled.most_charging) if ours else math.inf)

    def _own_form(self) -> LinearForm | None:
        cost = self.cost
        return self.objective.linear_form(cost) if cost < math.inf else None

    @property
    def form(self) -> LinearForm:
        """At the best guess of the optimal cost. Without a plan, that is one at which charging
        still pays.
        """
        scaled = self.scaled
        if ours := self._own_form():
            return ours
        if self.lowest_cost > scaled.ideal_cost:
            return self.objective.linear_form(self.lowest_cost)
        guess = self.objective.cost(most_moving(scaled) or 1.0, scaled.most_charging or 1.0)
        return self.objective.linear_form(guess)

    @property
    def form_size(self) -> float:
        """About how large the form's terms are for our plan; without one, an upper estimate."""
        form, moving = self.form, self._moving or most_moving(self.scaled) or 1.0
        prizes = form.prize * float(self.scaled.threatened.sum())
        return form.travel * moving or form.reward * self.scaled.most_charging or prizes or 1.0

    @property
    def typical_leg(self) -> float:
        """The same for one stop."""
        return self.form_size / self.scaled.sensors

    @property
    def objective_weight(self) -> float:
        """Lifts the form to where HiGHS's absolute tolerances are negligible.

        They must also be so beside the least by which a plan of a slightly lower cost differs.
        """
        weight, ours = 1000 / self.form_size, self._own_form()
        if ours is None or ours.level == 0:
            return weight
        slightly_better = self.objective.cutoff(ours, just_below(ours.level, 0.01), self.charging)
        return max(weight, 1 / (ours.par - slightly_better))

    def value_at(self, cost: float) -> float:
        return self.objective.value_at(cost, self.scaled.unit)

    def trace(self, deadline: Deadline, step: str, **details: object) -> None:
        if is_traced():
            plan = self.value_at(self.cost) if self.plan else None
            bound = None if self.infeasible else self.value_at(min(self.lowest_cost, self.cost))
            trace(deadline, step, plan, bound, **details)

    def _leans_on_tolerance(self, plan: Plan) -> bool:
        """Proofs are for plans that keep the rules exactly. The evaluator allows a little more."""
        scaled, paths = self.scaled, paths_of(self.instance, plan)
        if scaled.must_save:
            return not scaled.allows(paths)
        saved = sum(scaled.timed_route(*each).saves.sum() for each in enumerate(paths))
        return not scaled.allows(paths) or scaled.threatened.sum() - saved > self.cost

    def outcome(self) -> Outcome:
        bound = self.value_at(self.lowest_cost)
        if self.plan is None:
            if self.infeasible:
                return Outcome(infeasible=True, message=self.cause or conflict(self.instance))
            return Outcome(bound=bound, message=self.message)
        value = self.value_at(self.cost)
        if self.infeasible or self.objective.beats(value, bound):
            if self._leans_on_tolerance(self.plan):
                message = "no bound is given, as the plan keeps a limit only within the tolerance"
                return Outcome(self.plan, message=message)
            claim = "infeasibility" if self.infeasible else f"a bound of {bound:.9f}"
            raise SolverError(f"the solver claims {claim}, but a checked plan reaches {value:.9f}")
        message = "" if self.closed else self.message
        return Outcome(self.plan, self.objective.best(bound, value), message=message)
