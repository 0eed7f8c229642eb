"""A result in words."""

import math

from ceem_mc.ground.wording import counted, some
from ceem_mc.plots.captions import bound_words, value_words
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.evaluator import Spending, spending
from ceem_mc.problem.objective import OBJECTIVES
from ceem_mc.problem.result import Repair

_MOST_LINES, _MOST_STOPS, _MOST_DEAD = 12, 12, 20


def summary(instance: Instance, result: Result) -> str:
    run = "" if result.method == "check" else f" ({result.method}, {result.seconds:.2f} s)"
    lines = [f"{_verdict(result)}{run}", f"rules: {result.rules}; theta {instance.theta:.6g}"]
    lines += [f"timing: {instance.clock}"] if instance.clock else []
    if result.plan:
        distance = (result.moving_energy or 0.0) / instance.beta
        lines.append(
            f"charging {result.charging_energy:.6g}, moving {result.moving_energy:.6g} "
            f"(distance {distance:.8g})"
            + f", efficiency {result.efficiency:.6f}"
            * (result.objective != "efficiency")
        )
        paths = {route.charger: list(route.path) for route in result.routes}
        lines += _some(
            [_route(each, paths.get(each.charger, [])) for each in spending(instance, result.plan)]
        )
        lines += _survival(instance, result)
        lines += _some([f"breaks {each.rule}: {each.message}" for each in result.violations])
        lines += [f"note: {result.message}"] if result.message else []
    lines += [_repair(result.repair)] if result.repair else []
    lines += [f"note: {note}" for note in result.notes]
    lines += ["interrupted: this is the best result so far"] if result.interrupted else []
    return "\n".join(lines)


def _verdict(result: Result) -> str:
    if result.value is None:
        return f"{result.status}: {result.message}"
    objective, gap = result.objective, result.gap
    verdict = f"{result.status}: {value_words(objective, result.value)}"
    if result.status != "feasible" or gap is None or result.value_bound is None:
        return verdict
    side = "below" if OBJECTIVES[objective].sense > 0 else "above"
    verdict += f", at most {f'{gap:g}' if objective == 'deaths' else _per_cent(gap)} {side} optimal"
    if objective == "efficiency":
        return f"{verdict}; {_per_cent(result.travel_gap or 0.0)} in travel"
    return f"{verdict}; {bound_words(objective, result.value_bound)}"


def _repair(repair: Repair) -> str:
    if repair.feasible_before:
        return "the plan needed no repair"
    legs, energy = repair.legs_changed, repair.energy_changed
    return f"repair changed {legs:.0%} of the plan's legs and {energy:.0%} of its energy"


def _route(spent: Spending, path: list[str]) -> str:
    home = f"home at {spent.trip.seconds:.6g} s, " if spent.trip and path else ""
    energies = f"charging {spent.charging:.6g}, moving {spent.moving:.6g}"
    return f"  {spent.charger}: {energies}, {home}{_itinerary(path)}"


def _survival(instance: Instance, result: Result) -> list[str]:
    if not (timing := instance.timing) or not timing.horizon:
        return []
    threatened = sum(map(timing.threatens, instance.sensors))
    dead = some(result.dead, _MOST_DEAD) or "none"
    return [f"dead, of {counted(threatened, 'threatened sensor')}: {dead}"]


def _per_cent(share: float) -> str:
    """Rounded up, so that the printed claim is true too."""
    return f"{math.ceil(share * 1e5) / 1e3:g}%"


def _itinerary(path: list[str]) -> str:
    more = f" … ({len(path)} stops)" if len(path) > _MOST_STOPS else ""
    return " > ".join(path[:_MOST_STOPS]) + more if path else "stays home"


def _some(lines: list[str]) -> list[str]:
    left_out = len(lines) - _MOST_LINES
    return lines if left_out <= 1 else [*lines[:_MOST_LINES], f"  … {left_out} more; see --json"]
