"""One method's rounds: ask for a plan, fly it, and run the batteries on to the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ceem_mc.problem import Instance, Plan, Result, auto_theta
from ceem_mc.problem.scaled import Floats
from ceem_mc.problem.travel import Site, leg_measure
from ceem_mc.replay.batteries import Batteries
from ceem_mc.replay.record import Arrival, Asked, Death, Life, Round

# A plan that breaks no others can still be flown.
_SOFT_RULES = {"floor", "rescue"}
_CURVE_POINTS, _MOST_ARRIVALS_ON_CURVE = 40, 200


@dataclass(frozen=True)
class Pace:
    period: float
    speed: float
    power: float


class Network:
    """The sensors as one method leaves them, round after round. Every sensor has a rate."""

    def __init__(self, instance: Instance, pace: Pace) -> None:
        self.instance, self.pace = instance, pace
        self.levels, self.rates, self.capacity = np.array(
            [(s.remaining, s.rate, s.capacity) for s in instance.sensors], dtype=float
        ).T
        self.index = {sensor.id: number for number, sensor in enumerate(instance.sensors)}
        self.rounds: list[Round] = []
        self._spells: dict[int, list[tuple[float, float]]] = {}

    @property
    def life(self) -> Life:
        ids = list(self.index)
        deaths = (Death(ids[i], *spell) for i, own in self._spells.items() for spell in own)
        in_order = sorted(deaths, key=lambda death: (death.begin, self.index[death.sensor]))
        return Life(tuple(self.rounds), tuple(in_order), tuple(self.levels.tolist()))

    def play_round(self, planner: Callable[[Instance], Result]) -> None:
        start = self.rounds[-1].end if self.rounds else 0.0
        asked, instance, result = self._ask(planner)
        why = _grounded(result)
        stops, home = ([], 0.0) if why else self._fly(Plan.of(result))
        batteries, length = self._batteries(stops), max(self.pace.period, home)
        dead_seconds = self._note_deaths(batteries, start, length)
        times = [*np.linspace(0, length, _CURVE_POINTS)]
        times += [stop.arrival for stop in stops if len(stops) <= _MOST_ARRIVALS_ON_CURVE]
        self.levels = batteries.levels(length)
        self.rounds.append(
            Round(
                number=len(self.rounds) + 1,
                start=start,
                home=start + home,
                end=start + length,
                asked=asked,
                why=why,
                charging_energy=0.0 if why else result.charging_energy or 0.0,
                moving_energy=0.0 if why else result.moving_energy or 0.0,
                dead_seconds=dead_seconds,
                alive_at_end=int(np.count_nonzero(self.levels)),
                instance=instance,
                result=result,
                arrivals=tuple(self._arrival(stop, batteries, start) for stop in stops),
                lowest=tuple(
                    (start + float(t), float(batteries.levels(t).min())) for t in sorted(times)
                ),
            )
        )

    def _ask(self, planner: Callable[[Instance], Result]) -> tuple[Asked, Instance, Result]:
        pairs = zip(self.instance.sensors, self.levels.tolist(), strict=True)
        now = self.instance.replace(sensors=[replace(s, remaining=level) for s, level in pairs])
        now = now.replace(theta=min(now.theta, auto_theta(now)))
        asked: Asked = "all rules"
        result = planner(now)
        if result.plan is None and now.theta > 0:
            asked, now = "no floor", now.replace(theta=0.0)
            result = planner(now)
        if result.plan is None and now.rules.rescue:
            asked, now = "no floor or rescue", now.replace(rules=now.rules.replace(rescue=False))
            result = planner(now)
        return asked, now, result

    def _fly(self, plan: Plan) -> tuple[list[Arrival], float]:
        """The stops, timed from the round's start, and when the last charger is home."""
        instance, stops, last_home = self.instance, [], 0.0
        measure, stations = leg_measure(instance), {c.id: c for c in instance.chargers}
        for route in plan.routes:
            place: Site = stations[route.charger]
            clock, unspent = 0.0, dict(route.energy)
            for name in route.path:
                sensor, energy = instance.sensors[self.index[name]], max(unspent.pop(name, 0.0), 0)
                arrival = clock + measure(place, sensor) / self.pace.speed
                place, clock = sensor, arrival + energy / self.pace.power
                stops.append(Arrival(route.charger, name, arrival, clock, energy, 0.0))
            clock += measure(place, stations[route.charger]) / self.pace.speed
            last_home = max(last_home, clock)
        return stops, last_home

    def _batteries(self, stops: list[Arrival]) -> Batteries:
        times: Floats = np.zeros((2, len(self.levels)))
        for stop in stops:
            if stop.energy > 0:
                times[:, self.index[stop.sensor]] = stop.arrival, stop.departure
        inflow = self.pace.power / self.instance.loss_factor
        return Batteries(self.levels, self.rates, self.capacity, times[0], times[1], inflow)

    def _arrival(self, stop: Arrival, batteries: Batteries, start: float) -> Arrival:
        level = float(batteries.only(self.index[stop.sensor]).levels(stop.arrival)[0])
        return stop._replace(
            arrival=start + stop.arrival, departure=start + stop.departure, level=level
        )

    def _note_deaths(self, batteries: Batteries, start: float, length: float) -> float:
        sensors, begins, ends = batteries.dead_spells(length)
        spells = zip(
            sensors.tolist(), (start + begins).tolist(), (start + ends).tolist(), strict=True
        )
        for sensor, begin, end in spells:
            own = self._spells.setdefault(sensor, [])
            if own and own[-1][1] >= begin:
                begin = own.pop()[0]
            own.append((begin, end))
        return float((ends - begins).sum())


def _grounded(result: Result) -> str:
    """Why the chargers stay home; empty if they fly."""
    if result.plan is None:
        return f"no plan: {result.message}"
    fault = next((each for each in result.violations if each.rule not in _SOFT_RULES), None)
    return f"the plan breaks {fault.rule}: {fault.message}" if fault else ""
