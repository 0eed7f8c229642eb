"""A node's column generation: cheaply first, then exactly, which alone gives a certificate."""

import math

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.master.generation import Generator
from ceem_mc.models.routes.master.lp import Solution
from ceem_mc.models.routes.pricing.pricer import Effort
from ceem_mc.models.routes.tree.pacing import Pacing
from ceem_mc.models.routes.tree.proof import NodeProof, cutoff
from ceem_mc.models.routes.tree.strengthening import shed_subset_rows


class Bounding:
    """It hands each certificate to the proof. A solution is None if the LP was left unsolved.

    `cutoff` is that of the master's linear form, as of the last `follow_plan`.
    """

    def __init__(self, generator: Generator, proof: NodeProof, pacing: Pacing) -> None:
        self.generator, self.proof, self.pacing = generator, proof, pacing
        self.tuning, self.deadline = pacing.tuning, pacing.deadline
        self.cutoff = cutoff(proof.bracket, generator.master.form)

    def follow_plan(self, aim: float) -> None:
        """Put the linear form at our plan's cost, or at `aim` if that is lower."""
        bracket, master = self.proof.bracket, self.generator.master
        form = bracket.objective.linear_form(level_for(bracket.cost, aim))
        self.cutoff = cutoff(bracket, form)
        if form != master.form:
            master.set_form(form)
            self.generator.estimate = -math.inf

    def converge(self) -> Solution | None:
        """Again with dearer artificial columns, for as long as the LP leans on them."""
        while True:
            self.generator.certificate = None
            if self.generator.pool is None:
                solution = self._by_labelling()
            else:
                solution = self._generate(Effort.EXACT, self.tuning.pool_slack)
            self._record()
            is_propped = solution and solution.uses_artificials and not self.proof.closed
            if not (is_propped and self.generator.master.raise_artificials()):
                return solution

    def converge_roughly(self, haste: Deadline) -> Solution | None:
        """A few quick rounds, and more while the duals are far off.

        Cuts from such an LP get duals that reward circling, and then it may never converge.
        """
        generator, tuning, pacing = self.generator, self.tuning, self.pacing
        far = tuning.hasty_lag * pacing.leg * pacing.sensors
        for _ in range(1 + tuning.hasty_repeats):
            solution = generator.converge(
                Effort.QUICK, self.cutoff, tuning.hasty_slack, haste, tuning.hasty_rounds
            )
            if solution is None or solution.value - generator.estimate <= far:
                break
        return solution

    def _by_labelling(self) -> Solution | None:
        generator, pacing, tuning = self.generator, self.pacing, self.tuning
        rough = pacing.heuristic_deadline()
        if pacing.sensors > tuning.sensors_without_quick:
            rounds = tuning.hasty_rounds if generator.is_boxed else math.inf
            generator.converge(Effort.QUICK, self.cutoff, tuning.quick_slack, rough, rounds)
        slack = tuning.careful_slack_in_box if generator.is_boxed else tuning.careful_slack
        solution = generator.converge(Effort.CAREFUL, self.cutoff, slack, rough)
        if solution and pacing.exact_is_slow and generator.master.cuts.subset_rows:
            solution = generator.converge(Effort.DEEP, self.cutoff, tuning.rough_slack, rough)
        if solution is None or solution.value >= self.cutoff:
            return self.price_exactly(thorough=True)
        is_ending = pacing.is_ending
        is_due = (pacing.exact_is_affordable or is_ending) and not self._can_wait(solution)
        if is_due or generator.estimate >= self.cutoff:
            return self.price_exactly(thorough=is_ending)
        return solution

    def _generate(self, effort: Effort, slack: float) -> Solution | None:
        return self.generator.converge(effort, self.cutoff, slack, self.deadline)

    def _can_wait(self, solution: Solution) -> bool:
        bracket, lowest = self.proof.bracket, self.proof.lowest_cost
        at_best = bracket.cost_bound(self.generator.master.form, solution.value)
        return self.pacing.exact_can_wait(at_best - lowest, bracket.cost - lowest)

    def price_exactly(self, *, thorough: bool) -> Solution | None:
        """If subset rows crowd the labels out, it sheds some and tries again."""
        generator, pacing, deadline = self.generator, self.pacing, self.deadline
        while True:
            began = deadline.elapsed
            generator.patience = pacing.patience if self._has_many_subset_rows else math.inf
            generator.restart(Effort.EXACT, deadline)
            pacing.last_exact = deadline.elapsed - began
            slack, rounds = pacing.exact_effort(thorough=thorough)
            if rounds >= 1:
                generator.return_to_anchor(deadline)
            solution = generator.converge(
                Effort.EXACT,
                self.cutoff,
                slack,
                deadline,
                rounds,
                restart=False,
                until=self.is_crowded,
            )
            generator.move_anchor()
            pacing.all_exact += deadline.elapsed - began
            self._record()
            if not (solution and self.is_crowded() and shed_subset_rows(generator, solution)):
                return solution
            generator.converge(
                Effort.DEEP, self.cutoff, self.tuning.rough_slack, deadline.part(0.5)
            )

    def is_crowded(self) -> bool:
        """Subset rows have made exact pricing overrun, or lose labels so that its bound lags."""
        generator, tuning = self.generator, self.tuning
        lag, gap = generator.estimate - generator.bound, abs(self.cutoff - generator.estimate)
        is_open = generator.bound < self.cutoff and generator.pool is None
        suffers = generator.was_cut_off or lag > tuning.crowded_lag * gap
        return suffers and is_open and self._has_many_subset_rows and not self.deadline.expired

    @property
    def _has_many_subset_rows(self) -> bool:
        return self.generator.master.cuts.subset_rows > self.tuning.few_subset_rows

    def keeps_up_with(self, solution: Solution) -> bool:
        """Whether the bound is near the LP's value. If not, a split would gain nothing."""
        gap = max(self.cutoff - solution.value, 0.0)
        allowed = self.tuning.allowed_lag * gap + 1e-5 * self.pacing.leg
        return min(solution.value, self.cutoff) - self.generator.bound <= allowed

    def _record(self) -> None:
        if self.generator.certificate:
            self.proof.record(self.generator.certificate)


def level_for(cost: float, aim: float = math.inf) -> float:
    """Without a plan it is 0, at which the search for one is steered by travel alone."""
    return min(cost, aim) if cost < math.inf else 0.0
