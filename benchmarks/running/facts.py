"""What tables need to know of a result."""

import dataclasses
import math
import statistics
from collections.abc import Iterable
from typing import Any

from ceem_mc.problem import Instance, Plan, Result
from ceem_mc.problem.evaluator import spending
from ceem_mc.problem.objective import OBJECTIVES
from ceem_mc.problem.travel import leg_measure

_CURVE_POINTS = 40
_KEPT = ("status", "efficiency", "bound", "charging_energy", "moving_energy", "seconds", "theta")
_KEPT_TOO = ("value", "value_bound", "failure", "message")


def facts_of(instance: Instance | None, result: Result) -> dict[str, Any]:
    facts = {key: getattr(result, key) for key in (*_KEPT, *_KEPT_TOO)}
    facts["broken"] = sorted({violation.rule for violation in result.violations})
    facts["curve"] = _curve(result)
    if instance and result.plan:
        spent = spending(instance, result.plan)
        moving = [each.moving for each in spent]
        fleet = zip(spent, instance.equipment, strict=True)
        facts["attained_theta"] = max(0.0, min(each.charging / own.e_max for each, own in fleet))
        facts["travel_imbalance"] = statistics.pstdev(moving) / (statistics.fmean(moving) or 1.0)
        if instance.timing and instance.timing.horizon:
            facts["dead"] = len(result.dead)
        facts["knot_energy"] = _knot_energy(instance, result.plan)
    return facts | repair_facts([result])


def _knot_energy(instance: Instance, plan: Plan) -> float:
    """Of one crossing of each eight's knot. The paper counts that; a closed walk makes two."""
    knots = {route.charger: knot for route in plan.routes if (knot := route.knot)}
    if instance.rules.travel == "star" or not knots:
        return 0.0
    at, measure = {sensor.id: sensor for sensor in instance.sensors}, leg_measure(instance)
    beta = {c.id: own.beta for c, own in zip(instance.chargers, instance.equipment, strict=True)}
    energies = (beta[name] * measure(at[one], at[other]) for name, (one, other) in knots.items())
    return sum(energy for energy in energies if energy < math.inf)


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
