"""The exact methods against enumeration, on instances that lean on every edge.

The tests take a quick share. `python tests/edges.py FIRST COUNT` runs as many as you like.
"""

import dataclasses
import math
import random
import sys

from ceem_mc import Charger, InputError, Instance, Rules, Sensor, build_model, solve, solve_model
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.solving.entry import scored_run
from ceem_mc.solving.proving import schedules, stages
from ceem_mc.solving.proving.schedules import Stage, follow

from support import enumerated_optimum

# Seconds after which a solve counts as going round in circles.
PATIENCE = 120
_CRUMBS = (1e-14, 1e-11, 1e-8, 1e-6, 3e-5, 1e-4, 1e-3)


def edge_instance(seed):
    rng, rules = random.Random(seed), Rules.all()[seed % 16]
    kind = rng.choice(["grid", "grid", "line", "triangles", "anywhere"])

    def point():
        return {
            "grid": (rng.randint(0, 3), rng.randint(0, 3)),
            "line": (rng.randint(0, 45), 0),
            "triangles": (3 * rng.randint(0, 2), 4 * rng.randint(0, 2)),
            "anywhere": (rng.uniform(0, 25), rng.uniform(0, 25)),
        }[kind]

    homes = [point() for _ in range(rng.randint(1, 3))]
    homes = [homes[0]] * len(homes) if rng.random() < 0.2 else homes
    sensors = []
    for number in range(rng.randint(1, 5)):
        capacity = rng.choice([50, 50, 50, 15, 100])
        levels = [0, 15, 15, capacity, capacity - rng.choice(_CRUMBS), 15 - rng.choice(_CRUMBS)]
        levels += [5 * rng.randint(0, capacity // 5), rng.uniform(0, capacity)] * 2
        place = rng.choice(homes) if rng.random() < 0.12 else point()
        place = (place[0] + 10 ** rng.choice([4, 9]), place[1]) if rng.random() < 0.02 else place
        sensors.append(Sensor(f"s{number}", *place, capacity, rng.choice(levels)))
    instance = Instance(
        name=f"edge-{seed}",
        sensors=sensors,
        chargers=[Charger(f"c{number}", *home) for number, home in enumerate(homes)],
        e_max=1,
        e_low=15,
        alpha=rng.choice([1, 1, 1.25, 2]),
        beta=rng.choice([1, 1, 1, 0.1, 5, 1e-6, 1e4]),
        rules=rules,
    )
    instance = _with_limits_met_exactly(instance, rng)
    return _in_other_units(instance, rng) if rng.random() < 0.3 else instance


def _with_limits_met_exactly(instance, rng):
    """e_max and the floor are often just what some route travels, rescues or can charge."""
    k, home = instance.loss_factor, rng.choice(instance.points[len(instance.sensors) :])
    some = rng.sample(instance.sensors, rng.randint(1, min(3, len(instance.sensors))))
    stops = [(s.x, s.y) for s in some]
    ends = [home] * len(stops) if instance.rules.travel == "star" else [*stops[1:], home, stops[0]]
    travel = instance.beta * sum(map(math.dist, [*stops, home], ends))
    paid = travel * instance.rules.travel_in_budget
    room = sum(k * (s.capacity - s.remaining) for s in some)
    need = sum(k * max(0, instance.e_low - s.remaining) for s in some)
    share = instance.demand / len(instance.chargers)
    plain = [5 * rng.randint(1, 30), share * rng.uniform(0.4, 1.5) + paid]
    e_max = rng.choice([paid, paid + room, paid + need, *plain, *plain, 1e9]) or 20
    exactly = [room / e_max, 1 - paid / e_max, share / e_max]
    theta = rng.choice([0, 0, 0, 0, 1, *exactly, rng.random() * min(1, share / e_max)])
    return instance.replace(e_max=e_max, theta=min(1, max(0, theta)))


def _in_other_units(instance, rng):
    energy, length = 10.0 ** rng.choice([-9, -3, 0, 6, 12]), 10.0 ** rng.choice([-6, 0, 0, 7])
    shift = rng.choice([0, 0, 5e6]) * (length == 1)

    def moved(site, **changes):
        return dataclasses.replace(site, x=site.x * length + shift, y=site.y * length, **changes)

    return instance.replace(
        sensors=[
            moved(s, capacity=s.capacity * energy, remaining=s.remaining * energy)
            for s in instance.sensors
        ],
        chargers=map(moved, instance.chargers),
        e_max=instance.e_max * energy,
        e_low=instance.e_low * energy,
        beta=instance.beta * energy / length,
    )


def poor_paths(instance):
    """The worst feasible ones among a few at random."""
    rng, worst = random.Random(0), RoundBracket(instance)
    for _ in range(12):
        paths = [[] for _ in range(len(instance.chargers) + 1)]
        for sensor in rng.sample(range(len(instance.sensors)), len(instance.sensors)):
            rng.choice(paths).append(sensor)
        (tried := RoundBracket(instance)).offer_paths(paths[1:])
        if tried.plan and (not worst.plan or tried.cost > worst.cost):
            worst = tried
    return worst.paths


def _unaided(stage, *, poor_start):
    """The search would hand over the optimum, and hide a step that cuts it off."""

    def run(instance):
        def work(run):
            bracket = RoundBracket(instance)
            run = dataclasses.replace(run, start=poor_paths(instance) if poor_start else None)
            follow([schedules.EVIDENT, Stage(stages.given_start), Stage(stage)], bracket, run)
            return bracket.outcome()

        return scored_run(instance, "", PATIENCE, work)

    return run


def _open_model(formulation):
    return lambda instance: solve_model(build_model(instance, formulation), PATIENCE, routes=False)


def _bounds_alone(proof):
    stages.nearest_legs(proof)
    stages.full_time_lp_bound(proof)


# Each way of solving, and how many instances pass between two that it gets.
WAYS = {
    "exact": (lambda instance: solve(instance, "exact", PATIENCE), 1),
    "routes, cold": (_unaided(stages.routes, poor_start=False), 1),
    "routes, poor start": (_unaided(stages.routes, poor_start=True), 1),
    "dinkelbach": (lambda instance: solve(instance, "dinkelbach", PATIENCE), 1),
    "dinkelbach, cold": (_unaided(stages.dinkelbach, poor_start=False), 1),
    "dinkelbach, poor start": (_unaided(stages.dinkelbach, poor_start=True), 1),
    "bounds, cold": (_unaided(_bounds_alone, poor_start=False), 1),
    "bounds, poor start": (_unaided(_bounds_alone, poor_start=True), 1),
    "linearized": (lambda instance: solve(instance, "linearized", PATIENCE), 3),
    "linearized, alone": (
        lambda instance: solve(instance, "linearized", PATIENCE, routes=False),
        3,
    ),
    "linearized, cold": (_unaided(stages.linearized, poor_start=False), 3),
    "open model": (_open_model("dinkelbach"), 3),
    "minlp": (lambda instance: solve(instance, "minlp", PATIENCE), 5),
    "search": (lambda instance: solve(instance, "search", iterations=2000), 1),
    "eight+repair": (lambda instance: solve(instance, "eight+repair"), 5),
}
_NEED_NOT_PROVE = ("bounds", "search", "eight")


def disagreement(instance, way):
    """What is wrong with this way's answer, or None.

    Solvers may ease the floor and the rescues within the evaluator's tolerance, so any answer
    between the strict optimum and the eased one is right. The two nearly always coincide.
    """
    strict, eased = enumerated_optimum(instance), enumerated_optimum(instance, 1e-6)
    try:
        result = WAYS[way][0](instance)
    except InputError as error:
        if "not installed" in str(error):
            raise
        return None if "use the method exact" in str(error) else f"refused: {error}"
    said = f"{result.status} {result.efficiency} ≤ {result.bound} ({result.message})"
    wrong = {
        "a plan where there is none": result.feasible and eased is None,
        "falsely infeasible": result.status == "infeasible" and strict is not None,
        "a false bound": result.bound is not None and result.bound < (strict or 0) - 1e-6,
        "beats the optimum": result.feasible and result.efficiency > (eased or 1) + 1e-6,
        "breaks a rule": result.status == "violating" and not way.endswith("repair"),
        "went round in circles": result.seconds >= PATIENCE,
        "unproven": result.status in ("feasible", "unknown")
        and not way.startswith(_NEED_NOT_PROVE),
    }
    return next((f"{fault}: {said}, not {strict}" for fault, found in wrong.items() if found), None)


def disagreements(seed):
    instance = edge_instance(seed)
    found = {way: disagreement(instance, way) for way in WAYS if seed % WAYS[way][1] == 0}
    return {way: fault for way, fault in found.items() if fault}


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    PATIENCE = 10
    faults = 0
    for seed in range(first, first + count):
        for way in WAYS:
            if seed % WAYS[way][1] == 0:
                try:
                    fault = disagreement(edge_instance(seed), way)
                except Exception as error:
                    fault = f"raised {error!r}"
                if fault:
                    faults += 1
                    print(f"seed {seed}, {way}: {fault}", flush=True)
    print(f"{count} instances, {faults} disagreements")
    sys.exit(faults > 0)
