"""`solve` inside a worker, where a crash or a hang becomes a result. For trials and benchmarks."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ceem_mc.ground.errors import InputError, SolverError
from ceem_mc.problem import Result
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.constraints import Constraints
from ceem_mc.solving.user_code.plugins import LOADING_TIMEOUT
from ceem_mc.solving.user_code.proposals import Timed, keep_sparsely
from ceem_mc.solving.user_code.saved_plans import SavedPlans
from ceem_mc.solving.user_code.sources import (
    ITSELF,
    Sources,
    difference_from,
    function_digest,
    sources_of,
)
from ceem_mc.solving.user_code.watched import digest_of_file
from ceem_mc.solving.user_code.worker import Worker, WorkerError, patience

Value = TypeVar("Value")


class SetupError(InputError):
    """A worker cannot run a method at all. That is never the method's own failure."""


def prepare(worker: Worker, choice: Choice, expected: Sources | None = None) -> None:
    """Import and compile, off the clock, and check that the code is what the study began with."""
    _check_files(choice, expected)
    # A process holds one plug-in's code at most, so that no other run can be touched by it.
    tenant = (plugin := choice.plugin) and (plugin.name, plugin.source, plugin.folder)
    if worker.tenant != tenant:
        worker.close()
        worker.tenant = tenant
    if choice.spelling not in worker.prepared:
        _set_up(worker, choice, partial(_load, choice, expected))
        worker.prepared.add(choice.spelling)


def _check_files(choice: Choice, expected: Sources | None) -> None:
    """Before and after every run, so that no row comes from a file that the study never saw."""
    files, plans = (expected.files, expected.plans) if expected else ({}, {})
    try:
        now = choice.files()
        changed = [f for f in files if files[f] != (now.get(f) or digest_of_file(choice.home / f))]
        if isinstance(saved := choice.outside, SavedPlans):
            changed += [f"the plan for {s}" for s in plans if plans[s] != saved.digest_for(s)]
    except InputError as error:
        raise SetupError(str(error)) from None
    if changed:
        raise SetupError(
            f"cannot run {choice.name}: {changed[0]} is not what the study began with. If you "
            "changed it, run the command again; if a program writes it, put {seed} in its name"
        )


def survey(worker: Worker, choice: Choice, *, must_load: bool = True) -> Sources:
    """What a method rests on. Unless a plug-in `must_load`, its text alone may have to do."""
    files, plugin, outside = choice.files(), choice.plugin, choice.outside
    if isinstance(outside, SavedPlans):
        whole, plans = outside.digests()
        return Sources(whole, files=files, plans=plans)
    if plugin is None:
        return Sources({}, files=files | (outside.loaded_code() if outside else {}))
    try:
        prepare(worker, choice)
    except SetupError:
        if must_load:
            raise
    found = _set_up(worker, choice, partial(sources_of, plugin, choice.home))
    itself = {ITSELF: function_digest(plugin.function)} if plugin.function else {}
    return Sources({**itself, **found.own}, found.libraries, {**found.files, **files})


def sources_of_constraints(constraints: Constraints) -> dict[str, str]:
    """The digests of the code that they rest on."""
    plugin = constraints.plugin

    def survey_them() -> Sources:
        plugin.loaded()
        return sources_of(plugin, constraints.folder)

    with Worker() as worker:
        try:
            found = worker.call(survey_them, timeout=LOADING_TIMEOUT)
        except WorkerError as error:
            raise SetupError(f"cannot load {plugin.name}: it {error}") from error
    itself = {ITSELF: function_digest(plugin.function)} if plugin.function else {}
    return {**itself, **found.own, **found.files}


def _set_up(worker: Worker, choice: Choice, step: Callable[[], Value]) -> Value:
    try:
        return worker.call(step, timeout=LOADING_TIMEOUT if choice.plugin else math.inf)
    except WorkerError as error:
        raise SetupError(f"cannot load {choice.name}: it {error}") from error
    except OSError as error:
        raise SetupError(f"cannot start a process for {choice.name}: {error}") from error
    except InputError as error:
        raise SetupError(str(error)) from error


def _load(choice: Choice, expected: Sources | None) -> None:
    if choice.plugin is None:
        choice.method.load(runs_itself=choice.outside is None)
        return
    choice.plugin.load(choice.options)
    if expected and (difference := difference_from(expected)):
        raise InputError(f"cannot run {choice.name}: {difference}")


def attempt(
    worker: Worker,
    choice: Choice,
    time_limit: float | None,
    work: Callable[[Choice], Value],
    expected: Sources | None = None,
    setup: float = 0.0,
) -> Value | Result:
    """What `work` returns in the worker, or else a result that records how it failed.

    If a plug-in yielded plans before its process was lost, `work` is done on those. It may take so
    many seconds of `setup` beside the time limit.
    """
    # Built-in methods keep their own limit, so only a stuck one should ever be killed.
    timeout = patience(time_limit) + (0 if choice.plugin else 30) + setup
    yielded: list[Timed] = []
    hosted, keep = choice.with_plugin(runs_in="worker"), partial(keep_sparsely, yielded)
    prepare(worker, choice, expected)
    try:
        return worker.call(work, hosted, timeout=timeout, on_note=keep)
    except WorkerError as error:
        ending = Outcome(message=f"{choice.name} {error}", failure=error.failure)
    except (InputError, SolverError) as error:
        ending, yielded = Outcome(message=str(error), failure="crash"), []
    finally:
        _check_files(choice, expected)
    if yielded and choice.plugin and not choice.plugin.salvage:
        ran = (time_limit or 0.0) if ending.failure == "timeout" else yielded[-1][0]
        ending = replace(ending, seconds_elsewhere=ran)
        salvaged = choice.with_plugin(salvage=(tuple(yielded), ending))
        return attempt(worker, salvaged, time_limit, work, expected, setup)
    return Result(
        method=choice.name,
        status="unknown",
        failure=ending.failure,
        message=ending.message,
        seconds=timeout if ending.failure == "timeout" and timeout < math.inf else 0.0,
    )
