"""The evaluator's own clock. It follows a plan stop by stop, and shares no code with a solver."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.plan import Route
from ceem_mc.problem.result import Violation
from ceem_mc.problem.sites import Sensor
from ceem_mc.problem.timing import Timing

# Times hold within this share of their limit, plus the time that the energy tolerance takes.
TIME_TOLERANCE = 1e-6


class Stop(NamedTuple):
    """The seconds at which a charger arrives, begins to charge, and leaves."""

    sensor: str
    arrival: float
    begin: float
    departure: float
    energy: float


class Trip(NamedTuple):
    """One charger's stops, and the second at which it is home."""

    charger: str
    stops: tuple[Stop, ...]
    seconds: float


def trip_of(
    timing: Timing, sensors: Mapping[str, Sensor], route: Route, legs: Sequence[float]
) -> Trip:
    """`legs` has the distance to each stop, and then home. A repeated stop takes no time."""
    now, stops, seen = 0.0, [], set()
    for name, leg in zip(route.path, legs, strict=False):
        begin = arrival = now + leg / timing.speed
        energy = 0.0
        if name not in seen:
            own = sensors[name].service
            begin, energy = (
                arrival + (timing.service if own is None else own),
                route.energy.get(name, 0.0),
            )
        seen.add(name)
        now = begin + (max(energy, 0.0) / timing.power if timing.power else 0.0)
        stops.append(Stop(name, arrival, begin, now, energy))
    return Trip(route.charger, tuple(stops), now + legs[-1] / timing.speed)


@dataclass(frozen=True)
class Judge:
    """`slack` is the energy within which the rules hold."""

    instance: Instance
    timing: Timing
    slack: float

    def _is_past(self, seconds: float, limit: float) -> bool:
        allowed = TIME_TOLERANCE * limit + self.slack / (self.timing.power or math.inf)
        return seconds > limit + allowed

    def _time(self, seconds: float) -> str:
        return self.instance.units.spoken("time", seconds)

    def late_returns(self, trips: Sequence[Trip]) -> Iterator[Violation]:
        period = self.timing.period
        for charger, _, seconds in trips:
            if period is not None and self._is_past(seconds, period):
                message = (
                    f"{charger} is home at {self._time(seconds)}, {self._time(seconds - period)} "
                    f"after the period of {self._time(period)}"
                )
                yield Violation("period", message, charger, amount=seconds - period)

    def deaths(self, trips: Sequence[Trip]) -> Iterator[Violation]:
        """One for each threatened sensor that is not saved."""
        calls: dict[str, list[tuple[str, Stop]]] = {}
        for trip in trips:
            for stop in trip.stops:
                calls.setdefault(stop.sensor, []).append((trip.charger, stop))
        for sensor in filter(self.timing.threatens, self.instance.sensors):
            own = sorted(calls.get(sensor.id, ()), key=lambda call: -call[1].energy)
            faults = [self._death(sensor, call) for call in own] or [self._death(sensor, None)]
            if all(faults) and faults[0]:
                yield faults[0]

    def _death(self, sensor: Sensor, call: tuple[str, Stop] | None) -> Violation | None:
        rate, horizon = sensor.rate or 0.0, self.timing.horizon
        deadline = sensor.remaining / rate
        need = self.instance.loss_factor * (rate * horizon - sensor.remaining)
        dies = f"{sensor.id} dies at {self._time(deadline)}"
        if call is None:
            return Violation("deadline", f"{dies}, and is not visited", None, sensor.id, need)
        charger, stop = call
        if self._is_past(stop.begin, deadline):
            message = f"{dies}, and {charger} begins to charge it at {self._time(stop.begin)}"
            return Violation("deadline", message, charger, sensor.id, stop.begin - deadline)
        if stop.energy < need - self.slack:
            message = (
                f"{sensor.id} is given {stop.energy:.6g}, and needs {need:.6g} to live until the "
                f"horizon of {self._time(horizon)}"
            )
            return Violation("deadline", message, charger, sensor.id, need - stop.energy)
        return None
