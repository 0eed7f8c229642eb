"""A result in words."""

import math

from ceem_mc.ground.wording import counted, some
from ceem_mc.plots.captions import route_words, rules_words, timing_words, verdict_words
from ceem_mc.plots.fleet import going_words, groups, idle, own_keys
from ceem_mc.problem import Instance, Plan, Result, Units
from ceem_mc.problem.evaluator import routes_of, spending
from ceem_mc.problem.result import Repair
from ceem_mc.problem.timetable import Spending

_MOST_LINES, _MOST_DEAD = 12, 20


def summary(instance: Instance, result: Result) -> str:
    run = "" if result.method == "check" else f" ({result.method}, {result.seconds:.2f} s)"
    units = instance.units
    lines = [
        f"{verdict_words(result, units)}{run}",
        f"rules: {rules_words(result.rules, result.operation, instance.theta)}",
    ]
    lines += [f"constraints: {result.constraints}"] if result.constraints else []
    lines += [f"timing: {timing}"] if (timing := timing_words(instance)) else []
    lines += _fleet(instance, result) if own_keys(instance) else []
    if result.plan:
        spent = spending(instance, result.plan)
        distance = math.fsum(each.distance for each in spent)
        lines.append(
            f"{_energies(result.charging_energy or 0.0, result.moving_energy or 0.0, units)} "
            f"(distance {units.spoken('length', distance, 8)})"
            + f", efficiency {result.efficiency:.6f}"
            * (result.objective != "efficiency")
        )
        lines += _routes(instance, result, spent)
        lines += _survival(instance, result)
        lines += _some([f"breaks {each.rule}: {each.message}" for each in result.violations])
        lines += [f"note: {result.message}"] if result.message else []
    lines += [_repair(result.repair)] if result.repair else []
    lines += [f"note: {note}" for note in result.notes]
    lines += ["interrupted: this is the best result so far"] if result.interrupted else []
    return "\n".join(lines)


def _repair(repair: Repair) -> str:
    if repair.feasible_before:
        return "the plan needed no repair"
    legs, energy = repair.legs_changed, repair.energy_changed
    return f"repair changed {legs:.0%} of the plan's legs and {energy:.0%} of its energy"


def _energies(charging: float, moving: float, units: Units) -> str:
    return f"charging {units.spoken('energy', charging)}, moving {units.spoken('energy', moving)}"


def _fleet(instance: Instance, result: Result) -> list[str]:
    at_home, lines = idle(instance, result), []
    for name, ids, words in groups(instance):
        going = f" ({len(set(ids) - at_home):,} out)" if result.plan and len(ids) > 1 else ""
        lines.append(f"  {name}{going}: {words}")
    offered = counted(len(instance.chargers), "charger")
    heading = f"fleet: {going_words(instance, at_home) if result.plan else offered}"
    return [heading, *_some(lines, "the instance")]


def _routes(instance: Instance, result: Result, spent: tuple[Spending, ...]) -> list[str]:
    units, at_home, lines = instance.units, idle(instance, result), []
    routes, has_own = routes_of(instance, Plan.of(result)), own_keys(instance)
    for each, own, route in zip(spent, instance.equipment, routes, strict=True):
        if each.charger in at_home:
            continue
        parts = [_energies(each.charging, each.moving, units)]
        parts += [f"distance {units.spoken('length', each.distance)}"] if has_own else []
        if each.trip and route.path:
            end = units.spoken("time", each.trip.seconds)
            parts.append(f"{'home' if instance.comes_home(own) else 'done'} at {end}")
        lines.append(f"  {each.charger}: {', '.join(parts)}, {route_words(route)}")
    names = [each.charger for each in spent if each.charger in at_home]
    return _some(lines) + [f"  staying home: {some(names)}"] * bool(names)


def _survival(instance: Instance, result: Result) -> list[str]:
    if not instance.horizon:
        return []
    threatened = len(instance.threatened)
    dead = some(result.dead, _MOST_DEAD) or "none"
    return [f"dead, of {counted(threatened, 'threatened sensor')}: {dead}"]


def _some(lines: list[str], rest: str = "--json") -> list[str]:
    left_out = len(lines) - _MOST_LINES
    return lines if left_out <= 1 else [*lines[:_MOST_LINES], f"  … {left_out} more; see {rest}"]
