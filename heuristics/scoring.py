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
from ceem_mc.heuristics.policies.scoring import schedule_scorer
from ceem_mc.problem import Instance
from ceem_mc.problem.instance import check_instance
from ceem_mc.problem.objective import OBJECTIVES, efficiency_of
from ceem_mc.problem.route_rules import (
    Limits,
    Part,
    Stops,
    clock_in,
    close,
    close_in_time,
    extended,
    least_duration,
    limits_in,
    most_saved,
    walked,
)
from ceem_mc.problem.scaled import EASE, Scaled

# One array carries everything, since each argument of a compiled call costs a fifth of a
# microsecond. It has a row for each sensor, then for each charger, and one of settings. A site's
# row begins with its position. Under a distance matrix, it ends with its legs.
_X, _Y, _Z, _ROOM, _NEED, _IF_MISSED = range(6)
_BETA, _LAUNCH, _RETURNS, _EASED_FLOOR, _LIMITS = range(3, 8)
_LEGS = _LIMITS + len(Limits._fields)
_BAD_INDEX = -1.0
_packer = functools.lru_cache(maxsize=4096)(lambda count: struct.Struct(f"{count}i").pack)


@kernel
def _score(table: NDArray[np.float64], packed: Any, chargers: int) -> tuple[float, float]:
    """`packed` holds each route's number of stops, and then all of the stops."""
    numbers = np.frombuffer(packed, np.int32)
    sensors = len(table) - chargers - 1
    star, negligible, crumb, objective = table[-1, 0], table[-1, 1], table[-1, 2], table[-1, 3]
    visitor = np.full(sensors, -1, np.int32)
    charging = moving = shortfall = 0.0
    place = chargers
    for charger in range(chargers):
        last = home = sensors + charger
        beta, stated = table[home, _BETA], limits_in(table[home, _LIMITS:])
        eased = Limits(stated.budget, table[home, _EASED_FLOOR], *stated[2:])
        route = Part(table[home, _LAUNCH] * (numbers[charger] > 0), 0.0, 0.0)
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
        if table[home, _RETURNS]:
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
    kinds: NDArray[np.float64],
    durations: NDArray[np.float64],
) -> tuple[float, float]:
    """The same where there is time. `times` has the `Stops`. `kinds` has each charger's speed,
    `Clock` and `Limits`. `durations` may be empty.
    """
    numbers = np.frombuffer(packed, np.int32)
    stops = Stops(times[0], times[1], times[2], times[3], times[4])
    _, negligible, crumb, objective, unit, must_save = table[-1, :6]
    sensors, place = len(stops.most), chargers
    visitor, dead = np.full(sensors, -1, np.int32), float((stops.deadline < math.inf).sum())
    charging = moving = shortfall = makespan = 0.0
    first_charge = math.inf
    for charger in range(chargers):
        speed = kinds[charger, 0]
        clock = clock_in(kinds[charger, 1:])
        limits = limits_in(kinds[charger, 4:])
        path, seconds = np.empty(numbers[charger], np.int64), np.zeros(numbers[charger] + 1)
        count, length, last, home = 0, 0.0, sensors + charger, sensors + charger
        for stop in numbers[place : place + numbers[charger]]:
            if stop < 0 or stop >= sensors:
                return _BAD_INDEX, float(stop)
            leg = _leg(table, last, stop)
            seconds[count] += durations[last, stop] if len(durations) else leg / speed
            length, last = length + leg, stop
            if visitor[stop] != charger:
                shortfall += table[stop, _ROOM] if visitor[stop] >= 0 else 0.0
                shortfall += max(table[stop, _NEED] - table[stop, _ROOM], 0.0)
                visitor[stop], path[count], count = charger, stop, count + 1
        place, path = place + numbers[charger], path[:count]
        if table[home, _RETURNS]:
            leg = _leg(table, last, home)
            seconds[count] += durations[last, home] if len(durations) else leg / speed
            length += leg
        length = (table[home, _BETA] * length + table[home, _LAUNCH] * (count > 0)) / unit
        if length == math.inf:
            return _value(objective, math.inf, 0.0, math.inf, math.inf), math.inf
        saves = (
            stops.deadline[path] < math.inf
            if must_save
            else most_saved(limits, clock, stops, path, length, seconds)
        )
        route = walked(clock, stops, path, length, seconds, saves)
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
    shortfall is the energy by which floors, budgets, ranges and needs are missed, plus the seconds
    by which each route is late, plus the room of any sensor that two chargers visit. It is 0 only
    if the plan is feasible, and infinite if a leg has no way.

    In continuous operation, the number of sensors stands for the station, and each stop fills. The
    shortfall is then the energy that is lacking for ways home, plus the seconds for which two
    chargers share a sensor.

    Args:
        instance: The problem.
    """
    check_instance(instance)
    if instance.is_continuous:
        return schedule_scorer(instance)
    scaled = Scaled.of(instance)
    table, chargers = _table(scaled), scaled.chargers
    compiled: Callable[..., tuple[float, float]] = _score
    if scaled.is_timed:
        arrays = instance.arrays()
        compiled = functools.partial(
            _score_in_time,
            times=np.array(scaled.stops),
            kinds=np.column_stack([arrays.speed, *scaled.clocks, *scaled.limits]),
            durations=np.zeros((0, 0)) if arrays.duration is None else arrays.duration.copy(),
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
    legs = arrays.distance if len(scaled.ways.table) else np.zeros((len(points), 0))
    if legs.size and arrays.duration is not None:
        legs = np.where(arrays.duration < math.inf, legs, math.inf)
    table = np.zeros((len(points) + 1, _LEGS + legs.shape[1]))
    table[:-1, : points.shape[1]], table[:-1, _LEGS:] = points, legs
    sensors, chargers = table[:n], table[n:-1]
    sensors[:, _ROOM], sensors[:, _NEED] = scaled.room, scaled.need
    # A sensor exactly at e_low needs no energy, yet missing it must show.
    sensors[:, _IF_MISSED] = np.maximum(scaled.need, crumb) * scaled.required
    chargers[:, _BETA], chargers[:, _LAUNCH] = arrays.beta, arrays.launch
    chargers[:, _RETURNS] = [kind.returns for kind in scaled.kind_of]
    chargers[:, _EASED_FLOOR] = scaled.limits.floor * scaled.unit
    chargers[:, _LIMITS:_LEGS] = list(map(scaled.stated_limits, range(scaled.chargers)))
    negligible = scaled.negligible * scaled.unit
    objective = list(OBJECTIVES).index(instance.objective)
    table[-1, :6] = scaled.star, negligible, crumb, objective, scaled.unit, scaled.must_save
    return table
