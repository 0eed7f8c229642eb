"""How a solve's plan and bound improved, for `Result.history` and for whoever watches."""

import threading
from collections.abc import Callable

from ceem_mc.ground.deadline import Deadline
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.objective import EFFICIENCY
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
            self.improve(EFFICIENCY.value(result) or 0.0)

    def improve(self, value: float) -> None:
        with self._lock:
            _, known, bound = self._now
            if known is None or EFFICIENCY.lead(value, known) > 0:
                self.record(self._deadline.elapsed, value, bound)

    def tighten(self, bound: float) -> None:
        with self._lock:
            _, value, known = self._now
            if known is None or EFFICIENCY.lead(known, bound) > 0:
                self.record(self._deadline.elapsed, value, bound)

    def record(self, seconds: float, value: float | None, bound: float | None) -> None:
        # The final bound is that for plans no worse than ours, so it is never worse than our own.
        if bound is not None and value is not None:
            bound = EFFICIENCY.best(bound, value)
        with self._lock:
            if (value, bound) == self._now[1:]:
                return
            self._now = Moment(max(seconds, self._now.seconds), value, bound)
            if len(self._rows) > _DENSE_ROWS and self._rows[-2].seconds > 0.99 * seconds:
                self._rows.pop()
            self._rows.append(self._now)
            if self._on_progress:
                self._on_progress(self._now)

    def ending_in(self, result: Result) -> tuple[Moment, ...]:
        value = EFFICIENCY.value(result) if result.feasible else None
        self.record(result.seconds, value, result.bound)
        return tuple(self._rows)
