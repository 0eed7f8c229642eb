"""Finding a finished label that dominates a new one: first by one look-up, and then by a search.

The table has a cell for each mask, sensor and layer of load. A cell names the finished label that
is the likeliest to dominate one there, and `dominates` has the last word. Only where labels differ
in nothing but time does the table settle it: labels are finished in the order of time, so the
cell's is as early as any that is made later.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.models.routes.pricing.labels import NONE, Label, Labels, penalties
from ceem_mc.models.routes.pricing.timed.grid import bottom_of, layer_of
from ceem_mc.models.routes.pricing.timed.labels import dominates, rewarded
from ceem_mc.models.routes.pricing.timed.network import Network
from ceem_mc.problem.scaled import Floats

# The table tells masks apart by their lowest bits, which are those of the nearest sensors.
_BITS, _BITS_WITH_LAYERS, _HASTY_BITS = 8, 4, 1
_NEAR_LAYERS = 5


class Table(NamedTuple):
    """A cell's `cost` is its `label`'s, with all open subset rows paid and its spend rewarded.
    Each sensor and layer has a list of all finished labels, from the `newest`.

    Going backward, all that could leave a sensor after its deadline wait together for that. The
    cheapest of those that remember nothing is `promised`, and no other need join it.
    """

    cost: Floats
    label: NDArray[np.int32]
    newest: NDArray[np.int32]
    promised: Floats

    @classmethod
    def of(cls, net: Network) -> "Table":
        sensors, layers = len(net.sensors.cost), net.grid.layers
        bits = _HASTY_BITS if net.is_hasty else _BITS if layers == 1 else _BITS_WITH_LAYERS
        shape = 2 ** min(bits, int(net.recall.bit.max()).bit_length()), sensors, layers
        newest = np.full((sensors, layers), NONE, np.int32)
        cells = np.full(shape, math.inf), np.empty(shape, np.int32)
        return cls(*cells, newest, np.full(sensors, math.inf))


@inlined_kernel
def _low(table: Table, mask: Any) -> Any:
    return np.uint64(mask) & np.uint64(table.cost.shape[0] - 1)


@inlined_kernel
def cell_cost(table: Table, sensor: Any, mask: Any, layer: Any) -> float:
    return float(table.cost[_low(table, mask), np.uint64(sensor), layer])


@inlined_kernel
def _paid(net: Network, label: Label) -> float:
    """With its open subset rows. A heuristic overlooks those, as they would multiply its labels."""
    risk = 0.0 if net.is_hasty else penalties(net, label.odd0, label.odd1, label.odd2)
    return float(label.cost + risk)


@inlined_kernel
def enter(net: Network, table: Table, labels: Labels, index: int) -> None:
    """Of a label that is finished."""
    label, grid = labels[index], net.grid
    sensor, own = np.uint64(label.sensor), layer_of(grid, label.most, label.least)
    label.link, label.onward = table.newest[sensor, own], rewarded(net, label)
    table.newest[sensor, own] = index
    if label.link != NONE:
        label.onward = min(label.onward, labels[label.link].onward)
    mask, masks = _low(table, label.mask), np.uint64(table.cost.shape[0])
    if mask != label.mask and not net.is_hasty:
        return
    # It can stand for one with less room, and for one with more if it has enough for the floor.
    paid = _paid(net, label)
    first = np.uint64(0) if grid.by_room else own
    past = np.uint64(grid.layers) if label.most >= net.limits.floor else own + np.uint64(1)
    wider = mask
    while wider < masks:
        for layer in range(first, past):
            cost = paid - net.reward * (label.most if layer >= own else bottom_of(grid, layer))
            if cost < table.cost[wider, sensor, layer]:
                table.cost[wider, sensor, layer], table.label[wider, sensor, layer] = cost, index
        wider = (wider + np.uint64(1)) | mask


@inlined_kernel
def promise(net: Network, table: Table, label: Label) -> None:
    """Of a label that begins to wait, where labels differ in nothing but time."""
    sensor = label.sensor
    latest = net.stops.deadline[sensor] - net.stops.service[sensor]
    if net.grid.backward and net.sensors.must_save[sensor] and label.latest >= latest:
        paid = _paid(net, label)
        table.promised[sensor] = min(table.promised[sensor], math.inf if label.mask else paid)


@inlined_kernel
def is_beaten(
    net: Network, table: Table, labels: Labels, label: Label, mask: Any, blur: float
) -> bool:
    """By one look-up, as if it had this mask."""
    layer = layer_of(net.grid, label.most, label.least)
    cost = cell_cost(table, label.sensor, mask, layer) - blur
    if net.is_hasty or cost > label.cost:
        return bool(cost <= rewarded(net, label))
    rival = table.label[_low(table, mask), np.uint64(label.sensor), layer]
    return dominates(net, labels[np.uint64(rival)], label, blur)


@inlined_kernel
def is_dominated(net: Network, table: Table, labels: Labels, label: Label) -> bool:
    """By a finished label whose room is near its own. A list is left once the rest of it costs too
    much.
    """
    grid, own = net.grid, int(np.int64(layer_of(net.grid, label.most, label.least)))
    # One with less room must have enough for the floor.
    first, past = min(own, int(np.int64(layer_of(grid, net.limits.floor, 0.0)))), own + 1
    if grid.by_room:
        first, past = max(first, own - _NEAR_LAYERS), min(past + _NEAR_LAYERS, grid.layers)
    for layer in range(np.uint64(first), np.uint64(past)):
        index = table.newest[np.uint64(label.sensor), layer]
        most = label.cost + net.blur - net.reward * max(label.most, bottom_of(grid, layer))
        while index != NONE and labels[index].onward <= most:
            other = labels[index]
            is_rival = other.cost <= label.cost + net.blur and not other.mask & ~label.mask
            if is_rival and dominates(net, other, label, net.blur):
                return True
            index = other.link
    return False
