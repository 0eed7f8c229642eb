"""A plan as a CSV table, a row for each stop, for programs in other languages."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ceem_mc.formats.grid import Grid, Row, as_text, tidy_rows
from ceem_mc.formats.headers import Vocabulary, candidates, match_header
from ceem_mc.formats.numerals import Mark, decimal_mark, parse_number
from ceem_mc.formats.spreadsheet import csv_text, guarded
from ceem_mc.formats.text import located
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Charger, Instance, Plan, Route, Sensor

_COLUMNS: Vocabulary = {
    "charger": ({"charger", "chargerid", "vehicle"},),
    "order": ({"order", "stop", "step", "sequence"},),
    "sensor": ({"sensor", "sensorid", "node", "nodeid"},),
    "x": ({"x"},),
    "y": ({"y"},),
    "energy": ({"energy", "amount"},),
}
_NEEDED = {"charger", "sensor", "energy"}


def itinerary_text(instance: Instance, plan: Plan) -> str:
    """A repeated stop has its energy at the first visit. A charge off the path has no order."""
    sensors = {sensor.id: sensor for sensor in instance.sensors}

    def stops(route: Route) -> Iterator[list[object]]:
        unspent = dict(route.energy)
        off_path = [(None, stop) for stop in unspent.keys() - route.path]
        for order, stop in (*enumerate(route.path, 1), *sorted(off_path, key=str)):
            sensor = sensors[stop]
            yield [route.charger, order, stop, sensor.x, sensor.y, unspent.pop(stop, 0.0)]

    return csv_text(list(_COLUMNS), (row for route in plan.routes for row in stops(route)))


def itinerary_plan(grid: Grid, instance: Instance, decimal: Mark | None) -> Plan:
    roles, rows = _header_and_rows(grid)
    numeric = [roles[role] for role in ("x", "y", "energy") if role in roles]
    cells = ((row.number, row.cell(column)) for row in rows for column in numeric)
    mark = decimal or decimal_mark(cells, dots_are_decimal=grid.separator != ";")
    chargers, sensors = _by_cell(instance.chargers), _by_cell(instance.sensors)
    span = max(
        max(axis) - min(axis) for axis in zip(*((s.x, s.y) for s in instance.sensors), strict=True)
    )
    stops: defaultdict[str, dict[float, str]] = defaultdict(dict)
    energy: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for row in rows:
        cell = {role: row.cell(column) for role, column in roles.items()}
        with located(f"row {row.number}"):
            charger = _known("charger", as_text(cell["charger"]), chargers).id
            sensor = _known("sensor", as_text(cell["sensor"]), sensors)
            if cell.get("x", "") != "" and cell.get("y", "") != "":
                x, y = parse_number("x", cell["x"], mark), parse_number("y", cell["y"], mark)
                _check_position(sensor, x, y, span)
            if (order := cell.get("order", float(row.number))) != "":
                order = parse_number("order", order, mark)
                if order in stops[charger]:
                    raise InputError(f"charger {charger!r} has two stops of order {order:g}")
                stops[charger][order] = sensor.id
            if (
                cell["energy"] != "" or sensor.id not in energy[charger]
            ):  # A return visit may be blank.
                amount = parse_number("energy", cell["energy"], mark)
                energy[charger][sensor.id] = energy[charger].get(sensor.id, 0.0) + amount
    return Plan(
        [
            Route(each.id, [stop for _, stop in sorted(stops[each.id].items())], energy[each.id])
            for each in instance.chargers
        ]
    )


def _header_and_rows(grid: Grid) -> tuple[dict[str, int], list[Row]]:
    for index, row in enumerate(grid.rows[:100]):
        names = [as_text(cell) for cell in row.cells]
        if set(candidates(names, _COLUMNS)) >= _NEEDED:
            rows = grid.rows[index + 1 :]
            for each in rows:
                if len(each.cells) > len(names):
                    raise InputError(f"row {each.number} has more cells than the header")
            return match_header(names, _COLUMNS, "rename one"), rows
    raise InputError("an itinerary needs a header with charger, order, sensor and energy")


def _by_cell(sites: Sequence[Sensor | Charger]) -> dict[str, Sensor | Charger]:
    """By each form that an id can take in a cell: as we write it, or as it is."""
    found: dict[str, Sensor | Charger] = {}
    for spell in (str, guarded):
        # Cells are trimmed, so an id with outer spaces yields to one without.
        for site in sorted(sites, key=lambda site: site.id == site.id.strip()):
            for row in tidy_rows([(0, [spell(site.id)])]):
                found[as_text(row.cells[0])] = site
    return found


def _known(kind: str, name: str, sites: dict[str, Sensor | Charger]) -> Sensor | Charger:
    if name not in sites:
        raise InputError(
            f"unknown {kind} {name!r}; the instance's ids look like {next(iter(sites))!r}"
        )
    return sites[name]


def _check_position(sensor: Sensor | Charger, x: float, y: float, span: float) -> None:
    """Catches ids that are off by one, and lets rounded coordinates through."""
    rounding = 0.71 if x.is_integer() and y.is_integer() else 0.08
    if math.hypot(x - sensor.x, y - sensor.y) > rounding + 1e-3 * span + 1e-5 * math.hypot(x, y):
        raise InputError(
            f"sensor {sensor.id!r} is at ({sensor.x:g}, {sensor.y:g}), not at ({x:g}, {y:g})"
        )
