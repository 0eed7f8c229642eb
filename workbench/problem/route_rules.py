"""What a route may do, and the most that it can spend. Every solver asks here.

A route is built from parts: start with `EMPTY`, add stops with `extended` or other parts with
`joined`, and `close` it at its station. A part is summed up in a few numbers, so each step takes
constant time. The functions are portable: they run on numbers, on arrays, and inside kernels, where
any record with the right fields serves as `Limits` or as a `Part`.

The evaluator states the same rules again, on its own, so that it can catch a fault here.
"""

from typing import NamedTuple

import numpy as np

from ceem_mc.ground.portable import Numbers, compiled_as, portable


class Limits(NamedTuple):
    """A charger spends from `floor` to `budget`. `travel_in_budget` is 1 or 0.

    `rounding` is how far floating point can misstate what a route has left, so that ties stay ties.
    """

    budget: float
    floor: float
    travel_in_budget: float
    rounding: float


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
    return limits.travel_in_budget * length


@portable
def left_after(limits: Limits, length: Numbers) -> Numbers:
    """What a route of this length has for charging; negative if its travel overspends."""
    return limits.budget - counted_length(limits, length)


@portable
def best_spend(limits: Limits, route: Part) -> Numbers:
    """It fills its sensors, or else spends all that it has left."""
    left = left_after(limits, route.length)
    return _zero_unless(left > limits.rounding, _smaller(route.most, left))


@portable
def close(limits: Limits, route: Part) -> tuple[Numbers, Numbers]:
    """A whole route's best spend, and the energy by which it misses its rules: 0 if allowed."""
    most = _smaller(route.most, left_after(limits, route.length))
    shortfall = _larger(limits.floor, route.least) - most
    return best_spend(limits, route), _zero_unless(shortfall > limits.rounding, shortfall)


@portable
def is_affordable(limits: Limits, route: Part) -> Numbers:
    """Whether it has enough left for the floor and its rescues. If not, no more stops can help."""
    return left_after(limits, route.length) >= _larger(limits.floor, route.least) - limits.rounding


@portable
def lacking(limits: Limits, most: Numbers) -> Numbers:
    """The room that further stops must bring, to a part with this much, to reach the floor."""
    return limits.floor - limits.rounding - most


@portable
def is_as_free(limits: Limits, one: Part, other: Part) -> Numbers:
    """Whether all that may follow `other` may follow `one`. Their lengths are counted ones."""
    has_room = (one.most >= other.most) | (one.most >= limits.floor)
    return has_room & (one.least <= other.least) & (one.length <= other.length)
