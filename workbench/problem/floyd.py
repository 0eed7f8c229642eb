"""All shortest paths in a large, dense table, several times as fast as SciPy finds them."""

from ceem_mc.ground.compiled import kernel
from ceem_mc.problem.distances import Matrix

# So many rows stay in the cache, while each other row passes through all of them.
_BLOCK = 32


@kernel
def shorten(lengths: Matrix) -> None:
    """Floyd and Warshall's algorithm, in place."""
    count = len(lengths)
    for first in range(0, count, _BLOCK):
        last = min(first + _BLOCK, count)
        # The block's own rows go first, in the usual order.
        for via in range(first, last):
            for tail in range(first, last):
                _through(lengths, tail, via)
        for tail in range(count):
            for via in range(first, last):
                _through(lengths, tail, via)


@kernel
def _through(lengths: Matrix, tail: int, via: int) -> None:
    row, onward, there = lengths[tail], lengths[via], lengths[tail, via]
    for head in range(len(row) * (tail != via)):
        row[head] = min(row[head], there + onward[head])
