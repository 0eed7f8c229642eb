"""`routes` with its caps shrunk, so that small instances reach every part of it.

The tests take a quick share. `python tests/cramped.py FIRST COUNT` runs as many as you like.
"""

import collections
import contextlib
import dataclasses
import math
import random
import sys
from functools import partial
from unittest import mock

from ceem_mc import Rules, generate, solve
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.makespan import bound_makespan
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.pricing.timed.labeller import TimedLabeller
from ceem_mc.models.routes.pricing.untimed.labeller import UntimedLabeller
from ceem_mc.models.routes.tree import branching
from ceem_mc.models.routes.tree.bounding import Bounding
from ceem_mc.models.routes.tree.pacing import Pacing
from ceem_mc.models.routes.tree.search import solve_by_routes
from ceem_mc.models.routes.tuning import Beam, Tuning

from edges import poor_paths
from fleets import fleet_instance, unequal_chargers
from subsets import subset_optimum
from support import random_instance
from timed import timed_instance, timed_solution

# Seconds after which a solve counts as going round in circles.
PATIENCE = 120
# A setting is a list of changes: to a value of the tuning, or to a part of the code.
_SHORT_MEMORY = [("first_neighbours", 2)]
_NO_ENUMERATION = [
    (each, "enumerated", lambda *_: None) for each in (UntimedLabeller, TimedLabeller)
]
_NO_FIXING = [(Pacing, "takes_turn_to_fix", lambda *_: False)]
_NO_CUTS = [("poor_rounds", 0)]
_NO_POOL_SEARCH = [("small_pool", 0), ("fixing_gap", math.inf)]


def _only_splits(kind):
    """One kind of split for as long as there is any."""
    every = branching.splits

    def kind_of(split, region):
        if len(split[0].cuts):
            return "fleet" if split[0].cuts.members.all() else "cluster"
        if len(split[1].cuts):
            return "edge"
        return "visit" if (split[1].region.stops == region.stops).all() else "station"

    def splits(support, region, count):
        found = list(every(support, region, count))
        return [split for split in found if kind_of(split, region) == kind] or found

    return [(branching, "splits", splits), *_NO_CUTS]


def random_tuning(rng):
    """Each value is its default, none, or from a hundredth to ten times that."""

    def drawn(value, least=0):
        if isinstance(value, Beam):
            return Beam(*(drawn(each, int(isinstance(each, int))) for each in vars(value).values()))
        if isinstance(value, tuple):
            return tuple(map(drawn, value))
        return max(least, type(value)(value * rng.choice([0, 0.01, 0.1, 0.5, 1, 1, 1, 2, 10])))

    values = {name: drawn(v, int("every" in name)) for name, v in vars(Tuning()).items()}
    sizes = {"label_bytes": min(values["label_bytes"], 25_000_000)}
    sizes["enumerated"] = tuple(min(each, 20_000) for each in values["enumerated"])
    return list((values | sizes).items())


SETTINGS = {
    "as shipped": [],
    "cuts": _SHORT_MEMORY + _NO_FIXING,
    "as if large": [("large", 0), ("tiny", 0), *_SHORT_MEMORY, *_NO_FIXING],
    "as if large, with fixing": [("large", 0), *_SHORT_MEMORY],
    "fixing": _SHORT_MEMORY + _NO_ENUMERATION,
    "enumeration": _SHORT_MEMORY + _NO_POOL_SEARCH,
    "splits in a pool": _SHORT_MEMORY + _NO_POOL_SEARCH + _only_splits("edge"),
    "splits on visits": _only_splits("visit") + _NO_FIXING,
    "splits on stations": _only_splits("station") + _NO_ENUMERATION,
    "splits on edges": _only_splits("edge") + _NO_ENUMERATION,
    "splits on clusters": _only_splits("cluster") + _NO_ENUMERATION + _SHORT_MEMORY,
    "splits on clusters in a pool": _only_splits("cluster") + _NO_POOL_SEARCH + _SHORT_MEMORY,
    "splits on the fleet": _only_splits("fleet") + _NO_ENUMERATION,
    "splits on the fleet in a pool": _only_splits("fleet") + _NO_POOL_SEARCH,
    "impatient nodes": [
        (Pacing, "is_far_from_closing", lambda _, gap: gap > 1e-4),
        (branching, "_REMOTE", 0),
        *{"tiny": 0, "decisive": 0.01}.items(),
        *_NO_FIXING,
        *_SHORT_MEMORY,
    ],
    "shed subset rows": [
        (Bounding, "_is_crowded", lambda node: node.generator.master.cuts.subset_rows > 2),
        *_NO_FIXING,
    ],
    "weak completion bounds": [("short_memory", 0), ("blurs", (2, 1, 0.5)), *_NO_POOL_SEARCH],
    "lost labels": [("label_bytes", 30_000), *_SHORT_MEMORY],
    "no room": [("label_bytes", 300_000), ("enumerated", (1, 0, 10)), *_SHORT_MEMORY],
    "any tuning": [],
}
NEED_NOT_PROVE = ("lost labels", "no room", "any tuning")


def instance_for(seed, sensors=11):
    """Tight budgets and floors make the LP fractional. Whole numbers meet them exactly."""
    rng = random.Random(seed)
    kind = rng.choice(["any", "floor", "rescues", "whole", "routing"])
    rules = Rules.all()[seed % 16]
    if kind == "any":
        return random_instance(seed, sensors=sensors - 1)
    chargers = rng.randint(2, 4) + sensors // 15
    instance = generate(
        sensors, chargers, seed, side=100, rules=Rules() if kind == "routing" else rules
    )
    if kind in ("whole", "routing"):
        small = [
            dataclasses.replace(s, capacity=5, remaining=rng.randint(0, 4))
            for s in instance.sensors
        ]
        instance = instance.replace(
            sensors=small, alpha=1, beta=0.01, e_low=5 if kind == "routing" else rng.choice([0, 2])
        )
        e_max = math.ceil(instance.demand / chargers) + rng.randint(
            0 if kind == "routing" else -3, 2
        )
        return instance.replace(e_max=e_max, theta=rng.choice([0, (e_max - 2) / e_max, 0.5]))
    e_max = instance.demand / chargers * rng.uniform(0.6, 1.4)
    if kind == "floor":
        return instance.replace(e_max=e_max, beta=0.2, theta=rng.choice([0, 0.5, 0.65]))
    return instance.replace(e_max=e_max, beta=0.1, theta=0, e_low=rng.choice([35, 50]))


def among_full_sensors(instance, seed):
    """The same problem, with its sensors at both ends of the 64-bit words that hold a route."""
    full = dataclasses.replace(instance.sensors[0], capacity=1e3, remaining=1e3)
    sensors = [dataclasses.replace(full, id=f"full{place}") for place in range(130)]
    places = [*range(4), *range(59, 67), *range(124, 130)]
    for sensor, place in zip(
        instance.sensors, random.Random(seed).sample(places, 18), strict=False
    ):
        sensors[place] = sensor
    return instance.replace(sensors=sensors)


def solved(instance, setting, *, cold):
    """The search would hand over the optimum, and hide a step that cuts it off."""
    bracket = RoundBracket(instance)
    if not cold:
        bracket.offer_paths(poor_paths(instance) or [[]] * len(instance.chargers))
    if not (cold or bracket.plan):
        bracket.offer(solve(instance, "nearest-job-next+repair", 0.2).plan)
    changes = SETTINGS[setting]
    if setting == "any tuning":
        changes = random_tuning(random.Random(instance.demand))
    # Subset rows are kept from tiny instances, as these are.
    with_rows = ("cuts", "shed subset rows", "lost labels")
    values = {"tiny": 0} if setting in with_rows else {}
    tuning = Tuning(**values | dict(change for change in changes if len(change) == 2))
    with contextlib.ExitStack() as stack:
        for change in (change for change in changes if len(change) == 3):
            stack.enter_context(mock.patch.object(*change))
        method = partial(solve_by_routes, tuning=tuning)
        if instance.aim.name == "makespan":
            method = partial(bound_makespan, method=method)
        method(bracket, Deadline(0.3 if setting in NEED_NOT_PROVE else PATIENCE))
    return bracket


def faults(seed):
    instance, found = instance_for(seed), {}
    optimum = subset_optimum(instance)
    for number, setting in enumerate(SETTINGS):
        is_wide = setting in ("as shipped", "enumeration") and seed % 2
        given = among_full_sensors(instance, seed) if is_wide else instance
        bracket = solved(given, setting, cold=(seed // 3 + number) % 2)
        bound = 0 if bracket.infeasible else bracket.value_at(bracket.lowest_cost)
        if bound < (optimum or 0) - 1e-7:
            found[setting] = f"the bound {bound} is below {optimum}"
        elif not (bracket.closed or setting in NEED_NOT_PROVE):
            found[setting] = f"unproven: {bound} for {optimum} ({bracket.message})"
    return found


def with_kinds(seed):
    """The dynamic programme, which enumeration checks on smaller ones, gives its optimum."""
    instance, rng = instance_for(seed), random.Random(seed)
    return instance.replace(chargers=unequal_chargers(rng, instance))


def timed_faults(seed):
    instance = timed_instance(seed, sensors=7)
    return faults_beside(instance, timed_solution(instance)[0])


def fleet_faults(seed):
    instance = with_kinds(seed) if seed % 2 else fleet_instance(seed, sensors=7)
    return faults_beside(
        instance, solve(instance, "exact").value if seed % 2 else timed_solution(instance)[0]
    )


def faults_beside(instance, optimum):
    found = {}
    for setting in SETTINGS:
        bracket = solved(instance, setting, cold=True)
        bound = bracket.value_at(bracket.lowest_cost)
        if optimum is not None and (bracket.infeasible or bracket.objective.beats(optimum, bound)):
            found[setting] = f"the bound {bound} passes {optimum}"
        elif not (bracket.closed or setting in NEED_NOT_PROVE):
            found[setting] = f"unproven: {bound} for {optimum} ({bracket.message})"
    return found


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    PATIENCE, tally = 4, collections.Counter()
    for seed in range(first, first + count):
        timed = {f"{setting}, timed": fault for setting, fault in timed_faults(seed).items()}
        fleet = {f"{setting}, fleet": fault for setting, fault in fleet_faults(seed).items()}
        for setting, fault in (faults(seed) | timed | fleet).items():
            tally[setting] += 1
            print(f"seed {seed}, {setting}: {fault}", flush=True)
    print(f"{count} instances, {tally.total()} faults")
    sys.exit(tally.total() > 0)
