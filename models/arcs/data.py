"""An instance's scaled numbers by id, as the families of a model read them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ceem_mc.models.bracket import Bracket
from ceem_mc.models.totals import moving_in_time
from ceem_mc.problem.scaled import Floats

Key = TypeVar("Key")
# A model's times are at most this many of its units.
_LONGEST_TIME = 1e3
# Limits that the rules only imply are stated this much more loosely, out of rounding's way.
_SLACK = 1e-4


def _by(keys: Sequence[Key], values: Floats) -> dict[Key, float]:
    return dict(zip(keys, values.ravel().tolist(), strict=True))


class Data:
    """A leg too long to be of use is cut to a length that still rules it out, since huge
    coefficients defeat the solvers. `length` is by edge, or by arc if the model `is_directed`.
    """

    def __init__(self, bracket: Bracket) -> None:
        self.scaled = scaled = bracket.scaled
        self.instance = instance = scaled.instance
        self.sensors = [sensor.id for sensor in instance.sensors]
        self.chargers = [charger.id for charger in instance.chargers]
        self.most, self.least = _by(self.sensors, scaled.most), _by(self.sensors, scaled.least)
        self.rescued = list(itertools.compress(self.sensors, scaled.required))
        self.threatened = list(itertools.compress(self.sensors, scaled.threatened))
        self.pairs = list(itertools.product(self.chargers, self.sensors))
        has_way = scaled.can_reach(np.arange(scaled.chargers)[:, None], scaled.sensor_sites)
        # There is a way between any two sensors that one charger has a round trip to.
        self.cut_off = list(itertools.compress(self.pairs, ~has_way.ravel()))
        self.is_directed = bool(self.threatened) or (instance.is_one_way and not scaled.star)
        sensors, stations, longest = scaled.sensor_sites, scaled.station_sites, _longest(bracket)
        out = np.minimum(scaled.ways.block(stations, sensors), longest)
        back = np.minimum(scaled.ways.block(sensors, stations).T, longest)
        self.out, self.back = _by(self.pairs, out), _by(self.pairs, back)
        self.length: dict[tuple[str, str], float] = {}
        self.edges: dict[tuple[str, str], None] = {}
        if not scaled.star:
            between = np.minimum(scaled.ways.block(sensors, sensors), longest)
            legs = _by(list(itertools.product(self.sensors, repeat=2)), between)
            self.edges = dict.fromkeys(itertools.combinations(self.sensors, 2))
            ends = itertools.permutations(self.sensors, 2) if self.is_directed else self.edges
            self.length = {leg: legs[leg] for leg in ends}
        if instance.clock:
            self.times = Times(self, bracket.cost, out, back, between)

    def __deepcopy__(self, _: object) -> "Data":
        # It never changes, so a model's clones can share it.
        return self

    def for_each_charger(self, legs: Iterable[tuple[str, str]]) -> list[tuple[str, str, str]]:
        return [(j, *leg) for j in self.chargers for leg in legs]

    def edge(self, u: str, v: str) -> tuple[str, str]:
        return (u, v) if (u, v) in self.edges else (v, u)

    def others(self, sensor: str) -> Iterator[str]:
        return (other for other in self.sensors if other != sensor)


def _longest(bracket: Bracket) -> float:
    scaled, useful = bracket.scaled, bracket.most_useful_moving
    if scaled.is_timed and useful >= moving_in_time(scaled):
        # The time left for travel may be so short that a solver would not notice it.
        useful = scaled.clock.period / scaled.clock.pace
    return min(2 * useful, scaled.ways.diameter)


class Times:
    """In multiples of `unit` seconds. No plan's makespan is under `shortest`, and no plan of use
    has a route that ends after `longest`.

    A charger begins to charge a sensor by `latest_begin`, and leaves it from `earliest_leave` to
    `latest_leave`. These are the big-Ms. They rest on the triangle inequality.
    """

    def __init__(self, data: Data, cost: float, out: Floats, back: Floats, between: Floats) -> None:
        scaled, stops = data.scaled, data.scaled.stops
        pace, dwell, period = scaled.clock
        stay = stops.service + dwell * stops.least
        alone = pace * (out + back).min(axis=0) + stay
        charges = np.maximum(stops.least, scaled.negligible / scaled.chargers)
        first = (alone + dwell * (charges - stops.least))[stops.most > 0].min(initial=math.inf)
        shortest = max(first, alone[scaled.required].max(initial=0.0))
        walk = np.maximum(between.max(axis=0), out.max(axis=0)).sum() + back.max()
        longest = pace * walk + stops.service.sum() + dwell * min(scaled.budget, stops.most.sum())
        longest = min(longest, period, cost if scaled.objective.terms.on_makespan else math.inf)
        self.unit = unit = float(max(min(shortest, longest), longest / _LONGEST_TIME)) or 1.0
        self.shortest = float(min(shortest, longest)) / unit
        self.longest = float(longest) / unit + _SLACK
        self.pace, self.dwell, self.period = pace / unit, dwell / unit, period / unit
        self.service = _by(data.sensors, stops.service / unit)
        self.deadline = _by(data.sensors, np.minimum(stops.deadline / unit, self.longest))
        self.to_save = _by(data.sensors, stops.to_save)
        leave = longest - pace * back.min(axis=0)
        begin = leave - dwell * stops.least
        if scaled.must_save:
            begin = np.minimum(begin, stops.deadline)
        leave = np.minimum(leave, begin + dwell * stops.most)
        earliest = np.minimum(pace * out.min(axis=0) + stay, 2 * longest)
        self.earliest_leave = _by(data.sensors, np.maximum(earliest / unit - _SLACK, 0))
        self.latest_begin = _by(data.sensors, np.maximum(begin / unit, 0) + _SLACK)
        self.latest_leave = _by(data.sensors, np.maximum(leave / unit, 0) + _SLACK)
