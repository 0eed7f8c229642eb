"""A quick score for a heuristic's inner loop. It guides a search; the evaluator judges it."""

import functools
import math
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import kernel
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance
from ceem_mc.problem.instance import check_instance
from ceem_mc.problem.objective import efficiency_of
from ceem_mc.problem.route_rules import EMPTY, Limits, Part, close, extended
from ceem_mc.problem.scaled import EASE, Scaled

# One array carries everything, since each argument of a compiled call costs a fifth of a
# microsecond. It has a row for each sensor, then for each station, and two rows of settings.
# Under a distance matrix, each site's legs follow in its row.
_X, _Y, _Z, _ROOM, _NEED, _IF_MISSED, _LEGS = range(7)
_BAD_INDEX = -1.0
_packer = functools.lru_cache(maxsize=4096)(lambda count: struct.Struct(f"{count}i").pack)


@kernel
def _score(table: NDArray[np.float64], packed: Any, chargers: int) -> tuple[float, float]:
    """`packed` holds each route's number of stops, and then all of the stops."""
    numbers = np.frombuffer(packed, np.int32)
    sensors = len(table) - chargers - 2
    stated = Limits(table[-2, 0], table[-2, 1], table[-2, 2], table[-2, 3])
    eased_floor, beta, star, negligible, crumb = table[-1, :5]
    eased = Limits(stated.budget, eased_floor, stated.travel_in_budget, stated.rounding)
    visitor = np.full(sensors, -1, np.int32)
    charging = moving = shortfall = 0.0
    place = chargers
    for charger in range(chargers):
        last = home = sensors + charger
        route = EMPTY
        for stop in numbers[place : place + numbers[charger]]:
            if stop < 0 or stop >= sensors:
                return _BAD_INDEX, float(stop)
            leg = room = need = 0.0
            if not (star and visitor[stop] == charger):
                leg, last = beta * _leg(table, last, stop), home if star else stop
            if visitor[stop] != charger:
                room, need = table[stop, _ROOM], table[stop, _NEED]
                shortfall += room if visitor[stop] >= 0 else 0.0
                # A battery too small for e_low cannot be rescued.
                shortfall += max(need - room, 0.0)
                visitor[stop] = charger
            route = extended(route, leg, room, need)
        place += numbers[charger]
        route = extended(route, beta * _leg(table, last, home), 0.0, 0.0)
        if route.length == math.inf:
            return 0.0, math.inf
        # It is judged as every solver judges it, but what it misses is given in full.
        spend, missing = close(eased, Part(route.length, route.most, route.least * (1 - EASE)))
        shortfall += close(stated, route)[1] if missing else 0.0
        charging, moving = charging + spend, moving + route.length
    for sensor in range(sensors):
        shortfall += table[sensor, _IF_MISSED] if visitor[sensor] < 0 else 0.0
    if charging <= negligible:
        return 0.0, max(shortfall, crumb)
    return efficiency_of(moving, charging), shortfall


@kernel
def _leg(table: NDArray[np.float64], one: int, other: int) -> float:
    if table.shape[1] > _LEGS:
        return float(table[one, _LEGS + other])
    across, along = table[one, _X] - table[other, _X], table[one, _Y] - table[other, _Y]
    up = table[one, _Z] - table[other, _Z]
    return math.sqrt(across * across + along * along + up * up)


def scorer(instance: Instance) -> Callable[[Sequence[Sequence[int]]], tuple[float, float]]:
    """A function from a list of sensor indices for each charger to (efficiency, shortfall).

    Each route gets its best amounts. The shortfall is the energy by which floors, budgets and
    rescues are missed, plus the room of any sensor that two chargers visit. It is 0 only if the
    plan is feasible, and infinite if a leg has no way.
    """
    check_instance(instance)
    table, chargers = _table(Scaled.of(instance)), len(instance.chargers)

    def score(routes: Sequence[Sequence[int]]) -> tuple[float, float]:
        try:
            numbers = [len(route) for route in routes]
            count = len(numbers)
            for route in routes:
                numbers.extend(route.tolist() if isinstance(route, np.ndarray) else route)
            packed = _packer(len(numbers))(*numbers)
        except (TypeError, struct.error):
            raise InputError(
                f"the scorer needs a list of sensor indices for each charger, not {routes!r:.60}"
            ) from None
        if count != chargers:
            raise InputError(f"the scorer needs {chargers} lists, one a charger, but got {count}")
        scores = _score(table, packed, chargers)
        if scores[0] == _BAD_INDEX:
            last = len(instance.sensors) - 1
            raise InputError(f"there is no sensor {scores[1]:.0f}; indices run from 0 to {last}")
        return scores

    return score


def _table(scaled: Scaled) -> NDArray[np.float64]:
    instance, n = scaled.instance, scaled.sensors
    arrays, crumb = instance.arrays(), EASE * instance.e_max
    points = arrays.coordinates
    legs = np.zeros((len(points), 0)) if instance.distances is None else arrays.distance
    table = np.zeros((len(points) + 2, _LEGS + legs.shape[1]))
    table[:-2, : points.shape[1]], table[:-2, _LEGS:] = points, legs
    table[:n, _ROOM], table[:n, _NEED] = scaled.room, scaled.need
    # A sensor exactly at e_low needs no energy, yet missing it must show.
    table[:n, _IF_MISSED] = np.maximum(scaled.need, crumb) * scaled.required
    floor, negligible = scaled.floor * scaled.unit, scaled.negligible * scaled.unit
    table[-2, :4] = scaled.stated_limits
    table[-1, :5] = floor, instance.beta, scaled.star, negligible, crumb
    return table
