"""Decide what each key means, in the nested lists and mappings of JSON, YAML or MATLAB."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ceem_mc.formats.bytes.limits import check_sensors
from ceem_mc.formats.cells.arrays import ArrayRows, Unread, is_list
from ceem_mc.formats.cells.grid import Grid, as_cell, as_text
from ceem_mc.formats.cells.numerals import is_numeral, parse_number
from ceem_mc.formats.options import ReadOptions, comma_separated
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.names import (
    ENERGY_ROLES,
    SITE_COLUMNS,
    STATION_RANK,
    candidates,
    simplified,
    site_role,
)
from ceem_mc.formats.roles.records import (
    Tree,
    are_columns,
    are_named_sites,
    check_table,
    grid_of,
    holds_sites,
    is_flat,
    is_plain,
    is_site,
    lists_beside,
    named_columns,
    roles_of,
    with_columns,
)
from ceem_mc.formats.roles.sites import Tables
from ceem_mc.formats.roles.units import name_and_unit, unit_of
from ceem_mc.ground.errors import InputError, check_choice, misspelling
from ceem_mc.ground.quantities import known_unit, split_quantity
from ceem_mc.ground.wording import counted, quoted

# Keys that hold the sensors, the surest first. Any may end in a word of `_ENDINGS`.
_SENSOR_KEYS = ["sensors", "sensor", "sensornodes", "nodes", "node", "motes", "devices"]
_SENSOR_KEYS += ["customers", "clients", "", "points", "sites", "data", "records", "items", "rows"]
# Later keys may as well hold something else.
_SUREST = _SENSOR_KEYS.index("")
_ENDINGS = ["positions", "position", "pos", "locations", "location", "locs", "loc", "coordinates"]
_ENDINGS += ["coords", "xy", "list"]
_NEVER_SENSORS = {*STATION_RANK, "targets", "target", "edges", "links", "routes", "obstacles"}
# Alpha and beta are left alone: in this field's files they mostly describe the radio.
_SETTINGS = {"emax": "e_max", "elow": "e_low"}


def pick_network(networks: Sequence[Any], options: ReadOptions, tell: Tell) -> Any:
    number = options.row or 1
    if number > len(networks):
        raise InputError(f"--row is {number}, but it holds {counted(len(networks), 'network')}")
    if len(networks) > 1:
        tell(f"took network {number} of {len(networks):,}; --row picks another")
    return networks[number - 1]


def tree_tables(tree: Any, kind: str, options: ReadOptions, tell: Tell) -> Tables:
    """`kind` is the format's name."""
    if _are_networks(tree):
        tree, options = pick_network(tree, options, tell), replace(options, row=None)
    if not isinstance(tree, dict):
        if options.key is not None:
            raise InputError("has no keys for --key to choose from")
        tree = pick_network([tree], options, tell)
        _check_array(tree, [], options)
        return Tables(replace(grid_of(tree, ""), description=kind))
    tree = _with_stations_paired(_unwrapped(tree, options.key, tell))
    key = _sensor_key(tree, options.key)
    value = _own_table(tree) if key is None else tree[key]
    if _are_networks(value):
        # What belongs to each network is stacked in the same way.
        number = pick_network(range(len(value)), options, tell)
        tree = {k: v[number] if _is_stack(v, len(value)) else v for k, v in tree.items()}
        value = tree[key]
    else:
        pick_network([value], options, tell)
    _check_array(value, tree.keys() - {key}, options)
    grid = grid_of(value, key or "")
    used = set(value) if key is None else {key}
    grid = replace(grid, description=kind if key is None else f"{kind}, with sensors under {key!r}")
    return _with_other_keys(grid, {k: v for k, v in tree.items() if k not in used}, tell)


def _check_array(value: object, beside: Iterable[str], options: ReadOptions) -> None:
    """Its shape gives the number of sensors, unless a column or a key can mark stations."""
    column = next(iter(named_columns(value).values()), None) if isinstance(value, dict) else value
    if isinstance(column, ArrayRows) and column.array.dtype.kind in "fiu":
        keys = [*beside, *(value if isinstance(value, dict) else ())]
        roles = roles_of([*keys, *comma_separated(options.columns or ())])
        if not roles & {"id", "type", "is_station"}:
            check_sensors(len(column) - (options.station_rows or 0))


def _own_table(tree: dict[str, Any]) -> dict[str, Any]:
    """The keys of a mapping that is itself columns, sites by name, or one site."""
    if are_columns(tree):
        return named_columns(tree)
    if are_named_sites(tree):
        return tree
    others = {k for k, v in tree.items() if _holds_stations(k, v) or simplified(k) in _SETTINGS}
    return {k: v for k, v in tree.items() if k not in others}


def _holds_stations(key: str, value: object) -> bool:
    return _stem(key) in STATION_RANK and (is_site(value) or holds_sites(value))


def _stem(key: str) -> str:
    word = simplified(key)
    return next((word.removesuffix(end) for end in _ENDINGS if word.endswith(end)), word)


def _is_stack(value: object, count: int) -> bool:
    return is_list(value) and len(value) == count and is_list(value[0])


def _are_networks(value: object) -> bool:
    first = value[0] if is_list(value) and value else None
    if isinstance(first, dict):
        return not is_site(first) and bool(_usual_keys(first))
    return is_list(first) and bool(first) and not is_flat(first) and all(map(is_site, first[:5]))


def _usual_keys(tree: Tree) -> list[str]:
    """Those that hold sensors, the surest first."""
    named = [key for key in tree if _stem(key) in _SENSOR_KEYS and simplified(key)]
    filled = [
        key
        for key in named
        if holds_sites(tree[key])
        or _is_stack_of_points(tree[key])
        or (isinstance(tree[key], Unread) and _stem(key) in _SENSOR_KEYS[:_SUREST])
    ]
    return sorted(filled, key=lambda key: _SENSOR_KEYS.index(_stem(key)))


def _is_stack_of_points(value: object) -> bool:
    return is_list(value) and bool(value) and is_list(value[0]) and _are_networks(value)


def _unwrapped(tree: dict[str, Any], wanted: str | None, tell: Tell) -> dict[str, Any]:
    """The network inside a wrapper such as {"network": …}, or pandas' names and rows."""
    if is_flat(tree.get("columns")) and isinstance(tree.get("data"), list):
        rows = [tree["columns"], *tree["data"]]
        return {k: rows if k == "data" else v for k, v in tree.items() if k != "columns"}
    inner = [k for k, v in tree.items() if isinstance(v, dict) and len(v) <= 200 and _usual_keys(v)]
    if wanted in inner:
        key = wanted
    elif not inner or wanted in tree or (set(_usual_keys(tree)) - set(inner)):
        return tree
    elif len(inner) > 1:
        raise InputError(f"{quoted(inner)} each hold a network; choose with --key")
    else:
        key = inner[0]
    tell(f"took the network under {key!r}")
    outer = {f"outer {k}" if k in tree[key] else k: v for k, v in tree.items() if k != key}
    return outer | dict(tree[key])


def _with_stations_paired(tree: dict[str, Any]) -> dict[str, Any]:
    """Keys such as depot_x and depot_y become one that holds both."""
    spelt = {simplified(key): key for key in tree}
    for word in STATION_RANK:
        x, y = spelt.get(f"{word}x"), spelt.get(f"{word}y")
        if x and y and word not in spelt:
            # Any unit stays with its axis.
            axes = {
                f"{a} {unit_of(key).name}".strip(): tree[key] for a, key in (("x", x), ("y", y))
            }
            tree = {k: v for k, v in tree.items() if k not in (x, y)} | {word: axes}
    return tree


def _sensor_key(tree: Tree, wanted: str | None) -> str | None:
    """None if the mapping itself is the table."""
    if wanted is not None and (wanted in tree or not _usual_keys(tree)):
        check_choice("--key", wanted, [wanted] if wanted in tree else list(tree)[:30])
        return wanted
    if usual := _usual_keys(tree):
        return usual[0]
    named = [k for k, v in tree.items() if _stem(k) in _SENSOR_KEYS[:_SUREST] and not is_plain(v)]
    if are_columns(tree) or (are_named_sites(tree) and not named):
        return None
    others = named or [
        key
        for key, value in tree.items()
        if _stem(key) not in _NEVER_SENSORS and (holds_sites(value) or _is_stack_of_points(value))
    ]
    others = others or [key for key, value in tree.items() if isinstance(value, Unread)][:1]
    if len(others) > 1:
        # No choice would help if even the shortest is past the limits.
        with located(shortest := min(others, key=lambda key: len(tree[key]))):
            check_table(None if _are_networks(tree[shortest]) else tree[shortest])
        raise InputError(f"{quoted(others)} could each be the sensors; choose with --key")
    if not others and not is_site(tree):
        raise InputError(
            "has no list of sensors under a key such as 'sensors' or 'nodes'; its keys are "
            f"{quoted(list(tree), 12) or 'none'}{misspelling('nodes', tree)}"
        )
    return others[0] if others else None


def _with_other_keys(grid: Grid, rest: dict[str, Any], tell: Tell) -> Tables:
    """Stations, lists that run beside the sensors, and values that they all share."""
    stations = []
    for key, value in list(rest.items()):
        if _holds_stations(key, value):
            own = grid_of(rest.pop(key), key, are_points=True)
            stations.append((STATION_RANK[_stem(key)], replace(own, description=repr(key))))
    columns, stated = lists_beside(grid, rest), dict[str, Any]()
    present = candidates([*(grid.header or []), *columns], SITE_COLUMNS)
    lacking, unused = set(ENERGY_ROLES) - set(present), []
    for key, value in rest.items():
        # Its unit may stand in the key, or after the number.
        parts = split_quantity(value) if isinstance(value, str) else None
        if parts and parts[1] not in ("", "%") and known_unit(parts[1]) and key not in columns:
            key, value = f"{key} ({parts[1]})", parts[0]
        is_number = is_plain(value) and is_numeral(as_text(as_cell(value)).rstrip("%"))
        if is_number and (setting := _SETTINGS.get(simplified(name_and_unit(key)[0]))):
            number, unit = parse_number(key, as_cell(value)), unit_of(key).name
            stated[setting] = f"{number!r} {unit}" if unit else number
            tell(f"{setting} = {number:g}{f' {unit}' * bool(unit)}, from the file")
        # In a file's settings, er is the energy of receiving a bit.
        elif is_plain(value) and site_role(key) in lacking and key != "er":
            columns[key] = [value] * len(grid.rows)
        elif key not in columns:
            unused.append(key)
    if unused:
        is_lost = not stations and any(_stem(key) in STATION_RANK for key in unused)
        # What was too large to read may have been the network that was meant.
        is_lost |= any(isinstance(rest[key], Unread) for key in unused)
        (tell.warn if is_lost else tell)(f"ignored the keys {quoted(unused, 30)}")
    return Tables(with_columns(grid, columns) if columns else grid, stations, stated)
