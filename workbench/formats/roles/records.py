"""Records, lists of points and columns, as grids."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ceem_mc.formats.bytes.limits import check_table
from ceem_mc.formats.cells.arrays import is_list
from ceem_mc.formats.cells.grid import Grid, as_cell, keyed_rows
from ceem_mc.formats.cells.numerals import Cell, is_numeral
from ceem_mc.formats.cells.points import split_point
from ceem_mc.formats.roles.names import (
    POINT_ROLES,
    SITE_COLUMNS,
    candidates,
    has_position,
    site_role,
)
from ceem_mc.ground.errors import InputError

Tree = Mapping[str, Any]
# Each with its place in the file.
Entries = Sequence[tuple[str, Any]]
_LIST = "[…]"


def is_plain(value: object) -> bool:
    return not (is_list(value) or isinstance(value, dict))


def is_flat(value: object) -> bool:
    """By its first entry. A list among the others becomes a cell that is no number."""
    return is_list(value) and all(map(is_plain, value[:1]))


def _is_point(value: object) -> bool:
    if not is_list(value) or len(value) not in (2, 3):
        return False
    return all(is_plain(each) and is_numeral(as_cell(each)) for each in value)


def first_of(value: object) -> Any:
    return value[0] if is_list(value) and len(value) else None


def is_site(value: object) -> bool:
    """A point, or a record with one position."""
    if not isinstance(value, dict):
        return _is_point(value) or (isinstance(value, str) and bool(split_point(value)))
    if len(value) > 200 or not any(site_role(k) or isinstance(v, dict) for k, v in value.items()):
        return False
    cells = _leaves(value)
    single = [name for name, cell in cells.items() if cell != _LIST and not split_point(cell)]
    points = [name for name, cell in cells.items() if split_point(cell)]
    return has_position(candidates(single, SITE_COLUMNS)) or bool(
        set(candidates(points, SITE_COLUMNS)) & set(POINT_ROLES)
    )


def are_named_sites(value: object) -> bool:
    """A mapping from ids to sites."""
    if not isinstance(value, dict) or not value:
        return False
    opening = dict(itertools.islice(value.items(), 5))
    is_record = {site_role(key) for key in opening} & {"x", "y", "lat", "lon", *POINT_ROLES}
    return not is_record and all(map(is_site, opening.values()))


def are_columns(value: object) -> bool:
    if not isinstance(value, dict) or len(value) > 1000:
        return False
    return has_position(candidates([_singular(key) for key in named_columns(value)], SITE_COLUMNS))


def holds_sites(value: object) -> bool:
    first = first_of(value)
    is_row = is_list(first) and len(first) > 1 and is_flat(first)
    return is_row or is_site(first) or are_named_sites(value) or are_columns(value)


def _leaves(record: Tree) -> dict[str, Cell]:
    """A nested key gets a dotted name. A list is one cell."""
    found: dict[str, Cell] = {}
    waiting = [("", record)]
    for prefix, mapping in waiting:
        check_table(1, len(found) + len(waiting))
        for key, value in mapping.items():
            if isinstance(value, dict):
                waiting.append((f"{prefix}{key}.", value))
            else:
                found[prefix + key] = _cell(value)
    return found


def _cell(value: object) -> Cell:
    if is_list(value) and _is_point(value):
        return f"({', '.join(map(str, value))})"
    # MATLAB pads the rows of a character matrix.
    return as_cell(value.strip() if isinstance(value, str) else value) if is_plain(value) else _LIST


def grid_of(value: object, key: str, *, are_points: bool = False) -> Grid:
    """Records, points or rows, in a list or by name; columns by name; or one site."""
    if isinstance(value, dict) and are_columns(value):
        columns = named_columns(value)
        labels = labels_of(next(iter(columns.values())))
        check_table(len(labels), len(columns))
        empty = Grid(keyed_rows((f"{key}[{label!r}]", []) for label in labels), "", header=[])
        return replace(with_columns(empty, columns, labels), beside=0)
    if isinstance(value, dict) and are_named_sites(value):
        grid = _entries_grid([(f"{key}[{k!r}]", v) for k, v in value.items()], key, are_points)
        has_ids = "id" in candidates(grid.header or [], SITE_COLUMNS)
        return with_columns(grid, {"key" if has_ids else "id": list(value)}, ())
    if is_site(value):
        return _entries_grid([(key or "its one site", value)], key, are_points)
    if not is_list(value):
        raise InputError(f"{key or 'its content'} must be a list of records or of [x, y]")
    if not len(value):
        raise InputError(f"has no sensors{f' under {key!r}' * bool(key)}")
    check_table(len(value), len(value[0]) if is_list(value[0]) else 1)
    return _entries_grid([(f"{key}[{n}]", each) for n, each in enumerate(value)], key, are_points)


def records_grid(entries: Entries) -> Grid:
    names: dict[str, None] = {}
    records = []
    for place, record in entries:
        if not isinstance(record, dict):
            raise InputError(f"{place}: must be a record, like those before it")
        records.append((place, leaves := _leaves(record)))
        names |= dict.fromkeys(leaves)
        check_table(len(records), len(names))
    rows = keyed_rows((place, [each.get(name, "") for name in names]) for place, each in records)
    return Grid(rows, "", header=list(names))


def _entries_grid(entries: Entries, key: str, are_points: bool) -> Grid:
    """Three numbers may be id, x and y. They are a point only if the key says so."""
    if isinstance(entries[0][1], dict):
        return records_grid(entries)
    lists = [(place, split_point(e) if isinstance(e, str) else e) for place, e in entries]
    width = max(2, len(lists[0][1]) if is_list(lists[0][1]) else 0)
    for place, each in lists:
        if not is_list(each) or len(each) != width:
            shape = "a pair [x, y]" if width == 2 else f"a list of {width}, like the first"
            found = f"but has {len(each)}" if is_list(each) else f"not {_cell(each)!r:.40}"
            raise InputError(f"{place}: must be {shape}, {found}")
    rows = keyed_rows((place, map(_cell, each)) for place, each in lists)
    if not rows[0].numerals and candidates(rows[0].texts, SITE_COLUMNS):
        return Grid(rows[1:], "", header=rows[0].texts)
    role = role_of(key) or ""
    if (are_points or role in POINT_ROLES) and rows[0].numerals == width <= 3:
        return Grid(rows, "", header=[*POINT_ROLES.get(role, "xy"), "z"][:width])
    return Grid(rows, "", header=[""] * width)


def _singular(key: str) -> str:
    return key[:-1] if key[-1:] == "s" and not site_role(key) and site_role(key[:-1]) else key


def role_of(key: str) -> str | None:
    return site_role(_singular(key))


def named_columns(tree: Tree) -> dict[str, Any]:
    """The keys with known names that hold a flat list, or a flat mapping as pandas writes it."""
    return {
        key: value
        for key, value in tree.items()
        if role_of(key) not in (None, *POINT_ROLES)
        and is_flat(list(value.values()) if isinstance(value, dict) else value)
        and len(value)
    }


def labels_of(value: Any) -> Sequence[Any]:
    return list(value) if isinstance(value, dict) else range(len(value))


def columns_beside(grid: Grid, tree: Tree, labels: Sequence[Any]) -> dict[str, Any]:
    """Those that give each of the grid's sites something that it lacks."""
    taken = {*candidates(grid.header or [], SITE_COLUMNS), "x", "y", "lat", "lon"}
    lacking = {k: v for k, v in named_columns(tree).items() if role_of(k) not in taken}
    return {k: v for k, v in lacking.items() if is_list(v) or not v.keys().isdisjoint(labels)}


def with_columns(grid: Grid, columns: Tree, labels: Sequence[Any]) -> Grid:
    """A column is a list in the order of the sites, or a mapping from their labels."""
    header, rows = [*(grid.header or []), *map(_singular, columns)], grid.rows
    check_table(len(rows), len(header))
    lists = []
    for name, values in columns.items():
        if len(values) != len(rows):
            raise InputError(f"{name!r} has {len(values):,} entries for {len(rows):,} sites")
        if isinstance(values, dict) and set(values) != set(labels):
            raise InputError(f"the entries of {name!r} are labelled unlike the sites")
        lists.append(map(values.get, labels) if isinstance(values, dict) else values)
    if lists:
        rows = [
            row._replace(cells=[*row.cells, *map(_cell, added)])
            for row, *added in zip(rows, *lists, strict=True)
        ]
    return replace(grid, rows=rows, header=header, beside=grid.beside + len(columns))
