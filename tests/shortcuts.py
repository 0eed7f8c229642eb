"""For each shortcut in pricing, a family of instances that is built to break its condition.

Each instance is solved cold, against enumeration. A solve hides most faults of a labelling, so it
is also priced, fixed and enumerated under random duals and short memories, against every route.

The tests take a sample. `python tests/shortcuts.py FIRST COUNT [FAMILY...]` runs more of each.
"""

import itertools
import math
import random
import sys
from dataclasses import replace

import numpy as np

from ceem_mc import Charger, Instance, Rules, Sensor, Timing, solve
from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.infeasibility import evident_cause
from ceem_mc.models.routes.cuts.rows import Cuts, memory_of
from ceem_mc.models.routes.duals import Duals
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.fixing import fix_and_enumerate
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.problem.scaled import Scaled

import timed

IN_BUDGET = Rules(travel_in_budget=True)
E_LOW = 100


def _network(rng, batteries, chargers=1, side=40, **settings):
    """Each battery is a sensor's need and its room. A need of None makes no rescue."""

    def place():
        return rng.randint(0, side), rng.randint(0, side)

    def sensor(name, need, room):
        remaining = E_LOW + 1 if need is None else E_LOW - need
        return Sensor(name, *place(), remaining + room, remaining)

    batteries = rng.sample(batteries, len(batteries))
    return Instance(
        sensors=[sensor(f"s{i}", *battery) for i, battery in enumerate(batteries)],
        chargers=[Charger(f"c{j}", *place()) for j in range(chargers)],
        **{"e_max": 1000, "e_low": E_LOW, "alpha": 1, "theta": 0} | settings,
    )


def _one_way(rng, instance):
    legs = instance.arrays().distance.tolist()
    rows = [[round(leg * rng.uniform(0.4, 2)) for leg in row] for row in legs]
    return instance.replace(distances=rows)


def _with_deadlines(rng, instance, earliest, latest, share=1.0, **timing):
    """That share of the sensors dies between those seconds, and then needs part of its room."""
    horizon, sensors = latest + 1, []
    for sensor in instance.sensors:
        deadline, room = rng.randint(earliest, latest), sensor.capacity - sensor.remaining
        rate = room * rng.uniform(0.05, 0.6) / (horizon - deadline)
        rate = min(rate, 0.4 * timing.get("power", math.inf))
        dying = replace(
            sensor, remaining=rate * deadline, capacity=rate * deadline + room, rate=rate
        )
        sensors.append(dying if rng.random() < share else sensor)
    return instance.replace(sensors=sensors, e_low=0, timing=Timing(horizon=horizon, **timing))


def _least_travel(instance):
    return timed.timed_solution(instance.replace(e_max=1e6, objective="travel"))[0] or 100


def _any_objective(rng):
    return rng.choice(["efficiency", "travel", "charge", "makespan"])


# With time or direction


def few_large_needs(rng):
    """Dominance: all needs fit the budget, but not with a large one counted twice."""
    needs = [rng.randint(30, 70) for _ in range(rng.randint(1, 2))]
    needs += [rng.randint(1, 3) for _ in range(7 - len(needs))]
    timing = Timing(period=400, power=rng.choice([None, None, 50]))
    objective = rng.choice(["efficiency", "travel", "makespan"])
    instance = _network(rng, [(need, need) for need in needs], timing=timing, objective=objective)
    return _one_way(rng, instance) if rng.random() < 0.5 else instance


def travel_from_a_tight_budget(rng):
    """Dominance: a longer label has less left, also in a relaxation that forgets the needs."""
    batteries = [(rng.choice([0, 1, 1, None]), rng.choice([5, 10, 40, 90])) for _ in range(6)]
    objective = rng.choice(["charge", "charge", "efficiency"])
    instance = _network(rng, batteries, rng.choice([1, 1, 2]), rules=IN_BUDGET, objective=objective)
    instance = _one_way(rng, instance)
    return instance.replace(
        e_max=_least_travel(instance) / len(instance.chargers) + rng.randint(4, 20)
    )


def order_decides_the_spend(rng):
    """Enumeration: a longer order may leave more time to charge, whatever the level."""
    batteries = [(None, rng.choice([30, 50, 90])) for _ in range(rng.randint(3, 5))]
    instance = _network(rng, batteries, rng.randint(1, 2), side=12, e_max=rng.choice([60, 150]))
    instance = instance.replace(objective=rng.choice(["efficiency", "efficiency", "charge"]))
    return _with_deadlines(rng, instance, 25, 70, power=rng.choice([1, 2]))


def cycles_longer_than_any_route(rng):
    """Dominance: every true route fits the budget and the period, but a cyclic path need not."""
    instance = _network(rng, [(1, rng.choice([1, 2])) for _ in range(6)], rules=IN_BUDGET, side=20)
    instance = _one_way(rng, instance).replace(objective=_any_objective(rng))
    longest = instance.arrays().distance.max(axis=0).sum()
    instance = instance.replace(e_max=longest + instance.demand + rng.choice([0, 1]))
    return instance.with_timing(period=rng.choice([None, longest]))


def floor_behind_deadlines(rng):
    """Dominance and extension: a label with less room or time to spend may miss the floor."""
    batteries = [(None, rng.choice([5, 20, 50])) for _ in range(6)]
    rules = rng.choice([Rules(), IN_BUDGET])
    instance = _network(rng, batteries, rng.randint(1, 2), side=15, e_max=130, rules=rules)
    instance = instance.replace(theta=rng.choice([0.2, 0.35, 0.5]), objective=_any_objective(rng))
    return _with_deadlines(rng, instance, 15, 80, 0.4, power=2, period=rng.choice([70, 100, None]))


def nearly_filled(rng):
    """Rewarding each stop in full: the budget is just above all room, or just below."""
    rooms = [rng.choice([5, 10, 30]) for _ in range(6)]
    batteries = [(rng.choice([None, room, room - 1]), room) for room in rooms]
    instance = _network(
        rng, batteries, rng.randint(1, 2), e_max=sum(rooms) + rng.choice([-6, 0, 1])
    )
    instance = _one_way(rng, instance.replace(objective=rng.choice(["efficiency", "charge"])))
    return instance.with_timing(period=rng.choice([None, 90, 130]), power=rng.choice([None, 9]))


def next_to_nothing(rng):
    """Enumeration and the root's stops: the shortest order may leave no time to charge at all.

    A full sensor lacks a crumb at the horizon. It dies just as that order comes to it.
    """
    instance = _network(rng, [(0, 0)] * 4 + [(0, 9)], side=9, objective="travel")
    instance = _one_way(rng, instance)
    path = timed.timed_solution(instance)[1][0]
    arrivals = np.cumsum(instance.arrays().distance[[5, *path[:-1]], path]).tolist()
    place = rng.choice([n for n, stop in enumerate(path) if not instance.arrays().most[stop]])
    sensors, deadline = list(instance.sensors), arrivals[place] or 1
    sensors[path[place]] = Sensor("dying", 0, 0, E_LOW, E_LOW, rate=E_LOW / deadline)
    return instance.replace(sensors=sensors).with_timing(horizon=deadline + 1e-9, power=200)


def whom_to_save(rng):
    """Dominance under `deaths`: a label that has saved fewer has more energy and time left."""
    batteries = [(None, rng.choice([5, 10, 60])) for _ in range(6)]
    rules, e_max = rng.choice([(Rules(), 15), (Rules(), 1000), (IN_BUDGET, 70)])
    instance = _network(rng, batteries, rng.randint(1, 2), 20, e_max=e_max, rules=rules)
    timing = rng.choice([{}, {"power": 1}, {"power": 3, "period": 70}])
    instance = _with_deadlines(rng, instance.replace(objective="deaths"), 10, 70, **timing)
    return instance.replace(e_low=rng.choice([0, 0, 3]))


def long_step(rng):
    """Steps of time in the completion bounds: one service spans many of them."""
    instance = _network(rng, [(rng.choice([8, 10]), 10) for _ in range(6)], 2, side=12)
    slow = replace(instance.sensors[0], service=rng.randint(20, 60))
    instance = instance.replace(
        sensors=[slow, *instance.sensors[1:]], objective=_any_objective(rng)
    )
    return instance.with_timing(
        period=slow.service + rng.randint(20, 45), power=rng.choice([2, 20])
    )


def circling_for_free(rng):
    """Cutting paths off: sensors at one place let a path circle with no time and no need."""
    batteries = [(rng.choice([0, 0, None]), rng.choice([0, 5])) for _ in range(5)] + [(0, 5)]
    instance = _network(rng, batteries, rng.randint(1, 2), side=1, objective=_any_objective(rng))
    return instance.with_timing(period=rng.choice([3, 50]))


def vast_e_max(rng):
    """The tolerance: a millionth of this e_max would save a late sensor, or meet any floor."""
    instance = timed.timed_instance(rng.randrange(10**6), sensors=rng.randint(2, 5))
    e_max = 10.0 ** rng.randint(7, 12)
    return instance.replace(e_max=e_max, theta=instance.theta * instance.e_max / e_max)


def shorter_but_slower(rng):
    """Dominance and enumeration: by the durations, a shorter order may leave less time."""
    batteries = [(rng.choice([1, 1, None]), rng.choice([5, 30])) for _ in range(6)]
    instance = _network(rng, batteries, rng.randint(1, 2), objective=_any_objective(rng))
    sites = range(len(instance.points))
    durations = [[rng.randint(1, 20) * (a != b) for a in sites] for b in sites]
    timing = Timing(period=rng.randint(25, 60), power=rng.choice([None, 3]))
    return instance.replace(durations=durations, timing=timing)


def open_routes_that_part(rng):
    """Extension: a charger that does not return has a way to sensors that have none between."""
    instance = _network(rng, [(rng.choice([1, None]), 20) for _ in range(6)], rng.randint(1, 3))
    rows = [
        [leg if a == b or a > 5 > b or rng.random() < 0.2 else None for b, leg in enumerate(row)]
        for a, row in enumerate(instance.arrays().distance.tolist())
    ]
    chargers = [replace(charger, returns=rng.random() < 0.2) for charger in instance.chargers]
    return instance.replace(chargers=chargers, distances=rows, objective=_any_objective(rng))


def needs_that_just_fit(rng):
    """Trusting the table: of two labels in one layer, the cheaper needs a little too much."""
    needs = [rng.uniform(10, 11) for _ in range(7)]
    e_max = 10.5 * rng.randint(3, 4)
    instance = _network(
        rng, [(need, need) for need in needs], 3, 10, e_max=e_max, objective="travel"
    )
    return _one_way(rng, instance).with_timing(period=rng.choice([None, 60]))


# With time or without


def cheaper_but_out_of_range(rng):
    """Dominance: a label that is cheaper under the duals may be longer, and run out of range."""
    batteries = [(rng.choice([None, None, 1]), rng.choice([10, 40])) for _ in range(7)]
    instance = _network(rng, batteries, rng.randint(1, 2), side=20, e_max=rng.choice([90, 1000]))
    chargers = [
        replace(
            charger, range=rng.randint(30, 70), launch=rng.choice([0, 9]), beta=rng.choice([1, 3])
        )
        for charger in instance.chargers
    ]
    instance = instance.replace(chargers=chargers, objective=rng.choice(["charge", "efficiency"]))
    return _one_way(rng, instance) if rng.random() < 0.5 else instance


def small_beside_large(rng):
    """Layers of load and the join: a sensor's room is many times one charger's whole budget."""
    batteries = [(rng.choice([None, None, 2]), rng.choice([3, 8, 150])) for _ in range(7)]
    instance = _network(rng, batteries, 2, side=15, theta=rng.choice([0, 0.5]), e_max=300)
    small = replace(instance.chargers[0], e_max=rng.choice([7, 20]), beta=0.1)
    return instance.replace(
        chargers=[small, instance.chargers[1]], rules=rng.choice([Rules(), IN_BUDGET])
    )


# Without time


def rescues_fill_the_budget(rng):
    """Stopping at half the load: no route carries much more than its rescues' needs."""
    needs = [rng.choice([5, 10, 25]) for _ in range(7)]
    batteries = [(need, need * rng.choice([1, 1, 1.3])) for need in needs]
    rules, e_max = rng.choice([(Rules(), 0), (IN_BUDGET, 70)])
    return _network(rng, batteries, 2, 30, e_max=e_max + sum(needs) * 0.6, rules=rules)


def floor_near_the_budget(rng):
    """Dominance and the join: a lighter label may miss the floor, and a heavier one waste load."""
    batteries = [(rng.choice([None, None, 2]), rng.choice([3, 10, 20, 45])) for _ in range(7)]
    e_max, theta = rng.choice([40, 60]), rng.choice([0.3, 0.6, 0.9, 1])
    return _network(rng, batteries, rng.randint(1, 2), e_max=e_max, theta=theta)


def floor_between_close_loads(rng):
    """Dominance within a layer of load: of two nearly equal labels, one meets the floor."""
    batteries = [(None, rng.choice([20, 20.2, 20.4])) for _ in range(7)]
    stops = rng.randint(2, 4)
    return _network(rng, batteries, e_max=20.5 * stops, theta=20.3 / 20.5)


def arrivals_short_of_the_floor(rng):
    """Arrivals: only a heavier label beats them. A star has no reverse to make up for a loss."""
    batteries, stops = [(None, rng.uniform(20, 21)) for _ in range(7)], rng.randint(2, 5)
    rules = rng.choice([Rules(travel="star"), Rules(travel="star"), Rules()])
    return _network(rng, batteries, e_max=23 * stops, theta=20.5 / 23, rules=rules)


def one_load_past_half(rng):
    """The cap on half a route: one sensor takes more than half of the budget, or all of it."""
    batteries = [(None, rng.choice([55, 70, 100])), (rng.choice([None, 1]), rng.choice([10, 55]))]
    batteries += [(rng.choice([None, 1]), rng.choice([2, 9, 16])) for _ in range(5)]
    rules = rng.choice([Rules(), IN_BUDGET, Rules(travel="star")])
    return _network(rng, batteries, rng.randint(1, 2), side=15, e_max=100, rules=rules)


def rescues_after_a_full_load(rng):
    """Enumeration: a full route needs no optional stop, but may need its rescues, in any order."""
    batteries = [(rng.choice([None, 0, 1, 4]), rng.choice([8, 30])) for _ in range(7)]
    return _network(rng, batteries, rng.randint(1, 2), side=3, e_max=rng.choice([15, 30, 40]))


FAMILIES = {
    family.__name__: family
    for family in (
        few_large_needs,
        travel_from_a_tight_budget,
        order_decides_the_spend,
        cycles_longer_than_any_route,
        floor_behind_deadlines,
        nearly_filled,
        next_to_nothing,
        whom_to_save,
        long_step,
        circling_for_free,
        vast_e_max,
        shorter_but_slower,
        open_routes_that_part,
        needs_that_just_fit,
        cheaper_but_out_of_range,
        small_beside_large,
        rescues_fill_the_budget,
        floor_near_the_budget,
        floor_between_close_loads,
        arrivals_short_of_the_floor,
        one_load_past_half,
        rescues_after_a_full_load,
    )
}


def instance_of(family, seed):
    return FAMILIES[family](random.Random(f"{family} {seed}")).replace(name=f"{family}-{seed}")


def true_routes(fleet, region):
    stations, walks = [], []
    arranged = itertools.combinations if fleet.scaled.star else itertools.permutations
    for station, is_open in enumerate(region.stops):
        stops = np.flatnonzero(is_open).tolist()
        own = [walk for size in range(len(stops)) for walk in arranged(stops, size + 1)]
        stations, walks = stations + [station] * len(own), walks + own
    first, stops = np.cumsum([0, *map(len, walks)]), [*itertools.chain(*walks)]
    every = fleet.routes(np.array(stations, np.int64), first, np.array(stops, np.int32))
    return every[fleet.are_allowed(every)]


def random_duals(rng, fleet, subset_rows):
    """A stop is worth about a leg or several, so that cycles pay. The level may be 0."""
    scaled, count = fleet.scaled, fleet.scaled.sensors
    form = scaled.objective.linear_form(rng.choice([0, 0.3, 1.5]))
    leg = form.travel * fleet.between.mean() + form.reward * scaled.most.mean() + form.prize / 2
    rows = Cuts.none(count).joined(
        Cuts.subset_row(rng.permutation(count)[:3], memory_of(count, *rng.choice(count, (2, 15))))
        for _ in range(subset_rows * (count > 2))
    )
    of_sensors = leg * rng.choice([0.5, 1, 3]) * rng.uniform(-0.7, 1.5, count)
    of_rows = leg * rng.exponential(0.5, len(rows))
    return Duals.of(fleet, form, scaled.required, rows, np.append(of_sensors, of_rows))


def random_tuning(rng):
    """Beyond `large` sensors, pricing with time has its whole chain."""
    return Tuning(
        first_neighbours=int(rng.integers(7)),
        light_load=0,
        large=rng.choice([0, 60]),
        share_of_rescues=rng.choice([0, 0.5, 2]),
        short_memory=int(rng.integers(5)),
        blurs=tuple(rng.choice([0, 0.1, 2], 3)),
        label_bytes=25_000_000,
    )


def _sets(routes):
    return routes.total(2.0**routes.stops).astype(np.int64)


def _has_stand_in(scaled, wanted, pool):
    """For each wanted route: one as good in any plan, with its stops but for optional ones."""
    own, theirs = _sets(wanted)[:, None], _sets(pool)
    required = int(2 ** np.arange(scaled.sensors) @ scaled.required)
    spend = wanted.spend
    if scaled.instance.objective in ("travel", "deaths"):
        spend = np.minimum(spend, 1.001 * scaled.negligible)
    return (
        (wanted.station[:, None] == pool.station)
        & (theirs & ~own == 0)
        & (own & ~theirs & required == 0)
        & (pool.length <= wanted.length[:, None] * (1 + 1e-9))
        & (pool.spend >= spend[:, None] * (1 - 1e-9))
        & (pool.saves >= wanted.saves[:, None])
    ).any(axis=1)


def pricing_fault(fleet, region, every, rng):
    """Under one draw of duals and of a memory."""
    stations = len(fleet.stations)
    duals = random_duals(rng, fleet, subset_rows=rng.choice([0, 0, 6]))
    costs, cheapest, limits = duals.costs(every), np.full(stations, math.inf), np.zeros(stations)
    np.minimum.at(cheapest, every.station, costs)
    for station in np.unique(every.station):
        own = np.sort(costs[every.station == station])
        limits[station] = own[min(rng.choice([1, 10, 100]), len(own) - 1)]
    limits = duals.loosened(limits)
    with Pricer(fleet, random_tuning(rng), Cores()) as pricer:
        known = limits + 1e-3 if rng.random() < 0.8 else np.full(stations, math.inf)
        lowest = pricer.price(duals, region, None, known, Deadline()).lowest
        left, pool = fix_and_enumerate(pricer, duals, region, limits, 50_000, Deadline())
    wanted = every[costs <= limits[every.station] - 1e-9]
    if (lowest > duals.loosened(cheapest)).any():
        return f"pricing gives {lowest}, but routes cost {cheapest}"
    if not left.admits(wanted).all():
        return f"fixing bars {wanted[~left.admits(wanted)].path(0)}"
    # Under subset rows, a stand-in may pay a penalty that no plan's duals would lay on it.
    if pool is not None and not len(duals.subset_rows.penalty):
        is_covered = _has_stand_in(fleet.scaled, wanted, pool)
        return None if is_covered.all() else f"the pool lacks {wanted[~is_covered].path(0)}"
    return None


def pricing_faults(instance, seed, draws=6):
    """A makespan is proven by solves under `travel`."""
    objective = "travel" if instance.objective == "makespan" else instance.objective
    fleet = Fleet.of(Scaled.of(instance.replace(objective=objective)))
    if evident_cause(fleet.scaled):
        return []
    region, rng = Region.whole(fleet), np.random.default_rng(seed)
    every = true_routes(fleet, region)
    faults = (pricing_fault(fleet, region, every, rng) for _ in range(draws * bool(len(every))))
    return [fault for fault in faults if fault]


def solve_faults(instance):
    methods = ("routes", "exact")
    results = (solve(instance, each, timed.PATIENCE, threads=1, search=False) for each in methods)
    return [fault for result in results if (fault := timed.fault_of(instance, result))]


def faults(family, seed):
    instance = instance_of(family, seed)
    return pricing_faults(instance, seed) + solve_faults(instance)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    timed.PATIENCE, total = 20, 0
    for family in sys.argv[3:] or FAMILIES:
        found = {seed: faults(family, seed) for seed in range(first, first + count)}
        for seed in filter(found.get, found):
            print(f"{family} {seed}: {'; '.join(found[seed])}")
        total += (wrong := sum(map(bool, found.values())))
        print(f"{family}: {count} instances, {wrong} with faults", flush=True)
    sys.exit(total > 0)
