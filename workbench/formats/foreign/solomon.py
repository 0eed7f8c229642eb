"""Solomon's files of routing with time windows (1987)."""

import re

from ceem_mc.formats.bytes.limits import check_sensors
from ceem_mc.formats.cells.numerals import parse_number
from ceem_mc.formats.instance.routing import (
    add_durations,
    check_limits,
    customer,
    numbered_rows,
    routing_survey,
)
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Survey
from ceem_mc.ground.errors import InputError


def is_solomon(text: str) -> bool:
    return bool(re.search(r"^\s*VEHICLE\s+NUMBER\s+CAPACITY\s", text[:2000], re.MULTILINE))


def solomon_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    rows = numbered_rows(text)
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
    depot, *customers = (customer(number, words, 3, 6) for number, words in table)
    survey = routing_survey(
        customers, [depot], parse_number("CAPACITY", capacity), int(vehicles), tell
    )
    add_durations(survey, 0.0, options, tell)
    return survey
