"""Measurements of a user's constraints, of the Pyomo formulations, and of fronts."""

import itertools
import json
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.exact import MINUTE, summary
from ceem_mc.benchmarks.performance.processes import THIS, Releases
from ceem_mc.benchmarks.suites.recipes import TIMED
from ceem_mc.benchmarks.suites.standard import standard_set
from ceem_mc.problem import Instance, Plan, generate
from ceem_mc.problem.evaluator import spending
from ceem_mc.solving import solve
from ceem_mc.solving.questions import front

_SCRIPT = Path(__file__).with_name("five_constraints.py")
# Sensors, chargers, seconds and how many instances.
_CONSTRAINED = ((20, 3, 120, 2), (30, 4, 120, 2), (50, 5, 120, 2), (200, 8, 40, 1))


def _five_that_it_breaks(instance: Instance, plan: Plan) -> dict[str, Any]:
    ids = [sensor.id for sensor in instance.sensors]
    longest, second, *_ = sorted(plan.routes, key=lambda route: -len(route.path))
    least = dict(zip(ids, instance.arrays().least.tolist(), strict=True))
    amounts = {i: amount for route in plan.routes for i, amount in route.energy.items()}
    fullest = max(amounts, key=lambda i: amounts[i] - least[i])
    return {
        "apart": longest.path[1:3],
        "barred": sorted(second.path[1:3], key=ids.index),
        "gentle": (fullest, (amounts[fullest] + least[fullest]) / 2),
        "short": 0.95 * max(each.distance for each in spending(instance, plan)),
        "few": len(longest.path) - 1,
    }


def _with_a_plan(sensors: int, chargers: int) -> Iterator[tuple[Instance, dict[str, Any]]]:
    """The limit on distance leaves about half of them without one."""
    from ceem_mc.benchmarks.performance.five_constraints import add

    for seed in itertools.count():
        instance = generate(sensors, chargers, seed)
        plain = (
            solve(instance, "exact")
            if sensors <= 50
            else solve(instance, "search", iterations=10**6)
        )
        given = _five_that_it_breaks(instance, Plan.of(plain))
        five = partial(add, given=given, sensors=[sensor.id for sensor in instance.sensors])
        if solve(instance, "search", iterations=100_000, constraints=five).feasible:
            yield instance, given


def constraints(releases: Releases) -> Rows:
    """`build_model` and `solve_model`, with five constraints that the plain optimum breaks."""
    for sensors, chargers, seconds, count in _CONSTRAINED:
        cases = itertools.islice(_with_a_plan(sensors, chargers), count)
        for (instance, given), release in itertools.product(cases, releases):
            with tempfile.TemporaryDirectory() as folder:
                file = release.file_of(instance, folder)
                output, whole, megabytes = release.running(
                    _SCRIPT, file, json.dumps(given), seconds
                )
            facts = json.loads(output) | {"seconds": whole, "megabytes": megabytes}
            yield {"instance": instance.name, "release": release.label, **facts}


def formulations(releases: Releases) -> Rows:
    """Four instances in 60 s on one core, two at a time. This release also runs without routes."""
    THIS.warm_caches()
    sizes = {"dinkelbach": ((12, 3), (30, 4)), "linearized": ((12, 3), (20, 3))}
    for name in sizes:
        ways = [*((release, name) for release in releases), (THIS, f"{name}(routes=False)")]
        for (sensors, chargers), (release, method) in itertools.product(sizes[name], ways):
            solved = partial(release.solved, method=method, time_limit=MINUTE, threads=1)
            with ThreadPoolExecutor(2) as pool:
                solves = list(pool.map(solved, (generate(sensors, chargers, s) for s in range(4))))
            yield {
                "method": method,
                "release": release.label,
                "sensors": sensors,
                **summary(solves),
            }


def fronts() -> Rows:
    """Deaths against travel, on the timed set."""
    for instance, _ in standard_set([20, 30], ["deaths"], TIMED):
        began = time.perf_counter()
        results = front(instance, "deaths", "travel")
        proven = sum(each.status == "optimal" for each in results)
        seconds = time.perf_counter() - began
        yield {
            "instance": instance.name,
            "points": len(results),
            "proven": proven,
            "seconds": seconds,
        }
