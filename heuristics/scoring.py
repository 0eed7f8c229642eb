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
from ceem_mc.problem.objective import OBJECTIVES, efficiency_of
from ceem_mc.problem.route_rules import (
    EMPTY,
    Clock,
    Limits,
    Part,
    Stops,
    close,
    close_in_time,
    extended,
    least_duration,
    most_saved,
    walked,
)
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
    eased_floor, beta, star, negligible, crumb, objective = table[-1, :6]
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
            return _value(objective, math.inf, 0.0, math.inf, math.inf), math.inf
        # It is judged as every solver judges it, but what it misses is given in full.
        spend, missing = close(eased, Part(route.length, route.most, route.least * (1 - EASE)))
        shortfall += close(stated, route)[1] if missing else 0.0
        charging, moving = charging + spend, moving + route.length
    for sensor in range(sensors):
        shortfall += table[sensor, _IF_MISSED] if visitor[sensor] < 0 else 0.0
    if charging <= negligible:
        charging, shortfall = 0.0, max(shortfall, crumb)
    return _value(objective, moving, charging, 0.0, 0.0), shortfall


@kernel
def _score_in_time(
    table: NDArray[np.float64],
    packed: Any,
    chargers: int,
    times: NDArray[np.float64],
    settings: NDArray[np.float64],
) -> tuple[float, float]:
    """The same where there is time. `times` has the `Stops`, and `settings` the limits."""
    numbers, stops = (
        np.frombuffer(packed, np.int32),
        Stops(times[0], times[1], times[2], times[3], times[4]),
    )
    limits = Limits(settings[0], settings[1], settings[2], settings[3])
    clock, unit, must_save = Clock(settings[4], settings[5], settings[6]), settings[7], settings[8]
    _, beta, _, negligible, crumb, objective = table[-1, :6]
    sensors, place = len(stops.most), chargers
    visitor, dead = np.full(sensors, -1, np.int32), float((stops.deadline < math.inf).sum())
    charging = moving = shortfall = makespan = 0.0
    first_charge = math.inf
    for charger in range(chargers):
        path, legs = np.empty(numbers[charger], np.int64), np.zeros(numbers[charger] + 1)
        count, last = 0, sensors + charger
        for stop in numbers[place : place + numbers[charger]]:
            if stop < 0 or stop >= sensors:
                return _BAD_INDEX, float(stop)
            legs[count], last = legs[count] + beta / unit * _leg(table, last, stop), stop
            if visitor[stop] != charger:
                shortfall += table[stop, _ROOM] if visitor[stop] >= 0 else 0.0
                shortfall += max(table[stop, _NEED] - table[stop, _ROOM], 0.0)
                visitor[stop], path[count], count = charger, stop, count + 1
        place, path = place + numbers[charger], path[:count]
        legs[count] += beta / unit * _leg(table, last, sensors + charger)
        if legs.sum() == math.inf:
            return _value(objective, math.inf, 0.0, math.inf, math.inf), math.inf
        saves = (
            stops.deadline[path] < math.inf
            if must_save
            else most_saved(limits, clock, stops, path, legs)
        )
        route = walked(clock, stops, path, legs, saves)
        spend, missing, lateness = close_in_time(limits, clock, route)
        charging, moving = charging + spend * unit, moving + route.length * unit
        shortfall, dead = shortfall + missing * unit + lateness, dead - saves.sum()
        makespan = max(makespan, least_duration(limits, clock, route))
        if spend * unit > negligible:
            first_charge = min(first_charge, route.time + clock.dwell * negligible / unit)
    for sensor in range(sensors):
        shortfall += table[sensor, _IF_MISSED] if visitor[sensor] < 0 else 0.0
    if first_charge == math.inf:
        charging, shortfall, first_charge = 0.0, max(shortfall, crumb), 0.0
    return _value(objective, moving, charging, dead, max(makespan, first_charge)), shortfall


@kernel
def _value(objective: float, moving: float, charging: float, dead: float, makespan: float) -> float:
    """In the order of `OBJECTIVES`."""
    efficiency = efficiency_of(moving, charging) if charging else 0.0
    return (efficiency, moving, charging, dead, makespan)[int(objective)]


@kernel
def _leg(table: NDArray[np.float64], one: int, other: int) -> float:
    if table.shape[1] > _LEGS:
        return float(table[one, _LEGS + other])
    across, along = table[one, _X] - table[other, _X], table[one, _Y] - table[other, _Y]
    up = table[one, _Z] - table[other, _Z]
    return math.sqrt(across * across + along * along + up * up)


def scorer(instance: Instance) -> Callable[[Sequence[Sequence[int]]], tuple[float, float]]:
    """A function from a list of sensor indices for each charger to (value, shortfall).

    The value is that of the instance's objective, once each route has its best amounts. The
    shortfall is the energy by which floors, budgets and needs are missed, plus the seconds by which
    each route is late, plus the room of any sensor that two chargers visit. It is 0 only if the
    plan is feasible, and infinite if a leg has no way.

    Args:
        instance: The problem.
    """
    check_instance(instance)
    scaled = Scaled.of(instance)
    table, chargers = _table(scaled), scaled.chargers
    compiled: Callable[..., tuple[float, float]] = _score
    if scaled.is_timed:
        settings = np.array([*scaled.limits, *scaled.clock, scaled.unit, scaled.must_save])
        compiled = functools.partial(
            _score_in_time, times=np.array(scaled.stops), settings=settings
        )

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
        scores = compiled(table, packed, chargers)
        if scores[0] == _BAD_INDEX:
            last = len(instance.sensors) - 1
            raise InputError(f"there is no sensor {scores[1]:.0f}; indices run from 0 to {last}")
        return scores

    return score


def _table(scaled: Scaled) -> NDArray[np.float64]:
    instance, n = scaled.instance, scaled.sensors
    arrays, crumb = instance.arrays(), EASE * scaled.unit
    points = arrays.coordinates
    legs = np.zeros((len(points), 0)) if instance.distances is None else arrays.distance
    table = np.zeros((len(points) + 2, _LEGS + legs.shape[1]))
    table[:-2, : points.shape[1]], table[:-2, _LEGS:] = points, legs
    table[:n, _ROOM], table[:n, _NEED] = scaled.room, scaled.need
    # A sensor exactly at e_low needs no energy, yet missing it must show.
    table[:n, _IF_MISSED] = np.maximum(scaled.need, crumb) * scaled.required
    floor, negligible = scaled.floor * scaled.unit, scaled.negligible * scaled.unit
    table[-2, :4] = scaled.stated_limits
    objective = list(OBJECTIVES).index(instance.objective)
    table[-1, :6] = floor, instance.beta, scaled.star, negligible, crumb, objective
    return table
