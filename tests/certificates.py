"""Certificates: true ones must pass, and no altered one may pass for a false claim.

The tests take a sample. `python tests/certificates.py SWEEP FIRST COUNT` runs more of one sweep.
"""

import collections
import contextlib
import copy
import dataclasses
import functools
import io
import itertools
import json
import math
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from ceem_mc import InputError, generate, solve, verify
from ceem_mc.checker import rounds
from ceem_mc.checker.pricing import Pricer
from ceem_mc.checker.problem import Problem
from ceem_mc.checker.reading import Entry, RefusalError
from ceem_mc.solving.certificates import compiled_checker

import edges
import fleets
import schedules
import shortcuts
import timed
from support import random_instance

PATIENCE, GO_ON = 120, np.zeros(1, dtype=bool)
OBJECTIVES = ("efficiency", "efficiency", "travel", "charge")


def small_instance(seed):
    """In turn: without time, with it, with chargers that differ, built to break a shortcut of
    pricing, and at the edges of the numbers' range.
    """
    number, families = seed // 5, list(shortcuts.FAMILIES)
    return (
        lambda: random_instance(number, sensors=7).replace(objective=OBJECTIVES[number // 16 % 4]),
        lambda: timed.timed_instance(number),
        lambda: fleets.fleet_instance(number),
        lambda: shortcuts.instance_of(families[number % len(families)], number // len(families)),
        lambda: edges.edge_instance(number),
    )[seed % 5]()


def certified(instance, seconds=None, **settings):
    """The result, and its certificate's lines."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "proof.jsonl")
        result = solve(
            instance, "exact", seconds or PATIENCE, threads=1, certificate=file, **settings
        )
        return result, [json.loads(line) for line in file.read_text().splitlines()]


def checked(instance, lines):
    text = "".join(f"{json.dumps(line)}\n" for line in lines)
    return compiled_checker()(instance.to_dict(), io.BytesIO(text.encode()), GO_ON)


def _fault_of(instance, result, lines):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "proof.jsonl")).write_text("\n".join(map(json.dumps, lines)))
        verdict = verify(instance, file, 10 * PATIENCE, threads=1)
    is_claimed = verdict.claimed == result.value_bound or "tolerance" in result.message
    return None if verdict.holds and is_claimed else f"{result.status} {result.value}: {verdict}"


def small(seed, *, must_prove=True):
    """Cold, against enumeration."""
    try:
        result, lines = certified(instance := small_instance(seed), search=False)
    except InputError as error:
        return None if "check the units" in str(error) else f"refused: {error}"
    return _fault_of(instance, result, lines) or timed.fault_of(
        instance, result, must_prove=must_prove
    )


def larger(seed):
    """Beyond enumeration. The checker also vouches for the optimum of an ordinary solve."""
    rng = random.Random(f"larger {seed}")
    instance = (
        lambda: generate(
            rng.randint(18, 30),
            rng.randint(3, 4),
            seed,
            layout=rng.choice(["uniform", "clustered"]),
        ),
        lambda: random_instance(seed, sensors=rng.randint(14, 18), chargers=3),
        lambda: timed.timed_instance(seed // 4, sensors=rng.randint(11, 14)),
        lambda: fleets.fleet_instance(seed // 4, sensors=rng.randint(11, 14)),
    )[seed % 4]()
    result, lines = certified(instance)
    plain = solve(instance, "routes", PATIENCE, threads=1, search=False)
    for one, other in ((result, plain), (plain, result)):
        is_beaten = other.value_bound is None or instance.aim.beats(
            one.value or 0, other.value_bound
        )
        if one.feasible and is_beaten:
            return f"{one.value} beats {other.status} {other.value_bound}"
    is_proven = result.status in ("optimal", "infeasible")
    return _fault_of(instance, result, lines) or (
        None if is_proven else f"unproven: {result.value}"
    )


def continuous(seed):
    """Its rows, however they are altered, must allow the best schedule that enumeration finds."""
    rng, instance = random.Random(f"continuous {seed}"), schedules.tiny_instance(seed)
    result, lines = certified(instance, search=False)
    best = schedules.enumerated(instance)[0]
    for number in range(20):
        forged = copy.deepcopy(lines)
        forged[0]["value_bound"] = best + 1 if instance.objective == "deaths" else best * 0.999
        for _ in range(number % 4):
            _alter(rng, forged)
        with contextlib.suppress(RefusalError):
            if schedules.is_false(
                instance, (verdict := checked(instance, forged)).established, best
            ):
                return f"{verdict} for {best}"
    return _fault_of(instance, result, lines)


# Pricing


def _random_leaf(rng, instance, size):
    """With subset rows and connectivity cuts. `size` is about what a stop is worth."""
    count, arrays = len(instance.sensors), instance.arrays()
    signs = [rng.choice([-1, 1]) if required else -1 for required in arrays.required]
    leaf = {"level": rng.choice([0, 0.05, 0.3, 2]), "splits": [], "cheapest": [1e100]}
    leaf["sensors"] = [
        sign * size * rng.choice([0, rng.random(), 2 * rng.random()]) for sign in signs
    ]
    pairs = list(itertools.combinations(range(count), 2))
    sets = (rng.sample(range(count), rng.randint(1, count)) for _ in range(rng.choice([0, 3])))
    leaf["cuts"] = [
        {"cut": "connectivity", "sensors": own, "key": own[0], "chargers": [0]} for own in sets
    ]
    leaf["subset-rows"] = [
        {"sensors": rng.sample(range(count), 3), "memory": [p for p in pairs if rng.random() < 0.8]}
        for _ in range(rng.choice([0, 2, 12]) if count > 2 else 0)
    ]
    for cut in leaf["cuts"] + leaf["subset-rows"]:
        cut["dual"] = size * rng.random() / 2
    return leaf


def _dues(leaf, path):
    dues = -sum(leaf["sensors"][stop] for stop in path)
    for cut in leaf["cuts"]:
        inside = [False, *(stop in cut["sensors"] for stop in path)]
        entries = sum(now and not before for before, now in itertools.pairwise(inside))
        dues -= cut["dual"] * (entries - (cut["key"] in path))
    for row in leaf["subset-rows"]:
        is_open = False
        for before, stop in itertools.pairwise([None, *path]):
            is_open = is_open and (min(before, stop), max(before, stop)) in row["memory"]
            if stop in row["sensors"]:
                dues, is_open = dues + row["dual"] * is_open, not is_open
    return dues


def _random_passes(rng, size):
    def one(backward, **fixed):
        rules = ("needs", "lengths", "floor", "subset-rows")
        drawn = {"remembers": rng.randint(0, 8), "blur": rng.choice([0, 0.02, 0.3]) * size}
        return drawn | {rule: rng.random() < 0.6 for rule in rules} | {"backward": backward} | fixed

    exact = {"remembers": 30, "blur": 0, "needs": True, "lengths": True, "floor": True}
    guides = [one(rng.random() < 0.6) for _ in range(rng.randint(0, 3))]
    return [*guides, one(False, **exact, **{"subset-rows": True})]


def pricing(seed):
    """One charger's cheapest route under random duals and passes, against every route."""
    rng, instance = random.Random(f"pricing {seed}"), small_instance(seed - (seed % 5 == 4))
    instance = instance if len(instance.sensors) <= 7 else small_instance(seed // 5 * 5 + 1)
    return _pricing_fault(rng, instance, is_exact=True)


def hurried_pricing(seed):
    """Needs, deadlines and a period compete for the time. A pass with a short memory then
    compares paths that have spent their time differently.
    """
    rng = random.Random(f"hurried {seed}")
    batteries = [(rng.choice([0.1, 3, 9]), rng.choice([10, 25])) for _ in range(6)]
    instance = shortcuts._network(rng, batteries, side=12, e_max=100, theta=rng.choice([0, 0.3]))
    if seed % 2:
        instance = shortcuts._with_deadlines(rng, instance, 8, 40, share=0.5, power=1)
    instance = instance.with_timing(power=1, period=rng.randint(50, 75))
    return _pricing_fault(rng, instance, is_exact=False)


def _pricing_fault(rng, instance, *, is_exact):
    charger = rng.choice(instance.chargers)
    routes = [each for own in timed.routes_by_set(instance, charger, 0.0).values() for each in own]
    problem, count = Problem(instance.to_dict()), len(instance.sensors)
    travel, prize = rng.choice([(1, 0), (1, 0), (0, 0), (0, 1)])
    size = travel * max([1.0, *(moving for (moving, *_), _ in routes)]) / count or 1.0
    leaf = _random_leaf(rng, instance, size)
    useful = problem.required | problem.threatened | (problem.room > 0)
    costs = [
        travel * moving - leaf["level"] * spend - prize * saved + _dues(leaf, path)
        for (moving, spend, saved, *_), path in routes
        if path and useful[list(path)].all()
    ]
    least, own = min(costs, default=math.inf), instance.chargers.index(charger)
    limit = rng.choice([1e100, least + 0.01 * size, least + size]) if costs else 1e100
    everyone = list(range(len(instance.chargers)))
    leaf |= {
        "cheapest": [limit] * len(everyone),
        "cuts": [c | {"chargers": everyone} for c in leaf["cuts"]],
    }
    memory = [rng.sample([j for j in range(count) if j != i], count - 1) for i in range(count)]
    passes = _random_passes(rng, size)
    if not is_exact:
        passes = [passes[-1] | {"backward": rng.random() < 0.6, "remembers": rng.randint(2, 5)}]
    header = Entry({"memory": memory, "passes": passes}, "")
    priced = rounds.Leaf(problem, False, [], Entry(json.loads(json.dumps(leaf)), ""))
    prices = priced.prices(own, (travel, leaf["level"], prize))
    compiled_checker()
    found = Pricer(problem, header, GO_ON).cheapest(own, prices, limit)
    leeway = 1e-7 * (size * count + leaf["level"] * instance.demand)
    is_weak = is_exact and found < min(least - leeway, 1e99)
    return f"{found} for {least}" if is_weak or found > least + 1e-5 * leeway else None


# Forgeries


@functools.cache
def _genuine(number):
    """Every other one is built to need splits and cuts."""
    instance = (
        small_instance(number // 2 * 5 + number // 2 % 4) if number % 2 else _branching(number)
    )
    return instance, certified(instance, search=False)[1]


def _branching(number):
    rng = random.Random(f"branching {number}")
    for _ in range(30):
        instance = small_instance(rng.randrange(10**6) * 5 + rng.randrange(4))
        if len(lines := certified(instance, search=False)[1]) > 2 or lines[1].get("cuts"):
            break
    return instance


def _places(value):
    """Each list or object within a piece of JSON, with each of its keys."""
    if isinstance(value, list | dict):
        for key in range(len(value)) if isinstance(value, list) else value:
            yield value, key
            yield from _places(value[key])


def _alter(rng, lines):
    """One value, one entry of a list, or one line."""
    if len(lines) < 2:
        return
    places = [each for each in _places(lines[1:]) if each[0] is not lines] or list(_places(lines))
    holder, key = rng.choice(
        rng.choice(
            [
                places,
                places,
                list(_places(lines[:1])),
                [(lines, len(lines) - 1), (lines, rng.randrange(len(lines)))],
            ]
        )
    )
    value = holder[key]
    if isinstance(value, bool):
        holder[key] = not value
    elif isinstance(value, float):
        holder[key] = rng.choice(
            [value * rng.uniform(0, 3), -value, 0, value + rng.gauss(0, 10), 1e9, 1e100]
        )
    elif isinstance(value, int):
        holder[key] = value + rng.choice([-2, -1, 1, 2])
    elif isinstance(value, str):
        holder[key] = rng.choice(
            ["visit", "edge", "entries", "capacity", "floor", "connectivity", "legs", "trips"]
        )
    elif isinstance(holder, list) and rng.random() < 0.5:
        holder.insert(key, copy.deepcopy(rng.choice(holder)))
    else:
        del holder[key]


def _forge_a_cut(rng, instance, lines):
    sensors, chargers = range(len(instance.sensors)), range(len(instance.chargers))
    own = rng.sample(sensors, rng.randint(1, len(sensors)))
    cut = {"cut": rng.choice(["connectivity", "capacity", "floor"]), "sensors": own}
    cut |= {"key": rng.choice(sensors), "dual": rng.choice([0.1, 3, 100])}
    cut["chargers"] = rng.sample(
        chargers, rng.choice([len(chargers), rng.randint(0, len(chargers))])
    )
    for line in lines[1:]:
        if isinstance(line.get("cuts"), list):
            line["cuts"].append(cut)


def _alter_the_instance(rng, instance):
    """Mostly so that it has better plans."""
    index = rng.randrange(len(instance.sensors))
    factor = rng.choice([0.5, 0.9, 0.999, 1.001, 1.1, 2])
    sensors, sensor = list(instance.sensors), instance.sensors[index]
    key = rng.choice(
        ["x", "remaining", "capacity", "rate", "e_max", "beta", "theta", "e_low", "rules", "timing"]
    )
    if key == "rules":
        name = rng.choice(["rescue", "travel_in_budget"])
        return instance.replace(
            rules=instance.rules.replace(**{name: not getattr(instance.rules, name)})
        )
    if key == "timing" and instance.timing:
        name, value = rng.choice(
            [*instance.timing.to_dict().items(), ("speed", instance.timing.speed)]
        )
        return instance.with_timing(**{name: value * factor})
    if hasattr(sensor, key):
        sensors[index] = dataclasses.replace(sensor, **{key: (getattr(sensor, key) or 0) * factor})
        return instance.replace(sensors=sensors)
    return (
        instance.replace(**{key: getattr(instance, key) * factor}) if key != "timing" else instance
    )


def _claim_too_much(rng, instance, optimum, lines):
    """Its limits are lifted, so that the checker goes as far as the duals allow."""
    step = rng.choice([1e-5, 1e-3, 0.1]) * optimum or 1e-3
    step = 1 if instance.objective == "deaths" else step
    lines[0] |= {
        "infeasible": rng.random() < 0.2,
        "value_bound": optimum - instance.aim.sense * step,
    }
    for line in lines[1:]:
        line |= {"cheapest": [1e100] * len(instance.chargers)} if "cheapest" in line else {}


def forgery(seed, tally=None):
    """Whatever the checker establishes must be true, whether or not that is the claim."""
    rng, tally = random.Random(f"forgery {seed}"), collections.Counter() if tally is None else tally
    instance, lines = _genuine(seed // 25)
    lines = copy.deepcopy(lines)
    for _ in range(10 if seed % 3 == 0 else 0):
        try:
            instance = _alter_the_instance(rng, instance)
            break
        except InputError:
            continue
    optimum = timed.timed_solution(instance)[0]
    if optimum is not None and rng.random() < 0.7:
        _claim_too_much(rng, instance, optimum, lines)
    if rng.random() < 0.25:
        _forge_a_cut(rng, instance, lines)
    for _ in range(rng.choice([1, 1, 2, 4]) if seed % 3 else rng.choice([0, 0, 1])):
        _alter(rng, lines)
    try:
        verdict = checked(instance, lines)
    except RefusalError:
        tally["refused"] += 1
        return None
    tally["passed" if verdict.holds else "not established"] += 1
    if optimum is None:
        return None
    is_false = (
        verdict.established is None
        or instance.aim.lead(optimum, verdict.established) > 1e-9 * optimum
    )
    return f"{verdict} for an optimum of {optimum}" if is_false else None


if __name__ == "__main__":
    name, first, count = sys.argv[1], *map(int, sys.argv[2:])
    PATIENCE, tally = 10, collections.Counter()
    sweep = functools.partial(forgery, tally=tally) if name == "forgery" else globals()[name]
    for seed in range(first, first + count):
        try:
            fault = sweep(seed)
        except Exception as error:
            fault = f"raised {error!r}"
        tally["faults"] += bool(fault)
        if fault:
            print(f"seed {seed}: {fault}", flush=True)
    print(f"{count} cases: {dict(tally)}")
    sys.exit(tally["faults"] > 0)
