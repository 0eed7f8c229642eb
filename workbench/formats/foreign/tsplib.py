"""Files in TSPLIB's syntax: a tour, as Theorem 1's special case, or capacitated routing."""

import itertools
import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ceem_mc.formats.bytes.limits import check_sensors, read_bytes
from ceem_mc.formats.bytes.text import decode
from ceem_mc.formats.cells.numerals import is_numeral, parse_number
from ceem_mc.formats.foreign import tsplib_weights
from ceem_mc.formats.foreign.solutions import cost_of
from ceem_mc.formats.foreign.tsplib_weights import RULES, STRAIGHT
from ceem_mc.formats.instance.ample_fleet import ample_fleet
from ceem_mc.formats.instance.matrices import settled
from ceem_mc.formats.instance.routing import (
    add_durations,
    check_limits,
    mixed_fleet_survey,
    routing_survey,
)
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.survey import Site, Survey, Vehicle
from ceem_mc.ground.errors import InputError, check_choice, checked_count
from ceem_mc.ground.files import PathLike
from ceem_mc.ground.wording import quoted
from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.distances import Matrix, check_sites
from ceem_mc.problem.instance import DEFAULT_ALPHA, MAX_CHARGERS, MAX_SENSORS

_TOURS = ("TSP", "ATSP")
_ROUTING = ("CVRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "OVRP", "HFVRP", "HVRP")
# The sections with a number for each vehicle, and the key of a charger that each gives.
_OF_VEHICLES = {
    "CAPACITY": "e_max",
    "VEHICLES_FIXED_COST": "launch",
    "VEHICLES_UNIT_DISTANCE_COST": "beta",
}
_NODE_SECTIONS = {"NODE_COORD", "DISPLAY_DATA", "DEPOT", "SERVICE_TIME"}
_ROUTING_PARTS = {"DEMAND", "VEHICLES", "VEHICLES_DEPOT", *_OF_VEHICLES}
# These give a plan more freedom, so that without them the problem would be harder.
_FREEDOMS = re.compile("PRIZE|RELOAD|GROUP|GTSP|SET|CAPACIT|OPTIONAL|SATELLITE|STATION")
_LIMITS = {"TIME_WINDOW": "time windows", "FIXED_EDGES": "fixed edges (FIXED_EDGES_SECTION)"}
_DURATIONS = ("DISTANCE", "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION")
_LIMITING_KEY = re.compile("MAX|LIMIT|CAPACITY|VEHICLE|TRUCK|SALESM|DURATION|COST")
_DESCRIBING_KEY = re.compile("NAME|COMMENT|DIMENSION|SERVICE_TIME|.*(TYPE|FORMAT)")
Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class _File:
    """`sections` are named without _SECTION, and hold each row's number and words."""

    facts: dict[str, str]
    sections: dict[str, Rows]

    @classmethod
    def of(cls, text: str) -> "_File":
        file, rows = cls({}, {}), None
        for number, line in enumerate(text.split("\n"), 1):
            key, colon, value = (part.strip() for part in line.partition(":"))
            if (name := key.upper()) == "EOF":
                break
            if name.endswith("_SECTION"):
                rows = file.sections.setdefault(name.removesuffix("_SECTION"), [])
                rows += [(number, value.split())] if value else []
            elif colon and not key[:1].isdigit():
                if name != "COMMENT" and file.facts.get(name, value) != value:
                    raise InputError(f"row {number}: {name:.40} is given twice")
                earlier = file.facts.get(name, "") if name == "COMMENT" else ""
                file.facts[name] = f"{earlier} {value}".strip()
            elif key and rows is not None:
                rows.append((number, line.split()))
            elif re.match(r"[^#]*\d", key):
                raise InputError(f"row {number} has a number, but no KEY: or section before it")
        return file

    def word(self, key: str, default: str = "missing") -> str:
        return (self.facts.get(key, "").upper().split() or [default])[0]

    def count(self, key: str) -> int:
        if not self.word(key).isdecimal() or len(self.word(key)) > 9:
            raise InputError(f"{key} is {self.facts.get(key, 'missing'):.40}, not a whole number")
        return int(self.word(key))

    def number(self, key: str) -> float:
        """0 if it is missing."""
        return parse_number(key, self.facts.get(key) or "0")

    def table(self, section: str, *columns: str) -> dict[str, tuple[int, list[float]]]:
        """Each node's row and numbers. A name may follow them."""
        rows, table = self.sections.get(section, []), dict[str, tuple[int, list[float]]]()
        for number, (node, *words) in rows:
            with located(f"row {number}"):
                is_named = not all(map(is_numeral, words[len(columns) :]))
                if len(words) != len(columns) and not is_named:
                    doubt = "is the file truncated?" if len(words) < len(columns) else "it has more"
                    raise InputError(f"a node needs a number, {' and '.join(columns)}; {doubt}")
                if node in table:
                    raise InputError(f"the id {node!r} is repeated from row {table[node][0]}")
                table[node] = number, list(map(parse_number, columns, words))
        if len(table) != self.count("DIMENSION"):
            raise InputError(
                f"DIMENSION is {self.count('DIMENSION')}, but {section}_SECTION lists {len(table)} "
                "nodes; is it truncated?"
            )
        return table


def is_tsplib(text: str) -> bool:
    keyword = r"^\s*(EDGE_WEIGHT_TYPE\s*:|NODE_COORD_SECTION)"
    return bool(re.search(keyword, text[:10_000], re.MULTILINE | re.IGNORECASE))


def tsplib_survey(text: str, options: ReadOptions, tell: Tell) -> Survey:
    _check_header(text)
    file = _File.of(text)
    kind = file.word("TYPE", "CVRP" if "DEMAND" in file.sections else "TSP")
    if kind not in (*_TOURS, *_ROUTING):
        raise InputError(
            f"TSPLIB files of TYPE {kind} are not supported, only TSP, ATSP, CVRP, OVRP and HFVRP"
        )
    check_choice("EDGE_WEIGHT_TYPE", weights := file.word("EDGE_WEIGHT_TYPE"), [*RULES, "EXPLICIT"])
    if "EDGE_WEIGHT" in file.sections and weights != "EXPLICIT":
        raise InputError("lists its distances, so its EDGE_WEIGHT_TYPE must be EXPLICIT")
    limits = _limits(file, kind, tell)
    nodes, is_placed = _nodes(file, weights)
    depots = _depots(file, nodes)
    _add_service(file, nodes, depots)
    if file.number("VEHICLES_MAX_DISTANCE") and any(node.service for node in nodes):
        limits.append("a limit on each route's length without its service (VEHICLES_MAX_DISTANCE)")
    check_limits(limits, options, tell)
    order = [*(n for n in range(len(nodes)) if n not in depots), *depots]
    sensors, stations = [nodes[n] for n in order[: -len(depots)]], [nodes[n] for n in depots]
    matrix = None
    if weights not in STRAIGHT:
        names = [str(node.id) for node in nodes]
        matrix = settled(_weights(file, weights, nodes), names, options.symmetric, tell)
        matrix = matrix[np.ix_(order, order)]
    tell(
        f"read as TSPLIB, with stations at node {', '.join(str(s.id) for s in stations)}. "
        + ("Distances are not rounded" if matrix is None else f"Distances are its {weights} ones")
    )
    if kind in _ROUTING:
        survey = _routing(file, sensors, stations, options)
    else:
        survey = _tour(sensors, stations, matrix, options)
    survey.distances, survey.has_positions = matrix, is_placed
    # Nothing else would tell a .tour that the first node is not the depot.
    survey.charger_suffix = f"@{stations[0].id}" * (depots == [len(sensors)])
    add_durations(survey, min(filter(None, map(file.number, _DURATIONS)), default=0), options, tell)
    if kind in _ROUTING and not survey.vehicles and survey.fleet is options.chargers is None:
        survey.fleet = ample_fleet(survey, options, tell, is_open=kind == "OVRP")
    if kind == "OVRP":
        survey.timing["objective"] = "travel"
        for depot in () if survey.vehicles else stations:
            depot.vehicle = Vehicle(depot.place, {"returns": False})
    survey.stated |= {"name": file.facts["NAME"]} if file.facts.get("NAME") else {}
    return survey


def _check_header(text: str) -> None:
    """Before the sections are split into words, which take fifty times the memory."""
    size, weights = (
        re.search(rf"(?im)^[^\S\n]*{key}[^\S\n]*:[^\S\n]*({value})\b", text)
        for key, value in (("DIMENSION", r"\d{1,99}"), ("EDGE_WEIGHT_TYPE", r"\w+"))
    )
    nodes = int(size[1]) if size else 0
    if weights and weights[1].upper() in {*RULES, "EXPLICIT"} - {*STRAIGHT}:
        check_sites(nodes)
    if nodes > MAX_SENSORS:
        depots = re.search(r"(?is)DEPOT_SECTION[\s:]*(.*?)(?:\s-1\s|\sEOF|\w+_SECTION|\Z)", text)
        check_sensors(nodes - max(1, len(depots[1].split()) if depots else 0))


def _limits(file: _File, kind: str, tell: Tell) -> list[str]:
    """Those that the model lacks. Whatever else goes unused is told."""
    read = {*_NODE_SECTIONS, *_ROUTING_PARTS, *_DURATIONS, "EDGE_WEIGHT"}
    unknown = [name for name in file.sections if name not in read]
    if freedom := next(filter(_FREEDOMS.search, unknown), None):
        raise InputError(
            f"has a {freedom:.40}_SECTION, which the model lacks. It may allow plans that we do "
            "not, so --ignore-limits cannot drop it"
        )
    used = read - _ROUTING_PARTS if kind in _TOURS else read
    keys = [key for key in file.facts if key not in used and not _DESCRIBING_KEY.fullmatch(key)]
    if unused := [f"{name}_SECTION" for name in file.sections if name not in used] + keys:
        tell(f"ignored {quoted(unused, 12)}")
    numbers = [key for key in keys if is_numeral(file.facts[key]) and file.number(key)]
    limits = [_LIMITS.get(name, f"a {name}_SECTION") for name in unknown]
    return limits + [f"{key:.40}" for key in numbers if _LIMITING_KEY.search(key)]


def _nodes(file: _File, weights: str) -> tuple[list[Site], bool]:
    """The nodes, and whether they have positions."""
    if weights != "EXPLICIT" or "NODE_COORD" in file.sections:
        in_space = weights.endswith("3D") or file.word("NODE_COORD_TYPE") == "THREED_COORDS"
        table = file.table("NODE_COORD", *"xyz"[: 2 + in_space])
    elif "DISPLAY_DATA" in file.sections:
        table = file.table("DISPLAY_DATA", "x", "y")
    else:
        numbers = range(1, file.count("DIMENSION") + 1)
        return [Site(f"node {n}", str(n), 0.0, 0.0, order=n) for n in numbers], False
    nodes: list[Site] = []
    for name, (number, (x, y, *z)) in table.items():
        if weights == "GEO":
            y, x = tsplib_weights.in_degrees(np.array([x, y])).tolist()
        nodes.append(Site(f"row {number}", name, x, y, z=z[0] if z else None, order=len(nodes)))
    return nodes, True


def _weights(file: _File, weights: str, nodes: list[Site]) -> Matrix:
    if weights != "EXPLICIT":
        points = np.array([(node.x, node.y, node.z or 0.0) for node in nodes])
        return RULES[weights](points[:, None], points) * (1 - np.eye(len(nodes)))
    values: list[float] = []
    for number, words in file.sections.get("EDGE_WEIGHT", []):
        with located(f"row {number}"):
            values += [float(w) if w.isdecimal() else parse_number("a distance", w) for w in words]
    return tsplib_weights.listed_weights(file.word("EDGE_WEIGHT_FORMAT"), values, len(nodes))


def _depots(file: _File, nodes: list[Site]) -> list[int]:
    if len(nodes) < 2:
        raise InputError("needs two nodes or more; is it truncated?")
    place = {node.id: number for number, node in enumerate(nodes)}
    words = (word for _, row in file.sections.get("DEPOT", []) for word in row)
    names = list(dict.fromkeys(itertools.takewhile(lambda word: word != "-1", words)))
    if unknown := [name for name in names if name not in place]:
        raise InputError(f"DEPOT_SECTION names the node {unknown[0]}, which the file lacks")
    return [place[name] for name in names] or [0]


def _add_service(file: _File, nodes: list[Site], depots: list[int]) -> None:
    common = file.number("SERVICE_TIME")
    for number, node in enumerate(nodes):
        node.service = None if number in depots else common
    if "SERVICE_TIME" in file.sections:
        own = file.table("SERVICE_TIME", "a service time")
        for node in nodes:
            if node.id not in own:
                raise InputError(f"SERVICE_TIME_SECTION lacks the node {node.id}")
            _, (node.service,) = own[node.id]


def _tour(
    sensors: list[Site], stations: list[Site], matrix: Matrix | None, options: ReadOptions
) -> Survey:
    points = np.array([(site.x, site.y, site.z or 0.0) for site in (*sensors, *stations)])
    if matrix is None:
        side = float(np.ptp(points, axis=0).max())
        trips = [math.dist(point, points[len(sensors)]) for point in points[: len(sensors)]]
    else:
        side = float(matrix.max()) / math.sqrt(2)
        trips = ((matrix[len(sensors)] + matrix[:, len(sensors)]) / 2).tolist()
    # A charge worth about one leg puts efficiency near 1/2, where it tells tours apart best.
    capacity = options.capacity or float(f"{side / math.sqrt(len(points)) or 1:.1g}")
    demand = (options.alpha or DEFAULT_ALPHA) * capacity * len(sensors)
    e_max = math.ceil(demand + (options.beta or 1) * (2 * sum(trips)))
    customary = {"capacity": capacity, "remaining": 0.0, "e_low": capacity, "e_max": e_max}
    if options.adds_time or options.objective not in (None, "efficiency"):
        # A floor would make the salesmen share out the nodes evenly, which is another problem.
        customary["theta"] = 0.0
    return Survey(sensors, stations, customary=customary)


def _routing(
    file: _File, customers: list[Site], depots: list[Site], options: ReadOptions
) -> Survey:
    demands = file.table("DEMAND", "demand")
    for site in customers:
        if site.id not in demands:
            raise InputError(f"DEMAND_SECTION lacks the node {site.id}")
        number, (site.demand,) = demands[site.id]
        site.place = f"row {number}"
    vehicles = _stated_fleet(file)
    station = {depot.id: number for number, depot in enumerate(depots)}
    homes = [words[-1] for _, words in file.sections.get("VEHICLES_DEPOT", [])]
    if unknown := [home for home in homes if home not in station]:
        raise InputError(f"VEHICLES_DEPOT_SECTION names the node {unknown[0]}, which is no depot")
    if file.sections.keys() & _OF_VEHICLES:
        return mixed_fleet_survey(customers, depots, _mixed_fleet(file))
    if vehicles and len(depots) > 1 and not homes and options.chargers is None:
        raise InputError(
            "has no VEHICLES_DEPOT_SECTION to say where its vehicles start; with "
            f"--chargers {vehicles} they take the depots in turn"
        )
    capacity = parse_number("CAPACITY", file.facts.get("CAPACITY", ""))
    survey = routing_survey(customers, depots, capacity, len(homes) or vehicles)
    return replace(survey, turns=[station[home] for home in homes])


def _stated_fleet(file: _File) -> int | None:
    """Open routes are published for the least fleet, as more would nearly always be shorter."""
    if "VEHICLES" in file.facts:
        return file.count("VEHICLES")
    words = r"(?<!min )no of trucks: *"
    if file.word("TYPE") == "OVRP":
        words = r"(?:no of trucks: *|-n\d+-k)"
    text = f"{file.facts.get('COMMENT', '')} {file.facts.get('NAME', '')}"
    return int(found[1]) if (found := re.search(words + r"(\d{1,5})", text, re.I)) else None


def _mixed_fleet(file: _File) -> list[Vehicle]:
    count = checked_count("VEHICLES", file.count("VEHICLES"), most=MAX_CHARGERS)
    common: dict[str, float] = {"returns": False} if file.word("TYPE") == "OVRP" else {}
    if "CAPACITY" not in file.sections:
        common["e_max"] = parse_number("CAPACITY", file.facts.get("CAPACITY", ""))
    fleet = {str(n): Vehicle(f"vehicle {n}", dict(common)) for n in range(1, count + 1)}
    for section in filter(file.sections.__contains__, (*_OF_VEHICLES, "VEHICLES_DEPOT")):
        rows = file.sections[section]
        if sorted(words[0] for _, words in rows) != sorted(fleet) or any(
            len(w) != 2 for _, w in rows
        ):
            raise InputError(f"{section}_SECTION needs one number for each vehicle, 1 to {count}")
        for number, (name, value) in rows:
            if key := _OF_VEHICLES.get(section):
                fleet[name].own[key] = parse_number(f"row {number}: {key}", value)
            else:
                fleet[name].home = value
    return list(fleet.values())


def published_length(
    path: PathLike, instance: Instance, plan: Plan, encoding: str | None = None
) -> float | None:
    """The routes' cost by the file's own rule of length, or None if it is not TSPLIB's syntax."""
    if not is_tsplib(text := decode(read_bytes(path), encoding, Tell(None))):
        return None
    points, file = instance.arrays().coordinates, _File.of(text)
    # The CMT and Golden sets say EUC_2D, but give a best length with decimals as their comment.
    # Mixed fleets are published unrounded too.
    is_exact = re.fullmatch(r"\d+\.\d+", file.facts.get("COMMENT", ""))
    rule = (
        "EXACT_2D"
        if is_exact or file.sections.keys() & _OF_VEHICLES
        else file.word("EDGE_WEIGHT_TYPE")
    )
    index = {sensor.id: number for number, sensor in enumerate(instance.sensors)}
    paths, lengths = {route.charger: route.path for route in plan.routes}, []
    for home, charger in enumerate(instance.chargers, len(index)):
        stops = [index[stop] for stop in paths.get(charger.id, ())]
        walk = np.array([home, *stops, *[home] * charger.returns])
        if instance.matrix is None:
            legs = RULES[rule](points[walk[:-1]], points[walk[1:]])
        else:
            legs = instance.matrix.direct[walk[:-1], walk[1:]]
        lengths.append(float(legs.sum()))
    return cost_of(instance, plan, lengths)
