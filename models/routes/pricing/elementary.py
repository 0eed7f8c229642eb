"""Paths that visit no sensor twice, as enumeration keeps them: by number of stops, and by set."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.models.routes.cuts.rows import Words
from ceem_mc.models.routes.pricing.labels import NONE, Labels
from ceem_mc.problem.scaled import Bools, Floats, Ints

# Lengths within this share of each other are a tie.
TIE = 1e-12


class Paths(NamedTuple):
    """Each has its sensors as bits in `visited`, and the cost of its route if it goes `home`.

    `slots` is an open hash table of those that have the most stops so far. Unless it `compares`
    them, every order of a set is kept.
    """

    labels: Labels
    visited: Words
    home: Floats
    slots: NDArray[np.int32]
    stop: Bools
    compares: bool

    @classmethod
    def of(cls, origin: Labels, room: int, stop: Bools, compares: bool) -> "Paths":
        sensors = int(origin["sensor"][0])
        size = room + 2 * sensors + 2
        labels, visited = np.empty(size, origin.dtype), np.zeros((size, sensors // 64 + 1), "u8")
        labels[:1], slots = origin, np.full(1 << (size + size // 2).bit_length(), NONE, np.int32)
        return cls(labels, visited, np.empty(size), slots, stop, compares)

    def first_of_set(self, ends: Ints) -> Ints:
        """For paths that are sorted by set: the place of the first with the same sensors."""
        begins = np.ones(len(ends), dtype=bool)
        if self.compares:
            begins[1:] = (self.visited[ends[1:]] != self.visited[ends[:-1]]).any(axis=1)
        return np.asarray(np.flatnonzero(begins)[np.cumsum(begins) - 1])


@inlined_kernel
def has_visited(paths: Paths, index: int, sensor: Any) -> bool:
    return bool((paths.visited[index, sensor >> 6] >> np.uint64(sensor & 63)) & np.uint64(1))


@inlined_kernel
def descend(paths: Paths, index: int, parent: int) -> None:
    """Note that labels[index] is that parent's path with one more stop."""
    paths.labels[index].parent, sensor = parent, paths.labels[index].sensor
    for word in range(paths.visited.shape[1]):
        paths.visited[index, word] = paths.visited[parent, word]
    paths.visited[index, sensor >> 6] |= np.uint64(1) << np.uint64(sensor & 63)


@inlined_kernel
def first_slot(paths: Paths, index: int) -> int:
    mixed = np.uint64(paths.labels[index].sensor)
    for word in paths.visited[index]:
        mixed = (mixed ^ word) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return int(np.int64(mixed >> np.uint64(8)) & (len(paths.slots) - 1))


@inlined_kernel
def are_twins(paths: Paths, one: int, other: int) -> bool:
    """Whether they have the same sensors, and the same last one."""
    same = paths.labels[one].sensor == paths.labels[other].sensor
    for word in range(paths.visited.shape[1]):
        same = same and paths.visited[one, word] == paths.visited[other, word]
    return bool(same)
