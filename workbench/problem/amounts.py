"""Between index paths and plans. Once the paths are fixed, the best amounts need no search."""

import numpy as np

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.plan import Plan, Route
from ceem_mc.problem.route_rules import best_spend
from ceem_mc.problem.scaled import Floats, Paths, Scaled, distinct


def plan_from_paths(scaled: Scaled, paths: Paths) -> Plan:
    """Spend all that each path allows: rescues first, then equal shares of the room left."""
    instance, routes = scaled.instance, []
    for index, (charger, path) in enumerate(zip(instance.chargers, paths, strict=True)):
        spend = float(best_spend(scaled.limits, scaled.route(index, path))) * scaled.unit
        amounts = shared_out(spend, *limits_of(scaled, distinct(path)))
        ids = [instance.sensors[stop].id for stop in path]
        energy = dict(zip(dict.fromkeys(ids), amounts.tolist(), strict=True))
        routes.append(Route(charger.id, ids, energy))
    return Plan(routes)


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
