"""Write an instance, a plan or a result. The path's ending picks the format."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ceem_mc.formats.own.geojson import geographic_crs, geojson_document
from ceem_mc.formats.own.itinerary import itinerary_text
from ceem_mc.ground.errors import InputError, check_type
from ceem_mc.ground.files import PathLike, check_path, check_writable, write_text
from ceem_mc.problem import Instance, Plan, Result, evaluate
from ceem_mc.problem.instance import check_instance

_PLAN_ONLY = (".csv", ".geojson")
_NOT_WRITTEN = (".xlsx", ".xls", ".tsv", ".yaml", ".yml", ".tsp")


def json_text(document: Mapping[str, Any]) -> str:
    """A line for each key, and each object or row in a list. ASCII, so any console carries it."""

    compact = partial(json.dumps, allow_nan=False)

    def spelt(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            return "[\n  " + ",\n  ".join(map(compact, value)) + "\n ]"
        return compact(value)

    lines = (f" {json.dumps(key)}: {spelt(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def check_destination(path: PathLike, plan_for: Instance | None) -> None:
    """Find out now whether `write` would fail after a long solve."""
    suffix = Path(path).suffix.lower()
    if suffix in _NOT_WRITTEN or (suffix in _PLAN_ONLY and plan_for is None):
        raise InputError(
            f"cannot write {path}: an instance is written as .json, and a plan as .json or, "
            "given its instance, as .csv or .geojson"
        )
    if suffix == ".geojson" and plan_for:
        geographic_crs(plan_for)
    check_writable(path)


def write(
    value: Instance | Plan | Result, path: PathLike, instance: Instance | None = None
) -> None:
    """Write JSON; or, given the instance, a plan as a .csv itinerary or as .geojson."""
    check_type("what is written", value, Instance | Plan | Result, "an Instance, Plan or Result")
    check_path(path)
    if instance is not None:
        check_instance(instance)
    check_destination(path, None if isinstance(value, Instance) else instance)
    suffix = Path(path).suffix.lower()
    if instance is None or suffix not in _PLAN_ONLY:
        write_text(path, json_text(value.to_dict()))
        return
    plan = Plan.of(evaluate(instance, value))
    is_csv = suffix == ".csv"
    write_text(
        path,
        itinerary_text(instance, plan) if is_csv else json_text(geojson_document(instance, plan)),
    )
