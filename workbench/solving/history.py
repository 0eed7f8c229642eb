"""How a solve's plan and bound improved, for `Result.history` and for whoever watches."""

import threading
from collections.abc import Callable

from ceem_mc.ground.deadline import Deadline
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.result import Moment

# Beyond this many rows, a row gives way to one that follows within a hundredth of the time so far.
_DENSE_ROWS = 200


class History:
    """Any thread may record. `on_progress` gets each row, one call at a time."""

    def __init__(
        self, deadline: Deadline, on_progress: Callable[[Moment], object] | None = None
    ) -> None:
        self._deadline, self._on_progress = deadline, on_progress
        self._rows: list[Moment] = []
        self._now = Moment(0.0, None, None)
        self._lock = threading.RLock()

    def offer(self, instance: Instance, plan: Plan) -> None:
        if (result := evaluate(instance, plan)).feasible:
            self.raise_efficiency(result.efficiency or 0.0)

    def raise_efficiency(self, efficiency: float) -> None:
        with self._lock:
            if efficiency > (self._now.efficiency or 0.0):
                self.record(self._deadline.elapsed, efficiency, self._now.bound)

    def lower_bound(self, bound: float) -> None:
        with self._lock:
            if self._now.bound is None or bound < self._now.bound:
                self.record(self._deadline.elapsed, self._now.efficiency, bound)

    def record(self, seconds: float, efficiency: float | None, bound: float | None) -> None:
        # The final bound is that for plans no worse than ours, so it is never below our own.
        bound = None if bound is None else max(bound, efficiency or 0.0)
        with self._lock:
            if (efficiency, bound) == self._now[1:]:
                return
            self._now = Moment(max(seconds, self._now.seconds), efficiency, bound)
            if len(self._rows) > _DENSE_ROWS and self._rows[-2].seconds > 0.99 * seconds:
                self._rows.pop()
            self._rows.append(self._now)
            if self._on_progress:
                self._on_progress(self._now)

    def ending_in(self, result: Result) -> tuple[Moment, ...]:
        self.record(result.seconds, result.efficiency if result.feasible else None, result.bound)
        return tuple(self._rows)
