"""An instance's JSON as arrays, in its own units. Sites are the sensors, and then the stations."""

import math
from typing import Any

import numpy as np

from .reading import Floats, RefusalError

MOST_SITES = 2_000
# A sum of MOST_SITES terms of one sign, each from a few operations, is off by under a third of
# this share. Each figure is moved by it, in favour of plans.
OUTWARD = 2e-12
UP, DOWN = 1 + OUTWARD, 1 - OUTWARD


def _column(sites: list[dict[str, Any]], key: str, default: float = 0.0) -> Floats:
    return np.array([site.get(key, default) for site in sites], dtype=float)


def _shortest_paths(rows: list[list[float | None]]) -> Floats:
    legs = np.array([[np.inf if leg is None else leg for leg in row] for row in rows], float)
    for site in range(len(legs)):
        np.minimum(legs, legs[:, site, None] + legs[site], out=legs)
    return legs


class Problem:
    """A leg has one of the `lengths`, and takes a charger's `pace` times one of the `times`.

    A sensor takes at most its `room`, and at least its `need`. One that is `threatened` is saved
    if it gets `to_save`, beginning by its `deadline`. No plan moves less than the `shortest_trip`.
    """

    def __init__(self, instance: dict[str, Any]) -> None:
        sensors, chargers = instance["sensors"], instance["chargers"]
        self.sensors, self.chargers = len(sensors), len(chargers)
        if self.sensors + self.chargers > MOST_SITES:
            raise RefusalError(f"a certificate is for at most {MOST_SITES:,} sensors and chargers")
        rules, timing = instance["rules"], instance.get("timing", {})
        self.operation: str = instance.get("operation", "round")
        self.objective: str = instance.get("objective", "efficiency")
        self.is_star, self.pays_travel = rules["travel"] == "star", rules["travel_in_budget"]
        self.horizon, self.refill = timing.get("horizon", 0.0), timing.get("refill", np.inf)
        self.loss = instance["alpha"] if rules["loss"] == "charger" else 1.0
        self._read_chargers(chargers, instance, timing)
        self._read_legs([*sensors, *chargers], instance)
        self._read_sensors(sensors, instance, timing)
        self._check_sizes()

    def _read_chargers(self, chargers: list[Any], instance: Any, timing: Any) -> None:
        self.budget = _column(chargers, "e_max", instance["e_max"])
        self.floor = instance["theta"] * self.budget * DOWN
        self.beta = _column(chargers, "beta", instance["beta"])
        self.launch, self.range = _column(chargers, "launch"), _column(chargers, "range", np.inf)
        self.returns = (_column(chargers, "returns", True) > 0) & (not self.is_star)
        self.power = _column(chargers, "power", timing.get("power", np.inf))
        self.period = _column(chargers, "period", timing.get("period", np.inf))
        speed = _column(chargers, "speed", timing.get("speed", 1.0))
        self.pace = np.ones(len(chargers)) if "durations" in instance else 1 / speed

    def _read_legs(self, sites: list[Any], instance: Any) -> None:
        """Where there is no way, a length and a time are both infinite."""
        if "distances" in instance:
            lengths = _shortest_paths(instance["distances"])
        else:
            x, y, z = (np.subtract.outer(*[_column(sites, axis)] * 2) for axis in "xyz")
            lengths = np.hypot(np.hypot(x, y), z)
        times = _shortest_paths(instance["durations"]) if "durations" in instance else lengths
        has_way = np.maximum(lengths, times) < np.inf
        self.lengths, self.times = (np.where(has_way, e * DOWN, np.inf) for e in (lengths, times))
        # For each charger: no route moves more, as it has a leg for each stop and one home.
        legs = (self.sensors + 1) * lengths.max(where=has_way, initial=0.0)
        self.most_moving = (self.launch + self.beta * legs) * UP

    def _read_sensors(self, sensors: list[Any], instance: Any, timing: Any) -> None:
        capacity, remaining = _column(sensors, "capacity"), _column(sensors, "remaining")
        self.rate = _column(sensors, "rate")
        self.service = _column(sensors, "service", timing.get("service", 0.0))
        self.span = capacity - instance.get("e_dead", 0.0)
        spare, used = remaining - instance.get("e_dead", 0.0), self.rate * self.horizon
        self.threatened = (used > spare) & (self.horizon > 0)
        # One that starts below e_dead is late at any time.
        self.deadline = np.where(self.threatened, -1.0, np.inf)
        np.divide(spare * UP, self.rate, out=self.deadline, where=self.threatened & (spare >= 0))
        room, n = self.loss * (capacity - remaining), self.sensors
        self.negligible = 1e-6 * min(instance["e_max"], self.loss * math.fsum(capacity - remaining))
        trips = self.lengths[n:, :n] + np.where(self.returns, self.lengths[:n, n:], 0.0).T
        self.room = room * UP * ((room > self.negligible) & (trips < np.inf).any(axis=0))
        moving = self.beta[:, None] * trips + self.launch[:, None] * DOWN
        self.shortest_trip = moving.min(where=self.room > 0, initial=1e300)
        rescued = (remaining <= instance["e_low"]) & instance["rules"]["rescue"]
        need = rescued * self.loss * (instance["e_low"] - remaining) * DOWN
        to_save = self.threatened * self.loss * np.maximum(used * DOWN - spare * UP, 0.0)
        self.must_save = self.threatened & (self.objective != "deaths")
        self.required = rescued | self.must_save
        # As for the evaluator, a sensor that lacks next to nothing more than it can take is served.
        need = np.maximum(need, to_save * self.must_save)
        self.need = np.where(need <= room + self.negligible / 2, np.minimum(need, self.room), need)
        self.to_save = np.maximum(self.need, np.where(to_save > self.negligible, to_save, 0.0))
        if self.operation == "round":
            # No route can use more.
            usable = self.room.sum() + self.pays_travel * self.most_moving
            self.budget = np.minimum(self.budget, usable + 1e-40)

    def _check_sizes(self) -> None:
        """Products of a few of these then neither overflow nor vanish."""
        own = [self.budget, self.beta, self.launch, self.pace, self.power, self.rate, self.span]
        own += [self.lengths, self.times, np.array([self.loss, self.horizon, self.refill])]
        sizes = np.abs(np.concatenate([each.ravel() for each in own]))
        if ((sizes > 1e40) & (sizes < np.inf) | (sizes > 0) & (sizes < 1e-40)).any():
            raise RefusalError("a certificate is for numbers from 1e-40 to 1e40; check the units")

    @property
    def is_timed(self) -> bool:
        return bool(self.threatened.any() or self.period.min() < np.inf)

    def legs(self, charger: int, table: Floats) -> Floats:
        """Among the sensors and, last, its station. A star takes its stops in the order of their
        indices, and each costs its way out.
        """
        n = self.sensors
        legs = table[np.ix_(*[[*range(n), n + charger]] * 2)]
        if self.is_star:
            legs[:n] = np.where(np.tri(n, n + 1, dtype=bool), np.inf, legs[n])
        legs[:, n] = legs[:, n] if self.returns[charger] else 0.0
        np.fill_diagonal(legs, np.inf)
        return legs

    def moving(self, charger: int) -> Floats:
        moving: Floats = self.beta[charger] * self.legs(charger, self.lengths)
        moving[-1] += self.launch[charger] * DOWN
        return moving
