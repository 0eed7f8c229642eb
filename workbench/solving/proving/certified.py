"""A round's plan, with only so much of a bound as a certificate shows."""

import math

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.certificates.bracket import CertifiedBracket
from ceem_mc.models.certificates.claim import certified_outcome
from ceem_mc.models.certificates.ledger import Ledger
from ceem_mc.models.makespan import bound_makespan
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.proving import stages
from ceem_mc.solving.proving.proofs import has_ties, name_the_cause
from ceem_mc.solving.proving.schedules import SEARCHES, Stage, follow
from ceem_mc.solving.proving.stages import Proof

# The checker's labels have a bit for each of so many.
_SUBSET_ROWS = 64


def prove(instance: Instance, run: Run) -> Outcome:
    bracket = CertifiedBracket(instance)
    # The last is the one that counts.
    ledgers = [Ledger(bracket)]

    def routes(proof: Proof) -> None:
        _routes(ledgers, proof)

    proof = follow([*SEARCHES, Stage(routes)], bracket, run)
    ledger = ledgers[-1]
    cost = shown = ledger.lowest_cost()
    if bracket.objective.terms.on_makespan:
        cost = math.inf if bracket.infeasible else bracket.lowest_cost
    elif not (bracket.infeasible and shown == math.inf):
        cost = shown = min(shown, bracket.cost, bracket.lowest_cost)
    if has_ties(proof):
        stages.least_travel_among_ties(proof)
    bracket.infeasible, bracket.lowest_cost = cost == math.inf, cost
    if not (bracket.closed or run.deadline.expired):
        bracket.message = "a certificate can show no more than this; a solve without one may"
    name_the_cause(bracket, run)
    return certified_outcome(bracket, ledger.header(), ledger.lines(shown))


def _routes(ledgers: list[Ledger], proof: Proof) -> None:
    method = stages.routes_method(proof, Tuning(subset_rows_in_labels=_SUBSET_ROWS))

    def within_a_period(trial: RoundBracket, deadline: Deadline, most_work: float) -> None:
        method(trial, deadline, most_work, ledger=(ledger := Ledger(trial)))
        trial.infeasible &= ledger.lowest_cost() == math.inf
        ledgers.extend([ledger] * trial.infeasible)

    if proof.bracket.objective.terms.on_makespan:
        bound_makespan(proof.bracket, proof.run.deadline, within_a_period)
    else:
        method(proof.bracket, proof.run.deadline, ledger=ledgers[0])
