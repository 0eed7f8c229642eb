"""A routing service's table as JSON, as OSRM answers, and any other array of distances."""

from typing import Any

import numpy as np

from ceem_mc.formats.cells.arrays import is_list
from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.roles.records import grid_of
from ceem_mc.formats.roles.way_cells import Ways
from ceem_mc.ground.errors import InputError, checked_number
from ceem_mc.ground.quantities import Unit, known_unit
from ceem_mc.ground.wording import quoted
from ceem_mc.problem.distances import checked_square

_UNITS = {"distances": "m", "durations": "s"}
Locations = list[tuple[float, float]]


def ways_of_tree(tree: Any) -> tuple[Ways | Grid, Locations]:
    """A grid if it holds records. The longitudes and latitudes are those of OSRM's sources."""
    unit, locations = Unit(), Locations()
    if isinstance(tree, dict):
        if tree.get("code", "Ok") != "Ok":
            raise InputError(
                f"the routing service answered {tree.get('message', tree['code'])!r:.200}"
            )
        keys = [key for key in _UNITS if key in tree][:1] or [k for k in tree if is_list(tree[k])]
        if len(keys) != 1:
            raise InputError(f"needs one table of distances, but its keys are {quoted(list(tree))}")
        if "code" in tree or "sources" in tree:
            unit, locations = known_unit(_UNITS.get(keys[0], "")) or Unit(), _locations(tree)
        tree = tree[keys[0]]
    if is_list(tree) and len(tree) and isinstance(tree[0], dict):
        return grid_of(tree, ""), []
    rows = getattr(tree, "array", tree)
    if isinstance(rows, np.ndarray) and rows.dtype.kind in "fiu":
        rows = np.where(np.isnan(rows), np.inf, rows)
    direct = checked_square(rows)
    return Ways(None, direct, unit), locations if len(locations) == len(direct) else []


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
