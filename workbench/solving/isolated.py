"""`solve` inside a worker, where a crash or a hang becomes a result. For trials and benchmarks."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ceem_mc.ground.errors import InputError, SolverError
from ceem_mc.problem import Result
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.plugins import LOADING_TIMEOUT, Plugin
from ceem_mc.solving.user_code.proposals import Timed
from ceem_mc.solving.user_code.sources import (
    ITSELF,
    Sources,
    difference_from,
    function_digest,
    sources_of,
)
from ceem_mc.solving.user_code.worker import Worker, WorkerError, patience

Value = TypeVar("Value")
_PLANS_SALVAGED = 200


class SetupError(InputError):
    """A worker cannot run a method at all. That is never the method's own failure."""


def prepare(worker: Worker, choice: Choice, expected: Sources | None = None) -> None:
    """Import and compile, off the clock, and check that the code is what the study began with."""
    _check_files(choice, expected)
    _make_room(worker, choice.plugin)
    if choice.spelling not in worker.prepared:
        _set_up(worker, choice, partial(_load, choice, expected))
        worker.prepared.add(choice.spelling)


def _check_files(choice: Choice, expected: Sources | None) -> None:
    """Before every run, as a program may be rebuilt in the middle of a study."""
    if choice.base == "saved" and expected:
        # Each row reads only its own file, and the next command sees any change.
        return
    try:
        files = choice.files()
    except InputError as error:
        raise SetupError(str(error)) from None
    for name, digest in expected.files.items() if expected else ():
        if files.get(name) != digest:
            raise SetupError(
                f"cannot run {choice.name}: {name} is not what the study began with. If it was "
                "rebuilt, run the command again; if the program writes it, put {seed} in its name"
            )


def survey(worker: Worker, choice: Choice, *, must_load: bool = True) -> Sources:
    """What a method rests on. Unless a plug-in `must_load`, its text alone may have to do."""
    files, plugin = choice.files(), choice.plugin
    if plugin is None:
        return Sources({}, files=files)
    try:
        prepare(worker, choice)
    except SetupError:
        if must_load:
            raise
    found = _set_up(worker, choice, partial(_sources, plugin))._replace(files=files)
    if plugin.function is None:
        return found
    return found._replace(own={ITSELF: function_digest(plugin.function), **found.own})


def _make_room(worker: Worker, plugin: Plugin | None) -> None:
    """A process holds one plug-in's code at most, so that no other run can be touched by it."""
    tenant = plugin and (plugin.name, plugin.source, plugin.folder)
    if worker.tenant != tenant:
        worker.close()
        worker.tenant = tenant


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


def _sources(plugin: Plugin) -> Sources:
    if plugin.folder and plugin.folder not in sys.path:
        sys.path.append(plugin.folder)
    return sources_of(plugin)


def attempt(
    worker: Worker,
    choice: Choice,
    time_limit: float | None,
    work: Callable[[Choice], Value],
    expected: Sources | None = None,
) -> Value | Result:
    """What `work` returns in the worker, or else a result that records how it failed.

    If a plug-in yielded plans before its process was lost, `work` is done on those.
    """
    # Built-in methods keep their own limit, so only a stuck one should ever be killed.
    timeout = patience(time_limit) + (0 if choice.plugin else 30)
    yielded: list[Timed] = []

    def keep(timed: Timed) -> None:
        if len(yielded) >= _PLANS_SALVAGED:
            del yielded[1::2]
        yielded.append(timed)

    prepare(worker, choice, expected)
    try:
        return worker.call(
            work, choice.with_plugin(runs_in="worker"), timeout=timeout, on_note=keep
        )
    except WorkerError as error:
        ending = Outcome(message=f"{choice.name} {error}", failure=error.failure)
    except (InputError, SolverError) as error:
        ending, yielded = Outcome(message=str(error), failure="crash"), []
    if yielded and choice.plugin and not choice.plugin.salvage:
        ran = (time_limit or 0.0) if ending.failure == "timeout" else yielded[-1][0]
        ending = replace(ending, seconds_elsewhere=ran)
        salvaged = choice.with_plugin(salvage=(tuple(yielded), ending))
        return attempt(worker, salvaged, time_limit, work, expected)
    return Result(
        method=choice.name,
        status="unknown",
        failure=ending.failure,
        message=ending.message,
        seconds=timeout if ending.failure == "timeout" and timeout < math.inf else 0.0,
    )
