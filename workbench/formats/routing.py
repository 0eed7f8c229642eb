"""Vehicle routing as a special case, and Cordeau's and Solomon's files of it.

With alpha = 1, theta = 0, and e_max = e_low = every capacity = the vehicle's, a sensor that lacks
its demand must get exactly that. The best plan is then the shortest.
"""

import re
from collections.abc import Iterable

from ceem_mc.formats.numerals import parse_number
from ceem_mc.formats.survey import ReadOptions, Site, Survey
from ceem_mc.formats.text import Tell, located
from ceem_mc.ground.errors import InputError, checked_number

_MULTI_DEPOT, _WITH_WINDOWS = 2, 6
_OTHER_TYPES = ("single-depot", "periodic", "", "site-dependent")


def routing_survey(
    customers: list[Site], depots: list[Site], capacity: float, vehicles: int, tell: Tell
) -> Survey:
    checked_number("the vehicles' capacity", capacity, above=0)
    for site in customers:
        site.capacity = capacity
    tell(
        f"vehicle routing: each customer is a sensor that must get its demand, and each of "
        f"{vehicles} vehicles a charger of {capacity:g} that may stay home"
    )
    stated = {"e_max": capacity, "e_low": capacity, "alpha": 1.0, "beta": 1.0, "theta": 0.0}
    return Survey(customers, depots, stated=stated, fleet=vehicles)


def check_limits(limits: Iterable[str], options: ReadOptions, tell: Tell) -> None:
    if not (named := " and ".join(limits)):
        return
    if not options.ignore_limits:
        raise InputError(
            f"has {named}, which the model lacks; --ignore-limits reads it without, as an easier "
            "problem whose optimum may be below the published one"
        )
    tell(f"ignored {named}, so the published optimum does not apply")


def _numbered_rows(text: str) -> list[tuple[int, list[str]]]:
    return [(n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.split())]


def _site(number: int, words: list[str], demand_at: int) -> Site:
    with located(f"row {number}"):
        if len(words) <= demand_at:
            raise InputError("has too few numbers; is the file truncated?")
        x, y = parse_number("x", words[1]), parse_number("y", words[2])
        demand = parse_number("demand", words[demand_at])
    return Site(f"row {number}", words[0], x, y, demand=demand)


def is_cordeau(text: str) -> bool:
    """Four counts, then pairs of limits, then longer rows."""
    gap, number = r"[ \t]+", r"[\d.]+"
    counts, limits = rf"[0-7](?:{gap}\d+){{3}}", rf"{number}{gap}{number}"
    return bool(re.match(rf"\s*{counts}\s*\n(?:\s*{limits}[ \t]*\n)+\s*\d+(?:{gap}\S+){{4}}", text))


def cordeau_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    (_, counts), *rows = _numbered_rows(text)
    kind, vehicles, customers, depots = map(int, counts)
    if kind not in (_MULTI_DEPOT, _WITH_WINDOWS):
        raise InputError(
            f"is a Cordeau file of type {kind} ({_OTHER_TYPES[kind % 4]}); only the multi-depot "
            f"types {_MULTI_DEPOT} and {_WITH_WINDOWS} can be read"
        )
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
        f"a limit of {max(durations):g} on each route's duration": any(durations),
        "time windows": kind == _WITH_WINDOWS,
    }
    tell("read as a Cordeau file")
    check_limits(filter(limits.get, limits), options, tell)
    sites = [_site(number, words, 4) for number, words in rows[depots:]]
    return routing_survey(
        sites[:customers], sites[customers:], capacities[0], vehicles * depots, tell
    )


def is_solomon(text: str) -> bool:
    return bool(re.search(r"^\s*VEHICLE\s+NUMBER\s+CAPACITY\s", text[:2000], re.MULTILINE))


def solomon_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    rows = _numbered_rows(text)
    numeric = [(number, words) for number, words in rows[1:] if words[0].isdecimal()]
    if len(numeric) < 3 or len(numeric[0][1]) != 2:
        raise InputError("needs the vehicles' number and capacity, a depot and customers")
    (_, (vehicles, capacity)), *table = numeric
    if stray := [n for n, words in rows if n > table[0][0] and len(words) != 7]:
        raise InputError(f"row {stray[0]}: a customer needs 7 numbers; is the file truncated?")
    tell("read as a Solomon file")
    check_limits(["time windows"], options, tell)
    depot, *customers = (_site(number, words, 3) for number, words in table)
    return routing_survey(
        customers, [depot], parse_number("CAPACITY", capacity), int(vehicles), tell
    )
