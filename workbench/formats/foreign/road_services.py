"""Lengths and times as JSON: from OSRM, openrouteservice, Valhalla or GraphHopper, or any array."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceem_mc.formats.cells.arrays import is_list
from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.records import grid_of
from ceem_mc.formats.roles.units import unit_of
from ceem_mc.formats.roles.way_cells import Ways, time_named
from ceem_mc.ground.errors import InputError, checked_number
from ceem_mc.ground.quantities import Unit, any_unit
from ceem_mc.ground.wording import counted, quoted
from ceem_mc.problem.distances import Matrix, checked_rows

# Only a service's answer has one of these.
_OF_A_SERVICE = {"code", "sources", "info", "hints", "weights"}
Answer = dict[str, Any]
Locations = list[tuple[float, float]]


def ways_of_tree(tree: Any, tell: Tell) -> list[Ways] | Grid:
    """Its lengths, its times, or both in that order. A grid if it holds records."""
    answer = _opened(tree) if isinstance(tree, dict) else {"table": tree}
    keys = _table_keys(answer) if isinstance(tree, dict) else ["table"]
    if is_list(first := answer[keys[0]]) and len(first) and isinstance(first[0], dict):
        return grid_of(first, "")
    tables = [_table(answer[key], key) for key in keys]
    count, labels, (locations, off_road) = len(tables[0]), _labels(answer), _locations(answer)
    if len(tables[-1]) != count:
        raise InputError(f"its tables {quoted(keys)} differ in size")
    if labels and not len(labels) == len(set(labels)) == count:
        raise InputError(f"needs {count:,} labels that differ, but has {quoted(labels)}")
    no_road = _marked(answer, count, tell) | np.isinf(tables).any(axis=0)
    ways = Ways(labels, tables[0], Unit(), says_direction=bool(_OF_A_SERVICE & set(answer)))
    if len(locations) == count:
        ways = ways._replace(locations=locations, off_road=off_road)
    return [
        ways._replace(direct=np.where(no_road, np.inf, table), unit=_unit(answer, key, keys))
        for key, table in zip(keys, tables, strict=True)
    ]


def _opened(answer: Answer) -> Answer:
    """With its tables at the top, as OSRM has them."""
    if isinstance(answer.get("solution"), dict):
        return {"info": None, **answer["solution"]}
    if (inner := answer.get("sources_to_targets")) is None:
        return answer
    try:
        if not isinstance(inner, dict):
            keys = {"distances": "distance", "durations": "time"}
            inner = {key: [[cell[keys[key]] for cell in row] for row in inner] for key in keys}
    except (TypeError, KeyError):
        raise InputError("sources_to_targets needs rows of distance and time") from None
    return (
        {"units": "km", "sources": [], "destinations": answer.get("targets", [])} | answer | inner
    )


def _table_keys(answer: Answer) -> list[str]:
    lists = [key for key in answer if is_list(answer[key])]
    lengths = [key for key in lists if key.lower().startswith("distance")]
    times = [key for key in lists if time_named(key)]
    fault = answer.get("error") or answer.get("message")
    if answer.get("code", "Ok") != "Ok" or (fault and not lengths + times):
        raise InputError(f"the routing service answered {fault or answer['code']!r:.200}")
    if len(lengths) > 1 or (not lengths + times and (len(lists) != 1 or "weights" in lists)):
        raise InputError(f"needs one table of distances, but its keys are {quoted(list(answer))}")
    if len(times) > 1:
        raise InputError(f"{quoted(times)} could each be its times; keep one")
    return lengths + times or lists


def _table(rows: Any, key: str) -> Matrix:
    if isinstance(rows, np.ndarray) and rows.dtype.kind in "fiu":
        rows = np.where(np.isnan(rows), np.inf, rows)
    return checked_rows(rows, key)


def _unit(answer: Answer, key: str, keys: list[str]) -> Unit:
    """A routing service answers in metres and seconds, unless it was asked for another length."""
    query, is_service = answer, bool(_OF_A_SERVICE & set(answer))
    with contextlib.suppress(TypeError, LookupError, ValueError):
        query = dict(answer["metadata"]["query"])
    name = str(query.get("units", query.get("unit", "m" * is_service)))
    said = any_unit(name) or Unit(name)
    if own := time_named(key):
        usual = Unit("s", "time", "s") if is_service else own
        return own if own.amount else said if said.kind == "time" else usual
    if unit_of(key).kind:
        return unit_of(key)
    return Unit() if said.kind == "time" and len(keys) > 1 else said


def _marked(answer: Answer, count: int, tell: Tell) -> NDArray[np.bool_]:
    """The pairs that OSRM only estimated, or that GraphHopper failed on."""
    marked = np.zeros((count, count), dtype=bool)
    try:
        for hint in [answer, *(answer.get("hints") or ())]:
            for start, end in hint.get("fallback_speed_cells") or hint.get("point_pairs") or ():
                marked[start, end] = True
            marked[hint.get("invalid_from_points") or []] = True
            marked[:, hint.get("invalid_to_points") or []] = True
    except (TypeError, ValueError, IndexError, AttributeError):
        raise InputError("the pairs that it marks as having no road are not in its table") from None
    np.fill_diagonal(marked, False)
    if marked.any():
        tell(
            f"the service found no road for {counted(int(marked.sum()), 'pair')}, so they have none"
        )
    return marked


def _labels(answer: Answer) -> list[str] | None:
    for key in ("ids", "labels", "names", "places", "nodes", "sites", "locations"):
        if is_list(each := answer.get(key)) and all(isinstance(v, str | int) for v in each):
            return list(map(str, each))
    return None


def _locations(answer: Answer) -> tuple[Locations, list[float]]:
    """Also how many metres each place was moved to reach a road."""
    try:
        sources, targets = (
            # Valhalla once put them in a further list.
            places[0] if len(places) == 1 and is_list(places[0]) else places
            for places in (answer.get("sources", []), answer.get("destinations", []))
        )
        starts, ends = ([_location(each) for each in places] for places in (sources, targets))
        moved = (each.get("distance") or each.get("snapped_distance") or 0 for each in sources)
        off_road = [checked_number("a distance", metres) for metres in moved]
    except (TypeError, KeyError, ValueError, AttributeError):
        return [], []
    if ends and starts and ends != starts:
        raise InputError("its sources are not its destinations; ask for the whole table")
    return starts, off_road


def _location(place: Answer) -> tuple[float, float]:
    longitude, latitude = place.get("location") or (place["lon"], place["lat"])
    return checked_number("a location", longitude), checked_number("a location", latitude)
