"""`solve`: run a method under its limits, then let the evaluator score what it made."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from ceem_mc.ground.deadline import Deadline, OutOfTimeError
from ceem_mc.ground.errors import (
    InputError,
    PlanningNote,
    SolverError,
    checked_count,
    checked_number,
)
from ceem_mc.ground.files import PathLike
from ceem_mc.ground.notebook import notebook_line
from ceem_mc.problem import Instance, Plan, Result, Status, evaluator
from ceem_mc.problem.completion import completed
from ceem_mc.problem.instance import check_instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.reachability import unreachable_notes
from ceem_mc.solving import certificates
from ceem_mc.solving.contract.history import History
from ceem_mc.solving.contract.record import Method
from ceem_mc.solving.contract.run import Run, checked_threads
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.naming.methods import METHODS, check_size
from ceem_mc.solving.user_code.constraints import constrained
from ceem_mc.solving.versions import library_versions


def solve(
    instance: Instance,
    method: str | Callable[..., Any] | Choice = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    threads: int | None = None,
    start: object = None,
    on_progress: Callable[[Any], object] | None = None,
    constraints: Callable[[Any], object] | str | None = None,
    certificate: PathLike | None = None,
    **options: Any,
) -> Result:
    """Plan with a method, and have the evaluator score what it made.

    Ctrl-C ends the solve early, and the result says `interrupted`.

    Args:
        instance: The problem.
        method: A built-in name, "file.py:function", "module:function", "program(command=...)" or a
            function.
        time_limit: In seconds: 30 for "auto", 10 for "search" and "pyvrp", and otherwise none.
        seed: For all that is random.
        threads: Cores to use: 2 unless given.
        start: A plan, a result or lists of indices to begin from.
        on_progress: It gets each new row of the history, perhaps from another thread, but one at a
            time. Without it, a notebook shows a line of progress.
        constraints: A function that adds to the instance's Pyomo model, or its name as for a
            method. The status and the bound then speak of that problem.
        certificate: A file to write, from which `verify` can establish the result's bound.
        **options: The method's own.
    """
    check_instance(instance)
    choice = Choice.of(method).with_options(options).checked()
    chosen = choice.method
    check_size(chosen, instance)
    if time_limit is None and not (choice.takes("iterations") and "iterations" in choice.options):
        time_limit = chosen.default_time_limit
    seed = checked_count("seed", seed, least=0)
    threads = checked_threads(threads)
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function of one row, not {on_progress!r:.60}")
    instance = constrained(instance, constraints)
    begun = {} if start is None else _checked_start(instance, chosen, start)

    if certificate is not None:
        certificates.check_request(instance, choice, certificate)
    outcomes: list[Outcome] = []

    def work(run: Run) -> Outcome:
        run = replace(run, seed=seed, threads=threads, options=choice.options, **begun)
        outcomes.append(chosen.plan(instance, replace(run, certifies=certificate is not None)))
        return outcomes[0]

    result = scored_run(instance, choice.name, time_limit, work, on_progress)
    recorded = {**result.options, "threads": threads, **choice.options}
    result = result.replace(seed=seed, options=recorded)
    if certificate is not None:
        certificates.write(certificate, instance, result, outcomes[0])
    return result


def evaluate(
    instance: Instance,
    plan: Plan | Result | Mapping[str, Any],
    *,
    constraints: Callable[[Any], object] | str | None = None,
) -> Result:
    """Score a plan, and name each rule that it breaks.

    Args:
        instance: The problem, whose rules and objective apply.
        plan: A plan, a result, or a mapping with "routes". A route there that has no "energy" gets
            its best amounts; in continuous operation, each of its stops fills.
        constraints: As for `solve`. One that is broken is named under the rule "custom".
    """
    check_instance(instance)
    instance = constrained(instance, constraints)
    return evaluator.evaluate(instance, completed(instance, plan))


def _checked_start(instance: Instance, method: Method, start: object) -> dict[str, Any]:
    from ceem_mc.solving.user_code.proposals import Proposals

    if not method.takes_start:
        takers = ", ".join(name for name, other in METHODS.items() if other.takes_start)
        raise InputError(f"the method {method.name} takes no start; these do: {takers}")
    return Proposals(instance).start(start)


def scored_run(
    instance: Instance,
    name: str,
    time_limit: float | None,
    work: Callable[[Run], Outcome],
    on_progress: Callable[[Any], object] | None = None,
) -> Result:
    if time_limit is not None:
        time_limit = checked_number("the time limit", time_limit, least=0)
    deadline = Deadline(time_limit)
    history = History(deadline, on_progress, instance.aim)
    shown = nullcontext() if on_progress else notebook_line(history.in_words)
    with shown, deadline.stopped_by_ctrl_c(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PlanningNote)
        try:
            outcome = work(Run(deadline, history=history))
        except OutOfTimeError:
            outcome = Outcome()
        seconds = max(deadline.elapsed, outcome.seconds_elsewhere)
        result = _judge(instance, outcome, deadline).replace(seconds=seconds)
    for other in caught:
        if other.category is not PlanningNote:
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return result.replace(
        method=name,
        notes=(
            *unreachable_notes(instance),
            *_survival_notes(instance, result),
            *outcome.notes,
            *(str(note.message) for note in caught if note.category is PlanningNote),
        ),
        interrupted=deadline.stopped,
        options={"time_limit": time_limit},
        versions=dict(library_versions()),
        history=history.ending_in(result),
    )


def _survival_notes(instance: Instance, result: Result) -> list[str]:
    if instance.is_continuous or not 0 < len(result.dead) == len(instance.threatened):
        return []
    from ceem_mc.models.unsavable import unsavable_notes
    from ceem_mc.problem.scaled import Scaled

    is_proven = result.status == "optimal" and not instance.additions
    return unsavable_notes(Scaled.of(instance.plain), is_proven=is_proven)


def _judge(instance: Instance, outcome: Outcome, deadline: Deadline) -> Result:
    if outcome.plan is None:
        cause = "interrupted" if deadline.stopped else "the time ran out"
        return Result.on(
            instance,
            method="",
            status="infeasible" if outcome.infeasible else "unknown",
            message=outcome.message
            or (f"{cause} before " if deadline.expired else "stopped before ")
            + "any plan was found",
            failure=outcome.failure,
            value_bound=outcome.bound,
        )
    result = evaluator.evaluate(instance, outcome.plan).replace(
        message=outcome.message, failure=outcome.failure, repair=outcome.repair
    )
    value, objective = result.value, instance.aim
    if outcome.bound is None or value is None:
        return result
    if not result.feasible or objective.beats(value, outcome.bound):
        raise SolverError("the evaluator contradicts the solver's plan or bound")
    status: Status = "feasible" if objective.beats(outcome.bound, value) else "optimal"
    return result.replace(status=status, value_bound=objective.best(outcome.bound, value))
