"""The sensors' levels through one round. Each is piecewise linear, so there is no time step."""

from dataclasses import dataclass

import numpy as np

from ceem_mc.problem.scaled import Floats, Ints

# Rounding must not kill a sensor that is reached just as it empties.
JUST_BEFORE = 1 - 1e-12


@dataclass(frozen=True)
class Batteries:
    """Each sensor drains at its rate, and stores `inflow` a second from `begin` to `departure`.

    Times are from the round's start. Both are 0 for a sensor that is not charged.
    """

    start: Floats
    rate: Floats
    capacity: Floats
    begin: Floats
    departure: Floats
    inflow: Floats

    def only(self, sensor: int) -> "Batteries":
        return Batteries(*(values[[sensor]] for values in vars(self).values()))

    def _phases(self, end: float | Floats) -> list[tuple[Floats, Floats, Floats]]:
        """Before, during and after the charge: when each begins and ends, and the level's slope."""
        marks = [np.minimum(mark, end) for mark in (0 * self.rate, self.begin, self.departure)]
        slopes = -self.rate, self.inflow - self.rate, -self.rate
        return list(zip(marks, [*marks[1:], np.zeros(len(self.rate)) + end], slopes, strict=True))

    def levels(self, time: float | Floats) -> Floats:
        """At one time for all, or at one for each."""
        level = self.start
        for begin, end, slope in self._phases(time):
            level = np.clip(level + slope * (end - begin), 0, self.capacity)
        return level

    def dead_spells(self, length: float) -> tuple[Ints, Floats, Floats]:
        """Each stretch that a sensor spends at 0: the sensor, and when it begins and ends."""
        spells = []
        for begin, end, slope in self._phases(length):
            level = self.levels(begin)
            lasts = np.where((level > 0) | (slope > 0), np.inf, 0.0)
            np.divide(level, -slope, out=lasts, where=slope < 0)
            dying = np.flatnonzero(begin + lasts < end * JUST_BEFORE)
            spells.append((dying, (begin + lasts)[dying], end[dying]))
        sensors, begins, ends = map(np.concatenate, zip(*spells, strict=True))
        return sensors, begins, ends
