"""Label-setting with time: the label with the most time left is always the next to be extended."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, lean_kernel
from ceem_mc.models.routes.pricing.labels import STATION, Label, Labels
from ceem_mc.models.routes.pricing.timed.labels import (
    BLOCK,
    Finished,
    choices_at,
    cost_at_home,
    extend,
    finishes,
    is_dominated,
    may_finish,
    step_of,
)
from ceem_mc.models.routes.pricing.timed.network import Network
from ceem_mc.problem.scaled import Bools, Floats, Ints

# How a labelling ends: with every label, with a path of more stops than there are sensors, or
# without room or time.
WHOLE, CIRCLING, BROKEN_OFF = range(3)


class Workspace(NamedTuple):
    """Labels wait in `pool`, each with the arc that made it. The first of `slots` are a heap of
    those by `keys`, and the rest are free. `origin` is the label at the station.
    """

    pool: Labels
    arc_of: NDArray[np.int32]
    slots: NDArray[np.int32]
    keys: Floats
    origin: Labels
    best_cost: Floats
    best_label: Ints
    stop: Bools


@inlined_kernel
def _push(work: Workspace, size: int, key: float) -> None:
    place, slot = size, work.slots[size]
    while place > 0 and work.keys[(place - 1) >> 1] > key:
        above = (place - 1) >> 1
        work.keys[place], work.slots[place], place = work.keys[above], work.slots[above], above
    work.keys[place], work.slots[place] = key, slot


@inlined_kernel
def _pop(work: Workspace, size: int) -> int:
    """`size` is what the heap will then have."""
    first, key, slot, place = work.slots[0], work.keys[size], work.slots[size], 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size and work.keys[below + 1] < work.keys[below]:
            below += 1
        if work.keys[below] >= key:
            break
        work.keys[place], work.slots[place], place = work.keys[below], work.slots[below], below
    work.keys[place], work.slots[place] = key, slot
    work.slots[size] = first
    return int(first)


@inlined_kernel
def _key(net: Network, label: Label) -> float:
    """A label should come after those that dominate it. The small terms break ties."""
    if net.clock.pace > 0:
        return float(1e-9 * label.cost - label.latest / net.clock.period)
    return float(1e-9 * label.cost + label.least + label.most * (net.reward > 0))


@inner_kernel
def _finish(net: Network, work: Workspace, done: Finished, label: Label) -> int:
    sensor, place = label.sensor, done.sizes[label.sensor]
    done.labels[sensor, place] = label
    done.sizes[sensor] += 1
    rewarded, block = label.cost - net.reward * label.most, done.blocks[sensor, place // BLOCK]
    if place % BLOCK == 0:
        block[0], block[1], block[2] = math.inf, math.inf, -math.inf
    block[0], block[1] = min(block[0], label.cost), min(block[1], rewarded)
    block[2] = max(block[2], label.latest)
    for step in range(np.int64(step_of(net, label.latest)), -1, -1):
        cheapest = done.cheapest[sensor, step]
        if cheapest[0] <= label.cost and cheapest[1] <= rewarded:
            break
        cheapest[0], cheapest[1] = min(cheapest[0], label.cost), min(cheapest[1], rewarded)
    index, cost = sensor * done.labels.shape[1] + place, cost_at_home(net, label)
    if cost < work.best_cost[sensor]:
        work.best_cost[sensor], work.best_label[sensor] = cost, index
    return int(index)


@inner_kernel
def _offer_extensions(
    net: Network,
    work: Workspace,
    done: Finished,
    ways: Finished,
    limit: float,
    used: Bools,
    parent: Label,
    index: int,
    waiting: int,
) -> int:
    """Returns how many labels then wait."""
    arcs, tail = net.arcs, parent.sensor
    for arc in range(arcs.first[tail], arcs.first[tail + 1]):
        head = arcs.heads[arc]
        if parent.mask and parent.mask & net.recall.bit[head, tail]:
            continue
        if not may_finish(net, ways, parent, arc, limit):
            continue
        if len(used) and not used[tail, head]:
            if not finishes(net, ways, parent, arc, limit):
                continue
            used[tail, head] = True
        first, last = choices_at(net, head)
        for saves in range(first, last):
            slot = work.slots[waiting]
            label = work.pool[slot]
            is_new = extend(net, label, parent, arc, saves > 0) and label.latest >= done.reach[0]
            if is_new and not is_dominated(net, done, label):
                label.parent, work.arc_of[slot] = index, arc
                _push(work, waiting, _key(net, label))
                waiting += 1
    return waiting


@lean_kernel
def label_paths(
    net: Network, work: Workspace, done: Finished, ways: Finished, limit: float, used: Bools
) -> int:
    """Fill `done` with every path that the `ways` may finish within the limit.

    If `used` is not empty, it marks the arcs of all routes within the limit. No true route has more
    stops than there are sensors, but a path may be cut off there only if dominance counts stops.
    """
    sensors, width = done.labels.shape
    waiting, index, parent = 0, STATION, work.origin[0]
    while True:
        if work.stop[0] or waiting + 2 * sensors >= len(work.slots):
            return BROKEN_OFF
        if parent.stops < sensors:
            waiting = _offer_extensions(net, work, done, ways, limit, used, parent, index, waiting)
        elif not net.counts_stops and net.blur == 0:
            return CIRCLING
        while True:
            if waiting == 0:
                return WHOLE
            waiting -= 1
            slot = _pop(work, waiting)
            label = work.pool[slot]
            before = work.origin[0]
            if label.parent != STATION:
                before = done.labels[label.parent // width, label.parent % width]
            if not is_dominated(net, done, label) and finishes(
                net, ways, before, work.arc_of[slot], limit
            ):
                break
        if done.sizes[label.sensor] == width:
            return BROKEN_OFF
        index = _finish(net, work, done, label)
        parent = done.labels[index // width, index % width]
