"""Decide what each column of a table is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import is_numeral, likely_number
from ceem_mc.formats.cells.points import split_point
from ceem_mc.formats.options import ReadOptions, comma_separated
from ceem_mc.formats.roles.alignment import counts_up, usual_width
from ceem_mc.formats.roles.names import (
    CHARGER_COLUMNS,
    POINT_ROLES,
    SITE_COLUMNS,
    describes_chargers,
    has_position,
    match_header,
)
from ceem_mc.formats.roles.table import WAY_OUT, Table
from ceem_mc.formats.roles.units import number_and_unit, per_time, unit_of
from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.ground.quantities import Unit, any_unit
from ceem_mc.ground.wording import quoted
from ceem_mc.problem.units import Units

# In --columns, the unit of numbers that are to be taken as they are.
PLAIN = "plain"
_METRES_A_DEGREE = 111_200


@dataclass(frozen=True)
class Layout:
    """`station_first`: a station's x y, then rows of x y rate remaining.

    `point` is the column of cells that hold a whole position. Their parts have been
    added to the rows, beyond `width`. `said` has the units that --columns gives, by column.
    """

    rows: list[Row]
    roles: dict[str, int]
    names: list[str]
    width: int
    said: dict[int, str]
    station_first: bool = False
    point: int | None = None

    def source(self, column: int) -> int:
        """The column in the file."""
        return self.point if self.point is not None and column >= self.width else column

    def name(self, column: int) -> str:
        return "".join(self.names[self.source(column) :][:1])

    def label(self, column: int) -> str:
        name = self.name(column)
        name = quoted([name]) if name else f"column {self.source(column) + 1}"
        return name if column < self.width else f"number {column - self.width + 1} in {name}"

    def is_said(self, role: str) -> bool:
        return self.source(self.roles[role]) in self.said

    def head_unit(self, role: str) -> Unit:
        """Words in brackets that we do not know may be a rarer unit, such as furlongs."""
        if role not in self.roles:
            return Unit()
        column = self.source(self.roles[role])
        unit = Unit(self.said[column]) if column in self.said else unit_of(self.name(column))
        if unit.name == PLAIN:
            return Unit()
        return unit if unit.kind or unit.per else any_unit(unit.name) or unit

    def cell_unit(self, role: str) -> Unit | None:
        """That of the first cell with more than zeros."""
        texts = (self.text(row, role) for row in self.rows[:50])
        return number_and_unit(next((text for text in texts if text.strip("0.,-")), ""))[1]

    def unit(self, role: str) -> Unit:
        head = self.head_unit(role)
        return head if head.kind else per_time(self.cell_unit(role) or head, head.per)

    def text(self, row: Row, role: str) -> str:
        return as_text(row.cell(self.roles[role])) if role in self.roles else ""

    def without(self, *roles: str) -> "Layout":
        return replace(self, roles={r: c for r, c in self.roles.items() if r not in roles})

    def as_flag(self, renamed: dict[str, str]) -> str:
        """The --columns that would read the same table with some roles changed."""
        roles = {c: renamed.get(role, role) for role, c in self.roles.items()}
        if self.point is not None:
            pair = roles[self.width], roles[self.width + 1]
            roles[self.point] = next(role for role, parts in POINT_ROLES.items() if parts == pair)
        last = max(column for column in roles if column < self.width)
        roles |= {c: f"{roles[c]}:{u}" for c, u in self.said.items() if roles.get(c, "").isalpha()}
        return "--columns " + ",".join(roles.get(column, "-") for column in range(last + 1))


def find_layout(
    table: Table, grid: Grid, options: ReadOptions, *, of_chargers: bool = False
) -> Layout:
    names, rows = table.names, table.rows
    own = len(names) - grid.beside if grid.beside else usual_width(rows)
    is_named = any(names[: len(names) - grid.beside])
    station_first = not is_named and len(rows[0].cells) == 2 and own == 4 and grid.header is None
    station_first &= not (len(rows) > 3 and counts_up(rows[1:]))
    width = max(len(names), *(len(row.cells) for row in rows))
    needless = ["is_station", *POINT_ROLES, *options.unwanted_roles]
    given, said = _given_roles(options.columns or (), width)
    if options.columns is None and is_named:
        roles = match_header(names, SITE_COLUMNS, WAY_OUT, needless)
    else:
        beside = [""] * own + names[own:] if grid.beside else []
        roles = match_header(beside, SITE_COLUMNS, WAY_OUT, needless)
        roles |= _unnamed_roles(rows, own, station_first) if options.columns is None else given
    layout = _with_point_split(Layout(rows, roles, names, width, said, station_first))
    is_fleet = of_chargers and describes_chargers(names)
    if {"x", "y", "lat", "lon"} & set(layout.roles) or not (is_fleet or options.has_roads):
        return _with_one_position(layout, options)
    return layout.without("z") if is_fleet else layout


def _given_roles(columns: str | Sequence[str], width: int) -> tuple[dict[str, int], dict[int, str]]:
    """The column of each role, and the unit of each column that has one, as in service:min."""
    roles, units = dict[str, int](), dict[int, str]()
    for column, entry in enumerate(comma_separated(columns)):
        name, _, unit = entry.partition(":")
        role = name.casefold()
        if unit not in ("", PLAIN) and not any_unit(unit):
            raise InputError(f"--columns has {unit!r:.40}, which is no unit that we know")
        if unit:
            units[column] = unit
        if role != "-":
            check_choice("each of --columns", role, [*SITE_COLUMNS, *CHARGER_COLUMNS, "-"])
            if role in roles:
                raise InputError(f"--columns names {role} twice")
            if column >= width:
                raise InputError(
                    f"--columns puts {role} in column {column + 1}, but the table has {width}"
                )
            roles[role] = column
    return roles, units


def _unnamed_roles(rows: list[Row], width: int, station_first: bool) -> dict[str, int]:
    if station_first:
        return {"x": 0, "y": 1, "rate": 2, "remaining": 3}
    last = rows[-1].cell(width - 1)
    if width <= 2 and not is_numeral(last) and split_point(last):
        return {"xy": 0} if width == 1 else {"id": 0, "xy": 1}
    if width == 2:
        return {"x": 0, "y": 1}
    named = not any(is_numeral(row.cell(0)) for row in rows)
    if width == 3 and (named or (len(rows) > 2 and counts_up(rows))):
        return {"id": 0, "x": 1, "y": 2}
    raise InputError(f"has {width} columns and no header; {WAY_OUT}")


def _with_point_split(layout: Layout) -> Layout:
    """A column such as `location` may as well hold words, so its cells must bear its name out."""

    def holds_pairs(role: str) -> bool:
        return any(split_point(layout.text(row, role)) for row in layout.rows[:50])

    named = [] if has_position(layout.roles) else [r for r in POINT_ROLES if r in layout.roles]
    if (role := next(filter(holds_pairs, reversed(named)), None)) is None:
        return layout.without(*POINT_ROLES)
    rows, width = [], layout.width
    for row in layout.rows:
        if not (parts := split_point(text := layout.text(row, role))):
            raise InputError(f"{row.place}: {text!r:.40} is not a pair of numbers")
        # Nobody groups thousands inside a pair, so a dot there is decimal whatever other cells do.
        numbers = [likely_number(part) if "," not in part else None for part in parts]
        cells = [
            part if number is None else number for part, number in zip(parts, numbers, strict=True)
        ]
        rows.append(row._replace(cells=[*map(row.cell, range(width)), *cells]))
    axes = POINT_ROLES[role] + ("z",) * any(len(row.cells) > width + 2 for row in rows)
    roles = layout.without(*POINT_ROLES).roles | {axis: width + n for n, axis in enumerate(axes)}
    return replace(layout, rows=rows, roles=roles, point=layout.roles[role])


def _with_one_position(layout: Layout, options: ReadOptions) -> Layout:
    roles = layout.roles
    if not has_position(roles):
        seen = f" among {quoted(layout.names, 12)}" if any(layout.names) else ""
        raise InputError(f"found neither x and y nor lat and lon{seen}; {WAY_OUT}")
    if not {"x", "y"} <= set(roles):
        return layout.without("x", "y")
    if {"lat", "lon"} <= set(roles) and _are_degrees_better(layout):
        return layout.without("x", "y")
    layout = layout.without("lat", "lon")
    if options.columns is None and {layout.unit(axis).kind for axis in "xy"} == {"degrees"}:
        renamed = {"x": "lon", "y": "lat"}
        return replace(layout, roles={renamed.get(r, r): c for r, c in layout.roles.items()})
    return layout


def _are_degrees_better(layout: Layout) -> bool:
    """Of two positions, x and y serve if they are true to the ground, unlike a web map's."""
    roles = [layout.roles[role] for role in ("x", "y", "lon", "lat")]
    rows = ([likely_number(row.cell(column)) for column in roles] for row in layout.rows[:200])
    sites = [known for row in rows if len(known := [n for n in row if n is not None]) == 4]
    if not sites:
        return False
    x, y, lon, lat = sites[0]
    if math.dist(sorted([x, y]), sorted([lon, lat])) < 0.01 < math.hypot(x, y):
        return True
    far = max(sites, key=lambda site: math.dist(site[:2], (x, y)))
    east = ((far[2] - lon + 180) % 360 - 180) * math.cos(math.radians((far[3] + lat) / 2))
    on_ground = math.hypot(east, far[3] - lat) * _METRES_A_DEGREE
    in_plane = math.dist(far[:2], (x, y)) * Units("m").factor(layout.unit("x"), "x")
    # Degrees are often written to no better than ten metres.
    if not math.isclose(in_plane, on_ground, rel_tol=0.01, abs_tol=20):
        ways = (layout.without(*pair).as_flag({}) for pair in ("xy", ("lat", "lon")))
        raise InputError(
            f"two sites are {on_ground:,.0f} m apart by their degrees, but {in_plane:,.0f} by x "
            f"and y; choose with {' or '.join(ways)}"
        )
    return False
