"""Random additions of each kind that `routes` takes, against the Pyomo model solved without it.

The tests take a sample. `python tests/additions.py FIRST COUNT` tries any number. Both sides run
cold. Most additions are drawn from the plain optimum, so that they rule it out.
"""

import itertools
import random
import sys

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

from ceem_mc import InputError, solve
from ceem_mc.problem.evaluator import spending
from ceem_mc.solving.user_code.constraints import constrained

import cramped
import fleets
import timed
from support import random_instance

PATIENCE = 120
# From this seed on, a plan need keep only one of the additions.
EITHER = 100_000


class Draw:
    """A charger `j` that works in the plain optimum, its `path` and its totals, and a stop `i`."""

    def __init__(self, rng, instance, plain, model):
        self.rng, self.model, self.instance = rng, model, instance
        self.route = rng.choice([route for route in plain.routes if route.path])
        self.j, self.path, self.i = self.route.charger, self.route.path, rng.choice(self.route.path)
        self.spent = {each.charger: each for each in spending(instance, plain.plan)}
        self.own, self.fleet = self.spent[self.j], list(self.spent)
        self.sensors = [sensor.id for sensor in instance.sensors]
        self.who = self.fleet if rng.random() < 0.5 else [self.j]
        self.other, self.any_sensor = rng.choice(self.fleet), rng.choice(self.sensors)

    def less(self, value):
        """But no crumb, which the evaluator's tolerance would decide on."""
        return value * self.rng.choice([0.5, 0.8, 0.95, 1.0]) + (0 < value < 0.01)

    def more(self, value):
        return value * self.rng.choice([1.0, 1.05, 1.3]) + self.rng.choice([0, 1])

    def stops(self, j):
        return sum(self.model.g[j, i] for i in self.sensors)

    def amount(self, j, i):
        return self.model.e[j, i] * self.model.unit

    def edge(self, j):
        """One of its path's, if that has one."""
        legs = list(itertools.pairwise(self.path)) or [self.sensors[:2]]
        return self.model.x[j, *sorted(legs[len(legs) // 2], key=self.sensors.index)]


def _apart(d):
    pair = {*d.path[:2], d.i, d.any_sensor}
    return [sum(d.model.g[j, i] for i in sorted(pair)[:2]) <= 1 for j in d.fleet]


def _weights(d):
    weights = {i: d.rng.uniform(-1, 3) for i in d.sensors}
    most = d.less(sum(weights[i] for i in d.path))
    return [sum(w * d.model.g[j, i] for i, w in weights.items()) <= most for j in d.who]


def _edge_weights(d):
    edges = [edge for index, edge in d.model.x.items() if index[0] in d.who]
    return [
        sum(d.rng.choice([-1, 0, 1, 2]) * x for x in edges) + d.edge(d.j) <= d.rng.randint(0, 2)
    ]


def _in_all(name):
    return lambda d: sum(getattr(d.model, name).values())


KINDS = {
    "apart": _apart,
    "together": lambda d: [d.model.g[j, d.i] == d.model.g[j, d.any_sensor] for j in d.fleet],
    "barred stop": lambda d: [d.model.g[j, d.i] == 0 for j in d.who],
    "given stop": lambda d: [d.model.g[d.other, d.any_sensor] == 1],
    "some visit": lambda d: [sum(d.model.g[j, d.any_sensor] for j in d.fleet) >= 1],
    "few stops": lambda d: [d.stops(j) <= max(1, len(d.path) - 1) for j in d.who],
    "many stops": lambda d: [d.stops(d.j) >= len(d.path) + 1],
    "weights": _weights,
    "barred edge": lambda d: [d.edge(j) == 0 for j in d.who],
    "given edge": lambda d: [sum(d.model.x[j, *d.sensors[:2]] for j in d.who) >= 1],
    "edge weights": _edge_weights,
    "barred arc": lambda d: [
        d.model.arc[j, *(d.path[:2] if d.path[1:] else d.sensors[:2])] == 0 for j in d.who
    ],
    "not first": lambda d: [d.model.first[d.j, d.path[0]] == 0],
    "last": lambda d: [sum(d.model.last[j, d.any_sensor] for j in d.fleet) == 1],
    "station leg": lambda d: [
        d.model.link[d.j, d.path[0]] + 2 * d.model.shuttle[d.j, d.path[0]] <= 0
    ],
    "idle": lambda d: [d.model.works[d.j] == 0],
    "all work": lambda d: [sum(d.model.works.values()) >= len(d.fleet)],
    "few work": lambda d: [sum(d.model.works.values()) <= max(1, len(d.fleet) - 1)],
    "small amount": lambda d: [d.amount(j, d.i) <= d.less(d.route.energy[d.i]) for j in d.who],
    "large amount": lambda d: [
        sum(d.amount(j, d.any_sensor) for j in d.fleet) >= d.rng.choice([1, 10, 25])
    ],
    "short": lambda d: [d.model.travel_distance[j] <= d.less(d.own.distance) for j in d.who],
    "long": lambda d: [d.model.moving_energy[d.j] >= d.more(d.own.moving)],
    "short in all": lambda d: [
        _in_all("moving_energy")(d) <= d.less(sum(e.moving for e in d.spent.values()))
    ],
    "even distance": lambda d: [
        d.model.travel_distance[d.j] <= d.model.travel_distance[d.other] + 5
    ],
    "small spend": lambda d: [d.model.charging_energy[j] <= d.less(d.own.charging) for j in d.who],
    "large spend": lambda d: [
        d.model.charging_energy[d.other] >= d.more(d.spent[d.other].charging)
    ],
    "even spend": lambda d: [
        d.model.charging_energy[d.j] == d.model.charging_energy[d.other] * 1.0 + 0 * d.stops(d.j)
    ],
    "spend in all": lambda d: [
        _in_all("charging_energy")(d) <= d.less(sum(e.charging for e in d.spent.values()))
    ],
    "all energy": lambda d: [
        d.model.charging_energy[j] + d.model.moving_energy[j]
        <= d.less(d.own.charging + d.own.moving)
        for j in d.who
    ],
    "early": lambda d: [d.model.seconds[j] <= d.less(d.own.trip.seconds) for j in d.who],
    "time in all": lambda d: [
        _in_all("seconds")(d) <= d.less(sum(e.trip.seconds for e in d.spent.values()))
    ],
    "few deaths": lambda d: [d.model.dead <= d.rng.randint(0, 2)],
}


def _own_objective(d):
    parts = [
        sum(d.rng.uniform(-9, 3) * g for g in d.model.g.values()),
        sum(d.rng.uniform(-0.2, 1) * each for each in d.model.travel_distance.values()),
        sum(d.rng.uniform(-0.5, 0.2) * each for each in d.model.charging_energy.values()),
        sum(d.rng.uniform(-3, 9) * x for x in getattr(d.model, "x", {}).values()),
        7 * sum(getattr(d.model, "works", {}).values()) + 20 * getattr(d.model, "dead", 0),
    ]
    cost = sum(d.rng.sample(parts, 2)) + d.rng.choice([0, 1]) * d.model.moving_energy[d.j]
    sign = d.rng.choice([1, -1])
    return pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)


def _untimed(seed, sensors):
    objective = ("efficiency", "efficiency", "travel", "charge")[seed // 16 % 4]
    return random_instance(seed, sensors).replace(objective=objective)


def instance_for(seed):
    """With a plan. In turn: without time, with time, and with chargers that differ."""
    draw = (_untimed, timed.timed_instance, fleets.fleet_instance)[seed % 3]
    rng = random.Random(seed)
    while True:
        instance = draw(rng.randrange(10**6), rng.randint(3, 6 if seed % 3 else 8))
        if (plain := solve(instance, "routes", search=False, threads=1)).feasible:
            return instance, plain


def additions_for(seed, instance, plain, used):
    def add(model):
        rng = random.Random(f"additions {seed}")
        names = list(KINDS)
        wanted = [names[seed // 3 % len(names)], *rng.sample(names, rng.choice([0, 1, 1, 2]))]
        used.clear()
        sides = []
        for name in wanted + rng.sample(names, 1) if seed >= EITHER else wanted:
            try:
                rows = KINDS[name](Draw(rng, instance, plain, model))
            except AttributeError:
                # This instance's model has no such component.
                continue
            used.append(name := f"{name} {len(used)}")
            sides.append(Disjunct() if seed >= EITHER else model)
            if seed >= EITHER:
                model.add_component(f"side {len(sides)}", sides[-1])
            sides[-1].add_component(name, own := pyo.ConstraintList())
            for row in rows:
                own.add(row)
        if seed >= EITHER and sides:
            model.either = Disjunction(expr=sides)
        if seed % 5 == 0 or not used:
            model.mine = _own_objective(Draw(rng, instance, plain, model))
            used.append("own objective")

    return add


def _cramped_fault(seed, instance, right):
    """So small an instance is mostly enumerated at once. These settings reach cuts and splits."""
    for setting in random.Random(seed).sample(sorted(cramped.SETTINGS), 2):
        bracket = cramped.solved(instance, setting, cold=True)
        if not right.feasible:
            is_false = bracket.plan is not None
        else:
            bound = bracket.value_at(bracket.lowest_cost)
            is_false = bracket.infeasible or instance.aim.beats(right.value, bound)
        if is_false:
            return f"{setting}: {bracket.lowest_cost}, {bracket.infeasible} for {right.value}"
    return ""


def disagreement(seed, method="routes"):
    """What `routes` refuses goes to `exact`, which then narrows the model's edges."""
    (instance, plain), used = instance_for(seed), []
    add = additions_for(seed, instance, plain, used)
    cold = {"search": False, "threads": 1, "constraints": add}
    theirs = solve(instance, "dinkelbach", PATIENCE, routes=False, **cold)
    try:
        ours = solve(instance, method, PATIENCE, **cold | {"search": method != "routes"})
    except InputError:
        method, ours = "exact", solve(instance, "exact", PATIENCE, **cold)
    close = abs((ours.value or 0) - (theirs.value or 0)) <= 3e-6 * max(1, abs(theirs.value or 0))
    if ours.status == theirs.status in ("optimal", "infeasible") and close:
        is_cold = method == "routes"
        return (
            method,
            ours.status,
            _cramped_fault(seed, constrained(instance, add), ours) if is_cold else "",
        )
    said = [
        f"{each.status} {each.value} ({each.value_bound}) {each.message}" for each in (ours, theirs)
    ]
    return method, ours.status, f"{instance.objective} with {used}: {said[0]}, against {said[1]}"


if __name__ == "__main__":
    from collections import Counter

    first, count = map(int, sys.argv[1:3])
    PATIENCE, cramped.PATIENCE, tally = 20, 2, Counter()
    for seed in range(first, first + count):
        try:
            *how, fault = disagreement(seed, *sys.argv[3:])
        except Exception as error:
            how, fault = ["raised"], repr(error)
        tally[*how] += 1
        tally["disagreements"] += bool(fault)
        if fault:
            print(f"seed {seed}, {how[0]}: {fault}", flush=True)
    print(f"{count} instances: {dict(tally)}")
    sys.exit(tally["disagreements"] > 0)
