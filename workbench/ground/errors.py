"""What can go wrong, and the checks that word it."""

import difflib
import importlib.util
import math
import numbers
from collections.abc import Collection, Iterable
from types import UnionType

# Sums and squares of values up to this size cannot overflow.
LARGEST_NUMBER = 1e100


class InputError(ValueError):
    """The caller's input is at fault. The message names the cause."""


class SolverError(RuntimeError):
    """A solver failed, or contradicted the evaluator, so its answer is withheld."""


class PlanningNote(UserWarning):
    """A method's remark about its own run. `solve` moves it into `Result.notes`."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The tail of a message about a misspelt word; empty when nothing is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def misspelling(missing: str, present: Iterable[object], known: Collection[str] = ()) -> str:
    """The tail of a message about a missing key; empty unless an unknown key is close to it."""
    typo = next((key for key in present if key not in known and suggestion(key, [missing])), None)
    return "" if typo is None else f"; there is {typo!r}: did you mean {missing!r}?"


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(choices)
        raise InputError(
            f"{name} must be one of {listed}, not {value!r}{suggestion(value, choices)}"
        )


def checked_number(
    name: str,
    value: object,
    *,
    least: float = -math.inf,
    above: float = -math.inf,
    most: float = math.inf,
) -> float:
    if type(value) is not float and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}")
    if abs(number) > LARGEST_NUMBER:
        raise InputError(f"{name} is {number:g}, beyond the limit of {LARGEST_NUMBER:g}")
    if number < least:
        wanted = "must not be negative" if least == 0 else f"must be at least {least:g}"
        raise InputError(f"{name} {wanted}, but is {number:.10g}")
    if number <= above:
        raise InputError(f"{name} must be above {above:g}, but is {number:.10g}")
    if number > most:
        raise InputError(f"{name} must be at most {most:g}, but is {number:.10g}")
    return number


def checked_count(name: str, value: object, *, least: int = 1, most: int = 2**63 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    count = int(value)
    if count < least:
        raise InputError(f"{name} must be at least {least:,}, but is {count:,}")
    if count > most:
        raise InputError(f"{name} is {count:,}, beyond the limit of {most:,}")
    return count


def check_type(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    if not isinstance(value, kind):
        shown = " ".join(repr(value).split())
        raise InputError(f"{name} must be {wanted}, not {type(value).__name__} {shown:.60}")


def require_extra(module: str, extra: str, needed_for: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{needed_for} needs the package {module}, which is not installed. Install it with "
            f'`pip install {module}`, or with `pip install ".[{extra}]"` in a clone of ceem-mc'
        )
