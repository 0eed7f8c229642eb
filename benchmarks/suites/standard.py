"""The standard set: fixed instances with our best plans and bounds.

A released set's instances never change. To improve its plans and bounds, or draw a new set, run
`python -m ceem_mc.benchmarks.suites.standard FILE.jsonl.gz`.
"""

import dataclasses
import gzip
import json
import sys
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

from ceem_mc.benchmarks.study import Case, derived_seed
from ceem_mc.formats.documents import instance_from, result_from
from ceem_mc.problem import Instance, Result, auto_theta, generate
from ceem_mc.problem.generator import Layout
from ceem_mc.solving import solve

NAME = "standard-1"
FLEETS = {10: 2, 15: 3, 20: 3, 30: 4, 50: 5, 100: 5, 200: 6, 400: 8, 600: 10, 800: 12}
# The fleet's energy as a share of the demand.
SUPPLY = {"scarce": 0.6, "ample": 1.4}
KINDS: list[tuple[Layout, str, bool]] = [
    ("uniform", "scarce", False),
    ("uniform", "ample", False),
    ("clustered", "scarce", False),
    ("clustered", "ample", False),
    ("uniform", "scarce", True),
    ("clustered", "ample", True),
]


def _records() -> list[dict[str, Any]]:
    packed = resources.files("ceem_mc.benchmarks.data").joinpath(f"{NAME}.jsonl.gz").read_bytes()
    return [json.loads(line) for line in gzip.decompress(packed).splitlines()]


def standard_set() -> list[tuple[Instance, Result]]:
    """Each instance, with the result that holds our best plan and bound."""
    return [(instance_from(each["instance"]), result_from(each["result"])) for each in _records()]


def standard_cases() -> list[Case]:
    kept = ("status", "efficiency", "bound", "theta", "routes")
    return [
        Case(
            each["instance"]["name"],
            each["instance"],
            {"best_known": each["result"]["efficiency"]},
            {key: each["result"][key] for key in kept}
            | {"bound_without_floor": each["bound_without_floor"]},
        )
        for each in _records()
    ]


def drawn_instances() -> Iterator[Instance]:
    for n, m in FLEETS.items():
        for layout, supply, mixed in KINDS:
            name = f"n{n}-m{m}-{layout}-{supply}{'-mixed' * mixed}"
            capacity = (40, 50, 80, 100) if mixed else 50
            instance = generate(
                n, m, derived_seed(NAME, name), layout=layout, capacity=capacity, name=name
            )
            instance = instance.replace(
                sensors=[_rounded(sensor, "x", "y", "remaining") for sensor in instance.sensors],
                chargers=[_rounded(charger, "x", "y") for charger in instance.chargers],
                e_max=round(SUPPLY[supply] * instance.demand / m),
            )
            yield instance.replace(theta=round(auto_theta(instance), 3))


def _rounded(site: Any, *fields: str) -> Any:
    return dataclasses.replace(site, **{name: round(getattr(site, name), 2) for name in fields})


def _build(path: Path, seconds: float = 12) -> None:
    lines = []
    for instance in drawn_instances():
        result = solve(instance, "auto", 3 * seconds if len(instance.sensors) <= 50 else seconds)
        free = solve(instance.replace(theta=0.0), "auto", seconds / 4)
        print(instance.name, result.status, result.efficiency, result.bound, free.bound, flush=True)
        record = {"instance": instance.to_dict(), "result": result.to_dict()}
        lines.append(json.dumps(record | {"bound_without_floor": free.bound}) + "\n")
    path.write_bytes(gzip.compress("".join(lines).encode(), mtime=0))


if __name__ == "__main__":
    _build(Path(sys.argv[1]))
