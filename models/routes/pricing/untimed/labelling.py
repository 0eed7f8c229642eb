"""Labelling on true loads. Labels are taken in layers of load, but nothing in them is rounded.

A layer has a list of labels for each sensor, from the cheapest on. Each sensor in turn takes its
arrivals from those lists, and so can tell at once which are too dear to be made.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, lean_kernel
from ceem_mc.models.routes.pricing.labels import NONE, STATION, Label, Labels, remembers, risk
from ceem_mc.models.routes.pricing.untimed.labels import cost_at_home, dominates, extend, unrewarded
from ceem_mc.models.routes.pricing.untimed.network import Network, layer_of
from ceem_mc.models.routes.pricing.untimed.ways import Ways, finishes
from ceem_mc.problem.route_rules import lacking
from ceem_mc.problem.scaled import Bools, Floats, Ints

# `count` labels are made. Those of this `layer` from `begin` up to `end` are being extended, and
# it `is_refilled` if that gives it more. Those below the `lightest` layer dominate no others.
_COUNTS = "count", "layer", "begin", "end", "is_refilled", "lightest", "compared"
STATE = np.dtype([(name, "i8") for name in _COUNTS])
# For each sensor, among those that are being extended: the `cheapest` cost, that label's `mask`,
# and the `next` cost. `heavier` is the unrewarded cost of a label that outweighs them all.
FRONT = np.dtype([("cheapest", "f8"), ("next", "f8"), ("heavier", "f8"), ("mask", "u8")])

# Labels are compared across so many.
_NEAR_LAYERS = 2
_LARGEST = np.finfo(np.float64).max


class Workspace(NamedTuple):
    """first[layer, sensor] begins a list. A sensor has the cost and the `ends` of its best route.

    A heuristic has a `beam`: room for as many costs as a list may have labels. If `used` is not
    empty, it marks the arcs of all routes that the `ways` finish within the limit.
    """

    labels: Labels
    first: NDArray[np.int32]
    front: NDArray[np.void]
    state: NDArray[np.void]
    best_cost: Floats
    ends: Ints
    ways: Ways
    limit: float
    beam: Floats
    used: Bools
    stop: Bools


@inlined_kernel
def _beats(net: Network, work: Workspace, a: Label, b: Label) -> bool:
    """A beam overlooks loads, so that its few labels differ in memory, and halves the risk."""
    work.state[0].compared += 1
    if not len(work.beam):
        return dominates(net, a, b)
    lead = b.cost - a.cost
    return bool((lead >= 0) & (a.mask & ~b.mask == 0) and risk(net, a, b) <= 2 * lead)


@inlined_kernel
def _is_dominated(net: Network, work: Workspace, label: Label, layer: Any, lead: float) -> bool:
    """By one in this layer. Only those that cost `lead` less can do so."""
    index, most = work.first[layer, np.uint64(label.sensor)], label.cost - lead
    while index != NONE and work.labels[np.uint64(index)].cost <= most:
        if _beats(net, work, work.labels[np.uint64(index)], label):
            return True
        index = work.labels[np.uint64(index)].link
    return False


@inlined_kernel
def _is_dominated_from_afar(net: Network, work: Workspace, label: Label) -> bool:
    """From a layer near the present one. A lighter label dominates only if it meets the floor."""
    state, is_dominated = work.state[0], False
    for above in range(state.layer + 1, min(state.layer + _NEAR_LAYERS, net.loads.top) + 1):
        lead = net.reward * (above * net.loads.width - label.load)
        is_dominated = is_dominated or _is_dominated(net, work, label, np.uint64(above), lead)
    if lacking(net.limits, label.load) <= 0:
        lightest = max(state.layer - _NEAR_LAYERS, state.lightest)
        for below in range(state.layer - 1, lightest - 1, -1):
            is_dominated = is_dominated or _is_dominated(net, work, label, np.uint64(below), 0.0)
    return is_dominated


@inlined_kernel
def _weed(net: Network, work: Workspace, sensor: Any) -> None:
    """Before a list is extended, drop its new labels that others dominate."""
    state = work.state[0]
    before, index = NONE, work.first[state.layer, sensor]
    while index != NONE:
        label = work.labels[np.uint64(index)]
        if index < state.begin or not _is_dominated_from_afar(net, work, label):
            before = index
        elif before == NONE:
            work.first[state.layer, sensor] = label.link
        else:
            work.labels[np.uint64(before)].link = label.link
        index = label.link


@inlined_kernel
def _file(net: Network, work: Workspace, index: int, layer: Any) -> bool:
    """Put a label in its list, and drop those that it dominates. False if a beam has no room.

    One that is being extended stays, or its paths would fall a pass behind.
    """
    labels, state, label = work.labels, work.state[0], work.labels[index]
    sensor, room = np.uint64(label.sensor), len(work.beam) or len(labels)
    before, after = NONE, work.first[layer, sensor]
    while after != NONE and labels[np.uint64(after)].cost < label.cost:
        before, after, room = after, labels[np.uint64(after)].link, room - 1
    if room <= 0:
        return False
    if before == NONE:
        work.first[layer, sensor] = index
    else:
        labels[np.uint64(before)].link = index
    last = label
    while after != NONE and room > 1:
        other = labels[np.uint64(after)]
        is_busy = layer == state.layer and state.begin <= after < state.end
        if is_busy or not _beats(net, work, label, other):
            last.link, last, room = after, other, room - 1
        after = other.link
    last.link = NONE
    return True


@inlined_kernel
def _offer(net: Network, work: Workspace, parent: Any, arc: Any, head: Any) -> None:
    """Extend a label along an arc, and keep the new one if it is needed."""
    state, path = work.state[0], work.labels[parent]
    label = work.labels[np.uint64(state.count)]
    if not extend(net, label, path, arc, head):
        return
    layer = layer_of(net.loads, label.load)
    if len(work.used) and not work.used[path.sensor, head]:
        work.used[path.sensor, head] = finishes(net, work.ways, path, label, work.limit)
    if _is_dominated(net, work, label, layer, 0.0):
        return
    if len(work.ways.labels) and not finishes(net, work.ways, path, label, work.limit):
        return
    label.parent = parent
    if state.count + 1 < len(work.labels) and _file(net, work, state.count, layer):
        cost = cost_at_home(net, label)
        if cost < work.best_cost[head]:
            work.best_cost[head], work.ends[0, head] = cost, state.count
        state.count, state.is_refilled = state.count + 1, state.is_refilled | (layer == state.layer)


@inlined_kernel
def _survey(net: Network, work: Workspace) -> None:
    """Fill in the front."""
    state = work.state[0]
    for sensor in range(np.uint64(len(work.front))):
        if not len(work.beam):
            _weed(net, work, sensor)
        front, index = work.front[sensor], work.first[state.layer, sensor]
        front.cheapest = front.next = front.heavier = math.inf
        while index != NONE and front.next == math.inf:
            label = work.labels[np.uint64(index)]
            if index >= state.begin and front.cheapest == math.inf:
                front.cheapest, front.mask = label.cost, label.mask
            elif index >= state.begin:
                front.next = label.cost
            index = label.link
        # No label outweighs one in the top layer, but there all have the same load.
        index = work.first[min(state.layer + 1, net.loads.top), sensor]
        if index != NONE and net.has_only_load and not len(work.used):
            front.heavier = unrewarded(net, work.labels[np.uint64(index)])


@inlined_kernel
def _beaten_from(net: Network, work: Workspace, head: Any) -> float:
    """The cost above which an arrival is dominated, by a heavier one that remembers nothing."""
    arcs, rival = net.arcs, math.inf
    for arc in range(np.uint64(arcs.far[head]), np.uint64(arcs.first[head + np.uint64(1)])):
        cost = work.front[arcs.other[arc]].heavier + arcs.cost[arc]
        rival = cost if cost < rival else rival
    return float(rival - net.reward * (work.state[0].layer * net.loads.width - net.limits.rounding))


@inlined_kernel
def _beam_ends_at(net: Network, work: Workspace, head: Any) -> float:
    """The cost within which as many arcs bring an arrival as a list has room for."""
    arcs, least, last = net.arcs, work.beam, np.uint64(len(work.beam) - 1)
    for place in range(len(least)):
        least[place] = math.inf
    for arc in range(np.uint64(arcs.first[head]), np.uint64(arcs.first[head + np.uint64(1)])):
        tail = arcs.other[arc]
        front = work.front[tail]
        if front.cheapest + arcs.cost[arc] < least[last]:
            is_barred = front.mask & net.recall.bit[tail, head]
            cost = (front.next if is_barred else front.cheapest) + arcs.cost[arc]
            for place in range(np.uint64(len(least))):
                least[place], cost = min(least[place], cost), max(least[place], cost)
    return float(least[last])


@inlined_kernel
def _take_arrivals(net: Network, work: Workspace, head: Any) -> None:
    arcs, state = net.arcs, work.state[0]
    dearest = min(work.limit - work.ways.bound[np.uint64(state.layer), head], _LARGEST)
    if dearest == -math.inf:
        return
    ends_at = _beam_ends_at(net, work, head) if len(work.beam) else _beaten_from(net, work, head)
    dearest = min(dearest, ends_at)
    for arc in range(np.uint64(arcs.first[head]), np.uint64(arcs.first[head + np.uint64(1)])):
        tail, cost = arcs.other[arc], arcs.cost[arc]
        if work.front[tail].cheapest + cost > dearest:
            continue
        index = work.first[np.uint64(state.layer), tail]
        while index != NONE and work.labels[np.uint64(index)].cost + cost <= dearest:
            path = work.labels[np.uint64(index)]
            if state.begin <= index < state.end and not remembers(net, path, head):
                _offer(net, work, np.uint64(index), arc, head)
            index = path.link


@lean_kernel
def label_paths(net: Network, work: Workspace, passes: int) -> bool:
    """Make every path that the `ways` may finish within the limit, or one that dominates it.
    False if the room or the time ran out.

    A layer takes more `passes` while stops add too little load to leave it. No true route needs
    more than there are sensors. A layer that is cut short may dominate no later one.
    """
    arcs, state, sensors = net.arcs, work.state[0], len(work.front)
    state.count = 1
    for arc in range(np.uint64(arcs.first[sensors]), np.uint64(arcs.first[sensors + 1])):
        _offer(net, work, np.uint64(STATION), arc, np.uint64(arcs.other[arc]))
    for layer in range(net.loads.last_extended + 1):
        state.layer, state.end = layer, 0
        for _ in range(passes):
            state.begin, state.end, state.is_refilled = state.end, state.count, False
            _survey(net, work)
            for head in range(np.uint64(sensors)):
                if work.stop[0] or state.count + 1 >= len(work.labels):
                    return False
                _take_arrivals(net, work, head)
            if not state.is_refilled:
                break
        if state.is_refilled:
            state.lightest = layer + 1
    return bool(state.count + 1 < len(work.labels))
