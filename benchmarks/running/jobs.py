"""The one job that every suite and backend runs: solve a case with a method, and record it."""

import json
import statistics
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from ceem_mc.benchmarks.study import Case
from ceem_mc.problem import Instance, Plan, Result
from ceem_mc.problem.evaluator import spending
from ceem_mc.problem.objective import OBJECTIVES
from ceem_mc.solving import solve
from ceem_mc.solving.choice import Choice
from ceem_mc.solving.isolated import attempt
from ceem_mc.solving.sources import Sources
from ceem_mc.solving.worker import Worker

_CURVE_POINTS = 40
# Further facts about each plan, by the name of their column.
Measures = Mapping[str, Callable[[Instance, Plan], float]]


@dataclass(frozen=True)
class Job:
    """`theta` replaces the case's, for the reference at a floor that some plan attained."""

    key: str
    case: Case
    method: Choice
    time_limit: float
    seed: int
    sources: Sources | None = None
    theta: float | None = None
    measures: Measures = field(default_factory=dict)


class Finished(NamedTuple):
    """`facts` are what tables need; `result` is the whole result, as zlib-compressed JSON."""

    key: str
    facts: dict[str, Any]
    result: bytes


# Yields each job's outcome as it finishes.
Backend = Callable[[Sequence[Job]], Iterator[Finished]]


def run_job(job: Job, worker: Worker) -> Finished:
    """A method's failure is a row. A failure of the set-up raises SetupError."""
    run = partial(attempt, worker, job.method, job.time_limit, partial(_execute, job), job.sources)
    deaths, done = worker.signal_deaths, run()
    if worker.signal_deaths > deaths:
        # The process may have been killed from outside. A true crash will happen again.
        done = run()
    return done if isinstance(done, Finished) else _finished(job, None, done)


def _execute(job: Job, method: Choice) -> Finished:
    instance = job.case.instance_for(method.name, method.options)
    if job.theta is not None:
        instance = instance.replace(theta=job.theta)
    return _finished(job, instance, solve(instance, method, job.time_limit, job.seed, threads=1))


def _finished(job: Job, instance: Instance | None, result: Result) -> Finished:
    document = result.to_dict()
    kept = ("status", "efficiency", "bound", "charging_energy", "moving_energy", "seconds", "theta")
    facts = {key: document[key] for key in (*kept, "value", "value_bound", "failure", "message")}
    facts["broken"] = sorted({violation.rule for violation in result.violations})
    facts["curve"] = _curve(result)
    if instance and result.plan:
        spent = spending(instance, result.plan)
        moving = [each.moving for each in spent]
        facts["attained_theta"] = max(0.0, min(each.charging for each in spent) / instance.e_max)
        facts["travel_imbalance"] = statistics.pstdev(moving) / (statistics.fmean(moving) or 1.0)
        if instance.timing and instance.timing.horizon:
            facts["dead"] = len(result.dead)
        facts |= {name: measure(instance, result.plan) for name, measure in job.measures.items()}
    return Finished(job.key, facts, zlib.compress(json.dumps(document).encode(), 1))


def _curve(result: Result) -> list[tuple[float, float]]:
    """When the value changed, and to what. Without a feasible plan it is the objective's worst."""
    worst = OBJECTIVES[result.objective].worst
    steps = [(0.0, worst)]
    for moment in result.history:
        if (value := worst if moment.value is None else moment.value) != steps[-1][1]:
            steps.append((moment.seconds, value))
    stride = 1 + len(steps) // _CURVE_POINTS
    return [*steps[1:-1:stride], *steps[1:][-1:]]
