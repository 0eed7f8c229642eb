"""Read a plan from a table with a row for each stop."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ceem_mc.formats.cells.grid import Grid, Row, as_text, tidy_rows
from ceem_mc.formats.cells.numerals import Mark, decimal_mark, parse_number
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.framing import (
    TITLE_ROWS,
    body_under,
    is_summary_word,
    tell_skipped,
    with_units,
)
from ceem_mc.formats.roles.labels import respelt
from ceem_mc.formats.roles.names import (
    STATION_RANK,
    Vocabulary,
    candidates,
    match_header,
    simplified,
)
from ceem_mc.formats.roles.units import suits, unit_of
from ceem_mc.ground.errors import InputError, misspelling
from ceem_mc.ground.spreadsheet import guarded, in_xml
from ceem_mc.ground.wording import quoted
from ceem_mc.problem import Charger, Instance, Sensor

_COLUMNS: Vocabulary = {
    "charger": ({"charger", "chargerid", "vehicle"},),
    "order": ({"order", "stop", "step", "sequence"},),
    "sensor": ({"sensor", "sensorid", "node", "nodeid"},),
    "x": ({"x"},),
    "y": ({"y"},),
    "energy": ({"energy", "amount"},),
}
_NEEDED = {"charger", "sensor"}
_Sites = dict[str, Sensor | Charger]
# A row, and its sensor unless it is at the station.
_Stop = tuple[Row, str | None]


def itinerary_plan(
    grid: Grid, instance: Instance, decimal: Mark | None, tell: Tell
) -> dict[str, Any]:
    """A mapping with "routes". One whose energies are all blank has none."""
    chargers, sensors = _by_cell(instance.chargers), _by_cell(instance.sensors)
    roles, rows, heading = _roles_and_rows(grid, chargers, sensors, tell)
    factor = _energy_factor(heading, instance, tell)
    numeric = [roles[role] for role in ("x", "y", "energy") if role in roles]
    cells = ((row.place, row.cell(column)) for row in rows for column in numeric)
    mark = decimal or decimal_mark(cells, dots_are_decimal=grid.separator != ";")
    span = max(
        max(axis) - min(axis) for axis in zip(*((s.x, s.y) for s in instance.sensors), strict=True)
    )
    stops: defaultdict[str, dict[float, _Stop]] = defaultdict(dict)
    energy: defaultdict[str, dict[str, float]] = defaultdict(dict)
    blanks: dict[str, Row] = {}
    for row in rows:
        cell = {"energy": ""} | {role: row.cell(column) for role, column in roles.items()}
        with located(row.place):
            charger = _known("charger", as_text(cell["charger"]), chargers)
            is_home = _is_home(as_text(cell["sensor"]), charger, chargers, sensors)
            site = charger if is_home else _known("sensor", as_text(cell["sensor"]), sensors)
            if cell.get("x", "") != "" and cell.get("y", "") != "":
                x, y = parse_number("x", cell["x"], mark), parse_number("y", cell["y"], mark)
                _check_position(site, x, y, span)
            if (order := cell.get("order", float(row.number))) != "":
                order = parse_number("order", order, mark)
                if order in stops[charger.id]:
                    raise InputError(f"charger {charger.id!r} has two stops of order {order:g}")
                stops[charger.id][order] = row, None if is_home else site.id
            given = energy[charger.id]
            if is_home:
                if cell["energy"] not in ("", "-") and parse_number("energy", cell["energy"], mark):
                    raise InputError(f"{cell['sensor']!r} is no sensor, so it can take no energy")
            elif cell["energy"] != "":
                amount = factor * parse_number("energy", cell["energy"], mark)
                given[site.id] = given.get(site.id, 0.0) + amount
            # A return visit may be blank.
            elif site.id not in given:
                blanks.setdefault(charger.id, row)
    if partly_given := [row.place for charger_id, row in blanks.items() if energy[charger_id]]:
        raise InputError(
            f"{partly_given[0]}: energy is blank; give it at all of a route's stops or none"
        )
    routes = [
        {"charger": id_, "path": _path(stops[id_], instance), "energy": energy[id_] or None}
        for id_ in (charger.id for charger in instance.chargers)
    ]
    return {"routes": routes}


def _is_home(name: str, charger: Sensor | Charger, chargers: _Sites, sensors: _Sites) -> bool:
    """Routing programs call the depot 0."""
    is_usual = name in ("", "0") or simplified(name) in (*STATION_RANK, "home")
    return name not in sensors and (is_usual or chargers.get(name) is charger)


def _path(stops: dict[float, _Stop], instance: Instance) -> list[str]:
    ordered = [stops[order] for order in sorted(stops)]
    visits = [number for number, (_, sensor) in enumerate(ordered) if sensor is not None]
    for row, sensor in ordered[visits[0] : visits[-1]] if visits else ():
        if sensor is None and instance.rules.travel == "tour":
            raise InputError(f"{row.place}: the route passes its station, but must be one tour")
    return [sensor for _, sensor in ordered if sensor is not None]


def _roles_and_rows(
    grid: Grid, chargers: _Sites, sensors: _Sites, tell: Tell
) -> tuple[dict[str, int], list[Row], str]:
    """Also the heading of the energies, with its unit."""
    opening = enumerate(grid.rows[:TITLE_ROWS])
    start = next((n for n, row in opening if set(candidates(row.texts, _COLUMNS)) >= _NEEDED), None)
    if start is None:
        raise InputError(
            "an itinerary needs a header with charger, sensor and, if it has them, energy"
        )
    header = grid.rows[start]
    roles = match_header(header.texts, _COLUMNS, "rename one")

    def is_stop(row: Row) -> bool:
        charger, sensor = (as_text(row.cell(roles[role])) for role in ("charger", "sensor"))
        return charger in chargers and sensor in sensors

    def is_subtotal(row: Row) -> bool:
        return not is_stop(row) and any(map(is_summary_word, row.texts))

    tell_skipped(grid.rows[:start], "title", tell)
    rows, units, _ = body_under(header, grid.rows[start + 1 :], tell, is_stop)
    tell_skipped(list(filter(is_subtotal, rows)), "summary", tell)
    rows = [row for row in rows if not is_subtotal(row)]
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise InputError(f"{row.place} has more cells than the header")
    if "energy" not in roles and (hint := misspelling("energy", header.texts)):
        raise InputError(f"there is no column energy{hint}")
    if unused := [name for n, name in enumerate(header.texts) if name and n not in roles.values()]:
        tell(f"ignored {quoted(unused, 30)}")
    energy = roles.get("energy")
    return roles, rows, "" if energy is None else with_units(header.texts, units)[energy]


def _energy_factor(heading: str, instance: Instance, tell: Tell) -> float:
    if not suits(unit := unit_of(heading), "energy"):
        raise InputError(f"{heading!r} is in {unit.name}, but must be what a charger spends")
    if unit.name not in ("", "J") and not (unit.kind and instance.units.energy):
        cause = "the instance names no unit; --units does" if unit.kind else "we know no such unit"
        raise InputError(f"its energies are in {unit.name}, but {cause}")
    if (factor := instance.units.factor(unit, "the energy")) != 1:
        tell(f"converted the energies from {unit.name} to {instance.units.energy}")
    return factor


def _by_cell(sites: Sequence[Sensor | Charger]) -> _Sites:
    """By each form that an id can take in a cell: as we write it, or as it is."""
    found: _Sites = {}
    for spell in (in_xml, str, guarded):
        # Cells are trimmed, so an id with outer spaces yields to one without.
        for site in sorted(sites, key=lambda site: site.id == site.id.strip()):
            for row in tidy_rows([(0, [spell(site.id)])]):
                found[as_text(row.cells[0])] = site
    return found


def _known(kind: str, name: str, sites: _Sites) -> Sensor | Charger:
    name = name if name in sites else respelt([name], sites).get(name, name)
    if name not in sites:
        raise InputError(
            f"unknown {kind} {name!r}; the instance's ids look like {next(iter(sites))!r}"
        )
    return sites[name]


def _check_position(sensor: Sensor | Charger, x: float, y: float, span: float) -> None:
    """Catches ids that are off by one, and lets rounded coordinates through."""
    rounding = 0.71 if x.is_integer() and y.is_integer() else 0.08
    if math.hypot(x - sensor.x, y - sensor.y) > rounding + 1e-3 * span + 1e-5 * math.hypot(x, y):
        raise InputError(f"{sensor.id!r} is at ({sensor.x:g}, {sensor.y:g}), not at ({x:g}, {y:g})")
