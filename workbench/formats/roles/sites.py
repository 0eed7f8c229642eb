"""Read a network's tables as sensors and stations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.cells.numerals import (
    SAVE_VALUES,
    UNSAVED,
    decimal_mark,
    is_numeral,
)
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.alignment import check_widths, usual_width
from ceem_mc.formats.roles.fleet import Station, settle_stations
from ceem_mc.formats.roles.layout import Layout, find_layout
from ceem_mc.formats.roles.measures import AXES, factors, units_of, used_columns, warn_of_degrees
from ceem_mc.formats.roles.names import CHARGER, ENERGY_ROLES
from ceem_mc.formats.roles.stations import CHOSEN, Kind, row_kinds
from ceem_mc.formats.roles.survey import Survey
from ceem_mc.formats.roles.table import Table, find_table
from ceem_mc.formats.roles.values import SiteReader
from ceem_mc.ground.errors import InputError, checked_count
from ceem_mc.ground.quantities import ratio
from ceem_mc.ground.wording import some
from ceem_mc.problem.instance import MAX_SENSORS
from ceem_mc.problem.units import Units, quantity

# The station-first layout leaves these out, as the studies that use it share them.
_STATION_FIRST_CUSTOM = {"capacity": 10_800.0, "e_low": 540.0, "e_max": 108_000.0, "beta": 0.2}
_OF_SENSORS = (*ENERGY_ROLES, "service")


@dataclass(frozen=True)
class Tables:
    """A grid of sites, any grids of stations with their ranks, and stated instance fields."""

    sites: Grid
    stations: Sequence[tuple[int, Grid]] = ()
    stated: dict[str, Any] = field(default_factory=dict)


def survey_of(tables: Tables, options: ReadOptions, tell: Tell) -> Survey:
    tell(f"read as {tables.sites.description}")
    survey, stations = _read_grid(tables.sites, options, tell)
    for rank, grid in tables.stations:
        tell(f"read {grid.description} as stations")
        with located(grid.description):
            own, found = _read_grid(grid, station_options(options, survey.units), tell, rank)
            if survey.in_degrees and not own.in_degrees:
                for station in found:
                    station.site.unordered = True
            else:
                check_same_space(own, survey)
        stations += found
    survey.stated = dict(tables.stated)
    settle_stations(survey, stations, options, tell)
    return survey


def station_options(options: ReadOptions, units: Units) -> ReadOptions:
    """Stations are converted to the sensors' units."""
    kept = {name: getattr(options, name) for name in ("encoding", "decimal", "z")}
    return ReadOptions(**kept, e_max=options.e_max and 1, units=units)


def station_survey(grid: Grid, options: ReadOptions, tell: Tell) -> Survey:
    """Every row is a station."""
    tell(f"read as {grid.description}")
    survey, stations = _read_grid(grid, options, tell, CHOSEN)
    settle_stations(survey, stations, options, tell)
    return survey


def check_same_space(stations: Survey, sensors: Survey) -> None:
    if stations.in_degrees != sensors.in_degrees:
        raise InputError("stations and sensors must both be in lat and lon, or both in x and y")


def _read_grid(
    grid: Grid, options: ReadOptions, tell: Tell, rank: int | None = None
) -> tuple[Survey, list[Station]]:
    """With a `rank`, every row is a station."""
    table = find_table(grid, options, tell)
    whole = find_layout(table, grid, options, tell)
    if rank is None:
        layout = used_columns(whole, options, tell)
        if options.z and "z" not in layout.roles:
            raise InputError("has no z column for --z; name it with --columns")
    else:
        layout = used_columns(whole.without(*_OF_SENSORS, "type", "is_station"), options, tell)
    kinds: Sequence[Kind] = (
        row_kinds(layout, table.asides, options, tell)
        if rank is None
        else [rank] * len(layout.rows)
    )
    checked_count("the number of sensors", kinds.count("sensor"), least=0, most=MAX_SENSORS)
    _check_rows(grid, table, layout, kinds, options)
    _tell_columns(layout, whole, CHARGER in kinds and options.e_max is None, tell)
    position = [role for role in AXES if role in layout.roles]
    numeric = position + [role for role in _OF_SENSORS if role in layout.roles]
    cells = ((row.place, row.cell(layout.roles[role])) for row in layout.rows for role in numeric)
    mark = options.decimal or decimal_mark(cells, dots_are_decimal=grid.separator != ";")
    if mark == ",":
        tell("numbers have decimal commas")
    survey = Survey([], [], in_degrees="lat" in position, has_positions=len(position) > 1)
    survey.units, rate = units_of(layout, options, tell), layout.unit("rate")
    if (
        options.drain
        and not quantity("drain", options.drain)[1]
        and rate.kind == "energy"
        and "/" in layout.name(layout.roles["rate"])
        and rate.per not in ("", "s")
    ):
        tell.warn(f"the rate is in {rate.name}, so a bare --drain counts in {rate.per} too")
        survey.drain_unit = ratio(rate.per, "s")
    reader, stations = SiteReader(layout, mark, factors(layout, survey.units, tell)), []
    for order, (row, kind) in enumerate(zip(layout.rows, kinds, strict=True)):
        if kind == "sensor":
            survey.sensors.append(reader.site(row, numeric, order))
        elif kind != "other":
            site = reader.site(row, position, order if rank is None else None)
            stations.append(Station(kind, site, row, whole))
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
    energies = {layout.roles[role] for role in _OF_SENSORS if role in layout.roles}
    is_safe = ({0} | used) - energies >= set(range(last))
    short = {
        row.number
        for row, kind in zip(layout.rows, kinds, strict=True)
        if is_safe
        and (kind != "sensor" or row is layout.rows[0])
        and not is_numeral(layout.text(row, "type"))
    }
    first, *rest = table.rows[:50]
    is_stub = len(first.cells) + first.blanks < min((len(row.cells) for row in rest), default=0)
    if (
        is_stub
        and len(rest) > 1
        and kinds[0] == "sensor"
        and not table.names
        and options.skip_rows is None
    ):
        raise InputError(
            f"{first.place}, {' '.join(first.texts)!r}, is shorter than the rest, and may be no "
            f"sensor; give --skip-rows {first.number} to drop it, --station-rows 1 if it is a "
            f"station, or --skip-rows {first.number - 1} to keep it"
        )
    is_named = table.names and options.columns is None
    width = len(table.names) if is_named else max(usual_width(table.rows), len(table.names))
    check_widths(grid, table.rows, width, short)


def _tell_columns(layout: Layout, whole: Layout, for_chargers: bool, tell: Tell) -> None:
    used = sorted((column, role) for role, column in layout.roles.items())
    tell("columns: " + ", ".join(f"{role} = {layout.label(column)}" for column, role in used))
    reasons = {
        "z": "--z takes it as heights",
        "rate": "--drain and --keep-rates use it, as does --horizon",
        "service": "it counts with any timing, such as --speed 1",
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
