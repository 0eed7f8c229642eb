"""Between index paths and plans. Once the paths are fixed, the best amounts need no search."""

import math

import numpy as np

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.plan import Plan, Route
from ceem_mc.problem.route_rules import Part, best_spend, close_in_time, least_duration
from ceem_mc.problem.scaled import EASE, Floats, Paths, Scaled
from ceem_mc.problem.walks import TimedRoute, distinct, timed_routes, untimed_routes


def plan_from_paths(scaled: Scaled, paths: Paths) -> Plan:
    """Spend all that each path allows: rescues first, then equal shares of the room left.

    Deadlines may put some of that off until later stops. Under `makespan`, no route spends so much
    that it ends after the one that cannot end sooner.
    """
    if scaled.is_timed:
        routes = timed_routes(scaled, paths)
        end = _least_makespan(scaled, routes) if scaled.objective.terms.on_makespan else math.inf
        spends = _allowed(scaled, paths, np.array([_timed_spend(route, end) for route in routes]))
        amounts = [_timed_amounts(scaled, j, route, spends[j]) for j, route in enumerate(routes)]
    else:
        parts = untimed_routes(scaled, paths)
        spends = _allowed(scaled, paths, best_spend(scaled.limits, parts))
        amounts = [
            shared_out(spends[j], *limits_of(scaled, j, distinct(path)))
            for j, path in enumerate(paths)
        ]
    instance, made = scaled.instance, []
    for charger, path, own in zip(instance.chargers, paths, amounts, strict=True):
        ids = [instance.sensors[stop].id for stop in path]
        made.append(
            Route(charger.id, ids, dict(zip(dict.fromkeys(ids), own.tolist(), strict=True)))
        )
    return Plan(made)


def _allowed(scaled: Scaled, paths: Paths, best: Floats) -> list[float]:
    """In the user's units. A user's constraints may hold some of each best spend back."""
    spends = None
    if scaled.added and scaled.added.rows.withholding.any():
        spends = scaled.added.spends(scaled, paths, best)
    return list(((best if spends is None else spends) * scaled.unit).tolist())


def _least_makespan(scaled: Scaled, routes: list[TimedRoute]) -> float:
    crumb, ends, able = scaled.negligible * (1 + 1e-8), [], []
    for limits, clock, *_, whole in routes:
        # With what must truly be spent, and not the eased amounts.
        uneased = limits._replace(floor=limits.floor / (1 - EASE))
        ends.append(least_duration(uneased, clock, whole._replace(least=whole.least / (1 - EASE))))
        if close_in_time(limits, clock, whole)[0] >= crumb:
            able.append((whole.time, clock.dwell))
    return max(*ends, _time_to_charge(crumb, *np.transpose(able)) if able else 0.0)


def _time_to_charge(crumb: float, busy: Floats, dwell: Floats) -> float:
    """By when these routes, each `busy` for so long with all else, can together spend a crumb."""
    alone = (busy + dwell * crumb).min()
    is_sooner = busy < alone
    corners = np.append(np.sort(busy[is_sooner]), alone)
    spent = np.maximum(corners[:, None] - busy[is_sooner], 0) @ (1 / dwell[is_sooner])
    end = float(np.interp(crumb, spent, corners))
    # Beside a long route, rounding would eat into so short a time.
    return end + 4 * math.ulp(end)


def _timed_spend(route: TimedRoute, end: float) -> float:
    limits, clock = route.limits, route.clock._replace(period=min(route.clock.period, end))
    # A route that is late in any case still gives what it must.
    needed = min(route.whole.least, float(best_spend(limits, Part(*route.whole[:3]))))
    return max(close_in_time(limits, clock, route.whole)[0], needed)


def _timed_amounts(scaled: Scaled, charger: int, route: TimedRoute, spend: float) -> Floats:
    stops, clock, arrays, unit = route.stops, route.clock, scaled.instance.arrays(), scaled.unit
    low, high = limits_of(scaled, charger, stops.tolist())
    low = np.where(route.saves, np.clip(arrays.to_save[stops], low, high), low)
    begins = np.cumsum(route.seconds[:-1] + arrays.service[stops])
    spare = np.where(route.saves, scaled.stops.deadline[stops] - begins, np.inf)

    def is_in_time(amounts: Floats) -> bool:
        return bool((clock.dwell / unit * (np.cumsum(amounts) - amounts) <= spare).all())

    if is_in_time(amounts := shared_out(spend, low, high)):
        return amounts
    # The later the energy is spent, the fewer deadlines it delays.
    low *= min(1.0, spend / low.sum()) if low.any() else 1.0
    room = high - low
    return np.asarray(low + np.clip(spend - low.sum() - (room.sum() - np.cumsum(room)), 0, room))


def limits_of(scaled: Scaled, charger: int, stops: list[int]) -> tuple[Floats, Floats]:
    """The least and the most that may be spent on each of these sensors, in the user's units."""
    room = (scaled.added.room[charger] if scaled.added else scaled.room)[stops]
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
