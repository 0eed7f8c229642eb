"""`solve` inside a worker, where a crash or a hang becomes a result. For trials and benchmarks."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ceem_mc.ground.errors import InputError, SolverError
from ceem_mc.problem import Result
from ceem_mc.problem.result import Failure
from ceem_mc.solving.methods import METHODS
from ceem_mc.solving.plugins import Plugin
from ceem_mc.solving.worker import Worker, WorkerError, patience

# A built-in method's name, or a plug-in.
Portable = str | Plugin
Value = TypeVar("Value")
LOADING_TIMEOUT = 120


def portable(method: object, folder: Path = Path()) -> Portable:
    built_in = isinstance(method, str) and method in METHODS
    return str(method) if built_in else Plugin.of(method, METHODS, folder)


def name_of(method: Portable) -> str:
    return method if isinstance(method, str) else method.name


def prepare(worker: Worker, method: Portable) -> None:
    """Import and compile, off the clock. A method that cannot be loaded is bad input."""
    if name_of(method) not in worker.prepared:
        timeout = math.inf if isinstance(method, str) else LOADING_TIMEOUT
        try:
            worker.call(_warm_up, method, timeout=timeout)
        except WorkerError as error:
            raise InputError(f"cannot load {name_of(method)}: it {error}") from error
        worker.prepared.add(name_of(method))


def _warm_up(method: Portable) -> None:
    if isinstance(method, Plugin):
        method.load()
    else:
        METHODS[method].load()


def attempt(
    worker: Worker, method: Portable, time_limit: float | None, work: Callable[[], Value]
) -> Value | Result:
    """What `work` returns in the worker, or else a result that records how it failed."""
    # Built-in methods keep their own limit, so only a stuck one should ever be killed.
    timeout = patience(time_limit) + (30 if isinstance(method, str) else 0)
    failure: Failure
    try:
        prepare(worker, method)
        return worker.call(work, timeout=timeout)
    except WorkerError as error:
        failure, message = error.failure, f"{name_of(method)} {error}"
    except (InputError, SolverError) as error:
        failure, message = "crash", str(error)
    seconds = timeout if failure == "timeout" and timeout < math.inf else 0.0
    return Result(
        method=name_of(method), status="unknown", failure=failure, message=message, seconds=seconds
    )
