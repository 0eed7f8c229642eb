"""The one job that every suite and backend runs: solve a case with a method, and record it."""

import json
import tempfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from ceem_mc.benchmarks.anonymity import without_paths
from ceem_mc.benchmarks.running.facts import facts_of
from ceem_mc.benchmarks.study import Case
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.result import as_json
from ceem_mc.solving import solve
from ceem_mc.solving.isolated import attempt
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.constraints import Constraints
from ceem_mc.solving.user_code.sources import Sources
from ceem_mc.solving.user_code.worker import Worker

Value = TypeVar("Value")


@dataclass(frozen=True)
class Job:
    """`theta` replaces the case's, for the reference at a floor that some plan attained.

    With `replay`, the case is replayed with those settings, and the time limit is for each plan.
    """

    key: str
    case: Case
    method: Choice
    time_limit: float
    seed: int
    sources: Sources | None = None
    theta: float | None = None
    replay: Mapping[str, Any] | None = None
    constraints: Constraints | None = None
    certifies: bool = False


class Finished(NamedTuple):
    """`facts` are what tables need; `result` is the whole result, as zlib-compressed JSON.

    A `certificate` is compressed in the same way.
    """

    key: str
    facts: dict[str, Any]
    result: bytes
    certificate: bytes | None = None


# Yields outcomes as they finish: together, if they finished while the caller was busy.
Backend = Callable[[Sequence[Job]], Iterator[list[Finished]]]


def all_waiting(answers: "SimpleQueue[Value]", timeout: float) -> list[Value]:
    """Those that have come, or else the next to come in time."""
    try:
        return [answers.get(timeout=timeout) for _ in range(max(1, answers.qsize()))]
    except Empty:
        return []


def run_job(job: Job, worker: Worker) -> Finished:
    """A method's failure is a row. A failure of the set-up raises SetupError."""
    if job.replay is not None:
        return _replay(job, job.replay, worker)
    done = _attempt(job, worker, partial(_execute, job))
    return done if isinstance(done, Finished) else _finished(job, None, done)


def _attempt(job: Job, worker: Worker, work: Callable[[Choice], Value]) -> Value | Result:
    setup = job.constraints.seconds_for(job.case.instance()) if job.constraints else 0.0
    run = partial(attempt, worker, job.method, job.time_limit, work, job.sources, setup)
    kills, done = worker.kills, run()
    # The process may have been killed from outside. A true crash will happen again.
    return run() if worker.kills > kills else done


def _execute(job: Job, method: Choice) -> Finished:
    instance = job.case.instance_for(method.name, method.options)
    if job.theta is not None:
        instance = instance.replace(theta=job.theta)
    run = partial(solve, instance, method, job.time_limit, job.seed, threads=1)
    if not job.certifies:
        return _finished(job, instance, run(constraints=job.constraints))
    # The worker may be on a machine that does not have the study's folder.
    with tempfile.TemporaryDirectory() as folder:
        finished = _finished(job, instance, run(certificate=(file := Path(folder, "proof"))))
        return finished._replace(certificate=zlib.compress(file.read_bytes(), 1))


def _replay(job: Job, settings: Mapping[str, Any], worker: Worker) -> Finished:
    """Each plan is an attempt of its own, so a crash costs one round."""
    from ceem_mc.benchmarks.running.replays import replayed

    def plan(now: Instance, number: int) -> Result:
        work = partial(solve, now, time_limit=job.time_limit, seed=job.seed + number, threads=1)
        return _anonymous(_attempt(job, worker, work))

    return _packed(job, *replayed(job.case.instance(), settings, plan))


def _finished(job: Job, instance: Instance | None, result: Result) -> Finished:
    result = _anonymous(result)
    return _packed(job, facts_of(instance, result), result.to_dict())


def _anonymous(result: Result) -> Result:
    return result.replace(
        message=without_paths(result.message),
        constraints=result.constraints and without_paths(result.constraints),
        notes=tuple(map(without_paths, result.notes)),
        options=without_paths(as_json(dict(result.options))),
    )


def _packed(job: Job, facts: dict[str, Any], document: dict[str, Any]) -> Finished:
    # How long a saved plan takes to read says nothing of how long it took to make.
    facts |= {"seconds": None, "curve": []} if job.method.base == "saved" else {}
    return Finished(job.key, facts, zlib.compress(json.dumps(document).encode(), 1))
