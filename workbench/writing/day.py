"""The day that a plan makes: each stop's times, leg, energy and levels."""

import contextlib
import datetime as dt
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Charger, Instance, Plan, Result, Route
from ceem_mc.problem.evaluator import spending
from ceem_mc.problem.sites import Equipment
from ceem_mc.problem.timetable import Trip
from ceem_mc.problem.travel import Site, leg_measure, time_measure

StartTime = str | dt.time | dt.datetime | None
# The length from one site to another, or None if there is no way.
_Leg = Callable[[Site, Site], float | None]
# A start without a date falls on this one.
_UNDATED = dt.date(1, 1, 2)
_TIME_OF_DAY = re.compile(r"(?i)(?<![^ T])(\d\d?)(?!\d)((?::\d\d){0,2})(?:\s*([ap])\.?m\.?)?")


@dataclass(frozen=True)
class Clock:
    """The time of day at which the chargers leave, with its date if one was given."""

    start: dt.datetime

    @classmethod
    def of(cls, start: StartTime, instance: Instance | None) -> "Clock | None":
        if start is None:
            return None
        if instance is not None and instance.clock is None:
            raise InputError("a start time needs timing, such as --speed 30km/h and --power 50W")
        if isinstance(start, str):
            text = _TIME_OF_DAY.sub(_in_24_hours, start.strip(), count=1)
            with contextlib.suppress(ValueError):
                start = (dt.time if text[2:3] == ":" else dt.datetime).fromisoformat(text)
        if isinstance(start, dt.time):
            start = dt.datetime.combine(_UNDATED, start)
        if not isinstance(start, dt.datetime):
            raise InputError(
                f"the start time must be such as 08:30 or 2026-05-04T08:30, not {start!r:.40}"
            )
        return cls(start)

    @property
    def is_dated(self) -> bool:
        return self.start.date() != _UNDATED

    @property
    def leaving(self) -> str:
        return self.at(0, brief=True) + f" on {self.start.date()}" * self.is_dated

    def moment(self, seconds: float) -> dt.datetime:
        try:
            elapsed = dt.timedelta(seconds=round(seconds))
            if self.is_dated and self.start.tzinfo:
                # In UTC, as the clocks may change on the way.
                return (self.start.astimezone(dt.UTC) + elapsed).astimezone(self.start.tzinfo)
            return self.start + elapsed
        except OverflowError:
            raise InputError(f"no clock shows a time {seconds:.3g} s after the start") from None

    def at(self, seconds: float, *, brief: bool = False) -> str:
        moment = self.moment(seconds)
        if self.is_dated and not brief:
            return moment.isoformat(" ", "seconds")
        days = (moment.date() - self.start.date()).days
        time = moment.time().isoformat("minutes" if brief else "seconds")
        return time + f" +{days}d" * (days > 0)


def _in_24_hours(found: re.Match[str]) -> str:
    """8:30 PM as 20:30, and 8:30 as 08:30."""
    hour, rest, half = int(found[1]), found[2], found[3]
    if half and 1 <= hour <= 12:
        return f"{hour % 12 + 12 * (half in 'pP'):02}{rest or ':00'}"
    return f"{hour:02}{rest}" if rest and not half else found[0]


class Call(NamedTuple):
    """`energy` is what the charger spends, and `stored` what reaches the battery.

    `before` is the level as charging begins, and `slack` is how long the sensor would then have
    lasted, negative if it is dead. A charge off the path has no order. In a schedule, `sensor` may
    be the station, and the charger has so much `left` after a call, and then a `wait`.
    """

    order: int | None
    sensor: Site
    energy: float
    stored: float
    leg: float | None = None
    before: float | None = None
    after: float | None = None
    arrival: float | None = None
    departure: float | None = None
    slack: float | None = None
    wait: float | None = None
    left: float | None = None


class Shift(NamedTuple):
    """One charger's day. `way_home` is its last leg, if it returns."""

    charger: Charger
    equipment: Equipment
    calls: list[Call]
    distance: float
    way_home: float | None
    ends_at: float | None


def shifts(instance: Instance, plan: Plan | Result) -> list[Shift]:
    routes = {route.charger: route for route in plan.routes}
    spent = spending(instance, Plan.of(plan))
    leg, made = _legs(instance), []
    is_tour = instance.rules.travel == "tour"
    for charger, own, each in zip(instance.chargers, instance.equipment, spent, strict=True):
        route = routes.get(charger.id)
        follow = _calls_until_horizon if instance.is_continuous else _calls
        calls = list(follow(instance, charger, route, each.trip, leg)) if route else []
        stops = [call.sensor for call in calls if call.order]
        comes_home = is_tour and instance.comes_home(own)
        way_home = leg(stops[-1], charger) if stops and comes_home else None
        ends_at = each.trip.seconds if each.trip else None
        made.append(Shift(charger, own, calls, each.distance, way_home, ends_at))
    return made


def _legs(instance: Instance) -> _Leg:
    length_of, seconds_of = leg_measure(instance), time_measure(instance)

    def leg(start: Site, end: Site) -> float | None:
        length, seconds = length_of(start, end), seconds_of(start, end) if seconds_of else 0.0
        return length if max(length, seconds) < math.inf else None

    return leg


def _calls_until_horizon(
    instance: Instance, charger: Charger, route: Route, trip: Trip | None, leg: _Leg
) -> Iterator[Call]:
    sensors = {sensor.id: sensor for sensor in instance.sensors}
    last: Site = charger
    visits = trip.stops if trip else ()
    for order, (stop, visit) in enumerate(zip(route.as_stops, visits, strict=True), 1):
        sensor, slack = sensors.get(visit.sensor), None
        if sensor and sensor.rate and visit.before is not None:
            slack = (visit.before - instance.e_dead) / sensor.rate
        site, stored = sensor or charger, visit.energy / instance.loss_factor
        levels, times = (visit.before, visit.after), (visit.arrival, visit.departure)
        call = Call(order, site, visit.energy, stored, leg(last, site), *levels, *times, slack)
        yield call._replace(wait=stop.wait, left=visit.left)
        last = site


def _calls(
    instance: Instance, charger: Charger, route: Route, trip: Trip | None, leg: _Leg
) -> Iterator[Call]:
    """A repeated stop has its energy and its levels at the first visit."""
    sensors = {sensor.id: sensor for sensor in instance.sensors}
    unspent, seen = dict(route.energy), set[str]()
    last: Site = charger
    for order, sensor in enumerate(map(sensors.__getitem__, route.path), 1):
        energy, stop = unspent.pop(sensor.id, 0.0), trip.stops[order - 1] if trip else None
        call = Call(order, sensor, energy, energy / instance.loss_factor, leg(last, sensor))
        call = call._replace(arrival=stop.arrival, departure=stop.departure) if stop else call
        if sensor.id not in seen:
            rate, begin, end = (
                (sensor.rate or 0.0, stop.begin, stop.departure) if stop else (0, 0, 0)
            )
            floor = min(instance.e_dead, sensor.remaining)
            before = max(sensor.remaining - rate * begin, floor)
            after = min(max(before + call.stored - rate * (end - begin), floor), sensor.capacity)
            slack = instance.lasts(sensor) - begin if rate else None
            call = call._replace(before=before, after=after, slack=slack)
        yield call
        seen.add(sensor.id)
        last = sensor if instance.rules.travel == "tour" else charger
    for name, energy in sorted(unspent.items()):
        yield Call(None, sensors[name], energy, energy / instance.loss_factor)
