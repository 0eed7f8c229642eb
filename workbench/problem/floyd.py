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
            for via in range(first, last * (not first <= tail < last), 4):
                _through_four(lengths, tail, via, last - 1)


@kernel
def _through(lengths: Matrix, tail: int, via: int) -> None:
    row, onward, there = lengths[tail], lengths[via], lengths[tail, via]
    for head in range(len(row) * (tail != via)):
        row[head] = min(row[head], there + onward[head])


@kernel
def _through_four(lengths: Matrix, tail: int, via: int, last: int) -> None:
    """Once the block's rows are done, their order no longer matters. This saves most stores."""
    a, b, c, d = via, min(via + 1, last), min(via + 2, last), min(via + 3, last)
    row = lengths[tail]
    from_a, from_b, from_c, from_d = lengths[a], lengths[b], lengths[c], lengths[d]
    to_a, to_b, to_c, to_d = row[a], row[b], row[c], row[d]
    for head in range(len(row)):
        one = min(to_a + from_a[head], to_b + from_b[head])
        other = min(to_c + from_c[head], to_d + from_d[head])
        row[head] = min(row[head], min(one, other))
