"""A lower bound on the cost of one charger's routes, by extending paths a stop at a time.

A path uses up to three resources: time, energy and distance. If it has spent E on charging, with
E ≤ `high`, it has used at least max(`least`, `busy` + dwell × E) of each. Its `cost` is before the
reward for E. Going backward, a resource starts at minus its limit, and may reach 0.

For each beginning of a true route that costs less than the limit, some extended label does at least
as well. Only `_extend`, `_dominates` and the guide's test bear on that; the rest is for speed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from .problem import UP
from .reading import Bools, Floats

# `mask` has the remembered sensors that the path has visited, and `odd` the subset rows that it has
# met an odd number of times. Lists of rivals and of waiting labels run through `rival` and `later`.
LABEL = np.dtype(
    [("cost", "f8"), ("high", "f8"), ("least", "f8", 3), ("busy", "f8", 3), ("odd", "u8")]
    + [(name, "i4") for name in ("mask", "sensor", "stops", "state", "rival", "later")]
)
WAITING, EXTENDED, DROPPED = range(3)
WHOLE, CIRCLING, CUT_SHORT = range(3)
NONE, _NEAR = -1, 2

Function = TypeVar("Function")
kernel: Callable[[Function], Function] = numba.njit(
    nogil=True, _nrt=False, forceinline=True, error_model="numpy"
)


class Network(NamedTuple):
    """Arcs have a `cost` and `uses`, and the station is the last site. A sensor has up to two kinds
    of stop: one that saves it, and one that does not. The first resource alone has a `deadline`
    before the charging, or going backward a `release` after it.

    bit[i, u] is u's place in a mask at i, whose `neighbours` it stands for. A subset row has a bit
    in `member` for each of its sensors, and in `linked` for each edge of its memory.
    """

    cost: Floats
    uses: Floats
    start: Floats
    dwell: Floats
    sensor: NDArray[np.int64]
    stop_cost: Floats
    room: Floats
    needs: Floats
    limits: Floats
    deadline: Floats
    release: Floats
    neighbours: NDArray[np.int64]
    bit: NDArray[np.int32]
    member: NDArray[np.uint64]
    linked: NDArray[np.uint64]
    penalty: Floats
    reward: float
    floor: float
    blur: float


class Work(NamedTuple):
    """Tables go by a cell of the first resource up to `span`, a layer of `high` up to `budget`, and
    a sensor. No way on from an arrival costs less than the `guide`; `best` is for the next guide.

    Labels wait in `queues` by their first resource. With a `block` they go by `high`, and within
    so many queues the heavier go first. If it `counts` stops, paths cannot circle for ever.
    """

    labels: NDArray[Any]
    rivals: NDArray[np.int32]
    queues: NDArray[np.int32]
    guide: Floats
    best: Floats
    span: float
    budget: float
    is_backward: bool
    block: int
    counts: bool
    limit: float
    stop: Bools


@kernel
def _cell(value: float, span: float, cells: int) -> int:
    """It never falls as the value's size grows. Only the last has those from the span on."""
    return int(min(abs(value) / span, 1.0) * (cells - 1))


@kernel
def _penalties(net: Network, rows: Any) -> float:
    total, row = 0.0, 0
    while rows:
        if rows & np.uint64(255):
            total += net.penalty[row, rows & np.uint64(255)]
        rows, row = rows >> np.uint64(8), row + 1
    return total


@kernel
def _extend(net: Network, label: Any, parent: Any, stop: int) -> bool:
    """Make `label` the parent's path with one more stop. False if no true route goes so."""
    tail, head, high = parent.sensor, net.sensor[stop], parent.high
    for r in range(len(net.dwell)):
        least = parent.least[r] + net.uses[tail, head, r]
        label.busy[r] = busy = parent.busy[r] + net.uses[tail, head, r]
        if r == 0:
            if least > net.deadline[stop]:
                return False
            if net.dwell[0]:
                high = min(high, (net.deadline[stop] - busy) / net.dwell[0])
            high += net.room[stop]
        label.least[r] = max(least + net.needs[stop, r], -np.inf if r else net.release[stop])
        if label.least[r] > net.limits[stop, r]:
            return False
        if net.dwell[r]:
            high = min(high, (net.limits[stop, r] - busy) / net.dwell[r])
    odd, mask = parent.odd & net.linked[tail, head], net.bit[head, tail]
    for place in range(net.neighbours.shape[1]):
        if parent.mask >> place == 0:
            break
        mask |= net.bit[head, net.neighbours[tail, place]] * (parent.mask >> place & 1)
    paid = net.cost[tail, head] + net.stop_cost[stop] + _penalties(net, odd & net.member[head])
    label.cost, label.high, label.odd = parent.cost + paid - net.blur, high, odd ^ net.member[head]
    label.mask, label.sensor, label.stops, label.state = mask, head, parent.stops + 1, WAITING
    return True


@kernel
def _dominates(net: Network, work: Work, a: Any, b: Any, blur: float, first: int) -> bool:
    """Whether every way on serves `a` as well as `b`, by the resources from the `first` on.

    It may spend less, by what it lacks in room or in any resource, and pays for that now. With a
    floor, it may only lack room beyond it. A `blur` has been taken off b's cost for this use.
    """
    lead, tighter = b.cost + blur - a.cost, 0.0
    if lead < 0 or a.mask & ~b.mask or (work.counts and a.stops > b.stops):
        return False
    for r in range(len(net.dwell)):
        if r >= first and a.least[r] > b.least[r]:
            return False
        if net.dwell[r] and a.busy[r] > b.busy[r]:
            tighter = max(tighter, (a.busy[r] - b.busy[r]) / net.dwell[r])
    if net.floor and (tighter or a.high < min(b.high, net.floor)):
        return False
    lost = net.reward * max(tighter, b.high - a.high) * UP
    return bool(lost <= lead and lost <= lead - _penalties(net, a.odd & ~b.odd))


@kernel
def _is_dominated(net: Network, work: Work, label: Any, layer: int, blur: float) -> bool:
    """By a rival in this layer. Each list runs from the cheapest on."""
    at = work.rivals[layer, label.sensor] if 0 <= layer < len(work.rivals) else NONE
    while at != NONE and work.labels[at].cost <= label.cost + blur:
        rival, at = work.labels[at], work.labels[at].rival
        if rival.state != DROPPED and _dominates(net, work, rival, label, blur, 0):
            return True
    return False


@kernel
def _drop_dearer_rivals(net: Network, work: Work, label: Any) -> None:
    """One that has been extended is only a rival, so it may go on weaker grounds."""
    before = label
    while before.rival != NONE:
        rival = work.labels[before.rival]
        is_past = rival.state == EXTENDED and label.state == EXTENDED
        if rival.state == DROPPED or _dominates(net, work, label, rival, 0.0, int(is_past)):
            rival.state, before.rival = DROPPED, rival.rival
        else:
            before = rival


@kernel
def _file(net: Network, work: Work, index: int, now: int) -> bool:
    """Among its rivals and in a queue, unless it is dominated."""
    labels, label, queues = work.labels, work.labels[index], len(work.queues)
    layer = _cell(label.high, work.budget, len(work.rivals))
    for other in (layer + 1, layer):
        if _is_dominated(net, work, label, other, net.blur):
            return False
    before, label.rival, label.later = NONE, work.rivals[layer, label.sensor], NONE
    while label.rival != NONE and labels[label.rival].cost < label.cost:
        before, label.rival = label.rival, labels[label.rival].rival
    if before == NONE:
        work.rivals[layer, label.sensor] = index
    else:
        labels[before].rival = index
    _drop_dearer_rivals(net, work, label)
    if work.block:
        turn = _cell(label.high, work.budget, queues) ^ work.block
    else:
        turn = _cell(label.least[0], work.span, queues) ^ (queues - 1) * work.is_backward
    queue = work.queues[max(turn, now)]
    if queue[0] == NONE:
        queue[0] = index
    else:
        labels[queue[1]].later = index
    queue[1] = index
    return True


@kernel
def label_paths(net: Network, work: Work) -> tuple[int, float, float]:
    """How it ended; the least that the guide allows a route; and the cheapest route that it found.
    If it is WHOLE, no true route costs less than both that and the limit.
    """
    labels, station, (cells, layers, _) = work.labels, len(net.cost) - 1, work.guide.shape
    count, now, opening, cheapest, origin = 1, 0, np.inf, np.inf, labels[0]
    origin.sensor, origin.rival, origin.later, work.queues[0, :] = station, NONE, NONE, 0
    for r in range(len(net.dwell)):
        origin.least[r] = origin.busy[r] = net.start[r]
    while now < len(work.queues):
        index = work.queues[now, 0]
        if index == NONE:
            now += 1
            continue
        path, layer = labels[index], _cell(labels[index].high, work.budget, layers)
        work.queues[now, 0], tail = path.later, path.sensor
        for other in range(layer - _NEAR * (path.high > net.floor), layer + _NEAR + 1):
            is_asked = path.state == WAITING and other != layer
            if is_asked and _is_dominated(net, work, path, other, 0.0):
                path.state = DROPPED
        if path.state == DROPPED:
            continue
        path.state, at = EXTENDED, (_cell(path.least[0], work.span, cells), layer, tail)
        work.best[at] = min(work.best[at], path.cost)
        if not work.block:
            _drop_dearer_rivals(net, work, path)
        if index and path.high >= net.floor:
            cheapest = min(cheapest, path.cost + net.cost[tail, station] - net.reward * path.high)
        if path.stops > station or (index and (work.stop[0] or count + 2 * station >= len(labels))):
            return CIRCLING if path.stops > station else CUT_SHORT, opening, cheapest
        for stop in range(0 if work.counts and path.stops == station else len(net.sensor)):
            head = net.sensor[stop]
            if net.cost[tail, head] < np.inf and not path.mask & net.bit[tail, head]:
                cell = _cell(path.least[0] + net.uses[tail, head, 0], work.span, cells)
                promise = path.cost + net.cost[tail, head] + work.guide[cell, layer, head]
                opening = opening if index else min(opening, promise)
                if promise < work.limit and _extend(net, labels[count], path, stop):
                    count += _file(net, work, count, now)
    return WHOLE, opening, cheapest
