"""A quick heuristic for tours: one sweep up the layers of load, with two labels in a bucket.

Where labelling pushes each label along each arc, this has each sensor pull its best two arrivals
from a layer. They are chosen without a branch, and only they become labels. It gives no bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, lean_kernel
from ceem_mc.models.routes.pricing.labelling import Workspace
from ceem_mc.models.routes.pricing.labels import (
    STATION,
    cost_at_home,
    mask_after,
    step,
)
from ceem_mc.models.routes.pricing.network import RING, Network, layer_of
from ceem_mc.problem.scaled import Ints

WIDTH = 2
# A key is a cost in whole steps, shifted left to leave room for an arc and a place in a bucket.
_PLACE_BITS, _INDEX_BITS, _STEPS_A_LEG, _MOST_STEPS = 1, 24, 10_000, 2**35
_NONE = 2**61
# For each layer and sensor. `label` is an index into the workspace's.
BUCKET = np.dtype([("key", "i8", WIDTH), ("mask", "u4", WIDTH), ("label", "u4", WIDTH)])


class Sweep(NamedTuple):
    """An arc from a sensor also stands for the way to it, since a tour can be turned round."""

    buckets: NDArray[np.void]
    arc_keys: Ints
    arc_bits: NDArray[np.uint32]
    steps_per_cost: float
    last_layer: int

    @classmethod
    def of(cls, net: Network, leg: float) -> "Sweep":
        sensors, arcs = len(net.sensors.most), net.arcs
        buckets = np.zeros((RING, sensors), BUCKET)
        buckets["key"] = _NONE
        steps = np.clip(arcs.steps.cost * (_STEPS_A_LEG / leg), -_MOST_STEPS, _MOST_STEPS)
        keys = steps.astype(np.int64) << _INDEX_BITS | np.arange(len(steps)) << _PLACE_BITS
        bits = net.recall.bit[np.repeat(np.arange(sensors), np.diff(arcs.first)), arcs.heads]
        # A full route can go on, to sensors that it must visit.
        layers = min(net.loads.layers, int(net.sensors.most.sum() * net.loads.layers_per_load))
        return cls(buckets, keys, bits, _STEPS_A_LEG / leg, 2 * layers + 10)


@inlined_kernel
def _keep(
    net: Network, work: Workspace, sweep: Sweep, count: int, sensor: int, least_layer: int
) -> int:
    """Put labels[count] in its bucket, in the dearest one's place. Returns the new count."""
    label = work.labels[count]
    layer = max(layer_of(net, label.load), least_layer)
    bucket = sweep.buckets[np.uint64(layer & (RING - 1)), np.uint64(sensor)]
    # The arcs' keys count the stop at which this label stands once more.
    steps = (label.cost - net.sensors.stop.cost[sensor]) * sweep.steps_per_cost
    key, dearest = int(min(max(steps, -_MOST_STEPS), _MOST_STEPS)) << _INDEX_BITS, 0
    cost = cost_at_home(net, label, sensor)
    is_best = cost < work.best_cost[sensor]
    if is_best:
        work.best_cost[sensor], work.best_label[sensor] = cost, count
    work.sensor_of[count], is_beaten = sensor, False
    for place in range(WIDTH):
        is_beaten |= (bucket.key[place] <= key) & (bucket.mask[place] & ~label.mask == 0)
        dearest = place if bucket.key[place] > bucket.key[dearest] else dearest
    if is_beaten or key >= bucket.key[dearest]:
        return count + int(is_best)
    bucket.key[dearest], bucket.mask[dearest] = key + dearest, label.mask
    bucket.label[dearest] = count
    return count + 1


@inlined_kernel
def _best_arrivals(net: Network, sweep: Sweep, slot: Any, sensor: int) -> tuple[int, int]:
    """The least keys, each by another arc."""
    best = second = _NONE
    for arc in range(np.uint64(net.arcs.first[sensor]), np.uint64(net.arcs.first[sensor + 1])):
        bucket, bit, key = sweep.buckets[slot, net.arcs.heads[arc]], sweep.arc_bits[arc], _NONE
        for place in range(WIDTH):
            key = min(key, _NONE if bucket.mask[place] & bit else bucket.key[place])
        key += sweep.arc_keys[arc]
        second = min(second, max(best, key))
        best = min(best, key)
    return best, second


@lean_kernel
def sweep_paths(net: Network, work: Workspace, sweep: Sweep) -> int:
    """Fill in the workspace's labels and its best routes. Returns the number of labels."""
    sensors, arcs, stop, count = len(net.sensors.most), net.arcs, net.sensors.stop, 0
    for sensor in range(min(sensors, len(work.labels))):
        cost, length = net.sensors.start.cost[sensor], net.sensors.start.length[sensor]
        label = work.labels[count]
        if cost < math.inf and step(net, label, work.spare[1], sensor, sensor, cost, length):
            label.mask, label.parent = 0, STATION
            count = _keep(net, work, sweep, count, sensor, 0)
    best, gained_at = math.inf, 0
    for layer in range(sweep.last_layer):
        has_room = count + WIDTH * sensors < len(work.labels)
        if work.stop[0] or not has_room or layer > max(gained_at, net.loads.layers) + RING // 2:
            break
        slot = np.uint64(layer & (RING - 1))
        for sensor in range(np.uint64(sensors)):
            arrivals = _best_arrivals(net, sweep, slot, sensor)
            for rank in range(WIDTH):
                if arrivals[rank] > _NONE // 2:
                    break
                arc = np.uint64((arrivals[rank] & (2**_INDEX_BITS - 1)) >> _PLACE_BITS)
                tail, label = arcs.heads[arc], work.labels[count]
                index = sweep.buckets[slot, tail].label[arrivals[rank] & (2**_PLACE_BITS - 1)]
                parent = work.labels[index]
                cost = arcs.steps.cost[arc] - stop.cost[tail] + stop.cost[sensor]
                if step(net, label, parent, tail, sensor, cost, arcs.steps.length[arc]):
                    label.mask, label.parent = mask_after(net, parent.mask, tail, sensor), index
                    count = _keep(net, work, sweep, count, sensor, layer + 1)
            if work.best_cost[sensor] < best:
                best, gained_at = work.best_cost[sensor], layer
        for bucket in sweep.buckets[slot]:
            for place in range(WIDTH):
                bucket.key[place] = _NONE
    return count
