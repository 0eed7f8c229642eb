"""What every method is handed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ceem_mc.ground.deadline import Deadline
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome


@dataclass(frozen=True)
class Run:
    deadline: Deadline
    seed: int = 0
    threads: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)


Planner = Callable[[Instance, Run], Outcome]
