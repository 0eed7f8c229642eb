"""A schedule and a bound for continuous operation, side by side in one bracket."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.schedules.search import Quest, search
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.certificates.claim import certified_outcome
from ceem_mc.models.certificates.schedules import RowLedger
from ceem_mc.models.continuous.bounds import bound_by_counting, bound_by_model
from ceem_mc.models.continuous.workload import Workload
from ceem_mc.models.solver.highs import OutOfRangeError
from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.network import Network
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.run import Run

# For the model: a share of the time, and the most seconds without a limit.
_MODEL_SHARE, _MODEL_SECONDS = 0.3, 20.0
# Moves for each threatened sensor, before anything else is started.
_OPENING_MOVES = 2_000


def _opened(
    instance: Instance, run: Run, ledger: RowLedger | None = None
) -> tuple[Bracket, Workload]:
    """With the bound that costs next to nothing, and with staying home or else the start."""
    bracket = Bracket(instance, 0.0 if instance.objective == "deaths" else -instance.horizon)
    # The checker rounds outward, and so cannot tell that a trip leaves exactly nothing to give.
    workload = Workload.of(Network.of(instance), 1e-10 if ledger else 0.0)
    bound_by_counting(bracket, workload, ledger)
    for plan in (Plan(), run.given):
        bracket.offer(plan)
    return bracket, workload


def _quest(bracket: Bracket, workload: Workload, deadline: Deadline, **settings: float) -> Quest:
    def bound() -> float:
        return bracket.value_at(bracket.lowest_cost)

    def best() -> float:
        return bracket.value_at(bracket.cost)

    start = bracket.plan if bracket.plan and bracket.plan.routes else None
    network = workload.network
    return Quest(bracket.instance, network, deadline, bound, best, bracket.offer, start, **settings)


def schedule(instance: Instance, run: Run) -> Outcome:
    """The method `search`. A bound only tells it when to stop."""
    bracket, workload = _opened(instance, run)
    quest = _quest(bracket, workload, run.deadline, **run.options)
    if "iterations" in run.options:
        # When a schedule is shown goes by the clock, which must not steer a run that is to repeat.
        quest = quest._replace(show=partial(run.history.offer, instance))
    bracket.on_plan = run.history.improve
    bracket.offer(search(quest, run.seed, run.threads))
    return Outcome(bracket.plan)


def schedule_and_bound(instance: Instance, run: Run) -> Outcome:
    ledger = RowLedger() if run.certifies else None
    bracket, workload = _opened(instance, run, ledger)
    bracket.on_plan, bracket.on_bound = run.history.improve, run.history.tighten
    assert bracket.result
    run.history.improve(bracket.result)
    run.history.tighten(bracket.value_at(bracket.lowest_cost))
    bracket.trace(run.deadline, "stage", ended="counting")

    def search_for(deadline: Deadline, seed: int, threads: int, **settings: float) -> None:
        if run.options.get("search", True):
            bracket.offer(search(_quest(bracket, workload, deadline, **settings), seed, threads))
            bracket.trace(deadline, "stage", ended="search")

    search_for(run.deadline.part(0.1), run.seed, 1, iterations=_OPENING_MOVES * len(workload.sites))
    rest = run.deadline.part()
    with ThreadPoolExecutor(1) as pool:
        aside = (
            pool.submit(search_for, rest, run.seed + 1, run.threads - 1)
            if run.threads > 1
            else None
        )
        try:
            _bound(bracket, workload, run, ledger)
            search_for(rest, run.seed + 2, 1)
            if aside:
                aside.result()
        finally:
            rest.stop()
    if run.options.get("search", True) and not (run.deadline.expired or bracket.message):
        bracket.message = "neither the schedule nor the bound was getting any better"
    return certified_outcome(bracket, {}, ledger.lines) if ledger else bracket.outcome()


def _bound(bracket: Bracket, workload: Workload, run: Run, ledger: RowLedger | None) -> None:
    share = _MODEL_SHARE if run.options.get("search", True) else 1.0
    most = _MODEL_SECONDS if run.deadline.limit == math.inf else math.inf
    if not (bracket.closed or run.deadline.expired):
        try:
            bound_by_model(bracket, workload, run.deadline.part(share, at_most=most), ledger)
        except OutOfRangeError as error:
            bracket.message = str(error)
        bracket.trace(run.deadline, "stage", ended="model")
