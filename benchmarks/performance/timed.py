"""Measurements with time, under each objective."""

import itertools
import statistics
from collections.abc import Sequence

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.benchmarks.suites.recipes import RECIPES, TIMED
from ceem_mc.benchmarks.suites.standard import standard_set
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.objective import OBJECTIVES
from ceem_mc.solving import solve

LIMIT = 60
_SIZES = {
    "efficiency": (30, 50),
    "travel": (50, 100),
    "charge": (30, 50),
    "deaths": (30, 50),
    "makespan": (20, 30),
}


def _reaches(instance: Instance, result: Result, optimum: float | None) -> bool:
    if optimum is None or result.value is None:
        return optimum is None and result.status == "infeasible"
    # A reference makespan leaves out the time that it takes to charge more than nothing.
    power = instance.timing.power if instance.timing and instance.objective == "makespan" else None
    allowed = 1e-6 * (max(optimum, 1) + (instance.e_max / power if power else 0))
    return result.feasible and abs(result.value - optimum) <= allowed


def timed_optima() -> Rows:
    """Each method against the optima from walking every route."""
    for method, seconds in (
        ("exact", LIMIT),
        ("routes", LIMIT),
        ("dinkelbach", 20),
        ("linearized", 20),
        ("minlp", 20),
        ("search", 1),
    ):
        cases = [c for c in reference_values("timed-optima") if c[1] is not None or seconds > 1]
        results = [(case, solve(case, method, seconds), value) for case, value in cases]
        proven = [each for each in results if each[1].status in ("optimal", "infeasible")]
        yield {
            "method": method,
            "instances": len(results),
            "found": sum(itertools.starmap(_reaches, results)),
            "proven": len(proven),
            "proven and right": sum(itertools.starmap(_reaches, proven)),
            "seconds": sum(result.seconds for _, result, _ in results),
        }


def cases_for(objective: str, sensors: int) -> Sequence[Instance]:
    """Those of the timed standard set. The ones for efficiency also serve other objectives."""
    kind = "deaths" if objective == "deaths" else "efficiency"
    return [i.replace(objective=objective) for i, _ in standard_set([sensors], [kind], TIMED)]


def timed_reach() -> Rows:
    """`exact` on two cores."""
    for objective, sizes in _SIZES.items():
        for sensors in sizes:
            results = [solve(case, "exact", LIMIT) for case in cases_for(objective, sensors)]
            yield {
                "objective": objective,
                "sensors": sensors,
                "chargers": RECIPES[TIMED].fleets[sensors],
                "proven of 4": sum(result.status == "optimal" for result in results),
                "median seconds": statistics.median(result.seconds for result in results),
                "most seconds": max(result.seconds for result in results),
                "largest gap": max(result.gap or 0.0 for result in results),
            }


def timed_scale() -> Rows:
    """When `search` has its first feasible plan at 400 sensors, in a run of ten seconds."""
    for objective in OBJECTIVES:
        for instance in cases_for(objective, 400):
            result = solve(instance, "search", 10)
            first = min((m.seconds for m in result.history if m.value is not None), default=None)
            facts = {"status": result.status, "value": result.value, "first plan at": first}
            yield {"instance": instance.name, "objective": objective, **facts}
