"""The bracket of a round, whose costs are in the solvers' units and have a linear form."""

import math

from ceem_mc.models.bracket import Bracket
from ceem_mc.models.conflict import conflict
from ceem_mc.models.infeasibility import travel_cause
from ceem_mc.models.totals import least_charging, most_moving, moving_in_time
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.amounts import paths_of, plan_from_paths
from ceem_mc.problem.objective import Charging, LinearForm, OwnObjective, just_below
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.scaled import Paths, Scaled
from ceem_mc.problem.walks import are_allowed, timed_routes


class RoundBracket(Bracket):
    """In `routes`, a plan counts as better than ours if it costs the share `better` less. If it
    `takes_shortcuts`, a bound may rest on any argument about some optimal plan.
    """

    better, takes_shortcuts = 1e-8, True

    def __init__(self, problem: Instance | Scaled) -> None:
        self.scaled = problem if isinstance(problem, Scaled) else Scaled.of(problem)
        super().__init__(self.scaled.instance, self.scaled.ideal_cost)
        # Why there is no plan, if that is proven and known.
        self.cause = ""

    def cost_of(self, result: Result) -> float:
        return self.scaled.cost_of(result)

    def value_at(self, cost: float) -> float:
        return self.objective.value_at(cost, self.scaled.unit)

    def offer_paths(self, paths: Paths) -> None:
        self.offer(plan_from_paths(self.scaled, paths))

    def settle_tie(self, paths: Paths) -> bool:
        """Take these in place of our plan, if they are as good and travel no more."""
        result, ours = evaluate(self.instance, plan_from_paths(self.scaled, paths)), self.result
        is_tie = result.feasible and self.cost_of(result) <= just_below(self.cost, -2e-8)
        if not (
            is_tie
            and ours
            and (result.moving_energy or 0) <= (ours.moving_energy or 0) * (1 + 1e-9)
        ):
            return False
        if (result.moving_energy or 0) < (ours.moving_energy or 0) * (1 - 1e-9):
            self.plan, self.result = result.plan, result
        return True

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
        super().certify_cost(lowest)
        is_open = self.plan is None and self.takes_shortcuts
        if is_open and (cause := travel_cause(self.scaled, self.lowest_cost)):
            self.certify_infeasible(cause)

    def certify_infeasible(self, cause: str = "") -> None:
        """Record that there is no plan. The proof, and its first cause, can never be undone."""
        self.infeasible, self.cause = True, self.cause or cause

    @property
    def charging(self) -> Charging:
        """What the optimal plan charges."""
        return Charging(least_charging(self.scaled, self._own_form()), self.scaled.most_charging)

    @property
    def level(self) -> float:
        """The cost at which a linear form best shows that no plan is better than ours."""
        return self.cost

    @property
    def most_moving(self) -> float:
        """Some optimal plan travels no more."""
        return min(most_moving(self.scaled), self.most_useful_moving)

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
        if isinstance(self.objective, OwnObjective):
            known = [self.cost] if self.cost < math.inf else self.objective.costs
            return float(max(map(abs, filter(math.isfinite, known)))) + 1.0
        ours = ((self.result and self.result.moving_energy) or 0.0) / self.scaled.unit
        form, moving = self.form, ours or most_moving(self.scaled) or 1.0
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

    def _leans_on_tolerance(self, plan: Plan) -> bool:
        """Proofs are for plans that keep the rules exactly. The evaluator allows a little more."""
        scaled, paths = self.scaled, paths_of(self.instance, plan)
        if scaled.must_save:
            return not are_allowed(scaled, paths)
        saved = sum(route.saves.sum() for route in timed_routes(scaled, paths))
        dead = len(self.result.dead) if self.result else 0
        return not are_allowed(scaled, paths) or scaled.threatened.sum() - saved > dead

    def outcome(self) -> Outcome:
        if self.plan is None and self.infeasible:
            return Outcome(infeasible=True, message=self.cause or conflict(self.instance))
        if self.plan and self.is_contradicted and self._leans_on_tolerance(self.plan):
            message = "no bound is given, as the plan keeps a limit only within the tolerance"
            return Outcome(self.plan, message=message)
        return super().outcome()
