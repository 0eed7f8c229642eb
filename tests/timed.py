"""Small instances with time, and their optima by walking every route.

The tests take a sample. `python tests/timed.py FIRST COUNT` tries the exact methods on any number.
"""

import dataclasses
import functools
import itertools
import math
import random
import sys

import pytest

from ceem_mc import Charger, Instance, Sensor, Timing, scorer, solve
from ceem_mc.problem.objective import OBJECTIVES, OBJECTIVES_OF

from straining import neighbours
from support import leg_table, random_instance

# Seconds after which a solve counts as going round in circles.
PATIENCE = 120


def worked_case(**changes):
    """b needs 34 by 30 s, and c needs 10 by 100 s."""
    return Instance(
        sensors=[
            Sensor("a", 10, 0, 100, 20),
            Sensor("b", 10, 10, 100, 6, rate=0.2),
            Sensor("c", 0, -30, 100, 10, rate=0.1),
        ],
        chargers=[Charger("c1", 0, 0)],
        e_max=1000,
        e_low=0,
        alpha=1,
        timing=Timing(speed=1, power=2, period=200, horizon=200),
    ).with_timing(**changes)


def timed_instance(seed, sensors=None):
    """Successive seeds cycle through the objectives. Whole numbers often meet a limit exactly."""
    rng = random.Random(f"timed {seed}")
    instance = random_instance(rng.randrange(10**6), sensors=sensors or rng.randint(2, 7))
    count, fleet = len(instance.sensors), len(instance.chargers)
    speed, service = rng.choice([1, 1, 2.5]), rng.choice([0, 0, 1, 4])
    power = rng.choice([None, 2, 5, 20])
    work = (12 * count / speed + service * count + instance.demand / (power or math.inf)) / fleet
    horizon = round((work + 40 / speed) * rng.choice([0, 0.8, 1.2, 2, 2]))
    period = rng.choice([None, *(round((work + 40 / speed) * share) for share in (0.7, 1, 1.4))])
    objective = OBJECTIVES_OF["round"][seed % 5]

    def draining(sensor):
        is_threatened = horizon and rng.random() < (0.8 if objective == "deaths" else 0.35)
        rate = sensor.remaining / round(1 + horizon * rng.uniform(0.25, 0.95)) * is_threatened
        own = rng.choice([None, None, None, 0, 7])
        return dataclasses.replace(sensor, rate=min(rate, (power or 9) / 2), service=own)

    instance = instance.replace(
        name=f"timed-{seed}",
        sensors=map(draining, instance.sensors),
        e_max=instance.e_max * rng.choice([1, 1.5, 3]),
        theta=instance.theta * rng.choice([0, 0.3, 1]),
        rules=instance.rules.replace(travel="tour"),
        timing=Timing(speed=speed, power=power, service=service, period=period, horizon=horizon),
        objective=objective,
    )
    if rng.random() < 0.65:
        return instance
    legs, density = instance.arrays().distance.tolist(), rng.choice([0.5, 1, 1])
    rows = [
        [round(leg * rng.uniform(0.5, 1.6)) if rng.random() < density else None for leg in row]
        for row in legs
    ]
    instance = instance.replace(distances=rows)
    return instance.replace(timing=None) if rng.random() < 0.15 else instance


def routes_by_set(instance, charger, ease):
    """For each set of sensors, the figures of each route through it, and its order."""
    timing, rules, k = instance.timing or Timing(), instance.rules, instance.loss_factor
    e_max, beta = charger.e_max or instance.e_max, charger.beta or instance.beta
    dwell, period = 1 / (charger.power or timing.power or math.inf), charger.period or timing.period
    legs, is_star, tie = leg_table(instance), rules.travel == "star", 1e-12
    times = {ends: leg / (charger.speed or timing.speed) for ends, leg in legs.items()}
    times = leg_table(instance, "durations") if instance.durations else times
    legs = {ends: leg if times[ends] < math.inf else math.inf for ends, leg in legs.items()}
    typical, returns = min(instance.e_max, instance.demand), charger.returns and not is_star
    floor, negligible, found = instance.theta * e_max - ease * typical, 1e-6 * typical, {}
    # Chargers that end at the same time can share what must be charged at all.
    crumb = negligible / (len(instance.chargers) if ease else 1)

    def walk(path, length, clock, low, high, saved):
        last = instance.sensors[path[-1]] if path and not is_star else charger
        distance = length + (legs[last, charger] if returns else 0)
        home = clock + (times[last, charger] if returns else 0)
        moving = beta * distance + charger.launch * bool(path)
        spend = min(high, e_max - rules.travel_in_budget * moving)
        spare = (period or math.inf) * (1 + tie) - home
        spend = min(spend, spare / dwell) if dwell else spend
        in_range = charger.range is None or distance <= charger.range * (1 + tie)
        has_enough = spend >= max(low, floor) - tie * typical
        if moving < math.inf and spare >= 0 and in_range and has_enough:
            # The last two are when it can be home, and when if it must charge something.
            ends = home + dwell * max(low, floor), home + dwell * max(low, floor, crumb)
            figures = moving, spend, saved, ends[0], ends[1] if spend > negligible else math.inf
            found.setdefault(frozenset(path), []).append((figures, path))
        for index, sensor in enumerate(instance.sensors):
            is_known = index in path or (is_star and path and index < path[-1])
            if is_known or legs[last, sensor] == math.inf or spare < 0:
                continue
            service = timing.service if sensor.service is None else sensor.service
            begin = clock + times[last, sensor] + service
            most = k * (sensor.capacity - sensor.remaining)
            most *= most > negligible
            least = k * max(instance.e_low - sensor.remaining, 0) * rules.rescue * (1 - ease)
            if least > most + negligible:
                continue
            onward = (*path, index), length + legs[last, sensor], begin
            if not timing.threatens(sensor) or instance.objective == "deaths":
                walk(*onward, low + least, high + most, saved)
            if timing.threatens(sensor):
                need = k * (sensor.rate * timing.horizon - sensor.remaining) * (1 - ease)
                need *= need > negligible
                wait = sensor.remaining / sensor.rate * (1 + tie) - begin
                if wait >= dwell * low and need <= most:
                    cap = min(high, wait / dwell) if dwell else high
                    walk(*onward, low + max(least, need), cap + most, saved + 1)

    walk((), 0, 0, 0, 0, 0)
    return found


def _undominated(options):
    kept = []
    for (m, s, n, e, f), paths in sorted(options, key=lambda o: (o[0][0], -o[0][1])):
        if not any(
            a <= m and b >= s and c >= n and d <= e and g <= f for (a, b, c, d, g), _ in kept
        ):
            kept.append(((m, s, n, e, f), paths))
    return kept


@functools.cache
def timed_solution(instance, ease=0.0):
    """The optimum and its paths, or two Nones. For up to about 8 sensors."""
    timing, plans = instance.timing or Timing(), {frozenset(): [((0, 0, 0, 0, math.inf), ())]}
    for charger in instance.chargers:
        routes = {
            own: _undominated(each) for own, each in routes_by_set(instance, charger, ease).items()
        }
        joined = {}
        for (taken, before), (own, options) in itertools.product(plans.items(), routes.items()):
            if not taken & own:
                for (a, paths), (b, path) in itertools.product(before, options):
                    sums, end = (a[0] + b[0], a[1] + b[1], a[2] + b[2]), max(a[3], b[3])
                    figures = *sums, end, max(end, min(a[4], b[4]))
                    joined.setdefault(taken | own, []).append((figures, (*paths, list(path))))
        plans = {taken: _undominated(each) for taken, each in joined.items()}
    threatened = {i for i, sensor in enumerate(instance.sensors) if timing.threatens(sensor)}
    required = {
        i
        for i, s in enumerate(instance.sensors)
        if s.remaining <= instance.e_low and instance.rules.rescue
    }
    required |= threatened if instance.objective != "deaths" else set()
    scored, negligible = [], 1e-6 * min(instance.e_max, instance.demand)
    for taken, options in plans.items():
        for (moving, spend, saved, _, end), paths in options:
            if taken >= required and spend > negligible:
                values = spend / (spend + moving), moving, spend, len(threatened) - saved, end
                scored.append(
                    (
                        dict(zip(OBJECTIVES_OF["round"], values, strict=True))[instance.objective],
                        list(paths),
                    )
                )
    best = max if instance.objective in ("efficiency", "charge") else min
    return best(scored, default=(None, None))


def reference(instance, optimum):
    """The reference makespans leave out the time that it takes to charge more than nothing."""
    crumb = 1.001e-6 * instance.e_max / min(own.power for own in instance.equipment)
    return optimum and pytest.approx(optimum, 1e-6, crumb * (instance.objective == "makespan"))


def fault_of(instance, result, *, must_prove=True):
    """Solvers may ease the floor and the needs, so an answer up to the eased optimum is right."""
    optimum, beats = timed_solution(instance)[0], OBJECTIVES[instance.objective].beats
    said = f"{result.status} {result.value}, bound {result.value_bound}, not {optimum}"
    if result.status == "infeasible":
        return None if optimum is None else said
    if (
        optimum is not None
        and result.value_bound is not None
        and beats(optimum, result.value_bound)
    ):
        return f"a false bound: {said}"
    if result.feasible and (optimum is None or beats(result.value, optimum)):
        eased = timed_solution(instance, 1e-6)[0]
        if eased is None or beats(result.value, eased):
            return f"too good: {said}"
    return f"{said} ({result.message})" if must_prove and result.status != "optimal" else None


def nearly_optimal(instance, paths):
    """The best plan that is worse than these paths, and one move of a sensor away from them."""
    score, objective = scorer(instance), OBJECTIVES[instance.objective]
    scored = [(score(each), each) for each in neighbours(instance, paths)]
    best = score(paths)[0]
    worse = [
        (objective.sense * v, each)
        for (v, short), each in scored
        if not short and objective.beats(best, v)
    ]
    return max(worse, default=(0, paths))[1]


def disagreements(seed):
    instance, found = timed_instance(seed), {}
    paths = timed_solution(instance)[1]
    starts = {"cold": None} | ({"warm": nearly_optimal(instance, paths)} if paths else {})
    for way, start in starts.items():
        method = "exact" if seed % 3 == 0 else "routes"
        result = solve(instance, method, PATIENCE, threads=1, start=start, search=False)
        found[way] = fault_of(instance, result)
    return {way: fault for way, fault in found.items() if fault}


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    PATIENCE, faults = 10, 0
    for seed in range(first, first + count):
        for way, fault in disagreements(seed).items():
            faults += 1
            print(f"seed {seed}, {timed_instance(seed).objective}, {way}: {fault}", flush=True)
    print(f"{count} instances, {faults} disagreements")
    sys.exit(faults > 0)
