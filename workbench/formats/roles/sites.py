"""Read a network's tables as sensors and stations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import SAVE_VALUES, UNSAVED, Mark, decimal_mark, parse_number
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located, some
from ceem_mc.formats.roles.alignment import check_widths, usual_width
from ceem_mc.formats.roles.layout import Layout, find_layout
from ceem_mc.formats.roles.measures import AXES, rate_factor, used_columns, warn_of_degrees
from ceem_mc.formats.roles.names import CHARGER, ENERGY_ROLES
from ceem_mc.formats.roles.stations import CHOSEN, Kind, row_kinds
from ceem_mc.formats.roles.survey import Site, Survey
from ceem_mc.formats.roles.table import Table, find_table
from ceem_mc.formats.roles.units import suits
from ceem_mc.ground.errors import InputError

# The station-first layout leaves these out, as the studies that use it share them.
_STATION_FIRST_CUSTOM = {"capacity": 10_800.0, "e_low": 540.0, "e_max": 108_000.0, "beta": 0.2}


@dataclass(frozen=True)
class Tables:
    """A grid of sites, any grids of stations with their ranks, and stated instance fields."""

    sites: Grid
    stations: Sequence[tuple[int, Grid]] = ()
    stated: dict[str, Any] = field(default_factory=dict)


class _Station(NamedTuple):
    """`layout` has the columns that sensors may not need, for a charger's own energy."""

    rank: int
    site: Site
    row: Row
    layout: Layout


def survey_of(tables: Tables, options: ReadOptions, tell: Tell) -> Survey:
    tell(f"read as {tables.sites.description}")
    survey, stations = _read_grid(tables.sites, options, tell)
    for rank, grid in tables.stations:
        tell(f"read {grid.description} as stations")
        with located(grid.description):
            own, found = _read_grid(grid, station_options(options), tell, rank)
            if survey.in_degrees and not own.in_degrees:
                for station in found:
                    station.site.unordered = True
            else:
                check_same_space(own, survey)
        stations += found
    survey.stated = dict(tables.stated)
    _settle_stations(survey, stations, options, tell)
    return survey


def station_options(options: ReadOptions) -> ReadOptions:
    return ReadOptions(
        encoding=options.encoding, decimal=options.decimal, z=options.z, e_max=options.e_max
    )


def station_survey(grid: Grid, options: ReadOptions, tell: Tell) -> Survey:
    """Every row is a station."""
    tell(f"read as {grid.description}")
    survey, stations = _read_grid(grid, options, tell, CHOSEN)
    _settle_stations(survey, stations, options, tell)
    return survey


def check_same_space(stations: Survey, sensors: Survey) -> None:
    if stations.in_degrees != sensors.in_degrees:
        raise InputError("stations and sensors must both be in lat and lon, or both in x and y")
    if len({stations.length_unit, sensors.length_unit} - {""}) > 1:
        raise InputError(
            f"the stations are in {stations.length_unit}, but the sensors in {sensors.length_unit}"
        )


def _read_grid(
    grid: Grid, options: ReadOptions, tell: Tell, rank: int | None = None
) -> tuple[Survey, list[_Station]]:
    """With a `rank`, every row is a station."""
    table = find_table(grid, options, tell)
    whole = find_layout(table, grid, options, tell)
    if rank is None:
        layout = used_columns(whole, options, tell)
        if options.z and "z" not in layout.roles:
            raise InputError("has no z column for --z; name it with --columns")
    else:
        layout = used_columns(whole.without(*ENERGY_ROLES, "type", "is_station"), options, tell)
    kinds: Sequence[Kind] = (
        row_kinds(layout, table.asides, options, tell)
        if rank is None
        else [rank] * len(layout.rows)
    )
    _check_rows(grid, table, layout, kinds, options)
    _tell_columns(layout, whole, CHARGER in kinds and options.e_max is None, tell)
    position = [role for role in AXES if role in layout.roles]
    numeric = position + [role for role in ENERGY_ROLES if role in layout.roles]
    cells = ((row.place, row.cell(layout.roles[role])) for row in layout.rows for role in numeric)
    mark = options.decimal or decimal_mark(cells, dots_are_decimal=grid.separator != ";")
    if mark == ",":
        tell("numbers have decimal commas")
    survey = Survey([], [], in_degrees="lat" in position, has_positions=len(position) > 1)
    survey.length_unit = layout.unit("x").name if layout.unit("x").kind == "length" else ""
    reader, stations = _SiteReader(layout, mark, rate_factor(layout, tell)), []
    for row, kind in zip(layout.rows, kinds, strict=True):
        if kind == "sensor":
            survey.sensors.append(reader.site(row, numeric))
        elif kind != "other":
            stations.append(_Station(kind, reader.site(row, position), row, whole))
    if rank is None:
        warn_of_degrees(layout, survey.sensors, tell)
    if layout.station_first and options.capacity in (None, _STATION_FIRST_CUSTOM["capacity"]):
        survey.customary = dict(_STATION_FIRST_CUSTOM)
    return survey, stations


def _check_rows(
    grid: Grid, table: Table, layout: Layout, kinds: Sequence[Kind], options: ReadOptions
) -> None:
    used = set(layout.roles.values())
    if unsaved := [r for r in layout.rows if UNSAVED in r.cells and UNSAVED in map(r.cell, used)]:
        rows = some([str(row.number) for row in unsaved], 10)
        raise InputError(f"formulas have no saved values in row {rows}; {SAVE_VALUES}")
    # A station has no energy. Between spaces its row is then short, which is harmless only if no
    # cell before its position can be the missing one.
    last = max((layout.roles[role] for role in AXES if role in layout.roles), default=0)
    leading = {c for role, c in layout.roles.items() if role not in ENERGY_ROLES}
    is_safe = leading >= set(range(last))
    short = {r.number for r, kind in zip(table.rows, kinds, strict=True) if kind != "sensor"}
    short = (short | {table.rows[0].number}) if is_safe else set()
    is_named = table.names and options.columns is None
    width = len(table.names) if is_named else max(usual_width(table.rows), len(table.names))
    check_widths(grid, table.rows, width, short)


def _tell_columns(layout: Layout, whole: Layout, for_chargers: bool, tell: Tell) -> None:
    used = sorted((column, role) for role, column in layout.roles.items())
    tell("columns: " + ", ".join(f"{role} = {layout.label(column)}" for column, role in used))
    reasons = {
        "z": "--z takes it as heights",
        "rate": "--drain and --keep-rates use it",
        "capacity": "--capacity replaces it",
        "remaining": "--remaining replaces it",
    }
    taken = {layout.source(column) for column, _ in used}
    for role, column in whole.roles.items():
        if role in reasons and role not in layout.roles and whole.unit(role).kind != "voltage":
            whose = " for the sensors" * (for_chargers and role in ("capacity", "remaining"))
            tell(f"ignored the {role} column, {layout.label(column)}{whose}; {reasons[role]}")
            taken.add(column)
    filled = {c for row in layout.rows[:1000] for c, cell in enumerate(row.cells) if cell != ""}
    longest = max(len(row.cells) for row in layout.rows)
    rest = [c for c in range(layout.width) if c not in taken]
    if ignored := [
        layout.label(c) for c in rest if layout.name(c) or c in filled or c == longest - 1
    ]:
        tell(f"ignored {some(ignored, 30)}")


class _SiteReader:
    def __init__(self, layout: Layout, mark: Mark, rate_factor: float) -> None:
        self._roles, self._mark, self._rate_factor = layout.roles, mark, rate_factor
        self._in_percent = {role for role in layout.roles if layout.unit(role).kind == "share"}

    def site(self, row: Row, roles: Sequence[str]) -> Site:
        name = as_text(row.cell(self._roles["id"])) if "id" in self._roles else None
        site = Site(row.place, name, 0.0, 0.0)
        try:
            for role in roles:
                self._set(site, role, row)
        except InputError as error:
            is_note = not row.numerals and not row.key and len(row.cells) != len(self._roles)
            hint = "; if it is a note, put # before it" * is_note
            raise InputError(f"{row.place}: {error}{hint}") from None
        return site

    def _set(self, site: Site, role: str, row: Row) -> None:
        cell = row.cell(self._roles[role])
        has_sign = isinstance(cell, str) and cell.endswith("%")
        if role in ("remaining", "demand") and (has_sign or role in self._in_percent):
            number = parse_number(
                role, as_text(cell).rstrip("% ") if has_sign else cell, self._mark
            )
            site.remaining_share = (number if role == "remaining" else 100 - number) / 100
        else:
            number = parse_number(role, cell, self._mark)
            axis = {"lon": "x", "lat": "y"}.get(role, role)
            setattr(site, axis, number * self._rate_factor if role == "rate" else number)


def _settle_stations(
    survey: Survey, stations: Sequence[_Station], options: ReadOptions, tell: Tell
) -> None:
    best = min((station.rank for station in stations if station.rank != CHOSEN), default=CHOSEN)
    kept = [station for station in stations if station.rank in (CHOSEN, best)]
    survey.stations = [station.site for station in kept]
    if outranked := [s.site.place for s in stations if s.rank not in (CHOSEN, best)]:
        tell(
            f"left out {some(outranked)}: chargers start at their own rows, else at "
            "depots, else at bases, else at sinks. --station chooses otherwise"
        )
    energies = {
        s.site.place: _own_energy(s, options)
        for s in kept
        if s.rank == CHARGER and options.e_max is None
    }
    if len(amounts := set(energies.values()) - {None}) > 1:
        each = some([f"{energy:g} in {place}" for place, energy in energies.items() if energy])
        raise InputError(
            f"its chargers' energies differ ({each}), but all share one e_max; give --e-max"
        )
    if amounts:
        survey.stated["e_max"] = amounts.pop()
        tell(f"e_max = {survey.stated['e_max']:g}, the chargers' own energy")
    unused = [
        s.site.place
        for s in kept
        if s.site.place not in energies
        and any(s.layout.text(s.row, role).strip("0.,-") for role in ENERGY_ROLES)
    ]
    if unused:
        tell(f"ignored the station's own energy in {some(unused)}; --e-max sets a charger's")


def _own_energy(station: _Station, options: ReadOptions) -> float | None:
    """What a charger has left, or else its capacity."""
    layout, row = station.layout, station.row
    roles = [
        r
        for r in ("capacity", "remaining")
        if layout.text(row, r).strip("-") not in ("", "NA") and suits(layout.unit(r), r)
    ]
    cells = [(row.place, row.cell(layout.roles[role])) for role in roles]
    own = _SiteReader(layout, options.decimal or decimal_mark(cells, True), 1.0).site(row, roles)
    return own.remaining or (own.capacity or 0.0) * (own.remaining_share or 1.0) or None
