"""A result in words."""

import math

from ceem_mc.problem import Instance, Result
from ceem_mc.problem.evaluator import spending

_MOST_LINES, _MOST_STOPS = 12, 12


def summary(instance: Instance, result: Result) -> str:
    timing = "" if result.method == "check" else f" ({result.method}, {result.seconds:.2f} s)"
    lines = [f"{_verdict(result)}{timing}", f"rules: {result.rules}; theta {instance.theta:.6g}"]
    if result.plan:
        distance = (result.moving_energy or 0.0) / instance.beta
        lines.append(
            f"charging {result.charging_energy:.6g}, moving {result.moving_energy:.6g} "
            f"(distance {distance:.8g})"
        )
        paths = {route.charger: route.path for route in result.routes}
        lines += _some(
            [
                f"  {each.charger}: charging {each.charging:.6g}, moving {each.moving:.6g}, "
                + _itinerary(list(paths.get(each.charger, ())))
                for each in spending(instance, result.plan)
            ]
        )
        lines += _some([f"breaks {each.rule}: {each.message}" for each in result.violations])
        lines += [f"note: {result.message}"] if result.message else []
    lines += [f"note: {note}" for note in result.notes]
    lines += ["interrupted: this is the best result so far"] if result.interrupted else []
    return "\n".join(lines)


def _verdict(result: Result) -> str:
    if result.efficiency is None:
        return f"{result.status}: {result.message}"
    verdict = f"{result.status}: efficiency {result.efficiency:.6f}"
    if result.status == "feasible" and result.gap is not None:
        in_efficiency, in_travel = _per_cent(result.gap), _per_cent(result.travel_gap or 0.0)
        verdict += f", at most {in_efficiency} below optimal; {in_travel} in travel"
    return verdict


def _per_cent(share: float) -> str:
    """Rounded up, so that the printed claim is true too."""
    return f"{math.ceil(share * 1e5) / 1e3:g}%"


def _itinerary(path: list[str]) -> str:
    more = f" … ({len(path)} stops)" if len(path) > _MOST_STOPS else ""
    return " > ".join(path[:_MOST_STOPS]) + more if path else "stays home"


def _some(lines: list[str]) -> list[str]:
    left_out = len(lines) - _MOST_LINES
    return lines if left_out <= 1 else [*lines[:_MOST_LINES], f"  … {left_out} more; see --json"]
