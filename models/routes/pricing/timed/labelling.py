"""Label-setting with time. The label with the most time left is the next to be finished."""

from typing import Any, NamedTuple

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel, lean_kernel
from ceem_mc.models.routes.pricing.labels import NONE, STATION, Label, Labels, mask_after, remembers
from ceem_mc.models.routes.pricing.timed import dominance
from ceem_mc.models.routes.pricing.timed.buckets import Buckets, pop, push
from ceem_mc.models.routes.pricing.timed.dominance import Table
from ceem_mc.models.routes.pricing.timed.grid import layer_of, load_used, time_used
from ceem_mc.models.routes.pricing.timed.labels import choices_at, cost_at_home, extend, stretch_of
from ceem_mc.models.routes.pricing.timed.network import ROUNDING, Network
from ceem_mc.models.routes.pricing.timed.ways import Ways, finishes, may_finish
from ceem_mc.problem.route_rules import Stretch
from ceem_mc.problem.scaled import Bools, Floats, Ints

# How a labelling ends: with every label, with a path of more stops than there are sensors, or
# without room or time.
WHOLE, CIRCLING, BROKEN_OFF = range(3)
_ANY_MASK, _ARCS_AT_ONCE = np.uint32(2**32 - 1), 16


class Turn(NamedTuple):
    """A finished label takes its arcs from `first` to `past` now. The `rest` are put off."""

    label: Any
    first: Any
    past: Any
    rest: Any


class Workspace(NamedTuple):
    """`labels` are finished, and begin with the origin. Others are made in `spare`, and then are
    `waiting`, among reminders, which have no stops. Each sensor has the best route that ends there.

    If `used` is not empty, it marks the arcs of all routes that the `ways` finish within the limit.
    """

    labels: Labels
    spare: Labels
    waiting: Buckets
    table: Table
    ways: Ways
    limit: float
    used: Bools
    best_cost: Floats
    best_label: Ints
    stop: Bools


@inlined_kernel
def _push(net: Network, work: Workspace, label: Label) -> None:
    if net.clock.pace > 0:
        push(work.waiting, label, time_used(net.grid, label.latest))
    else:
        push(work.waiting, label, load_used(net.grid, net.limits, label.most, label.least))


@inlined_kernel
def _is_hopeless(
    net: Network, table: Table, cost: float, path: Stretch, head: Any, mask: Any
) -> bool:
    """By the table alone, before the label is made. `cost` is the least that it could have."""
    most = min(path.most + net.stops.most[head], net.limits.budget)
    layer = layer_of(net.grid, most, path.least + net.stops.least[head])
    rival = dominance.cell_cost(table, head, mask, layer)
    return bool(rival <= cost + net.blur - net.reward * most)


@inlined_kernel
def _extend_along(net: Network, work: Workspace, turn: Turn, trusted: float) -> None:
    """The table is `trusted` for a label that has no more than this time left."""
    arcs, parent, table, used = net.arcs, work.labels[turn.label], work.table, work.used
    tail, path, cost, far = parent.sensor, stretch_of(parent), parent.cost, arcs.far[parent.sensor]
    for arc in range(np.uint64(turn.first), np.uint64(turn.past)):
        if not may_finish(net, work.ways, parent, arc, work.limit):
            continue
        head, left = np.uint64(arcs.heads[arc]), path.latest - arcs.seconds[arc]
        least = cost + arcs.cost[arc] + net.sensors.least_cost[head]
        is_settled = left <= trusted and _is_hopeless(net, table, least, path, head, 0)
        if is_settled or table.promised[head] <= least or left < net.sensors.time_to_stop[head]:
            continue
        if turn.first < far:
            if remembers(net, parent, head):
                continue
            mask = mask_after(net, parent, head)
            if left <= trusted and _is_hopeless(net, table, least, path, head, mask):
                continue
        if len(used) and not used[tail, head]:
            if not finishes(net, work.ways, parent, arc, work.limit):
                continue
            used[tail, head] = True
        first, last = choices_at(net, head)
        for saves in range(first, last):
            label = work.spare[0]
            if extend(net, label, parent, arc, saves > 0):
                label.parent = turn.label
                if not dominance.is_beaten(net, table, work.labels, label, label.mask, net.blur):
                    _push(net, work, label)
                    if trusted > -np.inf and net.grid.layers == 1:
                        dominance.promise(net, table, label)


@inlined_kernel
def _put_off(net: Network, work: Workspace, index: int, arc: int) -> None:
    """A label's arcs from this one on wait until it could have made that stop. The table then knows
    what else has reached their heads by that time, and so refuses nearly all of them.
    """
    parent, reminder = work.labels[index], work.spare[0]
    past = net.arcs.first[parent.sensor + 1]
    while arc < past and not may_finish(net, work.ways, parent, np.uint64(arc), work.limit):
        arc += 1
    if arc == past:
        return
    left = parent.latest - net.arcs.seconds[arc] - net.sensors.least_seconds[net.arcs.heads[arc]]
    if left >= -ROUNDING * net.clock.period:
        reminder.latest, reminder.least, reminder.most = left, 0.0, 0.0
        reminder.parent, reminder.arc, reminder.stops = index, arc, 0
        _push(net, work, reminder)


@inlined_kernel
def _is_needed(net: Network, work: Workspace, label: Label) -> bool:
    if dominance.is_beaten(net, work.table, work.labels, label, label.mask, net.blur):
        return False
    if not finishes(net, work.ways, work.labels[label.parent], np.uint64(label.arc), work.limit):
        return False
    return net.is_hasty or not dominance.is_dominated(net, work.table, work.labels, label)


@inlined_kernel
def _finish(net: Network, work: Workspace, index: int) -> Turn:
    """Along a far arc memory is lost. So a label that another dominates in all else takes none."""
    label, arcs, table = work.labels[index], net.arcs, work.table
    far, end = arcs.far[label.sensor], arcs.first[label.sensor + 1]
    # With no blur, as the rival may have one of its own.
    is_rivalled = dominance.is_beaten(net, table, work.labels, label, _ANY_MASK, 0.0)
    cost = cost_at_home(net, label)
    if cost < work.best_cost[label.sensor]:
        work.best_cost[label.sensor], work.best_label[label.sensor] = cost, index
    dominance.enter(net, table, work.labels, index)
    if label.stops == len(work.best_cost):
        return Turn(index, end, end, end)
    return Turn(index, arcs.first[label.sensor], far, end if is_rivalled else far)


@lean_kernel
def label_paths(net: Network, work: Workspace, trusts_table: bool) -> tuple[int, int]:
    """Finish every path that the `ways` may complete within the limit, or one that dominates it.
    Returns how that ended, and the number of labels.

    No true route has more stops than there are sensors, but a path may be cut off there only if
    dominance counts stops.
    """
    sensors, count, least_left = len(work.best_cost), 1, np.inf
    _put_off(net, work, STATION, net.arcs.first[sensors])
    while not (work.stop[0] or work.waiting.state[0].has_overflowed or count == len(work.labels)):
        place = pop(work.waiting)
        if place == NONE:
            return WHOLE, count
        label = work.waiting.labels[place]
        if not label.stops:
            index, first = np.int64(label.parent), np.int64(label.arc)
            past = min(first + _ARCS_AT_ONCE, net.arcs.first[work.labels[index].sensor + 1])
            turn = Turn(index, first, past, past)
        elif _is_needed(net, work, label):
            if label.stops == sensors and not (net.counts_stops or net.is_hasty):
                return CIRCLING, count
            work.labels[count], least_left = label, min(least_left, label.latest)
            turn, count = _finish(net, work, count), count + 1
        else:
            continue
        _put_off(net, work, turn.label, turn.rest)
        trusted = np.inf if net.is_hasty else least_left if trusts_table else -np.inf
        _extend_along(net, work, turn, trusted)
    return BROKEN_OFF, count
