"""Small instances with chargers that differ, open routes and durations.

The tests take a sample. `python tests/fleets.py FIRST COUNT` tries each exact method on any number,
cold. It also checks each simple bound, and pricing under random duals.
"""

import random
import sys
from dataclasses import replace
from functools import partial

from ceem_mc import solve
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bounds.nearest import bound_by_nearest_legs
from ceem_mc.models.bounds.star import bound_stars
from ceem_mc.models.bounds.tour import bound_tours
from ceem_mc.models.bounds.workload import bound_by_workload
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.problem.scaled import Scaled
from ceem_mc.solving.proving.outlook import Outlook

import shortcuts
import timed
from support import random_instance, with_geometry

METHODS = ("routes", "exact", "dinkelbach")


def _own_keys(rng, instance):
    timing, side = instance.timing, max(map(max, instance.points)) or 1
    keys = {
        "e_max": instance.e_max * rng.choice([0.3, 0.6, 1.5, 3]),
        "beta": instance.beta * rng.choice([0.25, 0.5, 2, 3]),
        "range": rng.choice([20, 40, 60, round(side * rng.uniform(0.5, 3))]),
        "launch": rng.choice([1, 10, rng.uniform(0, 40)]),
        "returns": False,
    }
    if timing:
        keys["power"] = (timing.power or 9) * rng.choice([1, 2, 5])
        keys["period"] = round((timing.period or 80) * rng.choice([0.5, 0.8, 1.5]))
    if timing and not instance.durations:
        keys["speed"] = timing.speed * rng.choice([0.5, 2, 4])
    share = rng.choice([0.2, 0.5])
    return {key: value for key, value in keys.items() if rng.random() < share}


def unequal_chargers(rng, instance):
    kinds = [_own_keys(rng, instance) for _ in range(rng.randint(1, 3))]
    return [replace(charger, **rng.choice(kinds)) for charger in instance.chargers]


def _durations(rng, instance):
    """They have little to do with the lengths, and some legs have none."""
    count, density = len(instance.points), rng.choice([0.4, 1, 1])
    speed, is_one_way = instance.timing.speed, rng.random() < 0.7
    rows = [
        [
            round(rng.uniform(0, 25) / speed) if rng.random() < density else None
            for _ in range(count)
        ]
        for _ in range(count)
    ]
    return [
        [0 if a == b else rows[a][b] if is_one_way or a < b else rows[b][a] for b in range(count)]
        for a in range(count)
    ]


def fleet_instance(seed, sensors=None):
    """A third have no time. Some chargers are of one kind, at one place or not."""
    rng = random.Random(f"fleet {seed}")
    if seed % 3:
        instance = timed.timed_instance(seed, sensors=sensors or rng.randint(2, 6))
    else:
        instance = random_instance(rng.randrange(10**6), sensors=sensors or rng.randint(2, 7))
        instance = with_geometry(instance, seed) if rng.random() < 0.3 else instance
        objective = rng.choice(["efficiency", "efficiency", "travel", "charge"])
        instance = instance.replace(
            objective=objective, theta=instance.theta * rng.choice([0, 0.5])
        )
    if instance.timing and rng.random() < 0.35:
        instance = instance.replace(durations=_durations(rng, instance))
    return instance.replace(name=f"fleet-{seed}", chargers=unequal_chargers(rng, instance))


def false_bounds(instance):
    """Each simple bound by itself, and each round of the LPs."""
    optimum, scaled = timed.timed_solution(instance)[0], Scaled.of(instance)
    if optimum is None:
        return []
    steps = [bound_by_nearest_legs, *[bound_by_workload] * scaled.is_timed]
    if Outlook.of(scaled, 1).lp:
        steps.append(partial(bound_stars if scaled.star else bound_tours, deadline=Deadline()))
    brackets = [RoundBracket(scaled) for _ in steps]
    for step, bracket in zip(steps, brackets, strict=True):
        step(bracket)
    return [
        f"{step} gives {bound}, not {optimum}"
        for step, each in zip(steps, brackets, strict=True)
        if scaled.objective.beats(optimum, bound := each.value_at(each.lowest_cost))
        or each.infeasible
    ]


def disagreements(seed, methods=METHODS):
    instance, found = fleet_instance(seed), {}
    for method in methods:
        cold = {} if method == "minlp" else {"search": False}
        cold |= {"routes": False} if method in ("dinkelbach", "linearized") and seed % 2 else {}
        result = solve(instance, method, timed.PATIENCE, threads=1, **cold)
        found[method] = timed.fault_of(instance, result)
    found["bounds"] = "; ".join(false_bounds(instance))
    found["pricing"] = "; ".join(shortcuts.pricing_faults(instance, seed, draws=3))
    return {way: fault for way, fault in found.items() if fault}


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    timed.PATIENCE, faults = 20, 0
    for seed in range(first, first + count):
        for way, fault in disagreements(seed, sys.argv[3:] or METHODS).items():
            faults += 1
            print(f"seed {seed}, {fleet_instance(seed).objective}, {way}: {fault}", flush=True)
    print(f"{count} instances, {faults} disagreements")
    sys.exit(faults > 0)
