"""Elimination and listing: what is left of a region once routes must cost at most a limit."""

import threading
from dataclasses import replace

import numpy as np

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes import labelling
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts import Prices
from ceem_mc.models.routes.labelling import LABEL, STATION, Guide, Listing, Network
from ceem_mc.models.routes.networks import Networks
from ceem_mc.models.routes.pricing import EXACT, FINEST, Pricer, loosened
from ceem_mc.models.routes.region import Region
from ceem_mc.problem.scaled import Floats


def narrow(
    pricer: Pricer,
    prices: Prices,
    region: Region,
    limits: Floats,
    most_listed: int,
    deadline: Deadline,
) -> tuple[Region, Routes | None]:
    """The part of the region that routes within the limits use, and all those, if they fit."""
    networks = Networks(prices, region, pricer.memory, None, FINEST)
    stops, edges, overflowed = region.stops.copy(), region.edges.copy(), threading.Event()
    sizes: list[int] = []

    def narrow_station(station: int) -> Routes | None:
        limit, used = limits[station], np.zeros_like(edges[station])
        done = pricer.label_exactly(networks, station, limit, halved=False)
        if done.size and done.lost > limit:
            done = pricer.label(
                networks.of(station, backward=True), EXACT, limit, done.guide(), used
            )
        if not done.lost > limit:
            overflowed.set()
            return None
        stops[station] &= np.isin(np.arange(len(used)), done.work.sensor_of[: done.size])
        edges[station] &= used | used.T if pricer.fleet.scaled.star else used & used.T
        if overflowed.is_set():
            return None
        narrowed = replace(region, stops=stops, edges=edges)
        net = Networks(prices, narrowed, pricer.memory, None, FINEST).of(station)
        listed = list_routes(pricer, net, done.guide(), narrowed, station, limit, most_listed)
        sizes.append(len(listed or ()))
        if listed is None or sum(sizes) > most_listed:
            overflowed.set()
        return listed

    lists = pricer.for_each_station(narrow_station, deadline)
    pool = (
        None if overflowed.is_set() else Routes.joined(each for each in lists if each is not None)
    )
    return replace(region, stops=stops, edges=edges), pool


def list_routes(
    pricer: Pricer,
    net: Network,
    guide: Guide,
    region: Region,
    station: int,
    limit: float,
    most: int,
) -> Routes | None:
    fleet, sensors, limit = pricer.fleet, len(net.most), loosened(limit, net)
    room = most + 2 * sensors + 2
    paths = Listing(
        np.zeros(room, LABEL),
        np.empty(room, np.int32),
        np.empty(room),
        np.empty((room, -(-sensors // 64)), np.uint64),
        np.full(1 << (room + room // 2).bit_length(), -1, np.int32),
        pricer.stop,
    )
    tails, at_stop = np.repeat(np.arange(sensors), np.diff(net.first)), fleet.at_stop[station]
    legs = fleet.home[station] + at_stop, fleet.between[tails, net.heads] + at_stop[net.heads]
    net = net._replace(least=fleet.scaled.least)
    merge_ties, origin = not region.order_matters, np.zeros(1, LABEL)
    count = labelling.list_paths(
        net, guide, paths, origin, legs, fleet.scaled.required, limit, merge_ties
    )
    if count < 0:
        return None
    last = paths.sensor_of[:count]
    ends = np.flatnonzero(labelling.costs_at_home(net, paths.labels[:count], last) <= limit)
    length = paths.travel[ends] + fleet.home[station, last[ends]]
    ends = ends[_shortest_of_each_set(paths.visited[ends], length, merge_ties)]
    traced = labelling.trace(
        paths.labels["parent"], paths.sensor_of, ends, np.full(len(ends), STATION)
    )
    routes = fleet.routes(np.full(len(ends), station), *traced)
    # A tour that ties with its own reverse needs listing only once.
    forward = routes.stops[routes.first[:-1]] <= routes.stops[routes.first[1:] - 1]
    return routes if merge_ties else routes[forward]


def _shortest_of_each_set(visited: np.ndarray, length: Floats, merge_ties: bool) -> np.ndarray:
    order = np.lexsort((length, *visited.T))
    begins = np.ones(len(order), dtype=bool)
    begins[1:] = (visited[order[1:]] != visited[order[:-1]]).any(axis=1)
    shortest = length[order[begins]][np.cumsum(begins) - 1]
    return np.asarray(order[begins if merge_ties else length[order] <= shortest * (1 + 1e-12)])
