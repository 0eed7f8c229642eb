"""Read a coordinate table's rows as sensors and stations."""

from ceem_mc.formats.grid import Grid, Row, as_text
from ceem_mc.formats.headers import STATION_WORDS, simplified
from ceem_mc.formats.layout import Layout, find_layout
from ceem_mc.formats.numerals import Mark, decimal_mark, parse_number
from ceem_mc.formats.survey import ReadOptions, Site, Survey
from ceem_mc.formats.text import Tell
from ceem_mc.ground.errors import InputError, checked_count

# The station-first layout leaves these out, as the studies that use it share them.
_STATION_FIRST_CUSTOM = {"capacity": 10_800.0, "e_low": 540.0, "e_max": 108_000.0, "beta": 0.2}


def table_survey(
    grid: Grid, options: ReadOptions, tell: Tell, *, only_stations: bool = False
) -> Survey:
    tell(f"read as {grid.description}")
    layout = find_layout(grid, options, tell)
    position = tuple(role for role in ("x", "y", "lon", "lat", "z") if role in layout.roles)
    if options.z and "z" not in position and not only_stations:
        raise InputError("has no z column for --z; name it with --columns")
    energies = _energy_roles(layout, options)
    _check_units(layout, position, energies, tell)
    columns = [layout.roles[role] for role in (*position, *energies)]
    cells = ((row.number, row.cell(column)) for row in layout.rows for column in columns)
    mark = options.decimal or decimal_mark(cells, dots_are_decimal=grid.separator != ";")
    if mark == ",":
        tell("numbers have decimal commas")
    survey = Survey([], [], in_degrees="lat" in position, has_positions=len(position) > 1)
    flags = [True] * len(layout.rows) if only_stations else _station_flags(layout, options, tell)
    for row, is_station in zip(layout.rows, flags, strict=True):
        try:
            site = _site(row, layout, position, () if is_station else energies, mark)
        except InputError as error:
            raise InputError(f"row {row.number}: {error}") from None
        (survey.stations if is_station else survey.sensors).append(site)
    if layout.station_first and options.capacity in (None, _STATION_FIRST_CUSTOM["capacity"]):
        survey.customary = dict(_STATION_FIRST_CUSTOM)
    return survey


def _energy_roles(layout: Layout, options: ReadOptions) -> tuple[str, ...]:
    """The columns that will be used. One that an option replaces may hold anything."""
    wanted = {
        "capacity": options.capacity is None,
        "remaining": options.remaining is None,
        "demand": options.remaining is None and "remaining" not in layout.roles,
        "rate": options.drain is not None or options.keep_rates,
    }
    return tuple(role for role, needed in wanted.items() if needed and role in layout.roles)


def _check_units(
    layout: Layout, position: tuple[str, ...], energies: tuple[str, ...], tell: Tell
) -> None:
    for roles in (position, [role for role in energies if role != "rate"]):
        units = {layout.unit(role) for role in roles} - {"", "%"}
        if len({unit.replace("j", "J") for unit in units}) > 1 and "lat" not in roles:
            raise InputError(
                f"{' and '.join(roles)} are in different units: {', '.join(sorted(units))}"
            )
    if "lat" in position and "z" in position and layout.unit("z") not in ("", "m"):
        raise InputError(f"z is in {layout.unit('z')}, but degrees are projected to metres")
    if "rate" in energies and layout.unit("rate") not in ("", "J/s", "W"):
        tell(f"the rate is headed {layout.unit('rate')}, so all times are in that unit")


def _station_flags(layout: Layout, options: ReadOptions, tell: Tell) -> list[bool]:
    def says_station(row: Row, role: str) -> bool:
        word = simplified(as_text(row.cell(layout.roles[role]))) if role in layout.roles else ""
        return word in STATION_WORDS

    if options.station_rows is not None:
        leading = checked_count("--station-rows", options.station_rows, least=0)
    elif "type" in layout.roles:
        leading = 0
    else:
        leading = int(layout.station_first or says_station(layout.rows[0], "id"))
        if leading:
            tell(
                f"took row {layout.rows[0].number} as the station; --station-rows 0 says it is not"
            )
    return [index < leading or says_station(row, "type") for index, row in enumerate(layout.rows)]


def _site(
    row: Row, layout: Layout, position: tuple[str, ...], energies: tuple[str, ...], mark: Mark
) -> Site:
    at = {role: parse_number(role, row.cell(layout.roles[role]), mark) for role in position}
    name = as_text(row.cell(layout.roles["id"])) if "id" in layout.roles else None
    x, y = at.get("x", at.get("lon", 0.0)), at.get("y", at.get("lat", 0.0))
    site = Site(f"row {row.number}", name, x, y, z=at.get("z"))
    for role in energies:
        cell = row.cell(layout.roles[role])
        in_percent = isinstance(cell, str) and cell.endswith("%")
        if role == "remaining" and (in_percent or layout.unit(role) == "%"):
            number = as_text(cell).rstrip("% ") if in_percent else cell
            site.remaining_share = parse_number(role, number, mark) / 100
        else:
            setattr(site, role, parse_number(role, cell, mark))
    return site
