"""The team-orienteering files of Chao, Golden and Wasil (1996): collect the most score in time."""

import re

from ceem_mc.formats.bytes.limits import check_sensors
from ceem_mc.formats.cells.numerals import parse_number
from ceem_mc.formats.instance.routing import add_durations, check_vehicles, customer, numbered_rows
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Survey
from ceem_mc.ground.errors import InputError, checked_number

_HEADER = re.compile(
    r"\s*n[ \t;]+(\d{1,99})[\s;]+m[ \t;]+(\d{1,99})[\s;]+tmax[ \t;]+([^\s;]+)", re.I
)


def is_chao(text: str) -> bool:
    return bool(_HEADER.match(text))


def chao_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    header = _HEADER.match(text)
    assert header
    count, vehicles = int(header[1]), int(header[2])
    period = checked_number("tmax", parse_number("tmax", header[3]), above=0)
    check_sensors(count - 2)
    check_vehicles(vehicles)
    blanked = "\n" * header[0].count("\n") + text[header.end() :]
    rows = numbered_rows(blanked.replace(";", " "))
    if len(rows) != count or count < 3:
        raise InputError(
            f"n is {count}, and {len(rows)} points follow; it needs a start, a point or more to "
            "visit, and an end. Is it truncated?"
        )
    if odd := [number for number, words in rows if len(words) != 3]:
        raise InputError(f"row {odd[0]}: a point needs x, y and a score; is the file truncated?")
    start, *points, end = (
        customer(number, [str(node), *words], 3) for node, (number, words) in enumerate(rows, 1)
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
