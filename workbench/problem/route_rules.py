"""What a route may do, and the most that it can spend. Every solver asks here.

A route is built from parts: start with `EMPTY`, add stops with `extended` or other parts with
`joined`, and `close` it at its station. A part is summed up in a few numbers, so each step takes
constant time. The functions are portable: they run on numbers, on arrays, and inside kernels, where
any record with the right fields serves as `Limits` or as a `Part`.

With time, a part is a `Stretch`: a `leg` or a `stop`, or one stretch `followed_by` another. That
holds for one direction only, and is closed by `close_in_time`. These take single numbers.

The evaluator states the same rules again, on its own, so that it can catch a fault here.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.portable import Numbers, compiled_as, portable


class Limits(NamedTuple):
    """A charger spends from `floor` to `budget`. `travel_in_budget` is 1 or 0. Its range allows
    a moving energy of `longest`.

    `rounding` is how far floating point can misstate what a route has left, so that ties stay ties.
    `needs_in_budget` is 1, or 0 in a relaxation in which needs take time and no energy.
    """

    budget: Numbers
    floor: Numbers
    travel_in_budget: Numbers
    rounding: Numbers
    longest: Numbers
    needs_in_budget: Numbers = 1.0


@portable
def limits_in(numbers: Numbers) -> Limits:
    """A kernel cannot unpack an array."""
    return Limits(numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5])


class Part(NamedTuple):
    """A stretch of a route: its moving energy, and what its stops may and must be given."""

    length: Numbers
    most: Numbers
    least: Numbers


EMPTY = Part(0.0, 0.0, 0.0)


@compiled_as(lambda one, other: min(one, other))
def _smaller(one: Numbers, other: Numbers) -> Numbers:
    return np.minimum(one, other)


@compiled_as(lambda one, other: max(one, other))
def _larger(one: Numbers, other: Numbers) -> Numbers:
    return np.maximum(one, other)


@compiled_as(lambda condition, value: value if condition else 0.0)
def _zero_unless(condition: Numbers, value: Numbers) -> Numbers:
    return np.where(condition, value, 0.0)


@portable
def extended(part: Part, length: Numbers, most: Numbers, least: Numbers) -> Part:
    """With one more stop, which adds `length`. Negative numbers take a stop out again."""
    return Part(part.length + length, part.most + most, part.least + least)


@portable
def joined(first: Part, second: Part) -> Part:
    """The second's length includes the leg between the two."""
    return extended(first, second.length, second.most, second.least)


@portable
def counted_length(limits: Limits, length: Numbers) -> Numbers:
    """As much of a length as any rule looks at."""
    return length * (limits.travel_in_budget > 0 or limits.longest < math.inf)


@portable
def left_after(limits: Limits, length: Numbers) -> Numbers:
    """What a route of this length has for charging; negative if its travel overspends."""
    return limits.budget - limits.travel_in_budget * length


@portable
def least_spend(limits: Limits, route: Part) -> Numbers:
    """The energy that it must have for charging."""
    return _larger(limits.floor, limits.needs_in_budget * route.least)


@portable
def best_spend(limits: Limits, route: Part) -> Numbers:
    """It fills its sensors, or else spends all that it has left."""
    left = left_after(limits, route.length)
    return _zero_unless(left > limits.rounding, _smaller(route.most, left))


@portable
def close(limits: Limits, route: Part) -> tuple[Numbers, Numbers]:
    """A whole route's best spend, and the energy by which it misses its rules: 0 if allowed."""
    most = _smaller(route.most, left_after(limits, route.length))
    shortfall = least_spend(limits, route) - most
    shortfall = _zero_unless(shortfall > limits.rounding, shortfall)
    too_far = _zero_unless(route.length > limits.longest, route.length - limits.longest)
    return best_spend(limits, route), shortfall + too_far


@portable
def is_affordable(limits: Limits, route: Part) -> Numbers:
    """Whether it is within range, and has enough left for the floor and its rescues. If not, no
    more stops can help, as long as no detour shortens a leg.
    """
    needed = least_spend(limits, route) - limits.rounding
    return (left_after(limits, route.length) >= needed) & (route.length <= limits.longest)


@portable
def lacking(limits: Limits, most: Numbers) -> Numbers:
    """The room that further stops must bring, to a part with this much, to reach the floor."""
    return limits.floor - limits.rounding - most


@portable
def is_as_free(limits: Limits, one: Part, other: Part) -> Numbers:
    """Whether all that may follow `other` may follow `one`. Their lengths are counted ones.

    It compares all that `is_affordable` and `lacking` look at, so it holds for paths with cycles.
    """
    has_room = (one.most >= other.most) | (one.most >= limits.floor)
    return has_room & (one.least <= other.least) & (one.length <= other.length)


# Time


class Clock(NamedTuple):
    """The seconds that a unit of `Scaled.times` takes, those of a unit of spend, and the period."""

    pace: Numbers
    dwell: Numbers
    period: Numbers


@portable
def clock_in(numbers: Numbers) -> Clock:
    return Clock(numbers[0], numbers[1], numbers[2])


class Stretch(NamedTuple):
    """A `Part`, and the `time` that its legs and services take.

    It keeps its deadlines if it is begun by `latest`, and spends the least. Those deadlines also
    limit what can be spent before them, so that however it is begun, it is over by `finish`.
    """

    length: float
    most: float
    least: float
    time: float
    latest: float
    finish: float


@portable
def leg(length: float, seconds: float) -> Stretch:
    return Stretch(length, 0.0, 0.0, seconds, math.inf, math.inf)


@portable
def stop(clock: Clock, most: float, least: float, service: float, deadline: float) -> Stretch:
    """The deadline is infinite unless the sensor is to be saved."""
    return Stretch(0.0, most, least, service, deadline - service, deadline + clock.dwell * most)


@portable
def followed_by(clock: Clock, first: Stretch, second: Stretch) -> Stretch:
    return Stretch(
        first.length + second.length,
        first.most + second.most,
        first.least + second.least,
        first.time + second.time,
        min(first.latest, second.latest - first.time - clock.dwell * first.least),
        min(first.finish + second.time + clock.dwell * second.most, second.finish),
    )


def left_in_time(clock: Clock, busy: Numbers) -> Numbers:
    """What there is time to spend, beside so many seconds of all else; negative if none."""
    spare = clock.period - busy
    return spare / clock.dwell if clock.dwell else np.where(spare < 0, -math.inf, math.inf)


@portable
def least_duration(limits: Limits, clock: Clock, route: Stretch) -> float:
    return float(route.time + clock.dwell * max(limits.floor, route.least))


@portable
def close_in_time(limits: Limits, clock: Clock, route: Stretch) -> tuple[float, float, float]:
    """As `close`, and the seconds by which the route is late: 0 if it is not."""
    spend, shortfall = close(limits, Part(route.length, route.most, route.least))
    end = min(clock.period, route.finish)
    if clock.dwell * spend > end - route.time and clock.dwell > 0:
        spend = max(end - route.time, 0.0) / clock.dwell
    return spend, shortfall, max(0.0, -route.latest, least_duration(limits, clock, route) - end)


@portable
def as_start(clock: Clock, path: Stretch) -> Stretch:
    """A route's beginning. It is begun at 0, so deadlines that it keeps only limit its spend."""
    most = path.most
    if clock.dwell * most > path.finish - path.time and clock.dwell > 0:
        most = (path.finish - path.time) / clock.dwell
    spare = clock.period - path.time - clock.dwell * path.least
    latest = spare if path.latest >= 0 else path.latest
    return Stretch(path.length, most, path.least, path.time, latest, clock.period)


@portable
def as_end(clock: Clock) -> Stretch:
    """A route's end, with the period as its deadline. It also serves as a route's start."""
    return Stretch(0.0, 0.0, 0.0, 0.0, clock.period, clock.period)


@portable
def spend_lost(limits: Limits, clock: Clock, one: Stretch, other: Stretch) -> float:
    """The most that a route's spend can fall if `one` takes the place of `other`, or inf if that
    may break a rule. Both are starts, or both are ends.

    The spend is the least of the route's room, its energy left and its time left, so it falls by no
    more than any of these does. All that `close_in_time` looks at is compared, by the same
    `limits`: a path with cycles may reach a limit that no true route can.
    """
    if one.latest < other.latest or (one.length > other.length and limits.longest < math.inf):
        return math.inf
    longer = limits.travel_in_budget * (one.length - other.length)
    if longer > limits.needs_in_budget * (other.least - one.least):
        return math.inf
    tighter = max(longer, 0.0)
    if clock.dwell > 0:
        tighter = max(tighter, (other.finish - other.time - one.finish + one.time) / clock.dwell)
    lighter = other.most - one.most
    if limits.floor > 0 and (tighter > 0 or (lighter > 0 and one.most < limits.floor)):
        return math.inf
    return max(tighter, lighter)


class Stops(NamedTuple):
    """For each sensor. To be saved, it must be given `to_save`, which is no less than `least`."""

    most: NDArray[np.float64]
    least: NDArray[np.float64]
    service: NDArray[np.float64]
    deadline: NDArray[np.float64]
    to_save: NDArray[np.float64]


@portable
def stop_at(clock: Clock, stops: Stops, sensor: int, saves: bool) -> Stretch:
    least = stops.to_save[sensor] if saves else stops.least[sensor]
    deadline = stops.deadline[sensor] if saves else math.inf
    return stop(clock, stops.most[sensor], least, stops.service[sensor], deadline)


@portable
def walked(
    clock: Clock, stops: Stops, path: Numbers, length: float, seconds: Numbers, saves: Numbers
) -> Stretch:
    """A whole route. `seconds` has those of the leg to each stop, and then of the way home."""
    route = leg(length, seconds[0])
    for place in range(len(path)):
        route = followed_by(clock, route, stop_at(clock, stops, path[place], saves[place]))
        route = followed_by(clock, route, leg(0.0, seconds[place + 1]))
    return route


def _saving_one_more_in_a_loop(extra: Numbers, took: Numbers, counts: int, more: float) -> None:
    for count in range(counts - 1, -1, -1):
        if extra[count] + more < extra[count + 1]:
            extra[count + 1], took[count + 1] = extra[count] + more, True


@compiled_as(_saving_one_more_in_a_loop)
def _saving_one_more(extra: Numbers, took: Numbers, counts: int, more: float) -> None:
    """From each of the first `counts` to the next, where that is cheaper. `took` marks those."""
    saving, known = extra[:counts] + more, extra[1 : counts + 1]
    took[1 : counts + 1] = saving < known
    np.minimum(known, saving, out=known)


@portable
def most_saved(
    limits: Limits, clock: Clock, stops: Stops, path: Numbers, length: float, seconds: Numbers
) -> NDArray[np.bool_]:
    """At which of its stops a route saves the sensor, so that as few die as its rules allow.

    Going along the path, extra[k] is the least that saving k of the sensors so far can add to
    what their rescues take. It grows with k.
    """
    saves = np.zeros(len(path), np.bool_)
    whole = walked(clock, stops, path, length, seconds, saves)
    extra, took = np.full(len(path) + 1, math.inf), np.zeros((len(path), len(path) + 1), np.bool_)
    extra[0], now, rescues, ahead, best = 0.0, 0.0, 0.0, whole.most, 0
    for place in range(len(path)):
        sensor = path[place]
        now += seconds[place] + stops.service[sensor]
        spare = stops.deadline[sensor] - now
        # What cannot be spent before the deadline must be made up from here on.
        is_open = spare < math.inf and clock.dwell * (limits.floor - ahead) <= spare
        if is_open and spare >= 0 and stops.to_save[sensor] <= stops.most[sensor]:
            in_time = best + 1
            if clock.dwell > 0:
                in_time = np.searchsorted(extra, spare / clock.dwell - rescues, side="right")
            more = stops.to_save[sensor] - stops.least[sensor]
            _saving_one_more(extra, took[place], in_time, more)
            best = max(best, in_time)
        rescues, ahead = rescues + stops.least[sensor], ahead - stops.most[sensor]
    left = left_after(limits, whole.length) + limits.rounding - rescues
    spare = clock.period - whole.time - clock.dwell * rescues
    while best and (extra[best] > left or clock.dwell * extra[best] > spare):
        best -= 1
    for place in range(len(path) - 1, -1, -1):
        saves[place] = took[place, best]
        best -= int(saves[place])
    return saves
