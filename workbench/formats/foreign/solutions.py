"""Plans as the routing libraries have them: CVRPLIB's .sol and TSPLIB's .tour.

The first numbers the nodes from 0, with the depot, and the second from 1.
"""

import itertools
import math
import re

from ceem_mc.formats.remarks import Tell
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import counted
from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.evaluator import spending

_ROUTE = re.compile(r"^\s*route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE | re.MULTILINE)
_TOURS = re.compile(r"^\s*TOUR_SECTION[\s:]*(.*?)(?:EOF|\Z)", re.IGNORECASE | re.MULTILINE | re.S)
Paths = tuple[tuple[int, ...], ...]


def _nodes(instance: Instance) -> list[int]:
    """Each sensor's, from 0. A routing file's ids tell; otherwise the station comes first."""
    ids, count = [sensor.id for sensor in instance.sensors], len(instance.sensors)
    own = [int(each) - 1 for each in ids if each.isascii() and each.isdigit() and len(each) < 9]
    is_numbered = len(set(own)) == count and own == sorted(own) and own[0] >= 0
    is_numbered = is_numbered and count <= own[-1] < count + len(instance.chargers)
    return own if is_numbered else list(range(1, count + 1))


def _has_one_station(instance: Instance) -> bool:
    return len({(charger.x, charger.y) for charger in instance.chargers}) == 1


def routing_paths(text: str, instance: Instance, tell: Tell) -> Paths | None:
    """Each charger's sensors. None if the text is in neither format."""
    index = {node: sensor for sensor, node in enumerate(_nodes(instance))}
    last = max(*index, len(index) + len(instance.chargers) - 1)

    def nodes_in(words: str, first: int) -> list[int]:
        for word in words.split():
            if not (word.isdecimal() and len(word) < 9 and 0 <= int(word) - first <= last) or (
                int(word) - first > max(index) and _has_one_station(instance)
            ):
                raise InputError(
                    f"{word!r:.20} is no node's number, from {first} to {max(index) + first}"
                )
        return [int(word) - first for word in words.split()]

    if found := _ROUTE.findall(text):
        routes = {int(number): nodes_in(words, 0) for number, words in found}
        if len(routes) < len(found):
            raise InputError("two routes have the same number")
        if (
            not _has_one_station(instance)
            and min(routes) > 0
            and max(routes) <= len(instance.chargers)
        ):
            routes = {number: routes.get(number, []) for number in range(1, max(routes) + 1)}
        walks = list(routes.values())
    elif section := _TOURS.search(text):
        tours = [nodes_in(words, 1) for words in re.split(r"(?<!\S)-1(?!\S)", section[1])]
        walks = [_from_station(tour, index) for tour in tours if tour]
    else:
        return None
    paths = [tuple(index[node] for node in walk if node in index) for walk in walks]
    paths = list(filter(None, paths)) if _has_one_station(instance) else paths
    if (spare := len(instance.chargers) - len(paths)) < 0:
        raise InputError(
            f"has {len(paths):,} routes for {counted(len(instance.chargers), 'charger')}; "
            f"--chargers {len(paths)} allows them"
        )
    tell(f"read {counted(len(paths), 'route')}; any cost that it states is worked out anew")
    return (*paths, *[()] * spare)


def _from_station(tour: list[int], sensors: dict[int, int]) -> list[int]:
    homes = [place for place, node in enumerate(tour) if node not in sensors]
    if len(homes) > 1 and homes != [0, len(tour) - 1]:
        raise InputError("a tour passes a station more than once")
    return tour[homes[0] :] + tour[: homes[0]] if homes else tour


def _walks(instance: Instance, plan: Plan) -> list[list[int]]:
    node = dict(zip((sensor.id for sensor in instance.sensors), _nodes(instance), strict=True))
    paths = {route.charger: route.path for route in plan.routes}
    walks = [[node[stop] for stop in paths.get(charger.id, ())] for charger in instance.chargers]
    # Among several stations, only its place in the list says whose a route is.
    return list(filter(None, walks)) if _has_one_station(instance) else walks


def solution_text(instance: Instance, plan: Plan) -> str:
    routes = (
        " ".join([f"Route #{n}:", *map(str, walk)])
        for n, walk in enumerate(_walks(instance, plan), 1)
    )
    length = math.fsum(each.moving for each in spending(instance, plan)) / instance.beta
    return "\n".join([*routes, f"Cost {length:.10g}\n"])


def check_one_station(instance: Instance) -> None:
    if not _has_one_station(instance):
        raise InputError(
            "a .tour has one station, and this instance has several; write .sol instead"
        )


def tour_text(instance: Instance, plan: Plan) -> str:
    nodes = set(_nodes(instance))
    home = next(node for node in itertools.count() if node not in nodes)
    tours = ([*(str(node + 1) for node in (home, *walk)), "-1"] for walk in _walks(instance, plan))
    head = [
        f"NAME : {' '.join(instance.name.split())}",
        "TYPE : TOUR",
        f"DIMENSION : {len(nodes) + 1}",
    ]
    return "\n".join([*head, "TOUR_SECTION", *itertools.chain.from_iterable(tours), "EOF\n"])
