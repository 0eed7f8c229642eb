"""Kernels that find a station's cheapest ng-routes by forward labelling on true loads.

A label is a path from the station. Its `cost` is its length less the duals that it collects, less
price × its load, which is Σ most cut to the budget. Labels are taken in layers of load, but layers
only order them: nothing is rounded. A path may come back to a sensor once it has passed one that
does not remember it (the ng-route relaxation of Baldacci, Mingozzi and Roberti, 2011).

The kernels call each other, so numba needs them in one file.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, kernel, lean_kernel
from ceem_mc.problem.scaled import Bools, Floats, Ints

Record = Any
Words = NDArray[np.uint64]

# `odd` has a bit for each triple: set if the path has met it an odd number of times. `mask` has a
# bit for each sensor that the last one remembers: set if the path may not go there.
LABEL = np.dtype(
    [
        *((name, "f8") for name in ("cost", "load", "least", "length")),
        *((f"odd{word}", "u8") for word in range(3)),
        ("mask", "u4"),
        ("parent", "i4"),
    ],
    align=True,
)
MOST_TRIPLES = 3 * 64
STATION, EXTENDED = -1, -2


class Network(NamedTuple):
    """One station's view under some duals. Lengths count only if travel is in the budget.

    An arc's cost and length include those of the sensor at its head, as do a start's.
    """

    first: Ints
    heads: NDArray[np.uint32]
    arc_cost: Floats
    arc_length: Floats
    # For each sensor: the cost and length of a start, of a way home, and of the stop itself.
    start_cost: Floats
    start_length: Floats
    home_cost: Floats
    home_length: Floats
    stop_cost: Floats
    stop_length: Floats
    most: Floats
    least: Floats
    # memory[i] lists whom i remembers, and bit[u, i] is u's bit in a mask at i.
    memory: NDArray[np.int32]
    bit: NDArray[np.uint32]
    # For each sensor, the triples that it is in, and those that remember through it.
    in_triple: Words
    in_memory: Words
    tolls: Floats
    # Arc costs where the head remembers nothing of what the tail does, and inf elsewhere.
    forgetful: NDArray[np.float32]
    price: float
    budget: float
    floor: float
    rounding: float
    # Loads are cut to this. If it is below the budget, routes are made by joining two paths.
    cap: float
    # No allowed route carries more than this.
    heaviest: float
    layers: int
    layers_per_load: float
    # How many layers above its own a label is compared with.
    look_ahead: int


class Workspace(NamedTuple):
    """`ring` holds the open layers' buckets, sorted by cost. Finished labels go to `labels`."""

    ring: NDArray[Any]
    sizes: NDArray[np.int32]
    # The cost of a full bucket's dearest label, or else inf.
    admission: Floats
    archive: NDArray[Any]
    archived: NDArray[np.int32]
    labels: NDArray[Any]
    sensor_of: NDArray[np.int32]
    spare: NDArray[Any]
    rival: NDArray[np.float32]
    best_cost: Floats
    best_label: Ints
    best_way_home: Ints
    crowded: Bools
    stop: Bools


class Guide(NamedTuple):
    """Ways home, from an earlier labelling read backwards. With no `ends`, it rules nothing out.

    ends[first[i, t]:first[i, t + 1]] are the ways from sensor i in load layer t, and `summary` has
    their least cost with and without the load's reward, and their range of loads. table[layer, i]
    is at most what finishing adds to a label's cost.
    """

    table: Floats
    first: Ints
    ends: NDArray[Any]
    summary: Floats


@inlined_kernel
def layer_of(net: Network, load: float) -> int:
    top = net.layers - 1
    return top if load >= net.budget else min(int(load * net.layers_per_load), top - 1)


@inlined_kernel
def slot_of(work: Workspace, layer: int) -> Any:
    """Unsigned, as numba tests every signed index for being negative."""
    return np.uint64(layer & (len(work.ring) - 1))


@inlined_kernel
def word_tolls(tolls: Floats, bits: Any, offset: int) -> float:
    total = 0.0
    while bits:
        total += tolls[offset + np.int64(trailing_zeros(bits))]
        bits &= bits - np.uint64(1)
    return total


@inlined_kernel
def tolls_of(tolls: Floats, bits0: Any, bits1: Any, bits2: Any) -> float:
    return (
        word_tolls(tolls, bits0, 0) + word_tolls(tolls, bits1, 64) + word_tolls(tolls, bits2, 128)
    )


@inlined_kernel
def dominates(net: Network, a: Record, b: Record) -> bool:
    """Whether every way home serves `a` at least as well as `b`.

    More load may be wasted later, so its reward is taken back. Less load may miss the floor.
    """
    lead = b.cost - a.cost
    if a.load >= b.load:
        lead -= net.price * (a.load - b.load)
    elif a.load < net.floor:
        return False
    if lead < 0 or a.mask & ~b.mask or a.least > b.least or a.length > b.length:
        return False
    risk0, risk1, risk2 = a.odd0 & ~b.odd0, a.odd1 & ~b.odd1, a.odd2 & ~b.odd2
    return not (risk0 | risk1 | risk2) or tolls_of(net.tolls, risk0, risk1, risk2) <= lead


@inlined_kernel
def is_dominated(net: Network, bucket: NDArray[Any], size: int, label: Record, lead: float) -> bool:
    """Only labels that cost `lead` less are tried."""
    for place in range(np.uint64(size)):
        if bucket[place].cost > label.cost - lead:
            break
        if dominates(net, bucket[place], label):
            return True
    return False


@inlined_kernel
def insert(net: Network, bucket: NDArray[Any], size: int, spare: NDArray[Any]) -> tuple[int, float]:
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
def step(
    net: Network, label: Record, parent: Record, sensor: int, cost: float, length: float
) -> bool:
    """Make `label` the parent's path with one more stop, but for its mask. False if not allowed."""
    label.load = min(parent.load + net.most[sensor], net.cap)
    label.least, label.length = parent.least + net.least[sensor], parent.length + length
    label.cost = parent.cost + cost - net.price * (label.load - parent.load)
    if len(net.tolls):
        own, kept = net.in_triple[sensor], net.in_memory[sensor]
        odd0, odd1, odd2 = parent.odd0 & kept[0], parent.odd1 & kept[1], parent.odd2 & kept[2]
        label.cost += tolls_of(net.tolls, odd0 & own[0], odd1 & own[1], odd2 & own[2])
        label.odd0, label.odd1, label.odd2 = odd0 ^ own[0], odd1 ^ own[1], odd2 ^ own[2]
    left = net.budget - label.length - net.home_length[sensor]
    return bool(left >= max(net.floor, label.least) - net.rounding)


@inlined_kernel
def mask_after(net: Network, mask: Any, tail: int, head: int) -> Any:
    after, bits = net.bit[tail, head], np.uint64(mask)
    while bits:
        after |= net.bit[net.memory[tail, trailing_zeros(bits)], head]
        bits &= bits - np.uint64(1)
    return after


@inlined_kernel
def cost_at_home(net: Network, label: Record, sensor: int) -> float:
    if label.load < net.floor - net.rounding:
        return math.inf
    left = max(net.budget - label.length - net.home_length[sensor], 0.0)
    return float(label.cost + net.home_cost[sensor] + net.price * max(label.load - left, 0.0))


@inner_kernel
def way_home(
    net: Network, guide: Guide, label: Record, sensor: int, limit: float, cheapest: bool
) -> tuple[float, int]:
    """The cost of an ng-route within the limit that this path begins, and the label that ends it.

    It is the first that is met, or the `cheapest`. The cost is inf if there is none.
    """
    bare, found = label.cost + net.price * label.load, (math.inf, STATION)
    room, lacking = net.budget - label.load, net.floor - net.rounding - label.load
    for layer in range(layer_of(net, max(lacking, 0.0)), len(guide.summary[sensor])):
        rewarded, plain, lightest, heaviest = guide.summary[sensor, layer]
        if heaviest < lacking or label.cost + max(rewarded, plain - net.price * room) > limit:
            continue
        if label.load + lightest > net.heaviest:
            continue
        for place in range(guide.first[sensor, layer], guide.first[sensor, layer + 1]):
            end = guide.ends[place]
            left = net.budget - label.length - end.length
            cost = bare + end.cost - net.price * min(label.load + end.load, max(left, 0.0))
            if cost > limit or end.mask & label.mask or end.load < lacking:
                continue
            if left >= max(net.floor, label.least + end.least) - 2 * net.rounding:
                shared = label.odd0 & end.odd0, label.odd1 & end.odd1, label.odd2 & end.odd2
                cost += tolls_of(net.tolls, shared[0], shared[1], shared[2])
                if cost <= limit:
                    limit, found = cost, (cost, int(end.parent))
                    if not cheapest:
                        return found
    return found


@inlined_kernel
def finishes(net: Network, guide: Guide, label: Record, sensor: int, limit: float) -> bool:
    return way_home(net, guide, label, sensor, limit, False)[0] < math.inf


@lean_kernel
def join(net: Network, work: Workspace, ways: Guide, count: int, margin: float) -> None:
    """Meet in the middle. A route that fills half the budget splits at the stop where it does so.

    The first part's label has that load, or is dominated by one that has it or meets the floor.
    """
    best = math.inf
    for cost in work.best_cost:
        best = min(best, cost)
    for index in range(count):
        label, sensor = work.labels[index], work.sensor_of[index]
        if label.load >= min(net.budget / 2, net.floor) and not work.stop[0]:
            limit = min(work.best_cost[sensor], best + margin)
            cost, way = way_home(net, ways, label, sensor, limit, True)
            if cost < work.best_cost[sensor]:
                work.best_cost[sensor], work.best_label[sensor] = cost, index
                work.best_way_home[sensor], best = way, min(best, cost)


@inlined_kernel
def arrive(net: Network, work: Workspace, guide: Guide, sensor: int, layer: int) -> float:
    """Offer work.spare[0] to its bucket. Returns a bound on any route that is lost for room."""
    slot = slot_of(work, layer)
    bucket, size = work.ring[slot, sensor], work.sizes[slot, sensor]
    if is_dominated(net, bucket, size, work.spare[0], 0.0):
        return math.inf
    size, lost = insert(net, bucket, size, work.spare)
    work.sizes[slot, sensor] = size
    work.crowded[0] |= size == len(bucket)
    work.admission[slot, sensor] = bucket[size - 1].cost if size == len(bucket) else math.inf
    return lost if lost == math.inf else lost + guide.table[layer, sensor]


@inlined_kernel
def is_dominated_from_above(
    net: Network, work: Workspace, label: Record, layer: int, sensor: int
) -> bool:
    for above in range(layer + 1, layer + 1 + net.look_ahead):
        slot, lead = slot_of(work, above), net.price * (above / net.layers_per_load - label.load)
        if is_dominated(net, work.ring[slot, sensor], work.sizes[slot, sensor], label, lead):
            return True
    return False


@inner_kernel
def finish_bucket(
    net: Network, work: Workspace, guide: Guide, limit: float, layer: int, sensor: int, count: int
) -> int:
    """Move the bucket's new labels to `labels`, unless other layers or the guide rule them out."""
    slot = slot_of(work, layer)
    bucket, archive = work.ring[slot, sensor], work.archive[sensor]
    for place in range(work.sizes[slot, sensor]):
        label = bucket[place]
        if label.parent == EXTENDED:
            continue
        work.labels[count] = label
        label.parent = EXTENDED
        if (
            is_dominated_from_above(net, work, label, layer, sensor)
            or is_dominated(net, archive, work.archived[sensor], label, 0.0)
            or (len(guide.ends) and not finishes(net, guide, label, sensor, limit))
        ):
            continue
        if label.load >= net.floor:
            work.spare[0] = label
            work.archived[sensor] = insert(net, archive, work.archived[sensor], work.spare)[0]
        cost = cost_at_home(net, label, sensor)
        if cost < work.best_cost[sensor]:
            work.best_cost[sensor], work.best_label[sensor] = cost, count
        work.sensor_of[count] = sensor
        count += 1
    return count


@inner_kernel
def find_rivals(net: Network, work: Workspace, layer: int) -> None:
    """rival[j]: the cost, before the load's reward, at which a label of the next layer can reach j
    remembering nothing. It dominates any dearer arrival from this layer, so most arcs need no look.
    """
    rival, above = work.rival, slot_of(work, layer + 1)
    for head in range(len(rival)):
        rival[head] = math.inf
    for tail in range(len(net.forgetful)):
        if work.sizes[above, tail]:
            label, arcs = work.ring[above, tail, 0], net.forgetful[tail]
            bare = np.float32(label.cost + net.price * label.load)
            # Single precision is quicker. The margins here and in `forgetful` cover its rounding.
            bare += abs(bare) * np.float32(1e-6)
            for head in range(len(rival)):
                reached = bare + arcs[head]
                rival[head] = reached if reached < rival[head] else rival[head]


@inner_kernel
def extend(
    net: Network, work: Workspace, guide: Guide, limit: float, used: Bools, begin: int, end: int
) -> float:
    """Extend labels[begin:end], which all end at one sensor, along each of its arcs."""
    tail, label, lost = work.sensor_of[begin], work.spare[0], math.inf
    parents, cheapest = work.labels[begin:end], math.inf
    for parent in parents:
        cheapest = min(cheapest, parent.cost + net.price * parent.load)
    for arc in range(np.uint64(net.first[tail]), np.uint64(net.first[tail + 1])):
        head, cost = net.heads[arc], net.arc_cost[arc]
        worth = work.rival[head] - cost
        if cheapest > worth:
            continue
        barred, most = net.bit[head, tail], net.most[head]
        for index in range(np.uint64(begin), np.uint64(end)):
            parent = work.labels[index]
            bare, load = parent.cost + net.price * parent.load, min(parent.load + most, net.cap)
            if (parent.mask & barred != 0) | (bare > worth):
                continue
            layer, untolled = layer_of(net, load), bare + cost - net.price * load
            bound = untolled + guide.table[np.uint64(layer), head]
            if bound > limit:
                continue
            if untolled > work.admission[slot_of(work, layer), head]:
                lost = min(lost, bound)
                continue
            if not step(net, label, parent, head, cost, net.arc_length[arc]):
                continue
            label.mask, label.parent = mask_after(net, parent.mask, tail, head), index
            if len(used) and not used[tail, head]:
                used[tail, head] = finishes(net, guide, label, head, limit)
            lost = min(lost, arrive(net, work, guide, head, layer))
    return lost


@lean_kernel
def label_paths(
    net: Network, work: Workspace, guide: Guide, limit: float, rounds: int, used: Bools
) -> tuple[int, float]:
    """Label every path that the guide may finish within the limit.

    Returns the number of labels, and a lower bound on any route that was lost for lack of room.
    A layer is gone over up to `rounds` times, for stops that add too little load to leave it. If
    `used` is not empty, it marks the arcs of all routes within the limit.
    """
    sensors, label, origin = len(net.most), work.spare[0], work.spare[1]
    count, lost = 0, math.inf
    for sensor in range(sensors):
        cost, length = net.start_cost[sensor], net.start_length[sensor]
        if cost < math.inf and step(net, label, origin, sensor, cost, length):
            label.mask, label.parent = 0, STATION
            lost = min(lost, arrive(net, work, guide, sensor, layer_of(net, label.load)))
    for layer in range(layer_of(net, net.cap) + 1):
        find_rivals(net, work, layer)
        for round_ in range(rounds + 1):
            begin = count
            for sensor in range(sensors):
                if work.stop[0] or count + work.ring.shape[2] > len(work.labels):
                    return count, -math.inf
                count = finish_bucket(net, work, guide, limit, layer, sensor, count)
            if begin == count:
                break
            if round_ == rounds:
                # No true route has more stops than there are sensors.
                lost = lost if rounds >= sensors else -math.inf
                break
            while begin < count and not work.stop[0]:
                end = begin + 1
                while end < count and work.sensor_of[end] == work.sensor_of[begin]:
                    end += 1
                lost, begin = min(lost, extend(net, work, guide, limit, used, begin, end)), end
        for sensor in range(sensors):
            slot = slot_of(work, layer)
            work.sizes[slot, sensor], work.admission[slot, sensor] = 0, math.inf
    return count, -math.inf if work.stop[0] else lost


@kernel
def trace(
    parents: NDArray[Any], sensor_of: NDArray[Any], last: Ints, ways_home: Ints
) -> tuple[Ints, NDArray[np.int32]]:
    """The routes out to each `last` label and back from its way home, and where each begins."""
    first, stops = np.zeros(len(last) + 1, np.int64), [np.int32(0)][:0]
    for route in range(len(last)):
        index = last[route]
        while index != STATION:
            stops.append(sensor_of[index])
            index = parents[index]
        stops[first[route] :] = stops[first[route] :][::-1]
        index = ways_home[route]
        while index != STATION:
            stops.append(sensor_of[index])
            index = parents[index]
        first[route + 1] = len(stops)
    return first, np.array(stops, np.int32)


@kernel
def make_guide(net: Network, labels: NDArray[Any], sensor_of: NDArray[np.int32]) -> Guide:
    """Each label becomes a way home from its sensor, less all that it counted for that stop."""
    sensors, layers = len(net.most), layer_of(net, net.cap) + 1
    loads, group = np.empty(len(labels)), np.empty(len(labels), np.int64)
    starts = np.zeros(sensors * layers + 1, np.int64)
    for index, sensor in enumerate(sensor_of):
        load = labels[index].load
        loads[index] = load if load >= net.budget else max(load - net.most[sensor], 0.0)
        group[index] = sensor * layers + layer_of(net, loads[index])
        starts[group[index] + 1] += 1
    starts = np.cumsum(starts)
    first = np.empty((sensors, layers + 1), np.int64)
    for sensor in range(sensors):
        # Assigning a slice would add seconds of compiling.
        for layer in range(layers + 1):
            first[sensor, layer] = starts[sensor * layers + layer]
    ends, summary = np.empty_like(labels), np.full((sensors, layers, 4), math.inf)
    summary[:, :, 3] = -math.inf
    for index, sensor in enumerate(sensor_of):
        ends[starts[group[index]]] = labels[index]
        end, own = ends[starts[group[index]]], net.in_triple[sensor]
        starts[group[index]] += 1
        end.cost += net.price * end.load - net.stop_cost[sensor]
        if len(net.tolls):
            end.odd0, end.odd1, end.odd2 = end.odd0 ^ own[0], end.odd1 ^ own[1], end.odd2 ^ own[2]
            end.cost -= tolls_of(net.tolls, end.odd0 & own[0], end.odd1 & own[1], end.odd2 & own[2])
        end.load, end.least = loads[index], end.least - net.least[sensor]
        end.length -= net.stop_length[sensor]
        row = summary[sensor, group[index] % layers]
        row[0], row[1] = min(row[0], end.cost - net.price * end.load), min(row[1], end.cost)
        # A full label's load may have been cut or not, so its range covers both.
        row[2], row[3] = min(row[2], labels[index].load - net.most[sensor]), max(row[3], end.load)
    table = completion_table(net, summary) if net.cap == net.budget else np.zeros((0, 0))
    return Guide(table, first, ends, summary)


@kernel
def completion_table(net: Network, summary: Floats) -> Floats:
    table, width = np.full((net.layers, len(summary)), math.inf), net.budget / (net.layers - 1)
    for sensor in range(len(summary)):
        for ahead in range(net.layers):
            rewarded, plain, lightest, heaviest = summary[sensor, ahead]
            for layer in range(net.layers if plain < math.inf else 0):
                low, high = layer * width - net.rounding, (layer + 1) * width + 2 * net.rounding
                if high + heaviest >= net.floor and low + lightest <= net.heaviest:
                    bound = max(rewarded, plain - net.price * (net.budget - low))
                    table[layer, sensor] = min(table[layer, sensor], bound)
    return table


class Listing(NamedTuple):
    """Elementary paths. `travel` is each one's true length, and `visited` its sensors as bits."""

    labels: NDArray[Any]
    sensor_of: NDArray[np.int32]
    travel: Floats
    visited: Words
    # An open hash table of the labels that have the most stops so far.
    slots: NDArray[np.int32]
    stop: Bools


@inner_kernel
def keep_unless_longer(
    net: Network, paths: Listing, count: int, level: int, merge_ties: bool
) -> bool:
    """Whether labels[count] must stand beside those with the same sensors and the same last one.

    An optimal plan has no route that is longer than need be, whatever the duals say of it.
    """
    mixed = np.uint64(paths.sensor_of[count])
    for word in paths.visited[count]:
        mixed = (mixed ^ word) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    slot = np.int64(mixed >> np.uint64(8)) & (len(paths.slots) - 1)
    while paths.slots[slot] >= level:
        other = paths.slots[slot]
        same = paths.sensor_of[other] == paths.sensor_of[count]
        for word in range(paths.visited.shape[1]):
            same = same and paths.visited[other, word] == paths.visited[count, word]
        if same:
            old, new = paths.labels[other], paths.labels[count]
            longer = paths.travel[count] - paths.travel[other]
            if longer < -1e-12 * paths.travel[count]:
                paths.labels[other], paths.travel[other] = new, paths.travel[count]
                return False
            if longer > 1e-12 * paths.travel[count]:
                return False
            if merge_ties:
                # It stands for both, so it takes the better of each in what decides pruning.
                old.cost = min(old.cost, new.cost)
                old.odd0, old.odd1, old.odd2 = (
                    old.odd0 & new.odd0,
                    old.odd1 & new.odd1,
                    old.odd2 & new.odd2,
                )
                return False
        slot = (slot + 1) & (len(paths.slots) - 1)
    paths.slots[slot] = count
    return True


@inlined_kernel
def has_visited(paths: Listing, index: int, sensor: int) -> bool:
    return bool((paths.visited[index, sensor >> 6] >> np.uint64(sensor & 63)) & np.uint64(1))


@inner_kernel
def may_lead_home(
    net: Network, guide: Guide, paths: Listing, count: int, parent: int, head: int, limit: float
) -> bool:
    """Complete labels[count] as the parent's path and `head`, and test it against the guide."""
    label = paths.labels[count]
    if label.cost + guide.table[layer_of(net, label.load), head] > limit:
        return False
    for word in range(paths.visited.shape[1]):
        # Beside a plain 0, numba would make the word a float, and lose its low bits.
        before = np.uint64(0) if parent == STATION else paths.visited[parent, word]
        paths.visited[count, word] = before
    label.mask, label.parent, paths.sensor_of[count] = 0, parent, head
    for other in net.memory[head]:
        if other >= 0 and has_visited(paths, count, other):
            label.mask |= net.bit[other, head]
    paths.visited[count, head >> 6] |= np.uint64(1) << np.uint64(head & 63)
    return finishes(net, guide, label, head, limit)


@lean_kernel
def list_paths(
    net: Network,
    guide: Guide,
    paths: Listing,
    origin: NDArray[Any],
    legs: tuple[Floats, Floats],
    required: Bools,
    limit: float,
    merge_ties: bool,
) -> int:
    """Every elementary path that begins a route within the limit, by number of stops.

    `legs` are the true lengths of the starts and of the arcs. Returns how many, or −1 if they do
    not fit.
    """
    count = 0
    for head in range(len(net.most)):
        cost, length = net.start_cost[head], net.start_length[head]
        if cost < math.inf and step(net, paths.labels[count], origin[0], head, cost, length):
            paths.travel[count] = legs[0][head]
            count += may_lead_home(net, guide, paths, count, STATION, head, limit)
    index, level = 0, count
    while index < count:
        if paths.stop[0] or count + len(net.most) >= len(paths.labels):
            return -1
        level = count if index == level else level
        parent, tail = paths.labels[index], paths.sensor_of[index]
        for arc in range(net.first[tail], net.first[tail + 1]):
            head = net.heads[arc]
            # A stop that is not required and adds no spend can only lengthen a route.
            if has_visited(paths, index, head) or (
                parent.load >= net.budget and not required[head]
            ):
                continue
            if step(net, paths.labels[count], parent, head, net.arc_cost[arc], net.arc_length[arc]):
                paths.travel[count] = paths.travel[index] + legs[1][arc]
                if may_lead_home(net, guide, paths, count, index, head, limit):
                    count += keep_unless_longer(net, paths, count, level, merge_ties)
        index += 1
    return count


@kernel
def costs_at_home(net: Network, labels: NDArray[Any], sensor_of: NDArray[np.int32]) -> Floats:
    costs = np.empty(len(labels))
    for index, sensor in enumerate(sensor_of):
        costs[index] = cost_at_home(net, labels[index], sensor)
    return costs
