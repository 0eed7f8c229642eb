"""The plans that users hand over: whole, or as a list of sensors for each charger."""

import contextlib
import numbers
import time
from collections.abc import Iterable, Mapping, Sized
from functools import cached_property
from typing import Any, cast

from ceem_mc.ground.deadline import loading
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, Plan, Route, evaluate
from ceem_mc.problem.amounts import paths_of, plan_from_paths
from ceem_mc.problem.completion import completed
from ceem_mc.problem.plan import is_listing
from ceem_mc.problem.scaled import Paths, Scaled, distinct
from ceem_mc.solving.contract.history import History

# A copy, which the user's code can no longer change.
Proposal = Plan | tuple[tuple[int, ...], ...]


def is_route(value: object) -> bool:
    """Whether this is one charger's part of a plan, and not a whole plan."""
    if isinstance(value, Route | Mapping):
        return isinstance(value, Route) or "path" in value
    if isinstance(value, Sized) and is_listing(value):
        return all(isinstance(stop, str | numbers.Number) for stop in cast(Iterable[Any], value))
    return False


class Proposals:
    """Reads what is handed over, and keeps the last. Earlier ones go into the history."""

    def __init__(self, instance: Instance, history: History | None = None) -> None:
        self.instance, self._history = instance, history
        self._last: tuple[float, Proposal] | None = None
        self._last_is_scored = False
        self._scoring_seconds = 0.0
        self._completed: tuple[Proposal | None, Plan] = None, Plan()

    @cached_property
    def _scaled(self) -> Scaled:
        return Scaled.of(self.instance)

    @cached_property
    def _index(self) -> dict[str | int, int]:
        sensors = enumerate(self.instance.sensors)
        return {key: number for number, sensor in sensors for key in (number, sensor.id)}

    def read(self, value: Any) -> Proposal:
        chargers = [charger.id for charger in self.instance.chargers]
        if isinstance(value, Mapping) and value and set(value) <= set(chargers) - {"routes"}:
            value = [value.get(charger, ()) for charger in chargers]
        if not is_listing(value):
            return completed(self.instance, value)
        parts = list(value)
        if all(isinstance(part, Route | Mapping) for part in parts):
            return completed(self.instance, parts)
        if not all(map(is_listing, parts)):
            raise InputError(f"there must be a list of sensors for each charger, not {parts!r:.60}")
        if len(parts) != len(chargers):
            raise InputError(
                f"there must be a list for each of the {len(chargers)} chargers, an empty one if "
                f"it stays home, but there are {len(parts)}"
            )
        return tuple(map(self._stops, parts))

    def _stops(self, path: Any) -> tuple[int, ...]:
        stops = path.tolist() if hasattr(path, "tolist") else list(path)
        for stop in stops:
            is_key = isinstance(stop, str | int | numbers.Integral) and not isinstance(stop, bool)
            if not is_key or stop not in self._index:
                raise InputError(
                    f"{stop!r:.40} is neither a sensor's id nor an index from 0 to "
                    f"{len(self.instance.sensors) - 1}; a list leaves its station out"
                )
        return tuple(self._index[stop] for stop in stops)

    def plan(self, proposal: Proposal) -> Plan:
        """Lists get their best amounts."""
        if isinstance(proposal, Plan):
            evaluate(self.instance, proposal)
            return proposal
        if self._completed[0] is not proposal:
            self._completed = proposal, plan_from_paths(self._scaled, proposal)
        return self._completed[1]

    def start_paths(self, value: object) -> Paths:
        try:
            return [distinct(walk) for walk in paths_of(self.instance, self.plan(self.read(value)))]
        except InputError as error:
            raise InputError(f"the start: {error}") from None

    def add(self, seconds: float, proposal: Proposal) -> None:
        """Scoring is off the clock, so plans that come too thick and fast are sampled."""
        self._score_last(seconds)
        self._last, self._last_is_scored = (seconds, proposal), False
        self._score_last(seconds)

    def _score_last(self, now: float) -> None:
        if self._last_is_scored or self._scoring_seconds > 0.25 + 0.05 * now:
            return
        if self._last and self._history:
            began, (seconds, proposal) = time.perf_counter(), self._last
            # A malformed plan is reported only if it is the last.
            with loading(), contextlib.suppress(InputError):
                result = evaluate(self.instance, self.plan(proposal))
                self._history.record(seconds, result, None)
            self._scoring_seconds += time.perf_counter() - began
            self._last_is_scored = True

    @property
    def last_plan(self) -> Plan | None:
        return self._last and self.plan(self._last[1])
