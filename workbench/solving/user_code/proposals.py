"""The plans that users hand over: whole, or as a list of sensors for each charger."""

import numbers
import threading
import time
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from ceem_mc.formats.own.plain import routes_by_index
from ceem_mc.ground.deadline import loading
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, Plan, Route, Stop, evaluate
from ceem_mc.problem.amounts import paths_of, plan_from_paths
from ceem_mc.problem.completion import Draft
from ceem_mc.problem.plan import is_listing
from ceem_mc.problem.scaled import Scaled
from ceem_mc.problem.walks import distinct
from ceem_mc.solving.contract.history import History

# A copy, which the user's code can no longer change.
Proposal = Draft | tuple[tuple[int, ...], ...]
# The seconds after which it came, and the plan.
Timed = tuple[float, Proposal]
_MOST_KEPT_DENSELY = 100


def keep_sparsely(plans: list[Timed], timed: Timed) -> None:
    """In a flood, a plan gives way to one that follows within a hundredth of the time so far."""
    if len(plans) > _MOST_KEPT_DENSELY and plans[-2][0] > 0.99 * timed[0]:
        plans.pop()
    plans.append(timed)


class Proposals:
    """Reads what is handed over, and keeps the last. One thread may add while another scores."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self._lock = instance, threading.Lock()
        self._unscored: list[Timed] = []
        self._scoring_seconds = self._scored_until = 0.0
        self._plan: Plan | None = None
        self._skipped: Timed | None = None

    @cached_property
    def _scaled(self) -> Scaled:
        return Scaled.of(self.instance)

    @cached_property
    def _index(self) -> dict[str | int | None, int]:
        sensors = enumerate(self.instance.sensors)
        index: dict[str | int | None, int] = {
            key: number for number, sensor in sensors for key in (number, sensor.id)
        }
        station = len(self.instance.sensors)
        return index | ({station: station, None: station} if self.instance.is_continuous else {})

    def read(self, value: Any) -> Proposal:
        chargers = [charger.id for charger in self.instance.chargers]
        if isinstance(value, Mapping) and value and set(value) <= set(chargers) - {"routes"}:
            value = [value.get(charger, ()) for charger in chargers]
        if not is_listing(value):
            return Draft.of(self.instance, value)
        parts = list(value)
        if all(isinstance(part, Route | Mapping) for part in parts):
            return Draft.of(self.instance, parts)
        if not all(map(is_listing, parts)):
            raise InputError(f"there must be a list of sensors for each charger, not {parts!r:.60}")
        if len(parts) != len(chargers):
            raise InputError(
                f"there must be a list for each of the {len(chargers)} chargers, an empty one if "
                f"it stays home, but there are {len(parts)}"
            )
        paths = [path.tolist() if hasattr(path, "tolist") else list(path) for path in parts]
        if not any(isinstance(stop, Stop | Mapping) for path in paths for stop in path):
            return tuple(tuple(map(self._index_of, path)) for path in paths)
        routes = [
            Route(c, stops=list(map(self._stop, p))) for c, p in zip(chargers, paths, strict=True)
        ]
        return Draft.of(self.instance, routes)

    def _index_of(self, stop: Any) -> int:
        is_key = isinstance(stop, str | int | numbers.Integral | None) and not isinstance(
            stop, bool
        )
        if is_key and stop in self._index:
            return self._index[stop]
        count, is_schedule = len(self.instance.sensors), self.instance.is_continuous
        station = f"{count} is the station" if is_schedule else "a list leaves its station out"
        raise InputError(
            f"{stop!r:.40} is neither a sensor's id nor an index from 0 to {count - 1}; {station}"
        )

    def _stop(self, stop: Any) -> Any:
        if isinstance(stop, Stop | Mapping):
            return stop
        number, sensors = self._index_of(stop), self.instance.sensors
        return Stop(sensors[number].id if number < len(sensors) else None)

    def _with_amounts(self, proposal: Proposal) -> Plan:
        if isinstance(proposal, Draft):
            return proposal.filled(self.instance)
        if self.instance.is_continuous:
            return Plan.of(routes_by_index(proposal, self.instance))
        return plan_from_paths(self._scaled, proposal)

    def start(self, value: object) -> dict[str, Any]:
        """As the fields of a `Run` that hold it."""
        try:
            plan = self._with_amounts(self.read(value))
        except InputError as error:
            raise InputError(f"the start: {error}") from None
        if self.instance.is_continuous:
            return {"given": plan}
        return {"start": [distinct(walk) for walk in paths_of(self.instance, plan)], "given": plan}

    def add(self, timed: Timed) -> None:
        with self._lock:
            keep_sparsely(self._unscored, timed)

    def score(self, history: History) -> None:
        """Scoring is off the clock, so plans that come too thick and fast for it are sampled."""
        with self._lock:
            plans, self._unscored = self._unscored, []
        for seconds, proposal in plans:
            has_time = self._scoring_seconds < 0.25 + 0.05 * seconds
            if has_time or seconds > 1.25 * self._scored_until:
                self._record(seconds, proposal, history)
            else:
                self._skipped = seconds, proposal

    def last_plan(self, history: History) -> Plan | None:
        """The history then ends with it, at the time at which it came."""
        self.score(history)
        if self._skipped:
            self._record(*self._skipped, history)
        return self._plan

    def _record(self, seconds: float, proposal: Proposal, history: History) -> None:
        began = time.perf_counter()
        with loading():
            self._plan, self._skipped = self._with_amounts(proposal), None
            history.record(seconds, evaluate(self.instance, self._plan), None)
        self._scoring_seconds += time.perf_counter() - began
        self._scored_until = seconds
