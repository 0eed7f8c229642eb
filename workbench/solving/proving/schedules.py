"""Each method that returns a bound, as a list of stages that stops once the bracket is closed."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.ground.trace import untraced
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.solver.highs import OutOfRangeError
from ceem_mc.models.subsets import suits_subsets
from ceem_mc.problem.added.intake import THE_OBJECTIVE
from ceem_mc.problem.objective import OwnObjective
from ceem_mc.solving.contract.history import History
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.proving import stages
from ceem_mc.solving.proving.outlook import MODEL_LIMITS, SMALL, USUALLY_PROVEN, Outlook, Prospect
from ceem_mc.solving.proving.relaxations import Rows, bound_by_cases, cases_of
from ceem_mc.solving.proving.stages import Proof
from ceem_mc.solving.proving.warming import compiling_routes_aside

# Of the time that is left, for a bound without some of a user's rows, and for their cases.
_PLAIN_SHARE, _CASES_SHARE = 0.35, 0.7


@dataclass(frozen=True)
class Stage:
    work: Callable[[Proof], None]
    when: Callable[[Proof], bool] = lambda proof: True


def _time_left(proof: Proof) -> bool:
    return not proof.run.deadline.expired


def _with_prospect(
    least: Prospect, most: Prospect = Prospect.PROOF_AT_ONCE
) -> Callable[[Proof], bool]:
    return lambda proof: least <= proof.outlook.prospect <= most


def _heuristic(work: Callable[[Proof], None], when: Callable[[Proof], bool]) -> Stage:
    return Stage(work, lambda proof: not proof.is_cold and when(proof))


def _needs_no_start(proof: Proof) -> bool:
    scaled, has_time = proof.bracket.scaled, proof.run.deadline.remaining >= 5
    return proof.outlook.routes and scaled.sensors <= SMALL and has_time and not scaled.is_ordered


def _has_relaxation(proof: Proof) -> bool:
    hard = proof.bracket.scaled.hard
    return bool(hard and THE_OBJECTIVE not in hard and proof.run.options.get("routes", True))


def without_hard_additions(proof: Proof) -> None:
    instance = proof.bracket.instance
    if additions := instance.additions:
        has_model = not MODEL_LIMITS[stages.formulation_for(instance)].excess(instance)
        is_last = not (has_model or cases_of(additions))
        _by_portfolio(proof, [additions.rows], 1.0 if is_last else _PLAIN_SHARE)


def case_by_case(proof: Proof) -> None:
    additions = proof.bracket.instance.additions
    if additions and (cases := cases_of(additions)) is not None:
        proof.ways.add("cases")
        _by_portfolio(proof, cases, _CASES_SHARE)


def _by_portfolio(proof: Proof, cases: Sequence[Rows], share: float) -> None:
    bracket, run = proof.bracket, proof.run

    def solve(relaxed: RoundBracket, deadline: Deadline) -> None:
        follow(PORTFOLIO, relaxed, replace(run, deadline=deadline, history=History(deadline)))

    bound_by_cases(bracket, cases, solve, run.deadline.part(share))


def _may_get_no_bound(proof: Proof) -> bool:
    """Under a user's limits, the first exact pricing of a large instance may not end in time."""
    scaled, limit = proof.bracket.scaled, proof.run.deadline.limit
    is_large = bool(scaled.added) and scaled.sensors > USUALLY_PROVEN and not proof.unlimited
    return is_large and Outlook.of(scaled, _PLAIN_SHARE * limit).routes


def without_additions(proof: Proof) -> None:
    def solve(plain: RoundBracket, deadline: Deadline) -> None:
        stages.routes(replace(proof, bracket=plain, run=replace(proof.run, deadline=deadline)))

    with untraced():
        bound_by_cases(proof.bracket, [()], solve, proof.run.deadline.part(_PLAIN_SHARE))


_at_once = _with_prospect(Prospect.PROOF_AT_ONCE)
_proof_in_doubt = _with_prospect(Prospect.TIGHT_BOUND, Prospect.PROOF_POSSIBLE)
_no_proof = _with_prospect(Prospect.LP_BOUND, Prospect.TIGHT_BOUND)

EVIDENT = Stage(stages.evident_infeasibility)
_START = Stage(stages.given_start, lambda p: p.run.start is not None)
_NOT_ENDLESS = Stage(stages.refuse_endless_solve, lambda p: p.unlimited and _no_proof(p))
_MEANWHILE = (
    _heuristic(stages.search_aside, lambda p: p.run.threads > 1 and not p.unlimited),
    _heuristic(stages.search_in_turn, lambda p: p.run.threads == 1 and not p.unlimited),
)
_FIRST = (
    EVIDENT,
    _START,
    Stage(stages.nearest_legs, lambda p: not isinstance(p.bracket.objective, OwnObjective)),
    Stage(stages.workload, lambda p: p.bracket.scaled.is_timed),
)
PORTFOLIO = (
    *_FIRST,
    Stage(stages.subsets, lambda p: suits_subsets(p.bracket.scaled)),
    _heuristic(stages.brief_routes, _needs_no_start),
    _NOT_ENDLESS,
    _heuristic(stages.opening_search, _with_prospect(Prospect.TIGHT_BOUND)),
    Stage(stages.routes, _at_once),
    *_MEANWHILE,
    Stage(stages.brief_lp_bound, lambda p: p.outlook.prospect is Prospect.PROOF_LIKELY),
    Stage(stages.half_time_lp_bound, _proof_in_doubt),
    Stage(stages.full_time_lp_bound, lambda p: p.outlook.prospect is Prospect.LP_BOUND),
    Stage(
        stages.warn_of_long_solve,
        lambda p: p.unlimited and _proof_in_doubt(p) and p.bracket.scaled.chargers > 1,
    ),
    Stage(without_additions, _may_get_no_bound),
    Stage(stages.routes, lambda p: p.outlook.routes and not _at_once(p)),
    Stage(stages.dinkelbach, lambda p: p.outlook.arcs and _time_left(p)),
    _heuristic(stages.closing_search, lambda p: not p.unlimited and _time_left(p)),
)
_OPENING = (*_FIRST, _heuristic(stages.opening_search, lambda p: True))
ROUTES = (*_OPENING, Stage(stages.routes))
_RELAXED = (*_OPENING, Stage(without_hard_additions, _has_relaxation))
DINKELBACH = (*_RELAXED, Stage(stages.narrowed_dinkelbach))
LINEARIZED = (*_RELAXED, Stage(stages.linearized))
WITH_HARD_ADDITIONS = (
    *_RELAXED,
    Stage(case_by_case, _has_relaxation),
    Stage(stages.model_with_additions),
)
# Plans alone, for a proof that goes into a certificate.
SEARCHES = (_NOT_ENDLESS, _START, _OPENING[-1], *_MEANWHILE)
# As a check on the other methods, it takes neither a start nor a bound from them.
MINLP = (EVIDENT, Stage(stages.minlp))


def follow(schedule: Sequence[Stage], bracket: RoundBracket, run: Run) -> Proof:
    if bracket.scaled.hard and schedule is PORTFOLIO:
        schedule = WITH_HARD_ADDITIONS
    bracket.on_plan, bracket.on_bound = run.history.improve, run.history.tighten
    with ExitStack() as cleanup:
        if bracket.scaled.sensors > USUALLY_PROVEN:
            # Idle BLAS threads spin, on the very cores that pricing and the search need.
            with loading():
                cleanup.enter_context(threadpool_limits(1, "blas"))
        outlook = Outlook.of(bracket.scaled, run.deadline.limit)
        if outlook.routes and run.threads > 1 and schedule is not MINLP:
            cleanup.enter_context(compiling_routes_aside(bracket.scaled.is_ordered))
        proof = Proof(bracket, run, outlook, cleanup, Cores(run.threads))
        for stage in schedule:
            if not bracket.closed and stage.when(proof):
                try:
                    stage.work(proof)
                except OutOfRangeError as error:
                    # What it certified before still holds, and a later stage may cope.
                    bracket.message = str(error)
                bracket.trace(run.deadline, "stage", ended=stage.work.__name__)
    return proof
