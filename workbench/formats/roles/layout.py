"""Decide what each column of a table is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import is_numeral, likely_number
from ceem_mc.formats.cells.points import split_point
from ceem_mc.formats.options import ReadOptions, comma_separated
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.alignment import usual_width
from ceem_mc.formats.roles.counts import counts_up
from ceem_mc.formats.roles.names import (
    POINT_ROLES,
    SERVICE_COLUMN,
    SITE_COLUMNS,
    has_position,
    match_header,
)
from ceem_mc.formats.roles.table import WAY_OUT, Table
from ceem_mc.formats.roles.units import suits, unit_of
from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.ground.quantities import Unit, any_unit
from ceem_mc.ground.wording import quoted


@dataclass(frozen=True)
class Layout:
    """`station_first`: a station's x y, then rows of x y rate remaining.

    `point` is the column of cells that hold a whole position. Their parts have been
    added to the rows, beyond `width`.
    """

    rows: list[Row]
    roles: dict[str, int]
    names: list[str]
    width: int
    station_first: bool = False
    point: int | None = None

    def source(self, column: int) -> int:
        """The column in the file."""
        return self.point if self.point is not None and column >= self.width else column

    def name(self, column: int) -> str:
        return "".join(self.names[self.source(column) :][:1])

    def label(self, column: int) -> str:
        name = (
            quoted([self.name(column)])
            if self.name(column)
            else f"column {self.source(column) + 1}"
        )
        return name if column < self.width else f"number {column - self.width + 1} in {name}"

    def unit(self, role: str) -> Unit:
        """Words in brackets that we do not know may be a rarer unit, such as kcal."""
        unit = unit_of(self.name(self.roles[role])) if role in self.roles else Unit()
        rarer = any_unit(unit.name) if unit.name and not (unit.kind or unit.per) else None
        return rarer if rarer and suits(rarer, role) else unit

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
        return "--columns " + ",".join(roles.get(column, "-") for column in range(last + 1))


def find_layout(table: Table, grid: Grid, options: ReadOptions, tell: Tell) -> Layout:
    names, rows = table.names, table.rows
    own = len(names) - grid.beside if grid.beside else usual_width(rows)
    is_named = any(names[: len(names) - grid.beside])
    station_first = not is_named and len(rows[0].cells) == 2 and own == 4 and grid.header is None
    station_first &= not (len(rows) > 3 and counts_up(rows[1:]))
    width = max(len(names), *(len(row.cells) for row in rows))
    needless = ("z", "is_station", *POINT_ROLES) + ("service",) * (not options.adds_time)
    needless += ("rate",) * (options.drain is None and not options.keeps_rates)
    vocabulary = {**SITE_COLUMNS, **SERVICE_COLUMN}
    if options.columns is None and is_named:
        roles = match_header(names, vocabulary, WAY_OUT, needless)
    else:
        beside = [""] * own + names[own:] if grid.beside else []
        roles = match_header(beside, SITE_COLUMNS, WAY_OUT, needless) | (
            _unnamed_roles(rows, own, station_first)
            if options.columns is None
            else _given_roles(options.columns, width)
        )
    layout = _with_point_split(Layout(rows, roles, names, width, station_first))
    if options.distances is None or {"x", "y", "lat", "lon"} & set(layout.roles):
        layout = _with_one_position(layout, options, tell)
    return layout


def _given_roles(columns: str | Sequence[str], width: int) -> dict[str, int]:
    roles: dict[str, int] = {}
    for column, role in enumerate(name.casefold() for name in comma_separated(columns)):
        if role != "-":
            check_choice("each of --columns", role, [*SITE_COLUMNS, *SERVICE_COLUMN, "-"])
            if role in roles:
                raise InputError(f"--columns names {role} twice")
            if column >= width:
                raise InputError(
                    f"--columns puts {role} in column {column + 1}, but the table has {width}"
                )
            roles[role] = column
    return roles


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


def _with_one_position(layout: Layout, options: ReadOptions, tell: Tell) -> Layout:
    roles = layout.roles
    if not has_position(roles):
        seen = f" among {quoted(layout.names, 12)}" if any(layout.names) else ""
        raise InputError(f"found neither x and y nor lat and lon{seen}; {WAY_OUT}")
    if not {"x", "y"} <= set(roles):
        return layout.without("x", "y")
    if {"lat", "lon"} <= set(roles) and _repeat_the_degrees(layout):
        tell("x and y hold degrees too, so took the named latitude and longitude")
        return layout.without("x", "y")
    layout = layout.without("lat", "lon")
    if options.columns is None and {layout.unit(axis).kind for axis in "xy"} == {"degrees"}:
        renamed = {"x": "lon", "y": "lat"}
        return replace(layout, roles={renamed.get(r, r): c for r, c in layout.roles.items()})
    return layout


def _repeat_the_degrees(layout: Layout) -> bool:
    def points(*roles: str) -> list[tuple[float, float]]:
        pairs = (
            [likely_number(row.cell(layout.roles[r])) for r in roles] for row in layout.rows[:200]
        )
        return [(a, b) for a, b in pairs if a is not None and b is not None]

    planar, named = points("x", "y"), points("lon", "lat")
    if not named or len(planar) != len(named):
        return False
    apart = (
        abs(a - b)
        for one, other in zip(planar, named, strict=True)
        for a, b in zip(sorted(one), sorted(other), strict=True)
    )
    return max(apart) < 0.01 or ("degrees" in {layout.unit(axis).kind for axis in "xy"})
