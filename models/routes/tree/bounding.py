"""A node's column generation: by beams first, then exactly, which alone gives a witness."""

import math

from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.master.generation import Generator
from ceem_mc.models.routes.master.lp import Solution
from ceem_mc.models.routes.tree.pacing import Pacing
from ceem_mc.models.routes.tree.proof import NodeProof, cutoff
from ceem_mc.models.routes.tree.strengthening import shed_subset_rows
from ceem_mc.models.routes.tuning import Beam
from ceem_mc.problem.objective import LinearForm

# In legs a sensor. Cuts from an LP whose estimate trails by more get duals that reward circling.
_FAR_OFF = 0.1


class Bounding:
    """It hands each witness to the proof. A solution is None if the LP was left unsolved.

    `cutoff` is that of the master's linear form, as of the last `follow_plan`.
    """

    def __init__(self, generator: Generator, proof: NodeProof, pacing: Pacing) -> None:
        self.generator, self.proof, self.pacing = generator, proof, pacing
        self.tuning, self.deadline = pacing.tuning, pacing.deadline
        self.cutoff = cutoff(proof.bracket, generator.master.form)

    def follow_plan(self, aim: float) -> None:
        bracket, master = self.proof.bracket, self.generator.master
        master.set_form(form_for(bracket, aim))
        self.cutoff, self.generator.witness = cutoff(bracket, master.form), None

    def converge_roughly(self) -> Solution | None:
        """A few quick rounds, and more while the duals are far off."""
        generator, tuning, pacing = self.generator, self.tuning, self.pacing
        for _ in range(8):
            solution = self._by_beam(tuning.quick, 2 * tuning.slack, tuning.rough_rounds)
            lag = solution.value - generator.estimate if solution else 0.0
            if lag <= _FAR_OFF * pacing.leg * pacing.sensors:
                break
        return solution

    def converge(self, *, to_the_end: bool) -> Solution | None:
        """Again with dearer artificial columns, for as long as the LP leans on them."""
        generator = self.generator
        while True:
            if generator.pool is None:
                solution = self._by_labelling(to_the_end)
            else:
                generator.restart(None, self.deadline)
                solution = self._exactly(self.tuning.slack / 10, math.inf)
            is_propped = solution and solution.uses_artificials and not self.proof.closed
            if not (is_propped and generator.master.raise_artificials()):
                return solution

    def keeps_up_with(self, solution: Solution) -> bool:
        """Whether the bound is near the LP's value. If not, a split would gain nothing."""
        allowed = max(self.cutoff - solution.value, 0.0) / 2 + 1e-5 * self.pacing.leg
        return min(solution.value, self.cutoff) - self.generator.bound <= allowed

    def _by_labelling(self, to_the_end: bool) -> Solution | None:
        """Exact pricing gets its share of the work. `to_the_end`, it and the careful beam take
        turns until they agree.
        """
        generator, pacing, tuning = self.generator, self.pacing, self.tuning
        if pacing.sensors > 2 * tuning.tiny:
            rounds = tuning.rough_rounds if generator.is_boxed else math.inf
            self._by_beam(tuning.quick, tuning.slack, rounds)
        while True:
            to_the_end |= pacing.end_is_near
            is_due = to_the_end or pacing.exact_is_due
            slack = tuning.slack if is_due or not generator.is_boxed else tuning.rough_slack
            solution = self._by_beam(generator.pricer.careful, slack, 2 * tuning.rough_rounds)
            to_the_end |= generator.estimate >= self.cutoff
            if solution and not (is_due or to_the_end):
                return solution
            began = pacing.work.done
            self._price_the_centre()
            slack = tuning.rough_slack if pacing.exact_is_dear else tuning.slack
            solution = self._exactly(slack, pacing.exact_rounds(to_the_end))
            is_lagging = not (solution and self.keeps_up_with(solution))
            pacing.note_exact(pacing.work.done - began, is_lagging=is_lagging)
            if not (solution and to_the_end) or generator.has_converged or self.proof.closed:
                return solution

    def _by_beam(self, beam: Beam, slack: float, rounds: float) -> Solution | None:
        deadline = self.pacing.for_beams()
        if deadline.expired:
            return None
        self.generator.restart(beam, deadline)
        return self.generator.converge(beam, self.cutoff, slack, deadline, rounds)

    def _exactly(self, slack: float, rounds: float) -> Solution | None:
        solution = self.generator.converge(None, self.cutoff, slack, self.deadline, rounds)
        if self.generator.witness:
            self.proof.record(self.generator.witness)
        return solution

    def _price_the_centre(self) -> None:
        """If subset rows crowd the labels out, it sheds some and tries again."""
        generator, pacing, pricer = self.generator, self.pacing, self.generator.pricer
        while True:
            by_beam = generator.estimate
            with pacing.first_exact_pricing():
                generator.restart(None, self.deadline)
            if pacing.is_worth_a_wider_beam(by_beam - generator.estimate, self.cutoff - by_beam):
                pricer.careful = pricer.careful.widened()
            if self.deadline.expired or not (self._is_crowded() and shed_subset_rows(generator)):
                return
            self._by_beam(pricer.careful, self.tuning.rough_slack, math.inf)

    def _is_crowded(self) -> bool:
        """Exact pricing ran out of room, so that its bound lags behind the routes that it found."""
        bound, estimate = self.generator.bound, self.generator.estimate
        allowed = 0.1 * abs(self.cutoff - estimate) + 1e-5 * self.pacing.leg
        return bound < self.cutoff and estimate - bound > allowed


def form_for(bracket: RoundBracket, aim: float = math.inf) -> LinearForm:
    """At our plan's cost, or at `aim` if that is lower. Without a plan the level is 0, at which the
    search for one is steered by travel alone.
    """
    return bracket.objective.linear_form(
        min(bracket.level, aim) if bracket.cost < math.inf else 0.0
    )
