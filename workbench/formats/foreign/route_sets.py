"""Routing files that are rows of numbers, each with a node's position and demand.

They are those of Cordeau, Gendreau and Laporte (1997), Chao, Golden and Wasil (1996), Solomon
(1987), and the mixed fleets of Golden and others, and of Taillard.
"""

import re
from collections.abc import Callable

from ceem_mc.formats.bytes.limits import check_sensors
from ceem_mc.formats.cells.numerals import parse_number
from ceem_mc.formats.instance.routing import (
    add_durations,
    check_limits,
    mixed_fleet_survey,
    routing_survey,
)
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.survey import Site, Survey, Vehicle
from ceem_mc.ground.errors import InputError, checked_count, checked_number
from ceem_mc.problem.instance import MAX_CHARGERS

# Four counts, then pairs of limits, then longer rows.
_CORDEAU = re.compile(
    r"\s*[0-7](?:[ \t]+\d{1,99}){3}\s*\n(?:\s*[\d.]+[ \t]+[\d.]+[ \t]*\n)+\s*\d+(?:[ \t]+\S+){4}"
)
_CHAO = re.compile(r"(?i)\s*n[ \t;]+(\d{1,99})[\s;]+m[ \t;]+(\d{1,99})[\s;]+tmax[ \t;]+([^\s;]+)")
_SOLOMON = re.compile(r"(?m)^\s*VEHICLE\s+NUMBER\s+CAPACITY\s")
# Comments, two counts and four numbers, then rows of four, then a pair.
_MIXED = re.compile(
    r"(?:\s*//.*\n)*+\s*\d{1,9}[ \t]+\d{1,9}(?:[ \t]+\S+){4}[ \t]*\n"
    r"(?:\s*\d{1,9}(?:[ \t]+\S+){3}[ \t]*\n)++\s*\S+[ \t]+\S+[ \t]*\n"
)
_MULTI_DEPOT, _WITH_WINDOWS = 2, 6
_NO_RANGE = 999_999


def route_set_reader(text: str) -> Callable[[str, ReadOptions, Tell], Survey] | None:
    if _CORDEAU.match(text):
        return _cordeau_survey
    if _MIXED.match(text):
        return _mixed_survey
    if _CHAO.match(text):
        return _chao_survey
    return _solomon_survey if _SOLOMON.search(text[:2000]) else None


def _cordeau_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    kind, vehicles, customers, depots = map(int, text.split(maxsplit=4)[:4])
    if kind not in (_MULTI_DEPOT, _WITH_WINDOWS):
        raise InputError(f"is a Cordeau file of type {kind}, not of the multi-depot 2 or 6")
    check_sensors(customers)
    fleet = checked_count("the number of vehicles", vehicles * depots, most=MAX_CHARGERS)
    _, *rows = _numbered_rows(text)
    if len(rows) != customers + 2 * depots or {len(words) for _, words in rows[:depots]} != {2}:
        raise InputError(
            f"its first row announces {customers} customers and {depots} depots, which take "
            f"{customers + 2 * depots} rows, but {len(rows)} follow; is it truncated?"
        )
    durations, capacities = zip(
        *([parse_number("a limit", word) for word in words] for _, words in rows[:depots]),
        strict=True,
    )
    limits = {
        "depots that differ in their limit on a route's duration": len(set(durations)) > 1,
        "time windows": kind == _WITH_WINDOWS,
    }
    tell("read as a Cordeau file; ignored the visit patterns")
    check_limits(filter(limits.get, limits), options, tell)
    sites = [_customer(number, words, 4, 3) for number, words in rows[depots:]]
    survey = routing_survey(sites[:customers], sites[customers:], max(capacities), fleet)
    for depot, capacity in zip(survey.stations, capacities, strict=True):
        depot.vehicle = Vehicle(
            depot.place, {"e_max": capacity} if len(set(capacities)) > 1 else {}
        )
    add_durations(survey, max(durations), options, tell)
    return survey


def _mixed_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    """With a service time, the range limits a route's length plus its service, as in CVRP."""
    (_, head), *rows = (row for row in _numbered_rows(text) if not row[1][0].startswith("//"))
    count, kinds = int(head[0]), int(head[1])
    check_sensors(count)
    if [len(words) for _, words in rows] != [4] * min(kinds, len(rows)) + [2] + [3] * count:
        raise InputError(
            f"its first row announces {kinds} kinds of vehicle and {count} customers, but the "
            f"{len(rows)} rows that follow are not those and a depot; is it truncated?"
        )
    longest, service = parse_number("the range", head[2]), parse_number("the service time", head[3])
    longest = 0.0 if longest >= _NO_RANGE else longest
    fleet, limit = [], {"range": longest} if longest and not service else {}
    for number, (vehicles, *words) in rows[:kinds]:
        with located(place := f"row {number}"):
            own = {
                key: parse_number(key, w)
                for key, w in zip(("e_max", "launch", "beta"), words, strict=True)
            }
        fleet.append(Vehicle(place, own | limit, count=int(vehicles)))
    depot, *customers = (
        _customer(number, [str(node), *words, "0"], 3)
        for node, (number, words) in enumerate(rows[kinds:])
    )
    for site in customers:
        site.service = service
    tell("read as a mixed fleet: capacities, fixed costs and costs for distance")
    survey = mixed_fleet_survey(customers, [depot], fleet)
    add_durations(survey, 0.0 if limit else longest, options, tell)
    return survey


def _chao_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    """Team orienteering: collect the most score in time."""
    header = _CHAO.match(text)
    assert header
    count, vehicles = int(header[1]), int(header[2])
    period = checked_number("tmax", parse_number("tmax", header[3]), above=0)
    check_sensors(count - 2)
    blanked = "\n" * header[0].count("\n") + text[header.end() :]
    rows = _numbered_rows(blanked.replace(";", " "))
    if len(rows) != count or count < 3:
        raise InputError(
            f"n is {count}, and {len(rows)} points follow; it needs a start, a point or more to "
            "visit, and an end. Is it truncated?"
        )
    if odd := [number for number, words in rows if len(words) != 3]:
        raise InputError(f"row {odd[0]}: a point needs x, y and a score; is the file truncated?")
    start, *points, end = (
        _customer(number, [str(node), *words], 3) for node, (number, words) in enumerate(rows, 1)
    )
    if (start.x, start.y) != (end.x, end.y):
        raise InputError(
            f"its routes start at ({start.x:g}, {start.y:g}) and end at ({end.x:g}, {end.y:g}), "
            "but a charger returns to its station"
        )
    if start.demand or end.demand:
        raise InputError("its start or end has a score, which no charger can collect; write 0")
    scores = [site.demand or 0.0 for site in points]
    # No sensor is empty, so none needs rescue.
    capacity = max(scores) + 1
    for site in points:
        site.capacity = capacity
    tell("read as team orienteering: a sensor's room is its score, and the objective is charge")
    stated = {"e_max": sum(scores) or 1.0, "e_low": 0.0, "alpha": 1.0, "beta": 1.0, "theta": 0.0}
    survey = Survey(points, [start], stated=stated, fleet=vehicles, timing={"objective": "charge"})
    add_durations(survey, period, options, tell)
    return survey


def _solomon_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    rows = _numbered_rows(text)
    start = next(index for index, (_, words) in enumerate(rows) if words[0] == "VEHICLE")
    numeric = [(number, words) for number, words in rows[start:] if words[0].isdecimal()]
    if len(numeric) < 3 or len(numeric[0][1]) != 2:
        raise InputError("needs the vehicles' number and capacity, a depot and customers")
    (_, (vehicles, capacity)), *table = numeric
    check_sensors(len(table) - 1)
    if stray := [n for n, words in rows if n > table[0][0] and len(words) != 7]:
        raise InputError(f"row {stray[0]}: a customer needs 7 numbers; is the file truncated?")
    tell("read as a Solomon file")
    check_limits(["time windows"], options, tell)
    depot, *customers = (_customer(number, words, 3, 6) for number, words in table)
    survey = routing_survey(customers, [depot], parse_number("CAPACITY", capacity), int(vehicles))
    add_durations(survey, 0.0, options, tell)
    return survey


def _numbered_rows(text: str) -> list[tuple[int, list[str]]]:
    return [(n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.split())]


def _customer(number: int, words: list[str], demand_at: int, service_at: int = 0) -> Site:
    with located(f"row {number}"):
        if len(words) <= max(demand_at, service_at):
            raise InputError("has too few numbers; is the file truncated?")
        x, y = parse_number("x", words[1]), parse_number("y", words[2])
        demand = parse_number("demand", words[demand_at])
        service = parse_number("the service time", words[service_at]) if service_at else None
    return Site(f"row {number}", words[0], x, y, demand=demand, service=service, order=number)
