"""Plans as the routing libraries have them: CVRPLIB's .sol and TSPLIB's .tour.

The first numbers the nodes from 0, with the depot, and the second from 1.
"""

import itertools
import math
import re
from collections.abc import Collection, Sequence

from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import counted
from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.evaluator import spending
from ceem_mc.problem.instance import MAX_CHARGERS

_ROUTE = re.compile(r"(?im)^[ \t]*route\s*#?\s*(\d{1,9})\s*:(.*)")
_TOURS = re.compile(r"(?ims)^[ \t]*TOUR_SECTION[\s:]*(.*?)(?:EOF|\Z)")
Paths = tuple[tuple[int, ...], ...]


def _nodes(instance: Instance) -> list[int]:
    """Each sensor's, from 0. Ids that count the nodes tell; otherwise the station comes first."""
    ids, count = [sensor.id for sensor in instance.sensors], len(instance.sensors)
    depot = [instance.chargers[0].id.rpartition("@")[2]] * _has_one_station(instance)
    numbers = {int(each) for each in ids + depot if each.isdecimal() and len(each) < 9}
    first = 0 if 0 in numbers else 1
    own = [int(each) - first for each in ids if each.isdecimal() and len(each) < 9]
    last = max(numbers, default=0) - first
    is_numbered = len(set(own)) == count and count <= last < count + len(instance.chargers)
    return own if is_numbered else list(range(1, count + 1))


def _home(nodes: Collection[int]) -> int:
    return min(set(range(len(nodes) + 1)).difference(nodes))


def _has_one_station(instance: Instance) -> bool:
    return len({(charger.x, charger.y) for charger in instance.chargers}) == 1


def _are_alike(instance: Instance) -> bool:
    """Otherwise only its place in the list says whose a route is, so empty ones count."""
    return _has_one_station(instance) and len(set(instance.equipment)) == 1


def routing_paths(text: str, instance: Instance, tell: Tell) -> Paths | None:
    """Each charger's sensors. None if the text is in neither format."""
    if routes := _ROUTE.findall(text):
        paths = _solution_paths(routes, instance)
    elif section := _TOURS.search(text):
        check_one_station(instance)
        paths = _tour_paths(section[1], instance)
    else:
        return None
    paths = list(filter(None, paths)) if _are_alike(instance) else paths
    if (spare := len(instance.chargers) - len(paths)) < 0:
        raise InputError(
            f"has {len(paths):,} routes for {counted(len(instance.chargers), 'charger')}; "
            f"--chargers {len(paths)} allows them"
        )
    tell(f"read {counted(len(paths), 'route')}; any cost that it states is worked out anew")
    return (*map(tuple, paths), *[()] * spare)


def _numbers(words: str, first: int, last: int) -> list[int]:
    for word in words.split():
        if not (word.isdecimal() and len(word) < 9 and first <= int(word) <= last):
            raise InputError(f"{word!r:.20} is no node's number, from {first} to {last}")
    return list(map(int, words.split()))


def _solution_paths(routes: list[tuple[str, str]], instance: Instance) -> list[list[int]]:
    nodes = _nodes(instance)
    home, last = _home(nodes), max(*nodes, len(nodes))
    walks = {int(number): _numbers(words, 0, last) for number, words in routes}
    if len(walks) < len(routes):
        raise InputError("two routes have the same number")
    # Some programs count the customers from 1, wherever the depot stands among them.
    if set().union(*walks.values()) == set(counting := range(1, len(nodes) + 1)) != set(nodes):
        nodes, home = list(counting), 0
    index = {node: sensor for sensor, node in enumerate(nodes)}
    for number, walk in walks.items():
        if {node for node in walk if node not in index} - {home} or home in walk[1:-1]:
            raise InputError(
                f"route {number} passes a station, but a charger makes one tour; "
                "give each trip a route of its own"
            )
    if not _are_alike(instance):
        # Route k is charger k's.
        numbers = range(min(1, *walks), min(max(walks), MAX_CHARGERS) + 1)
        walks = {number: [] for number in numbers} | walks
    return [[index[node] for node in walk if node != home] for walk in walks.values()]


def _tour_paths(section: str, instance: Instance) -> list[list[int]]:
    """A tour is cut wherever it meets the depot, whose copies LKH numbers past the last node."""
    index = {node + 1: sensor for sensor, node in enumerate(_nodes(instance))}
    paths = []
    for words in re.split(r"(?<!\S)-1(?!\S)", section):
        tour = _numbers(words, 1, 2 * len(index) + 1)
        start = next((place for place, node in enumerate(tour) if node not in index), 0)
        stretches = itertools.groupby(tour[start:] + tour[:start], index.__contains__)
        routes = [[index[node] for node in stops] for is_route, stops in stretches if is_route]
        if len(routes) > 1 and not _are_alike(instance):
            raise InputError("the chargers differ, so each needs a tour of its own, ended by -1")
        paths += routes or [[]] * bool(tour)
    return paths


def _walks(instance: Instance, plan: Plan) -> list[list[int]]:
    node = dict(zip((sensor.id for sensor in instance.sensors), _nodes(instance), strict=True))
    paths = {route.charger: route.path for route in plan.routes}
    walks = [[node[stop] for stop in paths.get(charger.id, ())] for charger in instance.chargers]
    return list(filter(None, walks)) if _are_alike(instance) else walks


def cost_of(instance: Instance, plan: Plan, lengths: Sequence[float]) -> float:
    """From each charger's length: their sum, or the moving energy if chargers have own costs."""
    if not any(charger.beta or charger.launch for charger in instance.chargers):
        return math.fsum(lengths)
    used = {route.charger for route in plan.routes if route.path}
    fleet = zip(instance.chargers, instance.equipment, lengths, strict=True)
    return math.fsum(own.launch * (c.id in used) + own.beta * length for c, own, length in fleet)


def solution_text(instance: Instance, plan: Plan, cost: float | None) -> str:
    routes = (
        " ".join([f"Route #{n}:", *map(str, walk)])
        for n, walk in enumerate(_walks(instance, plan), 1)
    )
    if cost is None:
        cost = cost_of(instance, plan, [each.distance for each in spending(instance, plan)])
    return "\n".join([*routes, f"Cost {cost:.10g}\n"])


def check_one_station(instance: Instance) -> None:
    if not _has_one_station(instance):
        raise InputError("a .tour has one station, and this instance has several; use .sol")


def tour_text(instance: Instance, plan: Plan) -> str:
    home = _home(nodes := _nodes(instance))
    tours = ([*(str(node + 1) for node in (home, *walk)), "-1"] for walk in _walks(instance, plan))
    head = [
        f"NAME : {' '.join(instance.name.split())}",
        "TYPE : TOUR",
        f"DIMENSION : {len(nodes) + 1}",
    ]
    return "\n".join([*head, "TOUR_SECTION", *itertools.chain.from_iterable(tours), "EOF\n"])
