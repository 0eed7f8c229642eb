"""A value in its objective's own terms, for titles and the terminal. It needs no matplotlib."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from ceem_mc.problem import Result
from ceem_mc.problem.objective import OBJECTIVES

_DIGITS = 7


def _number(objective: str, value: float, decimals: int = 6) -> str:
    if objective == "efficiency":
        return f"{value:.{decimals}f}"
    return f"{value:.{_DIGITS}g}{' s' * (objective == 'makespan')}"


def value_words(objective: str, value: float, decimals: int = 6) -> str:
    """`decimals` is for an efficiency."""
    return f"{objective} {_number(objective, value, decimals)}"


def bound_words(objective: str, bound: float) -> str:
    """Rounded outwards, so that the printed bound holds too."""
    if objective == "efficiency":
        outer = math.ceil(bound * 1e6) / 1e6
    else:
        outwards = ROUND_CEILING if OBJECTIVES[objective].sense > 0 else ROUND_FLOOR
        outer = float(Context(_DIGITS, outwards).create_decimal(repr(float(bound))))
    return f"bound {_number(objective, outer)}"


def caption(result: Result) -> str:
    score = "" if result.value is None else f", {value_words(result.objective, result.value, 4)}"
    broken = ", ".join(dict.fromkeys(violation.rule for violation in result.violations))
    status = f"breaks {broken}" if broken else result.status
    return f"{result.method}: {status}{score}".removeprefix(": ")
