"""The labels that wait: a queue for each tick. Each is kept in chunks, to be read in one sweep."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.models.routes.pricing.labels import NONE, Label, Labels

_TICKS, _CHUNK = 2048, 16
# The `tick` that is being emptied; the list of `free` chunks, and the first that was never used.
_STATE = np.dtype([(name, "i8") for name in ("tick", "free", "fresh", "has_overflowed")])


class Buckets(NamedTuple):
    """A tick's labels are read at its `first` place and written at its `last`."""

    labels: Labels
    next_chunk: NDArray[np.int32]
    first: NDArray[np.int32]
    last: NDArray[np.int32]
    state: NDArray[np.void]

    @classmethod
    def within(cls, room: Labels) -> "Buckets":
        first, last = np.full((2, _TICKS), NONE, np.int32)
        state = np.array([(0, NONE, 0, False)], _STATE)
        return cls(room, np.empty(len(room) // _CHUNK, np.int32), first, last, state)


@inlined_kernel
def _new_chunk(buckets: Buckets) -> int:
    state = buckets.state[0]
    chunk = int(state.fresh if state.free == NONE else state.free)
    if state.free == NONE:
        state.fresh += 1
    else:
        state.free = buckets.next_chunk[chunk]
    return chunk


@inlined_kernel
def _free(buckets: Buckets, chunk: int) -> None:
    buckets.next_chunk[chunk], buckets.state[0].free = buckets.state[0].free, chunk


@inlined_kernel
def push(buckets: Buckets, label: Label, share: float) -> None:
    """A copy of it, for the tick at this share of them all, or else for the present one."""
    state = buckets.state[0]
    if state.fresh == len(buckets.next_chunk):
        state.has_overflowed = True
        return
    tick = max(int(min(share * _TICKS, _TICKS - 1)), state.tick)
    if buckets.last[tick] == NONE:
        buckets.first[tick] = buckets.last[tick] = _CHUNK * _new_chunk(buckets)
    place = buckets.last[tick]
    buckets.labels[place], buckets.last[tick] = label, place + 1
    if (place + 1) % _CHUNK == 0:
        buckets.next_chunk[place // _CHUNK] = chunk = _new_chunk(buckets)
        buckets.last[tick] = _CHUNK * chunk


@inlined_kernel
def pop(buckets: Buckets) -> int:
    """The place of the next label, which stays there until another is pushed."""
    state = buckets.state[0]
    while buckets.first[state.tick] == buckets.last[state.tick]:
        if state.tick == _TICKS - 1:
            return NONE
        if buckets.last[state.tick] != NONE:
            _free(buckets, buckets.last[state.tick] // _CHUNK)
        state.tick += 1
    place = int(buckets.first[state.tick])
    buckets.first[state.tick] = place + 1
    if (place + 1) % _CHUNK == 0:
        buckets.first[state.tick] = _CHUNK * buckets.next_chunk[place // _CHUNK]
        _free(buckets, place // _CHUNK)
    return place
