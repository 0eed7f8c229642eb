"""How a solve's plan and bound improved, for `Result.history` and for whoever watches."""

import threading
from collections.abc import Callable

from ceem_mc.ground.deadline import Deadline
from ceem_mc.plots.captions import progress_line
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.objective import EFFICIENCY, Objective
from ceem_mc.problem.result import Moment, efficiency_bound

# Beyond this many rows, a row gives way to one that follows within a hundredth of the time so far.
_DENSE_ROWS = 200


class History:
    """Any thread may record. `on_progress` gets each row, one call at a time."""

    def __init__(
        self,
        deadline: Deadline,
        on_progress: Callable[[Moment], object] | None = None,
        objective: Objective = EFFICIENCY,
    ) -> None:
        self._deadline, self._on_progress, self._objective = deadline, on_progress, objective
        self._rows: list[Moment] = []
        self._plan: Result | None = None
        self._now = self._row(0.0, None, None)
        self._lock = threading.RLock()

    def _row(self, seconds: float, plan: Result | None, bound: float | None) -> Moment:
        efficiency, value = (plan.efficiency, plan.value) if plan else (None, None)
        # The final bound is that for plans no worse than ours, so it is never worse than our own.
        if bound is not None and value is not None:
            bound = self._objective.best(bound, value)
        return Moment(
            seconds, efficiency, efficiency_bound(self._objective.name, bound), value, bound
        )

    def in_words(self) -> str:
        return progress_line(self._now, self._deadline.elapsed, self._objective.name)

    def offer(self, instance: Instance, plan: Plan) -> None:
        if (result := evaluate(instance, plan)).feasible:
            self.improve(result)

    def improve(self, plan: Result) -> None:
        with self._lock:
            if self._plan is None or self._objective.lead(plan.value, self._plan.value) > 0:
                self.record(self._deadline.elapsed, plan, self._now.value_bound)

    def tighten(self, bound: float) -> None:
        with self._lock:
            known = self._now.value_bound
            if known is None or self._objective.lead(known, bound) > 0:
                self.record(self._deadline.elapsed, self._plan, bound)

    def record(self, seconds: float, plan: Result | None, bound: float | None) -> None:
        """A plan that breaks a rule counts as none."""
        with self._lock:
            self._plan = plan if plan and plan.feasible else None
            row = self._row(max(seconds, self._now.seconds), self._plan, bound)
            if row[1:] == self._now[1:]:
                return
            if len(self._rows) > _DENSE_ROWS and self._rows[-2].seconds > 0.99 * seconds:
                self._rows.pop()
            self._rows.append(row)
            self._now = row
            if self._on_progress:
                self._on_progress(row)

    def ending_in(self, result: Result) -> tuple[Moment, ...]:
        self.record(result.seconds, result, result.value_bound)
        return tuple(self._rows)
