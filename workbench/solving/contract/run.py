"""What every method is handed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import checked_count
from ceem_mc.ground.systems import usable_cores
from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.history import History


@dataclass(frozen=True)
class Run:
    """A start may break any rule. For a round it is `start`, with a list of distinct sensor indices
    for each charger. `given` is the same as a plan, which is all that continuous operation has.

    If it `certifies`, its bound must come with a certificate.
    """

    deadline: Deadline
    seed: int = 0
    threads: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)
    start: Sequence[Sequence[int]] | None = None
    given: Plan | None = None
    history: History = field(default_factory=lambda: History(Deadline()))
    certifies: bool = False


Planner = Callable[[Instance, Run], Outcome]


def checked_threads(threads: int | None) -> int:
    return min(2, usable_cores()) if threads is None else checked_count("threads", threads)
