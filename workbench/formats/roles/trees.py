"""Decide what each key means, in the nested lists and mappings of JSON, YAML or MATLAB."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ceem_mc.formats.cells.arrays import is_list
from ceem_mc.formats.cells.grid import Grid, as_cell, as_text
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.names import (
    CHARGER,
    ENERGY_ROLES,
    STATION_RANK,
    describes_chargers,
    simplified,
)
from ceem_mc.formats.roles.records import (
    Tree,
    are_columns,
    are_named_sites,
    columns_beside,
    first_of,
    grid_of,
    holds_sites,
    is_flat,
    is_plain,
    is_site,
    labels_of,
    named_columns,
    role_of,
    with_columns,
)
from ceem_mc.formats.roles.sites import Tables
from ceem_mc.formats.roles.units import name_and_unit, unit_of
from ceem_mc.ground.errors import InputError, misspelling
from ceem_mc.ground.wording import counted, quoted

# Keys that surely hold the sensors. Any may end in a word of `_ENDINGS`.
_SENSORS = {"sensors", "sensor", "sensornodes", "nodes", "node", "motes", "devices", "customers"}
_SENSORS |= {"clients", "points", "sites"}
_ENDINGS = ["positions", "position", "pos", "locations", "location", "locs", "loc", "coordinates"]
_ENDINGS += ["coords", "xy", "list"]
_OTHERS = {*STATION_RANK, "targets", "target", "edges", "links", "routes", "obstacles", "schema"}
# Alpha and beta are left alone: in this field's files they mostly describe the radio.
_SETTINGS = {"emax": "e_max", "elow": "e_low"}
_UNITS = {"unit", "units", "lengthunit", "distanceunit", "energyunit"}
_METRES = {"m", "meters", "metres"}


def network_index(count: int, options: ReadOptions) -> int:
    if options.row is None and count > 1:
        raise InputError(f"holds {count:,} networks; choose one with --row, from 1")
    if (number := options.row or 1) > count:
        raise InputError(f"--row is {number}, but it holds {counted(count, 'network')}")
    return number - 1


def tree_tables(tree: Any, kind: str, options: ReadOptions, tell: Tell) -> Tables:
    """`kind` is the format's name."""
    tree = _with_stations_paired(tree) if isinstance(tree, dict) else {"": tree}
    if is_flat(tree.get("columns")) and isinstance(tree.get("data"), list):
        # As pandas splits a frame.
        tree["data"] = [tree.pop("columns"), *tree["data"]]
    if len(tree) == 1 and all(itertools.starmap(_holds_stations, tree.items())):
        return _with_other_keys(Grid([], kind, header=[]), (), tree, options, tell)
    key = options.key if options.key in tree else _sensor_key(tree)
    if key is not None and _is_stack(tree[key]):
        tree, options = _one_network(tree, key, options), replace(options, row=None)
    if key is not None and _is_wrapper(tree[key]):
        outer = {k: v for k, v in tree.items() if _holds_stations(k, v) or not _may_hold_sites(v)}
        options = replace(options, key=None) if options.key == key else options
        return tree_tables(outer | tree[key], f"{kind}, in {key!r}" if key else kind, options, tell)
    network_index(1, options)
    if options.key not in (None, key):
        raise InputError(f"--key is {options.key!r}, but its keys are {quoted(list(tree), 12)}")
    value = _own_table(tree) if key is None else tree[key]
    grid = grid_of(_upright(value, tell), key or "")
    grid = replace(grid, description=f"{kind}, with sensors under {key!r}" if key else kind)
    rest = {k: v for k, v in tree.items() if k not in (value if key is None else [key])}
    return _with_other_keys(grid, labels_of(value), rest, options, tell)


def _one_network(tree: Tree, key: str, options: ReadOptions) -> dict[str, Any]:
    """What belongs to each network is stacked as its sensors are."""
    index = network_index(count := len(tree[key]), options)
    stacked = [k for k, v in tree.items() if is_list(first_of(v)) and len(v) == count]
    return {**tree, **{k: tree[k][index] for k in (key, *stacked)}}


def _is_stack(value: object) -> bool:
    first = first_of(value)
    return _is_network(first) or (is_list(first) and is_site(first_of(first)))


def _is_network(value: object) -> bool:
    """A mapping that lists its sensors, whether or not it has a position of its own."""
    keyed = value.items() if isinstance(value, dict) else ()
    return any(
        holds_sites(v) if _stem(k) in _SENSORS else not _stem(k) and is_site(first_of(v))
        for k, v in keyed
    )


def _upright(value: Any, tell: Tell) -> Any:
    shape: tuple[int, ...] = getattr(value, "shape", ())
    if len(shape) != 2 or shape[0] not in (2, 3) or shape[1] <= 5:
        return value
    tell(f"the array is {shape[0]} × {shape[1]}, so took each column for a site")
    return value.T


def _own_table(tree: dict[str, Any]) -> dict[str, Any]:
    """The keys of a mapping that is itself columns, sites by name, or one site."""
    if are_columns(tree):
        return named_columns(tree)
    if are_named_sites(tree):
        return tree
    others = {k for k, v in tree.items() if _holds_stations(k, v) or simplified(k) in _SETTINGS}
    return {k: v for k, v in tree.items() if k not in others}


def _holds_stations(key: str, value: object) -> bool:
    is_placed = _stem(key) in STATION_RANK and (is_site(value) or holds_sites(value))
    return is_placed or bool(_unplaced_chargers(key, value))


def _unplaced_chargers(key: str, value: Any) -> list[Any]:
    """Records with no position: a list of them, a mapping from their names, or one."""
    if STATION_RANK.get(_stem(key)) != CHARGER or is_site(value) or holds_sites(value):
        return []
    if isinstance(value, dict):
        is_by_name = all(isinstance(each, dict) for each in value.values())
        value = [{"vehicle": k} | v for k, v in value.items()] if is_by_name else [value]
    records = list(value) if isinstance(first_of(value), dict) else []
    keys = {key for each in records[:50] if isinstance(each, dict) for key in each}
    return records if describes_chargers(list(keys)[:200]) else []


def _stem(key: str) -> str:
    word = simplified(key)
    return next((word.removesuffix(end) for end in _ENDINGS if word.endswith(end)), word)


def _may_hold_sites(value: object) -> bool:
    """At any depth, and also records whose position is not understood."""
    if not isinstance(value, dict):
        first = first_of(value)
        return isinstance(first, dict) or is_list(first) or holds_sites(value)
    if is_site(value):
        return _is_network(value)
    return holds_sites(value) or any(map(_may_hold_sites, itertools.islice(value.values(), 200)))


def _is_wrapper(value: object) -> bool:
    is_table = holds_sites(value) and not (_is_network(value) or are_columns(value))
    return isinstance(value, dict) and not is_table and _may_hold_sites(value)


def _with_stations_paired(tree: dict[str, Any]) -> dict[str, Any]:
    """Keys such as depot_x and depot_y become one that holds both, each with its unit."""
    spelt = {simplified(key): key for key in tree}
    for word in STATION_RANK:
        x, y = spelt.get(f"{word}x"), spelt.get(f"{word}y")
        if x and y and word not in spelt:
            axes = {f"x {unit_of(x).name}": tree[x], f"y {unit_of(y).name}": tree[y]}
            tree = {k: v for k, v in tree.items() if k not in (x, y)} | {word: axes}
    return tree


def _sensor_key(tree: Tree) -> str | None:
    """None if the mapping itself is the table. A bare list stands under the empty key."""
    if list(tree) == [""]:
        return ""
    named = [key for key in tree if _stem(key) in _SENSORS and not is_plain(tree[key])]
    keys = [key for key in named if holds_sites(tree[key]) or _is_stack(tree[key])]
    is_by_name = are_named_sites(tree) and not named and not any(map(_is_network, tree.values()))
    if not keys and (is_by_name or are_columns(tree)):
        return None
    keys = keys or [key for key in tree if _is_rival(key, tree[key])] or named
    if len(keys) > 1:
        raise InputError(f"{quoted(keys)} could each be the sensors; choose with --key")
    if not keys and not is_site(tree):
        raise InputError(
            "has no list of sensors under a key such as 'sensors' or 'nodes'; its keys are "
            f"{quoted(list(tree), 12) or 'none'}{misspelling('nodes', tree)}"
        )
    return keys[0] if keys else None


def _is_rival(key: str, value: Any) -> bool:
    """An empty list of sensors is one too, so that nothing else is taken in its place."""
    if is_list(value) and not len(value):
        return _stem(key) in _SENSORS
    is_square = is_list(first := first_of(value)) and len(first) == len(value) > 5
    return _stem(key) not in _OTHERS and _may_hold_sites(value) and not is_square


def _with_other_keys(
    grid: Grid, labels: Sequence[Any], rest: dict[str, Any], options: ReadOptions, tell: Tell
) -> Tables:
    """Stations, lists that run beside the sensors, and values that they all share."""
    stations = []
    for key, value in list(rest.items()):
        if _holds_stations(key, value):
            own = grid_of(_unplaced_chargers(key, rest.pop(key)) or value, key, are_points=True)
            stations.append((STATION_RANK[_stem(key)], replace(own, description=repr(key))))
        elif simplified(key) in _UNITS and not (options.units or simplified(str(value)) in _METRES):
            raise InputError(f"its key {key!r} is not read; give the units with --units")
    columns, stated = columns_beside(grid, rest, labels), dict[str, Any]()
    lacking = {*ENERGY_ROLES, "service"} - set(map(role_of, [*(grid.header or []), *columns]))
    unused = []
    for key, value in rest.items():
        setting = _SETTINGS.get(simplified(name_and_unit(key)[0]))
        if setting and is_plain(value) and (text := as_text(as_cell(value))):
            # Its unit may stand in the key, or after the number.
            stated[setting] = f"{text} {unit_of(key).name}".strip()
            tell(f"{setting} = {stated[setting]}, from the file")
        # In a file's settings, er is the energy of receiving a bit.
        elif is_plain(value) and role_of(key) in lacking and key != "er":
            columns[key] = [value] * len(grid.rows)
        elif key not in columns:
            unused.append(key)
    # A count of chargers is no station, but a depot's index or name is.
    lost = [key for key in unused if STATION_RANK.get(_stem(key), CHARGER) != CHARGER]
    is_placed = stations or len(options.stations) or options.given("station_rows", "stations_file")
    if lost and options.chargers and not is_placed:
        raise InputError(f"{lost[0]!r} holds no position; give --station or --station-rows")
    if unused:
        tell(f"ignored the keys {quoted(unused, 30)}")
    return Tables(with_columns(grid, columns, labels), stations, stated)
