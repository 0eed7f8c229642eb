"""Enumerate a station's true routes within a limit (Baldacci, Christofides and Mingozzi, 2008).

Some optimal plan has no route that is longer than need be, and no stop that adds nothing. Routes
that have either are left out, whatever the duals say of them. Without time, the order of a set
changes only its length, and once a route is full only a rescue adds anything. Of equally long
orders one is kept, unless a branch has told them apart.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, kernel, lean_kernel
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import Words
from ceem_mc.models.routes.pricing.completion import Completions, finishes
from ceem_mc.models.routes.pricing.labels import (
    LABEL,
    STATION,
    Labels,
    cost_at_home,
    routes_through,
    step,
)
from ceem_mc.models.routes.pricing.network import Network, Networks, layer_of
from ceem_mc.problem.scaled import Bools, Floats

# Lengths within this share of each other are a tie.
TIE = 1e-12


class Paths(NamedTuple):
    """Elementary paths. `travel` is each one's true length, and `visited` its sensors as bits."""

    labels: Labels
    sensor_of: NDArray[np.int32]
    travel: Floats
    visited: Words
    # An open hash table of the labels that have the most stops so far.
    slots: NDArray[np.int32]
    stop: Bools


def enumerate_routes(
    networks: Networks, station: int, ways: Completions, limit: float, room: int, stop: Bools
) -> Routes | None:
    """None if their paths number more than `room`, or `stop` is set."""
    fleet, sensors, net = networks.fleet, networks.scaled.sensors, networks.of(station)
    net = net._replace(sensors=net.sensors._replace(least=fleet.scaled.least))
    size = room + 2 * sensors + 2
    paths = Paths(
        np.zeros(size, LABEL),
        np.empty(size, np.int32),
        np.empty(size),
        np.empty((size, -(-sensors // 64)), np.uint64),
        np.full(1 << (size + size // 2).bit_length(), -1, np.int32),
        stop,
    )
    tails, heads = np.repeat(np.arange(sensors), np.diff(net.arcs.first)), net.arcs.heads
    at_stop, merge_ties = fleet.at_stop[station], not networks.region.order_matters
    between = fleet.toll[station] * fleet.between[tails, heads]
    legs = fleet.home[station] + at_stop, between + at_stop[heads]
    origin, required = np.zeros(1, LABEL), fleet.scaled.required
    count = _enumerate_paths(net, ways, paths, origin, legs, required, limit, merge_ties)
    if count < 0:
        return None
    last = paths.sensor_of[:count]
    ends = np.flatnonzero(_costs_at_home(net, paths.labels[:count], last) <= limit)
    length = paths.travel[ends] + fleet.home[station, last[ends]]
    ends = ends[_shortest_of_each_set(paths.visited[ends], length, merge_ties)]
    straight_home = np.full(len(ends), STATION)
    traced = routes_through(paths.labels["parent"], paths.sensor_of, ends, straight_home)
    routes = fleet.routes(np.full(len(ends), station), *traced)
    # A tour that ties with its own reverse is needed only once.
    forward = routes.stops[routes.first[:-1]] <= routes.stops[routes.first[1:] - 1]
    return routes if merge_ties else routes[forward]


def _shortest_of_each_set(visited: Words, length: Floats, merge_ties: bool) -> np.ndarray:
    order = np.lexsort((length, *visited.T))
    begins = np.ones(len(order), dtype=bool)
    begins[1:] = (visited[order[1:]] != visited[order[:-1]]).any(axis=1)
    shortest = length[order[begins]][np.cumsum(begins) - 1]
    return np.asarray(order[begins if merge_ties else length[order] <= shortest * (1 + TIE)])


@inlined_kernel
def slot_for(paths: Any, index: int) -> int:
    mixed = np.uint64(paths.sensor_of[index])
    for word in paths.visited[index]:
        mixed = (mixed ^ word) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return int(np.int64(mixed >> np.uint64(8)) & (len(paths.slots) - 1))


@inner_kernel
def _keep_unless_longer(paths: Paths, count: int, level: int, merge_ties: bool) -> bool:
    """Whether labels[count] must stand beside those with the same sensors and the same last one."""
    slot = slot_for(paths, count)
    while paths.slots[slot] >= level:
        other = paths.slots[slot]
        same = paths.sensor_of[other] == paths.sensor_of[count]
        for word in range(paths.visited.shape[1]):
            same = same and paths.visited[other, word] == paths.visited[count, word]
        if same:
            old, new = paths.labels[other], paths.labels[count]
            longer = paths.travel[count] - paths.travel[other]
            if longer < -TIE * paths.travel[count]:
                paths.labels[other], paths.travel[other] = new, paths.travel[count]
                return False
            if longer > TIE * paths.travel[count]:
                return False
            if merge_ties:
                # It stands for both, so it takes the better of each in what decides pruning.
                old.cost = min(old.cost, new.cost)
                old.odd0 &= new.odd0
                old.odd1 &= new.odd1
                old.odd2 &= new.odd2
                return False
        slot = (slot + 1) & (len(paths.slots) - 1)
    paths.slots[slot] = count
    return True


@inlined_kernel
def has_visited(paths: Any, index: int, sensor: int) -> bool:
    return bool((paths.visited[index, sensor >> 6] >> np.uint64(sensor & 63)) & np.uint64(1))


@inner_kernel
def _may_lead_home(
    net: Network, ways: Completions, paths: Paths, count: int, parent: int, head: int, limit: float
) -> bool:
    """Complete labels[count] as the parent's path and `head`, and seek a way home for it."""
    label = paths.labels[count]
    if label.cost + ways.bound[layer_of(net, label.load), head] > limit:
        return False
    for word in range(paths.visited.shape[1]):
        # Beside a plain 0, numba would make the word a float, and lose its low bits.
        before = np.uint64(0) if parent == STATION else paths.visited[parent, word]
        paths.visited[count, word] = before
    label.mask, label.parent, paths.sensor_of[count] = 0, parent, head
    for other in net.recall.neighbours[head]:
        if other >= 0 and has_visited(paths, count, other):
            label.mask |= net.recall.bit[other, head]
    paths.visited[count, head >> 6] |= np.uint64(1) << np.uint64(head & 63)
    return finishes(net, ways, label, head, limit)


@lean_kernel
def _enumerate_paths(
    net: Network,
    ways: Completions,
    paths: Paths,
    origin: Labels,
    legs: tuple[Floats, Floats],
    required: Bools,
    limit: float,
    merge_ties: bool,
) -> int:
    """Every elementary path that begins a route within the limit, by number of stops.

    `legs` are the true lengths of the starts and of the arcs. Returns how many, or −1 if they do
    not fit.
    """
    arcs, sensors, count = net.arcs, len(required), 0
    for head in range(sensors):
        cost, length = net.sensors.start.cost[head], net.sensors.start.length[head]
        if cost < math.inf and step(net, paths.labels[count], origin[0], head, head, cost, length):
            paths.travel[count] = legs[0][head]
            count += _may_lead_home(net, ways, paths, count, STATION, head, limit)
    index, level = 0, count
    while index < count:
        if paths.stop[0] or count + sensors >= len(paths.labels):
            return -1
        level = count if index == level else level
        parent, tail = paths.labels[index], paths.sensor_of[index]
        is_full = parent.load >= net.limits.budget
        for arc in range(arcs.first[tail], arcs.first[tail + 1]):
            head, cost, length = arcs.heads[arc], arcs.steps.cost[arc], arcs.steps.length[arc]
            if has_visited(paths, index, head) or (is_full and not required[head]):
                continue
            if step(net, paths.labels[count], parent, tail, head, cost, length):
                paths.travel[count] = paths.travel[index] + legs[1][arc]
                if _may_lead_home(net, ways, paths, count, index, head, limit):
                    count += _keep_unless_longer(paths, count, level, merge_ties)
        index += 1
    return count


@kernel
def _costs_at_home(net: Network, labels: Labels, sensor_of: NDArray[np.int32]) -> Floats:
    costs = np.empty(len(labels))
    for index, sensor in enumerate(sensor_of):
        costs[index] = cost_at_home(net, labels[index], sensor)
    return costs
