"""Between index paths and plans. Once the paths are fixed, the best amounts need no search."""

import numpy as np

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.plan import Plan, Route
from ceem_mc.problem.route_rules import Clock, Part, best_spend, close_in_time, least_duration
from ceem_mc.problem.scaled import EASE, Floats, Paths, Scaled, TimedRoute, distinct


def plan_from_paths(scaled: Scaled, paths: Paths) -> Plan:
    """Spend all that each path allows: rescues first, then equal shares of the room left.

    Deadlines may put some of that off until later stops. Under `makespan`, no route spends so much
    that it ends after the one that cannot end sooner.
    """
    if scaled.is_timed:
        routes = [scaled.timed_route(*each) for each in enumerate(paths)]
        clock = (
            _for_least_makespan(scaled, routes)
            if scaled.objective.terms.on_makespan
            else scaled.clock
        )
        amounts = [_timed_amounts(scaled, clock, route) for route in routes]
    else:
        spends = (best_spend(scaled.limits, scaled.route(*each)) for each in enumerate(paths))
        amounts = [
            shared_out(float(spend) * scaled.unit, *limits_of(scaled, distinct(path)))
            for spend, path in zip(spends, paths, strict=True)
        ]
    instance, made = scaled.instance, []
    for charger, path, own in zip(instance.chargers, paths, amounts, strict=True):
        ids = [instance.sensors[stop].id for stop in path]
        made.append(
            Route(charger.id, ids, dict(zip(dict.fromkeys(ids), own.tolist(), strict=True)))
        )
    return Plan(made)


def _for_least_makespan(scaled: Scaled, routes: list[TimedRoute]) -> Clock:
    clock, wholes = scaled.clock, [route.whole for route in routes]
    # With what must truly be spent, and not the eased amounts.
    limits = scaled.limits._replace(floor=scaled.floor / (1 - EASE))
    end = max(least_duration(limits, clock, r._replace(least=r.least / (1 - EASE))) for r in wholes)
    # Some route must also have the time to charge more than nothing.
    crumb = scaled.negligible * (1 + 1e-8)
    times = [r.time for r in wholes if close_in_time(scaled.limits, clock, r)[0] >= crumb]
    end = max(end, min(times, default=0.0) + clock.dwell * crumb)
    return clock._replace(period=min(clock.period, end))


def _timed_amounts(scaled: Scaled, clock: Clock, route: TimedRoute) -> Floats:
    stops, arrays, unit = route.stops, scaled.instance.arrays(), scaled.unit
    low, high = limits_of(scaled, stops.tolist())
    low = np.where(route.saves, np.clip(arrays.to_save[stops], low, high), low)
    spend = close_in_time(scaled.limits, clock, route.whole)[0] * unit
    # A route that is late in any case still gives what it must.
    spend = max(
        spend,
        min(route.whole.least, float(best_spend(scaled.limits, Part(*route.whole[:3])))) * unit,
    )
    begins = np.cumsum(clock.pace * route.legs[:-1] + arrays.service[stops])
    spare = np.where(route.saves, scaled.stops.deadline[stops] - begins, np.inf)

    def is_in_time(amounts: Floats) -> bool:
        return bool((clock.dwell / unit * (np.cumsum(amounts) - amounts) <= spare).all())

    if is_in_time(amounts := shared_out(spend, low, high)):
        return amounts
    # The later the energy is spent, the fewer deadlines it delays.
    low *= min(1.0, spend / low.sum()) if low.any() else 1.0
    room = high - low
    return np.asarray(low + np.clip(spend - low.sum() - (room.sum() - np.cumsum(room)), 0, room))


def limits_of(scaled: Scaled, stops: list[int]) -> tuple[Floats, Floats]:
    """The least and the most that may be spent on each of these sensors, in the user's units."""
    room = scaled.room[stops]
    return np.minimum(scaled.need[stops], room), room


def shared_out(spend: float, low: Floats, high: Floats) -> Floats:
    """Amounts that sum to `spend` if they can, each the same part of the way from low to high."""
    if spend >= high.sum() * (1 - 1e-12):
        return high
    if spend < low.sum():
        return np.asarray(low * (spend / low.sum()))
    return np.asarray(low + (high - low) * ((spend - low.sum()) / (high - low).sum()))


def paths_of(instance: Instance, plan: Plan) -> list[list[int]]:
    """A walk for each charger, in order. A sensor on several stays with one that charges it."""
    index = {sensor.id: number for number, sensor in enumerate(instance.sensors)}
    keeper = {stop: route.charger for route in plan.routes for stop in route.path}
    for route in plan.routes:
        keeper |= {stop: route.charger for stop in route.path if route.energy.get(stop, 0) > 0}
    walks = {
        route.charger: [index[stop] for stop in route.path if keeper[stop] == route.charger]
        for route in plan.routes
    }
    return [walks.get(charger.id, []) for charger in instance.chargers]
