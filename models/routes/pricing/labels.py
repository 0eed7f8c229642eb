"""What every label has: a path from the station, its ng-memory, and its open subset rows.

A path may come back to a sensor once it has passed one that does not remember it (the ng-route
relaxation of Baldacci, Mingozzi and Roberti, 2011).
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, kernel
from ceem_mc.models.routes.duals import add_bits, remembering
from ceem_mc.problem.scaled import Ints

Label = Any
Labels = NDArray[Any]

# `odd` has a bit for each subset row: set if the path has met it an odd number of times. `mask` has
# a bit for each sensor that the last one remembers: set if the path may not go there. `arc` led
# from the `parent` to the `sensor`. Labels form lists by `link`.
PATH_FIELDS = [
    *((f"odd{word}", "u8") for word in range(3)),
    ("mask", "u4"),
    *((name, "i4") for name in ("parent", "sensor", "arc", "link")),
]
MOST_SUBSET_ROWS = 3 * 64
# The first label is the station alone. A list ends with NONE.
STATION, NONE = 0, -1


@inlined_kernel
def penalties(net: Any, bits0: Any, bits1: Any, bits2: Any) -> float:
    penalty = net.subset_rows.penalty
    total = add_bits(add_bits(0.0, penalty, bits0, 0), penalty, bits1, 1)
    return add_bits(total, penalty, bits2, 2)


@inlined_kernel
def risk(net: Any, a: Label, b: Label) -> float:
    """What `a` may yet pay for subset rows, and `b` not."""
    bits0, bits1, bits2 = a.odd0 & ~b.odd0, a.odd1 & ~b.odd1, a.odd2 & ~b.odd2
    return penalties(net, bits0, bits1, bits2) if bits0 | bits1 | bits2 else 0.0


@inlined_kernel
def odd_after(net: Any, parent: Label, head: int) -> tuple[Any, Any, Any]:
    """What is left of the parent's `odd` at the end of an arc."""
    rows, tail = net.subset_rows, parent.sensor
    if not parent.odd0 | parent.odd1 | parent.odd2:
        return parent.odd0, parent.odd1, parent.odd2
    return (
        parent.odd0 & remembering(rows, tail, head, 0),
        parent.odd1 & remembering(rows, tail, head, 1),
        parent.odd2 & remembering(rows, tail, head, 2),
    )


@inlined_kernel
def mask_after(net: Any, parent: Label, head: Any) -> Any:
    tail, bits = np.uint64(parent.sensor), np.uint64(parent.mask)
    known = net.recall.bit[np.uint64(head)]
    after = known[tail]
    while bits:
        after |= known[np.uint64(net.recall.neighbours[tail, trailing_zeros(bits)])]
        bits &= bits - np.uint64(1)
    return after


@inlined_kernel
def remembers(net: Any, label: Label, sensor: Any) -> bool:
    return bool(label.mask & net.recall.bit[np.uint64(label.sensor), np.uint64(sensor)])


@inlined_kernel
def arrive(net: Any, label: Label, parent: Label, arc: int, head: int) -> None:
    """Fill in the label's path but for its `parent`, and add what it pays for subset rows."""
    label.arc, label.sensor, label.mask = arc, head, mask_after(net, parent, head)
    odd0, odd1, odd2 = odd_after(net, parent, head)
    own = net.subset_rows.member[np.uint64(head)]
    label.cost += penalties(net, odd0 & own[0], odd1 & own[1], odd2 & own[2])
    label.odd0, label.odd1, label.odd2 = odd0 ^ own[0], odd1 ^ own[1], odd2 ^ own[2]


@inlined_kernel
def paid_at_join(net: Any, parent: Label, way: Label) -> float:
    """For subset rows, by a route that goes from the parent's path on along a way home."""
    odd0, odd1, odd2 = odd_after(net, parent, way.sensor)
    return penalties(net, odd0 & way.odd0, odd1 & way.odd1, odd2 & way.odd2)


@kernel
def routes_through(
    parents: NDArray[Any], sensor_of: NDArray[Any], last: Ints, ways_home: Ints
) -> tuple[Ints, NDArray[np.int32]]:
    """The routes out to each `last` label and back from its way home, and where each begins."""
    first, stops = np.zeros(len(last) + 1, np.int64), [np.int32(0)][:0]
    for route in range(len(last)):
        index = last[route]
        while index != STATION:
            stops.insert(first[route], sensor_of[index])
            index = parents[index]
        index = ways_home[route]
        while index != STATION:
            stops.append(sensor_of[index])
            index = parents[index]
        first[route + 1] = len(stops)
    return first, np.array(stops, np.int32)
