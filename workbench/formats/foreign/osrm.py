"""A routing service's table as JSON, as OSRM or openrouteservice answers, or any array."""

import contextlib
from typing import Any

import numpy as np

from ceem_mc.formats.cells.arrays import is_list
from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.roles.records import grid_of
from ceem_mc.formats.roles.way_cells import Ways
from ceem_mc.ground.errors import InputError, checked_number
from ceem_mc.ground.quantities import Unit, any_unit
from ceem_mc.ground.wording import quoted
from ceem_mc.problem.distances import checked_rows

_UNITS = {"distances": "m", "durations": "s"}
Locations = list[tuple[float, float]]


def ways_of_tree(tree: Any) -> Ways | Grid:
    """A grid if it holds records."""
    unit, locations, labels = Unit(), Locations(), None
    if isinstance(tree, dict):
        if tree.get("code", "Ok") != "Ok":
            raise InputError(
                f"the routing service answered {tree.get('message', tree['code'])!r:.200}"
            )
        keys = [key for key in _UNITS if key in tree][:1] or [k for k in tree if is_list(tree[k])]
        if len(keys) != 1:
            raise InputError(f"needs one table of distances, but its keys are {quoted(list(tree))}")
        unit, locations, labels = _unit(tree, keys[0]), _locations(tree), _labels(tree)
        tree = tree[keys[0]]
    if is_list(tree) and len(tree) and isinstance(tree[0], dict):
        return grid_of(tree, "")
    if isinstance(tree, np.ndarray) and tree.dtype.kind in "fiu":
        tree = np.where(np.isnan(tree), np.inf, tree)
    direct = checked_rows(tree)
    if labels and not len(labels) == len(set(labels)) == len(direct):
        raise InputError(f"needs {len(direct):,} labels that differ, but has {quoted(labels)}")
    return Ways(labels, direct, unit, locations=locations if len(locations) == len(direct) else ())


def _unit(answer: dict[str, Any], key: str) -> Unit:
    """A routing service answers in metres and seconds, unless it was asked for another length."""
    name = _UNITS.get(key, "") if "code" in answer or "sources" in answer else ""
    query = answer
    with contextlib.suppress(TypeError, LookupError, ValueError):
        query = dict(answer["metadata"]["query"])
    if key != "durations":
        name = str(query.get("units", query.get("unit", name)))
    return any_unit(name) or Unit(name)


def _labels(answer: dict[str, Any]) -> list[str] | None:
    for key in ("ids", "labels", "names", "places", "nodes", "sites", "locations"):
        if is_list(each := answer.get(key)) and all(isinstance(v, str | int) for v in each):
            return list(map(str, each))
    return None


def _locations(answer: dict[str, Any]) -> Locations:
    try:
        sources, targets = (
            [tuple(checked_number("a location", v) for v in each["location"]) for each in places]
            for places in (answer.get("sources", []), answer.get("destinations", []))
        )
        located = [(longitude, latitude) for longitude, latitude in sources]
    except (TypeError, KeyError, ValueError):
        return []
    if targets and sources and targets != sources:
        raise InputError("its sources are not its destinations; ask for the whole table")
    return located
