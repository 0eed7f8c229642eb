"""The standard set: fixed instances with our best plans and bounds.

A released set's instances never change. `certification` improves its plans and bounds.
"""

import dataclasses
import gzip
import json
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any

from ceem_mc.benchmarks.study import Case, derived_seed
from ceem_mc.formats.own.documents import instance_from, result_from
from ceem_mc.ground.errors import InputError, check_choice, check_type
from ceem_mc.problem import Instance, Result, auto_theta, generate
from ceem_mc.problem.generator import Layout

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


def _kind_name(layout: str, supply: str, mixed: bool) -> str:
    return f"{layout}-{supply}{'-mixed' * mixed}"


def _records(sensors: Sequence[int] | None, kinds: Sequence[str] | None) -> list[dict[str, Any]]:
    """A kind is one or more words joined by hyphens, all of which an instance must match."""
    check_type("sensors", sensors, list | tuple | range | None, "a list of sizes")
    check_type("kinds", kinds, list | tuple | None, "a list of kinds")
    for size in sensors or ():
        check_choice("a size of the standard set", str(size), [str(n) for n in FLEETS])
    wanted = [set(str(kind).strip().split("-")) for kind in kinds or ()] or [set()]
    for word in set().union(*wanted):
        check_choice("a word of a kind", word, ("uniform", "clustered", *SUPPLY, "equal", "mixed"))

    def is_wanted(instance: dict[str, Any]) -> bool:
        words = set(instance["name"].split("-"))
        words |= set() if "mixed" in words else {"equal"}
        in_size = not sensors or len(instance["sensors"]) in map(int, sensors)
        return in_size and any(kind <= words for kind in wanted)

    packed = resources.files("ceem_mc.benchmarks.data").joinpath(f"{NAME}.jsonl.gz").read_bytes()
    records = map(json.loads, gzip.decompress(packed).splitlines())
    if chosen := [record for record in records if is_wanted(record["instance"])]:
        return chosen
    listed = ", ".join(_kind_name(*kind) for kind in KINDS)
    raise InputError(f"the standard set has no such instances; its kinds are {listed}")


def standard_set(
    sensors: Sequence[int] | None = None, kinds: Sequence[str] | None = None
) -> list[tuple[Instance, Result]]:
    """Each instance of these sizes and kinds, with a result that holds our best plan and bound."""
    records = _records(sensors, kinds)
    return [(instance_from(each["instance"]), result_from(each["result"])) for each in records]


def standard_cases(
    sensors: Sequence[int] | None = None, kinds: Sequence[str] | None = None
) -> list[Case]:
    kept = ("status", "efficiency", "bound", "theta", "routes")
    return [
        Case(
            each["instance"]["name"],
            each["instance"],
            known={key: each["result"][key] for key in kept}
            | {"bound_without_floor": each["bound_without_floor"]},
        )
        for each in _records(sensors, kinds)
    ]


def drawn_instances() -> Iterator[Instance]:
    """The recipe of the shipped instances."""
    for n, m in FLEETS.items():
        for layout, supply, mixed in KINDS:
            name = f"n{n}-m{m}-{_kind_name(layout, supply, mixed)}"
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
