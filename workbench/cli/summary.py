"""A result in words."""

from ceem_mc.ground.wording import counted, some
from ceem_mc.plots.captions import path_words, timing_words, verdict_words
from ceem_mc.problem import Instance, Result, Units
from ceem_mc.problem.evaluator import Spending, spending
from ceem_mc.problem.result import Repair

_MOST_LINES, _MOST_DEAD = 12, 20


def summary(instance: Instance, result: Result) -> str:
    run = "" if result.method == "check" else f" ({result.method}, {result.seconds:.2f} s)"
    units = instance.units
    lines = [
        f"{verdict_words(result, units)}{run}",
        f"rules: {result.rules}; theta {instance.theta:.6g}",
    ]
    lines += [f"timing: {timing_words(instance.clock, units)}"] if instance.clock else []
    if result.plan:
        distance = (result.moving_energy or 0.0) / instance.beta
        lines.append(
            f"{_energies(result.charging_energy or 0.0, result.moving_energy or 0.0, units)} "
            f"(distance {units.spoken('length', distance, 8)})"
            + f", efficiency {result.efficiency:.6f}"
            * (result.objective != "efficiency")
        )
        paths = {route.charger: list(route.path) for route in result.routes}
        lines += _some(
            [
                _route(each, paths.get(each.charger, []), units)
                for each in spending(instance, result.plan)
            ]
        )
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


def _route(spent: Spending, path: list[str], units: Units) -> str:
    home = f"home at {units.spoken('time', spent.trip.seconds)}, " if spent.trip and path else ""
    energies = _energies(spent.charging, spent.moving, units)
    return f"  {spent.charger}: {energies}, {home}{path_words(path)}"


def _survival(instance: Instance, result: Result) -> list[str]:
    if not (timing := instance.timing) or not timing.horizon:
        return []
    threatened = sum(map(timing.threatens, instance.sensors))
    dead = some(result.dead, _MOST_DEAD) or "none"
    return [f"dead, of {counted(threatened, 'threatened sensor')}: {dead}"]


def _some(lines: list[str]) -> list[str]:
    left_out = len(lines) - _MOST_LINES
    return lines if left_out <= 1 else [*lines[:_MOST_LINES], f"  … {left_out} more; see --json"]
