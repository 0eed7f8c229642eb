"""The multi-depot files of Cordeau, Gendreau and Laporte (1997)."""

import re

from ceem_mc.formats.bytes.limits import check_sensors
from ceem_mc.formats.cells.numerals import parse_number
from ceem_mc.formats.instance.routing import (
    add_durations,
    check_limits,
    check_vehicles,
    customer,
    numbered_rows,
    routing_survey,
)
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.survey import Survey
from ceem_mc.ground.errors import InputError

_MULTI_DEPOT, _WITH_WINDOWS = 2, 6
_OTHER_TYPES = ("single-depot", "periodic", "", "site-dependent")


def is_cordeau(text: str) -> bool:
    """Four counts, then pairs of limits, then longer rows."""
    gap, number = r"[ \t]+", r"[\d.]+"
    counts, limits = rf"[0-7](?:{gap}\d{{1,99}}){{3}}", rf"{number}{gap}{number}"
    return bool(re.match(rf"\s*{counts}\s*\n(?:\s*{limits}[ \t]*\n)+\s*\d+(?:{gap}\S+){{4}}", text))


def cordeau_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    kind, vehicles, customers, depots = map(int, text.split(maxsplit=4)[:4])
    if kind not in (_MULTI_DEPOT, _WITH_WINDOWS):
        raise InputError(
            f"is a Cordeau file of type {kind} ({_OTHER_TYPES[kind % 4]}); only the multi-depot "
            f"types {_MULTI_DEPOT} and {_WITH_WINDOWS} can be read"
        )
    check_sensors(customers)
    check_vehicles(vehicles * depots)
    _, *rows = numbered_rows(text)
    if len(rows) != customers + 2 * depots or {len(words) for _, words in rows[:depots]} != {2}:
        raise InputError(
            f"its first row announces {customers} customers and {depots} depots, which take "
            f"{customers + 2 * depots} rows, but {len(rows)} follow; is it truncated?"
        )
    durations, capacities = zip(
        *([parse_number("a limit", word) for word in words] for _, words in rows[:depots]),
        strict=True,
    )
    if len(set(capacities)) > 1:
        raise InputError(
            "its depots' vehicles differ in capacity, but all chargers share one e_max"
        )
    limits = {
        "depots that differ in their limit on a route's duration": len(set(durations)) > 1,
        "time windows": kind == _WITH_WINDOWS,
    }
    tell("read as a Cordeau file; ignored the visit patterns")
    check_limits(filter(limits.get, limits), options, tell)
    sites = [customer(number, words, 4, 3) for number, words in rows[depots:]]
    survey = routing_survey(
        sites[:customers], sites[customers:], capacities[0], vehicles * depots, tell
    )
    add_durations(survey, max(durations), options, tell)
    return survey
