"""What a method hands back, before the evaluator has seen it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ceem_mc.problem.plan import Plan
from ceem_mc.problem.result import Failure, Repair


class Certificate(NamedTuple):
    """What shows a `bound` on the value, or with None that there is no plan: the method's part of
    the file's first line, and the lines after it.
    """

    bound: float | None
    header: Mapping[str, Any]
    lines: Sequence[str]


@dataclass(frozen=True)
class Outcome:
    """`bound` is a proven limit on the objective's value; `infeasible` is proven too.

    `seconds_elsewhere` is how long the method ran, if that was in a process that has been lost.
    """

    plan: Plan | None = None
    bound: float | None = None
    infeasible: bool = False
    message: str = ""
    failure: Failure | None = None
    seconds_elsewhere: float = 0.0
    repair: Repair | None = None
    notes: tuple[str, ...] = ()
    certificate: Certificate | None = None
