"""Forward labelling on true loads, and the join of its paths into routes.

Labels are taken in layers of load, but layers only order them: nothing is rounded. Each layer has a
bucket for each sensor, sorted by cost.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, lean_kernel
from ceem_mc.models.routes.pricing.completion import Completions, finishes, way_home
from ceem_mc.models.routes.pricing.labels import (
    STATION,
    Label,
    Labels,
    cost_at_home,
    dominates,
    mask_after,
    step,
    unrewarded,
)
from ceem_mc.models.routes.pricing.network import Network, layer_of
from ceem_mc.problem.route_rules import lacking
from ceem_mc.problem.scaled import Bools, Floats, Ints

# In a bucket, the parent of a label that is finished.
_FINISHED = -2


class Workspace(NamedTuple):
    """`ring` holds the open layers' buckets. Finished labels go to `labels`, and the best of them
    also to their sensor's `archive`, where they dominate those of later layers.
    """

    ring: Labels
    sizes: NDArray[np.int32]
    # The cost of a full bucket's dearest label, or else inf.
    admission: Floats
    archive: Labels
    archived: NDArray[np.int32]
    labels: Labels
    sensor_of: NDArray[np.int32]
    spare: Labels
    rival: NDArray[np.float32]
    best_cost: Floats
    best_label: Ints
    best_way_home: Ints
    # Flags: a bucket was full; a layer's cycles were cut short; the labelling must end now.
    crowded: Bools
    cut_short: Bools
    stop: Bools


@inlined_kernel
def _slot_of(work: Workspace, layer: int) -> Any:
    """Unsigned, as numba tests every signed index for being negative."""
    return np.uint64(layer & (len(work.ring) - 1))


@inlined_kernel
def _is_dominated(net: Network, bucket: Labels, size: int, label: Label, lead: float) -> bool:
    """Only labels that cost `lead` less are tried."""
    for place in range(np.uint64(size)):
        if bucket[place].cost > label.cost - lead:
            break
        if dominates(net, bucket[place], label):
            return True
    return False


@inlined_kernel
def _insert(net: Network, bucket: Labels, size: int, spare: Labels) -> tuple[int, float]:
    """Put spare[0] in its place, and drop what it dominates. If the dearest label then does not
    fit, its cost is returned beside the new size.
    """
    label, place = spare[0], size
    while place > 0 and bucket[place - 1].cost >= label.cost:
        place -= 1
    kept = place
    for other in range(place, size):
        if not dominates(net, label, bucket[other]):
            if kept != other:
                bucket[kept] = bucket[other]
            kept += 1
    lost = math.inf
    if kept == len(bucket):
        if place == kept:
            return kept, label.cost
        kept -= 1
        lost = bucket[kept].cost
    for other in range(kept, place, -1):
        bucket[other] = bucket[other - 1]
    bucket[place] = label
    return kept + 1, lost


@inlined_kernel
def _arrive(net: Network, work: Workspace, ways: Completions, sensor: int, layer: int) -> float:
    """Offer work.spare[0] to its bucket. Returns a bound on any route that is lost for room."""
    slot = _slot_of(work, layer)
    bucket, size = work.ring[slot, sensor], work.sizes[slot, sensor]
    if _is_dominated(net, bucket, size, work.spare[0], 0.0):
        return math.inf
    size, lost = _insert(net, bucket, size, work.spare)
    work.sizes[slot, sensor] = size
    work.crowded[0] |= size == len(bucket)
    work.admission[slot, sensor] = bucket[size - 1].cost if size == len(bucket) else math.inf
    return lost if lost == math.inf else lost + ways.bound[layer, sensor]


@inlined_kernel
def _is_dominated_from_above(
    net: Network, work: Workspace, label: Label, layer: int, sensor: int
) -> bool:
    for above in range(layer + 1, layer + 1 + net.loads.look_ahead):
        slot = _slot_of(work, above)
        lead = net.reward * (above / net.loads.layers_per_load - label.load)
        if _is_dominated(net, work.ring[slot, sensor], work.sizes[slot, sensor], label, lead):
            return True
    return False


@inlined_kernel
def _has_new_labels(work: Workspace, layer: int, sensor: int) -> bool:
    """Most buckets have none, and a call would copy the whole network's description."""
    slot = _slot_of(work, layer)
    for place in range(np.uint64(work.sizes[slot, sensor])):
        if work.ring[slot, sensor, place].parent != _FINISHED:
            return True
    return False


@inner_kernel
def _finish_bucket(
    net: Network,
    work: Workspace,
    ways: Completions,
    limit: float,
    layer: int,
    sensor: int,
    count: int,
) -> int:
    """Move the bucket's new labels to `labels`, unless other layers or `ways` rule them out."""
    slot = _slot_of(work, layer)
    bucket, archive = work.ring[slot, sensor], work.archive[sensor]
    for place in range(work.sizes[slot, sensor]):
        label = bucket[place]
        if label.parent == _FINISHED:
            continue
        work.labels[count] = label
        label.parent = _FINISHED
        if (
            _is_dominated_from_above(net, work, label, layer, sensor)
            or _is_dominated(net, archive, work.archived[sensor], label, 0.0)
            or (len(ways.ends) and not finishes(net, ways, label, sensor, limit))
        ):
            continue
        if lacking(net.limits, label.load) <= 0:
            work.spare[0] = label
            work.archived[sensor] = _insert(net, archive, work.archived[sensor], work.spare)[0]
        cost = cost_at_home(net, label, sensor)
        if cost < work.best_cost[sensor]:
            work.best_cost[sensor], work.best_label[sensor] = cost, count
        work.sensor_of[count] = sensor
        count += 1
    return count


@inner_kernel
def _find_rivals(net: Network, work: Workspace, layer: int, least_load: float) -> None:
    """rival[j]: the cost, before the load's reward, at which a label of this layer can reach j
    remembering nothing. It dominates any dearer and lighter arrival, so most arcs need no look.
    """
    rival, above = work.rival, _slot_of(work, layer)
    for head in range(len(rival)):
        rival[head] = math.inf
    for tail in range(len(net.arcs.forgetful)):
        if work.sizes[above, tail] and work.ring[above, tail, 0].load >= least_load:
            arcs, bare = (
                net.arcs.forgetful[tail],
                np.float32(unrewarded(net, work.ring[above, tail, 0])),
            )
            # Single precision is quicker. The margins here and in `forgetful` cover its rounding.
            bare += abs(bare) * np.float32(1e-6)
            for head in range(len(rival)):
                reached = bare + arcs[head]
                rival[head] = reached if reached < rival[head] else rival[head]


@inner_kernel
def _extend(
    net: Network,
    work: Workspace,
    ways: Completions,
    limit: float,
    used: Bools,
    begin: int,
    end: int,
) -> float:
    """Extend labels[begin:end], which all end at one sensor, along each of its arcs."""
    arcs, tail, label, lost = net.arcs, work.sensor_of[begin], work.spare[0], math.inf
    cheapest = math.inf
    for parent in work.labels[begin:end]:
        if parent.load <= net.loads.last_extended:
            cheapest = min(cheapest, unrewarded(net, parent))
    if cheapest == math.inf:
        return lost
    for arc in range(np.uint64(arcs.first[tail]), np.uint64(arcs.first[tail + 1])):
        head, cost = arcs.heads[arc], arcs.steps.cost[arc]
        worth = work.rival[head] - cost
        if cheapest > worth:
            continue
        barred, most = net.recall.bit[head, tail], net.sensors.most[head]
        for index in range(np.uint64(begin), np.uint64(end)):
            parent = work.labels[index]
            bare, load = unrewarded(net, parent), min(parent.load + most, net.loads.cap)
            is_spent = parent.load > net.loads.last_extended
            if (parent.mask & barred != 0) | (bare > worth) | is_spent:
                continue
            layer, unpenalised = layer_of(net, load), bare + cost - net.reward * load
            bound = unpenalised + ways.bound[np.uint64(layer), head]
            if bound > limit:
                continue
            if unpenalised > work.admission[_slot_of(work, layer), head]:
                lost = min(lost, bound)
                continue
            if not step(net, label, parent, tail, head, cost, arcs.steps.length[arc]):
                continue
            label.mask, label.parent = mask_after(net, parent.mask, tail, head), index
            if len(used) and not used[tail, head]:
                used[tail, head] = finishes(net, ways, label, head, limit)
            lost = min(lost, _arrive(net, work, ways, head, layer))
    return lost


@inner_kernel
def cut_short(work: Workspace) -> None:
    """A layer's last labels were not extended, and those before them not as far as a route may go.

    So none of them may dominate a label of a later layer, which would then not go that far either.
    """
    work.cut_short[0] = True
    for sensor in range(len(work.archived)):
        work.archived[sensor] = 0


@lean_kernel
def label_paths(
    net: Network, work: Workspace, ways: Completions, limit: float, passes: int, used: Bools
) -> tuple[int, float]:
    """Label every path that `ways` may finish within the limit.

    Returns the number of labels, and a lower bound on any route that was lost for lack of room.
    A layer is gone over up to `passes` times, for stops that add too little load to leave it. If
    `used` is not empty, it marks the arcs of all routes within the limit.
    """
    sensors, label, origin = len(net.sensors.most), work.spare[0], work.spare[1]
    count, lost = 0, math.inf
    for sensor in range(sensors):
        cost, length = net.sensors.start.cost[sensor], net.sensors.start.length[sensor]
        if cost < math.inf and step(net, label, origin, sensor, sensor, cost, length):
            label.mask, label.parent = 0, STATION
            lost = min(lost, _arrive(net, work, ways, sensor, layer_of(net, label.load)))
    last = layer_of(net, net.loads.cap)
    for layer in range(last + 1):
        _find_rivals(net, work, layer + 1, 0.0)
        for done in range(passes + 1):
            begin = count
            for sensor in range(sensors):
                if work.stop[0] or count + work.ring.shape[2] > len(work.labels):
                    return count, -math.inf
                if _has_new_labels(work, layer, sensor):
                    count = _finish_bucket(net, work, ways, limit, layer, sensor, count)
            if begin == count:
                break
            if done == passes:
                # No true route has more stops than there are sensors.
                lost = lost if passes >= sensors else -math.inf
                cut_short(work)
                break
            if layer == last:
                # No label is heavier than a full one.
                _find_rivals(net, work, layer, net.loads.cap)
            while begin < count and not work.stop[0]:
                end = begin + 1
                while end < count and work.sensor_of[end] == work.sensor_of[begin]:
                    end += 1
                lost, begin = min(lost, _extend(net, work, ways, limit, used, begin, end)), end
        for sensor in range(sensors):
            slot = _slot_of(work, layer)
            work.sizes[slot, sensor], work.admission[slot, sensor] = 0, math.inf
    return count, -math.inf if work.stop[0] else lost


@lean_kernel
def join(net: Network, work: Workspace, ways: Completions, count: int, margin: float) -> None:
    """Meet in the middle. A route that fills half the budget splits at the stop where it does so.

    The first part's label has that load, or is dominated by one that has it or meets the floor.
    Only routes within `margin` of the best are sought.
    """
    best = math.inf
    for cost in work.best_cost:
        best = min(best, cost)
    for index in range(count):
        label, sensor = work.labels[index], work.sensor_of[index]
        is_first_part = label.load >= net.limits.budget / 2 or lacking(net.limits, label.load) <= 0
        if is_first_part and not work.stop[0]:
            limit = min(work.best_cost[sensor], best + margin)
            cost, way = way_home(net, ways, label, sensor, limit, True)
            if cost < work.best_cost[sensor]:
                work.best_cost[sensor], work.best_label[sensor] = cost, index
                work.best_way_home[sensor], best = way, min(best, cost)
