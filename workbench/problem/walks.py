"""Given paths, as solvers judge them: their travel, spend and saves, and if they make a plan."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ceem_mc.problem import route_rules
from ceem_mc.problem.metric import Metric
from ceem_mc.problem.route_rules import Clock, Limits, Part, Stretch
from ceem_mc.problem.scaled import Bools, Floats, Ints, Paths, Scaled


class TimedRoute(NamedTuple):
    """Distinct `stops`, the `seconds` of the legs to each and home, and at which it `saves` the
    sensor.
    """

    limits: Limits
    clock: Clock
    stops: Ints
    seconds: Floats
    saves: Bools
    whole: Stretch


def distinct(path: Sequence[int]) -> list[int]:
    return list(dict.fromkeys(path))


def passable(scaled: Scaled, paths: Paths) -> list[list[int]]:
    """Without the stops that their charger has no way to."""
    return [list(compress(path, scaled.can_reach(j, path))) for j, path in enumerate(paths)]


def _legs_along(scaled: Scaled, charger: int, path: Sequence[int], legs: Metric) -> Floats:
    """Of a tour: to each stop, and then home."""
    walk = np.array([scaled.sensors + charger, *path, scaled.sensors + charger])
    along = legs.legs(walk[:-1], walk[1:])
    along[-1] *= scaled.kind_of[charger].returns
    return along


def moving_along(scaled: Scaled, charger: int, path: Sequence[int]) -> float:
    """A tour pays for a repeated stop again, and a star does not."""
    if scaled.star:
        legs = scaled.ways.legs(scaled.sensors + charger, distinct(path))
    else:
        legs = _legs_along(scaled, charger, path, scaled.ways)
    return float(scaled.kind_of[charger].moving(legs.sum())) if len(path) else 0.0


def untimed_route(scaled: Scaled, charger: int, path: Sequence[int]) -> Part:
    stops, most = distinct(path), scaled.most_of(charger)
    return Part(moving_along(scaled, charger, path), most[stops].sum(), scaled.least[stops].sum())


def untimed_routes(scaled: Scaled, paths: Paths) -> Part:
    """With an entry for each charger."""
    return Part(*np.transpose([untimed_route(scaled, *each) for each in enumerate(paths)]))


def timed_route(scaled: Scaled, charger: int, path: Sequence[int]) -> TimedRoute:
    """A repeated stop only adds to the leg after it."""
    (_, limits, clock, *_), length = scaled.kind_of[charger], moving_along(scaled, charger, path)
    stops = np.array(distinct(path), np.int64)
    legs = _legs_along(scaled, charger, path, scaled.times)
    firsts = np.sort(np.unique(path, return_index=True)[1])
    seconds = clock.pace * np.add.reduceat(legs, np.append(0, firsts + 1))
    saves, own = scaled.threatened[stops], scaled.stops_of(charger)
    route = route_rules.walked(clock, own, stops, length, seconds, saves)
    has_room = (own.to_save[stops] <= own.most[stops]).all()
    is_allowed = has_room and not any(route_rules.close_in_time(limits, clock, route)[1:])
    if not is_allowed and saves.any():
        wanted = own
        if scaled.must_save:
            # It breaks a rule in any case. It should break as few as it can.
            wanted = wanted._replace(least=np.where(scaled.threatened, 0.0, scaled.least))
        saves = route_rules.most_saved(limits, clock, wanted, stops, length, seconds)
        route = route_rules.walked(clock, own, stops, length, seconds, saves)
    return TimedRoute(limits, clock, stops, seconds, saves, route)


def timed_routes(scaled: Scaled, paths: Paths) -> list[TimedRoute]:
    return [timed_route(scaled, *each) for each in enumerate(paths)]


def are_allowed(scaled: Scaled, paths: Paths) -> bool:
    """Whether solvers count these as a plan. Each sensor must be on one path at most."""
    spends, shortfalls = route_rules.close(scaled.limits, untimed_routes(scaled, paths))
    if scaled.is_timed:
        timed = timed_routes(scaled, paths)
        ends = [route_rules.close_in_time(r.limits, r.clock, r.whole) for r in timed]
        spends, shortfalls, lateness = np.transpose(ends)
        unsaved = scaled.threatened.sum() - sum(each.saves.sum() for each in timed)
        shortfalls += lateness + unsaved * scaled.must_save
    has_ways = all(scaled.can_reach(*each).all() for each in enumerate(paths))
    rescued = scaled.required[[stop for path in paths for stop in distinct(path)]].sum()
    is_whole = rescued == scaled.required.sum() and spends.sum() > scaled.negligible
    keeps_added = not scaled.added or scaled.added.spends(scaled, paths, spends) is not None
    return bool(has_ways and is_whole and keeps_added and not shortfalls.any())
