"""A user's script: it adds five constraints to a model, solves it, and prints how that ended.

It is run by its path, and uses only what release 0.3 has too.
"""

import json
import sys
from typing import Any

import pyomo.environ as pyo

import ceem_mc


def add(model: Any, given: dict[str, Any], sensors: list[str]) -> None:
    fleet, (one, other), (sensor, amount) = list(model.works), given["apart"], given["gentle"]
    rules = {
        "apart": lambda m, j: m.g[j, one] + m.g[j, other] <= 1,
        "barred": lambda m, j: m.x[j, *given["barred"]] == 0,
        "gentle": lambda m, j: m.e[j, sensor] * m.unit <= amount,
        "short": lambda m, j: m.travel_distance[j] <= given["short"],
        "few": lambda m, j: sum(m.g[j, i] for i in sensors) <= given["few"],
    }
    for name, rule in rules.items():
        model.add_component(name, pyo.Constraint(fleet, rule=rule))


if __name__ == "__main__":
    instance, limits = ceem_mc.read(sys.argv[1]), json.loads(sys.argv[2])
    try:
        add(built := ceem_mc.build_model(instance), limits, [s.id for s in instance.sensors])
        result = ceem_mc.solve_model(built, float(sys.argv[3]))
        facts = {"status": result.status, "value": result.value, "value_bound": result.value_bound}
        print(json.dumps(facts | {"solve seconds": result.seconds}))
    except ceem_mc.InputError:
        print(json.dumps({"status": "refused"}))
