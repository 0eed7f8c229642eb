"""`solve` inside a worker, where a crash or a hang becomes a result. For trials and benchmarks."""

import math
from collections.abc import Mapping
from typing import Any

from ceem_mc.problem import InputError, Instance, Result, SolverError, generate
from ceem_mc.problem.result import Failure
from ceem_mc.solving.entry import solve
from ceem_mc.solving.methods import METHODS
from ceem_mc.solving.plugins import Plugin
from ceem_mc.solving.worker import Worker, WorkerError, patience

# A built-in method's name, or a plug-in.
Portable = str | Plugin
LOADING_TIMEOUT = 120


def portable(method: object) -> Portable:
    return method if isinstance(method, str) and method in METHODS else Plugin.of(method, METHODS)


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
        return
    METHODS[method].load()
    if method in ("ring", "eight"):
        solve(generate(8, 2), method)
    elif method in ("auto", "exact", "routes", "dinkelbach"):
        solve(generate(6, 2), "routes")
        solve(generate(6, 2), "dinkelbach")
    elif method in ("search", "linearized", "ring+repair", "eight+repair"):
        solve(generate(6, 2), "search", iterations=1)


def solve_apart(
    worker: Worker,
    instance: Instance,
    method: Portable,
    time_limit: float | None,
    seed: int,
    options: Mapping[str, Any],
) -> Result:
    # Built-in methods keep their own limit, so only a stuck one should ever be killed.
    timeout = patience(time_limit) + (30 if isinstance(method, str) else 0)
    failure: Failure
    try:
        prepare(worker, method)
        return worker.call(_solve, instance, method, time_limit, seed, options, timeout=timeout)
    except WorkerError as error:
        failure, message = error.failure, f"{name_of(method)} {error}"
    except (InputError, SolverError) as error:
        failure, message = "crash", str(error)
    return Result(
        method=name_of(method),
        status="unknown",
        failure=failure,
        message=message,
        seconds=timeout if failure == "timeout" else 0.0,
        instance=instance.name,
        rules=instance.rules,
        theta=instance.theta,
        seed=seed,
    )


def _solve(
    instance: Instance, method: Any, time_limit: float | None, seed: int, options: Mapping[str, Any]
) -> Result:
    return solve(instance, method, time_limit, seed, **{"threads": 1, **options})
