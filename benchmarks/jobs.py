"""The one job that every suite and backend runs: solve a case with a method, and record it."""

import json
import statistics
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ceem_mc.benchmarks.study import Case
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.evaluator import spending
from ceem_mc.solving import solve
from ceem_mc.solving.isolated import Portable, attempt
from ceem_mc.solving.worker import Worker


@dataclass(frozen=True)
class Job:
    """`theta` replaces the case's, for the reference at a floor that some plan attained."""

    key: str
    case: Case
    method: Portable
    options: Mapping[str, Any]
    time_limit: float
    seed: int
    theta: float | None = None


class Finished(NamedTuple):
    """`facts` are what tables need; `result` is the whole result, as zlib-compressed JSON."""

    key: str
    facts: dict[str, Any]
    result: bytes


def run_job(job: Job, worker: Worker) -> Finished:
    deaths = worker.signal_deaths
    done = attempt(worker, job.method, job.time_limit, partial(_execute, job))
    if worker.signal_deaths > deaths:
        # The process may have been killed from outside. A true crash will happen again.
        done = attempt(worker, job.method, job.time_limit, partial(_execute, job))
    return done if isinstance(done, Finished) else _finished(job, None, done)


def instance_for(case: Case, method: Portable, options: Mapping[str, Any]) -> Instance:
    instance = case.instance()
    if case.labels.get("stations") == "regions":
        from ceem_mc.heuristics.wandering.regions import region_centres

        centres = region_centres(
            instance, 2 if method == "eight" else 1, options.get("cut", "lightest")
        )
        homes = [replace(c, x=x, y=y) for c, (x, y) in zip(instance.chargers, centres, strict=True)]
        return instance.replace(chargers=homes)
    return instance


def _execute(job: Job) -> Finished:
    instance = instance_for(job.case, job.method, job.options)
    if job.theta is not None:
        instance = instance.replace(theta=job.theta)
    result = solve(instance, job.method, job.time_limit, job.seed, threads=1, **job.options)
    return _finished(job, instance, result)


def _finished(job: Job, instance: Instance | None, result: Result) -> Finished:
    document = result.to_dict()
    kept = ("status", "efficiency", "bound", "charging_energy", "moving_energy", "seconds", "theta")
    facts = {key: document[key] for key in (*kept, "failure", "message")}
    facts["broken"] = sorted({violation.rule for violation in result.violations})
    if instance and result.plan:
        spent = spending(instance, result.plan)
        moving = [each.moving for each in spent]
        facts["attained_theta"] = max(0.0, min(each.charging for each in spent) / instance.e_max)
        facts["travel_imbalance"] = statistics.pstdev(moving) / (statistics.fmean(moving) or 1.0)
        facts["knot_energy"] = _knot_energy(instance, result) if job.method == "eight" else 0.0
    return Finished(job.key, facts, zlib.compress(json.dumps(document).encode(), 1))


def _knot_energy(instance: Instance, result: Result) -> float:
    """What one crossing of each knot costs."""
    if instance.rules.travel == "star":
        return 0.0
    at = {sensor.id: complex(sensor.x, sensor.y) for sensor in instance.sensors}
    knots = filter(None, (route.knot for route in result.routes))
    return instance.beta * sum(abs(at[one] - at[other]) for one, other in knots)
