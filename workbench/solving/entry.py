"""`solve`: run a method under its limits, then let the evaluator score what it made."""

import os
import warnings
from collections.abc import Callable
from typing import Any

from ceem_mc.ground.deadline import Deadline, OutOfTimeError
from ceem_mc.ground.errors import (
    InputError,
    PlanningNote,
    SolverError,
    checked_count,
    checked_number,
)
from ceem_mc.problem import Instance, Result, evaluate
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.result import OPTIMALITY_TOLERANCE
from ceem_mc.solving.methods import METHODS, check_options, check_size
from ceem_mc.solving.plugins import Plugin
from ceem_mc.solving.record import Method
from ceem_mc.solving.run import Run
from ceem_mc.solving.versions import library_versions


def solve(
    instance: Instance,
    method: str | Callable[..., Any] | Plugin = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Plan with a built-in method, a "file.py:function" or "module:function", or a function.

    Ctrl-C ends the solve early, and the result says `interrupted`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, such as read() returns, not {instance!r:.60}")
    chosen = find_method(method)
    options = {name: value for name, value in options.items() if value is not None}
    check_options(chosen, options)
    check_size(chosen, instance)
    if time_limit is None and "iterations" not in options:
        time_limit = chosen.default_time_limit
    seed = checked_count("seed", seed, least=0)
    threads = min(2, os.cpu_count() or 1) if threads is None else checked_count("threads", threads)
    chosen.check_installed()
    result = scored_run(
        instance,
        chosen.name,
        time_limit,
        lambda deadline: chosen.plan(instance, Run(deadline, seed, threads, options)),
    )
    return result.replace(seed=seed, options={**result.options, "threads": threads, **options})


def find_method(method: object) -> Method:
    if isinstance(method, str) and method in METHODS:
        return METHODS[method]
    plugin = Plugin.of(method, METHODS)
    # A function that the caller holds runs here, where it can be debugged.
    return Method(plugin.name, plugin.run_apart if isinstance(method, str) else plugin.run_here)


def scored_run(
    instance: Instance, name: str, time_limit: float | None, work: Callable[[Deadline], Outcome]
) -> Result:
    if time_limit is not None:
        time_limit = checked_number("the time limit", time_limit, least=0)
    deadline = Deadline(time_limit)
    with deadline.stopped_by_ctrl_c(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PlanningNote)
        try:
            outcome = work(deadline)
        except OutOfTimeError:
            outcome = Outcome()
        seconds = deadline.elapsed
        result = _judge(instance, outcome, deadline)
    for other in caught:
        if other.category is not PlanningNote:
            warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return result.replace(
        method=name,
        seconds=seconds,
        notes=tuple(str(note.message) for note in caught if note.category is PlanningNote),
        interrupted=deadline.stopped,
        options={"time_limit": time_limit},
        versions=dict(library_versions()),
    )


def _judge(instance: Instance, outcome: Outcome, deadline: Deadline) -> Result:
    if outcome.plan is None:
        cause = "interrupted" if deadline.stopped else "the time ran out"
        return Result(
            method="",
            status="infeasible" if outcome.infeasible else "unknown",
            bound=outcome.bound,
            message=outcome.message
            or (f"{cause} before " if deadline.expired else "stopped before ")
            + "any plan was found",
            failure=outcome.failure,
            instance=instance.name,
            rules=instance.rules,
            theta=instance.theta,
        )
    result = evaluate(instance, outcome.plan).replace(message=outcome.message)
    if outcome.bound is None or result.efficiency is None:
        return result
    if not result.feasible or outcome.bound < result.efficiency - OPTIMALITY_TOLERANCE:
        raise SolverError("the evaluator contradicts the solver's plan or bound")
    proven = outcome.bound - result.efficiency <= OPTIMALITY_TOLERANCE
    bound = max(outcome.bound, result.efficiency)
    return result.replace(bound=bound, status="optimal" if proven else "feasible")
