"""Kernels that list routes by reduced cost: completion bounds, and one step of labelling.

Node n is the station. A route's *use* is its Σ most, plus its length where travel is in the
budget. Then spend = min(use, budget) − (length, if it counts), so that

    reduced cost = travel_price × length − Σ duals − price × min(use, budget).

More use never raises this, so rounding use up to a grid gives a valid lower bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, kernel, lean_kernel
from ceem_mc.problem.scaled import Bools, Floats, Ints

LABEL = np.dtype(
    [
        ("visited", "i8"),
        ("length", "f8"),
        ("most", "f8"),
        ("least", "f8"),
        ("prize", "f8"),
        ("bound", "f8"),
        ("parent", "i4"),
        ("last", "i4"),
    ]
)


class Network(NamedTuple):
    """One station's view. `legs` is infinite for a leg that no route needs."""

    legs: Floats
    most: Floats
    least: Floats
    required: Bools
    budget: float
    floor: float
    rounding: float
    travel_in_budget: float


@kernel
def memory_moves(watched: Ints) -> NDArray[np.int16]:
    """moves[i, k, memory at i] is the memory at k, or one past the last if k is remembered.

    A path at i remembers its visits to the sensors watched[i] (the ng-route relaxation).
    """
    n, size = watched.shape
    moves = np.zeros((n, n, 1 << size), np.int16)
    for i in range(n):
        for k in range(n):
            for bit in range(size):
                if watched[k, bit] == i:
                    moves[i, k, :] |= 1 << bit
                for own in range(size):
                    if watched[i, own] == watched[k, bit]:
                        for memory in range(1 << size):
                            moves[i, k, memory] |= ((memory >> own) & 1) << bit
            for own in range(size):
                if watched[i, own] == k:
                    for memory in range(1 << size):
                        if (memory >> own) & 1:
                            moves[i, k, memory] = 1 << size
    return moves


@inlined_kernel
def grid_steps(use: float, budget: float, top: int) -> int:
    return math.ceil(min(use / budget, 1.0) * top)


@lean_kernel
def completion_bounds(
    table: Floats, net: Network, moves: NDArray[np.int16], duals: Floats, price: float
) -> None:
    """Fill table[use, sensor, memory] with the least that the rest of a route can cost."""
    top, n, memories = table.shape[0] - 1, table.shape[1], table.shape[2] - 1
    travel_price = 1 + price * net.travel_in_budget
    for use in range(top, -1, -1):
        # A spent charger gains only from duals, and each such sensor pays once.
        rounds = 1
        if use == top:
            for k in range(n):
                rounds += duals[k] > 0
        for round_ in range(rounds):
            for i in range(n):
                here = table[use, i]
                used = use / top * net.budget + net.travel_in_budget * net.legs[i, n]
                best = travel_price * net.legs[i, n] - price * min(used, net.budget)
                if used < net.floor - net.rounding:
                    best = math.inf
                if round_ == 0:
                    for memory in range(memories + 1):
                        here[memory] = math.inf
                for k in range(n):
                    if net.legs[i, k] == math.inf or (
                        use == top and (round_ == 0 or duals[k] <= 0)
                    ):
                        continue
                    gain = net.most[k] + net.travel_in_budget * net.legs[i, k]
                    there = table[min(top, use + max(1, grid_steps(gain, net.budget, top))), k]
                    leg, move = travel_price * net.legs[i, k] - duals[k], moves[i, k]
                    if move[0] == move[memories - 1]:
                        best = min(best, leg + there[move[0]])
                    elif leg + there[move[0]] < best:
                        for memory in range(memories):
                            here[memory] = min(here[memory], leg + there[np.uint16(move[memory])])
                for memory in range(memories):
                    here[memory] = min(here[memory], best)


@inlined_kernel
def slot_for(labels: NDArray[Any], slots: NDArray[np.int32], visited: int, last: int) -> int:
    """Where the hash table holds, or would hold, the label with these visits and last sensor."""
    mixed = (np.uint64(visited) * np.uint64(67) + np.uint64(last)) * np.uint64(0x9E3779B97F4A7C15)
    slot = np.int64(mixed >> np.uint64(36)) & (len(slots) - 1)
    while slots[slot] >= 0:
        if labels[slots[slot]].visited == visited and labels[slots[slot]].last == last:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot  # type: ignore[return-value]


@lean_kernel
def index_labels(labels: NDArray[Any], count: int, slots: NDArray[np.int32]) -> None:
    for slot in range(len(slots)):
        slots[slot] = -1
    for index in range(count):
        slots[slot_for(labels, slots, labels[index].visited, labels[index].last)] = index


@lean_kernel
def extend(
    parents: NDArray[Any],
    span: tuple[int, int],
    children: NDArray[Any],
    count: int,
    slots: NDArray[np.int32],
    net: Network,
    table: Floats,
    watched: Ints,
    duals: Floats,
    price: float,
    limit: float,
) -> tuple[int, int]:
    """Add a sensor to each of parents[span], keeping the paths whose bound is at most `limit`.

    Of two paths with the same visits and last sensor, only the shorter stays. Stops early when
    `children` is full. Returns the next parent to extend, and the number of children.
    """
    top, n = table.shape[0] - 1, table.shape[1]
    travel_price = 1 + price * net.travel_in_budget
    for index in range(span[0], span[1]):
        if count + n > len(children):
            return index, count
        parent = parents[index]
        for k in range(n):
            length = parent.length + net.legs[parent.last, k]
            if (parent.visited >> k) & 1 or length == math.inf:
                continue
            # A stop that is not required and adds no spend can only lengthen a route.
            if not net.required[k] and (parent.most >= net.budget or net.most[k] == 0):
                continue
            most, least = parent.most + net.most[k], parent.least + net.least[k]
            room = net.budget - net.travel_in_budget * (length + net.legs[k, n])
            if room < max(net.floor, least) - net.rounding:
                continue
            memory = 0
            for bit in range(watched.shape[1]):
                memory |= ((parent.visited >> watched[k, bit]) & 1) << bit
            use = grid_steps(most + net.travel_in_budget * length, net.budget, top)
            prize = parent.prize + duals[k]
            bound = travel_price * length - prize + table[use, k, memory]
            if bound > limit or bound == math.inf:
                continue
            visited = parent.visited | (1 << k)
            slot = slot_for(children, slots, visited, k)
            if slots[slot] < 0:
                slots[slot] = count
                count += 1
            elif children[slots[slot]].length <= length:
                continue
            child = children[slots[slot]]
            child.visited, child.last, child.parent = visited, k, index
            child.length, child.most, child.least = length, most, least
            child.prize, child.bound = prize, bound
    return span[1], count
