"""Make a plan satisfy the rules with the least change that can be found.

First only amounts change. If that is not enough, sensors are added, moved or dropped one at a
time. If no single move helps, or the order of stops matters, annealing takes over until its first
feasible plan.
"""

from collections import Counter
from typing import Any

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.search import nearest_feasible
from ceem_mc.problem import Plan, Route, evaluate
from ceem_mc.problem.amounts import limits_of, paths_of, plan_from_paths, shared_out
from ceem_mc.problem.route_rules import Limits, Part, best_spend, close, extended
from ceem_mc.problem.scaled import Floats, Paths, Scaled
from ceem_mc.problem.walks import distinct, moving_along, passable, untimed_route

NOWHERE = -1


def repair(scaled: Scaled, plan: Plan, deadline: Deadline, seed: int = 0) -> Plan | None:
    """The plan, or a feasible one near it, or None if none was found."""
    instance = scaled.instance
    if evaluate(instance, plan).feasible:
        return plan
    walks = passable(scaled, paths_of(instance, plan))
    if not scaled.is_ordered:
        editor = WalkEditor(scaled, walks)
        editor.add_rescues(deadline)
        while not deadline.expired and editor.make_best_move():
            pass
    has_more_rules = scaled.is_timed or scaled.added is not None
    if mended := _with_feasible_amounts(scaled, walks, plan, or_best=has_more_rules):
        return mended
    paths = nearest_feasible(scaled, [distinct(walk) for walk in walks], deadline, seed)
    # The original amounts may come to nothing.
    return None if paths is None else _with_feasible_amounts(scaled, paths, plan, or_best=True)


def _with_feasible_amounts(
    scaled: Scaled, walks: Paths, original: Plan, *, or_best: bool
) -> Plan | None:
    if evaluate(scaled.instance, near := _with_nearest_amounts(scaled, walks, original)).feasible:
        return near
    if or_best and evaluate(scaled.instance, best := plan_from_paths(scaled, walks)).feasible:
        return best
    return None


class WalkEditor:
    """Walks, which may repeat a knot's ends, with the cost of each single move.

    The arrays over chargers have a last, empty entry, which NOWHERE indexes.
    """

    def __init__(self, scaled: Scaled, walks: list[list[int]]) -> None:
        self.scaled, self.walks = scaled, walks
        n, m = scaled.sensors, scaled.chargers
        self.owner = np.full(n, NOWHERE)
        self.limits = np.pad(scaled.limits, ((0, 0), (0, 1)))
        self.length, self.most, self.least = np.zeros((3, m + 1))
        self.detour, self.place = np.zeros((m + 1, n)), np.zeros((m + 1, n), dtype=int)
        # What each charger's shortfall changes by if it takes each sensor.
        self.taking = np.zeros((m + 1, n))
        self.saving, self.knotted = np.zeros(n), np.zeros(n, dtype=bool)
        for charger in range(m):
            self._measure(charger)
        # What any move counts as, so that one useful move beats many tiny ones.
        self.move_cost = self.length.sum() / max(1, sum(map(len, walks))) or 1.0

    def _measure(self, charger: int) -> None:
        scaled, walk = self.scaled, self.walks[charger]
        stops, station = distinct(walk), scaled.sensors + charger
        self.owner[stops] = charger
        self.knotted[stops] = [visits > 1 for visits in Counter(walk).values()]
        route = untimed_route(scaled, charger, walk)
        self.length[charger], self.most[charger], self.least[charger] = route
        if scaled.star:
            self.detour[charger] = scaled.metric.legs(station, scaled.sensor_sites)
            self.saving[stops] = self.detour[charger, stops]
        else:
            self._measure_tour(charger, walk)
        kind = scaled.kind_of[charger]
        self.detour[charger] = kind.toll * self.detour[charger] + kind.launch * (not stops)
        self.saving[stops] = kind.toll * self.saving[stops] + kind.launch * (len(stops) == 1)
        self.taking[charger] = self._shortfall_change(
            charger, self.detour[charger], scaled.most, scaled.least
        )
        self.taking[charger, ~scaled.can_reach(charger, scaled.sensor_sites)] = np.inf

    def _measure_tour(self, charger: int, walk: list[int]) -> None:
        metric, station = self.scaled.metric, self.scaled.sensors + charger
        sites = np.array([station, *walk, station])
        legs = metric.legs(sites[1:], sites[:-1])
        reach = metric.block(sites, self.scaled.sensor_sites)
        detours = reach[:-1] + reach[1:] - legs[:, None]
        self.detour[charger], self.place[charger] = detours.min(axis=0), detours.argmin(axis=0)
        self.saving[walk] = legs[:-1] + legs[1:] - metric.legs(sites[2:], sites[:-2])

    def _shortfall_change(
        self, charger: Any, length: Floats, most: Floats, least: Floats
    ) -> Floats:
        now = Part(self.length[charger], self.most[charger], self.least[charger])
        limits = Limits(*self.limits[:, charger])
        before, after = close(limits, now)[1], close(limits, extended(now, length, most, least))[1]
        return np.where(charger == NOWHERE, 0.0, after - before)

    def _move(self, sensor: int, target: int) -> None:
        source, self.owner[sensor], self.saving[sensor] = self.owner[sensor], NOWHERE, 0.0
        if source != NOWHERE:
            self.walks[source].remove(sensor)
            self._measure(source)
        if target != NOWHERE:
            self.walks[target].insert(self.place[target, sensor], sensor)
            self._measure(target)

    def add_rescues(self, deadline: Deadline) -> None:
        for sensor in np.flatnonzero(self.scaled.required & (self.owner == NOWHERE)):
            if not deadline.expired:
                self._move(int(sensor), int(self.detour[:-1, sensor].argmin()))

    def make_best_move(self) -> bool:
        """The move that mends the most shortfall for its added travel. False if none mends any."""
        scaled = self.scaled
        leaving = self._shortfall_change(self.owner, -self.saving, -scaled.most, -scaled.least)
        change = self.taking + leaving
        change[self.owner, np.arange(scaled.sensors)] = 0
        change[:, self.knotted] = change[NOWHERE, scaled.required] = 0
        added = np.maximum(self.detour - self.saving, 0)
        added += self.move_cost
        target, sensor = divmod(int(np.divide(change, added, out=added).argmin()), scaled.sensors)
        if change[target, sensor] > -scaled.loosest.limits.rounding:
            return False
        self._move(sensor, target if target < scaled.chargers else NOWHERE)
        return True


def _with_nearest_amounts(scaled: Scaled, walks: Paths, original: Plan) -> Plan:
    """Keep the original amounts, raised or cut just enough. A new stop starts as a full charge."""
    given = {sensor: amount for route in original.routes for sensor, amount in route.energy.items()}
    instance, routes = scaled.instance, []
    for index, (charger, walk) in enumerate(zip(instance.chargers, walks, strict=True)):
        stops, limits = distinct(walk), scaled.stated_limits(index)
        ids = [instance.sensors[stop].id for stop in stops]
        least, most = limits_of(scaled, index, stops)
        amounts = np.clip([given.get(i, np.inf) for i in ids], least, most)
        travel = moving_along(scaled, index, walk) * scaled.unit
        wanted = Part(travel, max(amounts.sum(), limits.floor), least.sum())
        spend = float(best_spend(limits, wanted))
        low, high = (amounts, most) if spend >= amounts.sum() else (least, amounts)
        energy = dict(zip(ids, shared_out(spend, low, high).tolist(), strict=True))
        routes.append(Route(charger.id, [instance.sensors[stop].id for stop in walk], energy))
    return Plan(routes)
