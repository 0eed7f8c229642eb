"""TSPLIB files with planar coordinates, as Theorem 1's special case."""

import itertools
import math
import re

from ceem_mc.formats.numerals import parse_number
from ceem_mc.formats.survey import ReadOptions, Site, Survey
from ceem_mc.formats.text import Tell, located
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.instance import DEFAULT_ALPHA

_PLANAR = ("EUC_2D", "CEIL_2D")
_KEYWORD = re.compile(
    r"^\s*(EDGE_WEIGHT_TYPE\s*:|NODE_COORD_SECTION)", re.MULTILINE | re.IGNORECASE
)


def is_tsplib(text: str) -> bool:
    return bool(_KEYWORD.search(text[:10_000]))


def tsplib_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    facts, nodes = _parse(text)
    if facts.get("DIMENSION") != str(len(nodes)):
        raise InputError(
            f"DIMENSION is {facts.get('DIMENSION', 'missing')}, but the file lists {len(nodes)} "
            "nodes; is it truncated?"
        )
    station, *sensors = nodes
    tell(
        f"read as TSPLIB: node {station.id} is the station, and the rest are empty sensors that "
        "must be filled. Distances are not rounded"
    )
    # A charge worth about one leg puts efficiency near 1/2, where it tells tours apart best.
    side = max(max(axis) - min(axis) for axis in zip(*((n.x, n.y) for n in nodes), strict=True))
    capacity = options.capacity or float(f"{side / math.sqrt(len(nodes)) or 1:.1g}")
    longest_tour = 2 * sum(math.hypot(s.x - station.x, s.y - station.y) for s in sensors)
    demand = (options.alpha or DEFAULT_ALPHA) * capacity * len(sensors)
    e_max = math.ceil(demand + (options.beta or 1) * longest_tour)
    customary = {"capacity": capacity, "remaining": 0.0, "e_low": capacity, "e_max": e_max}
    stated = {"name": facts["NAME"]} if facts.get("NAME") else {}
    return Survey(sensors, [station], stated=stated, customary=customary)


def _parse(text: str) -> tuple[dict[str, str], list[Site]]:
    facts: dict[str, str] = {}
    nodes, section = [], ""
    for number, line in enumerate(text.split("\n"), 1):
        key, _, value = (part.strip() for part in line.partition(":"))
        if key.upper() == "EOF":
            break
        if key.upper().endswith("_SECTION"):
            section = key.upper()
            _check_kind(facts, section)
        elif not section:
            facts[key.upper()] = value
        elif section == "NODE_COORD_SECTION" and (words := line.split()):
            with located(f"row {number}"):
                if len(words) != 3:
                    raise InputError("a node needs a number, x and y; is the file truncated?")
                x, y = parse_number("x", words[1]), parse_number("y", words[2])
            nodes.append(Site(f"row {number}", words[0], x, y))
    _check_kind(facts, "")
    if not nodes:
        raise InputError("lists no nodes; is it truncated?")
    return facts, nodes


def _check_kind(facts: dict[str, str], section: str) -> None:
    if (kind := facts.get("TYPE", "TSP").upper()).split()[:1] != ["TSP"]:
        raise InputError(f"TSPLIB files of TYPE {kind} are not supported, only TSP")
    if (weights := facts.get("EDGE_WEIGHT_TYPE", "missing")).upper() not in _PLANAR:
        raise InputError(
            f"EDGE_WEIGHT_TYPE is {weights}, but only planar Euclidean coordinates can be read "
            f"({' or '.join(_PLANAR)})"
        )
    if section == "FIXED_EDGES_SECTION":
        raise InputError("FIXED_EDGES_SECTION is not supported")


def rounded_length(instance: Instance, plan: Plan) -> int:
    """The tours' length as TSPLIB publishes it: each edge rounded, halves upward."""
    points = {sensor.id: (sensor.x, sensor.y) for sensor in instance.sensors}
    homes = {charger.id: (charger.x, charger.y) for charger in instance.chargers}
    return sum(
        int(math.dist(a, b) + 0.5)
        for route in plan.routes
        for a, b in itertools.pairwise(
            [homes[route.charger], *(points[stop] for stop in route.path), homes[route.charger]]
        )
    )
