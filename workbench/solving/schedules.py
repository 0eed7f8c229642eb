"""Each method that returns a bound, as a list of stages that stops once the bracket is closed."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from threading import Semaphore

from threadpoolctl import threadpool_limits

from ceem_mc.ground.deadline import loading
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.solver.highs import OutOfRangeError
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving import stages
from ceem_mc.solving.run import Run
from ceem_mc.solving.stages import Proof


@dataclass(frozen=True)
class Stage:
    work: Callable[[Proof], None]
    when: Callable[[Proof], bool] = lambda proof: True


def _time_left(proof: Proof) -> bool:
    return not proof.run.deadline.expired


EVIDENT = Stage(stages.evident_infeasibility)
_FIRST = (
    EVIDENT,
    Stage(stages.given_start, when=lambda p: p.run.start is not None),
    Stage(stages.nearest_legs),
)
PORTFOLIO = (
    *_FIRST,
    Stage(stages.refuse_endless_solve, when=lambda p: p.unlimited and not p.provable),
    Stage(stages.opening_search, when=lambda p: p.goes_beyond_lp),
    Stage(stages.routes, when=lambda p: p.tiny and p.suits_routes),
    Stage(stages.search_aside, when=lambda p: p.run.threads > 1),
    Stage(stages.search_in_turn, when=lambda p: p.run.threads == 1),
    Stage(stages.brief_lp_bound, when=lambda p: p.proof_likely and not p.proof_is_near),
    Stage(stages.half_time_lp_bound, when=lambda p: p.goes_beyond_lp and not p.proof_likely),
    Stage(stages.full_time_lp_bound, when=lambda p: not p.goes_beyond_lp),
    Stage(stages.warn_of_long_solve, when=lambda p: p.unlimited and p.proof_may_take_long),
    Stage(stages.routes, when=lambda p: p.suits_routes and not p.tiny),
    Stage(stages.dinkelbach, when=lambda p: p.suits_arcs and _time_left(p)),
    Stage(stages.closing_search, when=lambda p: not p.unlimited and _time_left(p)),
)
_OPENING = (*_FIRST, Stage(stages.opening_search))
ROUTES = (*_OPENING, Stage(stages.routes))
DINKELBACH = (*_OPENING, Stage(stages.dinkelbach))
LINEARIZED = (*_OPENING, Stage(stages.linearized))
# As a check on the other methods, it takes neither a start nor a bound from them.
MINLP = (EVIDENT, Stage(stages.minlp))


def prove(instance: Instance, run: Run, schedule: Sequence[Stage]) -> Outcome:
    bracket = Bracket(instance)
    follow(schedule, bracket, run)
    return bracket.outcome()


def follow(schedule: Sequence[Stage], bracket: Bracket, run: Run) -> None:
    bracket.on_plan, bracket.on_bound = run.history.raise_efficiency, run.history.lower_bound
    with ExitStack() as cleanup:
        if bracket.scaled.sensors > stages.USUALLY_PROVEN:
            # Idle BLAS threads spin, on the very cores that pricing and the search need.
            with loading():
                cleanup.enter_context(threadpool_limits(1, "blas"))
        proof = Proof(bracket, run, cleanup, Semaphore(run.threads))
        for stage in schedule:
            if not bracket.closed and stage.when(proof):
                try:
                    stage.work(proof)
                except OutOfRangeError as error:
                    # What it certified before still holds, and a later stage may cope.
                    bracket.message = str(error)
