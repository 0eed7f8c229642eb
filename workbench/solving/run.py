"""What every method is handed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ceem_mc.ground.deadline import Deadline
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome


@dataclass(frozen=True)
class Run:
    deadline: Deadline
    seed: int
    threads: int
    options: Mapping[str, Any]


Planner = Callable[[Instance, Run], Outcome]
