"""The evaluator's own clock. It follows a plan stop by stop, and shares no code with a solver."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.plan import Route
from ceem_mc.problem.result import Violation
from ceem_mc.problem.sites import Equipment, Sensor
from ceem_mc.problem.timing import Timing

# Times hold within this share of their limit, plus the time that the energy tolerance takes.
TIME_TOLERANCE = 1e-6


class Visit(NamedTuple):
    """The seconds at which a charger arrives, begins to charge or refill, and is done.

    The last three are only a schedule's, by its horizon: a living sensor's level as the charge
    begins and as it ends, and the charger's energy then. There `sensor` is empty at the station.
    """

    sensor: str
    arrival: float
    begin: float
    departure: float
    energy: float
    before: float | None = None
    after: float | None = None
    left: float | None = None


class Trip(NamedTuple):
    """One charger's stops, and the second at which it is home, or done if it does not return."""

    charger: str
    stops: tuple[Visit, ...]
    seconds: float
    equipment: Equipment


@dataclass(frozen=True)
class Spending:
    """`trip` is None unless the instance has a clock."""

    charger: str
    charging: float
    moving: float
    distance: float
    trip: Trip | None = None


def trip_of(
    timing: Timing,
    equipment: Equipment,
    sensors: Mapping[str, Sensor],
    route: Route,
    legs: Sequence[float],
) -> Trip:
    """`legs` has the seconds to each stop, and then any home. A repeated stop takes no time."""
    now, stops, seen = 0.0, [], set()
    for name, leg in zip(route.path, legs, strict=False):
        begin = arrival = now + leg
        energy = 0.0
        if name not in seen:
            own = sensors[name].service
            begin = arrival + (timing.service if own is None else own)
            energy = route.energy.get(name, 0.0)
        seen.add(name)
        now = begin + max(energy, 0.0) / equipment.power
        stops.append(Visit(name, arrival, begin, now, energy))
    return Trip(route.charger, tuple(stops), now + sum(legs[len(stops) :]), equipment)


@dataclass(frozen=True)
class Judge:
    """`slack` is the energy within which the rules hold."""

    instance: Instance
    timing: Timing
    slack: float

    def _is_past(self, trip: Trip, seconds: float, limit: float) -> bool:
        return seconds > limit + TIME_TOLERANCE * limit + self.slack / trip.equipment.power

    def _time(self, seconds: float) -> str:
        return self.instance.units.spoken("time", seconds)

    def late_returns(self, trips: Sequence[Trip]) -> Iterator[Violation]:
        for trip in trips:
            seconds, period = trip.seconds, trip.equipment.period
            if self._is_past(trip, seconds, period):
                message = (
                    f"{trip.charger} is {'home' if trip.equipment.returns else 'done'} at "
                    f"{self._time(seconds)}, {self._time(seconds - period)} after the period of "
                    f"{self._time(period)}"
                )
                yield Violation("period", message, trip.charger, amount=seconds - period)

    def deaths(self, trips: Sequence[Trip]) -> Iterator[Violation]:
        """One for each threatened sensor that is not saved."""
        calls: dict[str, list[tuple[Trip, Visit]]] = {}
        for trip in trips:
            for stop in trip.stops:
                calls.setdefault(stop.sensor, []).append((trip, stop))
        for sensor in self.instance.threatened:
            own = sorted(calls.get(sensor.id, ()), key=lambda call: -call[1].energy)
            faults = [self._death(sensor, call) for call in own] or [self._death(sensor, None)]
            if all(faults) and faults[0]:
                yield faults[0]

    def _death(self, sensor: Sensor, call: tuple[Trip, Visit] | None) -> Violation | None:
        spare, horizon = sensor.remaining - self.instance.e_dead, self.timing.horizon
        if spare < 0:
            return Violation("deadline", f"{sensor.id} starts below e_dead", None, sensor.id)
        deadline = self.instance.lasts(sensor)
        need = self.instance.loss_factor * ((sensor.rate or 0.0) * horizon - spare)
        dies = f"{sensor.id} dies at {self._time(deadline)}"
        if call is None:
            return Violation("deadline", f"{dies}, and is not visited", None, sensor.id, need)
        (trip, stop), charger = call, call[0].charger
        if self._is_past(trip, stop.begin, deadline):
            message = f"{dies}, and {charger} begins to charge it at {self._time(stop.begin)}"
            return Violation("deadline", message, charger, sensor.id, stop.begin - deadline)
        if stop.energy < need - self.slack:
            message = (
                f"{sensor.id} is given {stop.energy:.6g}, and needs {need:.6g} to live until the "
                f"horizon of {self._time(horizon)}"
            )
            return Violation("deadline", message, charger, sensor.id, need - stop.energy)
        return None
