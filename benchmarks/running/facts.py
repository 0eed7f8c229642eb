"""What tables need to know of a result."""

import dataclasses
import statistics
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ceem_mc.problem import Instance, Plan, Result
from ceem_mc.problem.evaluator import spending
from ceem_mc.problem.objective import OBJECTIVES

_CURVE_POINTS = 40
_KEPT = ("status", "efficiency", "bound", "charging_energy", "moving_energy", "seconds", "theta")
_KEPT_TOO = ("value", "value_bound", "failure", "message")
# Further facts about each plan, by the name of their column.
Measures = Mapping[str, Callable[[Instance, Plan], float]]


def facts_of(instance: Instance | None, result: Result, measures: Measures) -> dict[str, Any]:
    facts = {key: getattr(result, key) for key in (*_KEPT, *_KEPT_TOO)}
    facts["broken"] = sorted({violation.rule for violation in result.violations})
    facts["curve"] = _curve(result)
    if instance and result.plan:
        spent = spending(instance, result.plan)
        moving = [each.moving for each in spent]
        facts["attained_theta"] = max(0.0, min(each.charging for each in spent) / instance.e_max)
        facts["travel_imbalance"] = statistics.pstdev(moving) / (statistics.fmean(moving) or 1.0)
        if instance.timing and instance.timing.horizon:
            facts["dead"] = len(result.dead)
        facts |= {name: measure(instance, result.plan) for name, measure in measures.items()}
    return facts | repair_facts([result])


def repair_facts(results: Iterable[Result]) -> dict[str, float]:
    """Means over the plans that went through repair, if any did."""
    repairs = [dataclasses.asdict(result.repair) for result in results if result.repair]
    names = repairs[0] if repairs else ()
    return {f"repair_{name}": statistics.fmean(each[name] for each in repairs) for name in names}


def _curve(result: Result) -> list[tuple[float, float]]:
    """When the value changed, and to what. Without a feasible plan it is the objective's worst."""
    worst = OBJECTIVES[result.objective].worst
    steps = [(0.0, worst)]
    for moment in result.history:
        if (value := worst if moment.value is None else moment.value) != steps[-1][1]:
            steps.append((moment.seconds, value))
    stride = 1 + len(steps) // _CURVE_POINTS
    return [*steps[1:-1:stride], *steps[1:][-1:]]
