"""The evaluator's batteries through one round, in which charging revives the dead."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ceem_mc.problem import Instance, Sensor
from ceem_mc.problem.drain import Battery
from ceem_mc.problem.timetable import Trip

# Rounding must not kill a sensor that is reached just as it empties.
JUST_BEFORE = 1 - 1e-12


class _Revivable(Battery):
    """A dead sensor uses nothing. `spells` are the stretches for which it was so, up to `now`."""

    def __init__(self, sensor: Sensor, e_dead: float) -> None:
        super().__init__(sensor, e_dead)
        self.now, self.spells = 0.0, list[tuple[float, float]]()

    def run_to(self, time: float) -> float:
        """Returns its level then. No charge may begin or end on the way."""
        begin, first, last = self.now, self.level(self.now), self.level(time)
        lowest, self.now = min(first, self.e_dead), time
        is_rising, crossing = last > first, math.inf
        if last != first:
            crossing = begin + (time - begin) * (self.e_dead - first) / (last - first)
        if is_rising:
            spell = begin, min(crossing, time)
        else:
            spell = begin if first <= self.e_dead else crossing, time
        if spell[0] < spell[1] * JUST_BEFORE:
            self.spells.append(spell)
        self.held += max(0.0, lowest - last)
        return min(max(last, lowest), self.capacity)


class Batteries:
    """Times are from the round's start, and a sensor is charged once at most.

    `on_arrival` has the level that each charger finds at each of its stops, and `lowest` the lowest
    of any sensor at each of the `samples`. `levels` and `spells` are the sensors' at the end.
    """

    def __init__(
        self,
        instance: Instance,
        sensors: Sequence[Sensor],
        trips: Sequence[Trip],
        length: float,
        samples: Iterable[float],
    ) -> None:
        batteries = {sensor.id: _Revivable(sensor, instance.e_dead) for sensor in sensors}
        index = {name: number for number, name in enumerate(batteries)}
        # What would be left without a floor, for the samples. It is kept only between charges.
        held, rates = np.array([(each.held, each.rate) for each in batteries.values()]).T
        floors, charging = np.minimum(held, instance.e_dead), dict[str, _Revivable]()
        self.on_arrival: dict[tuple[int, int], float] = {}
        self.lowest: list[tuple[float, float]] = []
        events = [(time, "sample", 0, 0) for time in samples]
        for row, trip in enumerate(trips):
            for place, visit in enumerate(trip.stops):
                events.append((visit.arrival, "arrive", row, place))
                marks = (visit.begin, "begin"), (visit.departure, "end")
                events += [(*mark, row, place) for mark in marks if visit.energy > 0]
        for time, kind, row, place in sorted(events):
            if kind == "sample":
                idle = np.maximum(held - rates * time, floors).min()
                self.lowest.append(
                    (time, min(idle, *(b.run_to(time) for b in charging.values()), math.inf))
                )
                continue
            visit = trips[row].stops[place]
            battery, number = batteries[visit.sensor], index[visit.sensor]
            level = battery.run_to(time)
            if kind == "arrive":
                self.on_arrival[row, place] = level
            elif kind == "begin":
                battery.begin_charge(row, time, trips[row].equipment.power / instance.loss_factor)
                charging[visit.sensor], held[number] = battery, math.inf
            else:
                battery.end_charge(row, time, visit.energy / instance.loss_factor)
                held[number] = charging.pop(visit.sensor).held
                floors[number] = min(level, instance.e_dead)
        self.levels = np.array([battery.run_to(length) for battery in batteries.values()])
        self.spells = [battery.spells for battery in batteries.values()]
