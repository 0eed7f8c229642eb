"""Measurements of the methods that prove things."""

import itertools
import statistics
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from ceem_mc.benchmarks.performance import Row, Rows
from ceem_mc.benchmarks.performance.processes import THIS, Releases, in_turn
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.benchmarks.suites.recipes import TIMED
from ceem_mc.benchmarks.suites.standard import standard_set
from ceem_mc.problem import Instance, generate

MINUTE = 60
# Chargers, by sensors.
_FLEETS = {6: 2, 8: 2, 10: 3, 12: 3, 15: 3, 20: 3, 25: 4, 30: 4, 40: 4, 50: 5, 60: 6}
_TIMED_SIZES = {
    "efficiency": (30, 50),
    "travel": (50, 100),
    "charge": (30, 50),
    "deaths": (30, 50),
    "makespan": (20, 30),
}
_LARGE_SIZES = (100, 200, 400)


def summary(solves: Sequence[Row]) -> Row:
    seconds = [each["solve seconds"] for each in solves]
    return {
        "proven of 4": sum(each["status"] in ("optimal", "infeasible") for each in solves),
        "median seconds": statistics.median(seconds),
        "most seconds": max(seconds),
        "largest gap": max((each["gap"] for each in solves if each["gap"]), default=None),
    }


def reach(releases: Releases) -> Rows:
    """Instances proven in 60 s on one core, two at a time. A method stops once it proves none."""
    methods = ("routes", "minlp")
    for method, release in itertools.product(methods, releases):
        solved = partial(release.solved, method=method, time_limit=MINUTE, threads=1)
        for sensors, chargers in _FLEETS.items():
            instances = [generate(sensors, chargers, seed) for seed in range(4)]
            with ThreadPoolExecutor(2) as pool:
                facts = summary(list(pool.map(solved, instances)))
            size = {"sensors": sensors, "chargers": chargers}
            yield {"method": method, "release": release.label, **size, **facts}
            if not facts["proven of 4"]:
                break


def timed_reach(releases: Releases) -> Rows:
    """`exact` on the timed set, whose instances for efficiency also serve other objectives."""
    for objective, sizes in _TIMED_SIZES.items():
        kind = "deaths" if objective == "deaths" else "efficiency"
        for sensors, release in itertools.product(sizes, releases):
            instances = [
                each.replace(objective=objective)
                for each, _ in standard_set([sensors], [kind], TIMED)
            ]
            facts = summary([release.solved(each, "exact", MINUTE) for each in instances])
            yield {"objective": objective, "sensors": sensors, "release": release.label, **facts}


def proofs(releases: Releases) -> Rows:
    small = [each for each, _ in reference_values("best-known") if len(each.sensors) <= 50]
    return in_turn(releases, small, "exact", MINUTE)


def fleet_proofs() -> Rows:
    """A van, two carts and two drones on 50 sensors, for each of four networks."""
    timing: dict[str, Any] = {"rates": (0.02, 0.1), "horizon": 150, "period": 250, "power": 5}
    THIS.warm_caches()
    for is_timed, returns in itertools.product((False, True), (True, False)):
        drawn = [generate(50, 5, seed, theta=0, **timing if is_timed else {}) for seed in range(4)]
        solves = [THIS.solved(_three_kinds(each, returns), "exact", 2 * MINUTE) for each in drawn]
        yield {"deadlines": is_timed, "drones return": returns, **summary(solves)}


def _three_kinds(instance: Instance, returns: bool) -> Instance:
    van, *carts, one, other = instance.chargers
    drones = [
        replace(each, e_max=instance.e_max / 2, beta=0.5, speed=3, range=50, returns=returns)
        for each in (one, other)
    ]
    van = replace(van, e_max=2 * instance.e_max, beta=1.5, launch=20)
    return instance.replace(chargers=[van, *carts, *drones])


def yardstick(releases: Releases) -> Rows:
    return in_turn(releases, [each for each, _ in standard_set(_LARGE_SIZES)], "auto", MINUTE)


def timed_yardstick(releases: Releases) -> Rows:
    instances = [each for each, _ in standard_set(_LARGE_SIZES, name=TIMED)]
    return in_turn(releases, instances, "auto", MINUTE)


def first_solve(releases: Releases) -> Rows:
    """A whole process of `exact` with an empty cache of compiled code, and then once more."""
    timed = generate(20, 3, 1, theta=0, rates=(0.05, 0.3), power=5, horizon=120, objective="deaths")
    instances = [*(generate(sensors, 3, 1) for sensors in (12, 20, 40)), timed]
    for instance, release in itertools.product(instances, releases):
        with tempfile.TemporaryDirectory() as folder:
            command = "solve", release.file_of(instance, folder), "--method", "exact"
            first, second = (release.timed(*command, NUMBA_CACHE_DIR=folder) for _ in range(2))
        yield {
            "sensors": len(instance.sensors),
            "objective": instance.objective,
            "release": release.label,
            "status": first.output.split(":")[0],
            "first": first.seconds,
            "second": second.seconds,
        }


def deadlines() -> Rows:
    """Whole-process time under a limit, for each method near its largest size."""
    THIS.warm_caches()
    sizes = {
        "auto": [(60, 2), (150, 2), (800, 8), (8_000, 80), (100_000, 1_000)],
        "routes": [(150, 2), (1_000, 10), (1_000, 100)],
        "dinkelbach": [(340, 1), (150, 5)],
        "linearized": [(80, 3)],
        "minlp": [(35, 3)],
        "search": [(100_000, 1_000)],
        "ring": [(1_000, 1), (10_000, 100)],
        "eight+repair": [(10_000, 100)],
        "nearest-job-next": [(20_000, 100)],
        "pyvrp": [(2_000, 20)],
    }
    for method in sizes:
        for (sensors, chargers), limit in itertools.product(sizes[method], (1, 8)):
            solved = THIS.solved(generate(sensors, chargers), method, limit)
            case = {"method": method, "sensors": sensors, "chargers": chargers, "limit": limit}
            yield case | solved | {"within": solved["seconds"] <= 1.1 * limit + 3}
